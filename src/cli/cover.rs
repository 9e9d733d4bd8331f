//! `emulane cover`: runs a suite, or the tests of a trace, and says what they reached.

use std::io::Write;
use std::path::{Path, PathBuf};

use emu_model::Trace;

use super::cover_args::{CoverageArgs, CoverageFiles};
use super::design_args::DesignArgs;
use super::machine_args::MachineArgs;
use super::merge::ResultFiles;
use super::output::warn;
use super::shard_arg::ShardArg;
use super::suite_args::{announce, run, thread_pool, with_tests};
use super::test_args::TestArgs;
use super::trace_args::Prepared;
use super::{Status, replay_hint};
use crate::cover::report::{html, lcov, text::Summary};
use crate::cover::{self, Detail, Findings, Plan, Reach, Survey};
use crate::debug::{self, Recording};
use crate::design::Design;
use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::limits;
use crate::source::Source;
use crate::state::Model;
use crate::suite::report::{Account, outputs, subset};
use crate::suite::{self, Engine, Results, RunOptions, Shard, Suite, printable};
use crate::text::count;

/// How many tests are named for a line in the terminal.
const NAMED_IN_TERMINAL: usize = 20;

#[derive(clap::Args)]
#[command(
    override_usage = "emulane cover DESIGN... <the tests of a run> [OPTIONS]\n       emulane cover TRACE [OPTIONS]"
)]
pub struct Args {
    #[command(flatten)]
    tests: TestArgs,
    #[command(flatten)]
    shard: ShardArg,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    coverage: CoverageArgs,
    /// Write a few of the tests, which reach all that the suite does, as a vector file
    #[arg(long, value_name = "F.csv")]
    subset: Option<PathBuf>,
    #[command(flatten)]
    results: ResultFiles,
    #[command(flatten)]
    machine: MachineArgs,
}

pub fn execute(args: &Args) -> Result<Status> {
    let Args { coverage: wanted, shard: ShardArg { shard }, .. } = args;
    let paths = Vec::from_iter(args.results.outputs(&wanted.files).into_iter().chain(args.subset.clone()));
    let outputs: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    if shard.is_some() && !wanted.files.fail_under.is_empty() {
        return Err(
            Error::new("--fail-under is about the whole suite, not one shard").help("give it to `emulane merge`")
        );
    }
    let request = Request { wanted, shard: *shard, is_merged: shard.is_some(), has_subset: args.subset.is_some() };
    match args.design.files.iter().find(|file| Trace::is_at(file) || files::format_extension(file) == "trace") {
        Some(trace) => cover_trace(args, &request, trace, &outputs),
        None => cover_suite(args, &request, &outputs),
    }
}

/// What the user wants to know.
pub struct Request<'a> {
    pub wanted: &'a CoverageArgs,
    pub shard: Option<Shard>,
    /// Whether the findings go into reports for `merge`.
    pub is_merged: bool,
    pub has_subset: bool,
}

impl Request<'_> {
    /// A shard's report may become a page later.
    fn wants_visitors(&self) -> bool {
        self.wanted.files.page().is_some() || self.is_merged
    }

    fn detail(&self) -> Detail {
        match self.has_subset {
            true => Detail::Everything,
            false if self.wants_visitors() || !self.wanted.tests_at.is_empty() => Detail::Lines,
            false => Detail::Totals,
        }
    }

    /// For a suite of `tests` tests. A page does without the tests of each line if they are too many.
    fn survey(&self, mut plan: Plan, tests: usize) -> Result<Survey> {
        self.wanted.files.check_against(&plan.blank)?;
        let find = |place: &String| Ok((place.clone(), plan.blank.find_line(place)?));
        let tests_at = self.wanted.tests_at.iter().map(find).collect::<Result<Vec<_>>>();
        let tests_at = tests_at.map_err(|error| error.about("--tests-at"))?;
        let is_too_many = plan.is_too_much_by_test(tests);
        if is_too_many && (self.has_subset || !tests_at.is_empty()) {
            let limit = indicatif::HumanCount(limits::COVERAGE_BY_TEST);
            let cause = format!("the tests times the things to reach are over the limit of {limit}");
            return Err(Error::new(cause).help("choose fewer with --metrics or --filter"));
        } else if is_too_many {
            plan.counted.by_lane = 0;
        }
        Ok(Survey { plan, tests_at, wants_visitors: self.wants_visitors() && !is_too_many })
    }

    /// Compiles the design so that it counts, and reads its tests, which `go` is given.
    pub fn with_suite<T>(
        &self,
        (tests, design, machine): (&TestArgs, &DesignArgs, &MachineArgs),
        outputs: &[&Path],
        go: impl FnOnce(Suite, &Design, RunOptions, Survey) -> Result<T>,
    ) -> Result<T> {
        let (metrics, start) = (self.wanted.metrics()?, tests.start_from.as_deref());
        let tests = suite::Plan { shard: self.shard, ..tests.plan() };
        tests.check()?;
        files::refuse_overwriting(outputs, start.into_iter())?;
        self.wanted.files.make_folder()?;
        let instrument = |mut source: Source| {
            source.target.any_init |= tests.random_init;
            let mut model = Model::new(source, None)?;
            start.into_iter().try_for_each(|path| model.start_from(path))?;
            let (design, plan) = cover::instrument(&mut model, &metrics, self.detail())?;
            Ok((design, (plan, model.start.and_then(|start| start.seed))))
        };
        let prepared = |(design, (plan, start_seed))| (Prepared { start_seed, ..Prepared::plain(design) }, plan);
        let request = (&metrics, self.detail(), tests.random_init, start);
        let first = prepared(design.derive(&request, outputs, instrument)?);
        let again = |source| instrument(source).map(prepared);
        with_tests(&tests, (first, again), machine, outputs, |suite, design, options, plan: &Plan| {
            let survey = self.survey(plan.clone(), suite.test_count())?;
            go(suite, design, options, survey)
        })
    }
}

/// Runs `suite`, and counts.
pub fn measure<'a>(
    suite: &'a Suite,
    design: &Design,
    options: RunOptions,
    survey: &Survey,
) -> Result<(Results<'a>, Findings, Reach)> {
    let counted = Some(survey.plan.counted.clone());
    let mut results = run(suite, design, &RunOptions { engine: Engine::Vector, counted, ..options })?;
    let counts = std::mem::take(&mut results.counts);
    let (findings, reach) = survey.findings(counts, &Vec::from_iter(results.lengths().map(|(name, _)| name)))?;
    Ok((results, findings, reach))
}

fn cover_suite(args: &Args, request: &Request, outputs: &[&Path]) -> Result<Status> {
    request.with_suite((&args.tests, &args.design, &args.machine), outputs, |suite, design, options, survey| {
        if !announce(&suite) {
            return Ok(Status::Failure);
        }
        let (mut results, findings, reach) = measure(&suite, design, options, &survey)?;
        results.replay = Some(replay_hint::command("replay", None));
        let account = Account::of(&results);
        let status = present(&findings, Tests::Run(&account), &args.coverage.files, outputs)?;
        let mut report = findings.report(Some(&account));
        if let Some(path) = &args.subset {
            let tests = Vec::from_iter(results.lengths());
            let chosen = reach.subset(|test| tests[test].1);
            Output::create(path)?.finish(|file| subset::write(&results, &chosen, &outputs::folder_of(path), file))?;
            let all = count(tests.len() as u64, "test");
            warn(format_args!("wrote {}: {} of {all}, with the same coverage", path.display(), chosen.len()));
            report.subset = Some(chosen.iter().map(|&test| tests[test].0).collect());
        }
        args.results.report.open()?.write(&report)?;
        args.results.write_junit(&account).map(|()| status)
    })
}

fn cover_trace(args: &Args, request: &Request, path: &Path, outputs: &[&Path]) -> Result<Status> {
    let metrics = args.coverage.metrics()?;
    if replay_hint::design_and_tests().len() > 1 || !args.tests.plan().filters.is_empty() {
        let error = Error::new("a trace holds its own design and tests");
        return Err(error.help("give it without other files or their options"));
    } else if args.results.junit.is_some() {
        return Err(Error::new("--junit is of tests that are run, not of a trace").help("give the design and suite"));
    } else if request.has_subset {
        return Err(
            Error::new("--subset needs the expected outputs, which a trace lacks").help("give the design and suite")
        );
    } else if request.shard.is_some() {
        return Err(Error::new("--shard splits a suite, not a trace").help("give the design and suite"));
    }
    args.coverage.files.make_folder()?;
    args.design.check_outputs(outputs)?;
    let mut recording = Recording::open(path)?;
    let (design, plan) = cover::instrument(&mut recording.model, &metrics, request.detail())?;
    let (tests, threads) = (recording.histories()?, args.machine.threads());
    let survey = request.survey(plan, tests.len())?;
    let machine = design.machine(args.machine.kernel(), tests.len().div_ceil(threads))?;
    let counts = thread_pool(threads)?.install(|| debug::recount(&tests, &machine, &survey.plan.counted))?;
    let (findings, _) = survey.findings(counts, &Vec::from_iter(tests.iter().map(|test| test.name())))?;
    let (tests, rows) = (tests.len(), tests.iter().map(|test| test.rows()).sum());
    let status = present(&findings, Tests::Traced { tests, rows }, &args.coverage.files, outputs)?;
    let report = TraceReport { top: &findings.coverage.design, tests, rows, findings: findings.report(None) };
    args.results.report.open()?.write(&report).map(|()| status)
}

#[derive(serde::Serialize)]
struct TraceReport<'a, Rest> {
    top: &'a str,
    tests: usize,
    rows: u64,
    #[serde(flatten)]
    findings: Rest,
}

/// What the coverage is of.
pub enum Tests<'a> {
    Run(&'a Account<'a>),
    Traced { tests: usize, rows: u64 },
}

/// Prints the findings and writes the files that are `wanted`.
pub fn present(findings: &Findings, tests: Tests, wanted: &CoverageFiles, outputs: &[&Path]) -> Result<Status> {
    let Findings { coverage, visitors, tests_at } = findings;
    let (account, tests, rows) = match tests {
        Tests::Run(account) => (Some(account), account.totals.tests, account.totals.rows),
        Tests::Traced { tests, rows } => (None, tests, rows),
    };
    let size = format!("{}, {} in all", count(tests as u64, "test"), count(rows, "row"));
    let mut text = account.map_or_else(|| format!("the trace has {size}\n"), |_| String::new());
    text += &Summary(coverage).to_string();
    tests_at.iter().for_each(|(place, names)| text += &name_tests(place, names));
    super::run::print(account, outputs, &text);

    if let Some(path) = &wanted.lcov {
        Output::create(path)?.finish(|file| lcov::write(coverage, file))?;
        warn(format_args!("wrote {}", path.display()));
    }
    if let Some(path) = wanted.page() {
        let failed = account.map(|account| format!("; {} failed", account.totals.failed)).unwrap_or_default();
        Output::create(&path)?
            .finish(|file| file.write_all(html::page(coverage, visitors, &(size + &failed)).as_bytes()))?;
        warn(format_args!("wrote {}", path.display()));
    }
    let mut status = account.map_or(Status::Success, super::run::status_of);
    for &(metric, least) in &wanted.fail_under {
        let score = coverage.score(metric, None);
        if score.is_under(least) {
            warn(format_args!("FAILED: {} coverage is {}, under {least}%", metric.name(), score.percent()));
            status = Status::Failure;
        }
    }
    Ok(status)
}

fn name_tests(place: &str, names: &[String]) -> String {
    let more = if names.len() > NAMED_IN_TERMINAL { ", ... (--report names them all)" } else { "" };
    let (shown, colon) =
        (names[..names.len().min(NAMED_IN_TERMINAL)].join(", "), if names.is_empty() { "" } else { ": " });
    printable(&format!("{place} is reached by {}{colon}{shown}{more}", count(names.len() as u64, "test"))) + "\n"
}
