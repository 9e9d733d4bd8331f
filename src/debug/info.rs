//! Describes a trace.

use std::fmt;

use emu_model::CutPlan;
use serde::Serialize;

use super::history::Recording;
use super::traceable::Home;
use crate::error::Result;
use crate::suite::printable;
use crate::text::{count, section};

/// This is also its form in the JSON report.
#[derive(Serialize)]
pub struct TraceInfo {
    #[serde(rename = "top")]
    design: String,
    format_version: u32,
    bytes: u64,
    /// Whether every test of the run has ended.
    complete: bool,
    #[serde(rename = "tests")]
    tests_in_run: u32,
    fpgas_used: usize,
    /// The bits that enter FPGAs and are recorded for each row.
    pins: u32,
    state_bits: usize,
    /// The bits of state that cuts do not hold.
    rebuilt_bits: usize,
    /// The bits in a cut beside its memory pages, and the rows that they span.
    cut_bits: usize,
    warm_up: u32,
    #[serde(rename = "results")]
    tests: Vec<TestInfo>,
}

#[derive(Serialize)]
struct TestInfo {
    name: String,
    rows: u64,
    cuts: usize,
    /// The most rows from one cut to the next.
    longest_gap: u64,
    finished: bool,
    failed_at: Option<u64>,
}

impl TraceInfo {
    /// Checks every record, too.
    pub fn of(recording: &Recording) -> Result<Self> {
        let Recording { trace, map, .. } = recording;
        trace.verify().map_err(|error| recording.failed(error))?;
        let describe = |number| {
            let (stops, verdict) = (trace.stops(number), recording.verdict(number)?);
            let rows = || stops.iter().map(|stop| stop.row());
            Ok(TestInfo {
                name: trace.test(number).map_err(|error| recording.failed(error))?.name,
                rows: rows().max().unwrap_or(0),
                cuts: stops.iter().filter(|stop| stop.is_cut()).count(),
                longest_gap: rows()
                    .zip([0].into_iter().chain(rows()))
                    .map(|(end, start)| end - start)
                    .max()
                    .unwrap_or(0),
                finished: verdict.is_some(),
                failed_at: verdict.and_then(|verdict| verdict.failed_at),
            })
        };
        let tests = trace.tests().map(describe).collect::<Result<Vec<_>>>()?;
        let plan = trace.header().cut_plan.as_ref();
        Ok(Self {
            design: trace.image().name.clone(),
            format_version: emu_model::TRACE_VERSION,
            bytes: trace.size(),
            complete: tests.iter().filter(|test| test.finished).count() == trace.header().tests as usize,
            tests_in_run: trace.header().tests,
            fpgas_used: trace.image().fpgas_used(),
            pins: trace.header().pins,
            state_bits: map.homes.len(),
            rebuilt_bits: map.homes.iter().filter(|home| matches!(home, Home::Rebuilt { .. })).count(),
            cut_bits: plan.map_or(trace.image().bit_file.flops.len(), CutPlan::bits),
            warm_up: plan.map_or(0, |plan| plan.warm_up),
            tests,
        })
    }
}

impl fmt::Display for TraceInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (design, fpgas) = (printable(&self.design), count(self.fpgas_used as u64, "FPGA"));
        writeln!(f, "a trace of `{design}` on {fpgas}: format {}, {}", self.format_version, count(self.bytes, "byte"))?;
        let (failed, others): (Vec<&TestInfo>, Vec<_>) = self.tests.iter().partition(|test| test.failed_at.is_some());
        let rows = count(self.tests.iter().fold(0, |rows, test| test.rows.saturating_add(rows)), "row");
        let cuts = count(self.tests.iter().map(|test| test.cuts as u64).sum(), "cut");
        writeln!(f, "{}, {} failed; {rows}; {cuts}", count(self.tests.len() as u64, "test"), failed.len())?;
        writeln!(
            f,
            "{} of state, of which replay rebuilds {}",
            count(self.state_bits as u64, "bit"),
            self.rebuilt_bits
        )?;
        if self.warm_up > 0 {
            let (bits, rows) = (count(self.cut_bits as u64, "bit"), count(self.warm_up.into(), "row"));
            writeln!(f, "a cut holds {bits}, and needs {rows} of warm-up")?;
        }
        if self.pins > 0 {
            writeln!(f, "{} recorded in each row", count(self.pins.into(), "pin"))?;
        }
        if !self.complete {
            let tests = count(self.tests_in_run.into(), "test");
            writeln!(f, "its run of {tests} is not over; if that was interrupted, `run --resume` goes on with it")?;
        }
        section(f, "tests", &[failed, others].concat())
    }
}

impl fmt::Display for TestInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}, {}, ", printable(&self.name), count(self.rows, "row"), count(self.cuts as u64, "cut"))?;
        match self.failed_at {
            Some(row) => write!(f, "failed in row {row}"),
            None => write!(f, "{}", if self.finished { "passed" } else { "not finished" }),
        }
    }
}
