//! `emulane debug`: steps through a test, at a prompt or from a script.

use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};

use emu_model::Trace;

use super::Status;
use super::machine_args::MachineArgs;
use super::output::{ReportArg, say, warn};
use super::suite_args::{self, SuiteArgs};
use crate::debug::{History, Recording};
use crate::debugger::{self, Session};
use crate::error::{Error, Result};
use crate::{files, text};

/// The rows that a design is run for when it is given no tests.
const IDLE_ROWS: u64 = 10_000;

#[derive(clap::Args)]
#[command(
    override_usage = "emulane debug TRACE [OPTIONS]\n       emulane debug DESIGN... [the tests of a run] [OPTIONS]",
    after_help = "At the prompt, `help` lists the commands."
)]
#[command(mut_arg("test", |test| test.help("The test [default: the first that failed, or else the first]").help_heading(None)))]
pub struct Args {
    /// Start in this row
    #[arg(long, value_name = "ROW|end")]
    row: Option<String>,
    /// Carry out the commands in this file, up to the first error
    #[arg(short = 'x', long, visible_alias = "command", value_name = "FILE")]
    script: Vec<PathBuf>,
    /// Carry out this command, after any scripts
    #[arg(short = 'e', long, value_name = "COMMAND")]
    ex: Vec<String>,
    /// Leave after those, even in a terminal
    #[arg(long)]
    batch: bool,
    #[command(flatten)]
    report: ReportArg,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    suite: SuiteArgs,
}

pub fn execute(mut args: Args) -> Result<Status> {
    // It chooses among the tests of a trace too, so it is no filter.
    let name = args.suite.tests.test.take();
    let outputs: Vec<&Path> = args.report.report.iter().map(PathBuf::as_path).collect();
    args.suite.design.check_outputs(&outputs)?;
    files::refuse_overwriting(&outputs, args.script.iter().map(PathBuf::as_path))?;
    args.script
        .iter()
        .try_for_each(|path| path.metadata().map(drop).map_err(|error| Error::io("read", path, &error)))?;
    if !args.suite.tests.plan().has_tests() && !args.suite.design.files.iter().any(|file| Trace::is_at(file)) {
        args.suite.tests.cycles = Some(IDLE_ROWS);
        warn(format_args!(
            "note: no tests are given, so there are {}; `force` drives inputs",
            text::count(IDLE_ROWS, "row")
        ));
    }
    let test = name.as_deref().map(|name| (name, None));
    let (recording, inputs) = args.suite.recording(&args.machine, &outputs, test)?;
    let (transcript, is_interactive) = suite_args::thread_pool(args.machine.threads())?.install(|| {
        let mut session =
            Session::new(history(&recording, name.as_deref())?, args.machine.kernel(), inputs, io::stdout())?;
        args.lead(&mut session).map(|is_interactive| (session.transcript, is_interactive))
    })?;
    args.report.open()?.write(&transcript)?;
    Ok(match (transcript.errors, transcript.failed_assertions) {
        (1.., _) if !is_interactive => Status::BadInput,
        (_, 1..) => Status::Failure,
        _ => Status::Success,
    })
}

fn history<'a>(recording: &'a Recording, name: Option<&str>) -> Result<History<'a>> {
    recording.history(name).or_else(|error| {
        let first = recording.trace.tests().next().and_then(|number| recording.trace.test(number).ok());
        first.filter(|_| name.is_none()).map_or(Err(error), |first| recording.history(Some(&first.name)))
    })
}

impl Args {
    /// Gives the session its commands, and says whether any could come from a prompt.
    fn lead(&self, session: &mut Session) -> Result<bool> {
        session.greet()?;
        self.row
            .iter()
            .try_for_each(|row| session.execute(&format!("goto {row}")).map_err(|error| error.about("--row")))?;
        let opening = |session: &mut Session| {
            let scripts = self.script.iter().try_for_each(|path| session.run_script(path));
            let result = scripts.and_then(|()| self.ex.iter().try_for_each(|line| session.execute(line)));
            session.complain(result);
        };
        if io::stdin().is_terminal() && !self.batch {
            say(format_args!("`help` lists the commands, and `goto end` goes to the last row."));
            return debugger::converse(session, opening).map(|()| true);
        }
        opening(session);
        if !self.script.is_empty() || !self.ex.is_empty() || io::stdin().is_terminal() {
            return Ok(false);
        }
        let failed = |error| Error::new(format!("cannot read commands: {error}"));
        let input = files::decode_stream(Box::new(io::BufReader::new(io::stdin()))).map_err(failed)?;
        let mut lines = input.split(b'\n').zip(1..);
        while !session.is_over {
            let Some((line, number)) = lines.next() else { break };
            for line in files::decode_text(line.map_err(failed)?).lines() {
                let result = session.execute(line);
                session.complain(result.map_err(|error| error.within("<stdin>", number)));
            }
        }
        Ok(false)
    }
}
