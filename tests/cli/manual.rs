//! `blklab man` and `blklab completions`.

use std::fs;

use crate::support::{Lab, assert_mentions};

/// As `--help` lists them.
fn subcommands(lab: &Lab) -> Vec<String> {
    let (help, _) = lab.run("--help", 0);
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let list = list.take_while(|line| !line.is_empty());
    let names = list.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names = names.filter(|name| !["", "help"].contains(name));
    names.map(str::to_owned).collect()
}

#[test]
fn every_command_has_a_page_with_its_examples() {
    let lab = Lab::new();
    lab.run("man share/man1", 0);
    let page = |name: &str| fs::read_to_string(lab.path(&format!("share/man1/{name}.1"))).unwrap();
    let names = subcommands(&lab);
    assert_eq!(
        fs::read_dir(lab.path("share/man1")).unwrap().count(),
        names.len() + 1
    );
    for name in names {
        assert_mentions(&page("blklab"), &[&format!("blklab\\-{name}(1)")]);
        let own = page(&format!("blklab-{name}"));
        let (_, examples) = own.split_once(".SH EXAMPLES\n").expect(&name);
        assert_mentions(examples, &[&format!("blklab {name}")]);
    }
    assert_mentions(&page("blklab-record"), &["\\-\\-rotate\\-time"]);
}

#[test]
fn pages_need_a_folder() {
    let lab = Lab::with_rows("");
    lab.refuses("man t.csv", 1, &["cannot make the folder t.csv"]);
}

#[test]
fn completions_know_every_command() {
    let lab = Lab::new();
    let names = subcommands(&lab);
    let mut words: Vec<_> = names.iter().map(String::as_str).collect();
    words.push("rotate-time");
    for shell in ["bash", "zsh", "fish"] {
        assert_mentions(&lab.run(&format!("completions {shell}"), 0).0, &words);
    }
    lab.refuses("completions csh", 2, &["csh", "bash"]);
}
