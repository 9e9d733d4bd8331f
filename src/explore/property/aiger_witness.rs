//! The answer as AIGER's witness format has it (Biere, Heljanko and Wieringa, "AIGER 1.9 and Beyond").

use std::io::{self, Write};

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::confirm::Confirmed;
use super::subject::{Subject, claimed_outputs};
use super::trace::most_rows;
use crate::error::Result;
use crate::explore::{Model, Row};
use crate::netlist::{Bus, Port};
use crate::source::Source;
use crate::suite::Drives;

/// A loop is repeated for up to this part of the rows that a test may have.
const LOOP_SHARE: usize = 20;

pub struct AigerWitness<'a> {
    source: &'a Source,
    /// The label of a claim, and the rows that refute it.
    refutation: Option<(&'a str, Vec<Row>)>,
    /// Whether it has a loop that does not bring back every latch.
    pub is_open: bool,
}

impl<'a> AigerWitness<'a> {
    pub fn new(subject: &'a Subject, tests: &'a Confirmed) -> Result<Self> {
        let mut witness = Self { source: &subject.source, refutation: None, is_open: false };
        if let Some((label, trace)) = &tests.refutation {
            let mut rows = trace.rows.clone();
            if let Some(from) = trace.ending.loop_from().filter(|_| label.starts_with('j')) {
                match closed(&subject.source, trace.rows.split_at(from))? {
                    Some(longer) => rows = longer,
                    None => witness.is_open = true,
                }
            }
            witness.refutation = Some((label, rows));
        }
        Ok(witness)
    }

    /// Without a refutation, each claim is unknown, unless the model `is_safe`.
    pub fn write(&self, to: &mut impl Write, is_safe: bool) -> io::Result<()> {
        let netlist = &self.source.netlist;
        let Some((label, rows)) = &self.refutation else {
            let labels: IndexSet<String> = claimed_outputs(netlist).map(|(label, _)| label).collect();
            return labels.iter().try_for_each(|label| writeln!(to, "{}\n{label}\n.", if is_safe { 0 } else { 2 }));
        };
        writeln!(to, "1\n{label}")?;
        let latches: Row = netlist.registers.values().map(|register| register.init[0] == Some(true)).collect();
        for bits in [&latches].into_iter().chain(rows) {
            writeln!(to, "{}", bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect::<String>())?;
        }
        writeln!(to, ".")
    }
}

/// `stem`, and then `round` until a state comes again. One round brings back the latches that the claim depends on,
/// but AIGER asks for all.
fn closed(source: &Source, (stem, round): (&[Row], &[Row])) -> Result<Option<Vec<Row>>> {
    // What an output shows is not optimised away.
    let mut netlist = source.netlist.clone();
    let latches: Bus = netlist.registers.values().map(|register| register.q[0]).collect();
    let port = |(number, bits): (usize, &[_])| Port { name: format!("the latches {number}"), bits: bits.to_vec() };
    netlist.outputs.extend(latches.chunks(emu_model::MAX_WIDTH).enumerate().map(port));
    let system = Model::compile(&Source { netlist, target: source.target.clone() }, &Drives::default(), None)?.system;

    let run = |state, rows: &[Row]| {
        rows.iter().fold(state, |state: Row, row| system.next_state(&system.evaluate(&state, row)))
    };
    let (mut rows, mut state, mut seen) = (stem.to_vec(), run(system.initial(), stem), FxHashSet::default());
    while seen.insert(state.clone()) {
        if rows.len() - stem.len() > most_rows(&system) / LOOP_SHARE {
            return Ok(None);
        }
        state = run(state, round);
        rows.extend_from_slice(round);
    }
    Ok(Some(rows))
}
