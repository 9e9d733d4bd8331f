//! Finds SystemVerilog that Yosys's classic reader accepts and then gets wrong, so that it is left
//! to `read_slang` or refused. The tests hold an example of each kind.

use rustc_hash::FxHashSet;

use super::lexer::{Kind, Place};
use super::reshape::reshape;
use super::syntax::Syntax;
use super::variables::Unit;
use super::{Design, Reader};

impl Design {
    /// The first construct that the classic reader must not be given, and what to call it.
    pub fn misread_by_classic(&self) -> Option<(Place, &'static str)> {
        let syntax = Syntax::new(&self.text.tokens);
        let headers = (0..syntax.tokens.len()).filter(|&index| matches!(syntax.text(index), "function" | "task"));
        let callable = headers.map(|index| syntax.before(syntax.find(index, &["(", ";"]))).collect();
        let (types, structs) = Default::default();
        let mut search = Search { syntax: &syntax, callable, types, structs };
        let found = (0..syntax.tokens.len()).find_map(|index| search.at(index));
        if let Some((index, what)) = found.or_else(|| kept_values(&syntax)) {
            return Some((syntax.tokens[index].place, what));
        }
        // Most mixtures can be restated.
        mixed_assignments(&syntax)?;
        let restated = reshape(self.text.tokens.clone(), Reader::Classic);
        let place = mixed_assignments(&Syntax::new(restated.as_ref().unwrap_or(&self.text.tokens)))?;
        Some((place, "this mixture of `=` and `<=` to one variable"))
    }
}

/// The index of a construct's token, and its name.
type Found = Option<(usize, &'static str)>;

/// The first variable whose `=` and `<=` the classic reader would get wrong.
fn mixed_assignments(syntax: &Syntax) -> Option<Place> {
    let processes = syntax.processes();
    let mut blocks = processes.iter().filter(|process| syntax.text(process.head).starts_with("always"));
    let write = blocks.find_map(|block| syntax.uses_in(block).values().find_map(|it| syntax.misread_write(block, it)));
    Some(syntax.tokens[write?].place)
}

fn kept_values(syntax: &Syntax) -> Found {
    let in_unit = |unit: &Unit| unit.subroutines(syntax).find_map(|subroutine| syntax.kept_value(unit, subroutine));
    syntax.units().iter().find_map(in_unit).map(|read| (read, "a variable that keeps its value between calls"))
}

struct Search<'a> {
    syntax: &'a Syntax<'a>,
    /// The names of functions and tasks.
    callable: FxHashSet<&'a str>,
    /// The names given by `typedef` so far, and those of them that are structs or unions.
    types: FxHashSet<&'a str>,
    structs: FxHashSet<&'a str>,
}

impl Search<'_> {
    fn at(&mut self, index: usize) -> Found {
        let syntax = self.syntax;
        let holds = |open: usize, word: &str| syntax.inside(open).any(|inner| syntax.text(inner) == word);
        let what = match (syntax.text(index), syntax.text(index + 1)) {
            ("bind", _) if syntax.is(index + 1, Kind::Word) => "`bind`",
            ("interface", name) if syntax.is(index + 1, Kind::Word) && self.is_used(name) => "an interface",
            ("typedef", _) => return self.typedef(index),
            ("struct" | "union", "packed") => return self.members(syntax.find(index, &["{"])),
            ("function" | "task", _) => {
                let is_inside = |&at: &usize| !matches!(syntax.text(at), "" | "endfunction" | "endtask" | "endmodule");
                let found = (index..).take_while(is_inside).find(|&at| syntax.text(at) == "inout");
                return found.map(|at| (at, "an `inout` argument"));
            }
            ("#", "(") if holds(index + 1, "'1") && !holds(index + 1, "=") => "`'1` as the value of a parameter",
            ("$bits" | "$size" | "$left" | "$right" | "$low" | "$high", "(") if holds(index + 1, ".") => {
                "the size of a member of a struct"
            }
            ("parameter" | "localparam", "signed")
                if syntax.text(index + 3) == "=" && syntax.text(index + 5).starts_with('\'') =>
            {
                "a signed parameter with no range"
            }
            (name, "(") if self.callable.contains(name) && holds(index + 1, "'1") => "`'1` as an argument",
            (name, "[") if self.types.contains(name) && syntax.text(syntax.after(index + 1)) != ";" => {
                "a packed array of a type of your own"
            }
            (name, _) if self.structs.contains(name) && self.declares_array(index + 1) => "an array of structs",
            _ => return None,
        };
        Some((index, what))
    }

    fn is_used(&self, interface: &str) -> bool {
        let syntax = self.syntax;
        let is_use = |index| !matches!(syntax.text(index), "interface" | ":") && syntax.text(index + 1) == interface;
        (0..syntax.tokens.len()).any(is_use)
    }

    /// Whether the list of names at `start` has an array in it.
    fn declares_array(&self, start: usize) -> bool {
        let syntax = self.syntax;
        let mut list = syntax.level(start).take_while(|&i| !matches!(syntax.text(i), ";" | "=" | "input" | "output"));
        syntax.is(start, Kind::Word) && list.any(|index| syntax.text(index) == "[")
    }

    fn typedef(&mut self, start: usize) -> Found {
        let syntax = self.syntax;
        let words = syntax.level(start).take_while(|&index| syntax.text(index) != ";");
        let name = words.filter(|&index| syntax.is(index, Kind::Word)).last()?;
        let base = syntax.text(start + 1);
        self.types.insert(syntax.text(name));
        if matches!(base, "struct" | "union") || self.structs.contains(base) {
            self.structs.insert(syntax.text(name));
        }
        let is_nested = self.types.contains(syntax.before(name)) && syntax.text(name + 1) == "[";
        is_nested.then_some((start, "an array type of a type of your own"))
    }

    /// Looks through the members of the struct whose `{` is at `open`.
    fn members(&self, open: usize) -> Found {
        let syntax = self.syntax;
        let is_odd = |&index: &usize| {
            let close = syntax.after(index) - 1;
            syntax.text(index) == "[" && (syntax.before(close) != "0" || syntax.before(close - 1) != ":")
        };
        let range = syntax.level(open + 1).find(is_odd).map(|index| (index, "a member whose range is not `[N:0]`"));
        range.or(self.declares_array(syntax.after(open)).then_some((open, "an array of structs")))
    }
}
