//! Makes a clocked block's blocking writes to a memory non-blocking, since Yosys would turn the memory into
//! registers, and take hours over a large one. A read later in the block gets the word by a bypass.
//!
//! ```text
//! m[a] = d;  q <= m[b];        word = d;  at = a;  hit = 1;  m[a] <= word;  q <= hit && at == b ? word : m[b];
//! ```
//!
//! A loop that fills the array is bypassed as one write. Where the block writes and reads back parts of only one word,
//! it works on a copy of that word.
//!
//! A variable that the block also assigns with `<=` is treated alike, if nothing reads it later.

use std::collections::BTreeSet;
use std::ops::Range;

use indexmap::IndexMap;

use crate::read::yosys::source::arrays::{as_signed, brackets};
use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::initial_writes::Fill;
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::Statement;
use crate::read::yosys::source::variables::{Unit, Uses, Variable};

/// With more pairs of a write and another use than this, a variable is left alone.
const MOST_PAIRS: usize = 1_000_000;
/// An array with more writes than this that the block reads back is scratch, and better off as registers.
const MOST_BYPASSED: usize = 4;

pub fn defer(syntax: &Syntax, edits: &mut Edits) {
    for unit in &syntax.units() {
        for process in unit.processes.iter().filter(|process| syntax.edges(process) > 0) {
            let written = &syntax.uses_in(process);
            for (name, uses) in written {
                let array = match unit.variables.get(name).map(Vec::as_slice) {
                    Some([only]) if syntax.text(only.name + 1) == "[" && !process.range.contains(&only.name) => {
                        Some(only)
                    }
                    _ => None,
                };
                if (array.is_some() || !uses.non_blocking.is_empty()) && !unit.is_in_subroutine(syntax, name) {
                    Writes { syntax, unit, process, written, uses }.defer(array, edits);
                }
            }
        }
    }
}

/// What one block does with one variable.
struct Writes<'a> {
    syntax: &'a Syntax<'a>,
    unit: &'a Unit<'a>,
    process: &'a Statement,
    /// All that the block assigns with `=`.
    written: &'a IndexMap<&'a str, Uses>,
    uses: &'a Uses,
}

impl Writes<'_> {
    /// Does nothing unless all of the writes can be deferred.
    fn defer(&self, array: Option<&Variable>, edits: &mut Edits) -> Option<()> {
        let (syntax, Uses { blocking, non_blocking, reads }) = (self.syntax, self.uses);
        let follows = |earlier: usize, later: usize| syntax.may_follow(self.process, earlier, later);
        if blocking.len() * (non_blocking.len() + reads.len()) > MOST_PAIRS
            || !blocking.iter().all(|&write| syntax.starts_statement(self.process, write))
            || blocking.iter().any(|&write| non_blocking.iter().any(|&other| follows(other, write)))
        {
            return None;
        }
        let readers = |&write: &usize| Vec::from_iter(reads.iter().copied().filter(|&read| follows(write, read)));
        let readers = Vec::from_iter(blocking.iter().map(readers));
        let seen = || blocking.iter().zip(&readers).filter(|(_, readers)| !readers.is_empty());
        let can_bypass =
            |(&write, readers): (&usize, &Vec<usize>)| array.is_some_and(|it| self.can_bypass(it, write, readers));
        if seen().count() > MOST_BYPASSED || !seen().all(can_bypass) {
            return self.copy_word(array?, &readers.iter().flatten().copied().collect(), edits);
        }
        for (&write, readers) in blocking.iter().zip(&readers) {
            if readers.is_empty() || self.fill(write).is_some() {
                let operator = syntax.after_selects(write);
                edits.replace(operator..operator + 1, "<=");
            }
        }
        for (&write, _) in seen() {
            self.keep_word(array?, write, edits);
        }
        // What is wrapped first is outermost, and the latest write wins.
        for (&write, readers) in seen().rev() {
            for &read in readers {
                let index = as_signed(&syntax.copy(syntax.inside(read + 1)));
                let is_same = match self.fill(write) {
                    Some(_) => {
                        let inside = self.is_inside(array?, &index);
                        format!("emulane_from_{write} <= {index} && emulane_at_{write} >= {index} && ({inside})")
                    }
                    None => format!("emulane_at_{write} == {index}"),
                };
                let bypass = format!("(emulane_hit_{write} && {is_same} ? emulane_word_{write} :");
                edits.wrap(read..syntax.after(read + 1), &bypass, ")");
            }
        }
        Some(())
    }

    /// It takes one dimension, whole words, and a variable index.
    fn can_bypass(&self, array: &Variable, write: usize, readers: &[usize]) -> bool {
        let syntax = self.syntax;
        let is_plain_word = |&at: &usize| brackets(syntax, at + 1).count() == 1 && self.can_copy(syntax.inside(at + 1));
        self.clocked_part(write).is_some_and(|part| readers.iter().all(|read| part.contains(read)))
            && syntax.inside(write + 1).any(|at| syntax.is(at, Kind::Word))
            && (self.fill(write).is_some() || !syntax.around(self.process, write).any(|it| syntax.is_loop(it)))
            && brackets(syntax, array.name + 1).count() == 1
            && [write].iter().chain(readers).all(is_plain_word)
            && readers.iter().all(|&read| syntax.is_read(self.process, read))
    }

    /// Whether `tokens` are free of calls, and of arrays that may have a bypass, which a copy would lack.
    fn can_copy(&self, mut tokens: Range<usize>) -> bool {
        let syntax = self.syntax;
        let is_array = |name| {
            self.unit.variables.get(name).is_some_and(|all| all.iter().any(|it| syntax.text(it.name + 1) == "["))
        };
        !syntax.has_call(tokens.clone())
            && !tokens.any(|at| self.written.contains_key(syntax.text(at)) && is_array(syntax.text(at)))
    }

    /// The loop that fills the array by the write at `write`, if it is in no other loop.
    fn fill(&self, write: usize) -> Option<(Range<usize>, Fill<'_>)> {
        let syntax = self.syntax;
        let mut loops = syntax.around(self.process, write).filter(|it| syntax.is_loop(it));
        let only = loops.next().filter(|it| syntax.text(it.head) == "for" && loops.next().is_none())?;
        let body = &only.children[0];
        let statements = if syntax.text(body.head) == "begin" { &body.children[..] } else { &only.children };
        let (name, rest) = (syntax.text(write), write + 1..syntax.find(write, &[";"]));
        // The others write to other variables, on which neither the bounds nor the value depend.
        let is_apart = |other: &Statement| {
            let mut inputs = syntax.inside(only.head + 1).chain(rest.clone());
            matches!(syntax.text(syntax.after_selects(other.head)), "=" | "<=")
                && other.range.clone().all(|at| syntax.text(at) != name)
                && inputs.all(|at| syntax.text(at) != syntax.text(other.head))
        };
        let is_plain = self.can_copy(syntax.inside(only.head + 1))
            && self.can_copy(rest.clone())
            && statements.iter().all(|it| it.head == write || is_apart(it));
        Some((only.head..only.range.end, Fill::by(syntax, only.head, write).filter(|_| is_plain)?))
    }

    /// The condition that `index`, a signed value, is within the bounds of `array`.
    fn is_inside(&self, array: &Variable, index: &str) -> String {
        let syntax = self.syntax;
        let (bounds, colon) = (syntax.inside(array.name + 1), syntax.find(array.name + 2, &[":"]));
        let [left, right] = match colon < bounds.end {
            true => [bounds.start..colon, colon + 1..bounds.end].map(|bound| as_signed(&syntax.copy(bound))),
            false => ["0".to_owned(), format!("({} - 1)", as_signed(&syntax.copy(bounds)))],
        };
        format!("{index} >= {left} && {index} <= {right} || {index} >= {right} && {index} <= {left}")
    }

    /// The block's body or, if it has asynchronous resets, the branch after theirs that has the token `at`.
    fn clocked_part(&self, at: usize) -> Option<Range<usize>> {
        let (syntax, process) = (self.syntax, self.process);
        let resets = syntax.edges(process) - 1;
        if resets == 0 {
            return Some(syntax.after(process.head + 2)..process.range.end);
        }
        let chain = syntax.around(process, at).skip(1).find(|it| syntax.text(it.head) != "begin")?;
        let mut branches = chain.children.iter().skip(resets).filter(|_| syntax.text(chain.head) == "if");
        branches.find(|branch| branch.range.contains(&at)).map(|branch| branch.range.clone())
    }

    /// Puts `declarations` before the block, and `statements` before its part that has `write`.
    fn prepare(&self, write: usize, declarations: &str, statements: &str, edits: &mut Edits) {
        edits.declare_before(self.syntax, self.process, declarations);
        edits.wrap(self.clocked_part(write).unwrap_or_default(), &format!("begin {statements}"), "end");
    }

    /// Has the write at `write` leave its word and index for the bypass.
    fn keep_word(&self, array: &Variable, write: usize, edits: &mut Edits) {
        let (syntax, kind) = (self.syntax, self.syntax.copy(array.kind.clone()));
        let [hit, from, at, word] = ["hit", "from", "at", "word"].map(|role| format!("emulane_{role}_{write}"));
        let declarations = format!("reg {hit}; reg signed [64:0] {from}, {at}; {kind} {word};");
        self.prepare(write, &declarations, &format!("{hit} = 1'b0; {from} = 0; {at} = 0; {word} = 0;"), edits);
        if let Some((whole, Fill { first, last, value, .. })) = self.fill(write) {
            let [first, last] = [first, last].map(|bound| format!("$signed(({bound}) + 0)"));
            let start = format!("begin {hit} = 1'b1; {from} = {first}; {at} = {last}; {word} = {value};");
            return edits.wrap(whole, &start, "end");
        }
        let (operator, index) = (syntax.after(write + 1), as_signed(&syntax.copy(syntax.inside(write + 1))));
        let inside = self.is_inside(array, &at);
        let rest = format!("{at} = {index}; {hit} = {inside}; {} <= {word}; end", syntax.copy(write..operator));
        edits.delete(write..operator);
        edits.wrap(write..syntax.find(operator, &[";"]) + 1, &format!("begin {word}"), &rest);
    }

    /// Has the writes and their `readers` use a copy of the word, if all have one index that the block leaves alone.
    fn copy_word(&self, array: &Variable, readers: &BTreeSet<usize>, edits: &mut Edits) -> Option<()> {
        let (syntax, process, writes) = (self.syntax, self.process, &self.uses.blocking);
        let (index, body) = (syntax.inside(writes[0] + 1), &process.children[0]);
        let is_steady = |name: &str| {
            let is_kept = |at| syntax.is_read(process, at) || syntax.text(syntax.after_selects(at)) == "<=";
            let mut mentions = process.range.clone().filter(|&at| syntax.text(at) == name);
            !self.written.contains_key(name)
                && !self.unit.is_in_subroutine(syntax, name)
                && mentions.all(|at| is_kept(at) && syntax.text(at + 1) != "=")
        };
        let names = Vec::from_iter(index.clone().filter(|&at| syntax.is(at, Kind::Word)));
        let is_same = |&at: &usize| syntax.compact(syntax.inside(at + 1)) == syntax.compact(index.clone());
        let can_copy = syntax.edges(process) == 1
            && brackets(syntax, array.name + 1).count() == 1
            // What goes around a write must not meet what goes around the block for another array.
            && syntax.before(body.range.end) != ";"
            && !names.is_empty()
            && names.iter().all(|&at| is_steady(syntax.text(at)))
            && writes.iter().chain(readers).all(|at| syntax.text(at + 1) == "[" && is_same(at))
            && writes.iter().all(|&write| self.can_copy(write + 1..syntax.after_selects(write)))
            && readers.iter().all(|&read| syntax.is_read(process, read));
        can_copy.then_some(())?;
        let (word, place) = (format!("emulane_word_{}", writes[0]), syntax.copy(writes[0]..index.end + 1));
        self.prepare(
            writes[0],
            &format!("{} {word};", syntax.copy(array.kind.clone())),
            &format!("{word} = {place};"),
            edits,
        );
        let inside = self.is_inside(array, &as_signed(&syntax.copy(index)));
        readers.iter().for_each(|&read| edits.replace(read..syntax.after(read + 1), &word));
        for &write in writes {
            let part = syntax.copy(syntax.after(write + 1)..syntax.after_selects(write));
            let rest = format!("{word} = {inside} ? {word} : 0; {place} {part} <= {word} {part}; end");
            edits.delete(write..syntax.after(write + 1));
            edits.wrap(write..syntax.find(write, &[";"]) + 1, &format!("begin {word}"), &rest);
        }
        Some(())
    }
}
