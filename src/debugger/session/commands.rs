//! The list of commands, and those that are about the session itself.

use std::path::Path;

use super::{Session, unquoted};
use crate::error::{Error, Result, list_names};
use crate::suite::printable;
use crate::text::Table;

pub struct Command {
    pub name: &'static str,
    aliases: &'static [&'static str],
    /// What follows the name. It starts with `[` if that may be nothing.
    pub(super) usage: &'static str,
    help: &'static str,
    pub argument: Argument,
    pub(super) run: fn(&mut Session, &str) -> Result<()>,
}

/// What is offered to complete a command's argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Argument {
    Nothing,
    /// A number, with which an empty line repeats the command.
    Count,
    Signal,
    Line,
    Instance,
    Path,
    Topic,
    Command,
    Test,
}

macro_rules! commands {
    ($($name:literal $aliases:tt $usage:literal $argument:ident $method:ident $help:literal)*) => {
        [$(Command {
            name: $name,
            aliases: &$aliases,
            usage: $usage,
            help: $help,
            argument: Argument::$argument,
            run: |session, argument| session.$method(argument),
        }),*]
    };
}

pub static COMMANDS: [Command; 38] = commands! {
    "break" ["b", "br"] "FILE:LINE [in INSTANCE] [if COND]" Line add_breakpoint
        "Stop in each row in which the line runs; `break if COND` needs no line"
    "tbreak" ["tb"] "FILE:LINE [in INSTANCE] [if COND]" Line add_temporary "The same, once"
    "watch" ["w"] "EXPR [if COND]" Signal add_watchpoint "Stop in each row in which the value has changed"
    "condition" [] "NUMBER [COND]" Signal set_condition "Give a breakpoint a condition, or none"
    "delete" ["d"] "[NUMBER...]" Nothing delete "Remove some breakpoints, or all"
    "disable" ["dis"] "[NUMBER...]" Nothing disable "Turn some breakpoints off, or all"
    "enable" [] "[NUMBER...]" Nothing enable "Turn them on again"
    "continue" ["c", "cont"] "[N]" Count go_on "Go on to the next stop, or the Nth"
    "reverse-continue" ["rc"] "[N]" Count go_back "Go back to the latest stop, or the Nth"
    "step" ["s", "next", "n", "stepi", "si", "nexti", "ni"] "[N]" Count step "Go on by a row, or by N"
    "reverse-step" ["rs", "reverse-next", "rn", "reverse-stepi", "rsi"] "[N]" Count step_back "Go back by a row, or by N"
    "until" ["u", "advance"] "FILE:LINE [in INSTANCE] [if COND]" Line until "Go on to a line, or to an earlier stop"
    "run" ["r"] "" Nothing run_again "Go to the first stop of the test"
    "start" [] "" Nothing go_to_start "Go to the first row"
    "goto" ["g", "jump"] "ROW|start|end" Nothing go_to "Go to any row"
    "where" ["bt", "backtrace"] "" Nothing say_where "Say which test, row and instance this is"
    "print" ["p"] "EXPR|ARRAY[A:B]" Signal print "Show a value; print/x, /d, /u, /o, /t and /c choose its form"
    "x" [] "ARRAY[INDEX]" Signal examine "Show words from an address on: x/8 ram[16]"
    "display" [] "[EXPR]" Signal display "Show a value after every move"
    "undisplay" [] "[NUMBER...]" Nothing undisplay "Stop showing some, or all"
    "whatis" ["ptype"] "NAME" Signal describe "Say what a signal or memory is made of, and where it is declared"
    "list" ["l"] "[[FILE:]LINE[,LINE]|FILE|-]" Line list "Show the source, with > at the lines that run in this row"
    "info" ["i"] "TOPIC" Topic info "Show the breakpoints, changes, display, lines, locals, signals, sources or tests"
    "scope" ["frame", "cd"] "[INSTANCE]" Instance enter "Look up names and mark lines in this instance, or in the top"
    "up" [] "" Nothing leave "Go out to the instance around this one"
    "down" [] "" Nothing come_back "Go back into the instance that `up` left"
    "force" [] "SIGNAL = EXPR" Signal force "Hold a signal at a value from this row on"
    "release" [] "[SIGNAL]" Signal release "Let a forced signal go from this row on, or all"
    "set" ["deposit"] "REGISTER = EXPR" Signal set "Give a register or a word of memory a value, once"
    "undo" ["unforce"] "[NUMBER|all]" Nothing undo "Take back the last force, release or set, or another, or all"
    "wave" ["dump"] "[F.vcd|F.fst] [FROM [TO]] [NAME...]" Signal wave
        "Write or draw a waveform of some signals, instances or memories, by default up to this row"
    "save" [] "FILE" Path save "Save the state before this row, for `run --start-from`"
    "test" [] "NAME" Test switch_test "Go to the start of another test"
    "assert" [] "COND" Signal assert "Make the exit status 1 unless the condition holds"
    "source" [] "FILE" Path source "Carry out the commands in a file"
    "echo" [] "[TEXT]" Nothing echo "Print some text"
    "help" ["h", "?"] "[COMMAND]" Command help "Describe the commands, or one"
    "quit" ["q", "exit"] "" Nothing quit "Leave; Ctrl-D does too"
};

/// The command that `line` starts with, by its name, an alias or the start of its name; and its argument.
pub fn find(line: &str) -> Result<(&'static Command, &str)> {
    let end = line.find(|c: char| !c.is_alphabetic() && c != '-' && c != '?').unwrap_or(line.len());
    let (word, argument) = (&*line[..end].to_lowercase(), line[end..].trim());
    let exact = COMMANDS.iter().find(|command| command.name == word || command.aliases.contains(&word));
    let begun: Vec<&Command> = COMMANDS.iter().filter(|command| end > 0 && command.name.starts_with(word)).collect();
    match (exact, &begun[..]) {
        (Some(command), _) | (None, &[command]) => Ok((command, argument)),
        (None, []) => {
            let typed: String = line.chars().take_while(|c| !c.is_whitespace()).take(40).collect();
            let nearest = COMMANDS.iter().map(|it| (strsim::damerau_levenshtein(it.name, &typed), it.name)).min();
            let help = match nearest {
                Some((..=2, name)) if typed.len() > 3 => format!("did you mean `{name}`?"),
                _ => "`help` lists the commands".to_owned(),
            };
            Err(Error::new(format!("there is no command `{}`", printable(&typed))).help(help))
        }
        (None, _) => {
            Err(Error::new(format!("`{word}` could be any of {}", list_names(begun.iter().map(|it| it.name)))))
        }
    }
}

impl Command {
    pub(super) fn form(&self) -> String {
        format!("{} {}", self.name, self.usage).trim_end().to_owned()
    }
}

impl Session<'_> {
    fn help(&mut self, name: &str) -> Result<()> {
        if name.is_empty() {
            let mut table = Table::new(&["command", "effect"]);
            COMMANDS.iter().for_each(|command| table.add(vec![command.name.to_owned(), command.help.to_owned()]));
            self.say(table);
            self.say("`help COMMAND` gives its arguments. Tab completes, an empty line repeats a move, and Ctrl-C interrupts.");
            return Ok(());
        }
        let (command, _) = find(name)?;
        self.say(format_args!("{}\n  {}", command.form(), command.help));
        if !command.aliases.is_empty() {
            self.say(format_args!("  Also: {}", command.aliases.join(", ")));
        }
        Ok(())
    }

    fn source(&mut self, path: &str) -> Result<()> {
        self.run_script(Path::new(unquoted(path)))
    }

    fn echo(&mut self, text: &str) -> Result<()> {
        self.say(format_args!("{}\n", unquoted(text).trim_end_matches("\\n").replace("\\n", "\n")));
        Ok(())
    }

    fn quit(&mut self, _: &str) -> Result<()> {
        self.is_over = true;
        Ok(())
    }
}
