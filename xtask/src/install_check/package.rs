//! Gives each file of the Debian package to the program that will read it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::deb::{self, BASH, DOCS, FISH, PAGES, PROGRAM, UNIT, ZSH};
use crate::elf::Needs;
use crate::project;

/// Builds the package and unpacks it in `scratch`, leaving the machine's own packages alone.
pub(super) fn unpack_and_check(scratch: &Path) -> Result<PathBuf> {
    let package = deb::build(deb::AUTHORS, scratch)?;
    let expect = |script: &str, wanted: &str| -> Result<()> {
        let mut bash = Command::new("bash");
        bash.args(["-eo", "pipefail", "-c", script, "check"])
            .arg(&package);
        bash.current_dir(scratch).env("HOME", scratch);
        let found = project::output(bash.env("LC_ALL", "C.UTF-8"))?;
        let found = found.trim();
        ensure!(found == wanted, "`{script}` gave `{found}`, not `{wanted}`");
        Ok(())
    };
    expect(r#"dpkg-deb --raw-extract "$1" tree; mv tree/* ."#, "")?;
    expect("md5sum --check --quiet DEBIAN/md5sums", "")?;
    let modes = r#"dpkg-deb --contents "$1" | cut -d' ' -f1,2 | sort -u"#;
    expect(
        modes,
        "-rw-r--r-- root/root\n-rwxr-xr-x root/root\ndrwxr-xr-x root/root",
    )?;

    let program = scratch.join(PROGRAM);
    let (major, minor) = Needs::of(&program)?.glibc;
    let depends = format!("libc6 (>= {major}.{minor})");
    expect(r#"dpkg-deb --field "$1" Depends"#, &depends)?;
    let simulate = r#"apt-get install --simulate --reinstall --allow-downgrades "$1""#;
    expect(&format!("{simulate} | grep -c '^Inst blklab '"), "1")?;

    let complete = "COMP_WORDS=(blklab rec); COMP_CWORD=1; _blklab blklab rec blklab";
    expect(
        &format!("set +e; source {BASH}; {complete}; echo $COMPREPLY"),
        "record",
    )?;
    expect(
        &format!("fish -c 'source {FISH}; complete -C \"blklab rec\"' | cut -f1"),
        "record",
    )?;
    let register = format!("fpath+=($PWD/{ZSH}(:h)); autoload compinit; compinit -uD");
    expect(
        &format!("zsh -n {ZSH}; zsh -fc '{register}; echo $_comps[blklab]'"),
        "_blklab",
    )?;

    expect(
        &format!("zcat {PAGES}/*.gz | groff -man -k -Tutf8 -wmac -z 2>&1"),
        "",
    )?;
    expect(
        &format!("zcat {PAGES}/blklab-record.1.gz | grep -c '^.SH EXAMPLES'"),
        "1",
    )?;
    expect(
        &format!("sed -n 's/^ExecStart=\\([^ ]*\\).*/\\1/p' {UNIT}"),
        &format!("/{PROGRAM}"),
    )?;

    let copyright = fs::read_to_string(scratch.join(DOCS).join("copyright"))?;
    for holder in [deb::AUTHORS, "aya ", "Zstandard"] {
        ensure!(
            copyright.contains(holder),
            "the copyright file lacks `{holder}`"
        );
    }
    Ok(program)
}
