//! Changes to a list of tokens, and the text that results, with the origin of each of its lines.

use std::ops::Range;

use bitvec::vec::BitVec;
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::calls::TWIN;
use super::lexer::{self, Place, Token};
use super::syntax::{self, Syntax};
use super::tree::Statement;
use crate::error::{Error, Result};
use crate::netlist::{Block, BlockId};
pub use crate::read::yosys::netlist::Mark;
use crate::read::yosys::netlist::{Fact, Marker};

pub struct Edits {
    deleted: BitVec,
    /// Text to come before the token at an index, or after it.
    before: FxHashMap<usize, String>,
    after: FxHashMap<usize, String>,
    /// The end and mark of the statement that starts at an index.
    marks: FxHashMap<usize, (usize, Mark)>,
    /// What comes between the token at an index, with all its text, and the next. Deleting tokens leaves it.
    between: FxHashMap<usize, Vec<(String, Option<Marker>)>>,
    /// Text in place of the token at an index.
    respelled: FxHashMap<usize, String>,
    /// The end and name of the subroutine that starts at an index. It is written twice, and only its twin has
    /// what is `between` or `respelled`.
    twins: FxHashMap<usize, (usize, String)>,
}

/// Where a line of the result comes from.
pub struct Line {
    pub place: Place,
    /// Under `` `default_nettype none ``.
    pub strict: bool,
    pub mark: Option<Mark>,
}

/// The text that Yosys reads.
#[derive(Default)]
pub struct Staged {
    pub text: String,
    lines: Vec<Line>,
    /// What its markers stand for.
    pub blocks: PrimaryMap<BlockId, Block>,
    /// What is wrong with each item that has been [put off](super::refusals).
    pub refusals: Vec<Error>,
    /// What each wire of [`facts`](super::facts) holds.
    pub facts: Vec<(String, Fact)>,
}

impl Staged {
    /// The refusal that Yosys has come to, if its `message` says so.
    pub fn refusal_in(&self, message: &str) -> Option<&Error> {
        self.refusals.get(super::refusals::reached(message)?)
    }

    /// Line `number`, counted from 1.
    pub fn line(&self, number: u32) -> Option<&Line> {
        self.lines.get((number as usize).checked_sub(1)?)
    }
}

impl Edits {
    pub fn new(tokens: usize) -> Self {
        let (before, after, marks, between, respelled, twins) = Default::default();
        Self { deleted: BitVec::repeat(false, tokens), before, after, marks, between, respelled, twins }
    }

    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty() && self.deleted.not_any()
    }

    /// Drops some tokens, and whatever has been put among them so far.
    pub fn delete(&mut self, range: Range<usize>) {
        for index in range.start..range.end.min(self.deleted.len()) {
            self.deleted.set(index, true);
            self.before.remove(&index);
            self.after.remove(&index);
            self.marks.remove(&index);
        }
    }

    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        self.delete(range.clone());
        self.wrap(range, text, "");
    }

    /// Puts text around some tokens, inside whatever has been put around them so far.
    pub fn wrap(&mut self, range: Range<usize>, before: &str, after: &str) {
        if !range.is_empty() {
            self.before.entry(range.start).or_default().extend([" ", before, " "]);
            self.after.entry(range.end - 1).or_default().insert_str(0, &format!(" {after} "));
        }
    }

    /// Puts `declarations` before the `always` block `process`, which stays one item of a `generate`.
    pub fn declare_before(&mut self, syntax: &Syntax, process: &Statement, declarations: &str) {
        let (begin, end) = if syntax.is_sole_item(process.head) { ("begin", "end") } else { ("", "") };
        self.wrap(process.range.clone(), &format!("{begin} {declarations}"), end);
    }

    /// Puts text after a token and after whatever has been put there so far.
    pub fn append(&mut self, index: usize, text: &str) {
        self.after.entry(index).or_default().extend([" ", text, " "]);
    }

    /// Gives a statement a line of its own, by which it is known again in Yosys's output.
    pub fn mark(&mut self, range: Range<usize>, mark: Mark) {
        self.marks.insert(range.start, (range.end, mark));
    }

    pub fn mark_assertion(&mut self, range: Range<usize>, label: Option<&str>) {
        self.mark(range, Mark { label: label.map(str::to_owned), ..Mark::default() });
    }

    pub fn mark_early(&mut self, start: usize) {
        self.marks.entry(start).and_modify(|(_, mark)| mark.early = true);
    }

    /// The edited `tokens`. New ones are placed where the old one beside them is.
    pub fn into_tokens(self, tokens: &[Token]) -> Result<Vec<Token>> {
        let mut edited = Vec::with_capacity(tokens.len());
        let mut spaced = false;
        for (index, token) in tokens.iter().enumerate() {
            let beside = |text: Option<&String>| -> Result<Vec<Token>> {
                let new = text.map_or(Ok(Vec::new()), |text| lexer::tokens(text, 0))?.into_iter();
                Ok(new
                    .map(|Token { text, kind, spaced, .. }| Token {
                        text,
                        kind,
                        spaced,
                        is_added: true,
                        ..token.clone()
                    })
                    .collect())
            };
            let (before, after) = (self.before.get(&index), self.after.get(&index));
            edited.extend(beside(before)?);
            if !self.deleted[index] {
                edited.push(Token { spaced: token.spaced || spaced || before.is_some(), ..token.clone() });
            }
            edited.extend(beside(after)?);
            spaced = self.deleted[index] || after.is_some();
        }
        Ok(edited)
    }

    /// Puts text before the token at `index` and all that is wrapped around it, after what has been inserted there.
    pub fn insert(&mut self, index: usize, text: &str) {
        self.between.entry(index - 1).or_default().push((text.to_owned(), None));
    }

    /// Like [`Edits::insert`], on a line of its own.
    pub fn insert_marker(&mut self, index: usize, text: String, marker: Marker) {
        self.between.entry(index - 1).or_default().push((text, Some(marker)));
    }

    /// Writes `text` for a token, unless that is deleted.
    pub fn respell(&mut self, index: usize, text: String) {
        self.respelled.insert(index, text);
    }

    pub fn add_twin(&mut self, range: Range<usize>, name: &str) {
        self.twins.insert(range.start, (range.end, name.to_owned()));
    }

    pub fn apply(&self, tokens: &[Token], blocks: PrimaryMap<BlockId, Block>) -> Staged {
        let (mut staged, mut next) = (Staged { blocks, ..Staged::default() }, 0);
        let mut twins = Vec::from_iter(&self.twins);
        twins.sort_unstable();
        for (&start, (end, name)) in twins {
            let range = start..tokens.len().min(*end);
            self.write(tokens, next..start, true, &mut staged);
            self.write(tokens, range.clone(), false, &mut staged);
            let twin_start = staged.text.len();
            self.write(tokens, range.clone(), true, &mut staged);
            let twin = staged.text.split_off(twin_start);
            rename(&twin, name, &mut staged.text);
            next = range.end;
        }
        self.write(tokens, next..tokens.len(), true, &mut staged);
        staged
    }

    fn write(&self, tokens: &[Token], range: Range<usize>, with_markers: bool, staged: &mut Staged) {
        let Staged { text, lines, .. } = staged;
        let mut start_line = |text: &mut String, token: &Token, mark| {
            text.extend((!lines.is_empty()).then_some('\n'));
            lines.push(Line { place: token.place, strict: token.strict, mark });
            token.place
        };
        let (mut marked_end, mut place) = (range.start, Place::default());
        for (index, token) in range.clone().zip(tokens.get(range).unwrap_or_default()) {
            let marked = self.marks.get(&index);
            let moved = token.spaced && place != token.place;
            if marked.is_some() || index == marked_end || (moved && index > marked_end) {
                place = start_line(text, token, marked.map(|(_, mark)| mark.clone()));
            }
            marked_end = marked.map_or(marked_end, |&(end, _)| end);
            text.extend(self.before.get(&index).map(String::as_str));
            match self.respelled.get(&index).filter(|_| with_markers) {
                _ if self.deleted[index] => text.push(' '),
                Some(other) => text.push_str(other),
                None => syntax::write(text, token),
            }
            text.extend(self.after.get(&index).map(String::as_str));
            for (inserted, marker) in self.between.get(&index).filter(|_| with_markers).into_iter().flatten() {
                if marker.is_some() {
                    start_line(text, token, Some(Mark { marker: marker.clone(), ..Mark::default() }));
                }
                text.extend([" ", inserted, " "]);
                if marker.is_some() {
                    place = start_line(text, token, None);
                }
            }
        }
    }
}

/// Appends `twin` to `text`, with the twin's name for the word `name`, which is also the variable of its result.
fn rename(twin: &str, name: &str, text: &mut String) {
    let is_in_word = |character: char| character.is_alphanumeric() || matches!(character, '_' | '$' | '\'' | '\\');
    let mut done = 0;
    for (at, _) in twin.match_indices(name) {
        let is_member = twin[..at].ends_with('.');
        if !is_member && !twin[..at].ends_with(is_in_word) && !twin[at + name.len()..].starts_with(is_in_word) {
            text.extend([&twin[done..at], TWIN]);
            done = at;
        }
    }
    text.push_str(&twin[done..]);
}
