//! Drops what cannot be simulated where it only goes into a message, which is not printed anyway.
//!
//! ```text
//! now = $time;  $sformat(text, "%d", now);  $display(text);
//! if ($time > 100) $display("late");
//! initial begin  #1;  $dumpvars;  if (WIDTH < 2) #1 $finish;  end
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use crate::read::yosys::source::arrays::Arrays;
use crate::read::yosys::source::edits::Edits;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::Statement;
use crate::read::yosys::source::variables::Unit;

/// Through how many variables a value is followed.
const MOST_STEPS: usize = 3;

pub fn drop_ingredients(syntax: &Syntax, edits: &mut Edits) {
    let is_ingredient = |&at: &usize| is_time(syntax, at) || formats(syntax, at);
    if !(0..syntax.tokens.len()).any(|at| is_ingredient(&at)) {
        return;
    }
    let in_paths = syntax.names_in_paths();
    for unit in &syntax.units() {
        if unit.has_wildcard(syntax) {
            continue;
        }
        let mentions = unit.mentions(syntax);
        let mut flow = Flow { syntax, unit, mentions: &mentions, in_paths: &in_paths, known: FxHashMap::default() };
        for at in unit.range.clone().filter(is_ingredient) {
            let statement = unit.process_at(at).and_then(|process| syntax.around(process, at).last());
            let is_dropped = statement.is_some_and(|it| syntax.is_choice(it) && only_reports(syntax, it, false))
                || flow.target(at).is_some_and(|target| flow.is_only_printed(syntax.text(target), MOST_STEPS));
            if !is_dropped {
                continue;
            } else if is_time(syntax, at) {
                edits.replace(at..if syntax.text(at + 1) == "(" { syntax.after(at + 1) } else { at + 1 }, "0");
            } else {
                edits.replace(at..at + 1, "$display");
            }
        }
    }
}

/// Takes the delays out of each `initial` block that only prints, or stops for what parameters say.
pub fn drop_delays(syntax: &Syntax, edits: &mut Edits) {
    for unit in syntax.units() {
        let Some(start) = unit.keyword(syntax) else { continue };
        let names = std::cell::LazyCell::new(|| Arrays::declared(syntax, start));
        for block in unit.processes.iter().filter(|it| syntax.text(it.head) == "initial") {
            let delays = Vec::from_iter(block.range.clone().filter(|&at| syntax.text(at) == "#"));
            let statement = |at: usize| syntax.around(block, at).last().map_or(at, |it| it.head);
            let may_change =
                |at| (names.is_signal(syntax.text(at)) || syntax.text(at) == ".") && !syntax.prints(statement(at));
            if !delays.is_empty()
                && only_reports(syntax, &block.children[0], true)
                && !block.range.clone().any(may_change)
            {
                delays.into_iter().for_each(|at| edits.delete(at..syntax.after(at + 1)));
            }
        }
    }
}

/// Whether `statement` does no more than print or, if it `may_stop`, stop on some condition.
fn only_reports(syntax: &Syntax, statement: &Statement, may_stop: bool) -> bool {
    let mut is_harmless = true;
    statement.visit(&mut |inner| {
        is_harmless &= match syntax.text(inner.head) {
            "$finish" | "$stop" | "$fatal" | "$error" => {
                may_stop && syntax.around(statement, inner.head).any(|it| syntax.is_choice(it))
            }
            word => matches!(word, "begin" | ";") || syntax.is_choice(inner) || syntax.prints(inner.head),
        };
    });
    is_harmless
}

fn is_time(syntax: &Syntax, at: usize) -> bool {
    matches!(syntax.text(at), "$time" | "$stime" | "$realtime")
}

fn formats(syntax: &Syntax, at: usize) -> bool {
    matches!(syntax.text(at), "$sformat" | "$swrite")
}

/// Where the values of one module's variables go.
struct Flow<'a> {
    syntax: &'a Syntax<'a>,
    unit: &'a Unit<'a>,
    mentions: &'a FxHashMap<&'a str, Vec<usize>>,
    in_paths: &'a FxHashSet<&'a str>,
    known: FxHashMap<(&'a str, usize), bool>,
}

impl<'a> Flow<'a> {
    /// The first token of the statement that has the token `at`, unless it holds others.
    fn head(&self, at: usize) -> Option<usize> {
        let statement = self.syntax.around(self.unit.process_at(at)?, at).last()?;
        statement.children.is_empty().then_some(statement.head)
    }

    /// The variable that the statement with the token `at` sets, if it does no more.
    fn target(&self, at: usize) -> Option<usize> {
        let (syntax, head) = (self.syntax, self.head(at)?);
        let calls = syntax.has_call(head..syntax.find(head, &[";"]));
        let is_assignment = matches!(syntax.text(head + 1), "=" | "<=") && !calls;
        if formats(syntax, head) { Some(head + 2) } else { is_assignment.then_some(head) }
    }

    fn is_only_printed(&mut self, name: &'a str, steps: usize) -> bool {
        let Self { syntax, unit, mentions, .. } = *self;
        let Some(declarations) = unit.variables.get(name).filter(|_| !self.in_paths.contains(name)) else {
            return false;
        };
        if let Some(&known) = self.known.get(&(name, steps)) {
            return known;
        }
        let is_only_printed = mentions[name].iter().all(|&at| {
            declarations.iter().any(|it| it.name == at)
                || self.head(at).is_some_and(|head| syntax.prints(head))
                || self
                    .target(at)
                    .map(|target| syntax.text(target))
                    .is_some_and(|target| target == name || steps > 0 && self.is_only_printed(target, steps - 1))
        });
        self.known.insert((name, steps), is_only_printed);
        is_only_printed
    }
}
