//! The type of a value, put together from the design's declarations. Whatever does not add up is a plain number.

use std::ops::Range;

use super::names::is_twin;
use super::select::declared_name;
use super::{Names, Value};
use crate::netlist::{Meaning, MemoryId, NetId, Signal};

/// A name with more parts than this is not looked into, which bounds the recursion.
const DEEPEST: usize = 100;

/// What the bits of a value stand for.
#[derive(Clone, Debug)]
pub enum Layout {
    Number {
        is_signed: bool,
    },
    /// Its items, in order of value.
    Enum(Vec<(String, Value)>),
    /// Its members and where their bits are. The most significant comes first.
    Struct(Vec<(String, Range<usize>, Self)>),
    Array {
        /// Those of its elements, from the least significant on. There is at least one.
        indices: Vec<i64>,
        is_packed: bool,
        element: Box<Self>,
    },
}

impl Layout {
    /// Whether it is a vector, of however many packed dimensions.
    pub fn is_number(&self) -> bool {
        match self {
            Self::Array { is_packed, element, .. } => *is_packed && element.is_number(),
            other => matches!(other, Self::Number { .. }),
        }
    }

    pub fn is_unpacked(&self) -> bool {
        matches!(self, Self::Array { is_packed: false, .. })
    }

    /// The index and the share of `bits` of each element of an array, the lowest index first.
    pub fn elements<'b, T>(&self, bits: &'b [T]) -> Vec<(i64, &'b [T])> {
        let Self::Array { indices, .. } = self else { return Vec::new() };
        let mut elements = Vec::from_iter(indices.iter().copied().zip(bits.chunks(bits.len() / indices.len())));
        elements.sort_by_key(|&(index, _)| index);
        elements
    }
}

impl Names<'_> {
    pub fn layout_of(&self, signal: &Signal) -> Layout {
        let declared = declared_name(&self.netlist.path(signal.origin.scope, &signal.name));
        self.layout(&declared, signal.bits.len(), signal.is_signed)
    }

    pub fn layout_of_word(&self, memory: MemoryId) -> Layout {
        let width = self.netlist.memories[memory].width as usize;
        self.layout(&format!("{}[]", self.netlist.memory_name(memory)), width, false)
    }

    /// That of the `width` bits whose declaration has the name `declared`.
    pub(super) fn layout(&self, declared: &str, width: usize, is_signed: bool) -> Layout {
        let is_shallow = declared.matches(['.', '[']).count() < DEEPEST;
        let known = || {
            let array = || self.array_layout(declared, width);
            self.enum_layout(declared, width).or_else(array).or_else(|| self.struct_layout(declared, width))
        };
        is_shallow.then(known).flatten().unwrap_or(Layout::Number { is_signed })
    }

    /// The left and right index of the array `declared`, if its elements can share out `width` bits.
    pub(super) fn bounds(&self, declared: &str, width: usize) -> Option<(i32, i32)> {
        let bounds = self.meanings(declared).find_map(|meaning| match *meaning {
            Meaning::Array { left, right } | Meaning::Unpacked { left, right } => Some((left, right)),
            _ => None,
        });
        bounds.filter(|&(left, right)| width > 0 && width.is_multiple_of(left.abs_diff(right) as usize + 1))
    }

    fn array_layout(&self, declared: &str, width: usize) -> Option<Layout> {
        let (left, right) = self.bounds(declared, width).map(|(left, right)| (i64::from(left), i64::from(right)))?;
        let indices = if left < right { (left..=right).rev().collect() } else { (right..=left).collect() };
        Some(self.elements_of(declared, indices, width, false))
    }

    /// That of the `width` bits which are the elements of the array `declared` that have these `indices`.
    pub(super) fn elements_of(&self, declared: &str, indices: Vec<i64>, width: usize, is_signed: bool) -> Layout {
        let is_packed = self.meanings(declared).any(|meaning| matches!(meaning, Meaning::Array { .. }));
        let element = Box::new(self.layout(&format!("{declared}[]"), width / indices.len(), is_signed));
        Layout::Array { indices, is_packed, element }
    }

    fn struct_layout(&self, declared: &str, width: usize) -> Option<Layout> {
        let member = |name: &str| {
            self.meanings(&format!("{declared}.{name}")).find_map(|meaning| match *meaning {
                Meaning::Member { start, end } if start < end => Some((name.to_owned(), start as usize..end as usize)),
                _ => None,
            })
        };
        let mut members: Vec<_> = self.members(declared).filter_map(member).collect();
        members.sort_by_key(|(_, bits)| std::cmp::Reverse(bits.start));
        let lowest = members.iter().try_fold(width, |end, (_, bits)| (bits.end == end).then_some(bits.start));
        let typed = |(name, bits): (String, Range<usize>)| {
            let layout = self.layout(&format!("{declared}.{name}"), bits.len(), false);
            (name, bits, layout)
        };
        (lowest == Some(0) && !members.is_empty()).then(|| Layout::Struct(members.into_iter().map(typed).collect()))
    }

    fn enum_layout(&self, declared: &str, width: usize) -> Option<Layout> {
        let items = self.meanings(declared).find_map(|meaning| match *meaning {
            Meaning::Enum(number) => Some(self.items(number)),
            _ => None,
        })?;
        // Parameters may give the items other values in each instance, so those of the nearest scope count.
        let homes = items.iter().map(|path| split_item(path).0);
        let homes = homes.filter(|home| declared.starts_with(home) && is_twin(home) == is_twin(declared));
        let home = homes.max_by_key(|home| home.len())?;
        let item = |path: &String| {
            let Signal { bits, is_signed, .. } = self.constant(path).filter(|item| item.bits.len() == width)?;
            let bits = bits.iter().map(|&net| net == NetId::ONE).collect();
            Some((split_item(path).1.to_owned(), Value { bits, is_signed }))
        };
        let mut own: Vec<_> =
            items.iter().filter(|path| split_item(path).0 == home).map(item).collect::<Option<_>>()?;
        own.sort_by_cached_key(|(_, value)| value.integer());
        own.is_sorted_by(|a, b| a.1.bits != b.1.bits).then_some(Layout::Enum(own))
    }
}

/// The scope of an item, with its dot; and its name, without its package.
fn split_item(path: &str) -> (&str, &str) {
    let (home, name) = path.split_at(path.rfind('.').map_or(0, |dot| dot + 1));
    (home, name.rsplit_once("::").map_or(name, |(_, name)| name))
}
