//! A fleet's advice for people: in a terminal, and on a page.

use blklab_advisor::{Division, Fleet, Kind, VolumeAdvice};
use blklab_base::{Bytes, Grouped, Nanos, Printable, Setting};

use crate::front_end::FrontEnd;
use crate::html::page::Page;
use crate::table::{Cell, Table};

const SAVED: &str = "\"Saves an hour\" adds up the waiting that is spared in an hour of the trace. \
                     Requests wait side by side, so it can be over an hour.";

pub(super) fn text(fleet: &Fleet, front_end: &dyn FrontEnd) -> String {
    let mut sections = vec![headline(fleet), volumes(fleet).to_string()];
    if let Some(division) = &fleet.division {
        sections.push(conclusion(fleet, division));
        sections.extend(shares(fleet, division).as_ref().map(Table::to_string));
    }
    sections.push(front_end.spell_all(notes(fleet)).join("\n"));
    sections.join("\n\n")
}

pub(super) fn page(fleet: &Fleet, front_end: &dyn FrontEnd) -> String {
    let subject = format!("{} volumes", Grouped(fleet.volumes.len() as u64));
    let mut page = Page::new("Fleet advice", &subject, front_end);
    page.warn(front_end.spell_all(warnings(fleet)));
    page.conclude(headline(fleet));
    page.table(&volumes(fleet).titled("Volumes, by gain for the money"));
    if let Some(division) = &fleet.division {
        page.conclude(conclusion(fleet, division));
        if let Some(shares) = shares(fleet, division) {
            page.table(&shares.titled("The division of the budget"));
        }
    }
    for note in front_end.spell_all(notes(fleet)) {
        page.about(note);
    }
    page.finish()
}

/// Why a trace has no advice, and then each distinct warning with the traces that have it.
pub(super) fn warnings(fleet: &Fleet) -> Vec<String> {
    let failures = fleet.volumes.iter().filter_map(|volume| {
        let (trace, why) = (Printable(&volume.trace), volume.advice.as_ref().err()?);
        Some(format!("no advice for {trace}: {why}"))
    });
    let mut shared: Vec<(&str, Vec<&str>)> = Vec::new();
    for (trace, advice) in fleet.advised() {
        for warning in &advice.warnings {
            match shared
                .iter_mut()
                .find(|(known, _)| *known == warning.message)
            {
                Some((_, traces)) => traces.push(trace),
                None => shared.push((&warning.message, vec![trace])),
            }
        }
    }
    let line = |(message, traces): (&str, Vec<&str>)| {
        format!("{}: {message}", Printable(&traces.join(", ")))
    };
    failures.chain(shared.into_iter().map(line)).collect()
}

fn is_changed(advice: &VolumeAdvice) -> bool {
    advice.advised().kind != Kind::Nothing
}

fn headline(fleet: &Fleet) -> String {
    let (all, prices) = (Grouped(fleet.advised().count() as u64), &fleet.prices);
    let changed: Vec<_> = fleet.advised().filter(|(_, a)| is_changed(a)).collect();
    let Some((first, _)) = changed.first() else {
        return match all.0 {
            0 => "No trace has advice.".to_owned(),
            _ => format!("No change pays for any of {all} volumes."),
        };
    };
    let options = || changed.iter().map(|(_, advice)| advice.advised());
    format!(
        "A change pays for {} of {all} volumes, and most of all for {}.\nTogether they cost {} a \
         month, and save {} of waiting an hour.",
        Grouped(changed.len() as u64),
        Printable(first),
        prices.money(options().map(|o| o.purchase.monthly_cost).sum()),
        options().map(|o| o.saved_ns_per_hour).sum::<Nanos>()
    )
}

fn money(fleet: &Fleet, amount: f64) -> Cell {
    Cell::number(fleet.prices.money(amount), amount)
}

fn volumes(fleet: &Fleet) -> Table {
    let for_money = format!("for each {}", fleet.prices.money(1.0));
    let headings = [
        "volume",
        "advice",
        "buy",
        "can lose",
        "a month",
        "wait now",
        "then",
        "saves an hour",
        &for_money,
    ];
    let mut table = Table::new(headings, 4);
    for volume in &fleet.volumes {
        let mut cells: Vec<Cell> = vec![volume.trace.as_str().into()];
        match &volume.advice {
            Err(_) => cells.push("none; see the warning".into()),
            Ok(advice) => cells.extend(advice_cells(fleet, advice)),
        }
        cells.resize(headings.len(), "-".into());
        table.cells(cells);
    }
    let marks = [
        fleet
            .advised()
            .any(|(_, advice)| !advice.recorded)
            .then_some(
                "* A what-if: the wait on a modelled disk, and not on the one that was recorded.",
            ),
        (fleet
            .advised()
            .any(|(_, advice)| advice.advised().estimated))
        .then_some("~ Estimated from a sample of the trace."),
    ];
    let marks: Vec<_> = marks.into_iter().flatten().collect();
    table.footnote = (!marks.is_empty()).then(|| marks.join(" "));
    table
}

fn advice_cells(fleet: &Fleet, advice: &VolumeAdvice) -> Vec<Cell> {
    let option = advice.advised();
    let marked = |mark: &str, is_marked: bool, wait: Nanos| {
        let mark = if is_marked { mark } else { "" };
        Cell::number(format_args!("{mark}{wait}"), wait.0 as f64)
    };
    let (title, now) = (
        option.title.as_str().into(),
        marked("*", !advice.recorded, advice.uncached_wait_ns),
    );
    if !is_changed(advice) {
        return vec![title, "-".into(), "-".into(), "-".into(), now];
    }
    let gain = option.gain_for_money();
    vec![
        title,
        option.purchase.buy.as_str().into(),
        option.can_lose.as_str().into(),
        money(fleet, option.purchase.monthly_cost),
        now,
        marked("~", option.estimated, option.mean_wait_ns),
        option.saved_ns_per_hour.into(),
        if gain.is_finite() {
            Nanos((gain * 1e9) as u64).into()
        } else {
            Cell::number("free", f64::MAX)
        },
    ]
}

fn conclusion(fleet: &Fleet, division: &Division) -> String {
    let (prices, shares) = (&fleet.prices, division.shares.iter());
    let (budget, used) = match division.budget_bytes {
        Some(size) => {
            let used: Bytes = shares.filter_map(|share| share.cache_bytes).sum();
            (format!("{size} of cache"), used.to_string())
        }
        None => {
            let budget = prices.money(division.monthly_budget.unwrap_or(0.0));
            let used = prices.money(shares.filter_map(|share| share.monthly_cost).sum());
            (format!("{budget} a month"), used)
        }
    };
    if division.shares.is_empty() {
        return format!("Nothing that saves any waiting fits in {budget}.");
    }
    let purchase = division.purchase.as_ref().map(|purchase| {
        let cost = prices.money(purchase.monthly_cost);
        format!(
            "\nOn one host that takes {}, for {cost} a month.",
            Printable(&purchase.buy)
        )
    });
    format!(
        "The best division of {budget} uses {used}, and saves {} of waiting an hour.{}",
        division.saved_ns_per_hour(),
        purchase.unwrap_or_default()
    )
}

fn shares(fleet: &Fleet, division: &Division) -> Option<Table> {
    let cost = division.monthly_budget.map(|_| "a month");
    let headings = ["volume", "gets"].into_iter().chain(cost);
    let mut table = Table::new(headings.chain(["wait then", "saves an hour"]), 2);
    for share in &division.shares {
        let device = share.device.as_ref().map(|name| format!(": {name}"));
        let name = format!("{}{}", share.trace, device.unwrap_or_default());
        let start = [name.into(), share.title.as_str().into()].into_iter();
        let cost = share.monthly_cost.map(|cost| money(fleet, cost));
        let gains = [share.mean_wait_ns, share.saved_ns_per_hour].map(Cell::from);
        table.cells(start.chain(cost).chain(gains));
    }
    table.footnote = (division.shares.iter().any(|share| share.holds_dirty_data)).then(|| {
        "A cache that writes back needs a mirror: losing it loses all data on its volume."
            .to_owned()
    });
    (!table.rows.is_empty()).then_some(table)
}

fn notes(fleet: &Fleet) -> Vec<String> {
    let mut notes = vec![SAVED.to_owned(), fleet.prices.source()];
    if fleet.division.is_none() {
        let (size, money) = (Setting::Budget, Setting::MonthlyBudget);
        notes.push(format!(
            "To divide one budget among the volumes, give {size} or {money}."
        ));
    }
    notes.push(
        "For a volume's other options and its set-up commands, ask about its trace alone."
            .to_owned(),
    );
    notes
}
