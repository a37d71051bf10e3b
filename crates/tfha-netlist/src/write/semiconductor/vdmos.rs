//! The VDMOS as expressions: Xyce has none, and ngspice's changes from release to release.

use std::f64::consts::{FRAC_PI_2, LN_2};

use super::diode;
use super::parts::{Parts, keyed};
use crate::Function::{Atan, Exp, Ln};
use crate::models::{Cards, PowerChannel, Real, SymbolicCard, Temperatures, VdmosModel};
use crate::{Expr, GROUND, Kind, NodeId, Values, Waveform, ZERO_CELSIUS};

/// In kelvin. A simulator's first iterates may be colder.
const COLDEST: f64 = 20.0;
/// The exponent from which ln(1 + eˣ) is x.
const STRAIGHT: f64 = 40.0;

/// `width·ln(1 + exp(x/width))`, which is `x` itself long before the exponential overflows.
fn softplus(x: Expr, width: Expr) -> Expr {
    let curved = ((x.clone() / width.clone()).min(STRAIGHT).apply(Exp) + 1.0).apply(Ln) * width.clone();
    curved + (x - width * STRAIGHT).max(0.0)
}

/// As a product, since Xyce's sensitivities are wrong through `POW(0, 2)`.
fn square(x: Expr) -> Expr {
    x.clone() * x
}

/// The integral of the gate-drain capacitance, which follows an arctangent below zero and a tanh above.
fn gate_drain_charge(voltage: Expr, [least, most, slope]: [Expr; 3]) -> Expr {
    let swing = (most.clone() - least) / (1.0 + FRAC_PI_2);
    let (on, off) = ((voltage.clone() * slope.clone()).max(0.0), (voltage.clone() * slope.clone()).min(0.0));
    let log_cosh = on.clone() + ((on * -2.0).apply(Exp) + 1.0).apply(Ln) - LN_2;
    let of_arctangent = off.clone() * off.clone().apply(Atan) - (square(off) + 1.0).apply(Ln) * 0.5;
    (most - swing.clone()) * voltage + swing / slope * (log_cosh + of_arctangent)
}

fn channel_current(channel: PowerChannel<Expr>, vgs: Expr, vds: Expr) -> Expr {
    let PowerChannel { threshold, gain, softness, shift, modulation, degradation, triode } = channel;
    let overdrive = vgs - vds.clone().min(0.0) - threshold;
    let drive = softness.map_or(overdrive.clone().max(0.0), |width| softplus(overdrive.clone() - shift, width));
    // The square law at the source's end less that at the drain's holds in every region, and in reverse.
    let along = vds.clone() * triode;
    let squares = square((drive.clone() + along.clone().min(0.0)).max(0.0)) - square((drive - along.max(0.0)).max(0.0));
    let one_plus = |factor: Expr, by: Expr| if factor.vanishes() { 1.0.into() } else { factor * by + 1.0 };
    let lengthening = one_plus(modulation, vds).max(PowerChannel::<Expr>::LEAST_MODULATION);
    gain * 0.5 * squares * lengthening / one_plus(degradation, overdrive.max(0.0))
}

pub fn add(parts: &mut Parts, cards: &Cards<SymbolicCard>) {
    let (model, nodes) = (VdmosModel::new(cards), parts.element.nodes.clone());
    let (drain, gate, source, heated) = (nodes[0], nodes[1], nodes[2], nodes.get(3).copied());
    let own = heated.map(|junction| (Expr::Voltage(junction, GROUND) + ZERO_CELSIUS).max(COLDEST));
    let temperatures = Temperatures::new(own.unwrap_or_else(|| cards.temperature()), cards.nominal_temperature());
    let oriented = |[from, to]: [NodeId; 2]| if model.is_n_type { [from, to] } else { [to, from] };
    let voltage = |nodes| Expr::Voltage(oriented(nodes)[0], oriented(nodes)[1]);

    let mut inner = [drain, gate, source, source];
    for (index, suffix) in ["DRAINPRIME", "GATEPRIME", "SOURCEPRIME", "BODY"].into_iter().enumerate() {
        let (resistance, terminal) = (&model.resistances[index], inner[index]);
        let mut ohms = if parts.value_of(&resistance.ohms) == 0.0 { 0.0.into() } else { resistance.at(&temperatures) };
        if let (0, Some((added, half))) = (index, &model.drift_region) {
            let vds = voltage([drain, source]).max(0.0);
            ohms = ohms + added.at(&temperatures) * vds.clone() / (vds + half.clone());
        }
        if ohms.vanishes() || !ohms.varies() && heated.is_none() {
            inner[index] = parts.series(terminal, ohms, suffix);
        } else {
            inner[index] = parts.node(suffix);
            let current = Expr::Voltage(terminal, inner[index]) / ohms.max(1e-9);
            parts.current([terminal, inner[index]], current, heated.filter(|_| suffix != "GATEPRIME"));
        }
    }
    let [inner_drain, inner_gate, inner_source, anode] = inner;
    let (vgs, vds) = (voltage([inner_gate, inner_source]), voltage([inner_drain, inner_source]));
    parts.current(
        oriented([inner_drain, inner_source]),
        channel_current(model.channel(&temperatures), vgs, vds),
        heated,
    );
    parts.make_main();
    diode::add(parts, oriented([anode, drain]), &model.body_diode(&temperatures), heated);
    if !model.gate_source.vanishes() {
        parts.add(Kind::Capacitor, &[inner_gate, inner_source], keyed([("C", model.gate_source.clone())]));
    }
    if !(model.gate_drain[0].vanishes() && model.gate_drain[1].vanishes()) {
        let charge = gate_drain_charge(voltage([inner_gate, inner_drain]), model.gate_drain.clone());
        parts.add(Kind::Charge(charge), &oriented([inner_gate, inner_drain]), Values::new());
    }
    if let Some(ohms) = &model.shunt {
        parts.add(Kind::Resistor, &[drain, source], keyed([("R", ohms.clone())]));
    }
    if let [_, _, _, junction, case] = nodes[..] {
        let ([to_case, to_ambient, capacity], ambient) = (model.thermal.clone(), parts.node("AMBIENT"));
        parts.add(Kind::Capacitor, &[junction, GROUND], keyed([("C", capacity)]));
        parts.add(Kind::Resistor, &[junction, case], keyed([("R", to_case)]));
        parts.add(Kind::Resistor, &[case, ambient], keyed([("R", to_ambient)]));
        parts.add(
            Kind::VoltageSource(Waveform::Dc),
            &[ambient, GROUND],
            keyed([("DCV0", cards.temperature() - ZERO_CELSIUS)]),
        );
    }
}
