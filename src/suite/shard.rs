//! Splits a suite into shards, and makes the digests that show whether shards belong together.
//!
//! A shard holds a whole number of batches, apart from the suite's last. Within those sizes each test, longest first,
//! goes to the shard with the fewest rows so far (Graham's rule). Nothing of the machine enters into it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::fmt;
use std::hash::Hash;
use std::path::Path;
use std::str::FromStr;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::{Suite, Test};
use crate::digest::Digest;
use crate::error::Result;
use crate::limits;

/// The tests in a batch of the widest kernel, which are a whole number of batches of any other.
pub const BATCH: usize = 512;

/// `--shard I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= limits::SHARDS
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        match numbers.map(|(index, count)| Self { index, count }) {
            Some(shard) if shard.is_valid() => Ok(shard),
            Some(shard) if shard.count > limits::SHARDS => Err(format!("N is over the limit of {}", limits::SHARDS)),
            _ => Err("it must be I/N with I from 1 to N, such as 3/8".to_owned()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// What a shard knows of the suite that it was taken from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Share {
    pub shard: Shard,
    /// From [`Suite::digest`].
    pub digest: String,
    pub tests: usize,
    /// The first doubt about a program that the shard has read, with that program's index. It is among the notes too.
    pub doubt: Option<(usize, String)>,
    pub programs: ProgramFiles,
}

/// The path and digest of each program file that a shard's tests load, by its number among those of the whole suite.
/// Another shard may have the same file at another path.
pub type ProgramFiles = BTreeMap<usize, (String, String)>;

/// The program files of a suite, in the order that numbers them.
type ProgramPaths<'a> = IndexSet<&'a Path, FxBuildHasher>;

/// For each shard that is not empty, its indices into `lengths`, in order. Those shards come first.
fn deal(lengths: &[u64], shards: usize) -> Vec<Vec<u32>> {
    let batches = lengths.len().div_ceil(BATCH);
    let shards = shards.min(batches);
    let mut room = vec![0; shards];
    (0..batches).for_each(|batch| room[batch % shards] += BATCH.min(lengths.len() - batch * BATCH));
    let mut order = Vec::from_iter(0..lengths.len() as u32);
    order.sort_by_key(|&test| Reverse(lengths[test as usize]));

    let mut hands = Vec::from_iter(room.iter().map(|&tests| Vec::with_capacity(tests)));
    let mut lightest = BinaryHeap::from_iter((0..shards).map(|shard| Reverse((0_u128, shard))));
    for test in order {
        let Reverse((rows, shard)) = lightest.pop().expect("there is room for every test");
        hands[shard].push(test);
        if hands[shard].len() < room[shard] {
            lightest.push(Reverse((rows + u128::from(lengths[test as usize]), shard)));
        }
    }
    hands.iter_mut().for_each(|hand| hand.sort_unstable());
    hands
}

impl Suite<'_> {
    /// The tests of each of `shards` shards, by index, up to the first that is empty.
    fn deal(&self, shards: u32) -> Vec<Vec<u32>> {
        deal(&Vec::from_iter(self.tests.iter().map(|test| test.rows)), shards as usize)
    }

    /// Likewise, with what each shard is to know. `digest` is the suite's own.
    pub fn shares(&self, count: u32, digest: &str) -> impl Iterator<Item = (Vec<u32>, Share)> {
        let paths = self.program_paths();
        self.deal(count).into_iter().zip(1..).map(move |(hand, index)| {
            let programs = self.program_files(hand.iter().map(|&test| &self.tests[test as usize]), &paths);
            let (shard, tests) = (Shard { index, count }, self.tests.len());
            (hand, Share { shard, digest: digest.to_owned(), tests, doubt: None, programs })
        })
    }

    /// Leaves only the tests of `shard`.
    pub(super) fn keep_shard(&mut self, shard: Shard) -> Result<()> {
        let (digest, tests) = (self.digest()?, self.tests.len());
        self.share = Some(Share { shard, digest, tests, doubt: None, programs: ProgramFiles::new() });
        let hand = self.deal(shard.count).into_iter().nth(shard.index as usize - 1).unwrap_or_default();
        self.tests = hand.iter().map(|&test| Test::clone(&self.tests[test as usize])).collect();
        Ok(())
    }

    /// Notes what the programs of a shard held, once they have been read.
    pub(super) fn note_programs(&mut self, doubt: Option<(usize, String)>) {
        self.share = self.share.take().map(|share| {
            let programs = self.program_files(self.tests.iter(), &self.program_paths());
            Share { doubt, programs, ..share }
        });
    }

    /// Of all that decides the tests' stimulus and verdicts, apart from what programs hold: a shard reads only its own.
    pub fn digest(&self) -> Result<String> {
        let mut digest = Digest::default();
        self.hash_tests(&mut digest, |_| self.init_seed)?;
        for load in self.programs.iter().flat_map(|program| &program.loads) {
            (load.target, load.path.file_name()).hash(&mut digest);
        }
        Ok(digest.text())
    }

    /// Of the design's logic, wherever that is mapped, and of what is built into it.
    pub fn design_digest(&self) -> String {
        let image = self.ports.image;
        let ports = (&image.name, &image.clocks, &image.inputs, &image.outputs);
        let built_in = (self.start_seed, &self.breakpoints.texts);
        // Each machine may have the sources in a folder of its own.
        let checks =
            Vec::from_iter(image.checks.iter().map(|check| {
                (&check.message, check.source.as_ref().map(|(file, line)| (file.rsplit('/').next(), line)))
            }));
        Digest::of(&(ports, &image.memories, checks, &image.bit_file, built_in))
    }

    /// Of what a report says that changes no verdict: the paths of files, how they write values, and the notes.
    pub fn wording_digest(&self) -> String {
        let files = Vec::from_iter(self.files.iter().map(|it| (it.path.to_string_lossy(), &it.outputs, &it.dump)));
        let homes = Vec::from_iter(self.tests.iter().map(|test| test.lines.as_ref().map(|lines| lines.file)));
        let designs = self.against.as_ref().map(|against| &against.names);
        Digest::of(&(files, homes, designs, &self.ports.image.checks, self.filtered_out, &self.notes))
    }

    /// Of what all programs hold.
    pub fn contents_digest(&self) -> String {
        Digest::of(&Vec::from_iter(self.programs.iter().map(|program| &program.digests)))
    }

    fn program_paths(&self) -> ProgramPaths<'_> {
        self.programs.iter().flat_map(|program| &program.loads).map(|load| &*load.path).collect()
    }

    fn program_files<'t>(&self, tests: impl Iterator<Item = &'t Test>, paths: &ProgramPaths) -> ProgramFiles {
        let programs = tests.filter_map(|test| Some(&self.programs[test.program? as usize]));
        let mut files = ProgramFiles::new();
        for (load, digest) in programs.flat_map(|program| program.loads.iter().zip(&program.digests)) {
            let number = paths.get_index_of(&*load.path).expect("every file is listed");
            files.entry(number).or_insert_with(|| (load.path.to_string_lossy().into_owned(), format!("{digest:016x}")));
        }
        files
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_test_is_dealt_once_in_whole_batches() {
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let lengths = Vec::from_iter((0..random.usize(..5000)).map(|_| 1 << random.u32(..50)));
            let shards = random.usize(1..12);
            let hands = deal(&lengths, shards);
            let mut all = hands.concat();
            all.sort_unstable();
            assert!(all.into_iter().eq(0..lengths.len() as u32));
            assert_eq!(hands.len(), shards.min(lengths.len().div_ceil(BATCH)));
            assert!(hands.iter().filter(|hand| hand.len() % BATCH != 0).count() <= 1);
            assert!(hands.iter().all(|hand| hand.is_sorted() && hand.len() <= hands[0].len()));
            assert!(hands.iter().all(|hand| hand.len() + BATCH >= hands[0].len()));
        }
    }

    #[test]
    fn shards_of_equal_size_differ_by_less_than_the_longest_test() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let shards = random.usize(2..6);
            let lengths = Vec::from_iter((0..shards * BATCH * 2).map(|_| random.u64(1..100).pow(3)));
            let rows = |hand: &Vec<u32>| hand.iter().map(|&test| lengths[test as usize]).sum::<u64>();
            let rows = Vec::from_iter(deal(&lengths, shards).iter().map(rows));
            assert!(rows.iter().max().unwrap() - rows.iter().min().unwrap() <= *lengths.iter().max().unwrap());
        }
    }

    /// Shards that two releases run must not overlap.
    #[test]
    fn the_deal_never_changes() {
        let hands = deal(&Vec::from_iter((0..1030).map(|test| 10 + test % 3)), 3);
        assert_eq!(hands.iter().map(Vec::len).collect::<Vec<_>>(), [512, 512, 6]);
        assert_eq!(hands[2], [8, 17, 26, 35, 44, 53]);
    }
}
