//! Decides a CTL property, or a design's assertions. `docs/explore.md` is the manual.
//!
//! A [`Subject`] compiles to a [`Problem`], whose formula says which paths must exist from the initial state and
//! which must not. Each of those is a goal for a race of searches. What they find is then [`confirm`]ed.

mod aiger_witness;
mod confirm;
mod coverage;
mod doubts;
mod formula;
mod monitor;
mod race;
mod safety;
mod subject;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;
mod trace;

pub use aiger_witness::AigerWitness;
pub use confirm::{Confirmed, confirm};
pub use coverage::{Coverage, Score};
pub use race::{Effort, Method};
pub use safety::{Question, pdr};
pub use subject::{Problem, Subject, is_aiger};
pub use syntax::Property;

use super::{Stop, System};
use crate::error::{Error, Result};
use crate::limits;
use crate::suite::Drives;
use formula::{Formula, Goal, Term};
use trace::Trace;

#[derive(Default)]
pub struct Decision {
    /// `None` if it is unknown.
    pub holds: Option<bool>,
    /// The tests that show as much of that as tests can.
    traces: Vec<Trace>,
    /// Whether they show all of it.
    pub is_shown: bool,
    pub methods: Vec<Method>,
    /// If it is unknown, no test of up to this many rows decides it.
    pub bound: usize,
}

impl Problem {
    /// Decides it. If rows turn out to need more ticks than it has, it is compiled again from `subject`.
    pub fn decide(&mut self, subject: &Subject, drives: &Drives, effort: Effort, stop: &Stop) -> Result<Decision> {
        loop {
            let model = &self.model;
            let decision = decide(&model.system, &self.formula, &self.formula.root, effort, stop)?;
            if decision.is_shown || model.overrun == emu_model::Lit::FALSE {
                return Ok(decision);
            }
            // The model has no row that takes too long, so a proof holds only if the design has none.
            let mut system = model.system.clone();
            system.allowed = system.logic.or(system.allowed, model.overrun);
            match race::seek(&system, &Goal::reach(model.overrun), effort, stop)?.answer {
                None => return Ok(Decision::default()),
                Some((None, _)) => return Ok(decision),
                Some(_) if model.ticks < limits::EXPLORED_TICKS => {
                    *self = subject.compile(drives, Some(limits::EXPLORED_TICKS.min(2 * model.ticks)))?;
                }
                Some(_) => {
                    let ticks = model.ticks;
                    let cause = format!("a row can take more than the limit of {ticks} ticks, or never settles");
                    let help =
                        "`emulane info` shows the clocks and loops that cause this; `assume` or --hold can rule it out";
                    return Err(Error::new(cause).help(help));
                }
            }
        }
    }
}

/// Whether `term`, which has no conditions of its own, holds in the initial state.
fn decide(system: &System, formula: &Formula, term: &Term, effort: Effort, stop: &Stop) -> Result<Decision> {
    let (parts, is_all) = match term {
        Term::All(parts) => (parts, true),
        Term::Any(parts) => (parts, false),
        Term::Exists(path) | Term::Never(path) => {
            let goal = formula.goal(*path);
            let finish = race::seek(system, &goal, effort, stop)?;
            let Some((trace, method)) = finish.answer else {
                return Ok(Decision { bound: finish.bound, ..Decision::default() });
            };
            let holds = Some(trace.is_some() == matches!(term, Term::Exists(_)));
            let is_shown = trace.is_some() && goal.is_linear();
            return Ok(Decision { holds, is_shown, traces: Vec::from_iter(trace), methods: vec![method], bound: 0 });
        }
        Term::Condition(_) => unreachable!("the root of a formula has none"),
    };
    let mut whole = Decision { holds: Some(is_all), is_shown: true, bound: usize::MAX, ..Decision::default() };
    for (done, part) in parts.iter().enumerate() {
        let part = decide(system, formula, part, effort, &stop.within(stop.left() / (parts.len() - done) as u32))?;
        match part.holds {
            Some(holds) if holds != is_all => return Ok(part),
            Some(_) => whole.is_shown &= part.is_shown,
            None => (whole.holds, whole.bound) = (None, whole.bound.min(part.bound)),
        }
        whole.traces.extend(part.traces);
        whole.methods.extend(part.methods.into_iter().filter(|it| !whole.methods.contains(it)).collect::<Vec<_>>());
    }
    Ok(if whole.holds.is_some() {
        Decision { bound: 0, ..whole }
    } else {
        Decision { bound: whole.bound, ..Decision::default() }
    })
}
