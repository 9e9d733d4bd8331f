//! Runs what a search found as `run` would, before anything is claimed of it.

use std::path::Path;

use emu_model::Image;

use super::Decision;
use super::subject::{Claim, Problem};
use super::trace::{Ending, Trace};
use crate::design::Design;
use crate::error::{Error, Result};
use crate::explore::{Failure, Outcome, Row, Runner, Test};
use crate::suite::Drives;

/// The tests of a decision, once they have been run.
#[derive(Default)]
pub struct Confirmed {
    pub outcomes: Vec<Outcome>,
    /// The label of the first AIGER claim that one refutes, and that one's rows, with what the options drive.
    pub(super) refutation: Option<(String, Trace)>,
}

/// Checks that the tests of `decision` do what the model says, and then writes them with the outputs of `original`.
pub fn confirm(
    decision: &Decision,
    (problem, original): (&Problem, &Design),
    drives: &Drives,
    runner: Runner,
    path: Option<&Path>,
) -> Result<Confirmed> {
    let kind = if decision.holds == Some(true) { "witness" } else { "counterexample" };
    let (mut tests, mut expected, mut first_failures, mut refuted) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (index, trace) in decision.traces.iter().enumerate() {
        let name = if decision.traces.len() == 1 { kind.to_owned() } else { format!("{kind}_{}", index + 1) };
        let mut rows = trace.rows.clone();
        drives.apply(&mut rows);
        let forecast = Forecast::of(problem, &rows, trace.ending.loop_from());
        tests.push(Test { name, rows });
        expected.push(forecast.outputs);
        first_failures.push(forecast.first_failure);
        refuted.push(forecast.refuted);
    }
    let mut confirmed = Confirmed::default();
    if tests.is_empty() {
        return Ok(confirmed);
    }
    let faults = runner.check(&Design::from_image(with_distinct_outputs(&problem.image)), &tests, &expected)?;
    if !faults.into_iter().map(|fault| fault.map(|fault| (fault.row, fault.checks))).eq(first_failures) {
        return Err(Error::bug("the design does not run a test as its model does"));
    }
    let faults = runner.write(original, &tests, path)?;
    for (((test, fault), trace), refuted) in tests.into_iter().zip(faults).zip(&decision.traces).zip(refuted) {
        let mut outcome = Outcome::new(&test, fault.as_ref(), original.image());
        (outcome.endless, outcome.loop_from) = (trace.ending != Ending::Final, trace.ending.loop_from());
        outcome.failures.extend(refuted.iter().map(|claim| {
            let (kind, name) =
                if claim.is_justice { ("justice property", &claim.label) } else { ("bad state", &claim.name) };
            Failure { row: test.rows.len() as u64 - 1, message: format!("{kind} `{name}` is reached") }
        }));
        confirmed.outcomes.push(outcome);
        let trace = Trace { rows: test.rows, ending: trace.ending };
        confirmed.refutation = confirmed.refutation.or(refuted.first().map(|claim| (claim.label.clone(), trace)));
    }
    Ok(confirmed)
}

/// An output may share its name with an input.
fn with_distinct_outputs(image: &Image) -> Image {
    let mut image = image.clone();
    image.outputs.iter_mut().enumerate().for_each(|(index, port)| port.name = format!("output {index}"));
    image
}

/// What the model makes of a test.
struct Forecast<'a> {
    outputs: Vec<Row>,
    first_failure: Option<(u64, Vec<usize>)>,
    refuted: Vec<&'a Claim>,
}

impl<'a> Forecast<'a> {
    fn of(Problem { model, claims, .. }: &'a Problem, rows: &[Row], loop_from: Option<usize>) -> Self {
        let (mut state, mut outputs, mut first_failure) = (model.system.initial(), Vec::new(), None);
        let mut unseen: Vec<_> = claims.iter().map(|claim| claim.lits.clone()).collect();
        for (number, row) in rows.iter().enumerate() {
            let values = model.system.evaluate(&state, row);
            outputs.push(model.outputs.iter().map(|&lit| values.of(lit)).collect());
            let failed: Vec<usize> = (0..model.checks.len()).filter(|&check| values.of(model.checks[check])).collect();
            first_failure = first_failure.or((!failed.is_empty()).then_some((number as u64, failed)));
            for (claim, unseen) in claims.iter().zip(&mut unseen) {
                let from = if claim.is_justice { loop_from } else { Some(rows.len() - 1) };
                unseen.retain(|&lit| !(from.is_some_and(|from| from <= number) && values.of(lit)));
            }
            state = model.system.next_state(&values);
        }
        let refuted = claims.iter().zip(unseen).filter(|(_, unseen)| unseen.is_empty()).map(|(claim, _)| claim);
        Self { outputs, first_failure, refuted: refuted.collect() }
    }
}
