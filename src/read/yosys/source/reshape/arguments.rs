//! Gives a constant argument such as `P + Q` the width of the function's input. The classic reader would work it out
//! at its own width, and lose the carry.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::read::yosys::source::arrays::Arrays;
use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::Statement;

pub fn widen(syntax: &Syntax, edits: &mut Edits) {
    for unit in syntax.units() {
        let Some(start) = unit.keyword(syntax) else { continue };
        let mut functions = FxHashMap::default();
        for function in unit.processes.iter().filter(|it| it.head > start && syntax.text(it.head) == "function") {
            let name = syntax.before(syntax.find(function.head, &["(", ";"]));
            // Two of one name are in different `generate` blocks.
            functions.entry(name).and_modify(Vec::clear).or_insert_with(|| zeros(syntax, function));
        }
        if functions.is_empty() {
            continue;
        }
        let names = Arrays::declared(syntax, start);
        let is_call = |&at: &usize| syntax.text(at + 1) == "(" && !matches!(syntax.before(at), "." | "::");
        for call in (start..unit.range.end).filter(is_call) {
            let is_constant = || !syntax.inside(call + 1).any(|at| names.is_signal(syntax.text(at)));
            let Some(zeros) = functions.get(syntax.text(call)).filter(|_| is_constant()) else { continue };
            for (argument, zero) in syntax.arguments(call + 1).into_iter().zip(zeros) {
                if let Some(zero) = zero.as_ref().filter(|_| syntax.depends_on_width(argument.clone())) {
                    edits.wrap(argument, "(1'b1 ? (", &format!(") : {zero})"));
                }
            }
        }
    }
}

/// For each input of `function`, a signed zero of its width, if a caller can spell that.
fn zeros(syntax: &Syntax, function: &Statement) -> Vec<Option<String>> {
    if function.range.clone().any(|at| matches!(syntax.text(at), "parameter" | "localparam" | "output" | "inout")) {
        return Vec::new();
    }
    let open = syntax.find(function.head, &["(", ";"]);
    let mut inputs = if syntax.text(open) == "(" { syntax.arguments(open) } else { Vec::new() };
    for declaration in function.children.iter().filter(|child| syntax.text(child.head) == "input") {
        let part = |start: usize| start..syntax.find(start, &[",", ";"]);
        let next = |last: &Range<usize>| (syntax.text(last.end) == ",").then(|| part(last.end + 1));
        inputs.extend(std::iter::successors(Some(part(declaration.head)), next));
    }
    let mut zero = None;
    let zero_of = |input: Range<usize>| {
        if input.len() > 1 {
            let (open, name) = (syntax.find(input.start, &["[", ",", ";"]), input.end - 1);
            let ends_at_zero = syntax.after(open) == name && syntax.compact(name.saturating_sub(3)..name) == ":0]";
            zero = match syntax.before(name) {
                "integer" | "int" => Some("0".to_owned()),
                "]" if ends_at_zero => {
                    let width = format!("$signed(({}) + 1)", syntax.copy(open + 1..name - 3));
                    Some(format!("$signed({{({width} > 0 ? {width} : 1){{1'b0}}}})"))
                }
                _ => None,
            };
        }
        zero.clone()
    };
    inputs.into_iter().map(zero_of).collect()
}
