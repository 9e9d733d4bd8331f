//! What a tour did, for a terminal and as JSON.

use std::fmt::{self, Display};

use emu_model::{Image, Node};
use serde::Serialize;

use super::Tour;
use super::retimed::{Latch, key_of};
use crate::explore::Fault;
use crate::explore::names::split_index;
use crate::suite::printable;
use crate::text::count;

/// The most names on one line.
const NAMED: usize = 12;

#[derive(Serialize)]
pub struct Report {
    latches: Latches,
    /// From the last bit of a state to the first.
    control: Vec<Delayed>,
    /// The latches that the control depends on, besides its own.
    other_latches: usize,
    /// The input bits that it depends on.
    inputs: Vec<Delayed>,
    states: usize,
    /// The states that may have more transitions.
    unsettled_states: usize,
    /// Whether the control is proved to have no other transition.
    complete: bool,
    pub toured: usize,
    #[serde(skip)]
    tests: usize,
    #[serde(skip)]
    rows: usize,
    transitions: Vec<Transition>,
}

#[derive(Serialize)]
struct Latches {
    /// The bits of the source's registers.
    declared: usize,
    /// Without those that are constant, repeat another or are never observed; with those of memories and clocks.
    before: usize,
    after: usize,
    /// Whether no retiming leaves fewer.
    optimal: bool,
}

/// A signal, and the row in which it has the value of the model's first step.
#[derive(Serialize)]
struct Delayed {
    signal: String,
    row: usize,
}

#[derive(Serialize)]
struct Transition {
    from: String,
    to: String,
    /// Where the replay first saw it, unless a failure comes before.
    test: Option<String>,
    step: Option<usize>,
}

impl Report {
    /// `faults` are those of the tour's tests on `image`. `is_exact` says that the design's model has all its rows.
    pub fn new(tour: &Tour, image: &Image, declared: usize, faults: &[Option<Fault>], is_exact: bool) -> Self {
        let Tour { model, surveyed, design, reset_rows, named, .. } = tour;
        let inputs = image.inputs.iter().flat_map(|port| {
            (0..port.width).map(|bit| if port.width == 1 { port.name.clone() } else { format!("{}[{bit}]", port.name) })
        });
        let inputs: Vec<String> = inputs.collect();
        let name = |latch: &Latch| match design.node(latch.signal) {
            Node::Flop(flop) if named.flops.contains_key(&(flop as usize)) => {
                named.flops[&(flop as usize)].name.clone()
            }
            Node::Flop(flop) if !design.flops[flop as usize].name.is_empty() => {
                design.flops[flop as usize].name.clone()
            }
            Node::Input(bit) => inputs[bit as usize].clone(),
            _ => format!("$gate{}", latch.signal.node().index()),
        };
        let control = &model.latches[..model.control];
        let shown_after = reset_rows + control.iter().map(|latch| latch.row).max().unwrap_or(0);
        let is_run = |&&(test, step): &&(usize, usize)| {
            faults[test].as_ref().is_none_or(|fault| (step + shown_after) as u64 <= fault.row)
        };
        let inverted = key_of(named.flops.values().map(|bit| bit.lit.is_inverted()));
        let state = |state: usize| format!("{:01$b}", surveyed.chart.states[state] ^ inverted, model.control);
        let transition = |(&(from, to), sightings): (&(usize, usize), &Vec<(usize, usize)>)| {
            let first = sightings.iter().find(is_run);
            let (test, step) = first.map(|&(test, step)| (tour.tests[test].name.clone(), step)).unzip();
            Transition { from: state(from), to: state(to), test, step }
        };
        let transitions: Vec<_> = surveyed.chart.transitions.keys().zip(&tour.sightings).map(transition).collect();
        let delayed = |signal: String, row: usize| Delayed { signal, row: reset_rows + row };
        let delays = inputs.iter().zip(&model.delays);
        Self {
            latches: Latches {
                declared,
                before: design.flops.len(),
                after: tour.latches_after,
                optimal: tour.is_least,
            },
            control: control.iter().rev().map(|latch| delayed(name(latch), latch.row)).collect(),
            other_latches: model.latches.len() - model.control,
            inputs: delays.filter_map(|(name, &delay)| Some(delayed(name.clone(), delay?))).collect(),
            states: surveyed.chart.states.len(),
            unsettled_states: surveyed.unsettled,
            complete: surveyed.is_complete && is_exact,
            toured: transitions.iter().filter(|transition| transition.test.is_some()).count(),
            tests: tour.tests.len(),
            rows: tour.tests.iter().map(|test| test.rows.len()).sum(),
            transitions,
        }
    }
}

/// Such as `a +0, b +2`, with the bits of a bus that share a row as one.
fn list(signals: &[Delayed]) -> String {
    let bus = |it: &Delayed| (split_index(&it.signal).0.to_owned(), it.row);
    let entry = |run: &[Delayed]| match run {
        [only] => format!("{} +{}", only.signal, only.row),
        _ => format!("{} ({} bits) +{}", bus(&run[0]).0, run.len(), run[0].row),
    };
    let entries: Vec<String> = signals.chunk_by(|a, b| bus(a) == bus(b)).map(entry).collect();
    let more = if entries.len() > NAMED { ", ..." } else { "" };
    if entries.is_empty() {
        "none".to_owned()
    } else {
        printable(&entries[..entries.len().min(NAMED)].join(", ")) + more
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |number: usize, noun| count(number as u64, noun);
        let Latches { declared, before, after, optimal } = self.latches;
        let cut_short = if optimal { "" } else { " (more --time may leave fewer)" };
        writeln!(f, "latches  {declared} declared, {before} before retiming, {after} after{cut_short}")?;
        let others = if self.other_latches == 0 { "no".to_owned() } else { self.other_latches.to_string() };
        writeln!(
            f,
            "control  {}, depending on {others} more: {}",
            count(self.control.len(), "latch"),
            list(&self.control)
        )?;
        writeln!(f, "inputs   {}", list(&self.inputs))?;
        write!(f, "found    {} and {}; ", count(self.states, "state"), count(self.transitions.len(), "transition"))?;
        match self.unsettled_states {
            _ if self.complete => writeln!(f, "there are no others")?,
            0 => writeln!(f, "there may be others")?,
            states => writeln!(f, "there may be others, out of {}", count(states, "state"))?,
        }
        let (toured, tests, rows) =
            (count(self.toured, "transition"), count(self.tests, "test"), count(self.rows, "row"));
        write!(f, "toured   {toured} in {tests} of {rows} in all, confirmed by replay")
    }
}
