//! Spells out the sizes that the classic reader gets wrong.
//!
//! ```text
//! $bits(m[0])        $bits({m[0]})        it would size the whole variable
//! 'h8000_0000        32'h8000_0000        it would extend this with ones
//! 9'(P + Q)          9'(9'sd0 | (P + Q))  it would add constants at their own width
//! time t;            reg [63:0] t;        it does not know the type
//! ```

use std::ops::Range;

use num_bigint::BigUint;

use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;

pub fn spell_out(syntax: &Syntax, edits: &mut Edits) {
    let typedefs = (0..syntax.tokens.len()).filter(|&at| syntax.text(at) == "typedef");
    let types = Vec::from_iter(typedefs.map(|at| syntax.before(syntax.find(at, &[";"]))));
    for at in 0..syntax.tokens.len() {
        if syntax.before(at) == "$bits" && syntax.text(at) == "(" {
            let argument = syntax.inside(at);
            if argument.len() > 1 && syntax.after_selects(argument.start) == argument.end {
                edits.wrap(argument, "{", "}");
            }
        } else if let Some(size) = cast_size(syntax, at, &types).filter(|_| syntax.depends_on_width(syntax.inside(at)))
        {
            edits.wrap(syntax.inside(at), &format!("$signed({{({}){{1'b0}}}}) | (", syntax.copy(size)), ")");
        } else if syntax.text(at) == "time" && syntax.starts_item(at) && syntax.is(at + 1, Kind::Word) {
            edits.replace(at..at + 1, "reg [63:0]");
        } else if let Some(bits) = unsized_bits(syntax, at).filter(|&bits| bits >= 32) {
            edits.wrap(at..at + 1, &bits.to_string(), "");
        }
    }
}

/// The size of the cast whose bracket is at `open`, unless it casts to a type.
fn cast_size(syntax: &Syntax, open: usize, types: &[&str]) -> Option<Range<usize>> {
    const BUILT_IN: &str = "signed unsigned const void bit logic reg byte shortint int longint integer real string";
    let last = open.checked_sub(2).filter(|_| syntax.text(open) == "(" && syntax.before(open) == "'")?;
    let first = match syntax.text(last) {
        ")" => {
            let bracket = (0..last).rfind(|&at| syntax.after(at) == last + 1)?;
            bracket - usize::from(syntax.is(bracket.wrapping_sub(1), Kind::System))
        }
        word if types.contains(&word) || BUILT_IN.split(' ').any(|it| it == word) => return None,
        _ if syntax.before(last) == "::" => last.checked_sub(2)?,
        _ => last,
    };
    Some(first..last + 1)
}

/// The bits up to the highest 1 of the literal at `at`, if it has a base and no size, and does not start with `x` or `z`.
fn unsized_bits(syntax: &Syntax, at: usize) -> Option<u64> {
    let is_sized = syntax.is(at.wrapping_sub(1), Kind::Number) && !matches!(syntax.text(at.wrapping_sub(2)), "#");
    let literal = syntax.text(at).strip_prefix('\'').filter(|_| !is_sized)?.to_ascii_lowercase();
    let (base, digits) = literal.trim_start_matches('s').split_at_checked(1)?;
    let radix = [("b", 2), ("o", 8), ("d", 10), ("h", 16)].into_iter().find(|(letter, _)| *letter == base)?.1;
    let digits = if digits.is_empty() { syntax.text(at + 1).to_ascii_lowercase() } else { digits.to_owned() };
    let is_unknown = |digit| "xz?".contains(digit);
    BigUint::parse_bytes(digits.replace(is_unknown, "0").as_bytes(), radix)
        .filter(|_| !digits.starts_with(is_unknown))
        .map(|value| value.bits())
}
