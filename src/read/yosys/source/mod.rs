//! Prepares the text that Yosys reads: one file, preprocessed, and rewritten wherever a synthesiser
//! would read the original differently from a simulator.
//!
//! Comments and attributes go, and with them `translate_off`, `parallel_case`, `full_case` and `init`.
//!
//! | Modules | Job |
//! | --- | --- |
//! | [`rehearsal`], [`excess`] | Refuse what Yosys would never finish |
//! | [`misread`] | Finds what no rewriting can save from the classic reader |
//! | [`respell`], [`reshape`] | Change single words; restate whole constructs |
//! | [`loops`], [`ports`] | Bound loops and widen connections, once Yosys has objected to them |
//! | [`statements`], [`resets`], [`properties`] | Rewrite processes, the priority of resets, and concurrent assertions |
//! | [`arrays`], [`targets`], [`counters`], [`labels`] | Keep the widths and ranges of indices, loop variables and `case` labels |
//! | [`memory_files`], [`initial_writes`] | Give arrays their first values |
//! | [`slow`], [`reset_memories`] | Avoid what would take Yosys hours |
//! | [`refusals`] | Lets unused code hold what cannot be simulated |
//! | [`markers`], [`calls`], [`facts`] | Add what tells when each statement runs, and what each declaration is |

mod arrays;
mod calls;
mod counters;
mod declarations;
mod edits;
mod excess;
mod facts;
mod initial_writes;
mod labels;
mod lexer;
mod loops;
mod macros;
mod markers;
mod memory_files;
mod misread;
mod modules;
mod ports;
mod preprocess;
mod properties;
mod refusals;
mod rehearsal;
mod reset_markers;
mod reset_memories;
mod resets;
mod reshape;
mod respell;
mod sensitivity;
mod slow;
mod statements;
mod syntax;
mod targets;
mod tree;
mod variables;

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use self::calls::Caller;
pub use self::calls::TWIN;
use self::edits::Edits;
pub use self::edits::Staged;
pub use self::lexer::Place;
use self::lexer::{Kind, Token};
pub use self::memory_files::MemoryFiles;
pub use self::modules::{Design, gather};
use self::preprocess::Text;
use self::statements::Context;
use self::syntax::Syntax;
use crate::error::Result;
use crate::files;

/// Which of Yosys's readers the text is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    Classic,
    Slang,
}

/// Which statements get markers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub enum Marking {
    Nothing,
    Processes,
    /// Those of functions and tasks too.
    Subroutines,
    /// Declarations get their [`facts`] too.
    All,
}

/// A wire that we use and never declare, so that Yosys cannot know its value.
pub const OPAQUE_WIRE: &str = "emulane_opaque";
/// Starts the name of a task that does not exist, so that Yosys says when it reaches the call.
const STOP_TASK: &str = "emulane_stop_";

/// How many refusals are put off. The text is rewritten anew for each.
const MOST_REFUSALS: usize = 100;

/// SystemVerilog's keywords that Yosys or we act on, and that are names in Verilog-2005.
const NEWER_KEYWORDS: &str = "always_comb always_ff always_latch assert assume bind bit break byte checker const \
    continue cover do endchecker endinterface endpackage enum eventually export extern final foreach import inside \
    int interface logic longint modport package packed priority property rand ref restrict return s_eventually \
    shortint static string struct type typedef union unique unique0 var void";

impl Design {
    /// Where `word` first appears.
    pub fn find(&self, word: &str) -> Option<Place> {
        self.text.tokens.iter().find(|token| &*token.text == word).map(|token| token.place)
    }

    /// Whether `name` is ever where Verilog declares a net by itself: connected to a port, or assigned.
    pub fn may_be_implicit_net(&self, name: &str) -> bool {
        self.text.tokens.windows(3).any(|window| {
            matches!(&*window[0].text, "(" | "," | "{" | "assign")
                && window[1].name() == name
                && matches!(&*window[2].text, ")" | "," | "}" | "=")
        })
    }

    /// The start of the line at `place`.
    pub fn quote(&self, place: Place) -> String {
        let mut line = String::new();
        self.text.tokens.iter().filter(|token| token.place == place).for_each(|token| syntax::write(&mut line, token));
        format!("{:.100}", line.trim())
    }

    /// The design with SystemVerilog's keywords as plain names in its `.v` files, if they have any.
    pub fn as_verilog_2005(&self) -> Option<Self> {
        let is_old = |file: &String| !files::format_extension(Path::new(file)).starts_with("sv");
        let old: Vec<bool> = self.text.files.iter().map(is_old).collect();
        let keywords: rustc_hash::FxHashSet<&str> = NEWER_KEYWORDS.split_whitespace().collect();
        let is_name = |token: &Token| old[token.place.file as usize] && keywords.contains(&*token.text);
        let mut text = self.text.tokens.iter().any(is_name).then(|| self.text.clone())?;
        for token in text.tokens.iter_mut().filter(|token| is_name(token)) {
            token.text = format!("\\{}", token.text).into();
        }
        Some(self.with_text(text))
    }

    fn with_text(&self, text: Text) -> Self {
        let (top, top_identifier, recursive) = (self.top.clone(), self.top_identifier.clone(), self.recursive.clone());
        Self { text, top, top_identifier, recursive, ..*self }
    }

    /// The text for `reader`, and notes on what was left out.
    pub fn stage(
        &self,
        reader: Reader,
        marking: Marking,
        memory_files: &mut MemoryFiles,
    ) -> Result<(Staged, Vec<String>)> {
        let (mut text, mut refusals) = (Cow::Borrowed(&self.text), Vec::new());
        loop {
            match self.rewrite(&text, reader, marking, memory_files) {
                Ok((mut staged, notes)) => {
                    staged.refusals = refusals;
                    return Ok((staged, notes));
                }
                Err(error) => {
                    let rest = refusals::put_off(&text, &error, refusals.len());
                    let Some(rest) = rest.filter(|_| refusals.len() < MOST_REFUSALS) else { return Err(error) };
                    text = Cow::Owned(rest);
                    refusals.push(error);
                }
            }
        }
    }

    fn rewrite(
        &self,
        text: &Text,
        reader: Reader,
        marking: Marking,
        memory_files: &mut MemoryFiles,
    ) -> Result<(Staged, Vec<String>)> {
        let tokens = reshape::reshape(respell::respell(text, reader)?, reader)?;
        let (syntax, edits) = (Syntax::new(&tokens), Edits::new(tokens.len()));
        let twinned =
            if marking >= Marking::Subroutines { calls::twinned(&syntax, reader) } else { Default::default() };
        let (arrays, else_branches, notes, outline, uses_live_wire) = Default::default();
        let is_marking = marking != Marking::Nothing;
        let mut rewriter = Rewriter {
            text,
            syntax,
            edits,
            reader,
            memory_files,
            arrays,
            else_branches,
            notes,
            is_marking,
            outline,
            twinned,
            uses_live_wire,
        };
        rewriter.check_counters()?;
        rewriter.keep_memories();
        if reader == Reader::Classic {
            rewriter.keep_counter_types();
        }
        let mut index = 0;
        while index < tokens.len() {
            index = rewriter.item(index)?.max(index + 1);
        }
        let facts = if marking == Marking::All { rewriter.add_facts(&self.top_identifier) } else { Vec::new() };
        let mut staged = rewriter.edits.apply(&tokens, rewriter.outline.blocks);
        staged.facts = facts;
        Ok((staged, rewriter.notes.into_values().collect()))
    }
}

/// The statement that an `initial` block reached, if Yosys's `message` is about that.
pub fn reached_stop(message: &str) -> Option<(&str, Place)> {
    let mut fields = message.split_once(STOP_TASK)?.1.split(['_', '`']);
    let place = Place { file: fields.next()?.parse().ok()?, line: fields.next()?.parse().ok()? };
    Some((fields.next()?, place))
}

struct Rewriter<'a> {
    text: &'a Text,
    syntax: Syntax<'a>,
    edits: Edits,
    reader: Reader,
    memory_files: &'a mut MemoryFiles,
    arrays: arrays::Arrays<'a>,
    /// Where the `else` branch of each `if` met so far starts.
    else_branches: rustc_hash::FxHashMap<usize, usize>,
    /// The first of each kind.
    notes: indexmap::IndexMap<&'static str, String>,
    is_marking: bool,
    outline: markers::Outline,
    twinned: calls::Twinned<'a>,
    uses_live_wire: bool,
}

impl Rewriter<'_> {
    fn place(&self, index: usize) -> Place {
        self.syntax.tokens.get(index).or(self.syntax.tokens.last()).map(|token| token.place).unwrap_or_default()
    }

    fn note(&mut self, index: usize, note: &'static str) {
        let place = self.place(index);
        self.notes.entry(note).or_insert_with(|| format!("{}: {note}", self.text.position(place)));
    }

    /// Rewrites what starts at `index`, outside any process, and returns the index to go on from.
    fn item(&mut self, index: usize) -> Result<usize> {
        Ok(match self.syntax.text(index) {
            "module" | "macromodule" | "interface" | "package" => {
                self.arrays = arrays::Arrays::declared(&self.syntax, index);
                self.spell_out_ports(index);
                index + 1
            }
            "import" | "export" | "extern" => self.syntax.find(index, &[";"]),
            "initial" => self.statement(index + 1, Context::Initial, 0)?,
            "always" | "always_ff" => {
                let end = self.statement(index + 1, Context::Process, 0)?;
                self.mark_process(index);
                self.order_resets(index..end)?;
                self.check_sensitivity(index..end);
                end
            }
            // A simulator holds a value that `always_comb` leaves unassigned; Yosys refuses or drops it.
            "always_comb" | "always_latch" => {
                self.edits.replace(index..index + 1, "always @*");
                let end = self.statement(index + 1, Context::Process, 0)?;
                self.mark_process(index);
                end
            }
            "final" => {
                let end = self.statement(index + 1, Context::Process, 0)?;
                self.edits.delete(index..end);
                self.note(index, "`final` blocks are not run");
                end
            }
            "function" | "task" => {
                let end = self.statements(self.syntax.find(index, &[";"]) + 1, Context::Process, 0)?;
                self.add_twin(index);
                end
            }
            "endmodule" | "endinterface" => {
                self.declare_for_calls(index);
                index + 1
            }
            "." if self.syntax.text(index + 2) == "(" && matches!(self.syntax.before(index), "(" | ",") => {
                self.redirect_calls(self.syntax.inside(index + 2), Caller::Connection, markers::ALWAYS);
                index + 1
            }
            "assert" | "assume" | "cover" => {
                let is_labelled = self.syntax.before(index) == ":" && self.syntax.is(index.wrapping_sub(2), Kind::Word);
                let label = is_labelled.then(|| self.syntax.tokens[index - 2].name());
                if is_labelled {
                    self.edits.delete(index - 2..index);
                }
                self.assertion(index, label, Context::Module, 0)?
            }
            "reg" | "logic" | "bit" | "integer" | "int" if self.syntax.starts_item(index) => {
                let declaration = index..self.syntax.find(index, &[";"]);
                if !self.drop_unread_value(declaration.clone()) {
                    self.check_first_values(declaration)?;
                }
                index + 1
            }
            "notif0" if self.reader == Reader::Classic => {
                self.invert_buffers(index);
                index + 1
            }
            "assign" | "wire" => {
                self.skip_delay(index + 1);
                let end = self.syntax.find(index, &[";"]);
                for value in self.assigned_values(index..end) {
                    self.keep_floating(value.clone());
                    self.redirect_calls(value.clone(), Caller::Assignment, markers::ALWAYS);
                    self.expression(value);
                }
                index + 1
            }
            _ => index + 1,
        })
    }

    /// The classic reader refuses the second port of `output reg a = 0, b = 1`, unless it is declared in full.
    fn spell_out_ports(&mut self, module: usize) {
        let mut open = self.syntax.find(module, &["("]);
        if self.syntax.before(open) == "#" {
            open = self.syntax.after(open);
        }
        let has_values = self.syntax.text(self.syntax.find(open + 1, &["="])) == "=";
        let mut declaration = String::new();
        for port in self.syntax.arguments(open) {
            let equals = self.syntax.find(port.start, &["=", ","]);
            if matches!(self.syntax.text(port.start), "input" | "output" | "inout") {
                let name = self.syntax.level(port.start).take_while(|&i| i < equals).last().unwrap_or(port.start);
                declaration = self.syntax.copy(port.start..name);
            } else if self.syntax.is(port.start, Kind::Word) && equals == port.start + 1 && has_values {
                self.edits.wrap(port, &declaration, "");
            }
        }
    }

    /// The classic reader turns a `notif0` on when its control is 1, so it becomes a `bufif0`.
    fn invert_buffers(&mut self, keyword: usize) {
        self.edits.replace(keyword..keyword + 1, "bufif0");
        let gates = self.syntax.level(keyword).take_while(|&index| self.syntax.text(index) != ";");
        for open in gates.filter(|&index| self.syntax.text(index) == "(" && self.syntax.before(index) != "#") {
            if let [_, data, _] = &self.syntax.arguments(open)[..] {
                self.edits.wrap(data.clone(), "~(", ")");
            }
        }
    }

    /// The right-hand side of each assignment in `range`.
    fn assigned_values(&self, range: Range<usize>) -> Vec<Range<usize>> {
        let mut values: Vec<Range<usize>> = Vec::new();
        for index in self.syntax.level(range.start).take_while(|&index| index < range.end) {
            if matches!(self.syntax.text(index), "=" | "<=") && values.last().is_none_or(|last| last.end < index) {
                values.push(index + 1..self.syntax.find(index, &[",", ";"]));
            }
        }
        values
    }

    /// Rewrites an expression that is only read.
    fn expression(&mut self, range: Range<usize>) {
        let is_comparison = |index| matches!(self.syntax.text(index), "===" | "!==");
        let with_z = |&index: &usize| (index + 1..index + 3).any(|operand| self.is_z(operand));
        if let Some(index) = range.clone().filter(|&index| is_comparison(index)).find(with_z) {
            self.note(index, "nothing is ever `=== z`: a floating net is 0");
        }
        self.guard_reads(range);
    }

    fn is_z(&self, index: usize) -> bool {
        self.syntax.is(index, Kind::Number) && self.syntax.text(index).contains(['z', 'Z'])
    }

    /// Yosys makes a net that is assigned a constant `z` into that constant, and drops the net's
    /// other drivers. Behind a multiplexer that it cannot remove, the `z` is one driver of several.
    fn keep_floating(&mut self, value: Range<usize>) {
        if self.reader == Reader::Classic && value.clone().any(|index| self.is_z(index)) {
            let copy = self.syntax.copy(value.clone());
            self.edits.wrap(value, &format!("{OPAQUE_WIRE} ? ({copy}) : ("), ")");
        }
    }
}
