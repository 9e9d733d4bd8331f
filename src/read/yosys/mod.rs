//! Verilog and SystemVerilog through Yosys, and Yosys's JSON netlists.
//!
//! [`source`] prepares one file that means to Yosys what the user's files mean to a simulator,
//! [`elaborate`] runs Yosys on it, and [`netlist`] reads the result.

mod elaborate;
mod messages;
mod netlist;
mod program;
mod source;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::program::Yosys;
use self::source::Design;
use super::file_list::Inputs;
use super::hierarchy::Modules;
use crate::error::{Error, Result};
use crate::files;
use crate::netlist::Netlist;

/// The one source file that Yosys sees.
const STAGED_FILE: &str = "design.sv";

/// A top module with no ports, whose instances are kept although nothing uses them.
pub const MODELS_TOP: &str = "emulane_models";

/// The last attribute of a black box that stands for a user-defined primitive.
pub const TABLE_ATTRIBUTE: &str = "emulane_primitive";

/// Reads a netlist that Yosys's `write_json` wrote.
pub fn read_json(path: &Path, top: Option<&str>, notes: &mut Vec<String>) -> Result<Netlist> {
    let modules = netlist::read(&files::read_text(path)?, top, &netlist::AsWritten, notes);
    modules.and_then(Modules::flatten).map_err(|error| error.in_file(path))
}

/// Reads Verilog and SystemVerilog sources.
pub fn read_modules(inputs: &Inputs, notes: &mut Vec<String>) -> Result<Modules> {
    let design = source::gather(inputs)?;
    let elaborated = elaborate::elaborate(&design, &Yosys::find()?);
    let (modules, found) = elaborated.map_err(|error| suggest_macro(error, &design, inputs))?;
    notes.extend(found);
    Ok(modules)
}

/// Says so if one of the macros that other tools predefine leaves out the code that `error` is about.
fn suggest_macro(error: Error, design: &Design, inputs: &Inputs) -> Error {
    let at_fault = |it: &Design| it.text.tokens.iter().filter(|token| it.text.is_about(&error, token.place)).count();
    let leaves_out = |name: &&str| {
        let mut inputs = inputs.clone();
        inputs.options.defines.push((*name).to_owned());
        source::gather(&inputs).is_ok_and(|other| at_fault(&other) == 0)
    };
    let is_tested = |name: &&str| at_fault(design) > 0 && design.text.contents.iter().any(|text| text.contains(name));
    match ["SYNTHESIS", "VERILATOR", "verilator"].into_iter().filter(is_tested).find(leaves_out) {
        Some(name) => error.help_first(&format!("-D{name} leaves this code out")),
        None => error,
    }
}

/// Does all that comes before Yosys is run, for both of its readers.
#[cfg(any(test, fuzzing))]
pub fn stage_alone(path: &Path, folder: &Path) -> Result<()> {
    let design = source::gather(&Inputs::gather(&[path.to_owned()], &Default::default(), &mut Vec::new())?)?;
    design.rehearse()?;
    design.misread_by_classic();
    design.with_bounded_loops();
    let stage = |reader| design.stage(reader, source::Marking::All, &mut source::MemoryFiles::new(folder)).map(drop);
    stage(source::Reader::Classic).and(stage(source::Reader::Slang))
}

/// Whether `error` is that Yosys cannot be given a user-defined primitive.
pub fn is_about_primitive(error: &Error) -> bool {
    error.to_string().contains("`primitive` cannot be simulated")
}

/// Whether `error` is that there is no Yosys.
pub fn is_missing(error: &Error) -> bool {
    Yosys::find().is_err_and(|missing| missing.to_string() == error.to_string())
}
