//! Several lists that know which of them each entry is on.

use blklab_policy::{Entry, Links, List, PerEntry, Span};

/// One of the lists of a [`Queues`], numbered from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Queue(pub(crate) u8);

impl Queue {
    /// Where an entry is when it is on no list.
    pub(crate) const NONE: Self = Self(u8::MAX);
}

impl Default for Queue {
    fn default() -> Self {
        Self::NONE
    }
}

pub(crate) struct Queues<const N: usize> {
    links: Links,
    lists: [List; N],
    places: PerEntry<Queue>,
}

impl<const N: usize> Queues<N> {
    pub(crate) fn new() -> Self {
        Self {
            links: Links::default(),
            lists: std::array::from_fn(|_| List::default()),
            places: PerEntry::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn len(&self, queue: Queue) -> u64 {
        self.lists[usize::from(queue.0)].len()
    }

    #[inline(always)]
    pub(crate) fn place(&self, entry: Entry) -> Queue {
        self.places[entry]
    }

    #[inline(always)]
    pub(crate) fn oldest(&self, queue: Queue) -> Option<Entry> {
        self.lists[usize::from(queue.0)].front()
    }

    pub(crate) fn iter(&self, queue: Queue) -> impl Iterator<Item = Entry> {
        self.lists[usize::from(queue.0)].iter(&self.links)
    }

    /// Adds `entry`, which is on no list.
    #[inline(always)]
    pub(crate) fn push(&mut self, queue: Queue, entry: Entry) {
        self.lists[usize::from(queue.0)].push_back(&mut self.links, entry);
        self.places[entry] = queue;
    }

    /// Takes the oldest entry.
    #[inline(always)]
    pub(crate) fn pop(&mut self, queue: Queue) -> Option<Entry> {
        let entry = self.lists[usize::from(queue.0)].pop_front(&self.links)?;
        *self.places.written(entry) = Queue::NONE;
        Some(entry)
    }

    /// Makes the oldest entry of `from` the newest of `to`.
    #[inline(always)]
    pub(crate) fn shift(&mut self, from: Queue, to: Queue) -> Option<Entry> {
        let entry = self.lists[usize::from(from.0)].pop_front(&self.links)?;
        self.lists[usize::from(to.0)].push_back(&mut self.links, entry);
        *self.places.written(entry) = to;
        Some(entry)
    }

    /// Drops the oldest entries beyond `limit`.
    #[inline(always)]
    pub(crate) fn trim(&mut self, queue: Queue, limit: u64) {
        while self.len(queue) > limit {
            self.pop(queue);
        }
    }

    /// Shifts the oldest entries beyond `limit` to another list.
    #[inline(always)]
    pub(crate) fn spill(&mut self, from: Queue, limit: u64, to: Queue) {
        while self.len(from) > limit {
            self.shift(from, to);
        }
    }

    /// Takes `entry` off its list, if it is on one, and returns where it was.
    #[inline(always)]
    pub(crate) fn take(&mut self, entry: Entry) -> Queue {
        let place = self.place(entry);
        if let Some(list) = self.lists.get_mut(usize::from(place.0)) {
            list.remove(&mut self.links, entry);
            *self.places.written(entry) = Queue::NONE;
        }
        place
    }

    /// Makes `entry`, which is on some list, the newest of `to`.
    #[inline(always)]
    pub(crate) fn move_to(&mut self, to: Queue, entry: Entry) {
        let from = self.place(entry);
        if from == to {
            self.lists[usize::from(to.0)].move_to_back(&mut self.links, entry);
        } else {
            self.lists[usize::from(from.0)].remove(&mut self.links, entry);
            self.push(to, entry);
        }
    }

    #[inline(always)]
    pub(crate) fn preload(&self, entry: Entry) {
        self.places.preload(entry);
        self.links.preload(entry);
    }

    /// The first of `span`, with those after it that follow it on its list, or are also on none.
    #[inline(always)]
    pub(crate) fn leading(&mut self, span: Span) -> (Queue, Span) {
        let place = self.place(span.first());
        if let Some(list) = self.lists.get(usize::from(place.0)) {
            return (place, list.leading(&self.links, span));
        }
        let places = self.places.span_mut(span).iter();
        (
            place,
            span.take(places.take_while(|p| **p == place).count() as u64),
        )
    }

    /// Up to `most` of the oldest entries, if there are any.
    #[inline(always)]
    pub(crate) fn oldest_span(&self, queue: Queue, most: u64) -> Option<Span> {
        let list = &self.lists[usize::from(queue.0)];
        Some(list.leading(&self.links, Span::up_to(list.front()?, most)))
    }

    /// Moves a [leading](Self::leading) span `from` its place to the newest end of another, or of
    /// the same. Either may be `NONE`.
    #[inline(always)]
    pub(crate) fn move_span(&mut self, span: Span, from: Queue, to: Queue) {
        if let Some(list) = self.lists.get_mut(usize::from(from.0)) {
            let was_oldest = list.front() == Some(span.first());
            list.remove_span(&mut self.links, span);
            if let Some(next) = list.front().filter(|_| was_oldest) {
                self.preload(next);
                self.links.preload(Entry(next.0.wrapping_add(8)));
            }
        }
        match self.lists.get_mut(usize::from(to.0)) {
            Some(list) if from == Queue::NONE => list.push_span(&mut self.links, span),
            Some(list) => list.push_leading(&mut self.links, span),
            None => {}
        }
        if from != to {
            self.places.span_mut(span).fill(to);
        }
    }

    /// Drops the `count` oldest entries.
    #[inline(always)]
    pub(crate) fn pop_many(&mut self, queue: Queue, mut count: u64) {
        while count > 0
            && let Some(span) = self.oldest_span(queue, count)
        {
            self.move_span(span, queue, Queue::NONE);
            count -= span.count();
        }
    }
}
