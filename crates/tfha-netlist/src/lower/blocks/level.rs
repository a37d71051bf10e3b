//! Logic with a third value, unknown, which XSPICE gives an input between its two thresholds.

use std::ops::Not;

use super::logic::Bit;

/// Low, unknown or high, in Kleene's logic. The two bits are the same one where it cannot be unknown.
#[derive(Clone)]
pub struct Level {
    pub surely: Bit,
    pub possibly: Bit,
}

impl Level {
    pub fn known(bit: Bit) -> Self {
        Self { surely: bit.clone(), possibly: bit }
    }

    pub fn is_known(&self) -> bool {
        self.surely == self.possibly
    }

    /// Passes each bit through something that keeps their order, such as a delay.
    pub fn map(self, mut pass: impl FnMut(Bit) -> Bit) -> Self {
        if self.is_known() {
            return Self::known(pass(self.surely));
        }
        Self { surely: pass(self.surely), possibly: pass(self.possibly) }
    }

    pub fn inverted_if(self, inverts: bool) -> Self {
        if inverts { !self } else { self }
    }

    pub fn all(levels: Vec<Self>) -> Self {
        let (surely, possibly): (Vec<_>, Vec<_>) = levels.into_iter().map(|own| (own.surely, own.possibly)).unzip();
        Self { surely: Bit::all(surely), possibly: Bit::all(possibly) }
    }

    pub fn any(levels: Vec<Self>) -> Self {
        !Self::all(levels.into_iter().map(Not::not).collect())
    }

    pub fn parity(levels: Vec<Self>) -> Self {
        let uncertain = levels.iter().filter(|level| !level.is_known());
        let is_unknown = Bit::any(uncertain.map(|level| level.possibly.clone() & !level.surely.clone()));
        let parity = Bit::parity(levels.into_iter().map(|level| level.surely));
        Self { surely: parity.clone() & !is_unknown.clone(), possibly: parity | is_unknown }
    }
}

impl Not for Level {
    type Output = Self;
    fn not(self) -> Self {
        Self { surely: !self.possibly, possibly: !self.surely }
    }
}
