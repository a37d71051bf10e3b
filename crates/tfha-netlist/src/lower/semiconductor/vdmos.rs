//! The vertical power MOSFET of LTspice and ngspice: a channel, two gate charges, a body diode and resistances.

use std::f64::consts::{FRAC_PI_2, LN_2};
use std::rc::Rc;

use crate::Function::{Abs, Atan, Exp, Ln};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::lower::arguments::valued;
use crate::lower::model::composite;
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, Kind, Model, ModelId, NodeId, Values, ZERO_CELSIUS};

/// Xyce leaves out the diffusion charge of a diode that has no junction capacitance, so such a diode gets this one.
pub const TRACE_CAPACITANCE: f64 = 1e-24;

/// The keys of the body diode: the model's, the diode's, and the default.
const BODY: [(&str, &str, Option<f64>); 14] = [
    ("IS", "IS", Some(1e-14)),
    ("N", "N", None),
    ("RB", "RS", None),
    ("CJO", "CJO", None),
    ("VJ", "VJ", Some(0.8)),
    ("M", "M", None),
    ("FC", "FC", None),
    ("TT", "TT", None),
    ("BV", "BV", None),
    ("IBV", "IBV", Some(1e-10)),
    ("NBV", "NBV", None),
    ("EG", "EG", None),
    ("XTI", "XTI", None),
    ("TRB1", "TRS1", None),
];
const OPTIONAL: [&str; 28] = [
    "LAMBDA",
    "THETA",
    "MTRIODE",
    "SUBSHIFT",
    "RD",
    "RS",
    "RG",
    "RDS",
    "RQ",
    "VQ",
    "CGS",
    "CGDMIN",
    "CGDMAX",
    "A",
    "TNOM",
    "TCVTH",
    "VTOTC",
    "MU",
    "TEXP0",
    "TEXP1",
    "TRD1",
    "TRD2",
    "TRS1",
    "TRS2",
    "TRG1",
    "TRG2",
    "TKSUBTHRES1",
    "TKSUBTHRES2",
];
/// Ratings, and what only self-heating uses.
const WITHOUT_EFFECT: [&str; 7] = ["NCHAN", "RON", "PHI", "RTHJC", "RTHCA", "CTHJ", "DERATING"];

/// `width·ln(1 + exp(x/width))`, which is `x` itself long before the exponential overflows.
fn softplus(x: Expr, width: Expr) -> Expr {
    const STRAIGHT: f64 = 40.0;
    let curved = ((x.clone() / width.clone()).min(STRAIGHT).apply(Exp) + 1.0).apply(Ln) * width.clone();
    curved + (x - width * STRAIGHT).max(0.0)
}

/// The integral of the gate-drain capacitance, which follows an arctangent below zero and a tanh above.
fn gate_drain_charge(voltage: Expr, least: Expr, most: Expr, slope: Expr) -> Expr {
    let swing = (most.clone() - least) / (1.0 + FRAC_PI_2);
    let (on, off) = ((voltage.clone() * slope.clone()).max(0.0), (voltage.clone() * slope.clone()).min(0.0));
    let log_cosh = on.clone() + ((on * -2.0).apply(Exp) + 1.0).apply(Ln) - LN_2;
    let of_arctangent = off.clone() * off.clone().apply(Atan) - (off.pow(2.0) + 1.0).apply(Ln) * 0.5;
    (most - swing.clone()) * voltage + swing / slope * (log_cosh + of_arctangent)
}

pub fn self_heating() -> Diagnostic {
    Diagnostic::new("a VDMOS with the flag `thermal` (self-heating) is not supported")
        .help("drop the flag, and give its temperature as `TEMP=`")
}

/// A model's values at a device's temperature.
struct Heated<'v> {
    model: &'v Values,
    rise: Expr,
    ratio: Expr,
}

impl Heated<'_> {
    fn get(&self, key: &str, default: f64) -> Expr {
        self.model.value(key).cloned().unwrap_or(default.into())
    }

    /// A value with the linear and quadratic coefficients `T<key>1` and `T<key>2`.
    fn drifting(&self, key: &str) -> Expr {
        let [linear, quadratic] = [1, 2].map(|order| self.get(&format!("T{key}{order}"), 0.0));
        match (&linear, &quadratic) {
            (Expr::Number(0.0), Expr::Number(0.0)) => self.get(key, 0.0),
            _ => self.get(key, 0.0) * ((linear + quadratic * self.rise.clone()) * self.rise.clone() + 1.0),
        }
    }

    fn scaled(&self, key: &str, exponent: &str, default: f64) -> Expr {
        self.get(key, 0.0) * self.ratio.clone().pow(self.get(exponent, default))
    }
}

pub fn vdmos_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    let is_p = model.values.take("PCHAN").is_some();
    model.values.retain(|(key, _)| !WITHOUT_EFFECT.contains(&key.as_str()) && !key.ends_with("_MAX"));
    let is_ltspice = site.origin.dialect == Dialect::Ltspice;
    let body = BODY.iter().map(|&(key, _, default)| (key, if key == "VJ" && is_ltspice { Some(1.0) } else { default }));
    let channel = [("VTO", Some(0.0)), ("KP", Some(1.0)), ("KSUBTHRES", (!is_ltspice).then_some(0.1))];
    let defaults: Vec<_> = channel.into_iter().chain(OPTIONAL.map(|key| (key, None))).chain(body).collect();
    let mut values = composite(cx, site, &mut model, &defaults)?;
    values.set("SIGN", if is_p { -1.0 } else { 1.0 });
    let keys = BODY.iter().map(|entry| (entry.0, entry.1)).chain([("TNOM", "TNOM")]);
    let mut diode: Values =
        keys.filter_map(|(key, main)| Some((main.to_owned(), values.value(key)?.clone()))).collect();
    if let Some(volts) = diode.take("BV") {
        diode.set("BV", volts.apply(Abs));
    }
    if diode.value("CJO").is_none_or(|value| cx.is_zero(value)) {
        diode.set("CJO", TRACE_CAPACITANCE);
    }
    let body = cx.add_model(Model {
        name: format!("{}#BODY", model.name),
        kind: "D".to_owned(),
        level: 1,
        values: diode,
        ..model
    });
    Ok(Lowered::Composite(Rc::new(values), Some(body)))
}

pub fn vdmos(
    cx: &mut Context,
    card: &Card,
    nodes: &[NodeId],
    model: &Values,
    body: Option<ModelId>,
    mut values: Values,
) -> Outcome {
    // LTspice repeats the source as a fourth node.
    let (&[drain, gate, source] | &[drain, gate, source, _]) = nodes else {
        return Err(Diagnostic::new(format!("expected 3 to 5 nodes before the model, found {}", nodes.len())));
    };
    let settings = &cx.netlist.settings;
    let ambient = values.take("DTEMP").unwrap_or(0.0.into()) + settings.temperature.clone();
    let celsius = values.take("TEMP").unwrap_or(ambient);
    let nominal = model.value("TNOM").cloned().unwrap_or(settings.nominal_temperature.clone());
    let ratio = (celsius.clone() + ZERO_CELSIUS) / (nominal.clone() + ZERO_CELSIUS);
    let heated = Heated { model, rise: celsius.clone() - nominal, ratio };
    let sign = heated.get("SIGN", 1.0);
    let is_set = |cx: &Context, key: &str| !cx.is_zero(&heated.get(key, 0.0));
    let [width, length] = ["W", "L"].map(|key| values.take(key).unwrap_or(1.0.into()));
    let copies = values.value("M").cloned().unwrap_or(1.0.into());

    let mut inner = [drain, gate, source];
    let has_drift_region = is_set(cx, "RQ") && is_set(cx, "VQ");
    for (node, key) in inner.iter_mut().zip(["RD", "RG", "RS"]) {
        if !(is_set(cx, key) || key == "RD" && has_drift_region) {
            continue;
        }
        let ends = [*node, cx.inner_node(card, key)];
        *node = ends[1];
        let ohms = if key == "RD" && model.value("TEXP0").is_some() {
            heated.scaled(key, "TEXP0", 0.0)
        } else {
            heated.drifting(key)
        };
        if key == "RD" && has_drift_region {
            let across = (Expr::Voltage(drain, source) * sign.clone()).max(0.0);
            let ohms =
                ohms + heated.scaled("RQ", "TEXP1", 0.3) * across.clone() / (across + heated.get("VQ", 0.0).apply(Abs));
            let current = Expr::Voltage(ends[0], ends[1]) * copies.clone() / ohms.max(1e-9);
            cx.generate(card, key, Kind::BehaviouralCurrent(current), &ends, Values::new());
        } else {
            cx.generate(card, key, Kind::Resistor, &ends, valued("R", ohms, &values));
        }
    }
    let [inner_drain, inner_gate, inner_source] = inner;
    let voltage =
        |plus, minus| if sign == 1.0.into() { Expr::Voltage(plus, minus) } else { Expr::Voltage(minus, plus) };
    let (vgs, vds) = (voltage(inner_gate, inner_source), voltage(inner_drain, inner_source));
    let threshold = (heated.get("VTO", 0.0) + heated.get("VTOTC", 0.0) * heated.rise.clone()) * sign.clone()
        - heated.get("TCVTH", 0.0) * heated.rise.clone();
    let drive = vgs.clone() - vds.clone().min(0.0) - threshold;
    let drive = match is_set(cx, "KSUBTHRES") {
        true => softplus(drive - heated.get("SUBSHIFT", 0.0), heated.drifting("KSUBTHRES")),
        false => drive.max(0.0),
    };
    // The square law at the source's end less that at the drain's holds in every region, and in reverse.
    let reach = vds.clone() * heated.get("MTRIODE", 1.0);
    let squares =
        (drive.clone() + reach.clone().min(0.0)).max(0.0).pow(2.0) - (drive - reach.max(0.0)).max(0.0).pow(2.0);
    let gain = heated.scaled("KP", "MU", -1.5) * width / length * copies.clone() * sign.clone() * 0.5;
    let modulation = |key: &str, by: Expr| model.value(key).map_or(1.0.into(), |factor| factor.clone() * by + 1.0);
    let current = gain * squares * modulation("LAMBDA", vds) / modulation("THETA", vgs);
    cx.budget.terms(2 * current.terms())?;
    cx.add(card, Kind::BehaviouralCurrent(current), &[inner_drain, inner_source], Values::new());

    if model.value("CGS").is_some() {
        cx.generate(
            card,
            "CGS",
            Kind::Capacitor,
            &[inner_gate, inner_source],
            valued("C", heated.get("CGS", 0.0), &values),
        );
    }
    if is_set(cx, "CGDMAX") || is_set(cx, "CGDMIN") {
        let slope = heated.get("A", 1.0).max(1e-3);
        let charge = gate_drain_charge(
            voltage(inner_gate, inner_drain),
            heated.get("CGDMIN", 0.0),
            heated.get("CGDMAX", 0.0),
            slope,
        );
        cx.generate(
            card,
            "CGD",
            Kind::Charge(charge * sign.clone() * copies),
            &[inner_gate, inner_drain],
            Values::new(),
        );
    }
    if is_set(cx, "RDS") {
        cx.generate(card, "RDS", Kind::Resistor, &[drain, source], valued("R", heated.get("RDS", 0.0), &values));
    }
    let ends = if sign == 1.0.into() { [source, drain] } else { [drain, source] };
    let diode = cx.generate(card, "BODY", Kind::Diode, &ends, valued("TEMP", celsius, &values));
    cx.netlist.elements[diode].model = body;
    Ok(())
}
