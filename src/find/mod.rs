//! Finds a user's pattern in a netlist of transistors, or of cells and gates.

mod gates;
mod symmetry;

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use serde::Serialize;

pub use self::gates::in_gates;
use crate::error::{Error, Result};
use crate::limits;
use crate::netlist::NetId;
use crate::read::ReadOptions;
use crate::read::extract::matcher::{self, DeviceId, Graph, Instance, Sharing};
use crate::read::extract::merge::Merged;
use crate::read::spice::{Circuit, Deck};
use crate::text::{count, section};

#[derive(Serialize)]
pub struct Findings {
    pattern: String,
    #[serde(rename = "top")]
    design: String,
    pub count: usize,
    /// False if the search went over its limit on work, so that there may be more.
    complete: bool,
    matches: Vec<Match>,
    /// Every file that was read.
    #[serde(skip)]
    pub read_from: Vec<PathBuf>,
}

#[derive(Serialize)]
struct Match {
    /// The design's net on each port of the pattern.
    ports: IndexMap<String, String>,
    devices: Vec<Device>,
}

#[derive(Serialize)]
struct Device {
    name: String,
    /// Its model, cell or gate.
    kind: String,
    /// The device of the pattern that it is.
    matches: String,
    place: Option<String>,
}

/// One of the two sides of a search.
trait Searched {
    fn name(&self) -> &str;
    fn graph(&self) -> &Graph;
    fn ports(&self) -> Vec<(String, NetId)>;
    fn net_name(&self, net: NetId) -> String;
    /// What the user wrote for `device`: several fingers, or nothing if it is part of another.
    fn describe(&self, device: DeviceId) -> Vec<Device>;
}

struct Transistors<'a> {
    circuit: Circuit<'a>,
    merged: Merged,
}

impl<'a> Transistors<'a> {
    fn of(deck: &'a Deck, top: Option<&str>) -> Result<Self> {
        let circuit = Circuit::flatten(deck, deck.top(top)?)?;
        Ok(Self { merged: Merged::new(&circuit), circuit })
    }
}

impl Searched for Transistors<'_> {
    fn name(&self) -> &str {
        self.circuit.name()
    }

    fn graph(&self) -> &Graph {
        &self.merged.graph
    }

    fn ports(&self) -> Vec<(String, NetId)> {
        self.circuit.ports.iter().map(|port| (port.name.to_owned(), port.net)).collect()
    }

    fn net_name(&self, net: NetId) -> String {
        self.circuit.net_name(net)
    }

    fn describe(&self, device: DeviceId) -> Vec<Device> {
        let (circuit, sites) = (&self.circuit, self.merged.fingers(device).map(|it| self.circuit.transistors[it].site));
        let describe = |site| {
            let (name, kind) = (circuit.device_name(site), circuit.model(site).to_owned());
            Device { name, kind, matches: String::new(), place: Some(circuit.place(site)) }
        };
        sites.map(describe).collect()
    }
}

/// Finds the subcircuit `pattern_top` of the SPICE file `pattern` in the SPICE files `design`.
pub fn in_transistors(
    design: &[PathBuf],
    options: &ReadOptions,
    pattern: &Path,
    pattern_top: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<Findings> {
    let pattern_deck = Deck::read(&[pattern.to_owned()], &options.spice, notes)?;
    let sought = Transistors::of(&pattern_deck, pattern_top).map_err(of_pattern)?;
    if let Some(other) = sought.circuit.others.first() {
        return Err(sought
            .circuit
            .locate(Error::new("a pattern may hold only transistors and parasitics"), other.site));
    }
    let deck = Deck::read(design, &options.spice, notes)?;
    let host = Transistors::of(&deck, options.top.as_deref())?;
    let findings = search(&host, &sought).map_err(|error| sought.circuit.locate_top(error))?;
    if findings.count == 0 {
        notes.extend(host.circuit.require_supplies().err().map(|error| error.to_string()));
    }
    Ok(Findings { read_from: [&deck.files[..], &pattern_deck.files].concat(), ..findings })
}

/// The pattern's top has an option of its own.
fn of_pattern(error: Error) -> Error {
    if error.to_string().ends_with("with --top") { error.help("choose one with --pattern-top") } else { error }
}

fn search(host: &dyn Searched, pattern: &dyn Searched) -> Result<Findings> {
    let graph = pattern.graph();
    if graph.terminal_count() > limits::PATTERN_TERMINALS {
        return Err(Error::new(format!(
            "the pattern has more than the limit of {} terminals",
            limits::PATTERN_TERMINALS
        )));
    } else if graph.device_count() == 0 {
        return Err(Error::new("the pattern has no logic in it"));
    } else if !graph.is_connected() {
        return Err(Error::new("the pattern is in parts that no signal joins").help("search for each part by itself"));
    }
    let ports = pattern.ports();
    let mut found = matcher::search(host.graph(), &[graph], Sharing::PortsOnly, |_, &Instance { devices, nets }| {
        let mut sorted = devices.to_vec();
        sorted.sort_unstable();
        Some((sorted, devices.to_vec(), ports.iter().map(|(_, net)| nets[net.index()]).collect::<Vec<_>>()))
    });
    // The same devices are one match, however many ways the pattern lies on them.
    found.instances.sort_unstable();
    found.instances.dedup_by(|a, b| a.0 == b.0);
    let own_names: Vec<String> =
        graph.devices().map(|it| pattern.describe(it).into_iter().take(1).map(|it| it.name).collect()).collect();
    let describe = |(_, devices, nets): &(_, Vec<DeviceId>, Vec<Option<NetId>>)| {
        let named = |(&device, own): (&DeviceId, &String)| {
            let own = own.clone();
            host.describe(device).into_iter().map(move |it| Device { matches: own.clone(), ..it })
        };
        let ports = ports.iter().zip(nets).filter_map(|((name, _), net)| Some((name.clone(), host.net_name((*net)?))));
        Match { ports: ports.collect(), devices: devices.iter().zip(&own_names).flat_map(named).collect() }
    };
    let matches: Vec<Match> = found.instances.iter().map(describe).collect();
    let (pattern, design) = (pattern.name().to_owned(), host.name().to_owned());
    Ok(Findings { pattern, design, count: matches.len(), complete: found.is_complete, matches, read_from: Vec::new() })
}

impl Display for Match {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ports: Vec<String> = self.ports.iter().map(|(port, net)| format!("{port}={net}")).collect();
        let devices: Vec<&str> = self.devices.iter().map(|device| device.name.as_str()).collect();
        self.devices.iter().take(1).flat_map(|it| &it.place).try_for_each(|place| write!(f, "{place}: "))?;
        write!(f, "{} ({})", devices.join(" "), ports.join(", "))
    }
}

impl Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        section(f, "matches", &self.matches)?;
        write!(f, "{} of `{}` in `{}`", count(self.count as u64, "match"), self.pattern, self.design)?;
        if !self.complete {
            write!(f, "; the search went over its limit on work, so there may be more")
        } else if self.count == 0 {
            write!(f, "; a net that also leads elsewhere must be a port of the pattern")
        } else {
            Ok(())
        }
    }
}
