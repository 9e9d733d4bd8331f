//! Adds up a run's tests in one pass, since there may be millions.

use super::Entry;
use crate::suite::count;

#[derive(Default)]
pub struct Tally {
    pub tests: usize,
    pub passed: usize,
    pub rows: u64,
    /// Of each kind of test: the name of the first, and how many.
    unchecked: Option<(String, u64)>,
    cut_short: Option<(String, u64)>,
    unreached_lines: u64,
    /// How many passed before two designs were compared.
    uncompared: u64,
}

impl Tally {
    /// `from` is `--compare-from`.
    pub fn add(&mut self, entry: &Entry, from: u64) {
        self.tests += 1;
        self.passed += usize::from(entry.passed);
        self.rows = self.rows.saturating_add(entry.rows);
        for (kind, is_so) in [(&mut self.unchecked, !entry.checked), (&mut self.cut_short, entry.unreached_lines > 0)] {
            if is_so {
                kind.get_or_insert_with(|| (entry.name.to_string(), 0)).1 += 1;
            }
        }
        self.unreached_lines = self.unreached_lines.saturating_add(entry.unreached_lines);
        self.uncompared += u64::from(entry.passed && entry.rows <= from);
    }

    /// What a passing run must not be taken to have shown.
    pub fn warnings(self, from: u64) -> Vec<String> {
        let unchecked = self.unchecked.map(|(first, some)| match some == self.tests as u64 {
            true => "this suite checks nothing: it has no expected values, and the design has no assertions".into(),
            false => format!("nothing is checked in {}, such as `{first}`", count(some, "test")),
        });
        let uncompared = (self.uncompared > 0)
            .then(|| format!("{} ended before --compare-from {from}", count(self.uncompared, "test")));
        let cut_short = self.cut_short.map(|(first, some)| {
            let (tests, lines) = (count(some, "test"), count(self.unreached_lines, "line"));
            format!("--until ended {tests} (such as `{first}`) with {lines} of expected values not checked")
        });
        [unchecked, uncompared, cut_short].into_iter().flatten().collect()
    }
}
