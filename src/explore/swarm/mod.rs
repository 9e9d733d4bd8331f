//! Searches for the branches that a suite has not reached. `docs/coverage-search.md` is the manual.
//!
//! The [`subject`] is the image that `cover` counts with. Each [`worker`] takes a target and a starting point from the
//! [`board`], and tries [`particles`] or has a solver [`solve`] for it. Only what a [`flight`] sees in simulation
//! counts as reached. [`induction`] proves targets impossible.

mod board;
mod flight;
mod induction;
mod particles;
mod paths;
pub mod report;
mod solve;
mod subject;
mod views;
mod worker;

use std::cmp::Reverse;
use std::time::Duration;

use emu_model::{Batch, Counter, Image, Lanes, mix};
use fastrand::Rng;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::shorten::shorten;
use super::{Row, Stop};
use crate::error::{Error, Result};
use crate::limits;
use crate::suite::Drives;
use board::Board;
pub use paths::Script;
use paths::{Point, bit_of};
pub use subject::Subject;
use worker::Search;

/// The memory that the rows of all tests may take.
const TEST_BYTES: usize = 256 << 20;
/// With more than this of memories that can be written, paths are kept short, so that lanes write little of it.
const WRITABLE_BYTES: u64 = 2 << 20;
const SHORT_PATH: usize = 1024;

pub struct Options<'a> {
    /// The events of each branch that is wanted.
    pub branches: Vec<Vec<usize>>,
    /// Tests to go on from.
    pub seeds: Vec<Script>,
    /// The subject's drives, without the resets.
    pub holds: &'a Drives,
    /// Whether tests may load programs, so that no proof can rely on what a memory holds.
    pub is_loaded: bool,
    pub time: Duration,
    pub seed: u64,
}

pub struct Found {
    /// The rows of each test, and the first of the wanted branches that it is for.
    pub tests: Vec<(Vec<Row>, usize)>,
    /// For each wanted branch.
    pub is_unreachable: Vec<bool>,
    /// The checks that some inputs were seen to fail.
    pub failing: Vec<usize>,
}

/// The most rows of a test. Those of a large design are kept to what takes a small part of `time` to run.
pub fn longest_test(image: &Image, time: Duration) -> usize {
    let is_written = |&(index, _): &(usize, _)| image.bit_file.writes.iter().any(|port| port.memory as usize == index);
    let written = image.memories.iter().enumerate().filter(is_written);
    if written.map(|(_, memory)| 4 * memory.limbs() as u64 * u64::from(memory.words)).sum::<u64>() > WRITABLE_BYTES {
        return SHORT_PATH;
    }
    // A row takes at most about a nanosecond for each node.
    let affordable = time.as_nanos() / 20 / (200 + image.bit_file.nodes.len()) as u128;
    (affordable as usize).clamp(SHORT_PATH, limits::GENERATED_ROWS).min(room(image) / 4).max(2)
}

fn room(image: &Image) -> usize {
    TEST_BYTES / (image.input_bits() + 2 * size_of::<Row>())
}

/// Searches on every thread of the current pool.
pub fn search(subject: &Subject, options: Options) -> Result<Found> {
    let Options { branches, mut seeds, holds, is_loaded, time, seed } = options;
    let (stop, longest, threads) = (Stop::after(time), longest_test(subject.image, time), rayon::current_num_threads());
    if subject.drives.reset_rows() >= longest as u64 {
        let cause = format!("--reset lasts as long as a test may, which is {longest} rows for this design and --time");
        return Err(Error::new(cause).help("make it shorter"));
    }
    seeds.sort_by_key(|script| Reverse(script.rows()));
    let search = Search {
        subject,
        board: Mutex::new(Board::new(subject, branches.clone(), seeds, longest, room(subject.image))),
        holds,
        is_loaded,
        threads,
        stop: stop.within(time.mul_f64(0.9)),
        rows: Default::default(),
        ticks: Default::default(),
        induction: Mutex::default(),
    };
    let random = |number: usize| Rng::with_seed(mix(mix(seed) ^ number as u64));
    rayon::broadcast(|thread| search.work(random(thread.index()))).into_iter().collect::<Result<()>>()?;
    let board = search.board.into_inner();

    let finish = |(number, (end, branch, events)): (usize, (Point, usize, Vec<usize>))| {
        (shortened(subject, &board.paths.script(end), &events, &mut random(number), &stop), branch)
    };
    let mut tests: Vec<(Vec<Row>, usize)> = ends(&board).into_par_iter().enumerate().map(finish).collect();
    tests.sort_by_key(|&(_, branch)| branch);
    Ok(Found {
        tests,
        is_unreachable: branches.iter().map(|events| events.iter().all(|&event| board.is_proved[event])).collect(),
        failing: (0..board.has_failed.len()).filter(|&check| board.has_failed[check]).collect(),
    })
}

/// Rows of `script` that have all of `events` and fail no check, as it does.
fn shortened(subject: &Subject, script: &Script, events: &[usize], random: &mut Rng, stop: &Stop) -> Vec<Row> {
    let (fresh, rows) = (Batch::new(&subject.machine), Vec::from_iter(script.each_row()));
    let judge = || {
        let (mut counter, mut alive) =
            (Counter::new(subject.counted, fresh.lanes()), Lanes::from_iter(0..fresh.lanes()));
        move |batch: &mut Batch| {
            batch.step_counting(false, &mut counter, alive);
            alive = alive & !batch.checks().any();
            events.iter().fold(alive, |lanes, &event| lanes & counter.seen().plane(event))
        }
    };
    let kept = shorten(&fresh, &rows, subject.drives.reset_rows() as usize, judge, random, stop);
    kept.into_iter().map(|row| (0..subject.inputs).map(|bit| bit_of(rows[row], bit)).collect()).collect()
}

/// The ends of paths that go through every branch reached, the longest first, each with its last branch and its events.
fn ends(board: &Board) -> Vec<(Point, usize, Vec<usize>)> {
    let (mut reached, mut ends) = (Vec::from_iter(board.reached()), Vec::<(Point, usize, Vec<usize>)>::new());
    // Of those in one row, the innermost says most.
    reached.sort_by_key(|&(branch, point, _)| Reverse((point.rows, branch)));
    for (branch, point, event) in reached {
        match ends.iter_mut().find(|(end, ..)| board.paths.passes(*end, point)) {
            Some((.., events)) => events.push(event),
            None => ends.push((point, branch, vec![event])),
        }
    }
    ends
}
