//! Running the command in a scratch folder.

use std::path::PathBuf;

use assert_cmd::Command;
use serde_json::Value;

pub(crate) const CSV_HEADER: &str = "time_ns,device,op,offset,length\n";

pub(crate) struct Lab {
    folder: tempfile::TempDir,
}

impl Lab {
    pub(crate) fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { folder }
    }

    /// A folder whose `t.csv` holds `rows` under the plain header.
    pub(crate) fn with_rows(rows: &str) -> Self {
        let lab = Self::new();
        lab.write("t.csv", format!("{CSV_HEADER}{rows}"));
        lab
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// `blklab` with `args`, which are split at spaces.
    pub(crate) fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_blklab"));
        command.current_dir(&self.folder);
        // On a slow machine, lines of progress would come among the warnings.
        command.env("BLKLAB_PROGRESS", "off");
        command.args(args.split_whitespace());
        command
    }

    /// Checks the exit code, and returns stdout and stderr.
    pub(crate) fn run(&self, args: &str, code: i32) -> (String, String) {
        let finished = self.command(args).assert().code(code);
        let output = finished.get_output();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        (text(&output.stdout), text(&output.stderr))
    }

    pub(crate) fn json(&self, args: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{args} --json"), 0).0).unwrap()
    }

    /// Checks that it exits with `code`, printing no result and a message with all of `phrases`.
    #[track_caller]
    pub(crate) fn refuses(&self, args: &str, code: i32, phrases: &[&str]) {
        let (stdout, stderr) = self.run(args, code);
        assert_eq!(stdout, "");
        assert_mentions(&stderr, phrases);
    }
}

#[track_caller]
pub(crate) fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no `{phrase}` in:\n{text}");
    }
}
