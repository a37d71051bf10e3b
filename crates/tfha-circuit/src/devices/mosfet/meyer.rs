//! The gate's capacitances of Meyer (1971).
//!
//! As first written they jump where the drain and the source change roles below threshold, and a node between two
//! such channels then has no solution. ngspice joins the pieces. For Xyce they are joined too, over a narrow band.

use tfha_netlist::{Dialect, Dual};

use super::bias::{Bias, Conduction};
use super::channel::Channel;
use crate::mna::{Equation, Frame};

/// The least saturation voltage that ngspice shares the capacitance by.
const LEAST_SATURATION: f64 = 0.025;
/// In volts: the band of vds, and of the gate's drive, over which Xyce's pieces are joined.
const BAND: f64 = 2e-3;

/// The currents C(v)·dv/dt from the gate to the source, the drain and the bulk, which have no charge function.
/// Inputs: the channel's, then the rates of the gate's voltage over those three.
pub struct Meyer {
    pub channel: Channel,
    /// The oxide's capacitance, over the time by which rates are scaled.
    pub oxide: Dual,
    pub dialect: Dialect,
}

/// The shares of the near end and of the far one in an inverted channel, each over two thirds.
fn inverted(vds: Dual, saturation: Dual) -> [Dual; 2] {
    if saturation.value <= vds.value {
        return [Dual::ONE, Dual::ZERO];
    }
    let far = saturation / (2.0 * saturation - vds);
    [1.0 - (1.0 - far) * (1.0 - far), 1.0 - far * far]
}

impl Equation for Meyer {
    fn evaluate(&self, frame: &mut Frame) {
        let bias = Bias::new(frame.inputs);
        let Conduction { onset, saturation, .. } = self.channel.conduction(&bias);
        let depth = (bias.vgs - onset) / self.channel.process.surface_potential;
        let [near, far] = if self.dialect == Dialect::Xyce {
            let crossed = 0.5 * (1.0 - bias.vds / BAND).max(0.0);
            let ([near, far], weight) = (inverted(bias.vds, saturation), ((bias.vgs - onset) / BAND).max(0.0).min(1.0));
            [near * weight + (1.0 - crossed) * (1.0 - weight), far * weight + crossed * (1.0 - weight)]
        } else {
            inverted(bias.vds, saturation.max(LEAST_SATURATION))
        };
        let channel = (1.0 + 2.0 * depth).max(0.0).min(1.0) * (2.0 / 3.0);
        let (source, drain) = if bias.reversed { (far, near) } else { (near, far) };
        let shares = [source * channel, drain * channel, (-depth).max(0.0).min(1.0)];
        for ((current, share), rate) in frame.outputs.iter_mut().zip(shares).zip(&frame.inputs[3..]) {
            *current = self.oxide * share * *rate;
        }
    }
}
