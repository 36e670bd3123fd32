//! Moves real bytes as a cache's actions say, and checks that reads get the right ones.
//!
//! A plain simulation has none of this. A real disk needs the bytes, and verification the checks.

mod cache_medium;
mod ledger;
mod medium;
mod pages;
mod stamp;

use std::ops::Range;

use blklab_base::{BlockId, BlockRange, BlockSize, Bytes, Extent, Flags, Op};
use blklab_disks::Command;
use blklab_policy::{Buffer, DiskId, Request, RequestId};

use self::cache_medium::CacheMedium;
use self::ledger::Ledger;
use self::medium::Medium;
use self::pages::{DeviceSector, Pages};
use self::stamp::{Content, SECTOR, Stamper, Version};
pub use self::stamp::{fill_with_stamps, is_stamped};
use crate::slab::{Handle, grown};
use crate::timed::layout::Layout;
use crate::timed::transfer::TransferState;
use crate::{Error, Payloads, Tag, Verification, Verify};

fn sectors(extent: Extent) -> BlockRange {
    BlockSize::SECTOR.touched(extent)
}

/// A buffer, with the place of its tier in the stack.
pub(crate) type TierBuffer = (usize, Buffer);

/// For backends that move no data.
pub(crate) struct NoPayloads;

impl Payloads for NoPayloads {
    fn take(&mut self, _: Tag, _: &mut [u8]) {}
    fn deliver(&mut self, _: Tag, _: &[u8]) {}
}

/// Where part of a transfer's data comes from or goes to.
#[derive(Clone, Copy)]
enum Owner {
    /// A page, and whether it would outlive a crash.
    Page(Handle, bool),
    Request(RequestId),
    /// It is read from a cache's device for a write-back, which takes its data from the page.
    Nobody,
}

/// The data side of a request in flight.
///
/// The trace's requests write stamps, and what they read is checked. One from a tier above only
/// carries bytes, which are checked when they reach the top.
#[derive(Default)]
struct OpenRequest {
    request: Option<Request>,
    /// The transfer of the tier above that it carries out, and the bytes that it moves for that.
    parent: Option<Tag>,
    payload: Vec<u8>,
    version: Version,
    /// For each sector of a read, the oldest write that it may return.
    floors: Vec<Version>,
    /// The parts of a read that come from the cache.
    served: Vec<(Handle, Extent)>,
    /// What must be durable once it is acknowledged.
    promises: Vec<(BlockId, Version)>,
}

impl OpenRequest {
    /// Where `part` is in the request.
    fn range(&self, part: Extent) -> Range<usize> {
        let start = self
            .request
            .map_or(Bytes::ZERO, |r| part.offset - r.extent.offset);
        start.0 as usize..(start + part.length).0 as usize
    }

    /// Fills `bytes` with what a write has for `part`.
    fn write_to(&self, stamper: Stamper, part: Extent, bytes: &mut [u8]) {
        if self.parent.is_some() {
            return bytes.copy_from_slice(&self.payload[self.range(part)]);
        }
        for (sector, bytes) in sectors(part).iter().zip(bytes.chunks_mut(SECTOR)) {
            stamper.write(Content::Stamp(sector, self.version), bytes);
        }
    }

    /// Takes the `bytes` that a read has got for `part`.
    fn receive(
        &mut self,
        stamper: Stamper,
        ledger: Option<&mut Ledger>,
        part: Extent,
        bytes: &[u8],
    ) {
        let range = self.range(part);
        if self.parent.is_some() {
            self.payload[range].copy_from_slice(bytes);
        } else if let Some(ledger) = ledger {
            ledger.check(
                part,
                &self.floors[range.start / SECTOR..],
                &contents(stamper, bytes),
            );
        }
    }
}

fn contents(stamper: Stamper, bytes: &[u8]) -> Vec<Content> {
    bytes.chunks(SECTOR).map(|s| stamper.read(s)).collect()
}

pub(crate) struct Data {
    stamper: Stamper,
    pages: Pages,
    /// By tier, and then by buffer.
    page_of: Vec<Vec<Handle>>,
    /// By request.
    open: Vec<OpenRequest>,
    /// By transfer: the parts of its data, in order.
    segments: Vec<Vec<(Owner, Extent)>>,
    last_version: Version,
    ledger: Option<Ledger>,
    /// Stands in for a real disk's contents.
    medium: Option<Medium>,
    checks_crashes: bool,
    /// By tier, if it is on a device and crashes are checked.
    cache_media: Vec<Option<CacheMedium>>,
    /// Whether any request has come from a tier above.
    has_lower_tiers: bool,
}

impl Data {
    pub(crate) fn for_run(
        verify: Verify,
        block_size: BlockSize,
        is_real: bool,
    ) -> Option<Box<Self>> {
        let verifies = verify != Verify::Off;
        (verifies || is_real).then(|| {
            Box::new(Self {
                stamper: Stamper::new(),
                pages: Pages::default(),
                page_of: Vec::new(),
                open: Vec::new(),
                segments: Vec::new(),
                last_version: 0,
                ledger: verifies.then(|| Ledger::new(block_size)),
                medium: (!is_real).then(Medium::default),
                checks_crashes: verify == Verify::ReadsAndCrashes && !is_real,
                cache_media: Vec::new(),
                has_lower_tiers: false,
            })
        })
    }

    /// What `tier` stores outlives a crash only once its device has made it durable.
    pub(crate) fn add_cache_device(&mut self, tier: usize) {
        *grown(&mut self.cache_media, tier) = self.checks_crashes.then(CacheMedium::default);
    }

    pub(crate) fn arrived(&mut self, request: &Request) -> Result<(), Error> {
        let (op, extent) = (request.op, request.extent);
        let changes = op == Op::Write || op.invalidates();
        let aligned = (extent.offset.0 | extent.length.0).is_multiple_of(Bytes::SECTOR.0);
        if !aligned && (changes || op == Op::Read) {
            let Extent { offset, length, .. } = extent;
            return Err(Error::PartialSector { op, offset, length });
        }
        self.last_version += Version::from(changes);
        let open = grown(&mut self.open, request.id.0 as usize);
        (open.request, open.parent, open.version) = (Some(*request), None, self.last_version);
        let Some(ledger) = &mut self.ledger else {
            return Ok(());
        };
        if request.flushes() {
            open.promises = ledger.take_unflushed(extent.device);
        }
        if op == Op::Read {
            open.floors = ledger.floors(extent);
        } else if changes {
            ledger.issue(op, extent, open.version);
        }
        if op == Op::Write && request.flags.contains(Flags::FUA) {
            self.promise(request.id, extent);
        }
        Ok(())
    }

    /// `request` is what the transfer `parent` has become in the tier below.
    pub(crate) fn arrived_from_above(&mut self, request: &Request, parent: Tag) {
        self.has_lower_tiers = true;
        let length = request.extent.length * u64::from(request.op.transfers());
        let mut payload = vec![0; length.0 as usize];
        if request.op == Op::Write {
            self.take(parent, &mut payload);
        } else {
            self.stamper.write(Content::Foreign, &mut payload);
        }
        let open = grown(&mut self.open, request.id.0 as usize);
        (open.request, open.parent, open.payload) = (Some(*request), Some(parent), payload);
    }

    /// Has `extent` of a write be durable once the write is acknowledged.
    fn promise(&mut self, id: RequestId, extent: Extent) {
        let open = &mut self.open[id.0 as usize];
        let version = open.version;
        open.promises
            .extend(sectors(extent).iter().map(|s| (s, version)));
    }

    pub(crate) fn acknowledged(&mut self, id: RequestId) {
        if self.ledger.is_none() && !self.has_lower_tiers {
            return;
        }
        let open = &mut self.open[id.0 as usize];
        while let Some((page, part)) = open.served.pop() {
            let bytes = self.pages.all[page].bytes(part);
            open.receive(self.stamper, self.ledger.as_mut(), part, bytes);
            self.pages.release(page);
        }
        let Some(request) = open.request else { return };
        if let Some(parent) = open.parent {
            let payload = std::mem::take(&mut open.payload);
            if request.op == Op::Read {
                self.deliver(parent, &payload);
            }
        } else if let Some(ledger) = &mut self.ledger {
            if matches!(request.op, Op::Write | Op::WriteZeroes) {
                ledger.acknowledge(request.op, request.extent, open.version);
            }
            ledger.promise_durable(open.promises.drain(..));
        }
    }

    fn page(&self, (tier, buffer): TierBuffer) -> Handle {
        self.page_of[tier][buffer.index()]
    }

    pub(crate) fn allocated(&mut self, (tier, buffer): TierBuffer, block: Extent) {
        let page = self.pages.create(block);
        *grown(grown(&mut self.page_of, tier), buffer.index()) = page;
        if let Some(Some(_)) = self.cache_media.get(tier) {
            let count = sectors(block).count as usize;
            (self.pages.all[page].on_device).resize(count, DeviceSector::default());
        }
    }

    /// The cache has chosen where on its device `buffer` lies. Only the first choice is checked.
    pub(crate) fn placed(&mut self, (tier, buffer): TierBuffer) {
        if let Some(Some(medium)) = self.cache_media.get(tier) {
            let page = &mut self.pages.all[self.page_of[tier][buffer.index()]];
            page.recorded_by
                .get_or_insert((tier, medium.next_metadata()));
        }
    }

    pub(crate) fn trust_place(&mut self, buffer: TierBuffer) {
        let page = self.page(buffer);
        if let Some((_, metadata)) = &mut self.pages.all[page].recorded_by {
            *metadata = 0;
        }
    }

    pub(crate) fn metadata_started(&mut self, tag: Tag, tier: usize) {
        if let Some(Some(medium)) = self.cache_media.get_mut(tier) {
            medium.metadata_started(tag);
        }
    }

    pub(crate) fn released(&mut self, buffer: TierBuffer) {
        self.pages.release(self.page(buffer));
    }

    pub(crate) fn served(&mut self, id: RequestId, buffer: TierBuffer, part: Extent) {
        let (page, open) = (self.page(buffer), &mut self.open[id.0 as usize]);
        if self.ledger.is_some() || open.parent.is_some() {
            open.served.push((self.pages.share(page), part));
        }
    }

    pub(crate) fn stored(
        &mut self,
        id: RequestId,
        buffer: TierBuffer,
        part: Extent,
        durable: bool,
    ) {
        let (page, open) = (self.page(buffer), &self.open[id.0 as usize]);
        open.write_to(self.stamper, part, self.pages.all[page].store(part));
        if durable && self.ledger.is_some() && open.parent.is_none() {
            self.promise(id, part);
        }
    }

    /// The next bytes of the transfer at `index` are `part` of `buffer`.
    pub(crate) fn attach(&mut self, index: usize, buffer: TierBuffer, part: Extent, durable: bool) {
        let page = self.pages.share(self.page(buffer));
        grown(&mut self.segments, index).push((Owner::Page(page, durable), part));
    }

    /// The next bytes of the transfer at `index` are `part` of a request.
    pub(crate) fn forwarded(&mut self, index: usize, id: RequestId, part: Extent) {
        let open = &self.open[id.0 as usize];
        let is_read = open.request.is_some_and(|request| request.op == Op::Read);
        // Nobody looks at what such a read gets, and its transfer carries nothing else.
        if is_read && self.ledger.is_none() && open.parent.is_none() {
            return;
        }
        grown(&mut self.segments, index).push((Owner::Request(id), part));
    }

    /// The next bytes of the read at `index` are `part`, and are not needed.
    pub(crate) fn ignore(&mut self, index: usize, part: Extent) {
        grown(&mut self.segments, index).push((Owner::Nobody, part));
    }

    /// A modelled read takes its data as it starts, since a request may need only the first bytes.
    pub(crate) fn started(&mut self, tag: Tag, disk: DiskId, transfer: &TransferState) {
        if let (Some(medium), Op::Read) = (&self.medium, transfer.command.op) {
            let mut bytes = vec![0; transfer.extent.length.0 as usize];
            for (sector, bytes) in sectors(transfer.extent)
                .iter()
                .zip(bytes.chunks_mut(SECTOR))
            {
                self.stamper.write(medium.read(disk, sector), bytes);
            }
            self.deliver(tag, &bytes);
        }
    }

    /// A modelled write takes effect as it completes.
    pub(crate) fn completed(
        &mut self,
        tag: Tag,
        disk: DiskId,
        transfer: &TransferState,
        layout: &Layout,
    ) {
        let Some(mut medium) = self.medium.take() else {
            return;
        };
        let range = sectors(transfer.extent);
        let is_on_disk = |sector| layout.locate(BlockSize::SECTOR.extent(sector)).0 == disk;
        match transfer.command.op {
            Op::Write => {
                let mut bytes = vec![0; transfer.extent.length.0 as usize];
                self.take(tag, &mut bytes);
                for (sector, content) in range.iter().zip(contents(self.stamper, &bytes)) {
                    let is_durable = transfer.command.fua || transfer.is_trusted;
                    medium.write(disk, sector, content, is_durable);
                }
            }
            Op::Discard => medium.wipe(disk, range, Content::Foreign, is_on_disk),
            Op::WriteZeroes => medium.wipe(disk, range, Content::Zeros, is_on_disk),
            Op::Flush => medium.flush(disk),
            Op::Read | Op::Other => {}
        }
        self.medium = Some(medium);
    }

    /// `command` has completed on the device of `tier`.
    pub(crate) fn completed_on_cache_device(&mut self, tag: Tag, tier: usize, command: &Command) {
        let Some(Some(medium)) = self.cache_media.get_mut(tier) else {
            return;
        };
        let pages = &mut self.pages.all;
        if command.op == Op::Flush {
            let mut flushed = medium.flush();
            flushed.retain(|page| pages.is_live(*page));
            for page in flushed {
                for sector in &mut pages[page].on_device {
                    sector.durable = sector.written;
                }
            }
        } else if command.op == Op::Write {
            medium.write_completed(tag, command.fua);
            for (owner, part) in self.segments.get(tag.0).into_iter().flatten() {
                let Owner::Page(handle, _) = *owner else {
                    continue;
                };
                let page = &mut pages[handle];
                let (range, written) = (
                    page.sectors(*part),
                    contents(self.stamper, page.bytes(*part)),
                );
                for (sector, content) in page.on_device[range].iter_mut().zip(written) {
                    sector.written = content;
                    if command.fua {
                        sector.durable = content;
                    }
                }
                medium.unflushed.push(handle);
            }
        }
    }

    pub(crate) fn retired(&mut self, tag: Tag) {
        for (owner, _) in grown(&mut self.segments, tag.0).drain(..) {
            if let Owner::Page(page, _) = owner {
                self.pages.release(page);
            }
        }
    }

    pub(crate) fn checks_crashes(&self) -> bool {
        self.checks_crashes
    }

    /// Checks what a crash would leave: the disks' durable contents, the `dirty` buffers of
    /// non-volatile pools, and those of their pages that are still being written. Of a page on a
    /// device, only what that has made durable is left, and only if its metadata is durable too.
    pub(crate) fn check_crash(&mut self, dirty: &[TierBuffer], layout: &Layout) {
        let (Some(ledger), Some(medium)) = (&mut self.ledger, &self.medium) else {
            return;
        };
        let in_flight = self
            .segments
            .iter()
            .flatten()
            .filter_map(|(owner, _)| match owner {
                Owner::Page(page, true) => Some(*page),
                _ => None,
            });
        let held = dirty
            .iter()
            .map(|(tier, buffer)| self.page_of[*tier][buffer.index()]);
        let is_recorded = |(tier, metadata): (usize, u64)| {
            let medium = self.cache_media[tier].as_ref();
            medium.is_some_and(|medium| medium.is_durable(metadata))
        };
        let pages: Vec<_> = held
            .chain(in_flight)
            .map(|page| &self.pages.all[page])
            .filter(|page| page.recorded_by.is_none_or(is_recorded))
            .collect();
        ledger.check_crash(|sector| {
            let extent = BlockSize::SECTOR.extent(sector);
            let holding = pages.iter().filter(|page| page.extent.contains(extent));
            let cached = holding.map(
                |page| match page.on_device.get(page.sectors(extent).start) {
                    Some(sector) => sector.durable,
                    None => self.stamper.read(page.bytes(extent)),
                },
            );
            let on_disk = medium.after_crash(layout.locate(extent).0, sector);
            std::iter::once(on_disk).chain(cached).collect()
        });
    }

    /// Every extent to read back at the end.
    pub(crate) fn written(&self) -> Vec<Extent> {
        self.ledger.as_ref().map_or_else(Vec::new, Ledger::written)
    }

    pub(crate) fn verification(&self) -> Option<Verification> {
        self.ledger
            .as_ref()
            .map(|ledger| ledger.verification.clone())
    }
}

impl Payloads for Data {
    fn take(&mut self, tag: Tag, mut bytes: &mut [u8]) {
        // A cache's metadata has no contents, but must be recognised later as nobody's data.
        if self.segments.get(tag.0).is_none_or(Vec::is_empty) {
            return fill_with_stamps(bytes);
        }
        for (owner, part) in self.segments.get(tag.0).into_iter().flatten() {
            let Some(piece) = bytes.split_off_mut(..part.length.0 as usize) else {
                return;
            };
            match *owner {
                Owner::Page(page, _) => piece.copy_from_slice(self.pages.all[page].bytes(*part)),
                Owner::Request(id) => {
                    self.open[id.0 as usize].write_to(self.stamper, *part, piece);
                }
                Owner::Nobody => {}
            }
        }
    }

    fn deliver(&mut self, tag: Tag, mut bytes: &[u8]) {
        for position in 0..self.segments.get(tag.0).map_or(0, Vec::len) {
            let (owner, part) = self.segments[tag.0][position];
            let Some(piece) = bytes.split_off(..part.length.0 as usize) else {
                return;
            };
            match owner {
                Owner::Page(page, _) => self.pages.all[page].fill(piece),
                Owner::Request(id) => {
                    let open = &mut self.open[id.0 as usize];
                    open.receive(self.stamper, self.ledger.as_mut(), part, piece);
                }
                Owner::Nobody => {}
            }
        }
    }
}
