//! Consecutive rows of a system, for a SAT solver. Only what a question depends on is unrolled.

use emu_model::{Lit, Node, NodeId};
use rustc_hash::FxHashMap;

use super::sat::Solver;
use super::{Row, State, Stop, System};
use crate::logic::Builder;

pub struct Unrolling<'a> {
    system: &'a System,
    start: Option<State>,
    /// The gates of all rows.
    pub logic: Builder,
    copies: FxHashMap<(u32, NodeId), Lit>,
    /// The row and bit of each input of `logic`, and its literal.
    inputs: Vec<(usize, usize, Lit)>,
    solver: Solver,
}

impl<'a> Unrolling<'a> {
    /// Row 0 has the state `start`, or else any.
    pub fn new(system: &'a System, start: Option<&State>, stop: &Stop) -> Self {
        let (logic, copies, solver) = (Builder::default(), FxHashMap::default(), Solver::new(stop));
        Self { system, start: start.cloned(), logic, copies, inputs: Vec::new(), solver }
    }

    /// What the system's `lit` is in `row`.
    pub fn at(&mut self, row: usize, lit: Lit) -> Lit {
        let mut pending = vec![(row, lit.node())];
        while let Some(&(row, node)) = pending.last() {
            match self.copy_of(row, node.lit()).or_else(|_| self.make(row, node)) {
                Ok(copy) => {
                    self.copies.insert((row as u32, node), copy);
                    pending.pop();
                }
                Err(needed) => pending.push(needed),
            }
        }
        self.copies[&(row as u32, lit.node())] ^ lit.is_inverted()
    }

    /// How many nodes have been unrolled.
    pub fn size(&self) -> usize {
        self.copies.len()
    }

    /// How many conflicts all its questions have had.
    pub fn conflicts(&self) -> u64 {
        self.solver.conflicts()
    }

    fn copy_of(&self, row: usize, lit: Lit) -> Result<Lit, (usize, NodeId)> {
        self.copies.get(&(row as u32, lit.node())).map(|&copy| copy ^ lit.is_inverted()).ok_or((row, lit.node()))
    }

    /// The copy of a node, or else a node that must be copied first.
    fn make(&mut self, row: usize, id: NodeId) -> Result<Lit, (usize, NodeId)> {
        let node = match self.system.node(id.lit()) {
            Node::Flop(flop) if row > 0 => return self.copy_of(row - 1, self.system.flops[flop as usize].next),
            Node::Flop(flop) => match &self.start {
                Some(start) => return Ok(start[flop as usize].into()),
                None => Node::Flop(flop),
            },
            Node::Input(bit) => {
                let input = self.logic.add(Node::Input(self.inputs.len() as u32));
                self.inputs.push((row, bit as usize, input));
                return Ok(input);
            }
            Node::And([a, b]) => match self.copy_of(row, a)? {
                Lit::FALSE => Node::False,
                a => Node::And([a, self.copy_of(row, b)?]),
            },
            Node::Xor([a, b]) => Node::Xor([self.copy_of(row, a)?, self.copy_of(row, b)?]),
            Node::Mux([select, low, high]) => match self.copy_of(row, select)? {
                Lit::FALSE => return self.copy_of(row, low),
                Lit::TRUE => return self.copy_of(row, high),
                select => Node::Mux([select, self.copy_of(row, low)?, self.copy_of(row, high)?]),
            },
            Node::False | Node::Start | Node::Read { .. } => Node::False,
        };
        Ok(self.logic.add(node))
    }

    /// Makes the unrolled `lit` hold from now on.
    pub fn require(&mut self, lit: Lit) {
        let literal = self.solver.literal(self.logic.nodes(), lit);
        self.solver.add(vec![literal]);
    }

    /// Whether the unrolled `goals` can all hold, unless that takes more than `conflicts` or the time is up.
    pub fn solve(&mut self, goals: &[Lit], conflicts: u64) -> Option<bool> {
        let assumed: Vec<_> = goals.iter().map(|&goal| self.solver.literal(self.logic.nodes(), goal)).collect();
        self.solver.solve(&assumed, conflicts)
    }

    /// The value in the latest solution of an unrolled literal that a goal or a requirement depends on.
    pub fn value(&self, lit: Lit) -> bool {
        self.solver.value(lit)
    }

    /// Whether the latest refutation needed `goal`.
    pub fn needed(&mut self, goal: Lit) -> bool {
        let literal = self.solver.literal(self.logic.nodes(), goal);
        self.solver.needed(literal)
    }

    /// The first `count` rows of the latest solution.
    pub fn rows(&self, count: usize) -> Vec<Row> {
        let mut rows = vec![vec![false; self.system.inputs]; count];
        for &(row, bit, input) in self.inputs.iter().filter(|input| input.0 < count) {
            rows[row][bit] = self.value(input);
        }
        rows
    }
}
