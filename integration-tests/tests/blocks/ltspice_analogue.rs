use crate::support::{CLOCKS, TRIANGLE, assert_forms};

#[test]
fn an_ota_limits_its_current_in_each_of_its_forms() {
    let cards = format!(
        "{TRIANGLE}
        .param g=1m source=10u sink=-2u ref=5m
        .model stock OTA(Rout=1k Vhigh=1e308 Vlow=-1e308 G={{g}})
        Vin in 0 10m
        Vm m 0 2
        A1 0 in 0 0 0 0 plain 0 stock Iout={{source}} en=1n + 2n*min(freq, 1k) enk=10
        A2 0 in m 0 0 0 product 0 stock Iout={{source}}
        A3 0 in 0 0 0 0 shifted 0 stock Isrc={{source}} Isink={{sink}}
        A4 in 0 0 0 0 0 sunk 0 stock Isource={{source}} Isink={{sink}} in=1p asym
        A5 0 in 0 0 0 0 free 0 stock linear Ref={{ref}}
        A7 0 in 0 0 0 0 none 0 stock asym Isource=0 Isink={{sink}}
        A6 0 in 0 0 0 0 0 0 OTA g=0 in=1p"
    );
    let forms = [
        ("mean(V(plain))", "1k*source*tanh(10m*g/source)"),
        ("mean(V(product))", "1k*source*tanh(20m*g/source)"),
        ("mean(V(shifted))", "500*(source+sink+(source-sink)*tanh(20m*g/(source-sink)))"),
        ("mean(V(sunk))", "1k*sink*tanh(-10m*g/sink)"),
        ("mean(V(none))", "0"),
        ("mean(V(free))", "1k*g*(10m+ref)"),
    ];
    assert_forms(&cards, &["g", "source", "sink", "ref"], &forms);
}

#[test]
fn an_ota_is_clamped_at_two_volts_and_at_zero_unless_told_otherwise() {
    let cards = format!(
        "{CLOCKS}
        .param g=10m high=1 r=100 width=0.5
        A1 0 a 0 0 0 0 usual 0 OTA G={{g}} Ref=-0.5 linear
        A2 0 a 0 0 0 0 soft 0 OTA G={{g}} linear Vhigh={{high}} Rclamp={{r}} epsilon={{width}} Rout=1G"
    );
    let forms = [("max(V(usual))", "2+g/2"), ("min(V(usual))", "-g/2"), ("max(V(soft))", "high+width/2+g*r")];
    assert_forms(&cards, &["g", "high", "r", "width"], &forms);
}

#[test]
fn an_ota_follower_has_the_pole_of_its_output_capacitor() {
    let cards = ".param g=1m c=100n
        V1 in 0 SIN(0 10m 1k)
        A1 out in 0 0 0 0 out 0 OTA G={g} Iout=1m Cout={c} Vhigh=5 Vlow=-5
        R1 out 0 5k";
    assert_forms(cards, &["g", "c"], &[("harm(V(out),1)", "10m*g/sqrt((g+0.2m)**2+(2k*pi*c)**2)")]);
}

#[test]
fn a_varistor_clamps_both_ways_at_its_control_or_at_its_table() {
    let cards = ".param clamp=2 r=10
        V1 in 0 SIN(0 5 1k)
        Vc c 0 {-clamp}
        R1 in out 1k
        A1 c 0 0 0 0 0 out 0 VARISTOR Rclamp={r}
        R2 in tabled 1k
        A2 c 0 0 0 0 0 tabled 0 VARISTOR table(0 0 10 5)";
    let forms = [("pp(V(out))", "2*(clamp+(5-clamp)*r/(1k+r))"), ("max(V(tabled))", "clamp/2+(5-clamp/2)/1001")];
    assert_forms(cards, &["clamp", "r"], &forms);
}

#[test]
fn a_sampler_holds_the_value_at_its_clocks_edge_or_at_the_end_of_tracking() {
    let cards = format!(
        "{TRIANGLE}
        .param at=2u width=1u
        Vclk clk 0 PULSE(0 1 {{at-0.5n}} 1n 1n {{width-1n}} 10u)
        A1 tri 0 clk 0 0 0 sampled 0 SAMPLEHOLD
        R1 sampled 0 3k
        A2 tri 0 0 clk 0 0 tracked 0 SAMPLEHOLD"
    );
    let forms = [("mean(V(sampled))", "0.75*at/5u"), ("mean(V(tracked))", "(at+width-width**2/20u)/5u")];
    assert_forms(&cards, &["at", "width"], &forms);
}

#[test]
fn a_modulator_at_a_constant_frequency_carries_its_amplitude_input() {
    let cards = ".param depth=0.4
        Vf fm 0 0.5
        Va am 0 SIN(1 {depth} 1k)
        A1 fm am 0 0 0 cosine sine 0 MODULATOR mark=15k space=5k
        R1 sine 0 9";
    let forms = [("harm(V(sine),10)", "0.9"), ("harm(V(sine),11)", "0.9*depth/2"), ("harm(V(cosine),9)", "depth/2")];
    assert_forms(cards, &["depth"], &forms);
}

#[test]
fn a_modulator_under_a_sine_has_bessel_sidebands() {
    let cards = ".param swing=0.05
        .param b={10*swing}
        Vf fm 0 SIN(0.5 {swing} 1k)
        A1 fm 0 0 0 0 0 out 0 MODULATOR mark=15k space=5k";
    let forms = [("harm(V(out),10)", "1-b**2/4+b**4/64-b**6/2304"), ("harm(V(out),11)", "b/2-b**3/16+b**5/384")];
    assert_forms(cards, &["swing"], &forms);
}

#[test]
fn a_modulator_in_a_loop_locks_with_the_control_that_gives_the_references_frequency() {
    let cards = ".param mark=12k space=9k
        V1 ref 0 SIN(0 1 10k)
        B1 mixed 0 V={V(ref)*V(out)}
        R1 mixed fm 1k
        C1 fm 0 100n
        A1 fm 0 0 0 0 0 out 0 MODULATOR mark={mark} space={space}";
    assert_forms(cards, &["mark", "space"], &[("mean(V(fm))", "(10k-space)/(mark-space)")]);
}

const SUPPLIES: &str = "Vp vp 0 15\nVn vn 0 -15";

#[test]
fn the_generic_op_amps_have_their_gain_bandwidth_with_no_library() {
    let cards = format!(
        "{SUPPLIES}
        .param gbw=1Meg
        V1 in 0 SIN(0 10m 500k)
        X1 o1 in o1 opamp Aol=100K GBW={{gbw}}
        X2 in o2 vp vn o2 level.1 Avol=1Meg GBW={{gbw}} Vos=0 en=0
        X3 in o3 vp vn o3 level2 Avol=1Meg GBW={{gbw}} Slew=10Meg Ilimit=25m Rail=0 Vos=0 En=0 Rin=500Meg
        .lib UniversalOpAmp2.lib"
    );
    let form = "10m/sqrt(1+(500k/gbw)**2)";
    assert_forms(&cards, &["gbw"], &[("harm(V(o1),1)", form), ("harm(V(o2),1)", form), ("harm(V(o3),1)", form)]);
}

#[test]
fn the_op_amps_with_a_lag_have_their_phase_margin() {
    // At the crossover a follower's gain is 1/(2·sin(margin/2)).
    let cards = format!(
        "{SUPPLIES}
        .param margin=60
        V1 in 0 SIN(0 1m 1Meg)
        X1 in pole vp vn pole level3a GBW={{1Meg/sin(margin*pi/180)}} phimargin={{margin}}
        X2 in delay vp vn delay level.3b GBW=1Meg phimargin={{margin}}"
    );
    assert_forms(&cards, &["margin"], &[("harm(V(pole),1)", "0.5m/sin(margin*pi/360)")]);
    // The delay is made of two Butterworth sections, each of the angle a.
    let delay = ".param a={(90-margin)*pi/360}\n.param re={1-a*a/2}";
    let form = "1m/sqrt((1-2*re*a)**2+(re*re-a*a)**2)";
    assert_forms(&format!("{cards}\n{delay}"), &["margin"], &[("harm(V(delay),1)", form)]);
}

#[test]
fn the_universal_op_amp_keeps_its_slew_rate_its_rails_and_its_current_limit() {
    let cards = format!(
        "{SUPPLIES}
        .param slew=1Meg rail=2 limit=20m
        V1 fast 0 PULSE(-10 10 0 1n 1n 4.999u 10u)
        X1 fast slewed vp vn slewed level2 Slew={{slew}} Avol=100k
        X2 fast 0 vp vn railed level2 Rail={{rail}} Slew=100Meg
        R2 railed 0 990
        Vq vq 0 15
        X3 fast 0 vq vn limited level2 Ilimit={{limit}} Slew=10G GBW=1G
        R3 limited 0 100"
    );
    let forms = [
        ("pp(V(slewed))", "slew*5u"),
        ("max(V(railed))", "0.99*(15-rail)"),
        ("max(V(limited))", "100*limit"),
        ("mean(-I(Vq))", "limit/2"),
    ];
    assert_forms(&cards, &["slew", "rail", "limit"], &forms);
}

#[test]
fn a_subcircuit_of_the_deck_wins_over_the_built_in_one() {
    let cards = ".param k=3
        V1 in 0 SIN(0 1 1k)
        X1 0 in out opamp
        .subckt opamp n p o
        E1 o 0 p n {k}
        .ends";
    assert_forms(cards, &["k"], &[("harm(V(out),1)", "k")]);
}
