//! Turns a linear goal into one bit to reach, by adding flops that watch the rows.
//!
//! An endless path is a loop: a further input chooses when to save the state, which must then come again
//! (Biere, Artho and Schuppan, "Liveness Checking as Safety Checking").

use cranelift_entity::SecondaryMap;
use emu_model::Lit;

use super::formula::{Goal, Path, PathId, Term};
use super::trace::{Ending, Trace};
use crate::explore::{Row, System};

pub struct Monitored {
    pub system: System,
    /// It can be 1 in an allowed row just if the goal can be met.
    pub target: Lit,
    /// The part of `target` that needs no loop.
    finite: Lit,
    /// How many inputs there are without the one that saves the state.
    inputs: usize,
}

impl Monitored {
    pub fn new(plain: &System, goal: &Goal) -> Self {
        let mut watcher = Watcher { system: plain.clone(), entries: SecondaryMap::new(), finite: Lit::FALSE };
        let (mut looped, mut saver) = (Lit::FALSE, None);
        let is_ever = matches!(&goal.paths[goal.root()], Path::Until { through, .. } if *through == Term::TRUE);
        watcher.entries[goal.root()] = if is_ever { Lit::TRUE } else { !watcher.flop(|_, _| Lit::TRUE) };
        for (id, path) in goal.paths.iter().rev() {
            let ([through, end], entry) = (path.terms(), watcher.entries[id]);
            let through = through.condition().expect("the goal is linear");
            let active = if let Path::Step { then, .. } = path {
                let stepped = watcher.flop(|system, _| system.logic.and(entry, through));
                watcher.watch(&Term::Exists(*then), stepped);
                entry
            } else if entry == Lit::TRUE {
                entry
            } else {
                let pending = watcher.sticky(entry, through);
                watcher.system.logic.or(entry, pending)
            };
            watcher.watch(end, active);
            if let Path::Always { recurring, .. } = path {
                let saver = *saver.get_or_insert_with(|| watcher.saver(plain));
                let entered = watcher.system.logic.and(saver.saves, active);
                let mut needs = vec![saver.is_back, watcher.sticky(entered, through)];
                for &lit in recurring {
                    let comes = watcher.system.logic.and(saver.is_in_loop, lit);
                    needs.push(watcher.sticky(comes, Lit::TRUE));
                }
                let closes = watcher.system.logic.all(&needs);
                looped = watcher.system.logic.or(looped, closes);
            }
        }
        let target = watcher.system.logic.or(watcher.finite, looped);
        if watcher.system.flops.len() == plain.flops.len() {
            return Self { system: watcher.system, target, finite: watcher.finite, inputs: plain.inputs };
        }
        let (system, roots) = watcher.system.cone(&[target, watcher.finite]);
        Self { system, target: roots[0], finite: roots[1], inputs: plain.inputs }
    }

    pub fn has_loops(&self) -> bool {
        self.system.inputs > self.inputs
    }

    /// The rows with which `trace` reaches the target, unless it is endless without a loop.
    pub fn rows(&self, trace: &Trace) -> Option<Vec<Row>> {
        let mut rows = trace.rows.clone();
        rows.iter_mut().for_each(|row| row.resize(self.system.inputs, false));
        match trace.ending {
            Ending::Final => {}
            Ending::Loop(from) => {
                rows.push(rows[from].clone());
                rows[from][self.inputs] = true;
            }
            Ending::Endless => return None,
        }
        Some(rows)
    }

    /// What rows that reach the target are for the plain system.
    pub fn trace(&self, mut rows: Vec<Row>) -> Trace {
        let (mut state, mut ending) = (self.system.initial(), Ending::Final);
        for number in 0..rows.len() {
            let values = self.system.evaluate(&state, &rows[number]);
            if values.of(self.finite) {
                rows.truncate(number + 1);
                break;
            } else if values.of(self.target) {
                rows.truncate(number);
                ending = Ending::Loop(rows.iter().position(|row| row[self.inputs]).expect("a state was saved"));
                break;
            }
            state = self.system.next_state(&values);
        }
        rows.iter_mut().for_each(|row| row.truncate(self.inputs));
        Trace { rows, ending }
    }
}

struct Watcher {
    system: System,
    /// 1 in the rows in which each path may start.
    entries: SecondaryMap<PathId, Lit>,
    finite: Lit,
}

#[derive(Clone, Copy)]
struct Saver {
    /// 1 in the first row of the loop.
    saves: Lit,
    is_in_loop: Lit,
    /// Whether the state is the one that was saved.
    is_back: Lit,
}

impl Watcher {
    /// A flop that starts at 0, and takes what `next` makes of its value.
    fn flop(&mut self, next: impl FnOnce(&mut System, Lit) -> Lit) -> Lit {
        let flop = self.system.add_flop("$monitor", false);
        let now = self.system.flops[flop].now;
        self.system.flops[flop].next = next(&mut self.system, now);
        now
    }

    /// Whether `set` was 1 in an earlier row, and `stays` has been from that row to the last.
    fn sticky(&mut self, set: Lit, stays: Lit) -> Lit {
        self.flop(|system, now| {
            let active = system.logic.or(set, now);
            system.logic.and(active, stays)
        })
    }

    /// Seeks `term` in the rows in which `active` is 1.
    fn watch(&mut self, term: &Term, active: Lit) {
        let logic = &mut self.system.logic;
        match term {
            Term::Condition(lit) => {
                let met = logic.and(active, *lit);
                self.finite = logic.or(self.finite, met);
            }
            Term::All(parts) => {
                let active = parts.iter().filter_map(Term::condition).fold(active, |all, lit| logic.and(all, lit));
                parts.iter().filter(|part| part.condition().is_none()).for_each(|part| self.watch(part, active));
            }
            Term::Any(parts) => parts.iter().for_each(|part| self.watch(part, active)),
            Term::Exists(path) => self.entries[*path] = logic.or(self.entries[*path], active),
            Term::Never(_) => unreachable!("the goal is linear"),
        }
    }

    fn saver(&mut self, plain: &System) -> Saver {
        let save = self.system.add_input();
        let has_saved = self.sticky(save, Lit::TRUE);
        let (saves, is_in_loop) = (self.system.logic.and(save, !has_saved), self.system.logic.or(save, has_saved));
        let mut same = Vec::new();
        for flop in &plain.flops {
            let copy = self.flop(|system, copy| system.logic.mux(saves, copy, flop.now));
            same.push(!self.system.logic.xor(copy, flop.now));
        }
        Saver { saves, is_in_loop, is_back: self.system.logic.all(&same) }
    }
}
