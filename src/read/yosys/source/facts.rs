//! Has Yosys work out the constants and sizes of [declarations](super::declarations), which its netlist would not keep.
//! Each becomes the value of a wire of ours.

use std::fmt::Write;

use super::declarations::{self, Declared, Shape};
use super::{Reader, Rewriter};
use crate::read::yosys::netlist::{FACT_WIRE, Fact};

/// The most facts about the parts of one signal.
const MOST_PARTS: usize = 1_000;

/// Writes the declarations of those wires.
struct Writer<'a> {
    facts: &'a mut Vec<(String, Fact)>,
    text: String,
    /// How many facts there may be when this signal is done.
    limit: usize,
}

impl Rewriter<'_> {
    /// Adds the wires, and returns the name and kind of the fact that each holds.
    pub(super) fn add_facts(&mut self, top: &str) -> Vec<(String, Fact)> {
        let mut facts = Vec::new();
        for (index, declared) in declarations::find(&self.syntax, top) {
            let mut writer = Writer { limit: facts.len() + MOST_PARTS, facts: &mut facts, text: String::new() };
            match (declared, self.reader) {
                (Declared::Constant(name, item_of), _) => {
                    let value = format!("{{(1'b1 ? 1'sb1 : {name}) < 0, {name}}}");
                    writer.add(&name, Fact::Constant(item_of), &format!("$bits({name})"), &value);
                }
                (Declared::Typed(name, shape), Reader::Slang) => writer.parts(name, name, &shape),
                (Declared::Typed(name, shape), Reader::Classic) => writer.dimensions(name, &shape),
            }
            self.edits.insert(index, &writer.text);
        }
        facts
    }
}

impl Writer<'_> {
    fn add(&mut self, name: &str, fact: Fact, left: &str, value: &str) {
        write!(self.text, "wire [{left}:0] {FACT_WIRE}{} = {value}; ", self.facts.len())
            .expect("a string takes any text");
        self.facts.push((name.to_owned(), fact));
    }

    /// Declares a number, and returns its name.
    fn number(&mut self, value: &str) -> String {
        let name = format!("emulane_number_{}_{}", self.limit, self.text.len());
        write!(self.text, "localparam integer {name} = {value}; ").expect("a string takes any text");
        name
    }

    /// Adds the facts about `example`, an expression that stands for all that is called `name`.
    fn parts(&mut self, name: &str, example: &str, shape: &Shape) {
        match shape {
            Shape::Enum(number) => self.add(name, Fact::Enum(*number), "0", "1'b0"),
            Shape::Array(element) | Shape::Unpacked(element) => {
                // Slang makes registers of an array that is named without an index.
                let [left, right] = ["$left", "$right"].map(|end| self.number(&format!("{end}(type({example}))")));
                let fact = Fact::Array { is_packed: matches!(shape, Shape::Array(_)) };
                self.add(name, fact, "63", &format!("{{{left}, {right}}}"));
                self.parts(&format!("{name}[]"), &format!("{example}[{left}]"), element);
            }
            Shape::Struct(members) if self.facts.len() + members.len() < self.limit => {
                let mut low = self.number("0");
                for (member, shape) in members.iter().rev() {
                    let (name, example) = (format!("{name}.{member} "), format!("{example}.{member} "));
                    let end = self.number(&format!("{low} + $bits(type({example}))"));
                    self.add(name.trim_end(), Fact::Member, "63", &format!("{{{low}, {end}}}"));
                    self.parts(name.trim_end(), &example, shape);
                    low = end;
                }
            }
            _ => {}
        }
    }

    /// Adds the facts about an array or an enum, in the terms that the classic reader knows.
    fn dimensions(&mut self, name: &str, mut shape: &Shape) {
        let mut dimension = 0;
        while let Shape::Array(element) = shape {
            let [left, right] =
                ["$left", "$right"].map(|end| self.number(&format!("{end}({name}, {})", dimension + 1)));
            let (name, fact) = (format!("{name}{}", "[]".repeat(dimension)), Fact::Array { is_packed: true });
            self.add(&name, fact, "63", &format!("{{{left}, {right}}}"));
            (shape, dimension) = (element, dimension + 1);
        }
        // It gives each word a name of its own, with one index.
        while let Shape::Unpacked(element) = shape {
            if dimension == 1 {
                self.add(name, Fact::Flattened, "0", "1'b0");
            }
            (shape, dimension) = (element, dimension + 1);
        }
        if let Shape::Enum(number) = shape {
            self.add(&format!("{name}{}", "[]".repeat(dimension)), Fact::Enum(*number), "0", "1'b0");
        }
    }
}
