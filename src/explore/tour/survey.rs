//! Finds the control's transitions, by steps of the whole test model, so that each one found is real.
//!
//! A state is settled once the SAT solver shows that it has no further transition, whatever the other latches hold.
//! Where there are no others, asking for each state's successors settles everything. Otherwise random walks and
//! deeper questions look for the values that the missing transitions need.

use emu_model::Lit;

use super::chart::Chart;
use super::retimed::{CONFLICTS, Retimed, Starts, spelling};
use super::walks::Scout;
use crate::error::Result;
use crate::explore::{Stop, System, Unrolling};

/// A round that finds nothing doubles the length of the walks, and one of this length ends the survey.
const LONGEST_WALK: usize = 2048;
const DEEPEST_QUESTION: usize = 32;
/// The nodes that the deep questions of a round may unroll, and the conflicts of each.
const DEEP_NODES: usize = 100_000;
const DEEP_CONFLICTS: u64 = 1_000;

pub struct Surveyed {
    pub chart: Chart,
    /// How many of its states may have more transitions.
    pub unsettled: usize,
    /// Whether it is proved to have every transition.
    pub is_complete: bool,
}

struct Survey<'a> {
    model: &'a Retimed,
    chart: Chart,
    most: usize,
    stop: &'a Stop,
    random: fastrand::Rng,
    /// For each state that has been looked at: how many exits it had then, and whether that settled it.
    verdicts: Vec<Option<(usize, bool)>>,
}

/// Ends early with more than `most` transitions, or at `stop`.
pub fn survey(design: &System, model: &Retimed, most: usize, seed: u64, stop: &Stop) -> Result<Surveyed> {
    let random = fastrand::Rng::with_seed(seed);
    let mut survey = Survey { model, chart: Chart::default(), most: most + 1, stop, random, verdicts: Vec::new() };
    let (mut starts, mut scout) = (Starts::new(design, model, stop), Scout::new(model, 0..model.control, seed)?);
    let (mut expanded, mut excluded, mut length, mut has_all_starts) = (0, 0, 2, false);
    while !survey.is_over() && length <= LONGEST_WALK {
        if expanded < survey.chart.visits.len() {
            survey.expand(expanded);
            expanded += 1;
            continue;
        }
        survey.chart.states.iter().skip(excluded).for_each(|&key| starts.exclude(key));
        excluded = survey.chart.states.len();
        match starts.find() {
            Some(Some(start)) => {
                survey.chart.add_start(model, start);
                continue;
            }
            answer => has_all_starts = answer.is_some(),
        }
        let open: Vec<usize> = (0..excluded).filter(|&state| !survey.is_settled(state)).collect();
        if open.is_empty() {
            break;
        }
        let before = survey.chart.transitions.len();
        survey.wander(&mut scout, length);
        survey.ask_deeply(&open, length.min(DEEPEST_QUESTION));
        // A trickle is no reason to stay with short walks.
        if (survey.chart.transitions.len() - before) * 50 <= before {
            length *= 2;
        }
    }
    let unsettled = (0..survey.chart.states.len()).filter(|&state| !survey.is_settled(state)).count();
    Ok(Surveyed { chart: survey.chart, unsettled, is_complete: has_all_starts && unsettled == 0 })
}

impl Survey<'_> {
    fn is_over(&self) -> bool {
        self.chart.transitions.len() >= self.most || self.chart.is_full() || self.stop.is_due()
    }

    /// A literal of `unrolling` that is 1 where `step` leaves `state` by a transition that is not known.
    fn is_new(&self, unrolling: &mut Unrolling, step: usize, state: usize) -> Lit {
        let [now, next] = self.model.ends(unrolling, step);
        let mut terms = spelling(&now, self.chart.states[state]);
        terms.extend(self.chart.successors(state).map(|key| !unrolling.logic.all(&spelling(&next, key))));
        unrolling.logic.all(&terms)
    }

    fn is_settled(&mut self, state: usize) -> bool {
        self.verdicts.resize(self.chart.states.len(), None);
        let exits = self.chart.exits[state].len();
        if let Some((_, verdict)) = self.verdicts[state].filter(|&(then, is_settled)| is_settled || then == exits) {
            return verdict;
        }
        if self.is_over() {
            return false;
        }
        let mut unrolling = Unrolling::new(&self.model.system, None, self.stop);
        let goals = [unrolling.at(0, self.model.system.allowed), self.is_new(&mut unrolling, 0, state)];
        let is_settled = unrolling.solve(&goals, CONFLICTS) == Some(false);
        self.verdicts[state] = Some((exits, is_settled));
        is_settled
    }

    /// Finds every new transition that is one step from `visit`.
    fn expand(&mut self, visit: usize) {
        let at = self.chart.visits[visit].at;
        if self.is_settled(at) {
            return;
        }
        let mut unrolling = Unrolling::new(&self.model.system, Some(&self.chart.visits[visit].state), self.stop);
        let (allowed, [_, next]) = (unrolling.at(0, self.model.system.allowed), self.model.ends(&mut unrolling, 0));
        let mut excluded = 0;
        while !self.is_over() {
            for key in self.chart.successors(at).skip(excluded) {
                let is_known = unrolling.logic.all(&spelling(&next, key));
                unrolling.require(!is_known);
            }
            excluded = self.chart.exits[at].len();
            if unrolling.solve(&[allowed], CONFLICTS) != Some(true) {
                return;
            }
            self.chart.follow(self.model, visit, unrolling.rows(1), self.most, self.stop);
        }
    }

    fn wander(&mut self, scout: &mut Scout, length: usize) {
        let visits: Vec<usize> = (0..scout.lanes()).map(|_| self.random.usize(..self.chart.visits.len())).collect();
        let walks =
            scout.walk(&Vec::from_iter(visits.iter().map(|&visit| &self.chart.visits[visit].state)), length, self.stop);
        for (lane, (&visit, keys)) in visits.iter().zip(&walks.keys).enumerate() {
            let first = self.chart.states[self.chart.visits[visit].at];
            let is_new = |&step: &usize| {
                self.chart.find(step.checked_sub(1).map_or(first, |before| keys[before]), keys[step]).is_none()
            };
            if let Some(last) = (0..keys.len()).rfind(is_new).filter(|_| !self.is_over()) {
                self.chart.follow(self.model, visit, walks.steps(lane, last + 1), self.most, self.stop);
            }
        }
    }

    /// Asks for a new transition out of some of the `open` states, within `depth` steps of a visit near each.
    fn ask_deeply(&mut self, open: &[usize], depth: usize) {
        let (mut open, mut effort) = (open.to_vec(), 0);
        self.random.shuffle(&mut open);
        for state in open {
            if effort > DEEP_NODES || self.is_over() {
                return;
            }
            let visits = &self.chart.visits;
            let there: Vec<usize> = (0..visits.len()).filter(|&visit| visits[visit].at == state).collect();
            // What a transition needs may have to be loaded on the way to its state.
            let way = std::iter::successors(self.random.choice(there), |&visit| visits[visit].parent);
            let Some(visit) = way.take(self.random.usize(1..=depth)).last() else { continue };
            let mut unrolling = Unrolling::new(&self.model.system, Some(&visits[visit].state), self.stop);
            for step in 0..depth {
                let allowed = unrolling.at(step, self.model.system.allowed);
                unrolling.require(allowed);
                let goal = self.is_new(&mut unrolling, step, state);
                let answer = unrolling.solve(&[goal], DEEP_CONFLICTS);
                if answer == Some(true) {
                    self.chart.follow(self.model, visit, unrolling.rows(step + 1), self.most, self.stop);
                }
                if answer != Some(false) || unrolling.size() > DEEP_NODES {
                    break;
                }
            }
            effort += unrolling.size();
        }
    }
}
