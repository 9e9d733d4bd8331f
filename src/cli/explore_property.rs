//! `emulane explore --property`: its arguments and its printing.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;

use super::Status;
use super::explore::{Args, Ending};
use super::output::{say, warn};
use super::suite_args::thread_pool;
use crate::design::Design;
use crate::error::{Error, Result};
use crate::explore::property::{
    self, AigerWitness, Confirmed, Coverage, Decision, Effort, Method, Problem, Property, Score, Subject,
};
use crate::explore::{Outcome, Stop};
use crate::files::{self, Output};
use crate::source::Source;
use crate::suite::{Drives, Suite, printable};
use crate::text::count;

/// How many of the states, and of the transitions, that a suite misses are printed.
const MISSES_SHOWN: usize = 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Property")]
pub struct PropertyArgs {
    /// A CTL formula to decide, such as 'EF done' or 'AG (req -> AF ack)' [default: the assertions or bad states]
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub property: Option<String>,
    /// Write the answer for an AIGER file as an AIGER witness too
    #[arg(long, value_name = "F.wit")]
    pub witness: Option<PathBuf>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Witness,
    Counterexample,
    Proved,
    ProvedFalse,
    Unknown,
}

#[derive(Serialize)]
struct Report<'a> {
    property: Option<&'a str>,
    verdict: Verdict,
    holds: Option<bool>,
    methods: Vec<Method>,
    /// If it is unknown, no test of up to this many rows decides it.
    #[serde(skip_serializing_if = "Option::is_none")]
    rows_searched: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_graph: Option<Coverage>,
    #[serde(skip)]
    notes: Vec<String>,
}

/// A design that is ready to be searched.
struct Compiled {
    design: Design,
    drives: Drives,
    problem: Problem,
}

pub fn execute(args: &Args) -> Result<Status> {
    let property = args.property.property.as_deref().map(Property::parse).transpose();
    let property = property.map_err(|error| error.about("--property"))?;
    let source = Arc::new(args.source()?);
    if args.property.witness.is_some() && !property::is_aiger(&source.netlist) {
        return Err(Error::new("--witness is for a design that is an AIGER file")
            .help("make one with `emulane transform -o F.aig`, or take the vector file of -o"));
    }
    let (started, subject) = (Instant::now(), Arc::new(Subject::new(&source, property)?));
    let mut report = Report {
        property: subject.property.as_ref().map(|property| &*property.text),
        verdict: Verdict::Unknown,
        holds: None,
        methods: Vec::new(),
        rows_searched: Some(0),
        witness_graph: None,
        notes: Vec::new(),
    };
    let mut tests = Confirmed::default();
    if let Some((compiled, decision)) = search(args, &source, &subject, &mut report)? {
        let Compiled { design, drives, problem } = &compiled;
        tests = property::confirm(&decision, (problem, design), drives, args.runner(), args.search.output.as_deref())?;
        report.notes.extend(problem.doubts(&subject, drives, &decision, &Stop::after(args.search.time / 10)));
        report.take(decision, !tests.outcomes.is_empty());
    }
    report.print(property::is_aiger(&source.netlist), started.elapsed().as_secs_f64());
    tests.outcomes.iter().for_each(print_test);
    if let Some(path) = &args.property.witness {
        // To AIGER, a latch without a reset value starts at any, and every input is free.
        let is_as_aiger_means =
            subject.latches_without_reset() == 0 && args.search.hold.is_empty() && args.search.reset.is_empty();
        let is_safe = report.holds == Some(true) && report.property.is_none() && is_as_aiger_means;
        let witness = AigerWitness::new(&subject, &tests)?;
        Output::create(path)?.finish(|file| witness.write(file, is_safe))?;
        let open =
            "the AIGER witness brings back only the latches that the property depends on, as the rest take too long";
        report.notes.extend(witness.is_open.then(|| open.to_owned()));
        warn(format_args!("wrote {}", path.display()));
    }
    let (design, results) = (source.netlist.name(), &tests.outcomes);
    args.conclude(Ending { design, started, results, warnings: &report.notes }, &report)?;
    Ok(if report.holds == Some(true) { Status::Success } else { Status::Failure })
}

/// `None` if the time ran out in a step that cannot be interrupted.
fn search(
    args: &Args,
    source: &Arc<Source>,
    subject: &Arc<Subject>,
    report: &mut Report,
) -> Result<Option<(Compiled, Decision)>> {
    let (mut stop, holds, resets) =
        (Stop::after(args.search.time), args.search.hold.clone(), args.search.reset.clone());
    let compile = {
        let (source, subject) = (Arc::clone(source), Arc::clone(subject));
        move || {
            let design = source.compile()?.0;
            let drives = Drives::new(&holds, &resets, design.image())?;
            Ok(Compiled { problem: subject.compile(&drives, None)?, design, drives })
        }
    };
    let Some(mut compiled) = stop.wait_for(compile)? else {
        report.notes.push("the time ran out before the design was compiled".to_owned());
        return Ok(None);
    };
    if !args.search.vectors.is_empty() {
        stop = cover(args, &compiled, &stop, report)?;
    }
    let (subject, effort) = (Arc::clone(subject), Effort { threads: args.machine.threads(), seed: args.search.seed });
    stop.clone().wait_for(move || {
        let decision = compiled.problem.decide(&subject, &compiled.drives, effort, &stop)?;
        Ok((compiled, decision))
    })
}

/// Measures how much of the witness graph the suite covers. Returns `stop`, put off by the time that the suite took.
fn cover(args: &Args, Compiled { design, problem, .. }: &Compiled, stop: &Stop, report: &mut Report) -> Result<Stop> {
    let graph = problem.witness_graph(&stop.within(stop.left() / 2));
    let (left, pool) = (stop.left(), thread_pool(args.machine.threads())?);
    let suite = pool.install(|| Suite::read(&args.suite(), design.image()))?;
    files::refuse_overwriting(&Vec::from_iter(args.outputs().map(PathBuf::as_path)), suite.paths())?;
    report.notes.extend(suite.notes.iter().cloned());
    let run = |graph| pool.install(|| problem.cover(graph, &suite, args.machine.kernel()));
    report.witness_graph = graph.map(run).transpose()?;
    match &report.witness_graph {
        Some(coverage) => print_coverage(coverage),
        None => report.notes.push("the suite was not run, as no witness graph could be made in time".to_owned()),
    }
    Ok(Stop::after(left))
}

impl Report<'_> {
    fn take(&mut self, decision: Decision, has_tests: bool) {
        self.verdict = match (decision.holds, has_tests) {
            (Some(true), true) => Verdict::Witness,
            (Some(false), true) => Verdict::Counterexample,
            (Some(true), false) => Verdict::Proved,
            (Some(false), false) => Verdict::ProvedFalse,
            (None, _) => Verdict::Unknown,
        };
        self.rows_searched = decision.holds.is_none().then_some(decision.bound);
        (self.holds, self.methods) = (decision.holds, decision.methods);
    }

    fn print(&self, is_aiger: bool, seconds: f64) {
        let [holds, fails] = match self.property {
            Some(text) => [format!("`{text}` holds"), format!("`{text}` does not hold")],
            None if is_aiger => ["the model's properties hold", "a property of the model fails"].map(str::to_owned),
            None => ["the assertions hold", "an assertion can fail"].map(str::to_owned),
        };
        let methods: Vec<&str> = self.methods.iter().map(|&method| method_name(method)).collect();
        let how = format!("({}, {seconds:.2} s)", methods.join(" and "));
        match self.verdict {
            Verdict::Witness => say(format_args!("witness found: {holds} {how}")),
            Verdict::Counterexample => say(format_args!("counterexample found: {fails} {how}")),
            Verdict::Proved => say(format_args!("proved: {holds} {how}")),
            Verdict::ProvedFalse => say(format_args!("proved false: {fails}, as it has no witness {how}")),
            Verdict::Unknown => say(format_args!("unknown: no answer in {seconds:.2} s; --time gives more")),
        }
        if let Some(rows) = self.rows_searched.filter(|&rows| rows > 0) {
            say(format_args!("  no test of up to {} decides it", count(rows as u64, "row")));
        }
    }
}

fn print_test(test: &Outcome) {
    let ending = match test.loop_from {
        Some(from) if from + 1 == test.rows => ", of which the last can repeat for ever".to_owned(),
        Some(from) => format!(", of which rows {from} to {} can repeat for ever", test.rows - 1),
        None if test.endless => ", the start of a path that is proved to go on for ever".to_owned(),
        None => String::new(),
    };
    say(format_args!("  test `{}`: {}{ending}", test.name, count(test.rows as u64, "row")));
    test.failures.iter().for_each(|it| say(format_args!("    row {}: {}", it.row, printable(&it.message))));
}

fn method_name(method: Method) -> &'static str {
    match method {
        Method::Simulation => "random simulation",
        Method::BoundedSearch => "bounded search",
        Method::Induction => "induction",
        Method::Pdr => "PDR",
        Method::Abstraction => "abstraction",
        Method::GuidedSimulation => "guided simulation",
    }
}

fn print_coverage(Coverage { flops, tests, states, transitions }: &Coverage) {
    if states.total == 0 {
        return say(format_args!("the witness graph is empty: no test can be a witness or a counterexample"));
    }
    let (flops, tests) = (count(flops.len() as u64, "flop"), count(*tests as u64, "test"));
    say(format_args!("witness graph over {flops}, covered by {tests}:"));
    print_score("state", states, String::clone);
    print_score("transition", transitions, |[from, to]| format!("{from} -> {to}"));
}

fn print_score<T>(noun: &str, Score { total, reached, missed }: &Score<T>, name: impl Fn(&T) -> String) {
    let percent = (1000 * reached).checked_div(*total).map_or(100.0, |tenths| tenths as f64 / 10.0);
    say(format_args!("  {reached} of {} ({percent:.1}%)", count(*total as u64, noun)));
    missed.iter().take(MISSES_SHOWN).for_each(|miss| say(format_args!("    missed: {}", printable(&name(miss)))));
    if missed.len() > MISSES_SHOWN {
        say(format_args!("    and {} more, which --report lists", missed.len() - MISSES_SHOWN));
    }
}
