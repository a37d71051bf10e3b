//! The period that a circuit is stamped for, and how a source's own period is fitted to it.

use std::collections::HashMap;

use tfha_netlist::Dual;

use super::index::PartId;

/// The most cycles of the fastest source that one period may hold.
pub const MAX_CYCLES: f64 = 1e5;
/// Periods closer than this, relatively, are the same.
pub const EXACT: f64 = 1e-9;
/// How far a source's period may be changed, relatively, to fit a period that was asked for.
pub const ASKED_SLACK: f64 = 1e-3;

/// When things happen in a circuit.
#[derive(Clone, Default)]
pub struct Timing {
    /// Of a free-running circuit, a guess.
    pub period: f64,
    /// Whether no source is periodic.
    pub is_free_running: bool,
    pub start: f64,
    pub shortest_cycle: f64,
    /// For each part with an expression in time.
    pub axes: HashMap<PartId, TimeAxis>,
    /// Each periodic part, with how many of its cycles the period holds. One may have several rates.
    pub cycles: Vec<(PartId, usize)>,
    /// d ln T/dp for the parameter that parts are stamped for. They are then differentiated at a fixed phase t/T.
    pub period_change: f64,
}

impl Timing {
    pub fn axis(&self, part: PartId) -> TimeAxis {
        TimeAxis { period_change: self.period_change, ..self.axes.get(&part).copied().unwrap_or_default() }
    }

    /// A duration of the deck as a share of the period, times the nominal period.
    pub fn at_fixed_phase(&self, duration: Dual) -> Dual {
        duration - Dual::variable(0.0, 0) * (self.period_change * duration.value)
    }

    /// A source's period, moved onto a whole fraction of the common one. `None` if it is not near one.
    pub fn snap(&self, own: Dual) -> Option<f64> {
        let cycles = (self.period / own.value).round();
        let near = misfit(self.period, own.value) <= ASKED_SLACK.max(rounding(own.value));
        (near && cycles <= MAX_CYCLES).then(|| self.period / cycles)
    }
}

/// From a circuit's local time to an interval of the deck's axis on which an expression repeats.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimeAxis {
    pub offset: f64,
    /// By how much the expression's own period is longer than the circuit's, relatively.
    pub period_excess: f64,
    /// See [`Timing::period_change`].
    pub period_change: f64,
}

impl TimeAxis {
    pub fn deck_time(self, local: f64) -> Dual {
        let time = self.offset + local + local * self.period_excess;
        if self.period_change == 0.0 {
            time.into()
        } else {
            Dual::variable(0.0, 0) * (self.period_change * time) + time
        }
    }
}

/// How far, relatively, a period may be from what its author meant: under one unit of its last digit, or of its
/// frequency's. A number of one or two digits is meant as it stands.
pub fn rounding(period: f64) -> f64 {
    let last_digit = |number: f64| {
        let leading = number / 10f64.powf(number.log10().floor());
        let units = (0..7).map(|decimals| leading * 10f64.powi(decimals));
        units.into_iter().find(|units| (units - units.round()).abs() < 1e-6).map(|units| units.round())
    };
    let fewest = [period, period.recip()].into_iter().filter_map(last_digit).reduce(f64::min);
    fewest.map_or(1e-5, |units| if units < 100.0 { EXACT } else { 0.9 / units })
}

/// How far, relatively, `whole` is from a whole number of periods.
pub fn misfit(whole: f64, period: f64) -> f64 {
    (whole / (whole / period).round().max(1.0) / period - 1.0).abs()
}
