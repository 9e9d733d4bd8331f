//! How much of a property's witness graph a suite goes through.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use emu_model::{Batch, Image, Kernel, Lanes, Machine};
use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::subject::Problem;
use super::symbolic::WitnessGraph;
use crate::design::Design;
use crate::error::Result;
use crate::explore::Stop;
use crate::explore::names::split_index;
use crate::suite::Suite;

/// The value of each register, as in `busy=1 count[3:1]=5`.
type StateName = String;

#[derive(Serialize)]
pub struct Coverage {
    pub flops: Vec<String>,
    pub tests: usize,
    pub states: Score<StateName>,
    pub transitions: Score<[StateName; 2]>,
}

#[derive(Serialize)]
pub struct Score<T> {
    pub total: usize,
    pub reached: usize,
    pub missed: Vec<T>,
}

impl<T> Score<T> {
    fn new<K>(total: usize, missed: BTreeSet<K>, name: impl Fn(K) -> T) -> Self {
        Self { total, reached: total - missed.len(), missed: missed.into_iter().map(name).collect() }
    }
}

impl Problem {
    pub fn witness_graph(&self, stop: &Stop) -> Option<WitnessGraph> {
        WitnessGraph::new(&self.model.system, &self.formula.any_goal(), self.image.bit_file.flops.len(), stop)
    }

    /// Runs `suite` on the threads of the current pool. What it expects of the outputs does not matter.
    pub fn cover(&self, mut graph: WitnessGraph, suite: &Suite, kernel: Kernel) -> Result<Coverage> {
        let tests = suite.test_count();
        let machine = Design::from_image(Image::clone(&self.image)).machine(kernel, tests)?;
        let batches = Vec::from_iter((0..tests).step_by(machine.lanes()).map(|it| it..tests.min(it + machine.lanes())));
        let follow = |tests| self.follow(&graph, suite, tests, &machine);
        let seen = batches.into_par_iter().map(follow).try_reduce(Seen::default, |a, b| Ok(&a | &b))?;
        let totals = [graph.states.len(), graph.transitions.len()];
        for (from, to) in seen {
            graph.states.remove(&to);
            from.into_iter().for_each(|from| _ = graph.transitions.remove(&(from, to)));
        }
        let flops: Vec<String> = graph.flops.iter().map(|&flop| self.model.system.flops[flop].name.clone()).collect();
        let name = |state| state_name(&flops, state);
        let states = Score::new(totals[0], graph.states, name);
        let transitions = Score::new(totals[1], graph.transitions, |(from, to)| [name(from), name(to)]);
        Ok(Coverage { flops, tests, states, transitions })
    }

    /// Runs `tests`, one in each lane. Each ends with a row that fails a check, or before one that is not allowed.
    fn follow(&self, graph: &WitnessGraph, suite: &Suite, tests: Range<usize>, machine: &Arc<Machine>) -> Result<Seen> {
        let (mut batch, mut running) = (Batch::new(machine), Lanes::from_iter(0..tests.len()));
        tests.clone().zip(0..).try_for_each(|(test, lane)| suite.load_program(test, &mut batch, lane))?;
        // Each with the row in which its next line is due.
        let mut feeds = Vec::from_iter(tests.map(|test| (suite.feed(test), 0)));
        let (mut seen, mut before, mut had_moved, mut next_due) = (Seen::default(), Vec::new(), running, 0);
        for row in 0_u64.. {
            if row == next_due {
                next_due = u64::MAX;
                for lane in running.iter() {
                    let (feed, due) = &mut feeds[lane];
                    if *due == row {
                        let Some((limbs, rows)) = feed.next_line()? else {
                            running.set(lane, false);
                            continue;
                        };
                        batch.inputs_mut().set_row(lane, limbs);
                        *due += rows;
                    }
                    next_due = next_due.min(*due);
                }
            }
            if running.is_empty() {
                break;
            }
            let flops = batch.flops();
            let now: Vec<Lanes> = graph.flops.iter().map(|&flop| flops.plane(flop)).collect();
            batch.step(!self.model.constraints.is_empty());
            running = self.model.assumptions.iter().fold(running, |lanes, &it| lanes & !batch.checks().plane(it));
            running = self.model.constraints.iter().fold(running, |lanes, &it| lanes & batch.outputs().plane(it));

            // A lane that stays where it is has nothing new after the first time.
            let differ = |lanes, (&a, &b): (&Lanes, &Lanes)| lanes | a & !b | !a & b;
            let moved = if row == 0 { running } else { now.iter().zip(&before).fold(Lanes::default(), differ) };
            for lane in (running & (moved | had_moved)).iter() {
                let state = |planes: &[Lanes]| {
                    planes.iter().rev().fold(0, |state, it| state << 1 | u64::from(it.contains(lane)))
                };
                let (from, to) = ((row > 0).then(|| state(&before)), state(&now));
                seen.extend(graph.states.contains(&to).then(|| (from.filter(|it| graph.states.contains(it)), to)));
            }
            (before, had_moved, running) = (now, moved, running & !batch.checks().any());
        }
        Ok(seen)
    }
}

/// The states of a graph that rows started in, each with that of the row before if the graph has one.
type Seen = FxHashSet<(Option<u64>, u64)>;

/// Bit `i` of `state` is the flop called `flops[i]`. Neighbouring bits of a register are shown as one number.
fn state_name(flops: &[String], state: u64) -> StateName {
    let mut registers = IndexMap::<&str, Vec<(Option<i64>, u64)>>::new();
    for (bit, name) in flops.iter().enumerate() {
        let (register, index) = split_index(name);
        registers.entry(register).or_default().push((index, state >> bit & 1));
    }
    let mut fields = Vec::new();
    for (register, bits) in &mut registers {
        bits.sort_unstable();
        for run in bits.chunk_by(|a, b| a.0.is_some() && a.0.map(|index| index + 1) == b.0).rev() {
            let value = run.iter().rev().fold(0, |value, (_, bit)| value << 1 | bit);
            fields.push(match (run[run.len() - 1].0, run[0].0) {
                (Some(high), Some(low)) if high > low => format!("{register}[{high}:{low}]={value}"),
                (Some(index), _) => format!("{register}[{index}]={value}"),
                _ => format!("{register}={value}"),
            });
        }
    }
    if fields.is_empty() { "any state".to_owned() } else { fields.join(" ") }
}
