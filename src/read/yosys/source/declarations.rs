//! Finds what a module declares beyond plain signals: constants, enums, and signals that have elements or members.
//!
//! ```text
//! declaration = part {"," part}
//! part        = [{qualifier} [type] {"[" range "]"}] NAME {"[" range "]"} ["=" value]     no type: that of the part before
//! ```
//!
//! What is not understood is passed over. Sizes and values are left to [Yosys](super::facts).

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::Kind;
use super::syntax::Syntax;

const QUALIFIERS: [&str; 12] = [
    "input",
    "output",
    "inout",
    "wire",
    "var",
    "const",
    "signed",
    "unsigned",
    "parameter",
    "localparam",
    "typedef",
    "packed",
];
/// A type with more levels than this is not looked into.
const DEEPEST: usize = 12;

/// A type, without its sizes.
pub enum Shape<'a> {
    Bit,
    /// An integer or a union.
    Word,
    /// Its number is the index of the token that opens its items.
    Enum(u32),
    /// A packed array.
    Array(Rc<Self>),
    Unpacked(Rc<Self>),
    /// The most significant member comes first.
    Struct(Vec<(&'a str, Rc<Self>)>),
}

impl Shape<'_> {
    /// Whether a select of it takes bits.
    fn is_flat(&self) -> bool {
        match self {
            Self::Array(element) => matches!(**element, Self::Bit),
            other => !matches!(other, Self::Struct(_) | Self::Unpacked(_)),
        }
    }

    fn depth(&self) -> usize {
        match self {
            Self::Array(element) | Self::Unpacked(element) => element.depth() + 1,
            _ => 0,
        }
    }
}

pub enum Declared<'a> {
    /// Its name, with its package if it has one; and the number of the enum that it is an item of.
    Constant(String, Option<u32>),
    /// A signal or a parameter, and its type.
    Typed(&'a str, Rc<Shape<'a>>),
}

/// Each of them, and the index of a token before which it can be named. For what is in no module, that is the end of `top`.
pub fn find<'a>(syntax: &Syntax<'a>, top: &str) -> Vec<(usize, Declared<'a>)> {
    let (local, around, shared, odd, inner_names, found, outside) = Default::default();
    let mut finder =
        Finder { syntax, unit: Unit::File, local, around, shared, odd, inner_names, found, outside, next: 0 };
    let (mut processes, mut at, mut top_end) = (syntax.processes().into_iter().peekable(), 0, None);
    while at < syntax.tokens.len() {
        let starts_item = at == 0 || syntax.starts_item(at) || syntax.before(at).starts_with("end");
        at = match syntax.text(at) {
            _ if processes.peek().is_some_and(|it| it.head <= at) => {
                processes.next().map_or(at, |it| it.range.end.max(at))
            }
            "module" | "macromodule" => {
                top_end = top_end.or((syntax.text(at + 1) == top).then(|| syntax.find(at, &["endmodule"])));
                finder.header(at)
            }
            "package" => finder.enter(Unit::Package(syntax.text(at + 1)), at),
            "endmodule" | "endpackage" => finder.enter(Unit::File, at),
            "begin" => {
                finder.around.push(finder.local.clone());
                at + 1
            }
            "end" => {
                finder.local = finder.around.pop().unwrap_or(finder.local);
                at + 1
            }
            word @ ("interface" | "class" | "property" | "sequence" | "clocking") if starts_item => {
                syntax.find(at, &[&format!("end{word}")]) + 1
            }
            _ if starts_item && finder.starts_declaration(at) => {
                finder.next = syntax.find(at, &[";"]) + 1;
                finder.declare(at..finder.next - 1);
                finder.next
            }
            _ => syntax.after(at),
        };
    }
    for (name, item_of) in finder.outside {
        // The top module may have a name of its own, or import one, that hides an item of the file.
        let item_of = item_of.filter(|_| !finder.inner_names.contains(&*name));
        finder.found.extend(top_end.map(|end| (end, Declared::Constant(name, item_of))));
    }
    finder.found
}

#[derive(Clone, Copy)]
enum Unit<'a> {
    File,
    Module,
    Package(&'a str),
}

/// `None` if it is not understood.
type Type<'a> = Option<Rc<Shape<'a>>>;

struct Finder<'a, 's> {
    syntax: &'s Syntax<'a>,
    unit: Unit<'a>,
    /// The types that the unit has named.
    local: FxHashMap<&'a str, Type<'a>>,
    /// What they were before each generate block that is open.
    around: Vec<FxHashMap<&'a str, Type<'a>>>,
    /// Those that are in no module, each with its package.
    shared: FxHashMap<&'a str, Vec<(&'a str, Type<'a>)>>,
    /// Parameters that may be real, or text, or have unknown bits.
    odd: FxHashSet<&'a str>,
    /// All names that modules and packages declare.
    inner_names: FxHashSet<&'a str>,
    found: Vec<(usize, Declared<'a>)>,
    /// The constants that are in no module.
    outside: Vec<(String, Option<u32>)>,
    /// The index after the declaration in hand.
    next: usize,
}

/// One name of a declaration.
struct Part<'a> {
    name: usize,
    /// The tokens of its qualifiers and type.
    head: Range<usize>,
    shape: Type<'a>,
    is_unpacked: bool,
    value: Range<usize>,
}

impl<'a> Finder<'a, '_> {
    fn enter(&mut self, unit: Unit<'a>, keyword: usize) -> usize {
        (self.unit, self.local, self.around) = (unit, FxHashMap::default(), Vec::new());
        keyword + 1
    }

    /// Takes the parameters and ports of the module at `keyword`, and returns the index after them.
    fn header(&mut self, keyword: usize) -> usize {
        let (syntax, mut at) = (self.syntax, self.enter(Unit::Module, keyword) + 1);
        while syntax.text(at) == "import" {
            at = syntax.find(at, &[";"]) + 1;
        }
        self.next = syntax.find(at, &[";"]) + 1;
        let lists: Vec<usize> = syntax.level(at).take_while(|&it| it < self.next).collect();
        lists.into_iter().filter(|&it| syntax.text(it) == "(").for_each(|open| self.declare(syntax.inside(open)));
        self.next
    }

    fn starts_declaration(&self, at: usize) -> bool {
        let word = self.syntax.text(if self.syntax.text(at + 1) == "::" { at + 2 } else { at });
        QUALIFIERS.contains(&word)
            || matches!(word, "reg" | "logic" | "bit" | "int" | "integer" | "byte" | "enum" | "enum int" | "struct")
            || self.local.contains_key(word)
            || self.shared.contains_key(word)
    }

    fn declare(&mut self, list: Range<usize>) {
        let (syntax, mut is_parameter) = (self.syntax, self.syntax.before(list.start.wrapping_sub(1)) == "#");
        for Part { name, head, shape, value, .. } in self.parts(list, 0) {
            let (name, has) = (syntax.text(name), |word| head.clone().any(|at| syntax.text(at) == word));
            is_parameter |= has("parameter") || has("localparam");
            if has("typedef") || has("type") {
                self.name_type(name, shape.filter(|_| has("typedef")));
            } else if !is_parameter {
                self.add_type(name, shape);
            } else if shape.as_ref().is_some_and(|shape| shape.is_flat()) && self.is_number(&head, value) {
                self.add_constant(name, None);
                self.add_type(name, shape);
            } else {
                self.odd.insert(name);
            }
        }
    }

    /// Whether a parameter's `value` is made of zeros and ones.
    fn is_number(&self, head: &Range<usize>, mut value: Range<usize>) -> bool {
        let syntax = self.syntax;
        let is_typed = head.clone().any(|at| !QUALIFIERS.contains(&syntax.text(at)));
        value.all(|at| match (syntax.tokens[at].kind, syntax.text(at)) {
            (Kind::Number, digits) if digits.contains(['x', 'X', 'z', 'Z', '?']) => false,
            (Kind::Number, digits) => is_typed || digits.starts_with('\'') || !digits.contains(['.', 'e', 'E']),
            (Kind::System, name) => is_typed || matches!(name, "$clog2" | "$bits"),
            (kind, name) => is_typed || kind != Kind::String && !self.odd.contains(name),
        })
    }

    fn name_type(&mut self, name: &'a str, shape: Type<'a>) {
        self.local.insert(name, shape.clone());
        match self.unit {
            Unit::Module => {}
            Unit::File => self.shared.entry(name).or_default().push(("", shape)),
            Unit::Package(package) => self.shared.entry(name).or_default().push((package, shape)),
        }
    }

    fn add_type(&mut self, name: &'a str, shape: Type<'a>) {
        let says_more = |shape: &Rc<Shape>| !shape.is_flat() || matches!(**shape, Shape::Enum(_));
        let shape = shape.filter(says_more).filter(|_| matches!(self.unit, Unit::Module));
        self.found.extend(shape.map(|shape| (self.next, Declared::Typed(name, shape))));
    }

    fn add_constant(&mut self, name: &str, item_of: Option<u32>) {
        match self.unit {
            _ if name.starts_with('\\') => {}
            Unit::Module => self.found.push((self.next, Declared::Constant(name.to_owned(), item_of))),
            Unit::File => self.outside.push((name.to_owned(), item_of)),
            Unit::Package(package) => self.outside.push((format!("{package}::{name}"), item_of)),
        }
    }

    fn parts(&mut self, list: Range<usize>, depth: usize) -> Vec<Part<'a>> {
        let (syntax, mut start, mut parts) = (self.syntax, list.start, Vec::new());
        let (mut head, mut base) = (start..start, Some(Rc::new(Shape::Bit)));
        while start < list.end {
            let [equals, end] = [&["=", ",", ";"][..], &[",", ";"]].map(|it| syntax.find(start, it).min(list.end));
            let level: Vec<usize> = syntax.level(start).take_while(|&at| at < equals).collect();
            let dimensions = level.iter().rev().take_while(|&&at| syntax.text(at) == "[").count();
            match level[..level.len() - dimensions] {
                [ref words @ .., name] if syntax.is(name, Kind::Word) => {
                    if !words.is_empty() {
                        (head, base) = (start..name, self.type_of(words, depth));
                    }
                    self.inner_names.extend((!matches!(self.unit, Unit::File)).then(|| syntax.text(name)));
                    let shape = arrays_of(base.clone(), dimensions, Shape::Unpacked);
                    let shape = shape.filter(|_| !syntax.text(name).starts_with('\\'));
                    parts.push(Part {
                        name,
                        head: head.clone(),
                        shape,
                        is_unpacked: dimensions > 0,
                        value: equals..end,
                    });
                }
                _ => base = None,
            }
            start = end + 1;
        }
        parts
    }

    /// The type that `words`, the outermost tokens before a name, spell.
    fn type_of(&mut self, words: &[usize], depth: usize) -> Type<'a> {
        let syntax = self.syntax;
        let texts: Vec<&str> = words.iter().map(|&at| syntax.text(at)).filter(|it| !QUALIFIERS.contains(it)).collect();
        let dimensions = texts.iter().rev().take_while(|&&text| text == "[").count();
        let braces = words.iter().copied().find(|&at| syntax.text(at) == "{" && depth < DEEPEST);
        let base = match texts[..texts.len() - dimensions] {
            [] | ["logic" | "reg" | "bit"] => Rc::new(Shape::Bit),
            ["int" | "integer" | "byte" | "shortint" | "longint"] => Rc::new(Shape::Word),
            ["union", "{"] => Rc::new(Shape::Word),
            ["enum" | "enum int", ..] => {
                let number = braces? as u32;
                for item in self.parts(syntax.inside(braces?), DEEPEST) {
                    if !item.is_unpacked && self.is_number(&item.head, item.value) {
                        self.add_constant(syntax.text(item.name), Some(number));
                    }
                }
                Rc::new(Shape::Enum(number))
            }
            ["struct", "{"] => {
                let members = self.parts(syntax.inside(braces?), depth + 1).into_iter();
                let member = |part: Part<'a>| (syntax.text(part.name), part.shape.unwrap_or(Rc::new(Shape::Word)));
                Rc::new(Shape::Struct(members.map(member).collect()))
            }
            [package, "::", name] => self.shared.get(name)?.iter().find(|(own, _)| *own == package)?.1.clone()?,
            [name] => match (self.local.get(name), self.shared.get(name).map(Vec::as_slice)) {
                (Some(shape), _) | (None, Some([(_, shape)])) => shape.clone()?,
                _ => return None,
            },
            _ => return None,
        };
        arrays_of(Some(base), dimensions, Shape::Array)
    }
}

fn arrays_of<'a>(element: Type<'a>, dimensions: usize, array: fn(Rc<Shape<'a>>) -> Shape<'a>) -> Type<'a> {
    let element = element.filter(|it| it.depth() + dimensions <= DEEPEST)?;
    Some((0..dimensions).fold(element, |element, _| Rc::new(array(element))))
}
