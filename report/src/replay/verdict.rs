//! Which cache won.

use super::row::Row;

/// The deployable caches of one size that cost least, if there was anything to choose between.
pub(super) fn winners<'a>(group: &[Row<'a>]) -> Vec<Row<'a>> {
    let rivals: Vec<_> = group
        .iter()
        .copied()
        .filter(|row| row.kind.deployable)
        .collect();
    let least = rivals.iter().map(Row::cost).min();
    let best: Vec<_> = rivals
        .iter()
        .copied()
        .filter(|r| Some(r.cost()) == least)
        .collect();
    if best.len() == rivals.len() {
        Vec::new()
    } else {
        best
    }
}

pub(super) fn uncached<'a>(groups: &[Vec<Row<'a>>]) -> Option<Row<'a>> {
    groups
        .iter()
        .flatten()
        .copied()
        .find(|row| row.kind.uncached)
}

/// How `cost` differs from `baseline`, in percent.
pub(super) fn change(cost: u128, baseline: u128) -> Option<f64> {
    (baseline > 0).then(|| 100.0 * (cost as f64 / baseline as f64 - 1.0))
}

/// A line for each size that has a deployable cache.
pub(super) fn lines(groups: &[Vec<Row<'_>>]) -> Vec<String> {
    let lines = groups
        .iter()
        .filter_map(|group| line(group, uncached(groups)));
    lines.collect()
}

fn line(group: &[Row<'_>], uncached: Option<Row<'_>>) -> Option<String> {
    let rivals: Vec<_> = group
        .iter()
        .copied()
        .filter(|row| row.kind.deployable)
        .collect();
    let best = rivals.iter().min_by_key(|row| row.cost())?;
    let against = |other: &Row<'_>, name: &str| {
        let (less, more) = match best.outcome.measures.timing {
            None => ("fewer misses", "more misses"),
            Some(_) if best.has_drain() || other.has_drain() => {
                ("less stall and drain", "more stall and drain")
            }
            Some(_) => ("less stall", "more stall"),
        };
        let change = change(best.cost(), other.cost())?;
        let direction = if change <= 0.0 { less } else { more };
        Some(match change.abs() {
            0.0 => format!("no {less} than {name}"),
            ..0.05 => format!("under 0.1% {direction} than {name}"),
            change => format!("{change:.1}% {direction} than {name}"),
        })
    };
    let runner_up = rivals
        .iter()
        .filter(|r| r.cost() > best.cost())
        .min_by_key(|r| r.cost());
    let margins: Vec<String> = [
        runner_up.and_then(|row| against(row, row.policy())),
        uncached.and_then(|row| against(&row, "no cache")),
    ]
    .into_iter()
    .flatten()
    .collect();
    let tied: Vec<_> = rivals
        .iter()
        .filter(|row| row.cost() == best.cost())
        .collect();
    let names: Vec<_> = tied.iter().map(|row| row.policy()).collect();
    let who = match (names.len(), rivals.len()) {
        (1, 1) if margins.is_empty() => return None,
        (1, 1) => format!("{} has", names[0]),
        (1, _) => format!("{} is best, with", names[0]),
        _ if margins.is_empty() => format!("{} tie", names.join(", ")),
        _ => format!("{} tie, with", names.join(", ")),
    };
    let sentence = format!("At {}, {who} {}", best.size()?, margins.join(" and "));
    Some(format!("{}.", sentence.trim_end()))
}
