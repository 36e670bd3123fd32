//! What is written into each sector, so that a read can tell whose data it got.

use blklab_base::BlockId;

pub(super) const SECTOR: usize = 512;

/// A write's rank among all writes, from 1.
pub(super) type Version = u64;

/// What a sector holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Content {
    /// What this write put in this sector.
    Stamp(BlockId, Version),
    Zeros,
    /// A stamp that has been partly overwritten.
    Torn,
    /// Nothing that this run wrote.
    #[default]
    Foreign,
}

/// Stamps carry a number that is new for each run, so that an earlier run's are never mistaken.
#[derive(Clone, Copy)]
pub(super) struct Stamper {
    run: u64,
}

impl Stamper {
    pub(super) fn new() -> Self {
        use std::hash::{BuildHasher, RandomState};
        Self {
            run: RandomState::new().hash_one(0u8) | 1,
        }
    }

    /// Fills `words` with the run, the sector and the version, and then noise that a compressing
    /// disk cannot shrink.
    #[inline]
    fn stamp(self, sector: BlockId, version: Version, words: &mut [[u8; 8]]) {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let (label, noise) = words.split_at_mut(3);
        label.copy_from_slice(&[self.run, sector.key(), version].map(u64::to_le_bytes));
        let mut state = self.run ^ sector.key().wrapping_mul(ODD) ^ version.rotate_left(32);
        for word in noise {
            state = state.wrapping_add(ODD);
            *word = (state ^ state >> 31).wrapping_mul(ODD).to_le_bytes();
        }
    }

    pub(super) fn write(self, content: Content, bytes: &mut [u8]) {
        match content {
            Content::Stamp(sector, version) => self.stamp(sector, version, bytes.as_chunks_mut().0),
            Content::Zeros => bytes.fill(0),
            Content::Torn | Content::Foreign => bytes.fill(0xa4),
        }
    }

    pub(super) fn read(self, bytes: &[u8]) -> Content {
        let words = bytes.as_chunks::<8>().0;
        let word = |position: usize| words.get(position).map_or(0, |w| u64::from_le_bytes(*w));
        if word(0) != self.run {
            return if bytes.iter().all(|byte| *byte == 0) {
                Content::Zeros
            } else {
                Content::Foreign
            };
        }
        let (sector, version) = (BlockId::from_key(word(1)), word(2));
        let mut expected = [[0; 8]; SECTOR / 8];
        self.stamp(sector, version, &mut expected);
        if expected.starts_with(words) {
            Content::Stamp(sector, version)
        } else {
            Content::Torn
        }
    }
}

/// Whether the 512 bytes of `sector` are a whole stamp from any run, and so nobody's data.
pub fn is_stamped(sector: &[u8]) -> bool {
    let run = sector.first_chunk().map_or(0, |w| u64::from_le_bytes(*w));
    sector.len() == SECTOR
        && run & 1 == 1
        && matches!(Stamper { run }.read(sector), Content::Stamp(..))
}

/// Fills whole sectors with stamps that no replay takes for its own.
pub fn fill_with_stamps(bytes: &mut [u8]) {
    let stamper = Stamper::new();
    for (key, sector) in (0..).zip(bytes.chunks_mut(SECTOR)) {
        stamper.write(Content::Stamp(BlockId::from_key(key), 0), sector);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_stay_as_earlier_releases_left_them_on_disks() {
        let mut bytes = [0; SECTOR];
        Stamper { run: 5 }.write(Content::Stamp(BlockId::from_key(7), 3), &mut bytes);
        let words: Vec<_> = bytes
            .as_chunks()
            .0
            .iter()
            .map(|word| u64::from_le_bytes(*word))
            .collect();
        assert_eq!(words[..4], [5, 7, 3, 0x3233_fd54_1d9c_2416]);
        assert_eq!(words[63], 0x8b11_fdca_c736_5576);
    }

    #[test]
    fn a_stamp_is_recognised_only_whole_and_only_by_its_own_run() {
        let (stamper, stamp) = (Stamper::new(), Content::Stamp(BlockId::from_key(7), 3));
        let mut bytes = [0; SECTOR];
        assert_eq!(stamper.read(&bytes), Content::Zeros);
        stamper.write(stamp, &mut bytes);
        assert_eq!(stamper.read(&bytes), stamp);
        assert_eq!(Stamper::new().read(&bytes), Content::Foreign);
        bytes[SECTOR - 1] ^= 1;
        assert_eq!(stamper.read(&bytes), Content::Torn);
    }
}
