//! Where and when a trace reads and writes, on grids that coarsen as the trace outgrows them.

use std::cmp::Reverse;

use blklab_base::{Catalog, DeviceId, Grouped, Nanos, Op};
use blklab_engine::Windows;
use blklab_tracefile::Request;
use rustc_hash::FxHashMap;

use super::chart::{Grid, Kind};
use super::{Axis, Chart, Series, Unit};

const COLUMNS: u64 = 160;
const ROWS: u64 = 96;
const SMALLEST_ROW: u64 = 512;
const MOST_DEVICES: usize = 8;
/// Once this many are on a page, no more devices are added.
const ENOUGH_CELLS: usize = 20_000;
const OPERATIONS: [&str; 2] = ["reads", "writes"];

/// Equal steps that cover the values so far. Each step's start is a multiple of its width.
#[derive(Clone, Copy)]
struct Scale {
    width: u64,
    least: u64,
    most: u64,
}

impl Scale {
    fn new(width: u64, value: u64) -> Self {
        let (least, most) = (value, value);
        Self { width, least, most }
    }

    /// Takes `value` in, and returns how many steps had to become one, for `steps` to be enough.
    fn cover(&mut self, value: u64, steps: u64, growth: fn(u64) -> u64) -> u64 {
        if (self.least..=self.most).contains(&value) {
            return 1;
        }
        (self.least, self.most) = (self.least.min(value), self.most.max(value));
        let before = self.width;
        while self.most / self.width - self.first() >= steps {
            self.width *= growth(self.width);
        }
        self.width / before
    }

    fn first(self) -> u64 {
        self.least / self.width
    }

    fn start(self) -> u64 {
        self.first() * self.width
    }
}

/// Widths go up by fives to a 512th of a second and then double, so long ones are whole seconds.
fn time_growth(width: u64) -> u64 {
    if width < Nanos::secs(1).0 / 512 { 5 } else { 2 }
}

/// The windows that a page's charts share: of time, or of requests if the trace has no times.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    scale: Scale,
    is_timed: bool,
}

impl Clock {
    pub(crate) fn windows(self) -> Windows {
        let (from, length) = (Nanos(self.scale.start()), Nanos(self.scale.width));
        match self.is_timed {
            true => Windows::Time { from, length },
            false => Windows::Requests(self.scale.width),
        }
    }

    /// Whether the trace's clock reads so much at its start that labels could not tell times apart.
    fn is_shifted(self) -> bool {
        self.scale.first() > 10 * COLUMNS
    }

    pub(crate) fn axis(self) -> Axis {
        match (self.is_timed, self.is_shifted()) {
            (true, false) => Axis::linear("Time in the trace", Unit::Nanos),
            (true, true) => Axis::linear("Time from the first window", Unit::Nanos),
            (false, _) => Axis::linear("Requests so far", Unit::Count),
        }
    }

    /// Where on the axis `window` starts.
    pub(crate) fn start_of(self, window: usize) -> f64 {
        let origin = self.scale.start() * u64::from(!self.is_shifted());
        origin as f64 + window as f64 * self.scale.width as f64
    }

    /// How long a window is, in words.
    pub(crate) fn window(self) -> String {
        match (self.is_timed, self.scale.width) {
            (true, width) => Nanos(width).to_string(),
            (false, 1) => "request".to_owned(),
            (false, width) => format!("{} requests", Grouped(width)),
        }
    }
}

/// One device's reads and writes, by column and row.
struct Map {
    rows: Scale,
    cells: FxHashMap<(u64, u64), [u64; 2]>,
}

impl Map {
    fn regroup(&mut self, place: impl Fn(u64, u64) -> (u64, u64)) {
        for ((column, row), [reads, writes]) in std::mem::take(&mut self.cells) {
            let cell = self.cells.entry(place(column, row)).or_default();
            *cell = [cell[0] + reads, cell[1] + writes];
        }
    }
}

pub(super) struct Heat {
    pub(super) clock: Clock,
    first_time: Option<Nanos>,
    requests: u64,
    devices: FxHashMap<DeviceId, Map>,
}

impl Heat {
    pub(super) fn new() -> Self {
        let (scale, is_timed) = (Scale::new(1, 0), false);
        Self {
            clock: Clock { scale, is_timed },
            first_time: None,
            requests: 0,
            devices: FxHashMap::default(),
        }
    }

    pub(super) fn add(&mut self, request: &Request) {
        let column = self.column(request.time);
        if !request.op.transfers() {
            return;
        }
        let offset = request.offset.0;
        let map = self.devices.entry(request.device).or_insert_with(|| Map {
            rows: Scale::new(SMALLEST_ROW, offset),
            cells: FxHashMap::default(),
        });
        let joined = map.rows.cover(offset, ROWS, |_| 2);
        if joined > 1 {
            map.regroup(|column, row| (column, row / joined));
        }
        let cell = map.cells.entry((column, offset / map.rows.width));
        cell.or_default()[usize::from(request.op == Op::Write)] += 1;
    }

    fn column(&mut self, time: Nanos) -> u64 {
        let first = *self.first_time.get_or_insert(time);
        if !self.clock.is_timed && time != first {
            let (scale, is_timed) = (Scale::new(1, first.0), true);
            self.clock = Clock { scale, is_timed };
            self.regroup(|_| first.0);
        }
        let (value, growth): (_, fn(u64) -> u64) = match self.clock.is_timed {
            true => (time.0, time_growth),
            false => (self.requests, |_| 2),
        };
        self.requests += 1;
        let joined = self.clock.scale.cover(value, COLUMNS, growth);
        if joined > 1 {
            self.regroup(|column| column / joined);
        }
        value / self.clock.scale.width
    }

    fn regroup(&mut self, place: impl Fn(u64) -> u64) {
        for map in self.devices.values_mut() {
            map.regroup(|column, row| (place(column), row));
        }
    }

    fn series(&self, map: &Map) -> [Series; 2] {
        let (columns, rows) = (self.clock.scale, map.rows);
        let grid = Grid {
            x: [self.clock.start_of(0), columns.width as f64],
            y: [rows.start() as f64, rows.width as f64],
        };
        [0, 1].map(|op| {
            let used = map.cells.iter().filter(|(_, counts)| counts[op] > 0);
            let mut cells = Vec::from_iter(used.map(|((column, row), counts)| {
                [column - columns.first(), row - rows.first(), counts[op]]
            }));
            cells.sort_unstable();
            Series::cells(OPERATIONS[op], grid, cells)
        })
    }

    pub(super) fn map(&self, catalog: &Catalog) -> Chart {
        let mut devices = Vec::from_iter(&self.devices);
        devices.sort_by_cached_key(|(id, map)| {
            (Reverse(map.cells.values().flatten().sum::<u64>()), **id)
        });
        let offset = Axis::linear("Offset", Unit::Bytes);
        let mut chart = Chart::new("Where and when", Kind::Heat, self.clock.axis(), offset).note(
            "Requests by the offset at which they start. A level band is data in constant use, and \
             a slope is a scan.",
        );
        let (mut names, mut cells) = (Vec::new(), 0);
        for (id, map) in devices.iter().take(MOST_DEVICES) {
            if cells >= ENOUGH_CELLS {
                break;
            }
            cells += map.cells.values().flatten().filter(|n| **n > 0).count();
            let mut name = catalog.device(**id).map_or("", |d| &d.name).to_owned();
            if name.is_empty() || names.contains(&name) {
                name += &format!(" #{}", id.0);
            }
            chart = chart.with(self.series(map).map(|series| series.under(Some(&name))));
            names.push(name);
        }
        if names.len() < devices.len() {
            let (shown, all) = (names.len(), Grouped(devices.len() as u64));
            chart = chart.note(format_args!(
                "Thinned: only the busiest {shown} of {all} devices are shown; --device picks others."
            ));
        }
        chart.choosing("Device", names.first().map_or("", String::as_str))
    }

    /// Reads and writes in each window, if the windows are of time.
    pub(super) fn load(&self) -> Chart {
        let (clock, scale) = (self.clock, self.clock.scale);
        let mut columns = vec![[0; 2]; (scale.most / scale.width - scale.first()) as usize + 1];
        for ((column, _), [reads, writes]) in self.devices.values().flat_map(|map| &map.cells) {
            let column = &mut columns[(column - scale.first()) as usize];
            *column = [column[0] + reads, column[1] + writes];
        }
        let used = (0..2).filter(|op| columns.iter().any(|counts| counts[*op] > 0));
        let series = used.map(|op| {
            let points = columns.iter().enumerate();
            let points = points.map(|(window, counts)| (clock.start_of(window), counts[op] as f64));
            Series::operation(OPERATIONS[op], points)
        });
        let requests = Axis::linear(format_args!("Requests in {}", clock.window()), Unit::Count);
        let chart = Chart::lines("Load over time", clock.axis(), requests)
            .note("Reads and writes, on all devices together.");
        match clock.is_timed {
            true => chart.with(series),
            false => chart.otherwise("every request has the same time"),
        }
    }
}
