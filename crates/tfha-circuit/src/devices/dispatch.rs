//! Which device an element is.

use tfha_netlist::models::semiconductor_tables;
use tfha_netlist::{Diagnostic, Element, ElementId, Kind, Netlist, Waveform};
use tfha_periodic::Point;

use super::device::Device;
use super::{behavioural, bjt, diode, jfet, line, linear, mosfet, source, switch, vdmos};
use crate::mna::{Builder, Primitive, Scratch, Table};

/// Whether an element is a diode or a transistor.
pub fn is_nonlinear_device(element: &Element) -> bool {
    matches!(element.kind, Kind::Diode | Kind::Bjt | Kind::Mosfet | Kind::Jfet)
}

/// Whether an element's equations may depend on the circuit's temperature.
pub fn follows_temperature(element: &Element) -> bool {
    match element.kind {
        Kind::Resistor | Kind::Capacitor | Kind::Inductor => {
            element.model.is_some() || element.values.iter().any(|(key, _)| key.starts_with("TC"))
        }
        Kind::Foreign(_) => element.model.is_some(),
        _ => is_nonlinear_device(element),
    }
}

/// An element's instance and model tables, or `None` if we have no such device.
pub fn tables(netlist: &Netlist, element: &Element) -> Option<(Table, Table)> {
    let model = element.model.map(|id| &netlist.models[id]);
    Some(match (&element.kind, model.map(|model| model.level)) {
        (Kind::Resistor, None | Some(1)) => linear::RESISTOR,
        (Kind::Capacitor, None | Some(1)) => linear::CAPACITOR,
        (Kind::Inductor, None | Some(1)) => linear::INDUCTOR,
        (Kind::Coupling(_), None) => (linear::COUPLING, &[]),
        (Kind::Vcvs | Kind::Cccs(_), _) => (linear::GAIN, &[]),
        (Kind::Vccs, _) => (linear::TRANSCONDUCTANCE, &[]),
        (Kind::Ccvs(_), _) => (linear::TRANSRESISTANCE, &[]),
        (Kind::VoltageSource(waveform), _) => (source::table(waveform, true), &[]),
        (Kind::CurrentSource(waveform), _) => (source::table(waveform, false), &[]),
        (Kind::Charge(_) | Kind::BehaviouralVoltage(_) | Kind::BehaviouralCurrent(_), _) => {
            (behavioural::INSTANCE, &[])
        }
        (Kind::Switch(_), Some(1)) => (switch::INSTANCE, switch::table(&model?.kind)?),
        (Kind::Line(_), None) => line::LOSSLESS,
        (Kind::Line(_), Some(1)) => line::LOSSY,
        _ if is_nonlinear_device(element) => semiconductor_tables(model?)?,
        _ => return None,
    })
}

/// The key that an element's name alone stands for.
pub fn main_key(element: &Element) -> Option<&'static str> {
    Some(match &element.kind {
        Kind::Resistor => "R",
        Kind::Capacitor => "C",
        Kind::Inductor => "L",
        Kind::Coupling(_) => "K",
        Kind::Vcvs | Kind::Cccs(_) => "G",
        Kind::Vccs | Kind::Ccvs(_) => "T",
        Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform) => match waveform {
            Waveform::Dc => "DCV0",
            Waveform::Sin | Waveform::Sffm => "V0",
            _ => return None,
        },
        _ => return None,
    })
}

/// Stamps an element's equations. An error's message continues a sentence that starts with the element's name.
pub fn build(builder: &mut Builder, id: ElementId) -> Result<(), Diagnostic> {
    let (netlist, element) = (builder.scope.netlist, &builder.scope.netlist.elements[id]);
    let tables = tables(netlist, element).ok_or_else(|| Diagnostic::new("has no built-in model"))?;
    let device = &Device::new(builder.scope, id, tables);
    match &element.kind {
        Kind::Resistor => linear::resistor(builder, device),
        Kind::Capacitor => linear::capacitor(builder, device),
        Kind::Inductor => linear::inductor(builder, device)?,
        Kind::Coupling(inductors) => linear::coupling(builder, device, inductors)?,
        Kind::Vcvs | Kind::Vccs | Kind::Cccs(_) | Kind::Ccvs(_) => linear::controlled(builder, device)?,
        Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform) => source::build(builder, device, waveform)?,
        Kind::Charge(expr) | Kind::BehaviouralVoltage(expr) | Kind::BehaviouralCurrent(expr) => {
            behavioural::build(builder, device, expr)?;
        }
        Kind::Switch(control) => switch::build(builder, device, control)?,
        Kind::Diode => diode::build(builder, device),
        Kind::Bjt => bjt::build(builder, device),
        Kind::Mosfet if device.model_kind() == "VDMOS" => vdmos::build(builder, device),
        Kind::Mosfet => mosfet::build(builder, device)?,
        Kind::Jfet => jfet::build(builder, device),
        Kind::Line(model) => line::build(builder, device, model)?,
        Kind::Foreign(_) => {}
    }
    builder.scope.checked()?;
    if is_finite(builder, element) {
        Ok(())
    } else {
        Err(Diagnostic::new("has values that make its equations infinite or undefined")
            .help("look for a zero that is divided by, on its card and on its model's"))
    }
}

fn is_finite(builder: &Builder, element: &Element) -> bool {
    let part = &builder.stamped.part;
    let at_zero = Point { time: 0.0, within: 0.0, x: &[], modes: &[] };
    let finite_at_zero = |primitive: &Primitive| {
        Scratch::with(|scratch| {
            primitive.evaluate(&at_zero, primitive.inputs.iter().map(|_| 0.0), None, scratch);
            scratch.outputs[..primitive.outputs.len()].iter().all(|output| output.value.is_finite())
        })
    };
    let is_smooth = is_nonlinear_device(element) && builder.timing.period.is_finite();
    part.linear.iter().all(|term| term.factor.value.is_finite() || builder.timing.period.is_nan())
        && (!is_smooth || part.primitives.iter().all(finite_at_zero))
}
