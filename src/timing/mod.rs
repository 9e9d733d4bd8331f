//! When things happen within a row: clock edges, changes of inputs and sampling of outputs.

mod file;
mod moments;
mod plan;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use moments::{Moment, TimeScale};

use crate::netlist::{NetId, Netlist};

/// A time of a timing file, in a unit so small that every edge falls on a whole number.
type Time = u128;

/// What a timing file says, with its defaults filled in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    pub file: String,
    pub clocks: Vec<Named<Waveform>>,
    row: Time,
    inputs_at: Time,
    outputs_at: Time,
    inputs: Vec<Named<Time>>,
    outputs: Vec<Named<Time>>,
}

/// What a line of the file says of a port.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Named<T> {
    pub port: String,
    pub line: u64,
    value: T,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waveform {
    period: Time,
    /// The time of a rising edge.
    rise: Time,
    high: Time,
    /// Edges that coincide go in ascending rank, and together if their ranks are equal.
    rank: usize,
}

impl Timing {
    /// The outputs that are checked at another time than the rest.
    pub fn outputs_apart(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().filter(|output| output.value != self.outputs_at).map(|output| &*output.port)
    }

    /// Whether its times are such as a file can give. Those in an image may have been altered.
    pub fn is_valid(&self) -> bool {
        let is_wave = |Waveform { period, rise, high, rank }| {
            (1..period).contains(&high) && period.max(rise) < 1 << 120 && rank <= crate::limits::CLOCKS
        };
        let moments = self.inputs.iter().chain(&self.outputs).map(|named| named.value);
        self.clocks.iter().all(|clock| is_wave(clock.value))
            && moments.chain([self.inputs_at, self.outputs_at]).all(|time| time < self.row)
            && (2..1 << 120).contains(&self.row)
    }

    /// Whether `other` comes from the same text, under whatever name.
    pub fn is_same(&self, other: &Self) -> bool {
        *other == Self { file: other.file.clone(), ..self.clone() }
    }

    /// Samples the output `twin` when it does `port`.
    pub fn sample_alike(&mut self, port: &str, twin: &str) {
        let own = self.outputs.iter().find(|named| named.port == port);
        self.outputs.extend(own.map(|own| Named { port: twin.to_owned(), ..own.clone() }));
    }
}

impl Waveform {
    /// Low for half of `period`, then high.
    fn square(period: Time) -> Self {
        Self { period, rise: period / 2, high: period / 2, rank: 0 }
    }
}

fn gcd(a: Time, b: Time) -> Time {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The events of one row. Every row has the same, apart from the edges of free clocks.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// The clocks whose period divides the row, and their level as a row starts and ends.
    pub clocks: Vec<(NetId, bool)>,
    /// At strictly increasing times, the first at 0 and with no edges. Each input bit is in exactly
    /// one step, and so is each output port.
    pub steps: Vec<Step>,
    /// The length of a row, in the unit of all times here. It is beyond the last step.
    pub length: u64,
    pub free_clocks: Vec<FreeClock>,
}

/// Changes that happen together, after which the design settles.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Step {
    pub time: u64,
    /// The clocks that change, and their new levels.
    pub edges: Vec<(NetId, bool)>,
    /// The input bits that take this row's values. Until then they have the previous row's, or in
    /// a test's first row their own.
    pub inputs: Vec<NetId>,
    /// The output ports that are sampled once it has settled, by index.
    pub outputs: Vec<usize>,
    /// Whether assertions without a clock are sampled too.
    pub samples_checks: bool,
}

/// A clock whose edges fall at different times in different rows.
///
/// An edge at the time of a [`Step`] is part of that step; any other is a step of its own. None
/// falls at the start of a row, or in a step that samples.
#[derive(Clone, Debug, PartialEq)]
pub struct FreeClock {
    pub net: NetId,
    pub starts_high: bool,
    /// The time from the start of a test to its first edge: above 0.
    pub first_edge: u64,
    /// How long it stays high, and low: both above 0.
    pub high: u64,
    pub low: u64,
}

impl Schedule {
    /// The row of a vector file: apply the inputs and sample, then pulse `clocks`, if there are any.
    /// The clocks are not among the netlist's inputs.
    pub fn pulsing(netlist: &Netlist, clocks: &[NetId]) -> Self {
        let levels = |level| clocks.iter().map(|&net| (net, level)).collect::<Vec<_>>();
        let mut steps = vec![Step {
            inputs: netlist.inputs.iter().flat_map(|port| &port.bits).copied().collect(),
            outputs: (0..netlist.outputs.len()).collect(),
            samples_checks: true,
            ..Step::default()
        }];
        if !clocks.is_empty() {
            steps.extend([(1, true), (2, false)].map(|(time, level)| Step {
                time,
                edges: levels(level),
                ..Step::default()
            }));
        }
        Self { clocks: levels(false), steps, length: 3, free_clocks: Vec::new() }
    }

    /// The same row with each time `t` split in two, so that flops take the old data: the nets that
    /// `make_edges` change at `2t`, and all others at `2t + 1`. A clock that is only read as data is data.
    pub fn edges_first(&self, make_edges: impl Fn(NetId) -> bool) -> Self {
        let mut steps = Vec::new();
        for step in &self.steps {
            let (edges, later_edges): (Vec<_>, Vec<_>) = step.edges.iter().partition(|&&(net, _)| make_edges(net));
            let (inputs, later_inputs): (Vec<_>, Vec<_>) = step.inputs.iter().partition(|&&net| make_edges(net));
            if later_edges.is_empty() && later_inputs.is_empty() {
                steps.push(Step { time: 2 * step.time, ..step.clone() });
                continue;
            }
            if !edges.is_empty() || !inputs.is_empty() {
                steps.push(Step { time: 2 * step.time, edges, inputs, ..Step::default() });
            }
            steps.push(Step { time: 2 * step.time + 1, edges: later_edges, inputs: later_inputs, ..step.clone() });
        }
        steps[0].time = 0;
        let free_clocks = self.free_clocks.iter().map(|clock| FreeClock {
            first_edge: 2 * clock.first_edge + u64::from(!make_edges(clock.net)),
            high: 2 * clock.high,
            low: 2 * clock.low,
            ..*clock
        });
        Self { clocks: self.clocks.clone(), steps, length: 2 * self.length, free_clocks: free_clocks.collect() }
    }
}
