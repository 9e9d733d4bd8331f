//! Carries out the debugger's commands. [`commands`] lists them, and each other file has those of one kind.

mod changing;
mod commands;
mod listing;
mod looking;
mod moving;
mod points;
mod writing;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use emu_model::Kernel;
use serde::Serialize;

pub use commands::{Argument, COMMANDS, find};
pub use looking::TOPICS;

use super::breakpoint::Alarms;
use super::interrupt::Interrupt;
use super::runner::Runner;
use super::timeline::Timeline;
use crate::debug::History;
use crate::error::{Error, Result};
use crate::expression::Names;
use crate::netlist::{FileId, Netlist, SourcePos};
use crate::suite::printable;
use crate::{files, limits};

pub struct Session<'a> {
    timeline: Timeline<'a>,
    netlist: &'a Netlist,
    names: OnceCell<Rc<Names<'a>>>,
    /// The files that no command may write over.
    inputs: Vec<PathBuf>,
    /// Where commands print.
    output: Box<dyn Write>,
    row: u64,
    /// Whether row 0 is yet to be looked through, as the test has not been moved in.
    is_fresh: bool,
    /// Where names are looked up from.
    scope: String,
    /// The scopes that `up` has left, outermost last.
    left: Vec<String>,
    /// The line that a listing is centred on, and the lines of the latest one, if that was the last command.
    focus: Option<SourcePos>,
    listed: Option<(FileId, [u32; 2])>,
    points: points::Points,
    /// The code that finds the enabled points.
    searcher: Option<(Rc<Runner<'a>>, Rc<Alarms>)>,
    displays: BTreeMap<usize, looking::Shown>,
    displays_made: usize,
    /// How many scripts are running, each within the last.
    depth: usize,
    pub is_over: bool,
    pub transcript: Transcript,
}

/// What a session did. This is also its form in the JSON report.
#[derive(Default, Serialize)]
pub struct Transcript {
    pub errors: usize,
    pub failed_assertions: usize,
    commands: Vec<Entry>,
}

#[derive(Default, Serialize)]
struct Entry {
    command: String,
    output: Vec<String>,
    /// Where it left the session.
    test: String,
    row: u64,
    /// The numbers of the breakpoints that it stopped at.
    breakpoints: Vec<usize>,
    /// In decimal, the value that it printed.
    value: Option<String>,
    error: Option<String>,
    seconds: f64,
}

impl<'a> Session<'a> {
    pub fn new(
        history: History<'a>,
        kernel: Kernel,
        mut inputs: Vec<PathBuf>,
        output: impl Write + 'static,
    ) -> Result<Self> {
        let netlist = &history.recording.model.netlist;
        inputs.extend(netlist.files.values().map(PathBuf::from));
        Ok(Self {
            netlist,
            timeline: Timeline::new(history, kernel)?,
            names: OnceCell::new(),
            inputs,
            output: Box::new(output),
            row: 0,
            is_fresh: true,
            scope: String::new(),
            left: Vec::new(),
            focus: None,
            listed: None,
            points: points::Points::default(),
            searcher: None,
            displays: BTreeMap::new(),
            displays_made: 0,
            depth: 0,
            is_over: false,
            transcript: Transcript::default(),
        })
    }

    pub fn row(&self) -> u64 {
        self.row
    }

    pub(super) fn scope(&self) -> &str {
        &self.scope
    }

    pub(super) fn interrupt(&self) -> &Interrupt {
        &self.timeline.interrupt
    }

    pub(super) fn names(&self) -> Rc<Names<'a>> {
        Rc::clone(self.names.get_or_init(|| Rc::new(Names::new(self.netlist))))
    }

    /// Carries out one line, which may be empty or a comment.
    pub fn execute(&mut self, line: &str) -> Result<()> {
        let line = line.trim();
        if self.is_over || line.is_empty() || line.starts_with('#') || line.starts_with("//") {
            return Ok(());
        }
        let index = self.transcript.commands.len();
        self.transcript.commands.push(Entry { command: line.to_owned(), ..Entry::default() });
        let (started, result) = (Instant::now(), self.dispatch(line));
        let entry = &mut self.transcript.commands[index];
        (entry.test, entry.row) = (self.timeline.history.name().to_owned(), self.row);
        (entry.error, entry.seconds) = (result.as_ref().err().map(Error::to_string), started.elapsed().as_secs_f64());
        result
    }

    fn dispatch(&mut self, line: &str) -> Result<()> {
        let (command, argument) = find(line)?;
        let argument = if command.name == "echo" { argument } else { without_comment(argument) };
        if command.name != "list" {
            self.listed = None;
        }
        let is_needed = command.usage.starts_with(|c| c != '[');
        if argument.is_empty() && is_needed || !argument.is_empty() && command.usage.is_empty() {
            let cause = if is_needed { "needs an argument" } else { "takes no argument" };
            return Err(Error::new(format!("`{}` {cause}", command.name)).help(format!("write {}", command.form())));
        }
        (command.run)(self, argument)
    }

    /// Carries out the lines of a file, up to the first error.
    pub fn run_script(&mut self, path: &Path) -> Result<()> {
        if self.depth == limits::SCRIPT_DEPTH {
            return Err(Error::new(format!("scripts run one another more than {} deep", limits::SCRIPT_DEPTH)));
        }
        let text = files::read_text(path)?.replace("\r\n", "\n");
        self.inputs.push(path.to_owned());
        self.depth += 1;
        let result = text.split(['\n', '\r']).zip(1..).try_for_each(|(line, number)| {
            self.interrupt().check().and_then(|()| self.execute(line)).map_err(|error| error.within(path, number))
        });
        self.depth -= 1;
        result
    }

    /// Prints the error, if there is one, and says whether all went well.
    pub fn complain(&mut self, result: Result<()>) -> bool {
        let Err(error) = result else { return true };
        self.transcript.errors += 1;
        error.to_string().lines().enumerate().for_each(|(number, line)| {
            writeln!(io::stderr(), "{}{}", if number == 0 { "error: " } else { "" }, printable(line)).ok();
        });
        false
    }

    /// Prints some lines. A reader that has gone away, as `head` does, is no reason to stop.
    fn say(&mut self, text: impl Display) {
        for line in text.to_string().split_terminator('\n').map(printable) {
            writeln!(self.output, "{line}").ok();
            self.transcript.commands.last_mut().into_iter().for_each(|entry| entry.output.push(line.clone()));
        }
    }

    fn entry(&mut self) -> &mut Entry {
        self.transcript.commands.last_mut().expect("a command is running")
    }

    /// A scope as the user is told it.
    fn instance(&self, scope: &str) -> String {
        if scope.is_empty() { self.netlist.name() } else { scope }.to_owned()
    }
}

/// `text` up to a `#` or `//` that starts a word, and is not within the quotes that it may start with.
fn without_comment(text: &str) -> &str {
    // A literal such as `'h1` opens no quotes, though its comment may hold an apostrophe.
    let closes = |&(at, _): &(usize, &str)| text[at + 1..].chars().next().is_none_or(char::is_whitespace);
    let quote = text.chars().next().filter(|first| "\"'".contains(*first));
    let quoted = quote.and_then(|quote| text.match_indices(quote).skip(1).find(closes)).map_or(0, |(at, _)| at);
    let starts = text.match_indices('#').chain(text.match_indices("//")).map(|(at, _)| at).filter(|&at| at >= quoted);
    let end = starts.filter(|&at| text[..at].chars().next_back().is_none_or(char::is_whitespace)).min();
    text[..end.unwrap_or(text.len())].trim_end()
}

/// The first word of `text`, and the rest.
fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

fn unquoted(text: &str) -> &str {
    ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text)
}
