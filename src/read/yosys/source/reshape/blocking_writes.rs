//! Makes a clocked block's blocking writes to a memory non-blocking, since Yosys would turn the memory into
//! registers, and take hours over a large one. A read later in the block gets the word by a bypass.
//!
//! ```text
//! m[a] = d;  q <= m[b];        word = d;  at = a;  hit = 1;  m[a] <= word;  q <= hit && at == b ? word : m[b];
//! ```
//!
//! A variable that the block also assigns with `<=` is treated alike, if nothing reads it later.

use crate::read::yosys::source::arrays::{as_signed, brackets};
use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::Statement;
use crate::read::yosys::source::variables::{Unit, Uses, Variable};

/// With more pairs of a write and another use than this, a variable is left alone.
const MOST_PAIRS: usize = 1_000_000;
/// An array with more writes than this that the block reads back is scratch, and better off as registers.
const MOST_BYPASSED: usize = 4;

pub fn defer(syntax: &Syntax, edits: &mut Edits) {
    for unit in syntax.units() {
        let is_clocked = |it: &&Statement| syntax.text(it.head + 1) == "@" && !syntax.events(it.head + 2).is_empty();
        for process in unit.processes.iter().filter(is_clocked) {
            for (name, uses) in syntax.uses_in(process) {
                let array = match unit.variables.get(name).map(Vec::as_slice) {
                    Some([only]) if syntax.text(only.name + 1) == "[" && !process.range.contains(&only.name) => {
                        Some(only)
                    }
                    _ => None,
                };
                if (array.is_some() || !uses.non_blocking.is_empty()) && !is_in_subroutine(syntax, &unit, name) {
                    Writes { syntax, process, uses }.defer(array, edits);
                }
            }
        }
    }
}

fn is_in_subroutine(syntax: &Syntax, unit: &Unit, name: &str) -> bool {
    unit.subroutines(syntax).flat_map(|it| it.range.clone()).any(|at| syntax.text(at) == name)
}

/// What one block does with one variable.
struct Writes<'a> {
    syntax: &'a Syntax<'a>,
    process: &'a Statement,
    uses: Uses,
}

impl Writes<'_> {
    /// Does nothing unless all of the writes can be deferred.
    fn defer(&self, array: Option<&Variable>, edits: &mut Edits) -> Option<()> {
        let (syntax, Uses { blocking, non_blocking, reads }) = (self.syntax, &self.uses);
        let follows = |earlier: usize, later: usize| syntax.may_follow(self.process, earlier, later);
        if blocking.len() * (non_blocking.len() + reads.len()) > MOST_PAIRS
            || blocking.iter().any(|&write| non_blocking.iter().any(|&other| follows(other, write)))
        {
            return None;
        }
        let readers = |&write: &usize| Vec::from_iter(reads.iter().copied().filter(|&read| follows(write, read)));
        let readers = Vec::from_iter(blocking.iter().map(readers));
        let seen = || blocking.iter().zip(&readers).filter(|(_, readers)| !readers.is_empty());
        let has_address = |&write: &usize| syntax.inside(write + 1).any(|at| syntax.is(at, Kind::Word));
        (seen().count() <= MOST_BYPASSED && seen().map(|(write, _)| write).all(has_address)).then_some(())?;
        for (&write, readers) in seen() {
            self.can_bypass(array?, write, readers).then_some(())?;
        }
        for (&write, readers) in blocking.iter().zip(&readers) {
            if readers.is_empty() {
                let operator = syntax.after_selects(write);
                edits.replace(operator..operator + 1, "<=");
            }
        }
        seen().for_each(|(&write, _)| self.keep_word(array.expect("it can be bypassed"), write, edits));
        // What is wrapped first is outermost, and the latest write wins.
        for (&write, readers) in seen().rev() {
            for &read in readers {
                let index = as_signed(&syntax.copy(syntax.inside(read + 1)));
                let bypass = format!("(emulane_hit_{write} && emulane_at_{write} == {index} ? emulane_word_{write} :");
                edits.wrap(read..syntax.after(read + 1), &bypass, ")");
            }
        }
        Some(())
    }

    /// It takes one clock edge, one dimension, whole words, and indices that are free of the array and of calls.
    fn can_bypass(&self, array: &Variable, write: usize, readers: &[usize]) -> bool {
        let syntax = self.syntax;
        let is_call = |at: usize| syntax.is(at, Kind::Word) && syntax.text(at + 1) == "(";
        let is_plain_word = |&at: &usize| {
            brackets(syntax, at + 1).count() == 1
                && syntax.inside(at + 1).all(|it| syntax.text(it) != syntax.text(at) && !is_call(it))
        };
        syntax.events(self.process.head + 2).len() == 1
            && !syntax.around(self.process, write).any(|statement| syntax.is_loop(statement))
            && [array.name, write].iter().chain(readers).all(is_plain_word)
            && readers.iter().all(|&read| syntax.is_read(self.process, read))
    }

    /// Has the write at `write` leave its word and index for the bypass.
    fn keep_word(&self, array: &Variable, write: usize, edits: &mut Edits) {
        let (syntax, process) = (self.syntax, self.process);
        let [hit, at, word] = ["hit", "at", "word"].map(|role| format!("emulane_{role}_{write}"));
        let (bounds, colon) = (syntax.inside(array.name + 1), syntax.find(array.name + 2, &[":"]));
        let [left, right] = match colon < bounds.end {
            true => [bounds.start..colon, colon + 1..bounds.end].map(|bound| as_signed(&syntax.copy(bound))),
            false => ["0".to_owned(), format!("({} - 1)", as_signed(&syntax.copy(bounds)))],
        };
        let (begin, end) = if syntax.is_sole_item(process.head) { ("begin", "end") } else { ("", "") };
        let kind = syntax.copy(array.kind.clone());
        edits.wrap(process.range.clone(), &format!("{begin} reg {hit}; reg signed [64:0] {at}; {kind} {word};"), end);
        let start = format!("begin {hit} = 1'b0; {at} = 0; {word} = 0;");
        edits.wrap(syntax.after(process.head + 2)..process.range.end, &start, "end");

        let (operator, index) = (syntax.after(write + 1), as_signed(&syntax.copy(syntax.inside(write + 1))));
        let inside = format!("{at} >= {left} && {at} <= {right} || {at} >= {right} && {at} <= {left}");
        let rest = format!("{at} = {index}; {hit} = {inside}; {} <= {word}; end", syntax.copy(write..operator));
        edits.delete(write..operator);
        edits.wrap(write..syntax.find(operator, &[";"]) + 1, &format!("begin {word}"), &rest);
    }
}
