//! What a prototyping engineer asks of a mapping: what it uses, how fast it is, and what limits that.

mod html;
mod path;
mod text;

use emu_model::{Array, Capacity, Image};
use serde::{Deserialize, Serialize};

use super::array::{ArraySpec, Topology, pins_wired};
use super::bounds::pin_bound;
use super::circuit::{FLOPS, LUTS, MEMORY_BITS};
use super::delay::Delays;
use super::fit::{Fit, Fitter};
use super::origins::Origins;
use crate::error::{Error, Result};

/// Images keep it as JSON, so a new key needs no new format: only `#[serde(default)]`, for the images without it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ArrayReport {
    pub topology: Topology,
    pub units: u32,
    /// In each unit.
    pub boards: u32,
    pub fpgas_per_board: u32,
    pub fpgas_used: usize,
    pub capacity: Limits,
    /// The design's own LUTs, on all FPGAs together, and the most of them on a path.
    pub luts: usize,
    pub lut_depth: u64,
    /// The signals that leave the FPGA that makes them.
    pub signals_cut: usize,
    pub virtual_cycles: u32,
    pub lower_bounds: LowerBounds,
    pub clock_mhz: f64,
    pub emulation_mhz: f64,
    /// Whether a row takes several passes of `virtual_cycles`, as many as settling needs.
    pub several_passes: bool,
    pub fpgas: Vec<FpgaUse>,
    pub links: Vec<LinkUse>,
    pub critical_path: Vec<PathStep>,
}

/// What each FPGA has. `None` is no limit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Limits {
    pub luts: u64,
    pub flops: Option<u64>,
    pub memory_bits: Option<u64>,
    pub pins: u64,
}

/// Virtual cycles that no routing of this placement can go below.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LowerBounds {
    /// With every signal free to take the quickest way at once.
    pub critical_path: u32,
    /// With every wire busy in every slot.
    pub pin_bandwidth: u32,
    /// The FPGAs whose pins to the rest set `pin_bandwidth`, or none if all wires together do.
    pub bottleneck: Vec<u32>,
}

/// `luts` and `flops` include those for multiplexing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FpgaUse {
    pub fpga: u32,
    pub board: u32,
    pub unit: u32,
    /// Its row and column in the picture of the array.
    pub position: (usize, usize),
    pub luts: u64,
    pub multiplexing_luts: u64,
    pub flops: u64,
    pub multiplexing_flops: u64,
    pub memory_bits: u64,
    pub pins_wired: u64,
    pub bits_sent: usize,
    pub bits_received: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkUse {
    pub ends: Vec<u32>,
    pub wires: u32,
    pub switched: bool,
    pub period: u32,
    pub latency: u32,
    /// The bits that it carries in a pass.
    pub bits: usize,
    /// The share of its slots that are taken: on a crossbar, those of its busiest end.
    pub utilisation: f64,
}

/// A signal on the critical path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PathStep {
    /// The virtual cycle by which the FPGA has it.
    pub cycle: u32,
    pub fpga: u32,
    pub signal: String,
    /// How it came from the step before.
    pub via: String,
}

impl ArrayReport {
    pub(super) fn new(
        image: &Image,
        spec: &ArraySpec,
        fitter: &Fitter,
        fit: &Fit,
        origins: &Origins,
        fpgas_used: usize,
    ) -> Self {
        let delays = fitter.delays(None);
        let (Delays { circuit, array, .. }, cycles) = (delays, fit.routes.virtual_cycles);
        let (pin_bandwidth, bottleneck) = pin_bound(&fitter.nets, array, &fit.sites);
        let (_, shortest) = fitter.delays(Some(&fit.sites)).earliest();
        let limit = |capacity| (capacity < Capacity::UNLIMITED).then_some(capacity);
        let Capacity { luts, flops, memory_bits, pins } = array.capacity;
        Self {
            topology: spec.topology,
            units: spec.units,
            boards: spec.boards,
            fpgas_per_board: spec.fpgas_per_board,
            fpgas_used,
            capacity: Limits { luts, flops: limit(flops), memory_bits: limit(memory_bits), pins },
            luts: circuit.luts.len(),
            lut_depth: delays.earliest().1,
            signals_cut: fit.routes.holders.len(),
            virtual_cycles: cycles,
            lower_bounds: LowerBounds {
                critical_path: shortest.div_ceil(array.lut_levels.into()).max(1) as u32,
                pin_bandwidth,
                bottleneck: bottleneck.into_iter().map(|fpga| fpga.0).collect(),
            },
            clock_mhz: array.clock_mhz,
            emulation_mhz: array.clock_mhz / f64::from(cycles),
            several_passes: image.bit_file.busy != emu_model::Lit::FALSE,
            fpgas: fpga_uses(spec, array, fit),
            links: link_uses(array, fit),
            critical_path: path::critical_path(image, circuit, array, fit, origins),
        }
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a report holds nothing that JSON refuses")
    }

    /// The report that `image` was compiled with, if that was for an array.
    pub fn of(image: &Image) -> Result<Option<Self>> {
        let report = image.mapping.as_ref().map(|mapping| serde_json::from_slice(&mapping.report));
        report.transpose().map_err(|_| Error::new("the image's report on its array is damaged"))
    }

    /// What keeps it from being faster, in a few words.
    pub fn limit(&self) -> &'static str {
        if self.lower_bounds.pin_bandwidth > self.lower_bounds.critical_path { "pins" } else { "critical path" }
    }
}

fn fpga_uses(spec: &ArraySpec, array: &Array, fit: &Fit) -> Vec<FpgaUse> {
    let (pins, positions) = (pins_wired(array), spec.positions());
    let mut uses: Vec<FpgaUse> = (array.fpgas().zip(fit.design.iter().zip(&fit.multiplexing)))
        .map(|(id, (design, multiplexing))| FpgaUse {
            fpga: id.0,
            board: array.board_of(id),
            unit: array.unit_of(id),
            position: positions[id.index()],
            luts: design[LUTS] + multiplexing[LUTS],
            multiplexing_luts: multiplexing[LUTS],
            flops: design[FLOPS] + multiplexing[FLOPS],
            multiplexing_flops: multiplexing[FLOPS],
            memory_bits: design[MEMORY_BITS],
            pins_wired: pins[id.index()],
            bits_sent: 0,
            bits_received: 0,
        })
        .collect();
    for hop in &fit.routes.hops {
        uses[hop.from.index()].bits_sent += 1;
        hop.listeners.iter().for_each(|(fpga, _)| uses[fpga.index()].bits_received += 1);
    }
    uses
}

fn link_uses(array: &Array, fit: &Fit) -> Vec<LinkUse> {
    // For each link, its bits, and how many slots are taken in each bundle of its wires.
    let mut counts: Vec<(usize, Vec<u32>)> = array.links.iter().map(|link| (0, vec![0; link.ends.len()])).collect();
    for hop in &fit.routes.hops {
        let (link, (bits, bundles)) = (array.link(hop.slot.link), &mut counts[hop.slot.link.index()]);
        *bits += 1;
        let incoming = hop.listeners.iter().filter(|_| link.switched).map(|&(_, wire)| wire);
        incoming.chain([hop.slot.wire]).for_each(|wire| bundles[(wire / link.width) as usize] += 1);
    }
    let uses = array.links.iter().zip(counts).map(|(link, (bits, bundles))| {
        let slots = f64::from(link.width) * f64::from(fit.routes.virtual_cycles.div_ceil(link.period));
        LinkUse {
            ends: link.ends.iter().map(|end| end.0).collect(),
            wires: link.width,
            switched: link.switched,
            period: link.period,
            latency: link.latency,
            bits,
            utilisation: f64::from(bundles.into_iter().max().unwrap_or(0)) / slots,
        }
    });
    uses.collect()
}
