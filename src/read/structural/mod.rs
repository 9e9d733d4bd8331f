//! Reads structural Verilog without Yosys, and joins it to what only Yosys can read.
//!
//! [`sources`] finds the modules and parses those that are structural, [`build`] makes a module of
//! each, and [`link`] gathers what the top needs. A module that holds anything else, or anything that
//! simulators might read in another way, raises a [`Doubt`] and goes to Yosys; see [`behavioural`].

mod behavioural;
mod build;
mod instances;
mod lexer;
mod link;
mod literal;
mod parse;
mod parse_expression;
mod parse_instance;
mod primitives;
mod sources;
mod stream;
mod syntax;
mod table;
#[cfg(test)]
mod tests;

use indexmap::{IndexMap, IndexSet};

use self::lexer::Symbol;
use self::link::{Linker, Native, Outcome};
use self::sources::{Definition, Sources};
use self::syntax::{Doubt, NetKind, Structure};
use super::file_list::Inputs;
use super::hierarchy::{Modules, pick_top};
use super::liberty::Liberty;
use super::yosys;
use crate::error::{Error, Result};
use crate::netlist::Netlist;

/// A structural module of this many items is a netlist, whatever they are.
const NETLIST_ITEMS: usize = 500;
/// The most items of netlist that Yosys is given in a second attempt.
const SECOND_ATTEMPT_ITEMS: usize = 20_000;

/// Reads Verilog and SystemVerilog sources, whose cells may be in Liberty files.
pub fn read_verilog(inputs: &Inputs, notes: &mut Vec<String>) -> Result<Netlist> {
    let liberty = Liberty::for_design(&inputs.options)?;
    let sources = Sources::read(inputs, &liberty)?;
    let mut modules = Plan::new(inputs, &sources, &liberty)?.carry_out(notes)?;
    modules.read_from.extend(sources.files.iter().map(|file| file.path.clone()).chain(inputs.options.liberty.clone()));
    // The text and syntax of a large netlist should be gone before it is flattened.
    drop(sources);
    modules.flatten()
}

/// Which reader takes which module.
struct Plan<'a> {
    inputs: &'a Inputs,
    sources: &'a Sources,
    liberty: &'a Liberty,
    /// `None` if only Yosys's side can tell.
    top: Option<Symbol>,
    /// The modules under the top that must go to Yosys.
    doubts: IndexMap<Symbol, Doubt>,
}

impl<'a> Plan<'a> {
    fn new(inputs: &'a Inputs, sources: &'a Sources, liberty: &'a Liberty) -> Result<Self> {
        let mut plan = Self { inputs, sources, liberty, top: None, doubts: IndexMap::new() };
        plan.top = plan.find_top()?;
        let mut under_top = IndexSet::<Symbol>::from_iter(plan.top);
        let mut next = 0;
        while let Some(&name) = under_top.get_index(next) {
            next += 1;
            let Some(definition) = sources.definitions.get(&name) else { continue };
            under_top.extend(&definition.uses);
            plan.doubts.extend(plan.doubt_about(name, definition).map(|doubt| (name, doubt)));
        }
        Ok(plan)
    }

    fn find_top(&self) -> Result<Option<Symbol>> {
        let (Sources { names, definitions, .. }, requested) = (self.sources, self.inputs.options.top.as_deref());
        let is_candidate = |(name, definition): &(&Symbol, &Definition)| {
            requested.is_some()
                || !(definition.in_library || definition.is_table() || self.declares_cell(**name, definition))
        };
        let candidates = definitions.iter().filter(is_candidate).map(|(&name, _)| &names[name]);
        let used =
            definitions.iter().flat_map(|(name, definition)| definition.uses.iter().filter(move |&it| it != name));
        match pick_top(requested, candidates, used.map(|&name| &names[name])) {
            Ok(top) => Ok(names.find(&top)),
            Err(_) if self.sources.lost.is_some() || definitions.values().any(|it| it.body.is_err()) => Ok(None),
            Err(error) => Err(if let [only] = &self.inputs.sources[..] { error.in_file(only) } else { error }),
        }
    }

    fn declares_cell(&self, name: Symbol, definition: &Definition) -> bool {
        definition.is_stub() && self.liberty.cell(&self.sources.names[name]).is_some()
    }

    fn doubt_about(&self, name: Symbol, definition: &Definition) -> Option<Doubt> {
        let is_interface = |name| self.sources.outside.contains(name) && !self.sources.definitions.contains_key(name);
        let reason = match &definition.body {
            _ if self.declares_cell(name, definition) => return None,
            Err(doubt) => return Some(doubt.clone()),
            Ok(_) if self.top == Some(name) && !self.inputs.options.parameters.is_empty() => "-G",
            Ok(_) if definition.uses.iter().any(is_interface) => "an instance of an interface",
            Ok(_) => return None,
        };
        Some(Doubt { place: definition.place, reason: reason.to_owned() })
    }

    /// Whether to keep `structure` from Yosys even though that has to run. The wrappers of RTL are
    /// not worth it, and behavioural code may refer to names inside them.
    fn is_netlist(&self, name: Symbol, definition: &Definition, structure: &Structure) -> bool {
        let is_cell = |&name: &Symbol| self.liberty.cell(&self.sources.names[name]).is_some();
        structure.item_count() >= NETLIST_ITEMS
            || !structure.primitives.is_empty()
            || definition.is_table()
            || definition.uses.iter().chain([&name]).any(is_cell)
            || structure.nets.values().any(|net| net.kind != NetKind::Wire)
    }

    fn native(&self) -> Native<'a> {
        let is_mixed = self.top.is_none() || !self.doubts.is_empty();
        let keeps = |(&name, definition): (&Symbol, &'a Definition)| {
            let structure = definition.body.as_ref().ok().filter(|_| !self.doubts.contains_key(&name))?;
            let is_separable = definition.text.is_some() && self.doubt_about(name, definition).is_none();
            (!is_mixed || (is_separable && self.is_netlist(name, definition, structure))).then_some((name, structure))
        };
        self.sources.definitions.iter().filter_map(keeps).collect()
    }

    fn carry_out(mut self, notes: &mut Vec<String>) -> Result<Modules> {
        let (modules, found) = loop {
            let native = self.native();
            match self.link(&native)? {
                Outcome::Linked(modules, found) => break (modules, found),
                Outcome::Doubt(name, doubt) => drop(self.doubts.insert(name, doubt)),
                Outcome::Refused(error) => break self.second_attempt(&native).ok_or_else(|| self.explain(error))?,
            }
        };
        for (&name, doubt) in
            self.doubts.iter().filter(|(name, _)| self.sources.definitions[*name].gates >= NETLIST_ITEMS)
        {
            let note = format!(
                "{} sends the netlist `{}` through Yosys, which is slower",
                doubt.reason, &self.sources.names[name]
            );
            notes.push(self.sources.locate(Error::new(note), doubt.place).to_string());
        }
        notes.extend(IndexSet::<String>::from_iter(found));
        Ok(modules)
    }

    fn link(&self, native: &Native) -> Result<Outcome> {
        Linker::new(self.inputs, self.sources, self.liberty, native).link(self.top)
    }

    /// Gives Yosys everything, in case what it missed lies inside a netlist, as the end of a dotted name may.
    fn second_attempt(&self, native: &Native) -> Option<(Modules, Vec<String>)> {
        let items: usize = native.values().map(|structure| structure.item_count()).sum();
        match (1..=SECOND_ATTEMPT_ITEMS).contains(&items).then(|| self.link(&Native::new()))? {
            Ok(Outcome::Linked(modules, notes)) => Some((modules, notes)),
            _ => None,
        }
    }

    /// Where there is no Yosys, or it has met a primitive, says what called for it: that may be a slip in a netlist.
    fn explain(&self, error: Error) -> Error {
        if let Some(place) = self.sources.lost.filter(|_| yosys::is_about_primitive(&error)) {
            let cause = "this line is not plain structure, and the reader that is left takes no user-defined primitive";
            let help = "look for a slip here or just before, such as a missing `endmodule`; or else write the primitive \
                as a module";
            return self.sources.locate(Error::new(cause).help(help), place);
        }
        let lost = self.sources.lost.map(|place| Doubt { place, reason: "this line".to_owned() });
        match self.doubts.values().next().or(lost.as_ref()).filter(|_| yosys::is_missing(&error)) {
            Some(doubt) => {
                self.sources.locate(error.about(&format!("{} is not plain structure", doubt.reason)), doubt.place)
            }
            None => error,
        }
    }
}
