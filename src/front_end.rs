//! How reports speak of the command: its flags, and lines that can be pasted into a shell.

use std::ffi::OsString;

use blklab_base::{Bytes, CacheSize, Setting};
use blklab_report::FrontEnd;
use blklab_run::ReplaySpec;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};

use crate::flags::flag;
use crate::input::TraceArgs;
use crate::output::shell_line;

pub(crate) struct CommandLine {
    program: &'static str,
    /// The subcommand's arguments.
    typed: ArgMatches,
}

impl CommandLine {
    pub(crate) fn new(program: &'static str, matches: &ArgMatches) -> Self {
        let typed = matches
            .subcommand()
            .map_or(matches, |(_, typed)| typed)
            .clone();
        Self { program, typed }
    }
}

impl FrontEnd for CommandLine {
    fn setting(&self, setting: Setting) -> String {
        flag(setting)
    }

    fn invocation(&self) -> Option<String> {
        let arguments = std::env::args_os().skip(1);
        Some(shell_line(
            [self.program.into()].into_iter().chain(arguments),
        ))
    }

    fn wants_details(&self) -> bool {
        matches!(self.typed.try_get_one("details"), Ok(Some(true)))
    }

    /// Covers what the advisor's replays set.
    fn replay(&self, replay: &ReplaySpec) -> String {
        let disks = &replay.disks;
        let mut rest = Vec::new();
        rest.extend(replay.trace.thin.map(|thin| format!("--thin={thin}")));
        rest.extend(["-p".to_owned(), replay.policies.join(",")]);
        if let [CacheSize::Bytes(size)] = replay.sizes[..] {
            rest.extend(["-c".to_owned(), exactly(size)]);
        }
        rest.extend(disks.disk.as_ref().map(|disk| format!("--disk={disk}")));
        rest.extend(disks.disks.map(|count| format!("--disks={count}")));
        rest.extend(disks.raid.map(|level| format!("--raid={level}")));
        rest.extend(
            disks
                .cache_disk
                .as_ref()
                .map(|disk| format!("--cache-disk={disk}")),
        );
        rest.extend(replay.pacing.pace.map(|pace| format!("--pace={pace}")));
        rest.extend((replay.warm_up > 0).then(|| format!("--warm-up={}", replay.warm_up)));
        rest.extend((replay.seed > 0).then(|| format!("--seed={}", replay.seed)));
        let start = [self.program, "replay"].map(OsString::from).into_iter();
        let trace = match self.typed.try_contains_id("trace") {
            Ok(true) => trace_arguments(&self.typed),
            // The demo's is built in.
            _ => vec![replay.trace.path.clone().into()],
        };
        let rest = rest.into_iter().map(OsString::from);
        shell_line(start.chain(trace).chain(rest))
    }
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
fn trace_arguments(typed: &ArgMatches) -> Vec<OsString> {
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
