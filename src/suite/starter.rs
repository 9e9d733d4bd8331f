//! A first vector file for a design: a column for each port, and a test that resets it and lets it run.

use std::fmt::Write;

use emu_model::Image;

use super::ports::{Direction, Field, Ports};
use super::printable;
use super::report::outputs::write_text;
use super::reset_names::level_by_name;
use crate::text::count;

const RESET_ROWS: u64 = 4;
const IDLE_ROWS: u64 = 10;

/// The text of the file.
pub fn starter(image: &Image) -> Vec<u8> {
    let ports = Ports::new(image);
    // A name that a header cannot spell is left out, as is the second of two outputs of one name.
    let has_column = |field: &&Field| {
        let found = ports.lookup(printable(&field.name).trim(), field.direction);
        found.is_some_and(|found| found.runs == field.runs && found.direction == field.direction)
    };
    let columns = Vec::from_iter(ports.inputs.fields.iter().chain(&ports.outputs.fields).filter(has_column));
    let is_clock = |field: &Field| image.inputs.iter().any(|port| port.is_clock && port.name == field.name);

    let row = match &image.clocks[..] {
        [] => "one step".to_owned(),
        clocks => format!("one cycle of {}", clocks.join(" and ")),
    };
    let mut notes = printable(&format!("# Vectors for {}. A row is {row}, and @repeat makes it several.", image.name));
    notes += "\n# An empty input keeps its value. Fill in an output to check it: 42, 0x2a, 0b1x10, 8'h2a.\n#\n";
    for field in &columns {
        let direction = if field.direction == Direction::Input { "input" } else { "output" };
        let (width, name) = (count(field.width as u64, "bit"), printable(&field.name));
        writeln!(notes, "#   {direction:6} {width:>8}  {name}").expect("a string takes any text");
    }

    let mut text = (notes + "@test,@repeat").into_bytes();
    for field in &columns {
        text.push(b',');
        write_text(
            &mut text,
            &format!("{}{}", if field.name.starts_with(['@', '#', '/']) { "\\" } else { "" }, field.name),
        );
    }
    let has_reset = columns.iter().any(|field| reset_level(field).is_some());
    let phases = [(true, RESET_ROWS), (false, IDLE_ROWS)].into_iter().skip(usize::from(!has_reset));
    let has_clock_column = columns.iter().any(|field| is_clock(field));
    for (in_reset, rows) in phases {
        // A clock with a column rises only if rows say so.
        let lines = if has_clock_column { vec![(false, 1), (true, 1)] } else { vec![(false, rows)] };
        for (clock, repeat) in lines {
            text.extend(format!("\nfirst,{repeat}").bytes());
            for field in &columns {
                let level = reset_level(field).map_or(clock && is_clock(field), |active| active == in_reset);
                text.extend(
                    if field.direction == Direction::Input { [",0", ",1"][usize::from(level)] } else { "," }.bytes(),
                );
            }
        }
    }
    text.push(b'\n');
    text
}

/// The active level of an input that is named like a reset.
fn reset_level(field: &Field) -> Option<bool> {
    (field.direction == Direction::Input && field.width == 1).then(|| level_by_name(&field.name))?
}
