//! A transistor that delivers power is named.

use tfha_periodic::Point;

use crate::{DRIVE, built, state};

#[test]
fn a_transistor_is_active_only_where_its_current_opposes_its_voltage() {
    let circuit = built(&format!("{DRIVE}M1 d g 0 0 M\nRd d a 1\nRg g a 1\n.model M NMOS (KP=1 LAMBDA=-0.5)"));
    let active = |drain: f64| {
        let x = state(&circuit, &[("V(G)", 1.0), ("V(D)", drain)]);
        circuit.active_devices([(1e-3, Point { time: 0.0, within: 0.0, x: &x, modes: &[] })].into_iter())
    };
    assert_eq!(active(1.0), []);
    // At 4 V the saturated current is 0.5 A times 1 − 0.5·4.
    let [device] = &active(4.0)[..] else { panic!("{:?}", active(4.0)) };
    assert!(device.name == "M1" && (device.watts - 2.0).abs() < 1e-6, "{device:?}");
}
