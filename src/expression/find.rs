//! The one rule by which every command finds what a path names: Verilog's scoping; then the constants of packages;
//! and then the only thing whose path ends so.

use super::bind::Binder;
use super::names::ambiguous;
use super::select::Part;
use super::{Named, Names, within};
use crate::error::{Error, Result};
use crate::netlist::Signal;

/// What the first parts of a path name.
pub(super) enum Found<'a> {
    One(Named<'a>),
    /// An array whose words are signals of their own, each with its address.
    Array(Vec<(i64, &'a Signal)>),
    Constant(Signal),
}

/// A full name, what has it, and how many parts of the path spell it.
type Match<'a> = (String, Found<'a>, usize);

/// A path that is being sought.
struct Search<'a> {
    names: &'a Names<'a>,
    scope: &'a str,
    /// What its first part spells, its first two, and so on while indices are constant.
    spellings: Vec<String>,
    /// How many parts there are up to its last name.
    named: usize,
}

impl<'a> Binder<'a> {
    /// The full name that the most parts spell, what has it, and the parts that are left.
    pub(super) fn find<'p, 'n>(&self, parts: &'p [Part<'n>]) -> Result<(String, Found<'a>, &'p [Part<'n>])> {
        let spelled: Vec<String> = parts.iter().map_while(Part::spelled).collect();
        let spellings = (1..=spelled.len()).map(|used| spelled[..used].concat().split_off(1)).collect();
        let named = parts.iter().rposition(|part| matches!(part, Part::Name(_))).unwrap_or(0) + 1;
        let search = Search { names: self.names, scope: self.scope, spellings, named };
        let (name, found, used) = search.nearby().map_or_else(|| search.elsewhere(), Ok)?;
        Ok((name, found, &parts[used..]))
    }
}

impl<'a> Search<'a> {
    /// Each spelling and how many parts it uses, the longest first.
    fn longest_first(&self) -> impl Iterator<Item = (&str, usize)> {
        self.spellings.iter().enumerate().rev().map(|(index, spelling)| (spelling.as_str(), index + 1))
    }

    /// The nearest scope wins, and within it the longest name.
    fn nearby(&self) -> Option<Match<'a>> {
        let readings = |(written, used)| {
            let readings = self.names.readings(self.scope, written).into_iter().enumerate();
            readings.map(move |(distance, path)| (distance, path, written, used))
        };
        let mut tried: Vec<_> = self.longest_first().flat_map(readings).collect();
        tried.sort_by_key(|&(distance, ..)| distance);
        tried.into_iter().find_map(|(_, path, written, used)| {
            self.at(path, used, |path| !self.names.is_outside(self.scope, written, path))
        })
    }

    fn elsewhere(&self) -> Result<Match<'a>> {
        let (names, name) = (self.names, self.spellings.get(self.named - 1));
        if let Some(name) = name
            && let Some(path) = names.in_package(self.scope, name)?
            && let Some(value) = names.constant(path)
        {
            return Ok((path.to_owned(), Found::Constant(value), self.named));
        }
        let ((homes, start), own) =
            (names.homes(self.scope, &self.spellings[self.spellings.len() - 1]), within(self.scope, ""));
        let at_home = |home: &str| {
            // The constants of the instances around this one stay hidden.
            let is_seen = |_: &str| start > 0 || !own.starts_with(&within(home, ""));
            self.longest_first().find_map(|(written, used)| self.at(within(home, written.get(start..)?), used, is_seen))
        };
        let mut all: Vec<Match> = homes.into_iter().filter_map(at_home).collect();
        all.dedup_by(|a, b| matches!((&a.1, &b.1), (Found::Constant(a), Found::Constant(b)) if a == b));
        match (&all[..], name) {
            ([], Some(name)) => Err(names.unknown(self.scope, name)),
            ([], None) => Err(Error::new("an index within the name of an instance must be one constant")),
            ([_], _) => Ok(all.remove(0)),
            ([(.., used), ..], _) => Err(ambiguous(&self.spellings[used - 1], all.iter().map(|(path, ..)| path))),
        }
    }

    /// What has just this `path`, which `used` parts spell, if the others can follow it.
    fn at(&self, path: String, used: usize, sees_constant: impl Fn(&str) -> bool) -> Option<Match<'a>> {
        let constant = || self.names.constant(&path).filter(|_| sees_constant(&path)).map(Found::Constant);
        let found = match self.names.get(&path) {
            Some(found) if used >= self.named || self.names.has_parts(&path) => Found::One(found),
            _ if used >= self.named => self.array(&path).or_else(constant)?,
            _ => return None,
        };
        Some((path, found, used))
    }

    fn array(&self, name: &str) -> Option<Found<'a>> {
        let word = |(path, named): (&str, Named<'a>)| match named {
            Named::Signal(signal) => Some((path[name.len() + 1..].strip_suffix(']')?.parse().ok()?, signal)),
            Named::Memory(_) => None,
        };
        let mut words: Vec<(i64, &Signal)> = self.names.starting(&format!("{name}[")).filter_map(word).collect();
        words.sort_by_key(|&(address, _)| address);
        (!words.is_empty()).then_some(Found::Array(words))
    }
}
