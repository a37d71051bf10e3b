//! Xyce's analyses against closed forms: live where there is a Xyce, and always from recordings.

use std::env;

use tfha_needs::needs;
use tfha_sim::{
    AdjointSens, CentralDifference, DirectSens, ErrorKind, HarmonicBalance, Health, Integration, Sensitivities,
    Settings, Simulator, Tran, Transient,
};

use crate::support::*;

live_and_replayed!(
    a_transient_gives_every_unknown_the_version_and_the_warnings,
    a_run_starts_from_a_known_steady_state,
    harmonic_balance_gives_one_period,
    a_harmonic_balance_that_does_not_converge_says_so,
    direct_sensitivities_match_the_closed_form,
    the_transient_adjoint_matches_the_closed_form,
    a_central_difference_matches_the_closed_form,
    failures_come_with_xyces_own_words
);

/// A 1 kHz source behind 1 Ω and an inductor of the same reactance, inside a subcircuit.
const RL: &str = "RL\nV1 in 0 SIN(0 1 1k)\nXa in load\n.subckt load p\nLs p n 159.15494309u\nRs n 0 1\n.ends\n";

/// d V(out) / d ln R of `RC`, which is also that by ln C.
fn by_log_r(time: f64) -> f64 {
    -0.5 * (OMEGA * time).sin()
}

fn strings(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.into()).collect()
}

fn transient(circuit: &str, tran: Tran) -> Transient<'_> {
    Transient { simulator: Simulator::Xyce, circuit, tran }
}

fn a_transient_gives_every_unknown_the_version_and_the_warnings(xyce: Xyce) {
    let circuit = format!("{RL}D1 0 far d\nR2 far 0 1\n.model d D foo=1\n.options timeint method=gear reltol=0.5\n");
    let tran = Tran { reltol: Some(1e-4), method: Some(Integration::Trapezoidal), ..settled(1e-5) };
    xyce.check("transient", &transient(&circuit, tran), |result| {
        let run = result.unwrap();
        let times = &run.output.times;
        assert!((2e-3..2.02e-3).contains(&times[0]));
        assert!(run.output.names.contains(&"L:XA:S#BRANCH".into()));
        assert_follows(times, run.output.column("I(Xa:Ls)").unwrap(), low_pass, 3e-4);
        assert_follows(times, run.output.column("V(Xa:n)").unwrap(), low_pass, 3e-4);
        assert!(run.version.starts_with("7."), "{}", run.version);
        assert!(run.warnings.iter().any(|warning| warning.contains("FOO")), "{:?}", run.warnings);
    });
}

fn a_run_starts_from_a_known_steady_state(xyce: Xyce) {
    let circuit = format!("{RL}R1 in out 1k\nC1 out 0 159.15494309n\n.ic\n+ V(out)=3\n");
    let initial = ["out", "Xa:n", "L:XA:S#BRANCH"].map(|name| (name.into(), -0.5)).to_vec();
    let tran = Tran { initial, uic: true, max_step: Some(1e-5), ..Tran::until(5e-4) };
    xyce.check("initial", &transient(&circuit, tran), |result| {
        let waveforms = result.unwrap().output;
        for name in ["out", "I(Xa:Ls)"] {
            assert_follows(&waveforms.times, waveforms.column(name).unwrap(), low_pass, 1e-3);
        }
    });
}

fn harmonic_balance_gives_one_period(xyce: Xyce) {
    let circuit = format!("{RL}D1 far in d\nV2 far 0 -2\n.model d D RS=1\n");
    let internals = strings(&["D1_INTERNAL"]);
    let job = HarmonicBalance { circuit: &circuit, frequency: 1e3, harmonics: 5, startup_periods: 0, internals };
    xyce.check("harmonic-balance", &job, |result| {
        let waveforms = result.unwrap().output;
        assert_eq!(waveforms.times.first(), Some(&0.0));
        assert_eq!(waveforms.times.last(), Some(&1e-3));
        assert_follows(&waveforms.times, waveforms.column("D1_internal").unwrap(), |_| -2.0, 1e-6);
        for name in ["XA:N", "L:XA:S#BRANCH"] {
            assert_follows(&waveforms.times, waveforms.column(name).unwrap(), low_pass, 1e-6);
        }
    });
}

fn a_harmonic_balance_that_does_not_converge_says_so(xyce: Xyce) {
    let circuit = format!("{RC}D1 out 0 d\n.model d D IS=1u\n.options nonlin-hb maxstep=1\n");
    let job =
        HarmonicBalance { circuit: &circuit, frequency: 1e3, harmonics: 3, startup_periods: 0, internals: vec![] };
    xyce.check("no-balance", &job, |result| assert_eq!(result.unwrap_err().kind, ErrorKind::Convergence));
}

/// The derivatives by R1 and C1, for an objective that is `sign` × V(out) and a constant.
fn assert_derivatives(result: &Sensitivities, objective: usize, sign: f64) {
    for (derivative, value) in result.derivatives[objective].iter().zip([1e3, 159.15494309e-9]) {
        assert_follows(&result.times, derivative, |time| sign * by_log_r(time) / value, 0.01 / value);
    }
}

fn direct_sensitivities_match_the_closed_form(xyce: Xyce) {
    let (objectives, parameters) = (strings(&["V(in,out)", "{V(out)}"]), strings(&["r1:r", "C1:C"]));
    xyce.check("direct", &DirectSens { circuit: RC, tran: settled(2e-5), objectives, parameters }, |result| {
        let result = result.unwrap().output;
        assert_follows(&result.times, &result.values[1], low_pass, 2e-3);
        assert_derivatives(&result, 0, -1.0);
        assert_derivatives(&result, 1, 1.0);
    });
}

fn the_transient_adjoint_matches_the_closed_form(xyce: Xyce) {
    let instants = vec![1.9e-3, 2.25e-3, 3e-3];
    let parameters = strings(&["R1:R", "C1:C"]);
    let job = AdjointSens { circuit: RC, tran: settled(1e-6), objective: "V(out)".into(), parameters, instants };
    xyce.check("adjoint", &job, |result| {
        let result = result.unwrap().output;
        assert_follows(&job.instants, &result.times, |time| time, 1e-12);
        assert_derivatives(&result, 0, 1.0);
    });
}

fn a_central_difference_matches_the_closed_form(xyce: Xyce) {
    let (objectives, parameter) = (strings(&["V(out,0)", "I(R1)"]), "R1:R".into());
    let job = CentralDifference { circuit: RC, tran: settled(2e-5), objectives, parameter, nominal: 1e3, step: 2.0 };
    xyce.check("difference", &job, |result| {
        let difference = result.unwrap().output;
        let times = [2.1e-3, 2.25e-3, 2.8e-3, 3e-3];
        let slopes = |objective| times.map(|time| difference.slope(objective, time).unwrap());
        assert_follows(&times, &slopes(0), |time| by_log_r(time) / 1e3, 1e-5);
        assert_follows(&times, &slopes(1), |time| -0.5e-6 * (OMEGA * time).cos(), 1e-8);
        assert_eq!(difference.slope(0, 1e-3), None);
    });
}

fn failures_come_with_xyces_own_words(xyce: Xyce) {
    for (name, cards, kind, words) in [
        ("rejected", "D1 out 0 absent\n", ErrorKind::Rejected, "D1"),
        ("no-dc-point", "V2 in 0 1\n", ErrorKind::Convergence, "DC Operating Point Failed"),
        ("step-too-small", "B1 a 0 V={if(time<1u,0,V(a)*V(a)+1)}\n", ErrorKind::Convergence, "step too small"),
    ] {
        xyce.check(name, &transient(&format!("{RC}{cards}"), settled(1e-5)), |result| {
            let error = result.unwrap_err();
            assert!(error.kind == kind && error.lines.iter().any(|line| line.contains(words)), "{error}");
        });
    }
}

#[needs(xyce)]
#[test]
fn an_objective_that_is_no_solution_variable_is_rejected() {
    let (objectives, parameters) = (strings(&["I(R1)"]), strings(&["R1:R"]));
    let job = DirectSens { circuit: RC, tran: settled(1e-5), objectives, parameters };
    let error = bridge(Settings::default()).run(&job).unwrap_err();
    assert!(error.kind == ErrorKind::Rejected && error.lines[0].contains("solution variable"), "{error}");
}

#[needs(xyce)]
#[test]
fn a_jobs_cost_is_its_own() {
    let ballast = std::hint::black_box(vec![1_u8; 300 << 20]);
    let usage = bridge(Settings::default()).run(&transient(RC, settled(1e-7))).unwrap().usage;
    let in_container = env::var("TFHA_XYCE").is_ok_and(|spec| spec.contains(':'));
    assert_eq!(usage.cpu.is_some_and(|cpu| !cpu.is_zero()), !in_container);
    assert_eq!(usage.peak_memory.is_some_and(|peak| (1 << 20..ballast.len() as u64).contains(&peak)), !in_container);
}

#[needs(xyce)]
#[test]
fn the_doctor_finds_that_xyce_works() {
    let finding = bridge(Settings::default()).doctor().swap_remove(0);
    assert_eq!(finding.health, Health::Works, "{finding:?}");
    assert!(finding.version.is_some() && finding.detail.ends_with("and gives device Jacobians"), "{finding:?}");
}
