//! The instants that are no longer in use, and how many of them are at or after a given one.

const WORD: usize = 64;
/// A node's counters fill a cache line, and are raised with a few vector instructions.
const FAN_OUT: usize = 16;

/// For each child, how many instants are retired under the children after it.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Node([u32; FAN_OUT]);

/// Row `n` selects the counters before the `n`th.
static EARLIER: [Node; FAN_OUT] = {
    let mut masks = [Node([0; FAN_OUT]); FAN_OUT];
    let mut cell = 0;
    while cell < FAN_OUT * FAN_OUT {
        let (row, column) = (cell / FAN_OUT, cell % FAN_OUT);
        masks[row].0[column] = if column < row { u32::MAX } else { 0 };
        cell += 1;
    }
    masks
};

/// A bit for each instant, under a tree of counts.
pub(super) struct Timeline {
    words: Vec<u64>,
    /// From the parents of words up to the root.
    levels: Vec<Vec<Node>>,
}

impl Timeline {
    pub(super) fn new(instants: usize) -> Self {
        let mut width = instants.div_ceil(WORD).max(1);
        let words = vec![0; width];
        let mut levels = Vec::new();
        while width > 1 {
            width = width.div_ceil(FAN_OUT);
            levels.push(vec![Node::default(); width]);
        }
        Self { words, levels }
    }

    /// The bytes that one of `instants` takes, with its [ranks](Self::ranks).
    pub(super) fn memory(instants: usize) -> usize {
        let words = instants.div_ceil(WORD);
        let nodes = words / (FAN_OUT - 1) + 2;
        words * (size_of::<u64>() + size_of::<u32>()) + nodes * size_of::<Node>()
    }

    pub(super) fn capacity(&self) -> usize {
        self.words.len() * WORD
    }

    /// Retires `count` instants from `first`, all of which are in use. Returns how many later ones
    /// are retired.
    #[inline(always)]
    pub(super) fn retire(&mut self, first: u32, count: u32) -> u32 {
        let (mut at, end) = (first as usize, first as usize + count as usize);
        loop {
            let bits = (end - at).min(WORD - at % WORD);
            let later = self.retire_in_word(at, bits);
            at += bits;
            if at == end {
                return later;
            }
        }
    }

    #[inline(always)]
    fn retire_in_word(&mut self, first: usize, count: usize) -> u32 {
        let mut index = first / WORD;
        let word = &mut self.words[index];
        let mut later = (*word >> (first % WORD)).count_ones();
        *word |= u64::MAX >> (WORD - count) << (first % WORD);
        for level in &mut self.levels {
            let (node, child) = (&mut level[index / FAN_OUT].0, index % FAN_OUT);
            later += node[child];
            for (counter, mask) in node.iter_mut().zip(EARLIER[child].0) {
                *counter += count as u32 & mask;
            }
            index /= FAN_OUT;
        }
        later
    }

    /// How many retired instants are not before `instant`.
    pub(super) fn retired_from(&self, instant: u32) -> u32 {
        let mut index = instant as usize / WORD;
        let mut later = (self.words[index] >> (instant as usize % WORD)).count_ones();
        for level in &self.levels {
            later += level[index / FAN_OUT].0[index % FAN_OUT];
            index /= FAN_OUT;
        }
        later
    }

    /// Returns how many instants are retired, and a function that counts those before a given one.
    pub(super) fn ranks(&self) -> (u32, impl Fn(u32) -> u32) {
        let mut total = 0;
        let mut before = Vec::with_capacity(self.words.len());
        for word in &self.words {
            before.push(total);
            total += word.count_ones();
        }
        (total, move |instant| {
            let (index, bit) = (instant as usize / WORD, instant as usize % WORD);
            before[index] + (self.words[index] & ((1 << bit) - 1)).count_ones()
        })
    }
}
