//! `emulane run`: runs a suite and says how it went.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use indicatif::HumanCount;

use super::machine_args::{EngineArg, MachineArgs};
use super::output::{ReportArg, warn};
use super::shard_arg::ShardArg;
use super::suite_args::{SuiteArgs, announce, run};
use super::trace_args::TraceArgs;
use super::{Status, replay_hint};
use crate::design::Design;
use crate::error::Result;
use crate::files::{self, Output};
use crate::suite::report::{Account, json, junit, outputs, text};
use crate::suite::{Difference, Results, RunOptions, Suite};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    shard: ShardArg,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    tracing: TraceArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    engine: EngineArg,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
struct FileArgs {
    /// Write every row's inputs and outputs as a vector file
    #[arg(long, value_name = "F.csv")]
    outputs: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "F.xml")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArg,
}

type WriteResults = fn(&Results, &Account, &mut Output) -> io::Result<()>;

impl FileArgs {
    /// Each file that is asked for, with what fills it.
    fn wanted(&self) -> Vec<(&Path, WriteResults)> {
        let all: [(_, WriteResults); 3] = [
            (&self.outputs, |results, _, to| outputs::write(results, to)),
            (&self.junit, |_, account, to| junit::write(account, to)),
            (&self.report.report, |_, account, to| json::write(account, to)),
        ];
        all.into_iter().filter_map(|(path, write)| Some((path.as_deref()?, write))).collect()
    }
}

pub fn execute(args: &Args) -> Result<Status> {
    let others = args.suite.against.reproducer.iter().chain(&args.tracing.trace).map(PathBuf::as_path);
    let paths: Vec<&Path> = args.files.wanted().into_iter().map(|(path, _)| path).chain(others).collect();
    let engine = args.machine.engine(&args.engine)?;
    let go = |suite: Suite, design: &Design, options| {
        run_and_report(args, &paths, suite, design, RunOptions { engine, ..options })
    };
    args.suite.with_shard(args.shard.shard, (&args.machine, &args.tracing), &paths, go)
}

fn run_and_report(
    args: &Args,
    paths: &[&Path],
    mut suite: Suite,
    design: &Design,
    options: RunOptions,
) -> Result<Status> {
    if !announce(&suite) {
        return Ok(Status::Failure);
    }

    let record = args.files.outputs.as_deref().map(outputs::folder_of);
    if record.is_some() && options.tracing.as_ref().is_some_and(|tracing| tracing.resumes) {
        warn(format_args!("note: a trace holds no outputs, so --outputs has its rows run again"));
    }
    let options = RunOptions { record, ..options };
    let mut results = run(&suite, design, &options)?;
    results.replay = (results.failed() > 0).then(|| replay_hint::command("replay", args.tracing.trace.as_deref()));
    // Merged shards have one such command, which must suit the tests of them all.
    let whole_trace = args.tracing.trace.as_deref().filter(|_| suite.share.is_none());
    results.debug = results.has_reached_any().then(|| replay_hint::command("debug", whole_trace));
    if results.resumed_rows > 0 {
        warn(format_args!("note: the trace held {} of these rows already", HumanCount(results.resumed_rows)));
    }
    let account = Account::of(&results);
    print(Some(&account), paths, "");
    for (path, write) in args.files.wanted() {
        Output::create(path)?.finish(|file| write(&results, &account, file))?;
    }
    let status = status_of(&account);
    if let Some(difference) = results.first_difference() {
        write_reproducer(&mut suite, design, difference, options)?;
    }
    Ok(status)
}

pub fn status_of(account: &Account) -> Status {
    if account.is_success() { Status::Success } else { Status::Failure }
}

/// Runs one test again up to its `difference`, to write that as a vector file.
pub fn write_reproducer(suite: &mut Suite, design: &Design, difference: Difference, options: RunOptions) -> Result<()> {
    let Some(against) = suite.against.clone() else { return Ok(()) };
    let (test, path) = (suite.narrow_to(difference), &against.reproducer);
    let results = run(suite, design, &RunOptions { record: Some(outputs::folder_of(path)), tracing: None, ..options })?;
    Output::create(path)?.finish(|file| outputs::write(&results, file))?;
    let [first, second] = &against.names;
    warn(format_args!("wrote {}: test `{test}` as vectors that pass on {first} and fail on {second}", path.display()));
    Ok(())
}

/// Prints how the tests went and then `more`: on standard error, if standard output is among the `outputs`.
pub fn print(account: Option<&Account>, outputs: &[&Path], more: &str) {
    fn print_to(account: Option<&Account>, more: &str, mut to: impl Write + IsTerminal) -> io::Result<()> {
        let colour = to.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        account.into_iter().try_for_each(|account| text::write(account, colour, &mut to))?;
        to.write_all(more.as_bytes())
    }
    // A reader that has gone away, as `head` does, changes nothing about the verdict.
    if outputs.iter().any(|path| files::is_standard_output(path)) {
        print_to(account, more, io::stderr()).ok();
    } else {
        print_to(account, more, io::stdout()).ok();
    }
}
