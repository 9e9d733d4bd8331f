//! Test suites: reading them, running them in the lanes of a machine, and reporting on them.
//!
//! A [`Plan`] says what the user asked for. [`Suite::read`] checks all of it and spools the vectors,
//! so that bad input is reported before anything runs. [`run`] gives [`Results`], which [`report`] writes.

mod against;
mod build;
mod drives;
mod dump;
mod find;
mod inputs;
mod line;
mod parcel;
mod ports;
mod program;
pub mod report;
mod reset_names;
mod run;
mod shard;
mod spool;
mod starter;
mod stimulus;
mod value;
mod vectors;

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use against::{Against, Difference, TWIN};
pub use drives::Drives;
pub use dump::{DumpOptions, EdgeData, Span};
pub use find::{files as find_files, matches};
pub use run::{Breakpoints, Counting, Counts, Engine, Results, Rows, RunOptions, Tracing, lane_row, run};
pub use shard::{BATCH, ProgramFiles, Shard, Share};
pub use spool::{Extent, Sorter, Spool};
pub use starter::starter;
pub use value::{parse_bits, parse_count};

use crate::error::{Error, Result};
use crate::text::count;
use crate::{files, limits};
use ports::{Field, Ports};
use program::Program;
use stimulus::{Expectation, Stimulus};
use vectors::VectorFile;

const _: () = assert!(cfg!(target_endian = "little"), "rows of 64-bit words are handed to the machine as 32-bit limbs");

/// The tests that a user asks for. Each field is the option of `run` of the like name.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub vectors: Vec<PathBuf>,
    pub random: Option<u64>,
    pub cycles: Option<u64>,
    pub seed: u64,
    pub holds: Vec<String>,
    /// Whether a vector file may have a column for a held input, which then drives it there.
    pub holds_yield: bool,
    pub resets: Vec<String>,
    pub loads: Vec<String>,
    pub until: Option<String>,
    pub expects: Vec<String>,
    pub filters: Vec<String>,
    pub exact: bool,
    pub random_init: bool,
    pub dumps: DumpOptions,
    pub shard: Option<Shard>,
    /// Given if the design is a miter.
    pub against: Option<Against>,
}

/// Tests, checked against a design and ready to run.
pub struct Suite<'a> {
    ports: Ports<'a>,
    tests: Vec<Test>,
    files: Vec<VectorFile>,
    programs: Vec<Program>,
    spool: Spool,
    stimulus: Stimulus,
    until: Option<Field>,
    expectation: Option<Expectation>,
    /// `--seed`, if state without a declared value starts at random.
    init_seed: Option<u64>,
    /// The seed of the saved state that tests start from, if it has one.
    pub start_seed: Option<u64>,
    pub breakpoints: Breakpoints,
    /// Whether any line may last more than one row.
    has_repeats: bool,
    pub against: Option<Against>,
    /// Whether it has been cut down to the first difference of a miter.
    is_reproducer: bool,
    /// How many tests `--filter` left out.
    pub filtered_out: usize,
    /// What the user should know before the run.
    pub notes: Vec<String>,
    /// Given if this is one shard of a suite.
    pub share: Option<Share>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Test {
    name: Box<str>,
    /// Its place in the suite before filtering, from which its random stimulus comes.
    number: u32,
    /// Its length, unless it ends early.
    rows: u64,
    lines: Option<FileLines>,
    /// Index into [`Suite::programs`].
    program: Option<u32>,
}

/// The lines that a test has in a vector file.
#[derive(Clone, Serialize, Deserialize)]
struct FileLines {
    /// Index into [`Suite::files`].
    file: u32,
    /// Its part of [`VectorFile::extents`].
    extents: Range<u32>,
    /// How many of them expect something of the outputs.
    checking: u64,
}

impl Suite<'_> {
    /// How many tests it has.
    pub fn test_count(&self) -> usize {
        self.tests.len()
    }

    /// How many rows its tests have, if none ends early.
    pub fn rows(&self) -> u64 {
        self.tests.iter().fold(0, |sum, test| sum.saturating_add(test.rows))
    }

    /// Every file that it was read from.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let loads = self.programs.iter().flat_map(|program| &program.loads);
        self.files.iter().map(|file| &*file.path).chain(loads.map(|load| &*load.path))
    }

    /// Leaves only the test called `name`, and ends that after at most `rows` rows.
    pub fn keep_only(&mut self, name: &str, rows: Option<u64>) -> Result<()> {
        let Some(test) = self.tests.iter().find(|test| *test.name == *name || printable(&test.name) == name) else {
            let error = Error::new(format!("the suite has no test `{name}`"));
            return Err(error.suggest(name, self.tests.iter().map(|test| &*test.name)));
        };
        self.tests = vec![Test { rows: test.rows.min(rows.unwrap_or(u64::MAX)), ..test.clone() }];
        Ok(())
    }

    fn extents_of(&self, lines: &FileLines) -> &[Extent] {
        &self.files[lines.file as usize].extents[lines.extents.start as usize..lines.extents.end as usize]
    }

    fn file_of(&self, test: &Test) -> Option<&VectorFile> {
        test.lines.as_ref().map(|lines| &self.files[lines.file as usize])
    }

    /// The row from which the outputs of a miter are compared.
    fn compare_from(&self) -> u64 {
        self.against.as_ref().map_or(0, |against| against.from)
    }

    /// Whether anything could make `test` fail.
    fn is_checked(&self, test: &Test) -> bool {
        test.lines.as_ref().is_some_and(|lines| lines.checking > 0)
            || self.until.is_some()
            || self.expectation.is_some()
            || self.against.as_ref().is_some_and(|against| against.from < test.rows)
            || self.ports.image.checks.len() > self.breakpoints.checks.len()
    }

    /// The seed of a test's starting state. It comes from the name, so it survives any change to the suite.
    fn init_seed_of(&self, test: &Test) -> Option<u64> {
        let Some(seed) = self.init_seed.map(emu_model::mix) else { return self.start_seed };
        Some(test.name.bytes().fold(seed, |seed, byte| emu_model::mix(seed ^ u64::from(byte))))
    }
}

fn check_test_count(tests: usize) -> Result<()> {
    if tests <= limits::TESTS {
        return Ok(());
    }
    Err(Error::new(format!("the suite has more than the limit of {}", count(limits::TESTS as u64, "test"))))
}

/// The name of the test that a file makes.
fn name_of(path: &Path) -> Box<str> {
    printable(&files::stem(path)).into()
}

/// `text` without the control characters that would break a line, a terminal or XML.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
