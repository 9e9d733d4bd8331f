//! The variables of `for` loops.
//!
//! The classic reader gives such a variable the width and sign of whatever was last assigned to it, so each value is
//! cast to the type that is declared. A loop whose body changes its variable is refused: the classic reader would lose
//! the change, and `read_slang` would unroll the loop without end.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::lexer::Kind;
use super::syntax::Syntax;
use super::{Reader, Rewriter};
use crate::error::Result;

/// `for (counter = first; ...; step)`
struct Header<'a> {
    counter: &'a str,
    first: Range<usize>,
    step: Range<usize>,
    /// The value that the step gives the counter.
    next: String,
}

impl<'a> Header<'a> {
    fn at(syntax: &Syntax<'a>, at: usize) -> Option<Self> {
        if syntax.text(at) != "for" || syntax.text(syntax.find(at + 2, &[","])) == "," {
            return None;
        }
        let (equals, end) = (syntax.find(at + 2, &["=", ";"]), syntax.inside(at + 1).end);
        let (counter, first) = (syntax.before(equals), equals + 1..syntax.find(equals, &[";"]));
        let step = syntax.find(first.end + 1, &[";"]) + 1..end;
        let operator = step.clone().take(4).find(|&it| syntax.text(it).ends_with('='));
        let next = match operator.map(|it| (syntax.compact(step.start + 1..it + 1), syntax.copy(it + 1..end))) {
            None if step.len() == 3 && step.clone().any(|it| syntax.text(it) == counter) => {
                format!("{counter} {} 1", syntax.text(step.start + 1))
            }
            Some((operator, value)) if syntax.text(step.start) == counter => match operator.strip_suffix('=')? {
                "" => value,
                operator => format!("{counter} {operator} ({value})"),
            },
            _ => return None,
        };
        (!first.is_empty()).then_some(Self { counter, first, step, next })
    }
}

/// What `counter` holds once it is given `value`. The zero widens the value, and `?:` gives it the counter's sign.
fn cast(value: &str, counter: &str, is_genvar: bool) -> String {
    if is_genvar {
        return format!("$signed(32'(({value}) | 0))");
    }
    format!("$bits({counter} )'(1'b1 ? $signed(({value}) | $signed({{$bits({counter} ){{1'b0}}}})) : {counter} )")
}

/// The names that the module from `start` on declares as anything but plain integers, and a few more.
fn other_than_integers<'a>(syntax: &Syntax<'a>, start: usize) -> FxHashSet<&'a str> {
    let (mut names, mut is_other) = (FxHashSet::default(), false);
    for at in (start..).take_while(|&at| !matches!(syntax.text(at), "" | "endmodule")) {
        is_other = match syntax.before(at) {
            _ if !syntax.is(at, Kind::Word) => continue,
            "integer" | "int" | "genvar" | "begin" | "end" | "else" => false,
            "," => is_other,
            before if matches!(before, "]" | "}") || syntax.is(at.wrapping_sub(1), Kind::Word) => true,
            _ => continue,
        };
        names.extend(is_other.then(|| syntax.text(at)));
    }
    names
}

impl Rewriter<'_> {
    pub(super) fn keep_counter_types(&mut self) {
        let (syntax, mut in_process, mut narrow) = (&self.syntax, FxHashSet::default(), FxHashSet::default());
        syntax.processes().iter().for_each(|process| process.visit(&mut |it| _ = in_process.insert(it.head)));
        for at in 0..syntax.tokens.len() {
            if at == 0 || syntax.before(at) == "endmodule" {
                narrow = other_than_integers(syntax, at);
            }
            let Some(Header { counter, first, step, next }) = Header::at(syntax, at) else { continue };
            let is_genvar = !in_process.contains(&at);
            // Most loops count an integer with plain numbers, and a cast would only slow them down.
            let is_plain = |it| match syntax.text(it) {
                word if syntax.is(it, Kind::Number) => word.len() < 10 && word.bytes().all(|it| it.is_ascii_digit()),
                word => word == counter || matches!(word, "=" | "+" | "-"),
            };
            let needs_cast =
                |part: &Range<usize>| !is_genvar && narrow.contains(counter) || !part.clone().all(is_plain);
            if needs_cast(&first) {
                self.edits.replace(first.clone(), &cast(&syntax.copy(first), counter, is_genvar));
            }
            if needs_cast(&step) {
                self.edits.replace(step, &format!("{counter} = {}", cast(&next, counter, is_genvar)));
            }
        }
    }

    pub(super) fn check_counters(&self) -> Result<()> {
        let (syntax, mut found) = (&self.syntax, None);
        for process in syntax.processes() {
            let mut moved = None;
            process.visit(&mut |outer| {
                if syntax.text(outer.head) != "for" {
                    return;
                }
                let variable = syntax.find(outer.head + 2, &["=", ";"]) - 1;
                outer.visit(&mut |inner| {
                    // Slang follows a change that every turn makes to the loop's own variable.
                    let is_followed = || {
                        self.reader == Reader::Slang
                            && syntax.loop_variable(outer.head).is_none()
                            && !syntax.around(outer, inner.head).any(|it| syntax.is_choice(it))
                    };
                    let is_assigned = matches!(syntax.text(inner.head + 1), "=" | "+" | "-") && !is_followed();
                    let is_counter = |at| syntax.text(at) == syntax.text(variable);
                    // A block in between may have declared another variable of that name.
                    let may_be_hidden = || (variable + 1..inner.head).any(|at| is_counter(at) && self.is_declared(at));
                    let is_reused = inner.head != outer.head
                        && syntax.loop_variable(inner.head).is_some_and(is_counter)
                        && !may_be_hidden();
                    moved = moved.or((is_counter(inner.head) && is_assigned || is_reused).then_some(inner.head));
                });
            });
            found = found.or(moved.filter(|_| !self.only_gives_parameters(process.range)));
        }
        found.map_or(Ok(()), |index| {
            let error = self.text.error(self.place(index), "a loop whose body changes its variable cannot be unrolled");
            Err(error.help("leave the loop with `disable` or `break`, and give a loop inside it a variable of its own"))
        })
    }

    /// Whether the name at `at` may be in a declaration.
    fn is_declared(&self, at: usize) -> bool {
        let before = at.wrapping_sub(1);
        matches!(self.syntax.text(before), "]" | ",") || self.syntax.is(before, Kind::Word)
    }

    /// Whether `process` is a function that only parameters call. Yosys runs those as a simulator does.
    fn only_gives_parameters(&self, process: Range<usize>) -> bool {
        let syntax = &self.syntax;
        let name = syntax.before(syntax.find(process.start, &["(", ";"]));
        let is_in_parameter = |call: usize| {
            let mut before = (0..call).rev().map(|index| syntax.text(index)).take_while(|&word| word != ";");
            before.any(|word| matches!(word, "parameter" | "localparam"))
        };
        let mut calls =
            (0..syntax.tokens.len()).filter(|index| syntax.text(*index) == name && !process.contains(index));
        syntax.text(process.start) == "function" && calls.all(is_in_parameter)
    }
}
