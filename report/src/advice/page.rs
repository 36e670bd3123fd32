//! The advice as a page. Its top is for whoever signs the order, and the rest for an engineer.

use blklab_advisor::{Advice, Alternative, Tool, Topic};

use super::tables::{devices_table, running_table, table, waits_table};
use super::text::{checks, heading};
use super::{charts, summary};
use crate::front_end::FrontEnd;
use crate::html::page::Page;

pub(super) fn render(advice: &Advice, front_end: &dyn FrontEnd) -> String {
    let mut page = Page::new("Storage advice", &advice.provenance.trace, front_end);
    page.warn(front_end.spell_all(&advice.warnings));
    page.headline(front_end.spell(&advice.headline));
    // These qualify the headline, so they stay beside it.
    let is_urgent = |topic| matches!(topic, Topic::Target | Topic::Caution);
    let findings = advice.findings.iter();
    let (urgent, others): (Vec<_>, Vec<_>) = findings.partition(|f| is_urgent(f.topic));
    for finding in urgent {
        page.about(front_end.spell(&finding.text));
    }
    summary::add(&mut page, advice, front_end);

    page.chapter(
        "For the engineer",
        "The figures behind the advice, the commands that carry it out, and how to check it.",
    );
    let others = others.iter().map(|f| (f.topic, front_end.spell(&f.text)));
    page.paragraphs("The best cache", others);
    page.table(&waits_table(advice));
    let running = running_table(advice);
    if !running.rows.is_empty() {
        page.table(&running);
    }
    if advice.devices.len() > 1 {
        page.table(&devices_table(advice).titled("Devices"));
    }
    charts::add_sizes(&mut page, advice);
    let mut options: Vec<_> = advice.options.iter().collect();
    options.sort_by_key(|option| !option.advised);
    for option in options {
        add_scripts(&mut page, option);
    }
    charts::add_histories(&mut page, advice);
    page.table(&table(advice, |_| true).titled("Every cache tried"));
    let notes = heading(advice).into_iter();
    let notes = notes.chain(front_end.spell_all(&advice.notes));
    page.paragraphs("How it was worked out", notes.map(|note| ("", note)));
    for (title, line) in checks(advice, front_end) {
        page.preformatted(title, &line);
    }
    page.finish()
}

fn add_scripts(page: &mut Page<'_>, option: &Alternative) {
    let Some(cache) = &option.cache else {
        return;
    };
    let scripts = &cache.scripts;
    let mut warning = "The set-up erases the cache's drives.".to_owned();
    warning += match cache.design.tool {
        Tool::Bcache => {
            " bcache also needs a blank disk behind it, so all data must be backed up and restored."
        }
        _ => " The data on the volume is kept, but back it up first.",
    };
    if !scripts.tested {
        warning += " These scripts have never been run against the real tool.";
    }
    page.scripts(
        &format!("Commands for: {}", option.title),
        &warning,
        &[
            ("Set it up", &scripts.set_up),
            ("Undo that", &scripts.undo),
            ("If one drive of the mirror fails", &scripts.replace_drive),
            ("If the whole cache fails", &scripts.recover),
        ],
    );
}
