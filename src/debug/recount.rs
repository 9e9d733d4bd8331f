//! Runs the tests of a trace again, on an image that counts. So a run that was not instrumented gives its coverage.

use std::cmp::Reverse;
use std::sync::Arc;

use emu_model::{Batch, Counted, Lanes, Machine};
use rayon::prelude::*;

use super::history::History;
use crate::error::Result;
use crate::suite::{Counting, Counts, Rows};

/// `machine` is made from the design of the trace that `tests` are in. Each batch gives counts of its own.
pub fn recount(tests: &[History], machine: &Arc<Machine>, counted: &Counted) -> Result<Vec<Counts>> {
    let mut order = Vec::from_iter(0..tests.len() as u32);
    order.sort_by_key(|&test| Reverse(tests[test as usize].rows()));
    let shares = order.par_chunks(order.len().div_ceil(rayon::current_num_threads()).max(1));
    let batches: Vec<&[u32]> = shares.flat_map_iter(|share| share.chunks(machine.lanes())).collect();
    batches.into_par_iter().map(|numbers| run_batch(tests, numbers, machine, counted)).collect()
}

fn run_batch(tests: &[History], numbers: &[u32], machine: &Arc<Machine>, counted: &Counted) -> Result<Counts> {
    let tests: Vec<&History> = numbers.iter().map(|&number| &tests[number as usize]).collect();
    // With `--outputs`, a test has run on after failing.
    let length = |test: &&History| {
        let failed_at = test.verdict()?.and_then(|verdict| verdict.failed_at);
        Ok(failed_at.map_or(u64::MAX, |row| row.saturating_add(1)).min(test.rows()))
    };
    let lengths = tests.iter().map(length).collect::<Result<Vec<_>>>()?;
    let tapes = tests.iter().map(|test| test.tape(0..test.rows())).collect::<Result<Vec<_>>>()?;
    let (mut batch, mut counting) = (Batch::new(machine), Counting::new(counted, machine.lanes()));
    for (lane, state) in tests.iter().map(|test| test.first_state()).enumerate() {
        state.seed.into_iter().for_each(|seed| batch.randomize(lane, seed));
        batch.patch(lane, &state.memories);
    }
    let (mut inputs, mut due) = (Rows::new(machine.image().input_bits(), machine.lanes()), vec![0; tests.len()]);
    let mut row = 0;
    loop {
        let active: Lanes = (0..tests.len()).filter(|&lane| row < lengths[lane]).collect();
        let changed: Lanes = active.iter().filter(|&lane| due[lane] == row).collect();
        changed.iter().for_each(|lane| due[lane] = tapes[lane].inputs(row, inputs.of_mut(lane)).min(lengths[lane]));
        inputs.store(changed, &mut batch.inputs_mut());
        let Some(end) = active.iter().map(|lane| due[lane]).min() else { break };
        (row..end).for_each(|_| batch.step_counting(false, &mut counting.counter, active));
        row = end;
    }
    counting.finish_tests((0..tests.len()).collect(), |lane| numbers[lane]);
    Ok(counting.finish())
}
