//! What makes dm-cache and dm-writecache themselves. A chunk has 16 blocks.

use blklab_base::{Bytes, Flags, Op};

use crate::support::*;
use crate::write_behind::{drain, oldest, r, timed, w, writes};

#[test]
fn dm_cache_promotes_a_whole_chunk_once_its_region_is_hot() {
    // The first miss enters the hotspot queue, whose first tick lifts it to the top levels. The
    // second is read from the origin, and then so is its chunk.
    let trace = [r(0, 0, 1), r(100, 1, 1), r(200, 9, 1)];
    let measures = timed(&trace, "dm-cache", 1_024);
    assert_eq!((measures.block_misses, stall(&measures)), (2, ms(22)));
    assert_eq!(traffic(&measures).disk_bytes_read, Bytes(18 * BLOCK));
    assert_eq!(
        timed(&trace, "dm-cache:mode=passthrough", 1_024).block_misses,
        3
    );
}

#[test]
fn dm_cache_ignores_blocks_that_are_read_once() {
    let trace: Vec<_> = (0..500).map(|step| r(step * 20, step * 1_000, 1)).collect();
    let measures = timed(&trace, "dm-cache", 1_024);
    assert_eq!(traffic(&measures).cache_bytes_written, Bytes::ZERO);
}

#[test]
fn dm_cache_takes_a_write_of_a_whole_chunk_at_once_in_writeback_mode() {
    let trace = [w(0, 0, 16), w(100, 1_000, 1)];
    assert_eq!(stall(&timed(&trace, "dm-cache", 64)), ms(11));
    assert_eq!(
        stall(&timed(&trace, "dm-cache:mode=writethrough", 64)),
        ms(26 + 11)
    );
}

#[test]
fn dm_cache_writes_through_to_a_chunk_that_it_holds() {
    let trace = [r(0, 0, 1), r(100, 1, 1), w(200, 5, 1), r(300, 5, 1)];
    for (mode, waits) in [("writeback", 2), ("writethrough", 3)] {
        let measures = timed(&trace, &format!("dm-cache:mode={mode}"), 1_024);
        assert_eq!(
            (measures.block_misses, stall(&measures)),
            (2, ms(11 * waits))
        );
    }
}

#[test]
fn dm_cache_cleans_only_once_the_origin_has_been_idle_for_a_second() {
    let misses = (1..=9).map(|step| r(step * 500, step * 1_000, 1));
    let trace: Vec<_> = [w(0, 0, 16)]
        .into_iter()
        .chain(misses)
        .chain([r(9_000, 0, 1)])
        .collect();
    // The last miss is at 4.5 s, and the target looks each second.
    assert_eq!(oldest(&timed(&trace, "dm-cache", 64)), ms(6_026));
}

#[test]
fn a_full_dm_cache_demotes_on_one_miss_and_promotes_on_the_next() {
    let again = (0..30).map(|step| r(5_000 + step * 20, 1_000, 1));
    let trace: Vec<_> = [w(0, 0, 16)].into_iter().chain(again).collect();
    // The first miss enters the hotspot queue, and twelve more lift it four levels each, to the bar
    // of 48. The last of those demotes the only chunk, which is clean by then. One more promotes,
    // and another comes during the copy.
    assert_eq!(timed(&trace, "dm-cache", 16).read_block_misses, 1 + 12 + 2);
}

#[test]
fn a_chunk_on_its_way_in_is_a_miss_for_a_read_and_a_hit_for_a_write() {
    // The second miss takes until 111 ms, and the copy until 137 ms.
    let misses = |early| {
        let trace = [r(0, 0, 1), r(100, 1, 1), early, r(200, 9, 1)];
        timed(&trace, "dm-cache", 1_024).block_misses
    };
    assert_eq!((misses(r(120, 9, 1)), misses(w(120, 9, 1))), (3, 2));
}

#[test]
fn a_copy_starts_only_when_its_miss_has_ended() {
    // So the third read waits 6 ms for the second, and not for the copy.
    let trace = [r(0, 0, 1), r(100, 1, 1), r(105, 9_000, 1)];
    assert_eq!(stall(&timed(&trace, "dm-cache", 1_024)), ms(11 + 11 + 17));
}

#[test]
fn a_request_cannot_take_the_place_that_it_had_demoted() {
    // Each has one block in a chunk and two in the next. The twelfth lifts their region to the bar
    // and demotes. The thirteenth promotes its first chunk, which gives the last one hit.
    let again = (0..14).map(|step| r(5_000 + step * 60, 1_007, 3));
    let trace: Vec<_> = [w(0, 0, 16)].into_iter().chain(again).collect();
    assert_eq!(timed(&trace, "dm-cache", 16).read_block_misses, 14 * 3 - 1);
}

#[test]
fn misses_that_overlap_lift_their_region_once() {
    // So it takes twelve pairs to reach the bar. The last demotes and then promotes.
    let pairs = (0..14).flat_map(|step| [0, 1].map(|lag| r(5_000 + step * 60 + lag, 1_000, 1)));
    let trace: Vec<_> = [w(0, 0, 16)].into_iter().chain(pairs).collect();
    assert_eq!(timed(&trace, "dm-cache", 16).read_block_misses, 12 * 2);
}

#[test]
fn dm_cache_writes_back_a_whole_chunk_for_one_dirty_block() {
    let trace = [r(0, 0, 1), r(100, 1, 1), w(200, 5, 1)];
    let measures = timed(&trace, "dm-cache", 1_024);
    assert_eq!(
        (writes(&measures), traffic(&measures).dirty_bytes_max),
        ((1, 16), Bytes(BLOCK))
    );
}

#[test]
fn the_first_piece_carries_the_tick_even_if_it_hits() {
    // Pairs that overlap, as above. Chunk 62 is cached, and the misses are in chunk 63. If each
    // request starts with a hit, both of a pair lift the region, so six pairs reach the bar and
    // not twelve.
    let misses = |first: u64| {
        let request = |time| r(time, first, 1_009 - first);
        let pairs = (0..14).flat_map(|step| [0, 1].map(|lag| request(5_000 + step * 60 + lag)));
        let trace: Vec<_> = [w(0, 992, 16)].into_iter().chain(pairs).collect();
        timed(&trace, "dm-cache", 32).read_block_misses
    };
    assert_eq!((misses(1_007), misses(1_008)), (12, 24));
}

#[test]
fn a_fua_write_keeps_dm_cache_from_cleaning_even_if_it_hits() {
    // The last is at 4.5 s. Without FUA, no chunk stays dirty for longer than the first second.
    for (flags, start) in [(Flags::FUA, 6_000), (Flags::empty(), 1_000)] {
        let mut hits: Vec<_> = (1..=5).map(|step| w(step * 900, 0, 1)).collect();
        hits.iter_mut().for_each(|write| write.flags = flags);
        let trace = [&[w(0, 0, 16)], &hits[..], &[r(9_000, 0, 1)]].concat();
        assert_eq!(oldest(&timed(&trace, "dm-cache", 64)), ms(start + 26));
    }
}

#[test]
fn the_idle_second_starts_when_the_origin_has_finished() {
    // The miss ends at 1,006 ms, so the look at 2 s is too early.
    let trace = [w(0, 0, 16), r(995, 1_000, 1), r(9_000, 0, 1)];
    assert_eq!(oldest(&timed(&trace, "dm-cache", 64)), ms(3_026));
}

#[test]
fn a_write_waits_for_the_copy_of_its_chunk() {
    // In from 111 ms to 137 ms, and out from 1,000 ms to 1,026 ms.
    let promoting = [r(0, 0, 1), r(100, 1, 1), w(120, 9, 1)];
    assert_eq!(stall(&timed(&promoting, "dm-cache", 1_024)), ms(22 + 17));
    let cleaning = [w(0, 0, 16), w(1_010, 9, 1)];
    assert_eq!(stall(&timed(&cleaning, "dm-cache", 1_024)), ms(16));
}

#[test]
fn a_discard_leaves_dm_caches_chunks_where_they_are() {
    let trace = [w(0, 0, 16), at(100, Op::Discard, 0, 16), r(200, 0, 16)];
    let measures = timed(&trace, "dm-cache", 64);
    let discards = traffic(&measures).disk_discards;
    assert_eq!((measures.read_block_misses, discards), (0, 1));
}

#[test]
fn dm_cache_has_at_most_4096_migrations() {
    // Once a miss has been foreseen, every miss promotes. That one's copy has ended by 1 s.
    let burst = (1..=5_000).map(|step| r(900, step * 16, 1));
    let trace: Vec<_> = [r(0, 0, 1), r(100, 1, 1)]
        .into_iter()
        .chain(burst)
        .collect();
    let written = traffic(&timed(&trace, "dm-cache", 100_000)).cache_bytes_written;
    assert_eq!(written, Bytes((1 + 4_096) * 16 * BLOCK));
}

#[test]
fn dm_writecache_spends_a_block_in_257_on_metadata() {
    let policy = "dm-writecache:high_watermark=100:low_watermark=100";
    let measures = timed(&[w(0, 0, 600)], policy, 514);
    assert_eq!(traffic(&measures).cache_bytes_written, Bytes(512 * BLOCK));
}

#[test]
fn dm_writecache_never_caches_a_read() {
    let trace = [w(0, 0, 1), r(100, 0, 2), r(200, 0, 2)];
    let measures = timed(&trace, "dm-writecache", 100);
    assert_eq!((measures.read_block_misses, stall(&measures)), (2, ms(22)));
}

#[test]
fn dm_writecache_frees_its_oldest_blocks_between_the_watermarks() {
    let mut trace: Vec<_> = (0..50).map(|step| w(step, step * 2, 1)).collect();
    // The overwrite does not save block 0, and the six oldest go.
    trace.insert(49, w(48, 0, 1));
    trace.extend([r(1_000, 0, 1), r(1_100, 10, 1), r(1_200, 12, 1)]);
    let measures = timed(&trace, "dm-writecache", 100);
    assert_eq!(
        (measures.read_block_misses, drain(&measures)),
        (2, ms(44 * 11))
    );
}

#[test]
fn a_full_dm_writecache_goes_around_on_ssd_and_waits_on_persistent_memory() {
    let trace = [w(0, 0, 2), w(1, 10, 1), r(100, 10, 1)];
    let marks = "high_watermark=100:low_watermark=100";
    // Both blocks are being written until 12 ms.
    let ssd = timed(&trace, &format!("dm-writecache:{marks}"), 2);
    assert_eq!(stall(&ssd), ms(22 + 11));
    let memory = timed(&trace, &format!("dm-writecache:type=p:{marks}"), 2);
    assert_eq!(stall(&memory), ms(11));
}

#[test]
fn dm_writecache_pauses_after_a_write_goes_around() {
    let mut metadata = w(100, 5, 1);
    metadata.flags = Flags::METADATA;
    let trace = [w(0, 0, 1), metadata, r(9_000, 0, 1)];
    let measures = timed(&trace, "dm-writecache:metadata_only=yes", 2);
    assert_eq!((oldest(&measures), writes(&measures)), (ms(2_911), (2, 2)));
}

#[test]
fn a_read_waits_behind_one_background_write_and_not_all() {
    // The fiftieth write, at 49 ms, sets off fifty of 11 ms each. The read is next after the first.
    let mut trace: Vec<_> = (0..50).map(|step| w(step, step * 2, 1)).collect();
    trace.push(r(50, 1_000, 1));
    let measures = timed(&trace, "dm-writecache:low_watermark=0", 100);
    assert_eq!((stall(&measures), writes(&measures)), (ms(21), (50, 50)));
}

#[test]
fn dm_writecache_writes_back_two_passes_at_a_time() {
    // Of 500 blocks, the first 128 are being written at 5 ms. An overwrite of one of those needs a
    // new block, and is a miss.
    let misses = |block: u64| {
        let mut trace: Vec<_> = (0..500).map(|step| w(0, step * 2, 1)).collect();
        trace.push(w(5, block * 2, 1));
        timed(&trace, "dm-writecache:low_watermark=0", 1_003).block_misses
    };
    assert_eq!((misses(127), misses(128)), (501, 500));
}

#[test]
fn dm_writecache_allocates_from_a_writes_first_uncached_block_on() {
    // Blocks 0, 1 and 3 are cached. A write of 0 to 3 hits the first two.
    let trace = [w(0, 0, 2), w(1, 3, 1), w(2, 0, 4)];
    let misses = |policy| timed(&trace, policy, 100).block_misses;
    assert_eq!(misses("dm-writecache"), 3 + 2);
    assert_eq!(misses("dm-writecache:type=p"), 3 + 1);
    // Block 3 is now next to block 2 in the cache, so the two are written back together.
    let marks = "dm-writecache:high_watermark=4:low_watermark=0";
    assert_eq!(writes(&timed(&trace, marks, 100)), (2, 4));
}

#[test]
fn dm_cache_sends_each_chunk_alone_unless_they_are_merged() {
    let trace = [r(0, 8, 32)];
    for (merge, commands) in [("yes", 1), ("no", 3)] {
        let measures = timed(&trace, &format!("dm-cache:merge={merge}"), 1_024);
        assert_eq!(
            (traffic(&measures).disk_reads, stall(&measures)),
            (commands, ms(10 * commands + 32))
        );
    }
}

#[test]
fn a_piece_that_waits_for_a_copy_holds_up_no_other() {
    // The write spans chunk 0, which is being copied in, and chunk 1.
    let trace = [r(0, 0, 1), r(100, 1, 1), w(120, 15, 2)];
    let measures = timed(&trace, "dm-cache:mode=writethrough", 1_024);
    assert_eq!(writes(&measures), (2, 2));
}
