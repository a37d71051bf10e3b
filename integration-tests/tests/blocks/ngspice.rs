//! The same deck in ngspice itself, which has its own code for these parts. Its derivatives are central differences.

use std::process::Command;

use tfha_core::Forward;
use tfha_needs::needs;

use crate::support::{assert_close, converged, figures};

const STEP: f64 = 3e-2;
const SINES: &str = "V1 a 0 SIN(0.2 1 100k)\nV2 b 0 SIN(-0.1 0.5 200k 0 0 30)";
/// Three clocks with their edges apart, and their digital copies.
const CLOCKS: &str = "Va a 0 PULSE(0 5 0.5u 10n 10n 4u 10u)
Vb b 0 PULSE(0 5 2u 10n 10n 1u 5u)
Vc c 0 PULSE(0 5 8.7u 10n 10n 0.1u 10u)";
const BRIDGES: &str = "Ain [a b c] [da db dc] adc
Aout [q] [out] dac
.model adc adc_bridge(in_low=2.5 in_high=2.5)
.model dac dac_bridge(out_low=0 out_high=5 t_rise=20n t_fall=20n)";
/// It weighs `out` by the time, so that a mere shift shows too.
const WEIGHT: &str = "Vw w 0 SIN(1 0.8 100k 0 0 50)\nBw weighed 0 V={V(out)*V(w)}\nRout out 0 1k";

/// The mean of `V(weighed)` over the second period.
fn simulate(cards: &str, step: &str, flags: &[&str]) -> f64 {
    let file = tempfile::NamedTempFile::new().unwrap();
    let control = format!("tran {step} 20u 0 {step}\nmeas tran area integ v(weighed) from=10u to=20u\nquit");
    std::fs::write(file.path(), format!("* Bench\n{cards}\n.control\n{control}\n.endc\n.end\n")).unwrap();
    let run = Command::new("ngspice").args(flags).arg("-b").arg(file.path()).output().unwrap();
    let said = String::from_utf8_lossy(&run.stdout) + String::from_utf8_lossy(&run.stderr);
    let area = said.lines().find_map(|line| line.strip_prefix("area")?.split_whitespace().nth(1)?.parse::<f64>().ok());
    area.unwrap_or_else(|| panic!("{said}\n{cards}")) / 10e-6
}

/// Compares the value, and the derivative by `p`. ngspice takes steps of `step`.
#[track_caller]
fn assert_agrees(cards: &str, p: f64, step: &str, flags: &[&str]) {
    let deck = |scale: f64| format!(".param p={:e}\n{cards}\n{WEIGHT}", p * scale);
    let [high, low] = [1.0 + STEP, 1.0 - STEP].map(|scale| simulate(&deck(scale), step, flags));
    let ours = converged(&(deck(1.0) + "\n.control\n.endc"), &["mean(V(weighed))"], &["p"], Forward::Builtin);
    let theirs = [(high + low) / 2.0, (high - low) / (2.0 * STEP)];
    assert!(theirs[1].abs() > 1e-3 * theirs[0].abs(), "`p` does nothing in {cards:?}");
    assert_close(&figures(&ours, 0, &["p"]), &theirs, 1e-2, &format!("{cards:?}"));
}

#[needs(ngspice46)]
#[test]
fn analogue_code_models_agree_with_ngspice() {
    let limits = "out_lower_limit=-0.5 out_upper_limit={p}";
    let cases = [
        ("%vd(a b) out", "gain(in_offset=0.1 gain={p} out_offset=-0.2)".to_owned()),
        ("%vnam(Vw) %vd(out 0)", "gain(in_offset={p})".to_owned()),
        ("%id(a x) %i out", "gain(gain={p})".to_owned()),
        ("[a %vd(b a)] out", "summer(in_offset=[0.1 -0.2] in_gain=[2 {p}] out_gain=0.5 out_offset=1)".to_owned()),
        ("%v [a b a] out", "mult(in_offset=[0.1 {p} 0] in_gain=[2 1 3] out_gain=0.5 out_offset=1)".to_owned()),
        ("a b out", "divide(den_offset={p} num_gain=2 out_offset=0.1)".to_owned()),
        ("a out", format!("limit(gain=2 in_offset=0.1 {limits})")),
        ("a out", format!("limit(gain=2 {limits} limit_range=0.3 fraction=TRUE)")),
        ("a w b out", "climit(gain=3 upper_delta=-0.5 lower_delta={p-1.5} limit_range=0.05)".to_owned()),
        ("a out", "hyst(in_low=0 in_high=0.3 hyst={p/4} out_lower_limit=-1 out_upper_limit=2)".to_owned()),
        ("a out", "hyst(in_low=0 in_high={p/2} input_domain=0.1 fraction=FALSE)".to_owned()),
        ("a out", format!("int(gain=1e6 {limits})")),
        ("a out", format!("d_dt(gain=2u out_offset=0.1 {limits} limit_range=0.1)")),
        ("a out", "pwl(x_array=[-0.5 0 0.3 1] y_array=[1 0 {p} 0.2] input_domain=0.3)".to_owned()),
        ("a out", "pwl(x_array=[-0.5 0 {p}] y_array=[1 0 2] input_domain=0.2 fraction=FALSE limit=TRUE)".to_owned()),
        ("b %gd(a out)", "aswitch(cntl_off=-0.3 cntl_on={p} r_off=100k r_on=10)".to_owned()),
        ("a (b out)", "aswitch(cntl_off=0 cntl_on={p} r_off=10k r_on=10 log=FALSE limit=TRUE)".to_owned()),
        ("%gd(b 0) %gd(a out)", "pswitch(cntl_off=-0.3 cntl_on={p} r_off=100k r_on=10)".to_owned()),
        ("a out b", "potentiometer(r=2k position={p} log=TRUE log_multiplier=0.5)".to_owned()),
        ("a out", "sidiode(ron=100 roff=100k vfwd={p} vrev=0.5 rrev=2k)".to_owned()),
        ("a out", "sidiode(ron=300 roff=10k vfwd=0.1 epsilon=0.1 ilimit={p*1m} vrev=0.2 revilimit=0.2m)".to_owned()),
    ];
    for (connections, model) in cases {
        assert_agrees(&format!("{SINES}\nRx x b 1k\nA1 {connections} own\n.model own {model}"), 0.8, "5n", &[]);
    }
    // The error of ngspice's filter is of first order in the step.
    let filter = "s_xfer(gain=2 num_coeff=[1 3] den_coeff=[1 {2*p} 1] int_ic=[0 0] denormalized_freq=1e6)";
    assert_agrees(&format!("{SINES}\nA1 a out own\n.model own {filter}"), 0.8, "1n", &[]);
}

#[needs(ngspice46)]
#[test]
fn a_one_shot_agrees_with_ngspice() {
    let times = "clk_trig=2.5 out_high=3 rise_delay=0.1u rise_time=0.2u fall_delay=0.3u fall_time=0.1u";
    let cases = [
        ("a w null", "cntl_array=[0 2] pw_array=[1u {3*p}]"),
        ("b null null", "cntl_array=[0 1] pw_array=[{6*p} {6*p}]"),
        ("b w c", "cntl_array=[0 2] pw_array=[{2*p} 3u] pos_edge_trig=FALSE"),
        ("b null c", "cntl_array=[0 1] pw_array=[6u 6u] retrig=TRUE out_low={p*1e6}"),
    ];
    for (inputs, values) in cases {
        assert_agrees(&format!("{CLOCKS}\nA1 {inputs} out own\n.model own oneshot({times} {values})"), 1e-6, "1n", &[]);
    }
}

#[needs(ngspice46)]
#[test]
fn bridges_agree_with_ngspice() {
    let cases = [
        ("in_low=-0.3 in_high={p}", "out_low=-1 out_high=2 t_rise=1u t_fall=0.5u"),
        ("in_low={p} in_high=-0.3", "out_high=2"),
        ("rise_delay={p*1u} fall_delay=0.1u", "out_undef=0.2"),
        ("in_low=0 in_high=0", "t_rise={p*4u} t_fall=1u"),
    ];
    for (adc, dac) in cases {
        let models = format!(".model adc adc_bridge({adc})\n.model dac dac_bridge({dac})");
        assert_agrees(&format!("{SINES}\nAin [a] [d] adc\nAout [d] [out] dac\n{models}"), 0.8, "1n", &[]);
    }
    assert_agrees(&format!("{SINES}\n.param vcc={{p}}\nA1 a out own\n.model own d_inverter"), 0.8, "1n", &[]);
}

#[needs(ngspice46)]
#[test]
fn digital_code_models_agree_with_ngspice() {
    let edges = "rise_delay={p} fall_delay=0.1u";
    let cases = [
        ("[da ~db] q", format!("d_and({edges})")),
        ("[da db dc] q", format!("d_nor({edges})")),
        ("[da db dc] ~q", format!("d_xor({edges})")),
        ("[da db] q", format!("d_nand({edges} inertial_delay=true)")),
        ("da db null dc q null", format!("d_dff(clk_delay=0.2u reset_delay=0.4u {edges})")),
        ("~da db dc null null q", format!("d_dff(clk_delay=0.2u set_delay=0.4u {edges})")),
        ("da db null dc q qn", "d_tff(clk_delay={p})".to_owned()),
        ("da ~da db null null q qn", "d_jkff(clk_delay={p})".to_owned()),
        ("da ~da db null null qn q", "d_srff(clk_delay=0.1u rise_delay={p})".to_owned()),
        ("da db null null q qn", "d_dlatch(enable_delay={p})".to_owned()),
        ("db da null null q qn", "d_dlatch(data_delay={p} enable_delay=0.1u)".to_owned()),
        ("db dc ~dc null dc q qn", "d_srlatch(sr_delay={p} reset_delay=0.2u)".to_owned()),
    ];
    for (connections, model) in cases {
        assert_agrees(&format!("{CLOCKS}\n{BRIDGES}\nA1 {connections} own\n.model own {model}"), 0.5e-6, "10n", &[]);
    }
}

#[needs(ngspice46)]
#[test]
fn digital_primitives_agree_with_ngspice() {
    let gate = "UGATE(TPLHTY={p} TPHLTY=100n)";
    let cases = [
        ("NAND(2)", "a b out", gate),
        ("NXOR", "a b out", gate),
        ("OA(2,2)", "a c b c out", gate),
        ("DLYLINE", "c out", "UDLY(DLYTY={p})"),
        ("DFF(1)", "$D_HI $D_HI b a out $D_NC", "UEFF(TPCLKQLHTY={p} TPCLKQHLTY={p})"),
    ];
    for (kind, pins, timing) in cases {
        let cell =
            format!(".subckt cell a b c out\nU1 {kind} $G_DPWR $G_DGND {pins} own IO_STD\n.model own {timing}\n.ends");
        assert_agrees(
            &format!("{CLOCKS}\n.param vcc=5\nX1 a b c out cell\n{cell}"),
            0.5e-6,
            "10n",
            &["-D", "ngbehavior=psa"],
        );
    }
}
