//! Parses an expression, as far as a constant can be worked out from it. The rest is [`Expression::Unknown`].

use std::ops::Range;

use super::value::{Type, WIDEST};
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;

/// A longer expression is not looked into, which bounds the depth of the tree.
const MOST_TOKENS: usize = 500;

/// Each binary operator and its precedence, longest first.
#[rustfmt::skip]
const OPERATORS: [(&str, u8); 25] = [
    ("<<<", 8), (">>>", 8), ("===", 6), ("!==", 6), ("**", 11), ("<<", 8), (">>", 8), ("<=", 7), (">=", 7), ("==", 6),
    ("!=", 6), ("~^", 4), ("^~", 4), ("&&", 2), ("||", 1), ("*", 10), ("/", 10), ("%", 10), ("+", 9), ("-", 9),
    ("<", 7), (">", 7), ("&", 5), ("^", 4), ("|", 3),
];

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub package: Option<&'a str>,
    pub name: &'a str,
}

impl<'a> From<&'a str> for Name<'a> {
    fn from(name: &'a str) -> Self {
        Self { package: None, name }
    }
}

/// What a subroutine or a module's parameters are given, by name or in order.
pub type Arguments<'a> = Vec<(Option<&'a str>, Expression<'a>)>;

#[derive(Clone)]
pub struct Call<'a> {
    pub at: usize,
    pub name: Name<'a>,
    pub arguments: Arguments<'a>,
}

#[derive(Clone)]
pub enum Expression<'a> {
    Unknown,
    Number(i128, Type),
    Name(Name<'a>),
    /// An operator or a system function, and its operand.
    Unary(&'a str, Box<Self>),
    Binary(&'static str, Box<[Self; 2]>),
    Conditional(Box<[Self; 3]>),
    Call(Call<'a>),
    /// What is selected from.
    Select(Name<'a>),
    Concatenation(Vec<Self>),
    /// Its first token, its count, and what it repeats.
    Replication(usize, Box<[Self; 2]>),
}

impl<'a> Expression<'a> {
    pub const TRUE: Self = Self::Number(1, Type::INTEGER);

    pub fn binary(operator: &'static str, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    pub fn parse(syntax: &Syntax<'a>, range: Range<usize>) -> Self {
        let mut parser = Parser { syntax, at: range.start, end: range.end };
        let parsed = (range.len() <= MOST_TOKENS).then(|| parser.conditional()).flatten();
        parsed.filter(|_| parser.at == range.end).unwrap_or(Self::Unknown)
    }

    /// The value that `statement` gives the variable that it starts or ends with, and the index of that variable.
    pub fn assignment(syntax: &Syntax<'a>, statement: Range<usize>) -> Option<(usize, Self)> {
        let Range { start, end } = statement;
        let is_prefix = matches!(syntax.text(start), "+" | "-");
        let target = if is_prefix { start + 2 } else { start };
        let old = Self::Name(syntax.tokens.get(target).filter(|it| it.kind == Kind::Word)?.name().into());
        let first = start + usize::from(!is_prefix);
        let last = (first..end.min(first + 3)).find(|&it| syntax.text(it).ends_with('='));
        let value = match (&*syntax.compact(first..last.map_or(first + 2, |it| it + 1)), last) {
            ("++", None) if end == start + 3 => Self::binary("+", old, Self::TRUE),
            ("--", None) if end == start + 3 => Self::binary("-", old, Self::TRUE),
            ("=", _) => Self::parse(syntax, first + 1..end),
            ("<=", _) | (_, None) => return None,
            (spelling, Some(last)) => {
                let (operator, _) = OPERATORS.into_iter().find(|it| Some(it.0) == spelling.strip_suffix('='))?;
                Self::binary(operator, old, Self::parse(syntax, last + 1..end))
            }
        };
        Some((target, value))
    }
}

/// What the bracket at `open` holds: `a, b` or `.x(a), .y(b)`.
pub fn arguments<'a>(syntax: &Syntax<'a>, open: usize) -> Arguments<'a> {
    let argument = |part: Range<usize>| match syntax.tokens.get(part.start + 1) {
        Some(name) if syntax.text(part.start) == "." => {
            (Some(name.name()), Expression::parse(syntax, part.start + 2..part.end))
        }
        _ => (None, Expression::parse(syntax, part)),
    };
    syntax.arguments(open).into_iter().map(argument).collect()
}

struct Parser<'a, 's> {
    syntax: &'s Syntax<'a>,
    at: usize,
    end: usize,
}

impl<'a> Parser<'a, '_> {
    fn peek(&self) -> &'a str {
        if self.at < self.end { self.syntax.text(self.at) } else { "" }
    }

    /// Passes `spelling`, which may be several tokens, if it comes next.
    fn eat(&mut self, mut spelling: &str) -> bool {
        for at in self.at..self.end {
            let is_joined = at == self.at || self.syntax.tokens.get(at).is_some_and(|it| !it.spaced);
            match spelling.strip_prefix(self.syntax.text(at)).filter(|_| is_joined) {
                None => break,
                Some("") => {
                    self.at = at + 1;
                    return true;
                }
                Some(rest) => spelling = rest,
            }
        }
        false
    }

    fn conditional(&mut self) -> Option<Expression<'a>> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Some(condition);
        }
        let first = self.conditional().filter(|_| self.eat(":"))?;
        Some(Expression::Conditional(Box::new([condition, first, self.conditional()?])))
    }

    /// An expression whose operators are no looser than `loosest`.
    fn binary(&mut self, loosest: u8) -> Option<Expression<'a>> {
        let mut left = self.operand()?;
        loop {
            let start = self.at;
            let operator = OPERATORS.into_iter().find(|(spelling, _)| self.eat(spelling));
            let Some((operator, precedence)) = operator.filter(|&(_, precedence)| precedence >= loosest) else {
                self.at = start;
                return Some(left);
            };
            left = Expression::binary(operator, left, self.binary(precedence + 1)?);
        }
    }

    fn operand(&mut self) -> Option<Expression<'a>> {
        let (syntax, start, text) = (self.syntax, self.at, self.peek());
        let token = syntax.tokens.get(start).filter(|_| start < self.end)?;
        self.at = syntax.after(start);
        Some(match (token.kind, text) {
            (_, "(") => Expression::parse(syntax, syntax.inside(start)),
            (_, "{") => match syntax.level(start + 1).skip(1).find(|&it| matches!(syntax.text(it), "{" | ",")) {
                Some(open) if syntax.text(open) == "{" && syntax.after(open) + 1 == self.at => {
                    let parts = [start + 1..open, open..self.at - 1].map(|it| Expression::parse(syntax, it));
                    Expression::Replication(start, Box::new(parts))
                }
                _ => Expression::Concatenation(arguments(syntax, start).into_iter().map(|it| it.1).collect()),
            },
            (_, "+" | "-" | "!" | "~" | "&" | "|" | "^") => Expression::Unary(text, Box::new(self.operand()?)),
            (Kind::System, _) if self.peek() == "(" => Expression::Unary(text, Box::new(self.operand()?)),
            (Kind::Word, _) => self.named(start)?,
            (Kind::Number, _) => self.number(text).unwrap_or(Expression::Unknown),
            (Kind::String, _) => {
                let text = token.contents().filter(|it| (1..=WIDEST / 8).contains(&(it.len() as u64)));
                text.filter(|it| it.is_ascii() && !it.contains('\\')).map_or(Expression::Unknown, |text| {
                    let value = text.bytes().fold(0, |value, byte| value << 8 | i128::from(byte));
                    Expression::Number(value, Type { width: 8 * text.len() as u64, signed: false })
                })
            }
            _ => return None,
        })
    }

    fn named(&mut self, at: usize) -> Option<Expression<'a>> {
        let (syntax, mut name) = (self.syntax, Name::from(self.syntax.tokens[at].name()));
        if self.eat("::") {
            name = Name { package: Some(name.name), name: syntax.tokens.get(self.at)?.name() };
            self.at += 1;
        }
        let mut found = Expression::Name(name);
        if self.peek() == "(" {
            found = Expression::Call(Call { at, name, arguments: arguments(syntax, self.at) });
            self.at = syntax.after(self.at);
        }
        while matches!(self.peek(), "[" | "." | "'") {
            // A member may be a constant, as a parameter of an interface is.
            let is_select = self.peek() == "[" && matches!(found, Expression::Name(_) | Expression::Select(_));
            found = if is_select { Expression::Select(name) } else { Expression::Unknown };
            self.at = syntax.after(self.at + usize::from(self.peek() != "["));
        }
        Some(found)
    }

    fn number(&mut self, first: &str) -> Option<Expression<'a>> {
        let digits = |text: &str, radix| i128::from_str_radix(&text.replace('_', ""), radix).ok();
        let (size, based) = match first {
            "'0" => return Some(Expression::Number(0, Type::BIT)),
            _ if first.starts_with('\'') => (None, first),
            _ if self.peek().starts_with('\'') && self.syntax.is(self.at, Kind::Number) => {
                self.at += 1;
                (Some(first), self.syntax.before(self.at))
            }
            _ => return Some(Expression::Number(i32::try_from(digits(first, 10)?).ok()?.into(), Type::INTEGER)),
        };
        let based = based[1..].to_ascii_lowercase();
        let (base, rest) = based.trim_start_matches('s').split_at_checked(1)?;
        let value = digits(rest, [("b", 2), ("o", 8), ("d", 10), ("h", 16)].into_iter().find(|it| it.0 == base)?.1)?;
        let width = size.map_or((value >> 32 == 0).then_some(32), |size| digits(size, 10)?.try_into().ok())?;
        let kind = Type { width, signed: based.starts_with('s') };
        Some(Expression::Number(kind.wrap(value)?, kind))
    }
}
