//! A column of integers.
//!
//! With a base and a common divisor taken out, each value becomes a one-byte symbol, which zstd
//! codes well, and a tail of bits whose width the symbol gives. Unlike varints, this decodes without
//! a branch. One alphabet suits noise, such as latencies; the other suits values that recur.

use std::io;

use zstd::bulk::Decompressor;

use super::Fault;
use super::wire::{Fields, Packer, Put, put_plain_stream};

/// The alphabet is [`BYTES`], not [`MAGNITUDES`].
const BYTE_TAILS: u64 = 1;
/// Values are signed, and zigzag-coded.
const SIGNED: u64 = 2;
/// Values are differences from a prediction, which the chunk makes.
const PREDICTED: u64 = 4;

/// Values below this are their own symbol in [`BYTES`].
const LITERALS: u64 = 248;
/// Rows decoded at a time, so that all the columns' values stay in the first-level cache.
pub(super) const STRIDE: usize = 256;
const WINDOW_STARTS: usize = STRIDE * size_of::<u64>();
const ENDS_EARLY: Fault = Fault::Damaged("a column ends early");

/// The bytes in which a stride's tails may lie. With its size fixed, no load needs a check.
type Window = [u8; WINDOW_STARTS + size_of::<u128>()];

/// A value is its symbol's floor, plus a tail of that symbol's width in bits.
struct Alphabet {
    floors: [u64; 256],
    masks: [u64; 256],
    widths: [u8; 256],
}

const fn alphabet(byte_tails: bool) -> Alphabet {
    let (mut floors, mut masks, mut widths) = ([0; 256], [0; 256], [0; 256]);
    let mut code = 0;
    while code < 256 {
        let (floor, width) = match (byte_tails, code) {
            (true, ..LITERALS) | (false, ..8) => (code, 0),
            (true, _) => (0, 8 * (code - LITERALS + 1)),
            (false, ..252) => ((4 + code % 4) << (code / 4 - 1), code / 4 - 1),
            (false, _) => (0, 0),
        };
        floors[code as usize] = floor;
        masks[code as usize] = ((1u128 << width) - 1) as u64;
        widths[code as usize] = width as u8;
        code += 1;
    }
    Alphabet {
        floors,
        masks,
        widths,
    }
}

/// Four symbols for each power of two.
static MAGNITUDES: Alphabet = alphabet(false);
/// Small values stand for themselves, and others have a tail of whole bytes.
static BYTES: Alphabet = alphabet(true);

fn magnitude_symbol(value: u64) -> u8 {
    let width = (value | 4).ilog2() - 2;
    (u64::from(4 * width) + (value >> width)) as u8
}

fn byte_symbol(value: u64) -> u8 {
    match value {
        ..LITERALS => value as u8,
        _ => LITERALS as u8 + (value.ilog2() / 8) as u8,
    }
}

fn common_divisor(values: impl Iterator<Item = u64>) -> u64 {
    let mut divisor = 0;
    for mut value in values {
        while value != 0 && divisor != value {
            if divisor != 0 && value.is_multiple_of(divisor) {
                break;
            }
            (divisor, value) = (value, divisor % value);
        }
        if divisor == 1 {
            break;
        }
    }
    divisor
}

/// Returns the smaller coding of `values`, which it uses as scratch space.
pub(super) fn encode(
    values: &mut [u64],
    predicted: bool,
    packer: &mut Packer,
) -> io::Result<Vec<u8>> {
    let signed = predicted && values.iter().any(|&value| (value as i64) < 0);
    let magnitude = |value: u64| (value as i64).unsigned_abs();
    let (base, scale);
    if signed {
        base = 0;
        scale = common_divisor(values.iter().map(|&value| magnitude(value)));
        for value in values.iter_mut() {
            *value = ((magnitude(*value) / scale) << 1).wrapping_sub(*value >> 63);
        }
    } else {
        base = values.iter().copied().min().unwrap_or(0);
        scale = common_divisor(values.iter().map(|value| value - base));
        values.iter_mut().for_each(|value| *value -= base);
        if scale > 1 {
            values.iter_mut().for_each(|value| *value /= scale);
        }
    }
    let mode = u64::from(signed) * SIGNED + u64::from(predicted) * PREDICTED;
    let opening = |mode| {
        let mut out = Vec::new();
        [mode, base, scale]
            .into_iter()
            .for_each(|field| out.put_varint(field));
        out
    };
    if scale == 0 {
        return Ok(opening(mode));
    }

    let mut by_bytes = opening(mode | BYTE_TAILS);
    let (symbols, tails) = split(values, &BYTES, byte_symbol);
    packer.put_stream(&symbols, &mut by_bytes)?;
    packer.put_stream(&tails, &mut by_bytes)?;
    if tails.is_empty() {
        return Ok(by_bytes);
    }
    let mut by_magnitude = opening(mode);
    let (symbols, tails) = split(values, &MAGNITUDES, magnitude_symbol);
    packer.put_stream(&symbols, &mut by_magnitude)?;
    put_plain_stream(&tails, &mut by_magnitude);
    Ok(std::cmp::min_by_key(by_magnitude, by_bytes, Vec::len))
}

fn split(values: &[u64], alphabet: &Alphabet, symbol_of: impl Fn(u64) -> u8) -> (Vec<u8>, Vec<u8>) {
    let symbols: Vec<u8> = values.iter().map(|&value| symbol_of(value)).collect();
    let mut tails = Vec::new();
    let (mut pending, mut bits) = (0u128, 0);
    for (value, &code) in values.iter().zip(&symbols) {
        pending |= u128::from(value - alphabet.floors[usize::from(code)]) << bits;
        bits += u32::from(alphabet.widths[usize::from(code)]);
        if bits >= 64 {
            tails.extend_from_slice(&(pending as u64).to_le_bytes());
            pending >>= 64;
            bits -= 64;
        }
    }
    tails.extend_from_slice(&pending.to_le_bytes()[..bits.div_ceil(8) as usize]);
    (symbols, tails)
}

/// A column being decoded, a stretch at a time.
#[derive(Default)]
pub(super) struct Column {
    mode: u64,
    base: u64,
    scale: u64,
    symbols: Vec<u8>,
    tails: Vec<u8>,
    /// The widest tail of any of its symbols, or more.
    widest: u8,
    next_symbol: usize,
    next_bit: usize,
}

impl Column {
    /// Makes it all zeroes, as a column that a chunk leaves out is.
    pub(super) fn reset(&mut self) {
        (self.mode, self.base, self.scale) = (0, 0, 0);
    }

    pub(super) fn load(
        &mut self,
        mut fields: Fields<'_>,
        count: usize,
        zstd: &mut Decompressor<'_>,
    ) -> Result<(), Fault> {
        self.mode = fields.varint()?;
        if self.mode > BYTE_TAILS | SIGNED | PREDICTED {
            return Err(Fault::TooNew("column coding"));
        }
        (self.base, self.scale) = (fields.varint()?, fields.varint()?);
        (self.next_symbol, self.next_bit) = (0, 0);
        if self.scale != 0 {
            fields.stream(zstd, &mut self.symbols)?;
            fields.stream(zstd, &mut self.tails)?;
            if self.symbols.len() != count {
                return Err(Fault::Damaged("a column has the wrong length"));
            }
            self.tails.extend_from_slice(&[0; size_of::<Window>()]);
            let highest = self
                .symbols
                .iter()
                .fold(0, |highest, &code| code.max(highest));
            let possible = &self.alphabet().widths[..=usize::from(highest)];
            self.widest = possible.iter().copied().fold(0, u8::max);
        }
        Ok(())
    }

    pub(super) fn is_predicted(&self) -> bool {
        self.mode & PREDICTED != 0
    }

    /// Whether every value is the same.
    pub(super) fn is_constant(&self) -> bool {
        self.scale == 0
    }

    fn alphabet(&self) -> &'static Alphabet {
        match self.mode & BYTE_TAILS {
            0 => &MAGNITUDES,
            _ => &BYTES,
        }
    }

    /// Fills `out` with the next values, of which there are at most [`STRIDE`].
    #[inline(always)]
    pub(super) fn decode(&mut self, out: &mut [u64]) -> Result<(), Fault> {
        let (base, scale) = (self.base, self.scale);
        let restore = |value: u64| base.wrapping_add(value.wrapping_mul(scale));
        if scale == 0 {
            out.fill(base);
            Ok(())
        } else if self.mode & SIGNED == 0 {
            self.unpack(out, restore)
        } else {
            self.unpack(out, |value| {
                restore(value >> 1 ^ (value & 1).wrapping_neg())
            })
        }
    }

    #[inline(always)]
    fn unpack(&mut self, out: &mut [u64], restore: impl Fn(u64) -> u64) -> Result<(), Fault> {
        self.next_bit = match self.widest {
            0 => self.unpack_by(out, restore, |_, _| 0),
            // A tail may start at the last bit of its first byte.
            1..=57 => self.unpack_by(out, restore, |window, bit| {
                u64::from_le_bytes(bytes_at(window, bit)) >> (bit % 8)
            }),
            _ => self.unpack_by(out, restore, |window, bit| {
                (u128::from_le_bytes(bytes_at(window, bit)) >> (bit % 8)) as u64
            }),
        };
        self.next_symbol += out.len();
        let is_whole = self.next_bit.div_ceil(8) + size_of::<Window>() <= self.tails.len();
        is_whole.then_some(()).ok_or(ENDS_EARLY)
    }

    /// `tail` reads from a bit of the window on. Returns the next bit.
    #[inline(always)]
    fn unpack_by(
        &self,
        out: &mut [u64],
        restore: impl Fn(u64) -> u64,
        tail: impl Fn(&Window, usize) -> u64,
    ) -> usize {
        let Alphabet {
            floors,
            masks,
            widths,
        } = self.alphabet();
        let (start, mut bit) = (self.next_bit / 8, self.next_bit % 8);
        let Some(window) = self.tails.get(start..).and_then(<[u8]>::first_chunk) else {
            return self.next_bit;
        };
        for (value, &code) in out.iter_mut().zip(&self.symbols[self.next_symbol..]) {
            let code = usize::from(code);
            *value = restore(floors[code] + (tail(window, bit) & masks[code]));
            bit += usize::from(widths[code]);
        }
        start * 8 + bit
    }
}

#[inline(always)]
fn bytes_at<const N: usize>(window: &Window, bit: usize) -> [u8; N] {
    let from = &window[bit / 8 % WINDOW_STARTS..];
    *from.first_chunk().expect("a window has room for any load")
}
