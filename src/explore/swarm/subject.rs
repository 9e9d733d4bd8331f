//! The instrumented design, with what tells the search how near a lane is to each event.

use std::collections::VecDeque;
use std::sync::Arc;

use emu_model::{BitFile, Counted, Image, Kernel, Lit, Machine, Node, Port};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::design::Design;
use crate::error::Result;
use crate::explore::model::assumptions;
use crate::netlist::Netlist;
use crate::suite::Drives;

/// Nearness is a count of terms, in this many bits.
pub const NEARNESS_BITS: usize = 6;
const MOST_TERMS: usize = (1 << NEARNESS_BITS) - 1;
/// A gauge with fewer flops than this is of flags, and takes in what sets those too.
const FEWEST_GAUGED: usize = 4;
const MOST_GAUGED: usize = u32::BITS as usize;
/// The nodes that are looked through for a gauge.
const GAUGE_WINDOW: usize = 2_000;

/// One copy of a branch being taken. A branch has one for each instance, pass of a loop, and edge.
pub struct Event {
    /// 1 in a tick that takes it.
    pub lit: Lit,
    /// It is the AND of these: outputs of the machine, each with the value that it needs. They are sorted.
    pub terms: Vec<(usize, bool)>,
}

pub struct Subject<'a> {
    pub image: &'a Arc<Image>,
    pub netlist: &'a Netlist,
    pub counted: &'a Counted,
    pub drives: &'a Drives,
    pub events: Vec<Event>,
    /// The image, with the events' terms as its outputs.
    pub machine: Arc<Machine>,
    pub inputs: usize,
    /// The input bits that tests must toggle for anything to happen.
    pub clocks: Vec<usize>,
    /// The input bits that `--hold` or `--reset` drives.
    pub driven: Vec<usize>,
    /// The checks that constrain a test.
    pub assumptions: Vec<usize>,
}

impl<'a> Subject<'a> {
    pub fn new(
        (image, netlist): (&'a Arc<Image>, &'a Netlist),
        counted: &'a Counted,
        drives: &'a Drives,
        kernel: Kernel,
    ) -> Result<Self> {
        let (logic, mut outputs) = (&image.bit_file, IndexSet::<Lit, FxBuildHasher>::default());
        let mut event = |lit: Lit| {
            let term = |term: Lit| (outputs.insert_full(term.node().lit()).0, !term.is_inverted());
            let mut terms: Vec<_> = factors(logic, lit).into_iter().map(term).collect();
            terms.sort_unstable();
            Event { lit, terms }
        };
        let events = counted.events.iter().map(|it| event(logic.flops[it.flop as usize].next ^ it.inverted)).collect();
        let outputs = Vec::from_iter(outputs);
        let watched = Image {
            outputs: outputs.chunks(emu_model::MAX_WIDTH).map(|bits| unnamed_port(bits.len() as u32)).collect(),
            bit_file: BitFile { outputs, ..logic.clone() },
            ..bare(image)
        };
        let is_clock = image.inputs.iter().flat_map(|port| std::iter::repeat_n(port.is_clock, port.width as usize));
        let (inputs, is_driven) = (image.input_bits(), |bit: usize| drives.of(bit).is_some());
        Ok(Self {
            image,
            netlist,
            counted,
            drives,
            events,
            machine: Design::from_image(watched).machine(kernel, usize::MAX)?,
            inputs,
            clocks: is_clock.enumerate().filter(|&(bit, is)| is && !is_driven(bit)).map(|(bit, _)| bit).collect(),
            driven: (0..inputs).filter(|&bit| is_driven(bit)).collect(),
            assumptions: assumptions(netlist),
        })
    }

    /// The flops nearest to some `terms`, in order. A new value of theirs, as of a counter, may be a step towards those.
    pub fn gauge(&self, terms: &[(usize, bool)]) -> Vec<usize> {
        let logic = &self.machine.image().bit_file;
        let (mut met, mut queue) =
            (FxHashSet::default(), VecDeque::from_iter(terms.iter().map(|&(output, _)| logic.outputs[output])));
        let (mut flops, mut opened) = (Vec::new(), 0);
        while let Some(node) = queue.pop_front().map(Lit::node).filter(|_| met.len() < GAUGE_WINDOW) {
            match logic.nodes[node.index()] {
                _ if !met.insert(node) => {}
                Node::Flop(flop) => flops.push(flop as usize),
                ref other => queue.extend(other.fanins()),
            }
            if queue.is_empty() && flops.len() < FEWEST_GAUGED {
                queue.extend(flops[opened..].iter().map(|&flop| logic.flops[flop].next));
                opened = flops.len();
            }
        }
        flops.truncate(MOST_GAUGED);
        flops.sort_unstable();
        flops
    }
}

/// The ports, memories and checks of `image`.
pub fn bare(image: &Image) -> Image {
    let (inputs, memories, checks) = (image.inputs.clone(), image.memories.clone(), image.checks.clone());
    Image { inputs, memories, checks, ..Image::default() }
}

pub fn unnamed_port(width: u32) -> Port {
    Port { name: String::new(), width, is_clock: false }
}

/// Literals whose AND is `lit`.
fn factors(logic: &BitFile, lit: Lit) -> IndexSet<Lit, FxBuildHasher> {
    let (mut factors, mut met, mut queue) = (IndexSet::default(), FxHashSet::default(), VecDeque::from([lit]));
    while let Some(lit) = queue.pop_front() {
        match logic.nodes[lit.node().index()] {
            _ if !met.insert(lit) => {}
            Node::And(both) if !lit.is_inverted() && factors.len() + queue.len() + 2 <= MOST_TERMS => {
                queue.extend(both)
            }
            _ => _ = factors.insert(lit),
        }
    }
    factors
}
