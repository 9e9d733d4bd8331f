//! Drops or respells single words and phrases, before any statement is rewritten.
//!
//! ```text
//! (* ... *), timeunit               removed
//! specify                           removed, but for the delayed copies that its checks drive
//! $test$plusargs, $value$plusargs   0: there are none
//! $fopen                            1: nothing is written
//! tri, tri0, uwire, pulldown        a plain wire, which is 0 while it floats
//! enum {                            enum int {     the classic reader would make it unsigned
//! '1                                (~1'b0)        the classic reader often makes it one bit wide
//! .port($signed(a))                 +$signed(a)    the classic reader would crash
//! force, tran, ...                  refused
//! ```

use std::ops::Range;

use super::Reader;
use super::lexer::{self, Kind, Token};
use super::preprocess::Text;
use super::syntax::Syntax;
use crate::error::Result;

/// The system functions that are replaced by a constant.
const STUBBED: [&str; 3] = ["$test$plusargs", "$value$plusargs", "$fopen"];

/// The tokens of `text`, as `reader` should have them.
pub fn respell(text: &Text, reader: Reader) -> Result<Vec<Token>> {
    let (tokens, syntax) = (&text.tokens, Syntax::new(&text.tokens));
    let (mut kept, mut index, mut spaced) = (Vec::with_capacity(tokens.len()), 0, false);
    while let Some(token) = tokens.get(index) {
        if let Some(help) = refusal(&token.text) {
            return Err(text.error(token.place, format!("`{}` cannot be simulated", token.text)).help(help));
        }
        if &*token.text == "specify" {
            let end = syntax.find(index, &["endspecify"]) + 1;
            let copies = lexer::tokens(&delayed_copies(&syntax, index..end), 0)?.into_iter();
            kept.extend(copies.map(|copy| Token { place: token.place, ..copy }));
            (index, spaced) = (end, true);
            continue;
        }
        let (end, new) = match (&*token.text, reader) {
            ("(", _) if is_attribute(&syntax, index) => (syntax.after(index), ""),
            ("timeunit" | "timeprecision", _) if syntax.is(index + 1, Kind::Number) => {
                (syntax.find(index, &[";"]) + 1, "")
            }
            ("void", _) if syntax.text(index + 1) == "'" && STUBBED.contains(&syntax.text(index + 3)) => {
                (syntax.after(index + 2) + 1, " begin end ")
            }
            ("$test$plusargs" | "$value$plusargs", _) => (syntax.after(index + 1), "0"),
            ("$fopen", _) => (syntax.after(index + 1), "1"),
            ("pulldown", _) => (syntax.find(index, &[";"]) + 1, " initial begin end "),
            ("uwire", _) if !syntax.is(index + 1, Kind::Word) && syntax.text(index + 1) != "[" => (index + 1, "uwire"),
            ("tri" | "tri0" | "uwire", _) => (index + 1, "wire"),
            ("triand", _) => (index + 1, "wand"),
            ("trior", _) => (index + 1, "wor"),
            ("enum", Reader::Classic) if syntax.text(index + 1) == "{" => (index + 1, "enum int"),
            ("'1", Reader::Classic) if !is_argument(&syntax, index) => (index + 1, "(~1'b0)"),
            ("$signed", Reader::Classic) if is_cast_connection(&syntax, index) => (index + 1, "+$signed"),
            ("$unsigned", Reader::Classic) if is_cast_connection(&syntax, index) => (index + 1, "+$unsigned"),
            (same, _) => (index + 1, same),
        };
        if !new.is_empty() {
            let text = if new == &*token.text { token.text.clone() } else { new.into() };
            kept.push(Token { text, spaced: spaced || token.spaced, ..token.clone() });
        }
        (index, spaced) = (end, new.is_empty());
    }
    Ok(kept)
}

/// What to do instead, if `word` is a keyword that has no meaning with two values and no delays.
fn refusal(word: &str) -> Option<&'static str> {
    Some(match word {
        "weak0" | "weak1" | "pull0" | "pull1" | "highz0" | "highz1" | "trireg" => {
            "nets have no strengths; let each driver float (z) when it is off"
        }
        "nmos" | "pmos" | "cmos" | "rnmos" | "rpmos" | "rcmos" | "tran" | "tranif0" | "tranif1" | "rtran"
        | "rtranif0" | "rtranif1" => "write the switch as `assign net = enable ? value : 1'bz;`",
        "force" | "release" | "deassign" => "choose the value with a multiplexer",
        "wait" => "test the condition at a clock edge",
        "primitive" => {
            "put the primitive in a file of its own with no macro that takes arguments, or write it as a module"
        }
        _ => return None,
    })
}

/// An `assign` for each signal that a `$setuphold` or `$recrem` in `block` drives as a delayed copy of one of its two.
fn delayed_copies(syntax: &Syntax, block: Range<usize>) -> String {
    let mut copies = indexmap::IndexMap::new();
    for check in block.filter(|&index| matches!(syntax.text(index), "$setuphold" | "$recrem")) {
        let arguments = syntax.arguments(check + 1);
        for (event, copy) in arguments.iter().zip(arguments.iter().skip(7)).filter(|(_, copy)| !copy.is_empty()) {
            let start = match syntax.text(event.start) {
                "edge" if syntax.text(event.start + 1) == "[" => syntax.after(event.start + 1),
                "posedge" | "negedge" | "edge" => event.start + 1,
                _ => event.start,
            };
            let source = syntax.copy(start..syntax.find(start, &["&", ","]));
            copies.insert(syntax.compact(copy.clone()), format!("assign {} = {source}; ", syntax.copy(copy.clone())));
        }
    }
    copies.into_values().collect()
}

/// Whether a `(* ... *)` that can go starts at `open`. A module's `blackbox` stays, so that the
/// module is refused and not run empty.
fn is_attribute(syntax: &Syntax, open: usize) -> bool {
    let end = syntax.after(open);
    let is_kept = || syntax.text(end) == "module" && (open..end).any(|inner| syntax.text(inner) == "blackbox");
    syntax.text(open + 1) == "*" && end > open + 4 && syntax.text(end - 2) == "*" && !is_kept()
}

/// Whether the `$signed` or `$unsigned` at `index` may be all that a port is connected to.
fn is_cast_connection(syntax: &Syntax, index: usize) -> bool {
    matches!(syntax.before(index), "(" | ",") && matches!(syntax.text(syntax.after(index + 1)), ")" | ",")
}

/// Whether the token at `index` is all of an argument. As that of a port, only `'1` itself is widened.
fn is_argument(syntax: &Syntax, index: usize) -> bool {
    let starts_list = syntax.before(index) == "("
        && (syntax.is(index.wrapping_sub(2), Kind::Word) || matches!(syntax.before(index - 1), "#" | "]" | "'"));
    (starts_list || syntax.before(index) == ",") && matches!(syntax.text(index + 1), ")" | ",")
}
