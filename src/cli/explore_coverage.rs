//! `emulane explore --coverage`: measures a suite, searches for the branches that it misses, and confirms the tests.

use std::path::{Path, PathBuf};
use std::time::Instant;

use indexmap::IndexSet;

use super::Status;
use super::explore::{Args, Ending};
use super::output::say;
use super::suite_args::{run, thread_pool, with_tests};
use super::trace_args::Prepared;
use crate::cover::{self, Branch, Detail, Metric, Plan, Reach};
use crate::design::Design;
use crate::error::{Error, Result};
use crate::explore::swarm::report::{Entry, Report, Standing};
use crate::explore::swarm::{self, Options, Script, Subject};
use crate::explore::{Outcome, Test};
use crate::files;
use crate::source::Source;
use crate::state::Model;
use crate::suite::{self, Drives, Engine, RunOptions};
use crate::text::count;

/// The rows that a test goes on for after its last branch, so that the outputs show what that did.
const TAIL_ROWS: usize = 4;
/// The most tests of the suite that the search goes on from.
const SEEDS: usize = 64;

#[derive(clap::Args)]
#[command(next_help_heading = "Coverage")]
pub struct CoverageArgs {
    /// Search for the branches that --vectors does not reach, and prove which no test can
    #[arg(long, conflicts_with_all = ["PropertyArgs", "tour"])]
    pub coverage: bool,
}

/// What some vector files reach, as `cover` counts it.
#[derive(Default)]
struct Measured {
    /// For each branch.
    counts: Vec<u64>,
    reach: Reach,
    failed: usize,
    has_programs: bool,
    seeds: Vec<Script>,
    notes: Vec<String>,
}

/// The design, instrumented for branches.
struct Meter<'a> {
    args: &'a Args,
    design: Design,
    plan: Plan,
}

fn instrument(mut source: Source) -> Result<(Design, Plan)> {
    source.target.array = None;
    cover::instrument(&mut Model::new(source, None)?, &[Metric::Branch], Detail::Everything)
}

pub fn execute(args: &Args) -> Result<Status> {
    let (wanted, outputs) = (&args.search, Vec::from_iter(args.outputs().map(PathBuf::as_path)));
    let (design, plan) = args.design.derive(&"branches to explore", &outputs, instrument)?;
    if plan.blank.branches.is_empty() {
        let error = Error::new("--coverage: the design has no branch to reach");
        return Err(error.help("branches are those of `always` blocks, functions and tasks; for a netlist, try --tour"));
    }
    let (meter, pool) = (Meter { args, design, plan }, thread_pool(args.machine.threads())?);
    let (image, branches) = (meter.design.image(), &meter.plan.blank.branches);
    let (drives, holds) = (Drives::new(&wanted.hold, &wanted.reset, image)?, Drives::new(&wanted.hold, &[], image)?);
    let (started, before) = (Instant::now(), meter.measure_suite(&outputs)?);

    let missed: Vec<usize> = (0..branches.len()).filter(|&branch| before.counts[branch] == 0).collect();
    let source = Source::of(image)?;
    let subject = Subject::new((image, &source.netlist), &meter.plan.counted, &drives, args.machine.kernel())?;
    let options = Options {
        branches: missed.iter().map(|&branch| meter.plan.events_of(branch).collect()).collect(),
        seeds: before.seeds,
        holds: &holds,
        is_loaded: before.has_programs,
        time: wanted.time,
        seed: wanted.seed,
    };
    let (original, _) = source.compile()?;
    let found = pool.install(|| swarm::search(&subject, options))?;

    let mut names = IndexSet::new();
    let test = |(mut rows, branch): (Vec<_>, usize)| {
        rows.extend(vec![Vec::clone(&rows[rows.len() - 1]); TAIL_ROWS]);
        drives.apply(&mut rows);
        Test { name: name_for(&branches[missed[branch]], &mut names), rows }
    };
    let mut tests: Vec<Test> = found.tests.into_iter().map(test).collect();
    let after = meter.confirm(&original, &mut tests, &before.counts)?;

    let entry = |(index, branch): (usize, &Branch)| {
        let is_unreachable = missed.binary_search(&index).is_ok_and(|number| found.is_unreachable[number]);
        let status = match (before.counts[index], after.counts[index], is_unreachable) {
            (1.., ..) => Standing::Covered,
            (0, 1.., false) => Standing::Reached,
            (0, 0, true) => Standing::Unreachable,
            (0, 0, false) => Standing::NotReached,
            (0, 1.., true) => return Err(Error::bug("a test reaches a branch that was proved unreachable")),
        };
        let test = after.reach.tests_at(index).next().filter(|_| status == Standing::Reached);
        let branch = Branch { count: before.counts[index].saturating_add(after.counts[index]), ..branch.clone() };
        Ok(Entry { branch, status, test: test.map(|test| tests[test].name.clone()) })
    };
    let failing = found.failing.iter().map(|&check| image.checks[check].to_string());
    let report = Report::new(
        branches.iter().enumerate().map(entry).collect::<Result<_>>()?,
        &Vec::from_iter(tests.iter().map(|test| test.rows.len() as u64)),
        failing.collect(),
        !subject.driven.is_empty() || !subject.assumptions.is_empty(),
    );
    say(format_args!("{report}"));
    let avoided =
        report.failing_checks.iter().map(|check| format!("with some inputs, which the new tests avoid: {check}"));
    let warnings = Vec::from_iter(before.notes.into_iter().chain(avoided));
    let results = Vec::from_iter(tests.iter().map(|test| Outcome::new(test, None, image)));
    args.conclude(Ending { design: source.netlist.name(), started, results: &results, warnings: &warnings }, &report)?;
    Ok(if report.reached > 0 || report.not_reached == 0 { Status::Success } else { Status::Failure })
}

/// Such as `uart_41_else`, and not among `taken`.
fn name_for(branch: &Branch, taken: &mut IndexSet<String>) -> String {
    let whole = format!("{} {} {}", files::stem(Path::new(&branch.place.file)), branch.place.line, branch.label);
    let words = Vec::from_iter(whole.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()));
    let plain = format!("{:.60}", words.join("_"));
    let mut names = [plain.clone()].into_iter().chain((2..).map(|number| format!("{plain}_{number}")));
    names.find(|name| taken.insert(name.clone())).expect("there are numbers enough")
}

impl Meter<'_> {
    fn nothing(&self) -> Measured {
        Measured { counts: vec![0; self.plan.blank.branches.len()], ..Measured::default() }
    }

    /// The suite of `--vectors`.
    fn measure_suite(&self, outputs: &[&Path]) -> Result<Measured> {
        if self.args.search.vectors.is_empty() {
            return Ok(self.nothing());
        }
        let mut measured = self.measure(&self.args.suite(), outputs, SEEDS)?;
        if measured.failed > 0 {
            let tests = count(measured.failed as u64, "test");
            measured.notes.push(format!("{tests} of the suite failed, and each counts up to the row in which it did"));
        }
        Ok(measured)
    }

    /// Runs `tests`, and keeps the inputs of up to `seeds` of them that between them reach the most.
    fn measure(&self, tests: &suite::Plan, outputs: &[&Path], seeds: usize) -> Result<Measured> {
        let first = (Prepared::plain(self.design.clone()), None);
        let again = |source| instrument(source).map(|(design, plan)| (Prepared::plain(design), Some(plan)));
        with_tests(tests, (first, again), &self.args.machine, outputs, |suite, design, options, unclocked| {
            let (plan, image) = (unclocked.as_ref().unwrap_or(&self.plan), design.image());
            let mut counted = plan.counted.clone();
            if plan.is_too_much_by_test(suite.test_count()) {
                counted.by_lane = 0;
            }
            let options = RunOptions { engine: Engine::Vector, counted: Some(counted), ..options };
            let mut results = run(&suite, design, &options)?;
            let counts = plan.coverage(&results.counts)?.branches.iter().map(|branch| branch.count).collect();
            let reach = Reach::new(plan, std::mem::take(&mut results.counts));
            let (lengths, has_programs) = (Vec::from_iter(results.lengths().map(|it| it.1)), suite.has_programs());
            let seed = |test: usize| {
                let (mut script, limbs) = (Script::new(image.input_bits()), image.input_bits().div_ceil(32));
                let mut left = lengths[test].min(swarm::longest_test(image, self.args.search.time) as u64 / 2);
                let mut feed = suite.feed(test);
                while left > 0
                    && let Some((row, rows)) = feed.next_line()?
                {
                    script.push(&row[..limbs], rows.min(left) as usize);
                    left = left.saturating_sub(rows);
                }
                Ok(script)
            };
            let seeds = if unclocked.is_some() || has_programs { 0 } else { seeds };
            let seeds = reach.subset(|test| lengths[test]).into_iter().take(seeds).map(seed).collect::<Result<_>>()?;
            Ok(Measured { counts, reach, failed: results.failed(), has_programs, seeds, notes: suite.notes.clone() })
        })
    }

    /// Runs `tests` on the `original` design, drops those that add nothing to the counts `before` or to the others,
    /// and writes the rest. Returns what the file reaches.
    fn confirm(&self, original: &Design, tests: &mut Vec<Test>, before: &[u64]) -> Result<Measured> {
        if tests.is_empty() {
            return Ok(self.nothing());
        }
        let folder = tempfile::tempdir().map_err(|error| Error::io("write", &std::env::temp_dir(), &error))?;
        let (runner, draft) = (self.args.runner(), folder.path().join("tests.csv"));
        let plan = suite::Plan { vectors: vec![draft.clone()], ..suite::Plan::default() };
        loop {
            let faults = runner.write(original, tests, Some(&draft))?;
            let mut is_final = true;
            for (test, row) in
                tests.iter_mut().zip(faults).filter_map(|(test, fault)| Some((test, fault?.row as usize)))
            {
                // Only its tail has not been run before.
                if row == 0 || row + TAIL_ROWS < test.rows.len() {
                    return Err(Error::bug(format!("the test `{}` fails in row {row}", test.name)));
                }
                test.rows.truncate(row);
                is_final = false;
            }
            if !is_final {
                continue;
            }
            let measured = self.measure(&plan, &[], 0)?;
            if measured.failed > 0 {
                return Err(Error::bug("a new test gives other outputs once branches are counted"));
            }
            let needed =
                measured.reach.without(|branch| before[branch] > 0).subset(|test| tests[test].rows.len() as u64);
            if needed.is_empty() {
                return Err(Error::bug("the new tests reach nothing new"));
            } else if needed.len() == tests.len() {
                self.args.search.output.iter().try_for_each(|path| copy(&draft, path))?;
                return Ok(measured);
            }
            let mut numbers = 0..;
            tests.retain(|_| numbers.next().is_some_and(|number| needed.binary_search(&number).is_ok()));
        }
    }
}

fn copy(from: &Path, to: &Path) -> Result<()> {
    let mut text = files::open(from)?;
    files::Output::create(to)?.finish(|file| std::io::copy(&mut text, file).map(drop))
}
