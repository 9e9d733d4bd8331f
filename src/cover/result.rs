//! What a suite reached, as plain data. Everything is summed over tests, and over the instances of a module.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, list_names};

/// A kind of coverage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    /// Lines of `always` blocks, functions and tasks
    Line,
    /// Arms of `if` and `case`
    Branch,
    /// Bits that both rose and fell
    Toggle,
    /// States of state machines
    State,
    /// Changes from one of those states to another
    Transition,
}

impl Metric {
    pub fn name(self) -> &'static str {
        ["line", "branch", "toggle", "state", "transition"][self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    #[serde(rename = "top")]
    pub design: String,
    /// What was measured.
    pub metrics: Vec<Metric>,
    /// In the order of their files and lines, as are the others.
    pub lines: Vec<Line>,
    pub branches: Vec<Branch>,
    pub signals: Vec<Signal>,
    pub machines: Vec<Machine>,
    pub sources: Vec<SourceText>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Place {
    /// Empty, on line 0, for what has no source.
    pub file: String,
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceText {
    pub file: String,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub place: Place,
    pub count: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Branch {
    /// That of its `if` or `case`.
    pub place: Place,
    /// Tells apart the decisions of one line.
    pub decision: u32,
    pub arm: u32,
    /// `then`, `else`, `default`, or the case item.
    pub label: String,
    pub count: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    pub place: Place,
    pub module: String,
    pub name: String,
    /// The bits that are counted, least significant first.
    pub bits: Vec<Bit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bit {
    /// `None` in a signal of one bit.
    pub index: Option<i64>,
    pub rises: u64,
    pub falls: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    pub place: Place,
    pub module: String,
    /// That of its state register.
    pub name: String,
    pub states: Vec<State>,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub value: u64,
    /// The name that a case item gives it, or else its value.
    pub name: String,
    /// The rows spent in it.
    pub count: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transition {
    /// Indices into the machine's states.
    pub from: usize,
    pub to: usize,
    pub count: u64,
}

/// How many things of one metric were reached.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Score {
    pub reached: usize,
    pub total: usize,
}

impl Score {
    pub fn of(is_reached: impl Iterator<Item = bool>) -> Self {
        is_reached
            .fold(Self::default(), |sum, it| Self { reached: sum.reached + usize::from(it), total: sum.total + 1 })
    }

    /// Such as `87.5%`. It is rounded down, so that only all is 100.
    pub fn percent(self) -> String {
        (self.reached * 1000).checked_div(self.total).map_or("-".to_owned(), |it| format!("{}.{}%", it / 10, it % 10))
    }

    pub fn is_under(self, percent: f64) -> bool {
        // One division rounds as reading `percent` did, so a score that is just that is never under it.
        (self.reached * 100) as f64 / (self.total as f64) < percent
    }
}

impl Bit {
    pub fn has_toggled(&self) -> bool {
        self.rises > 0 && self.falls > 0
    }
}

impl Machine {
    /// A state may be entered and left between two rows, or entered as a test ends.
    pub fn has_reached(&self, state: usize) -> bool {
        let touches = |it: &Transition| it.count > 0 && [it.from, it.to].contains(&state);
        self.states[state].count > 0 || self.transitions.iter().any(touches)
    }
}

impl Coverage {
    /// Every count: those of the lines first, then of branches, machines and signals.
    pub fn counts_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        let statements =
            self.lines.iter_mut().map(|it| &mut it.count).chain(self.branches.iter_mut().map(|it| &mut it.count));
        let machines = self.machines.iter_mut().flat_map(|Machine { states, transitions, .. }| {
            states.iter_mut().map(|it| &mut it.count).chain(transitions.iter_mut().map(|it| &mut it.count))
        });
        let bits = self.signals.iter_mut().flat_map(|signal| &mut signal.bits);
        statements.chain(machines).chain(bits.flat_map(|bit| [&mut bit.rises, &mut bit.falls]))
    }

    /// Adds the coverage of other tests of the same design.
    pub fn add(&mut self, mut other: Self) -> Result<()> {
        let [own, more] = [&mut *self, &mut other].map(|it| Vec::from_iter(it.counts_mut().map(std::mem::take)));
        let is_alike = *self == other;
        let more = more.into_iter().filter(|_| is_alike).chain(std::iter::repeat(0));
        self.counts_mut().zip(own).zip(more).for_each(|((count, own), more)| *count = own.saturating_add(more));
        is_alike.then_some(()).ok_or_else(|| Error::new("this coverage is of other sources, parameters or metrics"))
    }

    /// The score over the whole design, or in one `file`.
    pub fn score(&self, metric: Metric, file: Option<&str>) -> Score {
        let is_in = |place: &Place| file.is_none_or(|file| place.file == file);
        let machines = self.machines.iter().filter(|it| is_in(&it.place));
        match metric {
            Metric::Line => Score::of(self.lines.iter().filter(|it| is_in(&it.place)).map(|it| it.count > 0)),
            Metric::Branch => Score::of(self.branches.iter().filter(|it| is_in(&it.place)).map(|it| it.count > 0)),
            Metric::Toggle => Score::of(
                self.signals.iter().filter(|it| is_in(&it.place)).flat_map(|it| &it.bits).map(Bit::has_toggled),
            ),
            Metric::State => Score::of(machines.flat_map(|it| (0..it.states.len()).map(|state| it.has_reached(state)))),
            Metric::Transition => Score::of(machines.flat_map(|it| &it.transitions).map(|it| it.count > 0)),
        }
    }

    /// The files in which anything is counted, in order.
    pub fn files(&self) -> Vec<&str> {
        let statements = self.lines.iter().map(|it| &it.place).chain(self.branches.iter().map(|it| &it.place));
        let places =
            statements.chain(self.signals.iter().map(|it| &it.place)).chain(self.machines.iter().map(|it| &it.place));
        std::collections::BTreeSet::from_iter(places.map(|place| place.file.as_str())).into_iter().collect()
    }

    /// The index of the line `FILE:LINE`, where `FILE` may be the end of a file's path.
    pub fn find_line(&self, place: &str) -> Result<usize> {
        let parts = place.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse::<u32>().ok()?)));
        let (name, number) = parts.ok_or_else(|| Error::new(format!("`{place}` is not FILE:LINE")))?;
        let (files, real) = (self.files(), |file: &str| Path::new(file).canonicalize().ok());
        let same = files.iter().find(|&&file| file == name || real(name).is_some_and(|it| Some(it) == real(file)));
        let ending: Vec<&str> = files.iter().copied().filter(|file| Path::new(file).ends_with(name)).collect();
        let file = match (same, &ending[..]) {
            (Some(&file), _) | (None, &[file]) => file,
            (None, []) => return Err(Error::new(format!("nothing is counted in a file `{name}`")).suggest(name, files)),
            (None, _) => return Err(Error::new(format!("`{name}` could be any of {}", list_names(ending)))),
        };
        let lines = self.lines.iter().enumerate().filter(|(_, line)| line.place.file == file);
        match lines.min_by_key(|(_, line)| line.place.line.abs_diff(number)) {
            Some((index, line)) if line.place.line == number => Ok(index),
            nearest => {
                let error = Error::new(format!("no statement of a process starts on line {number} of {file}"));
                Err(nearest
                    .into_iter()
                    .fold(error, |error, (_, it)| error.help(format!("the nearest is on line {}", it.place.line))))
            }
        }
    }

    pub fn text_of(&self, file: &str) -> Option<&str> {
        self.sources.iter().find(|source| source.file == file).map(|source| source.text.as_str())
    }
}

/// The lines of a source text, which end as the Verilog reader has them end.
pub fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_score_is_not_under_its_own_percentage() {
        for reached in 1..=1000 {
            let percent = format!("{}.{}", reached / 10, reached % 10).parse().unwrap();
            assert!(!Score { reached: 3 * reached, total: 3000 }.is_under(percent), "{percent}");
            assert!(Score { reached: 3 * reached - 1, total: 3000 }.is_under(percent), "{percent}");
        }
    }
}
