//! The mechanical disk. Addresses here are sector numbers.

mod arm;
mod buffer;
mod drive;
mod geometry;
mod positions;
mod ride;
mod spec;
mod write_cache;

pub(crate) use drive::Mechanical;
pub(crate) use spec::MechanicalSpec;

/// Sectors from `start` up to, but not including, `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Run {
    start: u64,
    end: u64,
}

impl Run {
    fn len(self) -> u64 {
        self.end - self.start
    }

    fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

/// Writing needs the head to settle for longer than reading does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Access {
    Read,
    Write,
}
