//! Writes some of a suite's tests as one vector file, with the inputs and expected outputs that they have now.

use std::io::{self, Write};
use std::path::Path;

use super::outputs::Layout;
use crate::bits;
use crate::suite::Results;
use crate::suite::line::{Cursor, Line, Values};
use crate::suite::ports::Field;
use crate::suite::value::{self, Radix};

/// `tests` are indices into the suite. The file is to be in `folder`.
pub fn write(results: &Results, tests: &[usize], folder: &Path, to: &mut impl Write) -> io::Result<()> {
    let (suite, mut text) = (results.suite, Vec::new());
    let (layout, stimulus) = (Layout::new(suite, folder).with_repeats(), &suite.stimulus);
    let (mut spool, mut cursor) = (suite.spool.reader(), Cursor::default());
    let mut inputs = vec![0; suite.ports.inputs.words()];
    let [mut expected, mut care] = [(); 2].map(|()| vec![0; suite.ports.outputs.words()]);
    to.write_all(&layout.header())?;
    for &index in tests {
        let (test, mut row) = (&suite.tests[index], 0);
        let stream = suite.rewind(test, &mut cursor, &mut inputs);
        // Stimulus that is made up need not go on after the test has ended.
        let rows = if test.lines.is_some() { test.rows } else { results.outcomes[index].rows };
        while row < rows {
            let line = if test.lines.is_some() {
                let values = Values { inputs: &mut inputs, expected: &mut expected, care: &mut care };
                let rest = Line { number: 0, repeat: rows - row, checks: false };
                cursor.next(&mut spool, values).map_err(io::Error::other)?.unwrap_or(rest)
            } else {
                stimulus.line(stream, row, test.rows, &mut inputs)
            };
            let repeat = line.repeat.min(rows - row);
            layout.write_cells(&mut text, (index as u32, row == 0), repeat, &inputs, |text, port| {
                if line.checks {
                    text.extend(expectation(port, &expected, &care).bytes());
                }
            });
            to.write_all(&text)?;
            text.clear();
            row += repeat;
        }
    }
    Ok(())
}

fn expectation(port: &Field, expected: &[u64], care: &[u64]) -> String {
    if !port.is_marked(care) {
        return String::new();
    }
    let mut unknown = vec![0; bits::words_for(port.width)];
    bits::fill(&mut unknown, 0..port.width);
    unknown.iter_mut().zip(port.fetch(care)).for_each(|(unknown, care)| *unknown &= !care);
    value::show(&port.fetch(expected), Some(&unknown), port.width, value::radix_for(Radix::Hex, &unknown, port.width))
}
