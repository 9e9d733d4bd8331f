//! Copies every instance's module into the top, each with nets of its own.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::library::{Entry, Library};
use super::{Connection, Direction, Module, Tristate};
use crate::netlist::{Block, BlockId, Bus, FileId, MemoryId, NetId, Netlist, Op, Origin, Scope, ScopeId, SourcePos};

/// The top module with no instances left: what joined their ports is among its connections.
pub fn expand(mut library: Library) -> Module {
    let top = &mut library.entries[0].module;
    // The top has one instance, so its body, which may be the whole design, moves uncopied.
    let mut flat = std::mem::replace(top, Module::new(""));
    top.instances = std::mem::take(&mut flat.instances);
    let entries = &library.entries;
    let files = share_files(&mut flat.body, entries);

    let nets = (0..flat.body.net_count()).map(NetId::new).collect();
    let mut path = vec![(0, Placement { nets, scopes: 0, memories: 0, files: &files[0], source: None }, 0)];
    while let Some((module, parent, next)) = path.last_mut() {
        let entry = &entries[*module];
        let Some((instance, binding)) = entry.module.instances.get(*next).zip(entry.bindings.get(*next)) else {
            path.pop();
            continue;
        };
        *next += 1;
        let module = &entries[binding.module].module;
        let child = Placement {
            nets: [vec![NetId::ZERO, NetId::ONE], flat.body.add_bus(module.body.net_count() - 2)].concat(),
            scopes: flat.body.scopes.len(),
            memories: flat.body.memories.len(),
            files: &files[binding.module],
            source: None,
        };
        let origin = parent.origin(instance.origin);
        let (name, kind) = (instance.name.clone(), module.body.name().to_owned());
        flat.body.scopes.push(Scope { name, module: kind, parent: Some(origin.scope) });
        child.copy_body(&module.body, &mut flat.body);
        child.copy_wiring(module, &mut flat);
        for ((_, outside), &port) in instance.connections.iter().zip(&binding.ports) {
            let pairs = outside.iter().zip(&module.ports[port].bits);
            let join = |(&outer, &inner)| Connection { nets: [parent.net(outer), child.net(inner)], origin };
            flat.connections.extend(pairs.map(join));
        }
        path.push((binding.module, child, 0));
    }
    flat
}

/// Copies `body` into `flat` as the instance `name` of its top. `nets` has the net there for each of its own.
pub fn graft(flat: &mut Netlist, name: &str, body: &Netlist, nets: Bus) {
    let files = Vec::from_iter(body.files.iter().map(|(id, file)| graft_file(flat, name, file, body.source_text(id))));
    let scope = Scope { name: name.to_owned(), module: body.name().to_owned(), parent: Some(ScopeId::TOP) };
    let (scopes, memories) = (flat.scopes.push(scope).index(), flat.memories.len());
    Placement { nets, scopes, memories, files: &files, source: None }.copy_body(body, flat);
}

/// The place in `flat` of a file of its `instance`. Texts go by name, so another version needs its own name.
fn graft_file(flat: &mut Netlist, instance: &str, file: &str, text: Option<&str>) -> FileId {
    let file = match flat.files.iter().find(|(_, own)| *own == file) {
        Some((id, _)) if text.is_none() || text == flat.source_text(id) => return id,
        Some(_) => format!("{instance}/{file}"),
        None => file.to_owned(),
    };
    flat.probes.texts.extend(text.map(|text| (file.clone(), text.to_owned())));
    flat.files.push(file)
}

impl Module {
    /// Adds an instance of `cell`, a module with no instances or source files, by copying it in.
    /// `joined` has the nets of each of its ports, or none. Only a cell with signals gets a scope.
    pub fn inline<'a>(&mut self, name: String, cell: &Self, joined: impl Iterator<Item = &'a [NetId]>, at: Origin) {
        let mut nets: Vec<Option<NetId>> = vec![None; cell.body.net_count()];
        nets[..2].copy_from_slice(&[Some(NetId::ZERO), Some(NetId::ONE)]);
        for (port, outside) in cell.ports.iter().zip(joined) {
            for (inner, &outer) in port.bits.iter().zip(outside) {
                let net = &mut nets[inner.index()];
                if net.is_none() && (port.direction == Direction::Input || outer.as_constant().is_none()) {
                    *net = Some(outer);
                } else {
                    let nets = [outer, *net.get_or_insert_with(|| self.body.add_net())];
                    self.connections.push(Connection { nets, origin: at });
                }
            }
        }
        let scope = match cell.body.signals.is_empty() {
            true => at.scope,
            false => self.body.scopes.push(Scope { name, module: cell.body.name().to_owned(), parent: Some(at.scope) }),
        };
        let nets = nets.into_iter().map(|net| net.unwrap_or_else(|| self.body.add_net())).collect();
        let (scopes, memories) = (scope.index(), self.body.memories.len());
        let placement = Placement { nets, scopes, memories, files: &[], source: at.source };
        placement.copy_body(&cell.body, &mut self.body);
        placement.copy_wiring(cell, self);
    }
}

/// Adds every module's source files to `flat`, and returns where each module's files went.
fn share_files(flat: &mut Netlist, entries: &[Entry]) -> Vec<Vec<FileId>> {
    let mut known: FxHashMap<String, FileId> = flat.files.iter().map(|(id, name)| (name.clone(), id)).collect();
    let mut files = vec![flat.files.keys().collect()];
    for entry in &entries[1..] {
        let share = |name: &String| *known.entry(name.clone()).or_insert_with(|| flat.files.push(name.clone()));
        files.push(entry.module.body.files.values().map(share).collect());
    }
    files
}

/// Where one instance lies in the flat design: its nets, and what to add to its module's other indices.
struct Placement<'a> {
    nets: Bus,
    scopes: usize,
    memories: usize,
    files: &'a [FileId],
    /// For what has no position of its own.
    source: Option<SourcePos>,
}

impl Placement<'_> {
    fn net(&self, net: NetId) -> NetId {
        self.nets[net.index()]
    }

    fn scope(&self, scope: ScopeId) -> ScopeId {
        ScopeId::new(scope.index() + self.scopes)
    }

    fn origin(&self, origin: Origin) -> Origin {
        let source = origin.source.map(|SourcePos { file, line }| SourcePos { file: self.files[file.index()], line });
        Origin { scope: self.scope(origin.scope), source: source.or(self.source) }
    }

    fn copy_body(&self, body: &Netlist, flat: &mut Netlist) {
        let mut copy = body.clone();
        super::resolve::visit_drivers(&mut copy, |net, _| *net = self.net(*net));
        super::resolve::visit_uses(&mut copy, |net| *net = self.net(*net));
        for (_, scope) in copy.scopes.into_iter().skip(1) {
            flat.scopes.push(Scope { parent: scope.parent.map(|parent| self.scope(parent)), ..scope });
        }
        for (_, mut cell) in copy.cells {
            if let Op::Read(memory) = &mut cell.op {
                *memory = MemoryId::new(memory.index() + self.memories);
            }
            cell.origin = self.origin(cell.origin);
            flat.cells.push(cell);
        }
        for (_, mut register) in copy.registers {
            register.origin = self.origin(register.origin);
            flat.registers.push(register);
        }
        for (_, mut memory) in copy.memories {
            memory.origin = self.origin(memory.origin);
            flat.memories.push(memory);
        }
        for mut check in copy.checks {
            check.origin = self.origin(check.origin);
            flat.checks.push(check);
        }
        for mut signal in copy.signals {
            signal.origin = self.origin(signal.origin);
            flat.signals.push(signal);
        }
        for mut declaration in copy.probes.declarations {
            declaration.scope = self.scope(declaration.scope);
            flat.probes.declarations.push(declaration);
        }
        let first = flat.probes.blocks.len();
        for (_, block) in copy.probes.blocks {
            let block = block.moved(|file| self.files[file.index()], |parent| BlockId::new(first + parent.index()));
            flat.probes.blocks.push(Block { scope: self.scope(block.scope), ..block });
        }
    }

    fn copy_wiring(&self, module: &Module, flat: &mut Module) {
        let place = |driver: &Tristate| Tristate {
            net: self.net(driver.net),
            enable: self.net(driver.enable),
            data: self.net(driver.data),
            origin: self.origin(driver.origin),
        };
        flat.tristates.extend(module.tristates.iter().map(place));
        flat.assigns.extend(module.assigns.iter().map(place));
        flat.pulls.extend(module.pulls.iter().map(place));
        flat.keepers.extend(module.keepers.iter().map(|&net| self.net(net)));
        flat.connections.extend(module.connections.iter().map(|connection| Connection {
            nets: connection.nets.map(|net| self.net(net)),
            origin: self.origin(connection.origin),
        }));
        if let Some(clock) = module.body.implicit_clock.map(|net| self.net(net)) {
            let shared = *flat.body.implicit_clock.get_or_insert(clock);
            flat.connections.push(Connection { nets: [shared, clock], origin: Origin::default() });
        }
    }
}
