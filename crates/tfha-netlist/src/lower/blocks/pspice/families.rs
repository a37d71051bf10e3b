//! The logic families that PSpice's stock I/O models stand for, where its library is not at hand.

use crate::lower::blocks::digital::interface::{Divider, OFF_OHMS, Receiver};
use crate::lower::blocks::equivalent::across;
use crate::{Expr, NodeId};

#[derive(Clone, Copy)]
enum Threshold {
    Volts(f64),
    ShareOfSupply(f64),
}
use Threshold::{ShareOfSupply, Volts};

/// An output level: its share of the supply, and the resistance behind it.
type Output = (f64, f64);

struct Row {
    names: &'static [&'static str],
    threshold: Threshold,
    /// The rising and the falling threshold of a Schmitt input.
    schmitt: [Threshold; 2],
    /// The resistance through which a TTL input sources current.
    pull_up: Option<f64>,
    low: Output,
    high: Output,
}

const TTL: Row = Row {
    names: &["STD", "H"],
    threshold: Volts(1.35),
    schmitt: [Volts(1.7), Volts(0.9)],
    pull_up: Some(4e3),
    low: (0.018, 7.0),
    high: (0.7, 140.0),
};
const UNLOADED: Row = Row { names: &["DFT", "DEFAULT"], pull_up: None, ..TTL };
const CMOS: Row = Row {
    names: &["HC"],
    threshold: ShareOfSupply(0.45),
    schmitt: [ShareOfSupply(0.54), ShareOfSupply(0.34)],
    pull_up: None,
    low: (1e-4, 45.0),
    high: (1.0 - 1e-4, 45.0),
};
const FAST: Row = Row { low: (1e-4, 10.0), high: (1.0 - 1e-4, 10.0), ..CMOS };

const ROWS: &[Row] = &[
    TTL,
    UNLOADED,
    Row { names: &["S", "F", "AS00", "AS000"], pull_up: Some(2.8e3), low: (0.06, 10.0), high: (0.68, 55.0), ..TTL },
    Row { names: &["LS", "ALS00", "ALS000"], pull_up: Some(20e3), low: (0.05, 6.0), high: (0.68, 55.0), ..TTL },
    CMOS,
    Row { names: &["HCT"], threshold: TTL.threshold, schmitt: TTL.schmitt, ..CMOS },
    Row { names: &["AC"], threshold: ShareOfSupply(0.5), ..FAST },
    Row { names: &["ACT"], threshold: TTL.threshold, schmitt: TTL.schmitt, ..FAST },
    Row {
        names: &["4000B", "4000UB"],
        threshold: ShareOfSupply(0.5),
        schmitt: [ShareOfSupply(0.58), ShareOfSupply(0.42)],
        low: (1e-4, 500.0),
        high: (1.0 - 1e-4, 500.0),
        ..CMOS
    },
    Row { names: &["STM"], low: (1e-4, 0.5), high: (1.0 - 1e-4, 0.5), pull_up: None, ..TTL },
];

/// A family, with the variants that its name asks for.
pub struct Family {
    row: &'static Row,
    is_schmitt: bool,
    pub is_open_collector: bool,
}

impl Family {
    pub const DEFAULT: Self = Self { row: &UNLOADED, is_schmitt: false, is_open_collector: false };

    /// From the name of an I/O model or of one of its interfaces: `IO_STD_OC`, `ATOD_HC_ST`, `DTOADEFAULT`.
    pub fn named(name: &str) -> Option<Self> {
        let rest = ["IO", "ATOD", "DTOA"].iter().find_map(|prefix| name.strip_prefix(prefix))?;
        let words: Vec<_> = rest.trim_start_matches('_').split('_').collect();
        let row = ROWS.iter().find(|row| row.names.contains(&words[0]))?;
        Some(Self { row, is_schmitt: words.contains(&"ST"), is_open_collector: words.contains(&"OC") })
    }

    pub fn pull_up(&self) -> Option<f64> {
        self.row.pull_up
    }

    /// The rails are ground and supply.
    pub fn receiver(&self, [common, supply]: [NodeId; 2]) -> Receiver {
        let thresholds = if self.is_schmitt { self.row.schmitt } else { [self.row.threshold; 2] };
        let thresholds = thresholds.map(|threshold| match threshold {
            Volts(volts) => volts.into(),
            ShareOfSupply(share) => across([supply, common]) * share,
        });
        Receiver { common, thresholds, is_inverted: false, delay: None }
    }

    pub fn divider(&self, rails: [NodeId; 2]) -> Divider {
        let legs = |(share, ohms): Output| [ohms / (1.0 - share), ohms / share].map(Expr::from);
        let high = if self.is_open_collector { [OFF_OHMS; 2].map(Expr::from) } else { legs(self.row.high) };
        Divider { rails, low: legs(self.row.low), high }
    }
}
