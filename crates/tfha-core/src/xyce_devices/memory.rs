//! Which devices Xyce's dF/dx and dQ/dx describe in full.

use tfha_netlist::{Dual, ElementId, Kind, Netlist};

/// Where a device keeps its past.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// In its charges alone, as tests against Xyce's central differences show.
    Charges,
    /// Not known, so each result is checked against central differences.
    Unverified,
    /// Also in the path that its voltages took, as Meyer's capacitances are no derivatives of a charge.
    Path,
    /// Also in this, which no Jacobian shows and no restart restores.
    Hidden(&'static str),
}

pub fn of(netlist: &Netlist, id: ElementId) -> Memory {
    let element = &netlist.elements[id];
    let model = element.model.map(|id| &netlist.models[id]);
    let is_set = |key: &str| {
        let mut values = element.values.iter().chain(model.into_iter().flat_map(|model| &model.values));
        let value = |expr: &tfha_netlist::Expr| expr.constant(&|id| Dual::constant(netlist.params[id].value));
        values.any(|(name, expr)| name == key && value(expr).is_none_or(|dual| dual.value != 0.0))
    };
    let is_quasi_static = !["NQSMOD", "TRNQSMOD"].into_iter().any(is_set);
    match (&element.kind, model.map_or(1, |model| model.level)) {
        (Kind::Foreign(start), level) => match start.as_str() {
            "YDELAY" => Memory::Hidden("the delay along it"),
            "YADC" | "YDAC" => Memory::Hidden("its digital side"),
            _ if model.is_some_and(|model| model.kind == "DIG") => Memory::Hidden("its logic state and its delay"),
            "Z" if level == 1 => Memory::Charges,
            _ => Memory::Unverified,
        },
        (Kind::Line(_), _) => Memory::Hidden("the delay along it"),
        (Kind::Coupling(_), _) => Memory::Hidden("the hysteresis of its core"),
        (Kind::Mosfet, 1 | 6) if is_set("TOX") => Memory::Path,
        (Kind::Mosfet, 2 | 3 | 18) => Memory::Path,
        (Kind::Mosfet, 1 | 9 | 49 | 14 | 54) if is_quasi_static => Memory::Charges,
        (Kind::Bjt, 1) if is_set("PTF") => Memory::Hidden("the delay of its excess phase"),
        (Kind::Diode, 1 | 2) | (Kind::Bjt | Kind::Jfet, 1) => Memory::Charges,
        _ => Memory::Unverified,
    }
}
