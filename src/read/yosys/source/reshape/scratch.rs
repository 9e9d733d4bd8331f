//! Gives each `always` block its own copy of a variable that several use for scratch, such as the counter of their loops.
//!
//! To Yosys, a variable that two blocks write is a net with two drivers.

use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::Statement;
use crate::read::yosys::source::variables::{Unit, Variable};

pub fn separate(syntax: &Syntax, edits: &mut Edits) {
    let in_paths = syntax.names_in_paths();
    for unit in syntax.units() {
        let mut mentions = unit.mentions(syntax);
        mentions.values_mut().for_each(|all| all.retain(|&at| syntax.before(at) != "."));
        let has_wildcard = unit.has_wildcard(syntax);
        for (name, declarations) in unit.variables.iter().filter(|(name, _)| !in_paths.contains(*name)) {
            let Some(blocks) = sharers(syntax, &unit, declarations, &mentions[name]) else { continue };
            // Blocks in the branches of a `generate` may never meet, and then waveforms should keep the variable.
            let is_counter = mentions[name].iter().any(|&at| syntax.before(at - 1) == "for");
            if !is_counter && (has_wildcard || blocks.iter().filter(|it| !is_generated(syntax, &unit, it)).count() < 2)
            {
                continue;
            }
            for block in blocks {
                let (own, kind) =
                    (format!("emulane_own_{}_{}", block.head, declarations[0].name), &declarations[0].kind);
                for &at in mentions[name].iter().filter(|at| block.range.contains(at)) {
                    edits.replace(at..at + 1, &own);
                }
                edits.declare_before(syntax, block, &format!("{} {own};", syntax.copy(kind.clone())));
            }
        }
    }
}

fn is_generated(syntax: &Syntax, unit: &Unit, block: &Statement) -> bool {
    let count = |word| (unit.range.start..block.head).filter(|&at| syntax.text(at) == word).count();
    syntax.is_sole_item(block.head) || count("begin") > count("end")
}

/// The blocks that share a variable, if there are several, each sets it before reading it, and nothing else reads it.
fn sharers<'u>(syntax: &Syntax, unit: &'u Unit, all: &[Variable], mentions: &[usize]) -> Option<Vec<&'u Statement>> {
    let (name, kind) = (syntax.text(all[0].name), syntax.compact(all[0].kind.clone()));
    let is_declaration = |at: usize| all.iter().any(|variable| variable.name == at);
    let (mut blocks, mut next) = (Vec::new(), 0);
    for &at in mentions {
        let Some(process) = unit.process_at(at) else {
            let variable = all.iter().find(|variable| variable.name == at)?;
            (syntax.compact(variable.kind.clone()) == kind && syntax.text(at + 1) != "[").then_some(())?;
            continue;
        };
        let is_first = std::mem::replace(&mut next, process.range.end) <= at;
        let is_local = is_declaration(at) || matches!(syntax.before(at), "input" | "integer" | "int");
        match syntax.text(process.head) {
            _ if !is_first || is_local => {}
            "function" | "task" => return None,
            keyword => {
                set_after(syntax, &process.children[0], name, false)?;
                blocks.extend((keyword != "initial").then_some(process));
            }
        }
    }
    (blocks.len() > 1).then_some(blocks)
}

/// Whether `statement` leaves all of the variable `name` set; `None` if it may read it before it is.
fn set_after(syntax: &Syntax, statement: &Statement, name: &str, is_set: bool) -> Option<bool> {
    let (head, children) = (statement.head, &statement.children);
    let is_free = |mut tokens: std::ops::Range<usize>| tokens.all(|at| syntax.text(at) != name).then_some(());
    let target = if syntax.text(head) == "for" { head + 2 } else { head };
    if is_set {
        return Some(true);
    } else if syntax.text(target) == name && syntax.text(target + 1) == "=" {
        return is_free(target + 1..syntax.find(target, &[";"])).map(|()| true);
    } else if syntax.text(head) == "begin" {
        return children.iter().try_fold(false, |is_set, child| set_after(syntax, child, name, is_set));
    }
    let (mut at, mut is_set_in_all) = (head, true);
    for child in children {
        is_free(std::mem::replace(&mut at, child.range.end)..child.range.start)?;
        is_set_in_all &= set_after(syntax, child, name, false)?;
    }
    is_free(at..statement.range.end)?;
    let has_else = children.last().is_some_and(|last| syntax.before(last.range.start) == "else");
    Some(is_set_in_all && has_else && syntax.text(head) == "if")
}
