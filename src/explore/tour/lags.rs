//! Finds a maximal peripheral retiming: how far each node must run ahead so that the fewest latches stay inside.
//!
//! This is Leiserson and Saxe's minimum-area retiming, with latches shared among a node's readers, except that each
//! input and output has a lag of its own. A latch that reaches one of them therefore costs nothing. The constraints
//! are all differences, so raising the best set of lags by one, for as long as that helps, ends at the optimum. Each
//! such set is a minimum cut.

use emu_model::Node;

use crate::explore::{Stop, System};
use crate::flow::{Network, UNCUT};

/// The latch that gives the value of a node as it was `age` steps ago.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub node: usize,
    pub age: i32,
}

pub struct Lags {
    /// In step `t`, each node computes what it did in row `t + lag`, but for an offset that all share.
    pub of: Vec<i32>,
    /// False if time ran out before the optimum.
    pub is_least: bool,
}

/// The nodes that `node` reads, less the constant, each with the latches between.
pub fn reads(system: &System, node: usize) -> impl Iterator<Item = (usize, i32)> {
    let (lits, latches) = match &system.logic.nodes()[node] {
        Node::Flop(flop) => (std::slice::from_ref(&system.flops[*flop as usize].next), 1),
        gate => (gate.fanins(), 0),
    };
    lits.iter().filter(|lit| lit.as_constant().is_none()).map(move |lit| (lit.node().index(), latches))
}

/// The nodes that `roots` and the constraint depend on in any number of rows, in order, less the constant.
pub fn cone(system: &System, roots: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut is_met = vec![false; system.logic.nodes().len()];
    let mut pending: Vec<usize> = roots.chain([system.allowed.node().index()]).collect();
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut is_met[node], true) {
            pending.extend(reads(system, node).map(|(read, _)| read));
        }
    }
    (1..is_met.len()).filter(|&node| is_met[node]).collect()
}

impl Lags {
    /// The best lags for `nodes`. The flops `pinned` stay as they are, and in step with one another.
    pub fn solve(system: &System, nodes: &[usize], pinned: &[usize], stop: &Stop) -> Self {
        let count = system.logic.nodes().len();
        let mut program = Program { values: vec![0; count], costs: vec![0; count], bounds: Vec::new() };
        let mut readers = vec![Vec::new(); count];
        for &node in nodes {
            for (read, latches) in reads(system, node) {
                program.bounds.push((node, read, latches));
                readers[read].push((node, latches));
            }
        }
        for (node, readers) in readers.iter().enumerate().filter(|(_, readers)| !readers.is_empty()) {
            let latest = program.latest_of(readers);
            program.costs[node] += 1;
            program.costs[latest] -= 1;
        }
        let ends = pinned.iter().flat_map(|&flop| [system.flops[flop].now, system.flops[flop].next]);
        for pair in Vec::from_iter(ends.map(|lit| lit.node().index())).windows(2) {
            program.bounds.extend([(pair[0], pair[1], 0), (pair[1], pair[0], 0)]);
        }
        let is_least = std::iter::from_fn(|| program.improve(stop)).any(|has_gained| !has_gained);
        program.values.truncate(count);
        Self { of: program.values, is_least }
    }

    /// How many rows the first node to compute a value is ahead of the last.
    pub fn span(&self) -> usize {
        self.of.iter().max().zip(self.of.iter().min()).map_or(0, |(most, least)| (most - least) as usize)
    }

    /// What `node` reads, once it is retimed. An age of 0 is the read node itself.
    pub fn reads<'a>(&'a self, system: &'a System, node: usize) -> impl Iterator<Item = Place> + 'a {
        reads(system, node)
            .map(move |(read, latches)| Place { node: read, age: latches + self.of[read] - self.of[node] })
    }

    /// The latches that `nodes` need.
    pub fn latches(&self, system: &System, nodes: &[usize], also: &[Place]) -> Vec<Place> {
        let mut oldest = vec![0; self.of.len()];
        for place in nodes.iter().flat_map(|&node| self.reads(system, node)).chain(also.iter().copied()) {
            oldest[place.node] = place.age.max(oldest[place.node]);
        }
        nodes.iter().flat_map(|&node| (1..=oldest[node]).map(move |age| Place { node, age })).collect()
    }
}

/// Minimises the sum of each value times its cost.
struct Program {
    values: Vec<i32>,
    costs: Vec<i64>,
    /// `(a, b, most)` says that value `a` is at most `most` above value `b`.
    bounds: Vec<(usize, usize, i32)>,
}

impl Program {
    /// A variable that follows whichever of a node's `readers` needs its oldest value.
    fn latest_of(&mut self, readers: &[(usize, i32)]) -> usize {
        if let [(only, _)] = readers {
            return *only;
        }
        let latest = self.values.len();
        self.values.push(readers.iter().map(|&(_, latches)| -latches).min().unwrap_or(0));
        self.costs.push(0);
        self.bounds.extend(readers.iter().map(|&(reader, latches)| (latest, reader, -latches)));
        latest
    }

    /// Raises by one the smallest set of values that gains the most, and says whether any does gain, unless time is up.
    fn improve(&mut self, stop: &Stop) -> Option<bool> {
        let (source, sink) = (self.values.len(), self.values.len() + 1);
        let mut network = Network::new(sink + 1);
        for (variable, &cost) in self.costs.iter().enumerate().filter(|&(_, &cost)| cost != 0) {
            let (from, to) = if cost < 0 { (source, variable) } else { (variable, sink) };
            network.add(from, to, cost.unsigned_abs());
        }
        let tight = self.bounds.iter().filter(|&&(a, b, most)| self.values[a] - self.values[b] == most);
        tight.for_each(|&(a, b, _)| network.add(a, b, UNCUT));
        let raised = network.source_side_unless(source, sink, || stop.is_due())?;
        self.values.iter_mut().zip(&raised).for_each(|(value, &raised)| *value += i32::from(raised));
        Some(raised[..source].contains(&true))
    }
}
