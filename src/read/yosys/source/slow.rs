//! Everyday code on which Yosys's classic reader would spend minutes or hours.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::arrays::{Arrays, brackets};
use super::syntax::Syntax;
use super::{Design, Reader, Rewriter};

/// The most bits that Yosys may list while it looks for the dead items of one `case`.
const MOST_PATTERN_BITS: usize = 200_000;

impl Design {
    /// Whether a loop writes an array's word bit by bit, as in `m[a][i] <= d[i]`. The classic reader's time grows with
    /// the cube of the word's width.
    pub fn writes_words_by_bits(&self) -> bool {
        let syntax = Syntax::new(&self.text.tokens);
        let modules = (0..syntax.tokens.len()).filter(|&index| syntax.text(index) == "module");
        let modules = Vec::from_iter(modules.map(|start| (start, Arrays::declared(&syntax, start))));
        let mut found = false;
        for process in syntax.processes().iter().filter(|process| syntax.text(process.head) != "initial") {
            let Some((_, arrays)) = modules.iter().rfind(|(start, _)| *start < process.head) else { continue };
            process.visit(&mut |outer| {
                if syntax.text(outer.head) != "for" {
                    return;
                }
                let counter = syntax.before(syntax.find(outer.head + 2, &["="]));
                outer.visit(&mut |inner| {
                    let [word, bit] = Vec::from_iter(brackets(&syntax, inner.head + 1))[..] else { return };
                    found |= arrays.dimensions(syntax.text(inner.head)) == Some(1)
                        && syntax.inside(word).any(|index| arrays.is_signal(syntax.text(index)))
                        && syntax.compact(syntax.inside(bit)) == counter
                        && syntax.text(syntax.after(bit)) == "<=";
                });
            });
        }
        found
    }
}

impl Rewriter<'_> {
    /// Yosys lists the values that no item of a `case` has matched yet, as overlapping patterns, and for the likes of
    /// a search for the lowest 1 these double with each item. It passes over a label that is no constant, so such
    /// labels get a bit that seems to depend on the selector.
    pub(super) fn hide_wildcards(&mut self, keyword: usize, labels: &[Range<usize>]) {
        let wildcards = match self.syntax.text(keyword) {
            "casez" if self.reader == Reader::Classic => "?z",
            "casex" if self.reader == Reader::Classic => "?zx",
            _ => return,
        };
        let pattern = |label: &Range<usize>| pattern_of(&self.syntax.compact(label.clone()), wildcards);
        let patterns = Vec::from_iter(labels.iter().filter_map(|label| Some((label, pattern(label)?))));
        // A function could have side effects, which must not be repeated.
        let calls = self.syntax.has_call(self.syntax.inside(keyword + 1));
        if calls || !multiplies(&Vec::from_iter(patterns.iter().map(|(_, pattern)| pattern.as_str()))) {
            return;
        }
        let selector = self.syntax.copy(keyword + 1..self.syntax.after(keyword + 1));
        for (label, pattern) in patterns {
            let Some(at) = pattern.find(['0', '1']) else { continue };
            let literal = |bits: &str| (!bits.is_empty()).then(|| format!("{}'b{bits}", bits.len()));
            let bit = format!("1'b{} ^ (1'b0 & (|{selector}))", &pattern[at..=at]);
            let parts = [literal(&pattern[..at]), Some(bit), literal(&pattern[at + 1..])];
            self.edits
                .replace(label.clone(), &format!("{{{}}}", Vec::from_iter(parts.into_iter().flatten()).join(", ")));
        }
    }
}

/// The bits of a sized, unsigned `literal` as `0`, `1` and `?`, highest first, unless it has other digits.
fn pattern_of(literal: &str, wildcards: &str) -> Option<String> {
    let literal = literal.to_ascii_lowercase().replace('_', "");
    let (width, rest) = literal.split_once('\'')?;
    let (width, (base, digits)) = (width.parse().ok().filter(|&width| width <= 4096)?, rest.split_at_checked(1)?);
    let size = ["b", "", "o", "h"].iter().position(|known| *known == base)? + 1;
    let bits_of = |digit: char| match digit.to_digit(1 << size) {
        Some(value) => Some(format!("{value:0size$b}")),
        None => wildcards.contains(digit).then(|| "?".repeat(size)),
    };
    let bits: String = digits.chars().map(bits_of).collect::<Option<_>>()?;
    let padding = if bits.starts_with('?') { "?" } else { "0" }.repeat(width);
    Some((padding + &bits)[bits.len()..].to_owned())
}

/// Whether Yosys's list outgrows [`MOST_PATTERN_BITS`] under these labels.
fn multiplies(labels: &[&str]) -> bool {
    if !labels.iter().any(|label| label.contains('?')) {
        return false;
    }
    let width = labels.iter().map(|label| label.len()).max().unwrap_or(0);
    let mut unmatched = FxHashSet::from_iter([vec![b'?'; width]]);
    for label in labels.iter().map(|label| format!("{label:0>width$}").into_bytes()) {
        let overlaps = |pattern: &Vec<u8>| pattern.iter().zip(&label).all(|(a, b)| a == b || [a, b].contains(&&b'?'));
        for pattern in Vec::from_iter(unmatched.extract_if(overlaps)) {
            for at in (0..width).filter(|&at| pattern[at] == b'?' && label[at] != b'?') {
                let mut other = pattern.clone();
                other[at] = label[at] ^ 1;
                unmatched.insert(other);
            }
            if unmatched.len() * width > MOST_PATTERN_BITS {
                return true;
            }
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_are_extended_and_cut_as_the_standard_says() {
        let patterns = ["6'b1?", "6'bZ1", "6'hx_A", "3'o17", "4'bx1", "4'sb?1", "'b?1", "4'd3"];
        let patterns =
            patterns.map(|it| pattern_of(it, if it.contains('h') { "?zx" } else { "?z" }).unwrap_or_default());
        assert_eq!(patterns, ["00001?", "?????1", "??1010", "111", "", "", "", ""]);
    }

    #[test]
    fn only_a_search_from_the_far_end_multiplies() {
        let search = |before: &str, after: &str| {
            let labels = Vec::from_iter((0..32).map(|at| before.repeat(at) + "1" + &after.repeat(31 - at)));
            multiplies(&Vec::from_iter(labels.iter().map(String::as_str)))
        };
        assert!(search("?", "0") && !search("?", "?"));
    }
}
