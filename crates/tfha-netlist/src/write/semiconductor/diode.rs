//! A junction diode, as the simulator's own where that has the same forward current, and else as expressions.

use std::f64::consts::E;

use super::choice::dialect_of;
use super::parts::{Parts, keyed};
use crate::Function::{Exp, Ln, Sqrt};
use crate::models::{Breakdown, DiodeValues, Growth, Layer, Real, Reverse, depletion_charge, thermal_voltage};
use crate::netlist::Keyed;
use crate::{Dialect, Expr, GROUND, Kind, NodeId, Values};

/// Xyce leaves out the diffusion charge of a diode that has no junction capacitance, so such a diode gets this one.
const TRACE_CAPACITANCE: f64 = 1e-24;
/// A current at `BV` so small that both simulators let breakdown start there from the saturation current.
const TRACE_CURRENT: f64 = 1e-60;
/// In amperes. Beyond it an exponential goes on as a straight line, since nothing limits a simulator's Newton steps
/// on an expression. A current that high injection will reduce may be the square of it.
const GREATEST_CURRENT: f64 = 1e5;
const GREATEST_EXPONENT: f64 = 100.0;
/// In amperes: a current that is not worth a source of its own.
const NOTABLE_LEAKAGE: f64 = 1e-9;
/// What ngspice raises `IS` to, and what Xyce lowers `M` and `FC` to.
const LEAST_SATURATION: f64 = 1e-28;
const XYCE_GREATEST: [f64; 2] = [0.9, 0.95];

/// The currents of a diode, as expressions in the voltage across its junction.
struct Currents<'a> {
    values: &'a DiodeValues<Expr>,
    voltage: Expr,
    /// The exponent at which the ideal current is straightened.
    greatest: f64,
}

impl Currents<'_> {
    fn scale(&self, growth: &Growth<Expr>) -> Expr {
        growth.emission.clone() * thermal_voltage(&self.values.kelvin)
    }

    /// saturation·exp(voltage/scale), straightened at a great current.
    fn exponential(&self, growth: &Growth<Expr>, voltage: Expr) -> Expr {
        let last = growth.saturation.number().map_or(GREATEST_EXPONENT, |amperes| (self.greatest / amperes.abs()).ln());
        let (exponent, last) = (voltage / self.scale(growth), last.clamp(1.0, GREATEST_EXPONENT));
        growth.saturation.clone() * exponent.clone().min(last).apply(Exp) * ((exponent - last).max(0.0) + 1.0)
    }

    fn plain(&self, growth: &Growth<Expr>, voltage: Expr) -> Expr {
        if growth.saturation.vanishes() {
            0.0.into()
        } else {
            self.exponential(growth, voltage) - growth.saturation.clone()
        }
    }

    /// The voltage below which SPICE 3 uses its cubic.
    fn cubic_from(&self, growth: &Growth<Expr>) -> Expr {
        self.scale(growth) * -3.0
    }

    fn ideal(&self, growth: &Growth<Expr>) -> Expr {
        if growth.saturation.vanishes() {
            return 0.0.into();
        }
        let from = self.cubic_from(growth);
        let root = from.clone() / E / self.voltage.clone().min(from.clone());
        let cubic = growth.saturation.clone() * (root.pow(3.0) - 1.0);
        self.voltage.clone().if_below(from, cubic, self.plain(growth, self.voltage.clone()))
    }

    fn recombination_at(&self, voltage: Expr) -> Expr {
        let (growth, layer) = (&self.values.recombination, &self.values.layers[0]);
        let width = -voltage.clone() / layer.potential.clone() + 1.0;
        self.plain(growth, voltage) * (width.pow(2.0) + 0.005).pow(layer.grading.clone() * 0.5)
    }

    /// The recombination current of a dialect: where the ideal current is a cubic, and elsewhere.
    fn recombination(&self, dialect: Dialect) -> [Expr; 2] {
        if self.values.recombination.saturation.vanishes() {
            return [0.0.into(), 0.0.into()];
        }
        let reverse = match dialect {
            Dialect::Xyce => 0.0.into(),
            Dialect::Ngspice => self.recombination_at(self.cubic_from(&self.values.bottom)),
            Dialect::Ltspice | Dialect::Pspice => self.recombination_at(self.voltage.clone()),
        };
        [reverse, self.recombination_at(self.voltage.clone())]
    }

    fn by_region(&self, [reverse, forward]: [Expr; 2]) -> Expr {
        if reverse == forward {
            forward
        } else {
            self.voltage.clone().if_below(self.cubic_from(&self.values.bottom), reverse, forward)
        }
    }

    /// The reverse current of a breakdown, as a positive number.
    fn breakdown(&self, Breakdown { voltage, growth, replaces }: &Breakdown<Expr>) -> Expr {
        let at = |bias: Expr| self.exponential(growth, -voltage.clone() - bias);
        match replaces {
            _ if growth.saturation.vanishes() => 0.0.into(),
            true => at(self.voltage.clone()),
            false => at(self.voltage.clone()) - at(0.0.into()),
        }
    }

    /// The whole current, without that of GMIN.
    fn whole(&self) -> Expr {
        let DiodeValues { dialect, bottom, sidewall, tunnelling, knees, breakdowns, .. } = self.values;
        let (mut ideal, mut side, mut added) = (self.ideal(bottom), self.ideal(sidewall), Expr::from(0.0));
        for breakdown in breakdowns.iter().flatten() {
            let (current, onset) = (-self.breakdown(breakdown), -breakdown.voltage.clone());
            if !breakdown.replaces {
                added = added + current;
                continue;
            }
            if !sidewall.saturation.vanishes() {
                let share = if self.values.sidewall_breaks {
                    sidewall.saturation.clone() / bottom.saturation.clone()
                } else {
                    0.0.into()
                };
                side = self.voltage.clone().if_below(onset.clone(), current.clone() * share, side);
            }
            ideal = self.voltage.clone().if_below(onset, current, ideal);
        }
        let recombination = self.by_region(self.recombination(*dialect));
        if *dialect != Dialect::Ngspice {
            let injection =
                knees[0].clone().map_or(1.0.into(), |knee| (ideal.clone().max(0.0) / knee + 1.0).apply(Sqrt));
            return ideal / injection + recombination + side + added;
        }
        let rooted = |current: Expr, knees: [Option<Expr>; 2]| {
            let roots = knees.into_iter().flatten().map(|knee| (current.clone() / knee).max(1e-30).apply(Sqrt));
            current.clone() / roots.fold(Expr::from(1.0), |sum, root| sum + root)
        };
        let [through_bottom, through_side] =
            tunnelling.each_ref().map(|growth| self.plain(growth, -self.voltage.clone()));
        let [forward, reverse, in_sidewall] = knees.clone();
        rooted(ideal + recombination - through_bottom, [forward, reverse.map(|knee| -knee)])
            + rooted(side - through_side, [in_sidewall, None])
            + added
    }
}

/// The reverse voltage from which the main breakdown is the saturation current and more, and its emission coefficient.
fn onset(values: &DiodeValues<Expr>) -> Option<[Expr; 2]> {
    let Breakdown { voltage, growth, .. } =
        values.breakdowns[0].clone().filter(|main| !main.growth.saturation.vanishes())?;
    let excess = (growth.saturation / values.bottom.saturation.clone()).apply(Ln);
    Some([voltage - excess * growth.emission.clone() * thermal_voltage(&values.kelvin), growth.emission])
}

/// Whether the simulator's own diode can carry the ideal current, the main breakdown and the bottom's charge.
fn is_native(parts: &Parts, values: &DiodeValues<Expr>) -> bool {
    let number = |expr: &Expr| parts.value_of(expr);
    let has_same_knee = (values.dialect == Dialect::Ngspice) != parts.is_xyce();
    let is_within_limits = match parts.is_xyce() {
        true => {
            number(&values.layers[0].grading) <= XYCE_GREATEST[0] && number(&values.layers[0].knee) <= XYCE_GREATEST[1]
        }
        false => number(&values.bottom.saturation) >= LEAST_SATURATION,
    };
    let least_onset = 3.0 * number(&values.bottom.emission) * number(&thermal_voltage(&values.kelvin));
    let others = [
        &values.softness,
        &values.sidewall.saturation,
        &values.tunnelling[0].saturation,
        &values.tunnelling[1].saturation,
    ];
    !values.kelvin.varies()
        && is_within_limits
        && (values.knees[0].is_none() || has_same_knee)
        && values.knees[1].is_none()
        && others.iter().all(|value| value.vanishes())
        && onset(values).is_none_or(|[volts, _]| number(&volts) >= least_onset)
}

fn native_model(parts: &Parts, values: &DiodeValues<Expr>) -> Values {
    let (Layer { capacitance, potential, grading, knee }, bottom) = (values.layers[0].clone(), values.bottom.clone());
    let needs_trace = parts.is_xyce() && !values.transit_time.vanishes() && parts.value_of(&capacitance) == 0.0;
    let capacitance = if needs_trace { capacitance + TRACE_CAPACITANCE } else { capacitance };
    let mut model = keyed([("IS", bottom.saturation), ("N", bottom.emission), ("TT", values.transit_time.clone())]);
    model.extend(keyed([("CJO", capacitance), ("VJ", potential), ("M", grading), ("FC", knee)]));
    if !values.recombination.saturation.vanishes() {
        let Growth { saturation, emission } = values.recombination.clone();
        model.extend(keyed([("ISR", saturation), ("NR", emission)]));
    }
    if let Some(knee) = &values.knees[0] {
        model.set("IKF", knee.clone());
    }
    if let Some([volts, emission]) = onset(values) {
        model.extend(keyed([("BV", volts), ("NBV", emission), ("IBV", TRACE_CURRENT.into())]));
    }
    model
}

/// Adds a diode. The power of its junction flows into the node `heated`.
pub fn add(parts: &mut Parts, [anode, cathode]: [NodeId; 2], values: &DiodeValues<Expr>, heated: Option<NodeId>) {
    let ends = [parts.series(anode, values.resistance.clone(), "INTERNAL"), cathode];
    let voltage = Expr::Voltage(ends[0], ends[1]);
    let greatest = if values.knees[0].is_some() { GREATEST_CURRENT * GREATEST_CURRENT } else { GREATEST_CURRENT };
    let currents = Currents { values, voltage: voltage.clone(), greatest };
    let [bottom, sidewall] = values.layers.clone().map(|layer| depletion_charge(voltage.clone(), layer));
    let charge = if is_native(parts, values) {
        parts.add_scaled(Kind::Diode, &ends, &values.kelvin, ("D", native_model(parts, values)));
        parts.make_main();
        let ([ours, _], [theirs, _]) =
            (currents.recombination(values.dialect), currents.recombination(dialect_of(parts.simulator)));
        let mut extra = currents.by_region([if ours == theirs { 0.0.into() } else { ours - theirs }, 0.0.into()]);
        // The simulator's breakdown replaces the saturation current, where this one is added to it.
        let saturation = &values.bottom.saturation;
        let is_missed = |main: &&Breakdown<Expr>| !main.replaces && parts.value_of(saturation) > NOTABLE_LEAKAGE;
        if let Some(main) = values.breakdowns[0].as_ref().filter(is_missed) {
            extra = extra - currents.breakdown(main).min(saturation.clone());
        }
        if let Some(low) = &values.breakdowns[1] {
            extra = extra - currents.breakdown(low);
        }
        if values.reverse == Reverse::Linear {
            let slope = values.bottom.saturation.clone() / currents.scale(&values.bottom);
            extra = extra
                + voltage.clone().if_below(0.0.into(), slope * voltage - currents.ideal(&values.bottom), 0.0.into());
        }
        if !extra.vanishes() {
            parts.current(ends, extra, None);
        }
        sidewall
    } else {
        let mut current = currents.whole() + voltage * values.count.clone() * parts.netlist.settings.gmin;
        parts.current(ends, current.clone(), heated);
        parts.make_main();
        if !(values.softness.vanishes() || values.transit_time.vanishes()) {
            // The voltage of this node is the current that the stored charge stands for.
            let lagging = parts.node("STORED");
            parts.current([GROUND, lagging], current, None);
            parts.add(Kind::Resistor, &[lagging, GROUND], keyed([("R", 1.0.into())]));
            parts.add(
                Kind::Capacitor,
                &[lagging, GROUND],
                keyed([("C", values.softness.clone() * values.transit_time.clone())]),
            );
            current = Expr::Voltage(lagging, GROUND) * (-values.softness.clone() + 1.0);
        }
        bottom
            + sidewall
            + if values.transit_time.vanishes() { 0.0.into() } else { current * values.transit_time.clone() }
    };
    if !charge.vanishes() {
        parts.add(Kind::Charge(charge), &ends, Values::new());
    }
}
