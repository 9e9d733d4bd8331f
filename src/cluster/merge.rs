//! Joins the reports of shards into what one run of the whole suite would have reported.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::name_shards;
use crate::cover::{Coverage, Findings, NAMED_ON_PAGE, Visitors};
use crate::error::{Error, Result};
use crate::files;
use crate::suite::report::{Account, Entry, Stamp, Totals};
use crate::text::count;

const HOW_TO_MAKE: &str = "give the files of `run --shard I/N --report F.json`, or of `cover` likewise";

/// The keys of a shard's report that the others do not follow from.
#[derive(Deserialize)]
pub struct ShardReport {
    #[serde(rename = "shard")]
    pub stamp: Stamp,
    results: Vec<Entry<'static>>,
    coverage: Option<Coverage>,
    #[serde(default)]
    visitors: Vec<Visitors>,
    #[serde(default)]
    tests_at: IndexMap<String, Vec<String>>,
    #[serde(flatten)]
    totals: Totals,
}

impl ShardReport {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = files::read_bytes(path)?;
        match serde_json::from_slice::<Self>(&bytes) {
            Ok(report) if report.is_sound() => Ok(report),
            Ok(_) => Err(damaged("its parts do not agree")),
            Err(error) => Err(explain(&bytes, &error)),
        }
        .map_err(|error| error.in_file(path))
    }

    fn is_sound(&self) -> bool {
        let is_sound = |entry: &Entry| entry.number.is_some() && entry.passed == entry.failure.is_none();
        let lines = self.coverage.as_ref().map_or(0, |coverage| coverage.lines.len());
        self.stamp.shard.is_valid()
            && self.results.len() == self.totals.tests
            && self.results.iter().all(is_sound)
            && [0, lines].contains(&self.visitors.len())
            && self
                .coverage
                .iter()
                .flat_map(|coverage| &coverage.machines)
                .all(|machine| machine.transitions.iter().all(|it| it.from.max(it.to) < machine.states.len()))
    }
}

fn damaged(how: impl std::fmt::Display) -> Error {
    Error::new(format!("the report is damaged: {how}")).help("run that shard again")
}

/// Says what `bytes` are instead of a shard's report.
fn explain(bytes: &[u8], error: &serde_json::Error) -> Error {
    #[derive(Deserialize)]
    struct Outline {
        shard: Option<Release>,
    }
    #[derive(Deserialize)]
    struct Release {
        release: String,
    }
    let is_made_here = |kind| {
        Error::new(format!("this is {kind}, which does not say which shard it is"))
            .help(format!("{HOW_TO_MAKE}; merge writes --junit and --lcov from those"))
    };
    match (bytes.trim_ascii_start(), serde_json::from_slice::<Outline>(bytes)) {
        ([b'<', ..], _) => is_made_here("XML"),
        ([b'T', b'N', b':', ..], _) => is_made_here("an LCOV file"),
        (_, Ok(Outline { shard: Some(Release { release }) })) if release != crate::RELEASE => {
            Error::new(format!("this is a report of emulane {release}")).help("merge it with that release")
        }
        ([] | [b'{', ..], Err(_) | Ok(Outline { shard: Some(_) })) => damaged(error),
        _ => Error::new("this is not the report of a shard").help(HOW_TO_MAKE),
    }
}

/// Takes reports one at a time, in any order, so that only their sum need be held.
#[derive(Default)]
pub struct Merger {
    /// The first report's, which the others must match.
    stamp: Option<Stamp>,
    /// The file of each shard so far, the first one first.
    paths: IndexMap<u32, PathBuf>,
    /// The digest of each program file, by its number, and a shard that read it.
    programs: FxHashMap<usize, (String, u32)>,
    /// The job that any of the shards is of.
    job: Option<(String, u32)>,
    totals: Totals,
    kernels: BTreeSet<String>,
    entries: Vec<Entry<'static>>,
    /// The number of the first test in which two designs differ, and the file that shows it.
    reproducer: Option<(u32, String)>,
    coverage: Option<Coverage>,
    /// For each line: how many tests reached it, and the numbers of the first few.
    visitors: Vec<(usize, Vec<u32>)>,
    tests_at: IndexMap<String, Vec<u32>>,
}

pub struct Merged {
    pub account: Account<'static>,
    pub findings: Option<Findings>,
}

impl Merger {
    /// How many tests have passed so far, and how many failed.
    pub fn verdicts(&self) -> (usize, usize) {
        (self.totals.passed, self.totals.failed)
    }

    /// Adds the report that was read from `path`. One that is refused changes nothing.
    pub fn add(&mut self, path: &Path, mut report: ShardReport) -> Result<()> {
        self.check(&report).map_err(|error| error.in_file(path))?;
        match (&mut self.coverage, report.coverage.take()) {
            (Some(sum), Some(more)) => sum.add(more).map_err(|error| {
                error.in_file(path).help("give every shard the same sources, by the same paths; relative ones will do")
            })?,
            (sum, first) => *sum = first,
        }
        self.add_names(&report);
        self.add_totals(&report);
        let ShardReport { mut stamp, results, .. } = report;
        let index = stamp.shard.index;
        self.paths.insert(index, path.to_owned());
        let programs = std::mem::take(&mut stamp.programs).into_iter();
        self.programs.extend(programs.map(|(number, (_, digest))| (number, (digest, index))));
        self.job = self.job.take().or(stamp.job.take().map(|job| (job, index)));
        self.entries.extend(results);
        match &mut self.stamp {
            Some(first) => {
                first.doubt = first.doubt.take().into_iter().chain(stamp.doubt).min();
                first.setting.debug = first.setting.debug.take().or(stamp.setting.debug);
            }
            none => *none = Some(stamp),
        }
        Ok(())
    }

    fn check(&self, report: &ShardReport) -> Result<()> {
        let (Some(first), Some((_, path)), own) = (&self.stamp, self.paths.first(), &report.stamp) else {
            return Ok(());
        };
        let (shard, other) = (own.shard, format!("shard {} ({})", first.shard, path.display()));
        let command = |is_cover| if is_cover { "cover" } else { "run" };
        let commands = [report.coverage.is_some(), self.coverage.is_some()].map(command);
        let metrics = |coverage: &Option<Coverage>| coverage.as_ref().map(|coverage| coverage.metrics.clone());
        let changed = own.programs.iter().find_map(|(number, (program, digest))| {
            self.programs.get(number).filter(|(known, _)| known != digest).map(|&(_, reader)| (program, reader))
        });
        let other_job = self.job.as_ref().filter(|(known, _)| own.job.as_ref().is_some_and(|job| job != known));
        let name = |index: u32| format!("shard {index}/{} ({})", shard.count, self.paths[&index].display());
        let cause = if own.release != first.release {
            format!("is of emulane {}, and {other} of {}", own.release, first.release)
        } else if shard.count != first.shard.count {
            format!("is of a split into {}, and {other} of one into {}", shard.count, first.shard.count)
        } else if commands[0] != commands[1] {
            format!("is of `{}`, and {other} of `{}`", commands[0], commands[1])
        } else if metrics(&report.coverage) != metrics(&self.coverage) {
            format!("has other --metrics than {other}")
        } else if report.totals.design != self.totals.design {
            format!("is of the design `{}`, and {other} of `{}`", report.totals.design, self.totals.design)
        } else if own.suite != first.suite {
            format!("is of another suite than {other}: their tests, or the options for them, differ")
        } else if own.design != first.design {
            format!("is of another design than {other}: their sources, or the options that compile them, differ")
        } else if let Some((program, reader)) = changed {
            format!("read another {program} than {}", name(reader))
        } else if !report.tests_at.keys().eq(self.tests_at.keys()) {
            format!("has other --tests-at than {other}")
        } else if let Some(&(_, index)) = other_job {
            format!("is of another job than {}: a program, or some other file, changed between them", name(index))
        } else if let Some(earlier) = self.paths.get(&shard.index) {
            let error = Error::new(format!("shard {shard} is repeated: {} is that shard too", earlier.display()));
            return Err(error.help("give each shard once"));
        } else {
            return Ok(());
        };
        Err(Error::new(format!("shard {shard} {cause}")).help("run every shard with the same files and options"))
    }

    fn add_totals(&mut self, ShardReport { totals: own, results, .. }: &ShardReport) {
        let reproducer = own.against.as_ref().and_then(|against| against.reproducer.clone());
        let found = results.iter().find(|entry| entry.differs()).and_then(|entry| entry.number).zip(reproducer);
        self.reproducer = self.reproducer.take().into_iter().chain(found).min();
        let sum = &mut self.totals;
        if self.paths.is_empty() {
            *sum = Totals { passed: 0, failed: 0, seconds: 0.0, scalar_tests: 0, lanes: 0, threads: 0, ..own.clone() };
        }
        if results.is_empty() {
            return;
        }
        let failed = results.iter().filter(|entry| !entry.passed).count();
        (sum.passed, sum.failed) = (sum.passed + results.len() - failed, sum.failed + failed);
        // The shards are taken to have run side by side.
        (sum.seconds, sum.threads) = (sum.seconds.max(own.seconds), sum.threads.saturating_add(own.threads));
        sum.scalar_tests = sum.scalar_tests.saturating_add(own.scalar_tests);
        if own.lanes > sum.lanes {
            (sum.lanes, sum.engine) = (own.lanes, own.engine.clone());
        }
        self.kernels.insert(own.kernel.clone());
    }

    /// Adds the tests that the report names for lines.
    fn add_names(&mut self, report: &ShardReport) {
        // Unless every shard has kept its visitors, the page does without.
        let lines = if self.paths.is_empty() { usize::MAX } else { self.visitors.len() }.min(report.visitors.len());
        self.visitors.resize(lines, (0, Vec::new()));
        if report.visitors.is_empty() && report.tests_at.is_empty() {
            return;
        }
        let by_name: FxHashMap<&str, u32> =
            report.results.iter().filter_map(|it| Some((&*it.name, it.number?))).collect();
        let number = |name: &String| by_name.get(name.as_str()).copied();
        for ((count, first), more) in self.visitors.iter_mut().zip(&report.visitors) {
            *count = count.saturating_add(more.count);
            first.extend(more.first.iter().filter_map(number));
            first.sort_unstable();
            first.truncate(NAMED_ON_PAGE);
        }
        for (place, names) in &report.tests_at {
            self.tests_at.entry(place.clone()).or_default().extend(names.iter().filter_map(number));
        }
    }

    /// The whole, unless some shard is missing.
    pub fn finish(self) -> Result<Merged> {
        let Self { stamp, paths, mut totals, kernels, mut entries, reproducer, coverage, visitors, tests_at, .. } =
            self;
        let Stamp { shard, suite_tests, doubt, mut setting, .. } =
            stamp.ok_or_else(|| Error::new("there are no reports to merge").help(HOW_TO_MAKE))?;
        let missing = Vec::from_iter((1..=shard.count).filter(|index| !paths.contains_key(index)));
        if !missing.is_empty() {
            let verb = if missing.len() == 1 { "is" } else { "are" };
            let error = Error::new(format!("{} of {} {verb} missing", name_shards(&missing), shard.count));
            return Err(error.help("give the report of every shard, even of one that has no tests"));
        }
        entries.sort_unstable_by_key(|entry| entry.number);
        if entries.len() != suite_tests || entries.windows(2).any(|pair| pair[0].number == pair[1].number) {
            let tests = count(suite_tests as u64, "test");
            return Err(Error::new(format!("the reports do not hold each of the suite's {tests} once"))
                .help("run the shards again, and leave their reports as they are"));
        }
        let findings = coverage.map(|coverage| {
            let names = |numbers: Vec<u32>| {
                let found = BTreeMap::from_iter(numbers.into_iter().filter_map(|number| {
                    let index = entries.binary_search_by_key(&Some(number), |entry| entry.number).ok()?;
                    Some((index, entries[index].name.to_string()))
                }));
                Vec::from_iter(found.into_values())
            };
            let visitors = visitors.into_iter().map(|(count, first)| Visitors { count, first: names(first) }).collect();
            let tests_at = tests_at.into_iter().map(|(place, tests)| (place, names(tests))).collect();
            Findings { coverage, visitors, tests_at }
        });
        entries.iter_mut().for_each(|entry| entry.number = None);
        setting.notes.extend(doubt.map(|(_, doubt)| doubt));
        totals.kernel = Vec::from_iter(kernels).join(", ");
        totals.against.iter_mut().for_each(|it| it.reproducer = reproducer.as_ref().map(|(_, path)| path.clone()));
        Ok(Merged { account: Account::merged(totals, setting, entries), findings })
    }
}
