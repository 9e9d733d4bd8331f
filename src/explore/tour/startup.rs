//! Whether a retimed model hides transitions: those in the rows before its first step, or on the way to a dead end.

use emu_model::Lit;

use super::chart::Chart;
use super::retimed::{CONFLICTS, Retimed, spelling};
use crate::explore::{Stop, System, Unrolling};

/// Whether `design` may have a transition that `chart` lacks, though that has all of `model`'s. `None` if the solver
/// gives up.
pub fn may_hide(design: &System, model: &Retimed, chart: &Chart, stop: &Stop) -> Option<bool> {
    let control = &model.latches[..model.control];
    let Some(first) = control.iter().map(|latch| latch.row).min() else { return Some(false) };
    // A constraint that looks ahead forbids steps that a test may still end with.
    if design.allowed != Lit::TRUE && model.constrained_from > first {
        return Some(true);
    }
    let mut unrolling = Unrolling::new(design, Some(&design.initial()), stop);
    for row in 0..first {
        let [from, to] = [row, row + 1].map(|row| {
            let bits = Vec::from_iter(control.iter().map(|latch| unrolling.at(latch.row - first + row, latch.signal)));
            Vec::from_iter(chart.states.iter().map(|&key| unrolling.logic.all(&spelling(&bits, key))))
        });
        let known = Vec::from_iter(chart.transitions.keys().map(|&(a, b)| unrolling.logic.and(from[a], to[b])));
        let (known, allowed) = (unrolling.logic.any(&known), unrolling.at(row, design.allowed));
        unrolling.require(allowed);
        if unrolling.solve(&[!known], CONFLICTS)? {
            return Some(true);
        }
    }
    Some(false)
}
