//! The tangent circuit on a recording of Xyce's, so that it is tested where there is no Xyce.

use tfha_netlist::{Simulator, WriteOptions};
use tfha_periodic::{Dae, Steady, System};
use tfha_sim::{CentralDifference, DeviceJacobian, DeviceJacobians, JacobianEntry, Linearised, Tran, Waveforms};

use super::stamps::Digits;
use super::tangent_circuit::TangentCircuit;
use crate::Request;
use crate::linearise::answer;
use crate::session::load;
use crate::study::Study;

const DECK: &str = "MESFET stage\nVdd vdd 0 5\nVin in 0 SIN(-1.2 0.6 100meg)\nRs in g 200\nZ1 out g 0 gaas\n\
    Rl vdd out 400\nCl out 0 1p\n.model gaas NMF (VTO=-2 BETA=4m LAMBDA=0.05 CGS=1p CGD=0.2p)\n";
const RECORDING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/xyce_devices/mesfet.json");
const PERIOD: f64 = 1e-8;
const SAMPLES: usize = 50;

/// The unknowns' names, times and values; the MESFET's entries; and dV(out)/dRs by a central difference.
type Recording = (Vec<String>, Vec<f64>, Vec<Vec<f64>>, Vec<(String, String, Vec<f64>, Vec<f64>)>, Vec<f64>);

fn record(study: &Study) -> Recording {
    let circuit = &study.flat.write(Simulator::Xyce, &WriteOptions::default()).unwrap().text;
    let tran = |steps: f64| Tran { start: 0.95 * PERIOD, max_step: Some(PERIOD / steps), ..Tran::until(2.0 * PERIOD) };
    let log = study.bridge.run(&DeviceJacobians { circuit, tran: tran(100.0), devices: vec!["Z1".into()] });
    let Linearised { waveforms: Waveforms { names, times, values }, mut devices, .. } = log.unwrap().output;
    let (objectives, parameter) = (vec!["V(out)".into()], "RS:R".into());
    let job = CentralDifference { circuit, tran: tran(4000.0), objectives, parameter, nominal: 200.0, step: 1.0 };
    let difference = study.bridge.run(&job).unwrap().output;
    let slopes = (0..SAMPLES).map(|at| difference.slope(0, PERIOD * (1.0 + at as f64 / SAMPLES as f64)).unwrap());
    let entries = devices.remove(0).entries.into_iter().map(|entry| (entry.row, entry.column, entry.dfdx, entry.dqdx));
    (names, times, values, entries.collect(), slopes.collect())
}

#[test]
fn recorded_jacobians_give_xyces_central_difference() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, DECK).unwrap();
    let (outputs, parameters) = (vec!["V(out)".into()], vec!["Rs".into()]);
    let request = Request { outputs, parameters, samples: Some(SAMPLES), tol: 1e-3, ..Request::new(file.path()) };
    let mut loaded = load(&request, None).unwrap();
    loaded.resolve_parameters().unwrap();
    let study = loaded.study();
    if std::env::var_os("TFHA_RECORD").is_some_and(|value| value == "1") {
        std::fs::write(RECORDING, serde_json::to_string(&record(&study)).unwrap()).unwrap();
    }
    let (names, times, values, entries, wanted): Recording =
        serde_json::from_str(&std::fs::read_to_string(RECORDING).unwrap()).unwrap();
    let entries = entries.into_iter().map(|(row, column, dfdx, dqdx)| JacobianEntry { row, column, dfdx, dqdx });
    let devices = vec![DeviceJacobian { name: "Z1".into(), entries: entries.collect() }];
    let log = Linearised { waveforms: Waveforms { names, times, values }, devices, merged_samples: 0 };

    let circuit = study.circuit(&[tfha_circuit::foreign_elements(&study.flat.netlist)[0].0]).unwrap();
    let tangent =
        TangentCircuit::new(&circuit, &log, circuit.columns(&log.waveforms.names), None, Digits::AsPrinted).unwrap();
    assert!((tangent.period() / PERIOD - 1.0).abs() < 1e-12);
    let system = System::new(&tangent).unwrap();
    let steady = Steady::find(&system, tangent.start(), request.tol).unwrap();
    assert!(tangent.distance(steady.orbit()) < 2e-3);
    let variation = circuit.variation(&study.parameters[0].target).unwrap();
    let answer = answer(study, &circuit, &system, steady, &[&variation]).unwrap();
    let peak = wanted.iter().fold(0.0, |peak, slope| slope.abs().max(peak));
    for (ours, theirs) in answer.outcomes[0].derivatives[0].curve.values.iter().zip(&wanted) {
        assert!((ours - theirs).abs() < 5e-3 * peak, "{ours} is not {theirs}");
    }
}
