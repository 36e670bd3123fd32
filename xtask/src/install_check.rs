//! Installs blklab by each route, and uses it away from the checkout.

mod package;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use blklab_base::Bytes;
use clap::ValueEnum;
use serde_json::Value;

use crate::elf::Needs;
use crate::loop_device::LoopDevice;
use crate::process::is_root;
use crate::project::{self, root};

const READS: u64 = 100;
/// docs/install.md promises this of a build on Debian 12.
const GLIBC: (u32, u32) = (2, 35);

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Route {
    /// `cargo install --git`, which sees only what is committed
    Git,
    /// `cargo package`, and an install from the .crate files alone
    Crates,
    /// `cargo xtask deb`
    Deb,
}

/// Install by each route into a temporary folder, and run `demo` and `record` there; needs root
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask install-check crates deb")]
pub(crate) struct Args {
    /// The routes [default: all]
    routes: Vec<Route>,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        ensure!(is_root(), "the check records a loop device; run it as root");
        let routes = match self.routes.as_slice() {
            [] => Route::value_variants(),
            named => named,
        };
        for route in routes {
            let (start, scratch) = (Instant::now(), tempfile::tempdir()?);
            let needs = check(*route, scratch.path());
            let Needs { libraries, glibc } = needs.with_context(|| format!("{route:?} fails"))?;
            println!(
                "{route:?}: passed in {} s; needs glibc {}.{} ({})",
                start.elapsed().as_secs(),
                glibc.0,
                glibc.1,
                libraries.join(", ")
            );
        }
        Ok(())
    }
}

fn check(route: Route, scratch: &Path) -> Result<Needs> {
    let program = match route {
        Route::Git => from_git(scratch),
        Route::Crates => from_crates(scratch),
        Route::Deb => package::unpack_and_check(scratch),
    }?;
    let needs = Needs::of(&program)?;
    let strangers = needs.beyond_glibc();
    ensure!(strangers.is_empty(), "it needs {strangers:?}");
    ensure!(
        needs.glibc <= GLIBC,
        "it needs glibc {:?}, and the docs say {GLIBC:?}",
        needs.glibc
    );
    exercise(&program, scratch)?;
    Ok(needs)
}

fn from_git(scratch: &Path) -> Result<PathBuf> {
    let mut cargo = project::cargo();
    let url = format!("file://{}", root().display());
    cargo.args(["install", "--locked", "--git", &url, "blklab"]);
    install(&mut cargo, scratch)
}

fn from_crates(scratch: &Path) -> Result<PathBuf> {
    let mut cargo = project::cargo();
    // Installing the packages verifies them.
    cargo.args([
        "package",
        "--quiet",
        "--locked",
        "--no-verify",
        "--allow-dirty",
    ]);
    cargo.arg("--workspace");
    for unpublished in ["advice-page", "own-policy", "released-api", "xtask"] {
        cargo.args(["--exclude", unpublished]);
    }
    project::run(cargo.arg("--target-dir").arg(scratch))?;
    let folder = scratch.join("package");
    for name in our_crates()? {
        let file = folder.join(format!("{name}-{}.crate", env!("CARGO_PKG_VERSION")));
        let listing = project::output(Command::new("tar").arg("-tf").arg(&file))?;
        let files: Vec<_> = listing
            .lines()
            .filter_map(|l| Some(l.split_once('/')?.1))
            .collect();
        let has_readme = files
            .iter()
            .any(|f| ["README.md", "library.md"].contains(f));
        ensure!(has_readme, "{name} has no readme");
        for licence in ["LICENSE-MIT", "LICENSE-APACHE"] {
            ensure!(
                files.contains(&licence),
                "{name} lacks {licence}; link it into its folder"
            );
        }
    }
    let mut script = Command::new(root().join("packaging/install-crates"));
    install(script.arg(folder), scratch)
}

/// The names of those that can be published.
fn our_crates() -> Result<Vec<String>> {
    let args = ["metadata", "--no-deps", "--format-version", "1"];
    let metadata: Value = serde_json::from_str(&project::output(project::cargo().args(args))?)?;
    let packages = metadata["packages"]
        .as_array()
        .context("cargo lists no packages")?;
    let public = packages
        .iter()
        .filter(|package| package["publish"].is_null());
    Ok(public
        .filter_map(|package| Some(package["name"].as_str()?.to_owned()))
        .collect())
}

/// Finishes a `cargo install` into `scratch`, and returns the program.
fn install(command: &mut Command, scratch: &Path) -> Result<PathBuf> {
    // Other people's crates are reused from the debug build. Ours are built anew, so unoptimised.
    command.args(["--debug", "--target-dir"]);
    command.arg(std::path::absolute(project::target_dir())?);
    for name in our_crates()? {
        for setting in ["opt-level=0", "debug=false", "incremental=false"] {
            command.args(["--config", &format!("profile.dev.package.{name}.{setting}")]);
        }
    }
    project::run(command.arg("--root").arg(scratch).current_dir(scratch))?;
    Ok(scratch.join("bin/blklab"))
}

fn exercise(program: &Path, scratch: &Path) -> Result<()> {
    let blklab = |args: &str| {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", "/usr/bin:/bin");
        command.current_dir(scratch).args(args.split(' '));
        command
    };
    let demo = project::output(&mut blklab("demo"))?;
    ensure!(demo.contains("a month"), "the demo prices nothing:\n{demo}");

    let backing = scratch.join("disk.img");
    fs::File::create(&backing)?.set_len(Bytes::mib(1).0)?;
    let device = LoopDevice::over(&backing)?;
    let path = &device.path;
    project::run(&mut blklab(&format!(
        "record -d {path} -o t.blt -- \
         dd if={path} of=/dev/null bs=4096 count={READS} iflag=direct status=none"
    )))?;
    // udev may read a new device too.
    let stats = project::json(&mut blklab("stats t.blt --process dd"))?;
    for (field, expected) in [("reads", READS), ("bytes_read", READS * 4096), ("lost", 0)] {
        let found = &stats[field];
        ensure!(found == expected, "{field} is {found}, not {expected}");
    }
    Ok(())
}
