//! `emulane merge`: joins the reports of shards.

use std::path::{Path, PathBuf};

use super::cover_args::CoverageFiles;
use super::output::{ReportArg, warn};
use super::{Status, cover, run};
use crate::cluster::{Merged, Merger, ShardReport};
use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::suite;
use crate::suite::report::{Account, json, junit};

#[derive(clap::Args)]
pub struct Args {
    /// The --report of each shard of `run` or `cover` (also .gz), or folders of them
    #[arg(value_name = "REPORT", required = true)]
    reports: Vec<PathBuf>,
    #[command(flatten)]
    results: ResultFiles,
    #[command(flatten)]
    coverage: CoverageFiles,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub struct ResultFiles {
    /// Write the results as JUnit XML
    #[arg(long, value_name = "F.xml")]
    pub junit: Option<PathBuf>,
    #[command(flatten)]
    pub report: ReportArg,
}

impl ResultFiles {
    /// Every file to be written, with those of `coverage`.
    pub fn outputs(&self, coverage: &CoverageFiles) -> Vec<PathBuf> {
        self.junit.iter().chain(&self.report.report).cloned().chain(coverage.outputs()).collect()
    }

    /// Prints and writes what `run` or `cover` would have.
    pub fn present(&self, Merged { account, findings }: &Merged, coverage: &CoverageFiles) -> Result<Status> {
        let paths = self.outputs(coverage);
        let outputs: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
        let status = match findings {
            Some(findings) => {
                let status = cover::present(findings, cover::Tests::Run(account), coverage, &outputs)?;
                self.report.open()?.write(&findings.report(Some(account))).map(|()| status)?
            }
            None => {
                run::print(Some(account), &outputs, "");
                self.report.open()?.write(&json::Report::new(account))?;
                run::status_of(account)
            }
        };
        self.write_junit(account).map(|()| status)
    }

    pub fn write_junit(&self, account: &Account) -> Result<()> {
        self.junit.iter().try_for_each(|path| Output::create(path)?.finish(|file| junit::write(account, file)))
    }
}

pub fn execute(args: &Args) -> Result<Status> {
    let reports = suite::find_files(&args.reports, ".json", |path| files::format_extension(path) == "json")?;
    // The search passes over a file that is given twice, which would hide the mistake.
    let mut given = std::collections::HashSet::new();
    let repeats = args.reports.iter().filter(|path| !path.is_dir() && !given.insert(*path));
    let paths = args.results.outputs(&args.coverage);
    let outputs: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    files::refuse_overwriting(&outputs, reports.iter().map(PathBuf::as_path))?;

    let mut merger = Merger::default();
    reports.iter().chain(repeats).try_for_each(|path| merger.add(path, ShardReport::read(path)?))?;
    let merged = merger.finish()?;
    match (&merged.findings, args.coverage.first_option()) {
        (Some(findings), _) => args.coverage.check_against(&findings.coverage)?,
        (None, Some(option)) => {
            let error = Error::new(format!("{option} needs coverage, and these are reports of `run`"));
            return Err(error.help("run the shards with `emulane cover`"));
        }
        (None, None) => {}
    }
    args.coverage.make_folder()?;
    outputs.iter().try_for_each(|path| Output::check(path))?;
    merged.account.setting.notes.iter().for_each(|note| warn(format_args!("note: {note}")));
    args.results.present(&merged, &args.coverage)
}
