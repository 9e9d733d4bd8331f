//! Retiming, tours and the postman against exhaustive search, on small random machines.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use emu_model::{Lit, Node};
use fastrand::Rng;

use super::lags::{self, Lags};
use super::named::Bit;
use super::retimed::{Key, key_of};
use super::{Options, Tour, postman, tour};
use crate::explore::{Model, Row, State, Stop, System};

fn unhurried() -> Stop {
    Stop::after(Duration::from_secs(600))
}

/// A machine with two inputs, in which flops and gates are mixed, so that some latches lie on no loop.
fn machine(random: &mut Rng, size: usize) -> Model {
    let mut system = System::new(0);
    let mut lits = vec![system.add_input(), system.add_input()];
    let pick =
        |lits: &[Lit], random: &mut Rng| lits[random.usize(lits.len().saturating_sub(4)..lits.len())] ^ random.bool();
    for _ in 0..size {
        let [a, b, c] = [(); 3].map(|()| pick(&lits, random));
        lits.push(match random.u8(0..7) {
            0 => system.logic.xor(a, b),
            1 => system.logic.mux(a, b, c),
            2 | 3 => system.logic.and(a, b),
            _ => {
                let flop = system.add_flop(&format!("r{}", system.flops.len()), random.bool());
                system.flops[flop].next = if random.u8(..20) == 0 { Lit::TRUE } else { a };
                system.flops[flop].now
            }
        });
    }
    for flop in &mut system.flops {
        flop.next = if random.u8(..4) == 0 { pick(&lits, random) } else { flop.next };
    }
    let outputs = lits.iter().rev().step_by(4).copied().collect();
    let (checks, events, assumptions, constraints, registers) = Default::default();
    let (image_flops, overrun) = (system.flops.len(), Lit::FALSE);
    Model { system, image_flops, outputs, checks, events, overrun, ticks: 1, assumptions, constraints, registers }
}

#[test]
fn no_retiming_leaves_fewer_latches() {
    let (mut random, mut gains) = (Rng::with_seed(1), 0);
    for _ in 0..60 {
        let Model { system, outputs, .. } = machine(&mut random, 5);
        let nodes = lags::cone(&system, outputs.iter().map(|lit| lit.node().index()));
        let count = |lags: &Lags| {
            let is_legal = nodes.iter().flat_map(|&node| lags.reads(&system, node)).all(|place| place.age >= 0);
            is_legal.then(|| lags.latches(&system, &nodes, &[]).len())
        };
        let flops = nodes.iter().filter(|&&node| matches!(system.logic.nodes()[node], Node::Flop(_))).count();
        let (range, mut tried) = (flops + 1, Lags { of: vec![0; system.logic.nodes().len()], is_least: false });
        let every = (0..range.pow(nodes.len() as u32)).filter_map(|code| {
            (0..).zip(&nodes).for_each(|(digit, &node)| tried.of[node] = (code / range.pow(digit) % range) as i32);
            count(&tried)
        });
        let least = every.min();
        assert_eq!(count(&Lags::solve(&system, &nodes, &[], &unhurried())), least);
        gains += usize::from(least < Some(flops));
    }
    assert!(gains > 20);
}

/// The transitions of the tour's control that the design makes in any test, by trying every row in every state.
fn every_transition(tour: &Tour) -> BTreeSet<(Key, Key)> {
    let (design, mut control) = (&tour.design, tour.model.latches[..tour.model.control].to_vec());
    // A named control is those very flops, from row 0 on.
    for (latch, &flop) in control.iter_mut().zip(tour.named.flops.keys()) {
        (latch.signal, latch.row) = (design.flops[flop].now, 0);
    }
    let span = control.iter().map(|latch| latch.row).max().unwrap_or(0) + 2;
    let first: (State, Vec<Row>) = (design.initial(), Vec::new());
    let (mut met, mut pending, mut found) = (BTreeSet::from([first.clone()]), vec![first], BTreeSet::new());
    while let Some((state, history)) = pending.pop() {
        for row in [[false, false], [false, true], [true, false], [true, true]] {
            let (values, mut history) = (design.evaluate(&state, &row), history.clone());
            history.push(control.iter().map(|latch| values.of(latch.signal)).collect());
            if history.len() == span {
                let key = |step: usize| key_of(control.iter().enumerate().map(|(bit, it)| history[step + it.row][bit]));
                found.insert((key(0), key(1)));
                history.remove(0);
            }
            let next = (design.next_state(&values), history);
            if met.insert(next.clone()) {
                pending.push(next);
            }
        }
    }
    found
}

#[test]
fn tours_make_every_transition_that_the_design_has() {
    let (mut random, mut delayed, mut open) = (Rng::with_seed(2), 0, 0);
    for seed in 0..300 {
        let model = machine(&mut random, 12);
        let control = model.system.flops.iter().skip(2).take(if seed % 2 == 0 { 2 } else { 0 });
        let control = Vec::from_iter(control.map(|flop| Bit { name: flop.name.clone(), lit: flop.now }));
        let tour = match tour(&model, 0, &Options { control: &control, most_transitions: 5000, seed }, &unhurried()) {
            Err(error) if error.to_string().contains("never change") => continue,
            tour => tour.unwrap(),
        };
        let (chart, every) = (&tour.surveyed.chart, every_transition(&tour));
        let found = BTreeSet::from_iter(chart.transitions.keys().map(|&(a, b)| (chart.states[a], chart.states[b])));
        assert!(found.is_subset(&every) && (tour.surveyed.is_complete || !tour.model.is_closed()), "{seed}");
        assert!(!tour.surveyed.is_complete || found == every, "{seed}");
        assert!(tour.sightings.iter().all(|seen| !seen.is_empty()), "{seed}");
        delayed += usize::from(tour.model.delays.iter().flatten().any(|&delay| delay > 0));
        open += usize::from(!tour.model.is_closed());
    }
    assert!(delayed > 10 && open > 5, "{delayed} {open}");
}

#[test]
fn tours_keep_to_constraints() {
    let (mut random, mut toured) = (Rng::with_seed(3), 0);
    for seed in 0..100 {
        let mut model = machine(&mut random, 10);
        let input = model.system.logic.add(Node::Input(0));
        let holds = model.system.logic.or(input ^ random.bool(), model.outputs[0]);
        model.system.assume(holds);
        let options = Options { control: &[], most_transitions: 5000, seed };
        let Ok(tour) = tour(&model, 0, &options, &unhurried()) else { continue };
        for test in &tour.tests {
            let mut state = model.system.initial();
            for row in &test.rows {
                let values = model.system.evaluate(&state, row);
                assert!(values.of(model.system.allowed), "{seed}");
                state = model.system.next_state(&values);
            }
        }
        toured += usize::from(tour.sightings.iter().all(|seen| !seen.is_empty()));
    }
    assert!(toured > 80, "{toured}");
}

#[test]
fn the_postman_takes_the_fewest_steps() {
    let mut random = Rng::with_seed(4);
    for _ in 0..200 {
        let (mut edges, mut vertices) = (Vec::new(), 1);
        for _ in 0..random.usize(1..9) {
            edges.push((random.usize(..vertices), random.usize(..=vertices)));
            vertices = vertices.max(edges[edges.len() - 1].1 + 1);
        }
        let walks = postman::walks(vertices, &edges, &[0], 1, &unhurried()).unwrap();
        for (_, walk) in &walks {
            assert!(edges[walk[0]].0 == 0 && walk.windows(2).all(|pair| edges[pair[0]].1 == edges[pair[1]].0));
        }
        assert_eq!(BTreeSet::from_iter(walks.iter().flat_map(|(_, walk)| walk)).len(), edges.len());

        let (mut met, mut queue) = (BTreeSet::new(), VecDeque::from([(0, 0, 1)]));
        let fewest = loop {
            let (at, taken, cost) = queue.pop_front().unwrap();
            if taken == (1 << edges.len()) - 1 {
                break cost;
            }
            let exits = edges.iter().enumerate().filter(|(_, edge)| edge.0 == at);
            let moves = exits.map(|(index, edge)| (edge.1, taken | 1u32 << index)).chain([(0, taken)]);
            queue.extend(moves.filter(|&next| met.insert(next)).map(|(to, taken)| (to, taken, cost + 1)));
        };
        assert_eq!(walks.iter().map(|(_, walk)| walk.len() + 1).sum::<usize>(), fewest);
    }
}
