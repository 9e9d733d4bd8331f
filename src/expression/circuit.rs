//! An expression as cells that read the nets of a netlist, and are not yet part of it.

use cranelift_entity::EntityRef;
use num_bigint::{BigInt, BigUint};

use super::Layout;
use crate::netlist::{Bus, Cell, MemoryId, NetId, Netlist, Op, Origin};
use crate::reference::{self, Contents};

/// The logic of an expression.
#[derive(Clone)]
pub struct Circuit {
    /// Nets from this index on are its own.
    pub(super) first_net: usize,
    /// Each after its drivers. Their outputs are its own nets, in order.
    pub(super) cells: Vec<Cell>,
    pub(super) output: Bus,
    pub(super) is_signed: bool,
    /// The full name of the signal or memory, and what is selected of it, if that is all that it is.
    pub name: Option<String>,
    /// Where that is declared.
    pub origin: Origin,
    pub layout: Layout,
}

/// What an expression comes to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    /// Least significant first.
    pub bits: Vec<bool>,
    pub is_signed: bool,
}

impl Value {
    pub fn unsigned(&self) -> BigUint {
        reference::number(&self.bits)
    }

    pub fn integer(&self) -> BigInt {
        reference::integer(&self.bits, self.is_signed)
    }
}

impl Circuit {
    /// Adds it to the netlist that it was bound to, or to one that has the same nets and more. Returns its output.
    pub fn add_to(&self, netlist: &mut Netlist) -> Bus {
        let mut own = Bus::new();
        let renumbered = |nets: &[NetId], own: &Bus| -> Bus {
            nets.iter().map(|&net| self.own_index(net).map_or(net, |index| own[index])).collect()
        };
        for cell in &self.cells {
            let inputs = renumbered(&cell.inputs, &own);
            own.extend(netlist.add_cell(cell.op, &inputs, cell.outputs.len(), cell.origin));
        }
        renumbered(&self.output, &own)
    }

    pub fn width(&self) -> usize {
        self.output.len()
    }

    /// Its value, given those of the netlist's nets and memories.
    pub fn evaluate(&self, level: impl Fn(NetId) -> bool, memories: &Contents) -> Value {
        Value { bits: self.levels_of(&self.output, level, memories), is_signed: self.is_signed }
    }

    fn levels_of(&self, nets: &[NetId], level: impl Fn(NetId) -> bool, memories: &Contents) -> Vec<bool> {
        let mut own = Vec::new();
        let read = |nets: &[NetId], own: &[bool]| -> Vec<bool> {
            nets.iter().map(|&net| self.own_index(net).map_or_else(|| level(net), |index| own[index])).collect()
        };
        for cell in &self.cells {
            own.extend(reference::evaluate(cell.op, &read(&cell.inputs, &own), cell.outputs.len(), memories));
        }
        read(nets, &own)
    }

    /// The netlist's nets that it stands for, if it only selects and joins some.
    pub fn nets(&self) -> Option<&[NetId]> {
        self.cells.is_empty().then_some(&self.output)
    }

    /// Its value, if it reads no signal.
    pub fn constant(&self) -> Option<Value> {
        let bits = self.nets()?.iter().map(|net| net.as_constant()).collect::<Option<_>>()?;
        Some(Value { bits, is_signed: self.is_signed })
    }

    /// The memory and the index of the word, if with these values it is one whole word.
    pub fn word(&self, level: impl Fn(NetId) -> bool, memories: &Contents) -> Option<(MemoryId, u32)> {
        let Cell { op: Op::Read(memory), inputs, outputs, .. } = self.cells.last()? else { return None };
        let index = memories.word_at(*memory, &reference::number(&self.levels_of(inputs, level, memories)))?;
        (outputs[..] == self.output[..]).then_some((*memory, index))
    }

    fn own_index(&self, net: NetId) -> Option<usize> {
        net.index().checked_sub(self.first_net)
    }
}
