//! Turns an assignment that ends a `for` loop into a `disable`.
//!
//! ```text
//! for (i = 0; i < N; i = i + 1) if (c) i = N;
//! begin : done  begin : left  for (...) if (c) disable left;  disable done;  end  i = N + 1;  end
//! ```

use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::Statement;

pub fn to_disable(syntax: &Syntax, edits: &mut Edits) {
    for process in syntax.processes() {
        process.visit(&mut |statement| _ = restate(syntax, statement, edits));
    }
}

fn restate(syntax: &Syntax, statement: &Statement, edits: &mut Edits) -> Option<()> {
    let head = statement.head;
    let body = statement.children.first().filter(|_| syntax.text(head) == "for")?;
    let (variable, test) = (syntax.find(head + 2, &["="]) - 1, syntax.find(head + 2, &[";"]) + 1);
    let (counter, bound) = (syntax.text(variable), test + 2..syntax.find(test, &[";"]));
    let steps = ["#=#+1", "#++", "++#", "#+=1"].map(|step| step.replace('#', counter));
    // Any other operator could bind less tightly than the comparison.
    let is_term = |at| syntax.is(at, Kind::Number) || matches!(syntax.text(at), "+" | "-" | "*");
    let is_name = |at| syntax.is(at, Kind::Word) && syntax.text(at) != counter;
    let counts_up = syntax.text(test) == counter
        && matches!(syntax.text(test + 1), "<" | "<=")
        && bound.clone().all(|at| is_term(at) || is_name(at))
        && steps.contains(&syntax.compact(bound.end + 1..syntax.inside(head + 1).end));
    let exit = format!("{counter}={};", syntax.compact(bound.clone()));
    let mut exits = if counts_up { last_statements(syntax, body) } else { Vec::new() };
    exits.retain(|it| syntax.text(it.head) == counter && syntax.compact(it.head..it.range.end) == exit);
    // A block in between may have declared another variable of that name.
    let is_named = |at| syntax.text(at) == "begin" && syntax.text(at + 1) == ":";
    (!exits.is_empty() && !body.range.clone().any(is_named)).then_some(())?;

    let (done, left) = (format!("emulane_done_{head}"), format!("emulane_exit_{head}"));
    exits.iter().for_each(|it| edits.replace(it.head..it.range.end - 1, &format!("disable {left}")));
    let whole = head..statement.range.end;
    if syntax.loop_variable(head).is_some() {
        let last = format!("{counter} = {} + 1; end", syntax.copy(bound));
        edits.wrap(whole.clone(), &format!("begin : {done}"), &last);
        edits.wrap(whole, &format!("begin : {left}"), &format!("disable {done}; end"));
    } else {
        edits.wrap(whole, &format!("begin : {left}"), "end");
    }
    Some(())
}

/// The statements with which a run of `statement` may end.
fn last_statements<'s>(syntax: &Syntax, statement: &'s Statement) -> Vec<&'s Statement> {
    let ends = match syntax.text(statement.head) {
        "begin" => &statement.children[statement.children.len().saturating_sub(1)..],
        _ if syntax.is_choice(statement) => &statement.children,
        _ => return vec![statement],
    };
    ends.iter().flat_map(|child| last_statements(syntax, child)).collect()
}
