//! `emulane explore`: the arguments that its modes share.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::Status;
use super::design_args::DesignArgs;
use super::explore_coverage::{self, CoverageArgs};
use super::explore_property::{self, PropertyArgs};
use super::explore_tour::{self, TourArgs};
use super::machine_args::MachineArgs;
use super::output::{ReportArg, warn};
use super::test_args::count;
use crate::error::{Error, Result};
use crate::explore::property::is_aiger;
use crate::explore::{Outcome, Runner};
use crate::limits;
use crate::source::Source;
use crate::suite::{Plan, printable};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub property: PropertyArgs,
    #[command(flatten)]
    pub coverage: CoverageArgs,
    #[command(flatten)]
    pub tour: TourArgs,
    #[command(flatten)]
    pub search: SearchArgs,
    #[command(flatten)]
    pub design: DesignArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    /// Write the tests that are found as a vector file
    #[arg(short, long, value_name = "SUITE.csv")]
    pub output: Option<PathBuf>,
    /// The tests that exist already: vector files, dumps, or folders of them
    #[arg(long, value_name = "FILE|DIR", num_args = 1..)]
    pub vectors: Vec<PathBuf>,
    /// Give up after this many seconds; `500ms`, `5m` and `2h` work too
    #[arg(long, alias = "seconds", value_name = "SECONDS", default_value = "60", value_parser = duration)]
    pub time: Duration,
    /// Hold an input steady
    #[arg(long, value_name = "PORT=VALUE")]
    pub hold: Vec<String>,
    /// Start each test with this input at LEVEL for ROWS rows, and then release it [default: 1, or 0 for a name like rst_n; 4 rows]
    #[arg(long, value_name = "PORT[=LEVEL][:ROWS]")]
    pub reset: Vec<String>,
    /// The seed of everything random
    #[arg(long, value_name = "S", value_parser = count, default_value = "1")]
    pub seed: u64,
    #[command(flatten)]
    pub report: ReportArg,
}

fn duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units.into_iter().find_map(|(unit, scale)| {
        text.trim().strip_suffix(unit)?.trim_end().parse::<f64>().ok().map(|number| number * scale)
    });
    let most = limits::EXPLORE_SECONDS;
    let seconds = seconds.filter(|&seconds| seconds > 0.0 && seconds <= most as f64);
    seconds
        .map(Duration::from_secs_f64)
        .ok_or(format!("it must be above 0 and at most {most} seconds, such as 30 or 5m"))
}

impl Args {
    pub fn runner(&self) -> Runner {
        Runner { threads: self.machine.threads(), kernel: self.machine.kernel() }
    }

    /// Every file that is to be written.
    pub fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.search.output, &self.search.report.report, &self.property.witness].into_iter().flatten()
    }

    /// Reads the design, once the outputs are known to be writable.
    pub fn source(&self) -> Result<Source> {
        let source = self.design.source(self.outputs())?;
        let netlist = &source.netlist;
        if is_aiger(netlist) && netlist.aiger_outputs.is_empty() && !netlist.outputs.is_empty() {
            return Err(Error::new("an image does not say which outputs are AIGER's bad states and constraints")
                .help("give the AIGER file itself"));
        }
        Ok(source)
    }

    /// The tests that exist already. `--hold` applies to each file that has no column for its input.
    pub fn suite(&self) -> Plan {
        let SearchArgs { vectors, hold, .. } = &self.search;
        Plan { vectors: vectors.clone(), holds: hold.clone(), holds_yield: true, ..Plan::default() }
    }

    /// Prints the notes, says what has become of the tests, and writes the report, with the keys of `details`.
    pub fn conclude(&self, ending: Ending, details: &impl Serialize) -> Result<()> {
        let Ending { design, started, results, warnings } = ending;
        warnings.iter().for_each(|note| warn(format_args!("note: {}", printable(note))));
        match (&self.search.output, results.is_empty()) {
            (Some(path), false) => warn(format_args!("wrote {}", path.display())),
            (Some(path), true) => {
                warn(format_args!("note: there is no new test, so {} was not written", path.display()))
            }
            (None, false) => warn(format_args!("note: -o SUITE.csv writes the tests")),
            (None, true) => {}
        }
        let (tests, rows) = (results.len(), results.iter().map(|test| test.rows).sum());
        let seconds = started.elapsed().as_secs_f64();
        self.search.report.open()?.write(&Report { top: design, tests, rows, seconds, warnings, results, details })
    }
}

/// What every mode ends with.
pub struct Ending<'a> {
    pub design: &'a str,
    pub started: Instant,
    /// The new tests.
    pub results: &'a [Outcome],
    pub warnings: &'a [String],
}

/// The keys that every mode has are named as those of `run`.
#[derive(Serialize)]
struct Report<'a, Details> {
    top: &'a str,
    tests: usize,
    rows: usize,
    seconds: f64,
    warnings: &'a [String],
    results: &'a [Outcome],
    #[serde(flatten)]
    details: &'a Details,
}

pub fn execute(args: &Args) -> Result<Status> {
    match (args.coverage.coverage, args.tour.tour) {
        (true, _) => explore_coverage::execute(args),
        (_, true) => explore_tour::execute(args),
        _ => explore_property::execute(args),
    }
}
