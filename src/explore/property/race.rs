//! Runs every search that suits a goal, side by side, until one has the answer.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::formula::Goal;
use super::monitor::Monitored;
use super::safety::{self, Bounds, Question};
use super::symbolic;
use super::trace::Trace;
use crate::error::{Error, Result};
use crate::explore::cores::Cores;
use crate::explore::{Row, Stop, System};

/// The bounded search starts alone, so that an easy test is a shortest one. The easiest are so on any machine,
/// however slow, as their bounds are not of time.
const EASIEST: Bounds = Bounds { nodes: 20_000, conflicts: 500, ..EASY };
const EASY: Bounds = Bounds { rows: 64, ..Bounds::NONE };
const EASY_TIME: Duration = Duration::from_millis(250);
/// How long a test that another search has found is shortened.
const SHORTENING_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Effort {
    pub threads: usize,
    pub seed: u64,
}

/// What gave an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Simulation,
    BoundedSearch,
    Induction,
    Pdr,
    Abstraction,
    GuidedSimulation,
}

/// What meets the goal, or `None` if it is proved that nothing does.
pub type Answer<T = Trace> = (Option<T>, Method);

/// How a race ended.
pub struct Finish {
    pub answer: Option<Answer>,
    /// No test of up to this many rows meets the goal.
    pub bound: usize,
}

type Search<'a> = &'a (dyn Fn(&Stop) -> Result<Option<Answer>> + Sync);

pub fn seek(system: &System, goal: &Goal, effort: Effort, stop: &Stop) -> Result<Finish> {
    let conditions = goal.conditions();
    let (system, copies) = system.cone(&conditions);
    let goal = goal.map_conditions(|lit| copies[conditions.partition_point(|&other| other < lit)]);
    let finish = match goal.is_linear() {
        true => seek_linear(&system, &goal, effort, stop)?,
        false => Finish { answer: symbolic::decide(&system, &goal, effort.seed, stop)?, bound: 0 },
    };
    match &finish.answer {
        Some((Some(trace), method)) if !trace.meets(&goal, &system) => {
            Err(Error::bug(format!("the test from {method:?} does not show what it should")))
        }
        _ => Ok(finish),
    }
}

fn seek_linear(system: &System, goal: &Goal, effort: Effort, stop: &Stop) -> Result<Finish> {
    let (monitored, bound) = (Monitored::new(system, goal), AtomicUsize::new(0));
    let question = Question { system: &monitored.system, target: monitored.target };
    let plain = |answer: Option<Answer<Vec<Row>>>| {
        Ok(answer.map(|(rows, method)| (rows.map(|rows| monitored.trace(rows)), method)))
    };
    let bounded = |bounds, stop: &Stop| {
        plain(safety::bounded(question, bounds, &bound, stop).map(|rows| (Some(rows), Method::BoundedSearch)))
    };
    let proof = |stop: &Stop| match safety::is_inductive(question, &stop.within(stop.left() / 10)) {
        true => Ok(Some((None, Method::Induction))),
        false => plain(safety::pdr(question, stop)?.map(|rows| (rows, Method::Pdr))),
    };
    let simulation = |stop: &Stop| {
        plain(safety::simulate(question, effort.seed, stop)?.map(|rows| (Some(rows), Method::Simulation)))
    };
    // Fixed points find loops without the copy of the state that the monitor has.
    let abstraction = |stop: &Stop| match monitored.has_loops() {
        true => symbolic::decide(system, goal, effort.seed, stop),
        false => {
            let answer = symbolic::decide(question.system, &Goal::reach(question.target), effort.seed, stop)?;
            plain(answer.map(|(trace, method)| (trace.map(|trace| trace.rows), method)))
        }
    };
    let alone = stop.within(stop.left() / 10);
    let mut answer = bounded(EASIEST, &alone)?;
    if answer.is_none() {
        answer = bounded(EASY, &alone.within(EASY_TIME))?;
    }
    if answer.is_none() {
        let deep = |stop: &Stop| bounded(Bounds::NONE, stop);
        answer = race(&[(&proof, 20), (&abstraction, 15), (&deep, 50), (&simulation, 10)], effort.threads, stop)?;
    }
    if let Some((Some(trace), method)) = &mut answer
        && *method != Method::BoundedSearch
        && let Some(rows) = monitored.rows(trace)
        && let Some(rows) =
            safety::shorten(question, &rows, effort.seed, &stop.within(SHORTENING_TIME.min(stop.left() / 2)))?
    {
        *trace = monitored.trace(rows);
    }
    // The monitor sees a loop one row after its end.
    Ok(Finish { answer, bound: bound.load(Relaxed).saturating_sub(monitored.has_loops().into()) })
}

/// Each search comes with the milliseconds of its turn on a core.
fn race(searches: &[(Search, u64)], threads: usize, stop: &Stop) -> Result<Option<Answer>> {
    let (first, cores, stop) = (OnceLock::new(), Cores::new(threads), stop.within(Duration::MAX));
    let run = |&(search, turn): &(Search, u64)| {
        if let Some(result) = search(&stop.sharing(&cores, Duration::from_millis(turn))).transpose() {
            first.get_or_init(|| result);
            stop.cancel();
        }
    };
    thread::scope(|scope| {
        let mut started = searches.iter().map(|search| thread::Builder::new().spawn_scoped(scope, || run(search)));
        started.try_for_each(|thread| thread.map(drop)).inspect_err(|_| stop.cancel())
    })
    .map_err(|error| Error::new(format!("cannot start threads: {error}")))?;
    first.into_inner().transpose()
}
