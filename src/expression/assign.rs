//! Giving a signal a value, as `--force` and the debugger do.

use super::{Circuit, Expression, Layout, Names, Value};
use crate::error::{Error, Result};
use crate::netlist::NetId;
use crate::text::count;

impl Names<'_> {
    /// The logic of `value`, at least as wide as `target`. An item of the target's own enum is known in any scope.
    pub fn bind_assigned(&self, value: &Expression, scope: &str, target: &Circuit) -> Result<Circuit> {
        let items = if let Layout::Enum(items) = &target.layout { &items[..] } else { &[] };
        if let Some((_, item)) = items.iter().find(|(name, _)| name == value.text()) {
            let output = item.bits.iter().copied().map(NetId::constant).collect();
            return Ok(Circuit { cells: Vec::new(), output, name: None, ..target.clone() });
        }
        let is_word = value.text().chars().all(|c| c.is_alphanumeric() || c == '_');
        let meant = items.iter().filter(|_| is_word).map(|(name, _)| name.as_str());
        self.bind_at_least(value, scope, target.width()).map_err(|error| error.suggest(value.text(), meant))
    }
}

impl Circuit {
    /// Its nets, if they can be given values. Messages call it `name`.
    pub fn changeable_nets(&self, name: &str) -> Result<&[NetId]> {
        match self.nets() {
            Some(nets) if nets.iter().all(|net| net.as_constant().is_none()) => Ok(nets),
            Some(_) => {
                Err(Error::new(format!("`{name}` has bits that are tied to a constant, and those cannot change"))
                    .help("take its other bits, or a signal that is computed from it"))
            }
            None => Err(Error::new(format!("`{name}` is not a signal, or constant bits of one"))
                .help("the debugger's `set` changes a whole word of a memory")),
        }
    }
}

impl Value {
    /// Its low bits, for the signal `name` of no greater `width`, unless the others matter.
    pub fn fitted(mut self, name: &str, width: usize) -> Result<Self> {
        let is_negative = self.is_signed && self.bits[width - 1..].iter().all(|&bit| bit);
        if self.bits[width..].contains(&true) && !is_negative {
            let bits = count(width as u64, "bit");
            return Err(Error::new(format!("{} does not fit in the {bits} of `{name}`", self.integer())));
        }
        self.bits.truncate(width);
        Ok(Self { is_signed: is_negative, ..self })
    }
}
