//! libCacheSim's oracleGeneral: a time in seconds, an id, a size and the place of the next access.

use blklab_base::{BlockSize, Bytes, Concern, Diagnostic, Extent, Nanos, Op, Setting};
use rustc_hash::FxHashMap;

use super::ONLY_DEVICE;
use super::binary::{self, BinaryFormat, Records, number};
use super::timeline::Timeline;
use crate::limits::{TABLE_ENTRY, check_held};
use crate::reader::Reader;
use crate::stream::Stream;
use crate::text::Names;
use crate::{Error, Format, Header, ReadOptions, Request, Source};

pub(crate) const RECORD_BYTES: usize = 24;
pub(crate) const ID_AT: usize = 4;
const SIZE_AT: usize = 12;
pub(crate) const NEXT_AT: usize = 16;
/// The bits of an id above these tell devices apart.
pub(crate) const ADDRESS_BITS: u32 = 48;

pub(crate) const READER: Reader = Reader {
    is_text: false,
    recognises,
    open,
};

/// The format has no magic, but each record points ahead to another with the same id, or nowhere.
fn recognises(sample: &[u8]) -> bool {
    let (records, _) = sample.as_chunks::<RECORD_BYTES>();
    let id = |record: &[u8; RECORD_BYTES]| number::<8>(record, ID_AT);
    let points_ahead = |(index, record): (usize, &[u8; RECORD_BYTES])| {
        let next = number::<8>(record, NEXT_AT);
        // Writers count from 0 or from 1.
        let agrees = |at: u64| records.get(at as usize).is_none_or(|r| id(r) == id(record));
        let is_ahead = (index as u64 + 1..1 << 40).contains(&next);
        matches!(next as i64, -1 | i64::MAX) || (is_ahead && (agrees(next) || agrees(next - 1)))
    };
    let has_size =
        |record: &[u8; RECORD_BYTES]| (1..1 << 31).contains(&number::<4>(record, SIZE_AT));
    records.iter().any(has_size) && records.iter().enumerate().all(points_ahead)
}

enum Ids {
    /// Addresses, in this unit.
    Addresses(Bytes),
    /// Names of objects, each of which becomes a block of this size, in order of appearance.
    Objects(Bytes, FxHashMap<u64, u64>),
}

struct Oracle {
    records: Records,
    ids: Ids,
    timeline: Timeline,
    assumption: Option<String>,
    memory: Option<Bytes>,
}

fn reading(record: &[u8]) -> i128 {
    Nanos::secs(number::<4>(record, 0)).0.into()
}

fn open(stream: Stream, options: &ReadOptions) -> Result<Box<dyn Source>, Error> {
    if binary::is_text(stream.sample()) {
        return Err(binary::not_in(Format::OracleGeneral, &stream));
    }
    let first = || stream.sample().chunks_exact(RECORD_BYTES);
    let in_sectors = first().all(|r| number::<4>(r, SIZE_AT).is_multiple_of(Bytes::SECTOR.0));
    let mut header = Header::default();
    let (ids, assumption) = match options.offset_unit {
        Some(unit) => (Ids::Addresses(unit), None),
        None if in_sectors => {
            let assumption = format!(
                "its ids were read as sector numbers; if they count larger blocks, give their \
                 size with {}",
                Setting::OffsetUnit
            );
            (Ids::Addresses(Bytes::SECTOR), Some(assumption))
        }
        None => {
            let block = options.block_size.unwrap_or(BlockSize::DEFAULT);
            header.block_size = Some(block);
            let assumption = format!(
                "its sizes are not whole sectors, so each id was read as one block of {block}, \
                 placed in order of appearance; if the ids are addresses, add {}",
                Setting::OffsetUnit
            );
            let ids = Ids::Objects(block.bytes(), FxHashMap::default());
            (ids, Some(assumption))
        }
    };
    let oracle = Oracle {
        timeline: Timeline::from_earliest(first().map(reading)),
        records: Records::new(stream),
        ids,
        assumption,
        memory: options.memory,
    };
    Ok(binary::source(oracle, header))
}

impl BinaryFormat for Oracle {
    const FORMAT: Format = Format::OracleGeneral;

    #[inline]
    fn next(&mut self, names: &mut Names) -> Result<Option<Request>, Error> {
        let Some(record) = self.records.next::<RECORD_BYTES>()? else {
            return Ok(None);
        };
        let id = number::<8>(&record, ID_AT);
        let (device, offset, length) = match &mut self.ids {
            Ids::Addresses(unit) => (
                id >> ADDRESS_BITS,
                *unit * (id % (1 << ADDRESS_BITS)),
                Bytes(number::<4>(&record, SIZE_AT)),
            ),
            Ids::Objects(block, places) => {
                check_held(places.len(), TABLE_ENTRY, "distinct objects", self.memory)
                    .map_err(Error::other)?;
                let count = places.len() as u64;
                (0, *block * *places.entry(id).or_insert(count), *block)
            }
        };
        let device = match device {
            0 => names.device(ONLY_DEVICE.as_bytes()),
            _ => names.device(device.to_string().as_bytes()),
        };
        let extent = Extent::new(device.map_err(Error::other)?, offset, length);
        let request = Request::new(self.timeline.time(reading(&record)), Op::Read, extent);
        self.records.checked(request).map(Some)
    }

    fn progress(&self) -> Option<f64> {
        self.records.meter.share()
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = self.timeline.diagnostics();
        let assumed = |message| Diagnostic::new(Concern::Assumed, message);
        diagnostics.extend(self.assumption.clone().map(assumed));
        self.records.diagnostics(diagnostics)
    }
}
