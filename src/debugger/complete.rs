//! What Tab offers at the prompt.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::lines;
use super::session::{Argument, COMMANDS, Session, TOPICS, find};
use crate::expression::Names;
use crate::suite::printable;

pub struct Completion<'a> {
    names: Rc<Names<'a>>,
    tests: Vec<String>,
    /// The session's.
    pub scope: String,
}

impl<'a> Completion<'a> {
    pub fn new(session: &Session<'a>) -> Self {
        Self { names: session.names(), tests: session.test_names(), scope: String::new() }
    }

    /// The names that start with `word`, each up to its next dot.
    fn paths(&self, word: &str) -> BTreeSet<String> {
        let mut found = BTreeSet::new();
        for reading in self.names.readings(&self.scope, word) {
            for rest in self.names.starting(&reading).map(|(path, _)| &path[reading.len()..]) {
                found.insert(format!("{word}{}", rest.split_inclusive('.').next().unwrap_or_default()));
            }
            if let Some((whole, begun)) = reading.rsplit_once('.').filter(|(whole, _)| self.names.get(whole).is_some())
            {
                let rests = self.names.members(whole).filter_map(|member| member.strip_prefix(begun));
                found.extend(rests.map(|rest| format!("{word}{rest}")));
            }
        }
        found
    }

    /// Where the word that ends `line` starts, and what it could be.
    fn offers(&self, line: &str, argument: Argument) -> (usize, BTreeSet<String>) {
        let start_after = |is_outside: &dyn Fn(char) -> bool| line.trim_end_matches(|c| !is_outside(c)).len();
        let has_word =
            |word: &str| line.split_whitespace().rev().skip(usize::from(!line.ends_with(' '))).any(|it| it == word);
        let argument = match argument {
            Argument::Line if has_word("if") => Argument::Signal,
            Argument::Line if has_word("in") => Argument::Instance,
            other => other,
        };
        let mut start = start_after(&char::is_whitespace);
        if argument == Argument::Signal {
            start = start_after(&|c| !c.is_alphanumeric() && !"_$@.[]".contains(c));
            // An open bracket starts an index, unless it is part of a name.
            let index = line[start..].rfind('[').filter(|_| self.paths(&line[start..]).is_empty());
            start += index.map_or(0, |bracket| bracket + 1);
        }
        let word = &line[start..];
        let all: BTreeSet<String> = match argument {
            Argument::Signal => self.paths(word),
            Argument::Instance => {
                self.paths(word).iter().filter_map(|path| Some(path.strip_suffix('.')?.to_owned())).collect()
            }
            Argument::Line => {
                let spell = |file: &str| {
                    format!(
                        "{}:",
                        if file.starts_with(word) && !word.is_empty() {
                            file
                        } else {
                            file.rsplit('/').next().unwrap_or(file)
                        }
                    )
                };
                lines::files(self.names.netlist).map(|(_, file)| spell(file)).collect()
            }
            Argument::Command => COMMANDS.iter().map(|command| format!("{} ", command.name)).collect(),
            Argument::Topic => TOPICS.map(str::to_owned).into(),
            Argument::Test => self.tests.iter().cloned().collect(),
            Argument::Nothing | Argument::Count | Argument::Path => BTreeSet::new(),
        };
        (start, all.iter().filter(|offer| offer.starts_with(word)).map(|offer| printable(offer)).collect())
    }
}

impl Completer for Completion<'_> {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        let argument = match typed.trim_start() {
            begun if begun.contains(' ') => find(begun).map_or(Argument::Nothing, |(command, _)| command.argument),
            _ => Argument::Command,
        };
        if argument == Argument::Path {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        let (start, offers) = self.offers(typed, argument);
        Ok((start, offers.into_iter().map(|offer| Pair { display: offer.clone(), replacement: offer }).collect()))
    }
}

impl Hinter for Completion<'_> {
    type Hint = String;
}

impl Highlighter for Completion<'_> {}

impl Validator for Completion<'_> {}

impl Helper for Completion<'_> {}
