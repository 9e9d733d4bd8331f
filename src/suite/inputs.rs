//! The inputs of a suite's tests, line by line, for its runs and for commands that go on from them.

use emu_model::Batch;

use super::line::{Cursor, Values};
use super::spool::Reader;
use super::{Suite, Test};
use crate::error::Result;

/// Streams the lines of one test of a vector file or dump.
pub struct Feed<'a> {
    spool: Reader<'a>,
    cursor: Cursor<'a>,
    inputs: Vec<u64>,
    /// What lines expect of the outputs, which is passed over.
    unused: [Vec<u64>; 2],
}

impl Feed<'_> {
    /// The inputs of the next line, as limbs, and how many rows it lasts.
    pub fn next_line(&mut self) -> Result<Option<(&[u32], u64)>> {
        let [expected, care] = &mut self.unused;
        let line = self.cursor.next(&mut self.spool, Values { inputs: &mut self.inputs, expected, care })?;
        Ok(line.map(|line| (bytemuck::cast_slice(&self.inputs), line.repeat)))
    }
}

impl Suite<'_> {
    /// Whether any test loads a memory.
    pub fn has_programs(&self) -> bool {
        self.tests.iter().any(|test| test.program.is_some())
    }

    /// Loads the program of the test of this index, if it has one, into a lane.
    pub fn load_program(&self, index: usize, batch: &mut Batch, lane: usize) -> Result<()> {
        let Some(program) = self.tests[index].program else { return Ok(()) };
        for (memory, runs) in self.programs[program as usize].contents(&mut self.spool.reader())? {
            runs.iter().for_each(|run| batch.write_memory(lane, memory, run.first_word, &run.limbs));
        }
        Ok(())
    }

    /// The lines of the test of this index.
    pub fn feed(&self, index: usize) -> Feed<'_> {
        let (mut cursor, mut inputs) = (Cursor::default(), vec![0; self.ports.inputs.words()]);
        self.rewind(&self.tests[index], &mut cursor, &mut inputs);
        Feed {
            spool: self.spool.reader(),
            cursor,
            inputs,
            unused: [(); 2].map(|()| vec![0; self.ports.outputs.words()]),
        }
    }

    /// Puts `cursor` and `inputs` before the first line of `test`, and returns the source of its random bits.
    pub(super) fn rewind<'s>(&'s self, test: &Test, cursor: &mut Cursor<'s>, inputs: &mut [u64]) -> u64 {
        let stream = self.stimulus.stream(test.number);
        self.stimulus.steady(stream, inputs);
        if let Some(lines) = &test.lines {
            let driven = &self.files[lines.file as usize].driven;
            inputs.iter_mut().zip(driven).for_each(|(word, driven)| *word &= !driven);
            let held = self.stimulus.named.iter().zip(driven).map(|(named, driven)| named & !driven);
            cursor.start(self.extents_of(lines), held);
        }
        stream
    }
}
