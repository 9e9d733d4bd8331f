//! What an `initial` block writes to an array.
//!
//! The classic reader applies every `$readmemh` before any assignment, whatever their order in the
//! source, so the assignments that come first are marked for the netlist's reader to put first.
//!
//! Its time for a loop grows with the square of the count. A long loop that gives every word one
//! value therefore becomes a marked pair of writes, to the first word and to the last.

use std::ops::Range;

use super::edits::Mark;
use super::lexer::Kind;
use super::syntax::Syntax;
use super::{Reader, Rewriter};
use crate::error::Result;

/// A shorter loop is left as it is.
const LONG_LOOP: usize = 64;

/// The first token of each marked write to one array, and of the latest call that loads it.
#[derive(Default)]
pub struct History {
    writes: Vec<usize>,
    load: Option<usize>,
}

/// `for (counter = first; counter <= last; counter++) array[counter] = value;`
pub struct Fill<'a> {
    array: &'a str,
    pub first: String,
    pub last: String,
    pub value: String,
    /// Leaves the counter as the loop would.
    finish: String,
    end: usize,
}

impl<'a> Rewriter<'a> {
    /// Refuses a first value in `assignments` that reads a changing signal: the classic reader would
    /// have the variable follow it for ever.
    pub(super) fn check_first_values(&mut self, assignments: Range<usize>) -> Result<()> {
        let (mut start, classic) = (assignments.start, self.reader == Reader::Classic);
        for value in self.assigned_values(assignments).into_iter().filter(|_| classic) {
            let (syntax, arrays) = (&self.syntax, &mut self.arrays);
            let changes = |&index: &usize| {
                let name = syntax.text(index);
                let is_value = !matches!(syntax.text(index + 1), "(" | "'" | ":")
                    && !matches!(syntax.before(index), "." | "::")
                    && !syntax.is(index.wrapping_sub(2), Kind::System);
                is_value
                    && arrays.is_signal(name)
                    && arrays.dimensions(name).is_none()
                    && !arrays.initialised.contains(name)
            };
            if let Some(index) = value.clone().find(changes) {
                let cause = format!("an initial value must be a constant, but this one reads `{}`", syntax.text(index));
                return Err(self.text.error(self.place(index), cause).help("to follow a signal, use `assign`"));
            }
            arrays.initialised.extend((start..value.start).map(|index| syntax.text(index)));
            start = value.end;
        }
        Ok(())
    }

    /// Drops the value from a declaration such as `logic unused = &{a, b};`, which is there to quiet a linter, and says
    /// whether it did. The value must read a signal, and nothing else may name the variable.
    pub(super) fn drop_unread_value(&mut self, declaration: Range<usize>) -> bool {
        let (syntax, values) = (&self.syntax, self.assigned_values(declaration));
        let [value] = &values[..] else { return false };
        let (name, reads_signal) = (syntax.before(value.start - 1), |at| self.arrays.is_signal(syntax.text(at)));
        let is_unread = || (0..syntax.tokens.len()).all(|at| syntax.text(at) != name || at + 2 == value.start);
        let is_dropped = syntax.is(value.start - 2, Kind::Word) && value.clone().any(reads_signal) && is_unread();
        if is_dropped {
            self.edits.delete(value.start - 1..value.end);
            self.note(value.start, "a variable that nothing reads starts at 0, as its initial value is no constant");
        }
        is_dropped
    }

    /// Marks `statement` if it writes to an array.
    pub(super) fn initial_write(&mut self, statement: Range<usize>) {
        let array = self.syntax.text(statement.start);
        if self.arrays.dimensions(array).is_some() {
            self.arrays.histories.entry(array).or_default().writes.push(statement.start);
            self.edits.mark(statement, Mark::default());
        }
    }

    /// Marks the writes that come before the call at `call`, which loads `array` from a file.
    pub(super) fn initial_load(&mut self, array: &'a str, call: usize) -> Result<()> {
        let history = self.arrays.histories.entry(array).or_default();
        let (writes, earlier) = (std::mem::take(&mut history.writes), history.load.replace(call));
        if writes.is_empty() || self.reader != Reader::Classic {
            return Ok(());
        }
        let in_same_block = earlier.is_some_and(|earlier| (earlier..call).all(|i| self.syntax.text(i) != "initial"));
        if in_same_block || self.memory_files.is_registers(array) {
            let cause = format!("Yosys would apply the assignments to `{array}` that come before this call after it");
            return Err(self.text.error(self.place(call), cause).help("put their values in a memory file too"));
        }
        writes.into_iter().for_each(|write| self.edits.mark_early(write));
        self.memory_files.rely_on_memory(array);
        Ok(())
    }

    /// Shortens the `for` loop at `at`, if it fills an array.
    pub(super) fn shorten_fill(&mut self, at: usize) {
        let Some(Fill { array, first, last, value, finish, end }) = Fill::at(&self.syntax, at) else { return };
        if self.reader == Reader::Classic
            && self.arrays.dimensions(array) == Some(1)
            && !self.memory_files.is_registers(array)
        {
            let ends = format!("{array} [{first}] = {value}; {array} [{last}] = {value}; {finish}");
            self.edits.wrap(
                at..end,
                &format!("begin if (({last}) + 1 >= ({first}) + {LONG_LOOP}) begin {ends} end else"),
                "end",
            );
            self.edits.mark(at..at + 1, Mark { fills: true, ..Mark::default() });
            self.arrays.histories.entry(array).or_default().writes.push(at);
            self.memory_files.rely_on_memory(array);
        }
    }
}

impl<'a> Fill<'a> {
    /// The `for` loop at `at`, if it has that form.
    pub fn at(syntax: &Syntax<'a>, at: usize) -> Option<Self> {
        let body = syntax.after(at + 1);
        let is_block = syntax.text(body) == "begin";
        let fill = Self::by(syntax, at, body + usize::from(is_block))?;
        (!is_block || syntax.text(fill.end) == "end").then(|| Self { end: fill.end + usize::from(is_block), ..fill })
    }

    /// The same up to the end of the statement at `write`, whatever else the loop holds.
    pub fn by(syntax: &Syntax<'a>, at: usize, write: usize) -> Option<Self> {
        let equals = syntax.find(at + 2, &["="]);
        let counter = syntax.before(equals);
        let test = syntax.find(equals, &[";", ","]) + 1;
        let step = syntax.find(test, &[";", "?", "&", "|", "^", "==", "!="]) + 1;
        let body = syntax.after(at + 1);
        let semicolon = syntax.find(write, &[";"]);

        let joined = |range: Range<usize>| range.map(|index| syntax.text(index)).collect::<String>();
        let steps = ["#=#+1", "#=#+1'b1", "#++", "++#", "#+=1"].map(|step| step.replace('#', counter));
        let (array, limit, value) = (syntax.text(write), test + 2..step - 1, write + 5..semicolon);
        let is_invariant = |index| ![counter, array, "#"].contains(&syntax.text(index));
        let is_fill = syntax.text(write + 1) == "["
            && [test, step].map(|part| syntax.before(part)) == [";", ";"]
            && [test, write + 2].map(|index| syntax.text(index)) == [counter, counter]
            && steps.contains(&joined(step..body - 1))
            && matches!(&*joined(write + 3..write + 5), "]=" | "]<=")
            && limit.clone().chain(value.clone()).all(is_invariant);
        let last = match syntax.text(test + 1) {
            "<" if is_fill => format!("({}) - 1", syntax.copy(limit)),
            "<=" if is_fill => syntax.copy(limit),
            _ => return None,
        };
        let finish = if equals == at + 3 { format!("{counter} = ({last}) + 1;") } else { String::new() };
        let end = semicolon + 1;
        Some(Self { array, first: syntax.copy(equals + 1..test - 1), last, value: syntax.copy(value), finish, end })
    }
}
