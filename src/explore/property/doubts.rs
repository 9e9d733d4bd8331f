//! Signs that a verdict is not about what was meant.

use emu_model::Lit;
use indexmap::IndexSet;

use super::Decision;
use super::subject::{Problem, Subject};
use crate::error::list_names;
use crate::explore::model::is_blank;
use crate::explore::{Stop, Unrolling};
use crate::suite::Drives;
use crate::text::count;

/// How far past the reset a test is sought that keeps to the constraints, and the effort of that.
const ROWS: usize = 16;
const NODES: usize = 200_000;
const CONFLICTS: u64 = 2_000;

impl Problem {
    pub fn doubts(&self, subject: &Subject, drives: &Drives, decision: &Decision, stop: &Stop) -> Vec<String> {
        let mut doubts = Vec::new();
        if self.formula.reads_first_row {
            doubts
                .push("a condition with no operator over it speaks only of row 0; `EF a && b` is `(EF a) && b`".into());
        }
        let apart = Vec::from_iter(subject.source.target.timing.iter().flat_map(|timing| timing.outputs_apart()));
        if subject.property.is_some() && !apart.is_empty() {
            doubts.push(format!("conditions are read at `outputs_at`, not at the times for {}", list_names(apart)));
        }
        // What a test shows is so, whatever else may be.
        if decision.is_shown || decision.holds.is_none() {
            return doubts;
        }
        doubts.extend(self.longest_test(drives.reset_rows() as usize + ROWS, stop).map(|rows| match rows {
            0 => "the constraints allow no first row, so there is no test at all".to_owned(),
            rows => format!("the constraints allow no test of more than {}", count(rows as u64, "row")),
        }));
        let blank = self.blank_memories();
        if !blank.is_empty() {
            doubts.push(format!("no program was explored, and without one these read as 0: {}", list_names(blank)));
        }
        let latches = subject.latches_without_reset();
        if latches > 0 {
            let latches = count(latches as u64, "latch");
            doubts.push(format!("only a start at 0 was explored for the {latches} without a reset value"));
        }
        doubts
    }

    /// The most rows that the constraints let a test have, if that is soon found to be less than `rows`.
    fn longest_test(&self, rows: usize, stop: &Stop) -> Option<usize> {
        let system = Some(&self.model.system).filter(|system| system.allowed != Lit::TRUE)?;
        let mut unrolling = Unrolling::new(system, Some(&system.initial()), stop);
        for row in 0..rows {
            let allowed = unrolling.at(row, system.allowed);
            let conflicts = CONFLICTS.checked_sub(unrolling.conflicts()).filter(|_| unrolling.size() < NODES)?;
            if !unrolling.solve(&[allowed], conflicts)? {
                return Some(row);
            }
            unrolling.require(allowed);
        }
        None
    }

    /// The memories that are read, and that have neither contents nor a write port.
    fn blank_memories(&self) -> IndexSet<&str> {
        let read = self.image.bit_file.reads.iter().map(|port| port.memory as usize);
        let blank = read.filter(|&memory| is_blank(&self.image, memory));
        blank.map(|memory| &*self.image.memories[memory].name).collect()
    }
}
