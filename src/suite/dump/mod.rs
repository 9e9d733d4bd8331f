//! Reads a VCD or FST dump as a test. `docs/dumps.md` is the manual.
//!
//! [`vcd`] or [`fst`] gives a [`header`], in which [`scope`] finds the ports. [`capture`] keeps their
//! values on a [`tape`]. A first pass over the tape learns how long outputs take to [`settle`], and a
//! second makes the [`rows`]. What they need to know of the design is its [`shape`].

mod capture;
mod fst;
mod header;
mod rows;
mod scope;
mod settle;
mod shape;
mod tape;
mod time;
mod vcd;

use std::path::Path;

use indexmap::IndexMap;
use parking_lot::Mutex;

pub use shape::Shape;
pub use time::Span;

use serde::{Deserialize, Serialize};

use super::ports::Ports;
use super::spool::Spool;
use super::value::Radix;
use super::vectors::{FileTest, FileTests, PortColumn, VectorFile};
use crate::error::{Error, Result, list_names};
use crate::files;
use crate::text::count;
use capture::{Capture, Captured};
use header::Header;
use rows::Made;
use scope::Choice;
use settle::Delays;
use time::Timescale;

/// How to read dumps. Each field is the option of `run` of the like name.
#[derive(Clone, Debug, Default)]
pub struct DumpOptions {
    pub scope: Option<String>,
    pub clock: Option<String>,
    pub settle: Option<Span>,
    pub edge_data: EdgeData,
}

/// What flops take from an input that changes at the very time of their clock's edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum EdgeData {
    /// Its old value, as when a testbench drives it with <=
    #[default]
    Old,
    /// Its new value, as when a C++ harness sets it and the clock before one eval()
    New,
}

/// What reports need of a dump. The number of each of its lines is the time plus one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Dump {
    timescale: Timescale,
    /// What the user should know, each under a word for its kind.
    #[serde(skip)]
    notes: Vec<(&'static str, String)>,
    /// What may make a sound design fail, each with the time from which it may.
    doubts: Vec<(u64, String)>,
}

impl Dump {
    /// The time of the line of this number.
    pub fn time_of(&self, line: u64) -> Option<String> {
        Some(self.timescale.show(line.checked_sub(1)?))
    }

    /// What else than the design may be the cause of a mismatch in the line of this number.
    pub fn doubts_at(&self, line: u64) -> impl Iterator<Item = &str> {
        self.doubts.iter().filter(move |&&(time, _)| time < line).map(|(_, doubt)| &**doubt)
    }
}

/// A dump whose header has been read.
trait Changes {
    /// Gives `capture` the rest, in order of time, and returns the time at which the dump ends.
    fn play(&mut self, capture: &mut Capture) -> Result<u64>;
}

pub fn is_dump(path: &Path) -> bool {
    matches!(files::format_extension(path).as_str(), "vcd" | "fst")
}

/// Reads the dump at `path` into `spool`, as one test.
pub fn read(
    path: &Path,
    options: &DumpOptions,
    shape: &Shape,
    ports: &Ports,
    spool: &Mutex<Spool>,
) -> Result<(VectorFile, FileTests)> {
    let read = || {
        let (header, mut changes) =
            if files::format_extension(path) == "fst" { fst::open(path) } else { vcd::open(path) }?;
        let choice = scope::choose(&header, shape, options)?;
        let mut capture = Capture::new(&header, &choice, shape);
        let end = changes.play(&mut capture)?;
        let mut captured = capture.finish(end)?;
        let delays = match options.settle {
            Some(span) => Delays::given(header.timescale.ticks(span)?, shape),
            None => Delays::learn(&mut captured.tape, shape)?,
        };
        let made = rows::make(&mut captured, &header, shape, &delays, options.edge_data, ports, spool)?;
        let dump = Dump {
            timescale: header.timescale,
            notes: notes(&header, &choice, &captured, &made, shape, ports),
            doubts: doubts(&header, &captured, &made, shape),
        };
        let extents = 0..made.extents.len() as u32;
        let test = FileTest { rows: made.rows, checking_lines: made.checking_rows, extents, loads: Vec::new() };
        let column = |field| PortColumn { field, radix: None, written: Radix::Hex };
        let file = VectorFile {
            path: path.to_owned(),
            header_line: 1,
            driven: choice.driven,
            outputs: ports.outputs.fields.iter().cloned().map(column).collect(),
            names_tests: false,
            has_repeats: false,
            guessed_encoding: false,
            extents: made.extents,
            dump: Some(dump),
        };
        Ok((file, FileTests::from_iter([(super::name_of(path), test)])))
    };
    read().map_err(|error: Error| error.in_file(path))
}

fn notes(
    header: &Header,
    choice: &Choice,
    captured: &Captured,
    made: &Made,
    shape: &Shape,
    ports: &Ports,
) -> Vec<(&'static str, String)> {
    let mut notes = vec![("scope", format!("the ports are those in {}", header.describe(choice.scopes[0].scope)))];
    let clock = |name| ("clock", format!("`{name}` is taken for the clock; --dump-clock NAME chooses another"));
    notes.extend(choice.guessed_clock.as_ref().map(clock));
    let unknown = ports.inputs.fields.iter().filter(|field| field.is_marked(&captured.unknown));
    let unknown = Vec::from_iter(unknown.map(|field| &field.name));
    if !unknown.is_empty() {
        notes.push(("unknown", format!("inputs are driven with 0 where they are x or z: {}", list_names(unknown))));
    }
    let unchecked = ports.outputs.fields.iter().filter(|field| field.width > 0 && !field.is_marked(&made.checked));
    let (absent, unchecked): (Vec<_>, Vec<_>) = unchecked.map(|it| &it.name).partition(|it| choice.absent.contains(it));
    if !absent.is_empty() {
        notes.push(("absent", format!("outputs that it lacks are not checked: {}", list_names(absent))));
    }
    if !unchecked.is_empty() {
        let names = list_names(unchecked);
        notes.push(("unchecked", format!("outputs that are never known and settled are not checked: {names}")));
    }
    if made.unsettled_rows > 0 {
        let (some, all) = (indicatif::HumanCount(made.unsettled_rows), count(made.rows, "row"));
        let text = format!("outputs have delays, and in {some} of {all} some are not checked as they may be changing");
        notes.push(("delays", text));
    }
    if captured.resumes && shape.has_state {
        let time = header.timescale.show(captured.end);
        let text = format!("nothing is checked after the $dumpoff at {time}, since the state that follows is unknown");
        notes.push(("gap", text));
    }
    notes
}

fn doubts(header: &Header, captured: &Captured, made: &Made, shape: &Shape) -> Vec<(u64, String)> {
    let show = |time| header.timescale.show(time);
    let late_start = (captured.start > 0 && shape.has_state).then(|| {
        (
            0,
            format!(
                "the dump starts at {}, and the design is taken to be in its initial state then",
                show(captured.start)
            ),
        )
    });
    let first_edge = made.starts_at_edge.then(|| {
        (0, "a clock starts at its active level, which some simulators take for an edge; here it is none".to_owned())
    });
    let race = made.first_race.map(|time| {
        let advice = "if the testbench sets them before the edge, give --edge-data new";
        (
            time,
            format!("inputs change with a clock's edge at {}, and flops take their old values; {advice}", show(time)),
        )
    });
    [late_start, first_edge, race].into_iter().flatten().collect()
}

/// The notes on a suite's dumps. Of each kind only the first is given in full.
pub fn summarise(files: &[VectorFile]) -> Vec<String> {
    let mut kinds = IndexMap::<&str, (String, u64)>::new();
    for file in files {
        for (kind, text) in file.dump.iter().flat_map(|dump| &dump.notes) {
            let first = || (super::printable(&format!("{}: {text}", file.path.display())), 0);
            kinds.entry(kind).and_modify(|(_, more)| *more += 1).or_insert_with(first);
        }
    }
    let note =
        |(text, more)| if more == 0 { text } else { format!("{text} (and the like in {})", count(more, "more dump")) };
    kinds.into_values().map(note).collect()
}
