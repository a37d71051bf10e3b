//! The devices. Each has its parameter tables and a function that writes its equations.

mod behavioural;
mod bjt;
mod channel;
mod diode;
mod jfet;
mod junction;
mod level2;
mod level3;
mod linear;
mod mosfet;
mod polyline;
mod source;
mod switch;

use tfha_netlist::{Diagnostic, Dual, Element, ElementId, Kind, Netlist, Waveform};
use tfha_periodic::Point;

pub use behavioural::{observe, state_of};
pub use source::{Rhythm, rhythm};

use crate::builder::{Builder, node};
use crate::card::{Card, Owner, Scope, Spec, Table, section};
use crate::foreign::is_nonlinear_device;
use crate::part::{NOWHERE, Pair, Scratch};

const ZERO_CELSIUS: f64 = 273.15;

const MULTIPLIER: &[Spec] = section! { M 1.0 ""; };
const TEMPERATURE: &[Spec] = section! { TEMP 27.0 "°C" Presence; DTEMP 0.0 "K" DerivedFrom("TEMP"); };
const NOMINAL_TEMPERATURE: &[Spec] = section! { TNOM 27.0 "°C" Presence; };
const NOISE: &[Spec] = section! { AF 1.0 "" Inert; KF 0.0 "" Inert; };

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
        (Kind::Diode, Some(1 | 2)) => (diode::INSTANCE, diode::MODEL),
        (Kind::Bjt, Some(1)) => (bjt::INSTANCE, bjt::MODEL),
        (Kind::Mosfet, Some(1)) => (mosfet::INSTANCE, mosfet::LEVEL_1),
        (Kind::Mosfet, Some(2)) => (mosfet::INSTANCE, mosfet::LEVEL_2),
        (Kind::Mosfet, Some(3)) => (mosfet::INSTANCE, mosfet::LEVEL_3),
        (Kind::Jfet, Some(1)) => (jfet::INSTANCE, jfet::MODEL),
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

/// Whether an element's current is an unknown that others may refer to.
pub fn has_branch(element: &Element) -> bool {
    matches!(
        element.kind,
        Kind::Inductor | Kind::VoltageSource(_) | Kind::Vcvs | Kind::Ccvs(_) | Kind::BehaviouralVoltage(_)
    )
}

/// An element, as its device sees it.
pub struct Device<'a> {
    pub element: &'a Element,
    pub instance: Card<'a>,
    pub model: Card<'a>,
    netlist: &'a Netlist,
}

impl<'a> Device<'a> {
    fn new(scope: &'a Scope<'a>, id: ElementId) -> Self {
        let (netlist, element) = (scope.netlist, &scope.netlist.elements[id]);
        let (instance, model) = tables(netlist, element).unwrap_or((&[], &[]));
        let instance = scope.card(Some(Owner::Element(id)), instance);
        Self { element, instance, model: scope.card(element.model.map(Owner::Model), model), netlist }
    }

    /// The unknowns of the first nodes. One that the card leaves out is ground.
    fn terminals<const COUNT: usize>(&self) -> [usize; COUNT] {
        std::array::from_fn(|index| self.element.nodes.get(index).map_or(NOWHERE, |&id| node(id)))
    }

    fn across(&self) -> Pair {
        let [plus, minus] = self.terminals();
        Pair(plus, minus)
    }

    fn model_kind(&self) -> &str {
        self.element.model.map_or("", |id| &self.netlist.models[id].kind)
    }

    fn level(&self) -> u32 {
        self.element.model.map_or(1, |id| self.netlist.models[id].level)
    }

    /// Whether it is an NPN, NMOS or NJF, and not their mirror image.
    fn is_n_type(&self) -> bool {
        self.model_kind().starts_with('N')
    }

    /// The instance's value, or else the model's.
    fn either(&self, key: &str) -> Dual {
        self.instance.given(key).unwrap_or_else(|| self.model.get(key))
    }

    /// In kelvin.
    fn temperature(&self) -> Dual {
        let ambient = || self.instance.get("DTEMP") + self.netlist.settings.temperature;
        self.instance.given("TEMP").unwrap_or_else(ambient) + ZERO_CELSIUS
    }

    /// In kelvin.
    fn nominal_temperature(&self) -> Dual {
        self.model.given("TNOM").unwrap_or(self.netlist.settings.nominal_temperature.into()) + ZERO_CELSIUS
    }

    /// The factor 1 + a·ΔT + b·ΔT², for the rise ΔT above the nominal temperature.
    fn drift(&self, linear: Dual, quadratic: Dual) -> Dual {
        let rise = self.temperature() - self.nominal_temperature();
        1.0 + rise * (linear + rise * quadratic)
    }

    /// The conductance across each junction.
    fn gmin(&self) -> f64 {
        self.netlist.settings.gmin
    }
}

/// Writes an element's equations. An error's message continues a sentence that starts with the element's name.
pub fn build(builder: &mut Builder, element: &Element) -> Result<(), Diagnostic> {
    let device = &Device::new(builder.scope, builder.id.into());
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
        Kind::Mosfet => mosfet::build(builder, device)?,
        Kind::Jfet => jfet::build(builder, device),
        Kind::Foreign(_) => {}
    }
    if is_finite(builder, element) {
        Ok(())
    } else {
        Err(Diagnostic::new("has values that make its equations infinite or undefined")
            .help("look for a zero that is divided by, on its card and on its model's"))
    }
}

/// Where the flow of a source goes, and by what it is multiplied: into its branch's row, or through its nodes.
fn source_rows(builder: &mut Builder, device: &Device) -> Result<(Pair, Dual), Diagnostic> {
    if !has_branch(device.element) {
        return Ok((device.across(), device.instance.get("M")));
    }
    let branch = builder.branch(builder.id.into())?;
    builder.connect(device.across(), branch);
    Ok((branch, -Dual::ONE))
}

fn is_finite(builder: &Builder, element: &Element) -> bool {
    let part = &builder.made.part;
    let at_rest = Point { time: 0.0, within: 0.0, x: &[], modes: &[] };
    let finite_at_rest = |primitive: &crate::part::Primitive| {
        Scratch::with(|scratch| {
            primitive.evaluate_at(&at_rest, scratch);
            scratch.outputs[..primitive.outputs.len()].iter().all(|output| output.value.is_finite())
        })
    };
    let has_fixed_law = is_nonlinear_device(element) && builder.timing.period.is_finite();
    part.linear.iter().all(|term| term.factor.value.is_finite() || builder.timing.period.is_nan())
        && (!has_fixed_law || part.primitives.iter().all(finite_at_rest))
}
