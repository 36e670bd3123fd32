//! Memory that direct I/O accepts.

use std::ops::{Deref, DerefMut};

use blklab_base::Bytes;

const ALIGNMENT: usize = 4096;

/// Its bytes stay where they are when it is moved.
#[derive(Default)]
pub(crate) struct Buffer {
    memory: Vec<u8>,
    start: usize,
    length: usize,
    /// Its number among the buffers that a ring has registered.
    pub(crate) registered: Option<u16>,
}

impl Buffer {
    /// Its contents are then arbitrary, if it had to grow.
    pub(crate) fn resize(&mut self, length: Bytes) {
        self.length = length.0 as usize;
        if self.start + self.length > self.memory.len() {
            self.memory = vec![0; self.length + ALIGNMENT];
            self.registered = None;
            let address = self.memory.as_ptr().addr();
            self.start = address.next_multiple_of(ALIGNMENT) - address;
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[self.start..][..self.length]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..][..self.length]
    }
}
