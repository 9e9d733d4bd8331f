//! The arguments that name a design and its tests, and the way from them to a run.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use super::against_args::AgainstArgs;
use super::design_args::DesignArgs;
use super::machine_args::{EngineArg, MachineArgs};
use super::output::warn;
use super::test_args::TestArgs;
use super::trace_args::{Prepared, TraceArgs};
use crate::design::Design;
use crate::error::{Error, Result};
use crate::source::Source;
use crate::suite::{self, Plan, Results, RunOptions, Shard, Suite};
use crate::text::count;
use crate::{files, read};

#[derive(clap::Args)]
pub struct SuiteArgs {
    #[command(flatten)]
    pub tests: TestArgs,
    #[command(flatten)]
    pub design: DesignArgs,
    #[command(flatten)]
    pub against: AgainstArgs,
}

impl SuiteArgs {
    /// Compiles the design and reads its tests, which `go` is given. None of `outputs` may be among their files.
    pub fn with_suite<T>(
        &self,
        how: (&MachineArgs, &TraceArgs),
        outputs: &[&Path],
        go: impl FnOnce(Suite, &Design, RunOptions) -> Result<T>,
    ) -> Result<T> {
        self.with_shard(None, how, outputs, go)
    }

    /// Likewise, perhaps for only one shard.
    pub fn with_shard<T>(
        &self,
        shard: Option<Shard>,
        (machine, tracing): (&MachineArgs, &TraceArgs),
        outputs: &[&Path],
        go: impl FnOnce(Suite, &Design, RunOptions) -> Result<T>,
    ) -> Result<T> {
        let (mut plan, start) = (Plan { shard, ..self.tests.plan() }, self.tests.start_from.as_deref());
        // A file that is given without its option is the likeliest reason for a lack of tests.
        self.design.files.iter().try_for_each(|file| read::check_kind(file))?;
        plan.check()?;
        self.design.check_outputs(outputs)?;
        files::refuse_overwriting(outputs, start.into_iter())?;
        let first = match self.against.is_given() {
            true => tracing.prepare_source(self.against.source(&self.design, &mut plan, outputs)?, start)?,
            false => tracing.prepare(&self.design, plan.random_init, start, outputs)?,
        };
        let again = |source| Ok((tracing.prepare_source(source, start)?, ()));
        with_tests(&plan, ((first, ()), again), machine, outputs, |suite, design, options, ()| {
            go(suite, design, options)
        })
    }
}

/// Reads the tests of `plan` for the design `first`, which has something that goes with it, and gives them to `go`.
/// If they must drive the clocks themselves, `again` prepares the design for that.
pub fn with_tests<With, T>(
    plan: &Plan,
    (first, again): ((Prepared, With), impl FnOnce(Source) -> Result<(Prepared, With)>),
    machine: &MachineArgs,
    outputs: &[&Path],
    go: impl FnOnce(Suite, &Design, RunOptions, &With) -> Result<T>,
) -> Result<T> {
    let threads = machine.threads();
    let unclocked;
    let ((Prepared { design, tracing, start_seed, breakpoints }, with), mut suite) =
        match read(plan, &first.0.design, threads) {
            Ok(suite) => (&first, suite),
            Err(error) => {
                let reason = error.reason_for_steps().ok_or(error)?;
                unclocked = again(Source::of(first.0.design.image())?.unclocked())?;
                let mut suite = read(plan, &unclocked.0.design, threads)?;
                suite.notes.insert(0, format!("{reason}; so the dump drives the clocks, and a row is one step"));
                (&unclocked, suite)
            }
        };
    files::refuse_overwriting(outputs, suite.paths())?;
    (suite.start_seed, suite.breakpoints) = (*start_seed, breakpoints.clone());
    go(suite, design, RunOptions { tracing: tracing.clone(), ..machine.run_options(&EngineArg::default())? }, with)
}

/// Prints the suite's notes, and says whether it has any test.
pub fn announce(suite: &Suite) -> bool {
    suite.notes.iter().for_each(|note| warn(format_args!("note: {note}")));
    let tests = suite.share.as_ref().map_or(suite.test_count(), |share| share.tests);
    if let Some(share) = suite.share.as_ref().filter(|_| suite.test_count() == 0 && tests > 0) {
        let (shard, filled) = (share.shard, count(tests.div_ceil(suite::BATCH) as u64, "shard"));
        warn(format_args!(
            "note: shard {shard} is empty: {} tests run at once, so the suite fills only {filled}",
            suite::BATCH
        ));
    } else if tests == 0 {
        warn(format_args!(
            "no test matches --filter or --test, of {} in the suite",
            HumanCount(suite.filtered_out as u64)
        ));
    }
    tests > 0
}

fn read<'a>(plan: &Plan, design: &'a Design, threads: usize) -> Result<Suite<'a>> {
    let spinner = progress_bar(ProgressBar::new_spinner(), "{spinner} reading the suite");
    spinner.enable_steady_tick(Duration::from_millis(100));
    thread_pool(threads)?.install(|| Suite::read(plan, design.image()))
}

pub fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::new(format!("cannot start threads: {error}")).help("lower --threads"))
}

pub fn run<'a>(suite: &'a Suite, design: &Design, options: &RunOptions) -> Result<Results<'a>> {
    let bar = progress_bar(ProgressBar::new(suite.rows()), "{wide_bar} {percent:>3}%  {msg}  {eta} left");
    suite::run(suite, design, options, |progress| {
        let [finished, failed] = [&progress.finished, &progress.failed].map(|count| HumanCount(count.load(Relaxed)));
        bar.set_position(progress.rows.load(Relaxed));
        bar.set_message(format!("{finished} of {} tests done, {failed} failed", HumanCount(suite.test_count() as u64)));
    })
}

/// A bar that shows only on a terminal, and leaves no trace.
pub fn progress_bar(bar: ProgressBar, template: &str) -> ProgressBar {
    bar.with_style(ProgressStyle::with_template(template).expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}
