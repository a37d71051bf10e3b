//! Device Jacobians from Xyce's log, against the devices' equations at the rawfile's samples.

use tfha_needs::needs;
use tfha_sim::{DeviceJacobians, ErrorKind, JacobianEntry, Linearised, Settings, Tran};

use crate::support::*;

live_and_replayed!(a_diodes_conductance_belongs_to_its_sample);

const RECTIFIER: &str = "rectifier\nV1 in 0 SIN(0 5 1k)\nXa in out valve\nR1 out 0 1k\nC1 out 0 1u\n\
    .subckt valve p n\nD1 p n d\n.model d D IS=1e-9 CJO=1n M=0\n.ends\n";
const THERMAL_VOLTAGE: f64 = 1.380_622_6e-23 * 300.15 / 1.602_191_8e-19;

fn job<'a>(circuit: &'a str, tran: Tran, devices: &[&str]) -> DeviceJacobians<'a> {
    DeviceJacobians { circuit, tran, devices: devices.iter().map(|&name| name.into()).collect() }
}

fn entry<'a>(result: &'a Linearised, device: usize, row: &str, column: &str) -> &'a JacobianEntry {
    let entries = result.devices[device].entries.iter();
    let [entry] = entries.filter(|entry| entry.row == row && entry.column == column).collect::<Vec<_>>()[..] else {
        panic!("({row}, {column}) is to be there once");
    };
    assert_eq!((entry.dfdx.len(), entry.dqdx.len()), (result.waveforms.times.len(), result.waveforms.times.len()));
    entry
}

fn assert_diode(result: &Linearised) {
    let [anode, cathode] = ["in", "out"].map(|node| result.waveforms.column(node).unwrap());
    let across = entry(result, 0, "IN", "OUT");
    for (sample, (anode, cathode)) in anode.iter().zip(cathode).enumerate() {
        let exact = 1e-9 / THERMAL_VOLTAGE * ((anode - cathode) / THERMAL_VOLTAGE).exp();
        assert!((across.dfdx[sample] + exact).abs() < 3e-4 * exact + 1e-9, "{} is not -{exact}", across.dfdx[sample]);
        assert_eq!(across.dqdx[sample], -1e-9);
    }
    assert!(across.dfdx.iter().any(|&conductance| conductance < -0.1));
}

fn a_diodes_conductance_belongs_to_its_sample(xyce: Xyce) {
    let tran = Tran { start: 1e-4, max_step: Some(2e-5), reltol: Some(0.1), ..Tran::until(3e-4) };
    xyce.check("jacobians", &job(RECTIFIER, tran, &["Xa:D1"]), |result| {
        let run = result.unwrap();
        assert_diode(&run.output);
        assert!(run.output.waveforms.times[0] < 1.2e-4 && run.log_bytes > 10_000);
        assert_eq!((run.warnings.len(), run.output.merged_samples), (0, 0));
    });
}

#[needs(xyce)]
#[test]
fn steps_that_the_log_cannot_tell_apart_are_merged() {
    let circuit = RECTIFIER.replace("SIN(0 5 1k)", "PULSE(0 1 1 1u 1u 1m 2)");
    let run = bridge(Settings::default()).run(&job(&circuit, Tran::until(1.002), &["XA:D1"])).unwrap();
    assert!(run.output.merged_samples > 0);
    assert_diode(&run.output);
}

#[needs(xyce)]
#[test]
fn shared_terminals_count_once_and_branches_have_the_rawfiles_names() {
    let circuit = "mirror\nV1 in 0 SIN(2 0.5 1k)\nR1 in a 1k\nL1 a b 1m\nM1 b b 0 0 n\n.model n NMOS KP=1m\n";
    let result = bridge(Settings::default()).run(&job(circuit, settled(1e-5), &["m1", "L1"])).unwrap().output;
    let gate = result.waveforms.column("b").unwrap();
    assert_follows(gate, &entry(&result, 0, "B", "B").dfdx, |volts| 1e-3 * volts, 1e-7);
    assert_follows(gate, &entry(&result, 1, "L1#BRANCH", "L1#BRANCH").dqdx, |_| 1e-3, 1e-9);
}

#[needs(xyce)]
#[test]
fn one_process_for_all_devices_gives_what_one_for_each_does() {
    let tran = Tran { start: 1.22e-3, max_step: Some(5e-6), ..Tran::until(1.25e-3) };
    let [together, apart] = [(1, 1), (2, 2)].map(|(jobs, processes)| {
        let keep = tempfile::tempdir().unwrap();
        let bridge = bridge(Settings { jobs, keep: Some(keep.path().into()), ..Settings::default() });
        let run = bridge.run(&job(RECTIFIER, tran.clone(), &["Xa:D1", "C1"])).unwrap();
        assert_eq!(entries(keep.path()).len(), processes);
        run.output
    });
    assert_diode(&together);
    assert_eq!(together, apart);
}

#[needs(xyce)]
#[test]
fn a_block_that_xyce_leaves_out_is_an_error() {
    // Where the source is flat, its numerical and analytic derivatives are both exactly zero.
    let circuit = format!("{RC}B1 out 0 I={{if(V(in)>-0.001,1m*V(in)**2,0)}}\n");
    for (device, words) in [("B1", "no Jacobian of B1 at t = 2.5"), ("D7", "no Jacobian of D7:")] {
        let error = bridge(Settings::default()).run(&job(&circuit, settled(1e-5), &["C1", device])).unwrap_err();
        assert!(error.kind == ErrorKind::MissingJacobian && error.cause.contains(words), "{error}");
    }
}
