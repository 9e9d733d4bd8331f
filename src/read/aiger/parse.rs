//! Turns the bytes of an AIGER file into lists of literals.
//!
//! Nothing is allocated on the header's word: a list grows only as its entries are read.

use crate::error::{Error, Result};
use crate::limits;

/// Twice a variable's number, plus 1 if it is inverted. Variable 0 is the constant 0.
pub type Literal = u32;

/// An entry of the file. The binary form keeps some on no line.
#[derive(Clone, Copy)]
pub struct Entry<const N: usize> {
    pub literals: [Literal; N],
    pub line: Option<u32>,
}

/// A literal that becomes an output port.
pub struct Output {
    /// What the symbol table calls it, such as `('b', 2)`.
    pub key: (char, u32),
    /// Its position among the literals of a justice property.
    pub member: Option<u32>,
    pub entry: Entry<1>,
}

/// A whole file.
#[derive(Default)]
pub struct Aiger {
    pub inputs: Vec<Entry<1>>,
    /// Each is its own literal, its next value and its reset value.
    pub latches: Vec<Entry<3>>,
    pub outputs: Vec<Output>,
    /// Each is its own literal and its two operands.
    pub ands: Vec<Entry<3>>,
    pub symbols: rustc_hash::FxHashMap<(char, u32), String>,
}

pub fn parse(bytes: &[u8]) -> Result<Aiger> {
    let mut cursor = Cursor { rest: bytes, line: Some(0), max_variable: 0 };
    let (binary, counts) = cursor.header()?;
    let [_, inputs, latches, outputs, ands, bad, constraints, justice, fairness] = counts;
    let mut aiger = Aiger::default();
    for index in 0..inputs {
        let implied = Entry { literals: [2 * (index + 1)], line: None };
        aiger.inputs.push(if binary { implied } else { cursor.entry("an input", None, 1)? });
    }
    for index in 0..latches {
        aiger.latches.push(cursor.entry("a latch", binary.then(|| 2 * (inputs + index + 1)), 2)?);
    }
    cursor.outputs("an output", 'o', outputs, &mut aiger.outputs)?;
    cursor.outputs("a bad state", 'b', bad, &mut aiger.outputs)?;
    cursor.outputs("a constraint", 'c', constraints, &mut aiger.outputs)?;
    cursor.justice(justice, &mut aiger.outputs)?;
    cursor.outputs("a fairness constraint", 'f', fairness, &mut aiger.outputs)?;
    for index in 0..ands {
        let and = if binary {
            cursor.binary_and(2 * (inputs + latches + index + 1))
        } else {
            cursor.entry("an AND gate", None, 3)
        };
        aiger.ands.push(and?);
    }
    let kinds =
        "ilobcjf".chars().zip([inputs, latches, outputs, bad, constraints, justice, fairness]).collect::<Vec<_>>();
    while let Some(line) = cursor.next_line().filter(|line| line.trim_end() != "c") {
        if !line.trim().is_empty() {
            let (key, name) = cursor.symbol(line.trim(), &kinds)?;
            aiger.symbols.insert(key, name.to_owned());
        }
    }
    Ok(aiger)
}

struct Cursor<'a> {
    rest: &'a [u8],
    /// The line last read. Lines have no numbers after binary data.
    line: Option<u32>,
    max_variable: u32,
}

impl<'a> Cursor<'a> {
    fn error(&self, cause: impl Into<String>) -> Error {
        error_on(self.line, cause)
    }

    fn next_line(&mut self) -> Option<std::borrow::Cow<'a, str>> {
        let line = self.rest.split_inclusive(|&byte| byte == b'\n').next()?;
        self.rest = &self.rest[line.len()..];
        self.line = self.line.map(|line| line + 1);
        Some(String::from_utf8_lossy(line))
    }

    /// Whether the file is binary, and the header's nine counts.
    fn header(&mut self) -> Result<(bool, [u32; 9])> {
        let line = self.next_line().unwrap_or_default();
        let (format, rest) = line.trim_start().split_at_checked(3).unwrap_or_default();
        let mut counts = [0; 9];
        if !matches!(format, "aag" | "aig") || numbers(rest, &mut counts).is_none_or(|found| found < 5) {
            let error = Error::new("this is not an AIGER header").on_line(1);
            return Err(error.help("the first line is `aag` or `aig`, then the counts `M I L O A [B C J F]`"));
        }
        let [max_variable, inputs, latches, _, ands, ..] = counts;
        let defined = u64::from(inputs) + u64::from(latches) + u64::from(ands);
        if defined > max_variable.into() {
            return Err(self.error(format!("the header counts {defined} variables, but its largest is {max_variable}")));
        }
        for (what, count, limit) in
            [("inputs", inputs.into(), limits::AIGER_INPUTS.into()), ("variables", defined, limits::CELLS as u64)]
        {
            if count > limit {
                return Err(self.error(format!("the header counts {count} {what}, more than the limit of {limit}")));
            }
        }
        self.max_variable = max_variable;
        Ok((format == "aig", counts))
    }

    /// Reads a line of at least `required` numbers into `values`.
    fn numbers(&mut self, what: &str, values: &mut [u32], required: usize) -> Result<()> {
        let line = self.next_line().ok_or_else(|| self.truncated(what))?;
        match numbers(&line, values) {
            Some(found) if found >= required => Ok(()),
            _ => Err(self.error(format!("expected {what} here")).help("check this line, and the counts in the header")),
        }
    }

    fn truncated(&self, what: &str) -> Error {
        self.error(format!("the file ends where the header promises {what}")).help("it may have been cut short")
    }

    /// Reads at least `required` literals, of which the first may be `implied`. Missing ones are 0.
    fn entry<const N: usize>(&mut self, what: &str, implied: Option<Literal>, required: usize) -> Result<Entry<N>> {
        let mut literals = [0; N];
        literals[0] = implied.unwrap_or_default();
        let skipped = usize::from(implied.is_some());
        self.numbers(what, &mut literals[skipped..], required - skipped)?;
        match literals.iter().find(|&literal| literal / 2 > self.max_variable) {
            Some(literal) => Err(self.error(format!("literal {literal} is beyond the header's largest variable"))),
            None => Ok(Entry { literals, line: self.line }),
        }
    }

    fn outputs(&mut self, what: &str, kind: char, count: u32, outputs: &mut Vec<Output>) -> Result<()> {
        for index in 0..count {
            outputs.push(Output { key: (kind, index), member: None, entry: self.entry(what, None, 1)? });
        }
        Ok(())
    }

    fn justice(&mut self, count: u32, outputs: &mut Vec<Output>) -> Result<()> {
        let mut sizes = Vec::new();
        for index in 0..count as usize {
            sizes.push(0);
            self.numbers("the size of a justice property", &mut sizes[index..], 1)?;
        }
        for (size, index) in sizes.into_iter().zip(0..) {
            if size == 0 {
                // Every endless path has all of no literals again and again, as it has the constant 1.
                let entry = Entry { literals: [1], line: None };
                outputs.push(Output { key: ('j', index), member: Some(0), entry });
            }
            for member in 0..size {
                let entry = self.entry("a literal of a justice property", None, 1)?;
                outputs.push(Output { key: ('j', index), member: Some(member), entry });
            }
        }
        Ok(())
    }

    fn binary_and(&mut self, own: Literal) -> Result<Entry<3>> {
        self.line = None;
        let left = self.subtract_delta(own)?.filter(|&left| left < own);
        match (left, self.subtract_delta(left.unwrap_or(0))?) {
            (Some(left), Some(right)) => Ok(Entry { literals: [own, left, right], line: None }),
            _ => Err(self
                .error(format!("the binary AND gate with literal {own} is corrupt"))
                .help("a binary AIGER file does not survive a text editor or a change of line ends")),
        }
    }

    /// `from` less the next difference, if that is a literal.
    fn subtract_delta(&mut self, from: Literal) -> Result<Option<Literal>> {
        let mut delta = 0u64;
        for shift in (0..u32::BITS).step_by(7) {
            let (&byte, rest) = self.rest.split_first().ok_or_else(|| self.truncated("an AND gate"))?;
            self.rest = rest;
            delta |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(u32::try_from(delta).ok().and_then(|delta| from.checked_sub(delta)));
            }
        }
        Ok(None)
    }

    /// Splits a line of the symbol table, given how many entries of each kind there are.
    fn symbol<'l>(&self, line: &'l str, kinds: &[(char, u32)]) -> Result<((char, u32), &'l str)> {
        let (key, name) = line.split_once([' ', '\t']).unwrap_or((line, ""));
        let known = |&(kind, count): &(char, u32)| {
            key.strip_prefix(kind)?.parse().ok().filter(|&index| index < count).map(|index| (kind, index))
        };
        kinds.iter().find_map(known).map(|key| (key, name.trim())).ok_or_else(|| {
            self.error("expected the symbol of an input, latch or output here, such as `i0 name`")
                .help("check the counts in the header; comments come after a line that holds only `c`")
        })
    }
}

/// Parses the numbers of `text` into `values`, and returns how many there are, if they fit.
fn numbers(text: &str, values: &mut [u32]) -> Option<usize> {
    let mut found = 0;
    for word in text.split_whitespace() {
        *values.get_mut(found)? = word.parse().ok()?;
        found += 1;
    }
    Some(found)
}

/// An error on `line`, if there is one.
pub fn error_on(line: Option<u32>, cause: impl Into<String>) -> Error {
    line.into_iter().fold(Error::new(cause), |error, line| error.on_line(line.into()))
}
