//! Makes functions and tasks `automatic` where that changes nothing. To `read_slang`, the variables of a static one
//! are nets, which each call would drive.

use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::syntax::Syntax;

pub fn make_automatic(syntax: &Syntax, edits: &mut Edits) {
    for unit in syntax.units() {
        for subroutine in unit.subroutines(syntax) {
            let says_itself = subroutine.range.clone().any(|at| matches!(syntax.text(at), "automatic" | "static"));
            let mut own = unit.variables.values().flatten().filter(|it| subroutine.range.contains(&it.name));
            let has_first_value = own.any(|variable| syntax.text(syntax.after_selects(variable.name)) == "=");
            if !says_itself && !has_first_value && syntax.kept_value(&unit, subroutine).is_none() {
                edits.append(subroutine.head, "automatic");
            }
        }
    }
}
