//! Random walks through the test model, with the states that they go through.

use emu_model::{Lanes, Lit, Planes};

use super::retimed::{Key, Retimed};
use crate::error::Result;
use crate::explore::walker::Walker;
use crate::explore::{Row, State, Stop};

/// Steps times input bits of a walk, which bounds its memory.
const MOST_INPUTS: usize = 1 << 20;

pub struct Scout {
    walker: Walker,
    watched: usize,
    seeds: fastrand::Rng,
}

pub struct Walks {
    /// For each try at a step: its inputs, and the lanes that were allowed to take it.
    tries: Vec<(Planes, Lanes)>,
    /// For each lane, the watched latches after each step.
    pub keys: Vec<Vec<Key>>,
}

impl Walks {
    pub fn steps(&self, lane: usize, count: usize) -> Vec<Row> {
        let taken = self.tries.iter().filter(|(_, allowed)| allowed.contains(lane)).take(count);
        taken.map(|(step, _)| (0..step.bits()).map(|bit| step.get(bit, lane)).collect()).collect()
    }
}

impl Scout {
    /// `watched` are latches of the model, fewer than the bits of a [`Key`].
    pub fn new(model: &Retimed, watched: impl Iterator<Item = usize>, seed: u64) -> Result<Self> {
        let watched: Vec<Lit> = watched.map(|latch| model.system.flops[latch].next).collect();
        let walker = Walker::new(&model.system, &watched)?;
        Ok(Self { walker, watched: watched.len(), seeds: fastrand::Rng::with_seed(seed) })
    }

    pub fn lanes(&self) -> usize {
        self.walker.lanes()
    }

    /// Takes up to `steps` steps from each of `starts`, of which there is one for each lane.
    pub fn walk(&mut self, starts: &[&State], steps: usize, stop: &Stop) -> Walks {
        let (lanes, mask) = (self.lanes(), (1 << self.watched) - 1);
        let mut flops = Planes::new(starts[0].len(), lanes);
        for (lane, state) in starts.iter().enumerate() {
            state.iter().enumerate().for_each(|(flop, &value)| flops.set(flop, lane, value));
        }
        let (mut walks, mut rows) = (Walks { tries: Vec::new(), keys: vec![Vec::new(); lanes] }, vec![0; lanes]);
        self.walker.walk(&flops, self.seeds.u64(..), |batch, allowed| {
            let mut inputs = Planes::new(batch.inputs().bits(), lanes);
            inputs.iter_mut().zip(batch.inputs().iter()).for_each(|(to, from)| to.copy_from_slice(from));
            batch.outputs().get_rows(bytemuck::cast_slice_mut::<Key, u32>(&mut rows), size_of::<Key>() / 4);
            allowed.iter().for_each(|lane| walks.keys[lane].push(rows[lane] & mask));
            walks.tries.push((inputs, allowed));
            walks.tries.len() < steps.min(MOST_INPUTS / batch.inputs().bits().max(1)) && !stop.is_due()
        });
        walks
    }
}
