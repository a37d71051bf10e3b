//! The card that LTspice writes for a part: `NAME NODES SpiceModel Value Value2 SpiceLine SpiceLine2`.

use super::nets::{Nets, plain};
use super::records::{Part, Point, Symbol};

/// An `A` device has this many terminals, of which the last is the common one.
const SPECIAL_TERMINALS: usize = 8;

/// A part with its symbol.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub part: &'a Part,
    pub symbol: &'a Symbol,
}

impl<'a> Placed<'a> {
    /// The part's own value, or else its symbol's.
    fn attribute(self, key: &str) -> &'a str {
        self.part.attributes.get(key).or_else(|| self.symbol.attributes.get(key)).map_or("", String::as_str)
    }

    /// The first letter of its card. A block, which stands for another sheet, has none.
    pub fn letter(self) -> Option<char> {
        let letter = self.attribute("PREFIX").chars().next()?.to_ascii_uppercase();
        let names_nothing = ["SPICEMODEL", "VALUE", "VALUE2"].iter().all(|key| self.attribute(key).is_empty());
        (letter != 'X' || !names_nothing).then_some(letter)
    }

    pub fn pins(self) -> impl Iterator<Item = Point> {
        self.symbol.pins.iter().map(move |pin| self.part.position(pin))
    }

    /// The two ends of a jumper, which has a JFET's prefix but only gives one net two names.
    pub fn jumper(self) -> Option<[Point; 2]> {
        self.pins().collect::<Vec<_>>().try_into().ok().filter(|_| self.letter() == Some('J'))
    }

    /// A subcircuit's `SpiceModel` may name its file, and not the subcircuit.
    fn file_as_model(self) -> Option<&'a str> {
        let model = self.attribute("SPICEMODEL");
        let (_, extension) = model.rsplit_once('.')?;
        let is_file = extension.starts_with(char::is_alphabetic) && !model.contains('=');
        (is_file && self.letter() == Some('X')).then_some(model)
    }

    /// The files that hold its model.
    pub fn libraries(self) -> impl Iterator<Item = &'a str> {
        self.file_as_model().into_iter().chain([self.attribute("MODELFILE")]).filter(|file| !file.is_empty())
    }

    fn joined(self, keys: &[&str]) -> String {
        keys.iter().map(|key| self.attribute(key)).filter(|text| !text.is_empty()).collect::<Vec<_>>().join(" ")
    }

    /// What follows the nodes.
    pub fn values(self) -> String {
        const KEYS: [&str; 5] = ["SPICEMODEL", "VALUE", "VALUE2", "SPICELINE", "SPICELINE2"];
        let names_subcircuit =
            self.attribute("VALUE2").split(' ').next().is_some_and(|first| {
                !first.is_empty() && !first.contains('=') && !first.eq_ignore_ascii_case("params:")
            });
        match self.file_as_model() {
            // `Value` is then only a caption.
            Some(_) if names_subcircuit => self.joined(&KEYS[2..]),
            Some(_) => self.joined(&KEYS[1..]),
            None => self.joined(&KEYS),
        }
    }

    /// What follows the nodes of a block that stands for `subcircuit`.
    pub fn call(self, subcircuit: &str) -> String {
        let given = ["VALUE", "VALUE2", "SPICELINE", "SPICELINE2"].map(|key| self.attribute(key));
        let given: Vec<_> = given.into_iter().filter(|text| text.contains('=')).collect();
        match given.join(" ") {
            text if text.is_empty() => subcircuit.to_owned(),
            text if text.to_ascii_lowercase().starts_with("params:") => format!("{subcircuit} {text}"),
            text => format!("{subcircuit} params: {text}"),
        }
    }

    fn nodes(self, nets: &mut Nets) -> Vec<String> {
        let letter = self.letter();
        let highest = self.symbol.pins.last().map_or(0, |pin| pin.order);
        let mut found = vec![None; if letter == Some('A') { highest.max(SPECIAL_TERMINALS) } else { highest }];
        for pin in &self.symbol.pins {
            found[pin.order - 1] = Some(nets.at(self.part.position(pin)));
        }
        // An unused terminal of an `A` device is tied to the common one, and that to ground.
        let common =
            (letter == Some('A')).then(|| found[SPECIAL_TERMINALS - 1].clone().flatten().unwrap_or("0".into()));
        let node = |pin: Option<Option<String>>| match (pin, &common) {
            (Some(Some(net)), _) => Some(net),
            (_, Some(common)) => Some(common.clone()),
            (Some(None), None) => Some(nets.fresh("NC_")),
            // A subcircuit's port that the symbol has no pin for. A block's ports are its pins alone.
            (None, None) => letter.map(|_| nets.fresh("MP_")),
        };
        let mut nodes: Vec<_> = found.into_iter().filter_map(node).collect();
        match (letter, nodes.as_slice()) {
            (Some('Q'), [_, _, _]) => nodes.push("0".to_owned()),
            (Some('M'), [_, _, source]) => nodes.push(source.clone()),
            _ => {}
        }
        nodes
    }

    /// The whole card of the part called `name`.
    pub fn card(self, name: &str, nets: &mut Nets, values: &str) -> String {
        let (name, letter) = (plain(name), self.letter().unwrap_or('X'));
        let name = match letter {
            'X' => format!("X{name}"),
            _ if name.starts_with([letter, letter.to_ascii_lowercase()]) => name,
            _ => format!("{letter}§{name}"),
        };
        let words: Vec<_> = [name].into_iter().chain(self.nodes(nets)).chain([values.to_owned()]).collect();
        words.join(" ").trim_end().to_owned()
    }
}
