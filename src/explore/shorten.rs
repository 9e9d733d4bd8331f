//! Cuts the wandering out of a test: each lane tries it with another stretch of rows left out.

use emu_model::{Batch, Lanes};
use fastrand::Rng;

use super::Stop;

/// A round must save one row in this many for there to be another.
const WORTHWHILE: usize = 64;

/// `bits` as a batch takes them.
pub fn limbs(bits: &[bool]) -> Vec<u32> {
    bits.chunks(32).map(|bits| bits.iter().rev().fold(0, |limb, &bit| limb << 1 | u32::from(bit))).collect()
}

/// The numbers of some of `rows` that do what all of them do from the state of `fresh`. The `first` rows stay.
///
/// Each round has a new `judge`, which runs a row whose inputs are set, and gives the lanes that have now done it.
pub fn shorten<Judge: FnMut(&mut Batch) -> Lanes>(
    fresh: &Batch,
    rows: &[&[u32]],
    first: usize,
    judge: impl Fn() -> Judge,
    random: &mut Rng,
    stop: &Stop,
) -> Vec<usize> {
    let mut kept = Vec::from_iter(0..rows.len());
    while kept.len() > first + 1 && !rows[0].is_empty() && !stop.is_due() {
        let free = kept.len() - first;
        let gap = |_| {
            let length = 1 + (random.usize(..free - 1) >> random.u32(..=free.ilog2()));
            (first + random.usize(..free - length), length)
        };
        let gaps: Vec<(usize, usize)> = (0..fresh.lanes()).map(gap).collect();
        let row_of = |(start, length): (usize, usize), row: usize| {
            kept[if row < start { row } else { (row + length).min(kept.len() - 1) }]
        };
        let (mut batch, mut judge, mut limbs) = (fresh.clone(), judge(), Vec::new());
        let shorter = (0..kept.len() - 1).take_while(|_| !stop.is_due()).find_map(|row| {
            limbs.clear();
            gaps.iter().for_each(|&gap| limbs.extend_from_slice(rows[row_of(gap, row)]));
            batch.inputs_mut().set_rows(&limbs, rows[0].len());
            let lane = judge(&mut batch).iter().next()?;
            Some(Vec::from_iter((0..=row).map(|row| row_of(gaps[lane], row))))
        });
        let Some(shorter) = shorter else { break };
        let before = std::mem::replace(&mut kept, shorter).len();
        if (before - kept.len()) * WORTHWHILE < before {
            break;
        }
    }
    kept
}
