//! `emulane replay`: shows some rows of a test, with every signal visible.

use std::cell::LazyCell;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::Status;
use super::machine_args::MachineArgs;
use super::output::{ReportArg, say, warn};
use super::suite_args::{self, SuiteArgs};
use super::test_args::{count, positive_count};
use crate::debug::wave::{self, DRAWN_ROWS, FILE_ROWS};
use crate::debug::{self, EngineKind, Force, History, Recording, Replayed, Request, Selection, View};
use crate::error::{Error, Result};
use crate::expression::Names;
use crate::suite::printable;
use crate::timing::TimeScale;
use crate::{limits, text};

#[derive(clap::Args)]
// It has a `--scope` of its own.
#[command(mut_arg("dump_scope", |scope| scope.visible_alias(None)))]
#[command(
    override_usage = "emulane replay TRACE [OPTIONS]\n       emulane replay DESIGN... <the tests of a run> [OPTIONS]"
)]
#[command(mut_arg("test", |test| test.help("The test [default: the only one, or else the first that failed]").help_heading(None)))]
pub struct Args {
    /// The first row to show [default: 1,000 rows before --to; 16 in the terminal]
    #[arg(long, value_name = "ROW", value_parser = count)]
    from: Option<u64>,
    /// The last row to show [default: as far after --from, or else the test's last]
    #[arg(long, value_name = "ROW", value_parser = count)]
    to: Option<u64>,
    /// The waveform to write [default: draw it in the terminal]
    #[arg(short, long, value_name = "F.vcd|F.fst")]
    output: Option<PathBuf>,
    /// Show these instances and all within them [default: every signal; the top module's in the terminal]
    #[arg(long, value_name = "PATH,...", value_delimiter = ',')]
    scope: Vec<String>,
    /// Show these signals, or members, elements or bits of them; * and ? are wildcards
    #[arg(long, value_name = "PATH", num_args = 1.., value_delimiter = ',')]
    signal: Vec<String>,
    /// Show a memory's words too, or those at some addresses
    #[arg(long, value_name = "MEMORY[[FIRST:LAST]]")]
    memory: Vec<String>,
    /// Sample once in this many rows, as outputs are checked [default: at every edge and change of inputs]
    #[arg(long, value_name = "ROWS", value_parser = positive_count)]
    every: Option<u64>,
    /// Hold a signal at a number or a named constant from a row on, by default from the first shown
    #[arg(long, value_name = "SIGNAL=VALUE[@ROW]")]
    force: Vec<String>,
    /// What re-emulates the window
    #[arg(long, value_enum, default_value = "emulator")]
    engine: EngineKind,
    /// Save the state after the last row, for `run --start-from`
    #[arg(long, value_name = "F")]
    save_state: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArg,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    suite: SuiteArgs,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    test: &'a str,
    from: u64,
    to: u64,
    signals: usize,
    engine: EngineKind,
    time_exponent: i8,
    time_per_row: u128,
    pieces: usize,
    states_checked: usize,
    fpgas_used: usize,
    fpgas_replayed: usize,
    pins_injected: usize,
    seconds: f64,
}

pub fn execute(mut args: Args) -> Result<Status> {
    // It chooses among the tests of a trace too, so it is no filter.
    let (name, args) = (args.suite.tests.test.take(), &args);
    let started = Instant::now();
    let outputs: Vec<&Path> =
        [&args.output, &args.save_state, &args.report.report].into_iter().flatten().map(|it| &**it).collect();
    args.output.iter().try_for_each(|path| wave::check_name(path))?;
    if let Some((from, to)) = args.from.zip(args.to).filter(|(from, to)| from > to) {
        return Err(Error::new(format!("--from {from} is after --to {to}")));
    }
    args.suite.design.check_outputs(&outputs)?;
    let test = name.as_deref().map(|name| (name, args.to.map(|to| to.saturating_add(1))));
    let (recording, _) = args.suite.recording(&args.machine, &outputs, test)?;
    let (history, model) = (recording.history(name.as_deref())?, &recording.model);
    let rows = args.window(&history)?;
    let selection = Selection {
        scopes: args.scope.clone(),
        signals: args.signal.clone(),
        memories: args.memory.clone(),
        stays_at_top: args.output.is_none(),
    };
    let view = View::new(&model.netlist, &selection)?;
    let request = args.request(&recording, rows.clone())?;
    let scale = TimeScale::new(&model.schedule, model.target.timing.as_ref());
    let replayed = wave::write(args.output.as_deref(), io::stdout(), &view, scale, |sink| {
        suite_args::thread_pool(args.machine.threads())?.install(|| debug::replay(&history, &request, &view, sink))
    })?;

    let fpgas_used = recording.trace.image().fpgas_used();
    let report = Report {
        test: history.name(),
        from: rows.start,
        to: rows.end - 1,
        signals: view.variables.len(),
        engine: args.engine,
        time_exponent: scale.exponent,
        time_per_row: scale.row,
        pieces: replayed.pieces,
        states_checked: replayed.checked,
        fpgas_used,
        fpgas_replayed: replayed.part.as_ref().map_or(fpgas_used, |(fpgas, _)| fpgas.len()),
        pins_injected: replayed.part.as_ref().map_or(0, |&(_, pins)| pins),
        seconds: started.elapsed().as_secs_f64(),
    };
    print(args, &report, &replayed);
    if let Some(path) = &args.save_state {
        let state = replayed.state.ok_or_else(|| Error::new("the design never settles, so it has no state to save"))?;
        model.save_state(&state, path)?;
        say(format_args!("saved the state after row {} in {}", report.to, path.display()));
    }
    args.report.open()?.write(&report)?;
    Ok(Status::Success)
}

impl Args {
    fn window(&self, history: &History) -> Result<Range<u64>> {
        let span = match (&self.output, &self.save_state) {
            (Some(_), _) => FILE_ROWS,
            (None, Some(_)) => 1,
            (None, None) => DRAWN_ROWS,
        };
        let (name, last) = (printable(history.name()), history.rows() - 1);
        let to = self.to.or(self.from.map(|from| from.saturating_add(span - 1))).unwrap_or(last).min(last);
        let from = self.from.unwrap_or(to.saturating_sub(span - 1));
        let end = match history.verdict()? {
            Some(verdict) if verdict.failed_at == Some(last) => format!("`{name}` ends with its failure in row {last}"),
            Some(_) => format!("`{name}` ends with row {last}"),
            None => format!("the trace has `{name}` only up to row {last}"),
        };
        if from > last || self.save_state.is_some() && self.to > Some(last) {
            return Err(Error::new(format!("there is no row {}: {end}", from.max(self.to.unwrap_or(0)))));
        }
        if self.to > Some(last) {
            warn(format_args!("note: {end}"));
        }
        if self.output.is_none() && (to - from) / self.every.unwrap_or(1) >= limits::DRAWN_ROWS {
            let error = Error::new(format!("the terminal shows at most {}", text::count(limits::DRAWN_ROWS, "row")));
            return Err(error.help("give -o F.fst, or sample less often with --every"));
        }
        Ok(from..to + 1)
    }

    fn request(&self, recording: &Recording, rows: Range<u64>) -> Result<Request> {
        let (names, mut forces) = (LazyCell::new(|| Names::new(&recording.model.netlist)), Vec::new());
        for text in &self.force {
            let bits = Force::parse(text, &names, rows.start).map_err(|error| error.about("--force"))?;
            if bits.iter().any(|force| force.row >= rows.end) {
                return Err(Error::new(format!("--force `{text}` starts after the last row shown, {}", rows.end - 1)));
            }
            forces.extend(bits);
        }
        let (engine, kernel, needs_state) = (self.engine, self.machine.kernel(), self.save_state.is_some());
        Ok(Request { rows, every: self.every, forces, engine, kernel, needs_state })
    }
}

fn print(args: &Args, report: &Report, replayed: &Replayed) {
    let Report { from, to, seconds, fpgas_used, fpgas_replayed, .. } = report;
    let (name, signals) = (printable(report.test), text::count(report.signals as u64, "signal"));
    let done = args.output.as_ref().map_or(String::new(), |path| format!("wrote {}: ", path.display()));
    say(format_args!("{done}{signals} of `{name}`, rows {from} to {to}, in {seconds:.2} s"));
    if replayed.part.is_some() {
        let pins = text::count(report.pins_injected as u64, "pin");
        say(format_args!(
            "re-emulated {fpgas_replayed} of {}, with {pins} injected",
            text::count(*fpgas_used as u64, "FPGA")
        ));
    }
    match replayed.checked {
        _ if replayed.state.is_none() => say(format_args!("the design never settles, so the last values mean nothing")),
        _ if !args.force.is_empty() => say(format_args!("signals are forced, so this is not what the run did")),
        0 => {}
        checked => say(format_args!("checked against {}", text::count(checked as u64, "recorded state"))),
    }
}
