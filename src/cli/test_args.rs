//! The arguments that name tests.

use std::path::PathBuf;

use super::dump_args::DumpArgs;
use crate::suite::{self, Plan};

#[derive(clap::Args)]
#[command(next_help_heading = "Tests")]
pub struct TestArgs {
    /// Vector files (CSV), dumps (VCD or FST), or folders of them
    #[arg(long, value_name = "FILE|DIR", num_args = 1..)]
    vectors: Vec<PathBuf>,
    /// Run this many tests with random inputs
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "vectors")]
    random: Option<u64>,
    /// Load a memory from a hex or ELF file; several files, or a folder, make a test each
    #[arg(long, value_name = "MEMORY[@BASE]=FILE|DIR", num_args = 1..)]
    load: Vec<String>,
    /// Rows in each test [default: 1000 with --random, else 10000000 with --until]
    #[arg(long, value_name = "C", value_parser = count)]
    pub cycles: Option<u64>,
    /// End a test when this output is not 0, and fail it if that never comes
    #[arg(long, value_name = "PORT")]
    until: Option<String>,
    /// Check an output in the last row of each test
    #[arg(long, value_name = "PORT=VALUE")]
    expect: Vec<String>,
    /// Hold an input steady; the value `random` is drawn once for each test
    #[arg(long, value_name = "PORT=VALUE")]
    hold: Vec<String>,
    /// Start each test with this input at LEVEL for ROWS rows [default: 1, or 0 for a name like rst_n; 4 rows]
    #[arg(long, value_name = "PORT[=LEVEL][:ROWS]", conflicts_with = "vectors")]
    reset: Vec<String>,
    /// How state without a declared value starts
    #[arg(long, value_enum, default_value = "zero")]
    init: Init,
    /// Start every test from this state, which `replay --save-state` wrote
    #[arg(long, value_name = "F", conflicts_with = "init")]
    pub start_from: Option<PathBuf>,
    /// The seed of everything random
    #[arg(long, value_name = "S", value_parser = count, default_value = "1")]
    seed: u64,
    /// Run only the test of this name
    #[arg(long, value_name = "NAME", conflicts_with = "filter")]
    pub test: Option<String>,
    /// Run only tests whose name contains this, or matches it if it has * or ?
    #[arg(long, value_name = "PATTERN")]
    filter: Vec<String>,
    /// Take each --filter as a whole name
    #[arg(long, requires = "filter")]
    exact: bool,
    #[command(flatten)]
    dumps: DumpArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Init {
    Zero,
    Random,
}

pub fn count(text: &str) -> Result<u64, String> {
    suite::parse_count(text).map_err(|_| "it must be a whole number, such as 1000, 1_000 or 0x3e8".to_owned())
}

pub fn positive_count(text: &str) -> Result<u64, String> {
    count(text).and_then(|number| if number == 0 { Err("it must be at least 1".to_owned()) } else { Ok(number) })
}

impl TestArgs {
    pub fn plan(&self) -> Plan {
        Plan {
            vectors: self.vectors.clone(),
            random: self.random,
            cycles: self.cycles,
            seed: self.seed,
            holds: self.hold.clone(),
            holds_yield: false,
            resets: self.reset.clone(),
            loads: self.load.clone(),
            until: self.until.clone(),
            expects: self.expect.clone(),
            filters: self.filter.iter().chain(&self.test).cloned().collect(),
            exact: self.exact || self.test.is_some(),
            random_init: self.init == Init::Random,
            dumps: self.dumps.options(),
            shard: None,
            against: None,
        }
    }
}
