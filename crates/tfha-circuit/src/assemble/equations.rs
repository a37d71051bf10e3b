//! Stamps every part of a netlist.

use std::collections::HashSet;

use tfha_netlist::{Diagnostic, Diagnostics, ElementId, Expr, Flat, Hint, IndexVec, Netlist, Target};
use tfha_periodic::Structure;

use super::wiring::Wiring;
use crate::devices::{foreign_elements, unknown_keys};
use crate::mna::{Offsets, Part, PartId, Scope, Unknown, UnknownId, Varied, about};
use crate::parameters::{Dependents, Plan, shared_unknowns};
use crate::timing::{Wanted, find_timing, hold_unheard};

/// Breakpoints closer than this share of the period differ only by rounding.
const BREAKPOINT_ROUNDING: f64 = 1e-13;

/// What a circuit is built for.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The parameters that sensitivities will be taken to. One that is zero keeps its place in the equations.
    pub targets: Vec<Target>,
    /// Waveforms that must each equal an unknown.
    pub observed: Vec<Expr>,
    /// The period, in place of the sources' shortest common one. With no periodic source, it is a hint.
    pub period: Option<f64>,
    /// Elements that are left out of the equations, because the caller adds their Jacobians.
    pub delegated: Vec<ElementId>,
    /// Values in place of the deck's.
    pub overrides: Vec<(Target, f64)>,
}

/// A circuit's unknowns and stamps.
pub struct Equations {
    pub options: Options,
    pub wanted: Wanted,
    pub plan: Plan,
    pub dependents: Dependents,
    pub parts: IndexVec<PartId, Part>,
    pub starts: IndexVec<PartId, Offsets>,
    pub structure: Structure,
    pub wiring: Wiring,
    pub breakpoints: Vec<f64>,
    pub unknowns: Vec<Unknown>,
    pub observed: Vec<usize>,
    pub warnings: Vec<Diagnostic>,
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

/// Holds still the sources that have no path to any output, where they would make the period costly or impossible.
/// `period` and `overrides` are those of the [`Options`].
pub fn hold_unheard_sources(flat: &mut Flat, period: Option<f64>, overrides: &[(Target, f64)]) {
    if flat.unheard_sources().0.is_empty() {
        return;
    }
    let set =
        overrides.iter().filter_map(|(target, _)| if let Target::Instance(id, _) = target { Some(*id) } else { None });
    hold_unheard(flat, &overridden(&flat.netlist, overrides), period, &Vec::from_iter(set));
}

/// Sorts breakpoints, and merges those that differ only by rounding.
fn distinct_breakpoints(mut breakpoints: Vec<f64>, period: f64) -> Vec<f64> {
    let rounding = BREAKPOINT_ROUNDING * period;
    for time in breakpoints.iter_mut().filter(|time| **time < rounding || **time > period - rounding) {
        *time = 0.0;
    }
    breakpoints.sort_by(f64::total_cmp);
    breakpoints.dedup_by(|later, earlier| *later - *earlier < rounding);
    breakpoints
}

impl Equations {
    /// Builds the equations, or reports all that stands in the way.
    pub fn build(netlist: &Netlist, options: &Options, wanted: Wanted) -> Result<Self, Diagnostics> {
        let netlist = overridden(netlist, &options.overrides);
        let mut delegated: HashSet<ElementId> = options.delegated.iter().copied().collect();
        let mut errors = Vec::new();
        for (id, reason) in foreign_elements(&netlist) {
            if delegated.insert(id) {
                let error = Diagnostic::new(format!("has no built-in model: {reason}"))
                    .help("Xyce would run it")
                    .hint(Hint::XyceDevices);
                errors.push(about(&netlist, PartId::of(id), error));
            }
        }
        let mut warnings = unknown_keys(&netlist);
        let wanted = Wanted { is_driven: wanted.is_driven || !delegated.is_empty(), ..wanted };
        let timing = find_timing(&netlist, &options.observed, wanted, &mut warnings, &mut errors);
        let (mut unknowns, branches) = shared_unknowns(&netlist, &delegated);
        let varied = Varied::new(&netlist, &options.targets);
        let plan = Plan { netlist, observed: options.observed.clone(), delegated, varied, timing, branches };

        let scope = Scope::nominal(&plan.netlist).keeping(&plan.varied);
        let (mut parts, mut starts, mut observed) = (IndexVec::new(), IndexVec::new(), Vec::new());
        let (mut discrete_modes, mut breakpoints) = (Vec::new(), Vec::new());
        for id in PartId::all(&plan.netlist, plan.observed.len()) {
            let start = Offsets { unknown: unknowns.len(), discrete_mode: discrete_modes.len() };
            match plan.make(&scope, id, start) {
                Ok((stamped, unknown)) => {
                    unknowns.extend(stamped.unknowns);
                    discrete_modes.extend(stamped.discrete_modes);
                    breakpoints.extend(stamped.breakpoints);
                    observed.extend(unknown.and_then(UnknownId::index));
                    parts.push(stamped.part);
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
        let breakpoints = distinct_breakpoints(breakpoints, plan.timing.period);
        Ok(Self {
            options: options.clone(),
            wanted,
            plan,
            dependents,
            parts,
            starts,
            structure,
            wiring,
            breakpoints,
            unknowns,
            observed,
            warnings,
        })
    }
}
