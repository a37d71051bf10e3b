use crate::support::{CLOCKS, TRIANGLE, assert_forms};

#[test]
fn gates_follow_their_truth_tables_and_drop_unused_inputs() {
    let cards = format!(
        "{CLOCKS}
        Vone one 0 1
        A1 a 0 b 0 0 nand and 0 AND
        A2 a b 0 0 0 0 or 0 OR
        A3 a b 0 0 0 0 xor 0 XOR
        A4 a b one 0 0 0 only 0 XOR
        A5 b 0 0 0 0 not 0 0 BUF Vhigh=5, Vlow=-1, Ref=0.5"
    );
    let forms = [
        ("mean(V(and))", "0.5-lag/10u"),
        ("mean(V(nand))", "0.5+lag/10u"),
        ("mean(V(or))", "0.5+lag/10u"),
        ("mean(V(xor))", "2*lag/10u"),
        ("mean(V(only))", "0.5-lag/10u"),
        ("mean(V(not)*V(a))", "(5*lag-(5u-lag))/10u"),
    ];
    assert_forms(&cards, &["lag"], &forms);
}

#[test]
fn levels_are_taken_from_the_common_and_stand_behind_each_states_resistance() {
    let cards = format!(
        "{TRIANGLE}
        .param ref=0.2 high=3 rhigh=50 rlow=25
        Vcom com 0 0.1
        A1 tri com com com com com q com BUF Ref={{ref}} Vhigh={{high}} Vlow=-1 Rhigh={{rhigh}} Rlow={{rlow}}
        R1 q com 100"
    );
    let form = "(0.9-ref)*high*100/(100+rhigh)-(0.1+ref)*100/(100+rlow)";
    assert_forms(&cards, &["ref", "high", "rhigh", "rlow"], &[("mean(V(q,com))", form)]);
}

#[test]
fn a_schmitt_trigger_trips_at_its_two_thresholds() {
    let cards = ".param vt=0.4 vh=0.15
        V1 saw 0 PWL(0 0 8u 1 10u 0) R=0
        A1 saw 0 0 0 0 0 q 0 SCHMITT Vt={vt} Vh={vh}
        A2 saw 0 0 0 0 0 usual 0 SCHMITT Vt={vt}";
    let forms = [("mean(V(q))", "1-vt-0.6*vh"), ("mean(V(usual))", "1-vt-0.6*vt/20")];
    assert_forms(cards, &["vt", "vh"], &forms);
}

#[test]
fn delays_add_up_even_when_one_is_under_way_at_every_instant() {
    let cards = format!(
        "{CLOCKS}
        .param long=4.5u short=20n
        A1 b 0 0 0 0 0 c 0 BUF Td={{long}}
        A2 c 0 0 0 0 0 d 0 BUF Td={{long}}
        A3 d 0 0 0 0 0 e 0 BUF Td={{short}}
        A4 a e 0 0 0 0 q 0 AND
        R1 q out 100k
        C1 out 0 1n"
    );
    assert_forms(&cards, &["long", "short", "lag"], &[("mean(V(out))", "1.5-(lag+2*long+short)/10u")]);
}

#[test]
fn a_pulse_shorter_than_the_delay_vanishes() {
    let cards = ".param width=3u
        V1 in 0 PWL(0 0 1n 1 0.9u 1 0.901u 0 1u 0 1.001u 1 1.9u 1 1.901u 0 4u 0 4.001u 1 {4u+width} 1 {4.001u+width} 0
        + 10u 0) R=0
        A1 in 0 0 0 0 0 q 0 BUF Td=1u";
    assert_forms(cards, &["width"], &[("mean(V(q))", "width/10u")]);
}

#[test]
fn nanosecond_logic_is_timed_in_a_mains_period() {
    let cards = ".param td=40n tr=1n
        V1 in 0 SIN(0 1 50)
        A1 in 0 0 0 0 late 0 0 BUF Ref=0 Td={td} Trise={tr}
        A2 in 0 0 0 0 0 now 0 BUF Ref=0
        A3 now late 0 0 0 0 q 0 AND Vhigh=1k Ref=0.5
        R1 q out 1Meg
        C1 out 0 10n";
    assert_forms(cards, &["td", "tr"], &[("1k*mean(V(out))", "1k*1k*50*(td+tr/2)")]);
}

#[test]
fn edges_are_slopes_with_a_short_tail_or_an_rc() {
    let cards = format!(
        "{CLOCKS}
        .param tr=2u tf=1u tau=1u
        .param tail={{0.1*tr*tf/(tr+tf)}}
        A1 a 0 0 0 0 0 q 0 BUF Trise={{tr}} Tfall={{tf}}
        A2 a 0 0 0 0 0 rc 0 BUF Tau={{tau}} Rout=1k
        R2 rc 0 1k"
    );
    let forms =
        [("mean(V(q))", "0.5+(tf+tail**2/tf-tr-tail**2/tr)/20u"), ("harm(V(rc),1)", "1/pi/sqrt(1+(pi*tau/10u)**2)")];
    assert_forms(&cards, &["tr", "tf", "tau"], &forms);
}

#[test]
fn a_latch_remembers_and_its_reset_wins() {
    let cards = format!(
        "{CLOCKS}
        .param level=0.25
        Vclk clk 0 PULSE(0 1 0 1n 1n 50n 10u)
        Vramp ramp 0 PULSE(0 1 0 9.9u 50n 0 10u)
        A1 ramp 0 0 0 0 0 rst 0 SCHMITT Vt={{level}} Vh=1u
        A2 clk rst 0 0 0 0 q 0 SRFLOP Vhigh=5 Ref=0.5 Td=20n
        A3 a b 0 0 0 0 both 0 SRFLOP"
    );
    assert_forms(&cards, &["level", "lag"], &[("mean(V(q))", "0.5*(level*9.9-0.5m)"), ("mean(V(both))", "lag/10u")]);
}

#[test]
fn two_gates_with_no_delay_make_a_latch() {
    let cards = ".param lag=3u
        Vs s 0 PULSE(0 1 0 1n 1n 100n 10u)
        Vr r 0 PULSE(0 1 {lag} 1n 1n 100n 10u)
        A1 s q 0 0 0 qn 0 0 OR
        A2 r qn 0 0 0 q 0 0 OR";
    assert_forms(cards, &["lag"], &[("mean(V(q))", "lag/10u")]);
}

#[test]
fn a_flip_flop_takes_data_on_the_edge_and_obeys_preset_and_clear() {
    let cards = format!(
        "{CLOCKS}
        .param at=1u td=30n
        Vp pulse 0 PULSE(0 1 {{5u+at}} 10n 10n 100n 10u)
        A1 a 0 b 0 pulse 0 cleared 0 DFLOP
        A2 b 0 a pulse 0 0 preset 0 DFLOP Td={{td}}
        A3 0 0 b pulse pulse 0 unused 0 DFLOP"
    );
    let forms = [
        ("mean(V(cleared))", "(5u+at-lag)/10u"),
        ("mean(V(preset))", "(5u-at)/10u"),
        ("mean(V(preset)*V(a))", "td/10u"),
        ("mean(V(unused))", "(5u+at-lag)/10u"),
    ];
    assert_forms(&cards, &["lag", "at", "td"], &forms);
}

#[test]
fn a_shift_register_with_no_delay_moves_one_place_a_clock() {
    let cards = ".param high=1
        Vclk clk 0 PULSE(0 1 0 10n 10n 1u 2u)
        Vd d 0 PULSE(0 1 1.5u 10n 10n 1u 10u)
        A1 d 0 clk 0 0 0 q1 0 DFLOP
        A2 q1 0 clk 0 0 0 q2 0 DFLOP
        A3 q2 0 clk 0 0 0 q3 0 DFLOP Vhigh={high} Ref=0.5";
    assert_forms(cards, &["high"], &[("mean(V(q3))", "high/5"), ("mean(V(q3)*(V(q1)+V(q2)))", "0")]);
}

#[test]
fn a_counter_gives_two_phases_of_its_duty() {
    let cards = ".param high=2
        Vclk clk 0 PULSE(0 1 0 10n 10n 1u 2u)
        Vslow slow 0 SIN(0 1 {1/14u})
        A1 clk 0 0 0 0 second first 0 COUNTER cycles=7 duty=0.7 Vhigh={high} Ref=0.5
        A2 clk 0 0 0 0 0 half 0 COUNTER cycles=7";
    let forms = [
        ("mean(V(first))", "high*5/7"),
        ("mean(V(second))", "high*5/7"),
        ("mean(V(first)*V(second))", "high*high*3/7"),
        ("mean(V(half))", "3/7"),
    ];
    assert_forms(cards, &["high"], &forms);
}

#[test]
fn a_phase_detector_pumps_while_one_input_leads() {
    let cards = format!(
        "{CLOCKS}
        .param i=1m
        A1 a b 0 0 0 0 up 0 PHASEDET Iout={{i}}
        R1 up 0 1k
        A2 b a 0 0 0 0 down 0 PHASEDET Iout={{i}} Vlow=-0.5
        R2 down 0 1k"
    );
    let forms = [("mean(V(up))", "1k*i*lag/10u"), ("mean(V(down))", "-(0.05+i)/0.101*lag/10u")];
    assert_forms(&cards, &["lag", "i"], &forms);
}

#[test]
fn an_edge_that_also_ends_clear_is_taken() {
    let cards = format!(
        "{CLOCKS}
        A1 a 0 0 0 0 clear 0 0 BUF
        A2 0 0 a 0 clear 0 q 0 DFLOP"
    );
    assert_forms(&cards, &["lag"], &[("mean(V(q)*V(b))", "0.5-lag/10u")]);
}
