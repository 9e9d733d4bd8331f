//! One thread's tests: each lane works through a test's lines, and takes the next test as soon as it is done.
//!
//! This is what the engines share. The rows of a line are run [`batched`] or [`alone`], and a [`review`]
//! says when to go from the one to the other.

mod alone;
mod batched;
mod resume;
mod review;

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Sender;
use emu_model::{Batch, Cut, Lanes, Machine};

use super::breakpoints::Lookout;
use super::counting::{Counting, Counts};
use super::recorder::Recorder;
use super::rows::Rows;
use super::tracer::{Desk, Parcel, Tracer};
use super::{Cause, Engine, Failure, Outcome, Shared};
use crate::bits;
use crate::error::Result;
use crate::scalar::Solo;
use crate::spread::{self, FEWEST_LANES};
use crate::suite::line::{Cursor, Line, Values};
use crate::suite::spool::{Extent, Reader};
use crate::suite::{Suite, Test};
use review::Review;

/// A lane's place in its test. Times are as the worker counts them.
#[derive(Default)]
struct Lane<'a> {
    test: u32,
    started: u64,
    /// The test's length, which falls if it is to end early.
    rows: u64,
    /// Its lines, if it has a vector file.
    cursor: Cursor<'a>,
    has_file: bool,
    /// The source of its random bits.
    stream: u64,
    line: Line,
    /// How many lines after this one expect something of the outputs.
    checking_lines: u64,
    /// The row in which the port of `--until` was first non-zero.
    risen_at: Option<u64>,
    failure: Option<Box<Failure>>,
}

/// What a worker found.
#[derive(Default)]
pub struct Harvest {
    pub outcomes: Vec<(u32, Outcome)>,
    pub recorded: Vec<(u32, Extent)>,
    pub counts: Option<Counts>,
    pub steps: u64,
    pub ticks: u64,
    /// How many of the tests ended on the scalar engine.
    pub scalar_tests: usize,
}

/// Progress that has not been reported.
#[derive(Default)]
struct Tally {
    rows: u64,
    finished: u64,
    failed: u64,
}

pub struct Worker<'a> {
    shared: &'a Shared<'a>,
    suite: &'a Suite<'a>,
    /// A run that starts on the scalar engine has none, unless it is traced.
    batch: Option<Batch>,
    /// Once there is one, it runs every test.
    solo: Option<Solo>,
    /// Present if the tests may be handed over to the scalar engine.
    review: Option<Review>,
    spool: Reader<'a>,
    recorder: Option<Recorder<'a>>,
    tracer: Option<Tracer<'a>>,
    counting: Option<Counting<'a>>,
    lookout: Lookout<'a>,
    lanes: Vec<Lane<'a>>,
    /// The time in rows. It starts late enough for resumed tests, and turns back for each test handed over.
    now: u64,
    /// How many rows have been run, a whole batch's counting as one.
    steps: u64,
    scalar_tests: usize,
    /// When each lane's line ends, and the earliest of those.
    due: Vec<u64>,
    next_due: u64,
    /// The lanes that have a test.
    active: Lanes,
    /// The lanes whose line expects something of the outputs.
    checking: Lanes,
    /// The lanes that watch the port of `--until`, from the row `watch_from` on.
    watching: Lanes,
    watch_from: u64,
    /// The lanes whose test has failed, and runs on only to be recorded.
    failed: Lanes,
    inputs: Rows,
    expected: Rows,
    care: Rows,
    actual: Rows,
    outcomes: Vec<(u32, Outcome)>,
    tally: Tally,
}

impl<'a> Worker<'a> {
    pub fn new(
        shared: &'a Shared<'a>,
        board_threads: usize,
        to_scribe: Option<(&'a Desk, Sender<Parcel>)>,
        number: usize,
    ) -> Result<Self> {
        let (suite, lanes) = (shared.suite, shared.machine.as_deref().map_or(FEWEST_LANES, Machine::lanes));
        let output_bits = suite.ports.outputs.bits;
        let now = shared.past.cuts.values().map(|&(row, _)| row).max().unwrap_or(0);
        Ok(Self {
            shared,
            suite,
            batch: shared.machine.as_ref().map(|machine| spread::batch(machine, board_threads)).transpose()?,
            solo: (shared.engine == Engine::Scalar).then(|| shared.program().map(Solo::new)).transpose()?,
            review: (shared.engine == Engine::Auto).then(|| Review::new(now, None)),
            spool: suite.spool.reader(),
            recorder: shared.recorded.as_ref().map(|(spool, folder)| Recorder::new(suite, spool, folder, lanes)),
            tracer: to_scribe.map(|(desk, scribe)| Tracer::new(desk, scribe, number, lanes, now)),
            counting: shared.counted.map(|counted| Counting::new(counted, lanes)),
            lookout: Lookout::new(&suite.breakpoints, lanes),
            lanes: std::iter::repeat_with(Lane::default).take(lanes).collect(),
            now,
            steps: 0,
            scalar_tests: 0,
            due: vec![0; lanes],
            next_due: u64::MAX,
            active: Lanes::default(),
            checking: Lanes::default(),
            watching: Lanes::default(),
            watch_from: suite.stimulus.reset_rows(),
            failed: Lanes::default(),
            inputs: Rows::new(suite.ports.inputs.bits, lanes),
            expected: Rows::new(output_bits, lanes),
            care: Rows::new(output_bits, lanes),
            actual: Rows::new(output_bits, lanes),
            outcomes: Vec::new(),
            tally: Tally::default(),
        })
    }

    /// Runs the tests of `hand`, and then those of the queue.
    pub fn run(mut self, hand: &[u32]) -> Result<Harvest> {
        self.start_tests(!self.active, hand)?;
        let is_complete = if self.solo.is_some() { self.run_alone(0)? } else { self.run_batched()? };
        if !is_complete {
            return Ok(Harvest::default());
        }
        self.report();
        self.tracer.iter_mut().for_each(|tracer| tracer.send(None));
        let recorded = self.recorder.map(Recorder::finish).transpose()?.unwrap_or_default();
        let ticks = self.batch.map_or(0, |batch| batch.ticks()) + self.solo.map_or(0, |solo| solo.ticks());
        let counts = self.counting.map(Counting::finish);
        Ok(Harvest {
            outcomes: self.outcomes,
            recorded,
            counts,
            steps: self.steps,
            ticks,
            scalar_tests: self.scalar_tests,
        })
    }

    /// Reports progress, and says whether to go on.
    fn report(&mut self) -> bool {
        let (Tally { rows, finished, failed }, progress) = (std::mem::take(&mut self.tally), &self.shared.progress);
        for (total, more) in [(&progress.rows, rows), (&progress.finished, finished), (&progress.failed, failed)] {
            if more > 0 {
                total.fetch_add(more, Relaxed);
            }
        }
        !self.shared.stop.load(Relaxed)
    }

    /// The seed that the test in `lane` started under.
    fn seed_of(&self, lane: usize) -> Option<u64> {
        self.suite.init_seed_of(&self.suite.tests[self.lanes[lane].test as usize])
    }

    #[inline]
    fn is_cut_due(&mut self) -> bool {
        let traced = self.tracer.as_mut().zip(self.batch.as_ref());
        traced.is_some_and(|(tracer, batch)| tracer.is_due(self.now, batch, self.active))
    }

    /// Gives the trace, if there is one, the batch's state in the active lanes.
    fn cut(&mut self) {
        if let Some((tracer, batch)) = self.tracer.as_mut().zip(self.batch.as_mut()) {
            let progress = |lane: usize| {
                let (risen_at, has_failed) = (self.lanes[lane].risen_at, self.failed.contains(lane));
                (self.now - self.lanes[lane].started, Cut { risen_at, has_failed, ..Cut::default() })
            };
            tracer.cut(batch, self.active, progress);
        }
    }

    /// Whether the two designs of a miter must agree in the row just run.
    fn is_compared(&self, lane: usize) -> bool {
        self.now - self.lanes[lane].started > self.suite.compare_from()
    }

    /// Notes the breakpoints among the `checks` that are set in the row just run, and returns the others.
    fn without_breakpoints(&mut self, lane: usize, checks: Vec<usize>) -> Vec<usize> {
        self.lookout.note(lane, self.now - 1 - self.lanes[lane].started, checks)
    }

    fn mismatch(&self, lane: usize) -> Cause {
        let [expected, care, actual] = [&self.expected, &self.care, &self.actual].map(|rows| rows.of(lane).into());
        Cause::Mismatch { expected, care, actual }
    }

    /// Notes that the port of `--until` was non-zero in the row just run.
    fn note_risen(&mut self, lane: usize) {
        self.lanes[lane].risen_at = Some(self.now - 1 - self.lanes[lane].started);
        // A line with `@repeat` is a wait, after which the lines that check the result still run.
        if self.lanes[lane].line.repeat > 1 { self.end_line(lane) } else { self.end_test(lane) }
    }

    /// Notes that the test in `lane` failed in the row just run.
    fn fail(&mut self, lane: usize, cause: Cause) {
        let state = &mut self.lanes[lane];
        state.failure = Some(Box::new(Failure { row: self.now - 1 - state.started, line: state.line.number, cause }));
        self.failed.set(lane, true);
        if self.recorder.is_none() {
            self.end_test(lane);
        }
    }

    fn end_line(&mut self, lane: usize) {
        (self.due[lane], self.next_due) = (self.now, self.now);
    }

    fn end_test(&mut self, lane: usize) {
        self.lanes[lane].rows = self.now - self.lanes[lane].started;
        self.end_line(lane);
    }

    /// Moves on each lane whose line has ended, and says which have new values.
    fn turn(&mut self) -> Result<Lanes> {
        let (mut changed, mut ended) = (Lanes::default(), Lanes::default());
        self.next_due = u64::MAX;
        for lane in self.active.iter() {
            if self.due[lane] > self.now {
                self.next_due = self.next_due.min(self.due[lane]);
                continue;
            }
            if let Some(recorder) = &mut self.recorder {
                recorder.close(lane, self.now, self.inputs.of(lane))?;
            }
            let state = &self.lanes[lane];
            if self.now - state.started == state.rows || state.risen_at.is_some() && state.checking_lines == 0 {
                ended.set(lane, true);
            } else {
                self.start_line(lane)?;
                changed.set(lane, true);
            }
        }
        if ended.is_empty() {
            return Ok(changed);
        }
        self.finish_tests(ended);
        Ok(changed | self.start_tests(ended, self.shared.take(ended.len()))?)
    }

    #[inline]
    fn start_line(&mut self, lane: usize) -> Result<()> {
        let (state, stimulus) = (&mut self.lanes[lane], &self.suite.stimulus);
        let (row, inputs) = (self.now - state.started, self.inputs.of_mut(lane));
        state.line = if state.has_file {
            let values = Values { inputs, expected: self.expected.of_mut(lane), care: self.care.of_mut(lane) };
            // After its last line, a test runs on to the length of `--cycles`.
            let rest = Line { number: 0, repeat: state.rows - row, checks: false };
            state.cursor.next(&mut self.spool, values)?.unwrap_or(rest)
        } else {
            stimulus.line(state.stream, row, state.rows, inputs)
        };
        if let Some(tracer) = &mut self.tracer {
            tracer.note_inputs(lane, row, self.inputs.of(lane));
        }
        state.checking_lines -= u64::from(state.line.checks);
        self.checking.set(lane, state.line.checks);
        if self.suite.until.is_some() {
            self.watching.set(lane, state.risen_at.is_none() && row >= self.watch_from);
        }
        self.due[lane] = self.now + state.line.repeat.min(state.rows - row);
        self.next_due = self.next_due.min(self.due[lane]);
        Ok(())
    }

    /// Gives each of `tests` one of the `free` lanes, and says which they are.
    fn start_tests(&mut self, free: Lanes, tests: &[u32]) -> Result<Lanes> {
        let (suite, chosen) = (self.suite, free.iter().take(tests.len()).collect::<Lanes>());
        if let Some(batch) = self.batch.as_mut().filter(|_| self.solo.is_none() && self.steps > 0 && !tests.is_empty())
        {
            batch.reset(&chosen);
            self.counting.iter_mut().for_each(|counting| counting.counter.restart(chosen));
        }
        for (lane, &number) in chosen.iter().zip(tests) {
            let (test, mut cursor) = (&suite.tests[number as usize], std::mem::take(&mut self.lanes[lane].cursor));
            let stream = suite.rewind(test, &mut cursor, self.inputs.of_mut(lane));
            let (has_file, checking_lines) =
                (test.lines.is_some(), test.lines.as_ref().map_or(0, |lines| lines.checking));
            let (started, rows) = (self.now, test.rows);
            self.lanes[lane] =
                Lane { test: number, started, rows, cursor, has_file, stream, checking_lines, ..Lane::default() };
            self.start_state(lane, test)?;
            if let Some(recorder) = &mut self.recorder {
                recorder.start_test(lane, number);
            }
            self.tracer.iter_mut().for_each(|tracer| tracer.start_test(lane, number, 0));
            match self.shared.past.cuts.get(&number) {
                Some((row, cut)) => self.resume(lane, *row, cut)?,
                None => self.start_line(lane)?,
            }
        }
        self.active = self.active | chosen;
        Ok(chosen)
    }

    /// Gives a lane the random state and the program that `test` starts with.
    fn start_state(&mut self, lane: usize, test: &Test) -> Result<()> {
        let (seed, program) = (self.suite.init_seed_of(test), test.program.map(|it| &self.suite.programs[it as usize]));
        let contents = program.map(|program| program.contents(&mut self.spool)).transpose()?.unwrap_or_default();
        let runs = contents.iter().flat_map(|(memory, runs)| runs.iter().map(move |run| (*memory, run)));
        if let Some(solo) = &mut self.solo {
            solo.reset(seed);
            runs.for_each(|(memory, run)| solo.write_memory(memory, run.first_word, &run.limbs));
        } else if let Some(batch) = &mut self.batch {
            seed.into_iter().for_each(|seed| batch.randomize(lane, seed));
            runs.for_each(|(memory, run)| batch.write_memory(lane, memory, run.first_word, &run.limbs));
        }
        Ok(())
    }

    /// Judges the tests that have just run their last row, and frees their lanes.
    fn finish_tests(&mut self, ended: Lanes) {
        if self.solo.is_some() {
            self.scalar_tests += ended.len();
        } else if let Some(batch) = self.batch.as_ref().filter(|_| self.suite.expectation.is_some()) {
            self.actual.load(ended, &batch.outputs());
        }
        for lane in ended.iter() {
            let (state, actual) = (&mut self.lanes[lane], self.actual.of(lane));
            let rows = self.now - state.started;
            let failure = state.failure.take().or_else(|| {
                let cause = match &self.suite.expectation {
                    _ if self.suite.until.is_some() && state.risen_at.is_none() => Cause::Timeout,
                    Some(last) if bits::differ(actual, &last.expected, &last.care) => {
                        Cause::Unexpected { actual: actual.into() }
                    }
                    _ => return None,
                };
                Some(Box::new(Failure { row: rows - 1, line: state.line.number, cause }))
            });
            self.tally.rows = self.tally.rows.saturating_add(self.suite.tests[state.test as usize].rows - rows);
            self.tally.finished += 1;
            self.tally.failed += u64::from(failure.is_some());
            let unreached = if failure.is_some() { 0 } else { state.checking_lines };
            self.outcomes.push((state.test, Outcome { rows, unreached, failure, reached: self.lookout.take(lane) }));
        }
        if let Some((tracer, batch)) = self.tracer.as_mut().zip(self.batch.as_mut()) {
            self.solo.iter().zip(ended.iter()).for_each(|(solo, lane)| solo.give_flops(batch, lane));
            tracer.finish_tests(batch, ended, &self.outcomes[self.outcomes.len() - ended.len()..]);
        }
        self.counting.iter_mut().for_each(|counting| counting.finish_tests(ended, |lane| self.lanes[lane].test));
        for lanes in [&mut self.active, &mut self.checking, &mut self.watching, &mut self.failed] {
            *lanes = *lanes & !ended;
        }
    }
}
