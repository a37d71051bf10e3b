use tfha_core::Forward;

use crate::support::{CLOCKS, ask, converged};

fn refusal(cards: &str, parameter: &str) -> String {
    ask(&format!("{CLOCKS}\n{cards}"), &["mean(V(a))"], &[parameter], Forward::Builtin).err().unwrap().to_string()
}

#[test]
fn a_bad_card_is_refused_with_its_cause() {
    let cases = [
        ("A1 a 0 0 0 0 q 0 BUF", "expected 8 nodes"),
        ("A1 a 0 0 0 0 0 q 0 SCHMIT Vt=1", "did you mean `SCHMITT`"),
        ("A1 a 0 0 0 0 0 q 0 BUF Td=-1n", "`TD` must not be negative"),
        ("A1 a 0 0 0 0 0 q 0 BUF 5", "expected `NAME=VALUE`"),
        ("A1 a 0 0 0 0 0 q 0 COUNTER", "expected a value for `CYCLES`"),
        ("A1 a 0 0 0 0 0 q 0 COUNTER cycles=1e12", "`CYCLES` must be from 1"),
        ("A1 a 0 0 0 b 0 q 0 OTA", "terminals 5 and 6"),
        ("A1 a 0 0 0 0 0 q 0 OTA Vlow=3", "is above `VHIGH`"),
        ("A1 a 0 0 0 0 0 q 0 SAMPLEHOLD", "a clock on terminal 3"),
        ("A1 a q own\n.model own d_ram", "`d_ram` is not supported"),
        ("A1 a own\n.model own gain", "too few connections"),
        ("A1 a b q own\n.model own gain", "too many connections"),
        ("A1 ~a q own\n.model own gain", "only a digital port"),
        ("A1 %gd(a b) q own\n.model own gain", "`%GD` does not fit"),
        ("A1 [a b] q own\n.model own summer(in_gain=[1])", "1 values for 2 inputs"),
        ("A1 a q own\n.model own pwl(x_array=[1 0] y_array=[0 1])", "rising values"),
        ("U1 NAND(2) $G_DPWR $G_DGND a q D0_GATE IO_STD", "are pins missing"),
        ("U1 NAND(0) $G_DPWR $G_DGND q D0_GATE IO_STD", "not with these sizes"),
        ("U1 INV $G_DPWR $G_DGND a q D_04 IO_STD", "unknown model `D_04`"),
        ("U1 LOGICEXP(1,1) $G_DPWR $G_DGND a q D0_GATE IO_STD LOGIC: q={a & c}", "`C` is no pin"),
        ("U1 LOGICEXP(1,1) $G_DPWR $G_DGND a q D0_GATE IO_STD LOGIC: t={a}", "`Q` is not assigned"),
        ("U1 LOGICEXP(1,1) $G_DPWR $G_DGND a q D0_GATE IO_STD LOGIC: q={a + a}", "expected `}` at `+ a}`"),
        ("U1 PINDLY(1,0,0) $G_DPWR $G_DGND a q IO_STD", "`Q` is given no delay"),
        ("U1 PINDLY(1,0,0) $G_DPWR $G_DGND a q IO_STD PINDLY: q={CASE(TRN_LH,1n)}", "a comma and `DELAY`"),
        ("A1 a q own\n.model own hyst(in_low=2)", "above `IN_LOW`"),
        ("U1 STIM(1,1) $G_DPWR $G_DGND q IO_STM REPEAT 3 TIMES +1u 0 ENDREPEAT", "a stimulus with"),
    ];
    for (cards, cause) in cases {
        let said = refusal(cards, "lag");
        assert!(said.contains(cause), "{cards}\n{said}");
    }
}

#[test]
fn a_value_that_leaves_its_part_out_has_no_derivative() {
    let said = refusal("A1 a 0 0 0 0 0 q 0 BUF Td=0", "A1:TD");
    assert!(said.contains("A1:TD"), "{said}");
}

#[test]
fn values_are_parameters_by_the_name_of_their_card_or_model() {
    let cards = format!(
        "{CLOCKS}
        A1 a 0 0 0 0 0 q 0 BUF Vhigh=2 Ref=0.5 Trize=1n
        A2 [q b] out sum
        .model sum summer(in_gain=[3 5])"
    );
    let analysis = converged(&cards, &["mean(V(out))"], &["A1:VHIGH", "SUM:IN_GAIN1"], Forward::Builtin);
    let slopes: Vec<_> = analysis.outputs[0].sensitivities.iter().map(|own| own.value.as_slice()[0]).collect();
    assert!((slopes[0] * slopes[1] - 1.5).abs() < 1e-3, "{slopes:?}");
    assert!(format!("{:?}", analysis.warnings).contains("did you mean `TRISE`"), "{:?}", analysis.warnings);
}
