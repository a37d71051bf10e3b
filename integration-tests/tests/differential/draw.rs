//! Draws values for the keys of the parameter tables.

use fastrand::Rng;
use tfha_netlist::models::{Role, Spec, Table, semiconductor_tables, specs};
use tfha_netlist::{Dialect, Model, Simulator};

use crate::rig::Rig;

/// A kind, its level, the keys that every model and every instance of it gets, and the typical values of the keys
/// whose default will not do. Other values are drawn around their defaults, and coefficients by their units.
struct Family(&'static str, u32, [&'static str; 2], &'static str);

/// ngspice's reverse current jumps by a twentieth of `IS`, so that is small.
const MOSFET: &str = "L=2u W=20u AD=60p AS=50p PD=60u PS=50u LD=0.1u NSUB=2e16 NSS=1e10 VTO=0.7 GAMMA=0.5 RD=20 RS=15 \
    RSH=10 IS=5e-16 JS=5u CJ=0.4m CJSW=0.3n CBD=30f CBS=40f CGSO=0.2n CGDO=0.25n CGBO=0.3n TOX=25n LAMBDA=0.03 RG=50 RB=30 \
    RDS=100k TT=1n JSSW=5p WD=0.3u NRG=2 NRB=2 DELTA=1 VMAX=1e5 XJ=0.25u NFS=4e11 UEXP=0.1 UCRIT=4e4 ETA=0.03 THETA=0.1 \
    XL=0.1u XW=0.5u DELVTO=0.1 KP=60u";

/// Away from 27 °C the charge of Xyce's collector jumps at `FC`·`VJC`, so that is out of reach.
const FAMILIES: [Family; 7] = [
    Family(
        "D",
        1,
        ["IS RS CJO TT BV JSW", "PJ"],
        "IS=1e-12 N=1.3 RS=2 ISR=1n IKF=20m IKR=10m IKP=1m BV=5 IBV=1m NBV=1.5 IBVL=0.1m NBVL=6 CJO=20p TT=5n VJ=0.8 VP=0.4 \
         JSW=1e-13 NS=1.3 CJSW=2p PHP=1.8 FCS=0.75 PJ=3 JTUN=1n JTUNSW=0.3n XW=0.1 W=1 L=1 AREA=2",
    ),
    Family(
        "NPN",
        1,
        ["IS VAF VAR IKF IKR ISE ISC RB RC RE CJE CJC CJS MJS TF TR XTF ITF VJC FC", ""],
        "IS=1e-14 BR=3 NF=1.02 NR=1.02 VAF=50 VAR=15 IKF=30m IKR=10m ISE=1e-13 ISC=2e-13 C2=20 C4=30 RB=40 RBM=10 IRB=0.2m RC=3 \
         RE=1 CJE=6p CJC=4p CJS=2p MJS=0.3 XCJC=0.6 TF=0.4n XTF=3 VTF=4 ITF=30m PTF=20 TR=10n XTB=1.5 ISS=1e-15 RCO=20 \
         GAMMA=1e-9 QCO=1p IBE=1e-14 IBC=2e-14 AREA=2 AREAB=3 AREAC=1.5 VJC=1.3 FC=0.9",
    ),
    Family(
        "NJF",
        1,
        ["BETA RD RS CGS CGD", ""],
        "BETA=1m LAMBDA=0.02 B=0.8 RD=8 RS=6 IS=1e-13 N=1.3 CGS=3p CGD=2p XTI=3 BETATCE=-0.5 BEX=-1.5 ISR=1p ALPHA=1m VK=10 AREA=2",
    ),
    Family("NMOS", 1, ["VTO KP CJ CJSW", "L W AD AS PD PS"], MOSFET),
    Family("NMOS", 2, ["VTO TOX NSUB CJ CJSW", "L W AD AS PD PS"], MOSFET),
    Family("NMOS", 3, ["VTO TOX NSUB CJ CJSW", "L W AD AS PD PS"], MOSFET),
    Family(
        "VDMOS",
        1,
        ["VTO KP RD RS RG RB CGS CGDMIN CGDMAX CJO BV", ""],
        "VTO=3 KP=2 LAMBDA=0.02 THETA=0.1 SUBSHIFT=0.1 KSUBTHRES=0.15 RD=0.1 RS=50m RG=3 RB=0.1 RDS=10k RQ=0.3 VQ=5 IS=1e-11 \
         N=1.2 TT=5n BV=12 IBV=1m CGS=50p CGDMIN=5p CGDMAX=60p CJO=40p RTHJC=1 RTHCA=2 VJ=0.8",
    ),
];
const TEMPERATURES: &str = "TEMP=60 T_ABS=60 DTEMP=15 T_REL_GLOBAL=15 T_REL_LOCAL=10 TNOM=35";

/// The keys that only make sense with another. With `VMAX` alone, ngspice's level 2 conducts below its threshold.
const COMPANIONS: &str = "VO:RCO GAMMA:RCO QCO:RCO QUASIMOD:RCO VG:RCO CN:RCO D:RCO IBE:IBC IBC:IBE IRB:RBM TIRB1:IRB NS:ISS \
    TIKF:IKF NR:ISR NTUN:JTUN KEG:JTUN XTITUN:JTUN NBVL:IBVL PHP:CJSW MJSW:CJSW VK:ALPHA RQ:VQ VQ:RQ TEXP1:RQ JSSW:JS \
    VMAX:NFS";

/// Where the simulator's own law has a jump in a charge, or it needs an option.
fn is_left_out(key: &str, dialect: Dialect, simulator: Simulator) -> bool {
    let is_placing = key.starts_with("T_") || key == "TEMP" || key == "DTEMP" && dialect == Dialect::Xyce;
    key == "BADMOS3"
        || key == "QCO" && simulator == Simulator::Ngspice
        || is_placing && !matches!(dialect, Dialect::Ltspice | Dialect::Pspice)
}

fn lookup<'a>(list: &'a str, key: &str, separator: char) -> Option<&'a str> {
    list.split_whitespace().find_map(|entry| entry.strip_prefix(key)?.strip_prefix(separator))
}

fn value(random: &mut Rng, family: &Family, spec: &Spec, is_instance: bool, polarity: f64) -> f64 {
    let typical =
        lookup(family.3, spec.key, '=').or(lookup(TEMPERATURES, spec.key, '=')).and_then(tfha_netlist::parse_number);
    let around = |random: &mut Rng, value: f64, spread: f64| value * (1.0 + spread * (2.0 * random.f64() - 1.0));
    match (spec.key, spec.unit) {
        ("M", _) if is_instance => 2.0,
        ("N", _) if is_instance => 1.2,
        ("L" | "W", "") => around(random, 1.0, 0.2),
        ("TLEV", _) if family.0 == "D" => f64::from(random.u8(1..=2)),
        ("TLEV", _) => 1.0 + 2.0 * f64::from(random.u8(0..=1)),
        ("TLEVC" | "QUASIMOD", _) => 1.0,
        ("SUBS" | "TPG", _) => f64::from(random.choice([-1, 1]).unwrap()),
        ("VTO", _) if family.0 != "NJF" => polarity * around(random, typical.unwrap(), 0.1),
        ("NF" | "NR" | "EG" | "VG" | "N" | "PHP" | "FC" | "FCS", _) => {
            around(random, typical.unwrap_or(spec.default), 0.02)
        }
        _ if typical.is_some() => around(random, typical.unwrap(), 0.15),
        (_, "1/K" | "V/K") => around(random, 7e-4, 0.4) * if spec.key.starts_with("TIS") { -1.0 } else { 1.0 },
        (_, "1/K²") => around(random, 2e-6, 0.4),
        _ if spec.default != 0.0 => around(random, spec.default, 0.15),
        (key, _) => panic!("`{key}` of {} needs a typical value", family.0),
    }
}

/// The rows of a table that have an effect in a dialect.
fn rows(table: Table, dialect: Dialect) -> Vec<&'static Spec> {
    let mut rows: Vec<&Spec> = Vec::new();
    for spec in specs(table)
        .filter(|spec| spec.dialects.contains(&dialect) && !matches!(spec.role, Role::Inert | Role::Omitted))
    {
        if spec.key != "PCHAN" && rows.iter().all(|row| row.key != spec.key) {
            rows.push(spec);
        }
    }
    rows
}

/// A device with the family's usual keys, and those that `is_chosen` picks among the model's and the instance's.
fn rig(
    random: &mut Rng,
    family: &Family,
    rows: &[Vec<&Spec>; 2],
    mut is_chosen: impl FnMut(usize, &str) -> bool,
) -> Rig {
    let is_n_type = random.bool() || family.0 == "D";
    let [mut model, mut instance] = [0, 1].map(|card| {
        let mut keys: Vec<&str> = family.2[card].split_whitespace().collect();
        keys.extend(rows[card].iter().map(|spec| spec.key).filter(|key| is_chosen(card, key)));
        for _ in 0..2 {
            keys.extend(keys.clone().iter().filter_map(|key| lookup(COMPANIONS, key, ':')));
        }
        keys.extend((family.0 == "D" && keys.contains(&"CJSW")).then_some(["PHP", "FCS"]).into_iter().flatten());
        // The simulators disagree on a card that gives one value twice.
        let rivals = [("C2", "ISE"), ("C4", "ISC"), ("TEMP", "DTEMP"), ("VTOTC", "TCVTH")];
        rivals.iter().for_each(|(first, second)| {
            let is_given = keys.contains(first);
            keys.retain(|key| !(is_given && key == second));
        });
        let polarity = if is_n_type { 1.0 } else { -1.0 };
        let drawn = rows[card].iter().filter(|spec| keys.contains(&spec.key));
        // Xyce wants a selector as a whole number.
        let text = |value: f64| {
            if value.fract() == 0.0 && value.abs() < 10.0 { value.to_string() } else { format!("{value:.4e}") }
        };
        drawn
            .map(|spec| format!("{}={} ", spec.key, text(value(random, family, spec, card == 1, polarity))))
            .collect::<String>()
    });
    let kind = match (family.0, is_n_type) {
        ("VDMOS", _) => {
            model.insert_str(0, if is_n_type { "" } else { "PCHAN " });
            instance += if model.contains("RTHJC") && model.contains("RTHCA") { "thermal" } else { "" };
            "VDMOS"
        }
        ("NPN", false) => "PNP",
        ("NJF", false) => "PJF",
        ("NMOS", false) => "PMOS",
        (kind, _) => kind,
    };
    let level = if family.1 > 1 { format!("LEVEL={} ", family.1) } else { String::new() };
    Rig::new(kind, &instance, &(level + &model))
}

pub fn rigs(dialect: Dialect, simulator: Simulator, seed: u64, is_full: bool) -> Vec<Rig> {
    let (mut random, mut rigs) = (Rng::with_seed(seed), Vec::new());
    for family in
        FAMILIES.iter().filter(|family| family.0 != "VDMOS" || matches!(dialect, Dialect::Ngspice | Dialect::Ltspice))
    {
        let (name, kind, values, place) = (String::new(), family.0.to_owned(), Vec::new(), Default::default());
        let (instance, model) =
            semiconductor_tables(&Model { name, kind, level: family.1, values, dialect, place }).unwrap();
        let mut rows = [rows(model, dialect), rows(instance, dialect)];
        rows[0].retain(|spec| !is_left_out(spec.key, dialect, simulator));
        for _ in 0..if is_full { 6 } else { 2 } {
            let mut coin = random.fork();
            // A device's own temperature would hide the circuit's.
            let chance = |key: &str| if lookup(TEMPERATURES, key, '=').is_some() { 0.1 } else { 0.5 };
            rigs.push(rig(&mut random, family, &rows, |_, key| coin.f64() < chance(key)));
        }
        for (card, spec) in (0..2).flat_map(|card| rows[card].iter().map(move |spec| (card, spec))).filter(|_| is_full)
        {
            let is_thermal = |key: &str| spec.key.starts_with("RTH") && key.starts_with("RTH");
            rigs.push(rig(&mut random, family, &rows, |of, key| of == card && (key == spec.key || is_thermal(key))));
        }
    }
    rigs
}
