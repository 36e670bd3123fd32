//! The `blklab replay` command that gives the advice's figures again.

use std::ffi::OsString;

use blklab_base::Bytes;
use clap::parser::ValueSource;
use clap::{Args, Command, CommandFactory};

use super::study::Study;
use super::subject::Size;
use super::trial::UNCACHED;
use crate::input::TraceArgs;
use crate::output::shell_line;

/// `disks` are the arguments that choose the disks.
pub(super) fn replay_line(study: &Study, basis: Size, disks: &[String]) -> String {
    let mut rest = Vec::from_iter(basis.thin.map(|thin| format!("--thin={thin}")));
    rest.push("-p".to_owned());
    match study.choice().map(|c| c.candidate.shrunk(basis.scale)) {
        Some((policy, size)) => {
            rest.extend([format!("{UNCACHED},{policy}"), "-c".into(), exactly(size)]);
        }
        None => rest.push(UNCACHED.to_owned()),
    }
    rest.extend_from_slice(disks);
    rest.extend(study.options.pace.map(|pace| format!("--pace={pace}")));
    rest.extend((basis.warm_up > 0).then(|| format!("--warm-up={}", basis.warm_up)));
    let start = ["blklab", "replay"].map(OsString::from).into_iter();
    shell_line((start.chain(trace_arguments())).chain(rest.into_iter().map(OsString::from)))
}

fn exactly(size: Bytes) -> String {
    let units = [(30, "GiB"), (20, "MiB"), (10, "KiB")];
    let unit = units
        .into_iter()
        .find(|(bits, _)| size.0.trailing_zeros() >= *bits);
    let (bits, unit) = unit.unwrap_or_default();
    format!("{}{unit}", size.0 >> bits)
}

/// The trace, and every flag that says how to read it, as they were typed.
fn trace_arguments() -> Vec<OsString> {
    let typed = crate::Cli::command().get_matches();
    let Some((_, typed)) = typed.subcommand() else {
        return Vec::new();
    };
    let mut words = Vec::new();
    for argument in TraceArgs::augment_args(Command::new("")).get_arguments() {
        let id = argument.get_id().as_str();
        if typed.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        for value in typed.get_raw(id).into_iter().flatten() {
            let looks_like_a_flag = value.len() > 1 && value.as_encoded_bytes()[0] == b'-';
            let mut word = OsString::from(match argument.get_long() {
                Some(flag) if !argument.get_action().takes_values() => {
                    words.push(format!("--{flag}").into());
                    continue;
                }
                Some(flag) => format!("--{flag}="),
                None if looks_like_a_flag => "./".to_owned(),
                None => String::new(),
            });
            word.push(value);
            words.push(word);
        }
    }
    words
}
