//! Small signals through transmission lines and delays, whose models' order doubles until the results hold still.
//! No whole period of a delay can be left out here, since the signal has a frequency of its own.

use tfha_netlist::{Approximant, Expansion, Kind};
use tfha_periodic::{Dae, ModeKind};

use super::bias::{Basis, Stage};
use crate::api::{Forward, Request, Result};
use crate::lines;
use crate::study::Study;

const ORDERS: [usize; 4] = [16, 32, 64, 128];
/// The most cycles that the slowest line holds at the top of a plot that nobody has given a range.
const MAX_CYCLES: f64 = 2.0;

/// `range`, as far as the first model of the lines reaches.
pub fn within_reach(Stage { study, circuit, .. }: &Stage, [from, to]: [f64; 2]) -> [f64; 2] {
    let slowest = lines::of(&study.flat.netlist).filter_map(|line| circuit.front_delay(line)).fold(0.0, f64::max);
    let reach = MAX_CYCLES / slowest;
    if to > reach { [from.min(1e-2 * reach), reach] } else { [from, to] }
}

/// Solves a study. If it has lines, `solve` is called for each order with the result of the last, and `compare` counts
/// their distance into the later one's errors and gives the largest of those.
pub fn refined<T>(
    study: Study,
    mut solve: impl FnMut(Study, Option<&T>) -> Result<(T, Basis)>,
    compare: impl Fn(&mut T, &T) -> f64,
) -> Result<(T, Basis)> {
    if lines::of(&study.flat.netlist).next().is_none() {
        return solve(study, None);
    }
    // The ringing of Padé's approximant would upset a comparator.
    let has_jumps = study.circuit(&[])?.structure().discrete_modes.iter().any(|kind| *kind != ModeKind::Kink);
    let approximant = if has_jumps { Approximant::Smoothed } else { Approximant::Pade };
    let (request, mut flat) = (Request { forward: Forward::Builtin, ..study.request.clone() }, study.flat.clone());
    let mut at_order = |order: usize, earlier: Option<&T>| {
        study.control.say(&format!("modelling the lines at order {order}"));
        for element in flat.netlist.elements.iter_mut() {
            if let Kind::Line(line) = &mut element.kind {
                line.expansion = Expansion { order, approximant, skipped: 0.0 };
            }
        }
        let (found, basis) = solve(Study { request: &request, flat: &flat, ..study }, earlier)?;
        Result::Ok((found, Basis { last: None, ..basis }))
    };
    let mut best = at_order(ORDERS[0], None)?;
    for &order in &ORDERS[1..] {
        let mut finer = at_order(order, Some(&best.0))?;
        let error = compare(&mut finer.0, &best.0);
        best = finer;
        if error <= study.request.tol || study.control.must_stop() {
            break;
        }
    }
    Ok(best)
}
