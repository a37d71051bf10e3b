//! An element as its device sees it, and what all devices share.

use tfha_netlist::models::Cards;
pub use tfha_netlist::models::{MULTIPLIER, NOMINAL_TEMPERATURE, TEMPERATURE};
use tfha_netlist::{Diagnostic, Dialect, Dual, Element, ElementId, Kind, Netlist};

use crate::mna::{Builder, Card, Owner, Pair, Scope, Table, UnknownId};

/// Whether an element's current is an unknown that others may refer to.
pub fn has_branch(element: &Element) -> bool {
    matches!(
        element.kind,
        Kind::Inductor | Kind::VoltageSource(_) | Kind::Vcvs | Kind::Ccvs(_) | Kind::BehaviouralVoltage(_)
    )
}

/// An element, as its device sees it.
pub struct Device<'a> {
    pub id: ElementId,
    pub element: &'a Element,
    pub instance: Card<'a>,
    pub model: Card<'a>,
    netlist: &'a Netlist,
    scope: &'a Scope<'a>,
}

impl<'a> Device<'a> {
    pub fn new(scope: &'a Scope<'a>, id: ElementId, (instance, model): (Table, Table)) -> Self {
        let (netlist, element) = (scope.netlist, &scope.netlist.elements[id]);

        let instance = scope.card(Some(Owner::Element(id)), instance);
        Self { id, element, instance, model: scope.card(element.model.map(Owner::Model), model), netlist, scope }
    }

    /// The unknowns of the first nodes. One that the card leaves out is ground.
    pub fn terminals<const COUNT: usize>(&self) -> [UnknownId; COUNT] {
        std::array::from_fn(|index| self.element.nodes.get(index).map_or(UnknownId::GROUND, |&id| UnknownId::node(id)))
    }

    pub fn across(&self) -> Pair {
        let [plus, minus] = self.terminals();
        Pair(plus, minus)
    }

    pub fn model_kind(&self) -> &str {
        self.element.model.map_or("", |id| &self.netlist.models[id].kind)
    }

    pub fn level(&self) -> u32 {
        self.element.model.map_or(1, |id| self.netlist.models[id].level)
    }

    /// Whether it is an NPN, NMOS or NJF, and not their mirror image.
    pub fn is_n_type(&self) -> bool {
        self.model_kind().starts_with('N')
    }

    /// The instance's value, or else the model's.
    pub fn either(&self, key: &str) -> Dual {
        self.instance.given(key).unwrap_or_else(|| self.model.get(key))
    }

    /// That of its model, or else of the deck.
    pub fn dialect(&self) -> Dialect {
        Owner::Element(self.id).dialect(self.netlist)
    }

    pub fn cards(&self) -> Cards<Card<'a>> {
        let settings = &self.netlist.settings;
        Cards {
            instance: self.instance,
            model: self.model,
            dialect: self.dialect(),
            level: self.level(),
            is_n_type: self.is_n_type(),
            ambient: self.scope.value(&settings.temperature),
            nominal: self.scope.value(&settings.nominal_temperature),
        }
    }

    /// In kelvin.
    pub fn temperature(&self) -> Dual {
        self.cards().temperature()
    }

    /// In kelvin.
    pub fn nominal_temperature(&self) -> Dual {
        self.cards().nominal_temperature()
    }

    /// The factor 1 + a·ΔT + b·ΔT², for the rise ΔT above the nominal temperature.
    pub fn drift(&self, linear: Dual, quadratic: Dual) -> Dual {
        let rise = self.temperature() - self.nominal_temperature();
        1.0 + rise * (linear + rise * quadratic)
    }

    /// The conductance across each junction.
    pub fn gmin(&self) -> f64 {
        self.netlist.settings.gmin
    }
}

/// Where the flow of a source goes, and by what it is multiplied: into its branch's row, or through its nodes.
pub fn source_rows(builder: &mut Builder, device: &Device) -> Result<(Pair, Dual), Diagnostic> {
    if !has_branch(device.element) {
        return Ok((device.across(), device.instance.get("M")));
    }
    let branch = builder.branch(device.id)?;
    builder.connect(device.across(), branch);
    Ok((branch, -Dual::ONE))
}
