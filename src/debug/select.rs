//! Turns the names that a user gives into signals to show, and nets to force.

use std::cell::LazyCell;
use std::ops::Range;

use cranelift_entity::EntitySet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::engine::Probes;
use super::player::Force;
use crate::error::{Error, Result};
use crate::expression::{Circuit, Expression, Layout, Named, Names, Value, Words, within, without_range};
use crate::limits;
use crate::netlist::{Meaning, NetId, Netlist, Origin, ScopeId, Signal};
use crate::suite::{self, parse_count};
use crate::text::count;

/// Each field is the option of `replay` of the like name. Without scopes or signals, all signals are shown.
#[derive(Default)]
pub struct Selection {
    pub scopes: Vec<String>,
    pub signals: Vec<String>,
    pub memories: Vec<String>,
    /// Whether "all" is only the top module's own.
    pub stays_at_top: bool,
}

/// A name in a waveform.
pub struct Variable {
    /// The top module, the scopes within it, and the name itself.
    pub path: Vec<String>,
    /// The indices of its highest and lowest bit, unless it is a single bit 0.
    pub range: Option<[i64; 2]>,
    /// Index into [`View::channels`]. Names for the same nets share one.
    pub channel: usize,
}

/// What a waveform shows.
#[derive(Default)]
pub struct View {
    /// Scope by scope, depth first.
    pub variables: Vec<Variable>,
    /// Where each value is in a row of the probes, ascending.
    pub channels: Vec<Range<usize>>,
    pub(super) probes: Probes,
    /// The instances that the variables are in.
    pub(super) scopes: EntitySet<ScopeId>,
}

/// What one name of a selection stands for.
enum Picked {
    /// It has a name, and only selects nets.
    Nets(Circuit),
    Words(Words),
}

impl Picked {
    fn new(names: &Names, scope: &str, text: &str) -> Result<Self> {
        let expression = names.parse(text)?;
        if let Some(words) = names.words(&expression, scope)? {
            return Ok(Self::Words(words));
        }
        let circuit = names.bind_shown(&expression, scope)?;
        if circuit.name.is_none() || circuit.nets().is_none() {
            return Err(Error::new(format!("a waveform cannot show `{}`", expression.text()))
                .help("name a signal, a part of one with constant indices, or whole words of a memory"));
        }
        Ok(Self::Nets(circuit))
    }
}

impl Selection {
    /// The name from the top of the signal, part or words that `text` stands for in `scope`.
    pub fn full_name(names: &Names, scope: &str, text: &str) -> Result<String> {
        Ok(match Picked::new(names, scope, text)? {
            Picked::Nets(circuit) => circuit.name.unwrap_or_default(),
            Picked::Words(Words { memory, addresses, .. }) => {
                format!("{}[{}:{}]", names.netlist.memory_name(memory), addresses.start(), addresses.end())
            }
        })
    }
}

/// The top module, and the parts of a name from there. Generate blocks and named blocks show only as dots in names.
fn split(netlist: &Netlist, name: &str) -> Vec<String> {
    let parts = netlist.name().split('.').chain(name.split('.')).filter(|part| !part.is_empty());
    parts.map(|part| suite::printable(part).replace(char::is_whitespace, "_")).collect()
}

fn range_of(signal: &Signal) -> [i64; 2] {
    [signal.bits.len() - 1, 0].map(|bit| signal.index_of(bit))
}

/// Makes a view.
struct Builder<'a> {
    netlist: &'a Netlist,
    view: View,
    channels: FxHashMap<&'a [NetId], usize>,
}

impl View {
    pub fn new(netlist: &Netlist, selection: &Selection) -> Result<Self> {
        // Most waveforms need no look-up, and a gate netlist has many names.
        let names = LazyCell::new(|| Names::new(netlist));
        let is_named = |net: &NetId| netlist.signals.iter().any(|signal| signal.bits == [*net]);
        let clock = netlist.implicit_clock.filter(|net| !is_named(net));
        let clock = clock.map(|net| Signal::new("clock", vec![net], Origin::default()));
        let signals = clock.iter().chain(&netlist.signals).filter(|signal| !signal.bits.is_empty());
        let mut choice = Choice::new(netlist, signals, selection);
        for scope in &selection.scopes {
            choice.add_scope(&names, scope).map_err(|error| error.about("--scope"))?;
        }
        for (option, texts) in [("--signal", &selection.signals), ("--memory", &selection.memories)] {
            texts.iter().try_for_each(|text| choice.add(|| &names, text)).map_err(|error| error.about(option))?;
        }

        let arrays = netlist.probes.declarations.iter().filter(|it| matches!(it.meaning, Meaning::Unpacked { .. }));
        let mut arrays: FxHashSet<(ScopeId, &str)> = arrays.map(|it| (it.scope, &*it.name)).collect();
        // A port stays whole, so that the waveform can be run as vectors.
        netlist.inputs.iter().chain(&netlist.outputs).for_each(|port| _ = arrays.remove(&(ScopeId::TOP, &port.name)));
        let mut builder = Builder { netlist, view: Self::default(), channels: FxHashMap::default() };
        for (name, signal, _) in choice.signals.iter().filter(|(.., is_chosen)| *is_chosen) {
            builder.view.scopes.insert(signal.origin.scope);
            match arrays.contains(&(signal.origin.scope, &*signal.name)) {
                true => builder.add_part(&names, name, &signal.bits, &names.layout_of(signal)),
                false => builder.add(name, &signal.bits, range_of(signal)),
            }
        }
        for part in &choice.parts {
            builder.view.scopes.insert(part.origin.scope);
            let (name, nets) = part.name.as_ref().zip(part.nets()).expect("a part has both");
            builder.add_part(&names, name, nets, &part.layout);
        }
        choice.words.iter().try_for_each(|words| builder.add_words(words))?;

        let (mut view, mut seen) = (builder.view, FxHashSet::default());
        let mut is_new = |it: &Variable| choice.parts.is_empty() || seen.insert((it.path.clone(), it.channel));
        view.variables.retain(|variable| variable.path.len() > 1 && is_new(variable));
        view.variables.sort_by(|a, b| a.path[..a.path.len() - 1].cmp(&b.path[..b.path.len() - 1]));
        Ok(view)
    }

    /// The words in a row of its probes.
    pub(super) fn words(&self) -> usize {
        self.channels.last().map_or(0, |last| last.end.div_ceil(64))
    }
}

impl<'a> Builder<'a> {
    fn add(&mut self, name: &str, nets: &'a [NetId], range: [i64; 2]) {
        let view = &mut self.view;
        let channel = *self.channels.entry(nets).or_insert_with(|| {
            view.channels.push(view.probes.nets.len()..view.probes.nets.len() + nets.len());
            view.probes.nets.extend(nets);
            view.channels.len() - 1
        });
        let range = Some(range).filter(|&range| range != [0, 0]);
        view.variables.push(Variable { path: split(self.netlist, name), range, channel });
    }

    /// Each element of an unpacked array is a variable of its own.
    fn add_part(&mut self, names: &Names, name: &str, nets: &'a [NetId], layout: &Layout) {
        match (layout, names.get(name)) {
            (Layout::Array { is_packed: false, indices, element }, _)
                if indices.len() as i64 <= limits::SHOWN_WORDS =>
            {
                for (index, nets) in layout.elements(nets) {
                    self.add_part(names, &format!("{}[{index}]", without_range(name)), nets, element);
                }
            }
            (_, Some(Named::Signal(signal))) => self.add(name, nets, range_of(signal)),
            // Its name has its range.
            _ if without_range(name) != name => self.add(name, nets, [0, 0]),
            (Layout::Array { indices, .. }, _) if indices.len() == nets.len() => {
                self.add(name, nets, [indices[indices.len() - 1], indices[0]]);
            }
            _ => self.add(name, nets, [nets.len() as i64 - 1, 0]),
        }
    }

    /// Words come after all nets.
    fn add_words(&mut self, Words { memory: id, addresses, .. }: &Words) -> Result<()> {
        let (view, memory, name) = (&mut self.view, &self.netlist.memories[*id], self.netlist.memory_name(*id));
        if view.probes.words.len() as i64 + (addresses.end() - addresses.start()) >= limits::SHOWN_WORDS {
            let cause = format!("a waveform shows at most {}", count(limits::SHOWN_WORDS as u64, "word"));
            return Err(Error::new(cause).help(format!("give some addresses, as in '{name}[0:255]'")));
        }
        view.scopes.insert(memory.origin.scope);
        for address in addresses.clone() {
            let (start, range) = (64 * view.words(), Some([i64::from(memory.width) - 1, 0]));
            let path = split(self.netlist, &format!("{name}[{address}]"));
            view.variables.push(Variable { path, range, channel: view.channels.len() });
            view.channels.push(start..start + memory.width as usize);
            view.probes.words.push((*id, (address - memory.first_address) as u32));
        }
        Ok(())
    }
}

/// What a selection comes to.
struct Choice<'a> {
    top: &'a str,
    /// Every signal, with its name from the top and whether it is shown.
    signals: Vec<(String, &'a Signal, bool)>,
    parts: Vec<Circuit>,
    words: Vec<Words>,
}

impl<'a> Choice<'a> {
    fn new(netlist: &'a Netlist, signals: impl Iterator<Item = &'a Signal>, selection: &Selection) -> Self {
        let takes_all = selection.scopes.is_empty() && selection.signals.is_empty();
        let named = |signal: &'a Signal| {
            let is_near = !selection.stays_at_top || signal.origin.scope == ScopeId::TOP;
            (netlist.path(signal.origin.scope, &signal.name), signal, takes_all && is_near)
        };
        Self { top: netlist.name(), signals: signals.map(named).collect(), parts: Vec::new(), words: Vec::new() }
    }

    /// Chooses the signals whose names are wanted, and says whether there are any.
    fn choose(&mut self, is_wanted: impl Fn(&str) -> bool) -> bool {
        let wanted = self.signals.iter_mut().filter(|(name, ..)| is_wanted(name));
        wanted.map(|(.., is_chosen)| *is_chosen = true).count() > 0
    }

    /// A pattern that matches no whole name may match ends.
    fn choose_matching(&mut self, pattern: &str) -> Result<()> {
        let (top, end) = (self.top, format!("*.{pattern}"));
        if self.choose(|name| suite::matches(pattern, name) || suite::matches(pattern, &within(top, name)))
            || self.choose(|name| suite::matches(&end, name))
        {
            return Ok(());
        }
        Err(Error::new(format!("`{top}` has no signal that matches `{pattern}`")).help("`*` stands for any text"))
    }

    fn add_scope(&mut self, names: &Names, text: &str) -> Result<()> {
        let path = text.replace('/', ".");
        let path = path.trim_matches('.');
        if path.contains(['*', '?']) {
            return self.choose_matching(&format!("{path}.*"));
        }
        let prefix = within(&names.scope("", path)?, "");
        self.choose(|name| name.starts_with(&prefix));
        Ok(())
    }

    fn add<'n>(&mut self, names: impl FnOnce() -> &'n Names<'n>, text: &str) -> Result<()> {
        if self.choose(|name| name == text) {
            return Ok(());
        }
        if text.contains(['*', '?']) {
            return self.choose_matching(text);
        }
        match Picked::new(names(), "", text)? {
            Picked::Nets(whole) if self.choose(|name| whole.name.as_deref() == Some(name)) => {}
            Picked::Nets(part) => self.parts.push(part),
            Picked::Words(words) => self.words.push(words),
        }
        Ok(())
    }
}

impl Force {
    /// Reads `SIGNAL=VALUE[@ROW]`, as a force for each bit. `row` is for one that gives none.
    pub fn parse(text: &str, names: &Names, row: u64) -> Result<Vec<Self>> {
        let malformed = || Error::new(format!("`{text}` has no value")).help("write --force SIGNAL=VALUE[@ROW]");
        let (name, rest) = text.rsplit_once('=').ok_or_else(malformed)?;
        let (value, row) = match rest.rsplit_once('@').filter(|(value, _)| !value.is_empty()) {
            Some((value, row)) => (value.trim(), parse_count(row)?),
            None => (rest.trim(), row),
        };
        let target = names.bind(&names.parse(name.trim())?, "")?;
        let nets = target.changeable_nets(name)?;
        let levels = if value.starts_with(|c: char| c.is_alphabetic() || "_@({~".contains(c)) {
            constant(names, value, &target)?.fitted(name, nets.len())?.bits
        } else {
            let number = suite::parse_bits(value, nets.len())?;
            (0..nets.len()).map(|bit| crate::bits::bit_of(&number, bit)).collect()
        };
        Ok(nets.iter().zip(levels).map(|(&net, value)| Self { net, value, row }).collect())
    }
}

/// The value of an expression of constants, for `target`.
fn constant(names: &Names, text: &str, target: &Circuit) -> Result<Value> {
    names.bind_assigned(&Expression::parse(text)?, "", target)?.constant().ok_or_else(|| {
        Error::new(format!("`{text}` is not a constant")).help("give a number, a parameter or an item of an enum")
    })
}
