//! Reading and checking a plan.

use super::{PLAN, column, lab, sweep};
use crate::support::assert_mentions;

#[test]
fn a_plan_of_version_1_keeps_its_meaning() {
    let lab = lab(include_str!("plan-v1.toml"));
    let (listing, stderr) = lab.run("sweep p.toml --dry-run", 0);
    assert_eq!(listing, include_str!("plan-v1.txt"));
    assert_mentions(&stderr, &["24 to run in 8 batch(es)"]);
    assert_eq!(lab.path("").read_dir().unwrap().count(), 2);
    lab.run("sweep p.toml", 0);
    assert!(lab.path("golden.parquet").exists());
    let listing = lab.run("sweep p.toml --dry-run", 0).0;
    assert_eq!(listing.matches("\ndone ").count(), 24);
}

#[test]
fn a_parameter_has_one_value_in_a_row_wherever_it_is_used() {
    let lab = lab(
        "traces = 't.csv'\npolicies = ['none', 'lru+always-prefetch:depth={n}']\nsizes = '1MiB'\n\
         [options]\nwarm-up = '{n}'\n[parameters]\nn = { from = 1, to = 2 }",
    );
    let rows = sweep(&lab, 0, 4);
    assert_eq!(column(&rows, "param_n"), "1|1|2|2");
    assert_eq!(column(&rows, "block_accesses"), "5|5|4|4");
    assert_eq!(rows[3]["policy"], "lru+always-prefetch:depth=2");
}

#[test]
fn a_plan_as_windows_saves_it_is_the_same_plan() {
    let lab = lab(PLAN);
    let listing = lab.run("sweep p.toml --dry-run", 0).0;
    let text = format!("\u{feff}{}", PLAN.replace('\n', "\r\n"));
    let wide = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [wide, text.into_bytes()] {
        lab.write("p.toml", bytes);
        assert_eq!(lab.run("sweep p.toml --dry-run", 0).0, listing);
    }
    lab.write("p.toml", b"\n# caf\xe9");
    lab.refuses("sweep p.toml", 2, &["line 2", "UTF-8"]);
}

#[test]
fn a_mistake_is_found_before_any_work_with_its_line() {
    let lab = lab(PLAN);
    let refuses = |plan: String, line: usize, phrase: &str| {
        lab.write("p.toml", plan);
        let place = format!("p.toml, line {line}: ");
        lab.refuses("sweep p.toml", 2, &[&place, phrase]);
        assert!(!lab.path("p.toml.sweep").exists());
    };
    for (old, new, line, phrase) in [
        ("traces", "trace", 1, "did you mean `traces`"),
        ("traces", "#", 1, "no `traces`"),
        ("'t.csv'", "'t.csv',\n'no.csv'", 2, "cannot read no.csv"),
        ("'t.csv'", "'.'", 1, "not a plain file"),
        ("'t.csv'", "'p.toml'", 1, "cannot tell its format"),
        ("'t.csv'", "'t.csv', 't.csv'", 1, "twice"),
        ("'t.csv'", "{ format = 'csv' }", 1, "no `path`"),
        ("'fifo'", "fifo", 2, "quotes"),
        ("'fifo'", "'fiffo'", 2, "Did you mean `fifo`"),
        ("'fifo'", "'always-prefetch:depth=x'", 2, "`depth=x`"),
        ("'fifo'", "'split:groups=b'", 2, "`groups=b`"),
        ("'fifo'", "'always-prefetch:depth={d}'", 2, "[parameters]"),
        ("'fifo'", "'fifo}'", 2, "brace"),
        ("sizes", "#", 2, "needs a size"),
        ("sizes", "[options]\nsizes", 4, "move it above"),
        ("'8KiB'", "'8 litres'", 3, "not a size"),
        ("'8KiB'", "64", 3, "cannot hold one block"),
        ("'8KiB', '12KiB'", "", 3, "is empty"),
    ] {
        refuses(PLAN.replace(old, new), line, phrase);
    }
    for (more, line, phrase) in [
        ("version = 2\nnews = 1", 4, "later blklab"),
        ("batch = 0", 4, "from 1 to"),
        ("output = 'r.txt'", 4, ".csv or .parquet"),
        ("seed = 1", 4, "under [options]"),
        ("disks = ['hdd', 'floppy']", 4, "neither a preset"),
        (
            "disks = 'none'\n[options]\ndisks = 2",
            6,
            "need a disk model",
        ),
        ("[parameters]\nn = [1]", 5, "nothing uses"),
        ("[parameters]\nn = { from = 2, to = 1 }", 5, "empty range"),
        ("[options]\nsead = 1", 5, "did you mean `seed`"),
        ("[options]\nseed = [1, 2]", 5, "[parameters]"),
        ("[options]\nseed = 1\npace = 'slow'", 6, "possible values"),
        ("[options]\nspeed = 0", 5, "above zero"),
        ("[options]\ntarget = 'x.img'", 5, "unknown key"),
        ("[slurm]\ntime = 10", 5, "\"2h\""),
        ("[slurm]\nmemory = 4000", 5, "\"4GiB\""),
        ("[slurm]\nsbatch = ['-A', 'x']", 5, "not a flag"),
        ("[slurm]\nsbatch = ['--job=x']", 5, "remove it"),
        (
            "[options]\nseed = '{a}{b}'\n[parameters]\na = { from = 1, to = 999 }\n\
             b = { from = 1, to = 999 }",
            8,
            "past 100,000",
        ),
    ] {
        refuses(format!("{PLAN}{more}"), line, phrase);
    }
}
