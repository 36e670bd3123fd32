//! The charts of where and when a trace reads and writes.

use blklab_analysis::{DeviceHeat, HeatCell, HeatMap};
use blklab_base::{Catalog, Grouped, Nanos, Setting};

use super::chart::{Axis, Chart, Grid, Kind, Series, Unit};

const MOST_DEVICES: usize = 8;
/// Once this many are on a page, no more devices are added.
const ENOUGH_CELLS: usize = 20_000;
/// A first window that starts later than this many is drawn at zero.
const LATEST_FIRST_WINDOW: u64 = 1600;
const OPERATIONS: [&str; 2] = ["reads", "writes"];

/// Whether the trace's clock reads so much at its start that labels could not tell times apart.
fn is_shifted(heat: &HeatMap) -> bool {
    heat.columns.start / heat.columns.width > LATEST_FIRST_WINDOW
}

pub(crate) fn time_axis(heat: &HeatMap) -> Axis {
    let axis = match (heat.is_timed, is_shifted(heat)) {
        (true, false) => Axis::linear("Time in the trace", Unit::Nanos),
        (true, true) => Axis::linear("Time from the first window", Unit::Nanos),
        (false, _) => Axis::linear("Requests so far", Unit::Count),
    };
    axis.spanning([0, heat.columns.count as usize].map(|window| window_start(heat, window)))
}

/// Where on the axis `window` starts.
pub(crate) fn window_start(heat: &HeatMap, window: usize) -> f64 {
    let origin = heat.columns.start * u64::from(!is_shifted(heat));
    origin as f64 + window as f64 * heat.columns.width as f64
}

/// How long a window is, in words.
pub(crate) fn window_length(heat: &HeatMap) -> String {
    match (heat.is_timed, heat.columns.width) {
        (true, width) => Nanos(width).to_string(),
        (false, 1) => "request".to_owned(),
        (false, width) => format!("{} requests", Grouped(width)),
    }
}

/// In the order of [`OPERATIONS`].
fn counts(cell: &HeatCell) -> [u64; 2] {
    [cell.reads, cell.writes]
}

fn series(heat: &HeatMap, device: &DeviceHeat) -> [Series; 2] {
    let grid = Grid {
        x: [window_start(heat, 0), heat.columns.width as f64],
        y: [device.rows.start as f64, device.rows.width as f64],
    };
    [0, 1].map(|op| {
        let used = device.cells.iter().filter(|cell| counts(cell)[op] > 0);
        let cells = used.map(|cell| [cell.column, cell.row, counts(cell)[op]]);
        Series::cells(OPERATIONS[op], grid, cells.collect())
    })
}

pub(crate) fn map(heat: &HeatMap, catalog: &Catalog) -> Chart {
    let devices = &heat.devices;
    let offset = Axis::linear("Offset", Unit::Bytes);
    let mut chart = Chart::new("Where and when", Kind::Heat, time_axis(heat), offset).note(
        "Requests by the offset at which they start. A level band is data in constant use, and \
             a slope is a scan.",
    );
    let (mut names, mut cells) = (Vec::new(), 0);
    for device in devices.iter().take(MOST_DEVICES) {
        if cells >= ENOUGH_CELLS {
            break;
        }
        cells += device
            .cells
            .iter()
            .flat_map(counts)
            .filter(|n| *n > 0)
            .count();
        let mut name = catalog
            .device(device.device)
            .map_or("", |d| &d.name)
            .to_owned();
        if name.is_empty() || names.contains(&name) {
            name += &format!(" #{}", device.device.0);
        }
        chart = chart.with(series(heat, device).map(|series| series.under(Some(&name))));
        names.push(name);
    }
    if names.len() < devices.len() {
        let (shown, all) = (names.len(), Grouped(devices.len() as u64));
        chart = chart.note(format_args!(
            "Thinned: only the busiest {shown} of {all} devices are shown; {} picks others.",
            Setting::Device
        ));
    }
    chart.choosing("Device", names.first().map_or("", String::as_str))
}

/// The reads and the writes of each window.
fn totals(heat: &HeatMap) -> Vec<[u64; 2]> {
    let mut columns = vec![[0; 2]; heat.columns.count as usize];
    for cell in heat.devices.iter().flat_map(|device| &device.cells) {
        let column = &mut columns[cell.column as usize];
        *column = [column[0] + cell.reads, column[1] + cell.writes];
    }
    columns
}

/// When the trace reads and writes most, in a sentence.
pub(crate) fn busiest_time(heat: &HeatMap) -> Option<String> {
    let totals: Vec<u64> = totals(heat).iter().map(|[r, w]| r + w).collect();
    let most = *totals.iter().max().filter(|_| heat.is_timed)?;
    let window = totals.iter().position(|total| *total == most)?;
    let mean = totals.iter().sum::<u64>() as f64 / totals.len() as f64;
    (totals.len() > 1 && most > 0).then(|| {
        format!(
            "The busiest time is the {} from {} on, with {} reads and writes, or {:.1} times the mean.",
            window_length(heat),
            Nanos(window_start(heat, window) as u64),
            Grouped(most),
            most as f64 / mean
        )
    })
}

/// Reads and writes in each window, if the windows are of time.
pub(crate) fn load(heat: &HeatMap) -> Chart {
    let columns = totals(heat);
    let used = (0..2).filter(|op| columns.iter().any(|counts| counts[*op] > 0));
    let points = |count: &dyn Fn(&[u64; 2]) -> u64| -> Vec<_> {
        let point = |(window, counts)| (window_start(heat, window), count(counts) as f64);
        columns.iter().enumerate().map(point).collect()
    };
    let mut series: Vec<_> = used
        .map(|op| Series::operation(OPERATIONS[op], points(&|counts| counts[op])))
        .collect();
    if series.len() > 1 {
        series.push(Series::context("total", points(&|[r, w]| r + w)));
    }
    let requests = Axis::linear(
        format_args!("Requests in {}", window_length(heat)),
        Unit::Count,
    );
    let chart = Chart::lines("Load over time", time_axis(heat), requests)
        .note("Reads and writes, on all devices together.");
    if heat.is_timed {
        chart.with(series)
    } else {
        chart.otherwise("every request has the same time")
    }
}
