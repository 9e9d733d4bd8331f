//! Transition tours over a test model that peripheral retiming has shrunk. `docs/tours.md` is the manual.
//!
//! [`lags`] finds the retiming and [`retimed`] builds the model. The latches to tour are [`named`], or [`control`]
//! chooses them. [`survey`] draws a [`chart`] of their transitions, and [`routes`] orders those into tests.
//! [`replay`] trusts none of these.

mod chart;
mod control;
mod lags;
pub mod named;
mod postman;
mod replay;
pub mod report;
mod retimed;
mod routes;
mod startup;
mod survey;
#[cfg(test)]
mod tests;
mod walks;

use std::time::Duration;

use emu_model::Lit;

use super::{Model, Row, Stop, System, Test, Unrolling};
use crate::error::{Error, Result};
use crate::limits;
use lags::{Lags, Place};
use named::{Bit, Named};
use retimed::{CONFLICTS, Retimed, Starts, have_own_places, place_of};
use survey::{Surveyed, survey};

/// How long the last rows of the tests may take, where constraints make them a question, once time is up.
const GRACE: Duration = Duration::from_secs(10);

pub struct Options<'a> {
    /// The bits to tour. With none, latches are chosen.
    pub control: &'a [Bit],
    pub most_transitions: usize,
    pub seed: u64,
}

pub struct Tour {
    pub tests: Vec<Test>,
    /// What the model of the design gives in each row of each test.
    pub outputs: Vec<Vec<Row>>,
    /// The design once it is out of reset, and how many rows that takes.
    design: System,
    reset_rows: usize,
    pub named: Named,
    latches_after: usize,
    is_least: bool,
    model: Retimed,
    surveyed: Surveyed,
    /// For each transition, every test in which the replay saw it, with the first such step.
    sightings: Vec<Vec<(usize, usize)>>,
}

/// Tours `whole`, whose resets last `reset_rows`.
pub fn tour(whole: &Model, reset_rows: usize, options: &Options, stop: &Stop) -> Result<Tour> {
    if whole.system.logic.nodes().len() > limits::RETIMED_GATES {
        let cause =
            format!("with its memories as flops, the design has over {} gates to retime", limits::RETIMED_GATES);
        return Err(Error::new(cause).help("tour a part of it, with --top, or make its memories smaller, as with -G"));
    }
    let (mut released, reset) = (whole.system.clone(), reset(&whole.system, reset_rows)?);
    let (mut state, mut reset_outputs) = (released.initial(), Vec::new());
    for row in &reset {
        let values = released.evaluate(&state, row);
        reset_outputs.push(Vec::from_iter(whole.outputs.iter().map(|&lit| values.of(lit))));
        state = released.next_state(&values);
    }
    released.flops.iter_mut().zip(state).for_each(|(flop, value)| flop.init = value);
    let observed = whole.outputs.iter().chain(&whole.checks).chain(options.control.iter().map(|bit| &bit.lit));
    let (design, roots) = released.cone(&Vec::from_iter(observed.copied()));
    let control = options.control.iter().zip(&roots[roots.len() - options.control.len()..]);
    let named = Named::new(&design, control.map(|(bit, &lit)| Bit { lit, ..bit.clone() }))?;

    let nodes = lags::cone(&design, roots.iter().map(|lit| lit.node().index()));
    let lags = Lags::solve(&design, &nodes, &[], &stop.within(stop.left() / 3));
    let latches = lags.latches(&design, &nodes, &[]);
    let charted = match Vec::from_iter(named.flops.keys().copied()) {
        flops if flops.is_empty() => chart_chosen(&design, (&lags, &latches), options, stop)?,
        flops => chart_named(&design, (&lags, &nodes), &flops, options, stop)?,
    };
    let (model, surveyed) = with_hidden(&design, charted, options, stop)?;

    let (chart, mut random) = (&surveyed.chart, fastrand::Rng::with_seed(options.seed));
    let routes = routes::routes(&model, chart, reset_rows + model.depth + 1, stop);
    let grace = Stop::after(GRACE);
    let rows = routes.iter().map(|it| model.rows(&chart.starts[it.start].0, &it.flushed(&model, &grace), &mut random));
    let rows: Vec<Vec<Row>> = rows.collect();
    let replays = replay::replay(&design, &roots[..whole.outputs.len()], &model.latches[..model.control], &rows)?;

    let (mut tests, mut outputs, mut sightings) = (Vec::new(), Vec::new(), vec![Vec::new(); chart.transitions.len()]);
    for ((route, rows), replayed) in routes.iter().zip(rows).zip(replays).filter(|(_, it)| !it.outputs.is_empty()) {
        for (step, (&(_, planned), states)) in route.steps.iter().zip(replayed.states.windows(2)).enumerate() {
            if chart.find(states[0], states[1]) != Some(planned) {
                return Err(Error::bug(format!("step {step} of a tour is not that of its replay")));
            }
            let seen: &mut Vec<(usize, usize)> = &mut sightings[planned];
            if seen.last().is_none_or(|&(test, _)| test != tests.len()) {
                seen.push((tests.len(), step));
            }
        }
        let rows = [&reset[..], &rows[..replayed.outputs.len()]].concat();
        tests.push(Test { name: format!("tour_{}", tests.len() + 1), rows });
        outputs.push([reset_outputs.clone(), replayed.outputs].concat());
    }
    let (latches_after, is_least) = (latches.len(), lags.is_least);
    Ok(Tour { tests, outputs, design, reset_rows, named, latches_after, is_least, model, surveyed, sightings })
}

/// Rows for the time of reset that keep to the constraint.
fn reset(system: &System, rows: usize) -> Result<Vec<Row>> {
    let mut unrolling = Unrolling::new(system, Some(&system.initial()), &Stop::after(GRACE));
    let allowed: Vec<Lit> = (0..rows).map(|row| unrolling.at(row, system.allowed)).collect();
    match unrolling.solve(&allowed, CONFLICTS) {
        Some(true) => Ok(unrolling.rows(rows)),
        _ => Err(no_start()),
    }
}

fn no_start() -> Error {
    Error::new("found no way to begin a test that keeps to the design's assumptions").help("check --hold and --reset")
}

/// A test model, and its control's transitions.
type Charted = (Retimed, Surveyed);

fn chart(design: &System, model: Retimed, options: &Options, stop: &Stop) -> Result<Charted> {
    let stop = stop.within(stop.left() * 2 / 3);
    survey(design, &model, options.most_transitions, options.seed, &stop).map(|surveyed| (model, surveyed))
}

/// For the largest control that fits. The design has `latches` under `lags`.
fn chart_chosen(
    design: &System,
    (lags, latches): (&Lags, &[Place]),
    options: &Options,
    stop: &Stop,
) -> Result<Charted> {
    let (whole, most) = (Retimed::new(design, lags, latches), options.most_transitions);
    let start = Starts::new(design, &whole, &Stop::after(GRACE)).find().flatten().ok_or_else(no_start)?;
    let mut candidates =
        control::candidates(&whole, &start.state, most, options.seed, &stop.within(stop.left() / 4))?.into_iter();
    loop {
        let model = Retimed::new(design, lags, &candidates.next().expect("the last candidate is taken"));
        let (model, surveyed) = chart(design, model, options, stop)?;
        if surveyed.chart.transitions.len() <= most && !surveyed.chart.is_full() || candidates.len() == 0 {
            return Ok((model, surveyed));
        }
    }
}

/// For a control of `flops`, around which the `nodes` of the design are retimed afresh.
fn chart_named(
    design: &System,
    (lags, nodes): (&Lags, &[usize]),
    flops: &[usize],
    options: &Options,
    stop: &Stop,
) -> Result<Charted> {
    let model = if have_own_places(design, flops) {
        let places = Vec::from_iter(flops.iter().map(|&flop| place_of(design, flop)));
        Retimed::new(design, &Lags::solve(design, nodes, flops, &stop.within(stop.left() / 3)), &places)
    } else {
        Retimed::unmoved(design, flops, lags.span())
    };
    chart(design, model, options, stop)
}

/// Does without retiming where that would leave transitions out of a chart that is said to have all.
fn with_hidden(design: &System, (model, mut surveyed): Charted, options: &Options, stop: &Stop) -> Result<Charted> {
    if let Some(flops) = model.control_flops(design).filter(|_| surveyed.is_complete) {
        match startup::may_hide(design, &model, &surveyed.chart, stop) {
            Some(true) => return chart(design, Retimed::unmoved(design, &flops, model.depth), options, stop),
            answer => surveyed.is_complete = answer.is_some(),
        }
    }
    Ok((model, surveyed))
}
