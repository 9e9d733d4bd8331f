//! `emulane bench`: measures a design's speed.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::Status;
use super::design_args::DesignArgs;
use super::machine_args::{EngineArg, MachineArgs};
use super::output::{ReportArg, say, warn};
use crate::error::{Error, Result};
use crate::map::{ArraySpec, Topology};
use crate::measure::{self, Bench, Comparison, Speed, Variant};
use crate::source::Source;
use crate::suite::Plan;
use crate::summary::Summary;
use crate::text::{count, rate};
use crate::{files, limits};

#[derive(clap::Args)]
pub struct Args {
    /// Time these vector files, or folders of them, instead of random inputs
    #[arg(long, value_name = "FILE|DIR", num_args = 1..)]
    vectors: Vec<PathBuf>,
    /// Compare the choices of passes: analysis on and off, and replicas against iteration
    #[arg(long, conflicts_with_all = ["loops", "no_analysis"])]
    compare: bool,
    /// Compare these arrays, each with each of --topologies and --pins
    #[arg(long, value_name = "F.toml", num_args = 1.., conflicts_with = "compare", help_heading = "Arrays")]
    arrays: Vec<PathBuf>,
    /// Compare these topologies, in place of the array's own
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "compare", help_heading = "Arrays")]
    topologies: Vec<Topology>,
    /// Compare these numbers of pins on each FPGA, in place of the array's own
    #[arg(long, value_name = "N,...", value_delimiter = ',', conflicts_with = "compare", help_heading = "Arrays")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::PINS)))]
    pins: Vec<u32>,
    /// How long to measure for; a suite always runs to its end
    #[arg(long, alias = "time", default_value = "2", value_parser = parse_seconds)]
    seconds: Duration,
    #[command(flatten)]
    report: ReportArg,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    engine: EngineArg,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("expected a time in seconds")
}

#[derive(serde::Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    summary: Summary,
    compile_seconds: f64,
    #[serde(flatten)]
    speed: &'a Speed,
}

pub fn execute(args: &Args) -> Result<Status> {
    args.design.check_outputs(args.report.report.as_deref().as_slice())?;
    files::refuse_overwriting(
        args.report.report.as_deref().as_slice(),
        args.vectors.iter().chain(&args.arrays).map(PathBuf::as_path),
    )?;
    let suite = (!args.vectors.is_empty()).then(|| Plan { vectors: args.vectors.clone(), ..Plan::default() });
    let bench = Bench {
        engine: args.machine.engine(&args.engine)?,
        kernel: args.machine.kernel(),
        threads: args.machine.threads(),
        spread: args.machine.spread,
        duration: args.seconds,
        suite,
    };
    let failed = if args.compare {
        compare(args, &bench, measure::pass_variants)?
    } else if args.arrays.len() + args.topologies.len() + args.pins.len() > 0 {
        compare(args, &bench, |source| arrays(args, source))?
    } else {
        measure_one(args, &bench)?
    };
    if failed == 0 {
        return Ok(Status::Success);
    }
    warn(format_args!("{} failed and ended early; `emulane run` says why", count(failed as u64, "test")));
    Ok(Status::Failure)
}

/// Returns how many tests failed.
fn measure_one(args: &Args, bench: &Bench) -> Result<usize> {
    let start = Instant::now();
    let design = args.design.compile(false)?;
    design.refuse_overwriting(args.report.report.as_deref())?;
    let (summary, compile_seconds) = (Summary::of(design.image()), start.elapsed().as_secs_f64());
    say(format_args!("{summary}\ncompiled in {compile_seconds:.2} s"));
    let speed = bench.measure(&design)?;
    describe_conditions(&speed);
    say(format_args!("{:.1} virtual cycles a row", speed.ticks_per_row * f64::from(summary.virtual_cycles)));
    say(format_args!("{} test-cycles/s", rate(speed.test_cycles_per_second)));
    say(format_args!("{} gate evaluations/s", rate(speed.gate_evaluations_per_second)));
    warn_of_restarts(&speed);
    args.report.open()?.write(&Report { summary, compile_seconds, speed: &speed })?;
    Ok(speed.failed)
}

/// Returns the most tests that failed in a variant.
fn compare(args: &Args, bench: &Bench, variants: impl FnOnce(&Source) -> Result<Vec<Variant>>) -> Result<usize> {
    let source = args.design.source(&args.report.report)?;
    let comparison = Comparison::measure(&source.netlist, variants(&source)?, bench)?;
    comparison.speeds().take(1).for_each(describe_conditions);
    say(format_args!("{comparison}"));
    comparison.speeds().max_by_key(|speed| speed.restarts).into_iter().for_each(warn_of_restarts);
    args.report.open()?.write(&comparison)?;
    Ok(comparison.speeds().map(|speed| speed.failed).max().unwrap_or(0))
}

fn arrays(args: &Args, source: &Source) -> Result<Vec<Variant>> {
    let listed = args.arrays.iter().map(|file| ArraySpec::read(file));
    let arrays = source.target.array.clone().map(Ok).into_iter().chain(listed).collect::<Result<Vec<_>>>()?;
    if arrays.is_empty() {
        return Err(Error::new("--topologies and --pins vary an array, and there is none").help("give --array too"));
    }
    Ok(measure::array_variants(&source.target, &arrays, &args.topologies, &args.pins))
}

fn describe_conditions(speed: &Speed) {
    let threads = count(speed.threads as u64, "thread");
    match speed.engine {
        "scalar" => say(format_args!("scalar engine, {threads}")),
        _ => say(format_args!("{} kernel, {} lanes, {threads}", speed.kernel, speed.lanes)),
    }
    if speed.engine != "scalar" && speed.scalar_tests > 0 {
        say(format_args!("{} ended on the scalar engine", count(speed.scalar_tests as u64, "test")));
    }
    match speed.stimulus {
        "random" => say(format_args!(
            "stimulus: random inputs, which may keep a design in reset or idle and overstate its speed; try --vectors"
        )),
        _ => say(format_args!("stimulus: {} from the vector files", count(speed.tests as u64, "test"))),
    }
}

fn warn_of_restarts(speed: &Speed) {
    if speed.restarts > 0 {
        warn(format_args!("note: random inputs made tests oscillate or fail; finding an oscillation takes many ticks"));
    }
}
