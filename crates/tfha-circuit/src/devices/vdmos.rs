//! The vertical power MOSFET of LTspice and ngspice: a channel, two gate charges, a body diode and resistances, as in
//! ngspice's manual.
//!
//! With self-heating, the voltages of two more nodes are the temperatures in °C of the junction and of the case, and
//! their currents are flows of heat in watts.

use std::f64::consts::{FRAC_PI_2, LN_2};
use std::sync::Arc;

use tfha_netlist::models::{PowerChannel, Temperatures, VdmosModel};
use tfha_netlist::{Dual, Function, ZERO_CELSIUS};

use super::device::Device;
use super::diode::Diode;
use super::junction::{DRAIN, GATE, SOURCE, limit_gate};
use crate::mna::{Builder, Constant, InternalNames, Output, Pair, Side, SmoothEquation, UnknownId};

const BODY: InternalNames = ["body diode", "body", "body_diode"];
/// The most by which a Newton step may change the junction's temperature.
const MAX_WARMING: f64 = 100.0;
/// In kelvin. An iterate may be colder.
const COLDEST: f64 = 20.0;

/// A path for current at one temperature. The first input is the voltage across it, and the second may control it.
/// The outputs are its current and its charge.
trait Path: SmoothEquation<2, 2> + 'static {
    /// Whether its power warms the junction.
    const HEATS: bool = true;

    fn at(model: &VdmosModel<Dual>, temperatures: &Temperatures<Dual>, gmin: f64) -> Self;
}

/// Inputs: vds and vgs.
struct Channel(PowerChannel<Dual>);

impl SmoothEquation<2, 2> for Channel {
    #[inline(always)]
    fn flows(&self, [vds, vgs]: [Dual; 2]) -> [Dual; 2] {
        let PowerChannel { threshold, gain, softness, shift, modulation, degradation, triode } = self.0;
        let overdrive = vgs - vds.min(0.0) - threshold;
        let drive = softness.map_or(overdrive.max(0.0), |width| width * softplus((overdrive - shift) / width));
        let along = (vds.abs() * triode).min(drive);
        let lengthening = (1.0 + modulation * vds).max(PowerChannel::<Dual>::LEAST_MODULATION);
        let current = gain * along * (drive - 0.5 * along) * lengthening / (1.0 + degradation * overdrive.max(0.0));
        [if vds.value < 0.0 { -current } else { current }, Dual::ZERO]
    }

    fn limit(&self, [vds, vgs]: [f64; 2], [last_vds, last_vgs]: [f64; 2]) -> [f64; 2] {
        // The gate is limited over whichever end acts as the source.
        let (wanted, previous) = (vgs - vds.min(0.0), last_vgs - last_vds.min(0.0));
        let limited = limit_gate(wanted, previous, self.0.threshold.value);
        [vds, if limited == wanted { vgs } else { limited + vds.min(0.0) }]
    }
}

impl Path for Channel {
    fn at(model: &VdmosModel<Dual>, temperatures: &Temperatures<Dual>, _: f64) -> Self {
        Self(model.channel(temperatures))
    }
}

/// ln(1 + eˣ)
#[inline(always)]
fn softplus(x: Dual) -> Dual {
    let small = (-x.value.abs()).exp();
    x.chain(x.value.max(0.0) + small.ln_1p(), if x.value > 0.0 { 1.0 } else { small } / (1.0 + small))
}

struct Body(Diode);

impl SmoothEquation<2, 2> for Body {
    #[inline(always)]
    fn flows(&self, [voltage, _]: [Dual; 2]) -> [Dual; 2] {
        let [current, charge, _] = self.0.flows([voltage]);
        [current, charge]
    }

    fn limit(&self, [wanted, other]: [f64; 2], [previous, _]: [f64; 2]) -> [f64; 2] {
        [self.0.limit([wanted], [previous])[0], other]
    }
}

impl Path for Body {
    fn at(model: &VdmosModel<Dual>, temperatures: &Temperatures<Dual>, gmin: f64) -> Self {
        Self(Diode::new(&model.body_diode(temperatures), gmin))
    }
}

/// The resistance with this number among the model's. The drain's grows with the second input, the outer vds.
struct Resistance<const NUMBER: usize> {
    ohms: Dual,
    drift_region: Option<[Dual; 2]>,
}

impl<const NUMBER: usize> SmoothEquation<2, 2> for Resistance<NUMBER> {
    #[inline(always)]
    fn flows(&self, [voltage, vds]: [Dual; 2]) -> [Dual; 2] {
        let added =
            self.drift_region.filter(|_| vds.value > 0.0).map_or(Dual::ZERO, |[ohms, half]| ohms * vds / (vds + half));
        [voltage / (self.ohms + added).max(1e-9), Dual::ZERO]
    }
}

impl<const NUMBER: usize> Path for Resistance<NUMBER> {
    const HEATS: bool = NUMBER != 1;

    fn at(model: &VdmosModel<Dual>, temperatures: &Temperatures<Dual>, _: f64) -> Self {
        let drift_region = model.drift_region.as_ref().filter(|_| NUMBER == 0);
        Self {
            ohms: model.resistances[NUMBER].at(temperatures),
            drift_region: drift_region.map(|(ohms, half)| [ohms.at(temperatures), *half]),
        }
    }
}

/// A path at the temperature of the third input. The outputs are its current, its power and its charge.
struct SelfHeated<P> {
    model: Arc<VdmosModel<Dual>>,
    nominal: Dual,
    gmin: f64,
    path: fn(&VdmosModel<Dual>, &Temperatures<Dual>, f64) -> P,
}

impl<P: Path> SelfHeated<P> {
    fn at(&self, celsius: Dual) -> P {
        (self.path)(&self.model, &Temperatures::new((celsius + ZERO_CELSIUS).max(COLDEST), self.nominal), self.gmin)
    }
}

impl<P: Path> SmoothEquation<3, 3> for SelfHeated<P> {
    fn flows(&self, [voltage, control, celsius]: [Dual; 3]) -> [Dual; 3] {
        let [current, charge] = self.at(celsius).flows([voltage, control]);
        [current, if P::HEATS { voltage * current } else { Dual::ZERO }, charge]
    }

    fn limit(&self, wanted: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let celsius = wanted[2].clamp(previous[2] - MAX_WARMING, previous[2] + MAX_WARMING);
        let [voltage, control] = self.at(celsius.into()).limit([wanted[0], wanted[1]], [previous[0], previous[1]]);
        [voltage, control, celsius]
    }
}

/// The charge of the gate-drain capacitance, which follows an arctangent below zero and a tanh above.
struct GateDrain {
    at_zero: Dual,
    swing: Dual,
    slope: Dual,
}

impl SmoothEquation<1, 1> for GateDrain {
    #[inline(always)]
    fn flows(&self, [voltage]: [Dual; 1]) -> [Dual; 1] {
        let x = voltage * self.slope;
        let integral = if x.value > 0.0 {
            softplus(2.0 * x) - x - LN_2
        } else {
            x * Function::Atan.apply(x) - 0.5 * (1.0 + x * x).ln()
        };
        [self.at_zero * voltage + self.swing / self.slope * integral]
    }
}

/// Stamps the paths of one transistor.
struct Paths {
    model: Arc<VdmosModel<Dual>>,
    temperatures: Temperatures<Dual>,
    gmin: f64,
    /// The node whose voltage is its temperature, if it heats itself.
    junction: Option<Pair>,
}

impl Paths {
    fn add<P: Path>(&self, builder: &mut Builder, [across, control]: [Pair; 2], stores_charge: bool) {
        let charge = |inputs| stores_charge.then(|| Output::charge(across, 0..inputs));
        match self.junction {
            Some(junction) => {
                let outputs = [across, junction.oriented(false)].map(|rows| Output::current(rows, 0..3));
                let (model, nominal) = (Arc::clone(&self.model), self.temperatures.nominal);
                let heated = SelfHeated { model, nominal, gmin: self.gmin, path: P::at };
                builder.smooth([across, control, junction], outputs.into_iter().chain(charge(3)), heated);
            }
            None => {
                let outputs = [Output::current(across, 0..2)].into_iter().chain(charge(1));
                builder.smooth([across, control], outputs, P::at(&self.model, &self.temperatures, self.gmin));
            }
        }
    }

    /// Puts a resistance in series with a terminal, and returns the node at its inner end.
    fn resistance<const NUMBER: usize>(
        &self,
        builder: &mut Builder,
        device: &Device,
        terminal: UnknownId,
        names: InternalNames,
    ) -> UnknownId {
        let (key, ohms) = (["RD", "RG", "RS", "RB"][NUMBER], self.model.resistances[NUMBER].at(&self.temperatures));
        let has_drift_region = NUMBER == 0 && self.model.drift_region.is_some();
        if !has_drift_region && (self.junction.is_none() || ohms.value == 0.0) {
            return builder.series_resistance(terminal, device.model.matters(key).then_some(ohms), names);
        }
        let (inner, [drain, _, source]) = (builder.internal_node(terminal, names), device.terminals());
        let vds = if has_drift_region {
            Pair(drain, source).oriented(self.model.is_n_type)
        } else {
            Pair::single(UnknownId::GROUND)
        };
        self.add::<Resistance<NUMBER>>(builder, [Pair(terminal, inner), vds], false);
        inner
    }
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (cards, [drain, gate, source, junction, case]) = (device.cards(), device.terminals());
    let model = Arc::new(VdmosModel::new(&cards));
    let heats_itself = device.element.nodes.len() == 5;
    let junction = heats_itself.then_some(Pair::single(junction));
    let paths =
        Paths { model: Arc::clone(&model), temperatures: Temperatures::of(&cards), gmin: device.gmin(), junction };
    let inner_drain = paths.resistance::<0>(builder, device, drain, DRAIN);
    let inner_gate = paths.resistance::<1>(builder, device, gate, GATE);
    let inner_source = paths.resistance::<2>(builder, device, source, SOURCE);
    let anode = paths.resistance::<3>(builder, device, source, BODY);

    let pair = |from, to| Pair(from, to).oriented(model.is_n_type);
    let (vgs, vgd, matters) =
        (pair(inner_gate, inner_source), pair(inner_gate, inner_drain), |key| device.model.matters(key));
    paths.add::<Channel>(builder, [pair(inner_drain, inner_source), vgs], false);
    paths.add::<Body>(builder, [pair(anode, drain), Pair::single(UnknownId::GROUND)], matters("CJO") | matters("TT"));
    if matters("CGS") {
        builder.linear(Side::Charge, vgs, vgs, model.gate_source);
    }
    if matters("CGDMIN") | matters("CGDMAX") {
        let [least, most, slope] = model.gate_drain;
        let swing = (most - least) / (1.0 + FRAC_PI_2);
        builder.smooth([vgd], [Output::charge(vgd, 0..1)], GateDrain { at_zero: most - swing, swing, slope });
    }
    if let Some(ohms) = model.shunt {
        builder.linear(Side::Current, Pair(drain, source), Pair(drain, source), ohms.recip());
    }
    if let Some(junction) = junction {
        let [to_case, to_ambient, capacity] = model.thermal;
        let (inside, case) = (Pair(junction.0, case), Pair::single(case));
        builder.linear(Side::Charge, junction, junction, capacity);
        builder.linear(Side::Current, inside, inside, to_case.recip());
        builder.linear(Side::Current, case, case, to_ambient.recip());
        builder.smooth(
            [],
            [Output::current(case, 0..0)],
            Constant((ZERO_CELSIUS - paths.temperatures.now) / to_ambient),
        );
    }
}
