//! How a run went, as plain data. Text, JUnit and JSON are all made from this, be it of one run or of merged shards.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::breakpoints::{Reached, Summary};
use super::tally::Tally;
use super::{Finding, ReplayCommand};
use crate::suite::run::Outcome;
use crate::suite::{ProgramFiles, Results, Shard, Test, count, printable};

pub struct Account<'a> {
    pub totals: Totals,
    pub setting: Setting,
    /// Given if the run was of one shard.
    pub stamp: Option<Stamp>,
    /// Such as `2 threads`.
    pub(super) threads: String,
    tests: Tests<'a>,
}

enum Tests<'a> {
    /// Their entries are made as they are wanted, since there may be millions.
    Run(&'a Results<'a>),
    Merged(Vec<Entry<'static>>),
}

/// The top level of the JSON report. `docs/running.md` lists its keys, which scripts rely on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Totals {
    #[serde(rename = "top")]
    pub design: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub against: Option<Comparison>,
    pub tests: usize,
    pub passed: usize,
    pub failed: usize,
    pub filtered_out: usize,
    pub rows: u64,
    pub seconds: f64,
    pub rows_per_second: f64,
    pub engine: String,
    pub scalar_tests: usize,
    pub kernel: String,
    pub lanes: usize,
    pub threads: usize,
    /// The notes of the [`Setting`], and then [`Account::warnings`].
    pub warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub breakpoints: Vec<Summary>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Comparison {
    pub designs: [String; 2],
    pub reproducer: Option<String>,
}

/// What the wording of a report depends on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Setting {
    /// Whether a row is a cycle.
    pub is_clocked: bool,
    /// `--seed`, with `--init random`.
    pub seed: Option<String>,
    pub compare_from: u64,
    pub notes: Vec<String>,
    pub debug: Option<ReplayCommand>,
}

/// What a shard's report has beyond a run's: all that shows which other shards it goes with, and how to join them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stamp {
    #[serde(flatten)]
    pub shard: Shard,
    /// The tests of all shards together.
    pub suite_tests: usize,
    pub release: String,
    /// Digests.
    pub design: String,
    pub suite: String,
    pub programs: ProgramFiles,
    /// Of all that a job is of, if a task of `submit` ran the shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<String>,
    /// As in [`Share`](crate::suite::Share). It is not among the notes of `setting`.
    pub doubt: Option<(usize, String)>,
    pub setting: Setting,
}

/// One test.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry<'a> {
    pub name: Cow<'a, str>,
    /// In a shard, its place in the whole suite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<u32>,
    pub file: Option<Cow<'a, str>>,
    pub passed: bool,
    pub rows: u64,
    pub checked: bool,
    pub unreached_lines: u64,
    /// In hex, because JSON readers round large numbers.
    pub init_seed: Option<String>,
    pub failure: Option<Box<Finding<'a>>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub breakpoints: Vec<Reached<'a>>,
}

impl<'a> Entry<'a> {
    /// Without the file, seed and failure, which take time to put into words.
    fn brief(results: &Results<'a>, test: &'a Test, outcome: &Outcome) -> Self {
        let suite = results.suite;
        Self {
            name: Cow::Borrowed(&test.name),
            number: suite.share.as_ref().map(|_| test.number),
            file: None,
            passed: outcome.failure.is_none(),
            rows: outcome.rows,
            checked: suite.is_checked(test),
            unreached_lines: outcome.unreached,
            init_seed: None,
            failure: None,
            breakpoints: Reached::all(suite, outcome),
        }
    }

    fn whole(results: &Results<'a>, test: &'a Test, outcome: &Outcome) -> Self {
        Self {
            file: results.suite.file_of(test).map(|file| file.path.to_string_lossy()),
            init_seed: results.suite.init_seed_of(test).map(|seed| format!("{seed:#018x}")),
            failure: Finding::new(results, test, outcome).map(Box::new),
            ..Self::brief(results, test, outcome)
        }
    }

    /// Whether the two designs of a miter differ in it.
    pub fn differs(&self) -> bool {
        self.failure.as_ref().is_some_and(|finding| finding.kind == "difference")
    }
}

type Entries<'b> = Box<dyn Iterator<Item = Cow<'b, Entry<'b>>> + 'b>;

impl<'a> Account<'a> {
    pub fn of(results: &'a Results<'a>) -> Self {
        let suite = results.suite;
        let unreached = |breakpoint: &String| Summary { breakpoint: breakpoint.clone(), tests: 0, first_row: None };
        let totals = Totals {
            design: suite.ports.image.name.clone(),
            against: suite.against.as_ref().map(|against| Comparison {
                designs: against.names.clone(),
                reproducer: results.first_difference().map(|_| against.reproducer.to_string_lossy().into_owned()),
            }),
            filtered_out: suite.filtered_out,
            seconds: results.elapsed.as_secs_f64(),
            rows_per_second: results.rows_per_second(),
            engine: results.engine().to_owned(),
            scalar_tests: results.scalar_tests,
            kernel: results.kernel.to_string(),
            lanes: results.lanes,
            threads: results.threads.total(),
            breakpoints: suite.breakpoints.texts.iter().map(unreached).collect(),
            ..Totals::default()
        };
        let setting = Setting {
            is_clocked: !suite.ports.image.clocks.is_empty(),
            seed: suite.init_seed.map(|seed| seed.to_string()),
            compare_from: suite.compare_from(),
            notes: suite.notes.clone(),
            debug: results.debug.clone(),
        };
        let stamp = suite.share.as_ref().map(|share| {
            let mut setting = setting.clone();
            setting.notes.retain(|note| share.doubt.as_ref().is_none_or(|(_, doubt)| doubt != note));
            Stamp {
                shard: share.shard,
                suite_tests: share.tests,
                release: crate::RELEASE.to_owned(),
                design: suite.design_digest(),
                suite: share.digest.clone(),
                programs: share.programs.clone(),
                job: None,
                doubt: share.doubt.clone(),
                setting,
            }
        });
        Self { totals, setting, stamp, threads: results.threads.to_string(), tests: Tests::Run(results) }.counted()
    }

    /// Of `entries`, in suite order. The totals that follow from them are worked out anew.
    pub fn merged(totals: Totals, setting: Setting, entries: Vec<Entry<'static>>) -> Self {
        let threads = count(totals.threads as u64, "thread");
        let mut account = Self { totals, setting, stamp: None, threads, tests: Tests::Merged(entries) }.counted();
        account.totals.rows_per_second = account.totals.rows as f64 / account.totals.seconds.max(1e-9);
        account
    }

    /// Gives the failures of merged shards `command` in place of the one that they came with.
    pub fn replay_with(&mut self, command: &ReplayCommand) {
        let Tests::Merged(entries) = &mut self.tests else { return };
        for Entry { name, failure, .. } in entries {
            failure.iter_mut().for_each(|finding| finding.replay = Some(command.showing(name, finding.row)));
        }
    }

    /// With the totals that follow from the entries.
    fn counted(mut self) -> Self {
        let (mut tally, from) = (Tally::default(), self.setting.compare_from);
        self.briefs().for_each(|entry| tally.add(&entry, from));
        let Tally { tests, passed, rows, .. } = tally;
        let warnings = [self.setting.notes.clone(), tally.warnings(from)].concat();
        let breakpoints = Summary::all(&self);
        self.totals = Totals { tests, passed, failed: tests - passed, rows, warnings, breakpoints, ..self.totals };
        self
    }

    /// Each test, perhaps without its file, seed and failure.
    pub(super) fn briefs(&self) -> Entries<'_> {
        match &self.tests {
            Tests::Run(run) => Box::new(run.tests().map(|(test, it)| Cow::Owned(Entry::brief(run, test, it)))),
            Tests::Merged(entries) => Box::new(entries.iter().map(Cow::Borrowed)),
        }
    }

    pub(super) fn entries(&self) -> Entries<'_> {
        self.entries_if(|_| true)
    }

    pub(super) fn failures(&self) -> Entries<'_> {
        self.entries_if(|passed| !passed)
    }

    fn entries_if(&self, is_wanted: fn(bool) -> bool) -> Entries<'_> {
        match &self.tests {
            Tests::Run(run) => {
                let wanted = run.tests().filter(move |(_, outcome)| is_wanted(outcome.failure.is_none()));
                Box::new(wanted.map(|(test, outcome)| Cow::Owned(Entry::whole(run, test, outcome))))
            }
            Tests::Merged(all) => Box::new(all.iter().filter(move |entry| is_wanted(entry.passed)).map(Cow::Borrowed)),
        }
    }

    /// The name of the first test in which the designs of a miter differ, and the row.
    pub fn first_difference(&self) -> Option<(String, u64)> {
        let entry = self.failures().find(|entry| entry.differs())?;
        Some((entry.name.to_string(), entry.failure.as_ref()?.row))
    }

    /// Whether every test passed, and any breakpoint was reached by some.
    pub fn is_success(&self) -> bool {
        let Totals { tests, failed, breakpoints, .. } = &self.totals;
        *failed == 0 && (breakpoints.is_empty() || *tests == 0 || breakpoints.iter().any(|it| it.tests > 0))
    }

    /// Where a test failed, such as `row 7 (alu.csv:9)`.
    pub(super) fn place(&self, entry: &Entry, finding: &Finding) -> String {
        let mut place = format!("row {}", finding.row);
        if let Some((file, line)) = entry.file.as_ref().zip(finding.line) {
            place += &format!(" ({file}:{line})");
        }
        if let Some((file, time)) = entry.file.as_ref().zip(finding.time.as_ref()) {
            place += &format!(" ({file} at {time})");
        }
        if let Some((seed, own)) = self.setting.seed.as_ref().zip(entry.init_seed.as_ref()) {
            place += &format!(", from random state {own} (--init random --seed {seed})");
        }
        printable(&place)
    }

    /// What a passing run must not be taken to have shown.
    pub(super) fn warnings(&self) -> &[String] {
        &self.totals.warnings[self.setting.notes.len()..]
    }
}
