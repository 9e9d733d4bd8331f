//! Gives a constant `case` label such as `1'b1 << 3` the width and sign that it has beside the selector and the other
//! labels. The classic reader would work it out by itself.

use std::ops::Range;

use indexmap::IndexMap;

use super::lexer::Kind;
use super::{Reader, Rewriter};

/// How many kinds of label have a say, as each is copied to all the others.
const MOST_KINDS: usize = 8;

impl Rewriter<'_> {
    pub(super) fn widen_labels(&mut self, keyword: usize, labels: &[Range<usize>]) {
        let syntax = &self.syntax;
        let needs_width = |label: &&Range<usize>| {
            syntax.depends_on_width((*label).clone())
                && !(*label).clone().any(|at| self.arrays.is_signal(syntax.text(at)))
        };
        let narrow = Vec::from_iter(labels.iter().filter(needs_width));
        if narrow.is_empty() || self.reader != Reader::Classic || syntax.text(syntax.after(keyword + 1)) == "inside" {
            return;
        }
        // The digits of a number have no bearing on its type.
        let kind_of = |at: usize| match syntax.text(at) {
            text if !syntax.is(at, Kind::Number) || syntax.text(at + 1).starts_with('\'') => text,
            text => text.get(..2).filter(|_| text.starts_with('\'')).unwrap_or("0"),
        };
        // A function could have side effects, which must not be repeated.
        let has_no_call = |part: &Range<usize>| !syntax.has_call(part.clone());
        let labels = labels.iter().filter(|label| syntax.text(label.start) != "default").cloned();
        let parts = [syntax.inside(keyword + 1)].into_iter().chain(labels).filter(has_no_call);
        let kinds = IndexMap::<Vec<&str>, _>::from_iter(parts.map(|part| (part.clone().map(kind_of).collect(), part)));
        let others = kinds.into_values().take(MOST_KINDS).map(|part| format!("1'b1 ? ({}) :", syntax.copy(part)));
        let others = String::from_iter(others);
        for label in narrow {
            self.edits.wrap(label.clone(), "(1'b1 ? (", &format!(") : {others} 1'sb0)"));
        }
    }
}
