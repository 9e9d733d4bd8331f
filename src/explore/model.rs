//! A design as a transition system whose step is one row, whatever its clocks and memories.

use std::sync::Arc;

use cranelift_entity::SecondaryMap;
use emu_model::{Batch, BitFile, Image, Kernel, Lit, Node};
use rustc_hash::{FxHashMap, FxHashSet};

use super::System;
use crate::compile::{self, Target};
use crate::design::Design;
use crate::error::{Error, Result};
use crate::netlist::{Bus, CheckKind, NetId, Netlist};
use crate::source::Source;
use crate::suite::Drives;
use crate::write::{Gates, oversized_memory};
use crate::{limits, passes};

/// How many random rows are run to see how many ticks one takes.
const TRIAL_ROWS: usize = 32;

pub struct Model {
    /// Its flops are the image's, then the bits of memories, then a count of the rows of reset.
    pub system: System,
    pub image_flops: usize,
    pub outputs: Vec<Lit>,
    /// 1 where the image's check of that number fails.
    pub checks: Vec<Lit>,
    /// 1 where the event of that number is 1 in any tick of the row.
    pub events: Vec<Lit>,
    /// 1 where a row needs more than `ticks`. No such row is allowed, so a proof must show that there is none.
    pub overrun: Lit,
    pub ticks: usize,
    /// The checks that are assumptions, and the output bits that are AIGER's constraints.
    pub assumptions: Vec<usize>,
    pub constraints: Vec<usize>,
    /// What each bit of the design's state has become: a flop, perhaps inverted or shared; or, if it never changes or
    /// is never observed, a constant.
    pub registers: FxHashMap<NetId, Lit>,
}

impl Model {
    /// Without `ticks`, simulation finds how many a row takes.
    pub fn compile(source: &Source, drives: &Drives, ticks: Option<usize>) -> Result<Self> {
        Self::compile_with_image(source, drives, ticks).map(|(model, _)| model)
    }

    /// Like [`Model::compile`], and also returns the image that it is the model of.
    pub fn compile_with_image(source: &Source, drives: &Drives, ticks: Option<usize>) -> Result<(Self, Arc<Image>)> {
        let (mut netlist, target) = (source.netlist.clone(), Target { array: None, ..source.target.clone() });
        let schedule = compile::take_clocks(&mut netlist, &target)?;
        let design = passes::transform(netlist, &schedule, &target.passes)?.design;
        let (image, nets) = compile::assemble(&design, &SecondaryMap::new(), &target)?;
        let image = Arc::new(image);
        let mut model = Self::of_image(&image, &source.netlist, &[], drives, ticks)?;

        let state: Bus = design.netlist().registers.values().flat_map(|register| &register.q).copied().collect();
        for (&net, name) in state.iter().zip(design.netlist().net_names(&state)).rev() {
            let mut lit = nets[net].unwrap_or(Lit::FALSE);
            if let Node::Flop(flop) = image.bit_file.nodes[lit.node().index()] {
                let flop = &mut model.system.flops[flop as usize];
                if !lit.is_inverted() {
                    flop.name = name;
                }
                lit = flop.now ^ lit.is_inverted();
            }
            model.registers.insert(net, lit);
        }
        let constraints = source.netlist.aiger_outputs.iter().filter(|output| output.section == 'c');
        let (constraints, mut first_bit) = (FxHashSet::from_iter(constraints.map(|output| &output.port)), 0);
        for port in &source.netlist.outputs {
            if constraints.contains(&port.name) {
                model.system.assume(model.outputs[first_bit]);
                model.constraints.push(first_bit);
            }
            first_bit += port.bits.len();
        }
        Ok((model, image))
    }

    /// `image` was compiled from `netlist`, and `events` are among its logic.
    pub fn of_image(
        image: &Arc<Image>,
        netlist: &Netlist,
        events: &[Lit],
        drives: &Drives,
        ticks: Option<usize>,
    ) -> Result<Self> {
        let tick = &image.bit_file;
        if let Some(id) = oversized_memory(netlist, tick) {
            let (name, limit) = (netlist.memory_name(id), limits::EXPANDED_MEMORY_BITS);
            let cause = format!(
                "exploring turns memories into flops, and `{name}` passes the limit of {limit} bits times ports"
            );
            return Err(netlist.error_at(netlist.memories[id].origin, cause).help("make it smaller, as with -G"));
        }
        let ticks = match ticks {
            _ if tick.busy == Lit::FALSE => 1,
            Some(ticks) => ticks,
            None => ticks_in_trial(image)?,
        };
        let watched = BitFile { outputs: [&tick.outputs, events, &[tick.busy]].concat(), ..tick.clone() };
        let gates = Gates::expand(netlist, watched, vec![String::new(); tick.flops.len()]);
        let nodes: Vec<Node> = gates.nodes().map(|node| node.unwrap_or(Node::False)).collect();
        if nodes.len() * ticks > limits::GATES {
            let cause = format!("a row takes {ticks} ticks, which together pass the limit of {} gates", limits::GATES);
            return Err(Error::new(cause).help("explore a part of the design, with --top"));
        }

        let mut system = System::new(image.input_bits());
        gates.latches.iter().for_each(|latch| _ = system.add_flop(&latch.name, latch.init));
        let inputs = driven_inputs(&mut system, drives);
        let (mut outputs, mut checks, mut seen) = (Vec::new(), Vec::new(), vec![Lit::FALSE; events.len()]);
        let mut overrun = Lit::FALSE;
        // A row that is done holds its state, outputs and checks, so ticks to spare do no harm.
        for number in 0..ticks {
            let state: Vec<Lit> = system.flops.iter().map(|flop| flop.next).collect();
            let copy = system.copy_in(nodes.iter().copied(), |node| match node {
                Node::Start => Some((number == 0).into()),
                Node::Input(bit) => Some(inputs[bit as usize]),
                Node::Flop(flop) => Some(state[flop as usize]),
                _ => None,
            });
            system.flops.iter_mut().zip(&gates.latches).for_each(|(flop, latch)| flop.next = copy(latch.next));
            [outputs, checks] = [&gates.outputs, &gates.checks].map(|lits| lits.iter().map(|&lit| copy(lit)).collect());
            overrun = outputs.pop().expect("`busy` is the last");
            for (seen, event) in seen.iter_mut().zip(outputs.split_off(tick.outputs.len())) {
                *seen = system.logic.or(*seen, event);
            }
        }
        system.assume(!overrun);
        let assumptions = assumptions(netlist);
        assumptions.iter().for_each(|&check| system.assume(!checks[check]));
        let (image_flops, constraints, registers) = (tick.flops.len(), Vec::new(), FxHashMap::default());
        Ok(Self {
            system,
            image_flops,
            outputs,
            checks,
            events: seen,
            overrun,
            ticks,
            assumptions,
            constraints,
            registers,
        })
    }
}

/// The checks that constrain a test. An image has the source's checks first, and then those that the design settles.
pub fn assumptions(netlist: &Netlist) -> Vec<usize> {
    (0..netlist.checks.len()).filter(|&check| netlist.checks[check].kind == CheckKind::Assume).collect()
}

/// Whether a memory has neither contents nor a write port. Nobody reads such a one, unless it is there for a program.
pub fn is_blank(image: &Image, memory: usize) -> bool {
    image.memories[memory].init.is_empty() && image.bit_file.writes.iter().all(|port| port.memory as usize != memory)
}

fn ticks_in_trial(image: &Arc<Image>) -> Result<usize> {
    let machine = Design::from_image(Image::clone(image)).machine(Kernel::best(), 1)?;
    let (mut batch, mut random, mut most) = (Batch::new(&machine), fastrand::Rng::with_seed(1), 1);
    for _ in 0..TRIAL_ROWS {
        batch.inputs_mut().iter_mut().flatten().for_each(|word| *word = random.u32(..));
        let before = batch.ticks();
        batch.step(false);
        most = most.max((batch.ticks() - before) as usize);
    }
    Ok(most.min(limits::EXPLORED_TICKS))
}

/// What the design sees of each input bit, given `--hold` and `--reset`.
fn driven_inputs(system: &mut System, drives: &Drives) -> Vec<Lit> {
    let (inputs, last) = (system.inputs, drives.reset_rows());
    let flops: Vec<usize> = (0..64 - last.leading_zeros()).map(|_| system.add_flop("$row", false)).collect();
    let count: Vec<Lit> = flops.iter().map(|&flop| system.flops[flop].now).collect();
    let is_before = |system: &mut System, row: u64| {
        let logic = &mut system.logic;
        let bits = count.iter().enumerate();
        bits.fold(
            Lit::FALSE,
            |less, (at, &bit)| if row >> at & 1 == 1 { logic.or(less, !bit) } else { logic.and(less, !bit) },
        )
    };
    let mut carry = is_before(system, last);
    for (&flop, &bit) in flops.iter().zip(&count) {
        system.flops[flop].next = system.logic.xor(bit, carry);
        carry = system.logic.and(bit, carry);
    }
    let input = |bit| match drives.of(bit) {
        Some(drive) => is_before(system, drive.from_row) ^ drive.level,
        None => system.logic.add(Node::Input(bit as u32)),
    };
    (0..inputs).map(input).collect()
}
