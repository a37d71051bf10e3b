//! Controlled switches: the smooth ones of the Xyce Reference Guide, and the hard ones of SPICE 3.

use tfha_netlist::{Diagnostic, Dual, Expr};
use tfha_periodic::ModeKind;

use super::device::{Device, MULTIPLIER};
use crate::expr::{BIAS, Compiled, Program, three_pieces, two_pieces};
use crate::mna::{Builder, Equation, Frame, Output, Spec, Table, section};

pub const INSTANCE: Table = &[section! { ON 0.0 "" Inert; OFF 0.0 "" Inert; }, MULTIPLIER];

const SMOOTH: &[Spec] = section! {
    RON 1.0 "Ω"; ROFF 1e6 "Ω";
    VON 1.0 "V" DerivedFrom("ON"); VOFF 0.0 "V" DerivedFrom("OFF"); VHON 1.0 "V" Presence; VHOFF 0.0 "V" Presence;
    ION 1e-3 "A" DerivedFrom("ON"); IOFF 0.0 "A" DerivedFrom("OFF"); IHON 1e-3 "A" Presence; IHOFF 0.0 "A" Presence;
    ON 1.0 "" Presence; OFF 0.0 "" Presence; ONH 1.0 "" Presence; OFFH 0.0 "" Presence;
};
const HARD: &[Spec] = section! { RON 1.0 "Ω"; ROFF 1e12 "Ω"; };

pub fn table(kind: &str) -> Option<Table> {
    Some(match kind {
        "VSWITCH" | "ISWITCH" | "SWITCH" => &[SMOOTH],
        "SW" => &[HARD, section! { VT 0.0 "V"; VH 0.0 "V"; }],
        "CSW" => &[HARD, section! { IT 0.0 "A"; IH 0.0 "A"; }],
        _ => return None,
    })
}

enum Transition {
    /// The logarithm of the conductance follows a cubic from the control `off` to the control `on`.
    /// Once it is fully open or closed, it stays so until its state passes the first or the second of `releases`.
    Gradual { off: Dual, on: Dual, releases: [Dual; 2] },
    /// `closed_mode` is 0 for a switch that starts closed, since every discrete mode starts in mode 0.
    Hard { threshold: Dual, hysteresis: Dual, closed_mode: i32 },
}

struct Switch {
    control: Program,
    /// The input that is the voltage across it.
    voltage: usize,
    discrete_mode: usize,
    open: Dual,
    closed: Dual,
    transition: Transition,
}

impl Switch {
    /// The conductance at a state from 0 (open) to 1 (closed).
    fn between(&self, state: Dual) -> Dual {
        let state = state.max(0.0).min(1.0);
        self.open * ((self.closed / self.open).ln() * state * state * (3.0 - 2.0 * state)).exp()
    }
}

impl Equation for Switch {
    fn evaluate(&self, frame: &mut Frame) {
        let (control, mode) = (self.control.run(frame), frame.modes[self.discrete_mode]);
        let conductance = match self.transition {
            Transition::Gradual { off, on, releases } => {
                let state = (control - off) / (on - off);
                three_pieces(
                    frame,
                    self.discrete_mode,
                    mode,
                    state,
                    if mode == 1 { [Dual::ZERO, Dual::ONE] } else { releases },
                );
                match mode {
                    ..=0 => self.open,
                    1 => self.between(state),
                    _ => self.closed,
                }
            }
            Transition::Hard { threshold, hysteresis, closed_mode } => {
                let level = if mode >= closed_mode { threshold - hysteresis } else { threshold + hysteresis };
                if two_pieces(frame, self.discrete_mode, closed_mode, control - level - BIAS) {
                    self.closed
                } else {
                    self.open
                }
            }
        };
        frame.outputs[0] = conductance * frame.inputs[self.voltage];
    }
}

fn transition(device: &Device) -> Result<(Transition, ModeKind), Diagnostic> {
    let model = &device.model;
    let hard = |threshold, hysteresis| {
        let closed_mode = i32::from(device.instance.get("ON").value == 0.0);
        let (threshold, hysteresis) = (model.get(threshold), model.get(hysteresis).abs());
        Ok((Transition::Hard { threshold, hysteresis, closed_mode }, ModeKind::Jump))
    };
    let prefix = match device.model_kind() {
        "SW" => return hard("VT", "VH"),
        "CSW" => return hard("IT", "IH"),
        "VSWITCH" => "V",
        "ISWITCH" => "I",
        _ => "",
    };
    let level = |key: &str| model.given(key).unwrap_or_else(|| model.get(&format!("{prefix}{key}")));
    let (off, on) = (level("OFF"), level("ON"));
    if on.value == off.value {
        return Err(Diagnostic::new("turns on and off at the same control value").help("set them a little apart"));
    }
    let release = |key: &str| model.given(&format!("{key}H")).or_else(|| model.given(&format!("{prefix}H{key}")));
    let [from_open, from_closed] = ["OFF", "ON"].map(|key| release(key).map(|control| (control - off) / (on - off)));
    let releases = [from_open.unwrap_or(Dual::ZERO).max(0.0), from_closed.unwrap_or(Dual::ONE).min(1.0)];
    let kind = if from_open.or(from_closed).is_some() { ModeKind::Jump } else { ModeKind::Kink };
    Ok((Transition::Gradual { off, on, releases }, kind))
}

pub fn build(builder: &mut Builder, device: &Device, control: &Expr) -> Result<(), Diagnostic> {
    let [closed, open] = ["RON", "ROFF"].map(|key| device.instance.get("M") / device.model.get(key));
    if ![closed, open].iter().all(|siemens| siemens.value.is_finite() && siemens.value > 0.0) {
        return Err(Diagnostic::new("needs a positive `RON` and `ROFF`"));
    }
    let (transition, kind) = transition(device)?;
    let mut compiled = Compiled::new(builder, control)?;
    let (voltage, discrete_mode) = (compiled.input(device.across()), compiled.discrete_mode(kind));
    let Compiled { program, inputs, discrete_modes, .. } = compiled;
    // Between its jumps a hard switch does not depend on its control.
    let depends = if matches!(transition, Transition::Hard { .. }) { voltage..voltage + 1 } else { 0..inputs.len() };
    let outputs = vec![Output::current(device.across(), depends)];
    builder.piecewise(
        inputs,
        outputs,
        &discrete_modes,
        Switch { control: program, voltage, discrete_mode, open, closed, transition },
    );
    Ok(())
}
