//! Holds each stored type to the layout that `traces/format-1.layout` lists.
//!
//! Postcard writes no names, so after two fields or variants have changed places an old file still decodes, to
//! something else. A sample file shows that only for the values that it happens to have. So a type is asked for its
//! layout instead, by deserialising it from a source that notes each request.

use std::collections::BTreeSet;

use serde::de::value::{Error, U32Deserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Visitor};

const LAYOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/traces/format-1.layout");
/// Each try takes one variant of each enum at random. This many reach all, however enums nest.
const TRIES: usize = 1000;

/// Panics unless `T` is as the section `[name]` says.
#[track_caller]
pub fn assert_stored_as<T: DeserializeOwned>(name: &str) {
    let (heading, text) = (format!("[{name}]"), std::fs::read_to_string(LAYOUT).unwrap());
    let listed = text.lines().skip_while(|line| *line != heading).skip(1).take_while(|line| !line.is_empty());
    let (listed, actual) = (listed.map(str::to_owned).collect::<Vec<_>>(), layout_of::<T>());
    let only_in = |these: &[String], those: &[String], mark| -> String {
        these.iter().filter(|line| !those.contains(line)).map(|line| format!("{mark}{line}\n")).collect()
    };
    let changes = only_in(&listed, &actual, '-') + &only_in(&actual, &listed, '+');
    assert!(changes.is_empty(), "stored files would be misread; see traces/README.md\n{heading}\n{changes}");
}

/// The type, then a line for each struct and variant within it.
fn layout_of<T: DeserializeOwned>() -> Vec<String> {
    let mut notes = Notes { random: fastrand::Rng::with_seed(1), types: Vec::new(), definitions: BTreeSet::new() };
    (0..TRIES).for_each(|_| drop(T::deserialize(&mut notes).unwrap()));
    notes.types.pop().into_iter().chain(notes.definitions).collect()
}

struct Notes {
    random: fastrand::Rng,
    /// The type of each value read, until the value that holds it is complete.
    types: Vec<String>,
    definitions: BTreeSet<String>,
}

impl Notes {
    /// Gives `visitor` a sequence of `count` values, and also returns their types, behind any names of `fields`.
    fn parts<'de, V: Visitor<'de>>(&mut self, count: usize, fields: &[&str], visitor: V) -> (V::Value, String) {
        let value = visitor.visit_seq(Parts { notes: self, left: count }).unwrap();
        let mut types = self.types.split_off(self.types.len() - count);
        types.iter_mut().zip(fields).for_each(|(of, field)| *of = format!("{field}: {of}"));
        (value, types.join(", "))
    }

    fn latest(&mut self) -> String {
        self.types.pop().unwrap()
    }

    fn give<T>(&mut self, value: T, of: impl Into<String>) -> Result<T, Error> {
        self.types.push(of.into());
        Ok(value)
    }

    fn define<T>(&mut self, value: T, name: &str, definition: String) -> Result<T, Error> {
        self.definitions.insert(format!("{name}{definition}"));
        self.give(value, name)
    }
}

macro_rules! plain {
    ($($method:ident $name:literal $visit:ident($value:expr)),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.give(visitor.$visit::<Error>($value)?, $name)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for &mut Notes {
    type Error = Error;

    plain! {
        deserialize_bool "bool" visit_bool(false), deserialize_f64 "f64" visit_f64(0.0),
        deserialize_u8 "u8" visit_u8(0), deserialize_u32 "u32" visit_u32(0), deserialize_u64 "u64" visit_u64(0),
        deserialize_u128 "u128" visit_u128(0), deserialize_i32 "i32" visit_i32(0), deserialize_i64 "i64" visit_i64(0),
        deserialize_string "String" visit_str(""), deserialize_byte_buf "[u8]" visit_bytes(&[])
    }

    serde::forward_to_deserialize_any! { i8 i16 i128 u16 f32 char str bytes unit tuple_struct map identifier ignored_any }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        panic!("`{}` is a new kind of stored value: give it a method here", std::any::type_name::<V::Value>())
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        self.give(visitor.visit_unit::<Error>()?, "()")
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (value, of) = (visitor.visit_some(&mut *self)?, self.latest());
        self.give(value, format!("{of}?"))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (value, of) = self.parts(1, &[], visitor);
        self.give(value, format!("[{of}]"))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        let (value, parts) = self.parts(count, &[], visitor);
        self.give(value, format!("({parts})"))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &str, visitor: V) -> Result<V::Value, Error> {
        let (value, of) = (visitor.visit_newtype_struct(&mut *self)?, self.latest());
        self.define(value, name, format!("({of})"))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, name: &str, fields: &[&str], visitor: V) -> Result<V::Value, Error> {
        let (value, parts) = self.parts(fields.len(), fields, visitor);
        match (name, fields) {
            // An arena's name would hide what it holds, which differs from one use to the next.
            ("PrimaryMap", _) => self.give(value, parts.trim_start_matches("elems: ").trim_end_matches(", unused: ()")),
            _ => self.define(value, name, format!(" {{ {parts} }}")),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, name: &str, variants: &[&str], visitor: V) -> Result<V::Value, Error> {
        let index = self.random.usize(..variants.len());
        let (value, contents) = (visitor.visit_enum(Variant { notes: self, index })?, self.latest());
        self.define(value, name, format!(" {index:2} = {}{contents}", variants[index]))
    }
}

struct Parts<'a> {
    notes: &'a mut Notes,
    left: usize,
}

impl<'de> de::SeqAccess<'de> for Parts<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        seed.deserialize(&mut *self.notes).map(Some)
    }
}

struct Variant<'a> {
    notes: &'a mut Notes,
    index: usize,
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(U32Deserializer::<Error>::new(self.index as u32))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.notes.give((), "")
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        let (value, of) = (seed.deserialize(&mut *self.notes)?, self.notes.latest());
        self.notes.give(value, format!("({of})"))
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        de::Deserializer::deserialize_tuple(self.notes, count, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &[&str], visitor: V) -> Result<V::Value, Error> {
        let (value, parts) = self.notes.parts(fields.len(), fields, visitor);
        self.notes.give(value, format!(" {{ {parts} }}"))
    }
}

#[test]
fn a_layout_has_every_field_and_variant_in_order() {
    #[derive(serde::Deserialize)]
    #[expect(dead_code, reason = "only its layout is read")]
    enum Shape {
        Dot,
        Line { ends: [u32; 2], name: Option<String> },
        Many(Vec<Result<u8, bool>>),
    }
    let expected = [
        "Shape",
        "Result  0 = Ok(u8)",
        "Result  1 = Err(bool)",
        "Shape  0 = Dot",
        "Shape  1 = Line { ends: (u32, u32), name: String? }",
        "Shape  2 = Many([Result])",
    ];
    assert_eq!(layout_of::<Shape>(), expected);
}

/// The parts whose types are private have such a test beside them.
#[test]
fn stored_types_keep_their_layout() {
    use emu_model::{Header, Image, Patch, Segment, Test};

    assert_stored_as::<Image>("image");
    assert_stored_as::<(crate::netlist::Netlist, crate::compile::Target)>("image.source");
    assert_stored_as::<Header>("trace header");
    assert_stored_as::<Vec<Patch>>("trace program");
    assert_stored_as::<Test>("trace test");
    assert_stored_as::<Segment>("trace segment");
    assert_stored_as::<(u32, crate::state::State)>("state");
}

/// A trace keeps only seeds. These values are not right or wrong, but they are those that format 1 means.
#[test]
fn seeds_keep_their_meaning() {
    let mut inputs = [0; 2];
    emu_model::random_inputs(3, 5, &[u64::MAX, 0xff], &mut inputs);
    let flops = (0..32).fold(0u32, |bits, key| bits << 1 | u32::from(emu_model::random_flop(3, key)));
    assert_eq!(
        (inputs, flops, emu_model::random_limb(3, 1, 7, 2)),
        ([12883872826046839500, 127], 3709194448, 1765856734)
    );
}
