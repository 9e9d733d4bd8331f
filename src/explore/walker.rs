//! Random walks through a system, one in each lane.
//!
//! Inputs that are all drawn afresh in each row never get far past a reset or a stall, so most lanes hold some of
//! theirs. A row that breaks the constraint leaves its lane's state as it was, and is no part of the walk.

use emu_model::{Batch, Lanes, Lit, Node, Planes};

use super::System;
use crate::error::Result;

/// In the lanes that are restless, a held input may change in one row of this many.
const REST: u8 = 16;
const RESTLESS: u32 = 0xffff;

pub struct Walker {
    /// Its outputs are the watched bits, and last the constraint.
    batch: Batch,
    /// The input bits that anything reads.
    read: Vec<usize>,
}

impl Walker {
    pub fn new(system: &System, watched: &[Lit]) -> Result<Self> {
        let mut stalling = system.clone();
        for flop in &mut stalling.flops {
            flop.next = stalling.logic.mux(system.allowed, flop.now, flop.next);
        }
        let input = |node: &Node| if let Node::Input(bit) = node { Some(*bit as usize) } else { None };
        let read = system.logic.nodes().iter().filter_map(input).collect();
        Ok(Self { batch: stalling.batch(&[watched, &[system.allowed]].concat())?, read })
    }

    pub fn lanes(&self) -> usize {
        self.batch.lanes()
    }

    /// Runs rows from the states `from`, for as long as `goes_on` says. After each, that sees the batch and the lanes
    /// whose row was allowed. The same seed gives the same walks.
    pub fn walk(&mut self, from: &Planes, seed: u64, mut goes_on: impl FnMut(&Batch, Lanes) -> bool) {
        let (lanes, mut random) = (self.batch.lanes(), fastrand::Rng::with_seed(seed));
        self.batch.set_flops(from);

        // For each word of each input: the lanes that draw it in every row, and its level in the others.
        let mut habit = |word: usize| {
            let [a, b, level] = [(); 3].map(|()| random.u32(..));
            ([u32::MAX, a | b, a, a & b][word % 4], level)
        };
        let mut habits: Vec<(u32, u32)> = (0..self.read.len() * lanes / 32).map(&mut habit).collect();
        let mut stalled = !Lanes::default();
        loop {
            let mut inputs = self.batch.inputs_mut();
            for (&bit, habits) in self.read.iter().zip(habits.chunks_exact_mut(lanes / 32)) {
                let stirred = if random.u8(..) < u8::MAX / REST { RESTLESS } else { 0 };
                for ((word, (drawn, level)), stalled) in
                    inputs.words_mut(bit).iter_mut().zip(habits).zip(stalled.words())
                {
                    let bits = random.u64(..);
                    // What a lane holds may be what breaks the constraint.
                    *level ^= bits as u32 & (bits >> 32) as u32 & stalled;
                    *word = *level ^ (bits >> 16) as u32 & (*drawn | stirred | stalled);
                }
            }
            self.batch.step(true);
            let outputs = self.batch.outputs();
            let allowed = outputs.plane(outputs.bits() - 1);
            if !goes_on(&self.batch, allowed) {
                break;
            }
            stalled = !allowed;
        }
    }
}
