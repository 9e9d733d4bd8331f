//! Keeps an array a memory although a block with an asynchronous reset writes it, as that of many a FIFO does.
//!
//! The classic reader would make registers of it, and take hours over a large one.

use super::lexer::Kind;
use super::syntax::Syntax;
use super::tree::Statement;
use super::variables::{Unit, Variable};
use super::{Reader, Rewriter};

impl Rewriter<'_> {
    pub(super) fn keep_memories(&mut self) {
        for unit in self.syntax.units().iter().filter(|_| self.reader == Reader::Classic) {
            for declarations in unit.variables.values() {
                if let [array] = &declarations[..]
                    && is_lone_array(&self.syntax, array)
                    && is_written_beside_a_reset(&self.syntax, unit, array)
                {
                    self.edits.wrap(array.kind.clone(), "(* nomem2reg *)", "");
                }
            }
        }
    }
}

/// Whether it is the only array of its declaration, to all of which an attribute applies.
fn is_lone_array(syntax: &Syntax, array: &Variable) -> bool {
    let list = syntax.level(array.kind.end).take_while(|&at| syntax.text(at) != ";");
    list.filter(|&at| syntax.is(at, Kind::Word) && syntax.text(at + 1) == "[").eq([array.name])
}

/// Whether it is, at a variable index, and all of its writes are those that a memory can have.
fn is_written_beside_a_reset(syntax: &Syntax, unit: &Unit, array: &Variable) -> bool {
    let (name, mut found) = (syntax.text(array.name), false);
    for process in unit.processes.iter().filter(|process| syntax.text(process.head) != "initial") {
        let edges = syntax.edges(process);
        for at in process.range.clone().filter(|&at| syntax.text(at) == name && !syntax.is_read(process, at)) {
            if !syntax.starts_statement(process, at) || edges == 0 || syntax.text(syntax.after_selects(at)) != "<=" {
                return false;
            } else if edges > 1 {
                if !is_clocked_branch(syntax, process, edges - 1, at) {
                    return false;
                }
                let in_loop = syntax.around(process, at).any(|statement| syntax.is_loop(statement));
                found |= !in_loop && syntax.inside(at + 1).any(|it| syntax.is(it, Kind::Word));
            }
        }
    }
    found
}

/// Whether the token `at` comes after the branches of so many `resets`.
fn is_clocked_branch(syntax: &Syntax, process: &Statement, resets: usize, at: usize) -> bool {
    let chain = syntax.around(process, at).find(|statement| syntax.text(statement.head) == "if");
    chain.and_then(|chain| chain.children.get(resets - 1)).is_some_and(|last_reset| last_reset.range.end <= at)
}
