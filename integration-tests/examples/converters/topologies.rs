//! The converters. Each function writes one, sized by the textbook's formulas, and gives its load resistance.

use std::f64::consts::TAU;

use crate::draft::{Converter, Draft, Stress};

/// How many carrier cycles a period of the inverter holds.
const CARRIERS: f64 = 15.0;
/// One converter in this many has a derivative compared.
const DIFFERENCED: usize = 3;

/// A name, the function that writes it, and the switching cycles in its period.
type Topology = (&'static str, fn(&mut Draft) -> f64, f64);

const TOPOLOGIES: [Topology; 17] = [
    ("buck", buck, 1.0),
    ("synchronous-buck", synchronous_buck, 1.0),
    ("regulated-buck", regulated_buck, 1.0),
    ("boost", boost, 1.0),
    ("buck-boost", buck_boost, 1.0),
    ("sepic", sepic, 1.0),
    ("cuk", cuk, 1.0),
    ("flyback", flyback, 1.0),
    ("forward", forward, 1.0),
    ("push-pull", push_pull, 1.0),
    ("llc", llc, 1.0),
    ("phase-shifted-bridge", phase_shifted_bridge, 1.0),
    ("class-e", class_e, 1.0),
    ("multiplier", multiplier, 1.0),
    ("bridge-rectifier", bridge_rectifier, 1.0),
    ("six-pulse", six_pulse, 1.0),
    ("inverter", inverter, CARRIERS),
];

/// Converter number `index` of a seed's series. The topologies take turns.
pub fn draw(seed: u64, index: usize) -> Converter {
    let (name, write, cycles) = TOPOLOGIES[index % TOPOLOGIES.len()];
    let mut draft = Draft::new(seed.rotate_left(32) ^ index as u64);
    let load = write(&mut draft);
    draft.finish(format!("{index:03}-{name}"), load, cycles, index.is_multiple_of(DIFFERENCED))
}

/// The inductance for a random ripple, which above twice the mean current makes the conduction discontinuous.
fn choke(draft: &mut Draft, volts: f64, duty: f64, amps: f64) -> f64 {
    volts * duty * draft.cycle / (draft.between(0.35, 4.0) * amps)
}

/// The LC filter from a node that is at `pulse.volts` for the fraction `duty` of the time.
fn buck_filter(draft: &mut Draft, from: &str, pulse: Stress, duty: f64) -> f64 {
    let (load, henries) = (duty * pulse.ohms(), choke(draft, pulse.volts * (1.0 - duty), duty, pulse.amps));
    draft.inductor("L1", [from, "out"], henries, load);
    draft.reservoir(load);
    load
}

/// The node that feeds the switches: the supply, or in half of the circuits the end of a damped trace.
fn rail(draft: &mut Draft, supply: Stress) -> &'static str {
    if draft.toss() {
        return "in";
    }
    let (henries, damping) = (draft.between(3e-9, 30e-9), draft.between(3.0, 30.0));
    draft.part("Ltrace", "in rail", henries);
    draft.part("Rtrace", "in rail", damping.max(supply.ohms() / 4.0));
    "rail"
}

fn buck(draft: &mut Draft) -> f64 {
    let (supply, duty) = (draft.supply(9.0, 100.0), draft.between(0.2, 0.75));
    let rail = rail(draft, supply);
    draft.switch("q", [rail, "sw"], [0.0, duty], supply);
    draft.diode("D1", ["0", "sw"], supply);
    buck_filter(draft, "sw", supply, duty)
}

fn synchronous_buck(draft: &mut Draft) -> f64 {
    let (supply, duty) = (draft.supply(5.0, 60.0), draft.between(0.15, 0.75));
    let rail = rail(draft, supply);
    draft.leg("q", [rail, "sw"], [0.0, duty], supply);
    buck_filter(draft, "sw", supply, duty)
}

/// Voltage mode, with an integrator slow enough for the filter's resonance.
fn regulated_buck(draft: &mut Draft) -> f64 {
    let (supply, duty, cycle) = (draft.supply(9.0, 60.0), draft.between(0.25, 0.65), draft.cycle);
    let (rise, edge, integration) = (0.98 * cycle, 0.01 * cycle, draft.between(7.0, 11.0) * cycle);
    draft.card(format_args!("Vramp ramp 0 PULSE(0 1 0 {rise:.5e} {edge:.4e} {edge:.3e} {cycle:e})"));
    draft.part("Vref", "ref 0", duty * supply.volts);
    draft.part("Gerror", "0 control ref out", 1e-4 / supply.volts);
    draft.part("Cerror", "control 0", 1e-4 * integration);
    draft.part("Rerror", "control 0", 1e7);
    draft.modulated_switch("q", ["in", "sw"], "V(control)-V(ramp)", supply);
    draft.diode("D1", ["0", "sw"], supply);
    buck_filter(draft, "sw", supply, duty)
}

fn boost(draft: &mut Draft) -> f64 {
    let (supply, duty) = (draft.supply(5.0, 100.0), draft.between(0.2, 0.7));
    let stress = Stress { volts: supply.volts / (1.0 - duty), ..supply };
    let (load, henries) = (stress.ohms() / (1.0 - duty), choke(draft, supply.volts, duty, supply.amps));
    draft.inductor("L1", ["in", "sw"], henries, supply.ohms());
    draft.switch("q", ["sw", "0"], [0.0, duty], stress);
    draft.diode("D1", ["sw", "out"], stress);
    draft.reservoir(load);
    load
}

/// What the converters with the ratio D/(1 − D) share: the duty, the switch's stress, the load and an inductance.
fn indirect(draft: &mut Draft, low: f64, high: f64) -> (f64, Stress, f64, f64) {
    let (supply, duty) = (draft.supply(low, high), draft.between(0.25, 0.6));
    let stress = Stress { volts: supply.volts / (1.0 - duty), ..supply };
    (duty, stress, stress.ohms() * duty / (1.0 - duty), choke(draft, supply.volts, duty, supply.amps))
}

fn buck_boost(draft: &mut Draft) -> f64 {
    let (duty, stress, load, henries) = indirect(draft, 9.0, 60.0);
    draft.switch("q", ["in", "sw"], [0.0, duty], stress);
    draft.inductor("L1", ["sw", "0"], henries, load);
    draft.diode("D1", ["out", "sw"], stress);
    draft.reservoir(load);
    load
}

/// Two inductors and a coupling capacitor, whose resonance has the usual damper.
fn capacitively_coupled(draft: &mut Draft, second: [&str; 2], diode: [&str; 2]) -> f64 {
    let (duty, stress, load, henries) = indirect(draft, 9.0, 48.0);
    let farads = draft.between(1.5, 4.0) * draft.cycle / stress.ohms();
    draft.inductor("L1", ["in", "sw"], 2.0 * henries, load);
    draft.switch("q", ["sw", "0"], [0.0, duty], stress);
    draft.capacitor("Cc", ["sw", "x"], farads, load);
    draft.part("Cdamp", "sw damp", 3.0 * farads);
    draft.part("Rdamp", "damp x", (4.0 * henries / farads).sqrt());
    draft.inductor("L2", second, 2.0 * henries, load);
    draft.diode("D1", diode, stress);
    draft.reservoir(load);
    load
}

fn sepic(draft: &mut Draft) -> f64 {
    capacitively_coupled(draft, ["0", "x"], ["x", "out"])
}

fn cuk(draft: &mut Draft) -> f64 {
    capacitively_coupled(draft, ["out", "x"], ["x", "0"])
}

/// The turns of a secondary that gives 15 to 60 V for the primary's `stress`, and the stress there.
fn secondary(draft: &mut Draft, stress: Stress) -> (f64, Stress) {
    let turns = draft.between(15.0, 60.0) / stress.volts;
    (turns, Stress { volts: stress.volts * turns, amps: stress.amps / turns })
}

fn flyback(draft: &mut Draft) -> f64 {
    let (duty, stress, reflected, henries) = indirect(draft, 24.0, 300.0);
    let (turns, output) = secondary(draft, stress);
    let (load, clamp) = (reflected * turns * turns, draft.between(20.0, 100.0) * reflected);
    draft.transformer(henries, &[("L1", "in sw", 1.0), ("L2", "0 s", turns)]);
    draft.switch("q", ["sw", "0"], [0.0, duty], stress);
    draft.diode("Dclamp", ["sw", "clamp"], stress);
    draft.part("Rclamp", "clamp in", clamp);
    draft.part("Cclamp", "clamp in", 6.0 * draft.cycle / clamp);
    draft.diode("D1", ["s", "out"], output);
    draft.reservoir(load);
    load
}

/// With two switches, whose diodes reset the core.
fn forward(draft: &mut Draft) -> f64 {
    let (supply, duty) = (draft.supply(36.0, 300.0), draft.between(0.25, 0.44));
    let (turns, output) = secondary(draft, supply);
    let henries = draft.between(1.5, 5.0) * supply.ohms() * draft.cycle;
    draft.switch("qh", ["in", "a"], [0.0, duty], supply);
    draft.switch("ql", ["b", "0"], [0.0, duty], supply);
    draft.diode("Da", ["0", "a"], supply);
    draft.diode("Db", ["b", "in"], supply);
    draft.transformer(henries, &[("Lp", "a b", 1.0), ("Ls", "s 0", turns)]);
    draft.diode("D1", ["s", "sw"], output);
    draft.diode("D2", ["0", "sw"], output);
    buck_filter(draft, "sw", output, duty)
}

/// The diodes of a centre-tapped secondary.
fn full_wave(draft: &mut Draft, to: &str, output: Stress) {
    let stress = Stress { volts: 2.0 * output.volts, ..output };
    draft.diode("D1", ["s1", to], stress);
    draft.diode("D2", ["s2", to], stress);
}

fn push_pull(draft: &mut Draft) -> f64 {
    let (supply, duty) = (draft.supply(12.0, 48.0), draft.between(0.25, 0.45));
    let (turns, output) = secondary(draft, supply);
    let (henries, stress) = (supply.ohms() * draft.cycle, Stress { volts: 2.0 * supply.volts, ..supply });
    draft.part("Rfeed", "in tap", 0.03 * supply.ohms());
    let windings = [("Lp1", "tap a", 1.0), ("Lp2", "b tap", 1.0), ("Ls1", "s1 0", turns), ("Ls2", "0 s2", turns)];
    draft.transformer(henries, &windings);
    draft.switch("qa", ["a", "0"], [0.0, duty], stress);
    draft.switch("qb", ["b", "0"], [0.5, duty], stress);
    full_wave(draft, "sw", output);
    buck_filter(draft, "sw", output, 2.0 * duty)
}

fn llc(draft: &mut Draft) -> f64 {
    let supply = draft.supply(48.0, 400.0);
    let primary = Stress { volts: supply.volts / 2.0, ..supply };
    let (turns, output) = secondary(draft, primary);
    let (resonance, impedance) =
        (draft.between(0.8, 1.3) * TAU / draft.cycle, draft.between(0.2, 0.6) * primary.ohms());
    let magnetising = draft.between(3.0, 7.0) * impedance / resonance;
    draft.leg("q", ["in", "sw"], [0.0, 0.5], supply);
    draft.part("Cr", "sw a", 1.0 / (resonance * impedance));
    draft.inductor("L1", ["a", "p"], impedance / resonance, primary.ohms());
    draft.transformer(magnetising, &[("Lp", "p 0", 1.0), ("Ls1", "s1 0", turns), ("Ls2", "0 s2", turns)]);
    full_wave(draft, "out", output);
    draft.reservoir(output.ohms());
    output.ohms()
}

fn phase_shifted_bridge(draft: &mut Draft) -> f64 {
    let (supply, shift) = (draft.supply(48.0, 400.0), draft.between(0.25, 0.42));
    let (turns, output) = secondary(draft, supply);
    let (henries, series) = (supply.ohms() * draft.cycle, draft.between(0.005, 0.02));
    draft.leg("qa", ["in", "a"], [0.0, 0.5], supply);
    draft.leg("qb", ["in", "b"], [shift, 0.5], supply);
    draft.inductor("Lr", ["a", "p"], series * henries, 3.0 * supply.ohms());
    draft.transformer(henries, &[("Lp", "p b", 1.0), ("Ls1", "s1 0", turns), ("Ls2", "0 s2", turns)]);
    full_wave(draft, "sw", output);
    buck_filter(draft, "sw", output, 2.0 * shift)
}

/// Sokal's values, a little out of tune.
fn class_e(draft: &mut Draft) -> f64 {
    let (supply, omega) = (draft.supply(12.0, 48.0), TAU / draft.cycle);
    let (load, quality, tuning) = (0.577 * supply.ohms(), draft.between(4.0, 9.0), draft.between(0.8, 1.25));
    draft.inductor("Lfeed", ["in", "sw"], 6.0 * load * draft.cycle, load);
    draft.switch("q", ["sw", "0"], [0.0, 0.5], Stress { volts: 3.5 * supply.volts, amps: 2.0 * supply.amps });
    draft.capacitor("Cshunt", ["sw", "0"], 0.1836 * tuning / (omega * load), load);
    draft.part("Cr", "sw a", 1.0 / (omega * load * (quality - 1.15)));
    draft.inductor("L1", ["a", "out"], quality * load / omega, load);
    load
}

/// Two stages of Cockcroft and Walton's, behind a half bridge.
fn multiplier(draft: &mut Draft) -> f64 {
    let supply = draft.supply(12.0, 200.0);
    let load = 40.0 * supply.ohms();
    let (farads, stress) =
        (draft.between(8.0, 16.0) * draft.cycle / load, Stress { amps: supply.amps / 8.0, ..supply });
    let henries = draft.between(0.005, 0.05) * supply.ohms() * draft.cycle;
    draft.leg("q", ["in", "sw"], [0.0, 0.5], supply);
    draft.inductor("L1", ["sw", "a0"], henries, 10.0 * supply.ohms());
    for (name, ends) in [("C1", ["a0", "a1"]), ("C2", ["b1", "0"]), ("C3", ["a1", "a2"]), ("C4", ["out", "b1"])] {
        draft.capacitor(name, ends, farads, supply.ohms());
    }
    for (name, ends) in [("D1", ["0", "a1"]), ("D2", ["a1", "b1"]), ("D3", ["b1", "a2"]), ("D4", ["a2", "out"])] {
        draft.diode(name, ends, stress);
    }
    load
}

/// Mains of one or three phases behind the line's inductance, a diode bridge and a capacitor.
fn rectifier(draft: &mut Draft, phases: usize) -> f64 {
    let hertz = if draft.toss() { 50.0 } else { 400.0 };
    draft.cycle = 1.0 / hertz;
    let stress = Stress { volts: draft.between(17.0, 330.0), amps: draft.between(0.5, 20.0) };
    let (load, henries) = (stress.ohms(), draft.between(1e-4, 3e-3) * stress.ohms() * draft.cycle);
    for phase in 1..=phases {
        let (source, line, degrees) = (format!("v{phase}"), format!("l{phase}"), 120 * (phase - 1));
        draft.card(format_args!("V{phase} {source} n SIN(0 {:e} {hertz} 0 0 {degrees})", stress.volts));
        draft.inductor(&format!("L{phase}"), [&source, &line], henries, load);
    }
    for line in if phases == 1 { &["l1", "n"][..] } else { &["l1", "l2", "l3"] } {
        draft.diode(&format!("Dp{line}"), [line, "out"], stress);
        draft.diode(&format!("Dn{line}"), ["0", line], stress);
    }
    let (leak, farads) = (draft.between(1e5, 1e7), draft.between(1.0, 5.0) * draft.cycle / load);
    draft.part("Rleak", "n 0", leak);
    draft.capacitor("Cout", ["out", "0"], farads, load);
    load
}

fn bridge_rectifier(draft: &mut Draft) -> f64 {
    rectifier(draft, 1)
}

fn six_pulse(draft: &mut Draft) -> f64 {
    rectifier(draft, 3)
}

/// A half bridge between two rails, with sinusoidal modulation and an LC filter: a class D stage.
fn inverter(draft: &mut Draft) -> f64 {
    let (supply, cycle) = (draft.supply(15.0, 200.0), draft.cycle);
    let (depth, dead, load) = (draft.between(0.4, 0.85), draft.between(0.03, 0.05), supply.ohms());
    let (slope, top, stress) = (0.499 * cycle, 0.001 * cycle, Stress { volts: 2.0 * supply.volts, ..supply });
    draft.part("Vneg", "0 neg", supply.volts);
    draft.card(format_args!("Vtri tri 0 PULSE(-1 1 0 {slope:.6e} {slope:.6e} {top:.3e} {cycle:e})"));
    draft.card(format_args!("Vsig sig 0 SIN(0 {depth} {{1/({CARRIERS}*{cycle:e})}})"));
    draft.modulated_switch("qh", ["in", "sw"], &format!("V(sig)-V(tri)-{dead}"), stress);
    draft.modulated_switch("ql", ["sw", "neg"], &format!("V(tri)-V(sig)-{dead}"), stress);
    let corner = draft.between(0.12, 0.25) * TAU / cycle;
    draft.inductor("L1", ["sw", "out"], 1.4 * load / corner, load);
    draft.capacitor("Cout", ["out", "0"], 0.7 / (load * corner), load);
    load
}
