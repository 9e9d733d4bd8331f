//! The rises and falls of every named bit, from one row to the next.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;

use super::instrument::{Quantity, Subject, Sum};
use super::loop_counters::LoopCounters;
use super::result::{Bit, Coverage, Metric, Signal};
use crate::netlist::NetId;

/// Gives `blank` its signals, and returns the sums for the rises and the falls of each bit.
pub fn survey(subject: &Subject, blank: &mut Coverage) -> Vec<Sum> {
    let netlist = &*subject.netlist;
    // A clock that the machine drives is at the same level in every row.
    let can_change =
        |net: NetId| net.as_constant().is_none() && !subject.clocks.iter().any(|(_, reached)| reached[net]);
    let mut signals = BTreeMap::<_, BTreeMap<Option<i64>, Vec<NetId>>>::new();
    let counters = Vec::from_iter(
        netlist.files.keys().map(|file| LoopCounters::of(netlist.source_text(file).unwrap_or_default())),
    );
    // The variables of a function or task have a name for each call.
    let named = netlist.signals.iter().filter(|signal| {
        let name = signal.name.rsplit('.').next().unwrap_or_default();
        !signal.name.contains("$func$")
            && signal.origin.source.is_none_or(|it| !counters[it.file.index()].has(name, it.line))
    });
    for signal in named.filter(|_| blank.metrics.contains(&Metric::Toggle)) {
        let Some(place) = subject.place(signal.origin.source) else { continue };
        let bits = signals.entry((place, &netlist.scopes[signal.origin.scope].module, &signal.name)).or_default();
        for (position, &net) in signal.bits.iter().enumerate().filter(|&(_, &net)| can_change(net)) {
            bits.entry((signal.bits.len() > 1).then(|| signal.index_of(position))).or_default().push(net);
        }
    }
    let mut sums = Vec::new();
    for ((place, module, name), bits) in signals.into_iter().filter(|(_, bits)| !bits.is_empty()) {
        for nets in bits.values() {
            sums.extend(
                [true, false].map(|level| nets.iter().map(|&net| (Quantity::Changes(net, level), 1)).collect()),
            );
        }
        let bits = bits.into_keys().map(|index| Bit { index, rises: 0, falls: 0 }).collect();
        blank.signals.push(Signal { place, module: module.clone(), name: name.clone(), bits });
    }
    sums
}
