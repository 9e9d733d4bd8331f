//! `emulane task`: runs one shard of a job. Only the script that `submit` writes calls it.

use std::path::PathBuf;

use super::machine_args::{EngineArg, MachineArgs};
use super::output::ReportArg;
use super::{Status, cover, run, suite_args};
use crate::cluster::{Brief, Folder};
use crate::error::{Error, Result};
use crate::suite::report::{Account, json};
use crate::suite::{RunOptions, Suite};

#[derive(clap::Args)]
pub struct Args {
    folder: PathBuf,
    shard: u32,
    #[command(flatten)]
    machine: TaskMachine,
}

/// The arguments that `submit` hands on.
#[derive(clap::Args)]
pub struct TaskMachine {
    #[command(flatten)]
    pub machine: MachineArgs,
    #[command(flatten)]
    pub engine: EngineArg,
}

/// Succeeds once the report is written, however the tests went: to Slurm, a failure is a shard to run again.
pub fn execute(Args { folder, shard, machine: TaskMachine { machine, engine } }: &Args) -> Result<Status> {
    let folder = Folder(folder.clone());
    let Brief { design, orders, shards, job } = folder.read_design()?;
    if !(1..=shards).contains(shard) {
        let error = Error::new(format!("the job has no shard {shard}")).in_file(&folder.0);
        return Err(error.help(format!("its shards are from 1 to {shards}")));
    }
    let suite = Suite::read_parcel(&folder.parcel(*shard), design.image());
    let suite = suite.map_err(|error| error.help("submit with --restart"))?;
    // Not every cluster confines a task to its processors.
    let granted = std::env::var("SLURM_CPUS_ON_NODE").ok().and_then(|text| text.parse().ok()).filter(|&it| it > 0);
    let threads = machine.given_threads().or(granted).unwrap_or_else(|| machine.threads());
    let options = RunOptions { threads, ..machine.run_options(engine)? };
    let (mut results, findings) = match &orders.survey {
        Some(survey) => cover::measure(&suite, &design, options, survey).map(|(results, it, _)| (results, Some(it)))?,
        None => (suite_args::run(&suite, &design, &options)?, None),
    };
    results.replay = Some(orders.replay);
    let mut account = Account::of(&results);
    account.stamp.iter_mut().for_each(|stamp| stamp.job = Some(job.clone()));
    // Only `submit` writes that file.
    account.totals.against.iter_mut().for_each(|against| against.reproducer = None);
    run::print(Some(&account), &[], "");
    let report = ReportArg { report: Some(folder.report(*shard)) }.open()?;
    match findings {
        Some(findings) => report.write(&findings.report(Some(&account)))?,
        None => report.write(&json::Report::new(&account))?,
    }
    Ok(Status::Success)
}
