//! Holds the matcher to a search that tries every choice of devices and every order of their terminals.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;
use fastrand::Rng;

use super::*;

#[derive(Clone, Debug)]
struct Small {
    /// A kind, a net that is read, and two interchangeable nets: read for kind 2, and else a channel.
    devices: Vec<(u32, [usize; 3])>,
    is_port: Vec<bool>,
}

fn roles(kind: u32) -> [Role; 3] {
    let (single, pair) =
        if kind == 2 { (Role::driving(0), Role::reading(0)) } else { (Role::reading(0), Role::driving(0)) };
    [single, pair, pair]
}

impl Small {
    fn random(random: &mut Rng, devices: usize, nets: usize) -> Self {
        let kinds = random.choice([0..1, 0..2, 2..3]).unwrap();
        let devices = (0..devices).map(|_| (random.u32(kinds.clone()), [0; 3].map(|_| random.usize(..nets)))).collect();
        Self { devices, is_port: (0..nets).map(|net| net >= 2 && random.bool()).collect() }
    }

    /// Adds a copy of `pattern`, with its ports anywhere, and now and then a stray connection.
    fn plant(&mut self, pattern: &Self, random: &mut Rng) {
        let mut image = vec![0, 1];
        for &is_port in &pattern.is_port[2..] {
            self.is_port.push(random.u8(..20) == 0);
            let last = self.is_port.len() - 1;
            image.push(if random.u8(..20) < if is_port { 8 } else { 1 } { random.usize(..last) } else { last });
        }
        self.devices.extend(pattern.devices.iter().map(|&(kind, nets)| (kind, nets.map(|net| image[net]))));
    }

    fn graph(&self) -> Graph {
        let mut builder = GraphBuilder::new(self.is_port.len());
        (0..self.is_port.len()).filter(|&net| self.is_port[net]).for_each(|net| builder.add_port(NetId::new(net)));
        for &(kind, nets) in &self.devices {
            builder.add_device(kind, [0, 1, 2].map(|at| Terminal { role: roles(kind)[at], net: NetId::new(nets[at]) }));
        }
        builder.finish()
    }

    fn is_internal(&self, net: usize) -> bool {
        net >= 2 && !self.is_port[net]
    }

    /// Each device and role on `net`.
    fn touching(&self, net: usize) -> impl Iterator<Item = (usize, Role)> {
        let terminals = self.devices.iter().enumerate().flat_map(|(device, &(kind, nets))| {
            nets.into_iter().zip(roles(kind)).map(move |(net, role)| (device, net, role))
        });
        terminals.filter(move |it| it.1 == net).map(|(device, _, role)| (device, role))
    }
}

/// Whether `chosen`, a host device and whether it is turned round for each of the pattern's, is an instance.
fn is_instance(host: &Small, pattern: &Small, chosen: &[(usize, bool)], sharing: Sharing) -> bool {
    let mut image = BTreeMap::from([(0, 0), (1, 1)]);
    for (&(kind, nets), &(device, is_turned)) in pattern.devices.iter().zip(chosen) {
        let (other_kind, [single, a, b]) = host.devices[device];
        let mut pairs = nets.into_iter().zip(if is_turned { [single, b, a] } else { [single, a, b] });
        if kind != other_kind || pairs.any(|(net, there)| *image.entry(net).or_insert(there) != there) {
            return false;
        }
    }
    let may_fold = |net| {
        sharing == Sharing::Folds && pattern.is_internal(net) && pattern.touching(net).all(|it| !it.1.only_reads())
    };
    let is_closed = |(&net, &there): (&usize, &usize)| {
        let own: BTreeSet<_> = pattern.touching(net).map(|(device, role)| (chosen[device].0, role)).collect();
        let may_share =
            |(&other, &also): (&usize, &usize)| other == net || also != there || may_fold(net) && may_fold(other);
        host.is_internal(there) && own == host.touching(there).collect() && image.iter().all(may_share)
    };
    let is_distinct = || chosen.iter().map(|it| it.0).collect::<BTreeSet<_>>().len() == chosen.len();
    (sharing == Sharing::Folds || is_distinct())
        && image.iter().filter(|(net, _)| pattern.is_internal(**net)).all(is_closed)
}

fn by_brute_force(host: &Small, pattern: &Small, sharing: Sharing) -> BTreeSet<BTreeSet<usize>> {
    let (choices, size) = (2 * host.devices.len(), pattern.devices.len() as u32);
    let choice =
        |code: usize| (0..size).map(move |at| code / choices.pow(at) % choices).map(|it| (it / 2, it % 2 == 1));
    let all = (0..choices.pow(size)).map(|code| choice(code).collect::<Vec<_>>());
    let instances = all.filter(|chosen| is_instance(host, pattern, chosen, sharing));
    instances.map(|chosen| chosen.iter().map(|it| it.0).collect()).collect()
}

#[test]
fn the_matcher_finds_what_brute_force_finds() {
    let (mut random, mut counts) = (Rng::with_seed(1), [0; 2]);
    for case in 0..400 {
        let (size, nets) = (if case % 10 == 0 { 4 } else { random.usize(1..=3) }, random.usize(4..10));
        let mut patterns = std::iter::repeat_with(|| Small::random(&mut random, size, nets));
        let pattern = patterns.find(|it| it.graph().is_connected()).unwrap();
        let mut host = Small::random(&mut random, case % 3, 5);
        (0..if size == 4 { 1 } else { 2 }).for_each(|_| host.plant(&pattern, &mut random));
        random.shuffle(&mut host.devices);
        for (sharing, count) in [Sharing::PortsOnly, Sharing::Folds].into_iter().zip(&mut counts) {
            let devices = |_, found: &Instance| Some(found.devices.iter().map(|device| device.index()).collect());
            let found = search(&host.graph(), &[&pattern.graph()], sharing, devices);
            let found = BTreeSet::from_iter(found.instances);
            assert_eq!(found, by_brute_force(&host, &pattern, sharing), "{sharing:?} {pattern:?} {host:?}");
            *count += found.len();
        }
    }
    assert!(300 < counts[0] && counts[0] < counts[1], "{counts:?}");
}

#[test]
fn labels_outlast_the_inputs_of_a_nand_and_tell_it_from_a_wider_one() {
    // Net 2 is the output, and the stack goes down from it.
    let stack = |inputs: usize| {
        let node = |at: usize| if at == inputs { 0 } else { 2 + at };
        let devices = (0..inputs).flat_map(|at| [(0, [8 + at, node(at), node(at + 1)]), (1, [8 + at, 2, 1])]);
        let graph = Small { devices: devices.collect(), is_port: (0..12).map(|net| net == 2 || net >= 8).collect() };
        let labels = Labels::new(&graph.graph(), labels::DEPTH);
        (labels.depth(), labels.deepest_devices().map(|(device, _)| device.index()).collect::<Vec<_>>())
    };
    assert_eq!([stack(2), stack(4)], [(1, vec![2]), (3, vec![6])]);
}

#[test]
fn a_tree_with_two_billion_symmetries_is_traced_at_once() {
    let devices = (1..32).map(|node| (2, [node + 1, 2 * node + 1, 2 * node + 2])).collect();
    let tree = Small { devices, is_port: (0..65).map(|net| net == 2 || net > 32).collect() }.graph();
    let found = search(&tree, &[&tree], Sharing::PortsOnly, |_, _| Some(()));
    assert!(found.is_complete && (1..=16).contains(&found.instances.len()));
}

/// Transistors with one gate, each between two of `nets` ports.
fn switches(nets: usize, channels: impl Iterator<Item = [usize; 2]>) -> Graph {
    let devices = channels.map(|[a, b]| (0, [2, 3 + a, 3 + b])).collect();
    Small { devices, is_port: vec![true; 3 + nets] }.graph()
}

#[test]
fn a_search_that_passes_a_limit_says_so() {
    let search = |host: &Graph, pattern: &Graph| search(host, &[pattern], Sharing::PortsOnly, |_, _| Some(()));
    // Any three of the switches are a match.
    let apart = |count: usize| switches(2 * count, (0..count).map(|it| [2 * it, 2 * it + 1]));
    assert!(search(&apart(20), &apart(3)).is_complete);
    let found = search(&apart(200), &apart(3));
    assert!(!found.is_complete && (limits::MATCHES..2 * limits::MATCHES).contains(&found.instances.len()));
    // No odd ring lies in a graph of two sides, but there are ever so many ways to start one.
    let sides = switches(20, (0..100).map(|it| [it / 10, 10 + it % 10]));
    let found = search(&sides, &switches(15, (0..15).map(|it| [it, (it + 1) % 15])));
    assert!(!found.is_complete && found.instances.is_empty());
}
