//! An incremental SAT solver that is given each gate when a question first depends on it.

use std::cell::Cell;

use batsat::{Callbacks, SolverInterface, lbool};
use emu_model::{Lit, Node};

use super::Stop;

const POLLS: u32 = 50;

pub struct Solver {
    solver: batsat::Solver<Budget>,
    /// For each node that the solver knows.
    literals: Vec<Option<batsat::Lit>>,
}

impl Solver {
    pub fn new(stop: &Stop) -> Self {
        let budget = Budget { stop: stop.clone(), conflicts: 0, polls: Cell::new(0) };
        let options = batsat::SolverOpts { min_learnts_lim: 5_000, ..batsat::SolverOpts::default() };
        Self { solver: batsat::Solver::new(options, budget), literals: Vec::new() }
    }

    /// A variable that stands for no node.
    pub fn fresh(&mut self) -> batsat::Lit {
        batsat::Lit::new(self.solver.new_var_default(), true)
    }

    /// The solver's literal for `lit`. `nodes` must start with those of every earlier call.
    pub fn literal(&mut self, nodes: &[Node], lit: Lit) -> batsat::Lit {
        if let Some(known) = self.known(lit) {
            return known;
        }
        self.literals.resize(nodes.len(), None);
        let mut pending = vec![lit];
        while let Some(&top) = pending.last() {
            let node = nodes[top.node().index()];
            if let Some(&fanin) = node.fanins().iter().find(|&&fanin| self.known(fanin).is_none()) {
                pending.push(fanin);
                continue;
            }
            let (y, fanins) = (self.fresh(), Vec::from_iter(node.fanins().iter().filter_map(|&it| self.known(it))));
            let clauses: &[&[batsat::Lit]] = match (node, &fanins[..]) {
                (Node::False, _) => &[&[!y]],
                (Node::And(_), &[a, b]) => &[&[!y, a], &[!y, b], &[y, !a, !b]],
                (Node::Xor(_), &[a, b]) => &[&[!y, a, b], &[!y, !a, !b], &[y, !a, b], &[y, a, !b]],
                // The last two are implied, and let equal choices propagate while the select is open.
                (Node::Mux(_), &[s, a, b]) => {
                    &[&[s, !a, y], &[s, a, !y], &[!s, !b, y], &[!s, b, !y], &[!a, !b, y], &[a, b, !y]]
                }
                _ => &[],
            };
            clauses.iter().for_each(|clause| self.add(clause.to_vec()));
            self.literals[top.node().index()] = Some(y);
            pending.pop();
        }
        self.known(lit).expect("it has just been added")
    }

    fn known(&self, lit: Lit) -> Option<batsat::Lit> {
        let plain = self.literals.get(lit.node().index()).copied().flatten()?;
        Some(if lit.is_inverted() { !plain } else { plain })
    }

    pub fn add(&mut self, mut clause: Vec<batsat::Lit>) {
        self.solver.add_clause_reuse(&mut clause);
    }

    /// Whether `assumed` can all hold, unless that takes more than `conflicts` or the time is up.
    pub fn solve(&mut self, assumed: &[batsat::Lit], conflicts: u64) -> Option<bool> {
        self.solver.cb_mut().conflicts = conflicts;
        self.solver.cb().polls.set(0);
        let answer = if self.solver.cb().stop() { lbool::UNDEF } else { self.solver.solve_limited(assumed) };
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// How many conflicts all its questions have had.
    pub fn conflicts(&self) -> u64 {
        self.solver.num_conflicts()
    }

    /// The value of `lit` in the latest solution. A node that the solver does not know is 0.
    pub fn value(&self, lit: Lit) -> bool {
        self.known(lit).map_or(lit.is_inverted(), |literal| self.solver.value_lit(literal) == lbool::TRUE)
    }

    /// Whether the latest refutation needed the assumption `assumed`.
    pub fn needed(&self, assumed: batsat::Lit) -> bool {
        self.solver.unsat_core_contains_lit(!assumed)
    }
}

struct Budget {
    stop: Stop,
    conflicts: u64,
    /// How many more times the solver may ask before the clock is read, which costs as much as a decision.
    polls: Cell<u32>,
}

impl Callbacks for Budget {
    fn on_new_clause(&mut self, _: &[batsat::Lit], _: batsat::ClauseKind) {
        self.conflicts = self.conflicts.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        let is_due = self.conflicts == 0 || self.polls.get() == 0 && self.stop.is_due();
        self.polls.set(if is_due { 0 } else { self.polls.get().checked_sub(1).unwrap_or(POLLS) });
        is_due
    }
}
