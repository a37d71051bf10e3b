//! Each device on a bench that sweeps it through all its regions, so slowly that its charges draw no current.

use std::fmt::Write;

pub const PERIOD: f64 = 1e9;

pub struct Bench {
    pub name: &'static str,
    /// The device's card, which names the model `M`, and that model's.
    device: &'static str,
    model: &'static str,
    sweep: &'static [Sweep],
    celsius: f64,
}

/// A source's nodes, its least and its greatest voltage for an n-type device, and its cycles in a period.
type Sweep = (&'static str, f64, f64, u32);

impl Bench {
    pub fn device_name(&self) -> &str {
        &self.device[..2]
    }

    /// Xyce's G is not the derivative of its own currents where the base resistance varies, where the bulk is forward
    /// biased, or with short-channel effects. There our currents are held to Xyce's, and our G to their differences.
    pub fn has_exact_conductances(&self) -> bool {
        !(self.model.contains("RBM=")
            || self.model.contains("XJ=")
            || (self.sweep == OPEN_BULK && self.model.contains("NSUB=")))
    }

    pub fn deck(&self) -> String {
        let polarity = if self.model.starts_with('P') { -1.0 } else { 1.0 };
        let mut deck = format!("{}\n{}\n.model M {}\n", self.name, self.device, self.model);
        writeln!(deck, ".options device temp={}", self.celsius).unwrap();
        for (index, (nodes, least, greatest, cycles)) in self.sweep.iter().enumerate() {
            let (middle, swing) = (polarity * (least + greatest) / 2.0, polarity * (greatest - least) / 2.0);
            writeln!(deck, "V{index} {nodes} SIN({middle} {swing} {:e})", f64::from(*cycles) / PERIOD).unwrap();
        }
        deck
    }
}

const JUNCTION: &[Sweep] = &[("a k", -1.0, 0.9, 1), ("k 0", 0.0, 1.0, 1)];
const ZENER: &[Sweep] = &[("a k", -3.6, 1.2, 1), ("k 0", 0.0, 1.0, 1)];
const BIPOLAR: &[Sweep] = &[("b e", -0.4, 0.9, 3), ("b c", -1.0, 0.85, 4), ("4 c", -2.0, 0.5, 1), ("b 0", 0.0, 1.0, 1)];
const INSULATED: &[Sweep] =
    &[("g s", -1.5, 4.0, 5), ("d s", -0.7, 2.5, 7), ("b s", -2.0, -0.7, 2), ("s 0", 0.0, 1.0, 1)];
const OPEN_BULK: &[Sweep] =
    &[("g s", -1.5, 4.0, 5), ("d s", -0.5, 2.5, 7), ("b s", -1.5, 0.2, 2), ("s 0", 0.0, 1.0, 1)];
const GATED: &[Sweep] = &[("g s", -3.0, 0.7, 3), ("g d", -4.0, 0.7, 4), ("g 0", 0.0, 1.0, 1)];
const CONTROLLED: &[Sweep] = &[("c 0", -1.0, 4.0, 2), ("a k", -1.0, 2.0, 1), ("k 0", 0.0, 1.0, 1)];

macro_rules! benches {
    ($($name:ident $sweep:ident $celsius:literal $device:literal $model:literal)*) => {
        pub const BENCHES: &[Bench] = &[$(
            Bench { name: stringify!($name), device: $device, model: $model, sweep: $sweep, celsius: $celsius }
        ),*];
    };
}

benches! {
    diode_defaults JUNCTION 27.0 "D1 a k M" "D TT=1n"
    diode_charges JUNCTION -20.0 "D1 a k M 2.5" "D IS=3e-13 N=1.2 RS=2 CJO=8p VJ=0.7 M=0.4 FC=0.6 TT=6n EG=0.9 XTI=2"
    diode_breakdown ZENER 27.0 "D1 a k M" "D IS=1e-12 N=1.3 RS=3 BV=3 IBV=2m CJO=40p TT=3n"
    diode_vendor ZENER 27.0 "D1 a k M"
        "D IS=2e-10 N=1.6 RS=1.5 IKF=20m ISR=4e-9 NR=2.2 BV=2.8 IBV=4m NBV=1.9 IBVL=0.1m NBVL=4 CJO=5p VJ=0.6 M=0.3 TT=9n"
    diode_level_2 ZENER 85.0 "D1 a k M AREA=3 M=2"
        "D LEVEL=2 IS=2e-10 N=1.6 RS=9 IKF=5m ISR=4e-9 NR=2.2 BV=2.8 IBV=1m NBV=1.9 IBVL=0.1m NBVL=4 CJO=5p VJ=0.8 \
         M=0.3 TT=9n TNOM=40 TIKF=2m TBV1=1m TBV2=4u TRS1=3m TRS2=10u"
    diode_sidewall ZENER 27.0 "D1 a k M PJ=4 DTEMP=30"
        "D IS=1e-13 N=1.1 RS=4 BV=3 JSW=2e-13 NS=1.25 CJO=2p CJSW=1p PHP=0.8 MJSW=0.25 FCS=0.4 TT=1n"
    diode_breakdown_defaults ZENER 27.0 "D1 a k M TEMP=60" "D N=1.5 RS=3 BV=3 ISR=1n IKF=10m JSW=1p CJO=1p"
    diode_level_2_sidewall ZENER -10.0 "D1 a k M PJ=4"
        "D LEVEL=2 IS=1e-13 N=1.1 RS=4 BV=3 JSW=2e-13 NS=1.25 CJO=2p CJSW=1p PHP=0.8 MJSW=0.25 FCS=0.4 TT=1n"
    bjt_defaults BIPOLAR 27.0 "Q1 c b e 4 M" "NPN"
    bjt_vendor BIPOLAR 27.0 "Q1 c b e 4 M"
        "NPN IS=8e-15 BF=210 NF=1.01 VAF=70 IKF=60m ISE=3e-14 NE=1.4 BR=4 NR=1.02 VAR=14 IKR=20m ISC=2e-13 NC=1.7 \
         RB=30 RE=0.8 RC=2 CJE=6p VJE=0.7 MJE=0.36 CJC=4p VJC=0.55 MJC=0.3 FC=0.6 TF=0.4n XTF=5 VTF=3 ITF=50m TR=40n"
    bjt_crowded BIPOLAR 90.0 "Q1 c b e 4 M AREA=2 M=3"
        "PNP IS=2e-16 BF=90 VAF=40 IKF=8m NK=0.65 ISE=1e-15 BR=2 IKR=5m ISC=1e-14 RB=200 RBM=20 IRB=0.2m RE=4 RC=12 \
         CJE=1p CJC=0.7p XCJC=0.6 CJS=0.5p VJS=0.6 MJS=0.4 TF=0.1n XTF=2 ITF=4m TR=5n EG=1.2 XTI=3.5 XTB=1.5 FC=0 TNOM=35"
    bjt_modulated_base BIPOLAR -30.0 "Q1 c b e 4 M"
        "NPN IS=1e-14 IKF=10m VAF=30 C2=50 C4=20 RB=100 RBM=15 RE=1 CJE=2p CJC=1p CJS=1p TF=0.2n XTF=3 VTF=5 XTB=1.2 FC=0"
    mos1_defaults OPEN_BULK 27.0 "M1 d g s b M" "NMOS"
    mos1_whole INSULATED 80.0 "M1 d g s b M L=2u W=30u AD=60p AS=50p PD=64u PS=60u M=2"
        "NMOS VTO=0.7 KP=80u GAMMA=0.5 PHI=0.7 LAMBDA=0.04 LD=0.1u RD=40 RS=25 TOX=20n JS=1m CJ=0.4m MJ=0.45 \
         CJSW=0.3n MJSW=0.3 PB=0.85 FC=0.4 CGSO=0.2n CGDO=0.25n CGBO=0.3n TNOM=20"
    mos1_process INSULATED -10.0 "M1 d g s b M L=3u W=20u NRD=2 NRS=3 AD=40p"
        "PMOS TOX=25n NSUB=2e16 NSS=1e10 UO=250 RSH=30 IS=2e-15 CBD=30f CBS=40f"
    mos1_gate_type OPEN_BULK 27.0 "M1 d g s b M" "NMOS TOX=30n NSUB=1e16 TPG=-1 L=4u W=9u"
    mos2_defaults INSULATED 27.0 "M1 d g s b M" "NMOS LEVEL=2 VTO=0.5 LAMBDA=0.02"
    mos2_process OPEN_BULK 70.0 "M1 d g s b M L=2u W=8u AD=20p AS=20p PD=20u PS=20u"
        "PMOS LEVEL=2 TOX=25n NSUB=1e16 UO=300 XJ=0.3u LD=0.15u UCRIT=5e4 UEXP=0.15 DELTA=1.5 CJ=0.3m CJSW=0.2n"
    mos2_whole INSULATED 50.0 "M1 d g s b M L=1.5u W=10u M=2"
        "NMOS LEVEL=2 VTO=0.7 KP=70u GAMMA=0.6 PHI=0.7 TOX=25n NSUB=2e16 UO=550 XJ=0.25u UCRIT=4e4 UEXP=0.1 DELTA=1 \
         VMAX=6e4 NEFF=3 NFS=4e11 RD=20 RS=20"
    mos3_defaults INSULATED 27.0 "M1 d g s b M" "NMOS LEVEL=3 VTO=0.5"
    mos3_power OPEN_BULK 100.0 "M1 d g s b M L=2u W=0.3"
        "NMOS LEVEL=3 VTO=2 KP=20u RS=20m RD=50m KAPPA=0 THETA=0.05 CBD=1n CGSO=1n CGDO=0.3n IS=1e-12 PB=0.8 MJ=0.5"
    mos3_process INSULATED -10.0 "M1 d g s b M L=1.2u W=6u AD=10p AS=10p PD=12u PS=12u"
        "PMOS LEVEL=3 TOX=20n NSUB=3e16 UO=200 XJ=0.2u LD=0.1u THETA=0.1 ETA=0.05 KAPPA=2 DELTA=0.8 CJ=0.5m CJSW=0.2n"
    mos3_whole OPEN_BULK 60.0 "M1 d g s b M L=1u W=10u M=2"
        "NMOS LEVEL=3 VTO=0.7 KP=120u GAMMA=0.55 PHI=0.7 TOX=15n NSUB=5e16 UO=520 XJ=0.2u LD=0.05u THETA=0.12 ETA=0.03 \
         KAPPA=0.3 DELTA=0.6 VMAX=1.6e5 NFS=6e11 RSH=15"
    jfet_defaults GATED 27.0 "J1 d g s M" "NJF"
    jfet_whole GATED 27.0 "J1 d g s M 2"
        "NJF VTO=-1.6 BETA=1.2m LAMBDA=0.02 B=0.8 RD=8 RS=6 IS=3e-14 CGS=3p CGD=2p PB=0.8 FC=0.6"
    jfet_hot GATED 75.0 "J1 d g s M" "PJF VTO=-2.2 BETA=0.5m LAMBDA=0.01 RD=20 RS=20 CGS=3p CGD=2p PB=0.9 TNOM=35"
    switch_rising CONTROLLED 27.0 "S1 a k c 0 M" "VSWITCH RON=2 ROFF=50k VON=3 VOFF=0.5"
    switch_falling CONTROLLED 27.0 "S1 a k c 0 M" "VSWITCH VON=0 VOFF=2"
}
