//! Limits on conducted emissions, and the line networks that they are measured with.

mod file;
mod standards;

pub(crate) use file::read;
pub(crate) use standards::standard;

/// The name under which a deck includes the line networks, and their text.
pub(crate) const NETWORKS: (&str, &str) = ("tfha-lisn.lib", include_str!("tfha-lisn.lib"));

/// A range of frequencies in hertz, in which each limit is a straight line against log f.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LimitBand {
    pub from: f64,
    pub to: f64,
    /// The receiver's, between its points 6 dB down.
    pub bandwidth: f64,
    /// For the peak, quasi-peak and average detectors, the limit at both ends in dBµV.
    pub limits: [Option<[f64; 2]>; 3],
}

/// Where CISPR's bands A and B end.
const CISPR_EDGES: [f64; 2] = [150e3, 30e6];

/// The bandwidth of CISPR 16-1-1 for a range that starts at `from`.
fn cispr_bandwidth(from: f64) -> f64 {
    [200.0, 9e3, 120e3][CISPR_EDGES.partition_point(|&edge| edge <= from)]
}

impl LimitBand {
    /// A range with no limits, in which a CISPR receiver is only read.
    pub fn unlimited(from: f64, to: f64) -> Vec<Self> {
        Self::in_cispr_bands(from, to, [None; 3])
    }

    /// A range with CISPR's bandwidths, cut where they change.
    fn in_cispr_bands(from: f64, to: f64, limits: [Option<[f64; 2]>; 3]) -> Vec<Self> {
        let inner = CISPR_EDGES.into_iter().filter(|&edge| from < edge && edge < to);
        let edges: Vec<f64> = [from].into_iter().chain(inner).chain([to]).collect();
        let at = |[start, end]: [f64; 2], edge: f64| start + (end - start) * (edge / from).ln() / (to / from).ln();
        let part = |ends: &[f64]| Self {
            from: ends[0],
            to: ends[1],
            bandwidth: cispr_bandwidth(ends[0]),
            limits: limits.map(|limit| limit.map(|limit| [at(limit, ends[0]), at(limit, ends[1])])),
        };
        edges.windows(2).map(part).collect()
    }
}
