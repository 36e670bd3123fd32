//! Which addresses a thinned trace keeps, and where it puts them.
//!
//! The idea is that of Waldspurger and others, "Cache Modeling and Optimization using Miniature
//! Simulations", ATC 2017: all the requests to one block in N, for a cache N times smaller. Disks
//! and real caches also care for neighbours, and a few addresses may have most of the requests. So
//! there are three rules:
//!
//! - Of each N neighbouring *units*, one is kept. A unit is up to 1 MiB, and smaller where the trace
//!   is busy, so that no one choice matters. Small units are packed together again, which keeps
//!   dense data dense.
//! - In a stream the unit is one request, so a scan or a journal stays sequential, and stays mixed
//!   with the other requests as it was.
//! - The few *hot* addresses keep one request in N, and one of them stands in for several.

use blklab_base::{Bytes, DeviceId, Extent};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::summary::regions::{Load, Popular, Region, Regions, address_hash};

/// Regions are classed at this size, 4 MiB, unless the summary's are larger.
const REGION_SHIFT: u32 = 22;
/// Units are packed into pieces of 64 KiB to 1 MiB, or in a stream, of 64 MiB.
const PIECE_SHIFTS: [u32; 2] = [16, 20];
const STREAM_PIECE_SHIFT: u32 = 26;
const SMALLEST_UNIT_SHIFT: u32 = 12;
/// With fewer pieces, a drive's own buffer would hold much of the sample.
const FEWEST_PIECES: u64 = 128;
/// No unit or address should have more than one part in so many of the sample.
const FEWEST_CHOICES: u64 = 512;
/// An address with fewer requests is never hot.
const LEAST_HOT: u64 = 32;
/// How many hot addresses are kept, unless one in N is more. Each costs a miss that the trace did
/// not have, and too few would never move a disk's arm.
const STAND_INS: [u64; 2] = [16, 256];
/// A hot address comes back within about so many times its mean interval.
const LONGEST_WAIT: u64 = 4;
const MOST_REACH: u64 = 8;
/// A request weighs as much as so many bytes.
const BYTES_PER_REQUEST: u64 = 16 << 10;

/// How the addresses of one region are thinned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    unit_shift: u32,
    piece_shift: u32,
}

impl Rule {
    pub(super) fn is_stream(self) -> bool {
        self.piece_shift == STREAM_PIECE_SHIFT
    }

    pub(super) fn unit(self) -> u64 {
        1 << self.unit_shift
    }
}

#[derive(Debug)]
pub(super) struct Miniature {
    pub(super) factor: u64,
    region_shift: u32,
    /// The rule of most regions, and those of the rest.
    usual: Rule,
    rules: FxHashMap<Region, Rule>,
    /// For each hot address, the place of its stand-in.
    hot: FxHashMap<(DeviceId, Bytes), usize>,
    pub(super) stand_ins: Vec<Bytes>,
    /// The hot extents, and their stand-ins, that are far from other data.
    apart: [Vec<Extent>; 2],
    /// A cache must be about so many times the size of the hot addresses to keep them, since other
    /// requests come between theirs.
    pub(super) hot_reach: u64,
}

fn weight(requests: u64, bytes: Bytes) -> u64 {
    requests + bytes.0 / BYTES_PER_REQUEST
}

fn is_stream(load: &Load) -> bool {
    load.streamed * 2 > load.requests()
}

impl Miniature {
    pub(super) fn new(regions: &Regions, factor: u64) -> Self {
        let (region_shift, mut loads) = regions.loads_at(REGION_SHIFT);
        let region_of = |extent: Extent| (extent.device, extent.offset.0 >> region_shift);
        let total = regions.total();
        let least_hot = (total.requests() / factor / FEWEST_CHOICES).max(LEAST_HOT);
        let mut hot: Vec<_> = (regions.popular.iter())
            .filter(|popular| u64::from(popular.requests) >= least_hot && factor > 1)
            .filter(|popular| !is_stream(&loads[&region_of(popular.extent)]))
            .copied()
            .collect();
        let streams: FxHashSet<_> = (loads.iter())
            .filter_map(|(region, load)| is_stream(load).then_some(*region))
            .collect();
        // From here on, only the sum of a load's reads and writes counts.
        for popular in &hot {
            let load = loads.entry(region_of(popular.extent)).or_default();
            let requests = u64::from(popular.requests);
            (load.reads, load.writes) = (load.requests().saturating_sub(requests), 0);
            load.bytes = load.bytes.saturating_sub(popular.extent.length * requests);
        }

        let pieces = |shift: u32| {
            let scattered = loads.iter().filter(|(at, _)| !streams.contains(at));
            let touched = |load: &Load| load.requests().min(1 << (region_shift - shift));
            scattered.map(|(_, load)| touched(load)).sum::<u64>() / factor
        };
        let [least, most] = PIECE_SHIFTS;
        let piece_shift = (least..=most)
            .rfind(|shift| pieces(*shift) >= FEWEST_PIECES)
            .unwrap_or(least);
        let heaviest = (weight(total.requests(), total.bytes) / factor / FEWEST_CHOICES).max(1);
        let rule = |region: &Region, load: &Load| {
            let length = (load.bytes.0 / load.requests().max(1)).max(1).ilog2();
            let length = length.clamp(SMALLEST_UNIT_SHIFT, STREAM_PIECE_SHIFT);
            if streams.contains(region) {
                return Rule {
                    unit_shift: length,
                    piece_shift: STREAM_PIECE_SHIFT,
                };
            }
            let parts = weight(load.requests(), load.bytes).div_ceil(heaviest);
            let fitting = region_shift.saturating_sub(parts.next_power_of_two().ilog2());
            Rule {
                unit_shift: fitting.max(length).min(piece_shift),
                piece_shift,
            }
        };
        let hot_bytes: Bytes = hot
            .iter()
            .map(|p| p.extent.length * p.requests.into())
            .sum();
        let others = total
            .bytes
            .saturating_sub(hot_bytes)
            .0
            .min(u64::MAX / LONGEST_WAIT);
        let rules = loads.iter().map(|(at, load)| (*at, rule(at, load)));
        let mut miniature = Self {
            factor,
            region_shift,
            usual: Rule {
                unit_shift: piece_shift,
                piece_shift,
            },
            rules: rules
                .filter(|(_, rule)| rule.is_stream() || rule.unit_shift < piece_shift)
                .collect(),
            hot: FxHashMap::default(),
            stand_ins: Vec::new(),
            apart: Default::default(),
            hot_reach: (1 + (LONGEST_WAIT * others).div_ceil(hot_bytes.0.max(1))).min(MOST_REACH),
        };
        let kept = (pieces(piece_shift) / 4).clamp(STAND_INS[0], STAND_INS[1]);
        let is_among_data =
            |extent| loads[&region_of(extent)].requests() >= 4 << (region_shift - piece_shift);
        miniature.choose_stand_ins(&mut hot, kept, is_among_data);
        miniature
    }

    /// Has about `kept` of the `hot` addresses stand for all, each for some that are like it.
    fn choose_stand_ins(
        &mut self,
        hot: &mut [Popular],
        kept: u64,
        is_among_data: impl Fn(Extent) -> bool,
    ) {
        let class = |popular: &Popular| {
            let is_written = popular.writes > popular.requests / 8;
            let heat = popular.requests.ilog2() / 2;
            (popular.extent.device.index(), is_written, heat)
        };
        hot.sort_unstable_by_key(|popular| (class(popular), popular.extent.offset));
        let each = (hot.len() as u64 / kept).clamp(1, self.factor) as usize;
        let classes = hot.chunk_by(|a, b| class(a) == class(b));
        for alike in classes.flat_map(|class| class.chunks(each)) {
            let mut stand_in = alike[alike.len() / 2].extent;
            if is_among_data(stand_in) {
                // There it shares a cache's chunks with the data that is kept, as it did in the trace.
                let rule = self.rule(stand_in.device, stand_in.offset);
                stand_in.offset = self.place(stand_in.device, stand_in.offset, rule).0;
            } else {
                self.apart[0].extend(alike.iter().map(|popular| popular.extent));
                self.apart[1].push(stand_in);
            }
            let address = |popular: &Popular| (popular.extent.device, popular.extent.offset);
            let place = self.stand_ins.len();
            self.hot.extend(alike.iter().map(|p| (address(p), place)));
            self.stand_ins.push(stand_in.offset);
        }
    }

    /// The place of the stand-in for a hot address.
    #[inline]
    pub(super) fn stand_in(&self, device: DeviceId, offset: Bytes) -> Option<usize> {
        self.hot.get(&(device, offset)).copied()
    }

    #[inline]
    pub(super) fn rule(&self, device: DeviceId, offset: Bytes) -> Rule {
        let rule = self.rules.get(&(device, offset.0 >> self.region_shift));
        rule.copied().unwrap_or(self.usual)
    }

    /// Where an address goes in the sample, and whether it is the one that is kept there.
    #[inline]
    pub(super) fn place(&self, device: DeviceId, offset: Bytes, rule: Rule) -> (Bytes, bool) {
        let (unit, within) = (offset.0 >> rule.unit_shift, offset.0 & (rule.unit() - 1));
        let group = unit / self.factor;
        let chosen = group * self.factor + self.one_of(address_hash(device, !group));
        let packing = rule.piece_shift - rule.unit_shift;
        let placed = match packing {
            0 => chosen.min(unit),
            _ => (((group >> packing) * self.factor) << packing) + (group & ((1 << packing) - 1)),
        };
        (Bytes((placed << rule.unit_shift) + within), unit == chosen)
    }

    /// A number below the factor.
    #[inline]
    pub(super) fn one_of(&self, hash: u64) -> u64 {
        ((u128::from(hash) * u128::from(self.factor)) >> 64) as u64
    }

    /// The longest aligned stretch of addresses that the sample keeps as dense as it was.
    pub(super) fn piece(&self) -> Bytes {
        Bytes(1 << self.usual.piece_shift)
    }

    /// The space that the hot addresses take in a cache that allocates by `unit`: in the trace, and
    /// in the sample. It shrinks by less than the factor.
    pub(super) fn hot_space(&self, unit: Bytes) -> [Bytes; 2] {
        let unit = unit.0.max(1);
        self.apart.each_ref().map(|extents| {
            let units = extents.iter().flat_map(|extent| {
                let units = extent.offset.0 / unit..extent.end().0.div_ceil(unit);
                units.take(1 << 10).map(|number| (extent.device, number))
            });
            Bytes(unit) * units.collect::<FxHashSet<_>>().len() as u64
        })
    }
}
