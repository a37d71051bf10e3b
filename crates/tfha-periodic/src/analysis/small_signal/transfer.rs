//! What is injected, what is observed, and the ratio that is made of them.

use num_complex::Complex64;

/// What a unit of an input adds to f, by row.
pub(super) type Injection = Vec<(usize, f64)>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Plain,
    Impedance,
    Loop,
}

/// A function of frequency, made of the responses of some unknowns to some inputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    pub(super) inputs: Vec<Injection>,
    pub(super) outputs: Vec<usize>,
    form: Form,
}

impl Transfer {
    /// From the voltage of the source whose current is the unknown `branch`, to the unknown `output`.
    pub fn from_voltage(branch: usize, output: usize) -> Self {
        Self { inputs: vec![vec![(branch, -1.0)]], outputs: vec![output], form: Form::Plain }
    }

    /// From a current that leaves the first node and enters the second. `None` is ground.
    pub fn from_current(nodes: [Option<usize>; 2], output: usize) -> Self {
        let rows = nodes.into_iter().zip([1.0, -1.0]).filter(|_| nodes[0] != nodes[1]);
        let injection = rows.filter_map(|(node, sign)| Some((node?, sign))).collect();
        Self { inputs: vec![injection], outputs: vec![output], form: Form::Plain }
    }

    /// The impedance that a voltage source drives.
    pub fn impedance(branch: usize) -> Self {
        Self { form: Form::Impedance, ..Self::from_voltage(branch, branch) }
    }

    /// The loop gain at a voltage source whose first node is `node`, by a voltage in series and a current into that
    /// node (Tian, Visvanathan, Hantgan and Kundert, 2001). Negative feedback makes it positive.
    pub fn loop_gain(branch: usize, node: usize) -> Self {
        Self { inputs: vec![vec![(branch, -1.0)], vec![(node, -1.0)]], outputs: vec![node, branch], form: Form::Loop }
    }

    pub fn is_loop(&self) -> bool {
        self.form == Form::Loop
    }

    /// How many responses it is made of. They are ordered by input, and then by output.
    pub(super) fn entries(&self) -> usize {
        self.inputs.len() * self.outputs.len()
    }

    /// Its value from responses that were found elsewhere. A loop's are those of its node's voltage and of its probe's
    /// current, to the voltage and then to the current.
    pub fn of(&self, responses: &[Complex64]) -> Complex64 {
        self.combine(responses).0
    }

    /// Its value, and its derivative by each of the responses.
    pub(super) fn combine(&self, responses: &[Complex64]) -> (Complex64, [Complex64; 4]) {
        let only = |slope| [slope, Complex64::ZERO, Complex64::ZERO, Complex64::ZERO];
        match (self.form, responses) {
            (Form::Loop, &[d, b, c, a]) => {
                let closed = a + d - 2.0 * (a * d - b * c);
                let gain = (1.0 - closed).inv();
                (closed * gain, [1.0 - 2.0 * a, 2.0 * c, 2.0 * b, 1.0 - 2.0 * d].map(|slope| slope * gain * gain))
            }
            (Form::Impedance, _) => (-responses[0].inv(), only(responses[0].powi(-2))),
            _ => (responses[0], only(Complex64::ONE)),
        }
    }
}
