//! Restates a clocked block's `<=` to a variable that it also gives `=`, where the classic reader would confuse them.
//! As in a simulator, the new bits wait until the block has run.
//!
//! ```text
//! v[i] <= d;  ...        mask = 0;  mask[i] = -1;  next[i] = d;  ...  v = v & ~mask | next & mask;
//! ```

use crate::read::yosys::source::OPAQUE_WIRE;
use crate::read::yosys::source::arrays::Arrays;
use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::variables::Uses;

pub fn make_blocking(syntax: &Syntax, edits: &mut Edits) {
    for unit in syntax.units() {
        let Some(start) = unit.keyword(syntax) else { continue };
        let names = std::cell::LazyCell::new(|| Arrays::declared(syntax, start));
        for process in unit.processes.iter().filter(|process| syntax.edges(process) == 1) {
            let is_mixed = |(name, uses): &(&str, Uses)| {
                syntax.misread_write(process, uses).is_some()
                    && names.is_signal(name)
                    && names.dimensions(name).is_none()
                    && !unit.is_in_subroutine(syntax, name)
                    && uses.non_blocking.iter().all(|&write| syntax.starts_statement(process, write))
                    && uses.reads.iter().all(|&read| syntax.is_read(process, read))
            };
            let mixed = Vec::from_iter(syntax.uses_in(process).into_iter().filter(is_mixed));
            if mixed.is_empty() {
                continue;
            }
            let own = |uses: &Uses| ["mask", "next"].map(|role| format!("emulane_{role}_{}", uses.blocking[0]));
            let [mut declarations, mut first, mut last] = [const { String::new() }; 3];
            for (name, uses) in &mixed {
                let ([mask, next], has_select) =
                    (own(uses), uses.non_blocking.iter().any(|at| syntax.text(at + 1) == "["));
                let range = if has_select {
                    // With several dimensions this is no constant, and Yosys refuses it.
                    format!("$left({name} ) : ($size({name} ) == $bits({name} ) ? $right({name} ) : {OPAQUE_WIRE})")
                } else {
                    format!("$bits({name} ) - 1 : 0")
                };
                declarations += &format!("reg [{range}] {mask}, {next};");
                first += &format!("{mask} = 0; {next} = 0;");
                last += &format!("{name} = {name} & ~{mask} | {next} & {mask};");
            }
            edits.declare_before(syntax, process, &declarations);
            edits.wrap(syntax.after(process.head + 2)..process.range.end, &format!("begin {first}"), &(last + " end"));
            for (_, uses) in &mixed {
                let [mask, next] = own(uses);
                for &write in &uses.non_blocking {
                    let operator = syntax.after_selects(write);
                    let start = format!("begin {mask} {} = -1; {next}", syntax.copy(write + 1..operator));
                    edits.delete(write..write + 1);
                    edits.replace(operator..operator + 1, "=");
                    edits.wrap(write..syntax.find(operator, &[";"]) + 1, &start, "end");
                }
            }
        }
    }
}
