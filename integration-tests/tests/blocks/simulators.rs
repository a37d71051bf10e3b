//! The equivalent circuits as they are written for a simulator.

use tfha_core::Forward;
use tfha_needs::needs;

use crate::support::{CLOCKS, converged};

/// A latch, a flip-flop, delays, edges and a sampler, each of which moves the output.
const MODULATOR: &str = ".param td=200n
Vramp ramp 0 PULSE(0 1 0 9.9u 50n 0 10u)
A1 ramp 0 0 0 0 0 high 0 SCHMITT Vt=0.6 Vh=0.05 Td={td}
A2 a 0 b 0 high 0 q 0 DFLOP Trise=50n
Ain [q] [d] adc
Abuf d late buffer
Aout [late] [y] dac
A4 ramp 0 high 0 0 0 held 0 SAMPLEHOLD
R1 y out 1k
R2 held out 1k
C1 out 0 1n
.model adc adc_bridge(in_low=0.4 in_high=0.6)
.model buffer d_buffer(rise_delay=100n fall_delay=50n)
.model dac dac_bridge(out_high=3 t_rise=20n t_fall=20n)";

fn assert_starts_from(simulator: Forward) {
    let cards = format!("{CLOCKS}\n{MODULATOR}");
    let theirs = converged(&cards, &["mean(V(out))"], &["td"], simulator);
    assert!(theirs.warnings.is_empty(), "{:?}", theirs.warnings);
    let polish = theirs.forward.polish.unwrap();
    // A logic node whose two edges are each a simulator's step off, 20 ns, is 0.06 away in the mean square.
    assert!(polish < 0.1, "the simulator's last period was {polish} from the steady state");
}

#[needs(ngspice)]
#[test]
fn ngspice_runs_the_equivalent_circuits() {
    assert_starts_from(Forward::Ngspice);
}

#[needs(xyce)]
#[test]
fn xyce_runs_the_equivalent_circuits() {
    assert_starts_from(Forward::Xyce);
}
