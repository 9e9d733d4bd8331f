//! Every search against the enumeration of all states, on random small machines and formulas.

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use emu_model::{Lit, Node};
use fastrand::Rng;

use super::formula::{Composer, Formula, Goal, Term};
use super::monitor::Monitored;
use super::safety::{self, Bounds, Question};
use super::symbolic::{self, Scale};
use super::syntax::{Paths, Syntax};
use super::trace::{Ending, Trace};
use super::{Effort, Method, Property, Subject, decide};
use crate::explore::{Stop, System, Values};
use crate::netlist::{Check, CheckKind, Clock, Edge};
use crate::source::Source;
use crate::suite::Drives;
use crate::testing::netlists::read;

const CONDITIONS: usize = 4;

/// No test comes near it.
fn patient() -> Stop {
    Stop::after(Duration::from_secs(600))
}

struct Machine {
    system: System,
    conditions: Vec<Lit>,
    fairness: Vec<Lit>,
}

/// A gate of up to `depth` levels over `leaves`.
fn random_gate(system: &mut System, leaves: &[Lit], depth: usize, random: &mut Rng) -> Lit {
    if depth == 0 || random.u8(..5) == 0 {
        return leaves[random.usize(..leaves.len())] ^ random.bool();
    }
    let [a, b, c] = [(); 3].map(|()| random_gate(system, leaves, depth - 1, random));
    let node = [Node::And([a, b]), Node::And([a, b]), Node::Xor([a, b]), Node::Mux([a, b, c])][random.usize(..4)];
    system.logic.add(node) ^ random.bool()
}

impl Machine {
    /// Half have conditions that read inputs, a third have a constraint, and a third have fairness.
    fn random(random: &mut Rng) -> Self {
        let mut system = System::new(0);
        (0..random.usize(1..=6)).for_each(|flop| _ = system.add_flop(&format!("f{flop}"), random.bool()));
        let flops: Vec<Lit> = system.flops.iter().map(|flop| flop.now).collect();
        let all: Vec<Lit> = (0..random.usize(0..=2)).map(|_| system.add_input()).chain(flops.clone()).collect();
        (0..flops.len()).for_each(|flop| system.flops[flop].next = random_gate(&mut system, &all, 3, random));
        if random.u8(..3) == 0 {
            let either = [(); 2].map(|()| random_gate(&mut system, &all, 1, random));
            system.allowed = system.logic.any(&either);
        }
        let read = if random.bool() { &flops } else { &all };
        let conditions = (0..CONDITIONS).map(|_| random_gate(&mut system, read, 2, random)).collect();
        let fair = if random.u8(..3) == 0 { random.usize(1..=2) } else { 0 };
        let fairness = (0..fair).map(|_| random_gate(&mut system, &all, 1, random)).collect();
        Self { system, conditions, fairness }
    }

    fn compose(&mut self, syntax: &Syntax) -> Formula {
        Composer::new(&mut self.system.logic, &self.fairness).formula(syntax, &self.conditions).unwrap()
    }
}

/// A formula with a temporal operator on top.
fn random_formula(depth: usize, random: &mut Rng) -> Syntax {
    let paths = if random.bool() { Paths::Every } else { Paths::Some };
    let [p, q] = [(); 2].map(|()| random_operand(depth - 1, random));
    match random.u8(..4) {
        0 => Syntax::Next(paths, Box::new(p)),
        1 => Syntax::Finally(paths, Box::new(p)),
        2 => Syntax::Globally(paths, Box::new(p)),
        _ => Syntax::Until(paths, Box::new([p, q])),
    }
}

fn random_operand(depth: usize, random: &mut Rng) -> Syntax {
    let condition = Syntax::Condition(random.usize(..CONDITIONS));
    if depth == 0 {
        return condition;
    }
    let (first, second) =
        (if random.bool() { condition.clone() } else { random_formula(depth, random) }, random_formula(depth, random));
    match random.u8(..8) {
        0 | 1 => condition,
        2 => second,
        3 => Syntax::Not(Box::new(second)),
        4 => Syntax::All(vec![first, second]),
        5 => Syntax::Any(vec![second, first]),
        6 => Syntax::Implies(Box::new([first, second])),
        _ => Syntax::Iff(Box::new([first, second])),
    }
}

/// A flag for each allowed row of each state.
type Rows = Vec<bool>;

/// The meaning that the manual gives to a formula, on a list of all rows.
struct Enumeration<'a> {
    machine: &'a Machine,
    /// The state, the values and the next state of each.
    rows: Vec<(usize, Values, usize)>,
}

fn number(bits: &[bool]) -> usize {
    bits.iter().rev().fold(0, |number, &bit| number << 1 | usize::from(bit))
}

fn zip(a: &Rows, b: &Rows, op: fn(bool, bool) -> bool) -> Rows {
    a.iter().zip(b).map(|(&a, &b)| op(a, b)).collect()
}

fn both(a: &Rows, b: &Rows) -> Rows {
    zip(a, b, |a, b| a && b)
}

fn either(a: &Rows, b: &Rows) -> Rows {
    zip(a, b, |a, b| a || b)
}

fn not(rows: &Rows) -> Rows {
    rows.iter().map(|&flag| !flag).collect()
}

fn fixed_point(mut rows: Rows, step: impl Fn(&Rows) -> Rows) -> Rows {
    loop {
        let next = step(&rows);
        if next == rows {
            return rows;
        }
        rows = next;
    }
}

impl<'a> Enumeration<'a> {
    fn new(machine: &'a Machine) -> Self {
        let (system, mut rows) = (&machine.system, Vec::new());
        let bits = |number: usize, count: usize| Vec::from_iter((0..count).map(|bit| number >> bit & 1 == 1));
        for (state, inputs) in
            (0..1 << system.flops.len()).flat_map(|it| (0..1 << system.inputs).map(move |row| (it, row)))
        {
            let values = system.evaluate(&bits(state, system.flops.len()), &bits(inputs, system.inputs));
            let next = number(&system.next_state(&values));
            rows.extend(values.of(system.allowed).then_some((state, values, next)));
        }
        Self { machine, rows }
    }

    /// `None` if there is no first row.
    fn holds(&self, syntax: &Syntax) -> Option<bool> {
        let initial = number(&self.machine.system.initial());
        let flags = self.rows.iter().zip(self.meaning(syntax, &self.of(Lit::TRUE)));
        flags.filter(|(row, _)| row.0 == initial).map(|(_, flag)| flag).reduce(|a, b| a && b)
    }

    fn of(&self, lit: Lit) -> Rows {
        self.rows.iter().map(|row| row.1.of(lit)).collect()
    }

    /// The rows whose own state, or else whose next state, has one of `rows`.
    fn with_some(&self, rows: &Rows, is_next: bool) -> Rows {
        let states = self.rows.iter().zip(rows).fold(0_u64, |states, (row, &flag)| states | u64::from(flag) << row.0);
        self.rows.iter().map(|row| states >> if is_next { row.2 } else { row.0 } & 1 == 1).collect()
    }

    /// The rows that a path of `through` and then `end` can start with.
    fn until(&self, through: &Rows, end: &Rows) -> Rows {
        fixed_point(end.clone(), |rows| either(end, &both(through, &self.with_some(rows, true))))
    }

    fn always(&self, through: &Rows) -> Rows {
        fixed_point(through.clone(), |rows| {
            let onward = both(through, &self.with_some(rows, true));
            let fair = self.machine.fairness.iter().map(|&lit| self.until(through, &both(&onward, &self.of(lit))));
            fair.fold(onward.clone(), |all, rows| both(&all, &rows))
        })
    }

    /// The rows in which `syntax` holds. A temporal operator chooses its first row among `known`.
    fn meaning(&self, syntax: &Syntax, known: &Rows) -> Rows {
        let (all, negate) = (self.of(Lit::TRUE), |syntax: &Syntax| Syntax::Not(Box::new(syntax.clone())));
        let from_here = |first: Rows| self.with_some(&both(known, &first), false);
        let dual = |syntax: Syntax| not(&self.meaning(&syntax, known));
        let until = |p: &Syntax, q: &Syntax| {
            let later = self.with_some(&self.until(&self.meaning(p, &all), &self.meaning(q, &all)), true);
            from_here(either(&self.meaning(q, known), &both(&self.meaning(p, known), &later)))
        };
        match syntax {
            Syntax::Constant(value) => self.of((*value).into()),
            Syntax::Condition(index) => self.of(self.machine.conditions[*index]),
            Syntax::Not(p) => not(&self.meaning(p, known)),
            Syntax::All(parts) => {
                let known = parts.iter().fold(known.clone(), |known, part| both(&known, &self.needs(part, true)));
                parts.iter().fold(all, |so_far, part| both(&so_far, &self.meaning(part, &known)))
            }
            Syntax::Any(parts) => dual(Syntax::All(parts.iter().map(negate).collect())),
            Syntax::Implies(pair) => dual(Syntax::All(vec![pair[0].clone(), negate(&pair[1])])),
            Syntax::Iff(pair) => {
                let [p, q] = (**pair).clone();
                let halves = [[p.clone(), q.clone()], [q, p]].map(|pair| Syntax::Implies(Box::new(pair)));
                self.meaning(&Syntax::All(halves.into()), known)
            }
            Syntax::Next(Paths::Some, p) => from_here(self.with_some(&self.meaning(p, &all), true)),
            Syntax::Finally(Paths::Some, p) => until(&Syntax::Constant(true), p),
            Syntax::Until(Paths::Some, pair) => until(&pair[0], &pair[1]),
            Syntax::Globally(Paths::Some, p) => {
                from_here(both(&self.meaning(p, known), &self.with_some(&self.always(&self.meaning(p, &all)), true)))
            }
            Syntax::Next(Paths::Every, p) => dual(Syntax::Next(Paths::Some, Box::new(negate(p)))),
            Syntax::Finally(Paths::Every, p) => dual(Syntax::Globally(Paths::Some, Box::new(negate(p)))),
            Syntax::Globally(Paths::Every, p) => dual(Syntax::Finally(Paths::Some, Box::new(negate(p)))),
            Syntax::Until(Paths::Every, pair) => {
                let [not_p, not_q] = [&pair[0], &pair[1]].map(negate);
                let stops =
                    Syntax::Until(Paths::Some, Box::new([not_q.clone(), Syntax::All(vec![not_p, not_q.clone()])]));
                dual(Syntax::Any(vec![stops, Syntax::Globally(Paths::Some, Box::new(not_q))]))
            }
        }
    }

    /// The rows with the conditions that `syntax` has beside its operators, if it is to be `value`.
    fn needs(&self, syntax: &Syntax, value: bool) -> Rows {
        let all = self.of(Lit::TRUE);
        match (syntax, value) {
            (Syntax::Condition(index), _) => self.of(self.machine.conditions[*index] ^ !value),
            (Syntax::Not(p), _) => self.needs(p, !value),
            (Syntax::All(parts), true) | (Syntax::Any(parts), false) => {
                parts.iter().fold(all, |so_far, part| both(&so_far, &self.needs(part, value)))
            }
            (Syntax::Implies(pair), false) => both(&self.needs(&pair[0], true), &self.needs(&pair[1], false)),
            _ => all,
        }
    }
}

/// Random machines, each with a formula and whether that holds.
fn cases(seed: u64, count: usize) -> impl Iterator<Item = (Machine, Syntax, bool)> {
    let mut random = Rng::with_seed(seed);
    let case = move || {
        let (machine, depth) = (Machine::random(&mut random), random.usize(1..=3));
        let syntax =
            if random.u8(..4) == 0 { random_operand(depth, &mut random) } else { random_formula(depth, &mut random) };
        Enumeration::new(&machine).holds(&syntax).map(|holds| (machine, syntax, holds))
    };
    std::iter::repeat_with(case).flatten().take(count)
}

/// Those with one goal, and whether that can be met.
fn goals(seed: u64, count: usize) -> impl Iterator<Item = (System, Goal, bool)> {
    cases(seed, count).filter_map(|(mut machine, syntax, holds)| {
        let formula = machine.compose(&syntax);
        let (Term::Exists(path) | Term::Never(path)) = formula.root else { return None };
        Some((machine.system, formula.goal(path), holds == (formula.root == Term::Exists(path))))
    })
}

#[test]
fn verdicts_are_those_of_enumeration() {
    let mut holding = 0;
    for (number, (mut machine, syntax, holds)) in cases(1, 600).enumerate() {
        let (formula, effort) = (machine.compose(&syntax), Effort { threads: 1 + number % 2, seed: 1 });
        let decision = decide(&machine.system, &formula, &formula.root, effort, &patient()).unwrap();
        assert_eq!(decision.holds, Some(holds), "case {number}: {syntax:?}");
        holding += usize::from(holds);
    }
    assert!((200..400).contains(&holding), "{holding}");
}

#[test]
fn abstractions_that_leave_out_flops_and_gates_agree_with_enumeration() {
    let mut guided = 0;
    for (number, (system, goal, is_met)) in goals(2, 700).enumerate() {
        let scale = Scale { flops: number % 3, widest: [4, 6, 1000][number / 3 % 3], slice: Duration::from_millis(1) };
        let (trace, method) = symbolic::decide_from(scale, &system, &goal, 1, &patient()).unwrap().unwrap();
        assert_eq!(trace.is_some(), is_met, "case {number}");
        assert!(trace.is_none_or(|trace| trace.meets(&goal, &system)), "case {number}");
        guided += usize::from(method == Method::GuidedSimulation);
    }
    assert!(guided > 0);
}

#[test]
fn each_search_of_a_monitor_agrees_with_enumeration() {
    let (mut inductive, mut loops, mut shortened) = (0, 0, 0);
    for (number, (system, goal, is_met)) in goals(3, 700).filter(|(_, goal, _)| goal.is_linear()).enumerate() {
        let (monitored, stop) = (Monitored::new(&system, &goal), patient());
        let question = Question { system: &monitored.system, target: monitored.target };
        let mut found = Vec::from_iter(safety::pdr(question, &stop).unwrap().unwrap());
        assert_eq!(found.len(), usize::from(is_met), "case {number}");
        if safety::is_inductive(question, &stop) {
            assert!(!is_met, "case {number}");
            inductive += 1;
        }
        if let Some(rows) = found.first().map(Vec::len) {
            found
                .push(safety::bounded(question, Bounds { rows, ..Bounds::NONE }, &AtomicUsize::new(0), &stop).unwrap());
            found.extend((rows < 5).then(|| safety::simulate(question, 1, &stop).unwrap().unwrap()));
        }
        for trace in found.into_iter().map(|rows| monitored.trace(rows)) {
            assert!(trace.meets(&goal, &system), "case {number}");
            if let Some(rows) = safety::shorten(question, &monitored.rows(&trace).unwrap(), 1, &stop).unwrap() {
                assert!(monitored.trace(rows).meets(&goal, &system), "case {number}");
                shortened += 1;
            }
            loops += usize::from(trace.ending != Ending::Final);
        }
    }
    assert!(inductive > 20 && loops > 20 && shortened > 0, "{inductive} {loops} {shortened}");
}

/// A lock that needs `words` given words of `width` bits in a row, and the bit that says it is open.
fn lock(words: usize, width: usize) -> (System, Lit) {
    let (mut system, mut random, mut open) = (System::new(0), Rng::with_seed(4), Lit::TRUE);
    let key: Vec<Lit> = (0..width).map(|_| system.add_input()).collect();
    for word in 0..words {
        let right: Vec<Lit> = key.iter().map(|&bit| bit ^ random.bool()).chain([open]).collect();
        let flop = system.add_flop(&format!("step{word}"), false);
        system.flops[flop].next = system.logic.all(&right);
        open = system.flops[flop].now;
    }
    (system, open)
}

#[test]
fn a_lock_is_opened_by_guidance_alone_when_its_comparisons_are_left_out() {
    for width in [8, 32] {
        let ((system, open), scale) = (lock(8, width), Scale { flops: 8, widest: 5, slice: Duration::from_secs(600) });
        let goal = Goal::reach(open);
        let (trace, method) = symbolic::decide_from(scale, &system, &goal, 1, &patient()).unwrap().unwrap();
        assert_eq!(method, Method::GuidedSimulation);
        assert!(trace.unwrap().meets(&goal, &system));
    }
}

#[test]
fn a_test_from_simulation_loses_its_wandering() {
    let (system, open) = lock(5, 3);
    let question = Question { system: &system, target: open };
    let walked = safety::simulate(question, 1, &patient()).unwrap().unwrap();
    let rows = safety::shorten(question, &walked, 1, &patient()).unwrap().unwrap();
    assert_eq!(rows.len(), 5 + 1);
    assert!(Trace { rows, ending: Ending::Final }.meets(&Goal::reach(open), &system));
}

#[test]
fn the_check_of_a_trace_refuses_wrong_ones() {
    let (mut system, open) = lock(3, 4);
    let question = Question { system: &system, target: open };
    let rows = safety::bounded(question, Bounds::NONE, &AtomicUsize::new(0), &patient()).unwrap();
    let meets =
        |rows: &[_], ending, goal: &Goal, system: &System| Trace { rows: rows.to_vec(), ending }.meets(goal, system);
    assert!(meets(&rows, Ending::Final, &Goal::reach(open), &system));
    assert!(!meets(&rows[..3], Ending::Final, &Goal::reach(open), &system));

    let formula = Composer::new(&mut system.logic, &[]).assertions(None, &[vec![open]]);
    let (again, twice) = (formula.goal(formula.root.paths().next().unwrap()), [&rows[..3]; 2].concat());
    assert!(meets(&twice, Ending::Loop(3), &again, &system));
    assert!(!meets(&twice, Ending::Loop(2), &again, &system));

    system.assume(!open);
    assert!(!meets(&rows, Ending::Final, &Goal::reach(open), &system));
}

/// An input that reaches a clock pin changes together with the other clocks, and so before a flop takes it.
#[test]
fn an_assertion_that_is_ignored_still_orders_the_inputs() {
    let mut netlist = read("t.blif", ".model t\n.inputs clk strobe\n.outputs q\n.latch strobe q re clk 0\n.end\n");
    let (failed, clock) = (netlist.outputs[0].bits[0], Clock { net: netlist.inputs[1].bits[0], edge: Edge::Rising });
    netlist.checks.push(Check {
        kind: CheckKind::Assert,
        failed,
        clock: Some(clock),
        label: None,
        origin: Default::default(),
    });
    let property = Property::parse("EF (!strobe && !q && EX q)").unwrap();
    let subject = Subject::new(&Source { netlist, target: Default::default() }, Some(property)).unwrap();
    let (drives, effort) = (Drives::default(), Effort { threads: 1, seed: 1 });
    let decision = subject.compile(&drives, None).unwrap().decide(&subject, &drives, effort, &patient()).unwrap();
    assert_eq!(decision.holds, Some(true));
}
