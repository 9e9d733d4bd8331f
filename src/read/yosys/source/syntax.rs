//! Finds its way about a list of tokens without parsing it. Text that is not Verilog gives useless
//! answers, never a panic: it is for Yosys to reject.

use std::ops::Range;

use super::lexer::{Kind, Token};

pub struct Syntax<'a> {
    pub tokens: &'a [Token],
    /// For each opening bracket, its closing one; for any other token, itself.
    closers: Vec<u32>,
}

impl<'a> Syntax<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        let mut closers: Vec<u32> = (0..tokens.len() as u32).collect();
        let mut open = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            match &*token.text {
                "(" | "[" | "{" => open.push(index),
                ")" | "]" | "}" => open.pop().into_iter().for_each(|opener| closers[opener] = index as u32),
                _ => {}
            }
        }
        Self { tokens, closers }
    }

    /// The token at `index`; empty outside the text.
    pub fn text(&self, index: usize) -> &'a str {
        self.tokens.get(index).map_or("", |token| &token.text)
    }

    /// The same, as [a name](Token::name).
    pub fn name(&self, index: usize) -> &'a str {
        self.tokens.get(index).map_or("", Token::name)
    }

    /// The token before `index`.
    pub fn before(&self, index: usize) -> &'a str {
        self.text(index.wrapping_sub(1))
    }

    pub fn is(&self, index: usize, kind: Kind) -> bool {
        self.tokens.get(index).is_some_and(|token| token.kind == kind)
    }

    /// The index after the token at `index` or, if that opens a bracket, after all that it holds.
    pub fn after(&self, index: usize) -> usize {
        self.closers.get(index).map_or(index, |&closer| closer as usize) + 1
    }

    /// What the bracket at `open` holds.
    pub fn inside(&self, open: usize) -> Range<usize> {
        open + 1..(self.after(open) - 1).max(open + 1)
    }

    /// The indices from `start` that are in no further bracket, up to the end of the bracket or
    /// module that `start` is in, that end included.
    pub fn level(&self, start: usize) -> impl Iterator<Item = usize> {
        let is_end = |index| matches!(self.text(index), "" | ")" | "]" | "}" | "endmodule");
        std::iter::successors(Some(start), move |&index| (!is_end(index)).then(|| self.after(index)))
    }

    /// The first of `stops` on the level of `start`, or else the end of that level.
    pub fn find(&self, start: usize, stops: &[&str]) -> usize {
        let mut last = start;
        self.level(start)
            .inspect(|&index| last = index)
            .find(|&index| stops.contains(&self.text(index)))
            .unwrap_or(last)
    }

    /// The parts of what the bracket at `open` holds, between its commas.
    pub fn arguments(&self, open: usize) -> Vec<Range<usize>> {
        let end = self.inside(open).end;
        let part = |start: usize| start..self.find(start, &[","]).min(end);
        std::iter::successors(Some(part(open + 1)), |last| (last.end < end).then(|| part(last.end + 1))).collect()
    }

    /// Whether the item at `index` is the whole body of a generate `if`, `for` or `case`, which must stay one item.
    pub fn is_sole_item(&self, index: usize) -> bool {
        matches!(self.before(index), ")" | "else" | ":" | "default")
    }

    /// Whether the token at `index` follows the end of an item, or the start of a block.
    pub fn starts_item(&self, index: usize) -> bool {
        let last = self.before(if self.text(index.wrapping_sub(2)) == ":" { index - 2 } else { index });
        let ends = ["", "generate", "case", "function", "task", "module", "package", "interface"];
        self.before(index) == ";"
            || matches!(last, "begin" | "generate")
            || last.strip_prefix("end").is_some_and(|what| ends.contains(&what))
    }

    /// Whether `range` calls a function, which could have side effects.
    pub fn has_call(&self, mut range: Range<usize>) -> bool {
        range.any(|at| self.is(at, Kind::Word) && self.text(at + 1) == "(")
    }

    /// Whether `value` has an operator that may give other bits at a greater width, outside any select or concatenation.
    pub fn depends_on_width(&self, value: Range<usize>) -> bool {
        let next = |&at: &usize| Some(if self.text(at) == "(" { at + 1 } else { self.after(at) });
        let mut tokens = std::iter::successors(Some(value.start), next).take_while(|&at| at < value.end);
        tokens.any(|at| {
            matches!((self.text(at), self.text(at + 1)), ("+" | "-" | "*" | "~", _) | ("<", "<") | (">", ">"))
        })
    }

    /// The text of `range` without spaces or enclosing brackets, for comparing.
    pub fn compact(&self, mut range: Range<usize>) -> String {
        while self.text(range.start) == "(" && self.after(range.start) == range.end && range.len() > 1 {
            range = self.inside(range.start);
        }
        range.map(|index| self.text(index)).collect()
    }

    /// The source text of `range`, on one line.
    pub fn copy(&self, range: Range<usize>) -> String {
        let mut text = String::new();
        self.tokens.get(range).unwrap_or_default().iter().for_each(|token| write(&mut text, token));
        text
    }
}

/// Appends `token` to `text`, on one line.
pub fn write(text: &mut String, token: &Token) {
    if token.spaced {
        text.push(' ');
    }
    match token.kind {
        Kind::String => text.push_str(&token.text.replace("\\\r\n", "").replace("\\\n", "")),
        _ => text.push_str(&token.text),
    }
    if token.text.starts_with('\\') {
        text.push(' ');
    }
}
