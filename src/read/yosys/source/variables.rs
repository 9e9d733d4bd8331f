//! The variables of a module, and how its processes use them.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::Kind;
use super::syntax::Syntax;
use super::tree::Statement;

/// One name in a declaration such as `reg signed [7:0] a, m [0:3];`.
pub struct Variable {
    pub name: usize,
    /// All that comes before the first name.
    pub kind: Range<usize>,
}

/// The uses of one variable in one process, each as the index of its name.
#[derive(Default)]
pub struct Uses {
    pub blocking: Vec<usize>,
    pub non_blocking: Vec<usize>,
    /// Any other, which is mostly a read.
    pub reads: Vec<usize>,
}

/// A module or interface, with its processes, tasks and functions.
pub struct Unit<'a> {
    pub processes: Vec<Statement>,
    /// The declarations of each name, in any scope, that have a built-in type and are not of ports.
    pub variables: IndexMap<&'a str, Vec<Variable>>,
    pub range: Range<usize>,
}

impl<'a> Unit<'a> {
    /// The index of its `module`, unless it is an interface.
    pub fn keyword(&self, syntax: &Syntax) -> Option<usize> {
        self.range.clone().find(|&at| syntax.text(at) == "module")
    }

    /// Whether it has a `.*`, which reads variables without naming them.
    pub fn has_wildcard(&self, syntax: &Syntax) -> bool {
        self.range.clone().any(|at| syntax.before(at) == "." && syntax.text(at) == "*")
    }

    /// Each token that has the name of one of its variables, by that name.
    pub fn mentions(&self, syntax: &Syntax<'a>) -> FxHashMap<&'a str, Vec<usize>> {
        let mut mentions = FxHashMap::<_, Vec<_>>::default();
        for at in self.range.clone().filter(|&at| self.variables.contains_key(syntax.text(at))) {
            mentions.entry(syntax.text(at)).or_default().push(at);
        }
        mentions
    }

    /// Its functions and tasks.
    pub fn subroutines(&self, syntax: &Syntax) -> impl Iterator<Item = &Statement> {
        self.processes.iter().filter(|process| matches!(syntax.text(process.head), "function" | "task"))
    }

    pub fn is_in_subroutine(&self, syntax: &Syntax, name: &str) -> bool {
        self.subroutines(syntax).flat_map(|it| it.range.clone()).any(|at| syntax.text(at) == name)
    }

    /// The process, task or function that has the token `at`.
    pub fn process_at(&self, at: usize) -> Option<&Statement> {
        let next = self.processes.get(self.processes.partition_point(|process| process.range.end <= at));
        next.filter(|process| process.range.contains(&at))
    }
}

impl<'a> Syntax<'a> {
    pub fn units(&self) -> Vec<Unit<'a>> {
        let (mut start, mut processes) = (0, self.processes().into_iter().peekable());
        let ends = (0..self.tokens.len()).filter(|&at| matches!(self.text(at), "endmodule" | "endinterface"));
        let unit = |end| {
            let (range, mut variables) = (std::mem::replace(&mut start, end)..end, IndexMap::<_, Vec<_>>::new());
            for variable in range.clone().flat_map(|at| self.variables_at(at)).filter(|it| it.name < end) {
                variables.entry(self.text(variable.name)).or_default().push(variable);
            }
            let processes = std::iter::from_fn(|| processes.next_if(|process| process.head < end)).collect();
            Unit { processes, variables, range }
        };
        ends.map(unit).collect()
    }

    fn variables_at(&self, start: usize) -> Vec<Variable> {
        let is_type = matches!(self.text(start), "reg" | "logic" | "bit" | "integer" | "int" | "time");
        if !is_type || !self.starts_item(start) {
            return Vec::new();
        }
        let is_in_type = |&at: &usize| matches!(self.text(at), "signed" | "unsigned" | "[");
        let first = self.level(start + 1).find(|at| !is_in_type(at)).unwrap_or(start);
        let list = self.level(first).take_while(|&at| self.text(at) != ";");
        let names = list.filter(|&at| (at == first || self.before(at) == ",") && self.is(at, Kind::Word));
        names.map(|name| Variable { name, kind: start..first }).collect()
    }

    /// The index after the name at `name` and its selects.
    pub fn after_selects(&self, name: usize) -> usize {
        self.level(name + 1).find(|&at| self.text(at) != "[").unwrap_or(name + 1)
    }

    /// The names that follow a dot, and so may be reached from another module.
    pub fn names_in_paths(&self) -> FxHashSet<&'a str> {
        let is_path = |&at: &usize| self.before(at) == "." && self.text(at + 1) != "(";
        (0..self.tokens.len()).filter(is_path).map(|at| self.text(at)).collect()
    }

    /// How many edges `process` waits for.
    pub fn edges(&self, process: &Statement) -> usize {
        if self.text(process.head + 1) == "@" { self.events(process.head + 2).len() } else { 0 }
    }

    /// The uses of each variable that a statement of `process` assigns with `=`.
    pub fn uses_in(&self, process: &Statement) -> IndexMap<&'a str, Uses> {
        let (mut all, mut operators) = (IndexMap::<&str, Uses>::new(), FxHashMap::default());
        process.visit(&mut |&Statement { head, ref range, ref children }| {
            if self.prints(head) {
                operators.extend(range.clone().map(|at| (at, "$")));
            } else if children.is_empty() {
                let is_joined = self.text(head) == "{";
                let operator = self.text(if is_joined { self.after(head) } else { self.after_selects(head) });
                let mut targets = vec![head];
                while let Some(target) = targets.pop() {
                    if self.text(target) == "{" {
                        targets.extend(self.arguments(target).iter().map(|part| part.start));
                    } else if self.is(target, Kind::Word) {
                        operators.insert(target, operator);
                        all.extend((operator == "=").then(|| (self.text(target), Uses::default())));
                    }
                }
            }
        });
        for at in process.range.clone().filter(|&at| self.before(at) != ".") {
            let Some(uses) = all.get_mut(self.text(at)) else { continue };
            match operators.get(&at) {
                Some(&"=") => uses.blocking.push(at),
                Some(&"<=") => uses.non_blocking.push(at),
                Some(&"$") => {}
                _ => uses.reads.push(at),
            }
        }
        all
    }

    /// The classic reader lets a blocking assignment override an earlier non-blocking one. And after an `if` or `case`
    /// that has both kinds, it reads the variable as if they were all blocking. This is such a blocking one.
    pub fn misread_write(&self, process: &Statement, uses: &Uses) -> Option<usize> {
        let is_misread = |&write: &usize| {
            let has_other = |choice: &&Statement| uses.non_blocking.iter().any(|it| choice.range.contains(it));
            let choice = self.around(process, write).filter(|it| self.is_choice(it)).filter(has_other).last();
            let is_read_after = |choice: &Statement| {
                let mut outside = uses.reads.iter().filter(|read| !choice.range.contains(read));
                outside.any(|&read| self.may_follow(process, write, read))
            };
            choice.is_some_and(|choice| self.edges(process) > 0 && is_read_after(choice))
                || uses.non_blocking.iter().any(|&other| self.may_follow(process, other, write))
        };
        uses.blocking.iter().copied().find(is_misread)
    }

    /// Whether a statement of `process` starts with the token `at`.
    pub fn starts_statement(&self, process: &Statement, at: usize) -> bool {
        self.around(process, at).last().is_some_and(|statement| statement.head == at)
    }

    /// The statements of `process` around the token `at`, outermost first.
    pub fn around<'s>(&self, process: &'s Statement, at: usize) -> impl Iterator<Item = &'s Statement> {
        std::iter::successors(Some(process), move |outer| {
            let child = outer.children.get(outer.children.partition_point(|child| child.range.end <= at));
            child.filter(|child| child.range.contains(&at))
        })
    }

    /// Whether the name at `at` is certainly only read: it is in a condition or an index, or right of an `=` or `<=`.
    pub fn is_read(&self, process: &Statement, at: usize) -> bool {
        let Some(statement) = self.around(process, at).last() else { return false };
        if !statement.children.is_empty() {
            return self.text(statement.head) != "for" || self.text(at + 1) != "=";
        }
        let is_index = self.is(statement.head, Kind::Word)
            && (statement.head + 1..self.after_selects(statement.head)).contains(&at);
        is_index || self.find(statement.head, &["=", "<=", ";"]) < at
    }

    /// A read of a static variable of `subroutine` that no write can have come before, so that an earlier call counts.
    pub fn kept_value(&self, unit: &Unit, subroutine: &Statement) -> Option<usize> {
        let is_static = self.text(subroutine.head + 1) != "automatic";
        let own = unit.variables.values().flatten().filter(|it| is_static && subroutine.range.contains(&it.name));
        // As in `input n; integer n;`.
        let inputs = subroutine.children.iter().filter(|child| self.text(child.head) == "input");
        let inputs = FxHashSet::from_iter(inputs.flat_map(|it| it.range.clone()).map(|at| self.text(at)));
        let own = own.filter(|variable| !inputs.contains(self.text(variable.name)));
        own.filter(|variable| self.text(self.after_selects(variable.name)) != "=").find_map(|variable| {
            let is_use = |&at: &usize| self.text(at) == self.text(variable.name) && self.before(at) != ".";
            let uses = (variable.name + 1..subroutine.range.end).filter(is_use);
            // Such as `k += 1` and `k++`.
            let is_update = |at: usize| matches!(self.text(at + 1), "+" | "-" | "^" | "|" | "&");
            let (reads, writes): (Vec<usize>, Vec<usize>) =
                uses.partition(|&at| is_update(at) || self.is_read(subroutine, at));
            let statement = |at: usize| self.around(subroutine, at).last().map(|it| (it.head, it.children.is_empty()));
            // In a loop, `k[i] = k[i - 1]` reads what an earlier turn has set.
            let is_other = |write: usize, read: usize| {
                statement(write) != statement(read)
                    || self.text(write + 1) == "["
                        && self.compact(write..self.after_selects(write))
                            != self.compact(read..self.after_selects(read))
            };
            let may_set = |write: usize, read: usize| match statement(write) {
                Some((_, true)) => is_other(write, read) && self.may_follow(subroutine, write, read),
                _ => write < read,
            };
            let is_written = !writes.is_empty() || reads.iter().any(|&at| !self.is_read(subroutine, at));
            let is_value = |&read: &usize| !self.is(read.wrapping_sub(2), Kind::System) || self.before(read) != "(";
            reads
                .into_iter()
                .filter(is_value)
                .find(|&read| is_written && !writes.iter().any(|&write| may_set(write, read)))
        })
    }

    pub fn is_loop(&self, statement: &Statement) -> bool {
        matches!(self.text(statement.head), "for" | "foreach" | "while" | "repeat" | "forever" | "do")
    }

    pub fn is_choice(&self, statement: &Statement) -> bool {
        matches!(self.text(statement.head), "if" | "case" | "casez" | "casex")
    }

    /// Whether one run of `process` may come to the token `later` after the statement that has the token `earlier`.
    pub fn may_follow(&self, process: &Statement, earlier: usize, later: usize) -> bool {
        let mut both = self.around(process, earlier).take_while(|statement| statement.range.contains(&later));
        both.try_fold(false, |_, statement| match self.is_loop(statement) {
            true => None,
            false => Some(earlier < later && !statement.children.is_empty() && !self.is_choice(statement)),
        })
        .unwrap_or(true)
    }
}
