//! The flat netlist: what a deck means, whichever dialect it was written in.
//!
//! Names are upper case, with `:` between the levels of a subcircuit (`XOP:CC`). Every element has Xyce's meaning;
//! what another dialect means by a card is lowered to such elements.

pub use index_vec::{IndexVec, index_vec};

use crate::{Diagnostic, Dialect, ElementId, Expr, ModelId, NodeId, ParamId, Place};

/// In kelvin.
pub const ZERO_CELSIUS: f64 = 273.15;
/// The temperature in °C of a deck that gives none.
pub const ROOM_TEMPERATURE: f64 = 27.0;
/// The name by which an override always reaches the circuit's temperature, even if `TEMP` is something else.
pub const TEMPERATURE: &str = "TEMPER";

/// A circuit with its subcircuits expanded.
#[derive(Clone, Debug, Default)]
pub struct Netlist {
    pub title: String,
    pub dialect: Dialect,
    /// Node names; the first is ground.
    pub nodes: IndexVec<NodeId, String>,
    /// Each refers only to earlier ones.
    pub params: IndexVec<ParamId, Param>,
    /// Only those that an element uses.
    pub models: IndexVec<ModelId, Model>,
    pub elements: IndexVec<ElementId, Element>,
    pub settings: Settings,
    /// The parameters that stand for parts' values in the outputs' formulas.
    pub part_values: Vec<(ParamId, Target)>,
    pub warnings: Vec<Diagnostic>,
}

/// What the deck's commands say beside the circuit.
#[derive(Clone, Debug)]
pub struct Settings {
    /// In °C. Flattening makes it a parameter, named `TEMP` unless the deck has that name for something else.
    pub temperature: Expr,
    /// The temperature in °C at which a model without `TNOM` was measured: the parameter `TNOM`.
    pub nominal_temperature: Expr,
    pub gmin: f64,
    /// Voltages from `.IC` and `.NODESET`, which choose among several steady states.
    pub initial: Vec<(NodeId, f64)>,
    /// The stop time of `.TRAN`.
    pub stop_time: Option<f64>,
    /// Its ceiling on the time step.
    pub max_step: Option<f64>,
    /// The period of sources that were held still, for a circuit that has no other and does not oscillate.
    pub resting_period: Option<f64>,
    /// The objectives of `.SENS`, as typed, without braces.
    pub objectives: Vec<String>,
    /// The parameters of `.SENS`, as typed.
    pub sensitivity_parameters: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            temperature: ROOM_TEMPERATURE.into(),
            nominal_temperature: ROOM_TEMPERATURE.into(),
            gmin: 1e-12,
            initial: Vec::new(),
            stop_time: None,
            max_step: None,
            resting_period: None,
            objectives: Vec::new(),
            sensitivity_parameters: Vec::new(),
        }
    }
}

/// A named constant: a `.param` (`DUTY`), a subcircuit instance's (`XH1:L`), or a value of a lowered card (`L1:RSER`).
#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    /// Never depends on time or on the solution.
    pub expr: Expr,
    pub value: f64,
    pub usage: Usage,
    pub place: Place,
}

/// How flattening has used a parameter, itself or through those that are made of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    /// The circuit follows it through expressions alone.
    #[default]
    Symbolic,
    /// Its value decided something, as in `.if`. Its derivative holds, but another value may give another circuit.
    Structural,
    /// Its number was copied, or it is a zero that left a part out. The circuit has lost its derivative.
    Frozen,
}

/// Values by upper-case key, each key once. None depends on time or on the solution.
pub type Values = Vec<(String, Expr)>;

/// A `.model` card. One that is local to a subcircuit appears once for each instance, as `X1:NAME`.
#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    /// `D`, `NPN`, `PNP`, `NMOS`, `PMOS`, `NJF`, `PJF`, `R`, `C`, `L`, `VSWITCH`, `ISWITCH`, `SWITCH`, the hard
    /// switches `SW` and `CSW`, or as written for a foreign device.
    pub kind: String,
    /// 1 where the card gives none.
    pub level: u32,
    /// Aliases are replaced by the main spelling, and annotations are dropped.
    pub values: Values,
    /// That of the file which defines it.
    pub dialect: Dialect,
    pub place: Place,
}

/// One element.
#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub kind: Kind,
    /// In the order of the card.
    pub nodes: Vec<NodeId>,
    pub model: Option<ModelId>,
    pub values: Values,
    /// Whether it stands for part of another card (a parasitic, a meter), so that its own values are not parameters.
    pub generated: bool,
    pub place: Place,
}

impl Element {
    /// An element with no model that stands for part of another card.
    pub(crate) fn generated(name: String, kind: Kind, nodes: Vec<NodeId>, values: Values, place: Place) -> Self {
        Self { name, kind, nodes, model: None, values, generated: true, place }
    }

    /// Every expression on its own card.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let points = match &self.kind {
            Kind::VoltageSource(Waveform::Pwl(points)) | Kind::CurrentSource(Waveform::Pwl(points)) => &points[..],
            _ => &[],
        };
        let values = self.values.iter().map(|(_, value)| value);
        values.chain(self.kind.law()).chain(points.iter().flat_map(|(x, y)| [x, y]))
    }
}

/// What an element is. Each variant names the keys of its positional values.
#[derive(Clone, Debug)]
pub enum Kind {
    /// `R`. One that depends on the solution or on time is lowered to a behavioural source.
    Resistor,
    /// `C`.
    Capacitor,
    /// A capacitor whose charge is an expression.
    Charge(Expr),
    /// `L`.
    Inductor,
    /// `K`, between every pair of these inductors.
    Coupling(Vec<ElementId>),
    VoltageSource(Waveform),
    CurrentSource(Waveform),
    /// `G`, the gain.
    Vcvs,
    /// `T`, the transconductance.
    Vccs,
    /// `G`, the gain on this element's current.
    Cccs(ElementId),
    /// `T`, the transresistance on this element's current.
    Ccvs(ElementId),
    BehaviouralVoltage(Expr),
    /// The current flows from the first node through the source to the second.
    BehaviouralCurrent(Expr),
    /// Two nodes and the control. A flag `ON` is the value `ON` = 1.
    Switch(Expr),
    /// `AREA`.
    Diode,
    /// Collector, base, emitter, substrate; `AREA`.
    Bjt,
    /// Drain, gate, source, bulk.
    Mosfet,
    /// Drain, gate, source; `AREA`.
    Jfet,
    /// Two ports.
    Line(crate::Line),
    /// A device that only Xyce knows, with the start of its name (`Z`, `YMEMRISTOR`).
    Foreign(String),
}

/// The shape of an independent source. Its numbers are the element's values, with every default filled in.
#[derive(Clone, Debug)]
pub enum Waveform {
    /// `DCV0`.
    Dc,
    /// `V0 VA FREQ TD THETA PHASE`, the phase in degrees.
    Sin,
    /// `V1 V2 TD TR TF PW PER`. The edges are never zero; a single pulse has no `PER`, and a step no `PW` either.
    Pulse,
    /// `V1 V2 TD1 TAU1`, and `TD2 TAU2` if it returns.
    Exp,
    /// `V0 VA FC MDI FS`.
    Sffm,
    /// Points of (time, value), delayed by `TD`. With `R`, the part from that time to the last point repeats.
    Pwl(Vec<(Expr, Expr)>),
}

/// Something that a sensitivity can be taken to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Param(ParamId),
    Instance(ElementId, String),
    Model(ModelId, String),
}

impl Netlist {
    /// A target's name in Xyce's spelling: `DUTY`, `XOP:CC:C`, `QN:BF`.
    pub fn target_name(&self, target: &Target) -> String {
        match target {
            Target::Param(id) => self.params[*id].name.clone(),
            Target::Instance(id, key) => format!("{}:{key}", self.elements[*id].name),
            Target::Model(id, key) => format!("{}:{key}", self.models[*id].name),
        }
    }
}

/// The expression that a kind of element holds, by shared or by exclusive reference.
macro_rules! law {
    ($kind:expr) => {
        match $kind {
            Kind::Charge(law) | Kind::BehaviouralVoltage(law) | Kind::BehaviouralCurrent(law) | Kind::Switch(law) => {
                Some(law)
            }
            _ => None,
        }
    };
}

impl Kind {
    pub(crate) fn law(&self) -> Option<&Expr> {
        law!(self)
    }

    pub(crate) fn law_mut(&mut self) -> Option<&mut Expr> {
        law!(self)
    }

    /// Whether its current is an unknown.
    pub(crate) fn has_branch(&self) -> bool {
        matches!(
            self,
            Self::Inductor | Self::VoltageSource(_) | Self::Vcvs | Self::Ccvs(_) | Self::BehaviouralVoltage(_)
        )
    }
}

/// Access by key to the values of a card.
pub(crate) trait Keyed {
    fn value(&self, key: &str) -> Option<&Expr>;
    fn take(&mut self, key: &str) -> Option<Expr>;
    fn set(&mut self, key: &str, value: impl Into<Expr>);
}

impl Keyed for Values {
    fn value(&self, key: &str) -> Option<&Expr> {
        self.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    fn take(&mut self, key: &str) -> Option<Expr> {
        self.iter().position(|entry| entry.0 == key).map(|index| self.remove(index).1)
    }

    fn set(&mut self, key: &str, value: impl Into<Expr>) {
        match self.iter_mut().find(|entry| entry.0 == key) {
            Some(entry) => entry.1 = value.into(),
            None => self.push((key.to_owned(), value.into())),
        }
    }
}

/// A name as a schematic shows it. LTspice writes a resistor called `LOAD` as `R§LOAD`, to give its card the right letter.
pub fn name_on_sheet(name: &str) -> String {
    let levels = name.split(':').map(|level| level.get(1..).and_then(|rest| rest.strip_prefix('§')).unwrap_or(level));
    levels.collect::<Vec<_>>().join(":")
}
