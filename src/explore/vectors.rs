//! Runs generated tests as `run` would, from a vector file, and writes them with the outputs that they give.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use emu_model::{Image, Kernel, Port};
use serde::Serialize;

use super::Row;
use crate::design::Design;
use crate::error::{Error, Result};
use crate::files::Output;
use crate::spread::Spread;
use crate::suite::report::outputs::{self, write_text};
use crate::suite::{self, Engine, Plan, RunOptions, Suite};

pub struct Test {
    /// Unlike that of any other test.
    pub name: String,
    /// At least one.
    pub rows: Vec<Row>,
}

/// The first thing that goes wrong in a test.
#[derive(Debug)]
pub struct Fault {
    pub row: u64,
    /// The image's checks that fail there. If none does, an output is not as expected.
    pub checks: Vec<usize>,
}

/// What a report says of a test that has been run.
#[derive(Serialize)]
pub struct Outcome {
    pub name: String,
    pub rows: usize,
    /// Whether it goes on for ever, with or without a loop.
    pub endless: bool,
    /// The rows from this one on can repeat for ever.
    pub loop_from: Option<usize>,
    /// The checks that fail first in it, or the bad states that it ends in.
    pub failures: Vec<Failure>,
}

#[derive(Serialize)]
pub struct Failure {
    pub row: u64,
    pub message: String,
}

impl Outcome {
    /// That of a finite `test`, which has had `fault` on `image`.
    pub fn new(test: &Test, fault: Option<&Fault>, image: &Image) -> Self {
        let failure = |row, &check: &usize| Failure { row, message: image.checks[check].to_string() };
        let failures = fault.iter().flat_map(|it| it.checks.iter().map(|check| failure(it.row, check))).collect();
        Self { name: test.name.clone(), rows: test.rows.len(), endless: false, loop_from: None, failures }
    }
}

#[derive(Clone, Copy)]
pub struct Runner {
    pub threads: usize,
    pub kernel: Kernel,
}

impl Runner {
    /// Runs `tests`, and writes their inputs and outputs to `path`. Returns each one's fault.
    pub fn write(&self, design: &Design, tests: &[Test], path: Option<&Path>) -> Result<Vec<Option<Fault>>> {
        self.run(design, tests, None, path)
    }

    /// Runs `tests`, which must give every output bit as `expected` in each row. Returns each one's fault.
    pub fn check(&self, design: &Design, tests: &[Test], expected: &[Vec<Row>]) -> Result<Vec<Option<Fault>>> {
        self.run(design, tests, Some(expected), None)
    }

    /// With `record`, rows are kept for a vector file in that folder.
    fn options(&self, record: Option<PathBuf>) -> RunOptions {
        let (Self { threads, kernel }, spread, engine) = (*self, Spread::Auto, Engine::Auto);
        RunOptions { threads, spread, engine, kernel, record, tracing: None, counted: None }
    }

    fn run(
        &self,
        design: &Design,
        tests: &[Test],
        expected: Option<&[Vec<Row>]>,
        path: Option<&Path>,
    ) -> Result<Vec<Option<Fault>>> {
        if tests.is_empty() {
            return Ok(Vec::new());
        }
        let folder = tempfile::tempdir().map_err(|error| Error::io("write", &std::env::temp_dir(), &error))?;
        let draft = folder.path().join("generated.csv");
        Output::create(&draft)?.finish(|file| write_draft(design.image(), tests, expected, file))?;
        let suite = Suite::read(&Plan { vectors: vec![draft], ..Plan::default() }, design.image())?;
        let results = suite::run(&suite, design, &self.options(path.map(outputs::folder_of)), |_| {})?;
        if let Some(path) = path {
            Output::create(path)?.finish(|file| outputs::write(&results, file))?;
        }
        let fault = |test| results.failure_of(test).map(|(row, checks)| Fault { row, checks: checks.to_vec() });
        Ok((0..tests.len()).map(fault).collect())
    }
}

fn write_draft(image: &Image, tests: &[Test], expected: Option<&[Vec<Row>]>, to: &mut impl Write) -> io::Result<()> {
    let outputs = if expected.is_some() { &image.outputs[..] } else { &[] };
    let mut line = b"@test,@repeat".to_vec();
    for port in image.inputs.iter().chain(outputs).filter(|port| port.width > 0) {
        line.push(b',');
        write_text(&mut line, &port.name);
    }
    for (index, test) in tests.iter().enumerate() {
        let wanted = |row: usize| expected.map_or(&[][..], |expected| &expected[index][row]);
        let rows: Vec<_> = test.rows.iter().enumerate().map(|(row, inputs)| (inputs, wanted(row))).collect();
        for equal in rows.chunk_by(|a, b| a == b) {
            line.push(b'\n');
            write_text(&mut line, &test.name);
            write!(line, ",{}", equal.len())?;
            write_cells(&mut line, &image.inputs, equal[0].0);
            write_cells(&mut line, outputs, equal[0].1);
            to.write_all(&line)?;
            line.clear();
        }
    }
    writeln!(to)
}

fn write_cells(line: &mut Vec<u8>, ports: &[Port], mut bits: &[bool]) {
    for port in ports.iter().filter(|port| port.width > 0) {
        let (own, rest) = bits.split_at(port.width as usize);
        line.extend(b",0b".iter().copied().chain(own.iter().rev().map(|&bit| b'0' + u8::from(bit))));
        bits = rest;
    }
}
