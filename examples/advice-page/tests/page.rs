//! The program as its user runs it.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
fn it_advises_and_writes_a_page_that_names_no_flag() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("advice-page");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    // Scattered reads of 1 MiB in all, over and over: the smallest cache holds them.
    let mut trace = "time_ns,device,op,offset,length\n".to_owned();
    for n in 0..2_000u64 {
        trace += &format!("{},sda,read,{},4096\n", n * 50_000_000, (n % 256) << 30);
    }
    fs::write(folder.join("t.csv"), trace).unwrap();

    let mut program = Command::new(env!("CARGO_BIN_EXE_advice-page"));
    let output = program
        .current_dir(&folder)
        .args(["t.csv", "t.html"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let advice = String::from_utf8(output.stdout).unwrap();
    assert!(
        advice.contains("MiB") && !advice.contains("none"),
        "{advice}"
    );

    let page = fs::read_to_string(folder.join("t.html")).unwrap();
    for part in [
        "The best cache",
        "Hit ratio over time",
        "Every cache tried",
        "<code>cache_disk</code>",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("--cache-disk") && !page.contains("‹disk›"));
}

#[test]
fn the_manual_quotes_it() {
    let manual = include_str!("../../../docs/library.md");
    let source = include_str!("../src/main.rs");
    let quote = manual
        .split("```rust\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let squeeze = |code: &str| code.split_whitespace().collect::<String>();
    assert!(squeeze(source).contains(&squeeze(quote)), "{quote}");
}
