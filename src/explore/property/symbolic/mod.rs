//! Decides any goal by abstraction: model checking with BDDs, simulation that is steered by it, and refinement.
//!
//! The method is that of Gupta, Casavant, Ashar and others, "Property-Specific Testbench Generation for Guided
//! Simulation". A round that decides nothing is followed by one with more flops, and the last has them all.

mod abstraction;
mod bdds;
mod follow;
mod graph;
mod guide;
mod ranking;
mod sets;

use std::time::{Duration, Instant};

use emu_model::Lit;
use indexmap::IndexSet;

use super::formula::{Goal, Path, Term};
use super::race::{Answer, Method};
use super::safety::{Question, Seeker};
use crate::error::Result;
use crate::explore::{Stop, System};
use abstraction::{Abstraction, Bound};
use bdds::Budget;
use follow::Follower;
pub use graph::WitnessGraph;
use guide::Guide;
use sets::Sets;

/// What a round has.
#[derive(Clone, Copy)]
pub struct Scale {
    /// Flops, from the head of their ranking.
    pub flops: usize,
    /// Nodes in the BDD of a gate.
    pub widest: usize,
    /// The time for guided simulation.
    pub slice: Duration,
}

impl Scale {
    pub const FIRST: Self = Self { flops: 12, widest: 2_000, slice: Duration::from_millis(10) };
}

const FIRST_STEPS: u64 = 4_000_000;
const WIDEST: usize = 500_000;

pub fn decide(system: &System, goal: &Goal, seed: u64, stop: &Stop) -> Result<Option<Answer>> {
    decide_from(Scale::FIRST, system, goal, seed, stop)
}

pub fn decide_from(mut scale: Scale, system: &System, goal: &Goal, seed: u64, stop: &Stop) -> Result<Option<Answer>> {
    let (conditions, root) = (goal.conditions(), goal.root());
    let ranked: Vec<usize> = ranking::rank(system, &conditions).into_iter().flat_map(|it| it.flops).collect();
    let target = match &goal.paths[root] {
        Path::Until { through, end } if *through == Term::TRUE => Some(end.condition().unwrap_or(Lit::FALSE)),
        _ => None,
    };
    let (mut seeker, mut random) = (None, fastrand::Rng::with_seed(seed));
    let (mut blamed, mut steps, mut slice) = (IndexSet::new(), FIRST_STEPS, scale.slice);
    while !stop.is_due() {
        let (started, budget, mut visible) =
            (Instant::now(), Budget::new(steps, stop), vec![false; system.flops.len()]);
        ranked.iter().take(scale.flops).chain(&blamed).for_each(|&flop| visible[flop] = true);
        let model = Abstraction::new(system, &conditions, &visible, scale.widest, &budget);
        let Some(sets) = model.as_ref().and_then(|model| Sets::new(model, goal)) else {
            // With more time, or else with less to do.
            steps = steps.saturating_mul(3);
            blamed.truncate(if scale.flops == 0 { blamed.len() / 2 } else { blamed.len() });
            scale.flops /= 2;
            slice = slice.max(started.elapsed() / 2);
            continue;
        };
        if !sets.has_initial(&sets.of(root, Bound::Upper).states) {
            return Ok(Some((None, Method::Abstraction)));
        } else if sets.has_initial(&sets.of(root, Bound::Lower).states) {
            let trace = Follower::new(&sets, Vec::new(), system.initial(), stop).follow(root);
            return Ok(trace.map(|trace| (Some(trace), Method::Abstraction)));
        }
        if let Some(target) = target {
            let seeker = match &mut seeker {
                Some(seeker) => seeker,
                empty => empty.insert(Seeker::new(Question { system, target })?),
            };
            slice = slice.mul_f64(1.25).max(started.elapsed());
            let (guide, known) = (Guide { sets: &sets, target, visible: &visible }, blamed.len());
            if let Some(trace) = guide.steer(seeker, &mut random, &mut blamed, [&stop.within(slice), stop]) {
                return Ok(Some((Some(trace), Method::GuidedSimulation)));
            }
            blamed.truncate(known + known.max(Scale::FIRST.flops));
        }
        if scale.flops >= ranked.len() {
            (scale.widest, steps) = (WIDEST.min(scale.widest * 4), steps.saturating_mul(2));
        }
        scale.flops = ranked.len().min(scale.flops * 2 + 1);
    }
    Ok(None)
}
