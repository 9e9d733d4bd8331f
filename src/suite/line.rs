//! A line of a test, which is one row or with `@repeat` several, and its form in the spool.
//!
//! ```text
//! record = head [repeat] inputs [kept] [expected care]      all little-endian u64 words
//! head   = line number << 3 | CHECKS | KEEPS | REPEATS
//! ```

use super::ports::Ports;
use super::spool::{Extent, Reader};
use crate::bits;
use crate::error::Result;

const REPEATS: u64 = 1;
const KEEPS: u64 = 2;
const CHECKS: u64 = 4;
const FLAG_BITS: u32 = 3;
/// How much a lane reads from the spool at a time.
const READ_BYTES: usize = 4 << 10;

/// What a line asks for, apart from its values.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    /// Its number in the vector file, or 0 if it is in none.
    pub number: u64,
    /// How many rows it lasts.
    pub repeat: u64,
    /// Whether it expects anything of the outputs.
    pub checks: bool,
}

/// Where the values of a lane's line go. `expected` and `care` change only for a line that checks.
pub struct Values<'a> {
    pub inputs: &'a mut [u64],
    pub expected: &'a mut [u64],
    pub care: &'a mut [u64],
}

/// The values of a line being read from a file.
pub struct Draft {
    pub inputs: Vec<u64>,
    /// The input bits whose cell is empty.
    pub kept: Vec<u64>,
    pub expected: Vec<u64>,
    /// The output bits that are checked.
    pub care: Vec<u64>,
}

impl Draft {
    pub fn new(ports: &Ports) -> Self {
        let (inputs, outputs) = (vec![0; ports.inputs.words()], vec![0; ports.outputs.words()]);
        Self { kept: inputs.clone(), inputs, care: outputs.clone(), expected: outputs }
    }

    /// Appends the line's record, and clears the draft for the next.
    pub fn encode(&mut self, line: Line, to: &mut Vec<u8>) {
        let keeps = bits::any(&self.kept);
        let flags = u64::from(line.repeat != 1) * REPEATS + u64::from(keeps) * KEEPS + u64::from(line.checks) * CHECKS;
        let mut put = |wanted: bool, words: &mut [u64]| {
            if wanted {
                words.iter_mut().for_each(|word| to.extend_from_slice(&std::mem::take(word).to_le_bytes()));
            }
        };
        put(true, &mut [line.number << FLAG_BITS | flags]);
        put(line.repeat != 1, &mut [line.repeat]);
        put(true, &mut self.inputs);
        put(keeps, &mut self.kept);
        put(line.checks, &mut self.expected);
        put(line.checks, &mut self.care);
    }
}

/// Streams one test's lines from the spool.
#[derive(Default)]
pub struct Cursor<'a> {
    buffer: Vec<u8>,
    position: usize,
    current: Extent,
    later: &'a [Extent],
    held: Vec<u64>,
}

impl<'a> Cursor<'a> {
    /// The input bits in `held` have no column, and always stay.
    pub fn start(&mut self, extents: &'a [Extent], held: impl Iterator<Item = u64>) {
        self.buffer.clear();
        self.held.clear();
        self.held.extend(held);
        (self.position, self.current, self.later) = (0, Extent::default(), extents);
    }

    /// Reads the next line, if there is one. `values.inputs` must hold those of the line before.
    #[inline]
    pub fn next(&mut self, spool: &mut Reader, values: Values) -> Result<Option<Line>> {
        let longest = 8 * (2 + 2 * values.inputs.len() + 2 * values.care.len());
        if self.buffer.len() - self.position < longest {
            self.refill(spool, longest)?;
        }
        let (words, _) = self.buffer[self.position..].as_chunks();
        let Some(&head) = words.first() else { return Ok(None) };
        let head = u64::from_le_bytes(head);
        let mut used = 1;
        let mut take = |count: usize| {
            used += count;
            words[used - count..used].iter().map(|&word| u64::from_le_bytes(word))
        };
        let repeat = take(usize::from(head & REPEATS != 0)).next().unwrap_or(1);
        let held = &self.held;
        let given = take(held.len());
        let mut kept = take(if head & KEEPS == 0 { 0 } else { held.len() });
        for ((word, given), held) in values.inputs.iter_mut().zip(given).zip(held) {
            *word = *word & (held | kept.next().unwrap_or(0)) | given;
        }
        let checks = head & CHECKS != 0;
        if checks {
            for to in [values.expected, values.care] {
                take(to.len()).zip(to).for_each(|(given, word)| *word = given);
            }
        }
        self.position += 8 * used;
        Ok(Some(Line { number: head >> FLAG_BITS, repeat, checks }))
    }

    /// Reads on until `wanted` bytes are at hand, or the test has no more.
    fn refill(&mut self, spool: &mut Reader, wanted: usize) -> Result<()> {
        while self.buffer.len() - self.position < wanted {
            if self.current.is_empty() {
                let Some((&next, later)) = self.later.split_first() else { break };
                (self.current, self.later) = (next, later);
            }
            self.buffer.drain(..std::mem::take(&mut self.position));
            spool.read(self.current.take(READ_BYTES.max(wanted)), &mut self.buffer)?;
        }
        Ok(())
    }
}
