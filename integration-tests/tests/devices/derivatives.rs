//! G, C and the derivatives by every parameter against central differences.

use tfha_circuit::{Circuit, Options, Parameter, parameters};
use tfha_netlist::Netlist;
use tfha_periodic::{Dae, Load, Point, Variation, ZeroCrossing};

use crate::equations::{circuit, largest, netlist, sides};
use crate::oracle::recorded;

/// Every element that is not on a bench, and values of zero that still have a derivative.
const OTHERS: &str = "others
.param duty=0.3 dead=20m edge=50m gain=2 none=0
.options device temp=55
Vs a 0 SIN(0.5 2 1 0.1 0 30)
Vp b 0 PULSE(-1 {gain} {dead} {edge} {2*edge} {duty-dead-edge} 1)
Ip c 0 PWL(0 0 {duty} {gain} 0.8 -1 1 0) R=0 TD=0.05
If d 0 SFFM(0.1 1 4 0.7 1)
Id d 0 0
R1 a b RM 2 TC1=1m M=2
R2 b c SHEET L=30u W=4u
R3 c d 3 TCE=0.5
R4 d e {none}
C1 a c CM 0.2 TC2=10u M=3
C2 b d {none}
C3 a e Q={gain*tanh(V(a,e))}
L1 a e LM 0.3
L2 b 0 0.5
L3 c 0 0.7 TC1=2m
K1 L1 L2 L3 0.6
E1 f 0 a b {gain}
G1 a f c d 0.4
F1 b f Vs 1.5
H1 g 0 Vp 2.5
B1 h 0 V={gain*V(a)*V(b)*I(Vs)+sin(V(c)+V(d)*V(e))+if(V(a)>duty,V(f),-V(g))}
B2 h a I={table(V(b),-1,0,duty,gain,3,1)+abs(V(c)-dead)+min(V(a),gain*V(d))*cos(6.283185307179586*time+duty)}
B3 i 0 V={V(a)*ddt(V(b)*gain)+sdt(V(c)-duty)}
S1 a b c d SMOOTH
W1 a c Vs BYCURRENT
D1 a b IDLE
Q1 c b a LATE
M1 d c b a FET L=2u W=5u AD=0 PD=0
.model RM R (R=1.5 TC2=20u TNOM=20)
.model SHEET R (RSH=0.5 NARROW=0.5u TC1=2m)
.model CM C (C=2 TC1=1m)
.model LM L (L=1.2 TC1=1m)
.model SMOOTH VSWITCH (RON=2 ROFF=80 VON={gain/4} VOFF=-0.5 VHON=0.1 VHOFF=-0.1)
.model BYCURRENT ISWITCH (RON=1 ROFF=30 ION=0.6 IOFF=-0.2)
.model IDLE D (RS=0 CJO=0 ISR=0 N=3)
.model LATE NPN (IS=1n NF=2 NR=2 RB=0 RE=0 TF=0.1 PTF=30 CJS=0 XCJC=1 CJC=1m ISE=0 XTF=0 TR=0)
.model FET NMOS (KP=1m GAMMA=0 LAMBDA=0 RD=0 CGSO=0 CJ=0 CJSW=0 IS=1e-20)
";

/// Asserts that `exact` is the slope between two vectors that lie `width` apart, up to their rounding.
fn assert_slope(what: &str, exact: &[f64], [below, above]: [&[f64]; 2], width: f64, sizes: &[f64]) {
    for (row, exact) in exact.iter().enumerate() {
        let slope = (above[row] - below[row]) / width;
        let rounding = 1e-13 * sizes[row].max(above[row].abs()) / width.abs();
        assert!((exact - slope).abs() <= 1e-4 * slope.abs() + rounding, "{what}, row {row}: {exact:e}, not {slope:e}");
    }
}

/// For each row of f and of q, the size of the terms that may cancel in it.
fn sizes(circuit: &Circuit, at: &Point) -> [Vec<f64>; 2] {
    sides(circuit, at).map(|side| side.matrix.into_iter().map(|row| 10.0 * largest(row)).collect())
}

/// The guards that have an end, with their distances.
fn zero_crossings(circuit: &Circuit, at: &Point) -> (Vec<ZeroCrossing>, Vec<f64>) {
    let mut load = Load::new(circuit.structure());
    circuit.load(at, None, &mut load);
    let ends = (0..load.zero_crossings.len())
        .flat_map(|discrete_mode| [false, true].map(|upper| ZeroCrossing { discrete_mode, upper }));
    ends.zip(load.zero_crossings.into_iter().flatten()).filter(|(_, distance)| distance.is_finite()).unzip()
}

fn check_matrices(name: &str, circuit: &Circuit, at: &Point) {
    const STEP: f64 = 1e-6;
    let (exact, sizes, (ends, _)) = (sides(circuit, at), sizes(circuit, at), zero_crossings(circuit, at));
    for column in 0..at.x.len() {
        let what = format!("{name} by {}", circuit.unknowns()[column].name);
        let [below, above] = [-STEP, STEP].map(|step| {
            let mut x = at.x.to_vec();
            x[column] += step;
            (sides(circuit, &Point { x: &x, ..*at }), zero_crossings(circuit, &Point { x: &x, ..*at }).1)
        });
        for side in 0..2 {
            let exact: Vec<f64> = exact[side].matrix.iter().map(|row| row[column]).collect();
            assert_slope(&what, &exact, [&below.0[side].vector, &above.0[side].vector], 2.0 * STEP, &sizes[side]);
        }
        let slope = |&end| circuit.crossing_gradient(at, end).iter().find(|e| e.0 == column).map_or(0.0, |e| e.1);
        let exact: Vec<f64> = ends.iter().map(slope).collect();
        assert_slope(&what, &exact, [&below.1, &above.1], 2.0 * STEP, &vec![1.0; ends.len()]);
    }
}

fn check_parameter(netlist: &Netlist, parameter: &Parameter, points: &[(f64, Vec<f64>)]) {
    let Parameter { target, nominal, .. } = parameter;
    let what = format!("{} by {}", netlist.title, parameter.name);
    let step = if *nominal == 0.0 { 1e-9 } else { 1e-6 * nominal.abs() };
    let built =
        |overrides| circuit(netlist, &Options { targets: vec![target.clone()], overrides, ..Options::default() });
    let (centre, moved) = (built(Vec::new()), [-step, step].map(|by| built(vec![(target.clone(), nominal + by)])));
    let variation = centre.variation(target).unwrap_or_else(|error| panic!("{what}: {error}"));
    let size = centre.unknowns().len();
    // A resistance that leaves zero takes another form, which has a test of its own.
    if moved[0].unknowns().len() != size {
        return assert_eq!(*nominal, 0.0, "{what}");
    }
    for (time, x) in points {
        let x: Vec<f64> = (0..size).map(|index| x[index % x.len()]).collect();
        let at = &Point { time: *time, within: *time, x: &x, modes: &centre.modes_at(*time, &x, &[]) };
        let (mut f, mut q) = (vec![f64::NAN; variation.rows().len()], vec![f64::NAN; variation.rows().len()]);
        variation.load(at, &mut f, &mut q);
        let ([below, above], sizes) = (moved.each_ref().map(|circuit| sides(circuit, at)), sizes(&centre, at));
        for (side, local) in [f, q].into_iter().enumerate() {
            let mut exact = vec![0.0; size];
            variation.rows().iter().zip(local).for_each(|(&row, value)| exact[row] = value);
            assert_slope(&what, &exact, [&below[side].vector, &above[side].vector], 2.0 * step, &sizes[side]);
        }
        let exact: Vec<f64> =
            zero_crossings(&centre, at).0.into_iter().map(|end| variation.zero_crossing(at, end)).collect();
        let [below, above] = moved.each_ref().map(|circuit| zero_crossings(circuit, at).1);
        assert_slope(&what, &exact, [&below, &above], 2.0 * step, &vec![1.0; exact.len()]);
    }
}

/// Returns how many parameters it has checked.
fn check(deck: &str, points: &[(f64, Vec<f64>)]) -> usize {
    let netlist = netlist(deck);
    let parameters = parameters(&netlist);
    let circuit = circuit(&netlist, &Options::default());
    for (time, x) in points {
        let x = &x[..circuit.unknowns().len()];
        let modes = circuit.modes_at(*time, x, &[]);
        check_matrices(&netlist.title, &circuit, &Point { time: *time, within: *time, x, modes: &modes });
    }
    parameters.iter().for_each(|parameter| check_parameter(&netlist, parameter, points));
    parameters.len()
}

#[test]
fn semiconductors_and_switches_have_exact_derivatives() {
    for (bench, samples) in recorded() {
        // Rates are moved off zero, so that Meyer's capacitances count.
        let stirred = |x: Vec<f64>| x.into_iter().map(|value| if value.abs() < 1e-30 { 1e-3 } else { value }).collect();
        let points: Vec<_> = samples.into_iter().map(|sample| (sample.time, stirred(sample.x))).collect();
        assert!(check(&bench.deck(), &points) >= 8, "{}", bench.name);
    }
}

#[test]
fn all_other_elements_have_exact_derivatives() {
    let x = |seed: u32| (0..60).map(|index| 0.5 * f64::from(index * index * 7 + seed * (index + 3)).sin()).collect();
    let points: Vec<_> = (0..24).map(|seed| ((f64::from(seed) + 0.83) / 24.0, x(seed))).collect();
    assert!(check(OTHERS, &points) >= 90);
}
