//! What each definition of a cut costs, as in the paper's Table I.

use std::collections::BTreeMap;
use std::fmt;

use clap::ValueEnum;
use emu_model::CutPlan;
use serde::Serialize;

use super::schedule::{self, Port, Register};
use super::variables::{Kind, VariableId, Variables};
use super::{Definition, check, failed_check};
use crate::debug::Traceable;
use crate::error::Result;
use crate::state::Model;
use crate::text::{Table, count};

/// This is also its form in the JSON report.
#[derive(Serialize)]
pub struct CutReport {
    #[serde(rename = "top")]
    design: String,
    /// The paper's control steps. Without an array there are none.
    virtual_cycles: Option<u32>,
    variables: usize,
    registers: usize,
    memories: usize,
    note: Option<&'static str>,
    cuts: Vec<Cost>,
}

#[derive(Serialize)]
struct Cost {
    definition: Definition,
    /// Those that it holds, and the inputs that warm-up reads.
    variables: usize,
    inputs: usize,
    /// The variables that it holds; on an array, once for each FPGA that has a part.
    registers: usize,
    /// The bits that it takes in a row, and over all of its rows.
    bits_per_row: usize,
    bits: usize,
    warm_up: u32,
    connections: Option<usize>,
    ports_added: Option<usize>,
    names: Vec<String>,
    schedule: Vec<Path>,
}

/// A connection. Without a link, `wire` is the number of an added pin.
#[derive(Serialize)]
struct Path {
    variable: String,
    fpga: u32,
    link: Option<u32>,
    wire: u32,
    cycles: Vec<u32>,
}

impl CutReport {
    pub fn of(model: &Model) -> Result<Self> {
        let (traceable, design, nets) = Traceable::assemble(model, false, &mut Vec::new())?;
        let variables = Variables::new(&traceable, design.netlist(), &nets);
        let nets: Vec<_> = variables.all.values().map(|variable| variable.net).collect();
        let names = design.netlist().net_names(&nets);
        let name = |id: VariableId| {
            let name = &names[id.as_u32() as usize];
            name.strip_suffix("[0]").filter(|_| variables.all[id].nodes.len() > 1).unwrap_or(name).to_owned()
        };
        let cost = |&definition: &Definition| Cost::of(definition, &variables, &name);
        Ok(Self {
            design: variables.image.name.clone(),
            virtual_cycles: variables.image.mapping.as_ref().map(|mapping| mapping.virtual_cycles),
            variables: variables.all.len(),
            registers: variables.all.values().filter(|variable| variable.kind == Kind::Register).count(),
            memories: variables.image.memories.len(),
            note: super::obstacle(&variables),
            cuts: Definition::value_variants().iter().map(cost).collect::<Result<_>>()?,
        })
    }
}

impl Cost {
    fn of(definition: Definition, variables: &Variables, name: &dyn Fn(VariableId) -> String) -> Result<Self> {
        let plan = definition.choose(variables)?;
        let used = variables.used_by(&plan);
        let inputs = used.iter().filter(|&&id| variables.all[id].kind == Kind::Input).count();
        let mut cost = Self {
            definition,
            variables: used.len(),
            inputs,
            registers: used.len() - inputs,
            bits_per_row: plan.taps.len(),
            bits: plan.bits(),
            warm_up: plan.warm_up,
            connections: None,
            ports_added: None,
            names: used.into_iter().map(name).collect(),
            schedule: Vec::new(),
        };
        let Some(mapping) = &variables.image.mapping else {
            return Ok(cost);
        };
        let (owners, registers) = registers_of(variables, &plan);
        let connections = schedule::schedule(mapping, &registers);
        check::is_feasible(variables.image, &plan, &connections).map_err(failed_check)?;
        cost.registers = registers.len();
        (cost.connections, cost.ports_added) = (Some(connections.len()), Some(schedule::ports_added(&connections)));
        cost.schedule.extend(connections.iter().map(|connection| {
            let (link, wire) = match connection.port {
                Port::Wire(link, wire) => (Some(link.0), wire),
                Port::Added(_, pin) => (None, pin),
            };
            let cycles = connection.sends.iter().map(|&(_, cycle)| cycle).collect();
            let (variable, fpga) = (name(owners[connection.register]), registers[connection.register].fpga.0);
            Path { variable, fpga, link, wire, cycles }
        }));
        Ok(cost)
    }
}

/// The registers that hold a cut on an array, after the variable of each.
pub(super) fn registers_of(variables: &Variables, plan: &CutPlan) -> (Vec<VariableId>, Vec<Register>) {
    let mut registers = BTreeMap::new();
    for node in plan.taps.iter().map(|tap| tap.node) {
        let site = variables.sites.as_ref().and_then(|sites| sites[node.index()]);
        if let Some((id, site)) = variables.owners[node.index()].zip(site) {
            let empty = Register { fpga: site.fpga, ready: 0, nodes: Vec::new() };
            let register = registers.entry((id, site.fpga)).or_insert(empty);
            register.ready = register.ready.max(site.ready);
            register.nodes.push(node);
        }
    }
    registers.into_iter().map(|((id, _), register)| (id, register)).unzip()
}

impl fmt::Display for CutReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (variables, registers) =
            (count(self.variables as u64, "variable"), count(self.registers as u64, "register"));
        write!(f, "`{}`: {variables}, {registers}", crate::suite::printable(&self.design))?;
        self.virtual_cycles.iter().try_for_each(|&cycles| write!(f, ", {}", count(cycles.into(), "virtual cycle")))?;
        let mut headings = vec!["cut", ">variables", ">inputs", ">registers", ">bits a row", ">bits", ">warm-up"];
        headings.extend(self.virtual_cycles.iter().flat_map(|_| [">connections", ">ports added"]));
        let mut table = Table::new(&headings);
        for cost in &self.cuts {
            let always =
                [cost.variables, cost.inputs, cost.registers, cost.bits_per_row, cost.bits, cost.warm_up as usize];
            let figures = always.into_iter().chain(cost.connections).chain(cost.ports_added).map(|it| it.to_string());
            table.add([format!("{:?}", cost.definition).to_lowercase()].into_iter().chain(figures).collect());
        }
        write!(f, "\n{table}")?;
        if self.memories > 0 {
            writeln!(f, "each cut also has the pages of memory that have changed")?;
        }
        self.note.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
