//! The inputs that lead to each state of interest. No state is kept: running a path again puts it in every lane.

use crate::explore::Row;
use crate::explore::shorten::limbs;

/// Rows of inputs, with equal neighbours as one line.
#[derive(Clone)]
pub struct Script {
    limbs: usize,
    /// For each line, how many rows it lasts and then its limbs.
    words: Vec<u32>,
    rows: usize,
}

impl Script {
    pub fn new(inputs: usize) -> Self {
        Self { limbs: inputs.div_ceil(32), words: Vec::new(), rows: 0 }
    }

    /// The first `inputs` bits of each of `rows`.
    pub fn of(inputs: usize, rows: &[Row]) -> Self {
        let mut script = Self::new(inputs);
        rows.iter().for_each(|row| script.push(&limbs(&row[..inputs]), 1));
        script
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn push(&mut self, limbs: &[u32], rows: usize) {
        self.rows += rows;
        match self.words.rchunks_exact_mut(self.limbs + 1).next() {
            Some(last) if last[1..] == *limbs => last[0] += rows as u32,
            _ if rows == 0 => {}
            _ => self.words.extend([rows as u32].iter().chain(limbs)),
        }
    }

    /// Appends the first `rows` rows of `other`.
    pub fn append(&mut self, other: &Self, mut rows: usize) {
        for (limbs, repeat) in other.lines() {
            self.push(limbs, repeat.min(rows));
            rows = rows.saturating_sub(repeat);
        }
    }

    /// The limbs of each line, and how many rows it lasts.
    pub fn lines(&self) -> impl DoubleEndedIterator<Item = (&[u32], usize)> {
        self.words.chunks_exact(self.limbs + 1).map(|line| (&line[1..], line[0] as usize))
    }

    pub fn each_row(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        self.lines().flat_map(|(limbs, rows)| std::iter::repeat_n(limbs, rows))
    }
}

pub fn bit_of(limbs: &[u32], bit: usize) -> bool {
    limbs[bit / 32] >> (bit % 32) & 1 == 1
}

/// The state after the first `rows` rows of the path that ends with a leg. The default is the initial state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    leg: Option<usize>,
    pub rows: usize,
}

impl Point {
    /// The state `rows` earlier on the same path.
    pub fn back(self, rows: usize) -> Self {
        Self { rows: self.rows.saturating_sub(rows), ..self }
    }
}

/// A tree of legs, each of which goes on from a point of an earlier one.
pub struct Paths {
    inputs: usize,
    legs: Vec<(Point, Script)>,
    pub bytes: usize,
}

impl Paths {
    pub fn new(inputs: usize) -> Self {
        Self { inputs, legs: Vec::new(), bytes: 0 }
    }

    /// Returns the end of the new leg.
    pub fn add(&mut self, from: Point, script: Script) -> Point {
        let end = Point { leg: Some(self.legs.len()), rows: from.rows + script.rows };
        self.bytes += size_of::<(Point, Script)>() + 4 * script.words.capacity();
        self.legs.push((from, script));
        end
    }

    /// Every row from the initial state to `point`.
    pub fn script(&self, mut point: Point) -> Script {
        let mut parts = Vec::new();
        while let Some((from, script)) = point.leg.map(|leg| &self.legs[leg]) {
            parts.push((script, point.rows.saturating_sub(from.rows)));
            point = Point { rows: from.rows.min(point.rows), ..*from };
        }
        let mut whole = Script::new(self.inputs);
        parts.into_iter().rev().for_each(|(script, rows)| whole.append(script, rows));
        whole
    }

    /// Whether the way to `end` goes through `point`.
    pub fn passes(&self, mut end: Point, point: Point) -> bool {
        while let Some(leg) = end.leg.filter(|_| end.leg > point.leg) {
            let from = self.legs[leg].0;
            end = Point { rows: from.rows.min(end.rows), ..from };
        }
        end.leg == point.leg && end.rows >= point.rows
    }
}
