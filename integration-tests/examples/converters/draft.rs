//! A converter's deck in the making: parts with random parasitics, sized to the stress that they bear.

use std::fmt::Write;

use fastrand::Rng;

/// What a semiconductor blocks and carries.
#[derive(Clone, Copy)]
pub struct Stress {
    pub volts: f64,
    pub amps: f64,
}

impl Stress {
    pub fn ohms(self) -> f64 {
        self.volts / self.amps
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Transistor {
    /// A hard switch and a body diode.
    Ideal,
    /// The same, with an output capacitance.
    Switch,
    Vdmos,
    Level1,
}

#[derive(Clone, Copy, PartialEq)]
enum Rectifier {
    /// With no charge.
    Bare,
    Schottky,
    /// With reverse recovery.
    Fast,
}

/// A drawn converter. Its output is the node `out`, and its main inductor `L1`.
pub struct Converter {
    /// Such as `017-flyback`.
    pub name: String,
    pub period: f64,
    /// How many times it switches in a period.
    pub cycles: f64,
    pub load: f64,
    /// Whether its derivative by the load is compared too, which takes a second transient.
    pub is_differenced: bool,
    cards: String,
}

impl Converter {
    /// The deck, with no analysis, and with the load resistance multiplied by `factor`.
    pub fn deck(&self, factor: f64) -> String {
        format!("{}\n{}Rload out 0 {:.6e}\n", self.name, self.cards, self.load * factor)
    }
}

/// A value to the four digits that a deck gives it.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().expect("a printed number can be read")
}

pub struct Draft {
    random: Rng,
    cards: String,
    /// Of the switching, in seconds.
    pub cycle: f64,
    pub has_snubbers: bool,
    transistor: Transistor,
    rectifier: Rectifier,
}

impl Draft {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let transistors =
            [Transistor::Ideal, Transistor::Switch, Transistor::Vdmos, Transistor::Vdmos, Transistor::Level1];
        let transistor = transistors[random.u32(..5) as usize];
        let rectifier = [Rectifier::Bare, Rectifier::Schottky, Rectifier::Fast][random.u32(..3) as usize];
        let has_snubbers = random.bool();
        let mut draft = Self { random, cards: String::new(), cycle: 0.0, has_snubbers, transistor, rectifier };
        draft.cycle = draft.between(2e-6, 25e-6);
        draft
    }

    /// A value whose logarithm is uniform.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        rounded(low * (high / low).powf(self.random.f64()))
    }

    pub fn toss(&mut self) -> bool {
        self.random.bool()
    }

    /// A supply voltage in the range, and a current that goes with it.
    pub fn supply(&mut self, low: f64, high: f64) -> Stress {
        let supply = Stress { volts: self.between(low, high), amps: self.between(0.5, 8.0) };
        self.part("Vin", "in 0", supply.volts);
        supply
    }

    pub fn card(&mut self, text: impl std::fmt::Display) {
        let _ = writeln!(self.cards, "{text}");
    }

    pub fn part(&mut self, name: &str, nodes: &str, value: f64) {
        self.card(format_args!("{name} {nodes} {value:.3e}"));
    }

    /// An inductor whose winding loses about a percent in a circuit of this impedance.
    pub fn inductor(&mut self, name: &str, [from, to]: [&str; 2], henries: f64, ohms: f64) {
        let winding = ohms * self.between(3e-3, 2e-2);
        self.part(name, &format!("{from} {name}_w"), henries);
        self.part(&format!("R{name}"), &format!("{name}_w {to}"), winding);
    }

    /// A capacitor, with a series resistance that is small beside `ohms`.
    pub fn capacitor(&mut self, name: &str, [from, to]: [&str; 2], farads: f64, ohms: f64) {
        let series = ohms * self.between(1e-3, 1e-2);
        self.part(name, &format!("{from} {name}_s"), farads);
        self.part(&format!("R{name}"), &format!("{name}_s {to}"), series);
    }

    /// The output capacitor. It is small, so that a transient settles in tens of cycles.
    pub fn reservoir(&mut self, load: f64) {
        let farads = self.between(2.0, 4.5) * self.cycle / load;
        self.capacitor("Cout", ["out", "0"], farads, load);
    }

    /// A stray capacitance whose charging costs well under a percent of the power.
    fn stray(&mut self, stress: Stress) -> f64 {
        (self.between(5e-4, 4e-3) * self.cycle / stress.ohms()).clamp(10e-12, 2e-9)
    }

    fn snubber(&mut self, name: &str, [from, to]: [&str; 2], stress: Stress) {
        if self.has_snubbers {
            let farads = self.between(3e-3, 1e-2) * self.cycle / stress.ohms();
            let ohms = self.between(0.5, 2.0) * stress.ohms();
            self.part(&format!("Rs{name}"), &format!("{from} {name}_n"), ohms);
            self.part(&format!("Cs{name}"), &format!("{name}_n {to}"), farads);
        }
    }

    pub fn diode(&mut self, name: &str, [anode, cathode]: [&str; 2], stress: Stress) {
        let (series, junction) = (self.between(0.01, 0.08) / stress.amps, self.stray(stress));
        let law = match self.rectifier {
            Rectifier::Bare => format!("Is={:e}", self.between(1e-14, 1e-9)),
            Rectifier::Schottky => format!("Is={:e} N=1.1 Cjo={junction:.3e}", self.between(1e-7, 1e-5)),
            Rectifier::Fast => {
                let transit = (self.between(1e-3, 5e-3) * self.cycle).min(5e-6);
                format!("Is={:e} N=1.7 Cjo={junction:.3e} Tt={transit:.3e}", self.between(1e-10, 1e-8))
            }
        };
        self.card(format_args!("{name} {anode} {cathode} m{name}\n.model m{name} D({law} Rs={series:.3e})"));
        self.snubber(name, [anode, cathode], stress);
    }

    /// A transistor that is on from the fraction `start` of each cycle, for the fraction `duty`.
    pub fn switch(&mut self, name: &str, ends: [&str; 2], [start, duty]: [f64; 2], stress: Stress) {
        let (cycle, edge) = (self.cycle, self.between(1e-3, 3e-3) * self.cycle);
        let (delay, width) = (start * cycle, duty * cycle - edge);
        let pulse = format!("PULSE(0 10 {delay:.4e} {edge:.3e} {edge:.3e} {width:.4e} {cycle:e})");
        self.card(format_args!("V{name} {name}_d {} {pulse}", self.gate_return(ends)));
        self.transistor(name, ends, stress);
    }

    /// A transistor that is on while `control` is positive. Its driver has the gain of 10 V in 20 mV.
    pub fn modulated_switch(&mut self, name: &str, ends: [&str; 2], control: &str, stress: Stress) {
        self.card(format_args!("B{name} {name}_d {} V=5+5*tanh(100*({control}))", self.gate_return(ends)));
        self.transistor(name, ends, stress);
    }

    fn gate_return<'a>(&self, [_, source]: [&'a str; 2]) -> &'a str {
        if matches!(self.transistor, Transistor::Ideal | Transistor::Switch) { "0" } else { source }
    }

    fn transistor(&mut self, name: &str, [drain, source]: [&str; 2], stress: Stress) {
        let (on, output) = (self.between(1e-3, 8e-3) * stress.ohms(), self.stray(stress));
        let (input, gain) = (self.between(2.0, 5.0) * output, (0.3 / on).max(stress.amps));
        let gate = (self.between(3e-4, 1e-3) * self.cycle / input).min(47.0);
        match self.transistor {
            Transistor::Ideal | Transistor::Switch => {
                self.card(format_args!("S{name} {drain} {source} {name}_d 0 m{name}"));
                self.card(format_args!(".model m{name} SW(Ron={on:.3e} Roff=1meg Vt=5 Vh=0.1)"));
                self.card(format_args!("Db{name} {source} {drain} b{name}\n.model b{name} D(Is=1p Rs={on:.3e})"));
            }
            Transistor::Vdmos => {
                let (miller, series, transit) = (output / 20.0, on / 2.0, self.between(1e-3, 5e-3) * self.cycle);
                self.card(format_args!("M{name} {drain} {name}_g {source} m{name}"));
                self.card(format_args!(
                    ".model m{name} VDMOS(Vto=3 Kp={gain:.3e} Rd={series:.3e} Rb={series:.3e} Rg=1 Cgs={input:.3e} \
                     Cgdmax={output:.3e} Cgdmin={miller:.3e} Cjo={output:.3e} Is=1p Tt={transit:.3e})"
                ));
            }
            Transistor::Level1 => {
                self.card(format_args!("M{name} {drain} {name}_g {source} {source} m{name} W=1 L=1"));
                self.card(format_args!(".model m{name} NMOS(Vto=3 Kp={gain:.3e} Rd={:.3e} Is=1p)", on / 2.0));
                self.part(&format!("Cg{name}"), &format!("{name}_g {source}"), input);
            }
        }
        if matches!(self.transistor, Transistor::Vdmos | Transistor::Level1) {
            self.part(&format!("Rg{name}"), &format!("{name}_d {name}_g"), gate);
        }
        if matches!(self.transistor, Transistor::Switch | Transistor::Level1) {
            self.part(&format!("Co{name}"), &format!("{drain} {source}"), output);
        }
        self.snubber(name, [drain, source], stress);
    }

    /// Two transistors between `rail` and ground, the upper one on from `start` for `duty`, with dead times.
    pub fn leg(&mut self, name: &str, [rail, middle]: [&str; 2], [start, duty]: [f64; 2], stress: Stress) {
        let dead = self.between(0.012, 0.03);
        self.switch(&format!("{name}h"), [rail, middle], [start + dead, duty - dead], stress);
        self.switch(&format!("{name}l"), [middle, "0"], [start + duty + dead, 1.0 - duty - dead], stress);
    }

    /// Coupled windings, each a name, its dotted and its other node, and its turns beside the first's. A resistor
    /// across each stands for the core's loss and the eddy currents.
    pub fn transformer(&mut self, henries: f64, windings: &[(&str, &str, f64)]) {
        let coupling = 1.0 - self.between(2e-3, 2e-2) * if windings.len() > 2 { 0.5 } else { 1.0 };
        let loss = self.between(50.0, 250.0) * henries / self.cycle;
        for (index, (name, nodes, turns)) in windings.iter().enumerate() {
            self.part(name, nodes, henries * turns * turns);
            self.part(&format!("Rcore{name}"), nodes, loss * turns * turns);
            for (other, ..) in &windings[..index] {
                self.card(format_args!("K{other}{name} {other} {name} {coupling:.5}"));
            }
        }
    }

    /// `cycles` is how many switching cycles make a period.
    pub fn finish(self, name: String, load: f64, cycles: f64, is_differenced: bool) -> Converter {
        Converter { name, period: self.cycle * cycles, cycles, load: rounded(load), is_differenced, cards: self.cards }
    }
}
