//! Builds a circuit's equations from its netlist.

use std::collections::HashSet;

use tfha_netlist::{Diagnostic, Diagnostics, ElementId, Expr, IndexVec, Kind, Netlist, Target, index_vec};
use tfha_periodic::{Structure, UnknownKind};

use crate::builder::{Builder, Made, Origin, Start, Unknown, node};
use crate::card::{Live, Owner, Scope};
use crate::dependents::Dependents;
use crate::devices;
use crate::foreign::{foreign_elements, unknown_keys};
use crate::load::Wiring;
use crate::part::{NOWHERE, Pair, Part};
use crate::period::Timing;

/// What a circuit is built for.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The parameters that sensitivities will be taken to. One that is zero keeps its place in the equations.
    pub targets: Vec<Target>,
    /// Waveforms that must each equal an unknown.
    pub observed: Vec<Expr>,
    /// The period, in place of the sources' shortest common one.
    pub period: Option<f64>,
    /// Elements that are left out of the equations, because the caller adds their Jacobians.
    pub delegated: Vec<ElementId>,
    /// Values in place of the deck's.
    pub overrides: Vec<(Target, f64)>,
}

/// What it takes to build any part, at first and again for a variation.
pub(crate) struct Plan {
    pub netlist: Netlist,
    pub observed: Vec<Expr>,
    pub delegated: HashSet<ElementId>,
    pub live: Live,
    pub timing: Timing,
    pub branches: IndexVec<ElementId, Option<usize>>,
}

/// The equations of a periodically driven circuit.
pub struct Circuit {
    pub(crate) plan: Plan,
    pub(crate) dependents: Dependents,
    /// One for each element, then one for each observed expression.
    pub(crate) parts: Vec<Part>,
    pub(crate) starts: Vec<Start>,
    pub(crate) structure: Structure,
    pub(crate) wiring: Wiring,
    pub(crate) corners: Vec<f64>,
    unknowns: Vec<Unknown>,
    observed: Vec<usize>,
    warnings: Vec<Diagnostic>,
}

/// Puts a part's name before a message, and its place beside it.
pub(crate) fn about(netlist: &Netlist, part: usize, diagnostic: Diagnostic) -> Diagnostic {
    let element = netlist.elements.get(part);
    let subject = match element {
        Some(element) => format!("`{}`", element.name),
        None => format!("output {}", part - netlist.elements.len() + 1),
    };
    let place = element.map(|element| element.place.clone());
    Diagnostic { message: format!("{subject} {}", diagnostic.message), place, ..diagnostic }
}

impl Plan {
    /// A plan on which to try whether a target can be differentiated by, whatever else is wrong with the deck.
    pub fn trial(netlist: &Netlist) -> Self {
        let delegated = foreign_elements(netlist).into_iter().map(|(id, _)| id).collect();
        let timing = Timing::find(netlist, &[], None, &mut Vec::new(), &mut Vec::new());
        let (_, branches) = shared_unknowns(netlist, &delegated);
        Self { netlist: netlist.clone(), observed: Vec::new(), delegated, live: Live::everything(), timing, branches }
    }

    /// Builds one part. For an observed expression, also gives the unknown that equals it.
    pub fn make(&self, scope: &Scope, id: usize, start: Start) -> Result<(Made, Option<usize>), Diagnostic> {
        let element = self.netlist.elements.get(id);
        let name = element.map_or("an output's", |element| &element.name);
        let (timing, branches) = (&self.timing, &self.branches);
        let mut builder = Builder { scope, timing, branches, id, name, start, made: Made::default() };
        let observed = match element {
            Some(_) if self.delegated.contains(&id.into()) => Ok(None),
            Some(element) => devices::build(&mut builder, element).map(|()| None),
            None => devices::observe(&mut builder, &self.observed[id - self.netlist.elements.len()]).map(Some),
        };
        observed.map(|observed| (builder.made, observed)).map_err(|error| about(&self.netlist, id, error))
    }
}

fn overridden(netlist: &Netlist, overrides: &[(Target, f64)]) -> Netlist {
    let mut netlist = netlist.clone();
    for (target, value) in overrides {
        let (values, key) = match target {
            Target::Param(id) => {
                netlist.params[*id].expr = Expr::Number(*value);
                continue;
            }
            Target::Instance(id, key) => (&mut netlist.elements[*id].values, key),
            Target::Model(id, key) => (&mut netlist.models[*id].values, key),
        };
        values.retain(|(name, _)| name != key);
        values.push((key.clone(), Expr::Number(*value)));
    }
    if !overrides.is_empty() {
        for id in netlist.params.indices() {
            netlist.params[id].value = Scope::nominal(&netlist).value(&netlist.params[id].expr).value;
        }
    }
    netlist
}

/// The node voltages, then the currents that other elements may refer to; and each element's among those.
fn shared_unknowns(
    netlist: &Netlist,
    delegated: &HashSet<ElementId>,
) -> (Vec<Unknown>, IndexVec<ElementId, Option<usize>>) {
    let voltage = |(id, name)| Unknown::new(format!("V({name})"), Origin::Node(id), UnknownKind::Voltage);
    let mut unknowns: Vec<Unknown> = netlist.nodes.iter_enumerated().skip(1).map(voltage).collect();
    let mut branches = index_vec![None; netlist.elements.len()];
    for (id, element) in netlist.elements.iter_enumerated() {
        if devices::has_branch(element) && !delegated.contains(&id) {
            branches[id] = Some(unknowns.len());
            unknowns.push(Unknown::branch(id, &element.name));
        }
    }
    (unknowns, branches)
}

/// Sorts corners, and merges those that differ only by rounding.
fn distinct_corners(mut corners: Vec<f64>, period: f64) -> Vec<f64> {
    let rounding = 1e-13 * period;
    for corner in corners.iter_mut().filter(|corner| **corner < rounding || **corner > period - rounding) {
        *corner = 0.0;
    }
    corners.sort_by(f64::total_cmp);
    corners.dedup_by(|later, earlier| *later - *earlier < rounding);
    corners
}

impl Circuit {
    /// Builds the equations, or reports all that stands in the way.
    pub fn build(netlist: &Netlist, options: &Options) -> Result<Self, Diagnostics> {
        let netlist = overridden(netlist, &options.overrides);
        let mut delegated: HashSet<ElementId> = options.delegated.iter().copied().collect();
        let mut errors = Vec::new();
        for (id, reason) in foreign_elements(&netlist) {
            if delegated.insert(id) {
                let error = Diagnostic::new(format!("has no built-in model: {reason}"))
                    .help("Xyce would run it: use `--forward xyce`, with `--jacobians auto` or `xyce`");
                errors.push(about(&netlist, id.index(), error));
            }
        }
        let mut warnings = unknown_keys(&netlist);
        let timing = Timing::find(&netlist, &options.observed, options.period, &mut warnings, &mut errors);
        let (mut unknowns, branches) = shared_unknowns(&netlist, &delegated);
        let live = Live::new(&netlist, &options.targets);
        let plan = Plan { netlist, observed: options.observed.clone(), delegated, live, timing, branches };

        let scope = Scope::nominal(&plan.netlist).keeping(&plan.live);
        let (mut parts, mut starts, mut observed) = (Vec::new(), Vec::new(), Vec::new());
        let (mut discrete_modes, mut corners) = (Vec::new(), Vec::new());
        for id in 0..plan.netlist.elements.len() + plan.observed.len() {
            let start = Start { unknown: unknowns.len(), discrete_mode: discrete_modes.len() };
            match plan.make(&scope, id, start) {
                Ok((made, unknown)) => {
                    unknowns.extend(made.unknowns);
                    discrete_modes.extend(made.discrete_modes);
                    corners.extend(made.corners);
                    observed.extend(unknown);
                    parts.push(made.part);
                    starts.push(start);
                }
                Err(error) => errors.push(error),
            }
        }
        let dependents = Dependents::new(&plan.netlist, &plan.observed);
        if !errors.is_empty() {
            return Err(Diagnostics(errors));
        }
        let kinds = unknowns.iter().map(|unknown| unknown.kind).collect();
        let mut structure = Structure { kinds, discrete_modes, ..Structure::default() };
        let wiring = Wiring::new(&parts, &mut structure);
        let corners = distinct_corners(corners, plan.timing.period);
        Ok(Self { plan, dependents, parts, starts, structure, wiring, corners, unknowns, observed, warnings })
    }

    /// Node `n` is unknown `n − 1`; currents, internal nodes and helpers follow.
    pub fn unknowns(&self) -> &[Unknown] {
        &self.unknowns
    }

    /// The unknown that equals each of [`Options::observed`].
    pub fn observed(&self) -> &[usize] {
        &self.observed
    }

    /// The first whole number of periods, on the deck's time axis, by which every source has become periodic.
    pub fn start_time(&self) -> f64 {
        self.plan.timing.start
    }

    /// What the circuit adds to the netlist's own warnings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The unknowns that `.IC`, `.NODESET` and `IC=` give a starting value, each once.
    pub fn initial_guess(&self) -> Vec<(usize, f64)> {
        let netlist = &self.plan.netlist;
        let mut guess: std::collections::BTreeMap<usize, f64> =
            netlist.settings.initial.iter().map(|&(id, volts)| (node(id), volts)).collect();
        guess.insert(NOWHERE, 0.0);
        let scope = Scope::nominal(netlist);
        let mut floating = Vec::new();
        for (id, element) in netlist.elements.iter_enumerated() {
            let Some(value) = Owner::Element(id).given(netlist, "IC").map(|expr| scope.value(expr).value) else {
                continue;
            };
            match (&element.kind, self.plan.branches[id], &element.nodes[..]) {
                (Kind::Inductor, Some(branch), _) => guess.extend([(branch, value)]),
                (Kind::Capacitor, _, &[plus, minus]) => floating.push((Pair(node(plus), node(minus)), value)),
                _ => {}
            }
        }
        // Grounded capacitors go first, so that those stacked on them start from a known voltage.
        floating.sort_by_key(|(across, _)| across.ends().count());
        for (Pair(plus, minus), volts) in floating {
            match (guess.get(&plus).copied(), guess.get(&minus).copied()) {
                (None, below) => guess.extend([(plus, below.unwrap_or(0.0) + volts), (minus, below.unwrap_or(0.0))]),
                (Some(above), None) => guess.extend([(minus, above - volts)]),
                (Some(_), Some(_)) => {}
            }
        }
        guess.remove(&NOWHERE);
        guess.into_iter().collect()
    }
}
