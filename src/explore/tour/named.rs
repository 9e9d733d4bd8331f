//! The control that the user names, under the user's names, whatever optimisation has merged it with.

use emu_model::{Lit, Node};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result, list_names};
use crate::explore::names::split_index;
use crate::explore::{Model, System};
use crate::netlist::{NetId, Netlist, ScopeId};
use crate::{limits, suite};

/// A bit of a register.
#[derive(Clone)]
pub struct Bit {
    pub name: String,
    /// A flop, perhaps inverted, or a constant.
    pub lit: Lit,
}

/// The bits of `model` that `patterns` name, each register's from the lowest on.
pub fn bits(model: &Model, netlist: &Netlist, patterns: &[String]) -> Result<Vec<Bit>> {
    if patterns.is_empty() {
        return Ok(Vec::new());
    }
    let (all, mut bits) = (every_name(model, netlist), IndexMap::new());
    for pattern in patterns {
        let is_it = |name: &str| name == pattern || pattern.contains(['*', '?']) && suite::matches(pattern, name);
        let mut found = all.iter().filter(|(_, bit)| is_it(&bit.name) || is_it(split_index(&bit.name).0)).peekable();
        if found.peek().is_none() {
            let registers = IndexSet::<_>::from_iter(all.iter().map(|(_, bit)| split_index(&bit.name).0));
            return Err(Error::new(format!("--control: there is no register `{pattern}`")).suggest(pattern, registers));
        }
        found.for_each(|(which, bit)| _ = bits.entry(*which).or_insert(bit));
    }
    Ok(bits.into_values().cloned().collect())
}

/// Tells bits apart, though each may have many names and several may share a flop.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    Net(NetId),
    OfMemory(Lit),
}

/// Each bit of state under every name that it has in its own instance or one around that.
fn every_name(model: &Model, netlist: &Netlist) -> Vec<(Identity, Bit)> {
    let homes = netlist.registers.values().flat_map(|it| it.q.iter().map(|&net| (net, it.origin.scope)));
    let homes: FxHashMap<NetId, ScopeId> = homes.collect();
    let mut all = Vec::new();
    for signal in &netlist.signals {
        let is_around = |&home: &ScopeId| {
            std::iter::successors(Some(home), |&it| netlist.scopes[it].parent).any(|it| it == signal.origin.scope)
        };
        for (position, &net) in signal.bits.iter().enumerate() {
            let Some(&lit) = model.registers.get(&net).filter(|_| homes.get(&net).is_none_or(is_around)) else {
                continue;
            };
            let whole = netlist.path(signal.origin.scope, &signal.name);
            let name = if signal.bits.len() == 1 { whole } else { format!("{whole}[{}]", signal.index_of(position)) };
            all.push((Identity::Net(net), Bit { name, lit }));
        }
    }
    let of_memories = model.system.flops[model.image_flops..].iter().filter(|flop| !flop.name.starts_with('$'));
    all.extend(of_memories.map(|flop| (Identity::OfMemory(flop.now), Bit { name: flop.name.clone(), lit: flop.now })));
    all
}

/// The named control of a design.
#[derive(Default)]
pub struct Named {
    /// Each flop, with the first bit that it holds.
    pub flops: IndexMap<usize, Bit>,
    /// The other bits, which add nothing to a state.
    pub left_out: Vec<String>,
}

impl Named {
    /// The literals of `bits` are those of `design`.
    pub fn new(design: &System, bits: impl Iterator<Item = Bit>) -> Result<Self> {
        let mut named = Self::default();
        for bit in bits {
            match design.node(bit.lit) {
                Node::Flop(flop) if !named.flops.contains_key(&(flop as usize)) => {
                    _ = named.flops.insert(flop as usize, bit)
                }
                _ => named.left_out.push(bit.name),
            }
        }
        let (count, limit) = (named.flops.len(), limits::CONTROL_LATCHES);
        if count > limit {
            return Err(Error::new(format!("--control names {count} latches, which is over the limit of {limit}")));
        } else if count == 0 && !named.left_out.is_empty() {
            let cause = "--control: these never change, or no output or assertion depends on them";
            return Err(Error::new(format!("{cause}: {}", list_names(&named.left_out))).help("name another register"));
        }
        Ok(named)
    }
}
