//! Piecewise laws and limiting, as the solvers' contract has them.

use tfha_periodic::{Dae, Load, Point};

use crate::{DRIVE, assert_near, built, index, load, state};

#[test]
fn settled_modes_give_a_piecewise_expression_its_value() {
    type Exact = fn(f64) -> f64;
    let laws: [(&str, Exact); 6] = [
        ("abs(V(a))", f64::abs),
        ("floor(3*V(a))", |v| (3.0 * v).floor()),
        ("min(max(V(a),-1),0.5)", |v| v.clamp(-1.0, 0.5)),
        ("if(V(a)>0,if(V(a)>=1,3,2),V(a))", |v| if v > 0.0 { 2.0 + f64::from(v >= 1.0) } else { v }),
        ("if(V(a)==1,7,0)", |v| 7.0 * f64::from(v == 1.0)),
        ("table(V(a),-1,2,0,0,2,1)", |v| if v < 0.0 { -2.0 * v.max(-1.0) } else { 0.5 * v.min(2.0) }),
    ];
    for (expression, exact) in laws {
        let circuit = built(&format!("{DRIVE}B1 b 0 V={{{expression}}}"));
        let mut modes = Vec::new();
        for voltage in [0.0, 2.5, -1.7, 1.0, -0.3, 0.4] {
            let x = state(&circuit, &[("V(A)", voltage)]);
            modes = circuit.modes_at(0.0, &x, &modes);
            let load = load(&circuit, 0.0, &x, &modes);
            assert!(load.zero_crossings.iter().flatten().all(|distance| *distance >= 0.0), "{expression} at {voltage}");
            assert_near(-load.f[index(&circuit, "B1 value")], exact(voltage));
        }
    }
}

#[test]
fn a_load_extends_its_piece_and_reports_the_end_as_passed() {
    let circuit = built(&format!("{DRIVE}B1 b 0 V={{abs(V(a))}}"));
    let load = load(&circuit, 0.0, &state(&circuit, &[("V(A)", -2.0)]), &[0]);
    assert_near(-load.f[index(&circuit, "B1 value")], -2.0);
    assert_eq!(load.zero_crossings, [[-2.0, f64::INFINITY]]);
}

#[test]
fn a_switch_with_hysteresis_remembers_where_it_came_from() {
    for model in ["SW (VT=1 VH=0.5", "VSWITCH (VON=1.5 VOFF=0.5 VHON=0.5 VHOFF=1.5"] {
        let circuit = built(&format!("{DRIVE}S1 b 0 a 0 M\nR1 b 0 1\n.model M {model} RON=2 ROFF=100)"));
        let mut modes = Vec::new();
        for (control, siemens) in [(0.0, 0.01), (1.4, 0.01), (1.6, 0.5), (0.6, 0.5), (0.4, 0.01)] {
            let x = state(&circuit, &[("V(A)", control), ("V(B)", 1.0)]);
            modes = circuit.modes_at(0.0, &x, &modes);
            assert_near(load(&circuit, 0.0, &x, &modes).f[index(&circuit, "V(B)")], siemens);
        }
    }
}

#[test]
fn a_limited_load_is_the_tangent_at_the_limited_voltage_and_ends_at_the_true_one() {
    let circuit = built(&format!("{DRIVE}D1 a 0 M\n.model M D (CJO=1p TT=1n)"));
    let (node, x) = (index(&circuit, "V(A)"), state(&circuit, &[("V(A)", 0.95)]));
    let at = Point { time: 0.0, within: 0.0, x: &x, modes: &[] };
    let (mut limiter, mut limited) = (vec![0.0; circuit.structure().limiter_size], Load::new(circuit.structure()));
    circuit.load(&at, Some(&mut limiter), &mut limited);
    let used = limiter[0];
    assert!(limited.limited && used < 0.8, "{used}");
    let there = load(&circuit, 0.0, &state(&circuit, &[("V(A)", used)]), &[]);
    assert_near(limited.f[node], there.f[node] + there.g[0] * (0.95 - used));
    assert_near(limited.q[node], there.q[node] + there.c[0] * (0.95 - used));

    (0..10).for_each(|_| circuit.load(&at, Some(&mut limiter), &mut limited));
    assert!(!limited.limited);
    assert_eq!(limited.f, load(&circuit, 0.0, &x, &[]).f);
}

#[test]
fn a_rounded_corner_keeps_rising_while_its_piece_is_held() {
    let laws = ["D1 a 0 d\n.model d D(Ron=1 Epsilon=1)", "B1 a 0 I={uplim(V(a),1,1)}", "B1 a 0 I={dnlim(V(a),0,1)}"];
    for cards in laws {
        let circuit = built(&format!("{DRIVE}{cards}"));
        let at = |voltage| state(&circuit, &[("V(A)", voltage)]);
        let modes = circuit.modes_at(0.0, &at(0.5), &[]);
        let row = index(&circuit, &format!("{} value", &cards[..2]));
        let currents = [-9.0, -3.0, 0.5, 3.0, 9.0].map(|voltage| -load(&circuit, 0.0, &at(voltage), &modes).f[row]);
        assert!(currents.is_sorted_by(|low, high| low < high), "{cards}: {currents:?}");
    }
}

#[test]
fn equal_subexpressions_share_one_mode() {
    let cards = ".func cube(x) {x*x*x}\nB1 a 0 I={cube(abs(V(a)-1))+abs(V(a)-1)+abs(V(a)-2)}";
    let circuit = built(&format!("{DRIVE}{cards}"));
    assert_eq!(circuit.structure().discrete_modes.len(), 2);
    let x = state(&circuit, &[("V(A)", 4.0)]);
    let load = load(&circuit, 0.0, &x, &circuit.modes_at(0.0, &x, &[]));
    assert_near(load.f[index(&circuit, "B1 value")], -32.0);
}
