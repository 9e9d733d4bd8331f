//! Writes values and their types for the user, as gdb does.
//!
//! A **form** is the letter of `print/x` and the like.

use std::fmt::Write;

use super::{Layout, Value};
use crate::text::count;

/// The most elements of an array, or items of an enum, in a line.
const SHOWN_ELEMENTS: usize = 200;

impl Value {
    /// Without a form: in decimal and in hex, unless one of them adds nothing.
    fn in_form(&self, form: Option<char>) -> String {
        let (number, width) = (self.unsigned(), self.bits.len());
        match form {
            Some('x' | 'h') => format!("0x{number:00$x}", width.div_ceil(4)),
            Some('o') => format!("0o{number:00$o}", width.div_ceil(3)),
            Some('t' | 'b') => format!("0b{number:0width$b}"),
            Some('d') => Self { is_signed: width > 1, ..self.clone() }.integer().to_string(),
            Some('u') => number.to_string(),
            Some(_) => format!("\"{}\"", number.to_bytes_be().escape_ascii()),
            None if self.is_long() || (0.into()..10.into()).contains(&self.integer()) => self.briefly(),
            None => format!("{} ({})", self.integer(), self.in_form(Some('x'))),
        }
    }

    fn is_long(&self) -> bool {
        self.unsigned().bits() > 64 && !self.is_signed
    }

    fn briefly(&self) -> String {
        if self.is_long() { self.in_form(Some('x')) } else { self.integer().to_string() }
    }
}

impl Layout {
    /// With a form, all that is packed is one number.
    pub fn show(&self, value: &Value, form: Option<char>) -> String {
        self.by_name(&value.bits, None, form).unwrap_or_else(|| value.in_form(form))
    }

    /// Two values, of whose arrays only the elements that differ are shown.
    pub fn show_change(&self, [old, new]: &[Value; 2]) -> [String; 2] {
        [(old, new), (new, old)]
            .map(|(own, other)| self.by_name(&own.bits, Some(&other.bits), None).unwrap_or_else(|| own.in_form(None)))
    }

    /// An item, members or elements; or `None` for a number. Elements that are the same in `other` are left out.
    fn by_name(&self, bits: &[bool], other: Option<&[bool]>, form: Option<char>) -> Option<String> {
        let mut texts = Vec::new();
        match self {
            _ if self.is_number() || form.is_some() && !self.is_unpacked() => return None,
            Self::Number { .. } => return None,
            Self::Enum(items) => return items.iter().find(|(_, own)| own.bits == bits).map(|(name, _)| name.clone()),
            Self::Struct(members) => texts.extend(members.iter().map(|(name, at, layout)| {
                format!("{name} = {}", layout.as_part(&bits[at.clone()], other.map(|it| &it[at.clone()]), None))
            })),
            Self::Array { indices, element, .. } => {
                let others = other.filter(|other| *other != bits).map(|other| self.elements(other));
                let all = self.elements(bits).into_iter().enumerate();
                let all = all.map(|(at, (index, own))| (index, own, others.as_ref().map(|others| others[at].1)));
                let shown: Vec<_> = all.filter(|&(_, own, other)| other != Some(own)).take(SHOWN_ELEMENTS).collect();
                // Only an array that is declared from 0 upwards reads the same in Verilog and in C.
                let is_plain = indices.last() == Some(&0) && shown.iter().zip(0..).all(|(it, index)| it.0 == index);
                for &(index, own, other) in &shown {
                    let label = if is_plain && others.is_none() { String::new() } else { format!("[{index}] = ") };
                    texts.push(label + &element.as_part(own, other, form));
                }
                texts.extend((shown.len() < indices.len()).then(|| "...".to_owned()));
            }
        }
        Some(format!("{{{}}}", texts.join(", ")))
    }

    fn as_part(&self, bits: &[bool], other: Option<&[bool]>, form: Option<char>) -> String {
        self.by_name(bits, other, form).unwrap_or_else(|| {
            let value = Value { bits: bits.to_vec(), is_signed: matches!(self, Self::Number { is_signed: true }) };
            if form.is_some() { value.in_form(form) } else { value.briefly() }
        })
    }

    /// The type of `width` bits, for a line that is indented `depth` times. Each member takes a line more.
    pub fn describe(&self, width: usize, depth: usize) -> String {
        match self {
            Self::Number { .. } => count(width as u64, "bit"),
            Self::Enum(items) => {
                let shown = items.iter().take(SHOWN_ELEMENTS).map(|(name, it)| format!("{name} = {}", it.briefly()));
                let more = (items.len() > SHOWN_ELEMENTS).then(|| "...".to_owned());
                format!("enum {{{}}}", shown.chain(more).collect::<Vec<_>>().join(", "))
            }
            Self::Struct(members) => members.iter().fold("struct".to_owned(), |mut text, (name, at, layout)| {
                let (indent, inner) = ("  ".repeat(depth + 1), layout.describe(at.len(), depth + 1));
                write!(text, "\n{indent}{name}: {inner}").expect("a string takes any text");
                text
            }),
            Self::Array { indices, is_packed, element } => {
                let (left, right) = (indices[indices.len() - 1], indices[0]);
                match element.describe(width / indices.len(), depth) {
                    // The classic reader does not tell which way it was declared.
                    inner if !is_packed => format!("elements {} to {}: {inner}", left.min(right), left.max(right)),
                    _ if self.is_number() && indices.len() == width => format!("bits [{left}:{right}]"),
                    inner => format!("packed elements [{left}:{right}]: {inner}"),
                }
            }
        }
    }
}
