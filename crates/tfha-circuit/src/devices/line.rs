//! Transmission lines, by the discontinuous Galerkin method with one element (Hesthaven and Warburton, 2008).
//!
//! With x from 0 to 1 in its own direction, each of the waves (v ± Z0·i)/2 obeys ∂w/∂x = −α(s)·w − β(s)·w̃, where w̃
//! is the other. So w = w(0) − ∫(α·w + β·w̃) dx, and in Legendre polynomials that integral is a tridiagonal matrix. For
//! a lossless line α = s·TD and β = 0, and the result is the Padé approximant of exp(−s·TD). It is passive at any order.

use tfha_netlist::{Approximant, Diagnostic, Dual, ElementId, Expansion, Line};
use tfha_periodic::UnknownKind;

use super::device::Device;
use crate::mna::{Builder, Definition, Pair, Scope, Side, Table, UnknownId, section};

pub const LOSSLESS: (Table, Table) =
    (&[section! { Z0 50.0 "Ω"; TD 0.0 "s" Presence; F 0.0 "Hz" Presence; NL 0.25 "" DerivedFrom("TD"); }], &[]);
pub const LOSSY: (Table, Table) =
    (&[], &[section! { R 0.0 "Ω/m"; L 0.0 "H/m"; G 0.0 "S/m"; C 0.0 "F/m"; LEN 1.0 "m"; }]);

/// The smoothed approximant has s/(1 + ε·s) for s, which blurs an edge like a Gaussian. Its standard deviation is this
/// times the delay over the order, which leaves about 1e-5 of Padé's ringing.
const BLUR: f64 = 2.8;
/// The filtered approximant damps polynomial j of n at the rate `FILTER_RATE`·(j/n)^`FILTER_POWER` for each delay. That
/// is the exponential filter of spectral methods.
const FILTER_RATE: f64 = 30.0;
const FILTER_POWER: i32 = 6;

/// The coefficients of the wave equation. Each pair is a constant and the factor on s.
struct Constants {
    impedance: Dual,
    own: [Option<Dual>; 2],
    other: [Option<Dual>; 2],
    /// Of a wave's front. A line without inductance or without capacitance has none.
    delay: Option<Dual>,
}

fn lossless(Device { instance, .. }: &Device) -> Result<Constants, Diagnostic> {
    let impedance = instance.get("Z0");
    let delay = instance.given("TD").unwrap_or_else(|| instance.get("NL") / instance.get("F"));
    if impedance.value <= 0.0 || !(0.0..f64::INFINITY).contains(&delay.value) {
        return Err(Diagnostic::new("needs a positive `Z0`, and a delay that is finite and not negative"));
    }
    Ok(Constants { impedance, own: [None, Some(delay)], other: [None, None], delay: Some(delay) })
}

fn lossy(Device { model, .. }: &Device) -> Result<Constants, Diagnostic> {
    let [r, l, g, c] = ["R", "L", "G", "C"].map(|key| model.get(key) * model.get("LEN"));
    if [r, l, g, c, model.get("LEN")].iter().any(|total| total.value < 0.0) {
        return Err(Diagnostic::new("has a negative `R`, `L`, `G`, `C` or `LEN`"));
    }
    // Any impedance would do. With that of the wave's front, the two waves part at high frequencies.
    let has_front = l.value > 0.0 && c.value > 0.0;
    let impedance = if has_front { (l / c).sqrt() } else { Dual::constant(if r.value > 0.0 { r.value } else { 1.0 }) };
    let halves =
        |series: Dual, shunt: Dual| [1.0, -1.0].map(|sign| (shunt * impedance + series / impedance * sign) * 0.5);
    let ([loss, scattering], [inertia, exchange]) = (halves(r, g), halves(l, c));
    Ok(Constants {
        impedance,
        own: [Some(loss), Some(inertia)],
        other: [Some(scattering), (!has_front).then_some(exchange)],
        delay: has_front.then_some(inertia),
    })
}

fn constants(device: &Device) -> Result<Constants, Diagnostic> {
    if device.element.model.is_some() { lossy(device) } else { lossless(device) }
}

/// The time that a wave's front takes along a line, if it has one.
pub fn front_delay(scope: &Scope, id: ElementId) -> Option<f64> {
    let tables = if scope.netlist.elements[id].model.is_some() { LOSSY } else { LOSSLESS };
    Some(constants(&Device::new(scope, id, tables)).ok()?.delay?.value)
}

/// The entries (column, value) in a row of the matrix that integrates a Legendre series from 0 to x.
fn integration(row: usize, Expansion { order, approximant, .. }: Expansion) -> impl Iterator<Item = (usize, f64)> {
    let half_norm = |degree: usize| 0.5 / (2 * degree + 1) as f64;
    // The integral has one degree too many. The upwind flux folds that back; the all-pass lets it leave the line.
    let diagonal = if row == 0 { 0.5 } else { 0.0 } + if row + 1 == order { half_norm(row) } else { 0.0 };
    let columns = if approximant == Approximant::AllPass { order - 1 } else { order };
    let below = row.checked_sub(1).map(|column| (column, half_norm(column)));
    let entries = below.into_iter().chain([(row, diagonal), (row + 1, -half_norm(row + 1))]);
    entries.filter(move |&(column, value)| column < columns && value != 0.0)
}

/// One wave. Its unknowns are the partial sums of its Legendre series at the outlet. Unlike the coefficients, those are
/// all of the wave's own size, so that the step control does not chase a faint one.
struct Wave(Vec<UnknownId>);

impl Wave {
    fn new(builder: &mut Builder, direction: &str, order: usize) -> Self {
        let sum = |term| builder.derived(&format!("{direction} wave {term}"), UnknownKind::Voltage, Definition::Solved);
        Self((0..order).map(sum).collect())
    }

    fn coefficient(&self, degree: usize) -> Pair {
        Pair(self.0[degree], degree.checked_sub(1).map_or(UnknownId::GROUND, |lower| self.0[lower]))
    }

    fn outlet(&self) -> Pair {
        Pair::single(self.0.last().copied().unwrap_or(UnknownId::GROUND))
    }
}

pub fn build(builder: &mut Builder, device: &Device, line: &Line) -> Result<(), Diagnostic> {
    let (Constants { impedance, mut own, other, delay }, expansion) = (constants(device)?, line.expansion);
    let (mut lag, mut filter) = (None, None);
    if let Some(delay) = delay.map(|delay| delay - expansion.skipped) {
        // The band must not move with the delay, or its loss would pass for an effect of the delay.
        let stretch = if delay.value > 0.0 { delay / delay.value } else { Dual::ONE };
        own[1] = Some(delay);
        match expansion.approximant {
            Approximant::Smoothed => {
                let variance = (stretch * (expansion.order as f64 / BLUR)).pow(Dual::constant(-2.0));
                let travel = delay * (1.0 - variance).sqrt();
                (own[1], lag) = (Some(travel), Some(delay - travel));
            }
            Approximant::Filtered => filter = Some(stretch.pow(Dual::constant(-f64::from(FILTER_POWER))) * FILTER_RATE),
            Approximant::Pade | Approximant::AllPass => {}
        }
    }
    let waves = [
        Wave::new(builder, "forward", expansion.order),
        Wave::new(builder, "backward", if line.is_matched { 0 } else { expansion.order }),
    ];
    let [near, near_return, far, far_return] = device.terminals();
    let ends = [(Pair(near, near_return), &waves[0], &waves[1]), (Pair(far, far_return), &waves[1], &waves[0])];
    for (port, entering, leaving) in ends {
        // v = incident + leaving, and Z0·i = incident − leaving.
        let incident = Pair::single(builder.derived("incident wave", UnknownKind::Voltage, Definition::Solved));
        builder.linear(Side::Current, incident, incident, 1.0);
        builder.linear(Side::Current, incident, leaving.outlet(), 1.0);
        builder.linear(Side::Current, incident, port, -1.0);
        builder.linear(Side::Current, port, port, impedance.recip());
        builder.linear(Side::Current, port, leaving.outlet(), impedance.recip() * -2.0);

        for (degree, &unknown) in entering.0.iter().enumerate() {
            let row = Pair::single(unknown);
            builder.linear(Side::Current, row, entering.coefficient(degree), 1.0);
            if degree == 0 {
                builder.linear(Side::Current, row, incident, -1.0);
            }
            if let Some(lag) = lag {
                builder.linear(Side::Charge, row, entering.coefficient(degree), lag);
            }
            for (column, weight) in integration(degree, expansion) {
                if let Some(rate) = filter.filter(|_| column > 0) {
                    let rate = rate * (column as f64 / expansion.order as f64).powi(FILTER_POWER);
                    builder.linear(Side::Current, row, entering.coefficient(column), rate * weight);
                }
                // The other wave runs the other way, which turns its odd polynomials over.
                let mirror = if column % 2 == 0 { weight } else { -weight };
                for (side, (own, other)) in [Side::Current, Side::Charge].into_iter().zip(own.into_iter().zip(other)) {
                    if let Some(own) = own {
                        builder.linear(side, row, entering.coefficient(column), own * weight);
                    }
                    if let Some(other) = other {
                        builder.linear(side, row, leaving.coefficient(column), other * mirror);
                    }
                }
            }
        }
    }
    Ok(())
}
