//! Gives an asynchronous reset the `if` of its own that Yosys looks for.
//!
//! ```text
//! if (rst || clear) A; else B;        if (rst) A; else if (rst || clear) A; else B;
//! q <= rst ? a : b;                   if (rst) q <= 1'b1 ? a : b; else q <= rst ? a : b;
//! q <= b; if (rst) q <= a;            if (rst) q <= a; else begin q <= b; if (rst) q <= a; end
//! for (...) if (rst) A; else B;       if (rst) for (...) A; else for (...) if (rst) A; else B;
//! ```

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::{Event, Statement};

pub fn separate(syntax: &Syntax, edits: &mut Edits) {
    for process in syntax.processes().iter().filter(|process| syntax.text(process.head + 1) == "@") {
        let (events, body) = (syntax.events(process.head + 2), without_blocks(syntax, &process.children));
        let (Some((first, last)), 2) = (body.first().zip(body.last()), events.len()) else { continue };
        for event in events {
            let reset = Reset { syntax, signal: syntax.compact(event.signal.clone()), rising: event.rising };
            if let Some(branch) = reset.shared_branch(body).or_else(|| reset.decided_parts(body)) {
                let test = format!("{}{}", if event.rising { "" } else { "!" }, syntax.copy(event.signal));
                edits.wrap(first.head..last.range.end, &format!("if ({test}) begin {branch} end else begin"), "end");
                break;
            }
        }
    }
}

/// The value of `test` while the reset of `event` is active, if it tests nothing else.
pub fn value_in_reset(syntax: &Syntax, event: &Event, test: Range<usize>) -> Option<bool> {
    Reset { syntax, signal: syntax.compact(event.signal.clone()), rising: event.rising }.value_of(test)
}

/// `body`, or the statements in it if it is only a block.
fn without_blocks<'s>(syntax: &Syntax, mut body: &'s [Statement]) -> &'s [Statement] {
    while let [only] = body
        && syntax.text(only.head) == "begin"
    {
        body = &only.children;
    }
    body
}

struct Reset<'a> {
    syntax: &'a Syntax<'a>,
    signal: String,
    rising: bool,
}

impl Reset<'_> {
    /// The value of `test` during the reset, if it tests nothing else.
    fn value_of(&self, test: Range<usize>) -> Option<bool> {
        let is_inverted = match self.syntax.compact(test).split_once(&self.signal)? {
            ("", "" | "==1" | "==1'b1" | "!=0" | "!=1'b0") => false,
            ("!" | "~", "") | ("", "==0" | "==1'b0" | "!=1" | "!=1'b1") => true,
            _ => return None,
        };
        Some(self.rising != is_inverted)
    }

    /// The first branch of an `if` whose condition is the reset or something else.
    fn shared_branch(&self, body: &[Statement]) -> Option<String> {
        let (syntax, [only]) = (self.syntax, body) else { return None };
        let condition = (syntax.text(only.head) == "if").then(|| syntax.inside(only.head + 1))?;
        let level = || syntax.level(condition.start).take_while(|&index| index < condition.end);
        let is_double = |index: usize, symbol| syntax.text(index) == symbol && syntax.text(index + 1) == symbol;
        let length = 1 + usize::from(level().any(|index| is_double(index, "|")));
        if level().any(|index| syntax.text(index) == "?" || (length == 1 && is_double(index, "&"))) {
            return None;
        }
        let follows_operand =
            |index: usize| !syntax.is(index - 1, Kind::Symbol) || ")]}".contains(syntax.before(index));
        let is_or = |&index: &usize| (index..index + length).all(|it| syntax.text(it) == "|") && follows_operand(index);
        let operators: Vec<usize> = level().filter(is_or).collect();
        let starts = [condition.start].into_iter().chain(operators.iter().map(|index| index + length));
        let mut terms = starts.zip(operators.iter().copied().chain([condition.end]));
        let is_shared = !operators.is_empty() && terms.any(|(start, end)| self.value_of(start..end) == Some(true));
        only.children.first().filter(|_| is_shared).map(|branch| syntax.copy(branch.range.clone()))
    }

    /// What `body` does during the reset, if the reset decides all that it assigns.
    fn decided_parts(&self, body: &[Statement]) -> Option<String> {
        let syntax = self.syntax;
        if matches!(body, [only] if syntax.text(only.head) == "if") {
            return None;
        }
        let (mut text, mut undecided) = (String::new(), FxHashSet::default());
        for statement in body {
            if let Some(branch) = self.taken_branch(statement) {
                text += &format!(" {} ", syntax.copy(branch.range.clone()));
                for assignment in without_blocks(syntax, std::slice::from_ref(branch)) {
                    if syntax.text(assignment.head + 1) == "<=" {
                        undecided.remove(syntax.text(assignment.head));
                    }
                }
            } else if let Some(assignment) = self.chosen_value(statement).or_else(|| self.decided_loop(statement)) {
                text += &assignment;
            } else {
                // A call or a check is no name that a later branch could assign, so it stays undecided.
                statement
                    .visit(&mut |inner| undecided.extend(inner.children.is_empty().then(|| syntax.text(inner.head))));
            }
        }
        undecided.retain(|&word| !matches!(word, ";" | "begin"));
        Some(text).filter(|text| !text.is_empty() && undecided.is_empty())
    }

    /// The branch that an `if` takes during the reset, if that is what it tests.
    fn taken_branch<'s>(&self, statement: &'s Statement) -> Option<&'s Statement> {
        let condition = (self.syntax.text(statement.head) == "if").then(|| self.syntax.inside(statement.head + 1))?;
        statement.children.first().filter(|_| self.value_of(condition) == Some(true))
    }

    /// A `for` loop as it is during the reset, if all its body is an `if` that tests that.
    fn decided_loop(&self, statement: &Statement) -> Option<String> {
        let (syntax, head) = (self.syntax, statement.head);
        let ("for", [body]) = (syntax.text(head), without_blocks(syntax, &statement.children)) else { return None };
        let branch =
            self.taken_branch(body).map(|it| syntax.copy(it.range.clone())).or_else(|| self.decided_loop(body));
        Some(format!(" {} {} ", syntax.copy(head..syntax.after(head + 1)), branch?))
    }

    /// An assignment as it is during the reset, if the reset chooses its value.
    fn chosen_value(&self, statement: &Statement) -> Option<String> {
        let (syntax, end) = (self.syntax, statement.range.end);
        let operator = syntax.find(statement.head, &["<=", "=", ";"]);
        let start = if syntax.text(operator + 1) == "#" { syntax.after(operator + 2) } else { operator + 1 };
        let question = syntax.find(start, &["?", ";"]);
        let is_choice = statement.children.is_empty() && question < end && syntax.text(question) == "?";
        let value = u8::from(self.value_of(start..question).filter(|_| is_choice)?);
        Some(format!("{} 1'b{value} {}", syntax.copy(statement.head..start), syntax.copy(question..end)))
    }
}
