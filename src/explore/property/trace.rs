//! The rows that meet a goal, and a check of them that shares nothing with the searches.

use cranelift_entity::SecondaryMap;
use emu_model::Lit;
use rustc_hash::FxHashMap;

use super::formula::{Goal, Path, PathId, Term};
use crate::explore::{Row, System};
use crate::limits;

#[derive(Clone, Debug)]
pub struct Trace {
    pub rows: Vec<Row>,
    pub ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last row is the one that was sought.
    Final,
    /// The rows from this one on can repeat for ever.
    Loop(usize),
    /// It is proved that it can go on for ever, but it comes to no state twice in as many rows as a test may have.
    Endless,
}

impl Ending {
    pub fn loop_from(self) -> Option<usize> {
        if let Self::Loop(from) = self { Some(from) } else { None }
    }
}

/// The most rows that a test of `system` may have, so that it can be held and checked.
pub fn most_rows(system: &System) -> usize {
    let size = system.logic.nodes().len() + 8 * system.inputs;
    (limits::EXPLORED_GATE_ROWS / size).clamp(1, limits::EXPLORED_ROWS)
}

impl Trace {
    /// Whether it keeps to the constraints and meets `goal`. What one test cannot show is taken as proved.
    pub fn meets(&self, goal: &Goal, system: &System) -> bool {
        let mut levels: FxHashMap<Lit, Vec<bool>> =
            goal.conditions().into_iter().map(|lit| (lit, Vec::new())).collect();
        let (mut state, mut start_of_loop) = (system.initial(), None);
        for (number, row) in self.rows.iter().enumerate() {
            if self.ending == Ending::Loop(number) {
                start_of_loop = Some(state.clone());
            }
            let values = system.evaluate(&state, row);
            if !values.of(system.allowed) {
                return false;
            }
            levels.iter_mut().for_each(|(&lit, levels)| levels.push(values.of(lit)));
            state = system.next_state(&values);
        }
        let mut judge = Judge { levels, shown: SecondaryMap::new() };
        for (id, path) in &goal.paths {
            let ([through, end], mut shown) = (path.terms(), vec![false; self.rows.len() + 1]);
            // An endless path must have begun by this row.
            let latest = match (path, self.ending) {
                (Path::Always { recurring, .. }, Ending::Loop(from)) if start_of_loop.as_ref() == Some(&state) => {
                    recurring.iter().all(|lit| judge.levels[lit][from..].contains(&true)).then_some(from)
                }
                (Path::Always { .. }, Ending::Endless) => self.rows.len().checked_sub(1),
                _ => None,
            };
            for row in (0..self.rows.len()).rev() {
                let goes_on = match path {
                    Path::Step { then, .. } => judge.shown[*then][row + 1],
                    _ if latest == Some(row) => (row..self.rows.len()).all(|row| judge.admits(through, row)),
                    _ => shown[row + 1],
                };
                shown[row] = judge.shows(end, row) || goes_on && judge.admits(through, row);
            }
            judge.shown[id] = shown;
        }
        judge.shown[goal.root()][0]
    }
}

struct Judge {
    /// The value of each condition in each row.
    levels: FxHashMap<Lit, Vec<bool>>,
    /// Whether the rows from each one on show a path.
    shown: SecondaryMap<PathId, Vec<bool>>,
}

impl Judge {
    /// Whether the conditions of a row let `term` hold.
    fn admits(&self, term: &Term, row: usize) -> bool {
        match term {
            Term::Condition(lit) => self.levels[lit][row],
            Term::All(parts) => parts.iter().all(|part| self.admits(part, row)),
            Term::Any(parts) => parts.iter().any(|part| self.admits(part, row)),
            Term::Exists(_) | Term::Never(_) => true,
        }
    }

    /// Likewise, and the later rows follow one of the paths that it needs.
    fn shows(&self, term: &Term, row: usize) -> bool {
        match term {
            Term::All(parts) => {
                self.admits(term, row) && parts.iter().any(|part| part.condition().is_none() && self.shows(part, row))
            }
            Term::Any(parts) => parts.iter().any(|part| self.shows(part, row)),
            Term::Exists(path) => self.shown[*path][row],
            Term::Condition(_) | Term::Never(_) => self.admits(term, row),
        }
    }
}
