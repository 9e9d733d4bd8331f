//! Reads an expression, by precedence climbing.
//!
//! ```text
//! expression = operand {BINARY operand} ["?" expression ":" expression]
//! operand    = UNARY operand | NUMBER | path | "(" expression ")" | ("$signed" | "$unsigned") "(" expression ")"
//!            | "{" expression {"," expression} "}" | "{" expression "{" expression {"," expression} "}" "}"
//! path       = ["@against."] [NAME "::"] NAME {"." NAME | "[" expression [(":" | "+:" | "-:") expression] "]"}
//! NAME       = an identifier, or "\" and all up to the next space
//! ```

use super::{Arithmetic, Binary, Expression, Kind, Node, Shift, Unary, number};
use crate::error::{Error, Result};
use crate::limits;
use crate::netlist::{Bitwise, Gate};
use crate::suite::{TWIN, printable};

/// How much of a longer text an expression takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// As much as it can.
    Whole,
    /// It ends before a `&&`, `||` or `?` that is not in brackets, as an atom of a formula does.
    Atom,
}

/// The precedence of the loosest operator within an atom.
const ATOM: u8 = 3;

const fn compare(is_less: bool, swaps: bool, negates: bool) -> Binary {
    Binary::Compare { is_less, swaps, negates }
}

const fn bitwise(op: Bitwise) -> Binary {
    Binary::Arithmetic(Arithmetic::Bitwise(op))
}

/// With their precedences. A symbol comes before any that it starts with.
const BINARY: [(&str, u8, Binary); 24] = [
    ("||", 1, Binary::Logical(Gate::Or)),
    ("&&", 2, Binary::Logical(Gate::And)),
    ("|", 3, bitwise(Bitwise::Or)),
    ("^~", 4, Binary::Arithmetic(Arithmetic::Xnor)),
    ("~^", 4, Binary::Arithmetic(Arithmetic::Xnor)),
    ("^", 4, bitwise(Bitwise::Xor)),
    ("&", 5, bitwise(Bitwise::And)),
    ("===", 6, compare(false, false, false)),
    ("==", 6, compare(false, false, false)),
    ("!==", 6, compare(false, false, true)),
    ("!=", 6, compare(false, false, true)),
    ("<<<", 8, Binary::Shift(Shift::Left)),
    ("<<", 8, Binary::Shift(Shift::Left)),
    (">>>", 8, Binary::Shift(Shift::Arithmetic)),
    (">>", 8, Binary::Shift(Shift::Right)),
    ("<=", 7, compare(true, true, true)),
    ("<", 7, compare(true, false, false)),
    (">=", 7, compare(true, false, true)),
    (">", 7, compare(true, true, false)),
    ("+", 9, Binary::Arithmetic(Arithmetic::Add)),
    ("-", 9, Binary::Arithmetic(Arithmetic::Sub)),
    ("*", 10, Binary::Arithmetic(Arithmetic::Mul)),
    ("/", 10, Binary::Arithmetic(Arithmetic::Div)),
    ("%", 10, Binary::Arithmetic(Arithmetic::Rem)),
];

/// These start like binary operators, and belong to what is around the expression.
const ENDINGS: [&str; 6] = ["+:", "-:", "->", "<->", "|->", "|=>"];

const UNARY: [(&str, Unary); 11] = [
    ("+", Unary::Plus),
    ("-", Unary::Minus),
    ("!", Unary::Reduce(Gate::Nor)),
    ("~&", Unary::Reduce(Gate::Nand)),
    ("~|", Unary::Reduce(Gate::Nor)),
    ("~^", Unary::Reduce(Gate::Xnor)),
    ("^~", Unary::Reduce(Gate::Xnor)),
    ("~", Unary::Complement),
    ("&", Unary::Reduce(Gate::And)),
    ("|", Unary::Reduce(Gate::Or)),
    ("^", Unary::Reduce(Gate::Xor)),
];

impl Expression {
    /// Reads all of `text`.
    pub fn parse(text: &str) -> Result<Self> {
        let (expression, rest) = Self::parse_start(text, Extent::Whole)?;
        match rest.chars().next() {
            None => Ok(expression),
            Some('=') => Err(Parser::at(rest).expected("an operator").help("to compare, write `==`")),
            Some(_) => Err(Parser::at(rest).expected("an operator")),
        }
    }

    /// A name, whatever its characters.
    pub(super) fn named(name: &str) -> Result<Self> {
        Ok(Self {
            text: printable(name),
            root: node(Kind::Path, vec![node(Kind::Name(name.to_owned()), Vec::new())?])?,
        })
    }

    /// Reads the expression that `text` starts with, and also returns the rest, without its leading spaces.
    /// That starts with whatever cannot go on with an expression, such as a word, a bracket, `=` or `->`.
    pub fn parse_start(text: &str, extent: Extent) -> Result<(Self, &str)> {
        let mut parser = Parser::at(text);
        let root = if extent == Extent::Atom { parser.binary(ATOM) } else { parser.expression() }?;
        Ok((Self { text: printable(text[..text.len() - parser.rest.len()].trim()), root }, parser.rest))
    }
}

struct Parser<'a> {
    /// It never starts with a space.
    rest: &'a str,
    depth: usize,
}

fn too_deep() -> Error {
    Error::new(format!("the expression has more than the limit of {} levels", limits::EXPRESSION_DEPTH))
}

fn node(kind: Kind, operands: Vec<Node>) -> Result<Node> {
    let height = operands.iter().map(|operand| operand.height + 1).max().unwrap_or(0);
    if height > limits::EXPRESSION_DEPTH { Err(too_deep()) } else { Ok(Node { kind, height, operands }) }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

impl<'a> Parser<'a> {
    fn at(text: &'a str) -> Self {
        Self { rest: text.trim_start(), depth: 0 }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        taken
    }

    fn take_while(&mut self, is_taken: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !is_taken(c)).unwrap_or(self.rest.len()))
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && !self.take(symbol.len()).is_empty()
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expected(&self, wanted: &str) -> Error {
        Error::new(match printable(&self.rest.chars().take(24).collect::<String>()).trim_end() {
            "" => format!("expected {wanted}, but the expression ends"),
            found => format!("expected {wanted} at `{found}`"),
        })
    }

    /// Calls `read` one level further down.
    fn nested(&mut self, read: fn(&mut Self) -> Result<Node>) -> Result<Node> {
        if self.depth == limits::EXPRESSION_DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn expression(&mut self) -> Result<Node> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let first = self.nested(Self::expression)?;
        self.expect(":")?;
        node(Kind::Choice, vec![condition, first, self.nested(Self::expression)?])
    }

    /// Operands, joined by operators of at least the precedence `loosest`.
    fn binary(&mut self, loosest: u8) -> Result<Node> {
        // The left operands that wait for tighter operators to be read.
        let (mut waiting, mut last) = (Vec::<(Node, u8, Binary)>::new(), self.operand()?);
        loop {
            let ends = ENDINGS.iter().any(|ending| self.rest.starts_with(ending));
            let next = BINARY.iter().find(|(symbol, ..)| self.rest.starts_with(symbol));
            let next = next.filter(|&&(_, precedence, _)| precedence >= loosest && !ends);
            while let Some((left, _, op)) = waiting.pop_if(|(_, own, _)| next.is_none_or(|next| next.1 <= *own)) {
                last = node(Kind::Binary(op), vec![left, last])?;
            }
            let Some(&(symbol, precedence, op)) = next else { return Ok(last) };
            self.take(symbol.len());
            waiting.push((last, precedence, op));
            last = self.operand()?;
        }
    }

    fn operand(&mut self) -> Result<Node> {
        if let Some(&(_, op)) = UNARY.iter().find(|(symbol, _)| self.eat(symbol)) {
            return node(Kind::Unary(op), vec![self.nested(Self::operand)?]);
        }
        match self.rest.chars().next() {
            Some('(') => self.bracketed(),
            Some('{') => self.join(),
            Some('0'..='9' | '\'') => self.number(),
            Some('$') => self.call(),
            _ => self.path(),
        }
    }

    fn bracketed(&mut self) -> Result<Node> {
        self.expect("(")?;
        let inner = self.nested(Self::expression)?;
        self.expect(")").map(|()| inner)
    }

    fn join(&mut self) -> Result<Node> {
        self.expect("{")?;
        let (mut kind, mut operands) = (Kind::Join, vec![self.nested(Self::expression)?]);
        if self.rest.starts_with('{') {
            kind = Kind::Repeat;
            operands.push(self.nested(Self::join)?);
        }
        while matches!(kind, Kind::Join) && self.eat(",") {
            operands.push(self.nested(Self::expression)?);
        }
        self.expect("}")?;
        node(kind, operands)
    }

    fn number(&mut self) -> Result<Node> {
        let mut text = self.take_while(is_in_word).to_owned();
        if self.eat("'") {
            text = format!("{text}'{}", self.take_while(is_in_word));
            // Verilog allows a space after the base.
            if text.rsplit('\'').next().is_some_and(|based| based.trim_start_matches(['s', 'S']).len() == 1)
                && text.ends_with(char::is_alphabetic)
            {
                text += self.take_while(is_in_word);
            }
        }
        node(number::parse(&text)?, Vec::new())
    }

    fn call(&mut self) -> Result<Node> {
        let is_signed = match self.take_while(is_in_word) {
            "$signed" => true,
            "$unsigned" => false,
            name => {
                return Err(
                    Error::new(format!("there is no function `{name}`")).suggest(name, ["$signed", "$unsigned"])
                );
            }
        };
        node(Kind::Cast { is_signed }, vec![self.bracketed()?])
    }

    fn name(&mut self) -> Result<Node> {
        let is_escaped = self.eat("\\");
        match self.take_while(|c| if is_escaped { !c.is_whitespace() } else { is_in_word(c) }) {
            "" => Err(self.expected("a signal or a number")),
            name => node(Kind::Name(name.to_owned()), Vec::new()),
        }
    }

    fn path(&mut self) -> Result<Node> {
        let side = if self.eat(TWIN) { TWIN } else { "" };
        let mut parts = vec![self.name()?];
        if let Kind::Name(first) = &mut parts[0].kind {
            first.insert_str(0, side);
            if self.eat("::") {
                first.extend(["::", self.take_while(is_in_word)]);
            }
        }
        loop {
            if parts.len() > limits::HIERARCHY_DEPTH * 4 {
                return Err(too_deep());
            } else if self.eat(".") {
                parts.push(self.name()?);
            } else if self.eat("[") {
                parts.push(self.select()?);
            } else {
                return node(Kind::Path, parts);
            }
        }
    }

    fn select(&mut self) -> Result<Node> {
        let mut operands = vec![self.nested(Self::expression)?];
        let kinds = [(":", Kind::Range), ("+:", Kind::Slice { goes_up: true }), ("-:", Kind::Slice { goes_up: false })];
        let kind = kinds.into_iter().find(|(symbol, _)| self.eat(symbol)).map(|(_, kind)| kind);
        if kind.is_some() {
            operands.push(self.nested(Self::expression)?);
        }
        self.expect("]")?;
        node(kind.unwrap_or(Kind::Index), operands)
    }
}
