//! Chooses the latches whose transitions are toured, if the user names none: those that steer the most.

use std::cmp::Reverse;

use emu_model::Node;
use rustc_hash::FxHashSet;

use super::lags::{self, Place};
use super::retimed::{Key, Retimed, key_of};
use super::walks::Scout;
use crate::error::Result;
use crate::explore::{State, Stop, System};
use crate::graph::Graph;
use crate::limits;

/// The most latches that are chosen from a model which is too large to tour whole.
const MOST_CHOSEN: usize = 16;
const SAMPLE_STEPS: usize = 128;
/// A search finds several times the transitions that a sample does.
const SAMPLE_MARGIN: usize = 8;

/// Sets of latches of `whole` that may have at most `most` transitions, from the largest to the smallest.
pub fn candidates(whole: &Retimed, start: &State, most: usize, seed: u64, stop: &Stop) -> Result<Vec<Vec<Place>>> {
    let mut ranked = rank(&whole.system);
    ranked.truncate(limits::CONTROL_LATCHES);
    let mut scout = Scout::new(whole, ranked.iter().map(|&(latch, _)| latch), seed)?;
    let first = key_of(ranked.iter().map(|&(latch, _)| start[latch]));
    let mut sample = FxHashSet::default();
    for keys in scout.walk(&vec![start; scout.lanes()], SAMPLE_STEPS, stop).keys {
        sample.extend([first].into_iter().chain(keys.iter().copied()).zip(keys.iter().copied()));
    }
    let is_few = |mask: Key| {
        let mut seen = FxHashSet::default();
        sample.iter().all(|(from, to)| !seen.insert((from & mask, to & mask)) || seen.len() <= most / SAMPLE_MARGIN)
    };
    let (mut chosen, mut mask) = (Vec::new(), 0);
    for (position, &(latch, is_control)) in ranked.iter().enumerate() {
        if chosen.is_empty() || is_control && chosen.len() < MOST_CHOSEN && is_few(mask | 1 << position) {
            mask |= 1 << position;
            chosen.push(whole.latches[latch].place);
        }
    }
    let mut sets = Vec::new();
    if ranked.len() == whole.latches.len() && sample.len() <= most {
        sets.push(whole.latches.iter().map(|latch| latch.place).collect());
    }
    let sizes = std::iter::successors(Some(chosen.len()), |&size| (size > 1).then_some(size * 3 / 4));
    sets.extend(sizes.map(|size| chosen[..size].to_vec()));
    Ok(sets)
}

/// Every latch, with whether it looks like control: one of several that feed one another. Failing any such, it is on
/// a loop of its own and read by many, as in a counter. Those come first, by how many latches read them.
fn rank(model: &System) -> Vec<(usize, bool)> {
    const MANY: u32 = 4;
    let nodes = model.logic.nodes();
    // Readers are told apart by their number modulo 256, which bounds the work.
    let mut readers = vec![[0u64; 4]; nodes.len()];
    for (number, flop) in model.flops.iter().enumerate() {
        readers[flop.next.node().index()][number / 64 % 4] |= 1 << (number % 64);
    }
    for (index, node) in nodes.iter().enumerate().rev() {
        let own = readers[index];
        for fanin in node.fanins() {
            readers[fanin.node().index()].iter_mut().zip(own).for_each(|(word, own)| *word |= own);
        }
    }
    let graph = Graph::new(nodes.len(), |node| lags::reads(model, node).map(|(read, _)| read));
    let mut ranked = Vec::new();
    for component in graph.components().iter() {
        let flop = |&node: &usize| if let Node::Flop(flop) = nodes[node] { Some((node, flop as usize)) } else { None };
        let flops: Vec<_> = component.iter().filter_map(flop).collect();
        for &(node, flop) in &flops {
            let read_by: u32 = readers[node].iter().map(|word| word.count_ones()).sum();
            let kind = if flops.len() > 1 { 2 } else { u8::from(graph.is_cyclic(component) && read_by >= MANY) };
            ranked.push((Reverse((kind, read_by)), flop));
        }
    }
    ranked.sort_unstable();
    let best = ranked.first().map_or(0, |(Reverse((kind, _)), _)| *kind);
    ranked.into_iter().map(|(Reverse((kind, _)), flop)| (flop, kind == best)).collect()
}
