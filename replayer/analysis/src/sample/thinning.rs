//! Sampling by region: a short trace that stands for a long one, for caches that are smaller by the
//! same factor. A [`Miniature`] chooses the addresses, and here requests are given their times.

use std::fmt;
use std::sync::Arc;

use blklab_base::trace::{Batch, Error, Header, Note, Request, Source};
use blklab_base::{Bytes, Diagnostic, Disclosure, Nanos};

use super::blocks::mix;
use super::miniature::{Miniature, Rule};
use crate::summary::regions::address_hash;

/// A longer gap is idle time. Such gaps are few, so they are shared out rather than sampled.
const IDLE: Nanos = Nanos::secs(5);
/// Idle time is given back in stretches that are long enough for any cache to start cleaning.
const LONG_IDLE: Nanos = Nanos::secs(60);
const STREAMS: usize = 256;
/// Streams that are this far apart are followed apart.
const STREAM_AREA: Bytes = Bytes::mib(64);
/// How many units a stream may stray from its place in order to stay sequential.
const STRAY: u64 = 64;

/// The state of one pass through a [`Miniature`].
pub(super) struct Selector {
    /// Whether the latest request was kept.
    keeps: bool,
    /// The time in the thinned trace, and the latest in the whole one.
    clock: Nanos,
    latest: Option<Nanos>,
    /// The idle time that the thinned trace is still owed.
    idle: Nanos,
    /// The requests so far to the addresses of each stand-in.
    hot_requests: Vec<u64>,
    /// Where each stream's last kept request started in the trace, and ended in the sample.
    streams: [(Bytes, Bytes); STREAMS],
}

impl Miniature {
    pub(super) fn apply(self: Arc<Self>, source: Box<dyn Source>) -> Box<dyn Source> {
        let mut header = source.header().clone();
        header.details.push(("filter".to_owned(), self.to_string()));
        Box::new(Thinned {
            selector: Selector::new(&self),
            miniature: self,
            source,
            header,
            whole: Batch::default(),
        })
    }
}

impl fmt::Display for Miniature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (factor, size) = (self.factor, self.piece());
        write!(
            out,
            "1 in {factor} regions of up to {size}, so a cache stands for one {factor} times its size"
        )?;
        match self.hot_space(Bytes::kib(4)) {
            [whole, kept] if kept * factor > whole => {
                write!(out, ", but for a hot {whole}, which takes {kept}")
            }
            _ => Ok(()),
        }
    }
}

impl Selector {
    pub(super) fn new(miniature: &Miniature) -> Self {
        Self {
            keeps: false,
            clock: Nanos::ZERO,
            latest: None,
            idle: Nanos::ZERO,
            hot_requests: vec![0; miniature.stand_ins.len()],
            streams: [Default::default(); STREAMS],
        }
    }

    /// The trace's next request, at its new time and address, if it is kept.
    #[inline]
    pub(super) fn select(&mut self, miniature: &Miniature, request: &Request) -> Option<Request> {
        self.advance(request.time, miniature.factor);
        let mut offset = request.offset;
        // A flush or a discard goes with the request before it.
        if request.op.transfers() {
            (offset, self.keeps) = self.place(miniature, request);
        } else if miniature.factor == 1 {
            self.keeps = true;
        }
        self.keeps.then(|| {
            let mut request = *request;
            (request.time, request.offset) = (self.clock, offset);
            request
        })
    }

    /// A request keeps the gap that followed it, so the disk is as busy as it was.
    #[inline]
    fn advance(&mut self, time: Nanos, factor: u64) {
        let latest = self.latest.get_or_insert(time);
        let gap = time.saturating_sub(*latest);
        *latest += gap;
        if gap >= IDLE {
            self.idle += gap / factor;
            if self.idle >= gap.min(LONG_IDLE) {
                self.clock += std::mem::take(&mut self.idle);
            }
        } else if self.keeps {
            self.clock += gap;
        }
    }

    #[inline]
    fn place(&mut self, miniature: &Miniature, request: &Request) -> (Bytes, bool) {
        let (device, offset, factor) = (request.device, request.offset, miniature.factor);
        if let Some(place) = miniature.stand_in(device, offset) {
            // Which of each `factor` is kept varies, so that no pattern in the trace is favoured.
            let earlier = self.hot_requests[place];
            self.hot_requests[place] += 1;
            let chosen = miniature.one_of(mix((earlier / factor) ^ (place as u64) << 40));
            return (miniature.stand_ins[place], earlier % factor == chosen);
        }
        let rule = miniature.rule(device, offset);
        match miniature.place(device, offset, rule) {
            (placed, true) if rule.is_stream() && factor > 1 => {
                (self.join(request, placed, rule), true)
            }
            other => other,
        }
    }

    /// Requests of mixed lengths would overlap or leave holes, so each starts where the last ended.
    fn join(&mut self, request: &Request, placed: Bytes, rule: Rule) -> Bytes {
        let area = placed.0 / STREAM_AREA.0;
        let (last, end) = &mut self.streams[address_hash(request.device, area) as usize % STREAMS];
        let follows = request.offset > *last
            && *end > Bytes::ZERO
            && end.0.abs_diff(placed.0) <= rule.unit() * STRAY;
        let start = if follows {
            (*end).min(request.offset)
        } else {
            placed
        };
        (*last, *end) = (request.offset, start + request.length);
        start
    }
}

struct Thinned {
    miniature: Arc<Miniature>,
    selector: Selector,
    source: Box<dyn Source>,
    header: Header,
    whole: Batch,
}

/// Losses still count, and exits end combined traces. Hints would name reads that were dropped.
fn keeps_note(note: &Note) -> bool {
    !matches!(note, Note::Disclosure { what, .. } if *what != Disclosure::Exit)
}

impl Source for Thinned {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        while batch.is_empty() && self.source.read(&mut self.whole)? {
            let mut done = 0;
            let notes = self.whole.notes.iter().filter(|(_, note)| keeps_note(note));
            let stops = notes.map(|(preceding, note)| (*preceding, Some(*note)));
            for (end, note) in stops.chain([(self.whole.requests.len(), None)]) {
                let requests = self.whole.requests[done..end].iter();
                let kept =
                    requests.filter_map(|request| self.selector.select(&self.miniature, request));
                batch.requests.extend(kept);
                note.into_iter().for_each(|note| batch.push_note(note));
                done = end;
            }
        }
        batch.catalog = self.whole.catalog.clone();
        Ok(!batch.is_empty())
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }

    fn warnings(&self) -> Vec<String> {
        self.source.warnings()
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        self.source.diagnostics()
    }
}
