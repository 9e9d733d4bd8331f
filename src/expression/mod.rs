//! Verilog expressions over the named signals of a flat design. `docs/expressions.md` is the manual.
//!
//! [`Expression::parse`] reads text and needs no design. [`Names::bind`] then makes a [`Circuit`] of it,
//! with Verilog's rules for widths and signs. That can be added to a netlist, or evaluated on values.

mod assign;
mod bind;
mod circuit;
mod find;
mod layout;
mod names;
mod number;
mod parse;
mod select;
mod show;
#[cfg(test)]
mod tests;

pub use circuit::{Circuit, Value};
pub use layout::Layout;
pub use names::{Named, Names, within};
pub use parse::Extent;
pub use select::{Words, without_range};

use crate::netlist::{Bitwise, Gate};

/// An expression whose names have not been looked up.
#[derive(Clone, Debug)]
pub struct Expression {
    text: String,
    root: Node,
}

impl Expression {
    /// As it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// `a` and `i`, if it is `a[i]`. They keep its text.
    pub fn split_index(&self) -> Option<(Self, Self)> {
        let mut whole = self.clone();
        let index = whole.root.operands.pop_if(|last| matches!(last.kind, Kind::Index))?.operands.pop()?;
        Some((whole, Self { text: self.text.clone(), root: index }))
    }
}

#[derive(Clone, Debug)]
struct Node {
    kind: Kind,
    /// The levels of nodes below it, which bound the recursion of all that walks a tree.
    height: usize,
    operands: Vec<Node>,
}

/// Each variant lists its operands.
#[derive(Clone, Debug)]
enum Kind {
    /// Least significant bit first.
    Number {
        bits: Vec<bool>,
        is_signed: bool,
    },
    /// `'0` or `'1`: as many of this bit as its context needs.
    Fill(bool),
    /// The parts of a name, of which the first is a [`Kind::Name`]. Only the design can tell which of the
    /// selects belong to the name, as in `lane[2].sum[7:0]`.
    Path,
    Name(String),
    /// `[index]`.
    Index,
    /// `[left:right]`.
    Range,
    /// `[base +: width]`, or `-:`.
    Slice {
        goes_up: bool,
    },
    Unary(Unary),
    Binary(Binary),
    /// `condition ? a : b`.
    Choice,
    /// `{a, b}`.
    Join,
    /// `{count{a}}`.
    Repeat,
    /// `$signed(a)` or `$unsigned(a)`.
    Cast {
        is_signed: bool,
    },
}

#[derive(Clone, Copy, Debug)]
enum Unary {
    Plus,
    Minus,
    Complement,
    /// `!` is a `Nor`.
    Reduce(Gate),
}

#[derive(Clone, Copy, Debug)]
enum Binary {
    Arithmetic(Arithmetic),
    Shift(Shift),
    /// `a < b`, or `a == b`; then perhaps with the operands swapped, and the result negated.
    Compare {
        is_less: bool,
        swaps: bool,
        negates: bool,
    },
    /// `&&` or `||`.
    Logical(Gate),
}

/// The operators whose operands are as wide as their result.
#[derive(Clone, Copy, Debug)]
enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Bitwise(Bitwise),
    Xnor,
}

#[derive(Clone, Copy, Debug)]
enum Shift {
    Left,
    Right,
    /// Keeps the sign of a signed value.
    Arithmetic,
}
