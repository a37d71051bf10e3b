//! The models of semiconductors: their aliases, and whose equations they follow.

use super::ideal_diode::{ideal_diode_model, is_ideal};
use super::review::{listed, name_of};
use crate::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Lowered, Site};
use crate::models::{ALL, Role, Table, find, find_in, semiconductor_tables};
use crate::netlist::Keyed;
use crate::{Diagnostic, Model};

/// For each family, the spellings that Xyce shares and then those that it lacks, as `ALIAS:MAIN`.
const ALIASES: [(&[&str], &str, &str); 5] = [
    (
        &["D"],
        "CJ:CJO CJ0:CJO VB:BV JS:IS CJP:CJSW VJSW:PHP TRS:TRS1",
        "PB:VJ MJ:M IK:IKF ISW:JSW IB:IBV TREF:TNOM NZ:NBV CTC:CTA TVJ:TPB VRB:BV VAR:BV",
    ),
    (
        &["NPN", "PNP"],
        "VA:VAF VBF:VAF VB:VAR VRB:VAR BV:VAR IK:IKF JBF:IKF JBR:IKR JLE:ISE JLC:ISC NLE:NE BFM:BF BRM:BR JRB:IRB \
         IOB:IRB PE:VJE ME:MJE PC:VJC MC:MJC CDIS:XCJC CCS:CJS CSUB:CJS PS:VJS PSUB:VJS MS:MJS ESUB:MJS JTF:ITF \
         PT:XTI TB:XTB TCB:XTB",
        // Xyce reads `NKF` and then ignores it.
        "TREF:TNOM NKF:NK TRB:TRB1 TRC:TRC1 TRE:TRE1",
    ),
    (&["NMOS", "PMOS"], "VT0:VTO U0:UO", "DELVT0:DELVTO"),
    (&["NJF", "PJF"], "", "VT0:VTO MJ:M"),
    (&["VDMOS"], "VT0:VTO VTH0:VTO CJ0:CJO MJ:M BEX:MU", ""),
];

/// The level of Xyce's VBIC with a substrate.
pub const VBIC: u32 = 12;
/// Below this, `C2` and `C4` are currents in ngspice, and not multiples of `IS`. In PSpice and LTspice that is so
/// below 1.
const LARGEST_LEAKAGE: f64 = 1e-4;

pub fn semiconductor_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    // A library without marks of its own has only the bench's word for its dialect.
    let is_own_verdict = site.origin.is_named || site.place.file == cx.deck.file || site.origin != cx.deck.origin;
    let is_sure = site.origin.is_certain() && is_own_verdict;
    adapt_level(cx, &mut model);
    if model.level <= 3 {
        replace_aliases(cx, &mut model, is_sure);
    }
    if model.kind == "D" && is_ideal(&model.values) {
        return ideal_diode_model(cx, site, model);
    }
    if let Some((_, table)) = semiconductor_tables(&model) {
        model.values.retain(|(key, _)| !key.ends_with("_MAX"));
        adapt_keys(cx, &mut model, is_sure);
        model.dialect = choose_dialect(&model, table, is_sure);
        name_leakages(cx, &mut model, is_sure);
        drop_keys_of_others(cx, &mut model, table);
    }
    Ok(Lowered::Plain(cx.add_model(model)))
}

/// Gives a model that only Xyce can evaluate the level that it has there.
fn adapt_level(cx: &mut Context, model: &mut Model) {
    match (model.kind.as_str(), model.level, model.dialect) {
        ("NMOS" | "PMOS", 8, Pspice) | ("NMOS" | "PMOS", 54, _) => model.level = 14,
        ("NMOS" | "PMOS", 7, Pspice | Ltspice) | ("NMOS" | "PMOS", 8 | 49, _) => model.level = 9,
        ("NPN" | "PNP", 4 | 9, _) => {
            model.level = VBIC;
            cx.warn(&model.place, "this VBIC model is run as Xyce's VBIC 1.3, level 12");
        }
        _ => {}
    }
}

fn replace_aliases(cx: &mut Context, model: &mut Model, is_sure: bool) {
    let family = ALIASES.iter().find(|family| family.0.contains(&model.kind.as_str()));
    let (shared, foreign) = family.map_or(("", ""), |family| (family.1, family.2));
    let main_of = |list: &'static str, key: &str| {
        list.split(' ').filter_map(|pair| pair.split_once(':')).find(|pair| pair.0 == key).map(|pair| pair.1)
    };
    for (key, value) in std::mem::take(&mut model.values) {
        let foreign = main_of(foreign, &key);
        cx.rewrite_if(foreign.is_some());
        match foreign {
            Some(main) if is_sure && model.dialect == Xyce => {
                let message =
                    format!("`{key}` is not supported in a model for Xyce: it is ignored in `{}`", model.name);
                cx.messages
                    .warn(Diagnostic::at(&model.place, message).help(format!("other simulators read it as `{main}`")));
            }
            _ => model.values.set(foreign.or(main_of(shared, &key)).unwrap_or(&key), value),
        }
    }
}

/// The keys whose meaning depends on more than their spelling.
fn adapt_keys(cx: &mut Context, model: &mut Model, is_sure: bool) {
    let is_for_ngspice = is_sure && model.dialect == Ngspice;
    let Model { kind, level, values, dialect, place, .. } = model;
    // Only LTspice's libraries name the maker so.
    if !is_sure && *dialect == Xyce && place.text.to_ascii_uppercase().contains("MFG=") {
        *dialect = Ltspice;
    }
    let is_lateral = place.text.to_ascii_uppercase().split([' ', '\t', '(']).any(|word| word == "LPNP");
    match kind.as_str() {
        "D" if is_for_ngspice => {
            if let Some(slope) = values.take("TBV1") {
                values.set("TCV", slope);
                cx.rewrite();
            }
        }
        "VDMOS" if !is_for_ngspice => {
            if let Some(farads) = values.take("CGSO") {
                values.set("CGS", farads);
                *dialect = Ltspice;
            }
        }
        "PNP" if is_lateral && values.value("CJS").or(values.value("ISS")).is_some() => values.set("SUBS", -1.0),
        "NMOS" | "PMOS" if *level == 3 && *dialect == Ngspice && cx.options.geometry.value("BADMOS3").is_some() => {
            values.set("BADMOS3", 1.0);
        }
        _ => {}
    }
}

/// The dialect of the model's file, unless that is in doubt and another knows more of its keys.
fn choose_dialect(model: &Model, table: Table, is_sure: bool) -> Dialect {
    let has_kind = |dialect: &Dialect| match (model.kind.as_str(), model.level) {
        ("VDMOS", _) => matches!(dialect, Ngspice | Ltspice),
        ("D", 3) => *dialect == Ngspice,
        _ => true,
    };
    if is_sure && has_kind(&model.dialect) {
        return model.dialect;
    }
    let unknown = |dialect: &Dialect| {
        let effective =
            model.values.iter().filter(|(key, _)| find(table, key).is_some_and(|spec| spec.role != Role::Inert));
        effective.filter(|(key, _)| find_in(table, key, *dialect).is_none()).count()
    };
    let nearest = if model.dialect == Pspice { Ltspice } else { Ngspice };
    [model.dialect, nearest, Ngspice, Ltspice].into_iter().filter(has_kind).min_by_key(unknown).unwrap_or(model.dialect)
}

/// `C2` and `C4` are multiples of `IS` in SPICE 2 and Xyce. Elsewhere a small one is the current itself.
fn name_leakages(cx: &mut Context, model: &mut Model, is_sure: bool) {
    let largest = match model.dialect {
        _ if !["NPN", "PNP"].contains(&model.kind.as_str()) => return,
        Xyce if is_sure => return,
        Xyce | Ngspice => LARGEST_LEAKAGE,
        Ltspice | Pspice => 1.0,
    };
    for (old, key) in [("C2", "ISE"), ("C4", "ISC")] {
        if model.values.value(old).and_then(|value| cx.value_of(value)).is_some_and(|value| value <= largest) {
            model.values.take(old).into_iter().for_each(|amperes| model.values.set(key, amperes));
            cx.rewrite();
        }
    }
}

/// Drops what the model's own simulator would, and names all that has no effect here and has one somewhere.
fn drop_keys_of_others(cx: &mut Context, model: &mut Model, table: Table) {
    let Model { name, values, dialect, place, .. } = model;
    values.retain(|(key, value)| {
        let own = find_in(table, key, *dialect);
        let Some(spec) = own.or_else(|| find(table, key)) else { return true };
        if own.is_some() && spec.role != Role::Omitted {
            return true;
        }
        if spec.role != Role::Inert && (spec.role == Role::Presence || cx.peek(value) != Some(spec.default)) {
            let others = ALL
                .iter()
                .filter(|&&other| find_in(table, key, other).is_some())
                .map(|&other| name_of(other).to_owned());
            let ignored = format!("it is ignored in `{name}`");
            cx.messages.warn(match own {
                Some(_) => {
                    Diagnostic::at(place, format!("{}'s `{key}` is not supported: {ignored}", name_of(*dialect)))
                }
                None => {
                    let (own, others) = (name_of(*dialect), listed(others));
                    Diagnostic::at(
                        place,
                        format!("`{key}` is not supported in a model for {own}, only for {others}: {ignored}"),
                    )
                    .ask_dialect()
                }
            });
        }
        false
    });
}
