//! A design in which some nets can be forced, through inputs of their own.
//!
//! The multiplexers are put in after loops are cut, so that the design settles as it did in the run, and its
//! states keep their form. The new inputs start a new word of a row: an enable and a value for each net.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::edits::{Change, Edits};
use crate::bits::set_bit;
use crate::compile::Target;
use crate::debug::{History, Passage};
use crate::error::Result;
use crate::limits;
use crate::netlist::{Bus, Cell, NetId, Op, Origin, Port};
use crate::passes::Acyclic;
use crate::state::{Model, State};

pub struct Rig<'a> {
    plain: &'a Model,
    pub model: Model,
    pub forced: Bus,
}

impl<'a> Rig<'a> {
    pub fn new(plain: &'a Model, forced: Bus) -> Self {
        let (mut netlist, mut acyclic, mut schedule) =
            (plain.netlist.clone(), plain.acyclic.clone(), plain.schedule.clone());
        let Acyclic { netlist: cut, loops, timing_nets } = &mut acyclic;
        let input_bits = plain.input_nets().count();
        let mut pins = cut.add_bus(if forced.is_empty() { 0 } else { input_bits.next_multiple_of(64) - input_bits });
        let (mut behind, mut muxes) = (FxHashMap::default(), Vec::new());
        for &net in &forced {
            let inputs @ [enable, driven, value] = [(); 3].map(|()| cut.add_net());
            inputs.iter().for_each(|&pin| timing_nets[pin] = timing_nets[net]);
            muxes.push(Cell {
                op: Op::Mux,
                inputs: inputs[..].into(),
                outputs: [net][..].into(),
                origin: Origin::default(),
            });
            behind.insert(net, driven);
            pins.extend([enable, value]);
        }
        netlist.add_bus(cut.net_count() - netlist.net_count());

        let detach = |net: &mut NetId| *net = behind.get(net).copied().unwrap_or(*net);
        for netlist in [&mut netlist, cut] {
            netlist.cells.values_mut().flat_map(|cell| &mut cell.outputs).for_each(detach);
            netlist.registers.values_mut().flat_map(|register| &mut register.q).for_each(detach);
            netlist.inputs.iter_mut().flat_map(|port| &mut port.bits).for_each(detach);
            muxes.iter().for_each(|mux| _ = netlist.cells.push(mux.clone()));
            netlist
                .inputs
                .extend(pins.chunks(limits::WIDTH).map(|bits| Port { name: String::new(), bits: bits.to_vec() }));
        }
        loops.iter_mut().flat_map(|found| &mut found.feedback).for_each(|cut| detach(&mut cut.net));
        for step in &mut schedule.steps {
            step.inputs.iter_mut().chain(step.edges.iter_mut().map(|(net, _)| net)).for_each(detach);
        }
        schedule.steps[0].inputs.extend(pins);
        schedule.clocks.iter_mut().for_each(|(net, _)| detach(net));
        schedule.free_clocks.iter_mut().for_each(|clock| detach(&mut clock.net));
        let mut state_nets = plain.state_nets.clone();
        state_nets.iter_mut().for_each(detach);
        let target = Target { array: None, ..plain.target.clone() };
        let model = Model { netlist, target, schedule, acyclic, state_nets, start: None, source: Vec::new() };
        Self { plain, model, forced }
    }

    /// The words of the new inputs that hold nets as `held` says.
    fn pins(&self, held: &IndexMap<NetId, bool>) -> Vec<u64> {
        let mut pins = vec![0; (2 * self.forced.len()).div_ceil(64)];
        for (index, &value) in self.forced.iter().enumerate().filter_map(|(index, net)| Some((index, held.get(net)?))) {
            set_bit(&mut pins, 2 * index, true);
            set_bit(&mut pins, 2 * index + 1, value);
        }
        pins
    }

    /// Gives the registers among `held` their values in `state`.
    pub fn impose(&self, held: &IndexMap<NetId, bool>, state: &mut State) {
        for (bit, net) in state.bits.iter_mut().zip(&self.plain.state_nets).filter(|_| !held.is_empty()) {
            *bit = held.get(net).copied().unwrap_or(*bit);
        }
    }

    /// What it takes to run `rows`, of which only the first may have changes. `state` is the plain design's, before those.
    pub fn passage<'h>(
        &self,
        (history, edits): (&'h History, &Edits),
        mut state: State,
        rows: std::ops::Range<u64>,
    ) -> Result<Passage<'h>> {
        // As in Verilog, a register that is released keeps the forced value until it is next loaded.
        let held = edits.held_before(rows.start);
        self.impose(&held, &mut state);
        state.inputs.extend(self.pins(&held));
        let (mut is_disturbed, mut just_forced) = (false, IndexMap::new());
        for edit in edits.all().iter().filter(|edit| edit.row == rows.start) {
            match &edit.change {
                Change::Set(bits) => bits.iter().for_each(|&(bit, value)| state.bits[bit] = value),
                Change::Store(patch) => state.memories.push(patch.clone()),
                Change::Force(bits) => {
                    just_forced.extend(bits.iter().copied());
                    continue;
                }
                Change::Release(nets) => {
                    let kept = IndexMap::from_iter(nets.iter().filter_map(|net| just_forced.swap_remove_entry(net)));
                    if kept.is_empty() {
                        continue;
                    }
                    self.impose(&kept, &mut state);
                }
            }
            is_disturbed = true;
        }
        if is_disturbed {
            let settled = self.model.simulator(&state);
            state.bits = self.model.state_nets.iter().map(|&net| settled.bit(net)).collect();
        }
        let tape = history.tape(rows.clone())?.followed_by(self.pins(&edits.held_before(rows.start + 1)));
        Ok(Passage { state, rows, tape })
    }

    /// One of its own states as the plain design's.
    pub fn plain_state(&self, mut state: State) -> State {
        state.inputs.truncate(self.plain.input_nets().count().div_ceil(64));
        state
    }
}
