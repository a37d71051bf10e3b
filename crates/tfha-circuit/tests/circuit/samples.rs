//! Reading a simulator's waveform: its columns, the unknowns that it lacks, and what it contradicts.

use std::f64::consts::TAU;

use tfha_circuit::Circuit;

use crate::{DRIVE, built, index, netlist, state};

type Signal<'a> = (&'a str, &'a dyn Fn(f64) -> f64);

/// One millisecond on an uneven grid, with these signals known as functions of the phase, completed.
fn completed(circuit: &Circuit, signals: &[Signal]) -> (Vec<f64>, Vec<Vec<f64>>, Vec<bool>) {
    let phases: Vec<f64> = (0..=200).map(|step| TAU * (f64::from(step) + 0.3 * f64::from(step % 2)) / 200.0).collect();
    let sample =
        |&phase: &f64| state(circuit, &signals.iter().map(|(name, at)| (*name, at(phase))).collect::<Vec<_>>());
    let mut samples: Vec<Vec<f64>> = phases.iter().map(sample).collect();
    let known: Vec<bool> = circuit.unknowns().iter().map(|u| signals.iter().any(|(name, _)| *name == u.name)).collect();
    let times: Vec<f64> = phases.iter().map(|phase| phase / TAU * 1e-3).collect();
    circuit.complete(&times, &mut samples, &known);
    (times, samples, known)
}

#[test]
fn unknowns_are_found_under_the_names_of_either_simulator() {
    let circuit = built(&format!(
        "{DRIVE}D1 a 1 DM\nXop 1 cell\n.subckt cell p\nLs p m 1m\nQ1 m m 0 QM\n.ends\n.model DM D RS=1\n.model QM NPN RB=1"
    ));
    let ours = ["V(A)", "V(1)", "V(XOP:M)", "I(VS)", "I(XOP:LS)", "D1 internal anode", "XOP:Q1 internal base"];
    for theirs in [
        ["A", "V(1)", "XOP:M", "VS#branch", "L:XOP:S#branch", "D1_internal", "Q:XOP:1_baseprime"],
        ["v(a)", "v(1)", "v(xop.m)", "i(vs)", "i(l.xop.ls)", "v(d1#internal)", "v(q.xop.q1#base)"],
    ] {
        let columns = circuit.columns(&theirs.map(String::from));
        assert_eq!(ours.map(|name| columns[index(&circuit, name)]), [0, 1, 2, 3, 4, 5, 6].map(Some));
    }
    assert_eq!(circuit.columns(&["a".to_owned()]).iter().flatten().count(), 1);
}

#[test]
fn rates_values_and_the_constant_of_an_integral_are_recovered() {
    let circuit =
        built(&format!("{DRIVE}B1 b 0 V={{V(a)*ddt(V(a))/6283.185307}}\nB2 c 0 V={{sinh(6283.185307*sdt(V(a)))}}"));
    let signals: [Signal; 2] = [("V(A)", &f64::sin), ("V(C)", &|phase| (0.7 - phase.cos()).sinh())];
    let (times, samples, _) = completed(&circuit, &signals);
    for (time, x) in times.iter().zip(&samples).skip(1).step_by(20) {
        let (sin, cos) = (time * 1e3 * TAU).sin_cos();
        assert!((x[index(&circuit, "B1 value")] - sin * cos).abs() < 1e-3);
        assert!((x[index(&circuit, "B2 value")] - (0.7 - cos).sinh()).abs() < 1e-3);
    }
}

#[test]
fn an_exact_waveform_agrees_with_its_own_circuit_alone() {
    // A square law and a capacitor, each under a sine of its own.
    let cards = |kp: &str, farads: &str| {
        format!("{DRIVE}Vd d 0 5\nM1 d a 0 0 M\nC1 a 0 {farads}\n.model M NMOS (VTO=-2 KP={kp})")
    };
    let signals: [Signal; 4] = [
        ("V(A)", &f64::sin),
        ("V(D)", &|_| 5.0),
        ("I(VS)", &|phase| -1e-6 * TAU * 1e3 * phase.cos()),
        ("I(VD)", &|phase| -1e-3 * (phase.sin() + 2.0).powi(2)),
    ];
    for (kp, farads, expected) in [("2m", "1u", None), ("2.2m", "1u", Some("M1")), ("2m", "1.1u", Some("C1"))] {
        let (netlist, circuit) = (netlist(&cards(kp, farads)), built(&cards(kp, farads)));
        let (times, samples, known) = completed(&circuit, &signals);
        let found = circuit.disagreements(&times, &samples, &known);
        let names: Vec<&str> = found.iter().map(|found| &*netlist.elements[found.element].name).collect();
        assert_eq!(names, Vec::from_iter(expected));
        assert!(found.iter().all(|found| (found.mismatch - 0.09).abs() < 0.02), "{found:?}");

        let (times, samples, known) = completed(&circuit, &signals[..2]);
        assert_eq!(circuit.disagreements(&times, &samples, &known), [], "rows with a missing current go unchecked");
    }
}
