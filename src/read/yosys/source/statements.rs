//! Walks the statements of a process, and rewrites those that Yosys refuses, drops or misreads.
//!
//! ```text
//! unique, priority                  removed: they never change what a simulator does
//! $display and its kin              removed, with a note
//! #delay                            removed, with a note; refused in an initial block, unless it is #0
//! $error, $fatal, $finish, $stop    assert (0); in an initial block, an error if it is reached
//! assert (c) pass; else fail;       assert (c); if (c) pass;
//! ```

use std::ops::Range;

use super::lexer::{Kind, Place};
use super::syntax::Syntax;
use super::tree::ends_block;
use super::{Reader, Rewriter, STOP_TASK};
use crate::error::Result;
use crate::limits;

/// Where a statement is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    /// In no process: a concurrent or deferred assertion.
    Module,
    Initial,
    /// An `always` block, a task or a function.
    Process,
}

/// How the names of the system tasks that only write to the terminal or to files begin.
const PRINTING: &str = "$display $write $strobe $monitor $fdisplay $fwrite $fstrobe $fmonitor $fflush $fclose \
    $info $warning $dump $timeformat $printtimescale";

impl Syntax<'_> {
    /// Whether the token at `at` is a system task that only writes to the terminal or to files.
    pub fn prints(&self, at: usize) -> bool {
        self.is(at, Kind::System) && PRINTING.split_whitespace().any(|start| self.text(at).starts_with(start))
    }
}

impl Rewriter<'_> {
    /// Rewrites statements up to the end of their block, and returns the index of that end.
    pub(super) fn statements(&mut self, mut at: usize, context: Context, depth: usize) -> Result<usize> {
        while !ends_block(self.syntax.text(at)) {
            at = self.statement(at, context, depth)?.max(at + 1);
        }
        Ok(at)
    }

    /// Rewrites the statement that starts at `at`, and returns the index after it.
    pub(super) fn statement(&mut self, mut at: usize, context: Context, depth: usize) -> Result<usize> {
        if depth > limits::SOURCE_NESTING {
            let cause = format!("statements are nested deeper than the limit of {}", limits::SOURCE_NESTING);
            return Err(self.text.error(self.place(at), cause));
        }
        // Whatever ends in another statement goes round again, so a chain of `else if` is not deep.
        loop {
            at = match (self.syntax.text(at), self.syntax.text(at + 1)) {
                ("unique" | "unique0" | "priority", "if" | "case" | "casez" | "casex") => {
                    self.edits.delete(at..at + 1);
                    at + 1
                }
                ("begin" | "fork", _) => {
                    let end = self.statements(self.syntax.after_name(at), context, depth + 1)?;
                    return Ok(self.syntax.after_name(end));
                }
                ("if", "(") => {
                    self.expression(self.syntax.inside(at + 1));
                    let end = self.statement(self.syntax.after(at + 1), context, depth + 1)?;
                    if self.syntax.text(end) != "else" {
                        return Ok(end);
                    }
                    self.else_branches.insert(at, end + 1);
                    end + 1
                }
                ("case" | "casez" | "casex", "(") => return self.case(at, context, depth + 1),
                ("for", "(") if context == Context::Initial => {
                    self.shorten_fill(at);
                    self.syntax.after(at + 1)
                }
                ("@", _) if !matches!(self.syntax.before(at), "always" | "always_ff") => {
                    let error =
                        self.text.error(self.place(at), "a process that waits for an event cannot be simulated");
                    return Err(error.help("only the head of an `always` block can have an `@`"));
                }
                ("for" | "foreach" | "while" | "repeat", "(") | ("@", _) => self.syntax.after(at + 1),
                ("forever", _) => at + 1,
                ("do", _) => self.statement(at + 1, context, depth + 1)?,
                ("#", _) => self.delay(at, context)?,
                ("assert" | "assume" | "cover", _) => return self.assertion(at, None, context, depth + 1),
                (word, _) if ends_block(word) => return Ok(at),
                (_, ":") if matches!(self.syntax.text(at + 2), "assert" | "assume" | "cover") => {
                    self.edits.delete(at..at + 2);
                    return self.assertion(at + 2, Some(self.syntax.tokens[at].name()), context, depth + 1);
                }
                (_, ":") => at + 2,
                _ => return self.simple(at, context),
            };
        }
    }

    fn case(&mut self, start: usize, context: Context, depth: usize) -> Result<usize> {
        self.expression(self.syntax.inside(start + 1));
        let (mut at, mut labels) = (self.syntax.after(start + 1), Vec::new());
        while !ends_block(self.syntax.text(at)) {
            let body = self.syntax.after_labels(at);
            while at < body {
                let end = self.syntax.find(at, &[",", ":"]);
                labels.extend((end < body).then_some(at..end));
                at = end + 1;
            }
            at = self.statement(body, context, depth)?;
        }
        self.hide_wildcards(start, &labels);
        self.widen_labels(start, &labels);
        Ok(at + 1)
    }

    /// Removes the delay at `at`, if there is one, and returns the index after it.
    pub(super) fn skip_delay(&mut self, at: usize) -> usize {
        if self.syntax.text(at) != "#" {
            return at;
        }
        let end = self.syntax.after(at + 1);
        self.edits.delete(at..end);
        self.note(at, "delays are ignored");
        end
    }

    fn delay(&mut self, at: usize, context: Context) -> Result<usize> {
        // A delay that follows no event control is what makes its process take time.
        let is_clock_source = matches!(self.syntax.before(at), "always" | "forever")
            || (self.syntax.before(at) == "begin" && self.syntax.before(at - 1) == "always");
        let waits = context == Context::Initial && self.syntax.text(at + 1) != "0";
        if self.syntax.text(at) == "#" && (waits || is_clock_source) {
            let error = self.text.error(self.place(at), "a process that waits for a delay cannot be simulated");
            return Err(error.help("leave the testbench out, or name the design under it with --top"));
        }
        Ok(self.skip_delay(at))
    }

    /// An assignment, a call or a declaration.
    fn simple(&mut self, at: usize, context: Context) -> Result<usize> {
        let semicolon = self.syntax.find(at, &[";"]);
        if self.syntax.text(semicolon) != ";" {
            return Ok(semicolon);
        }
        let whole = at..semicolon + 1;
        match self.syntax.text(at) {
            task @ ("$error" | "$fatal" | "$finish" | "$stop") if self.stops_at_elaboration(context) => {
                self.edits.replace(whole, &self.stop_call(task, at));
            }
            task @ ("$error" | "$fatal" | "$finish" | "$stop") => {
                self.edits.replace(whole.clone(), "assert (1'b0);");
                self.edits.mark_assertion(whole, Some(task));
            }
            "disable" => {
                let error = self.text.error(self.place(at), "`disable` can only leave a block or task that it is in");
                return Err(error.help("let the other process test a flag"));
            }
            "$readmemh" | "$readmemb" => self.read_memory(whole)?,
            _ if self.syntax.prints(at) => {
                self.edits.replace(whole, "begin end");
                self.note(at, "`$display` and the like print nothing");
            }
            _ => {
                let values = self.assigned_values(at..semicolon);
                if context == Context::Initial {
                    self.check_first_values(at..semicolon)?;
                }
                match context {
                    _ if values.is_empty() => {}
                    _ if self.syntax.text(at) == "{" => self.split_target(whole, values[0].clone()),
                    Context::Initial => self.initial_write(whole),
                    _ => self.guard_write(whole),
                }
                for value in values {
                    let start = self.delay(value.start, context)?;
                    self.keep_signs(at..value.start - 1, start..value.end);
                    self.expression(start..value.end);
                }
            }
        }
        Ok(semicolon + 1)
    }

    /// The classic reader drops the branches of an `initial` block that constants rule out, but
    /// makes no usable check of the rest.
    fn stops_at_elaboration(&self, context: Context) -> bool {
        context == Context::Initial && self.reader == Reader::Classic
    }

    fn stop_call(&self, statement: &str, at: usize) -> String {
        let Place { file, line } = self.place(at);
        format!("{STOP_TASK}{file}_{line}_{statement};")
    }

    pub(super) fn assertion(
        &mut self,
        at: usize,
        label: Option<&str>,
        context: Context,
        depth: usize,
    ) -> Result<usize> {
        let open = self.syntax.find(at, &["(", ";"]);
        if self.syntax.text(open) != "(" {
            return Ok(open);
        }
        let head = at..self.syntax.after(open);
        let (pass, fail) = self.actions(head.end, context, depth)?;
        let whole = at..fail.end;
        let only_warns = matches!(self.syntax.text(fail.start + 1), "$warning" | "$info") && !fail.is_empty();
        if self.syntax.text(at) == "cover" || only_warns {
            self.edits
                .replace(whole.clone(), if context == Context::Module { "initial begin end" } else { "begin end" });
            return Ok(whole.end);
        }
        if context == Context::Module && self.syntax.text(open + 1) == "@" {
            return self.clocked_property(whole.clone(), open, label).map(|()| whole.end);
        }
        let (condition, is_property) = (self.syntax.copy(open..head.end), self.syntax.text(at + 1) == "property");
        let has_pass = pass.len() > 1 && !is_property && context != Context::Module;
        self.edits.delete(if has_pass { fail.start } else { pass.start }..fail.end);
        let (before, after) = if has_pass { ("begin", format!("; if {condition}")) } else { ("", ";".to_owned()) };
        if self.stops_at_elaboration(context) {
            let stop = self.stop_call(self.syntax.text(at), at);
            self.edits.replace(head, &format!("begin if (!{condition}) {stop} {}", &after[1..]));
        } else {
            if !is_property {
                // A deferred assertion is checked once values have settled, as all of ours are.
                self.edits.replace(at + 1..open, if context == Context::Module { "property" } else { "" });
                self.expression(self.syntax.inside(open));
            }
            self.edits.wrap(head.clone(), before, &after);
            self.edits.mark_assertion(head, label);
        }
        if has_pass || self.stops_at_elaboration(context) {
            self.edits.append(whole.end - 1, "end");
        }
        Ok(whole.end)
    }

    /// The statement that an assertion runs when it holds, and its `else` part. Either may be empty.
    fn actions(&mut self, at: usize, context: Context, depth: usize) -> Result<(Range<usize>, Range<usize>)> {
        let notes = self.notes.len();
        let pass_end = if self.syntax.text(at) == "else" { at } else { self.statement(at, context, depth)? };
        // After a lone semicolon, an `else` belongs to an enclosing `if`.
        let has_else = self.syntax.text(pass_end) == "else" && self.syntax.text(at) != ";";
        let end = if has_else { self.statement(pass_end + 1, context, depth)? } else { pass_end };
        self.notes.truncate(notes);
        Ok((at..pass_end, pass_end..end))
    }
}
