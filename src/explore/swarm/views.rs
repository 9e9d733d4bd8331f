//! The design as a SAT solver sees it. A memory that is too large to turn into flops reads as anything at all.

use std::sync::Arc;

use emu_model::{Batch, BitFile, Flop, Image, Init, Lit, Node, NodeId};

use super::subject::{Subject, bare, unnamed_port};
use crate::explore::model::is_blank;
use crate::explore::{Model, State, System};
use crate::suite::Drives;

/// The bits of memory, counted once for each port, that become flops.
const EXPANDED_BITS: u64 = 1 << 18;
/// No view is made that would have more nodes.
const MOST_NODES: usize = 2_000_000;

/// A system whose step is a row, for finding tests. Simulation has the last word on those.
pub struct RowView {
    pub system: System,
    pub events: Vec<Lit>,
    /// 1 in a row that keeps to the constraints and fails no check.
    pub passes: Lit,
    /// Each memory that has become flops, with the first of those.
    memories: Vec<(usize, usize)>,
}

impl RowView {
    /// It has no row of more than `ticks` ticks.
    pub fn new(subject: &Subject, ticks: usize) -> Option<Self> {
        let image = without_memories(subject.image, |_| false);
        let ticks = ticks.min(MOST_NODES / image.bit_file.nodes.len());
        let Model { mut system, events, checks, .. } = model(subject, image, subject.drives, ticks)?;
        let passes = checks.iter().fold(system.allowed, |passes, &failed| system.logic.and(passes, !failed));
        let first_flop = |(index, memory): (usize, &emu_model::Memory)| {
            let name = format!("{}[{}][0]", memory.name, memory.first_address);
            Some((index, system.flops.iter().position(|flop| flop.name == name)?))
        };
        let memories = subject.image.memories.iter().enumerate().filter_map(first_flop).collect();
        Some(Self { system, events, passes, memories })
    }

    /// The state of the first lane of `batch`, which has run `rows` rows.
    pub fn state(&self, subject: &Subject, batch: &Batch, rows: usize) -> State {
        let (mut state, flops) = (self.system.initial(), batch.flops());
        (0..flops.bits()).for_each(|flop| state[flop] = flops.get(flop, 0));
        for &(index, first) in &self.memories {
            let memory = &subject.image.memories[index];
            for (word, bits) in (0..memory.words).zip(state[first..].chunks_mut(memory.width as usize)) {
                let limbs = batch.read_memory(0, index, word);
                bits.iter_mut().enumerate().for_each(|(bit, value)| *value = super::paths::bit_of(&limbs, bit));
            }
        }
        // The count of the rows of reset comes last.
        let last = subject.drives.reset_rows();
        let count = state.iter_mut().rev().take((u64::BITS - last.leading_zeros()) as usize).rev();
        count.enumerate().for_each(|(bit, value)| *value = last.min(rows as u64) >> bit & 1 == 1);
        state
    }
}

/// A system whose step is a tick, for proofs. It can do all that the design can, however many ticks a row takes.
pub struct TickView {
    pub system: System,
    pub events: Vec<Lit>,
}

impl TickView {
    /// `holds` are the drives without the resets. If `is_loaded`, tests may put anything in the memories.
    pub fn new(subject: &Subject, holds: &Drives, is_loaded: bool) -> Option<Self> {
        let mut image = without_memories(subject.image, |memory| is_loaded || is_blank(subject.image, memory));
        let logic = &mut image.bit_file;
        let drives = if logic.busy == Lit::FALSE { subject.drives } else { holds };
        if logic.busy != Lit::FALSE {
            tick_by_tick(logic);
        }
        let ticks = (MOST_NODES / logic.nodes.len()).min(1);
        let Model { system, events, .. } = model(subject, image, drives, ticks)?;
        Some(Self { system, events })
    }
}

fn model(subject: &Subject, image: Image, drives: &Drives, ticks: usize) -> Option<Model> {
    let events: Vec<Lit> = subject.events.iter().map(|event| event.lit).collect();
    (ticks > 0).then(|| Model::of_image(&Arc::new(image), subject.netlist, &events, drives, Some(ticks)).ok())?
}

/// Makes each tick a row. A flop then says where the old rows start, and checks count only where they end.
fn tick_by_tick(logic: &mut BitFile) {
    let (busy, start) = (std::mem::take(&mut logic.busy), Node::Flop(logic.flops.len() as u32));
    logic.flops.push(Flop { next: !busy, init: Init::Declared(true) });
    logic.nodes.iter_mut().filter(|node| **node == Node::Start).for_each(|node| *node = start);
    for check in &mut logic.checks {
        logic.nodes.push(Node::And([*check, !busy]));
        *check = NodeId::new(logic.nodes.len() - 1).lit();
    }
}

/// `image` without its outputs, and with new inputs for what it reads from its largest memories and the `unknown` ones.
fn without_memories(image: &Image, unknown: impl Fn(usize) -> bool) -> Image {
    let (mut logic, mut cut) = (BitFile { outputs: Vec::new(), ..image.bit_file.clone() }, bare(image));
    let mut costs: Vec<(u64, usize)> = (0..image.memories.len()).map(|memory| (0, memory)).collect();
    for memory in logic.reads.iter().map(|port| port.memory).chain(logic.writes.iter().map(|port| port.memory)) {
        let emu_model::Memory { words, width, .. } = image.memories[memory as usize];
        costs[memory as usize].0 += u64::from(words) * u64::from(width);
    }
    costs.sort_unstable();
    let (mut is_kept, mut total) = (vec![false; costs.len()], 0);
    for (cost, memory) in costs.into_iter().filter(|&(_, memory)| !unknown(memory)) {
        total += cost;
        is_kept[memory] = total <= EXPANDED_BITS;
    }
    // What bit 0 of each port becomes.
    let (mut firsts, mut inputs) = (Vec::new(), image.input_bits() as u32);
    for port in std::mem::take(&mut logic.reads) {
        if is_kept[port.memory as usize] {
            firsts.push(Node::Read { port: logic.reads.len() as u32, bit: 0 });
            logic.reads.push(port);
        } else {
            let width = image.memories[port.memory as usize].width;
            firsts.push(Node::Input(inputs));
            cut.inputs.push(unnamed_port(width));
            inputs += width;
        }
    }
    for node in &mut logic.nodes {
        if let Node::Read { port, bit } = *node {
            *node = match firsts[port as usize] {
                Node::Read { port, .. } => Node::Read { port, bit },
                Node::Input(first) => Node::Input(first + bit),
                other => other,
            };
        }
    }
    logic.writes.retain(|port| is_kept[port.memory as usize]);
    Image { bit_file: logic, ..cut }
}
