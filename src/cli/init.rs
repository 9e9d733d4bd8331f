//! `emulane init`: writes a first vector file for a design.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::design_args::DesignArgs;
use super::output::{ReportArg, say, warn};
use super::{Status, replay_hint};
use crate::error::{Error, Result, list_names};
use crate::files::{self, Output};
use crate::suite::report::quoted;
use crate::suite::starter;

#[derive(clap::Args)]
pub struct Args {
    /// The vector file to write, which must not exist [default: the top module's name, with .csv]
    #[arg(short, long, value_name = "F.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArg,
    #[command(flatten)]
    design: DesignArgs,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    top: &'a str,
    file: &'a str,
    /// The command that runs it.
    run: &'a str,
}

pub fn execute(args: &Args) -> Result<Status> {
    args.output.as_deref().into_iter().try_for_each(refuse_existing)?;
    let design = args.design.compile(false)?;
    let image = design.image();
    let stem: String = image.name.chars().take(100).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    let path = args.output.clone().unwrap_or_else(|| format!("{stem}.csv").into());
    refuse_existing(&path)?;
    let outputs = Vec::from_iter([&*path].into_iter().chain(args.report.report.as_deref()));
    files::refuse_overwriting(&outputs, design.read_from().iter().map(PathBuf::as_path))?;
    let report = args.report.open()?;
    Output::create(&path)?.finish(|file| file.write_all(&starter(image)))?;

    let clocks = Vec::from_iter(image.inputs.iter().filter(|port| port.is_clock).map(|port| &port.name));
    if let Some(first) = clocks.first() {
        let (all, first) = (list_names(&clocks), quoted(first));
        warn(format_args!("note: the rows drive {all}; with --clock {first}, a row is a whole cycle of that clock"));
    }
    let file = path.to_string_lossy();
    let words = [vec![replay_hint::program(), "run".to_owned()], replay_hint::given::<DesignArgs>()].concat();
    let words = words.into_iter().chain([format!("--vectors={file}")]);
    let run = Vec::from_iter(words.map(|word| quoted(&word))).join(" ");
    if !files::is_standard_output(&path) {
        say(format_args!("wrote {file}; fill in the outputs that you expect, and run it:\n  {run}"));
    }
    report.write(&Report { top: &image.name, file: &file, run: &run })?;
    Ok(Status::Success)
}

/// A device or pipe, such as `/dev/stdout`, is only written to.
fn refuse_existing(path: &Path) -> Result<()> {
    if path.is_file() || path.is_symlink() && !path.exists() {
        return Err(Error::new("the file exists, and init never overwrites")
            .in_file(path)
            .help("name another with -o"));
    }
    Ok(())
}
