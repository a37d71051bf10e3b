//! The commands: what they say about the circuit is kept, and the analysis is ours.

use std::collections::HashMap;

use super::hierarchy::Assignment;
use super::{Flattener, Outcome, Site};
use crate::read::TOP;
use crate::read::cursor::Cursor;
use crate::read::dialect::take_package;
use crate::read::syntax::Syntax;
use crate::{Diagnostic, GROUND, Values, algebra::Keyed, parse_number};

/// Analyses, prints and bookkeeping.
const WITHOUT_EFFECT: [&str; 50] = [
    ".AC",
    ".DC",
    ".OP",
    ".TF",
    ".NOISE",
    ".PZ",
    ".DISTO",
    ".HB",
    ".PSS",
    ".SP",
    ".LIN",
    ".NET",
    ".FRA",
    ".MPDE",
    ".MC",
    ".WCASE",
    ".SAMPLING",
    ".EMBEDDEDSAMPLING",
    ".PCE",
    ".PRINT",
    ".PLOT",
    ".PROBE",
    ".PROBE64",
    ".SAVE",
    ".MEAS",
    ".MEASURE",
    ".FOUR",
    ".FOURIER",
    ".FFT",
    ".WAVE",
    ".WIDTH",
    ".WATCH",
    ".RESULT",
    ".GRAPH",
    ".BACKANNO",
    ".TITLE",
    ".SAVEBIAS",
    ".LOADBIAS",
    ".SAVESTATE",
    ".LOADSTATE",
    ".DCOP",
    ".AUTOCONVERGE",
    ".DISTRIBUTION",
    ".PROT",
    ".UNPROT",
    ".PROTECT",
    ".UNPROTECT",
    ".CSPARAM",
    ".ENDC",
    ".OUTPUT",
];
const SETTINGS: [&str; 9] = [".TRAN", ".TEMP", ".OPTIONS", ".OPTION", ".OPT", ".SENS", ".STEP", ".PREPROCESS", ".TR"];
const STRUCTURE: [&str; 9] = [".PARAM", ".FUNC", ".MODEL", ".SUBCKT", ".ENDS", ".INCLUDE", ".LIB", ".GLOBAL", ".END"];

/// What the commands say that only lowering needs.
#[derive(Default)]
pub struct Options<'a> {
    /// The first value of `.TRAN`.
    pub step: Option<f64>,
    /// `SCALE`, `DEFL`, `DEFW`, `DEFAD` and `DEFAS`.
    pub geometry: Values,
    /// Whether `GROUND` is a name for ground.
    pub ground_word: bool,
    /// The first value of each parameter that `.STEP` varies.
    pub stepped: HashMap<String, Assignment<'a>>,
    initial: Vec<(Site<'a>, String, f64)>,
}

impl<'a> Flattener<'a> {
    /// Reads the commands that lowering depends on. The temperature comes first, since parameters may use it.
    pub(super) fn read_settings(&mut self) {
        for wanted in
            [&[".STEP", ".PREPROCESS"][..], &[".TEMP", ".OPTIONS", ".OPTION", ".OPT"], &[".TRAN", ".TR", ".SENS"]]
        {
            for place in self.deck.definitions[TOP].cards.iter().filter(|card| card.text.starts_with('.')) {
                let mut words = Cursor::new(&place.text);
                let Some(command) = words.keyword(wanted).filter(|_| !self.stopped) else { continue };
                if let Err(error) = self.setting(Site { instance: TOP, place }, command, words) {
                    self.fail(error.or_at(place));
                }
            }
        }
    }

    fn setting(&mut self, site: Site<'a>, command: &str, mut words: Cursor<'a>) -> Outcome {
        match command {
            ".TEMP" => {
                let text = words.value().ok_or_else(|| Diagnostic::new("expected a temperature"))?;
                self.netlist.settings.temperature = self.temperature(site, text)?;
                if !words.at_end() {
                    self.warn(site.place, "only the first temperature is used");
                }
            }
            ".TRAN" | ".TR" => {
                let mut next = || words.value().and_then(|text| self.number(site, text).ok());
                let (step, stop) = match (next(), next()) {
                    (stop, None) => (None, stop),
                    both => both,
                };
                let (_start, ceiling) = (next(), next());
                self.netlist.settings.max_step = ceiling.filter(|&ceiling| ceiling > 0.0);
                self.options.step = step.filter(|&step| step > 0.0);
                self.netlist.settings.stop_time = stop.filter(|&stop| stop > 0.0);
            }
            ".SENS" => self.sensitivity_command(words),
            ".STEP" => {
                self.warn(site.place, "`.step` is not run: the deck's own values are used, or else the first step's");
                words.keyword(&["LIN", "OCT", "DEC"]);
                words.keyword(&["PARAM"]);
                let name = words.identifier().unwrap_or_default();
                words.symbol('=');
                words.keyword(&["LIST"]);
                self.options.stepped.extend(words.value().map(|text| (name, Assignment { text, site })));
            }
            ".PREPROCESS" => {
                self.options.ground_word |= words.keyword(&["REPLACEGROUND"]).and(words.keyword(&["TRUE"])).is_some()
            }
            _ => self.option_command(site, words)?,
        }
        Ok(())
    }

    fn temperature(&mut self, site: Site<'a>, text: &str) -> Outcome<f64> {
        let celsius = self.number(site, text)?;
        if celsius > -273.15 {
            Ok(celsius)
        } else {
            Err(Diagnostic::new(format!("{celsius} °C is not above absolute zero")))
        }
    }

    fn option_command(&mut self, site: Site<'a>, mut words: Cursor<'a>) -> Outcome {
        if !matches!(take_package(&mut words), None | Some("DEVICE" | "PARSER")) {
            return Ok(());
        }
        while !words.at_end() {
            let key = words.key().or_else(|| words.keyword(&["TEMP", "TNOM", "GMIN", "SCALE"]).map(str::to_owned));
            let Some(text) = words.value() else { break };
            match key.as_deref() {
                Some("TEMP") => self.netlist.settings.temperature = self.temperature(site, text)?,
                Some("TNOM") => self.netlist.settings.nominal_temperature = self.temperature(site, text)?,
                Some("GMIN") => self.netlist.settings.gmin = self.number(site, text)?,
                Some(key @ ("SCALE" | "DEFL" | "DEFW" | "DEFAD" | "DEFAS")) => {
                    let value = self.number(site, text)?;
                    self.options.geometry.set(key, value);
                }
                Some(key @ ("RSHUNT" | "CSHUNT" | "GSHUNT" | "RSERIES" | "MINRES" | "MINCAP" | "SMOOTHBSRC"))
                    if parse_number(text) != Some(0.0) =>
                {
                    self.warn(site.place, format!("the option `{key}` is an aid to convergence, and is not applied"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn sensitivity_command(&mut self, mut words: Cursor) {
        let (settings, mut key) = (&mut self.netlist.settings, String::new());
        while !words.at_end() {
            key = words.key().unwrap_or(key);
            let Some(text) = words.value() else { break };
            match key.as_str() {
                "OBJFUNC" => {
                    let bare = text.strip_prefix('{').and_then(|text| text.strip_suffix('}'));
                    settings.objectives.push(bare.unwrap_or(text).trim().to_owned());
                }
                "OBJVARS" => settings.objectives.push(format!("V({text})")),
                "PARAM" => settings.sensitivity_parameters.push(text.to_owned()),
                _ => {}
            }
        }
    }

    /// A command, where it stands among the elements.
    pub(super) fn command(&mut self, site: Site<'a>, command: &str, words: Cursor<'a>) -> Outcome {
        match command {
            ".IC" | ".NODESET" | ".DCVOLT" => self.initial_voltages(site, words),
            ".CONNECT" | ".MACH" | ".MACHINE" | ".STIMULUS" | ".HDL" => {
                Err(Diagnostic::new(format!("`{command}` is not supported")))
            }
            _ if WITHOUT_EFFECT.contains(&command) || SETTINGS.contains(&command) => Ok(()),
            _ => {
                let warning = Diagnostic::at(site.place, format!("the unknown command `{command}` is ignored"));
                self.warnings.add(warning.suggest(command, STRUCTURE.into_iter().chain(SETTINGS)));
                Ok(())
            }
        }
    }

    /// These only choose among steady states, so one that cannot be read is passed over with a warning.
    fn initial_voltages(&mut self, site: Site<'a>, mut words: Cursor<'a>) -> Outcome {
        while let Some(target) = words.value() {
            words.symbol('=');
            let value = words.value().and_then(|text| self.number(site, text).ok());
            let node = match self.parse(|grammar| grammar.whole(target)) {
                Ok(Syntax::Probe(kind, mut names)) => names.pop().filter(|_| kind == "V" && names.is_empty()),
                _ => Some(target.to_ascii_uppercase()),
            };
            match node.zip(value) {
                Some((node, value)) => {
                    let node = self.node_name(site.instance, &node);
                    self.spend(node.len())?;
                    self.options.initial.push((site, node, value));
                }
                None => self.warn(site.place, format!("the initial value of `{target}` is ignored")),
            }
        }
        Ok(())
    }

    pub(super) fn apply_initial_voltages(&mut self) {
        let mut unknown = 0;
        for (site, name, value) in std::mem::take(&mut self.options.initial) {
            match self.nodes.get(&name).or_else(|| self.nodes.get(&name.replace('.', ":"))) {
                Some(&GROUND) => {}
                Some(&node) => self.netlist.settings.initial.push((node, value)),
                None if unknown == crate::limits::MESSAGES => {}
                None => {
                    unknown += 1;
                    self.warnings.add(super::unknown("node", &name, self.nodes.keys()).or_at(site.place));
                }
            }
        }
    }
}
