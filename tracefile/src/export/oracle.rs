//! Writing libCacheSim's oracleGeneral. Each record names the next access to its block, so the
//! records are written forwards and then filled in backwards.

use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::FileExt;

use blklab_base::{BlockSize, Bytes, Nanos};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Export, omissions};
use crate::Batch;
use crate::import::oracle::{ADDRESS_BITS, ID_AT, NEXT_AT, RECORD_BYTES};
use crate::limits::TABLE_ENTRY;

const NEVER: i64 = -1;
const RECORDS_AT_ONCE: u64 = 1 << 16;

pub(super) struct Oracle<W> {
    out: W,
    draft: BufWriter<File>,
    block_size: BlockSize,
    records: u64,
    left_out: u64,
    /// How many blocks can be linked in one pass.
    most_blocks: usize,
}

fn in_draft(error: io::Error) -> io::Error {
    let problem = format!("no temporary file ({error}); set TMPDIR to a folder with room");
    io::Error::new(error.kind(), problem)
}

impl<W: Write> Oracle<W> {
    pub(super) fn new(out: W, block_size: BlockSize, memory: Bytes) -> io::Result<Self> {
        Ok(Self {
            out,
            draft: BufWriter::with_capacity(64 << 10, tempfile::tempfile().map_err(in_draft)?),
            block_size,
            records: 0,
            left_out: 0,
            most_blocks: (memory.0 / 4 * 3 / TABLE_ENTRY.0).max(1) as usize,
        })
    }

    fn link_accesses(&mut self) -> io::Result<()> {
        self.draft.flush()?;
        // Each slice has the blocks whose hashes leave some remainder. One that is too large is halved.
        let mut slices = vec![(0, 1)];
        while let Some((remainder, divisor)) = slices.pop() {
            let has = |id: u64| FxBuildHasher.hash_one(id).swap_bytes() % divisor == remainder;
            if !self.link_slice(has)? {
                slices.extend([remainder, remainder + divisor].map(|each| (each, 2 * divisor)));
            }
        }
        self.draft.rewind()
    }

    /// Returns `false` if the blocks that the slice `has` are too many.
    fn link_slice(&self, has: impl Fn(u64) -> bool) -> io::Result<bool> {
        let (draft, mut bytes) = (self.draft.get_ref(), Vec::new());
        let mut next_access = FxHashMap::<u64, i64>::default();
        let mut end = self.records;
        while end > 0 {
            let start = end.saturating_sub(RECORDS_AT_ONCE);
            bytes.resize((end - start) as usize * RECORD_BYTES, 0);
            draft.read_exact_at(&mut bytes, start * RECORD_BYTES as u64)?;
            for record in bytes.rchunks_exact_mut(RECORD_BYTES) {
                let mut id = [0; 8];
                id.copy_from_slice(&record[ID_AT..][..8]);
                let id = u64::from_le_bytes(id);
                if has(id) {
                    // Places count from 1, as in libCacheSim's own files.
                    let next = next_access.insert(id, end as i64);
                    record[NEXT_AT..].copy_from_slice(&next.unwrap_or(NEVER).to_le_bytes());
                    if next_access.len() > self.most_blocks {
                        return Ok(false);
                    }
                }
                end -= 1;
            }
            draft.write_all_at(&bytes, start * RECORD_BYTES as u64)?;
        }
        Ok(true)
    }
}

impl<W: Write> Export for Oracle<W> {
    fn write(&mut self, batch: &Batch) -> io::Result<()> {
        let size = self.block_size.bytes();
        for request in &batch.requests {
            if !request.op.transfers() {
                self.left_out += 1;
                continue;
            }
            let seconds = u32::try_from(request.time.0 / Nanos::secs(1).0).unwrap_or(u32::MAX);
            for block in self.block_size.touched(request.extent()).iter() {
                let sector = (size * block.number()).sectors().0;
                let id = u64::from(request.device.0) << ADDRESS_BITS | sector;
                let (seconds, size) = (seconds.to_le_bytes(), (size.0 as u32).to_le_bytes());
                for part in [&seconds[..], &id.to_le_bytes(), &size, &NEVER.to_le_bytes()] {
                    self.draft.write_all(part).map_err(in_draft)?;
                }
                self.records += 1;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<Vec<String>> {
        self.link_accesses().map_err(in_draft)?;
        io::copy(self.draft.get_mut(), &mut self.out)?;
        self.out.flush()?;
        let left_out = "request(s) that neither read nor write were left out";
        Ok(omissions([(self.left_out, left_out)]))
    }
}
