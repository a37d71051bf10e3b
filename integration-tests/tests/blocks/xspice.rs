use crate::support::{CLOCKS, TRIANGLE, assert_forms};

#[test]
fn a_potentiometer_divides_at_its_position_by_the_models_own_parameter() {
    let cards = "V1 /in 0 SIN(0 1 1k)
        .param at=0.3
        .model __RV1 potentiometer( r=10k position={at} )
        ARV1 0 Net-(RV1-Pad2) /in __RV1
        R1 Net-(RV1-Pad2) out 1m
        R2 out 0 10k";
    assert_forms(cards, &["at"], &[("harm(V(out),1)", "at/(1+at*(1-at))")]);
}

#[test]
fn an_integrator_stops_at_its_limits_and_leaves_them_at_once() {
    let cards = format!(
        "{CLOCKS}
        .param k=1Meg top=1
        A1 a out stops
        .model stops int(in_offset=-0.5 gain={{k}} out_lower_limit=0 out_upper_limit={{top}})"
    );
    assert_forms(&cards, &["k", "top"], &[("mean(V(out)**2)", "top**2*(0.5-2*top/k/30u)")]);
}

#[test]
fn a_gate_passes_a_pulse_shorter_than_its_delay_unless_that_is_inertial() {
    let cards = format!(
        "{CLOCKS}
        .param rise=6u fall=7u
        Ain [a b] [da db] adc
        A1 da late transport
        A2 da never inertial
        Aout [late never db] [y none z] dac
        .model adc adc_bridge(in_low=0.5 in_high=0.5)
        .model transport d_buffer(rise_delay={{rise}} fall_delay={{fall}})
        .model inertial d_buffer(rise_delay={{rise}} fall_delay={{fall}} inertial_delay=true)
        .model dac dac_bridge"
    );
    let forms =
        [("mean(V(y))", "0.5+(fall-rise)/10u"), ("mean(V(y)*V(a))", "(fall-5u+1.5n)/10u"), ("pp(V(none))", "0")];
    assert_forms(&cards, &["rise", "fall"], &forms);
}

#[test]
fn an_unknown_level_passes_through_gates_to_the_bridge() {
    let cards = format!(
        "{TRIANGLE}
        .param low=0.2 high=0.7 undefined=0.25
        Ain [tri] [d] adc
        A1 d not inverter
        Aout [not] [out] dac
        .model adc adc_bridge(in_low={{low}} in_high={{high}})
        .model inverter d_inverter
        .model dac dac_bridge(out_undef={{undefined}})"
    );
    assert_forms(&cards, &["low", "high", "undefined"], &[("mean(V(out))", "low+(high-low)*undefined")]);
}

#[test]
fn a_digital_pin_on_an_analogue_net_is_bridged_at_vcc() {
    let cards = format!(
        "{TRIANGLE}
        .param vcc=1.2
        A1 tri out inverter
        R1 out 0 1k
        .model inverter d_inverter"
    );
    assert_forms(&cards, &["vcc"], &[("mean(V(out))", "vcc*vcc/2")]);
}

#[test]
fn copies_of_a_subcircuit_multiply_a_blocks_currents() {
    let cards = ".param k=1m
        V1 in 0 SIN(0 1 1k)
        X1 in out cell m=3
        R1 out 0 1k
        .subckt cell in out
        A1 in %id(0 out) amp
        A2 0 in 0 0 0 0 out 0 OTA G={k} linear Rout=3k Vlow=-9 Vhigh=9
        .model amp gain(gain={k})
        .ends";
    assert_forms(cards, &["k"], &[("harm(V(out),1)", "6*k*500")]);
}

#[test]
fn controlled_oscillators_have_the_frequency_and_the_duty_of_their_tables() {
    let cards = ".param duty=0.3 level=0.4 top=3
        Vc c 0 1.5
        Vl l 0 {level}
        A1 c clock osc
        A2 l chopped pwm
        A3 c wave sinus
        .model osc d_osc(cntl_array=[0 1 2] freq_array=[1k 50k 150k] duty_cycle={duty})
        .model pwm d_pwm(cntl_array=[0 1] dc_array=[0.1 0.6] frequency=200k)
        .model sinus sine(cntl_array=[0 3] freq_array=[50k 150k] out_high={top})";
    let forms = [
        ("mean(V(clock))", "duty"),
        ("mean(V(chopped))", "0.1+level/2"),
        ("harm(V(wave),1)", "(top+1)/2"),
        ("mean(V(clock)*V(wave))", "duty*(top-1)/2+(top+1)*(cos(2*pi*duty)-1)/4/pi"),
    ];
    assert_forms(cards, &["duty", "level", "top"], &forms);
}

#[test]
fn a_gates_delay_may_be_longer_than_the_period() {
    let cards = format!(
        "{CLOCKS}
        .param delay=13u
        Ain [a] [d] adc
        A1 d late line
        .model adc adc_bridge(in_low=0.5 in_high=0.5 rise_delay=1p fall_delay=1p)
        .model line d_buffer(rise_delay={{delay}} fall_delay={{delay}})"
    );
    assert_forms(&cards, &["delay", "lag"], &[("mean(V(late)*V(b))", "(15u+lag-delay)/10u")]);
}
