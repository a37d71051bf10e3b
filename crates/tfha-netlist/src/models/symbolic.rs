//! A device's cards as expressions.

use super::cards::{Card, Cards};
use super::junction::Layer;
use super::real::Real;
use super::table::{NOMINAL_TEMPERATURE, TEMPERATURE, Table, find, find_in};
use super::tables::semiconductor_tables;
use crate::netlist::Keyed;
use crate::{Dialect, Element, Expr, Function, Netlist, Values};

/// The values of an element or a model.
#[derive(Clone, Copy)]
pub struct SymbolicCard<'a> {
    netlist: &'a Netlist,
    values: &'a Values,
    table: Table,
    dialect: Dialect,
}

impl SymbolicCard<'_> {
    /// The value of a constant, or NaN.
    pub fn value_of(&self, expr: &Expr) -> f64 {
        expr.constant(&|id| self.netlist.params[id].value.into()).map_or(f64::NAN, |dual| dual.value)
    }
}

impl Card for SymbolicCard<'_> {
    type Real = Expr;

    fn given(&self, key: &str) -> Option<Expr> {
        let expr = self.values.value(key)?;
        let Some(spec) = find_in(self.table, key, self.dialect) else { return Some(expr.clone()) };
        let value = self.value_of(expr);
        let held = value.clamp(spec.range[0], spec.range[1]);
        Some(if held == value { expr.clone() } else { held.into() })
    }

    fn get(&self, key: &str) -> Expr {
        self.given(key).unwrap_or_else(|| {
            // The circuit reads the same keys through the same formulas, and reports one that the table lacks.
            let spec = find_in(self.table, key, self.dialect).or_else(|| find(self.table, key));
            spec.map_or(f64::NAN, |spec| spec.default).into()
        })
    }

    fn nonzero(&self, key: &'static str) -> Option<Expr> {
        Some(self.get(key)).filter(|value| self.value_of(value) != 0.0)
    }

    fn number(&self, key: &str) -> f64 {
        self.value_of(&self.get(key))
    }
}

/// The cards of an element that has a model. Unless it is a built-in semiconductor, they tell only its temperature.
pub fn symbolic_cards<'a>(netlist: &'a Netlist, element: &'a Element) -> Option<Cards<SymbolicCard<'a>>> {
    let model = &netlist.models[element.model?];
    let tables = semiconductor_tables(model).unwrap_or((&[TEMPERATURE], &[NOMINAL_TEMPERATURE]));
    let card = |values, table| SymbolicCard { netlist, values, table, dialect: model.dialect };
    Some(Cards {
        instance: card(&element.values, tables.0),
        model: card(&model.values, tables.1),
        dialect: model.dialect,
        level: model.level,
        is_n_type: model.kind.starts_with('N'),
        ambient: netlist.settings.temperature.clone(),
        nominal: netlist.settings.nominal_temperature.clone(),
    })
}

/// The charge of a depletion layer.
pub fn depletion_charge(voltage: Expr, Layer { capacitance, potential, grading, knee }: Layer<Expr>) -> Expr {
    if capacitance.vanishes() {
        return capacitance;
    }
    let ratio = voltage / potential.clone();
    let (width, past) = (-ratio.clone().min(knee.clone()) + 1.0, (ratio - knee.clone()).max(0.0));
    let power = -grading.clone() + 1.0;
    let depleted =
        if power.vanishes() { -width.apply(Function::Ln) } else { (-width.pow(power.clone()) + 1.0) / power };
    let gap = -knee + 1.0;
    let straight = past.clone() * (grading.clone() * past / (gap.clone() * 2.0) + 1.0) / gap.pow(grading);
    capacitance * potential * (depleted + straight)
}
