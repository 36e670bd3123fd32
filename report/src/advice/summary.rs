//! The top of the advice's page, for a reader who knows no storage terms.

use blklab_advisor::{Advice, Alternative, Kind};
use blklab_base::Nanos;

use crate::front_end::FrontEnd;
use crate::html::page::{Comparison, Page};
use crate::table::{Cell, Table};

const WAIT_COLUMN: usize = 3;
/// A word that the top of the page may use, and what it means.
const WORDS: [(&str, &str); 8] = [
    (
        "Wait",
        "How long a program waits each time that it reads or saves data. A millisecond (ms) is a \
         thousand microseconds (us). Shorter is better.",
    ),
    (
        "Flash",
        "Fast drives with no moving parts, also called SSDs. NVMe is the faster kind.",
    ),
    (
        "Cache",
        "A small, fast drive that keeps a copy of the data that is used most, in front of the \
         present storage. lvmcache, bcache and Open CAS are free programs that manage one.",
    ),
    (
        "Write-through",
        "Everything that is saved also goes to the present storage at once, so the cache can fail \
         without loss.",
    ),
    (
        "Write-around",
        "What is saved goes only to the present storage, so the cache can fail without loss.",
    ),
    (
        "Write-back",
        "What is saved goes to the cache first, and to the present storage later. That is faster, \
         but the cache must not be lost.",
    ),
    (
        "Write-only",
        "The cache takes only what is saved, and passes it on later. It must not be lost.",
    ),
    (
        "Mirror",
        "Two drives that hold the same data, so that either can fail.",
    ),
];

/// Adds the figures of the advised option, the table of all options, and what their words mean.
pub(super) fn add(page: &mut Page<'_>, advice: &Advice, front_end: &dyn FrontEnd) {
    let (advised, today) = (advice.advised(), &advice.options[0]);
    if advised.kind == Kind::Nothing {
        page.fact("Cost", "nothing");
        page.fact("Wait today", today.mean_wait_ns);
    } else {
        let (price, _) = cost(advice, advised);
        let waits = format_args!("{} → {}", today.mean_wait_ns, advised.mean_wait_ns);
        page.fact("Cost", price);
        page.fact("Wait, before and after", waits);
        page.fact("Gain", gain(advised, today).0);
        page.fact("What can be lost", &advised.can_lose);
    }

    let mut table = options(advice);
    let sources = [&advice.baseline.summary, &advice.prices.source()];
    table.footnote = Some(front_end.spell_all(sources).join(" "));
    let chosen = advice.options.iter().position(|option| option.advised);
    let bars = Some(WAIT_COLUMN);
    page.comparison(&table, Comparison { chosen, bars });

    let changes = || advice.options.iter().filter(|o| o.kind != Kind::Nothing);
    let risks = changes().map(|option| (&option.title, front_end.spell(&option.risk)));
    page.paragraphs("What can go wrong", risks);
    let unjudged = advice.unjudged.iter();
    let unjudged = unjudged.map(|option| (name(option.kind), front_end.spell(&option.reason)));
    page.paragraphs("Not compared", unjudged);
    let said = changes().flat_map(|option| [&option.title, &option.purchase.buy, &option.risk]);
    let said = said.fold("wait".to_owned(), |all, text| all + &text.to_lowercase());
    let is_said = |word: &str| said.contains(&word.to_lowercase());
    let is_used = |word: &str| is_said(word) || (word == "Flash" && is_said("SSD"));
    let words = WORDS.into_iter().filter(|(word, _)| is_used(word));
    page.paragraphs("What the words mean", words);
}

fn name(kind: Kind) -> String {
    match kind {
        Kind::Cache => "A cache".to_owned(),
        Kind::FasterDisk => "Moving to flash".to_owned(),
        Kind::Provision => "A faster cloud volume".to_owned(),
        Kind::Memory => "More memory".to_owned(),
        Kind::MoveFiles => "Moving some files".to_owned(),
        other => other.to_string(),
    }
}

/// What follows a line break in a cell is small print.
fn options(advice: &Advice) -> Table {
    let headings = [
        "Option",
        "What to buy",
        "Cost",
        "Average wait",
        "Gain",
        "Room to grow",
        "What can be lost",
    ];
    let mut table = Table::new(headings, 1).titled("The options");
    let today = &advice.options[0];
    for option in &advice.options {
        let mark = match (option.advised, option.tied) {
            (true, _) => "Advised",
            (_, true) => "Too close to tell from the advised one",
            _ => "",
        };
        let (price, monthly) = cost(advice, option);
        let (wait, [low, high]) = (option.mean_wait_ns, option.mean_wait_range_ns);
        let about = if option.estimated { "about " } else { "" };
        let range = if low < high {
            format!("likely {low} to {high}")
        } else {
            String::new()
        };
        let (gain, sooner) = gain(option, today);
        table.cells([
            format!("{}\n{mark}", option.title).into(),
            option.purchase.buy.as_str().into(),
            Cell::number(
                format_args!("{price}\n{monthly}"),
                option.purchase.monthly_cost,
            ),
            Cell::number(format_args!("{about}{wait}\n{range}"), wait.0 as f64),
            Cell::number(format_args!("{gain}\n{sooner}"), -(wait.0 as f64)),
            room(option.headroom),
            option.can_lose.as_str().into(),
        ]);
    }
    table
}

/// What is paid, and what that comes to each month if it is paid once.
fn cost(advice: &Advice, option: &Alternative) -> (String, String) {
    let (purchase, prices) = (&option.purchase, &advice.prices);
    let monthly = format!("{} a month", prices.money(purchase.monthly_cost));
    match (purchase.purchase_cost, purchase.monthly_cost) {
        (0.0, 0.0) => ("nothing".to_owned(), String::new()),
        (0.0, _) => (monthly, String::new()),
        (once, _) => (
            format!("{} once", prices.money(once)),
            format!("or {monthly}"),
        ),
    }
}

/// How the waits change, and how much sooner the work ends if that is worth saying.
fn gain(option: &Alternative, today: &Alternative) -> (String, String) {
    let share = |now: Nanos, before: Nanos| now.0.max(1) as f64 / before.0.max(1) as f64;
    let waits = match share(option.mean_wait_ns, today.mean_wait_ns) {
        share @ ..0.5 => format!("waits {} times shorter", rounded(1.0 / share)),
        share @ ..0.995 => format!("waits {:.0}% shorter", 100.0 * (1.0 - share)),
        ..1.005 => "none".to_owned(),
        share => format!("waits {:.0}% longer", 100.0 * (share - 1.0)),
    };
    let (now, before) = (option.elapsed_ns, today.elapsed_ns);
    let sooner = match share(now, before) {
        0.98..1.02 => String::new(),
        _ => format!("{before} of work takes {now}"),
    };
    (waits, sooner)
}

fn room(headroom: Option<f64>) -> Cell {
    match headroom {
        None => "not known".into(),
        Some(times @ ..1.0) => Cell::number(
            format_args!("none\nit manages {:.0}% of today's load", 100.0 * times),
            times,
        ),
        Some(times) => Cell::number(
            format_args!("{} times\ntoday's load", rounded(times)),
            times,
        ),
    }
}

fn rounded(times: f64) -> String {
    format!("{times:.*}", usize::from(times < 9.95))
}
