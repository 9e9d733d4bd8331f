//! Commands that write waveforms and states.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Session, first_word, unquoted};
use crate::debug::{Selection, View, wave};
use crate::error::{Error, Result};
use crate::expression::{Named, within};
use crate::text::count;
use crate::timing::TimeScale;
use crate::{files, limits};

impl Session<'_> {
    fn check_output(&self, path: &Path) -> Result<()> {
        files::refuse_overwriting(&[path], self.inputs.iter().map(PathBuf::as_path))
    }

    pub(super) fn save(&mut self, text: &str) -> Result<()> {
        let path = Path::new(unquoted(text));
        self.check_output(path)?;
        let state = self.timeline.edited_state_at(self.row)?;
        self.timeline.history.recording.model.save_state(&state, path)?;
        self.say(format!("Saved the state before row {} in {}", self.row, path.display()));
        Ok(())
    }

    pub(super) fn wave(&mut self, text: &str) -> Result<()> {
        let quoted = text.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let (first, rest) = quoted.unwrap_or_else(|| first_word(text));
        let is_file = quoted.is_some() || first.contains('/') || wave::check_name(Path::new(first)).is_ok();
        let (path, rest) = if is_file { (Some(Path::new(first)), rest) } else { (None, text) };
        path.into_iter().try_for_each(|path| wave::check_name(path).and_then(|()| self.check_output(path)))?;
        let words: Vec<&str> = rest.split_whitespace().collect();
        let is_row = |word: &&&str| word.starts_with(|c: char| c.is_ascii_digit() || c == '+' || c == '-');
        let (ends, names) = words.split_at(words.iter().take(2).take_while(is_row).count());
        let rows = self.window(ends, path.is_some())?;
        let recording = self.timeline.history.recording;
        let view = View::new(self.netlist, &self.selection(names, path.is_some())?)?;
        let (scale, mut drawn) =
            (TimeScale::new(&recording.model.schedule, recording.model.target.timing.as_ref()), Vec::new());
        wave::write(path, &mut drawn, &view, scale, |sink| self.timeline.film(rows.clone(), &view, sink))?;
        let Some(path) = path else {
            self.say(String::from_utf8_lossy(&drawn).trim_end());
            return Ok(());
        };
        let signals = count(view.variables.len() as u64, "signal");
        self.say(format_args!("Wrote {}: {signals}, rows {} to {}", path.display(), rows.start, rows.end - 1));
        Ok(())
    }

    /// The rows between the `ends` that are given. The last is the current one, unless the first is after that.
    fn window(&self, ends: &[&str], is_for_file: bool) -> Result<Range<u64>> {
        let (span, last) = (if is_for_file { wave::FILE_ROWS } else { wave::DRAWN_ROWS }, self.timeline.last_row());
        let (from, to) = match *ends {
            [from, to] => (self.parse_row(from)?, self.parse_row(to)?),
            [from] => self
                .parse_row(from)
                .map(|from| (from, if from > self.row { last.min(from + span - 1) } else { self.row }))?,
            _ => (self.row.saturating_sub(span - 1), self.row),
        };
        if from > to {
            return Err(Error::new(format!("row {from} is after row {to}")));
        }
        if !is_for_file && to - from >= limits::DRAWN_ROWS {
            let error = Error::new(format!("the terminal shows at most {}", count(limits::DRAWN_ROWS, "row")));
            return Err(error.help("give a file first, as in `wave w.fst`"));
        }
        Ok(from..to + 1)
    }

    /// What `words` name. Without any, a file has every signal, and the terminal those of the current instance.
    fn selection(&self, words: &[&str], is_for_file: bool) -> Result<Selection> {
        let (names, mut selection) = (self.names(), Selection { stays_at_top: !is_for_file, ..Selection::default() });
        if words.is_empty() && !is_for_file && !self.scope.is_empty() {
            let prefix = within(&self.scope, "");
            let own = names
                .starting(&prefix)
                .filter(|(path, it)| matches!(it, Named::Signal(_)) && !path[prefix.len()..].contains('.'));
            selection.signals.extend(own.map(|(path, _)| path.to_owned()));
        }
        for &word in words {
            if word.contains(['*', '?']) {
                selection.signals.push(within(&self.scope, word));
                continue;
            }
            // An instance nearby comes before a signal that only ends so.
            let is_near = names.readings(&self.scope, word).iter().any(|path| names.get(path).is_some());
            let near_scope = names.near_scope(&self.scope, word).filter(|_| !is_near);
            match (near_scope, Selection::full_name(&names, &self.scope, word)) {
                (Some(scope), _) => selection.scopes.push(self.instance(&scope)),
                (None, Ok(name)) => selection.signals.push(name),
                (None, Err(error)) => {
                    selection.scopes.push(self.instance(&names.scope(&self.scope, word).map_err(|_| error)?));
                }
            }
        }
        Ok(selection)
    }
}
