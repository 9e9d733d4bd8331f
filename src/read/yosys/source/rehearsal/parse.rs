//! Turns tokens into [`Step`]s. A module that is not understood is left out, and a statement that is not ends the
//! rehearsal of its process.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{self, Call, Expression, Name};
use super::steps::{Base, Bounds, Declaration, Flow, Loop, Role, Step, Subroutine};
use super::value::Type;
use crate::limits;
use crate::read::yosys::source::initial_writes::Fill;
use crate::read::yosys::source::lexer::Kind;
use crate::read::yosys::source::syntax::Syntax;
use crate::read::yosys::source::tree::ends_block;

/// A case item with more labels is not looked into.
const MOST_LABELS: usize = 100;

#[derive(Default)]
pub struct Source<'a> {
    /// What is in no module or package.
    pub shared: Vec<Step<'a>>,
    pub packages: Vec<(&'a str, Vec<Step<'a>>)>,
    pub modules: FxHashMap<&'a str, Vec<Step<'a>>>,
    /// The parameters that a `defparam` sets, in whichever module.
    pub redefined: FxHashSet<&'a str>,
}

pub fn parse<'a>(syntax: &Syntax<'a>) -> Source<'a> {
    let is_unit = |at| matches!(syntax.text(at), "module" | "macromodule" | "interface" | "package");
    let name_of = |at| at + 1 + usize::from(matches!(syntax.text(at + 1), "automatic" | "static"));
    let units = (0..syntax.tokens.len()).filter(|&at| is_unit(at)).map(|at| syntax.name(name_of(at))).collect();
    let mut parser = Parser { syntax, at: 0, depth: 0, process: "", subroutine: "", units, source: Source::default() };
    while parser.at < syntax.tokens.len() {
        let (start, mut steps) = (parser.at, Vec::new());
        if is_unit(start) {
            let keyword = syntax.text(start).trim_start_matches("macro");
            let (name, closer) = (syntax.name(name_of(start)), format!("end{keyword}"));
            parser.at = name_of(start) + 1;
            let is_read = parser.header(&mut steps).and_then(|()| parser.sequence(&closer, &mut steps)).is_some();
            match keyword {
                _ if !is_read => parser.at = syntax.after_name(syntax.find(start, &[&closer])),
                "package" => parser.source.packages.push((name, steps)),
                _ => drop(parser.source.modules.insert(name, steps)),
            }
        } else if parser.step(&mut steps).is_some() {
            parser.source.shared.extend(steps);
        }
        (parser.at, parser.depth, parser.process) = (parser.at.max(start + 1), 0, "");
    }
    for at in (0..syntax.tokens.len()).filter(|&at| syntax.text(at) == "defparam") {
        let targets = (at..syntax.find(at + 1, &[";", "defparam"])).filter(|&it| syntax.text(it + 1) == "=");
        parser.source.redefined.extend(targets.map(|it| syntax.name(it)));
    }
    parser.source
}

struct Parser<'a, 's> {
    syntax: &'s Syntax<'a>,
    at: usize,
    depth: usize,
    /// The keyword of the process or subroutine in hand; empty outside any.
    process: &'a str,
    subroutine: &'a str,
    /// The names of the modules.
    units: FxHashSet<&'a str>,
    source: Source<'a>,
}

impl<'a> Parser<'a, '_> {
    /// The imports, parameters and ports before a module's first semicolon.
    fn header(&mut self, steps: &mut Vec<Step<'a>>) -> Option<()> {
        while self.syntax.text(self.at) == "import" {
            self.step(steps)?;
        }
        let (syntax, end) = (self.syntax, self.syntax.find(self.at, &[";"]));
        for open in syntax.level(self.at).take_while(|&it| it < end).filter(|&it| syntax.text(it) == "(") {
            let role = if syntax.before(open) == "#" { Role::Parameter } else { Role::Input };
            self.declare(syntax.inside(open), role, steps)?;
        }
        self.at = end + 1;
        Some(())
    }

    /// Reads up to `closer`, and passes it.
    fn sequence(&mut self, closer: &str, steps: &mut Vec<Step<'a>>) -> Option<()> {
        while self.syntax.text(self.at) != closer {
            self.step(steps)?;
        }
        self.at = self.syntax.after_name(self.at);
        Some(())
    }

    fn body(&mut self) -> Option<Step<'a>> {
        let mut steps = Vec::new();
        self.step(&mut steps)?;
        Some(if let [Step::Block(_)] = steps[..] { steps.remove(0) } else { Step::Block(steps) })
    }

    /// Reads one item or statement.
    fn step(&mut self, steps: &mut Vec<Step<'a>>) -> Option<()> {
        let (syntax, mut at) = (self.syntax, self.at);
        loop {
            at = match (syntax.text(at), syntax.text(at + 1)) {
                ("(", "*") => syntax.after(at),
                ("unique" | "unique0" | "priority", "if" | "case" | "casez" | "casex") => at + 1,
                (word, ":") if word != "begin" && !ends_block(word) => at + 2,
                _ => break,
            };
        }
        let word = syntax.text(at);
        if ends_block(word) || matches!(word, "else" | "module") || self.depth > limits::SOURCE_NESTING {
            return None;
        }
        self.depth += 1;
        self.at = at + 1;
        match (word, syntax.text(at + 1)) {
            (";" | "generate" | "endgenerate", _) => {}
            ("begin", _) => {
                let mut inner = Vec::new();
                self.at = syntax.after_name(at);
                self.sequence("end", &mut inner)?;
                steps.push(Step::Block(inner));
            }
            ("if", "(") => steps.push(self.chain(at)?),
            ("case" | "casez" | "casex", "(") => steps.push(self.case(at)?),
            ("for" | "while" | "repeat", "(") | ("forever", _) => steps.push(self.repetition(at)?),
            ("always" | "always_ff" | "always_comb" | "always_latch" | "initial", next) => {
                (self.at, self.process) = (if next == "@" { syntax.after(at + 2) } else { at + 1 }, word);
                steps.push(Step::Process(Box::new(self.body()?)));
                self.process = "";
            }
            ("function" | "task", _) => steps.push(self.subroutine(at)?),
            ("specify" | "class" | "property" | "sequence" | "covergroup" | "clocking" | "checker", _) => {
                self.at = syntax.after_name(syntax.find(at, &[&format!("end{word}")]));
            }
            _ => {
                self.at = syntax.statement(at, 0).range.end;
                self.simple(at..self.at - 1, steps)?;
            }
        }
        self.depth -= 1;
        Some(())
    }

    /// The condition in the bracket at `open`, which it passes.
    fn condition(&mut self, open: usize) -> Expression<'a> {
        self.at = self.syntax.after(open);
        Expression::parse(self.syntax, self.syntax.inside(open))
    }

    fn chain(&mut self, mut at: usize) -> Option<Step<'a>> {
        let mut arms = Vec::new();
        loop {
            arms.push((self.condition(at + 1), self.body()?));
            match (self.syntax.text(self.at), self.syntax.text(self.at + 1)) {
                ("else", "if") => at = self.at + 1,
                ("else", _) => {
                    self.at += 1;
                    arms.push((Expression::TRUE, self.body()?));
                    return Some(Step::Choice(arms));
                }
                _ => return Some(Step::Choice(arms)),
            }
        }
    }

    fn case(&mut self, at: usize) -> Option<Step<'a>> {
        let (syntax, selector, mut arms, mut default) = (self.syntax, self.condition(at + 1), Vec::new(), None);
        while syntax.text(self.at) != "endcase" {
            let start = self.at;
            self.at = syntax.after_labels(start);
            if syntax.text(start) == "default" {
                default = Some((Expression::TRUE, self.body()?));
                continue;
            }
            let labels = self.parts(start..self.at - 1);
            let is_short = labels.len() <= MOST_LABELS;
            let tests = labels.into_iter().filter(|_| is_short);
            let tests = tests.map(|it| Expression::binary("==", selector.clone(), Expression::parse(syntax, it)));
            let any = tests.reduce(|left, right| Expression::binary("||", left, right));
            arms.push((any.unwrap_or(Expression::Unknown), self.body()?));
        }
        self.at += 1;
        Some(Step::Choice(arms.into_iter().chain(default).collect()))
    }

    /// A loop, in a block that starts it.
    fn repetition(&mut self, at: usize) -> Option<Step<'a>> {
        let (syntax, mut start, mut advance) = (self.syntax, Vec::new(), Vec::new());
        let mut header = syntax.inside(at + 1);
        let condition = match syntax.text(at) {
            "forever" => {
                header = at..at;
                Expression::TRUE
            }
            "while" => self.condition(at + 1),
            // Its counter is named by the keyword, which no variable can be.
            "repeat" => {
                let counter = Declaration::new(at, "repeat", Role::Variable, Base::Plain(Type::INTEGER));
                start.push(Step::Declare(Declaration { value: Some(self.condition(at + 1)), ..counter }));
                let with_one =
                    |operator| Expression::binary(operator, Expression::Name("repeat".into()), Expression::TRUE);
                advance.push(Step::Assign("repeat", with_one("-")));
                with_one(">=")
            }
            _ => {
                let first = syntax.find(at + 2, &[";"]);
                let second = syntax.find(first + 1, &[";"]);
                if self.is_declaration(header.start) {
                    self.declare(header.start..first, Role::Variable, &mut start)?;
                } else {
                    self.parts(header.start..first).into_iter().for_each(|it| self.assign(it, &mut start));
                }
                self.parts(second + 1..header.end).into_iter().for_each(|it| self.assign(it, &mut advance));
                (self.at, header.start) = (header.end + 1, first);
                if second == first + 1 { Expression::TRUE } else { Expression::parse(syntax, first + 1..second) }
            }
        };
        let (body, mut written) = (self.body()?, Vec::new());
        let is_plain = body.writes(&mut written) && advance.iter().all(|it| it.writes(&mut Vec::new()));
        let is_counted = is_plain && !header.into_iter().any(|it| written.contains(&syntax.name(it)));
        let is_fill = self.process == "initial" && syntax.text(at) == "for" && Fill::at(syntax, at).is_some();
        // An operand such as `n++` may be what ends the loop.
        let is_whole =
            |it: usize| syntax.text(it + 2) == ";" && (syntax.starts_item(it - 1) || syntax.is_sole_item(it - 1));
        let is_operand = |it| self.is_increment(it) && !is_whole(it);
        if advance.is_empty() && (at + 1..self.at).any(is_operand) {
            return Some(Step::Leave(Flow::Lost));
        }
        start.push(Step::Loop(Box::new(Loop { at, condition, body, advance, is_counted, is_fill })));
        Some(Step::Block(start))
    }

    fn is_increment(&self, at: usize) -> bool {
        matches!((self.syntax.text(at), self.syntax.text(at + 1)), ("+", "+") | ("-", "-"))
    }

    fn subroutine(&mut self, keyword: usize) -> Option<Step<'a>> {
        let (syntax, mut body) = (self.syntax, Vec::new());
        let open = syntax.find(keyword, &["(", ";"]);
        self.declare(keyword + 1..open, Role::Variable, &mut body)?;
        let Some(Step::Declare(result)) = body.pop() else { return None };
        self.declare(syntax.inside(open), Role::Input, &mut body)?;
        self.at = syntax.find(open, &[";"]) + 1;
        (self.process, self.subroutine) = (syntax.text(keyword), result.name);
        self.sequence(&format!("end{}", self.process), &mut body)?;
        self.process = "";
        Some(Step::Subroutine(Subroutine { result, body }))
    }

    /// What holds no other item or statement that is followed. `range` lacks its semicolon.
    fn simple(&mut self, range: Range<usize>, steps: &mut Vec<Step<'a>>) -> Option<()> {
        let (syntax, at, is_item) = (self.syntax, range.start, self.process.is_empty());
        match syntax.text(at) {
            "import" => {
                let colons = range.filter(|&it| syntax.text(it) == "::");
                steps.extend(colons.map(|it| Step::Import(syntax.name(it - 1), syntax.name(it + 1))));
            }
            "assign" => steps.push(self.values(range)),
            "assert" | "assume" | "cover" if !range.clone().any(|it| syntax.text(it) == "=") => {}
            "break" if range.len() == 1 => steps.push(Step::Leave(Flow::Break)),
            "continue" if range.len() == 1 => steps.push(Step::Leave(Flow::Continue)),
            "return" if !matches!(syntax.text(at + 1), "=" | "<=" | "[") => {
                let value = Expression::parse(syntax, at + 1..range.end);
                steps.extend([Step::Assign(self.subroutine, value), Step::Leave(Flow::Return)]);
            }
            "$finish" | "$fatal" | "$stop" | "$cast" | "disable" | "force" | "do" | "fork" | "assert" | "assume"
            | "cover" | "wait" | "foreach" | "#" | "@" => steps.extend((!is_item).then_some(Step::Leave(Flow::Lost))),
            word if word.starts_with('$') || word == "defparam" => {}
            _ if is_item && self.units.contains(syntax.name(at)) => {
                let (has_parameters, open) = (syntax.text(at + 1) == "#", at + 2);
                let arguments = match syntax.text(open) {
                    _ if !has_parameters => Vec::new(),
                    "(" => expression::arguments(syntax, open),
                    _ => vec![(None, Expression::Unknown)],
                };
                let lists = syntax.level(at).take_while(|&it| it < range.end);
                for list in lists.filter(|&it| syntax.text(it) == "(" && syntax.before(it) != "#") {
                    steps.push(Step::Instance(Call { at, name: syntax.name(at).into(), arguments: arguments.clone() }));
                    let connections = expression::arguments(syntax, list).into_iter().map(|it| it.1);
                    steps.push(Step::Visit(connections.collect()));
                }
            }
            _ if self.is_declaration(at) => self.declare(range, Role::Variable, steps)?,
            _ if is_item => {}
            _ => self.assign(range, steps),
        }
        Some(())
    }

    /// An assignment or a call of a task.
    fn assign(&self, range: Range<usize>, steps: &mut Vec<Step<'a>>) {
        let syntax = self.syntax;
        if let Some((target, value)) = Expression::assignment(syntax, range.clone()) {
            return steps.push(Step::Assign(syntax.name(target), value));
        }
        let operator = syntax.find(range.start, &["=", "<=", ";", ","]).min(range.end);
        match (syntax.text(operator), Expression::parse(syntax, range.clone())) {
            ("<=", _) => steps.push(self.values(range)),
            ("=", _) => {
                let end = if syntax.text(range.start) == "{" { operator } else { range.start + 1 };
                steps.push(self.values(range.clone()));
                steps.extend((range.start..end).map(|it| Step::Assign(syntax.name(it), Expression::Unknown)));
            }
            (_, Expression::Call(call)) => steps.push(Step::Task(call)),
            (_, Expression::Name(name)) => {
                steps.push(Step::Task(Call { at: range.start, name, arguments: Vec::new() }))
            }
            _ => steps.push(Step::Leave(Flow::Lost)),
        }
    }

    /// The right-hand sides of a list of assignments.
    fn values(&self, list: Range<usize>) -> Step<'a> {
        let value = |it: Range<usize>| self.syntax.find(it.start, &["=", "<=", ",", ";"]) + 1..it.end;
        Step::Visit(self.parts(list).into_iter().map(|it| Expression::parse(self.syntax, value(it))).collect())
    }

    /// What lies between the commas of `list`.
    fn parts(&self, list: Range<usize>) -> Vec<Range<usize>> {
        let level = self.syntax.level(list.start).take_while(|&it| it < list.end);
        let ends = level.filter(|&it| self.syntax.text(it) == ",").chain((!list.is_empty()).then_some(list.end));
        ends.scan(list.start, |start, end| Some(std::mem::replace(start, end + 1)..end)).collect()
    }

    /// Whether a type and then a name start at `at`.
    fn is_declaration(&self, at: usize) -> bool {
        let syntax = self.syntax;
        let is_in_type = |&it: &usize| matches!(syntax.text(it), "[" | "{" | "::") || syntax.before(it) == "::";
        let name = syntax.level(at + 1).find(|it| !is_in_type(it));
        syntax.is(at, Kind::Word) && name.is_some_and(|it| syntax.is(it, Kind::Word))
    }

    /// A list such as `input signed [7:0] a, b [0:3] = 0`, where `role` holds unless a keyword gives another.
    fn declare(&self, list: Range<usize>, role: Role, steps: &mut Vec<Step<'a>>) -> Option<()> {
        let syntax = self.syntax;
        let mut head = Declaration::new(list.start, "", role, Base::Implicit);
        for part in self.parts(list) {
            let mut words: Vec<usize> =
                syntax.level(part.start).take_while(|&it| it < part.end && syntax.text(it) != "=").collect();
            let equals = words.last().map_or(part.end, |&it| syntax.after(it));
            let Some(name) = words.iter().rposition(|&it| syntax.text(it) != "[") else { continue };
            let (dimensions, at) = (words.split_off(name + 1), words.pop()?);
            if !words.is_empty() {
                head = self.head(&words, head.role);
            }
            if syntax.is(at, Kind::Word) {
                let unpacked = dimensions.into_iter().map(|open| self.bounds(open)).collect();
                let value = (equals < part.end).then(|| Expression::parse(syntax, equals + 1..part.end));
                steps.push(Step::Declare(Declaration { at, name: syntax.name(at), unpacked, value, ..head.clone() }));
            } else if head.role == Role::Parameter {
                // The others would be out of order.
                return None;
            }
        }
        Some(())
    }

    /// What `words`, the outermost tokens before a name, say of it.
    fn head(&self, words: &[usize], role: Role) -> Declaration<'a> {
        let (syntax, mut head) = (self.syntax, Declaration::new(0, "", role, Base::Implicit));
        for &at in words {
            let signed = |width| Base::Plain(Type { width, signed: true });
            match (syntax.text(at), head.base) {
                ("parameter", _) => head.role = Role::Parameter,
                ("localparam" | "typedef", _) => head.role = Role::Constant,
                ("input", _) => head.role = Role::Input,
                ("output" | "inout" | "ref", _) => head.role = Role::Output,
                (word @ ("signed" | "unsigned"), _) => head.signed = Some(word == "signed"),
                ("[", _) => head.packed.push(self.bounds(at)),
                ("wire" | "var" | "const" | "automatic" | "static" | "::", _) => {}
                ("(", _) if syntax.text(at + 1) == "*" => {}
                ("reg" | "logic" | "bit", Base::Implicit) => head.base = Base::Plain(Type::BIT),
                ("byte", Base::Implicit) => head.base = signed(8),
                ("shortint", Base::Implicit) => head.base = signed(16),
                ("integer" | "int" | "genvar", Base::Implicit) => head.base = signed(32),
                ("longint", Base::Implicit) => head.base = signed(64),
                (_, Base::Implicit) => head.base = Base::Named(syntax.name(at).into()),
                (_, Base::Named(Name { name, .. })) if syntax.before(at) == "::" => {
                    head.base = Base::Named(Name { package: Some(name), name: syntax.name(at) });
                }
                _ => head.base = Base::Unknown,
            }
        }
        head
    }

    fn bounds(&self, open: usize) -> Bounds<'a> {
        let (syntax, inside) = (self.syntax, self.syntax.inside(open));
        match syntax.after_labels(inside.start) {
            right if right <= inside.end => {
                [inside.start..right - 1, right..inside.end].map(|it| Expression::parse(syntax, it))
            }
            _ => [Expression::TRUE, Expression::parse(syntax, inside)],
        }
    }
}
