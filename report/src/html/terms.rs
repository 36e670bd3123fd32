//! What the tables' headings mean, for those that a newcomer could not guess.

const TERMS: &[(&str, &str)] = &[
    ("hits", "the share of block accesses that the cache served"),
    ("p50", "half are at or below this"),
    ("p99", "99 in 100 are at or below this"),
    ("stall", "the sum of all requests' waits"),
    ("drain", "the time to write what only the cache holds"),
    ("moved", "the bytes read from the disk and written to it"),
    ("vs none", "the waits and the drain, against no cache"),
    (
        "volatile",
        "whether a crash loses what only the cache holds",
    ),
    ("peak dirty", "the most that only the cache held"),
    (
        "most dirty",
        "the most that only the cache held; losing any of it can ruin the volume",
    ),
    ("oldest", "the longest that only the cache held a block"),
    (
        "Wwc",
        "disk writes with the cache, for each write of the trace",
    ),
    (
        "Rwc",
        "the share of the trace's reads that still need the disk",
    ),
    ("blocks/purge", "the blocks written back together"),
    ("piggybacked", "the share of disk reads that writes rode on"),
    (
        "overwritten",
        "the share of written blocks that were still dirty",
    ),
    ("stalled", "the share of requests that found the disk busy"),
    ("read queue", "a disk read's mean wait for its turn"),
    (
        "behind writes",
        "the part of that in which the disk was writing",
    ),
    ("disk work", "the sum of the disk's service times"),
    ("Wwc range", "the worst device's Wwc less the best's"),
    (
        "Wwc diff. square",
        "the sum of the devices' squared differences from the overall Wwc",
    ),
    (
        "late",
        "prefetched, but still on its way when it was wanted",
    ),
    ("killed", "a prefetch that was cancelled"),
    ("headroom", "how many times today's load it can take"),
];

/// The terms in `headings`, each once, with their meanings. `read p99` has the term `p99`.
pub(super) fn used_in(headings: &[String]) -> impl Iterator<Item = (&'static str, &'static str)> {
    let is_used = |term: &str| {
        let mut headings = headings.iter();
        headings.any(|heading| heading == term || heading.ends_with(&format!(" {term}")))
    };
    TERMS.iter().copied().filter(move |(term, _)| is_used(term))
}
