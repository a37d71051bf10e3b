//! The simulators get each line as their own element, which keeps a history and has nothing of our model.

use tfha_core::{CheckOptions, Session};
use tfha_needs::needs;
use tfha_netlist::{Deck, WriteOptions};
use tfha_sim::{Simulator, Tran, Transient};

use crate::{ask, request};

const PERIOD: f64 = 2e-6;
/// A lossy cable into a clamp, then a delay and a filter.
const CHAIN: &str = "V1 in 0 PULSE(0 5 0.1u 60n 60n 0.8u 2u)\nRs in a 25\nO1 a 0 b 0 W\n\
                     .model W LTRA R=0.5 L=250n C=100p LEN=12\nRb b 0 300\nCb b 0 100p\nD1 0 b D\n.model D D\n\
                     E1 out 0 b 0 Laplace=exp(-s*130n)/(1+s*20n)\nRL out 0 1k";

#[needs(ngspice)]
#[test]
fn a_chain_of_them_has_the_waveform_that_ngspice_gives() {
    let flat = Deck::parse("deck.cir", &format!("A test\n{CHAIN}\n"), None).unwrap().flatten(&[]).unwrap();
    let written = flat.write(tfha_netlist::Simulator::Ngspice, &WriteOptions::default()).unwrap();
    let tran = Tran { max_step: Some(2e-9), ..Tran::until(3.0 * PERIOD) };
    let job = Transient { simulator: Simulator::Ngspice, circuit: &written.text, tran };
    let waves = tfha_integration_tests::bridge().run(&job).unwrap().output;
    let column = waves.names.iter().position(|name| name == "OUT").unwrap();

    let analysis = ask(CHAIN, &["V(out)"], &["Rs"]).unwrap();
    assert!(analysis.converged, "{:?}", analysis.shortfall);
    for (time, ours) in analysis.time.iter().zip(analysis.outputs[0].value.as_slice()) {
        let theirs = waves.at(column, 2.0 * PERIOD + time).unwrap();
        assert!((ours - theirs).abs() < 0.02, "{ours} V is not {theirs} V at {time} s");
    }
}

#[needs(xyce)]
#[test]
fn check_confirms_a_line_s_sensitivities() {
    let deck = "A test\n.param lag=40n\nV1 in 0 SIN(0 1 3meg)\nRs in a 40\nT1 a 0 b 0 Z0=75 TD={lag}\nRb b 0 200\n\
                E1 out 0 b 0 Laplace=1/(1+s*20n)\nRL out 0 1k\n";
    let mut session = Session::from_text(&request(&["V(out)"], &["lag"]), deck).unwrap();
    let check = session.check(&CheckOptions::default()).unwrap();
    assert!(check.agrees, "{:?}", check.comparisons);
}
