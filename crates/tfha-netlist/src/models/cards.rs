//! A device's own card and its model's, as the formulas read them.

use super::real::Real;
use crate::{Dialect, ZERO_CELSIUS};

/// The values of an element or a model.
pub trait Card {
    type Real: Real;

    /// The value, if the card gives one.
    fn given(&self, key: &str) -> Option<Self::Real>;

    /// The value, or the default of its dialect.
    fn get(&self, key: &str) -> Self::Real;

    /// The value, unless it is the zero that turns its effect off.
    fn nonzero(&self, key: &'static str) -> Option<Self::Real>;

    /// The value as a plain number, to choose an equation by.
    fn number(&self, key: &str) -> f64;
}

/// All that a device's values follow from.
pub struct Cards<C: Card> {
    pub instance: C,
    pub model: C,
    /// The model's.
    pub dialect: Dialect,
    pub level: u32,
    /// Whether it is an NPN or has an n channel, and is not their mirror image.
    pub is_n_type: bool,
    /// The circuit's temperature in °C.
    pub ambient: C::Real,
    /// The temperature in °C at which a model without `TNOM` was measured.
    pub nominal: C::Real,
}

impl<C: Card> Cards<C> {
    /// An instance's value, for which the model may give a default.
    pub fn size(&self, key: &str) -> C::Real {
        self.instance.given(key).or_else(|| self.model.given(key)).unwrap_or_else(|| self.instance.get(key))
    }

    /// The device's temperature in kelvin.
    pub fn temperature(&self) -> C::Real {
        let model = |keys: [&str; 2]| keys.into_iter().find_map(|key| self.model.given(key));
        let celsius = self.instance.given("TEMP").unwrap_or_else(|| {
            let relative = || {
                let offset = self.instance.given("DTEMP").or_else(|| model(["T_REL_GLOBAL", "DTEMP"]));
                self.ambient.clone() + offset.unwrap_or_else(|| self.instance.get("DTEMP"))
            };
            model(["T_ABS", "TEMP"]).unwrap_or_else(relative) + self.model.given("T_REL_LOCAL").unwrap_or(0.0.into())
        });
        celsius + ZERO_CELSIUS
    }

    /// In kelvin.
    pub fn nominal_temperature(&self) -> C::Real {
        self.model.given("TNOM").unwrap_or_else(|| self.nominal.clone()) + ZERO_CELSIUS
    }

    /// The linear and the quadratic temperature coefficient, `T<key>1` and `T<key>2`.
    pub fn coefficients(&self, key: &str) -> [C::Real; 2] {
        [1, 2].map(|order| self.model.get(&format!("T{key}{order}")))
    }

    /// Whether the model gives either of those.
    pub fn has_coefficients(&self, key: &str) -> bool {
        [1, 2].iter().any(|order| self.model.given(&format!("T{key}{order}")).is_some())
    }
}
