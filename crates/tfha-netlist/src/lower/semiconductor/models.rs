//! The models of semiconductors: their aliases, and what each dialect means by them.

use super::ideal_diode::{ideal_diode_model, is_ideal};
use super::vdmos::{TRACE_CAPACITANCE, vdmos_model};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Lowered, Site};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Model, Values};

/// For each family, the spellings that Xyce shares and then those that it lacks, as `ALIAS:MAIN`.
const ALIASES: [(&[&str], &str, &str); 5] = [
    (&["D"], "CJ:CJO CJ0:CJO VB:BV JS:IS CJP:CJSW VJSW:PHP TRS:TRS1", "PB:VJ MJ:M IK:IKF ISW:JSW IB:IBV TREF:TNOM"),
    (
        &["NPN", "PNP"],
        "VA:VAF VBF:VAF VB:VAR VRB:VAR BV:VAR IK:IKF JBF:IKF JBR:IKR JLE:ISE JLC:ISC NLE:NE BFM:BF BRM:BR JRB:IRB IOB:IRB \
         PE:VJE ME:MJE PC:VJC MC:MJC CDIS:XCJC CCS:CJS CSUB:CJS PS:VJS PSUB:VJS MS:MJS ESUB:MJS JTF:ITF PT:XTI TB:XTB TCB:XTB",
        // Xyce reads `NKF` and then ignores it.
        "TREF:TNOM NKF:NK",
    ),
    (&["NMOS", "PMOS"], "VT0:VTO U0:UO", ""),
    (&["NJF", "PJF"], "", "VT0:VTO"),
    (&["VDMOS"], "", "VT0:VTO VTH0:VTO CJ0:CJO MJ:M BEX:MU"),
];

/// The level of Xyce's VBIC with a substrate.
pub const VBIC: u32 = 12;

pub fn semiconductor_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    if model.level <= 3 {
        replace_aliases(cx, &mut model);
    }
    adapt(cx, site, &mut model);
    match model.kind.as_str() {
        "VDMOS" => vdmos_model(cx, site, model),
        "D" if is_ideal(&model.values) => ideal_diode_model(cx, site, model),
        _ => Ok(Lowered::Plain(cx.add_model(model))),
    }
}

fn replace_aliases(cx: &mut Context, model: &mut Model) {
    let family = ALIASES.iter().find(|family| family.0.contains(&model.kind.as_str()));
    let (shared, foreign) = family.map_or(("", ""), |family| (family.1, family.2));
    let main_of = |list: &'static str, key: &str| {
        list.split(' ').filter_map(|pair| pair.split_once(':')).find(|pair| pair.0 == key).map(|pair| pair.1)
    };
    for (key, value) in std::mem::take(&mut model.values) {
        let foreign = main_of(foreign, &key);
        cx.rewrite_if(foreign.is_some());
        model.values.set(foreign.or(main_of(shared, &key)).unwrap_or(&key), value);
    }
}

/// Makes a model mean to Xyce what it means in the deck's dialect.
fn adapt(cx: &mut Context, site: Site, model: &mut Model) {
    let dialect = site.origin.dialect;
    let is_set = |values: &Values, key| values.value(key).is_some_and(|value| cx.value_of(value) != Some(0.0));
    match (model.kind.as_str(), model.level, dialect) {
        ("NMOS" | "PMOS", 8, Dialect::Pspice) | ("NMOS" | "PMOS", 54, _) => model.level = 14,
        ("NMOS" | "PMOS", 7, Dialect::Pspice) | ("NMOS" | "PMOS", 8 | 49, _) => model.level = 9,
        ("NPN" | "PNP", 4 | 9, _) => {
            model.level = VBIC;
            cx.warn(&model.place, "this VBIC model is run as Xyce's VBIC 1.3, level 12");
        }
        ("D", ..) if is_set(&model.values, "TT") && !is_set(&model.values, "CJO") && !is_ideal(&model.values) => {
            if dialect != Dialect::Xyce {
                model.values.set("CJO", TRACE_CAPACITANCE);
                cx.rewrite();
            } else if !site.origin.is_surely(dialect) {
                let message = "without `CJO`, `TT` has no effect, as in Xyce; in the other simulators it has";
                cx.messages.warn(Diagnostic::at(&model.place, message).ask_dialect());
            }
        }
        ("PNP", 1, Dialect::Ngspice) if is_set(&model.values, "CJS") => {
            cx.warn(&model.place, "`CJS` is put at the collector; ngspice would put that of a PNP at the base");
        }
        _ => {}
    }
}
