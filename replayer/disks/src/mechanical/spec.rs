//! Everything that a disk file says about a mechanical disk.

use blklab_base::{Bytes, Nanos, Sectors};

use super::arm::{Arm, LONGEST, Track};
use super::geometry::{Geometry, SectorPosition};
use super::{Access, Run};
use crate::section::{Bandwidth, Checked, Section};
use crate::{Command, Span};

const MOST_SEGMENTS: u64 = 256;
const MOST_WRITE_SEGMENTS: u64 = 65_536;

/// The controller's time for a command. A hit is one that the buffer serves or takes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Overheads {
    pub(super) read_hit: Nanos,
    pub(super) read_miss: Nanos,
    pub(super) write_hit: Nanos,
    pub(super) write_miss: Nanos,
}

impl Overheads {
    fn read(file: &Section, key: &str, default: Self) -> Checked<Self> {
        let table = file.child(key, &["read-hit", "read-miss", "write-hit", "write-miss"])?;
        Ok(Self {
            read_hit: table.time("read-hit", LONGEST).or(default.read_hit)?,
            read_miss: table.time("read-miss", LONGEST).or(default.read_miss)?,
            write_hit: table.time("write-hit", LONGEST).or(default.write_hit)?,
            write_miss: table.time("write-miss", LONGEST).or(default.write_miss)?,
        })
    }
}

/// The on-disk buffer. Sizes are in sectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct BufferSpec {
    pub(super) segments: usize,
    pub(super) segment_size: u64,
    pub(super) read_ahead: u64,
    pub(super) read_ahead_on_hit: bool,
    pub(super) read_ahead_on_random: bool,
    pub(super) read_on_arrival: bool,
    pub(super) keep_reads: bool,
    pub(super) keep_writes: bool,
    /// None if the write cache is off and there is no media cache.
    pub(super) write_segments: u64,
    /// How long it takes to make a write safe in the media cache, if that stands in for the write
    /// cache. The segments then outlive a loss of power.
    pub(super) media_cache: Option<Nanos>,
    pub(super) write_segment_size: u64,
}

impl BufferSpec {
    const KEYS: &[&str] = &[
        "segments",
        "segment-size",
        "read-ahead",
        "read-ahead-on-hit",
        "read-ahead-on-random",
        "read-on-arrival",
        "keep-reads",
        "keep-writes",
        "write-segments",
        "write-segment-size",
    ];

    fn read(file: &Section) -> Checked<Self> {
        let table = file.child("buffer", Self::KEYS)?;
        let present = table.is_present();
        let segments = table.count("segments", 1..=MOST_SEGMENTS);
        let size = table.size("segment-size", Bytes::SECTOR);
        let (segments, size) = if present {
            (segments.required()?, size.required()?)
        } else {
            (0, Bytes::ZERO)
        };
        let read_ahead = table.size("read-ahead", Bytes::ZERO).or(Bytes::ZERO)?;
        if read_ahead > size {
            let problem = format!("must fit in `segment-size`, which is {size}");
            return Err(table.bad_value("read-ahead", problem));
        }
        let write_cache = file.flag("write-cache").or(false)?;
        if write_cache && !present {
            let problem = "needs a buffer; set buffer.segments and buffer.segment-size";
            return Err(file.bad_value("write-cache", problem));
        }
        let media_cache = file.time("media-cache", Nanos::secs(1)).or(Nanos::ZERO)?;
        if media_cache > Nanos::ZERO && !present {
            let problem = "needs a buffer; set buffer.segments and buffer.segment-size";
            return Err(file.bad_value("media-cache", problem));
        }
        let media_cache = Some(media_cache).filter(|time| *time > Nanos::ZERO && !write_cache);
        let write_segments = table
            .count("write-segments", 1..=MOST_WRITE_SEGMENTS)
            .or(1)?;
        let write_segment_size = table.size("write-segment-size", Bytes::SECTOR).or(size)?;
        Ok(Self {
            segments: segments as usize,
            segment_size: size.sectors().0,
            read_ahead: read_ahead.sectors().0,
            read_ahead_on_hit: table.flag("read-ahead-on-hit").or(false)?,
            read_ahead_on_random: table.flag("read-ahead-on-random").or(true)?,
            read_on_arrival: table.flag("read-on-arrival").or(false)?,
            keep_reads: table.flag("keep-reads").or(true)?,
            keep_writes: table.flag("keep-writes").or(false)?,
            write_segments: write_segments * u64::from(write_cache || media_cache.is_some()),
            media_cache,
            write_segment_size: write_segment_size.sectors().0,
        })
    }
}

/// Native command queuing: the drive's own ordering of the commands that wait for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct NcqSpec {
    pub(super) depth: usize,
    /// Nothing overtakes a command that has been queued for this long.
    pub(super) max_wait: Nanos,
}

impl NcqSpec {
    fn read(file: &Section) -> Checked<Self> {
        let table = file.child("ncq", &["depth", "max-wait"])?;
        let max_wait = table.time("max-wait", Nanos::secs(60));
        Ok(Self {
            depth: table.count("depth", 1..=256).or(1)? as usize,
            max_wait: max_wait.or(Nanos::millis(500))?,
        })
    }
}

/// The track that the heads are on, or bound for, and when they can next be used.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Heads {
    pub(super) track: Track,
    pub(super) free: Nanos,
}

impl Heads {
    pub(super) fn not_before(self, time: Nanos) -> Self {
        let free = self.free.max(time);
        Self { free, ..self }
    }
}

/// One movement of the heads, and the transfer that follows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    pub(super) first: SectorPosition,
    /// When the heads are on the first track.
    pub(super) arrival: Nanos,
    /// When the first sector comes round.
    pub(super) start: Nanos,
    /// The heads at the end of the last sector.
    pub(super) after: Heads,
}

#[derive(Debug, PartialEq)]
pub(crate) struct MechanicalSpec {
    pub(super) arm: Arm,
    pub(super) geometry: Geometry,
    pub(super) bus: Bandwidth,
    /// By the [`Access`] of the command before.
    pub(super) overheads: [Overheads; 2],
    pub(super) buffer: BufferSpec,
    pub(super) ncq: NcqSpec,
}

impl MechanicalSpec {
    pub(crate) const KEYS: &[&str] = &[
        "rpm",
        "heads",
        "zones",
        "seek",
        "head-switch",
        "write-settle",
        "bus",
        "write-cache",
        "media-cache",
        "overhead",
        "overhead-after-write",
        "buffer",
        "ncq",
    ];

    pub(crate) fn read(file: &Section) -> Checked<Self> {
        let arm = Arm::read(file)?;
        let after_read = Overheads::read(file, "overhead", Overheads::default())?;
        let after_write = Overheads::read(file, "overhead-after-write", after_read)?;
        Ok(Self {
            geometry: Geometry::read(file, &arm)?,
            arm,
            bus: file.bandwidth("bus").or(Bandwidth::UNLIMITED)?,
            overheads: [after_read, after_write],
            buffer: BufferSpec::read(file)?,
            ncq: NcqSpec::read(file)?,
        })
    }

    pub(crate) fn capacity(&self) -> Bytes {
        Sectors(self.geometry.sectors).bytes()
    }

    /// Overhead, half a revolution, and the mean seek between evenly spread sectors.
    pub(crate) fn startup(&self) -> Nanos {
        const POINTS: u64 = 64;
        let track = |quarter: u64| {
            let sector = self.geometry.sectors * quarter / (4 * POINTS);
            self.geometry.locate(sector, Access::Read).track
        };
        let pairs = (0..POINTS).flat_map(|from| (0..POINTS).map(move |to| (from, to)));
        let seeks = pairs.map(|(from, to)| {
            (self.arm).travel(track(4 * from + 1), track(4 * to + 3), Access::Read)
        });
        self.overheads[Access::Read as usize].read_miss
            + seeks.sum::<Nanos>() / (POINTS * POINTS)
            + self.geometry.revolution / 2
    }

    pub(crate) fn transfer(&self) -> Nanos {
        let sectors = self.geometry.sectors;
        let whole_disk = self.geometry.locate(sectors - 1, Access::Read).leaves;
        (whole_disk / sectors).max(self.bus_time(1))
    }

    #[inline]
    pub(super) fn bus_time(&self, sectors: u64) -> Nanos {
        self.bus.time(Sectors(sectors).bytes())
    }

    /// The sectors that `span` touches: at least one, and all on the disk.
    #[inline]
    pub(super) fn run(&self, span: Span) -> Run {
        let sectors = self.geometry.sectors;
        let start = (span.offset.0 / Bytes::SECTOR.0).min(sectors - 1);
        let end = span.end().sectors().0.clamp(start + 1, sectors);
        Run { start, end }
    }

    /// Whether the write cache or the media cache may take a write.
    #[inline]
    pub(super) fn may_cache(&self, write: &Command) -> bool {
        !write.fua || self.buffer.media_cache.is_some()
    }

    /// The earliest transfer of `run` by `heads`.
    #[inline]
    pub(super) fn pass(&self, heads: Heads, run: Run, access: Access) -> Transfer {
        let first = self.geometry.locate(run.start, access);
        let (track, leaves) = self.geometry.end_of(run.end - 1, &first, access);
        let arrival = heads.free + self.arm.travel(heads.track, first.track, access);
        let start = self.geometry.next_pass(arrival, first.enters);
        Transfer {
            first,
            arrival,
            start,
            after: Heads {
                track,
                free: start + (leaves - first.enters),
            },
        }
    }
}
