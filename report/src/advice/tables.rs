//! The advice's tables, for a terminal and for a page.

use blklab_advisor::{Advice, Alternative, Assessment, Kind, Waits, percent};
use blklab_base::{Bytes, Grouped, Nanos};

use crate::table::{Cell, Table};

fn or_dash(value: Option<impl Into<Cell>>) -> Cell {
    value.map_or("-".into(), Into::into)
}

/// `factor` as `0.84x`, `2.5x` or `130x`.
fn times(factor: f64) -> Cell {
    let text = match factor {
        ..1.0 => format!("{:.2}x", factor.min(0.99)),
        1.0..10.0 => format!("{factor:.1}x"),
        _ => format!("{}x", Grouped(factor.round() as u64)),
    };
    Cell::number(text, factor)
}

/// What to buy for each option, what that costs, and what it gains and risks.
pub(super) fn options_table(advice: &Advice) -> Table {
    let headings = [
        "",
        "option",
        "can lose",
        "price",
        "a month",
        "mean wait",
        "likely",
        "headroom",
    ];
    let mut table = Table::new(headings, 3);
    let money = |amount: f64| Cell::number(advice.prices.money(amount), amount);
    for option in &advice.options {
        let mark = match (option.advised, option.tied) {
            (true, _) => "*",
            (_, true) => "=",
            _ => "",
        };
        let (purchase, [low, high]) = (&option.purchase, option.mean_wait_range_ns);
        // The rest would make the table too wide, and goes on a second line.
        let (loss, condition) =
            (option.can_lose.split_once(", ")).unwrap_or((&option.can_lose, ""));
        table.cells([
            mark.into(),
            option.title.as_str().into(),
            loss.into(),
            money(purchase.purchase_cost),
            money(purchase.monthly_cost),
            option.mean_wait_ns.into(),
            Cell::number(span(low, high), high.0 as f64),
            or_dash(option.headroom.map(times)),
        ]);
        if option.kind != Kind::Nothing {
            table.row([
                "",
                &format!(" {}", purchase.buy),
                condition,
                "",
                "",
                "",
                "",
                "",
            ]);
        }
    }
    let tie = if advice.options.iter().any(|option| option.tied) {
        ", = ties with it"
    } else {
        ""
    };
    table.footnote = Some(format!(
        "* advised{tie}. Headroom is the multiple of the trace's mean load at which it saturates."
    ));
    table
}

/// Such as `310-450 us`, or `900 us-1.1 ms`.
fn span(low: Nanos, high: Nanos) -> String {
    let (low, high) = (low.to_string(), high.to_string());
    match (low.split_once(' '), high.split_once(' ')) {
        _ if low == high => low,
        (Some((number, unit)), Some((_, other))) if unit == other => format!("{number}-{high}"),
        _ => format!("{low}-{high}"),
    }
}

/// Each option's waits by operation: from a cold start, once warm, and in the busiest period.
pub(super) fn waits_table(advice: &Advice) -> Table {
    let headings = [
        "option",
        "when",
        "mean",
        "read",
        "read p99",
        "write",
        "write p99",
        "commit",
        "work takes",
    ];
    let mut table = Table::new(headings, 2).titled("Waits");
    for option in &advice.options {
        let periods = [
            ("all through", option.from_cold, Some(option.elapsed_ns)),
            ("once warm", option.warm, None),
            ("busiest", option.busiest, None),
        ];
        for (when, waits, elapsed) in periods {
            let Waits {
                read_ns,
                read_p99_ns,
                write_ns,
                write_p99_ns,
                commit_ns,
                ..
            } = waits;
            let title = Cell::from(option.title.as_str()).blank_if(elapsed.is_none());
            let times = [
                read_ns,
                read_p99_ns,
                write_ns,
                write_p99_ns,
                commit_ns,
                elapsed,
            ];
            let start = [title, when.into(), waits.mean_ns.into()];
            table.cells(start.into_iter().chain(times.map(or_dash)));
        }
    }
    let [from, until] = advice.busiest_period_ns;
    table.footnote = (advice.duration_ns > Nanos::ZERO).then(|| {
        format!(
            "Warm is from {} into the trace, and the busiest period from {from} to {until}.",
            advice.warm_from_ns
        )
    });
    table
}

/// What each option that has new drives takes to run.
pub(super) fn running_table(advice: &Advice) -> Table {
    let headings = [
        "option",
        "RAM",
        "warms in",
        "drains in",
        "writes a day",
        "drive lasts",
    ];
    let mut table = Table::new(headings, 1).titled("To run it");
    let has_drives =
        |option: &&Alternative| option.kind == Kind::Cache || option.purchase.drives > 0;
    for option in advice.options.iter().filter(has_drives) {
        let (running, is_cache) = (option.running, option.cache.is_some());
        let life = running.drive_life_years.map(|years| match years {
            100.0.. => Cell::number("over 100 years", years),
            _ => Cell::number(format_args!("{years:.1} years"), years),
        });
        table.cells([
            option.title.as_str().into(),
            or_dash(Some(running.host_memory_bytes).filter(|ram| *ram > Bytes::ZERO)),
            or_dash(is_cache.then_some(running.warm_up_ns)),
            or_dash(Some(running.drain_ns).filter(|time| *time > Nanos::ZERO)),
            running.bytes_written_per_day.into(),
            or_dash(life),
        ]);
    }
    table
}

/// Whether the best cache takes each device, and what that gains.
pub(super) fn devices_table(advice: &Advice) -> Table {
    let headings = [
        "device",
        "cache it",
        "requests",
        "bytes",
        "mean wait",
        "with the cache",
    ];
    let mut table = Table::new(headings, 2);
    for device in &advice.devices {
        table.cells([
            device.name.as_str().into(),
            if device.cached { "yes" } else { "no" }.into(),
            Grouped(device.requests).into(),
            device.bytes.into(),
            or_dash(device.uncached_wait_ns),
            or_dash(device.mean_wait_ns),
        ]);
    }
    table
}

/// No cache, and then the caches that `shows` picks.
pub(super) fn table(advice: &Advice, shows: fn(&Assessment) -> bool) -> Table {
    let headings = [
        "size",
        "cache",
        "read hits",
        "mean wait",
        "with drain",
        "vs none",
        "most dirty",
        "",
    ];
    let mut table = Table::new(headings, 2);
    let caches = || advice.caches.iter().filter(|cache| shows(cache));
    for cache in [&advice.uncached].into_iter().chain(caches()) {
        table.cells(row(cache, &advice.uncached));
    }
    if caches().any(|cache| cache.estimated) {
        table.footnote = Some("~ marks an estimate from a sample.".to_owned());
    }
    table
}

fn row(cache: &Assessment, uncached: &Assessment) -> [Cell; 8] {
    let (figures, about) = (cache.figures, if cache.estimated { "~" } else { "" });
    let cell = |text: String, value| Cell::number(format_args!("{about}{text}"), value);
    let wait = cell(
        figures.mean_wait_ns.to_string(),
        figures.mean_wait_ns.0 as f64,
    );
    let cost = Nanos(figures.cost_ns as u64);
    let cost = cell(cost.to_string(), figures.cost_ns);
    let mark = Cell::from(if cache.recommended { "<- best" } else { "" });
    let Some(design) = cache.design else {
        let [size, hits, gain, risk] = ["-"; 4].map(Cell::from);
        return [
            size,
            cache.policy.as_str().into(),
            hits,
            wait,
            cost,
            gain,
            risk,
            mark,
        ];
    };
    let hits = figures
        .read_hit_ratio
        .map_or("-".into(), |hits| cell(percent(hits), hits));
    let change = figures.change_from(&uncached.figures);
    let sign = if change < 0.0 { "-" } else { "+" };
    let gain = cell(format!("{sign}{}", percent(change.abs())), change);
    let risk = if design.holds_dirty_data() {
        cell(
            figures.dirty_bytes_max.to_string(),
            figures.dirty_bytes_max.0 as f64,
        )
    } else {
        Cell::number("-", 0.0)
    };
    [
        cache.cache_bytes.into(),
        design.to_string().into(),
        hits,
        wait,
        cost,
        gain,
        risk,
        mark,
    ]
}
