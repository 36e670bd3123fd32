//! The `blklab` command.

#[allow(unsafe_code)]
mod allocator;

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: allocator::ExitWhenFull = allocator::ExitWhenFull;

// Links the unwinder in, so that the command needs no library but glibc's. It is linked whole since
// it comes before the standard library on the linker's command line.
#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(target_feature = "crt-static")
))]
#[allow(unsafe_code)]
#[link(name = "gcc_eh", kind = "static", modifiers = "+whole-archive,-bundle")]
unsafe extern "C" {}

fn main() -> ExitCode {
    allocator::set_up();
    blklab::run_command("blklab", blklab::registry())
}
