//! Finds the counters of `for` loops in a source text. Each is the same whenever its loop is over, so it cannot toggle.

use rustc_hash::FxHashSet;

use super::result::lines_of;

#[derive(Default)]
pub struct LoopCounters<'a> {
    /// The lines on which modules start.
    modules: Vec<u32>,
    /// Each with the number of modules that start before its loop.
    names: FxHashSet<(usize, &'a str)>,
}

impl<'a> LoopCounters<'a> {
    pub fn of(text: &'a str) -> Self {
        let (mut found, tokens) = (Self::default(), tokens(text));
        for (at, &(token, line)) in tokens.iter().enumerate() {
            match (token, &tokens[at + 1..]) {
                ("module" | "macromodule", _) => found.modules.push(line),
                ("for", [("(", _), (name, _), ("=", _), ..]) => _ = found.names.insert((found.modules.len(), name)),
                _ => {}
            }
        }
        found
    }

    /// Whether the `name` that is declared on `line` counts a loop of the same module.
    pub fn has(&self, name: &str, line: u32) -> bool {
        self.names.contains(&(self.modules.partition_point(|&start| start <= line), name))
    }
}

/// The words and other characters outside comments and strings, with their lines.
fn tokens(text: &str) -> Vec<(&str, u32)> {
    let is_word = |c: char| c.is_alphanumeric() || "_$".contains(c);
    let (mut tokens, mut is_in_comment) = (Vec::new(), false);
    for (mut rest, line) in lines_of(text).zip(1..) {
        while let Some(first) = rest.chars().next() {
            if is_in_comment {
                (rest, is_in_comment) = rest.split_once("*/").map_or(("", true), |(_, after)| (after, false));
            } else if let Some(comment) = rest.strip_prefix("/*") {
                (rest, is_in_comment) = (comment, true);
            } else if let Some(string) = rest.strip_prefix('"') {
                rest = string.split_once('"').map_or("", |(_, after)| after);
            } else if rest.starts_with("//") {
                break;
            } else {
                let (token, after) =
                    rest.split_at(rest.find(|c| !is_word(c)).unwrap_or(rest.len()).max(first.len_utf8()));
                tokens.extend((!first.is_whitespace()).then_some((token, line)));
                rest = after;
            }
        }
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_loop_of_its_own_module_makes_a_name_a_counter() {
        let counters = LoopCounters::of(
            "module a (input i, b, c, d, e);
            wire w = ready_for(b == 1); // wait for (c = 1)
            /* é
            for (d = 0; */ initial $display(\"for (e = 0 /*\");
            endmodule
            module z; integer i; always @* for
            (i=0; i < 2; i++); endmodule",
        );
        assert_eq!(["i", "b", "c", "d", "e"].map(|name| counters.has(name, 1)), [false; 5]);
        assert!(counters.has("i", 6));
    }
}
