//! Forms that people write, each of which means the same as a clean one.

use tfha_netlist::{Dialect, parse_number};

use crate::support::*;

#[test]
fn a_unit_after_the_scale_is_ignored() {
    let cases = [
        ("47µ", 47e-6),
        ("47μ", 47e-6),
        ("47uF", 47e-6),
        ("1kOhm", 1e3),
        ("6.8kR", 6.8e3),
        ("10VPEAK", 10.0),
        ("50Hz", 50.0),
        ("1kΩ", 1e3),
        ("2A", 2.0),
    ];
    for (text, expected) in cases {
        assert_eq!(value(&with(&format!("R3 out 0 {text}")), "R3:R"), expected, "{text}");
    }
}

#[test]
fn scales_are_those_of_spice() {
    let cases = [
        ("4k7", 4700.0),
        ("2u2", 2.2e-6),
        ("1R5", 1.5),
        ("1meg", 1e6),
        ("5M", 5e-3),
        ("10F", 1e-14),
        ("1e3k", 1e6),
        ("2mil", 50.8e-6),
        ("1D-3", 1e-3),
        ("-.5", -0.5),
    ];
    for (text, expected) in cases {
        assert_near(parse_number(text).unwrap(), expected);
        assert_near(value(&with(&format!("R3 out 0 {text}")), "R3:R"), expected);
    }
    for text in ["", "k", "inf", "nan", "1e999", "1.2.3", "1k 2"] {
        assert_eq!(parse_number(text), None, "{text}");
    }
}

#[test]
fn comments_and_continuations() {
    for odd in [
        "C1 out 0 1u ; a = b",
        "C1 out 0 1u $ note",
        "C1 out 0 1u $note",
        "  * note\n  C1 out\n   + 0 1u",
        "C1 out\n* note\n\n+ 0 ; why\n+ 1u",
        "*$\nC1 out 0 \\\\\n1u",
    ] {
        assert_same(odd, "C1 out 0 1u");
    }
}

#[test]
fn the_title_and_the_end_are_optional() {
    let cards = BASE.split_once('\n').unwrap().1;
    for deck in
        [format!("\n{cards}"), format!(".title Mine\n{cards}.end\nnot read"), format!(".param unused=1\n{cards}.END")]
    {
        assert_eq!(meaning(&read(&deck)), meaning(&read(BASE)));
    }
    assert_eq!(read(&format!(".title Mine\n{cards}")).netlist.title, "Mine");
    assert_eq!(value(&read(&format!(".param r=5\n{cards}R3 out 0 {{r}}")), "R3:R"), 5.0);
    assert_holds(&warnings(&read(&format!("R9 in 0 1k\n{cards}"))), &["the first line is the title"]);
}

#[test]
fn model_cards_in_many_spellings() {
    let cards = [
        ("dm", ".model dm D IS=1n N=2"),
        ("dm", ".model dm D(IS = 1n, N =2)"),
        ("dm", ".model dm D (IS 1n N 2"),
        ("1N4148", ".model 1N4148 D(IS=1n N=2)"),
        ("a/b-c", ".model a/b-c D(IS=1n N=2)"),
        ("dm", ".model dm AKO:base D(N=2)\n.model base D(IS=1n N=1)"),
        ("dm", ".model dm ako: base (N=2)\n.model base D(IS=1n)"),
        ("dm", ".model dm D(IS=1n DEV 10% LOT/GAUSS=5% N=2 mfg=Some One type=silicon Iave=1 Vpk=50 noiseless)"),
    ];
    for (name, card) in cards {
        let flat = with(&format!("D1 out 0 {name}\n{card}"));
        let name = name.to_uppercase();
        assert_eq!([value(&flat, &format!("{name}:IS")), value(&flat, &format!("{name}:N"))], [1e-9, 2.0]);
        assert_eq!((flat.netlist.models[0].values.len(), warnings(&flat)), (2, String::new()), "{card}");
    }
}

#[test]
fn a_local_model_hides_the_outer_one() {
    let flat = with("X1 out s\nD1 out 0 dm\n.model dm D(N=1)\n.subckt s a n=3\nD1 a 0 dm\n.model dm D(N={n})\n.ends");
    assert_eq!([value(&flat, "X1:DM:N"), value(&flat, "DM:N")], [3.0, 1.0]);
}

#[test]
fn aliases_become_the_main_spelling() {
    let flat = with(
        "D1 out 0 dm\nM1 out in 0 0 mm\nQ1 out in 0 qm\n.model dm D(CJ0=1p)\n.model mm NMOS(VT0=2)\n.model qm NPN(VA=50)",
    );
    assert_eq!(["DM:CJO", "MM:VTO", "QM:VAF"].map(|name| value(&flat, name)), [1e-12, 2.0, 50.0]);
}

#[test]
fn an_unknown_model_parameter_is_kept_for_the_device_or_warned_of() {
    assert_eq!(value(&with("D1 out 0 dm\n.model dm D(ODD=3)"), "DM:ODD"), 3.0);
    let flat = with("D1 out 0 dm\nD2 out 0 dm\n.model dm D(RON=1 VFWT=1)");
    assert_eq!(flat.netlist.warnings.len(), 1);
    assert_holds(&warnings(&flat), &["`VFWT`", "did you mean `VFWD`"]);
}

#[test]
fn source_shapes_in_many_spellings() {
    for odd in [
        "SIN 1 2 3k",
        "SINE(1 2 3k)",
        "sin(1,2,3k)",
        "SIN( 1, 2, 3k )",
        "DC 0 AC 1 SIN(1 2 3k)",
        "dc=0 SIN(1 2 3k) ac 1 90",
        "0 SIN (1 2 {3k} 0 0 0 0)",
    ] {
        assert_same(&format!("I1 out 0 {odd}"), "I1 out 0 SIN(1 2 3k)");
    }
    for odd in ["PULSE 0 1 -1u 1n 1n 1u 2u", "PULSE(0,1,-1u,1n,1n,1u,2u)"] {
        assert_same(&format!("I1 out 0 {odd}"), "I1 out 0 PULSE(0 1 -1u 1n 1n 1u 2u)");
    }
    assert_same("I1 out 0 PWL REPEAT FOREVER (0,0) (1m,1) (2m,0) ENDREPEAT", "I1 out 0 PWL(0 0 1m 1 2m 0) r=0");
    assert_same("I1 out 0 PWL REPEAT FOR 2 (1 1 2 0) ENDREPEAT", "I1 out 0 PWL 1 1 2 0 3 1 4 0");
    assert_same("I1 out 0 PAT(5 0 0 1 2 8 b01 -1)", "I1 out 0 PWL(0 0 4 0 7.5 0 8.5 5 15 5 17 0 20 0) R=4");
    assert_same("I1 out 0 SINE() AC 1", "I1 out 0 0");
}

#[test]
fn a_zero_edge_follows_the_dialect_and_is_reported() {
    let deck = format!("{BASE}I1 out 0 PULSE(0 1 0 0 0 2u 10u)\n.tran 5n 1m");
    for (dialect, edge) in
        [(Dialect::Xyce, 2e-10), (Dialect::Ngspice, 5e-9), (Dialect::Pspice, 5e-9), (Dialect::Ltspice, 2e-7)]
    {
        let flat = read_as(&deck, Some(dialect), &[]);
        assert_near(value(&flat, "I1:TR"), edge);
        assert_near(value(&flat, "I1:TF"), edge);
        assert_holds(&warnings(&flat), &["rise time", &format!("{edge:.3e} s")]);
    }
}

#[test]
fn the_analysis_is_ours() {
    let commands = [
        ".tran 10m",
        ".tran 0 10m",
        ".tran 1u 10m uic",
        ".tran 10m startup",
        ".control\ntran 1u 10m\nshell touch x\nR7 a b 1\n.endc",
    ];
    for command in commands {
        let flat = with(&format!("{command}\n.backanno\n.probe\n.plot tran v(out)\n.meas tran x max v(out)"));
        assert_eq!((meaning(&flat), flat.netlist.settings.stop_time), (meaning(&read(BASE)), Some(10e-3)), "{command}");
        assert_eq!(warnings(&flat), "");
    }
}

#[test]
fn commands_that_describe_the_circuit_are_kept() {
    let flat = with(
        ".options temp=85 tnom=25 gmin=1n reltol=1m\n.ic v(out)=2\n.sens objfunc={V(in,out)},{I(V1)} param=R1:R,R2:R",
    );
    let settings = &flat.netlist.settings;
    assert_eq!((value(&flat, "TEMP"), value(&flat, "TNOM"), settings.gmin), (85.0, 25.0, 1e-9));
    assert_eq!(settings.initial, [(2.into(), 2.0)]);
    assert_eq!(settings.objectives, ["V(in,out)", "I(V1)"]);
    assert_eq!(settings.sensitivity_parameters, ["R1:R", "R2:R"]);
    assert_eq!(value(&with("R3 out 0 {r}\n.step param r list 5 6"), "R3:R"), 5.0);
}

#[test]
fn gnd_is_ground_unless_it_is_a_port_or_tied() {
    for name in ["gnd", "GND", "gnd!"] {
        assert_same(&format!("C1 out {name} 1u"), "C1 out 0 1u");
    }
    assert_eq!(nodes(&with("X1 in out s\n.subckt s a gnd\nR1 a gnd 1\n.ends"), "X1:R1"), ["IN", "OUT"]);
    assert_eq!(nodes(&with("C1 out gnd 1u\nR3 gnd 0 1"), "C1"), ["OUT", "GND"]);
}

#[test]
fn odd_node_names_are_ordinary() {
    for name in ["Net-_R1-Pad1_", "Net-(R1-Pad1)", "/out", "+12V", "in-", "$G_VDD", "time"] {
        let flat =
            read_as(&format!("{BASE}R3 out {name} 1\nB1 {name} 0 I=V({name})*2"), None, &[&format!("V({name})")]);
        assert_eq!(nodes(&flat, "R3")[1], name.to_uppercase());
        assert_eq!(law(&flat, "B1", &[(&name.to_uppercase(), 3.0)]), 6.0);
    }
    let flat = with(".global vdd\nV2 vdd 0 1\nV3 $G_A 0 1\nX§U1 out s\n.subckt s a\nR1 a vdd 1\nR2 a $G_A 1\n.ends");
    assert_eq!([nodes(&flat, "X§U1:R1")[1], nodes(&flat, "X§U1:R2")[1]], ["VDD", "$G_A"]);
}

#[test]
fn subcircuit_parameters_and_nesting() {
    let flat = with(
        "X1 out outer r=2k\nX2 out outer PARAMS: r = 'big / 2' m=4\n.subckt outer a params: r=1k c={1/r}\nX1 a inner r={{r}*2}\n\
         C1 a 0 {c}\n.subckt inner b r=1 big={big}\nR1 b 0 {twice(r)+big}\n.ends\n.ends\n.param big={10*k} k=1k\n.func twice(x) {2*x}",
    );
    assert_eq!(
        ["X1:X1:R1:R", "X1:C1:C", "X2:X1:R1:R", "X2:X1:R1:M", "X2:R"].map(|name| value(&flat, name)),
        [18e3, 5e-4, 30e3, 4.0, 5e3]
    );
    assert_holds(
        &warnings(&with("X1 out s gian=2\n.subckt s a gain=1\nR1 a 0 {gain}\n.ends")),
        &["`GIAN`", "did you mean `GAIN`"],
    );
}

#[test]
fn conditional_blocks_choose_elements() {
    assert_same(
        ".param n=2\n.if (n==1)\nC1 out 0 1u\n.elseif (n==2)\nC1 out 0 2u\n.else\nC1 out 0 3u\n.endif",
        "C1 out 0 2u",
    );
}

#[test]
fn conditional_blocks_choose_models_and_subcircuits() {
    let choice = ".if (fast)\n.model dm D(TT=1n CJO=1p)\n.else\n.model dm D(TT=5n CJO=1p)\n.endif";
    let flat = with(&format!("X1 out s fast=1\nX2 out s\n.subckt s a fast=0\nD1 a 0 dm\n{choice}\n.ends"));
    assert_eq!([value(&flat, "X1:DM:TT"), value(&flat, "X2:DM:TT")], [1e-9, 5e-9]);
    let load = |ohms| format!(".subckt s a\n.param r={ohms}\nR1 a 0 {{r}}\n.ends");
    let flat = with(&format!("X1 out s\n.if (0)\n{}\n.else\n{}\n.endif", load(1), load(2)));
    assert_eq!(value(&flat, "X1:R1:R"), 2.0);
    assert_refused("D1 out 0 dm\n.if (0)\n.model dm D\n.endif", &["unknown model `DM`"]);
    assert_refused(".model dm D\n.if (1)\n.model dm D(N=2)\n.endif", &["deck.cir:7", "here and elsewhere"]);
    assert_refused(".if (0)\n.temp 100\n.endif", &["`.TEMP` inside `.if`"]);
    assert_refused(".if (0)\n.param a=1\n.endif", &["`.PARAM` inside `.if`"]);
    assert_refused(".if (0)\nC1 out 0 1u", &["deck.cir:5", "no `.endif`"]);
}

#[test]
fn unused_cards_are_never_parsed() {
    assert_same(
        ".subckt odd a\nA1 a 0 x SCHMITT\nE1 a 0 LAPLACE {v(a)}={1/s}\n.include nowhere\n???\n.ends\n.model bad D(IS={)",
        "",
    );
}

#[test]
fn the_first_definition_holds_and_a_rival_is_reported() {
    let flat = with("D1 out 0 dm\n.model dm D(N=1)\n.model dm D(N=2)");
    assert_eq!(value(&flat, "DM:N"), 1.0);
    assert_holds(&warnings(&flat), &["deck.cir:7", "defined twice"]);
}

#[test]
fn dialects_are_told_by_their_marks() {
    let marks = [
        ("", Dialect::Xyce),
        (".options timeint reltol=1m", Dialect::Xyce),
        (".backanno", Dialect::Ltspice),
        ("I1 out 0 SINE(0 1 1k)", Dialect::Ltspice),
        (".control\n.endc", Dialect::Ngspice),
        (".title KiCad schematic", Dialect::Ngspice),
        (".lib nom.lib", Dialect::Pspice),
        (".probe", Dialect::Pspice),
    ];
    for (card, dialect) in marks {
        assert_eq!(with(card).netlist.dialect, dialect, "{card}");
    }
}

#[test]
fn slips_that_simulators_pass_over() {
    assert_same("D1 out 0 dm\n.model dm D(\n+ N=2\n)", "D1 out 0 dm\n.model dm D(N=2)");
    assert_same("R3 out 0 1k TC 1m 2u", "R3 out 0 1k TC=1m,2u");
    assert_same("B1 b 0 V=table(V(in), (0,1), ((1)+1,3))", "B1 b 0 V=table(V(in),0,1,2,3)");
    assert_same("B1 b 0 V={POLY(2) V(in) V(in,out) 1 2 3}", "B1 b 0 V=1+2*V(in)+3*V(in,out)");
    assert_eq!(law(&with("I1 out 0 tbl=(0,0,2,6)"), "I1", &[("OUT", 1.0)]), 3.0);
    let flat = with("X1 out in s\n.subckt s nc nc\nR1 nc 0 1\n.ends");
    assert_eq!(nodes(&flat, "X1:R1"), ["OUT", "0"]);
    assert_holds(&warnings(&flat), &["`NC`", "left open"]);
}
