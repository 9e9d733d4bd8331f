//! The names of a design, and the places in which a name that a user gives is sought.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Expression;
use crate::error::{Error, Result, list_names};
use crate::netlist::{Declaration, Meaning, MemoryId, NetId, Netlist, Origin, Signal};
use crate::suite::{TWIN, printable};

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Named<'a> {
    Signal(&'a Signal),
    Memory(MemoryId),
}

/// Every name of a design, each with the instances that lead to it from the top, as in `cpu.alu.sum`.
///
/// A **scope** is such a path to an instance or a block, and is empty for the top.
pub struct Names<'a> {
    pub netlist: &'a Netlist,
    all: BTreeMap<String, Named<'a>>,
    /// By their names from the top. A member may also be an array.
    declarations: BTreeMap<String, Vec<&'a Declaration>>,
    /// The names from the top of each enum's items, in all instances.
    items: FxHashMap<u32, Vec<String>>,
}

/// `name` within `scope`.
pub fn within(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { format!("{scope}.{name}") }
}

/// Whether `scope` is that of the design of `--against`, or within it; or whether a name from the top is.
pub(super) fn is_twin(scope: &str) -> bool {
    scope.starts_with(TWIN) || Some(scope) == TWIN.strip_suffix('.')
}

pub(super) fn ambiguous(name: &str, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Error {
    Error::new(printable(&format!("`{name}` could be any of {}", list_names(paths)))).help("give more of its path")
}

impl<'a> Names<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let signals = netlist.signals.iter().filter(|signal| !signal.bits.is_empty());
        let signals = signals.map(|signal| (netlist.path(signal.origin.scope, &signal.name), Named::Signal(signal)));
        let memories = netlist.memories.keys().map(|id| (netlist.memory_name(id), Named::Memory(id)));
        let (mut declarations, mut items) = <(BTreeMap<_, Vec<_>>, FxHashMap<_, Vec<_>>)>::default();
        for declaration in &netlist.probes.declarations {
            let path = netlist.path(declaration.scope, &declaration.name);
            if let Meaning::Item(number) = declaration.meaning {
                items.entry(number).or_default().push(path.clone());
            }
            declarations.entry(path).or_default().push(declaration);
        }
        Self { netlist, all: signals.chain(memories).collect(), declarations, items }
    }

    /// Reads what an option names. There, a name that is no identifier, such as `u1/n$3`, needs no escaping.
    pub fn parse(&self, text: &str) -> Result<Expression> {
        let is_known = |name: &str| {
            let name = name.strip_prefix(TWIN).or(self.after_top(name)).unwrap_or(name);
            self.all.keys().filter_map(|path| path.strip_suffix(name)).any(|it| it.is_empty() || it.ends_with('.'))
        };
        match text.rfind('[').map(|bracket| text.split_at(bracket)) {
            _ if is_known(text) => Expression::named(text),
            Some((name, select)) if is_known(name) => Expression::parse(&format!("\\{name} {select}")),
            _ => Expression::parse(text),
        }
    }

    pub(super) fn items(&self, number: u32) -> &[String] {
        self.items.get(&number).map_or(&[], Vec::as_slice)
    }

    pub(super) fn meanings(&self, path: &str) -> impl Iterator<Item = &'a Meaning> {
        self.declarations.get(path).into_iter().flatten().map(|it| &it.meaning)
    }

    /// The names of the members of what has this `path`.
    pub fn members<'s>(&'s self, path: &str) -> impl Iterator<Item = &'s str> {
        let prefix = format!("{path}.");
        let inner = self.declarations.range(prefix.clone()..).map_while(move |(name, _)| name.strip_prefix(&prefix));
        inner.filter(|name| !name.contains(['.', '[']))
    }

    /// Whether what has this `path` has elements or members.
    pub(super) fn has_parts(&self, path: &str) -> bool {
        self.declarations.contains_key(path) || self.members(path).next().is_some()
    }

    /// The value of the constant that has this `path`.
    pub(super) fn constant(&self, path: &str) -> Option<Signal> {
        self.meanings(path).find_map(|meaning| {
            let Meaning::Constant { bits, is_signed } = meaning else { return None };
            let signal = Signal::new("", bits.iter().copied().map(NetId::constant).collect(), Origin::default());
            (!bits.is_empty()).then_some(Signal { is_signed: *is_signed, ..signal })
        })
    }

    /// Whether `path`, a reading of `name`, is in an instance around that of `scope`. Its constants are not seen there.
    pub(super) fn is_outside(&self, scope: &str, name: &str, path: &str) -> bool {
        let scopes = self.netlist.scopes.values().filter_map(|it| Some(self.netlist.path(it.parent?, &it.name)));
        let mut entered = scopes.filter(|instance| within(scope, "").starts_with(&within(instance, "")));
        !name.contains(['.', ':']) && entered.any(|instance| instance.len() + name.len() >= path.len())
    }

    /// The full name of the constant `name` of a package, if all that have one agree on it.
    pub(super) fn in_package(&self, scope: &str, name: &str) -> Result<Option<&str>> {
        let (of_twin, end) = self.side(scope, name);
        let (tail, paths) = (format!("::{end}"), self.declarations.keys().map(String::as_str));
        let paths: Vec<&str> = paths.filter(|path| path.ends_with(&tail) && is_twin(path) == of_twin).collect();
        match paths[..] {
            [first, ..] if paths.iter().any(|other| self.constant(other) != self.constant(first)) => {
                Err(ambiguous(name, paths))
            }
            _ => Ok(paths.first().copied()),
        }
    }

    fn after_top<'n>(&self, name: &'n str) -> Option<&'n str> {
        name.strip_prefix(self.netlist.name())?.strip_prefix('.')
    }

    /// Whether `name`, in `scope`, is sought in the design of `--against`; and the rest of it, if its start says which.
    fn side<'n>(&self, scope: &str, name: &'n str) -> (bool, &'n str) {
        match (name.strip_prefix(TWIN), self.after_top(name)) {
            (Some(end), _) => (true, end),
            (_, Some(end)) if is_twin(scope) => (false, end),
            _ => (is_twin(scope), name),
        }
    }

    /// The scopes in which a path may end with `name`, and where in `name` that end starts.
    pub(super) fn homes(&self, scope: &str, name: &str) -> (BTreeSet<&str>, usize) {
        let (of_twin, end) = self.side(scope, name);
        let first = format!(".{}", end.split(['.', '[']).next().unwrap_or_default());
        let mut homes = BTreeSet::new();
        for path in self.all.keys().chain(self.declarations.keys()).filter(|path| is_twin(path) == of_twin) {
            homes.extend(path.match_indices(&first).map(|(at, _)| &path[..at]));
        }
        (homes, name.len() - end.len())
    }

    /// The names that start with `prefix`, in order.
    pub fn starting<'s>(&'s self, prefix: &str) -> impl Iterator<Item = (&'s str, Named<'a>)> + use<'s, 'a> {
        let (later, prefix) =
            (self.all.range::<str, _>((Bound::Included(prefix), Bound::Unbounded)), prefix.to_owned());
        later.map(|(name, &named)| (name.as_str(), named)).take_while(move |(name, _)| name.starts_with(&prefix))
    }

    /// What `name` may stand for in `scope`, the nearest first: a name there, in each scope around it,
    /// or one that starts with the top module's.
    pub fn readings(&self, scope: &str, name: &str) -> Vec<String> {
        let outer = scope.rmatch_indices('.').map(|(end, _)| &scope[..end]);
        // The design of `--against` is not within the other.
        let sees_top = !scope.is_empty() && (!is_twin(scope) || is_twin(name));
        let scopes = std::iter::once(scope).chain(outer).chain(sees_top.then_some(""));
        scopes.map(|scope| within(scope, name)).chain(self.after_top(name).map(str::to_owned)).collect()
    }

    /// What has just this name, from the top.
    pub fn get(&self, path: &str) -> Option<Named<'a>> {
        self.all.get(path).copied()
    }

    fn is_scope(&self, path: &str) -> bool {
        self.starting(&format!("{path}.")).next().is_some()
    }

    /// The scope that `name` stands for in `scope`, by Verilog's rules.
    pub fn near_scope(&self, scope: &str, name: &str) -> Option<String> {
        let found = self.readings(scope, name).into_iter().find(|path| self.is_scope(path));
        found.or_else(|| (name == self.netlist.name()).then(String::new))
    }

    /// That, or else the only one whose path ends so.
    pub fn scope(&self, scope: &str, name: &str) -> Result<String> {
        if let Some(found) = self.near_scope(scope, name) {
            return Ok(found);
        }
        let (homes, start) = self.homes(scope, name);
        let paths = homes.into_iter().map(|home| within(home, &name[start..])).filter(|path| self.is_scope(path));
        match &Vec::from_iter(paths)[..] {
            [] => {
                let inner = self.all.keys().filter_map(|name| Some(name.rsplit_once('.')?.0));
                let scopes = BTreeSet::from_iter(inner.chain([self.netlist.name()]));
                let error = Error::new(format!("there is no instance `{}`", printable(name)));
                Err(error.suggest(name, with_last_parts(scopes, name)))
            }
            [only] => Ok(only.clone()),
            all => Err(ambiguous(name, all)),
        }
    }

    /// Says that `name` stands for nothing in `scope`.
    pub(super) fn unknown(&self, scope: &str, name: &str) -> Error {
        let place = if scope.is_empty() { self.netlist.name() } else { scope };
        let error = Error::new(printable(&format!("`{place}` has no signal `{name}`")));
        if self.scope(scope, name).is_ok() {
            return error.help("that is an instance: name a signal in it");
        }
        if let Some((outer, last)) = name.rsplit_once('.') {
            if let Ok(instance) = self.scope(scope, outer) {
                return self.unknown(&instance, last);
            }
            if self.all.keys().any(|path| path == outer || path.ends_with(&format!(".{outer}"))) {
                return error.help(format!("`{}` has no members that are known: select its bits", printable(outer)));
            }
        }
        let own = within(scope, "");
        if self.has_parts(&format!("{own}{name}")) {
            return error.help("it is declared, but nothing reads it, so it is not kept");
        }
        let constants = self.declarations.keys().filter(|path| self.constant(path).is_some());
        let paths = self.all.keys().chain(constants).filter_map(|path| path.strip_prefix(&own));
        error.suggest(name, with_last_parts(paths, name))
    }
}

/// `paths`, and then their ends that have as many parts as `name`: a slip may be near to either.
fn with_last_parts<'p>(paths: impl IntoIterator<Item = &'p str>, name: &str) -> IndexSet<&'p str> {
    let (paths, dots) = (Vec::from_iter(paths), name.matches('.').count());
    let ends = paths.iter().filter_map(|path| Some(&path[path.rmatch_indices('.').nth(dots)?.0 + 1..]));
    paths.iter().copied().chain(ends.filter(|end| *end != name)).collect()
}
