//! Devices whose Jacobians come from Xyce, against Xyce's central differences and against the built-in models.

use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tfha_core::{Analysis, Error, Forward, Jacobians, Method, Mode, Request, Sensitivity, jacobian, sens};
use tfha_integration_tests::{bridge, deck, example};
use tfha_needs::needs;
use tfha_sim::{Bridge, CentralDifference, Integration, Tran};

fn own_deck(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/devices/decks").join(name).with_extension("cir")
}

fn written(text: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

fn request(deck: impl Into<PathBuf>, outputs: &[&str], parameters: &[&str]) -> Request {
    let mut request = Request::new(deck);
    request.outputs = outputs.iter().map(|&name| name.into()).collect();
    request.parameters = parameters.iter().map(|&name| name.into()).collect();
    request.samples = Some(200);
    request
}

#[track_caller]
fn converged(request: &Request) -> Analysis {
    let analysis = sens(request).unwrap();
    assert!(analysis.converged, "{:?}", analysis.shortfall);
    analysis
}

#[track_caller]
fn assert_near(ours: &Sensitivity, wanted: &[f64]) {
    let norm = |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>().sqrt();
    let gap =
        norm(&mut ours.value.as_slice().iter().zip(wanted).map(|(a, b)| a - b)) / norm(&mut wanted.iter().copied());
    assert!(
        gap < 1e-2 && gap < 3.0 * ours.error.max(1e-3),
        "{} is {gap} off, and claims {}",
        ours.parameter,
        ours.error
    );
}

#[track_caller]
fn assert_alike(ours: &Analysis, wanted: &Analysis) {
    for (ours, wanted) in ours.outputs.iter().zip(&wanted.outputs) {
        for own in &ours.sensitivities {
            let other = wanted.sensitivities.iter().find(|other| other.parameter == own.parameter).unwrap();
            assert_near(own, other.value.as_slice());
        }
    }
}

/// Compares with central differences on the deck's own text, in the last of `periods`.
fn against_differences(bridge: &Bridge, request: &Request, periods: f64, steps: f64) -> Analysis {
    let analysis = converged(request);
    let (text, period) = (std::fs::read_to_string(&request.deck).unwrap().replace(".end\n", ""), analysis.period);
    let tran = Tran {
        start: (periods - 1.1) * period,
        max_step: Some(period / steps),
        reltol: Some(1e-6),
        method: Some(Integration::Gear),
        ..Tran::until(periods * period)
    };
    for by in &analysis.outputs[0].sensitivities {
        let job = CentralDifference {
            circuit: &text,
            tran: tran.clone(),
            objectives: request.outputs.clone(),
            parameter: by.parameter.clone(),
            nominal: by.nominal,
            step: 2e-3 * by.nominal.abs(),
        };
        let difference = bridge.run(&job).unwrap().output;
        for (index, output) in analysis.outputs.iter().enumerate() {
            let slope = |time: &f64| difference.slope(index, (periods - 1.0) * period + time).unwrap();
            let own = output.sensitivities.iter().find(|own| own.parameter == by.parameter).unwrap();
            assert_near(own, &analysis.time.iter().map(slope).collect::<Vec<_>>());
        }
    }
    analysis
}

fn from_xyce(analysis: &Analysis) -> Vec<&str> {
    let marked = analysis.outputs[0].sensitivities.iter().filter(|own| own.from_xyce);
    let mut names: Vec<&str> = marked.map(|own| &*own.parameter).collect();
    names.sort_unstable();
    names
}

#[track_caller]
fn assert_refused(request: &Request, words: &[&str]) {
    let error = sens(request).unwrap_err();
    assert!(matches!(&error, Error::Input(message) if words.iter().all(|word| message.contains(word))), "{error}");
}

#[needs(xyce)]
#[test]
fn bsim4_in_a_subcircuit() {
    let bridge = bridge();
    let analysis = against_differences(
        &bridge,
        &request(own_deck("bsim4"), &["V(out)"], &["Cl", "width", "n4:vth0"]),
        2.0,
        1000.0,
    );
    assert_eq!(analysis.xyce_devices, ["X1:M1"]);
    assert_eq!(from_xyce(&analysis), ["N4:VTH0", "WIDTH"]);
}

#[needs(xyce)]
#[test]
fn the_power_in_and_around_a_bsim3() {
    let bridge = bridge();
    let (text, parameters) = (deck("bsim").replace(".tran 5p 30n\n", ""), ["M1:W", "Cl"]);
    let file = written(&text);
    let waveforms = against_differences(&bridge, &request(file.path(), &["P(M1)", "P(Rw)"], &parameters), 4.0, 8000.0);
    let means = |method, mode| {
        let mut request = request(file.path(), &["mean(P(M1))", "mean(P(Rw))"], &parameters);
        (request.method, request.mode) = (Some(method), Some(mode));
        let scalars = converged(&request);
        assert_eq!((scalars.method, scalars.mode), (method, mode));
        scalars
    };
    let scalars = means(Method::Time, Mode::Adjoint);
    assert_alike(&means(Method::Harmonic, Mode::Adjoint), &scalars);
    assert_alike(&means(Method::Harmonic, Mode::Direct), &scalars);
    for (scalar, waveform) in scalars.outputs.iter().zip(&waveforms.outputs) {
        for own in &scalar.sensitivities {
            let whole = waveform.sensitivities.iter().find(|other| other.parameter == own.parameter).unwrap();
            let mean = whole.value.as_slice().iter().sum::<f64>() / waveforms.time.len() as f64;
            let rms = whole.score / whole.nominal;
            // A waveform's error is relative to its RMS, so it says nothing of a mean that nearly cancels.
            if mean.abs() > 0.1 * rms {
                assert_near(own, &[mean]);
            } else {
                assert!((own.value.as_slice()[0] - mean).abs() < 1e-3 * rms, "{}", own.parameter);
            }
        }
    }
}

#[needs(xyce)]
#[test]
fn the_harmonic_jacobian_takes_xyces_devices() {
    let export = |request: &Request| {
        let mut text = Vec::new();
        jacobian(request, 2, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    };
    assert!(export(&request(own_deck("mesfet"), &[], &[])).contains("to five digits: Z1\n"));

    let file = written("clamp\nI1 0 a SIN(1m 0.8m 1meg)\nD1 a 0 d\nR1 a 0 10k\n.model d D CJO=100p TT=20n\n");
    let [ours, theirs] = [Jacobians::Rust, Jacobians::Xyce].map(|jacobians| {
        let mut request = request(file.path(), &[], &[]);
        request.jacobians = jacobians;
        let text = export(&request);
        let words = text.lines().filter(|line| !line.starts_with('%')).flat_map(str::split_whitespace);
        words.map(|word| word.parse().unwrap()).collect::<Vec<f64>>()
    });
    // The diode's mean conductance is about 36 mS.
    assert_eq!(ours.len(), theirs.len());
    assert!(ours != theirs && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 2e-5), "{ours:?} {theirs:?}");
}

#[needs(xyce)]
#[test]
fn a_mesfet_by_every_method_and_mode() {
    let bridge = bridge();
    against_differences(&bridge, &request(own_deck("mesfet"), &["V(out)"], &["Rl", "Rs", "gaas:beta"]), 5.0, 2000.0);
    let [first, rest @ ..] =
        [(Method::Time, Mode::Direct), (Method::Time, Mode::Adjoint), (Method::Harmonic, Mode::Adjoint)].map(
            |(method, mode)| {
                let mut request = request(own_deck("mesfet"), &["rms(V(out))"], &["Rl", "gaas:beta"]);
                (request.method, request.mode) = (Some(method), Some(mode));
                converged(&request)
            },
        );
    rest.iter().for_each(|other| assert_alike(other, &first));
}

#[needs(xyce)]
#[test]
fn the_level_18_power_mosfet() {
    let bridge = bridge();
    // Its Jacobians alone leave this sensitivity 5 % off.
    let analysis = against_differences(&bridge, &request(own_deck("power"), &["V(d)"], &["Rl"]), 2.0, 8000.0);
    assert_eq!(from_xyce(&analysis), ["RL:R"]);
}

/// The result with Xyce's Jacobians for every device, once it has matched the built-in models'.
fn against_built_in(mut request: Request) -> Analysis {
    (request.forward, request.tol) = (Forward::Builtin, 1e-4);
    let built_in = converged(&request);
    (request.forward, request.jacobians, request.tol) = (Forward::Auto, Jacobians::Xyce, 1e-2);
    let delegated = converged(&request);
    assert_alike(&delegated, &built_in);
    delegated
}

#[needs(xyce)]
#[test]
fn meyers_capacitances_are_supplied_by_differences() {
    let analysis = against_built_in(request(example("inverter.cir"), &["V(out)"], &["M1:W", "Rd"]));
    assert_eq!(from_xyce(&analysis), ["M1:W", "RD:R"]);
}

#[needs(xyce)]
#[test]
fn a_comparators_instant_moves_with_a_delegated_device() {
    against_built_in(request(own_deck("pwm"), &["V(out)"], &["Rl", "Cf", "junction:beta"]));
}

#[needs(xyce)]
#[test]
fn a_device_of_unknown_memory_keeps_the_adjoint_if_differences_bear_it_out() {
    let bridge = bridge();
    let deck = written(
        "JFET\nVdd vdd 0 9\nVin in 0 SIN(-1 0.5 10meg)\nRs in g 1k\nJ1 out g 0 j\nRl vdd out 1k\nCl out 0 5p\n\
         .model j NJF LEVEL=2 VTO=-2 BETA=1m CGS=3p CGD=1p\n",
    );
    let analysis = against_differences(&bridge, &request(deck.path(), &["V(out)"], &["Rs", "Rl"]), 3.0, 1000.0);
    assert_eq!((&analysis.xyce_devices[..], from_xyce(&analysis)), (&["J1".to_owned()][..], vec![]));
}

#[cfg(unix)]
#[needs(xyce)]
#[test]
fn a_model_that_differs_from_xyces_is_left_to_xyce() {
    use std::os::unix::fs::PermissionsExt;
    let text = "rectifier\nV1 in 0 SIN(0 2 1k)\nD1 in out d\nR1 out 0 1k\nC1 out 0 1u\n.model d D N=1.0\n";
    let (deck, as_xyce_has_it) = (written(text), written(&text.replace("N=1.0", "N=1.5")));
    // A Xyce whose diode is not ours.
    let script = written("#!/bin/sh\nsed s/N=1.0/N=1.5/ deck.cir >other && mv other deck.cir\nexec Xyce \"$@\"\n");
    let script = script.into_temp_path();
    std::fs::set_permissions(&script, PermissionsExt::from_mode(0o755)).unwrap();
    let mut request = request(deck.path(), &["V(out)"], &[]);
    request.simulator.xyce = script.to_str().map(String::from);
    let fallen_back = converged(&request);
    assert_eq!(fallen_back.xyce_devices, ["D1"]);
    assert!(fallen_back.warnings.iter().any(|warning| warning.contains("D1") && warning.contains("come from Xyce")));
    request.jacobians = Jacobians::Rust;
    let kept = converged(&request);
    assert!(kept.xyce_devices.is_empty() && kept.warnings.iter().any(|warning| warning.contains("model of D1")));
    (request.deck, request.forward, request.tol) = (as_xyce_has_it.path().into(), Forward::Builtin, 1e-4);
    assert_alike(&fallen_back, &converged(&request));
}

#[needs(xyce)]
#[test]
fn a_slow_circuit_leaps_to_the_built_in_models_result() {
    let delegated = against_built_in(request(own_deck("slow"), &["V(out)", "rms(I(D1))"], &["Rl", "Rs", "plain:N"]));
    assert_eq!((&delegated.xyce_devices[..], from_xyce(&delegated)), (&["D1".to_owned()][..], vec!["PLAIN:N"]));
    assert!((delegated.forward.simulated_periods as f64) < 1.0 / (1.0 - delegated.forward.floquet_multiplier));
}

#[test]
fn without_xyces_transient_the_device_is_named() {
    for forward in [Forward::Builtin, Forward::Ngspice] {
        let mut request = request(own_deck("mesfet"), &["V(out)"], &[]);
        request.forward = forward;
        assert_refused(&request, &["`Z1`", "Xyce would run it"]);
    }
    let mut request = request(own_deck("bsim4"), &["V(out)"], &[]);
    request.jacobians = Jacobians::Rust;
    assert_refused(&request, &["`X1:M1`", "Xyce would run it"]);
}

#[test]
fn memory_outside_the_charges_is_refused_by_name() {
    for (cards, words) in [
        ("YDELAY d1 out 0 a 0 TD=1n", ["D1`", "delay"]),
        ("L1 a 0 10\nL2 out 0 10\nK1 L1 L2 1 iron\n.model iron CORE", ["`K1`", "hysteresis"]),
        ("Q1 out a 0 q\n.model q NPN TF=1n PTF=30", ["`Q1`", "excess phase"]),
    ] {
        let deck = written(&format!("memory\nV1 in 0 SIN(0 1 100meg)\nR1 in a 50\nR2 out 0 50\n{cards}\n"));
        let mut request = request(deck.path(), &["V(out)"], &[]);
        request.jacobians = Jacobians::Xyce;
        assert_refused(&request, &words);
    }
}
