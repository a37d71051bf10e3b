//! A simulator's waveform raises no alarm on the circuit that it belongs to, and names what is changed.

use tfha_circuit::{Disagreement, Options, select};
use tfha_integration_tests::{bridge, deck};
use tfha_needs::needs;
use tfha_netlist::Netlist;
use tfha_periodic::Dae;
use tfha_sim::{Bridge, Integration, Simulator, Tran, Transient, Waveforms};

use crate::equations::{Samples, circuit, netlist};

/// A run of a deck with the simulator's own tolerances, kept over its last period.
struct Trial {
    netlist: Netlist,
    waveforms: Waveforms,
    start: f64,
}

impl Trial {
    fn run(bridge: &Bridge, simulator: Simulator, deck: &str, periods: f64, method: Option<Integration>) -> Self {
        let netlist = netlist(deck);
        let period = circuit(&netlist, &Options::default()).period();
        let is_analysis = |line: &&str| line.starts_with(".tran") || *line == ".end";
        let cards: Vec<&str> = deck.lines().filter(|line| !is_analysis(line)).collect();
        let start = (periods - 1.0) * period;
        let tran = Tran { start, method, ..Tran::until(periods * period) };
        let run = bridge.run(&Transient { simulator, circuit: &cards.join("\n"), tran });
        Self { waveforms: run.unwrap_or_else(|error| panic!("{}: {error}", netlist.title)).output, netlist, start }
    }

    fn named(&self, options: &Options) -> Vec<(&str, f64)> {
        let circuit = circuit(&self.netlist, options);
        let Samples { times, x, known } = Samples::new(&circuit, &self.waveforms, self.start);
        let name = |found: Disagreement| (&*self.netlist.elements[found.element].name, found.mismatch);
        circuit.disagreements(&times, &x, &known).into_iter().map(name).collect()
    }

    fn named_with(&self, parameter: &str, factor: f64) -> Vec<(&str, f64)> {
        let parameter = select(&self.netlist, &[parameter.to_owned()]).unwrap().remove(0);
        self.named(&Options { overrides: vec![(parameter.target, parameter.nominal * factor)], ..Options::default() })
    }

    /// Nothing is named as it stands. With a parameter changed by 15 %, some of its elements are and no others.
    fn check(&self, changes: &[(&str, &str)]) {
        let mut faults = Vec::new();
        let found = self.named(&Options::default());
        faults.extend((!found.is_empty()).then(|| format!("unchanged: {found:?}")));
        for (parameter, elements) in changes {
            let found = self.named_with(parameter, 1.15);
            let is_right =
                !found.is_empty() && found.iter().all(|(name, _)| elements.split(' ').any(|own| own == *name));
            faults.extend((!is_right).then(|| format!("{parameter}: {found:?}")));
        }
        assert!(faults.is_empty(), "{}: {faults:#?}", self.netlist.title);
    }
}

const NPN: &str = "XOP:QB XOP:QT XOP:Q1 XOP:Q2 XOP:Q6 XOP:Q7";
const PNP: &str = "XOP:Q3 XOP:Q4 XOP:Q5 XOP:Q8";
const SMALL_DIODES: &str = "DP DN XOP:D1 XOP:D2";

#[needs(xyce)]
#[test]
fn the_example_decks_agree_until_a_parameter_is_changed() {
    let bridge = bridge();
    for method in [None, Some(Integration::Gear)] {
        let trial = |name, periods| Trial::run(&bridge, Simulator::Xyce, &deck(name), periods, method);
        trial("rectifier", 10.0).check(&[
            ("DRECT:IS", "D1"),
            ("DRECT:N", "D1"),
            ("DRECT:RS", "D1"),
            ("C1", "C1"),
            ("R1", "R1"),
        ]);
        trial("boost", 200.0).check(&[]);
        trial("boost", 10.0).check(&[
            ("DFAST:IS", "D1"),
            ("DFAST:CJO", "D1"),
            ("NSW:KP", "M1"),
            ("NSW:VTO", "M1"),
            ("L4", "L4"),
        ]);
        trial("inverter", 4.0).check(&[("NCH:KP", "M1"), ("NCH:TOX", "M1"), ("NCH:LAMBDA", "M1"), ("CL", "CL")]);
        trial("active-filter", 8.0).check(&[
            ("QN:IS", NPN),
            ("QN:BF", NPN),
            ("QN:CJC", NPN),
            ("QP:BF", PNP),
            ("QP:RB", PNP),
            ("DSIG:IS", SMALL_DIODES),
            ("DPOW:N", "DFW"),
            ("NSW:KP", "M1"),
        ]);
    }
}

#[needs(xyce)]
#[test]
fn a_delegated_device_leaves_its_rows_unchecked() {
    let bridge = bridge();
    let trial = Trial::run(&bridge, Simulator::Xyce, &deck("boost"), 4.0, None);
    let delegated = Vec::from_iter(trial.netlist.elements.iter().position(|element| element.name == "M1"));
    let resistance = select(&trial.netlist, &["R1".to_owned()]).unwrap().remove(0).target;
    let options = Options {
        delegated: delegated.into_iter().map(Into::into).collect(),
        overrides: vec![(resistance, 36.0)],
        ..Options::default()
    };
    assert_eq!(Vec::from_iter(trial.named(&options).into_iter().map(|(name, _)| name)), ["R1"]);
}

#[needs(xyce)]
#[test]
fn the_mismatch_is_the_relative_error_of_the_current() {
    let bridge = bridge();
    let trial = Trial::run(&bridge, Simulator::Xyce, &deck("rectifier"), 10.0, None);
    let [("D1", mismatch)] = trial.named_with("DRECT:IS", 1.25)[..] else { panic!() };
    assert!((mismatch - 0.2).abs() < 0.04, "{mismatch}");
}

const LINEAR: &str = "linear elements and sources
.options device temp=60
Vs a 0 SIN(0.5 2 1k 0.1m 0 30)
Vp b 0 PULSE(-1 2 0.2m 0.1m 0.2m 0.3m 1m)
Ip c 0 PWL 0 0 0.3m 1m 0.7m -1m 1.3m 1m R=0.3m TD=0.05m
If d 0 SFFM(0.1m 1m 4k 0.7 1k)
R1 a c RM 2k TC1=2m M=2
R2 b d SHEET L=30u W=4u
R3 c d 3k TCE=0.5
C1 c 0 CM 20n TC2=100u M=3
C2 d 0 PLATE L=1m W=2m
L1 a e LM 0.1 M=2
Re e 0 500
L2 f 0 0.05
Rf f b 700
L3 g 0 0.2
Rg g 0 900
K1 L2 L3 0.6
E1 h 0 a b 1.5
G1 i 0 c d 1m M=2
F1 i 0 Vs 0.5
Ri i h 1k
H1 j 0 Vp 800
Rj j 0 1k
.model RM R (R=1.5 TC2=50u TNOM=20)
.model SHEET R (RSH=200 NARROW=0.5u TC1=3m)
.model CM C (C=2 TC1=3m)
.model PLATE C (CJ=20m CJSW=2u NARROW=0.1m)
.model LM L (L=1.2 TC1=3m)
";

const BEHAVIOURAL: &str = "behavioural sources and a mains rectifier
.param gain=2 level=0.3
Vs a 0 SIN(0 1 50)
B1 b 0 V={gain*tanh(40*V(a))+if(V(a)>level,1,0)}
R1 b c 1k
C1 c 0 Q={2u*V(c)+0.3u*V(c)**3}
B2 d 0 I={1m*table(V(c),-1,0,0,0.2,1,2)*cos(314.1592653589793*time)+abs(V(a))*1m}
R2 d 0 2k
S1 d c a 0 SW
S2 a e a 0 STICKY
R3 e 0 1k
.model STICKY VSWITCH (RON=200 ROFF=5k VON=0.8 VOFF=-0.8 VHON=-0.3 VHOFF=0.4)
Vm line 0 SIN(0 325 50)
Rm line m 2
D1 m bus DM
Cb bus 0 100u
Rb bus 0 1k
.model SW VSWITCH (RON=500 ROFF=1meg VON=0.5 VOFF=-0.5)
.model DM D (IS=1n N=1.5 RS=30m CJO=30p TT=2u BV=1000)
";

#[needs(xyce)]
#[test]
fn linear_elements_and_sources_mean_what_they_do_in_xyce() {
    let bridge = bridge();
    let changes =
        [("RM:R", "R1"), ("SHEET:RSH", "R2"), ("PLATE:CJ", "C2"), ("K1", "K1"), ("VP:PW", "VP"), ("IF:VA", "IF")];
    Trial::run(&bridge, Simulator::Xyce, LINEAR, 4.0, None).check(&changes);
}

#[needs(xyce)]
#[test]
fn behavioural_sources_mean_what_they_do_in_xyce() {
    let bridge = bridge();
    Trial::run(&bridge, Simulator::Xyce, BEHAVIOURAL, 4.0, None).check(&[
        ("GAIN", "B1"),
        ("SW:RON", "S1"),
        ("STICKY:RON", "S2"),
        ("DM:N", "D1"),
    ]);
}

const HARD_SWITCHES: &str = "hard switches with hysteresis
Vs a 0 SIN(0 2 1k)
Vm a b 0
Rm b 0 1k
Vd d 0 5
S1 d e a 0 BYVOLTAGE
Re e 0 100
W1 d f Vm BYCURRENT
Rf f 0 100
.model BYVOLTAGE SW (VT=1 VH=0.5 RON=50 ROFF=10k)
.model BYCURRENT CSW (IT=-1m IH=0.6m RON=80 ROFF=20k)
";

#[needs(ngspice)]
#[test]
fn hard_switches_mean_what_they_do_in_ngspice() {
    let bridge = bridge();
    let changes = [("BYVOLTAGE:VH", "S1"), ("BYVOLTAGE:RON", "S1"), ("BYCURRENT:IH", "W1"), ("BYCURRENT:IT", "W1")];
    Trial::run(&bridge, Simulator::Ngspice, HARD_SWITCHES, 3.0, None).check(&changes);
}

#[needs(ngspice)]
#[test]
fn ngspice_raises_no_alarm_on_the_example_decks() {
    let bridge = bridge();
    // Its Meyer capacitances differ from Xyce's, so the inverter is left out.
    for name in ["rectifier", "boost", "active-filter"] {
        Trial::run(&bridge, Simulator::Ngspice, &deck(name), 4.0, None).check(&[]);
    }
}
