//! Binds paths: once their first parts have [named](super::find) a signal or a memory, selects with the others.

use std::ops::RangeInclusive;

use super::bind::{Binder, check_width, constant, extended};
use super::find::Found;
use super::{Expression, Kind, Layout, Named, Names, Node};
use crate::error::{Error, Result};
use crate::netlist::{Bus, Meaning, MemoryId, NetId, Op, Origin, Signal};

/// Some words of a memory, by their addresses in the source.
pub struct Words {
    pub memory: MemoryId,
    pub addresses: RangeInclusive<i64>,
    /// Whether it was written as one word, with an index.
    pub is_one: bool,
}

/// What a path stands for.
pub(super) struct Selected {
    pub value: Signal,
    /// In full, unless an index varies.
    pub name: Option<String>,
    /// The name of its declaration; or of its array's, if it has `indices`.
    declared: String,
    /// Those of its elements, from the least significant on, if it is a range of an array.
    indices: Option<Vec<i64>>,
}

impl Selected {
    pub fn layout(&self, names: &Names) -> Layout {
        match &self.indices {
            Some(indices) => {
                names.elements_of(&self.declared, indices.clone(), self.value.bits.len(), self.value.is_signed)
            }
            None => names.layout(&self.declared, self.value.bits.len(), self.value.is_signed),
        }
    }
}

/// A part of a path, with its operands bound.
pub(super) enum Part<'n> {
    Name(&'n str),
    /// `width` bits, of which the lowest index is `base + offset`. Only `[index]` is not a range.
    Select {
        base: (Bus, bool),
        offset: i64,
        width: usize,
        is_range: bool,
    },
}

impl Part<'_> {
    /// Its lowest and highest index, if it is a constant select.
    fn indices(&self) -> Option<RangeInclusive<i64>> {
        let Self::Select { base: (bits, is_signed), offset, width, .. } = self else { return None };
        let low = constant(bits, *is_signed)?.saturating_add(*offset);
        Some(low..=low.saturating_add(*width as i64 - 1))
    }

    /// As it is spelled within a name, if it can be.
    pub fn spelled(&self) -> Option<String> {
        match self {
            Self::Name(name) => Some(format!(".{name}")),
            Self::Select { is_range: false, .. } => Some(format!("[{}]", self.indices()?.start())),
            Self::Select { .. } => None,
        }
    }
}

fn number(value: i64, width: usize) -> Bus {
    (0..width).map(|bit| NetId::constant(value >> bit.min(63) & 1 == 1)).collect()
}

fn check_indices(name: &str, what: &str, wanted: Option<RangeInclusive<i64>>, all: RangeInclusive<i64>) -> Result<()> {
    if wanted.is_none_or(|wanted| all.contains(wanted.start()) && all.contains(wanted.end())) {
        return Ok(());
    }
    Err(Error::new(format!("the {what} of `{name}` are from {} to {}", all.start(), all.end())))
}

/// The name under which the type of a signal is declared. That of the word `a[3]` is `a[]`.
pub(super) fn declared_name(signal: &str) -> String {
    let array = signal.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    array.map_or(signal.to_owned(), |(array, _)| format!("{array}[]"))
}

/// The name of the array or vector, if the name of a [`Circuit`](super::Circuit) is that of a range.
pub fn without_range(name: &str) -> &str {
    let select = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    select.filter(|(_, indices)| indices.contains(':')).map_or(name, |(whole, _)| whole)
}

/// The `wanted` ones of the `words` of the array `name`, or all. The first is the most significant.
fn joined(name: String, words: &[(i64, &Signal)], wanted: Option<RangeInclusive<i64>>) -> Result<Selected> {
    check_indices(&name, "addresses", wanted.clone(), words[0].0..=words[words.len() - 1].0)?;
    let chosen = words.iter().rev().filter(|(address, _)| wanted.as_ref().is_none_or(|it| it.contains(address)));
    let bits: Bus = chosen.clone().flat_map(|(_, word)| &word.bits).copied().collect();
    check_width(bits.len())?;
    let (value, indices) = (Signal { bits, ..words[0].1.clone() }, chosen.map(|&(address, _)| address).collect());
    let range = wanted.map_or(String::new(), |range| format!("[{}:{}]", range.start(), range.end()));
    Ok(Selected { value, name: Some(format!("{name}{range}")), declared: name, indices: Some(indices) })
}

impl Names<'_> {
    /// The words that `expression` stands for, if it is a whole memory or one with constant addresses.
    pub fn words(&self, expression: &Expression, scope: &str) -> Result<Option<Words>> {
        let Node { kind: Kind::Path, operands, .. } = &expression.root else { return Ok(None) };
        let mut binder = Binder::new(self, scope);
        let parts = binder.parts(operands)?;
        let (name, Found::One(Named::Memory(memory)), rest) = binder.find(&parts)? else { return Ok(None) };
        let (all, wanted) = match rest {
            [] => (self.addresses(memory), None),
            [select] if select.indices().is_some() => (self.addresses(memory), select.indices()),
            _ => return Ok(None),
        };
        check_indices(&name, "addresses", wanted.clone(), all.clone())?;
        let is_one = matches!(rest, [Part::Select { is_range: false, .. }]);
        Ok(Some(Words { memory, addresses: wanted.unwrap_or(all), is_one }))
    }

    /// Refuses a second index of an array that has lost its dimensions, which would take a bit of another word.
    fn check_dimensions(&self, name: &str, selects: usize) -> Result<()> {
        let declared = declared_name(name);
        let (array, indices) = declared.strip_suffix("[]").map_or((name, selects), |array| (array, selects + 1));
        if indices < 2 || !self.meanings(array).any(|meaning| matches!(meaning, Meaning::Flattened)) {
            return Ok(());
        }
        let cause = format!("Yosys's classic reader has numbered the words of `{array}` in one dimension");
        Err(Error::new(cause).help("give one index, and take the word whole"))
    }

    fn addresses(&self, memory: MemoryId) -> RangeInclusive<i64> {
        let memory = &self.netlist.memories[memory];
        memory.first_address..=memory.first_address + i64::from(memory.words) - 1
    }
}

impl<'a> Binder<'a> {
    fn parts<'n>(&mut self, nodes: &'n [Node]) -> Result<Vec<Part<'n>>> {
        let mut parts = Vec::new();
        for Node { kind, operands, .. } in nodes {
            let (base, offset, width) = match kind {
                Kind::Name(name) => {
                    parts.push(Part::Name(name));
                    continue;
                }
                Kind::Range => {
                    let what = "each end of a range";
                    let (left, right) = (self.fixed(&operands[0], what)?, self.fixed(&operands[1], what)?);
                    ((number(left.min(right), 64), true), 0, (left.abs_diff(right) as usize).saturating_add(1))
                }
                Kind::Slice { goes_up } => {
                    let width = self.fixed(&operands[1], "the width of a part select")?.max(0);
                    (self.alone(&operands[0])?, if *goes_up { 0 } else { 1 - width }, width as usize)
                }
                _ => (self.alone(&operands[0])?, 0, 1),
            };
            check_width(width)?;
            parts.push(Part::Select { base, offset, width, is_range: !matches!(kind, Kind::Index) });
        }
        Ok(parts)
    }

    /// With `joins_words`, it may be several words of an array that has each as a signal of its own.
    pub(super) fn path(&mut self, nodes: &[Node], joins_words: bool) -> Result<Selected> {
        let parts = self.parts(nodes)?;
        let (name, found, selects) = self.find(&parts)?;
        self.names.check_dimensions(&name, selects.len())?;
        let (mut value, rest) = match (found, selects) {
            (Found::One(Named::Signal(signal)), _) => (signal.clone(), selects),
            (Found::Constant(value), []) => (value, selects),
            (Found::Constant(_), _) => return Err(Error::new(format!("`{name}` is a constant, and is taken whole"))),
            (Found::One(Named::Memory(id)), [address @ Part::Select { base, is_range: false, .. }, rest @ ..]) => {
                check_indices(&name, "addresses", address.indices(), self.names.addresses(id))?;
                let memory = &self.names.netlist.memories[id];
                let index = self.position(base, -memory.first_address, false)?;
                (Signal::new("", self.cell(Op::Read(id), &[&index], memory.width as usize)?, memory.origin), rest)
            }
            (Found::Array(words), [address @ Part::Select { base, is_range: false, .. }, rest @ ..]) => {
                check_indices(&name, "addresses", address.indices(), words[0].0..=words[words.len() - 1].0)?;
                (self.choose(&words, base)?, rest)
            }
            // A gate netlist may have each bit of a bus as a signal of its own.
            (Found::Array(bits), _)
                if bits.iter().zip(bits[0].0..).all(|(it, at)| it.0 == at && it.1.bits.len() == 1) =>
            {
                let bus = Signal::new("", bits.iter().map(|(_, bit)| bit.bits[0]).collect(), bits[0].1.origin);
                (Signal { low_index: bits[0].0 as i32, ..bus }, selects)
            }
            (Found::Array(words), [] | [Part::Select { .. }])
                if joins_words
                    && selects.iter().all(|range| range.indices().is_some())
                    && words.iter().all(|(_, word)| word.bits.len() == words[0].1.bits.len()) =>
            {
                return joined(name, &words, selects.first().and_then(Part::indices));
            }
            _ => {
                return Err(
                    Error::new(format!("`{name}` is an array")).help(format!("give one address, as in `{name}[0]`"))
                );
            }
        };
        let mut declared = declared_name(&name) + &"[]".repeat(selects.len() - rest.len());
        let (mut ascends, mut indices) = (false, None);
        for part in rest {
            let array = self.names.bounds(&declared, value.bits.len());
            ascends = array.map_or(value.ascending, |(left, right)| left < right);
            let range = part.indices().filter(|_| array.is_some() && part.spelled().is_none());
            indices = range.map(|range| if ascends { range.rev().collect() } else { range.collect() });
            value = Signal::new("", self.part_of(&mut declared, &value, part)?, value.origin);
        }
        let shown = |part: &Part| match (part.spelled(), part.indices()) {
            (None, Some(indices)) if ascends => Some(format!("[{}:{}]", indices.start(), indices.end())),
            (None, Some(indices)) => Some(format!("[{}:{}]", indices.end(), indices.start())),
            (spelled, _) => spelled,
        };
        let name = selects.iter().map(shown).collect::<Option<String>>().map(|selects| name + &selects);
        declared.truncate(declared.len() - if indices.is_some() { "[:]".len() } else { 0 });
        Ok(Selected { value, name, declared, indices })
    }

    /// A member, some elements or some bits of `whole`. `declared` is the name of its declaration, and then that of theirs.
    fn part_of(&mut self, declared: &mut String, whole: &Signal, part: &Part) -> Result<Bus> {
        let (names, name) = (self.names, declared.clone());
        let is_range = match part {
            Part::Select { is_range, .. } => *is_range,
            Part::Name(member) => {
                declared.extend([".", member]);
                let bits = names.meanings(declared).find_map(|meaning| match *meaning {
                    Meaning::Member { start, end } if start < end => whole.bits.get(start as usize..end as usize),
                    _ => None,
                });
                let unknown =
                    || Error::new(format!("`{name}` has no member `{member}`")).suggest(member, names.members(&name));
                return bits.map(<[NetId]>::to_vec).ok_or_else(unknown);
            }
        };
        if name.ends_with("[:]") {
            return Err(Error::new("nothing can be selected from a range"));
        }
        declared.push_str(if is_range { "[:]" } else { "[]" });
        let Some((left, right)) = names.bounds(&name, whole.bits.len()) else {
            return self.select(&name, whole, part);
        };
        let (low_index, width) = (left.min(right), whole.bits.len() / (left.abs_diff(right) as usize + 1));
        if width > 1 {
            check_indices(&name, "elements", part.indices(), low_index.into()..=left.max(right).into())?;
        }
        // The same select is made of each bit of the elements.
        let mut planes = Vec::new();
        for bit in 0..width {
            let plane = Signal::new("", whole.bits[bit..].iter().copied().step_by(width).collect(), Origin::default());
            planes.push(self.select(&name, &Signal { low_index, ascending: left < right, ..plane }, part)?);
        }
        Ok((0..planes[0].len()).flat_map(|element| planes.iter().map(move |plane| plane[element])).collect())
    }

    /// `index + offset`, or `offset - index`, so wide that a negative result is beyond any signal or memory.
    fn position(&mut self, (index, is_signed): &(Bus, bool), offset: i64, counts_down: bool) -> Result<Bus> {
        if offset == 0 && !counts_down && !is_signed {
            return Ok(index.clone());
        }
        let width = index.len().max(34) + 2;
        let (index, offset) = (extended(index.clone(), width, *is_signed), number(offset, width));
        self.cell(if counts_down { Op::Sub } else { Op::Add }, &[&offset, &index], width)
    }

    fn choose(&mut self, words: &[(i64, &Signal)], address: &(Bus, bool)) -> Result<Signal> {
        let (first, address) = (words[0].1, extended(address.0.clone(), address.0.len().max(34) + 1, address.1));
        let (width, mut inputs) = (first.bits.len(), Bus::new());
        for &(own, _) in words {
            inputs.extend(self.cell(Op::Eq, &[&address, &number(own, address.len())], 1)?);
        }
        inputs.extend(number(0, width));
        inputs.extend(words.iter().flat_map(|(_, word)| extended(word.bits.clone(), width, false)));
        Ok(Signal { bits: self.cell(Op::Select { cases: words.len() as u32 }, &[&inputs], width)?, ..first.clone() })
    }

    fn select(&mut self, name: &str, signal: &Signal, part: &Part) -> Result<Bus> {
        let &Part::Select { ref base, offset, width, .. } = part else { unreachable!("a name is a member") };
        let (low, length) = (i64::from(signal.low_index), signal.bits.len());
        let high = low + length as i64 - 1;
        check_indices(name, "bits", part.indices(), low..=high)?;
        if let Some(indices) = part.indices() {
            let first = if signal.ascending { high - indices.end() } else { indices.start() - low };
            return Ok(signal.bits[first as usize..][..width].to_vec());
        }
        // With zeros below the signal, a select that hangs over its low end still has a position.
        let padded = [&vec![NetId::ZERO; width - 1][..], &signal.bits].concat();
        let offset = if signal.ascending { high - offset } else { offset - low + width as i64 - 1 };
        let position = self.position(base, offset, signal.ascending)?;
        Ok(self.cell(Op::ShiftRight { signed: false }, &[&padded, &position], padded.len())?[..width].to_vec())
    }
}
