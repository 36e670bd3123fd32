//! Where and when a trace reads and writes, on grids that coarsen as the trace outgrows them.

use std::cmp::Reverse;

use blklab_base::trace::Request;
use blklab_base::{Bytes, DeviceId, Nanos, Op};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const COLUMNS: u64 = 160;
const ROWS: u64 = 96;
const SMALLEST_ROW: u64 = 512;
/// What a cell takes in a table that has just grown.
const CELL: Bytes = Bytes(76);
/// No budget is too small for a few devices' whole grids.
const FEWEST_CELLS: u64 = 4 * COLUMNS * ROWS;

/// Reads and writes, counted by when they were submitted and where they start.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeatMap {
    /// Whether the columns are in nanoseconds. If all requests have the same time, they are in
    /// requests instead.
    pub is_timed: bool,
    /// At most 160 columns, which all devices share.
    pub columns: Bins,
    /// Every device that is read or written, the busiest first.
    pub devices: Vec<DeviceHeat>,
}

/// Equal ranges of a quantity, one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bins {
    /// Where the first begins, which is a multiple of `width`.
    pub start: u64,
    /// How wide each is.
    pub width: u64,
    /// How many there are.
    pub count: u64,
}

/// One device's part of a [`HeatMap`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeviceHeat {
    /// The device.
    pub device: DeviceId,
    /// At most 96 rows, in bytes. There are fewer if the devices are too many for the memory.
    pub rows: Bins,
    /// The cells that have any reads or writes, by column and then by row.
    pub cells: Vec<HeatCell>,
}

/// The requests in one column and one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeatCell {
    /// The column, from 0.
    pub column: u64,
    /// The row, from 0.
    pub row: u64,
    /// How many reads.
    pub reads: u64,
    /// How many writes.
    pub writes: u64,
}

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

    /// Widens the steps until at most `steps` cover `value` too. Returns the factor by which they
    /// grew.
    fn cover(&mut self, value: u64, steps: u64, growth: fn(u64) -> u64) -> u64 {
        if (self.least..=self.most).contains(&value) {
            return 1;
        }
        (self.least, self.most) = (self.least.min(value), self.most.max(value));
        self.widen(steps, growth)
    }

    fn widen(&mut self, steps: u64, growth: fn(u64) -> u64) -> u64 {
        let before = self.width;
        while self.most / self.width - self.first() >= steps {
            self.width *= growth(self.width);
        }
        self.width / before
    }

    fn first(self) -> u64 {
        self.least / self.width
    }

    fn bins(self) -> Bins {
        Bins {
            start: self.first() * self.width,
            width: self.width,
            count: self.most / self.width - self.first() + 1,
        }
    }
}

/// Widths go up by fives to a 512th of a second and then double, so long ones are whole seconds.
fn time_growth(width: u64) -> u64 {
    if width < Nanos::secs(1).0 / 512 { 5 } else { 2 }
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

pub(super) struct HeatMapBuilder {
    columns: Scale,
    is_timed: bool,
    first_time: Option<Nanos>,
    requests: u64,
    devices: FxHashMap<DeviceId, Map>,
    /// The most rows that a device has, which falls while there are more cells than `most_cells`.
    rows: u64,
    most_cells: u64,
}

impl HeatMapBuilder {
    pub(super) fn new(memory: Bytes) -> Self {
        Self {
            columns: Scale::new(1, 0),
            is_timed: false,
            first_time: None,
            requests: 0,
            devices: FxHashMap::default(),
            rows: ROWS,
            most_cells: (memory.0 / CELL.0).max(FEWEST_CELLS),
        }
    }

    pub(super) fn add(&mut self, request: &Request) {
        if self.requests.is_multiple_of(COLUMNS * ROWS) {
            self.fit();
        }
        let column = self.column(request.time);
        if !request.op.transfers() {
            return;
        }
        let offset = request.offset.0;
        let map = self.devices.entry(request.device).or_insert_with(|| Map {
            rows: Scale::new(SMALLEST_ROW, offset),
            cells: FxHashMap::default(),
        });
        let joined = map.rows.cover(offset, self.rows, |_| 2);
        if joined > 1 {
            map.regroup(|column, row| (column, row / joined));
        }
        let cell = map.cells.entry((column, offset / map.rows.width));
        cell.or_default()[usize::from(request.op == Op::Write)] += 1;
    }

    /// Joins rows until the cells fit their memory, or each device has one row.
    fn fit(&mut self) {
        let cells = |map: &Map| map.cells.len() as u64;
        while self.rows > 1 && self.devices.values().map(cells).sum::<u64>() > self.most_cells {
            self.rows /= 2;
            for map in self.devices.values_mut() {
                let joined = map.rows.widen(self.rows, |_| 2);
                map.regroup(|column, row| (column, row / joined));
            }
        }
    }

    fn column(&mut self, time: Nanos) -> u64 {
        let first = *self.first_time.get_or_insert(time);
        if !self.is_timed && time != first {
            (self.columns, self.is_timed) = (Scale::new(1, first.0), true);
            self.regroup(|_| first.0);
        }
        let (value, growth): (_, fn(u64) -> u64) = if self.is_timed {
            (time.0, time_growth)
        } else {
            (self.requests, |_| 2)
        };
        self.requests += 1;
        let joined = self.columns.cover(value, COLUMNS, growth);
        if joined > 1 {
            self.regroup(|column| column / joined);
        }
        value / self.columns.width
    }

    fn regroup(&mut self, place: impl Fn(u64) -> u64) {
        for map in self.devices.values_mut() {
            map.regroup(|column, row| (place(column), row));
        }
    }

    pub(super) fn finish(self) -> HeatMap {
        let device = |(device, map): (DeviceId, Map)| {
            let cell = |((column, row), [reads, writes]): ((u64, u64), [u64; 2])| HeatCell {
                column: column - self.columns.first(),
                row: row - map.rows.first(),
                reads,
                writes,
            };
            let mut cells: Vec<_> = map.cells.into_iter().map(cell).collect();
            cells.sort_unstable_by_key(|cell| (cell.column, cell.row));
            let rows = map.rows.bins();
            DeviceHeat {
                device,
                rows,
                cells,
            }
        };
        let mut devices: Vec<_> = self.devices.into_iter().map(device).collect();
        devices.sort_by_cached_key(|heat| {
            let requests = heat.cells.iter().map(|cell| cell.reads + cell.writes);
            (Reverse(requests.sum::<u64>()), heat.device)
        });
        HeatMap {
            is_timed: self.is_timed,
            columns: self.columns.bins(),
            devices,
        }
    }
}
