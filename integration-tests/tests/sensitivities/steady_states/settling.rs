//! Circuits on which a transient settles, though Newton's method, the step control or the Floquet test would not.

use std::f64::consts::{PI, SQRT_2};

use tfha_core::{Analysis, Error};

use crate::differences::assert_match;
use crate::{ask, by, converged};

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found / wanted - 1.0).abs() < tolerance, "{found} is not {wanted}");
}

fn value(analysis: &Analysis, output: usize) -> f64 {
    analysis.outputs[output].value.as_slice()[0]
}

fn slope(analysis: &Analysis, parameter: &str) -> f64 {
    by(analysis, 0, parameter).value.as_slice()[0]
}

fn warns(analysis: &Analysis, words: &str) -> bool {
    analysis.warnings.iter().any(|warning| warning.contains(words))
}

const TRANSFORMER: &str = "L1 in 0 1\nL2 out 0 10m\nK1 L1 L2 0.999\nR1 out 0 100\n";

#[test]
fn a_winding_across_a_source_is_a_note_unless_its_current_is_asked_for() {
    for source in ["SIN(0 155.56 60)", "SIN(0 155.56 60 0 0 90)", "SIN(0.01 155.56 60)"] {
        let deck = format!("Transformer on the mains\nV1 in 0 {source}\n{TRANSFORMER}");
        let analysis = converged(&deck, &["rms(V(out))"], &["L2:L"], |_| {});
        assert_near(value(&analysis, 0), 15.556 * 0.999 / SQRT_2, 1e-4);
        assert_near(slope(&analysis, "L2:L"), value(&analysis, 0) / 2.0 / 10e-3, 1e-3);
        assert!(warns(&analysis, "I(L1) has no DC path"), "{:?}", analysis.warnings);
        let refusal = ask(&deck, &["rms(I(L1))"], &["L2:L"], |_| {});
        assert!(matches!(&refusal, Err(Error::NoSteadyState(why)) if why.contains("I(L1) drifts")), "{refusal:?}");
    }
}

#[test]
fn a_floating_charge_matters_only_to_measures_that_see_an_offset() {
    let deck = "Capacitive divider\nV1 in 0 SIN(0 1 1k)\nC2 in out 100n\nC1 out 0 300n\nC3 in open 1u\n";
    let analysis = converged(deck, &["harm(V(out),1)", "pp(V(out))"], &["C1"], |_| {});
    assert_near(value(&analysis, 0), 0.25, 1e-4);
    assert_near(value(&analysis, 1), 0.5, 1e-4);
    assert_near(slope(&analysis, "C1:C"), -625e3, 1e-3);
    for output in ["mean(V(out))", "rms(V(out))", "max(V(out))", "V(out)"] {
        assert!(matches!(ask(deck, &[output], &["C1"], |_| {}), Err(Error::NoSteadyState(_))), "{output}");
    }
}

#[test]
fn an_energy_meter_that_counts_for_ever_does_not_stop_the_rest() {
    let deck = "Meter\nV1 in 0 SIN(1 1 1k)\nR1 in out 1k\nR2 out 0 1k\nC2 out 0 1u\nG1 0 sum out 0 1m\nC1 sum 0 1u\n";
    let analysis = converged(deck, &["mean(V(out))"], &["R1"], |_| {});
    assert_near(value(&analysis, 0), 0.5, 1e-5);
    assert_near(slope(&analysis, "R1:R"), -0.25e-3, 1e-4);
}

/// The output is high from when the input falls below −1.5 V until it rises above 1.5 V.
#[test]
fn an_amplifier_with_positive_feedback_snaps_however_it_is_clipped() {
    let clips = [
        "1e6*V(p,in)*u(15-abs(1e6*V(p,in)))+15*u(1e6*V(p,in)-15)-15*u(-15-1e6*V(p,in))",
        "if(1e6*V(p,in)>15,15,if(1e6*V(p,in)<-15,-15,1e6*V(p,in)))",
        "if(abs(V(p,in))<15u,1e6*V(p,in),15*sgn(V(p,in)))",
        "max(-15,min(15,1e6*V(p,in)))",
        "15*sgn(V(p,in))",
    ];
    for clip in clips {
        let deck = format!(
            "Schmitt trigger\nV1 in 0 SIN(0.5 3 1k)\nR1 p 0 1k\nR2 p o 9k\nR3 o out 1k\nC1 out 0 1u\nB1 o 0 V={{{clip}}}\n"
        );
        let analysis = converged(&deck, &["mean(V(out))"], &["R1"], |_| {});
        assert_near(value(&analysis, 0), 15.0 * ((1.0f64 / 3.0).asin() - (2.0f64 / 3.0).asin()) / PI, 1e-3);
        assert_near(slope(&analysis, "R1:R"), -6.0371e-4, 1e-2);
    }
}

/// The references are from SciPy on the one-state flux equation.
#[test]
fn a_flux_written_with_sgn_and_abs_passes_through_zero() {
    let deck = "Choke\nV1 in 0 SINE(0 12 1k)\nR1 in a 1\nL1 a 0 Rser=0 flux=2m*sgn(x)*tanh((abs(x)/2)**3)**(1/3)\n\
        .backanno\n";
    let analysis = converged(deck, &["rms(I(L1))"], &["R1"], |_| {});
    assert_near(value(&analysis, 0), 1.41454, 1e-3);
    assert_near(slope(&analysis, "R1:R"), -0.060883, 1e-2);
}

/// It is set at 0.1 ms, and reset when the ramp reaches its threshold at 0.6 ms.
#[test]
fn a_latch_of_nested_conditions_holds_its_state() {
    let deck = "Latch\n.param level=0.6\nVc clk 0 PULSE(0 1 0.1m 1n 1n 10u 1m)\nVr ramp 0 PULSE(0 0.999 0 0.999m 0.5u 0 1m)\n\
        Bq q 0 V={if(V(ramp)>level,0,if(V(clk)>0.5,1,if(V(q)>0.5,1,0)))}\nR1 q out 1k\nC1 out 0 1u\n";
    let analysis = converged(deck, &["mean(V(out))"], &["level"], |_| {});
    assert_near(value(&analysis, 0), 0.5, 1e-4);
    assert_near(slope(&analysis, "LEVEL"), 1.0, 1e-4);
}

#[test]
fn a_sliding_mode_is_named() {
    let deck =
        "Relay with no hysteresis\nV1 in 0 SIN(0 1 1k)\nB1 o 0 V={if(V(in)>V(out),5,-5)}\nR1 o out 1k\nC1 out 0 100n\n";
    let refusal = ask(deck, &["rms(V(out))"], &["R1"], |_| {});
    assert!(matches!(&refusal, Err(Error::NoSteadyState(why)) if why.contains("keeps flipping")), "{refusal:?}");
}

/// Either switch alone shorts the load through its own diode, so their order does not matter.
#[test]
fn tied_switches_whose_order_does_not_matter_have_derivatives() {
    let deck = "Two thyristors\nV1 in 0 SIN(0 100 50)\nR1 in out 100\nC1 out 0 1u\n\
        Vg g 0 PULSE(0 1 4m 1u 1u 3m 10m)\nRa g ga 1k\nCa ga 0 100n\nRb g gb 1k\nCb gb 0 100n\n\
        S1 out a ga 0 SW\nD1 a 0 DD\nS2 out b gb 0 SW\nD2 0 b DD\nRs a b 1k\n\
        .model SW SW(VT=0.5 RON=1 ROFF=1meg)\n.model DD D\n";
    let analysis = converged(deck, &["rms(V(out))"], &["Ca", "Cb"], |_| {});
    assert_near(slope(&analysis, "CA:C"), slope(&analysis, "CB:C"), 1e-2);
    assert_match(deck, &["rms(V(out))"], &["CA:C"], 1e-2);
}

/// The references are from ngspice with `rshunt=1e7`.
#[test]
fn a_star_point_that_only_diodes_hold_is_solved() {
    let deck = "Three-phase bridge\nVa a n SIN(0 325 50 0 0 0)\nVb b n SIN(0 325 50 0 0 -120)\n\
        Vc c n SIN(0 325 50 0 0 120)\nLa a a1 1m\nLb b b1 1m\nLc c c1 1m\nD1 a1 p DD\nD2 b1 p DD\nD3 c1 p DD\n\
        D4 0 a1 DD\nD5 0 b1 DD\nD6 0 c1 DD\nC1 p 0 470u\nR1 p 0 50\n.model DD D(IS=1e-9 RS=10m N=1.5)\n";
    let analysis = converged(deck, &["mean(V(p))"], &["R1"], |_| {});
    assert_near(value(&analysis, 0), 536.454, 1e-3);
    assert_near(slope(&analysis, "R1:R"), 0.26476, 1e-2);
}

/// Each edge sets a tank ringing at 5 MHz for 2,500 cycles. The output is a plain RC on the same source.
const RINGING: &str = "Tank beside an RC\nV1 in 0 PULSE(0 1 0 10n 10n 0.5m 1m)\nR1 in out 1k\nC1 out 0 1u\nR2 out 0 1k\n\
    Rt in t1 10m\nLt t1 tank 10u\nCt tank 0 100p\n";

#[test]
fn a_ringing_that_the_output_does_not_see_takes_few_steps() {
    let analysis = converged(RINGING, &["mean(V(out))"], &["R1"], |_| {});
    assert_near(value(&analysis, 0), 0.25, 1e-4);
    assert_near(slope(&analysis, "R1:R"), -0.125e-3, 1e-3);
    assert!(analysis.work.steps < 3_000 && warns(&analysis, "rings at 5.0e6 Hz"), "{analysis:?}");
}

#[test]
fn a_ringing_that_the_output_does_see_is_not_lost() {
    // With 50,000 cycles to a period, it cannot be followed either.
    let deck = RINGING.replace("0.5m 1m", "5m 10m").replace("t1 10m", "t1 1u");
    let analysis = ask(&deck, &["rms(V(tank))"], &["R1"], |_| {}).unwrap();
    assert!(analysis.shortfall.as_ref().is_some_and(|why| why.contains("depend on a ringing")), "{analysis:?}");
}
