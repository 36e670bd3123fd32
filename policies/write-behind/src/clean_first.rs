//! Makes any replacement policy yield clean victims.

use std::sync::mpsc::{Receiver, Sender, channel};

use blklab_policy::runs::RunOrder;
use blklab_policy::{Entry, Links, List, PerEntry, Replacement, Touch};

#[derive(Clone, Copy, Default)]
struct Resident {
    dirty: bool,
    /// The wrapped policy chose it while it was dirty, and believes that it was evicted.
    spared: bool,
}

/// A dirty victim stays until it is clean, and is then the first to go. Some block must be clean
/// whenever a victim is needed.
pub(crate) struct CleanFirst {
    policy: Box<dyn Replacement>,
    residents: PerEntry<Resident>,
    spared_and_clean: List,
    links: Links,
    passed_over: Sender<Entry>,
}

impl CleanFirst {
    /// Also returns the entries that are spared, as that happens.
    pub(crate) fn new(policy: Box<dyn Replacement>) -> (Self, Receiver<Entry>) {
        let (passed_over, receiver) = channel();
        let wrapped = Self {
            policy,
            residents: PerEntry::default(),
            spared_and_clean: List::default(),
            links: Links::default(),
            passed_over,
        };
        (wrapped, receiver)
    }

    fn spare(&mut self, entry: Entry) {
        self.residents[entry].spared = true;
        // With no receiver there is nobody left to purge it.
        let _ = self.passed_over.send(entry);
    }

    /// The wrapped policy's order of runs, which it must have.
    fn order(&mut self) -> &mut dyn RunOrder {
        self.policy.runs().expect("the wrapped policy takes runs")
    }
}

impl Replacement for CleanFirst {
    fn hit(&mut self, entry: Entry, touch: Touch) {
        let Resident { dirty, spared } = self.residents[entry];
        if !spared {
            return self.policy.hit(entry, touch);
        }
        self.remove(entry);
        self.miss(entry, touch);
        self.insert(entry, touch);
        if dirty {
            self.set_dirty(entry, true);
        }
    }

    fn miss(&mut self, entry: Entry, touch: Touch) {
        self.policy.miss(entry, touch);
    }

    fn evict(&mut self) -> Entry {
        if let Some(entry) = self.spared_and_clean.pop_front(&self.links) {
            return entry;
        }
        loop {
            let entry = self.policy.evict();
            if !self.residents[entry].dirty {
                return entry;
            }
            self.spare(entry);
        }
    }

    fn insert(&mut self, entry: Entry, touch: Touch) {
        self.residents[entry] = Resident::default();
        self.policy.insert(entry, touch);
    }

    fn remove(&mut self, entry: Entry) {
        match self.residents[entry] {
            Resident { spared: false, .. } => self.policy.remove(entry),
            Resident { dirty: false, .. } => self.spared_and_clean.remove(&mut self.links, entry),
            _ => {}
        }
    }

    fn remembers(&self, entry: Entry) -> bool {
        self.policy.remembers(entry)
    }

    fn set_dirty(&mut self, entry: Entry, dirty: bool) {
        let resident = &mut self.residents[entry];
        resident.dirty = dirty;
        match (resident.spared, dirty) {
            (false, _) => self.policy.set_dirty(entry, dirty),
            (true, true) => self.spared_and_clean.remove(&mut self.links, entry),
            (true, false) => self.spared_and_clean.push_back(&mut self.links, entry),
        }
    }

    fn preload(&self, entry: Entry) {
        self.residents.preload(entry);
        self.policy.preload(entry);
    }

    fn runs(&mut self) -> Option<&mut dyn RunOrder> {
        self.policy.runs()?;
        Some(self)
    }
}

impl RunOrder for CleanFirst {
    fn victim(&mut self) -> Entry {
        if let Some(entry) = self.spared_and_clean.front() {
            return entry;
        }
        loop {
            let entry = self.order().victim();
            if !self.residents[entry].dirty {
                return entry;
            }
            self.policy.evict();
            self.spare(entry);
        }
    }

    fn before(&mut self, entry: Entry) -> Option<Entry> {
        (!self.residents[entry].spared).then(|| self.order().before(entry))?
    }

    fn after(&mut self, entry: Entry) -> Option<Entry> {
        (!self.residents[entry].spared).then(|| self.order().after(entry))?
    }

    fn split(&mut self, entry: Entry, head: Entry) {
        let resident = self.residents[entry];
        self.residents[head] = resident;
        if !resident.spared {
            self.order().split(entry, head);
        } else if !resident.dirty {
            (self.spared_and_clean).insert_before(&mut self.links, entry, head);
        }
    }
}
