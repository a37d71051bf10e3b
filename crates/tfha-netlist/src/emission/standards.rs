//! The standards' limits. They come from makers' and laboratories' summaries, not from the standards' own text.

use super::{LimitBand, cispr_bandwidth};
use crate::Diagnostic;

const NAMES: &str = "cispr32-a, cispr32-b, cispr11-a, cispr11-b, fcc15-a, fcc15-b, cispr25-1 to cispr25-5, and ce102 \
    (for 28 V, or ce102-115v, -220v, -270v, -440v)";

/// The mains port: from, to, and the quasi-peak limit at both ends, with how far below it the average limit lies.
const CLASS_A: [(f64, f64, [f64; 2], f64); 2] = [(150e3, 500e3, [79.0; 2], 13.0), (500e3, 30e6, [73.0; 2], 13.0)];
const CLASS_B: [(f64, f64, [f64; 2], f64); 3] =
    [(150e3, 500e3, [66.0, 56.0], 10.0), (500e3, 5e6, [56.0; 2], 10.0), (5e6, 30e6, [60.0; 2], 10.0)];

/// CISPR 25's voltage method: from, to, class 5's limit for each detector, and the step from one class to the next.
const VEHICLE: [(f64, f64, [Option<f64>; 3], f64); 8] = [
    (150e3, 300e3, [Some(70.0), Some(57.0), Some(50.0)], 10.0),
    (530e3, 1.8e6, [Some(54.0), Some(41.0), Some(34.0)], 8.0),
    (5.9e6, 6.2e6, [Some(53.0), Some(40.0), Some(33.0)], 6.0),
    (26e6, 28e6, [Some(44.0), Some(31.0), Some(24.0)], 6.0),
    (30e6, 54e6, [Some(44.0), Some(31.0), Some(24.0)], 6.0),
    (41e6, 88e6, [Some(34.0), None, Some(24.0)], 6.0),
    (68e6, 87e6, [Some(38.0), Some(25.0), Some(18.0)], 6.0),
    (76e6, 108e6, [Some(38.0), Some(25.0), Some(18.0)], 6.0),
];

fn mains(class: &[(f64, f64, [f64; 2], f64)]) -> Vec<LimitBand> {
    let band = |&(from, to, quasi_peak, below): &(f64, f64, [f64; 2], f64)| {
        let limits = [None, Some(quasi_peak), Some(quasi_peak.map(|level| level - below))];
        LimitBand { from, to, bandwidth: cispr_bandwidth(from), limits }
    };
    class.iter().map(band).collect()
}

fn vehicle(class: u8) -> Vec<LimitBand> {
    let band = |(from, to, levels, step): (f64, f64, [Option<f64>; 3], f64)| {
        let limits = levels.map(|level| level.map(|level| [level + step * f64::from(5 - class); 2]));
        LimitBand { from, to, bandwidth: cispr_bandwidth(from), limits }
    };
    VEHICLE.map(band).into()
}

/// MIL-STD-461G's curve, raised by some dB for a higher supply. Its bandwidth changes at 150 kHz, on the slope.
fn ce102(relaxation: f64) -> Vec<LimitBand> {
    let knee = 94.0 - 34.0 * 15f64.ln() / 50f64.ln();
    let band = |(from, to, bandwidth, peak): (f64, f64, f64, [f64; 2])| {
        let limits = [Some(peak.map(|level| level + relaxation)), None, None];
        LimitBand { from, to, bandwidth, limits }
    };
    [(10e3, 150e3, 1e3, [94.0, knee]), (150e3, 500e3, 10e3, [knee, 60.0]), (500e3, 10e6, 10e3, [60.0; 2])]
        .map(band)
        .into()
}

/// The limit of this name, in any letter case.
pub fn standard(name: &str) -> Result<Vec<LimitBand>, Diagnostic> {
    Ok(match name.to_ascii_lowercase().as_str() {
        "cispr32-a" | "cispr11-a" | "fcc15-a" => mains(&CLASS_A),
        "cispr32-b" | "cispr11-b" | "fcc15-b" => mains(&CLASS_B),
        "cispr25-1" => vehicle(1),
        "cispr25-2" => vehicle(2),
        "cispr25-3" => vehicle(3),
        "cispr25-4" => vehicle(4),
        "cispr25-5" => vehicle(5),
        "ce102" => ce102(0.0),
        "ce102-115v" => ce102(6.0),
        "ce102-220v" => ce102(9.0),
        "ce102-270v" => ce102(10.0),
        "ce102-440v" => ce102(12.0),
        _ => {
            let error = Diagnostic::new(format!("`{name}` is neither a limit nor a file"));
            return Err(error.help(format!("give a CSV file, or one of {NAMES}")));
        }
    })
}
