//! Restates constructs that Yosys refuses or misreads in terms of others that it knows.
//!
//! Each pass gives plain Verilog, which the rewriter then treats like the user's own.

mod arguments;
mod ascending_words;
mod blocking_writes;
mod both_edges;
mod cases;
mod disable;
mod gates;
mod lifetimes;
mod loop_exits;
mod messages;
mod mixtures;
mod pulls;
mod reset_tests;
mod scratch;
mod sizes;

pub use self::reset_tests::value_in_reset;
use super::Reader;
use super::edits::Edits;
use super::lexer::Token;
use super::syntax::Syntax;
use crate::error::Result;

type Pass = fn(&Syntax, &mut Edits);

pub fn reshape(mut tokens: Vec<Token>, reader: Reader) -> Result<Vec<Token>> {
    let for_classic: [Pass; 7] = [
        sizes::spell_out,
        arguments::widen,
        ascending_words::descend,
        both_edges::mark,
        gates::expand_arrays,
        cases::complete_defaults,
        cases::guard_unknowns,
    ];
    let for_any: [Pass; 10] = [
        gates::name_tables,
        pulls::mark,
        messages::drop_ingredients,
        messages::drop_delays,
        scratch::separate,
        blocking_writes::defer,
        if reader == Reader::Classic { mixtures::make_blocking } else { |_, _| {} },
        reset_tests::separate,
        loop_exits::to_disable,
        disable::to_flags,
    ];
    let for_reader = if reader == Reader::Classic { &for_classic[..] } else { &[lifetimes::make_automatic as Pass] };
    for pass in for_reader.iter().chain(&for_any) {
        let mut edits = Edits::new(tokens.len());
        pass(&Syntax::new(&tokens), &mut edits);
        if !edits.is_empty() {
            tokens = edits.into_tokens(&tokens)?;
        }
    }
    Ok(tokens)
}
