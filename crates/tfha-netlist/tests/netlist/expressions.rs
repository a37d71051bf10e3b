//! What operators and functions mean in each dialect.

use tfha_netlist::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};

use crate::support::*;

/// The value of an expression where `V(in)` is -2.
#[track_caller]
fn of(dialect: Dialect, text: &str) -> f64 {
    law(&read_as(&format!("{BASE}B1 b 0 V={{{text}}}"), Some(dialect), &[]), "B1", &[("IN", -2.0)])
}

#[test]
fn dialects_differ_on_the_same_text() {
    let cases = [
        ("2^3", [0.0, 8.0, 0.0, 0.0]),
        ("log(100)", [2.0, 100f64.ln(), 100f64.ln(), 100f64.ln()]),
        ("pwr(V(in),3)", [-8.0, -8.0, 8.0, 8.0]),
        ("pwr(V(in),2)", [4.0, -4.0, 4.0, 4.0]),
        ("V(in)**3", [-8.0, 8.0, -8.0, 8.0]),
        ("2**3**2", [512.0, 64.0, 64.0, 64.0]),
        ("if(V(in)/-5,1,2)", [1.0, 1.0, 2.0, 1.0]),
        ("limit(V(in),1,-3)", [1.0, -2.0, -2.0, -2.0]),
        ("limit(V(in),-V(in),2*V(in))", [2.0, -2.0, -2.0, -2.0]),
    ];
    for (text, expected) in cases {
        for (dialect, expected) in [Xyce, Ngspice, Ltspice, Pspice].into_iter().zip(expected) {
            assert_near(of(dialect, text), expected);
        }
    }
}

#[test]
fn functions_that_all_share() {
    let cases = [
        ("-2**2 + 1 - 2*3/4", -4.5),
        ("2*-V(in)", 4.0),
        ("1<2 && 2<=2 || 0", 1.0),
        ("!(1!=1)", 1.0),
        ("V(in)<0 ? 5 : 1>0 ? 6 : 7", 5.0),
        ("abs(V(in))+uramp(V(in))+u(V(in))+stp(1)", 3.0),
        ("sgn(V(in))+sign(3,V(in))", -4.0),
        ("int(V(in)*0.8)+nint(2.6)+ceil(0.2)+floor(-0.2)", 2.0),
        ("pwrs(V(in),2)", -4.0),
        ("limit(V(in),-1,1)", -1.0),
        ("min(1,max(V(in),-3),4)", -2.0),
        ("7%4+fmod(-7,4)+1", 1.0),
        ("table(V(in),-3,0,-1,4,0,9)", 2.0),
        ("table(5,0,0,1,V(in))", -2.0),
        ("pwl(V(in),0,0,1,3)", -6.0),
        ("log10(1k)+ln(exp(2))", 5.0),
        ("uplim(V(in),5,1)+uplim(9,5,1)", 3.0),
        ("uplim(5,5,1)", 4.75),
        ("dnlim(V(in),0,1)+dnlim(0,0,1)", 0.25),
        ("hypot(3,4)+sqrt(4)+tanh(0)", 7.0),
        ("4*atan(1)/pi+sin(0)", 1.0),
        ("temp", 27.0),
        ("V(0,in)", 2.0),
        ("mc(3,0.1)+agauss(1,1,3)", 4.0),
    ];
    for (text, expected) in cases {
        for dialect in [Xyce, Ngspice, Ltspice, Pspice] {
            assert_near(of(dialect, text), expected);
        }
    }
}

#[test]
fn an_ambiguous_meaning_names_the_line_and_the_option() {
    assert_refused("B1 b 0 V={log(V(in))}", &["deck.cir:5", "`log`", "name the deck's simulator"]);
    let flat = with("R3 out 0 {2^3}");
    assert_eq!(value(&flat, "R3:R"), 8.0);
    assert_holds(&warnings(&flat), &["deck.cir:5", "`^`", "name the deck's simulator"]);
}

#[test]
fn a_parameter_may_depend_on_time_and_a_function_may_hide_a_probe() {
    let flat = with(".param ramp={2*time}\n.func id(x)=x*ramp\nB1 b 0 V=id(3) + 1");
    assert_eq!(law(&flat, "B1", &[("TIME", 5.0)]), 31.0);
}

#[test]
fn pwr_takes_the_magnitude_where_the_dialect_is_not_known() {
    let flat = with("B1 b 0 V={pwr(V(in),1.5)}");
    assert_near(law(&flat, "B1", &[("IN", -4.0)]), 8.0);
    assert_holds(&warnings(&flat), &["deck.cir:5", "`pwr`", "name the deck's simulator"]);
}

#[test]
fn dialects_differ_on_scope_and_on_a_parameter_named_m() {
    let deck = format!(
        "{BASE}.param p=1\nX1 out outer m=3\n.subckt outer a p=2 m=1\nX1 a inner\n.ends\n.subckt inner a\nR1 a 0 {{p}}\n.ends"
    );
    for (dialect, ohms, keys) in [(Xyce, 1.0, 2), (Pspice, 1.0, 1), (Ngspice, 2.0, 1), (Ltspice, 2.0, 1)] {
        let flat = read_as(&deck, Some(dialect), &[]);
        assert_eq!((value(&flat, "X1:X1:R1:R"), element(&flat, "X1:X1:R1").values.len()), (ohms, keys));
    }
    assert_holds(&warnings(&read(&deck)), &["globally and by a caller", "name the deck's simulator"]);
}
