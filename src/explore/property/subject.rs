//! A design and what is asked of it: a property, or else that its assertions hold.

use std::sync::Arc;

use emu_model::{Image, Lit};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::formula::{Composer, Formula};
use super::syntax::Property;
use crate::error::{Error, Result};
use crate::explore::Model;
use crate::expression::Names;
use crate::files;
use crate::netlist::{AigerOutput, CheckKind, NetId, Netlist, Port};
use crate::source::Source;
use crate::suite::Drives;

/// The output that has a bit for each condition of the property. No source can have a port with a space in its name.
const CONDITIONS: &str = "the conditions";

pub struct Subject {
    /// The design with the conditions as its last output, and with no logic for what does not matter.
    pub(super) source: Source,
    pub property: Option<Property>,
}

/// A subject, compiled.
pub struct Problem {
    pub model: Model,
    pub image: Arc<Image>,
    pub formula: Formula,
    /// The bad states and justice properties of an AIGER file.
    pub claims: Vec<Claim>,
}

pub struct Claim {
    /// As an AIGER witness calls it, such as `b0`.
    pub label: String,
    /// That of its first output.
    pub name: String,
    pub is_justice: bool,
    pub lits: Vec<Lit>,
}

/// Whether the design was read from an AIGER file, perhaps on its way into an image.
pub fn is_aiger(netlist: &Netlist) -> bool {
    netlist.files.values().any(|file| matches!(&*files::format_extension(file.as_ref()), "aig" | "aag"))
}

impl Subject {
    pub fn new(original: &Source, property: Option<Property>) -> Result<Self> {
        let mut netlist = original.netlist.clone();
        if netlist.aiger_outputs.is_empty() {
            netlist.outputs.iter_mut().for_each(|port| port.bits.fill(NetId::ZERO));
        }
        if let Some(property) = &property {
            let names = Names::new(&original.netlist);
            let bind = |condition| Ok(names.bind_condition(condition, "")?.add_to(&mut netlist)[0]);
            let bits = property.conditions.iter().map(bind).chain([Ok(NetId::ZERO)]).collect::<Result<_>>();
            let bits = bits.map_err(|error| error.about("--property"))?;
            netlist.outputs.push(Port { name: CONDITIONS.to_owned(), bits });
            // The others stay, as their clocks decide which inputs of a step change first.
            let ignored = netlist.checks.iter_mut().filter(|check| check.kind != CheckKind::Assume);
            ignored.for_each(|check| check.failed = NetId::ZERO);
        }
        Ok(Self { source: Source { netlist, target: original.target.clone() }, property })
    }

    /// How many latches of an AIGER file have no reset value.
    pub fn latches_without_reset(&self) -> usize {
        let netlist = &self.source.netlist;
        let undeclared = netlist.registers.values().filter(|register| register.init.contains(&None));
        if is_aiger(netlist) { undeclared.count() } else { 0 }
    }

    pub fn compile(&self, drives: &Drives, ticks: Option<usize>) -> Result<Problem> {
        let (netlist, (mut model, image)) =
            (&self.source.netlist, Model::compile_with_image(&self.source, drives, ticks)?);
        let (claims, fairness) = aiger_claims(netlist, &model);
        let is_assumed = |check: usize| model.assumptions.binary_search(&check).is_ok();
        let mut failures: Vec<Lit> =
            (0..model.checks.len()).filter(|&it| !is_assumed(it)).map(|it| model.checks[it]).collect();
        let formula = if let Some(property) = &self.property {
            failures.into_iter().for_each(|oscillates| model.system.assume(!oscillates));
            let conditions = &model.outputs[model.outputs.len() - property.conditions.len() - 1..];
            let formula = Composer::new(&mut model.system.logic, &fairness).formula(&property.root, conditions);
            formula.map_err(|error| error.about("--property"))?
        } else if failures.is_empty() && claims.is_empty() {
            return Err(Error::new(format!("`{}` has no assertions or bad states to check", netlist.name()))
                .help("say what to check, as in --property 'EF done'"));
        } else {
            let (justice, bad): (Vec<_>, Vec<_>) = claims.iter().partition(|claim| claim.is_justice);
            failures.extend(bad.into_iter().flat_map(|claim| &claim.lits));
            let justice: Vec<_> = justice.into_iter().map(|claim| claim.lits.clone()).collect();
            let bad = (!failures.is_empty()).then(|| model.system.logic.any(&failures));
            Composer::new(&mut model.system.logic, &fairness).assertions(bad, &justice)
        };
        Ok(Problem { model, image, formula, claims })
    }
}

/// The bad states and justice literals, each with its label. A file from before AIGER 1.9 has its bad states as outputs.
pub fn claimed_outputs(netlist: &Netlist) -> impl Iterator<Item = (String, &AigerOutput)> {
    let is_old = !netlist.aiger_outputs.iter().any(|output| matches!(output.section, 'b' | 'j'));
    netlist.aiger_outputs.iter().filter_map(move |output| match output.section {
        'b' | 'j' => Some((format!("{}{}", output.section, output.index), output)),
        'o' if is_old => Some((format!("b{}", output.index), output)),
        _ => None,
    })
}

/// The claims of an AIGER file, and its fairness constraints.
fn aiger_claims(netlist: &Netlist, model: &Model) -> (Vec<Claim>, Vec<Lit>) {
    // All its ports are single bits.
    let lits: FxHashMap<&str, Lit> =
        netlist.outputs.iter().map(|port| &*port.name).zip(model.outputs.iter().copied()).collect();
    let mut claims = IndexMap::new();
    for (label, AigerOutput { section, port, .. }) in claimed_outputs(netlist) {
        let claim = Claim { label: label.clone(), name: port.clone(), is_justice: *section == 'j', lits: Vec::new() };
        claims.entry(label).or_insert(claim).lits.push(lits[&**port]);
    }
    let fairness =
        netlist.aiger_outputs.iter().filter(|output| output.section == 'f').map(|output| lits[&*output.port]);
    (claims.into_values().collect(), fairness.collect())
}
