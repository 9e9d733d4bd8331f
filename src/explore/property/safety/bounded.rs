//! SAT over consecutive rows: bounded model checking, and induction over several rows.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Question;
use crate::explore::property::trace::most_rows;
use crate::explore::{Row, Stop, Unrolling};

/// An unrolling of this many nodes takes up to a gigabyte.
pub const MOST_UNROLLED: usize = 5_000_000;
const INDUCTION_ROWS: usize = 24;
const INDUCTION_CONFLICTS: u64 = 5_000;

/// How far a bounded search may go.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub rows: usize,
    pub nodes: usize,
    /// In all rows together.
    pub conflicts: u64,
}

impl Bounds {
    pub const NONE: Self = Self { rows: usize::MAX, nodes: usize::MAX, conflicts: u64::MAX };
}

/// Seeks a shortest test within `bounds`. `bound` is how many rows are known to be too few.
pub fn bounded(question: Question, bounds: Bounds, bound: &AtomicUsize, stop: &Stop) -> Option<Vec<Row>> {
    let mut unrolling = Unrolling::new(question.system, Some(&question.system.initial()), stop);
    for row in 0..bounds.rows.min(most_rows(question.system)) {
        let conflicts =
            bounds.conflicts.checked_sub(unrolling.conflicts()).filter(|_| unrolling.size() <= bounds.nodes)?;
        if reaches(&mut unrolling, question, row, conflicts)? {
            return Some(unrolling.rows(row + 1));
        }
        bound.fetch_max(row + 1, Relaxed);
    }
    None
}

/// Whether, for some small `k`, the target is in none of the first `k` rows, and never follows `k` rows without it.
pub fn is_inductive(question: Question, stop: &Stop) -> bool {
    let mut base = Unrolling::new(question.system, Some(&question.system.initial()), stop);
    let mut step = Unrolling::new(question.system, None, stop);
    for row in 0..INDUCTION_ROWS {
        match reaches(&mut step, question, row, INDUCTION_CONFLICTS) {
            Some(false) => return true,
            Some(true) if reaches(&mut base, question, row, INDUCTION_CONFLICTS) == Some(false) => {}
            _ => break,
        }
    }
    false
}

/// Whether `row` can be the first with the target. Rows are asked about in order.
fn reaches(unrolling: &mut Unrolling, question: Question, row: usize, conflicts: u64) -> Option<bool> {
    if unrolling.size() > MOST_UNROLLED {
        return None;
    } else if row > 0 {
        let earlier = unrolling.at(row - 1, question.target);
        unrolling.require(!earlier);
    }
    let [allowed, target] = [question.system.allowed, question.target].map(|lit| unrolling.at(row, lit));
    unrolling.require(allowed);
    unrolling.solve(&[target], conflicts)
}
