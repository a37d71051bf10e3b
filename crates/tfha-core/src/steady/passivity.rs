//! An orbit on which a diode or a transistor delivers net power is never a result.

use tfha_circuit::Circuit;
use tfha_periodic::{Point, Steady};

use crate::api::{Result, SessionError};

/// A sound device absorbs power at nearly every instant, so no choice of samples makes it look like a source.
const SAMPLES: u32 = 256;
/// Steps of the golden ratio never fall into step with a carrier.
const STRIDE: f64 = 0.618_033_988_749_895;

pub fn check(circuit: &Circuit, steady: &Steady) -> Result<()> {
    let orbit = steady.orbit();
    let times = (1..=SAMPLES).map(|count| (f64::from(count) * STRIDE).fract() * orbit.period());
    let states: Vec<_> = times.map(|time| (time, orbit.state_at(time))).collect();
    let samples = states.iter().map(|(time, x)| (1.0, Point { time: *time, within: *time, x, modes: &[] }));
    let Some(device) = circuit.active_devices(samples).into_iter().max_by(|a, b| a.watts.total_cmp(&b.watts)) else {
        return Ok(());
    };
    let (name, watts) = (device.name, device.watts);
    Err(SessionError::no_steady_state(format!(
        "on the only periodic solution that was found, `{name}` delivers {watts:.3e} W, which no diode or transistor can"
    ))
    .help("its equations are outside their range: look for a negative or extreme value in its model, or start nearer with `.ic`"))
}
