//! The test model: a design with its latches moved and the peripheral ones gone, and the way from its steps to rows.
//!
//! No initial values are computed for latches that have moved. Each holds some signal of the design as it is in
//! some early row, so the model starts in whichever state the first rows of a test leave.

use emu_model::{Lit, Node, NodeId};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::lags::{self, Lags, Place};
use crate::explore::{Row, State, Stop, System, Unrolling};

/// The values of the control latches, the first in the lowest bit.
pub type Key = u128;

/// The effort of one question to the SAT solver.
pub const CONFLICTS: u64 = 20_000;

/// In step `t`, a latch holds what the design's `signal` is in row `t + row`.
#[derive(Clone, Copy)]
pub struct Latch {
    pub signal: Lit,
    pub row: usize,
    pub place: Place,
}

pub struct Retimed {
    /// Its inputs are the design's.
    pub system: System,
    pub latches: Vec<Latch>,
    /// How many of the latches, from the first on, are the control's.
    pub control: usize,
    /// Step `t` drives each input that the model reads in row `t + delay`.
    pub delays: Vec<Option<usize>>,
    /// How many rows the model's constraint leaves to the start.
    pub constrained_from: usize,
    /// How many rows after its step a state has shown itself at every output.
    pub depth: usize,
    /// About the memory that a row of a test takes, with its copies and its outputs.
    pub row_bytes: usize,
}

/// The flop that loads each node, and whether all that do start with the same value of it.
fn holders(design: &System) -> FxHashMap<usize, (usize, bool)> {
    let first_value = |flop: usize| design.flops[flop].init ^ design.flops[flop].next.is_inverted();
    let mut holders = FxHashMap::default();
    for (number, flop) in design.flops.iter().enumerate() {
        let (first, agree) = holders.entry(flop.next.node().index()).or_insert((number, true));
        *agree &= first_value(*first) == first_value(number);
    }
    holders
}

/// Where a flop of `design` is, if it stays.
pub fn place_of(design: &System, flop: usize) -> Place {
    Place { node: design.flops[flop].next.node().index(), age: 1 }
}

/// Whether a retimed model has a latch for each of `flops`. It has none after a constant, and one for all that load a node.
pub fn have_own_places(design: &System, flops: &[usize]) -> bool {
    let holders = holders(design);
    flops.iter().all(|&flop| {
        design.flops[flop].next.as_constant().is_none() && holders[&place_of(design, flop).node] == (flop, true)
    })
}

fn row_bytes(design: &System) -> usize {
    4 * (design.inputs + 2 * size_of::<Row>())
}

impl Retimed {
    /// The part of `design` that the latches `control` depend on.
    pub fn new(design: &System, lags: &Lags, control: &[Place]) -> Self {
        let mut nodes = lags::cone(design, control.iter().map(|place| place.node));
        let places: IndexSet<Place> = control.iter().copied().chain(lags.latches(design, &nodes, control)).collect();
        let (holders, time) = (holders(design), |place: &Place| lags.of[place.node] - place.age);

        // A flop's initial value can stand for the row before the first, unless the flop is gone or has a rival.
        let has_earlier = |node: usize| holders.get(&node).is_some_and(|&(_, agree)| agree);
        let of_latches = places.iter().map(|place| time(place) + i32::from(has_earlier(place.node)));
        let loads_constant = |node: usize| {
            matches!(design.logic.nodes()[node], Node::Flop(_)) && lags::reads(design, node).next().is_none()
        };
        let of_nodes = nodes.iter().map(|&node| lags.of[node] - i32::from(loads_constant(node)));
        let first_row = of_latches.chain(of_nodes).min().unwrap_or(0);
        let row = |lag: i32| (lag - first_row).max(0) as usize;

        let holder = |node: usize| holders.get(&node).map(|&(flop, _)| &design.flops[flop]);
        let latch = |&place: &Place| match holder(place.node) {
            Some(flop) => Latch { signal: flop.now, row: row(time(&place) + 1), place },
            None => Latch { signal: NodeId::new(place.node).lit(), row: row(time(&place)), place },
        };
        let is_inverted = |node: usize| holder(node).is_some_and(|flop| flop.next.is_inverted());

        let (mut system, mut delays) = (System::new(design.inputs), vec![None; design.inputs]);
        places.iter().for_each(|_| _ = system.add_flop("", false));
        let mut copies = vec![Lit::FALSE; lags.of.len()];
        let value = |system: &System, copies: &[Lit], place: Place| match places.get_index_of(&place) {
            Some(latch) => system.flops[latch].now ^ is_inverted(place.node),
            None => copies[place.node],
        };
        // What a node reads without a latch has a smaller lag, or the same lag and a smaller number.
        nodes.sort_by_key(|&node| lags.of[node]);
        for &node in &nodes {
            let read = |lit: Lit, latches: i32| {
                let read = lit.node().index();
                let place = Place { node: read, age: latches + lags.of[read] - lags.of[node] };
                value(&system, &copies, place) ^ lit.is_inverted()
            };
            copies[node] = match design.logic.nodes()[node] {
                Node::Flop(flop) => read(design.flops[flop as usize].next, 1),
                Node::Input(bit) => {
                    delays[bit as usize] = Some(row(lags.of[node]));
                    system.logic.add(Node::Input(bit))
                }
                gate => {
                    let gate = gate.map_fanins(|lit| read(lit, 0));
                    system.logic.add(gate)
                }
            };
        }
        for (latch, &Place { node, age }) in places.iter().enumerate() {
            system.flops[latch].next = value(&system, &copies, Place { node, age: age - 1 }) ^ is_inverted(node);
        }
        let constraint = design.allowed.node().index();
        system.allowed = copies[constraint] ^ design.allowed.is_inverted();
        Self {
            system,
            latches: places.iter().map(latch).collect(),
            control: control.len(),
            delays,
            constrained_from: row(lags.of[constraint]),
            depth: lags.of.iter().map(|&lag| row(lag)).max().unwrap_or(0),
            row_bytes: row_bytes(design),
        }
    }

    /// The part of `design` that its flops `control` depend on, with no latch moved, so that a step is a row.
    pub fn unmoved(design: &System, control: &[usize], depth: usize) -> Self {
        let mut nodes = vec![Node::False; design.logic.nodes().len()];
        let (mut flops, mut delays) =
            (IndexSet::<usize>::from_iter(control.iter().copied()), vec![None; design.inputs]);
        for node in lags::cone(design, control.iter().map(|&flop| design.flops[flop].now.node().index())) {
            nodes[node] = design.logic.nodes()[node];
            match nodes[node] {
                Node::Flop(flop) => nodes[node] = Node::Flop(flops.insert_full(flop as usize).0 as u32),
                Node::Input(bit) => delays[bit as usize] = Some(0),
                _ => {}
            }
        }
        let mut system = System::new(design.inputs);
        flops.iter().for_each(|_| _ = system.add_flop("", false));
        let copy = system.copy_in(nodes.into_iter(), |_| None);
        system.flops.iter_mut().zip(&flops).for_each(|(own, &flop)| own.next = copy(design.flops[flop].next));
        system.allowed = copy(design.allowed);
        let latch = |&flop: &usize| Latch { signal: design.flops[flop].now, row: 0, place: place_of(design, flop) };
        let latches = flops.iter().map(latch).collect();
        Self {
            system,
            latches,
            control: control.len(),
            delays,
            constrained_from: 0,
            depth,
            row_bytes: row_bytes(design),
        }
    }

    /// The flops of `design` that the control's latches stand for, if they all stand for one.
    pub fn control_flops(&self, design: &System) -> Option<Vec<usize>> {
        let flop =
            |latch: &Latch| if let Node::Flop(flop) = design.node(latch.signal) { Some(flop as usize) } else { None };
        let flops: IndexSet<usize> = self.latches[..self.control].iter().map(flop).collect::<Option<_>>()?;
        (flops.len() == self.control).then(|| Vec::from_iter(flops))
    }

    /// Whether the control is all of its state, so that nothing else decides where an input leads.
    pub fn is_closed(&self) -> bool {
        self.control == self.latches.len()
    }

    pub fn key(&self, state: &[bool]) -> Key {
        key_of(state[..self.control].iter().copied())
    }

    /// The values of the control latches before and after a step of `unrolling`, which is of this model.
    pub fn ends(&self, unrolling: &mut Unrolling, step: usize) -> [Vec<Lit>; 2] {
        let control = &self.system.flops[..self.control];
        [step, step + 1].map(|step| control.iter().map(|flop| unrolling.at(step, flop.now)).collect())
    }

    /// The state that `step` leads to from `state`, if the constraint allows it.
    pub fn after(&self, state: &[bool], step: &[bool]) -> Option<State> {
        let values = self.system.evaluate(state, step);
        values.of(self.system.allowed).then(|| self.system.next_state(&values))
    }

    /// A step from `state` that the constraint allows, to the control state `to` if one is given.
    pub fn step_from(&self, state: &State, to: Option<Key>, stop: &Stop) -> Option<Row> {
        let mut unrolling = Unrolling::new(&self.system, Some(state), stop);
        let mut goals = vec![unrolling.at(0, self.system.allowed)];
        if let Some(to) = to {
            let [_, next] = self.ends(&mut unrolling, 0);
            goals.extend(spelling(&next, to));
        }
        unrolling.solve(&goals, CONFLICTS)?.then(|| unrolling.rows(1).remove(0))
    }

    /// The design's rows for `steps` after `start`. Inputs that the model does not read are random.
    pub fn rows(&self, start: &Start, steps: &[Row], random: &mut fastrand::Rng) -> Vec<Row> {
        let mut value = |row: usize, bit: usize| match self.delays[bit].map(|delay| row.checked_sub(delay)) {
            Some(Some(step)) => steps[step][bit],
            Some(None) => start.rows[row][bit],
            None => random.bool(),
        };
        (0..steps.len()).map(|row| (0..self.system.inputs).map(|bit| value(row, bit)).collect()).collect()
    }
}

pub fn key_of(bits: impl DoubleEndedIterator<Item = bool>) -> Key {
    bits.rev().fold(0, |key, bit| key << 1 | Key::from(bit))
}

/// Literals that are all 1 where `bits` have the value `key`.
pub fn spelling(bits: &[Lit], key: Key) -> Vec<Lit> {
    bits.iter().enumerate().map(|(position, &bit)| bit ^ (key >> position & 1 == 0)).collect()
}

/// The first rows of a test, and the state in which they leave the model.
pub struct Start {
    pub rows: Vec<Row>,
    pub state: State,
}

/// Finds the states that the model can start in.
pub struct Starts<'a> {
    design: &'a System,
    model: &'a Retimed,
    unrolling: Unrolling<'a>,
}

impl<'a> Starts<'a> {
    pub fn new(design: &'a System, model: &'a Retimed, stop: &Stop) -> Self {
        let mut unrolling = Unrolling::new(design, Some(&design.initial()), stop);
        for row in 0..model.constrained_from {
            let allowed = unrolling.at(row, design.allowed);
            unrolling.require(allowed);
        }
        Self { design, model, unrolling }
    }

    /// Rules out the starts whose control state is `key`.
    pub fn exclude(&mut self, key: Key) {
        let control = self.model.latches[..self.model.control].iter();
        let bits: Vec<Lit> = control.map(|latch| self.unrolling.at(latch.row, latch.signal)).collect();
        let is_it = self.unrolling.logic.all(&spelling(&bits, key));
        self.unrolling.require(!is_it);
    }

    /// A start that has not been ruled out, if there is one. `None` if the solver gives up.
    pub fn find(&mut self) -> Option<Option<Start>> {
        if !self.unrolling.solve(&[], CONFLICTS)? {
            return Some(None);
        }
        let (rows, latches) = (self.unrolling.rows(self.model.depth + 1), &self.model.latches);
        let (mut of_design, mut state) = (self.design.initial(), vec![false; latches.len()]);
        for (number, row) in rows.iter().enumerate().take(latches.iter().map(|it| it.row + 1).max().unwrap_or(0)) {
            let values = self.design.evaluate(&of_design, row);
            let due = state.iter_mut().zip(latches).filter(|(_, latch)| latch.row == number);
            due.for_each(|(bit, latch)| *bit = values.of(latch.signal));
            of_design = self.design.next_state(&values);
        }
        Some(Some(Start { rows, state }))
    }
}
