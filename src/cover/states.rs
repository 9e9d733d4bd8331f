//! Finds state machines: registers whose bits are given only constants, and whose next value depends on a comparison
//! of the present one or, if they are one-hot, on its bits. Any flag is such a register, so one of a single bit must also
//! be the subject of a `case` with named constants for items.
//!
//! A SAT solver lists the values that the logic near the register can give it in each state. What lies further off
//! counts as free, so a transition that is listed may still be out of the design's reach.

use std::collections::{BTreeMap, BTreeSet};

use emu_model::Lit;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{self, Builder};
use crate::netlist::{
    BlockKind, Bus, Cell, CellId, Drivers, Gate, Meaning, NetId, Netlist, Op, Register, RegisterId, ScopeId, Term,
};

/// A register with more states or bits than this is taken for data, or with more multiplexers before a bit.
const MOST_STATES: usize = 128;
const MOST_BITS: usize = 64;
const MOST_MULTIPLEXERS: usize = 2_000;
/// How many cells behind a select are looked at, and how many gates by the solver.
const CONDITION_DEPTH: usize = 6;
const WINDOW: usize = 2_000;

pub struct Found {
    pub register: RegisterId,
    /// Index of its name among the netlist's signals.
    pub signal: usize,
    /// Each value, with the name that a case item gives it.
    pub states: BTreeMap<u64, Option<String>>,
    /// Between different states.
    pub transitions: Vec<(u64, u64)>,
}

/// What a case item tests, and its name.
type Item<'a> = (Term, &'a str);

pub fn find(netlist: &Netlist) -> Vec<Found> {
    let drivers = netlist.drivers();
    let mut names = FxHashMap::<(ScopeId, &[NetId]), Vec<usize>>::default();
    for (index, signal) in netlist.signals.iter().enumerate() {
        names.entry((signal.origin.scope, &signal.bits)).or_default().push(index);
    }
    // The case items that are a name, by the first bit that they compare.
    let mut items = FxHashMap::<NetId, Vec<Item>>::default();
    // Those that are a constant and test a single bit, by that.
    let mut bit_items = items.clone();
    let constants = netlist.probes.declarations.iter().filter(|it| matches!(it.meaning, Meaning::Constant { .. }));
    let constants: FxHashSet<(Option<ScopeId>, &str)> = constants
        .map(|it| it.name.rsplit_once("::").map_or((Some(it.scope), &*it.name), |(_, name)| (None, name)))
        .collect();
    for block in netlist.probes.blocks.values() {
        let BlockKind::Arm(arm) = &block.kind else { continue };
        let is_name = !arm.label.contains(|it: char| !it.is_alphanumeric() && !"_:".contains(it))
            && !arm.label.starts_with(char::is_numeric);
        let test = block.probes.first().and_then(|probe| probe.terms.last());
        let Some(&test) = test.filter(|_| is_name && arm.label != "then" && !arm.is_otherwise()) else { continue };
        let compared = drivers.cell(test.net).map_or(&[][..], |cell| &netlist.cells[cell].inputs);
        if let Some(&bit) = compared.first().filter(|_| test.level) {
            items.entry(bit).or_default().push((test, &arm.label));
        }
        let name = arm.label.rsplit("::").next().unwrap_or_default();
        let mut tested = compared.iter().copied().filter(|net| net.as_constant().is_none());
        if let (bit, None) = (tested.next().unwrap_or(test.net), tested.next())
            && [Some(block.scope), None].iter().any(|&scope| constants.contains(&(scope, name)))
        {
            bit_items.entry(bit).or_default().push((test, &arm.label));
        }
    }
    let machine = |(id, register): (RegisterId, &Register)| {
        let named = names.get(&(register.origin.scope, &register.q[..]))?;
        let items = match register.q[..] {
            [bit] => bit_items.get(&bit)?,
            _ => items.get(register.q.first()?).map_or(&[][..], Vec::as_slice),
        };
        let (states, transitions) = Tree::before(netlist, &drivers, register)?.explore(items)?;
        // Of its names, the one that says what it is, or else the last to be declared: ports come first.
        let rank = |&index: &usize| {
            let signal = &netlist.signals[index];
            (signal.name.to_lowercase().contains("state"), signal.origin.source.map(|source| source.line))
        };
        Some(Found { register: id, signal: named.iter().copied().max_by_key(rank)?, states, transitions })
    };
    netlist.registers.iter().filter_map(machine).collect()
}

fn value_of(word: &[NetId]) -> Option<u64> {
    word.iter().rev().try_fold(0, |value, net| Some(value << 1 | u64::from(net.as_constant()?)))
}

/// The multiplexers that choose each bit of a register's next value among constants and that bit's present value.
struct Tree<'a> {
    netlist: &'a Netlist,
    drivers: &'a Drivers,
    q: &'a [NetId],
    data: &'a [NetId],
    cells: FxHashSet<CellId>,
    /// The values that it starts with or is reset to without a clock.
    starts: BTreeSet<u64>,
}

type States = BTreeMap<u64, Option<String>>;

impl<'a> Tree<'a> {
    fn before(netlist: &'a Netlist, drivers: &'a Drivers, register: &'a Register) -> Option<Self> {
        let (q, data) = (&register.q[..], &register.clocked.as_ref()?.data[..]);
        (q.len() <= MOST_BITS).then_some(())?;
        let mut starts: BTreeSet<u64> =
            register.loads.iter().map(|load| value_of(&load.value)).collect::<Option<_>>()?;
        starts.extend(
            register
                .init
                .iter()
                .map(|bit| bit.map(NetId::constant))
                .collect::<Option<Bus>>()
                .and_then(|it| value_of(&it)),
        );
        let mut cells = FxHashSet::default();
        for (&own, &next) in q.iter().zip(data) {
            let (mut pending, mut met) = (vec![next], FxHashSet::default());
            while let Some(net) = pending.pop() {
                if net != own && net.as_constant().is_none() && met.insert(net) {
                    let (id, bit) = drivers.bit(net).filter(|_| met.len() <= MOST_MULTIPLEXERS)?;
                    let cell = &netlist.cells[id];
                    pending.extend(&cell.slice(bit)?[cell.select_count()?..]);
                    cells.insert(id);
                }
            }
        }
        Some(Self { netlist, drivers, q, data, cells, starts })
    }

    /// The states and transitions, if it is a machine. `items` are the case items on it.
    fn explore(&self, items: &[Item]) -> Option<(States, Vec<(u64, u64)>)> {
        // Without a declared value it starts at 0, which is a state only if it is entered or named.
        let mut pending = Vec::from_iter(self.starts.iter().copied().chain([0]));
        pending.extend(items.iter().filter_map(|&(test, _)| self.compared_value(self.drivers.cell(test.net)?)));
        let (mut names, mut transitions) = (States::new(), Vec::new());
        while let Some(from) = pending.pop() {
            if names.contains_key(&from) {
                continue;
            }
            let mut cone = Cone::new(self, from);
            let next: Vec<Lit> = self.data.iter().map(|&net| cone.lit(net, 0)).collect();
            let targets =
                if cone.reads_state && names.len() < MOST_STATES { cone.values(&next)? } else { return None };
            let is_one_hot = self.q.len() != 2 && targets.iter().all(|to| to.count_ones() <= 1);
            if !cone.compares_state && !is_one_hot {
                return None;
            }
            transitions.extend(targets.iter().filter(|&&to| to != from).map(|&to| (from, to)));
            pending.extend(targets);
            let item = items.iter().find(|&&(test, _)| cone.lit(test.net, 0) == test.level.into());
            names.insert(from, item.map(|&(_, name)| name.to_owned()));
        }
        if names[&0].is_none() && !self.starts.contains(&0) && transitions.iter().all(|&(_, to)| to != 0) {
            names.remove(&0);
            transitions.retain(|&(from, _)| from != 0);
        }
        (names.len() > 1).then_some((names, transitions))
    }

    /// The constant that a cell compares the whole register with.
    fn compared_value(&self, cell: CellId) -> Option<u64> {
        let Cell { op, inputs, .. } = &self.netlist.cells[cell];
        let (first, second) = inputs.split_at(inputs.len() / 2);
        match op {
            Op::Gate(Gate::Nor | Gate::Or) if inputs.starts_with(self.q) => Some(0),
            Op::Eq if first.starts_with(self.q) => value_of(&second[..self.q.len()]),
            Op::Eq if second.starts_with(self.q) => value_of(&first[..self.q.len()]),
            _ => None,
        }
    }
}

/// The logic near a register, while that is in one state.
struct Cone<'a> {
    tree: &'a Tree<'a>,
    logic: Builder,
    lits: FxHashMap<NetId, Lit>,
    /// Whether a condition has read a bit of the register, and whether one has compared all of it with a constant.
    reads_state: bool,
    compares_state: bool,
}

impl<'a> Cone<'a> {
    fn new(tree: &'a Tree, state: u64) -> Self {
        let lits = tree.q.iter().enumerate().map(|(bit, &net)| (net, (state >> bit & 1 == 1).into())).collect();
        Self { tree, logic: Builder::default(), lits, reads_state: false, compares_state: false }
    }

    /// The values that `word` may have, unless they are too many.
    fn values(&mut self, word: &[Lit]) -> Option<Vec<u64>> {
        // Each value of the low bits, and when they have it.
        let mut prefixes = vec![(0, Lit::TRUE)];
        for (bit, &lit) in word.iter().enumerate() {
            let longer =
                prefixes.iter().flat_map(|&(value, holds)| [(value, holds, !lit), (value | 1 << bit, holds, lit)]);
            prefixes = longer.map(|(value, holds, next)| (value, self.logic.and(holds, next))).collect();
            let is_refuted = |goal| logic::refute(self.logic.nodes(), &[(0, goal)], WINDOW, |_, _| None).refuted;
            prefixes.retain(|&(_, holds)| holds != Lit::FALSE && (lit.as_constant().is_some() || !is_refuted(holds)));
            (prefixes.len() <= MOST_STATES).then_some(())?;
        }
        Some(prefixes.into_iter().map(|(value, _)| value).collect())
    }

    /// `net`, which is `depth` cells behind the tree. What lies deeper, or is costly, is a free input.
    fn lit(&mut self, net: NetId, depth: usize) -> Lit {
        self.reads_state |= depth > 0 && self.tree.q.contains(&net);
        if let Some(&lit) = self.lits.get(&net) {
            return lit;
        }
        let tree = self.tree;
        let Some((id, bit)) = tree.drivers.bit(net) else { return logic::leaf(&mut self.logic, net) };
        let (cell, is_in_tree) = (&tree.netlist.cells[id], tree.cells.contains(&id));
        if depth > CONDITION_DEPTH && !is_in_tree
            || matches!(cell.op, Op::Read(_) | Op::Mul | Op::Div { .. } | Op::Rem { .. })
        {
            return *self.lits.entry(net).or_insert(logic::leaf(&mut self.logic, net));
        }
        self.compares_state |= tree.compared_value(id).is_some();
        let slice = cell.slice(bit);
        let (inputs, outputs) =
            slice.as_ref().map_or((&cell.inputs, &cell.outputs[..]), |it| (it, &cell.outputs[bit..=bit]));
        let first_word = cell.select_count().filter(|_| is_in_tree).unwrap_or(usize::MAX);
        let inputs =
            inputs.iter().enumerate().map(|(at, &input)| self.lit(input, depth + usize::from(at < first_word)));
        let inputs: Vec<Lit> = inputs.collect();
        let values = logic::lower_op(&mut self.logic, cell.op, &inputs, outputs.len());
        self.lits.extend(outputs.iter().copied().zip(values));
        self.lits[&net]
    }
}
