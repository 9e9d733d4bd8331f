//! Restates loops that have a constant bound, but not in the one form that the classic reader unrolls.
//!
//! ```text
//! i = 0; while (c) begin S; i = i + 1; end       i = 0; for (i = 0; c; i = i + 1) begin S; end
//! for (...; i < 8 && !found; ...) S              begin : b for (...; i < 8; ...) if (found) disable b; else S end
//! ```

use std::ops::Range;

use super::Design;
use super::arrays::Arrays;
use super::edits::Edits;
use super::lexer::{Kind, Token};
use super::preprocess::Text;
use super::syntax::Syntax;
use super::tree::Statement;
use super::variables::Unit;

impl Design {
    /// The design with such loops restated, if it has any.
    pub fn with_bounded_loops(&self) -> Option<Self> {
        let counted = restate(&self.text.tokens, |loops, it, edits| loops.count_whiles(it, edits));
        let bounded = |leaves: bool| {
            let tokens = counted.as_ref().unwrap_or(&self.text.tokens);
            let tokens = restate(tokens, |loops, it, edits| _ = loops.bound(it, leaves, edits)).or(counted.clone())?;
            Some(self.with_text(Text { tokens, ..self.text.clone() }))
        };
        // Yosys unrolls up to the bound, so that must end the loop by itself.
        bounded(false)?.rehearse().ok()?;
        bounded(true)
    }
}

/// `tokens` once `pass` has seen each statement, if it changes any.
fn restate(tokens: &[Token], pass: impl Fn(&Loops, &Statement, &mut Edits)) -> Option<Vec<Token>> {
    let (syntax, mut edits) = (&Syntax::new(tokens), Edits::new(tokens.len()));
    for unit in &syntax.units() {
        let start = unit.range.clone().find(|&at| matches!(syntax.text(at), "module" | "macromodule" | "interface"));
        let names = &Arrays::declared(syntax, start.unwrap_or(unit.range.start));
        for process in &unit.processes {
            process.visit(&mut |statement| pass(&Loops { syntax, unit, names, process }, statement, &mut edits));
        }
    }
    Some(edits).filter(|edits| !edits.is_empty())?.into_tokens(tokens).ok()
}

/// The loops of one process.
struct Loops<'a> {
    syntax: &'a Syntax<'a>,
    unit: &'a Unit<'a>,
    names: &'a Arrays<'a>,
    process: &'a Statement,
}

impl Loops<'_> {
    /// Whether `range` names no signal but `counter`.
    fn is_fixed(&self, range: Range<usize>, counter: &str) -> bool {
        range.map(|at| self.syntax.text(at)).all(|word| word == counter || !self.names.is_signal(word))
    }

    fn mentions(&self, mut range: Range<usize>, counter: &str) -> bool {
        range.any(|at| self.syntax.text(at) == counter)
    }

    fn count_whiles(&self, block: &Statement, edits: &mut Edits) {
        if matches!(self.syntax.text(block.head), "begin" | "task") {
            for (position, statement) in block.children.iter().enumerate() {
                self.count(statement, &block.children[..position], edits);
            }
        }
    }

    /// Makes a `for` of a `while` that ends by stepping a variable, to which one of the `earlier` gives a constant.
    fn count(&self, statement: &Statement, earlier: &[Statement], edits: &mut Edits) -> Option<()> {
        let (syntax, head) = (self.syntax, statement.head);
        let body = statement.children.first().filter(|_| syntax.text(head) == "while")?;
        let step = if syntax.text(body.head) == "begin" { body.children.last()? } else { body };
        let (counter, step) = (syntax.text(step.head), step.head..step.range.end - 1);
        let first = earlier.iter().rfind(|it| self.mentions(it.range.clone(), counter))?;
        let value = first.head + 2..first.range.end - 1;
        let keeps_counting = |at: usize| match syntax.text(at) {
            "disable" | "continue" => false,
            word => word != counter || syntax.is_read(self.process, at),
        };
        let declarations = self.unit.variables.get(counter)?;
        let may_step_it = |other: &Statement| {
            other.head != self.process.head
                && self.mentions(other.range.clone(), counter)
                && !declarations.iter().any(|it| other.range.contains(&it.name))
        };
        let is_counted = [syntax.text(first.head), syntax.text(first.head + 1)] == [counter, "="]
            && matches!(syntax.text(step.start + 1), "=" | "+" | "-")
            && !self.mentions(value.clone(), counter)
            && [&value, &step].iter().all(|&part| self.is_fixed(part.clone(), counter))
            && !value
                .clone()
                .any(|at| syntax.is(at, Kind::Word) && self.mentions(first.range.end..head, syntax.text(at)))
            && (body.head..step.start).all(keeps_counting)
            && !self.unit.subroutines(syntax).any(may_step_it);
        is_counted.then(|| {
            edits.replace(head..head + 1, "for");
            let (start, end) =
                (format!("{counter} = {};", syntax.copy(value)), format!("; {}", syntax.copy(step.clone())));
            edits.wrap(syntax.inside(head + 1), &start, &end);
            edits.replace(step.start..step.end + 1, "begin end");
        })
    }

    /// Keeps in the header of a `for` only the tests that read no signal. If it `leaves`, its body makes the others.
    fn bound(&self, statement: &Statement, leaves: bool, edits: &mut Edits) -> Option<()> {
        let (syntax, head) = (self.syntax, statement.head);
        let body = statement.children.first().filter(|_| syntax.text(head) == "for")?;
        let (counter, start) = (syntax.before(syntax.find(head + 2, &["="])), syntax.find(head + 2, &[";"]) + 1);
        let end = syntax.find(start, &[";", "|", "?"]);
        (syntax.text(end) == ";").then_some(())?;
        let is_and =
            |&at: &usize| syntax.text(at) == "&" && syntax.text(at + 1) == "&" && !syntax.tokens[at + 1].spaced;
        let ands = Vec::from_iter(syntax.level(start).take_while(|&at| at < end).filter(is_and));
        let starts = [start].into_iter().chain(ands.iter().map(|at| at + 2));
        let tests = starts.zip(ands.iter().copied().chain([end])).map(|(start, end)| start..end);
        let is_bound =
            |test: &Range<usize>| self.mentions(test.clone(), counter) && self.is_fixed(test.clone(), counter);
        let bounds = Vec::from_iter(tests.filter(is_bound).map(|test| syntax.copy(test)));
        if bounds.is_empty() || self.is_fixed(start..end, counter) {
            return None;
        }
        edits.replace(start..end, &bounds.join(" && "));
        if leaves {
            let exit = format!("begin if (!({})) disable emulane_bounded_{head};", syntax.copy(start..end));
            edits.wrap(head..statement.range.end, &format!("begin : emulane_bounded_{head}"), "end");
            edits.wrap(body.range.clone(), &exit, "end");
        }
        Some(())
    }
}
