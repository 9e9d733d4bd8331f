//! Steers simulation by the witness graph, for a goal `EF p` that an abstraction cannot decide.
//!
//! The upper rings say how far each state seems to be from the goal. All lanes set out from the nearest state so far,
//! and the first to come nearer gives the next. Where none does, a few rows of SAT try. Where that fails too, the
//! abstraction has promised what the hidden flops forbid, and SAT says which of them are to blame.

use biodivine_lib_bdd::Bdd;
use emu_model::{Batch, Lanes, Lit};
use indexmap::IndexSet;

use super::abstraction::Bound;
use super::follow::Follower;
use super::sets::Sets;
use crate::explore::property::safety::{MOST_UNROLLED, Seeker};
use crate::explore::property::trace::{Ending, Trace, most_rows};
use crate::explore::{Row, State, Stop, Unrolling};

/// The first try to leave a ring has this many rows of simulation, and of SAT. Each later one has twice as many.
const WALKED_ROWS: usize = 16;
const SOLVED_ROWS: usize = 1;
const MOST_DOUBLINGS: usize = 16;
const CONFLICTS: u64 = 2_000;

pub struct Guide<'a> {
    pub sets: &'a Sets<'a>,
    /// A bit that meets the goal, if the goal's end is one.
    pub target: Lit,
    pub visible: &'a [bool],
}

impl Guide<'_> {
    /// Seeks until `slice` is due. A test that it then has in sight may take until `stop`.
    pub fn steer(
        &self,
        seeker: &mut Seeker,
        random: &mut fastrand::Rng,
        blamed: &mut IndexSet<usize>,
        [slice, stop]: [&Stop; 2],
    ) -> Option<Trace> {
        let (model, system, root) = (self.sets.model, self.sets.model.system, self.sets.goal.root());
        let (rings, sure) = (&self.sets.of(root, Bound::Upper).rings[0], &self.sets.of(root, Bound::Lower).states);
        let (nothing, mut failures) = (model.bdds.constant(false), vec![0; rings.len() + 1]);
        // Each state on the way, and how many of `rows` lead to it.
        let (mut way, mut rows) = (vec![(system.initial(), 0)], Vec::new());
        while !slice.is_due() {
            let (mut state, length) = way.last()?.clone();
            rows.truncate(length);
            if model.has(sure, |flop| state[flop]) {
                return Follower::new(self.sets, rows, state, stop).follow(root);
            }
            let ring = rings.partition_point(|ring| !model.has(ring, |flop| state[flop]));
            let better = [ring.checked_sub(1).map_or(&nothing, |inner| &rings[inner]), sure];
            let within = |first: usize| (first << failures[ring]).min(most_rows(system).saturating_sub(length));
            let is_better = |batch: &Batch| {
                let (flops, all) = (batch.flops(), Lanes::from_plane(&[u32::MAX; 16][..batch.lanes() / 32]));
                (model.lanes_in(better[0], &flops) | model.lanes_in(better[1], &flops)) & all
            };
            let walked = seeker.search(&state, random.u64(..), within(WALKED_ROWS), slice, is_better);
            let Some(further) = walked.or_else(|| self.solve(&state, better, within(SOLVED_ROWS), slice)) else {
                blamed.extend(self.blame(&state, better, slice).unwrap_or_default());
                failures[ring] = MOST_DOUBLINGS.min(failures[ring] + 1);
                way.truncate(way.len().saturating_sub(random.usize(..=failures[ring] * 2)).max(1));
                continue;
            };
            for row in further {
                let values = system.evaluate(&state, &row);
                rows.push(row);
                if values.of(self.target) {
                    return Some(Trace { rows, ending: Ending::Final });
                }
                state = system.next_state(&values);
            }
            way.push((state, rows.len()));
        }
        None
    }

    /// Whether `row` is allowed, and whether it has the target or leads into one of `better`.
    fn progress(&self, unrolling: &mut Unrolling, row: usize, better: [&Bdd; 2]) -> [Lit; 2] {
        let model = self.sets.model;
        let [nearer, sure] = better.map(|states| model.unrolled(states, unrolling, row + 1));
        let [allowed, target] = [model.system.allowed, self.target].map(|lit| unrolling.at(row, lit));
        [allowed, unrolling.logic.any(&[target, nearer, sure])]
    }

    fn solve(&self, from: &State, better: [&Bdd; 2], rows: usize, stop: &Stop) -> Option<Vec<Row>> {
        let mut unrolling = Unrolling::new(self.sets.model.system, Some(from), stop);
        for row in 0..rows {
            let [allowed, progress] = self.progress(&mut unrolling, row, better);
            unrolling.require(allowed);
            if unrolling.solve(&[progress], CONFLICTS)? {
                return Some(unrolling.rows(row + 1));
            } else if unrolling.size().max(unrolling.logic.nodes().len()) > MOST_UNROLLED / 8 {
                break;
            }
        }
        None
    }

    /// Hidden flops whose values keep any one row from making progress.
    fn blame(&self, state: &State, better: [&Bdd; 2], stop: &Stop) -> Option<Vec<usize>> {
        let system = self.sets.model.system;
        let mut unrolling = Unrolling::new(system, None, stop);
        self.progress(&mut unrolling, 0, better).into_iter().for_each(|lit| unrolling.require(lit));
        let (mut hidden, mut levels) = (Vec::new(), Vec::new());
        for (index, flop) in system.flops.iter().enumerate() {
            let level = unrolling.at(0, flop.now ^ !state[index]);
            if self.visible[index] {
                unrolling.require(level);
            } else {
                hidden.push(index);
                levels.push(level);
            }
        }
        let is_blocked = !unrolling.solve(&levels, CONFLICTS)?;
        let needed = hidden.into_iter().zip(levels).filter(|&(_, level)| is_blocked && unrolling.needed(level));
        Some(needed.map(|(flop, _)| flop).collect())
    }
}
