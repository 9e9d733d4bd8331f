//! Turns the wires that [staging](crate::read::yosys::source) added for constants and sizes into declarations.

use super::builder::Builder;
use super::{json, unescaped};
use crate::netlist::{Declaration, Meaning, ScopeId};

/// Starts the name of such a wire. Its index among [`Sources::facts`](super::Sources::facts) follows.
pub const FACT_WIRE: &str = "emulane_fact_";

/// What such a wire holds, from its top bit down.
#[derive(Clone, Copy)]
pub enum Fact {
    /// Whether it is signed, and its value. An item has the number of its `enum`.
    Constant(Option<u32>),
    /// The left and the right index, as 32-bit integers.
    Array {
        is_packed: bool,
    },
    /// Likewise, the position of its lowest bit, and that after its highest.
    Member,
    /// These hold nothing: the wire only shows which blocks of which instances have the name.
    Flattened,
    Enum(u32),
}

pub fn convert(builder: &mut Builder, module: &json::Module) {
    let facts = builder.sources.facts();
    let declarations = module.netnames.0.iter().filter_map(|(wire, net)| {
        let (block, number) = unescaped(wire).rsplit_once(FACT_WIRE)?;
        let (name, fact) = facts.get(number.parse::<usize>().ok()?)?;
        let item = if let Fact::Constant(Some(number)) = *fact { Some(Meaning::Item(number)) } else { None };
        let meanings = std::iter::once(meaning(*fact, &net.bits)?).chain(item);
        Some(meanings.map(move |meaning| Declaration { scope: ScopeId::TOP, name: format!("{block}{name}"), meaning }))
    });
    builder.module.body.probes.declarations = declarations.flatten().collect();
}

fn meaning(fact: Fact, bits: &[json::Bit]) -> Option<Meaning> {
    let mut levels: Vec<bool> = bits.iter().map(|bit| bit.known()).collect::<Option<_>>()?;
    let pair = || bits.split_at_checked(32).map(|(low, high)| [high, low].map(|half| json::number(half) as u32));
    Some(match fact {
        Fact::Constant(_) => Meaning::Constant { is_signed: levels.pop()?, bits: levels },
        Fact::Array { is_packed } => {
            let [left, right] = pair()?.map(|end| end as i32);
            if is_packed { Meaning::Array { left, right } } else { Meaning::Unpacked { left, right } }
        }
        Fact::Flattened => Meaning::Flattened,
        Fact::Enum(number) => Meaning::Enum(number),
        Fact::Member => pair().map(|[start, end]| Meaning::Member { start, end })?,
    })
}
