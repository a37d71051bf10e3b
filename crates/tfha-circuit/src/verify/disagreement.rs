//! Names the elements whose equations a simulator's waveform does not satisfy.

use std::collections::{BTreeMap, HashMap};

use tfha_netlist::{ElementId, IndexVec, Kind, ModelId, index_vec};

use super::balance::{Balance, Step, Waveform};
use crate::assemble::Equations;
use crate::mna::PartId;

/// A row is broken once it is off in one direction for this many steps on end. Single steps may be off for a
/// switching instant, an interpolated sample or a Newton iteration that stopped early.
const STEPS_ON_END: i32 = 4;
/// An error under this share of a row's mean traffic does not count: simulators differ in the leakage of a junction.
const NEGLIGIBLE: f64 = 1e-7;
/// How much a linear element's claim to explain a row counts beside a device's.
const LINEAR_CLAIM: f64 = 0.7;

/// An element whose currents or charges differ from the simulator's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disagreement {
    pub element: ElementId,
    /// The error in its flow, relative to that flow, while there is one. At most 1.
    pub mismatch: f64,
}

/// Who may be wrong: one part, or every user of a model alike, whose errors may then cancel in a row they share.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Suspect {
    Part(PartId),
    Model(ModelId),
}

/// A suspect and the number of one of its flows.
type Claim = (Suspect, usize);

/// How a claim's flow into one row compares with that row's residual, each in units of the row's tolerance.
#[derive(Clone, Copy, Default)]
struct Evidence {
    row: usize,
    /// The flow in the present step.
    now: f64,
    flow_times_residual: f64,
    flow_squared: f64,
    /// The squares of the residual and of the flow, over the steps in which the row is off.
    while_off: [f64; 2],
}

fn is_off(step: &Step, row: usize) -> bool {
    step.residuals[row].abs() > step.tolerances[row]
}

fn broken_rows(balance: &Balance, count: usize) -> Vec<bool> {
    let (mut runs, mut worst, mut passed, mut duration) = (vec![0i32; count], vec![0.0; count], vec![0.0; count], 0.0);
    balance.each_step(|step| {
        duration += step.width;
        for (row, run) in runs.iter_mut().enumerate() {
            let direction = step.residuals[row].signum() as i32;
            *run = if is_off(step, row) { direction * ((*run * direction).max(0) + 1) } else { 0 };
            passed[row] += step.width * step.traffic[row];
            if run.abs() >= STEPS_ON_END {
                worst[row] = step.residuals[row].abs().max(worst[row]);
            }
        }
    });
    worst.iter().zip(passed).map(|(worst, passed)| worst * duration > NEGLIGIBLE * passed).collect()
}

fn gather(equations: &Equations, balance: &Balance, broken: &[bool]) -> BTreeMap<Claim, Vec<Evidence>> {
    let netlist = &equations.plan.netlist;
    let (mut places, mut evidence, mut feeds) = (HashMap::new(), Vec::new(), Vec::new());
    let mut counts: IndexVec<PartId, usize> = index_vec![0; equations.parts.len()];
    for (index, flow) in balance.flows.iter().enumerate().filter(|(_, flow)| !flow.is_wire) {
        let Some(element) = flow.part.element(netlist).map(|id| &netlist.elements[id]) else { continue };
        counts[flow.part] += 1;
        for suspect in [Suspect::Part(flow.part)].into_iter().chain(element.model.map(Suspect::Model)) {
            for (row, sign) in flow.rows.ends() {
                let claim = (suspect, counts[flow.part]);
                let place = *places.entry((claim, row)).or_insert_with(|| {
                    evidence.push((claim, Evidence { row, ..Evidence::default() }));
                    evidence.len() - 1
                });
                feeds.push((index, place, sign));
            }
        }
    }
    balance.each_step(|step| {
        if !(0..broken.len()).any(|row| broken[row] && is_off(step, row)) {
            return;
        }
        feeds.iter().for_each(|&(flow, place, sign)| evidence[place].1.now += sign * step.flows[flow]);
        for (_, found) in &mut evidence {
            let (flow, tolerance) = (std::mem::take(&mut found.now), step.tolerances[found.row]);
            if tolerance.is_finite() {
                let (flow, residual) = (flow / tolerance, step.residuals[found.row] / tolerance);
                found.flow_times_residual += flow * residual;
                found.flow_squared += flow * flow;
                if is_off(step, found.row) {
                    found.while_off[0] += residual * residual;
                    found.while_off[1] += flow * flow;
                }
            }
        }
    });
    let mut claims: BTreeMap<Claim, Vec<Evidence>> = BTreeMap::new();
    evidence.into_iter().for_each(|(claim, found)| claims.entry(claim).or_default().push(found));
    claims
}

/// How much of the residuals goes away if a claim's flow is scaled at will.
fn explained(equations: &Equations, (suspect, _): Claim, evidence: &[Evidence]) -> f64 {
    let sum = |of: fn(&Evidence) -> f64| evidence.iter().map(of).sum::<f64>();
    let is_linear = matches!(suspect, Suspect::Part(id) if equations.parts[id].primitives.is_empty());
    let weight = if is_linear { LINEAR_CLAIM } else { 1.0 };
    weight * sum(|found| found.flow_times_residual).powi(2) / sum(|found| found.flow_squared).max(f64::MIN_POSITIVE)
}

/// The elements that do not fit a simulator's waveform over one period, the worst first.
pub fn disagreements(equations: &Equations, times: &[f64], samples: &[Vec<f64>], known: &[bool]) -> Vec<Disagreement> {
    let balance = Balance::new(equations, Waveform { times, samples, known });
    let mut broken = broken_rows(&balance, known.len());
    // A switch that holds a bit of logic has no model to doubt, and ngspice may flip it a rejected step early.
    for (id, element) in equations.plan.netlist.elements.iter_enumerated() {
        if element.generated && matches!(element.kind, Kind::Switch(_)) {
            for row in equations.parts[PartId::of(id)].rows() {
                broken[row] = false;
            }
        }
    }
    if !broken.contains(&true) {
        return Vec::new();
    }
    let claims = gather(equations, &balance, &broken);
    let mut ranked: Vec<_> = claims.iter().map(|(&claim, all)| (explained(equations, claim, all), claim)).collect();
    // Among equals a single part goes before a model.
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut found = Vec::new();
    for (_, (suspect, number)) in ranked {
        if !claims[&(suspect, number)].iter().any(|evidence| broken[evidence.row]) {
            continue;
        }
        let members = match suspect {
            Suspect::Part(id) => vec![id],
            Suspect::Model(id) => equations.dependents.users(id).iter().map(|&user| PartId::of(user)).collect(),
        };
        for &part in &members {
            let own = claims.get(&(Suspect::Part(part), number)).into_iter().flatten();
            let ratios = own.filter(|own| broken[own.row]).map(|own| own.while_off[0] / own.while_off[1]);
            let least = ratios.reduce(f64::min);
            found.extend(
                least
                    .zip(part.element(&equations.plan.netlist))
                    .map(|(ratio, element)| Disagreement { element, mismatch: ratio.sqrt().min(1.0) }),
            );
        }
        for row in members.iter().flat_map(|&part| equations.parts[part].rows()) {
            broken[row] = false;
        }
    }
    found.sort_by(|a, b| b.mismatch.total_cmp(&a.mismatch));
    found
}
