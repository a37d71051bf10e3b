//! One device, each terminal of which is swept through a resistor.

use std::fmt::Write;

/// A terminal's least and greatest voltage for an n-type device, its cycles in a period, and its resistor.
type Sweep = (f64, f64, u32, f64);

pub struct Rig {
    pub kind: String,
    /// The values on the device's card, and on its model's.
    pub instance: String,
    pub model: String,
    /// How far a diode is taken into reverse.
    pub reverse: f64,
}

impl Rig {
    pub fn new(kind: &str, instance: &str, model: &str) -> Self {
        Self { kind: kind.to_owned(), instance: instance.to_owned(), model: model.to_owned(), reverse: 7.0 }
    }

    pub fn has(&self, key: &str) -> bool {
        self.model.to_uppercase().split([' ', '=', '(', ')']).any(|word| word == key)
    }

    /// The terminals that are not swept are grounded.
    fn sweeps(&self) -> (char, Vec<Option<Sweep>>) {
        match self.kind.as_str() {
            "D" => ('D', vec![Some((-self.reverse, 1.0 + 0.3 * self.reverse.min(10.0), 1, 10.0)), None]),
            "NPN" | "PNP" => {
                ('Q', vec![Some((-0.6, 4.0, 1, 50.0)), Some((-0.5, 1.1, 3, 200.0)), None, Some((-2.0, -1.0, 2, 1.0))])
            }
            "NJF" | "PJF" => ('J', vec![Some((-1.0, 9.0, 1, 20.0)), Some((-3.0, 0.8, 3, 100.0)), None]),
            "VDMOS" => ('M', vec![Some((-2.0, 14.0, 1, 2.0)), Some((-1.0, 7.0, 2, 5.0)), None]),
            _ => ('M', vec![Some((-0.8, 4.0, 1, 20.0)), Some((-1.0, 4.0, 2, 5.0)), None, Some((-1.5, -0.1, 3, 20.0))]),
        }
    }

    /// Its cards, with `number` in every name.
    pub fn cards(&self, number: usize, period: f64) -> String {
        let polarity = if self.kind.starts_with('P') || self.has("PCHAN") { -1.0 } else { 1.0 };
        let ((letter, sweeps), mut cards, mut nodes) = (self.sweeps(), String::new(), String::new());
        for (terminal, sweep) in sweeps.into_iter().enumerate() {
            let Some((least, greatest, cycles, ohms)) = sweep else {
                nodes += " 0";
                continue;
            };
            let (name, hertz) = (format!("{number}_{terminal}"), f64::from(cycles) / period);
            let [middle, swing] = [greatest + least, greatest - least].map(|volts| polarity * volts / 2.0);
            writeln!(cards, "V{name} s{name} 0 SIN({middle} {swing} {hertz:e})\nR{name} s{name} t{name} {ohms}")
                .unwrap();
            write!(nodes, " t{name}").unwrap();
        }
        if self.instance.contains("thermal") {
            write!(nodes, " j{number} c{number}").unwrap();
        }
        let Self { kind, instance, model, .. } = self;
        cards + &format!("{letter}{number}{nodes} model{number} {instance}\n.model model{number} {kind} ({model})\n")
    }

    /// The names of its sources.
    pub fn sources(&self, number: usize) -> Vec<String> {
        let sweeps = self.sweeps().1.into_iter().enumerate();
        sweeps.filter_map(|(terminal, sweep)| sweep.map(|_| format!("V{number}_{terminal}"))).collect()
    }
}
