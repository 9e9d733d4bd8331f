//! Refuses text that is past a limit whatever the parameters are. Yosys's time grows with the square of any nesting.

use super::lexer::Kind;
use super::preprocess::Text;
use super::syntax::Syntax;
use crate::error::Result;
use crate::limits;

pub fn check(text: &Text) -> Result<()> {
    let syntax = Syntax::new(&text.tokens);
    let [mut blocks, mut indices, mut brackets, mut operators] = [0_usize; 4];
    for (at, token) in text.tokens.iter().enumerate() {
        let word = &*token.text;
        operators = if matches!(word, "~" | "!" | "-" | "+" | "&" | "|" | "^") { operators + 1 } else { 0 };
        match word {
            "begin" => blocks += 1,
            "end" => blocks = blocks.saturating_sub(1),
            "endmodule" => blocks = 0,
            "[" => indices += 1,
            "]" => indices = indices.saturating_sub(1),
            "(" | "{" => brackets += 1,
            ")" | "}" => brackets = brackets.saturating_sub(1),
            ";" => (indices, brackets) = (0, 0),
            _ => {}
        }
        let depths = [
            ("blocks", blocks, limits::SOURCE_NESTING),
            // The rewriting copies each index, with all those within it.
            ("indices", indices, limits::SOURCE_NESTING),
            ("brackets and operators", brackets + operators, limits::YOSYS_NESTING),
        ];
        if let Some((what, _, limit)) = depths.into_iter().find(|&(_, depth, limit)| depth > limit) {
            return Err(text.error(token.place, format!("{what} are nested deeper than the limit of {limit}")));
        }
        let is_size = syntax.is(at + 1, Kind::Number) && syntax.text(at + 1).starts_with('\'');
        if is_size && word.replace('_', "").parse().is_ok_and(|bits: u128| bits > limits::YOSYS_WIDTH.into()) {
            let cause = format!("this number has {word} bits, over the limit of {}", limits::YOSYS_WIDTH);
            return Err(text.error(token.place, cause).help("its size comes before the `'`, and its value after"));
        }
    }
    Ok(())
}
