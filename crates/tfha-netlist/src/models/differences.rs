//! Where two simulators give one model different meanings.

use super::cards::{Card, Cards};
use super::junction::thermal_voltage;
use super::symbolic::SymbolicCard;
use super::table::{Role, Spec, Table, find_in, specs};
use crate::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};

/// Above this a BJT's leakage current is a multiple of `IS` in ngspice.
const LARGEST_LEAKAGE: f64 = 1e-4;
/// From this `IS` on, the reverse current of Xyce's bulk junctions, which never saturates, exceeds that of GMIN.
const LEAKY_BULK: f64 = 1e-13;

/// The keys of a model that `other` would ignore, limit, default or evaluate otherwise than the model's own dialect.
/// `is_heated` tells whether the device is away from its nominal temperature.
pub fn differences(
    kind: &str,
    table: Table,
    cards: &Cards<SymbolicCard>,
    other: Dialect,
    is_heated: bool,
) -> Vec<&'static str> {
    let (model, own) = (&cards.model, cards.dialect);
    let family = |dialect| if dialect == Ltspice { Pspice } else { dialect };
    if own == other || family(own) == family(other) && kind != "VDMOS" {
        return Vec::new();
    }
    let either = |dialect| family(own) == dialect || family(other) == dialect;
    let is_set = |key: &str| model.given(key).is_some() && model.number(key) != 0.0;
    let is_read_otherwise = |spec: &&Spec| {
        let value = model.number(spec.key);
        match (model.given(spec.key), find_in(table, spec.key, other)) {
            _ if matches!(spec.role, Role::Inert | Role::Omitted) => false,
            (Some(_), None) => value != spec.default || spec.role == Role::Presence,
            (Some(_), Some(theirs)) => {
                spec.range.contains(&value) && spec.range != theirs.range
                    || value.clamp(theirs.range[0], theirs.range[1]) != value
            }
            (None, None) => false,
            (None, Some(theirs)) => {
                theirs.default != spec.default
                    && match spec.key {
                        "IBV" => is_set("BV"),
                        "MJSW" => is_set("CJSW"),
                        "XTI" => is_heated,
                        key => key != "RCO",
                    }
            }
        }
    };
    let mut keys: Vec<_> = specs(table)
        .filter(|spec| spec.dialects.contains(&own))
        .filter(is_read_otherwise)
        .map(|spec| spec.key)
        .collect();
    let mut add = |key: &'static str, differs: bool| keys.extend((differs && !keys.contains(&key)).then_some(key));
    let is_leaky_at_breakdown = || {
        let conductance = model.number("IS") / model.value_of(&thermal_voltage(&cards.temperature()));
        is_heated || model.number("IBV") < conductance * model.number("BV").abs()
    };
    match kind {
        "D" => {
            add("IKF", is_set("IKF") && either(Ngspice));
            add("ISR", is_set("ISR"));
            add("TT", is_set("TT") && !is_set("CJO") && either(Xyce));
            add("NBV", is_set("BV") && !is_set("NBV") && model.number("N") != 1.0 && either(Pspice));
            add("IBV", is_set("BV") && either(Pspice) && is_leaky_at_breakdown());
            add("JSW", is_set("JSW"));
        }
        "NPN" | "PNP" => {
            for key in ["CJE", "CJC", "CJS"] {
                add(key, is_set(key) && is_heated && either(Xyce));
            }
            for key in ["CJS", "ISS"] {
                add(key, is_set(key) && kind == "PNP" && model.given("SUBS").is_none() && either(Ngspice));
            }
            for key in ["ISE", "ISC"] {
                add(key, model.number(key) > LARGEST_LEAKAGE);
            }
            add("RCO", is_set("RCO"));
        }
        "NMOS" | "PMOS" => {
            let is_leaky = is_heated || is_set("JS") || model.number("IS") > LEAKY_BULK;
            add("IS", is_leaky && either(Xyce));
            let is_modulated = cards.level == 3 && is_set("NSUB") && !is_set("VMAX") && model.number("KAPPA") != 0.0;
            add("PHI", cards.level == 3 && is_set("NSUB") && !is_set("PHI") && either(Ngspice));
            add("KAPPA", is_modulated && either(Ngspice));
        }
        "VDMOS" => add("IBV", is_set("BV") && is_leaky_at_breakdown()),
        _ => {
            add("IS", is_heated && either(Xyce) && either(Pspice));
            add("B", is_heated && model.number("B") != 1.0 && either(Xyce));
        }
    }
    keys
}
