//! `blklab completions`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;

const EXAMPLES: &str = "Examples:
  blklab completions bash > ~/.local/share/bash-completion/completions/blklab
  blklab completions fish > ~/.config/fish/completions/blklab.fish";

/// Print a script that completes these commands in a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        // Not straight to stdout, since the generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "blklab", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}
