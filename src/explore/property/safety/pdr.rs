//! Property-directed reachability (Bradley's IC3, in the form of Een, Mishchenko and Brayton).
//!
//! Frame `k` holds every state that `k` rows can reach, and perhaps more. States that lead to the target are blocked
//! in one frame after another, until two frames are equal or the initial state is among those that lead there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use emu_model::{Lit, Node};

use super::Question;
use crate::error::{Error, Result};
use crate::explore::property::trace::most_rows;
use crate::explore::sat::Solver;
use crate::explore::{Row, Stop, System};

/// A solver is slowed by all the gates that earlier questions needed, so it is made anew after this many.
const QUESTIONS_PER_SOLVER: usize = 300;
/// The most literals in the lemmas, and in the states that wait to be blocked.
const MOST_LITERALS: usize = 30_000_000;

/// The states in which some flops have given values. Its literals are in order.
type Cube = Vec<Lit>;

/// States that reach the target, by a row with `ones` among its inputs and then as `next` does.
struct Obligation {
    states: Cube,
    ones: Vec<u32>,
    next: Option<usize>,
}

/// The rows that reach the target, or `Some(None)` if there are none.
pub fn pdr(question: Question, stop: &Stop) -> Result<Option<Option<Vec<Row>>>> {
    let mut pdr = Pdr::new(question, stop);
    let Some(ending) = pdr.run() else { return Ok(None) };
    match ending {
        Ok(rows) => Ok(Some(Some(rows))),
        Err(lemmas) => match is_invariant(question, &lemmas, stop) {
            Some(false) => Err(Error::bug("the invariant of a proof does not hold")),
            checked => Ok(checked.map(|_| None)),
        },
    }
}

fn flop_of(system: &System, lit: Lit) -> usize {
    let Node::Flop(flop) = system.node(lit) else { unreachable!("a cube has only flops") };
    flop as usize
}

fn next_of(system: &System, lit: Lit) -> Lit {
    system.flops[flop_of(system, lit)].next ^ lit.is_inverted()
}

fn holds_at_first(system: &System, lit: Lit) -> bool {
    system.flops[flop_of(system, lit)].init ^ lit.is_inverted()
}

fn is_within(inner: &Cube, outer: &Cube) -> bool {
    outer.len() <= inner.len() && outer.iter().all(|lit| inner.binary_search(lit).is_ok())
}

/// Whether the states outside `blocked` have the initial one, are never left, and have no row with the target.
fn is_invariant(Question { system, target }: Question, blocked: &[Cube], stop: &Stop) -> Option<bool> {
    let (mut solver, nodes) = (Solver::new(stop), system.logic.nodes());
    for cube in blocked.iter().chain([&vec![!system.allowed]]) {
        let clause = cube.iter().map(|&lit| solver.literal(nodes, !lit)).collect();
        solver.add(clause);
    }
    let entered = blocked.iter().map(|cube| cube.iter().map(|&lit| next_of(system, lit)).collect());
    for lits in entered.chain([vec![target]]) {
        let assumed: Vec<_> = lits.into_iter().map(|lit| solver.literal(nodes, lit)).collect();
        if solver.solve(&assumed, u64::MAX)? {
            return Some(false);
        }
    }
    Some(blocked.iter().all(|cube| cube.iter().any(|&lit| !holds_at_first(system, lit))))
}

struct Pdr<'a> {
    system: &'a System,
    target: Lit,
    stop: &'a Stop,
    /// The cubes that are blocked in each frame and not in the next. Frame 0 is the initial state, and has none.
    frames: Vec<Vec<Cube>>,
    solver: Solver,
    /// For the frames from the last backwards, as far as the solver knows them: what turns on their lemmas.
    switches: Vec<batsat::Lit>,
    questions: usize,
    /// How many lemmas each flop has been in.
    uses: Vec<u32>,
}

impl<'a> Pdr<'a> {
    fn new(Question { system, target }: Question<'a>, stop: &'a Stop) -> Self {
        let (solver, uses) = (Solver::new(stop), vec![0; system.flops.len()]);
        Self { system, target, stop, frames: vec![Vec::new()], solver, switches: Vec::new(), questions: 0, uses }
    }

    /// The rows that reach the target, or else the cubes outside an invariant.
    fn run(&mut self) -> Option<Result<Vec<Row>, Vec<Cube>>> {
        loop {
            let last = self.frames.len() - 1;
            while self.ask(last, None, &[self.target])? {
                let first = self.lift(vec![self.target], None);
                if let Some(rows) = self.block(first)? {
                    return Some(Ok(rows));
                }
            }
            self.frames.push(Vec::new());
            self.switches.clear();
            for frame in 1..=last {
                for cube in self.frames[frame].clone() {
                    if self.frames[frame].contains(&cube) && self.is_entered(&cube, frame + 1)?.is_err() {
                        self.learn(cube, frame + 1);
                    }
                }
                if self.frames[frame].is_empty() {
                    return Some(Err(self.frames[frame..].concat()));
                }
            }
            if self.frames.iter().flatten().map(Vec::len).sum::<usize>() > MOST_LITERALS {
                return None;
            }
        }
    }

    /// Blocks states in the last frame, or else gives the rows that reach them and the target.
    fn block(&mut self, first: Obligation) -> Option<Option<Vec<Row>>> {
        let (last, mut size) = (self.frames.len() - 1, 0);
        let (mut all, mut queue) = (vec![first], BinaryHeap::from([(Reverse(last), 0)]));
        while let Some((Reverse(frame), index)) = queue.pop() {
            let states = all[index].states.clone();
            if self.has_initial(&states) {
                return self.rows(&all, index).map(Some);
            }
            let is_blocked = |frame: &usize| self.frames[*frame].iter().any(|lemma| is_within(&states, lemma));
            let blocked_until = match (frame..=last).rev().find(is_blocked) {
                Some(frame) => frame,
                None => match self.is_entered(&states, frame)? {
                    Err(needed) => self.generalise(needed, frame)?,
                    Ok(()) => {
                        let next = states.iter().map(|&lit| next_of(self.system, lit)).collect();
                        let before = self.lift(next, Some(index));
                        size += before.states.len() + before.ones.len() + 16;
                        queue.extend([(Reverse(frame), index), (Reverse(frame - 1), all.len())]);
                        all.push(before);
                        (size <= MOST_LITERALS).then_some(())?;
                        continue;
                    }
                },
            };
            // Trying it again in a later frame finds tests that are longer than there are frames.
            queue.extend((blocked_until < last).then_some((Reverse(blocked_until + 1), index)));
        }
        Some(None)
    }

    fn rows(&self, all: &[Obligation], first: usize) -> Option<Vec<Row>> {
        let chain = std::iter::successors(Some(&all[first]), |obligation| obligation.next.map(|next| &all[next]));
        let row = |obligation: &Obligation| {
            let mut row = vec![false; self.system.inputs];
            obligation.ones.iter().for_each(|&bit| row[bit as usize] = true);
            row
        };
        (chain.clone().count() <= most_rows(self.system)).then(|| chain.map(row).collect())
    }

    fn has_initial(&self, cube: &Cube) -> bool {
        cube.iter().all(|&lit| holds_at_first(self.system, lit))
    }

    /// Learns as large a cube around `cube` as is blocked in `frame`, and returns the last frame that it is blocked in.
    fn generalise(&mut self, mut cube: Cube, mut frame: usize) -> Option<usize> {
        let mut order = cube.clone();
        order.sort_by_key(|&lit| self.uses[flop_of(self.system, lit)]);
        for dropped in order {
            let larger: Cube = cube.iter().copied().filter(|&lit| lit != dropped).collect();
            if larger.len() < cube.len()
                && !self.has_initial(&larger)
                && let Err(needed) = self.is_entered(&larger, frame)?
            {
                cube = needed;
            }
        }
        while frame + 1 < self.frames.len()
            && let Err(needed) = self.is_entered(&cube, frame + 1)?
        {
            (cube, frame) = (needed, frame + 1);
        }
        cube.iter().for_each(|&lit| self.uses[flop_of(self.system, lit)] += 1);
        self.learn(cube, frame);
        Some(frame)
    }

    fn learn(&mut self, cube: Cube, frame: usize) {
        self.frames[..=frame].iter_mut().for_each(|lemmas| lemmas.retain(|lemma| !is_within(lemma, &cube)));
        if let Some(&switch) = self.switches.get(self.frames.len() - 1 - frame) {
            self.exclude(&cube, switch);
        }
        self.frames[frame].push(cube);
    }

    fn exclude(&mut self, cube: &[Lit], switch: batsat::Lit) {
        let clause =
            cube.iter().map(|&lit| self.solver.literal(self.system.logic.nodes(), !lit)).chain([!switch]).collect();
        self.solver.add(clause);
    }

    /// Whether a row leads into `cube` from outside it in the frame before `frame`. If not, gives a cube around it,
    /// without the initial state, that no such row leads into either.
    fn is_entered(&mut self, cube: &Cube, frame: usize) -> Option<Result<(), Cube>> {
        let next: Vec<Lit> = cube.iter().map(|&lit| next_of(self.system, lit)).collect();
        if self.ask(frame - 1, Some(cube), &next)? {
            return Some(Ok(()));
        }
        let mut is_needed = |next: Lit| {
            let literal = self.solver.literal(self.system.logic.nodes(), next);
            self.solver.needed(literal)
        };
        let mut needed: Cube =
            cube.iter().zip(next).filter(|&(_, next)| is_needed(next)).map(|(&lit, _)| lit).collect();
        if self.has_initial(&needed) {
            needed.extend(cube.iter().find(|&&lit| !holds_at_first(self.system, lit)));
            needed.sort_unstable();
        }
        Some(Err(needed))
    }

    /// Whether `lits` can hold in an allowed row, from a state of `frame` that is not in `outside`.
    fn ask(&mut self, frame: usize, outside: Option<&Cube>, lits: &[Lit]) -> Option<bool> {
        let (system, nodes) = (self.system, self.system.logic.nodes());
        self.questions += 1;
        if self.switches.is_empty() || self.questions > QUESTIONS_PER_SOLVER {
            (self.solver, self.switches, self.questions) = (Solver::new(self.stop), Vec::new(), 0);
            let allowed = self.solver.literal(nodes, system.allowed);
            self.solver.add(vec![allowed]);
        }
        let place = self.frames.len() - 1 - frame;
        while self.switches.len() <= place {
            let (own, switch) = (self.frames.len() - 1 - self.switches.len(), self.solver.fresh());
            self.switches.last().into_iter().for_each(|&later| self.solver.add(vec![!switch, later]));
            self.switches.push(switch);
            self.frames[own].clone().iter().for_each(|cube| self.exclude(cube, switch));
            if own == 0 {
                system.flops.iter().for_each(|flop| self.exclude(&[flop.now ^ flop.init], switch));
            }
        }
        let own = self.solver.fresh();
        outside.into_iter().for_each(|cube| self.exclude(cube, own));
        let assumed = lits.iter().map(|&lit| self.solver.literal(nodes, lit));
        let assumed: Vec<_> = [self.switches[place], own].into_iter().chain(assumed).collect();
        let answer = self.solver.solve(&assumed, u64::MAX);
        self.solver.add(vec![!own]);
        answer
    }

    /// The flops and inputs of the latest solution that are enough to make `lits` hold in an allowed row.
    fn lift(&self, mut lits: Vec<Lit>, next: Option<usize>) -> Obligation {
        let (mut states, mut ones, mut seen) = (Cube::new(), Vec::new(), rustc_hash::FxHashSet::default());
        let value = |lit| self.solver.value(lit);
        lits.push(self.system.allowed);
        while let Some(lit) = lits.pop().map(|lit| lit.node().lit()) {
            let is_free = |lit: Lit| seen.contains(&lit.node()) || matches!(self.system.node(lit), Node::Input(_));
            match self.system.node(lit) {
                _ if seen.contains(&lit.node()) => {}
                Node::Flop(_) => states.push(lit ^ !value(lit)),
                Node::Input(bit) if value(lit) => ones.push(bit),
                Node::And([a, b]) if !value(lit) => lits.push(if value(a) || !value(b) && is_free(b) { b } else { a }),
                Node::Mux([select, low, high]) => lits.extend([select, if value(select) { high } else { low }]),
                node => lits.extend(node.fanins()),
            }
            seen.insert(lit.node());
        }
        states.sort_unstable();
        Obligation { states, ones, next }
    }
}
