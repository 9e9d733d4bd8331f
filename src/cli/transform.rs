//! `emulane transform`: writes the acyclic single-clock design for other tools.

use std::path::PathBuf;

use clap::value_parser;
use indexmap::IndexMap;

use super::Status;
use super::design_args::DesignArgs;
use super::output::{ReportArg, say, warn};
use crate::error::{Error, Result, list_names};
use crate::text::count;
use crate::write::{self, CheckOptions, Export, Format, Interface, Verdict};

#[derive(clap::Args)]
pub struct Args {
    /// The file to write: Verilog, BLIF, or binary or ASCII AIGER (each also .gz)
    #[arg(short, long, value_name = "F.v|F.blif|F.aig|F.aag")]
    output: PathBuf,
    /// Leave out the outputs, so that a model checker sees only the assertions
    #[arg(long, conflicts_with = "checking")]
    assertions_only: bool,
    #[command(flatten)]
    report: ReportArg,
    #[command(flatten)]
    check: CheckArgs,
    #[command(flatten)]
    design: DesignArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Checking")]
#[group(skip)]
struct CheckArgs {
    /// Read the file back, and run it against the original on random stimulus
    #[arg(long, group = "checking")]
    check: bool,
    /// Check the file that is already there, and write nothing
    #[arg(long, group = "checking")]
    check_only: bool,
    /// How many tests to check
    #[arg(long, alias = "random", value_name = "N", default_value = "16", value_parser = value_parser!(u16).range(1..=256), requires = "checking")]
    tests: u16,
    /// Rows in each test
    #[arg(long, value_name = "C", default_value = "250", value_parser = value_parser!(u64).range(1..), requires = "checking")]
    cycles: u64,
    /// The seed of the stimulus
    #[arg(long, value_name = "S", default_value = "1", requires = "checking")]
    seed: u64,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    top: &'a str,
    format: Format,
    clock: Option<&'a String>,
    row_done: &'a Option<String>,
    checks: Vec<&'a str>,
    renamed_ports: IndexMap<&'a str, &'a str>,
    check: Option<&'a Verdict>,
}

pub fn execute(args: &Args) -> Result<Status> {
    let (path, CheckArgs { check, check_only, tests, cycles, seed }) = (&args.output, &args.check);
    let format = Format::of(path)?;
    let source = args.design.source(args.report.report.iter().chain([path]))?;
    if args.assertions_only && source.netlist.checks.is_empty() {
        return Err(Error::new("--assertions-only would leave nothing, as the design has no assertions"));
    }
    let export = Export::new(&source, !args.assertions_only)?;
    let interface = Interface::new(&export, format);
    if !check_only {
        write::write(&export, &interface, path)?;
        say(format_args!("wrote {}", path.display()));
        if !args.assertions_only {
            describe_rows(&interface);
        }
        describe_ports(&interface);
    }
    let options = CheckOptions { tests: usize::from(*tests), rows: *cycles, seed: *seed };
    let verdict = (*check || *check_only).then(|| write::check(&source, &interface, path, options)).transpose()?;
    verdict.iter().for_each(announce);
    args.report.open()?.write(&Report {
        top: &interface.module,
        format,
        clock: interface.clocks.first(),
        row_done: &interface.row_done,
        checks: interface.checks.iter().map(|(name, _)| &**name).collect(),
        renamed_ports: interface.renamed.iter().map(|(old, new)| (&**old, &**new)).collect(),
        check: verdict.as_ref(),
    })?;
    Ok(if verdict.is_some_and(|verdict| verdict.difference.is_some()) { Status::Failure } else { Status::Success })
}

fn describe_rows(Interface { clocks, row_done, .. }: &Interface) {
    let tick = clocks.first().map_or("step".to_owned(), |clock| format!("cycle of `{clock}`"));
    match row_done {
        Some(done) => say(format_args!("a row lasts up to and including the {tick} in which `{done}` is 1")),
        None => say(format_args!("a row is one {tick}")),
    }
}

fn describe_ports(Interface { checks, renamed, .. }: &Interface) {
    if !checks.is_empty() {
        say(format_args!("its checks are {}", list_names(checks.iter().map(|(name, _)| name))));
    }
    if !renamed.is_empty() {
        let (old, new) = (list_names(renamed.iter().map(|it| &it.0)), list_names(renamed.iter().map(|it| &it.1)));
        warn(format_args!("note: the format cannot keep every port's name, so {old} became {new}"));
    }
}

fn announce(verdict: &Verdict) {
    let (rows, tests) = (count(verdict.rows_compared, "row"), count(verdict.tests as u64, "random test"));
    match (&verdict.difference, verdict.oscillated) {
        (Some(difference), _) => say(format_args!("FAIL {difference}")),
        (None, 0) => say(format_args!("it equals the original in {rows} of {tests}")),
        (None, early) => {
            say(format_args!("it equals the original in {rows} of {tests}; {early} ended with both oscillating"))
        }
    }
}
