//! What a chart shows. `assets/figure.d.ts` has the same shapes, as the scripts see them.

use std::fmt::Display;

use blklab_base::Grouped;
use serde::Serialize;

use super::text::{NAME, clipped};

/// More lines than this cannot be told apart.
const MOST_LINES: usize = 16;
const MOST_SERIES: usize = 100;
const MOST_POINTS: usize = 16_000;

/// What a number counts.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unit {
    Bytes,
    Nanos,
    Count,
    /// From 0 to 1, shown as a percentage.
    Share,
}

#[derive(Clone, Serialize)]
pub(crate) struct Axis {
    label: String,
    unit: Unit,
    log: bool,
    /// Its ends, if they are not those of the data.
    span: Option<[f64; 2]>,
}

impl Axis {
    pub(crate) fn linear(label: impl Display, unit: Unit) -> Self {
        Self {
            label: clipped(label, NAME),
            unit,
            log: false,
            span: None,
        }
    }

    /// Charts whose axes have the same span line up, and count in the same unit.
    pub(super) fn spanning(mut self, span: [f64; 2]) -> Self {
        self.span = Some(span);
        self
    }

    pub(crate) fn log(label: impl Display, unit: Unit) -> Self {
        Self {
            log: true,
            ..Self::linear(label, unit)
        }
    }
}

/// What decides a series' colour.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    Policy,
    Advised,
    Operation,
    Context,
}

/// Where a heat map's cells are: the first column's start and each one's width, and so for rows.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Grid {
    pub(super) x: [f64; 2],
    pub(super) y: [f64; 2],
}

#[derive(Serialize)]
pub(crate) struct Series {
    name: String,
    role: Role,
    /// Whether it starts switched off.
    hidden: bool,
    /// The choice under which it is shown. Without one it always is.
    choice: Option<String>,
    /// A point without a height is a gap.
    points: Vec<(f64, Option<f64>)>,
    grid: Option<Grid>,
    /// Each cell's column, row and count.
    cells: Vec<[u64; 3]>,
}

impl Series {
    fn new<Y: Into<Option<f64>>>(
        name: &str,
        role: Role,
        points: impl IntoIterator<Item = (f64, Y)>,
    ) -> Self {
        let mut points: Vec<_> = points.into_iter().map(|(x, y)| (x, y.into())).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        Self {
            name: clipped(name, NAME),
            role,
            hidden: false,
            choice: None,
            points,
            grid: None,
            cells: Vec::new(),
        }
    }

    /// It has the same colour in every chart of the page.
    pub(crate) fn policy<Y: Into<Option<f64>>>(
        name: &str,
        points: impl IntoIterator<Item = (f64, Y)>,
    ) -> Self {
        Self::new(name, Role::Policy, points)
    }

    /// Of `reads`, `writes`, or some other kind of request.
    pub(crate) fn operation(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name, Role::Operation, points)
    }

    /// A faint line behind the others.
    pub(crate) fn context(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name, Role::Context, points)
    }

    pub(super) fn cells(name: &str, grid: Grid, cells: Vec<[u64; 3]>) -> Self {
        Self {
            grid: Some(grid),
            cells,
            ..Self::operation(name, [])
        }
    }

    /// Shows it only while `choice` is chosen. See [`Chart::choosing`].
    pub(crate) fn under(mut self, choice: Option<impl Display>) -> Self {
        self.choice = choice.map(|choice| clipped(choice, NAME));
        self
    }

    /// Draws it bolder than the others, if it `is_advised`.
    pub(crate) fn advised_if(mut self, is_advised: bool) -> Self {
        if is_advised {
            self.role = Role::Advised;
        }
        self
    }

    /// Leaves it for the reader to switch on, if it `is_hidden`.
    pub(crate) fn hidden_if(mut self, is_hidden: bool) -> Self {
        self.hidden = is_hidden;
        self
    }

    fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.points.iter().all(|(_, y)| y.is_none())
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Lines,
    /// Upright bars side by side, a set for each category.
    Bars,
    /// Level bars end to end, a row for each category.
    Ranking,
    Heat,
}

/// A straight line across a chart.
#[derive(Serialize)]
struct Rule {
    label: String,
    value: f64,
}

#[derive(Serialize)]
pub(crate) struct Chart {
    pub(super) title: String,
    #[serde(skip)]
    pub(super) notes: Vec<String>,
    #[serde(skip)]
    pub(super) if_empty: Option<String>,
    kind: Kind,
    x: Axis,
    y: Axis,
    /// Their names, where `x` is a position among them.
    categories: Vec<String>,
    /// What the choices are of, and the first one shown.
    chooser: Option<[String; 2]>,
    series: Vec<Series>,
    levels: Vec<Rule>,
    marks: Vec<Rule>,
}

impl Chart {
    pub(super) fn new(title: impl Display, kind: Kind, x: Axis, y: Axis) -> Self {
        Self {
            title: clipped(title, NAME),
            notes: Vec::new(),
            if_empty: None,
            kind,
            x,
            y,
            categories: Vec::new(),
            chooser: None,
            series: Vec::new(),
            levels: Vec::new(),
            marks: Vec::new(),
        }
    }

    pub(crate) fn lines(title: impl Display, x: Axis, y: Axis) -> Self {
        Self::new(title, Kind::Lines, x, y)
    }

    pub(crate) fn miss_ratios(title: impl Display) -> Self {
        let size = Axis::log("Cache size", Unit::Bytes);
        Self::lines(title, size, Axis::linear("Miss ratio", Unit::Share))
    }

    pub(super) fn categories(mut self, names: impl IntoIterator<Item = impl Display>) -> Self {
        self.categories = names.into_iter().map(|name| clipped(name, NAME)).collect();
        self
    }

    /// Adds a sentence under the title.
    pub(crate) fn note(mut self, note: impl Display) -> Self {
        self.notes.push(note.to_string());
        self
    }

    /// Gives the reason that the page states if there turns out to be nothing to draw.
    pub(crate) fn otherwise(mut self, if_empty: impl Display) -> Self {
        self.if_empty = Some(if_empty.to_string());
        self
    }

    /// Adds series, the most important first.
    pub(crate) fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        let series = series.into_iter();
        self.series.extend(series.filter(|each| !each.is_empty()));
        self
    }

    /// Lets the reader choose a `what`, starting with `first`. Charts that choose alike move together.
    pub(crate) fn choosing(mut self, what: &str, first: impl Display) -> Self {
        self.chooser = Some([clipped(what, NAME), clipped(first, NAME)]);
        self
    }

    /// Gives each series the name that `name` has for it, and whether it is the advised one.
    pub(crate) fn renamed(mut self, name: impl Fn(&str) -> (String, bool)) -> Self {
        let rename = |mut series: Series| {
            let (name, is_advised) = name(&series.name);
            series.name = clipped(name, NAME);
            series.advised_if(is_advised)
        };
        self.series = self.series.into_iter().map(rename).collect();
        self
    }

    /// Adds a horizontal line.
    pub(crate) fn level(mut self, label: impl Display, value: f64) -> Self {
        let label = clipped(label, NAME);
        self.levels.push(Rule { label, value });
        self
    }

    /// Adds a vertical line.
    pub(crate) fn mark(mut self, label: impl Display, value: f64) -> Self {
        let label = clipped(label, NAME);
        self.marks.push(Rule { label, value });
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    /// Drops what is too much to read or to send, and says so.
    pub(super) fn thin(&mut self) {
        let given = self.series.len();
        let mut kept: Vec<Series> = Vec::new();
        for series in std::mem::take(&mut self.series) {
            let beside = kept.iter().filter(|other| other.choice == series.choice);
            if kept.len() < MOST_SERIES && beside.count() < MOST_LINES {
                kept.push(series);
            }
        }
        self.series = kept;
        if self.series.len() < given {
            let (drawn, given) = (self.series.len(), Grouped(given as u64));
            let note = format!("Thinned: only {drawn} of {given} lines are drawn.");
            self.notes.push(note);
        }
        let points = self.series.iter().map(|series| series.points.len());
        if points.sum::<usize>() > MOST_POINTS {
            let most = MOST_POINTS / self.series.len();
            for series in &mut self.series {
                series.points = spaced(&series.points, most);
            }
            let note = format!(
                "Thinned: a line has at most {} points.",
                Grouped(most as u64)
            );
            self.notes.push(note);
        }
    }
}

/// At most `most` of `all`, evenly spaced, with the first and the last. `most` is at least two.
pub(crate) fn spaced<T: Clone>(all: &[T], most: usize) -> Vec<T> {
    if all.len() <= most {
        return all.to_vec();
    }
    let position = |step: usize| step * (all.len() - 1) / (most - 1);
    (0..most).map(|step| all[position(step)].clone()).collect()
}
