//! The parameter tables of the diodes and transistors, from the manuals of Xyce 7.10, ngspice 46, PSpice and LTspice.

use super::table::{
    LTSPICE, MULTIPLIER, NGSPICE, NOMINAL_TEMPERATURE, NOT_NGSPICE, NOT_PSPICE, NOT_XYCE, PSPICE, Spec, TEMPERATURE,
    Table, XYCE,
};
use crate::{Dialect, Model, section};

const NOISE: &[Spec] = section! { AF 1.0 "" Inert; KF 0.0 "" Inert; };
const CHANNEL_NOISE: &[Spec] = section! { @NOT_XYCE: NLEV 2.0 "" Inert; GDSNOI 1.0 "" Inert; };
const STARTING: &[Spec] =
    section! { IC 0.0 "V" Inert; IC1 0.0 "V" Inert; IC2 0.0 "V" Inert; IC3 0.0 "V" Inert; OFF 0.0 "" Inert; };

const DIODE_INSTANCE: Table = &[
    section! { AREA 1.0 ""; PJ 0.0 ""; },
    section! { @NGSPICE: W 0.0 "m" Presence; L 0.0 "m" Presence; },
    section! { @LTSPICE: N 1.0 ""; },
    STARTING,
    MULTIPLIER,
    TEMPERATURE,
];

const DIODE: Table = &[
    section! {
        N 1.0 ""; RS 0.0 "Ω"; ISR 0.0 "A"; NR 2.0 ""; IKF 0.0 "A" OffAtZero; BV 1e99 "V" Presence;
        VJ 1.0 "V"; TT 0.0 "s"; XTI 3.0 ""; TRS1 0.0 "1/K"; TRS2 0.0 "1/K²";
        JSW 0.0 "A"; NS 1.0 "" Presence; CJSW 0.0 "F"; PHP 1.0 "V"; MJSW 0.33 ""; FCS 0.5 "";
    },
    section! { @XYCE: CJO 0.0 "F" DerivedFrom("TT"); M 0.5 "" [-1e99, 0.9]; EG 1.11 "eV" [0.1, 1e99]; },
    section! { @NOT_XYCE: CJO 0.0 "F"; M 0.5 ""; EG 1.11 "eV"; },
    section! { @NOT_NGSPICE: IS 1e-14 "A"; FC 0.5 "" [-1e99, 0.95]; TIKF 0.0 "1/K"; TBV1 0.0 "1/K"; TBV2 0.0 "1/K²"; },
    section! { @NOT_PSPICE: IBV 1e-3 "A"; NBV 1.0 "" Presence; },
    section! { @PSPICE: IBV 1e-10 "A"; NBV 1.0 ""; IBVL 0.0 "A"; NBVL 1.0 ""; },
    section! { @LTSPICE: VP 0.0 ""; },
    section! { @NGSPICE:
        IS 1e-14 "A" [1e-28, 1e99]; FC 0.5 ""; VP 0.0 ""; IKR 0.0 "A" OffAtZero; IKP 0.0 "A" OffAtZero;
        JTUN 0.0 "A"; JTUNSW 0.0 "A"; NTUN 30.0 ""; XTITUN 3.0 ""; KEG 1.0 "";
        TLEV 0.0 "" Selector; TLEVC 0.0 "" Selector; GAP1 7.02e-4 "eV/K"; GAP2 1108.0 "K"; TCV 0.0 "V/K";
        TTT1 0.0 "1/K"; TTT2 0.0 "1/K²"; TM1 0.0 "1/K"; TM2 0.0 "1/K²";
        CTA 0.0 "1/K"; CTP 0.0 "1/K"; TPB 0.0 "V/K"; TPHP 0.0 "V/K"; AREA 1.0 "" Presence; PJ 0.0 "" Presence; XW 0.0 "m";
        RSW 0.0 "Ω" Omitted; LM 0.0 "m" Omitted; LP 0.0 "m" Omitted; WM 0.0 "m" Omitted; WP 0.0 "m" Omitted;
        XM 0.0 "m" Omitted; XP 0.0 "m" Omitted; XOM 1e4 "Å" Inert; XOI 1e4 "Å" Inert; RTH0 0.0 "K/W" Inert; CTH0 1e-5 "J/K" Inert;
    },
    NOMINAL_TEMPERATURE,
    NOISE,
];

const BJT_INSTANCE: Table = &[
    section! { AREA 1.0 ""; },
    section! { @NGSPICE: AREAB 1.0 "" Presence; AREAC 1.0 "" Presence; },
    STARTING,
    MULTIPLIER,
    TEMPERATURE,
];

const BJT: Table = &[
    section! {
        IS 1e-16 "A"; BF 100.0 ""; BR 1.0 ""; NF 1.0 ""; NR 1.0 "";
        VAF 0.0 "V" OffAtZero; VAR 0.0 "V" OffAtZero; IKF 0.0 "A" OffAtZero; IKR 0.0 "A" OffAtZero;
        ISE 0.0 "A" DerivedFrom("C2"); NE 1.5 ""; C2 0.0 "" DerivedFrom("ISE");
        ISC 0.0 "A" DerivedFrom("C4"); NC 2.0 ""; C4 0.0 "" DerivedFrom("ISC");
        RB 0.0 "Ω" DerivedFrom("RBM"); RBM 0.0 "Ω" Presence; IRB 0.0 "A" OffAtZero; RC 0.0 "Ω"; RE 0.0 "Ω";
        CJE 0.0 "F"; VJE 0.75 "V"; CJC 0.0 "F"; VJC 0.75 "V"; XCJC 1.0 ""; FC 0.5 "" [-1e99, 0.9999];
        CJS 0.0 "F"; VJS 0.75 "V";
        TF 0.0 "s"; XTF 0.0 ""; VTF 0.0 "V" OffAtZero; ITF 0.0 "A" OffAtZero; PTF 0.0 "°"; TR 0.0 "s";
        EG 1.11 "eV"; XTI 3.0 ""; XTB 0.0 "";
    },
    section! { @NOT_NGSPICE: NK 0.5 ""; MJE 0.33 ""; MJC 0.33 ""; MJS 0.0 ""; },
    section! { @NGSPICE:
        NK 0.5 "" [-1e99, 1.0]; MJE 0.33 "" [-1e99, 0.999]; MJC 0.33 "" [-1e99, 0.999]; MJS 0.0 "" [-1e99, 0.999];
        RCO 0.01 "Ω" [0.01, 1e99] Presence; IBE 0.0 "A" Presence; IBC 0.0 "A" Presence; AREA 1.0 "" Presence;
        TLEV 0.0 "" Selector; TLEVC 0.0 "" Selector; RTH0 0.0 "K/W" Inert;
        TBF1 0.0 "1/K" Presence; TBF2 0.0 "1/K²" Presence; TBR1 0.0 "1/K" Presence; TBR2 0.0 "1/K²" Presence;
        TNF1 0.0 "1/K"; TNF2 0.0 "1/K²"; TNR1 0.0 "1/K"; TNR2 0.0 "1/K²"; TNS1 0.0 "1/K"; TNS2 0.0 "1/K²";
        TNE1 0.0 "1/K"; TNE2 0.0 "1/K²"; TNC1 0.0 "1/K"; TNC2 0.0 "1/K²";
        TTF1 0.0 "1/K"; TTF2 0.0 "1/K²"; TTR1 0.0 "1/K"; TTR2 0.0 "1/K²";
        TMJE1 0.0 "1/K"; TMJE2 0.0 "1/K²"; TMJC1 0.0 "1/K"; TMJC2 0.0 "1/K²"; TMJS1 0.0 "1/K"; TMJS2 0.0 "1/K²";
        TIS1 0.0 "1/K"; TIS2 0.0 "1/K²"; TISE1 0.0 "1/K"; TISE2 0.0 "1/K²";
        TISC1 0.0 "1/K"; TISC2 0.0 "1/K²"; TISS1 0.0 "1/K"; TISS2 0.0 "1/K²";
        CTE 0.0 "1/K"; CTC 0.0 "1/K"; CTS 0.0 "1/K"; TVJE 0.0 "V/K"; TVJC 0.0 "V/K"; TVJS 0.0 "V/K";
    },
    section! { @PSPICE: RCO 0.0 "Ω" OffAtZero; },
    section! { @NOT_XYCE:
        ISS 0.0 "A"; NS 1.0 ""; SUBS 1.0 "" Selector;
        VO 10.0 "V"; GAMMA 1e-11 ""; QCO 0.0 "C"; QUASIMOD 0.0 "" Selector; VG 1.206 "V"; CN 2.42 "" Presence; D 0.87 "" Presence;
        TRB1 0.0 "1/K" Presence; TRB2 0.0 "1/K²" Presence; TRM1 0.0 "1/K" Presence; TRM2 0.0 "1/K²" Presence;
        TRC1 0.0 "1/K"; TRC2 0.0 "1/K²"; TRE1 0.0 "1/K"; TRE2 0.0 "1/K²";
        TVAF1 0.0 "1/K"; TVAF2 0.0 "1/K²"; TVAR1 0.0 "1/K"; TVAR2 0.0 "1/K²";
        TIKF1 0.0 "1/K"; TIKF2 0.0 "1/K²"; TIKR1 0.0 "1/K"; TIKR2 0.0 "1/K²";
        TIRB1 0.0 "1/K"; TIRB2 0.0 "1/K²"; TITF1 0.0 "1/K"; TITF2 0.0 "1/K²";
    },
    section! { @LTSPICE:
        BVBE 1e99 "V" Omitted; IBVBE 1e-10 "A" Omitted; NBVBE 1.0 "" Omitted; BVCBO 1e99 "V" Omitted; NBVCBO 4.0 "" Omitted;
        TBVCBO1 0.0 "1/K" Omitted; TBVCBO2 0.0 "1/K²" Omitted;
    },
    NOMINAL_TEMPERATURE,
    NOISE,
];

const JFET_INSTANCE: Table = &[section! { AREA 1.0 ""; }, section! { @NOT_XYCE: M 1.0 ""; }, STARTING, TEMPERATURE];

const JFET: Table = &[
    section! {
        VTO -2.0 "V"; BETA 1e-4 "A/V²"; LAMBDA 0.0 "1/V"; B 1.0 ""; RD 0.0 "Ω"; RS 0.0 "Ω";
        IS 1e-14 "A"; CGS 0.0 "F"; CGD 0.0 "F"; PB 1.0 "V"; FC 0.5 "" [-1e99, 0.95];
    },
    section! { @XYCE: DELTA 0.0 "V" Inert; THETA 0.0 "1/V" Inert; },
    section! { @NOT_XYCE: N 1.0 ""; EG 1.11 "eV"; VTOTC 0.0 "V/K" DerivedFrom("TCV"); BETATCE 0.0 "%/K" DerivedFrom("BEX"); },
    section! { @NGSPICE: XTI 0.0 ""; TCV 0.0 "V/K"; BEX 0.0 ""; AREA 1.0 "" Presence; },
    section! { @PSPICE: XTI 3.0 ""; ISR 0.0 "A"; NR 2.0 ""; M 0.5 ""; ALPHA 0.0 "1/V"; VK 0.0 "V"; },
    NOMINAL_TEMPERATURE,
    NOISE,
    CHANNEL_NOISE,
];

const MOSFET_INSTANCE: Table = &[
    section! {
        L 1e-4 "m" Presence; W 1e-4 "m" Presence; AD 0.0 "m²"; AS 0.0 "m²"; PD 0.0 "m"; PS 0.0 "m";
        NRD 1.0 ""; NRS 1.0 "";
    },
    section! { @PSPICE: NRG 0.0 ""; NRB 0.0 ""; },
    STARTING,
    MULTIPLIER,
    TEMPERATURE,
];

const MOSFET: &[Spec] = section! {
    L 1e-4 "m"; W 1e-4 "m"; LD 0.0 "m"; UO 600.0 "cm²/Vs"; NSUB 0.0 "1/cm³" OffAtZero; NSS 0.0 "1/cm²";
    VTO 0.0 "V" DerivedFrom("NSUB"); GAMMA 0.0 "√V" DerivedFrom("NSUB"); PHI 0.6 "V" DerivedFrom("NSUB");
    RD 0.0 "Ω" DerivedFrom("RSH"); RS 0.0 "Ω" DerivedFrom("RSH"); RSH 0.0 "Ω"; TPG 1.0 "" Selector;
    IS 1e-14 "A"; JS 0.0 "A/m²" OffAtZero; PB 0.8 "V"; FC 0.5 ""; MJ 0.5 ""; CJ 0.0 "F/m²"; CJSW 0.0 "F/m";
    CBD 0.0 "F" DerivedFrom("CJ"); CBS 0.0 "F" DerivedFrom("CJ"); CGSO 0.0 "F/m"; CGDO 0.0 "F/m"; CGBO 0.0 "F/m";
};
const MOSFET_OF_PSPICE: &[Spec] = section! { @PSPICE:
    RG 0.0 "Ω" DerivedFrom("RSH"); RB 0.0 "Ω" DerivedFrom("RSH"); RDS 0.0 "Ω" OffAtZero; N 1.0 ""; TT 0.0 "s";
    JSSW 0.0 "A/m"; PBSW 0.8 "V" Presence; WD 0.0 "m"; UTRA 0.0 "" Inert; XQC 1.0 "" Omitted;
};
/// ngspice takes an instance's key on a model for its default.
const MOSFET_DEFAULTS: &[Spec] = section! { @NGSPICE:
    AD 0.0 "m²" Presence; AS 0.0 "m²" Presence; PD 0.0 "m" Presence; PS 0.0 "m" Presence;
    NRD 1.0 "" Presence; NRS 1.0 "" Presence;
};
const SMALL_GEOMETRY: &[Spec] = section! {
    KP 2e-5 "A/V²" Presence; TOX 1e-7 "m"; DELTA 0.0 "";
    VMAX 0.0 "m/s" OffAtZero; XJ 0.0 "m" OffAtZero; NFS 0.0 "1/cm²" OffAtZero;
};

const LEVEL_1: Table = &[
    section! { KP 2e-5 "A/V²" DerivedFrom("TOX"); TOX 0.0 "m" OffAtZero; LAMBDA 0.0 "1/V"; },
    {
        const PSPICE_ALONE: &[Dialect] = &[Dialect::Pspice];
        section! { @PSPICE_ALONE: MJSW 0.33 ""; }
    },
    section! { MJSW 0.5 ""; },
    MOSFET,
    MOSFET_OF_PSPICE,
    MOSFET_DEFAULTS,
    NOMINAL_TEMPERATURE,
    NOISE,
    CHANNEL_NOISE,
];

const LEVEL_2: Table = &[
    section! { LAMBDA 0.0 "1/V" DerivedFrom("NSUB"); UCRIT 1e4 "V/cm"; UEXP 0.0 ""; NEFF 1.0 ""; },
    section! { @XYCE: MJSW 0.5 ""; },
    section! { @NOT_XYCE: MJSW 0.33 ""; },
    SMALL_GEOMETRY,
    MOSFET,
    MOSFET_OF_PSPICE,
    MOSFET_DEFAULTS,
    NOMINAL_TEMPERATURE,
    NOISE,
    CHANNEL_NOISE,
];

const LEVEL_3: Table = &[
    section! { MJSW 0.33 ""; ETA 0.0 ""; THETA 0.0 "1/V"; KAPPA 0.2 "" OffAtZero; },
    section! { @NGSPICE: XL 0.0 "m"; XW 0.0 "m"; WD 0.0 "m"; DELVTO 0.0 "V"; BADMOS3 0.0 "" Selector; },
    SMALL_GEOMETRY,
    MOSFET,
    MOSFET_OF_PSPICE,
    MOSFET_DEFAULTS,
    NOMINAL_TEMPERATURE,
    NOISE,
    CHANNEL_NOISE,
];

const VDMOS_INSTANCE: Table =
    &[section! { @LTSPICE: L 1.0 "" Presence; W 1.0 "" Presence; }, STARTING, MULTIPLIER, TEMPERATURE];

const VDMOS: Table = &[
    section! {
        PCHAN 0.0 "" Selector; NCHAN 0.0 "" Inert; RON 0.0 "Ω" Inert; PHI 0.6 "V" Inert;
        LAMBDA 0.0 "1/V"; THETA 0.0 "1/V"; MTRIODE 1.0 ""; SUBSHIFT 0.0 "V"; A 1.0 "1/V" [1e-3, 1e99];
        RD 0.0 "Ω"; RS 0.0 "Ω"; RG 0.0 "Ω"; RB 0.0 "Ω"; RDS 0.0 "Ω" OffAtZero; RQ 0.0 "Ω" OffAtZero; VQ 0.0 "V" OffAtZero;
        IS 1e-14 "A" [1e-28, 1e99]; N 1.0 ""; M 0.5 ""; FC 0.5 "" [-1e99, 0.95]; TT 0.0 "s";
        BV 1e99 "V" Presence; IBV 1e-10 "A"; NBV 1.0 ""; EG 1.11 "eV" [0.1, 1e99]; XTI 3.0 "";
        TCVTH 0.0 "V/K"; VTOTC 0.0 "V/K"; MU -1.5 ""; TEXP0 1.5 "" Presence; TEXP1 0.3 "";
        TRD1 0.0 "1/K"; TRD2 0.0 "1/K²"; TRS1 0.0 "1/K"; TRS2 0.0 "1/K²"; TRG1 0.0 "1/K"; TRG2 0.0 "1/K²";
        TRB1 0.0 "1/K"; TRB2 0.0 "1/K²"; TKSUBTHRES1 0.0 "1/K"; TKSUBTHRES2 0.0 "1/K²";
        RTHJC 1.0 "K/W" Presence; RTHCA 23.0 "K/W"; CTHJ 1e-5 "J/K"; RTH_EXT 23.0 "K/W" Inert; DERATING 0.0 "W/K" Inert;
    },
    // A p channel's `VTO` is −3 V and its `KP` 10 A/V².
    section! { @NGSPICE:
        VTO 3.0 "V" DerivedFrom("PCHAN"); KP 20.0 "A/V²" DerivedFrom("PCHAN"); KSUBTHRES 0.1 "V" OffAtZero; VJ 0.8 "V";
        CGS 1.4e-9 "F"; CGDMIN 2e-11 "F"; CGDMAX 2e-9 "F"; CJO 5e-10 "F";
    },
    section! { @LTSPICE:
        VTO 0.0 "V"; KP 1.0 "A/V²"; KSUBTHRES 0.0 "V" OffAtZero; VJ 1.0 "V"; L 1.0 ""; W 1.0 "";
        CGS 0.0 "F"; CGDMIN 0.0 "F"; CGDMAX 0.0 "F"; CJO 0.0 "F"; SUBTHRES 0.0 "A/V" Omitted; VP 0.0 "" Omitted;
    },
    NOMINAL_TEMPERATURE,
    NOISE,
];

/// The instance's and the model's table of a diode or a transistor that is built in.
pub fn semiconductor_tables(model: &Model) -> Option<(Table, Table)> {
    Some(match (model.kind.as_str(), model.level) {
        ("D", 1..=3) => (DIODE_INSTANCE, DIODE),
        ("NPN" | "PNP", 1) => (BJT_INSTANCE, BJT),
        ("NJF" | "PJF", 1) => (JFET_INSTANCE, JFET),
        ("NMOS" | "PMOS", 1) => (MOSFET_INSTANCE, LEVEL_1),
        ("NMOS" | "PMOS", 2) => (MOSFET_INSTANCE, LEVEL_2),
        ("NMOS" | "PMOS", 3) => (MOSFET_INSTANCE, LEVEL_3),
        ("VDMOS", _) => (VDMOS_INSTANCE, VDMOS),
        _ => return None,
    })
}
