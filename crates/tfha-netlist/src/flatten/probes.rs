//! References to voltages and currents, which may come before what they name, and the meters that currents need.

use std::collections::HashSet;

use super::verbatim::is_plain_name;
use super::{Card, Flattener, Outcome, Site, unknown, valued};
use crate::{Diagnostic, ElementId, Expr, Form, GROUND, Kind, NodeId, Output, Place, Waveform};

/// Ids from here on are indices into the lists of [`Probes`], until [`Flattener::link`] replaces them.
pub const PENDING: usize = usize::MAX / 2;

/// A card of the deck, whatever it was lowered to.
pub struct Device<'a> {
    pub name: String,
    pub letter: char,
    pub place: &'a Place,
    pub terminals: Vec<NodeId>,
    /// The names of a subcircuit's terminals.
    pub ports: Vec<String>,
    /// The element that bears its name.
    pub main: Option<ElementId>,
    /// The element whose branch carries the whole current of its first terminal.
    pub branch: Option<ElementId>,
    pub failed: bool,
    meters: Vec<(usize, ElementId)>,
}

/// Which current of a device is meant.
#[derive(Clone, Copy)]
pub enum Lead {
    Terminal(usize),
    /// That of `IB`, `IC`, `ID` and so on.
    Letter(char),
    /// The inductance itself, without its parasitics.
    Winding,
    /// The branch of the element that bears the device's name.
    Main,
}

#[derive(Default)]
pub struct Probes<'a> {
    nodes: Vec<(String, &'a Place)>,
    currents: Vec<(String, Lead, &'a Place)>,
    /// The devices and terminals whose current is asked for, and is no unknown.
    pub unmetered: HashSet<(String, usize)>,
}

impl<'a> Flattener<'a> {
    /// Registers a card on these nodes, and returns those that its elements go on, which are behind any meters.
    pub(super) fn connect(&mut self, card: &Card<'a>, names: &[String]) -> Outcome<Vec<NodeId>> {
        let terminals = names.iter().map(|name| self.node(card.site.instance, name)).collect::<Outcome<Vec<_>>>()?;
        if let Some(&earlier) = self.device_ids.get(&card.name) {
            let (own, Place { file, line, .. }) =
                (card.name.rsplit(':').next().unwrap_or_default(), self.devices[earlier].place);
            return Err(
                Diagnostic::new(format!("duplicate name `{own}`")).help(format!("it is first used at {file}:{line}"))
            );
        }
        let (mut inner, mut meters) = (terminals.clone(), Vec::new());
        for (index, node) in inner.iter_mut().enumerate().filter(|_| !self.meters.is_empty()) {
            if self.meters.contains(&(card.name.clone(), index)) {
                let part = format!("METER{}", index + 1);
                let outer = std::mem::replace(node, self.inner_node(card, &part));
                let source = Kind::VoltageSource(Waveform::Dc);
                meters.push((
                    index,
                    self.generate(card, &part, source, &[outer, *node], valued("DCV0", 0.0, &Vec::new())),
                ));
            }
        }
        let (name, letter, place) = (card.name.clone(), card.letter, card.site.place);
        self.device_ids.insert(name.clone(), self.devices.len());
        self.devices.push(Device {
            name,
            letter,
            place,
            terminals,
            ports: Vec::new(),
            main: None,
            branch: None,
            failed: false,
            meters,
        });
        Ok(inner)
    }

    /// Reads and connects the card's first `COUNT` nodes.
    pub(super) fn terminals<const COUNT: usize>(&mut self, card: &mut Card<'a>) -> Outcome<[NodeId; COUNT]> {
        let names: Vec<_> =
            (0..COUNT).map_while(|_| if { card.words }.key().is_some() { None } else { card.words.name() }).collect();
        self.connect(card, &names)?.try_into().map_err(|_| Diagnostic::new(format!("expected {COUNT} nodes")))
    }

    /// Notes that the card being lowered has elements in parallel with its main one.
    pub(super) fn bypass_branch(&mut self) {
        self.devices.last_mut().into_iter().for_each(|device| device.branch = None);
    }

    /// A node that is only looked at.
    pub(super) fn sensed_node(&mut self, site: Site<'a>, name: &str) -> Outcome<NodeId> {
        let full = self.node_name(site.instance, name);
        self.spend_text(full.len())?;
        Ok(self.nodes.get(&full).copied().unwrap_or_else(|| {
            self.probes.nodes.push((full, site.place));
            NodeId::new(PENDING + self.probes.nodes.len() - 1)
        }))
    }

    /// The element whose branch is a current of the device with this full name.
    pub(super) fn sensed_branch(&mut self, place: &'a Place, name: String, lead: Lead) -> Outcome<ElementId> {
        self.spend_text(name.len())?;
        self.probes.currents.push((name, lead, place));
        Ok(ElementId::new(PENDING + self.probes.currents.len() - 1))
    }

    /// A current of a device, as one of the parallel copies of the instance sees it.
    pub(super) fn current(&mut self, site: Site<'a>, name: &str, lead: Lead) -> Outcome<Expr> {
        let instance = &self.instances[site.instance];
        let key = (format!("{}{name}", instance.prefix), 0);
        let is_unknown =
            name.starts_with(['V', 'L']) && matches!(lead, Lead::Terminal(0)) && !self.meters.contains(&key);
        self.piece.rewritten |= !is_plain_name(name) || !is_unknown;
        let copies = instance.multiplier.clone().unwrap_or(1.0.into());
        Ok(Expr::Current(self.sensed_branch(site.place, key.0, lead)?) / copies)
    }

    pub(super) fn probe(&mut self, site: Site<'a>, kind: &str, names: &[String]) -> Outcome<Expr> {
        match (kind, names) {
            ("V", [plus]) => Ok(Expr::Voltage(self.sensed_node(site, plus)?, GROUND)),
            ("V", [plus, minus]) => Ok(Expr::Voltage(self.sensed_node(site, plus)?, self.sensed_node(site, minus)?)),
            ("I", [name]) => self.current(site, name, Lead::Terminal(0)),
            ("P" | "W" | "IX", [_]) if self.measures.is_none() => {
                Err(Diagnostic::new(format!("`{kind}()` can only be an output")))
            }
            ("P" | "W", [name]) => self.absorbed_power(site, name),
            ("IX", [name]) => self.port_current(site, name),
            (_, [name]) => {
                let lead = kind.chars().last().unwrap_or_default();
                self.current(
                    site,
                    name,
                    lead.to_digit(10).map_or(Lead::Letter(lead), |number| Lead::Terminal(number as usize - 1)),
                )
            }
            _ => Err(Diagnostic::new(format!("`{kind}()` takes the name of one device"))),
        }
    }

    /// A device by its full name, whose levels may also be divided by dots, as in ngspice.
    fn device(&self, name: &str) -> Outcome<&Device<'a>> {
        let found = spellings(name).find_map(|name| self.device_ids.get(&name));
        found.map(|&id| &self.devices[id]).ok_or_else(|| unknown("device", name, self.device_ids.keys()))
    }

    fn absorbed_power(&mut self, site: Site<'a>, name: &str) -> Outcome<Expr> {
        let Device { name, letter, terminals, .. } = self.device(name)?;
        let is_global = |name: &String| self.deck.global_nodes.contains(name) || name.starts_with("$G");
        if *letter == 'X' && self.netlist.nodes.iter().any(is_global) {
            return Err(Diagnostic::new("the power of a subcircuit is not known in a deck with global nodes"));
        }
        // The currents of a device sum to zero, so one terminal needs no meter. A subcircuit may reach ground.
        let (name, mut terminals, is_subcircuit) = (name.clone(), terminals.clone(), *letter == 'X');
        let common = if is_subcircuit { Some(GROUND) } else { terminals.pop() };
        let common = common.ok_or_else(|| Diagnostic::new(format!("`{name}` has no terminals")))?;
        let mut terms = Vec::new();
        for (index, node) in terminals.into_iter().enumerate().filter(|&(index, node)| node != common || index == 0) {
            terms.push(Expr::Voltage(node, common) * self.current(site, &name, Lead::Terminal(index))?);
        }
        Ok(Expr::sum(terms))
    }

    /// LTspice's `Ix(X1:PORT)`.
    fn port_current(&mut self, site: Site<'a>, path: &str) -> Outcome<Expr> {
        let (name, port) = path.rsplit_once(':').ok_or_else(|| Diagnostic::new("expected `IX(INSTANCE:PORT)`"))?;
        let ports = &self.device(name)?.ports;
        let index = ports.iter().position(|known| known == port).ok_or_else(|| unknown("port", port, ports))?;
        self.current(site, name, Lead::Terminal(index))
    }

    fn branch_of(&mut self, name: &str, lead: Lead) -> Outcome<ElementId> {
        let device = self.device(name)?;
        let index = match (lead, device.letter) {
            _ if device.failed => return Ok(ElementId::new(0)),
            (Lead::Winding, _) => {
                let winding = device.main.filter(|&id| matches!(self.netlist.elements[id].kind, Kind::Inductor));
                return winding.ok_or_else(|| Diagnostic::new(format!("`{name}` is not a linear inductor")));
            }
            (Lead::Main, _) => return Ok(device.main.unwrap_or(PENDING.into())),
            (Lead::Terminal(index), _) => Some(index),
            (Lead::Letter(letter), 'Q') => "CBES".find(letter),
            (Lead::Letter(letter), 'M' | 'J' | 'Z') => "DGSB".find(letter),
            (Lead::Letter(letter), 'D') => "D".find(letter),
            (Lead::Letter(_), _) => None,
        };
        let index = index.filter(|&index| index < device.terminals.len());
        let index = index.ok_or_else(|| Diagnostic::new(format!("`{name}` has no such terminal")))?;
        let meter = device.meters.iter().find(|meter| meter.0 == index).map(|meter| meter.1);
        let (found, name) = (meter.or(device.branch.filter(|_| index == 0)), device.name.clone());
        if found.is_none() {
            self.probes.unmetered.insert((name, index));
        }
        Ok(found.unwrap_or(PENDING.into()))
    }

    pub(super) fn find_node(&self, name: &str) -> Outcome<NodeId> {
        let found = spellings(name).find_map(|name| self.nodes.get(&name));
        found.copied().ok_or_else(|| unknown("node", name, self.nodes.keys()))
    }

    /// Replaces every pending id, now that all nodes and devices are known.
    pub(super) fn link(&mut self, outputs: &mut [Output]) {
        let (nodes, currents) = (std::mem::take(&mut self.probes.nodes), std::mem::take(&mut self.probes.currents));
        let mut found = |place: &Place, find: &dyn Fn(&mut Self) -> Outcome<usize>| match self.stopped {
            true => PENDING,
            false => find(self).unwrap_or_else(|error| {
                self.fail(error.or_at(place));
                PENDING
            }),
        };
        let nodes: Vec<_> =
            nodes.iter().map(|(name, place)| found(place, &|this| this.find_node(name).map(NodeId::index))).collect();
        let currents: Vec<_> = currents
            .iter()
            .map(|(name, lead, place)| found(place, &|this| this.branch_of(name, *lead).map(ElementId::index)))
            .collect();
        fn replace<Id: index_vec::Idx>(id: &mut Id, list: &[usize]) {
            *id = id.index().checked_sub(PENDING).map_or(*id, |index| Id::from_usize(list[index]));
        }
        let first_measure = self.netlist.params.len();
        let mut link = |expr: &mut Expr| match expr {
            Expr::Voltage(plus, minus) => [plus, minus].into_iter().for_each(|id| replace(id, &nodes)),
            Expr::Current(id) => replace(id, &currents),
            Expr::Param(id) if *id >= PENDING => *id = *id - PENDING + first_measure,
            _ => {}
        };
        for element in &mut self.netlist.elements {
            match &mut element.kind {
                Kind::Cccs(id) | Kind::Ccvs(id) => replace(id, &currents),
                Kind::Coupling(ids) => ids.iter_mut().for_each(|id| replace(id, &currents)),
                kind => kind.law_mut().into_iter().for_each(|law| law.rewrite(&mut link)),
            }
        }
        for output in outputs {
            match &mut output.form {
                Form::Waveform(waveform) => waveform.rewrite(&mut link),
                Form::Scalar { measures, formula } => {
                    measures
                        .iter_mut()
                        .map(|measure| &mut measure.waveform)
                        .chain([formula])
                        .for_each(|expr| expr.rewrite(&mut link));
                }
            }
            output.unit = output.form.unit(first_measure).to_owned();
        }
    }
}

/// A name as it is, and as it would be if it were ngspice's `X1.A` or KiCad's `/A`.
fn spellings(name: &str) -> impl Iterator<Item = String> {
    [name.to_owned(), name.replace('.', ":"), format!("/{name}")].into_iter()
}
