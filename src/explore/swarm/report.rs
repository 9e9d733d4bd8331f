//! What became of each branch, for a terminal and as JSON.

use std::fmt::{self, Display};

use serde::Serialize;

use crate::cover::{Branch, Score};
use crate::suite::printable;
use crate::text::{count, section};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    /// By the suite that was given.
    Covered,
    /// By a new test.
    Reached,
    Unreachable,
    NotReached,
}

#[derive(Serialize)]
pub struct Entry {
    /// Its count is that of the suite and the new tests together.
    #[serde(flatten)]
    pub branch: Branch,
    pub status: Standing,
    /// A new test that reaches it, if the suite does not.
    pub test: Option<String>,
}

#[derive(Serialize)]
pub struct Report {
    total: usize,
    covered: usize,
    pub reached: usize,
    unreachable: usize,
    pub not_reached: usize,
    #[serde(skip)]
    tests: usize,
    #[serde(skip)]
    rows: u64,
    /// What some inputs were seen to fail.
    pub failing_checks: Vec<String>,
    branches: Vec<Entry>,
    /// Whether options or assumptions limit the tests that proofs are about.
    #[serde(skip)]
    is_constrained: bool,
}

impl Report {
    /// `lengths` are the rows of each new test.
    pub fn new(branches: Vec<Entry>, lengths: &[u64], failing_checks: Vec<String>, is_constrained: bool) -> Self {
        let with = |status| branches.iter().filter(|entry| entry.status == status).count();
        Self {
            total: branches.len(),
            covered: with(Standing::Covered),
            reached: with(Standing::Reached),
            unreachable: with(Standing::Unreachable),
            not_reached: with(Standing::NotReached),
            tests: lengths.len(),
            rows: lengths.iter().sum(),
            failing_checks,
            branches,
            is_constrained,
        }
    }

    /// A line for each decision that has arms of this standing.
    fn list(&self, status: Standing) -> Vec<String> {
        let entries = self.branches.iter().filter(|entry| entry.status == status);
        let line = |arms: &[&Branch]| {
            let labels = Vec::from_iter(arms.iter().map(|arm| arm.label.as_str())).join("; ");
            printable(&format!("{}:{}: {labels}", arms[0].place.file, arms[0].place.line))
        };
        Vec::from_iter(entries.map(|entry| &entry.branch)).chunk_by(|a, b| a.place == b.place).map(line).collect()
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let under = if self.is_constrained { " under --hold, --reset and assumptions" } else { "" };
        section(f, &format!("branches proved unreachable{under}"), &self.list(Standing::Unreachable))?;
        section(f, "branches not yet reached", &self.list(Standing::NotReached))?;
        let [before, after] = [self.covered, self.covered + self.reached]
            .map(|reached| format!("{reached}/{} {}", self.total, Score { reached, total: self.total }.percent()));
        let tests = format!("{} of {} in all", count(self.tests as u64, "test"), count(self.rows, "row"));
        writeln!(f, "{}before       {before}", if self.unreachable + self.not_reached > 0 { "\n" } else { "" })?;
        writeln!(f, "after        {after}, with {tests}")?;
        writeln!(f, "unreachable  {}", self.unreachable)?;
        write!(f, "not reached  {}", self.not_reached)
    }
}
