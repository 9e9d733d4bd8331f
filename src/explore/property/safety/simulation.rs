//! Seeks the target by random walks, and shortens the tests that reach it.

use emu_model::{Batch, Lanes, Planes};

use super::Question;
use crate::error::Result;
use crate::explore::property::trace::most_rows;
use crate::explore::shorten;
use crate::explore::walker::Walker;
use crate::explore::{Row, Stop};

const SHORTEST_WALK: usize = 32;

/// A walker that watches the target.
pub struct Seeker(Walker);

/// Walks from the initial state until one reaches the target. Walks of each length get the same time.
pub fn simulate(question: Question, seed: u64, stop: &Stop) -> Result<Option<Vec<Row>>> {
    if stop.is_due() {
        return Ok(None);
    }
    let (mut seeker, start, mut seeds) =
        (Seeker::new(question)?, question.system.initial(), fastrand::Rng::with_seed(seed));
    let lengths = (1_u64..).map(|walk| (SHORTEST_WALK << walk.trailing_zeros()).min(most_rows(question.system)));
    let mut lengths = lengths.take_while(|_| !stop.is_due());
    Ok(lengths.find_map(|rows| seeker.search(&start, seeds.u64(..), rows, stop, |_| Lanes::default())))
}

/// Fewer of `rows` that reach the target too, if any are found.
pub fn shorten(
    Question { system, target }: Question,
    rows: &[Row],
    seed: u64,
    stop: &Stop,
) -> Result<Option<Vec<Row>>> {
    if stop.is_due() {
        return Ok(None);
    }
    let (fresh, packed) =
        (system.batch(&[target, system.allowed])?, Vec::from_iter(rows.iter().map(|it| shorten::limbs(it))));
    let judge = || {
        let mut alive = Lanes::from_iter(0..fresh.lanes());
        move |batch: &mut Batch| {
            batch.step(true);
            alive = alive & batch.outputs().plane(1);
            alive & batch.outputs().plane(0)
        }
    };
    let packed = Vec::from_iter(packed.iter().map(Vec::as_slice));
    let kept = shorten::shorten(&fresh, &packed, 0, judge, &mut fastrand::Rng::with_seed(seed), stop);
    Ok((kept.len() < rows.len()).then(|| kept.into_iter().map(|row| rows[row].clone()).collect()))
}

impl Seeker {
    pub fn new(Question { system, target }: Question) -> Result<Self> {
        Walker::new(system, &[target]).map(Self)
    }

    /// The first walk of at most `rows` rows to reach the target, or to be among the lanes that `arrived` gives.
    pub fn search(
        &mut self,
        from: &[bool],
        seed: u64,
        rows: usize,
        stop: &Stop,
        mut arrived: impl FnMut(&Batch) -> Lanes,
    ) -> Option<Vec<Row>> {
        let (mut start, mut winner, mut length) = (Planes::new(from.len(), self.0.lanes()), None, 0);
        start.iter_mut().zip(from).for_each(|(plane, &bit)| plane.fill(if bit { u32::MAX } else { 0 }));
        self.0.walk(&start, seed, |batch, allowed| {
            length += 1;
            winner = (batch.outputs().plane(0) & allowed).iter().next().or_else(|| arrived(batch).iter().next());
            winner.is_none() && length < rows && !stop.is_due()
        });
        // The walks can be made again, so nothing need be kept of those that fail.
        let (lane, mut kept) = (winner?, Vec::new());
        self.0.walk(&start, seed, |batch, allowed| {
            if allowed.contains(lane) {
                let inputs = batch.inputs();
                kept.push((0..inputs.bits()).map(|bit| inputs.get(bit, lane)).collect());
            }
            length -= 1;
            length > 0
        });
        Some(kept)
    }
}
