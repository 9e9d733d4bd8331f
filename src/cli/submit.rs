//! `emulane submit`: runs a suite on a Slurm cluster.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::builder::UnknownArgumentValueParser;
use indicatif::{HumanCount, ProgressBar};

use super::cover_args::CoverageArgs;
use super::merge::ResultFiles;
use super::output::{say, warn};
use super::suite_args::{SuiteArgs, announce, progress_bar, thread_pool};
use super::task::TaskMachine;
use super::trace_args::TraceArgs;
use super::{Status, cover, replay_hint, run};
use crate::cluster::{self, Event, Job, Merged, Opened, Orders, Slurm, Standing, name_shards};
use crate::cover::Survey;
use crate::design::Design;
use crate::error::{Error, Result};
use crate::limits;
use crate::suite::report::quoted;
use crate::suite::{BATCH, RunOptions, Suite};
use crate::text::count;

/// Without a terminal, progress is a line at most this often.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// Options of `run` and `cover` whose results are not merged, and what to do instead.
const NOT_TAKEN: [(&str, &str); 4] = [
    (
        "trace",
        "each failure comes with a `replay` command that needs no trace; `run --filter NAME --trace F` traces a test",
    ),
    ("outputs", "`run --shard I/N --outputs F.csv` writes those of one shard, and `run --filter` those of some tests"),
    ("break", "run each shard with `run --shard I/N --break ... --report F.json`, and `merge` the reports"),
    ("subset", "`cover --shard I/N --subset F.csv` chooses among one shard's tests; those files together reach it all"),
];

fn refusal((name, instead): (&'static str, &'static str)) -> clap::Arg {
    clap::Arg::new(name)
        .long(name)
        .num_args(0..=1)
        .value_name("VALUE")
        .hide(true)
        .default_missing_value("")
        .value_parser(UnknownArgumentValueParser::suggest(instead))
}

#[derive(clap::Args)]
#[command(override_usage = "emulane submit DESIGN... <the tests of a run> [OPTIONS] [-- SBATCH_OPTION...]")]
#[command(mut_arg("threads", |threads| threads.help("Give each task this many processors [default: as Slurm does]")))]
#[command(args = NOT_TAKEN.map(refusal))]
pub struct Args {
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    results: ResultFiles,
    /// Measure coverage, as `cover` does; each option below implies this
    #[arg(long, help_heading = "Coverage")]
    cover: bool,
    #[command(flatten)]
    coverage: CoverageArgs,
    #[command(flatten)]
    tasks: TaskMachine,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
struct ClusterArgs {
    /// Split the suite into this many tasks [default: one for each 512 tests, up to 1000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::SHARDS)))]
    shards: Option<u32>,
    /// Keep the job here, where the nodes must see it; the same command again picks it up
    #[arg(long, value_name = "DIR", default_value = "emulane-job")]
    folder: PathBuf,
    /// Let at most this many tasks of an array run together
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    at_once: Option<u32>,
    /// Submit a shard that leaves no report up to this many more times
    #[arg(long, value_name = "N", default_value = "2")]
    retries: u32,
    /// Cancel the job that the folder holds, and start afresh
    #[arg(long)]
    restart: bool,
    /// Write the folder and submit nothing; any scheduler can then run its job.sh
    #[arg(long)]
    dry_run: bool,
    /// Options for sbatch, such as --partition=sim --time=30 --mem=2G
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    sbatch: Vec<OsString>,
}

pub fn execute(args: &Args) -> Result<Status> {
    let (cluster, TaskMachine { machine, engine }) = (&args.cluster, &args.tasks);
    let slurm = Slurm::new(&cluster.sbatch, machine.given_threads(), cluster.at_once)?;
    machine.engine(engine)?;
    if !cluster.dry_run {
        slurm.check_installed()?;
    }
    let paths = Vec::from_iter(
        args.results.outputs(&args.coverage.files).into_iter().chain(args.suite.against.reproducer.clone()),
    );
    let outputs: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    if !args.cover && !args.coverage.is_given() {
        let go = |suite: Suite, design: &Design, options| submit(args, &slurm, suite, design, options, None);
        return args.suite.with_suite((machine, &TraceArgs::default()), &outputs, go);
    } else if args.suite.against.is_given() {
        return Err(Error::new("coverage cannot be measured with --against").help("submit them as two jobs"));
    }
    let request = cover::Request { wanted: &args.coverage, shard: None, is_merged: true, has_subset: false };
    request.with_suite((&args.suite.tests, &args.suite.design, machine), &outputs, |suite, design, options, survey| {
        submit(args, &slurm, suite, design, options, Some(survey))
    })
}

fn submit(
    args: &Args,
    slurm: &Slurm,
    mut suite: Suite,
    design: &Design,
    options: RunOptions,
    survey: Option<Survey>,
) -> Result<Status> {
    if !announce(&suite) {
        return Ok(Status::Failure);
    }
    let (cluster, image) = (&args.cluster, design.image());
    let orders = Orders { replay: replay_hint::command("replay", None), survey };
    let mut job = Job::claim(&cluster.folder)?;
    let open = || job.open((&suite, image, &orders), cluster.shards, cluster.restart, slurm);
    let opened = thread_pool(options.threads)?.install(open)?;
    job.write_script(&replay_hint::given::<TaskMachine>())?;
    introduce(&job, &opened, cluster, suite.test_count());
    if cluster.dry_run {
        let [script, reports] = [job.folder.script(), job.folder.reports()].map(|it| quoted(&it.to_string_lossy()));
        say(format_args!("run `{script} I` for each I from 1 to {}, then `emulane merge {reports}`", job.shards()));
        return Ok(Status::Success);
    }

    let mut merged = watch(&mut job, slurm, &image.name, cluster.retries)?;
    let difference = merged.account.first_difference().and_then(|(test, row)| suite.difference_in(&test, row));
    // The job may be from an earlier command, which had other names for the sources and for the reproducer.
    merged.account.replay_with(&orders.replay);
    if let Some((reported, own)) = merged.account.totals.against.as_mut().zip(suite.against.as_ref()) {
        reported.reproducer = difference.map(|_| own.reproducer.to_string_lossy().into_owned());
    }
    let status = args.results.present(&merged, &args.coverage.files)?;
    // What the tasks run on may not be on this machine.
    let options = RunOptions { kernel: emu_model::Kernel::best(), ..options };
    difference.into_iter().try_for_each(|it| run::write_reproducer(&mut suite, design, it, options.clone()))?;
    Ok(status)
}

fn introduce(job: &Job, opened: &Opened, cluster: &ClusterArgs, tests: usize) {
    let (folder, shards) = (cluster.folder.display(), count(job.shards().into(), "shard"));
    if cluster.shards.is_some_and(|asked| asked > job.shards()) {
        warn(format_args!("note: {BATCH} tests run at once, so the suite fills only {shards}"));
    }
    match opened {
        Opened::Same => {
            let done = job.folder.reported().len();
            return warn(format_args!("picking up the job in {folder}: {done} of {shards} done"));
        }
        Opened::Replaced(what) => warn(format_args!("note: {what} changed, so the job in {folder} starts afresh")),
        Opened::Empty => {}
    }
    warn(format_args!("wrote {folder}: {} in {shards}", count(tests as u64, "test")));
}

fn watch(job: &mut Job, slurm: &Slurm, name: &str, retries: u32) -> Result<Merged> {
    let shards = job.shards();
    let bar = progress_bar(ProgressBar::new(shards.into()), "{bar:20} {elapsed}  {wide_msg}");
    let (mut logged, mut advice) = (None::<(Standing, Instant)>, "; if this is interrupted, it goes on");
    cluster::watch(job, slurm, name, retries, |event| match event {
        Event::Submitted { job, shards } => {
            let advice = std::mem::take(&mut advice);
            bar.suspend(|| warn(format_args!("submitted {} as job {job}{advice}", name_shards(shards))));
        }
        Event::Note(note) => bar.suspend(|| warn(format_args!("note: {note}"))),
        Event::Progress(standing) if !bar.is_hidden() => {
            bar.set_position(standing.done as u64);
            bar.set_message(describe(standing, shards));
        }
        Event::Progress(standing) => {
            let is_due = |when: &Instant| when.elapsed() >= LOG_INTERVAL || standing.done == shards as usize;
            if logged.as_ref().is_none_or(|(old, when)| old != standing && is_due(when)) {
                warn(format_args!("{}", describe(standing, shards)));
                logged = Some((standing.clone(), Instant::now()));
            }
        }
    })
}

fn describe(Standing { done, running, waiting, reason, passed, failed }: &Standing, shards: u32) -> String {
    let reason = reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
    let (shards, passed, failed) =
        (count(shards.into(), "shard"), count(*passed as u64, "test"), HumanCount(*failed as u64));
    format!("{done} of {shards} done, {running} running, {waiting} waiting{reason}; {passed} passed, {failed} failed")
}
