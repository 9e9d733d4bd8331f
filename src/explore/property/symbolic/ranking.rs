//! The order in which flops come into an abstraction: control before data, and near before far.

use emu_model::{Lit, Node};
use indexmap::IndexMap;

use crate::explore::System;
use crate::explore::names::split_index;

/// A register of more bits than this is taken for data.
const WIDEST_CONTROL: usize = 8;
/// Data counts as this many rows further off.
const DATA_DISTANCE: usize = 3;

/// The bits of a register or memory that a property depends on.
pub struct Register {
    pub flops: Vec<usize>,
    /// How many rows it takes to affect the property.
    distance: usize,
}

impl Register {
    /// Whether it is wide, and the property does not read it directly.
    pub fn is_data(&self) -> bool {
        self.flops.len() > WIDEST_CONTROL && self.distance > 0
    }
}

/// The name of a flop without its indices.
fn register_name(name: &str) -> &str {
    match split_index(name) {
        (vector, Some(_)) => register_name(vector),
        (whole, None) => whole,
    }
}

/// The cone of influence of `conditions` and of the constraint.
pub fn rank(system: &System, conditions: &[Lit]) -> Vec<Register> {
    let (mut registers, mut seen) = (IndexMap::new(), vec![false; system.logic.nodes().len()]);
    let (mut pending, mut later, mut distance) = (conditions.to_vec(), vec![system.allowed], 0);
    while !pending.is_empty() || !later.is_empty() {
        while let Some(lit) = pending.pop() {
            match system.node(lit) {
                _ if std::mem::replace(&mut seen[lit.node().index()], true) => {}
                Node::Flop(index) => {
                    let flop = &system.flops[index as usize];
                    let key = (register_name(&flop.name), flop.name.is_empty().then_some(index));
                    registers.entry(key).or_insert(Register { flops: Vec::new(), distance }).flops.push(index as usize);
                    later.push(flop.next);
                }
                node => pending.extend(node.fanins()),
            }
        }
        (pending, distance) = (std::mem::take(&mut later), distance + 1);
    }
    let mut registers: Vec<Register> = registers.into_values().collect();
    registers.iter_mut().for_each(|register| register.flops.sort_unstable());
    registers.sort_by_key(|register| register.distance + usize::from(register.is_data()) * DATA_DISTANCE);
    registers
}
