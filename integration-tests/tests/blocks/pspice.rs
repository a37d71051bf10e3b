use crate::support::assert_forms;

/// Two square waves of 10 µs that cross the TTL threshold in no time.
const CLOCKS: &str = ".param lag=2u
Va a 0 PULSE(0 4 0 10p 10p 5u 10u)
Vb b 0 PULSE(0 4 {lag} 10p 10p 5u 10u)";

#[test]
fn gates_take_their_delays_from_the_timing_model() {
    let cards = format!(
        "{CLOCKS}
        .param lh=200n hl=500n
        U1 NAND(2) $G_DPWR $G_DGND a b nand slow IO_STD
        U2 AOI(2,2) $G_DPWR $G_DGND a b $D_HI $D_LO aoi D0_GATE IO_STD
        U3 XORA(2) $G_DPWR $G_DGND a b a $D_HI xor not D0_GATE IO_STD
        U4 INV $G_DPWR $G_DGND a longest slow IO_STD MNTYMXDLY=3
        .model slow UGATE(TPLHTY={{lh}} TPHLMN={{hl/2}} TPHLMX={{1.5*hl}})"
    );
    let forms = [
        ("mean(V(nand))", "0.5+(lag+hl-lh)/10u"),
        ("mean(V(aoi))", "0.5+lag/10u"),
        ("mean(V(xor))", "2*lag/10u"),
        ("mean(V(not))", "0.5"),
        ("mean(V(longest))", "0.5+(1.5*hl-1.6*lh)/10u"),
    ];
    assert_forms(&cards, &["lag", "lh", "hl"], &forms);
}

#[test]
fn a_flip_flops_delay_depends_on_the_input_that_moved_it() {
    let cards = format!(
        "{CLOCKS}
        .param clock=100n clear=400n gate=200n data=300n
        Vc c 0 PULSE(4 0 6u 10p 10p 50n 10u)
        U1 DFF(1) $G_DPWR $G_DGND $D_HI c b a q qn edge IO_STD
        U2 JKFF(1) $G_DPWR $G_DGND $D_HI c a $D_HI $D_HI jk $D_NC edge IO_STD
        U3 DLTCH(1) $G_DPWR $G_DGND $D_HI $D_HI b a latched $D_NC open IO_STD
        U4 SRFF(1) $G_DPWR $G_DGND $D_HI c $D_HI lead $D_LO sr $D_NC D0_GFF IO_STD
        U5 NOR(2) $G_DPWR $G_DGND a b lead D0_GATE IO_STD
        .model edge UEFF(TPCLKQLHTY={{clock}} TPCLKQHLTY=50n TPPCQHLTY={{clear}} TPPCQLHTY=70n)
        .model open UGFF(TPGQLHTY={{gate}} TPGQHLTY=1n TPDQHLTY={{data}} TPDQLHTY=1n)"
    );
    let forms = [
        ("mean(V(q))", "(6u+clear-lag-clock)/10u"),
        ("mean(V(qn))", "1-(6u+70n-lag-50n)/10u"),
        ("mean(V(jk))", "(1u+clear-clock)/10u"),
        ("mean(V(latched))", "(5u+data-lag-gate)/10u"),
        ("mean(V(sr))", "(11u-lag)/10u"),
    ];
    assert_forms(&cards, &["lag", "clock", "clear", "gate", "data"], &forms);
}

#[test]
fn an_output_on_an_analogue_net_has_its_familys_level_and_resistance() {
    let cards = format!(
        "{CLOCKS}
        .param r=1k vdd=6
        U1 BUF $G_DPWR $G_DGND a ttl D0_GATE IO_STD
        R1 ttl 0 {{r}}
        X1 0 vdd vss DIGIFPWR PARAMS: VOLTAGE={{vdd}}
        U2 BUF vdd vss a cmos D0_GATE IO_HC
        R2 cmos 0 {{r}}"
    );
    let forms = [("max(V(ttl))", "3.5*r/(r+140)"), ("max(V(cmos))", "vdd*r/(r+45)")];
    assert_forms(&cards, &["r", "vdd"], &forms);
}

#[test]
fn open_collectors_and_tristate_outputs_share_a_net() {
    let cards = format!(
        "{CLOCKS}
        U1 BUFA(2) $G_DPWR $G_DGND a b wired wired D0_GATE IO_STD_OC
        U2 INV3 $G_DPWR $G_DGND a b bus D0_TGATE IO_STD
        U3 PULLDN(1) $G_DPWR $G_DGND bus resistor
        .model resistor UIO(DRVL=10k DRVH=10k)"
    );
    assert_forms(&cards, &["lag"], &[("mean(V(wired))", "0.5-lag/10u"), ("mean(V(bus))", "lag/10u")]);
}

#[test]
fn a_decks_own_interfaces_set_the_thresholds_and_the_output_resistors() {
    let cards = ".param up=3 down=1 rhi=100
        V1 saw 0 PWL(0 0 8u 4 10u 0) R=0
        U1 BUF $G_DPWR $G_DGND saw out D0_GATE own
        R1 out 0 1k
        O1 saw 0 upside DGTLNET=low IO_STD
        .model upside DOUTPUT(S0NAME=0 S0VLO={up} S0VHI=50 S1NAME=1 S1VLO=-50 S1VHI={up})
        .model own UIO(ATOD1=\"into\" DTOA1=from)
        .subckt into a d dpwr dgnd params: capacitance=0
        O1 a dgnd bands DGTLNET=d own
        .model bands DOUTPUT(S0NAME=\"0\" S0VLO=-1 S0VHI={up} S1NAME=\"1\" S1VLO={down} S1VHI=9)
        .ends
        .subckt from d a dpwr dgnd params: drvl=0 drvh=0 capacitance=0
        N1 a dgnd dpwr legs DGTLNET=d own
        .ends
        .model legs DINPUT(S0NAME=\"0\" S0RLO=1m S0RHI=1G S1NAME=\"1\" S1RLO=1G S1RHI={rhi})";
    let forms = [("mean(V(out))", "(1-0.2*up-0.05*down)*5*1k/(1k+rhi)"), ("mean(V(low))", "up/4")];
    assert_forms(cards, &["up", "down", "rhi"], &forms);
}

#[test]
fn a_stimulus_loops_or_keeps_its_last_value() {
    let cards = ".param on=3u delay=4u
        U1 STIM(1,1) $G_DPWR $G_DGND clock IO_STM IO_LEVEL=0
        + 0 0
        + +0 1
        + REPEAT FOREVER
        + +{on} 0
        + +{10u-on} 1
        + ENDREPEAT
        U2 STIM(2,11) $G_DPWR $G_DGND upper lower IO_STM TIMESTEP=1u
        + 0c 00 LABEL=again 1c 01 3c 10 6c GOTO again -1 TIMES
        U3 STIM(1,1) $G_DPWR $G_DGND started IO_STM 0s 0 20ns 1
        U4 DLYLINE $G_DPWR $G_DGND clock late line IO_STD
        U5 AND(3) $G_DPWR $G_DGND late started upper all D0_GATE IO_STD
        .model line UDLY(DLYTY={delay})";
    let forms = [("mean(V(clock))", "on/10u"), ("mean(V(lower))", "0.4"), ("mean(V(all))", "(6u-delay)/10u")];
    assert_forms(cards, &["on", "delay"], &forms);
}

#[test]
fn logic_expressions_keep_their_precedence_and_their_gate_delay() {
    let cards = format!(
        "{CLOCKS}
        .param lh=200n
        U1 LOGICEXP(2,3) $G_DPWR $G_DGND a b x y z slow IO_STD
        + LOGIC: 1not = {{~a}} x = {{~b & a | '0}}
        + y = {{a ^ b & 1not}} z = {{~(x | 1not) & '1}}
        .model slow UGATE(TPLHTY={{lh}} TPHLTY=100n)"
    );
    let forms = [
        ("mean(V(x))", "(lag+100n-lh)/10u"),
        ("mean(V(y))", "0.5+(lag+100n-lh)/10u"),
        ("mean(V(z))", "0.5+(100n-lag-lh)/10u"),
    ];
    assert_forms(&cards, &["lag", "lh"], &forms);
}

#[test]
fn a_pins_delay_depends_on_what_changed_and_which_way() {
    let cards = format!(
        "{CLOCKS}
        .param first=100n second=300n on=200n off=500n
        U1 XOR $G_DPWR $G_DGND a b inner D0_GATE IO_STD
        U2 PINDLY(3,1,2) $G_DPWR $G_DGND inner inner $D_LO b a b x y z IO_STD
        + BOOLEAN: by_a = {{CHANGED(a,0)}}
        + PINDLY: x = {{CASE(by_a, DELAY(-1,{{first}},-1), DELAY(-1,{{second}},-1))}}
        + y = {{CASE(CHANGED_LH(b,0) & TRN_HL, DELAY(-1,{{second}},-1), TRN_LH & a=='1, DELAY(-1,{{first}},-1),
        + DELAY(40n,-1,60n))}}
        + TRISTATE: ENABLE HI = b z = {{CASE(TRN_ZL, DELAY(-1,{{on}},-1), TRN_$Z, DELAY(-1,{{off}},-1), DELAY(1n,2n,3n))}}
        U3 PULLUP(1) $G_DPWR $G_DGND z pull
        .model pull UIO(DRVH=1k DRVL=1meg)"
    );
    let forms = [
        ("mean(V(x))", "2*(lag+second-first)/10u"),
        ("mean(V(y))", "(2*lag+second-first)/10u"),
        ("mean(V(z))", "0.5+(on-off)/10u"),
    ];
    assert_forms(&cards, &["first", "second", "on", "off"], &forms);
}
