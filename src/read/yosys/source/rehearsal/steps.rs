//! What a rehearsal keeps of the source. Generate constructs and statements are alike to it.

use super::expression::{Arguments, Call, Expression, Name};
use super::value::Type;

pub enum Step<'a> {
    /// It is a scope.
    Block(Vec<Self>),
    Process(Box<Self>),
    Declare(Declaration<'a>),
    Subroutine(Subroutine<'a>),
    /// A package, and one of its names or `*`.
    Import(&'a str, &'a str),
    Instance(Call<'a>),
    Assign(&'a str, Expression<'a>),
    /// Expressions whose values go to signals.
    Visit(Vec<Expression<'a>>),
    Task(Call<'a>),
    /// An `if` chain or a `case`: the first arm whose condition holds.
    Choice(Vec<(Expression<'a>, Self)>),
    Loop(Box<Loop<'a>>),
    Leave(Flow),
}

/// How a step ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Next,
    Break,
    Continue,
    Return,
    /// What comes next in its process or subroutine is not known.
    Lost,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Parameter,
    /// A `localparam`, or the name of a type.
    Constant,
    Input,
    Output,
    Variable,
}

#[derive(Clone, Copy)]
pub enum Base<'a> {
    /// No keyword gives it.
    Implicit,
    Plain(Type),
    Named(Name<'a>),
    Unknown,
}

/// The bounds of a dimension.
pub type Bounds<'a> = [Expression<'a>; 2];

#[derive(Clone)]
pub struct Declaration<'a> {
    pub at: usize,
    pub name: &'a str,
    pub role: Role,
    pub base: Base<'a>,
    pub signed: Option<bool>,
    pub packed: Vec<Bounds<'a>>,
    pub unpacked: Vec<Bounds<'a>>,
    pub value: Option<Expression<'a>>,
}

impl<'a> Declaration<'a> {
    pub fn new(at: usize, name: &'a str, role: Role, base: Base<'a>) -> Self {
        Self { at, name, role, base, signed: None, packed: Vec::new(), unpacked: Vec::new(), value: None }
    }
}

pub struct Subroutine<'a> {
    /// The variable that has its name.
    pub result: Declaration<'a>,
    /// It starts with the declarations of the arguments.
    pub body: Vec<Step<'a>>,
}

pub struct Loop<'a> {
    pub at: usize,
    pub condition: Expression<'a>,
    pub body: Step<'a>,
    /// The third part of a `for`.
    pub advance: Vec<Step<'a>>,
    /// Whether the body has no say in the number of turns.
    pub is_counted: bool,
    /// Whether it is a [`Fill`](crate::read::yosys::source::initial_writes::Fill), which is not unrolled.
    pub is_fill: bool,
}

impl<'a> Step<'a> {
    /// Adds the variables that it may assign to `names`, and says whether it is sure to do no more and come to its end.
    pub fn writes(&self, names: &mut Vec<&'a str>) -> bool {
        let mut all = |steps: &mut dyn Iterator<Item = &Self>| steps.filter(|it| !it.writes(names)).count() == 0;
        match self {
            Self::Block(steps) => all(&mut steps.iter()),
            Self::Choice(arms) => all(&mut arms.iter().map(|arm| &arm.1)),
            Self::Loop(it) => all(&mut it.advance.iter().chain([&it.body])),
            Self::Assign(name, _) => {
                names.push(name);
                true
            }
            Self::Task(_) | Self::Leave(_) => false,
            _ => true,
        }
    }
}

/// The argument for the parameter or input called `name`, which has `position` others before it.
pub fn argument<'a>(arguments: &'a Arguments<'a>, name: &str, position: usize) -> Option<&'a Expression<'a>> {
    let in_order = arguments.get(position).filter(|it| it.0.is_none());
    in_order.or_else(|| arguments.iter().find(|it| it.0 == Some(name))).map(|it| &it.1)
}
