//! Goes through a design's parameters, generate constructs, loops and calls before Yosys does, and refuses what has no
//! end or is past a limit. Yosys has no limits of its own there, and would work until its memory ran out.
//!
//! Only what is certain counts. A value that is not understood is [`Value::Unknown`], and whatever it governs is passed
//! over and left to Yosys. Nothing that is worked out here goes into the netlist.

mod expression;
mod loops;
mod parse;
mod steps;
#[cfg(test)]
mod tests;
mod value;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rustc_hash::FxHashMap;

use self::expression::{Arguments, Call, Expression, Name};
use self::parse::Source;
use self::steps::{Base, Bounds, Declaration, Flow, Role, Step, Subroutine};
use self::value::{Type, Value};
use super::Design;
use super::syntax::Syntax;
use crate::error::{Error, Result};
use crate::limits;

/// Steps and operations after which the rehearsal gives up. Yosys would take many minutes over them.
const MOST_WORK: u64 = 200_000_000;
/// How deep they may nest, and a stack that holds that.
const MOST_NESTING: usize = 16_000;
const STACK_BYTES: usize = 64 << 20;

/// The limits on counts, which tests lower.
#[derive(Clone, Copy)]
struct Limits {
    turns: u64,
    variants: usize,
}

impl Design {
    /// Refuses the design if Yosys is sure to go past a limit in elaborating it.
    pub fn rehearse(&self) -> Result<()> {
        self.rehearse_within(Limits { turns: limits::LOOP_TURNS, variants: limits::MODULE_VARIANTS })
    }

    fn rehearse_within(&self, limits: Limits) -> Result<()> {
        let source = parse::parse(&Syntax::new(&self.text.tokens));
        let top = Call { at: 0, name: self.top_identifier.as_str().into(), arguments: Vec::new() };
        let stop = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let started = thread.spawn_scoped(scope, || Rehearsal::new(&source, limits).design(&top).err()).ok()?;
            started.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        match stop {
            Some(Stop::Refused(at, error)) => Err(self.text.locate(error, self.text.tokens[at].place)),
            Some(Stop::GaveUp) | None => Ok(()),
        }
    }
}

enum Stop {
    /// With the token that it is about.
    Refused(usize, Error),
    GaveUp,
}

type Outcome<T> = Result<T, Stop>;

#[derive(Clone, Copy)]
enum Entry<'a> {
    Variable(Option<Type>, Value),
    /// With the scope that declares it.
    Subroutine(&'a Subroutine<'a>, usize),
}

#[derive(Default)]
struct Scope<'a> {
    entries: FxHashMap<&'a str, Entry<'a>>,
    parent: Option<usize>,
    /// What the module or subroutine whose scope this is has been given, and from which scope.
    given: Option<(&'a Arguments<'a>, usize)>,
    /// How many of its parameters or arguments have been declared.
    position: usize,
}

struct Rehearsal<'a> {
    source: &'a Source<'a>,
    limits: Limits,
    /// What is in no module, each package, and then a stack of those that are open.
    scopes: Vec<Scope<'a>>,
    current: usize,
    packages: FxHashMap<&'a str, usize>,
    /// The subroutines and the modules that are open.
    calls: Vec<&'a str>,
    modules: Vec<&'a str>,
    /// For the hash of each module and its parameters, the instances that it comes to.
    variants: FxHashMap<u64, usize>,
    /// The instances and the turns so far in the module in hand. A call has turns of its own, unless it is recursive.
    instances: usize,
    turns: u64,
    work: u64,
    nesting: usize,
}

impl<'a> Rehearsal<'a> {
    fn new(source: &'a Source<'a>, limits: Limits) -> Self {
        let (scopes, (packages, calls, modules, variants)) = (vec![Scope::default()], Default::default());
        let (current, instances, turns, work, nesting) = Default::default();
        Self { source, limits, scopes, current, packages, calls, modules, variants, instances, turns, work, nesting }
    }

    fn design(&mut self, top: &'a Call<'a>) -> Outcome<()> {
        for (name, steps) in &self.source.packages {
            self.current = self.scopes.len();
            self.packages.insert(name, self.current);
            self.scopes.push(Scope::default());
            self.sequence(steps)?;
        }
        self.current = 0;
        self.sequence(&self.source.shared)?;
        self.instance(top)
    }

    fn refusal(&self, at: usize, cause: String, help: &str) -> Stop {
        Stop::Refused(at, Error::new(cause).help(help))
    }

    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        (self.work, self.nesting) = (self.work + 1, self.nesting + 1);
        if self.work > MOST_WORK || self.nesting > MOST_NESTING {
            return Err(Stop::GaveUp);
        }
        let outcome = work(self);
        self.nesting -= 1;
        outcome
    }

    fn within<T>(&mut self, scope: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.current, scope);
        let result = work(self);
        self.current = outer;
        result
    }

    /// Does `work` in a new scope inside `parent`.
    fn open<T>(&mut self, parent: usize, given: Option<&'a Arguments<'a>>, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(Scope { parent: Some(parent), given: given.zip(Some(self.current)), ..Scope::default() });
        let result = self.within(self.scopes.len() - 1, work);
        self.scopes.pop();
        result
    }

    /// The scope that declares `name`.
    fn home(&self, name: &str) -> Option<usize> {
        let mut open = std::iter::successors(Some(self.current), |&it| self.scopes[it].parent);
        open.find(|&it| self.scopes[it].entries.contains_key(name))
    }

    fn find(&self, Name { package, name }: Name) -> Option<Entry<'a>> {
        let home = package.map_or_else(|| self.home(name), |package| self.packages.get(package).copied())?;
        self.scopes[home].entries.get(name).copied()
    }

    fn variable(&self, name: Name) -> (Option<Type>, Value) {
        if let Some(Entry::Variable(kind, value)) = self.find(name) { (kind, value) } else { (None, Value::Unknown) }
    }

    fn set(&mut self, name: &str, new: Value) {
        if let Some(Entry::Variable(_, value)) = self.home(name).and_then(|it| self.scopes[it].entries.get_mut(name)) {
            *value = new;
        }
    }

    /// Gives `value` to all that `step` may assign, and says how `step` ends if it is not followed.
    fn overwrite(&mut self, step: &'a Step<'a>, value: Value) -> Flow {
        let mut names = Vec::new();
        let is_plain = step.writes(&mut names);
        self.work += names.len() as u64;
        names.into_iter().for_each(|name| self.set(name, value));
        if is_plain { Flow::Next } else { Flow::Lost }
    }

    fn sequence(&mut self, steps: &'a [Step<'a>]) -> Outcome<Flow> {
        // A subroutine may be called before it is declared.
        for step in steps {
            if let Step::Subroutine(it) = step {
                self.scopes[self.current].entries.insert(it.result.name, Entry::Subroutine(it, self.current));
            }
        }
        for step in steps {
            match self.nested(|this| this.step(step))? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    fn step(&mut self, step: &'a Step<'a>) -> Outcome<Flow> {
        match step {
            Step::Block(steps) => return self.open(self.current, None, |this| this.sequence(steps)),
            Step::Choice(arms) => return self.choose(step, arms),
            Step::Loop(it) => return self.repeat(step, it),
            Step::Leave(flow) => return Ok(*flow),
            Step::Task(call) if self.call(call)?.is_none() => return Ok(Flow::Lost),
            Step::Task(_) | Step::Subroutine(_) => {}
            Step::Process(body) => {
                self.step(body)?;
                // To every other process, these are signals.
                self.overwrite(body, Value::Varying);
            }
            Step::Declare(declaration) => self.declare(declaration)?,
            Step::Import(package, wanted) => self.import(package, wanted),
            Step::Instance(call) => self.instance(call)?,
            Step::Assign(name, expression) => {
                let value = self.assigned(expression, self.variable((*name).into()).0)?;
                self.set(name, value);
            }
            Step::Visit(expressions) => self.visit(expressions)?,
        }
        Ok(Flow::Next)
    }

    fn choose(&mut self, whole: &'a Step<'a>, arms: &'a [(Expression<'a>, Step<'a>)]) -> Outcome<Flow> {
        let mut is_first = true;
        for (condition, arm) in arms {
            match self.own_value(condition)? {
                Value::Known(0) => {}
                Value::Known(_) if is_first => return self.step(arm),
                Value::Unknown => return Ok(self.overwrite(whole, Value::Unknown)),
                value => {
                    is_first = false;
                    self.step(arm)?;
                    self.overwrite(arm, Value::Unknown);
                    if value != Value::Varying {
                        break;
                    }
                }
            }
        }
        Ok(if is_first { Flow::Next } else { self.overwrite(whole, Value::Unknown) })
    }

    fn import(&mut self, package: &str, wanted: &str) {
        let Some(&package) = self.packages.get(package) else { return };
        for (name, entry) in self.scopes[package].entries.clone() {
            self.work += 1;
            if wanted == "*" {
                self.scopes[self.current].entries.entry(name).or_insert(entry);
            } else if wanted == name {
                self.scopes[self.current].entries.insert(name, entry);
            }
        }
    }

    /// The product of the lengths of some dimensions.
    fn extent(&mut self, dimensions: &'a [Bounds<'a>]) -> Outcome<Option<u64>> {
        dimensions.iter().try_fold(Some(1_u64), |product, [left, right]| {
            let length = self.integer(left)?.zip(self.integer(right)?).map(|(a, b)| u64::from(a.abs_diff(b)) + 1);
            Ok(product.zip(length).map(|(product, length)| product.saturating_mul(length)))
        })
    }

    /// The type of a declaration's words.
    fn declared_type(&mut self, declaration: &'a Declaration<'a>) -> Outcome<Option<Type>> {
        let base = match declaration.base {
            Base::Implicit => Some(Type::BIT),
            Base::Plain(kind) => Some(kind),
            Base::Named(name) => self.variable(name).0.filter(|_| declaration.packed.is_empty()),
            Base::Unknown => None,
        };
        Ok(base.zip(self.nested(|this| this.extent(&declaration.packed))?).map(|(base, extent)| Type {
            width: base.width.saturating_mul(extent),
            signed: declaration.signed.unwrap_or(base.signed),
        }))
    }

    fn declare(&mut self, declaration: &'a Declaration<'a>) -> Outcome<()> {
        let Declaration { name, role, .. } = *declaration;
        let (is_constant, in_call) = (matches!(role, Role::Parameter | Role::Constant), !self.calls.is_empty());
        let mut kind = self.declared_type(declaration)?;
        if let Some(kind) = kind.filter(|_| !in_call) {
            self.check_size(
                declaration,
                kind.width,
                if is_constant { limits::YOSYS_WIDTH } else { limits::WIDTH as u64 },
            )?;
        }
        let (mut source, scope) = (declaration.value.as_ref().zip(Some(self.current)), &mut self.scopes[self.current]);
        let is_given = if in_call { matches!(role, Role::Input | Role::Output) } else { role == Role::Parameter };
        if let Some((arguments, caller)) = scope.given.filter(|_| is_given) {
            source = steps::argument(arguments, name, scope.position).zip(Some(caller)).or(source);
            scope.position += 1;
        }
        let is_untyped = is_constant && matches!(declaration.base, Base::Implicit) && declaration.packed.is_empty();
        let mut value = match source {
            Some((Expression::Name(target) | Expression::Select(target), caller)) if role == Role::Output => {
                self.within(caller, |this| this.set(target.name, Value::Unknown));
                Value::Unknown
            }
            Some((expression, scope)) => self.within(scope, |this| {
                if is_untyped {
                    kind = this.type_of(expression)?.filter(|_| declaration.signed.is_none());
                }
                this.assigned(expression, kind)
            })?,
            None if in_call => Value::Unknown,
            None => Value::Varying,
        };
        if is_constant && value == Value::Varying {
            value = Value::Unknown;
        }
        if role == Role::Parameter && self.source.redefined.contains(name) || is_untyped && source.is_none() {
            (kind, value) = (None, Value::Unknown);
        } else if !declaration.unpacked.is_empty() {
            kind = None;
        }
        self.scopes[self.current].entries.insert(name, Entry::Variable(kind, value));
        Ok(())
    }

    fn check_size(&mut self, declaration: &'a Declaration<'a>, width: u64, widest: u64) -> Outcome<()> {
        let (name, words) = (declaration.name, self.extent(&declaration.unpacked)?.unwrap_or(1));
        let (most_words, most_bits) = (limits::YOSYS_WORDS, emu_model::MAX_MEMORY_BITS);
        let cause = if width > widest {
            format!("`{name}` has {width} bits, over the limit of {widest}")
        } else if words > most_words || words * width > most_bits {
            format!(
                "memory `{name}` has {words} words of {width} bits, over the limit of {most_words} words or \
                 {most_bits} bits"
            )
        } else {
            return Ok(());
        };
        Err(self.refusal(declaration.at, cause, "check its ranges, and the parameters in them"))
    }

    /// The type and value of the result, if the subroutine can be followed to its end.
    fn call(&mut self, call: &'a Call<'a>) -> Outcome<Option<(Option<Type>, Value)>> {
        let Some(Entry::Subroutine(Subroutine { result, body }, home)) = self.find_subroutine(call.name) else {
            return Ok(None);
        };
        let (name, help) = (result.name, "see that constant arguments bring the recursion to an end");
        let is_recursive = self.calls.iter().rev().any(|&open| std::ptr::eq(open, name));
        let outer_turns = (!is_recursive).then(|| std::mem::take(&mut self.turns));
        self.turns += 1;
        if self.calls.len() == limits::CALL_DEPTH {
            let cause = format!("calls of `{name}` are nested deeper than the limit of {}", limits::CALL_DEPTH);
            return Err(self.refusal(call.at, cause, help));
        } else if self.turns > self.limits.turns {
            let cause = format!("`{name}` calls itself more often than the limit of {} times", self.limits.turns);
            return Err(self.refusal(call.at, cause, help));
        }
        self.calls.push(name);
        let outcome = self.open(home, Some(&call.arguments), |this| {
            this.declare(result)?;
            Ok((this.sequence(body)? != Flow::Lost).then(|| this.variable(name.into())))
        });
        self.calls.pop();
        self.turns = outer_turns.unwrap_or(self.turns);
        outcome
    }

    /// Looks past the variable that holds a function's result.
    fn find_subroutine(&self, name: Name) -> Option<Entry<'a>> {
        let open = std::iter::successors(Some(self.current), |&it| self.scopes[it].parent);
        let mut entries = open.filter_map(|it| self.scopes[it].entries.get(name.name).copied());
        if name.package.is_some() { self.find(name) } else { entries.find(|it| matches!(it, Entry::Subroutine(..))) }
    }

    fn instance(&mut self, call: &'a Call<'a>) -> Outcome<()> {
        let (name, mut parameters) = (call.name.name, Vec::new());
        let Some(steps) = self.source.modules.get(name) else { return Ok(()) };
        for (parameter, expression) in &call.arguments {
            parameters.push((parameter, self.type_of(expression)?, self.own_value(expression)?));
        }
        let variant = BuildHasherDefault::<DefaultHasher>::new().hash_one((name, parameters));
        let is_new = !self.variants.contains_key(&variant);
        if is_new && self.modules.len() <= limits::YOSYS_DEPTH {
            let outer = (std::mem::replace(&mut self.instances, 1), std::mem::take(&mut self.turns));
            self.modules.push(name);
            self.open(0, Some(&call.arguments), |this| this.sequence(steps))?;
            self.modules.pop();
            self.variants.insert(variant, self.instances);
            (self.instances, self.turns) = outer;
        }
        self.instances += self.variants.get(&variant).unwrap_or(&0);
        let cause = if self.modules.len() > limits::YOSYS_DEPTH {
            format!("module `{name}` lies deeper than the limit of {} levels", limits::YOSYS_DEPTH)
        } else if self.variants.len() > self.limits.variants {
            format!("with `{name}`, modules have more than the limit of {} sets of parameters", self.limits.variants)
        } else if self.instances > limits::INSTANCES {
            format!(
                "with `{name}`, the design has {} instances, over the limit of {}",
                self.instances,
                limits::INSTANCES
            )
        } else {
            return Ok(());
        };
        let help = if self.modules.contains(&name) {
            &format!("`{name}` contains itself; see that its parameters bring that to an end")
        } else {
            "check the parameters that lead here"
        };
        Err(self.refusal(call.at, cause, help))
    }
}
