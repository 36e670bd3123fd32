//! Bounds that keep bad input from costing unbounded time or memory. docs/traces.md lists them.

use blklab_base::{Bytes, Grouped, MAX_ADDRESS, Setting};

use crate::Request;

/// The longest line of a text trace.
pub(crate) const MAX_LINE: usize = 64 << 10;
/// The most lines in a row without a field: twice the rows of a spreadsheet.
pub(crate) const MAX_EMPTY_LINES: u32 = 1 << 21;
/// Decompression may give this many times the bytes that it was given, and an allowance more.
/// Recorded traces stay under 50, and a synthetic loop reaches 150.
pub(crate) const MAX_EXPANSION: u64 = 500;
pub(crate) const EXPANSION_ALLOWANCE: Bytes = Bytes::mib(256);
/// The memory that an xz file may ask for, which is twice what `xz -9` does.
pub(crate) const MAX_XZ_MEMORY: Bytes = Bytes::mib(130);
/// The longest read or write. Linux counts a request's bytes in 32 bits.
pub(crate) const MAX_TRANSFER: Bytes = Bytes(1 << 32);
/// The requests in a batch: few enough to stay in a core's own cache.
pub(crate) const BATCH_REQUESTS: usize = 4096;

#[inline]
pub(crate) fn fits(request: &Request) -> bool {
    (request.extent().end() <= MAX_ADDRESS)
        & ((request.length <= MAX_TRANSFER) | !request.op.transfers())
}

#[inline]
pub(crate) fn check(request: &Request) -> Result<(), String> {
    if fits(request) {
        Ok(())
    } else {
        Err(excess(request))
    }
}

#[cold]
fn excess(request: &Request) -> String {
    let Request { op, length, .. } = request;
    let problem = if request.extent().end() > MAX_ADDRESS {
        format!("the request ends past {MAX_ADDRESS}, the highest address")
    } else {
        format!("a {op} of {length} is longer than the limit of {MAX_TRANSFER}")
    };
    format!("{problem}; check the units of its offset and length")
}

/// What an entry of two words takes in a hash table that is growing.
pub(crate) const TABLE_ENTRY: Bytes = Bytes(60);

/// Fails if `count` of `what`, which take so much `each`, would not fit in half of `memory`. The
/// rest is for whatever is done with the trace.
#[inline]
pub(crate) fn check_held(
    count: usize,
    each: Bytes,
    what: &str,
    memory: Option<Bytes>,
) -> Result<(), String> {
    match memory {
        Some(memory) if each * count as u64 > memory / 2 => {
            Err(too_many(count, each, what, memory))
        }
        _ => Ok(()),
    }
}

#[cold]
fn too_many(count: usize, each: Bytes, what: &str, memory: Bytes) -> String {
    let (setting, needed) = (Setting::Memory, each * 2_000_000);
    format!(
        "a {setting} of {memory} has room for only {} {what}; give {needed} for each million",
        Grouped(count as u64 - 1)
    )
}
