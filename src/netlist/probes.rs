//! Says when each statement of the source runs, in terms of the netlist's nets.
//!
//! This is the cross-reference form of Raynaud and Burgun, US 6,240,376: it adds no state, and no pass
//! looks at it. A condition is kept as its AND terms, so that it can be worked out from the design's own nets
//! afterwards, or [built into an image](Netlist::add_conjunction) by whoever wants it.

use cranelift_entity::{PrimaryMap, entity_impl};
use serde::{Deserialize, Serialize};

use super::{Clock, FileId, Gate, NetId, Netlist, Origin, ScopeId, SourcePos};

/// Index of a [`Block`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

/// The statements of a design's `always` blocks, functions and tasks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Probes {
    /// Instance by instance, in the order of the source. A block is followed by all those inside it.
    pub blocks: PrimaryMap<BlockId, Block>,
    /// The name and text of each source file.
    pub texts: Vec<(String, String)>,
    pub declarations: Vec<Declaration>,
}

/// What an expression needs to know of a name in the source, beyond its nets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Declaration {
    pub scope: ScopeId,
    /// Such as `IDLE`, `package::IDLE`, `queue`, `queue[]` for any of its elements, or `queue[].valid`.
    pub name: String,
    pub meaning: Meaning,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Meaning {
    /// A parameter, or an item of an `enum`. Its least significant bit comes first.
    Constant { bits: Vec<bool>, is_signed: bool },
    /// It is a packed array of equal elements, of which that at `left` is the most significant.
    Array { left: i32, right: i32 },
    /// It is these bits of its struct.
    Member { start: u32, end: u32 },
    /// The same as `Array`, for an unpacked one.
    Unpacked { left: i32, right: i32 },
    /// It is an unpacked array of several dimensions, whose words the reader has numbered in one.
    Flattened,
    /// Its type is the `enum` that has this number in its design.
    Enum(u32),
    /// It is one of the items of that `enum`, and a constant too.
    Item(u32),
}

/// Statements that always run together, in one instance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Block {
    pub kind: BlockKind,
    pub scope: ScopeId,
    pub site: Site,
    /// `None` for a process or a subroutine.
    pub parent: Option<BlockId>,
    /// The line of its heading, such as `else` or a case label, and those on which its own statements start.
    pub lines: Vec<SourcePos>,
    /// One for each copy that loops, calls and `generate` make. None if constants rule it out.
    pub probes: Vec<Probe>,
}

/// A place in the source, which is the same in every instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Site {
    pub source: SourcePos,
    /// Tells apart the sites of one line.
    pub serial: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum BlockKind {
    /// The body of an `always` block, which runs whenever that is activated.
    Process,
    /// The body of a function or task.
    Subroutine,
    /// The body of a loop.
    Loop,
    /// What follows a statement that may `return`, `break`, `continue` or `disable`.
    Rest,
    Arm(Arm),
}

/// A branch of an `if` or a `case`. An `if` always has two.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arm {
    /// The `if` or `case`.
    pub decision: Site,
    pub index: u32,
    /// `then`, `else`, `default`, or the text of a case item.
    pub label: String,
}

impl Arm {
    /// Whether it runs whenever the decision takes no other arm.
    pub fn is_otherwise(&self) -> bool {
        matches!(self.label.as_str(), "else" | "default")
    }
}

/// When one copy of a block runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    /// All of these hold while control would reach the block. The outermost condition comes first.
    pub terms: Vec<Term>,
    /// The edges at which it runs if the terms hold. Combinational code has none.
    pub triggers: Vec<Trigger>,
}

/// A net at a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Term {
    pub net: NetId,
    pub level: bool,
}

/// An edge that activates a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Trigger {
    pub clock: Clock,
    /// The edge is that of an asynchronous reset coming into force.
    pub is_reset: bool,
}

impl Block {
    /// The same block, with its positions and its parent renumbered for another netlist.
    pub fn moved(mut self, mut file: impl FnMut(FileId) -> FileId, parent: impl Fn(BlockId) -> BlockId) -> Self {
        let decision = if let BlockKind::Arm(arm) = &mut self.kind { Some(&mut arm.decision.source) } else { None };
        let positions = self.lines.iter_mut().chain([&mut self.site.source]).chain(decision);
        positions.for_each(|position| position.file = file(position.file));
        Self { parent: self.parent.map(parent), ..self }
    }
}

impl Probes {
    /// Every net that a probe reads.
    pub fn nets_mut(&mut self) -> impl Iterator<Item = &mut NetId> {
        self.blocks.values_mut().flat_map(|block| &mut block.probes).flat_map(|Probe { terms, triggers }| {
            terms.iter_mut().map(|term| &mut term.net).chain(triggers.iter_mut().map(|it| &mut it.clock.net))
        })
    }
}

impl Netlist {
    /// The text of a source file, if it was read for its statements.
    pub fn source_text(&self, file: FileId) -> Option<&str> {
        self.probes.texts.iter().find(|(name, _)| *name == self.files[file]).map(|(_, text)| text.as_str())
    }

    /// Adds gates, and returns the net that is 1 while all of `terms` hold. It is a chain, so that once equal gates
    /// are merged, a block costs one gate more than the block around it.
    pub fn add_conjunction(&mut self, terms: &[Term]) -> NetId {
        terms.iter().fold(NetId::ONE, |outer, &Term { net, level }| {
            let holds = if level { net } else { self.add_gate(Gate::Nand, &[net], Origin::default()) };
            if outer == NetId::ONE { holds } else { self.add_gate(Gate::And, &[outer, holds], Origin::default()) }
        })
    }
}
