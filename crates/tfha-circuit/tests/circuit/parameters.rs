//! What `-p` names, and what is refused.

use tfha_circuit::{Circuit, Options, foreign_elements, parameters, select};
use tfha_periodic::{Point, Variation};

use crate::{DRIVE, assert_near, assert_says, built, index, netlist, refusal, state};

const DECK: &str = ".param fsw=100k duty=0.4 load=50 early=0 unused=1
V1 a 0 PULSE(0 5 0 10n 10n {duty/fsw} {1/fsw})
V2 z 0 SIN(0 0 77k)
R1 a b {load}
C1 b 0 1u
X1 b cell
D1 b 0 DM
Q1 a b 0 QM
M1 a b 0 0 BSIM W=1u L=1u
.subckt cell p
Ls p 0 2m
.ends
.model DM D (IS=1n CJO=0 TT=5n)
.model QM NPN (VAF={early} IKF=0 KF=1e-16)
.model BSIM NMOS (LEVEL=9 VTH0=0.5)";

fn names(patterns: &[&str]) -> Result<Vec<String>, String> {
    let patterns: Vec<String> = patterns.iter().map(ToString::to_string).collect();
    let found = select(&netlist(DECK), &patterns).map_err(|errors| errors.to_string())?;
    Ok(found.into_iter().map(|parameter| parameter.name).collect())
}

#[test]
fn names_and_globs_select_each_parameter_once_in_order() {
    assert_eq!(names(&["c1", "X1:*", "r?", "R1:R", "qm:bf"]).unwrap(), ["C1:C", "X1:LS:L", "R1:R", "QM:BF"]);
    assert_says(&names(&["QM:BFF"]).unwrap_err(), &["no parameter `QM:BFF`", "`QM:BF`"]);
    assert_says(&names(&["Z*"]).unwrap_err(), &["no parameter matches `Z*`"]);
}

#[test]
fn parameters_have_their_values_units_and_marks() {
    let all = parameters(&netlist(DECK));
    for (name, nominal, unit, default, foreign) in [
        ("R1:R", 50.0, "Ω", true, false),
        ("X1:LS:L", 2e-3, "H", true, false),
        ("LOAD", 50.0, "Ω", false, false),
        ("DUTY", 0.4, "", false, false),
        ("V1:TR", 1e-8, "s", false, false),
        ("DM:IS", 1e-9, "A", false, false),
        ("BSIM:VTH0", 0.5, "", false, true),
    ] {
        let found = all.iter().find(|parameter| parameter.name == name).unwrap_or_else(|| panic!("no {name}"));
        assert_near(found.nominal, nominal);
        assert_eq!((found.unit, found.default, found.foreign), (unit, default, foreign), "{name}");
    }
}

#[test]
fn all_holds_only_what_we_can_differentiate() {
    let netlist = netlist(DECK);
    let all = select(&netlist, &["all".to_owned()]).unwrap();
    for left_out in ["FSW", "V1:PER", "V2:VA", "UNUSED", "EARLY", "DM:CJO", "QM:IKF", "QM:KF", "M1:W"] {
        assert!(all.iter().all(|parameter| parameter.name != left_out), "{left_out}");
    }
    let targets: Vec<_> = all.into_iter().map(|parameter| parameter.target).collect();
    let delegated = foreign_elements(&netlist).into_iter().map(|(id, _)| id).collect();
    let circuit =
        Circuit::build(&netlist, &Options { targets: targets.clone(), delegated, ..Options::default() }).unwrap();
    assert!(targets.len() > 12 && targets.iter().all(|target| circuit.variation(target).is_ok()));
}

#[test]
fn a_parameter_without_a_derivative_is_refused_by_name() {
    let two_rates = netlist(&DECK.replace("SIN(0 0 77k)", "SIN(0 1 50k)"));
    let refusal = select(&two_rates, &["fsw".into()]).unwrap_err().to_string();
    assert_says(&refusal, &["`FSW` would take `V1` and `V2` out of step"]);
    assert_says(&names(&["V2:FREQ"]).unwrap_err(), &["`V2:FREQ` decides whether its source repeats"]);
    assert_says(&names(&["QM:IKF"]).unwrap_err(), &["`QM:IKF` is zero"]);
    assert_says(&names(&["DM:BV"]).unwrap_err(), &["`DM:BV` is not given"]);
}

#[test]
fn a_resistance_of_zero_has_a_derivative() {
    for (cards, name, current) in
        [("R1 a b 0\nR2 b 0 1", "R1", "I(R1)"), ("D1 a 0 M\n.model M D", "M:RS", "D1 anode current")]
    {
        let netlist = netlist(&format!("{DRIVE}{cards}"));
        let target = select(&netlist, &[name.to_owned()]).unwrap().remove(0).target;
        let circuit =
            Circuit::build(&netlist, &Options { targets: vec![target.clone()], ..Options::default() }).unwrap();
        let variation = circuit.variation(&target).unwrap();
        let (mut f, mut q) = (vec![0.0; variation.rows().len()], vec![0.0; variation.rows().len()]);
        let x = state(&circuit, &[(current, 3.0)]);
        variation.load(&Point { time: 0.0, within: 0.0, x: &x, modes: &[] }, &mut f, &mut q);
        let row = variation.rows().iter().position(|&row| row == index(&circuit, current)).unwrap();
        assert_eq!((f[row], f.iter().sum::<f64>()), (-3.0, -3.0), "{name}");
    }
}

#[test]
fn what_has_no_model_here_is_named_and_left_to_xyce() {
    assert_says(&refusal(DECK), &["`M1`", "`BSIM` is NMOS level 9", "Xyce would run it"]);
    let circuit = built(&format!("{DRIVE}Q1 a a 0 M\nQ2 a a 0 M\n.model M NPN (CJEE=1p)"));
    let [warning] = circuit.warnings() else { panic!("{:?}", circuit.warnings()) };
    assert_says(&warning.to_string(), &["`CJEE`", "ignored", "`CJE`"]);
}

#[test]
fn impossible_values_are_all_reported() {
    let cards = "D1 a 0 DM\nM1 a a 0 0 MM L=1u W=1u\nS1 a 0 a 0 SM
.model DM D (N=0)\n.model MM NMOS (LD=0.6u)\n.model SM VSWITCH (VON=1 VOFF=1)";
    assert_says(&refusal(&format!("{DRIVE}{cards}")), &["`D1` has values", "`M1` has no channel", "`S1` turns on"]);
}

#[test]
fn the_temperature_is_selected_by_name_alone() {
    assert_eq!(names(&["temp"]).unwrap(), ["TEMP"]);
    assert!(!names(&["all", "*"]).unwrap().iter().any(|name| name == "TEMP" || name == "TNOM"));
}

#[test]
fn a_value_without_a_derivative_can_still_be_named() {
    let netlist = netlist(DECK);
    let named = |name| tfha_circuit::target_named(&netlist, name).map(|target| netlist.target_name(&target));
    assert_eq!([named("r1"), named("dm:bv")].map(Result::unwrap), ["R1:R", "DM:BV"]);
    assert_says(&named("DM:ISS").unwrap_err().to_string(), &["no parameter `DM:ISS`"]);
}
