//! `--html`: the file, and what goes into it. `cargo xtask browser` tries pages in a browser.

mod charts;

use std::os::unix::fs::PermissionsExt;

use blklab_base::{Device, Extent, Nanos, Op};
use blklab_tracefile::{Batch, BltWriter, Header, LossCause, Note, Request};
use serde_json::Value;

use crate::support::{Lab, assert_mentions};

const COMMANDS: [&str; 3] = ["stats", "mrc", "replay -p lru -p arc -c 8KiB,64KiB"];
const HEADER: &str = "time_ns,device,op,offset,length,service_ns,pid,command\n";

/// A page, without the scripts that every page has.
struct Page(String);

impl Page {
    fn of(lab: &Lab, args: &str) -> Self {
        lab.run(&format!("{args} --html p.html"), 0);
        Self::read(lab)
    }

    fn read(lab: &Lab) -> Self {
        let text = std::fs::read_to_string(lab.path("p.html")).unwrap();
        assert!(text.len() < 5_000_000);
        Self(text[..text.find("<details>").unwrap()].to_owned())
    }

    fn charts(&self) -> Vec<Value> {
        let scripts = self.0.split("<script type=\"application/json\">").skip(1);
        let parse = |rest: &str| serde_json::from_str(rest.split_once("</script>")?.0).ok();
        scripts.map(|rest| parse(rest).unwrap()).collect()
    }

    #[track_caller]
    fn chart(&self, title: &str) -> Value {
        let mut charts = self.charts().into_iter();
        charts.find(|chart| chart["title"] == title).expect(title)
    }
}

/// Reads and writes by three processes, some blocks more often than others.
fn busy() -> Lab {
    let rows = (0..3000u64).map(|n| {
        let (op, block) = (
            ["read", "write", "read"][n as usize % 3],
            n * n % 211 % (1 + n % 97),
        );
        let (time, offset, pid) = (n * 20_000_000, block * 4096, n % 7 % 3);
        format!(
            "{time},sda,{op},{offset},8192,{},{pid},job{pid}\n",
            1000 + n
        )
    });
    let lab = Lab::new();
    lab.write("t.csv", format!("{HEADER}{}", rows.collect::<String>()));
    lab
}

#[test]
fn asking_for_a_page_changes_nothing_that_is_printed() {
    let lab = busy();
    for command in COMMANDS.into_iter().chain([
        "mrc -p lru,opt --sample 50%",
        "replay -p none,lru,opt -c 10%,50% --disk none",
        "replay -p lru,lru+write-back -c 10% --disk none --warm-up 100",
        "replay -p lru+periodic,bcache -c 50% --by process --verify",
    ]) {
        for style in ["", "--json", "--csv"] {
            let args = format!("{command} t.csv {style}");
            let with_page = lab.run(&format!("{args} --html p.html"), 0);
            assert_eq!(with_page, lab.run(&args, 0), "{args}");
        }
    }
}

#[test]
fn a_page_starts_with_its_conclusion_and_records_how_it_was_made() {
    let (lab, args) = (busy(), "replay t.csv -p none,lru,arc+write-back -c 10%");
    let (stdout, page) = (lab.run(args, 0).0, Page::of(&lab, args));
    let conclusion = page.0.find(stdout.lines().last().unwrap()).unwrap();
    assert!(conclusion < page.0.find("<figure>").unwrap());
    let version = format!("blklab {}", env!("CARGO_PKG_VERSION"));
    let command = format!(">blklab {args} --html p.html<");
    assert_mentions(&page.0, &[&version, &command, "default-src 'none'"]);
    let titles: Vec<_> = page
        .charts()
        .into_iter()
        .map(|c| c["title"].clone())
        .collect();
    assert_eq!(
        titles,
        [
            "Miss ratio",
            "Stall",
            "Read latency",
            "Write latency",
            "Where and when",
            "Load over time",
            "Hit ratio over time",
            "Dirty data over time",
            "Busiest processes",
            "Recorded latency",
        ]
    );
}

#[test]
fn a_replay_has_a_page_with_the_verdict_that_it_prints() {
    let lab = Lab::new();
    lab.write("demo.blt", include_bytes!("../../assets/demo.blt"));
    let stdout = lab
        .run(
            "replay demo.blt -p none,lru,arc -c 10%,50% --html p.html",
            0,
        )
        .0;
    let verdicts: Vec<_> = stdout
        .lines()
        .filter(|line| line.starts_with("At "))
        .collect();
    assert_eq!(verdicts.len(), 2);
    assert_mentions(&Page::read(&lab).0, &verdicts);
}

#[test]
fn text_from_a_trace_or_a_file_name_stays_text() {
    let (lab, markup) = (Lab::new(), "</script><!--<img src=x>&lt;\u{202e}");
    let rows = format!("0,{markup},read,0,4096,5,1,{markup}\n9,b,read,0,4096,5,1,{markup}\n");
    lab.write("<img>'.csv", format!("{HEADER}{rows}"));
    for command in COMMANDS {
        let page = Page::of(&lab, &format!("{command} <img>'.csv"));
        for raw in ["<img", "<!--", "\u{202e}"] {
            assert!(!page.0.contains(raw), "{command}: {raw}");
        }
        assert_mentions(
            &page.0,
            &[">&lt;img&gt;'.csv</h1>", r"'&lt;img&gt;'\''.csv'"],
        );
        let name = r"</script><!--<img src=x>&lt;\u{202e} (1)";
        assert_eq!(page.chart("Busiest processes")["categories"][0], name);
    }
}

#[test]
fn losses_and_skipped_rows_come_before_the_charts() {
    let lab = Lab::with_rows("0,a,read,0,4096\n1,a,read,oops,4096\n2,a,read,0,4096\n");
    let mut batch = Batch::default();
    let devices = &mut std::sync::Arc::make_mut(&mut batch.catalog).devices;
    devices.push(Device::named("a"));
    let (time, cause, lost) = (Nanos::ZERO, LossCause::BufferFull, 1234);
    batch.requests = vec![Request::new(time, Op::Flush, Extent::default())];
    batch.push_note(Note::Gap { time, cause, lost });
    let mut writer = BltWriter::new(Vec::new(), &Header::default()).unwrap();
    writer.write(&batch).unwrap();
    lab.write("lossy.blt", writer.finish().unwrap());
    for command in COMMANDS {
        for (trace, warning) in [
            ("lossy.blt", "lost 1,234 I/Os"),
            ("t.csv --salvage", "skipped"),
        ] {
            let page = Page::of(&lab, &format!("{command} {trace}"));
            let warnings = page.0.split_once("class=\"warnings\"").unwrap().1;
            assert_mentions(warnings.split_once("</header>").unwrap().0, &[warning]);
        }
    }
}

#[test]
fn an_empty_trace_or_a_pipe_still_gives_a_page() {
    let (empty, lab) = (Lab::with_rows(""), busy());
    for command in COMMANDS {
        let page = Page::of(&empty, &format!("{command} t.csv"));
        assert_mentions(&page.0, &["class=\"conclusion\"", "names no processes"]);
        assert_eq!(page.charts(), [] as [Value; 0]);

        let mut piped = lab.command(&format!("{command} - --html p.html"));
        let piped = piped.pipe_stdin(lab.path("t.csv")).unwrap();
        piped.assert().success();
        let charts = Page::read(&lab).charts();
        assert_eq!(charts, Page::of(&lab, &format!("{command} t.csv")).charts());
    }
}

#[test]
fn a_page_replaces_nothing_that_the_command_uses() {
    let lab = Lab::with_rows("0,a,read,0,4096\n");
    for command in COMMANDS {
        let refuses = |path: &str, code, phrase| {
            lab.refuses(&format!("{command} t.csv --html {path}"), code, &[phrase]);
        };
        refuses("./t.csv", 2, "is the input");
        refuses("-", 2, "standard output");
        refuses("/dev/stdout", 2, "standard output");
        refuses(".", 2, "a folder");
        refuses("no/p.html", 1, "cannot write no/p.html");
    }
    lab.write(
        "d.toml",
        include_str!("../../replayer/disks/presets/ssd.toml"),
    );
    for (options, path) in [
        ("--disk d.toml", "./d.toml"),
        ("--cache-disk ./d.toml", "d.toml"),
        ("--allow-writes --target a=new.img", "new.img"),
    ] {
        let args = format!("replay t.csv -p none {options} --html {path}");
        lab.refuses(&args, 2, &["used by this command"]);
    }
    assert!(!lab.path("new.img").exists());

    lab.write("p.html", "old");
    lab.refuses("replay t.csv -p lru --html p.html", 2, &["needs a size"]);
    assert_eq!(std::fs::read(lab.path("p.html")).unwrap(), b"old");
}

#[test]
fn the_page_of_a_private_trace_is_private() {
    let lab = Lab::with_rows("0,a,read,0,4096\n");
    std::fs::set_permissions(lab.path("t.csv"), PermissionsExt::from_mode(0o600)).unwrap();
    Page::of(&lab, "stats t.csv");
    let mode = lab.path("p.html").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn a_real_target_has_a_page_too() {
    let lab = Lab::with_rows("0,a,write,0,4096\n1000,a,read,4096,4096\n");
    let replay = "replay t.csv -p none,lru -c 8KiB --target d.img";
    let page = Page::of(&lab, &format!("{replay} --allow-writes"));
    assert_mentions(&page.0, &["measured, not modelled", "Issued late by"]);
    page.chart("Write latency");
    assert_mentions(
        &Page::of(&lab, replay).0,
        &["cannot be ranked", "read-only"],
    );
}

#[test]
fn many_caches_devices_and_processes_are_thinned_and_the_page_says_so() {
    let long = "<".repeat(200);
    let rows =
        (0..600u64).map(|n| format!("{n},{long}{},read,{},512,5,{n},{long}\n", n % 40, n << 20));
    let lab = Lab::new();
    lab.write("t.csv", format!("{HEADER}{}", rows.collect::<String>()));
    let policies: Vec<_> = (1..=14)
        .map(|n| format!("lru+always-prefetch:depth={n}"))
        .collect();
    let sizes: Vec<_> = (10..18).map(|n| format!("{}KiB", 8 * n)).collect();
    let (policies, sizes) = (policies.join(","), sizes.join(","));
    let page = Page::of(
        &lab,
        &format!("replay t.csv -p {policies},none -c {sizes} --by device"),
    );
    let thinned = [
        "12 of 15 policies",
        "6 of 8 sizes",
        "8 of 40 devices",
        "10 of 600",
        "4,520 rows",
    ];
    assert_mentions(&page.0, &thinned);
    assert_eq!(page.chart("Miss ratio")["levels"][0]["label"], "none");
}
