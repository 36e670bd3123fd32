//! `blklab demo`.

use crate::support::{Lab, assert_mentions};

#[test]
fn the_demo_needs_no_file_and_gives_its_advice_in_one_screen() {
    let lab = Lab::new();
    let (screen, warnings) = lab.run("demo --html p.html", 0);
    assert_mentions(&screen, &["SQLite", "recorded", "a month", "blklab record"]);
    assert!(
        screen.lines().chain(warnings.lines()).count() <= 40,
        "{screen}"
    );
    assert!(!screen.contains("--details"), "{screen}");
    let page = std::fs::read_to_string(lab.path("p.html")).unwrap();
    assert_mentions(&page, &["documents.blt", "dm-cache"]);
}

#[test]
fn the_demo_is_what_the_capture_in_the_repository_gives() {
    let lab = Lab::new();
    lab.write(
        "documents.blt",
        include_bytes!("../../assets/documents.blt"),
    );
    let (demo, policies) = (lab.json("demo"), "none,lru,arc,s3fifo,lirs,opt");
    let replay = format!("replay documents.blt -p {policies} -c 10%,50% --disk recorded");
    assert_eq!(demo["results"], lab.json(&replay)["results"]);
    let advice = lab.json("advise documents.blt");
    assert_eq!(demo["advice"]["options"], advice["options"]);
    assert_eq!(demo["advice"]["baseline"]["recorded"], true);
}
