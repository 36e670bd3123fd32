//! The synthetic application with which the thesis checks its model (sections 4.2.3 and 6.2).

use blklab_base::{Bytes, MAX_ADDRESS, Params, SettingError};

use super::program::{BLOCK, Program, blocks};
use crate::Random;
use crate::script::Script;

/// The blocks of one pass are held in memory.
const MOST_READS: u64 = 10_000_000;

pub(super) fn build(params: &Params, mut random: Random) -> Result<Script, SettingError> {
    let span = params.within::<Bytes>("span", BLOCK..=MAX_ADDRESS)?.0 / BLOCK.0;
    let reads: u64 = params.within("reads", 1..=span.min(MOST_READS))?;
    let passes: u64 = params.within("passes", 1..=MOST_READS / reads)?;
    let mut program = Program::new("hinted-random", params.get("compute")?);
    let file = program.file("file", span);
    let chosen = rand::seq::index::sample(&mut random, span as usize, reads as usize);
    // Each pass is hinted before the one before it is read.
    let is_hinting = move |stage: u64| stage == 0 || (stage % 2 == 1 && stage < 2 * passes - 1);
    Ok(program.stream(2 * passes * reads, move |program, step| {
        let block = blocks(file, chosen.index((step % reads) as usize) as u64, 1);
        if is_hinting(step / reads) {
            program.hint(block);
        } else {
            program.read(block);
        }
    }))
}
