//! `emulane explore --tour`: its arguments and its printing.

use std::time::Instant;

use emu_model::Lit;

use super::Status;
use super::explore::{Args, Ending};
use super::output::say;
use crate::error::{Error, Result, list_names};
use crate::explore::tour::report::Report;
use crate::explore::tour::{self, Options, named};
use crate::explore::{Model, Outcome, Stop};
use crate::limits;
use crate::suite::{Drives, printable};
use crate::text::count;

/// The most failing tests that are named.
const NAMED: usize = 5;

#[derive(clap::Args)]
#[command(next_help_heading = "Tours")]
pub struct TourArgs {
    /// Retime the design, and write tests that make every transition of its control
    #[arg(long, conflicts_with_all = ["vectors", "PropertyArgs"])]
    pub tour: bool,
    /// Tour these registers; `*` and `?` match [default: the latches that steer the most]
    #[arg(long, value_name = "REGISTER", value_delimiter = ',', requires = "tour")]
    control: Vec<String>,
    /// Choose a control that has at most this many transitions
    #[arg(long, value_name = "N", default_value = "10000", requires = "tour")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=limits::TOURED_TRANSITIONS))]
    transitions: u32,
}

pub fn execute(args: &Args) -> Result<Status> {
    let (wanted, source) = (&args.search, args.source()?);
    let (design, _) = source.compile()?;
    let drives = Drives::new(&wanted.hold, &wanted.reset, design.image())?;
    if drives.reset_rows() > limits::TOUR_RESET_ROWS {
        let cause = format!("--reset may last at most {} before a tour", count(limits::TOUR_RESET_ROWS, "row"));
        return Err(Error::new(cause));
    }
    let (started, stop) = (Instant::now(), Stop::after(wanted.time));
    let model = Model::compile(&source, &drives, None)?;
    let control = named::bits(&model, &source.netlist, &args.tour.control)?;
    let options = Options { control: &control, most_transitions: args.tour.transitions as usize, seed: wanted.seed };
    let mut tour = tour::tour(&model, drives.reset_rows() as usize, &options, &stop)?;
    tour.tests.iter_mut().for_each(|test| drives.apply(&mut test.rows));

    let (faults, mut results) = (args.runner().check(&design, &tour.tests, &tour.outputs)?, Vec::new());
    for (test, fault) in tour.tests.iter().zip(&faults) {
        if let Some(fault) = fault.as_ref().filter(|fault| fault.checks.is_empty()) {
            return Err(Error::bug(format!("the design and its model differ in row {} of `{}`", fault.row, test.name)));
        }
        results.push(Outcome::new(test, fault.as_ref(), design.image()));
    }
    if let Some(path) = &wanted.output {
        args.runner().write(&design, &tour.tests, Some(path))?;
    }
    let declared = source.netlist.registers.values().map(|register| register.q.len()).sum();
    let report = Report::new(&tour, design.image(), declared, &faults, model.overrun == Lit::FALSE);
    say(format_args!("{report}"));
    let failed = Vec::from_iter(results.iter().filter_map(|test| Some((&test.name, test.failures.first()?))));
    for (name, failure) in failed.iter().take(NAMED) {
        say(format_args!("FAILED   {name}, row {}: {}", failure.row, printable(&failure.message)));
    }
    if failed.len() > NAMED {
        say(format_args!("FAILED   {} more", count((failed.len() - NAMED) as u64, "test")));
    }
    let mut warnings = Vec::new();
    if !tour.named.left_out.is_empty() {
        let names = list_names(&tour.named.left_out);
        warnings.push(format!(
            "the control leaves out bits that are constant, repeat another or are never observed: {names}"
        ));
    }
    args.conclude(Ending { design: source.netlist.name(), started, results: &results, warnings: &warnings }, &report)?;
    Ok(if report.toured > 0 && failed.is_empty() { Status::Success } else { Status::Failure })
}
