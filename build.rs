//! Links the unwinder into the command, so that it needs no library but glibc's.
//!
//! Rust's standard library asks for libgcc_s, which the linker drops once nothing needs it. This is
//! a build script because `cargo install` does not read the project's `.cargo/config.toml`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let already_static = target("FEATURE").split(',').any(|on| on == "crt-static");
    if target("OS") == "linux" && target("ENV") == "gnu" && !already_static {
        // Whole, since it comes before the standard library on the linker's command line.
        println!("cargo::rustc-link-lib=static:+whole-archive,-bundle=gcc_eh");
    }
}
