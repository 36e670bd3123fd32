//! Where the sectors of waiting commands are. A drive that reorders weighs each of them many times.

use blklab_base::Nanos;

use super::Access;
use super::arm::Track;
use super::spec::{Heads, MechanicalSpec};

const BITS: u32 = 9;

/// The last sector to have been looked up for each of some hashes, with its track and its mark.
#[derive(Default)]
pub(super) struct Positions(Vec<Option<(u64, Track, Nanos)>>);

impl Positions {
    /// The soonest that `heads` can be at `sector`.
    #[inline]
    pub(super) fn reach(
        &mut self,
        spec: &MechanicalSpec,
        heads: Heads,
        sector: u64,
        access: Access,
    ) -> Nanos {
        if self.0.is_empty() {
            self.0.resize(1 << BITS, None);
        }
        let key = sector * 2 + access as u64;
        let known = &mut self.0[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - BITS)) as usize];
        let (_, track, enters) = known.filter(|known| known.0 == key).unwrap_or_else(|| {
            let first = spec.geometry.locate(sector, access);
            *known.insert((key, first.track, first.enters))
        });
        let arrival = heads.free + spec.arm.travel(heads.track, track, access);
        spec.geometry.next_pass(arrival, enters)
    }
}
