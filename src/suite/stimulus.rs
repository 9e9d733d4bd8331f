//! The stimulus and expectations that options give, rather than a vector file.

use emu_model::{mix, random_inputs};
use serde::{Deserialize, Serialize};

use super::line::Line;
use super::ports::{Direction, Field, Ports};
use super::reset_names::level_by_name;
use super::value::{self, Value};
use super::vectors::PortColumn;
use super::{Plan, count};
use crate::bits;
use crate::error::{Error, Result};

/// How long `--reset` lasts unless it says.
const RESET_ROWS: u64 = 4;

#[derive(Clone, Hash, Serialize, Deserialize)]
pub struct Reset {
    pub bit: usize,
    level: bool,
    pub rows: u64,
}

/// The inputs that options drive.
#[derive(Hash, Clone, Serialize, Deserialize)]
pub struct Stimulus {
    /// The values of held inputs, and of resets once they are released.
    pub held: Vec<u64>,
    /// The bits that are drawn afresh for each test.
    pub per_test: Vec<u64>,
    /// The bits that are drawn afresh for each row.
    pub per_row: Vec<u64>,
    pub resets: Vec<Reset>,
    /// The bits that `--hold` or `--reset` names.
    pub named: Vec<u64>,
    seed: u64,
}

impl Stimulus {
    pub fn new(plan: &Plan, ports: &Ports) -> Result<Self> {
        let zeros = || vec![0; ports.inputs.words()];
        let mut stimulus = Self {
            held: zeros(),
            per_test: zeros(),
            per_row: zeros(),
            resets: Vec::new(),
            named: zeros(),
            seed: plan.seed,
        };
        for hold in &plan.holds {
            stimulus.hold(hold, ports)?;
        }
        for reset in &plan.resets {
            stimulus.reset(reset, ports)?;
        }
        if plan.random.is_some() {
            bits::fill(&mut stimulus.per_row, 0..ports.inputs.bits);
            stimulus.per_row.iter_mut().zip(&stimulus.named).for_each(|(free, named)| *free &= !named);
        }
        Ok(stimulus)
    }

    fn claim(&mut self, option: &str, name: &str, ports: &Ports) -> Result<Field> {
        let field = ports.for_option(option, name, Direction::Input)?;
        if field.is_marked(&self.named) {
            return Err(Error::new(format!("{option}: `{name}` is already driven by another option")));
        }
        field.mark(&mut self.named);
        Ok(field)
    }

    /// Reads `PORT=VALUE` or `PORT=random`.
    fn hold(&mut self, text: &str, ports: &Ports) -> Result<()> {
        let (name, given) = assignment("--hold", text)?;
        let field = self.claim("--hold", name, ports)?;
        if given == "random" {
            field.mark(&mut self.per_test);
        } else {
            let mut value = Value::default();
            value
                .parse_known(given.as_bytes(), field.width, None)
                .map_err(|error| error.about(&format!("--hold {name}")))?;
            field.store(&value.bits, &mut self.held);
        }
        Ok(())
    }

    /// Reads `PORT[=LEVEL][:ROWS]`.
    fn reset(&mut self, text: &str, ports: &Ports) -> Result<()> {
        let (rest, rows) = match text.rsplit_once(':').filter(|(_, rows)| !rows.contains([']', '='])) {
            Some((rest, rows)) => (rest, value::parse_count(rows).map_err(|error| error.about("the rows of --reset"))?),
            None => (text, RESET_ROWS),
        };
        let by_name = if level_by_name(rest) == Some(false) { "0" } else { "1" };
        let (name, level) = rest.rsplit_once('=').unwrap_or((rest, by_name));
        let field = self.claim("--reset", name, ports)?;
        if field.width != 1 || !["0", "1"].contains(&level) {
            return Err(Error::new(format!("--reset `{text}` needs a one-bit port and a level of 0 or 1"))
                .help("write --reset PORT[=LEVEL][:ROWS], such as --reset rst_n=0:8"));
        }
        let reset = Reset { bit: field.runs[0].start, level: level == "1", rows };
        bits::or(&mut self.held, reset.bit, 1, u64::from(!reset.level));
        self.resets.push(reset);
        Ok(())
    }

    /// The row by which every reset is released.
    pub fn reset_rows(&self) -> u64 {
        self.resets.iter().map(|reset| reset.rows).max().unwrap_or(0)
    }

    /// Refuses tests of `rows` rows if they would never leave reset.
    pub fn check_length(&self, rows: u64) -> Result<()> {
        if rows > self.reset_rows() {
            return Ok(());
        }
        Err(Error::new(format!(
            "--reset lasts {}, so a test of {rows} never leaves it",
            count(self.reset_rows(), "row")
        ))
        .help("raise --cycles, which counts the rows of reset too"))
    }

    /// Whether every row has new inputs.
    pub fn changes_every_row(&self) -> bool {
        bits::any(&self.per_row)
    }

    /// The source of the random bits of the test of this number.
    pub fn stream(&self, number: u32) -> u64 {
        mix(mix(self.seed) ^ u64::from(number))
    }

    /// Sets `steady` to the inputs that stay the same throughout a test.
    pub fn steady(&self, stream: u64, steady: &mut [u64]) {
        steady.copy_from_slice(&self.held);
        random_inputs(!stream, 0, &self.per_test, steady);
    }

    /// The line that starts at `row` of a test of `rows` rows that has no vector file.
    /// `inputs` must hold those of the line before, or the steady ones.
    #[inline]
    pub fn line(&self, stream: u64, row: u64, rows: u64, inputs: &mut [u64]) -> Line {
        let mut end = if random_inputs(stream, row, &self.per_row, inputs) { row + 1 } else { rows };
        for reset in self.resets.iter().filter(|reset| row <= reset.rows) {
            inputs[reset.bit / 64] &= !(1 << (reset.bit % 64));
            bits::or(inputs, reset.bit, 1, u64::from(reset.level == (row < reset.rows)));
            if row < reset.rows {
                end = end.min(reset.rows);
            }
        }
        Line { number: 0, repeat: end - row, checks: false }
    }
}

fn assignment<'a>(option: &str, text: &'a str) -> Result<(&'a str, &'a str)> {
    text.rsplit_once('=')
        .ok_or_else(|| Error::new(format!("{option} `{text}` has no value")).help(format!("write {option} PORT=VALUE")))
}

/// What `--expect` asks of the last row of every test.
#[derive(Clone, Serialize, Deserialize)]
pub struct Expectation {
    pub columns: Vec<PortColumn>,
    pub expected: Vec<u64>,
    pub care: Vec<u64>,
}

impl Expectation {
    /// Reads each `PORT=VALUE`. Without any there is no expectation.
    pub fn new(assignments: &[String], ports: &Ports) -> Result<Option<Self>> {
        let zeros = || vec![0; ports.outputs.words()];
        let mut all = Self { columns: Vec::new(), expected: zeros(), care: zeros() };
        for text in assignments {
            let (name, given) = assignment("--expect", text)?;
            let (field, mut value) = (ports.for_option("--expect", name, Direction::Output)?, Value::default());
            if field.is_marked(&all.care) {
                return Err(Error::new(format!("--expect names `{name}` twice")));
            }
            let written = value
                .parse(given.as_bytes(), field.width, None)
                .map_err(|error| error.about(&format!("--expect {name}")))?;
            field.store_expected(&mut value, &mut all.expected, &mut all.care);
            all.columns.push(PortColumn { field, radix: None, written });
        }
        Ok(bits::any(&all.care).then_some(all))
    }
}
