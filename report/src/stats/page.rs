//! A profile's page.

use blklab_analysis::Profile;
use blklab_base::{Bytes, Grouped, Nanos};
use blklab_run::Stats;

use super::text;
use crate::front_end::FrontEnd;
use crate::html::chart::{Chart, Series};
use crate::html::heat;
use crate::html::page::Page;
use crate::html::workload::{add_workload, lru, sizes};
use crate::provenance;
use crate::table::percent;

pub(super) fn render(stats: &Stats, front_end: &dyn FrontEnd) -> String {
    let profile = &stats.profile;
    let mut page = provenance::page(&stats.provenance, "Workload profile", front_end);
    conclude(&mut page, profile);
    let busiest_time = stats.workload.as_ref();
    let busiest_time = busiest_time.and_then(|workload| heat::busiest_time(&workload.heat));
    for sentence in busiest_time.into_iter().chain(hottest_region(profile)) {
        page.conclude(sentence);
    }
    page.warn(front_end.spell_all(&stats.warnings));
    if profile.lost > 0 {
        let (lost, causes) = (
            Grouped(profile.lost),
            text::named_counts(&profile.lost_by_cause),
        );
        page.warn([format!(
            "the recorder lost {lost} I/Os ({causes}), which this leaves out"
        )]);
    }
    let traffic = &profile.traffic;
    page.fact("Requests", Grouped(traffic.requests));
    page.fact("Lost", Grouped(profile.lost));
    if profile.duration_ns > Nanos::ZERO {
        page.fact("Duration", profile.duration_ns);
    }
    page.fact("Footprint", text::footprint(profile));
    page.fact("Read", traffic.bytes_read);
    page.fact("Written", traffic.bytes_written);
    for (name, value) in text::summary(stats) {
        if !matches!(name, "requests" | "lost") {
            page.about(format_args!("{name}: {value}"));
        }
    }

    let points = lru_hits(profile).map(|(size, hits)| {
        let misses = profile.block_accesses - hits;
        (size.0 as f64, misses as f64 / profile.block_accesses as f64)
    });
    let how = profile.block_sample_rate.map_or("exactly", |_| "estimated");
    page.chart(
        Chart::miss_ratios("Miss ratio")
            .note(format_args!(
                "Of an LRU cache that starts empty, {how}, at each power of two."
            ))
            .with([Series::policy("lru", points)])
            .with(stats.workload.iter().flat_map(lru))
            .otherwise("no block is accessed twice, so every access misses at any size"),
    );
    page.chart(sizes(profile));
    if let Some(workload) = &stats.workload {
        add_workload(&mut page, workload);
    }
    for (title, table) in text::tables(profile) {
        page.table(&table.titled(title));
    }
    page.finish()
}

/// The hits of an LRU cache at each power of two, from the least in which there are any to the
/// least that has them all.
fn lru_hits(profile: &Profile) -> impl Iterator<Item = (Bytes, u64)> {
    let distances = profile.reuse.distance_bytes.as_ref();
    let buckets = distances.map_or(&[][..], |distances| &distances.buckets);
    let ends = buckets.first().zip(buckets.last());
    let is_within = move |size: &u64| ends.is_some_and(|(a, z)| (a.up_to..=z.up_to).contains(size));
    (0..u64::BITS)
        .map(|power| 1 << power)
        .filter(is_within)
        .map(|size| {
            let within = buckets.iter().take_while(|bucket| bucket.up_to <= size);
            (Bytes(size), within.map(|bucket| bucket.count).sum())
        })
}

fn hottest_region(profile: &Profile) -> Option<String> {
    let hottest = profile.regions.first()?;
    let device = match profile.devices.len() {
        1 => String::new(),
        _ => format!(" of device {}", hottest.device),
    };
    Some(format!(
        "The hottest region is the {} at offset {}{device}, with {} of the requests.",
        hottest.length,
        hottest.offset,
        percent(hottest.traffic.requests, profile.traffic.requests)
    ))
}

fn conclude(page: &mut Page<'_>, profile: &Profile) {
    let (traffic, accesses, reused) = (
        &profile.traffic,
        profile.block_accesses,
        profile.reuse.reused,
    );
    if accesses == 0 {
        return page.conclude("The trace reads and writes nothing.");
    }
    page.conclude(format_args!(
        "{} of the requests are reads and {} are writes, over a footprint of {}.",
        percent(traffic.reads, traffic.requests),
        percent(traffic.writes, traffic.requests),
        text::footprint(profile)
    ));
    let Some((size, hits)) = lru_hits(profile).find(|(_, hits)| *hits >= reused - reused / 10)
    else {
        return page.conclude("No block is accessed twice, so only prefetching could give hits.");
    };
    page.conclude(format_args!(
        "{} of block accesses return to a block, which is the most that a cache can hit without \
         prefetching. An LRU cache of {size} hits {}.",
        percent(reused, accesses),
        percent(hits, accesses)
    ));
}
