//! The user's own cards, for the simulator that they were written for.
//!
//! Nothing here uses what flattening made of a card, so a misreading of ours cannot agree with itself. Includes are put
//! in place, and definitions that nothing names are left out. Of the commands, only those that describe the circuit
//! are kept: none that could run a program or write a file.

use std::collections::HashSet;

use crate::dialect::Certainty;
use crate::read::input::Input;
use crate::{Dialect, Place, Simulator, parse_number};

/// Commands that are passed on as they are, beside `.SUBCKT` and `.MODEL`.
const CIRCUIT_COMMANDS: [&str; 12] = [
    ".PARAM",
    ".GLOBAL_PARAM",
    ".FUNC",
    ".GLOBAL",
    ".TEMP",
    ".IC",
    ".NODESET",
    ".IF",
    ".ELSEIF",
    ".ELSE",
    ".ENDIF",
    ".ENDS",
];
/// The options that change the circuit. The others tune a solver or name files.
const CIRCUIT_OPTIONS: [&str; 15] = [
    "TEMP",
    "TNOM",
    "GMIN",
    "SCALE",
    "DEFL",
    "DEFW",
    "DEFAD",
    "DEFAS",
    "DEFM",
    "RSHUNT",
    "CSHUNT",
    "RSERIES",
    "BADMOS3",
    "WNFLAG",
    "MODEL_BINNING",
];

/// A deck in its author's words.
#[derive(Clone, Debug)]
pub struct OwnCards {
    /// The simulators that it may have been written for, the likeliest first.
    pub simulators: Vec<Simulator>,
    /// A title and the cards, with no analysis and no `.END`.
    pub text: String,
    /// The step of its `.TRAN`, from which a simulator takes a pulse's default edges.
    pub step: Option<f64>,
}

/// Why neither Xyce nor ngspice can judge a deck's own cards.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum NoOwnCards {
    #[error("`{file}` was written for {}, which tfha does not run", if *dialect == Dialect::Pspice { "PSpice" } else { "LTspice" })]
    OtherSimulator { file: String, dialect: Dialect },
    #[error("{}:{} reads a data file, which is not handed to a simulator", place.file, place.line)]
    DataFile { place: Place },
}

fn words(text: &str) -> impl Iterator<Item = String> {
    let is_separator = |c: char| c.is_whitespace() || "(),=".contains(c);
    text.split(is_separator).filter(|word| !word.is_empty()).map(str::to_uppercase)
}

/// A card of the top level, or a whole `.MODEL` or `.SUBCKT` there, which has a name.
struct Block<'a> {
    name: Option<String>,
    cards: Vec<&'a Place>,
}

fn blocks(input: &Input) -> Vec<Block<'_>> {
    let (mut blocks, mut depth) = (Vec::<Block>::new(), 0usize);
    for card in &input.transcript {
        let mut words = words(&card.text);
        let command = words.next().unwrap_or_default();
        match blocks.last_mut() {
            Some(open) if depth > 0 => open.cards.push(card),
            _ if command == ".ENDS" => {}
            // Stray text between the definitions of a library.
            _ if !command.starts_with('.') && input.origins.is_in_library(card) => {}
            _ => {
                // The bins of a model are named `NAME.1`, `NAME.2` and so on.
                let unbinned = |name: String| match name.rsplit_once('.') {
                    Some((stem, bin)) if bin.parse::<u32>().is_ok() => stem.to_owned(),
                    _ => name,
                };
                let name = words.next().filter(|_| command == ".MODEL" || command == ".SUBCKT").map(unbinned);
                blocks.push(Block { name, cards: vec![card] });
            }
        }
        depth = (depth + usize::from(command == ".SUBCKT")).saturating_sub(usize::from(command == ".ENDS"));
    }
    blocks
}

/// The cards of the top level, and of each definition whose name one of the kept cards mentions.
fn used_cards<'a>(blocks: &[Block<'a>]) -> Vec<&'a Place> {
    let (mut is_kept, mut mentioned) = (vec![false; blocks.len()], HashSet::new());
    loop {
        let is_due = |&at: &usize| !is_kept[at] && blocks[at].name.as_ref().is_none_or(|name| mentioned.contains(name));
        let due: Vec<usize> = (0..blocks.len()).filter(is_due).collect();
        if due.is_empty() {
            let kept = blocks.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept);
            return kept.flat_map(|(block, _)| block.cards.iter().copied()).collect();
        }
        for at in due {
            is_kept[at] = true;
            for word in blocks[at].cards.iter().flat_map(|card| words(&card.text)) {
                mentioned.extend([word.trim_start_matches("AKO:").to_owned(), word]);
            }
        }
    }
}

/// An `.OPTIONS` card with only its circuit options, if it has any but the `replaced` ones.
fn circuit_options(card: &str, replaced: &[&str]) -> Option<String> {
    let joined = card.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let options: Vec<&str> = joined.split([' ', ',']).filter(|option| !option.is_empty()).skip(1).collect();
    let is_among = |keys: &[&str], option: &str| words(option).next().is_some_and(|key| keys.contains(&key.as_str()));
    let package = options.first().filter(|first| is_among(&["DEVICE", "PARSER"], first));
    let kept: Vec<&str> = options
        .iter()
        .copied()
        .filter(|option| is_among(&CIRCUIT_OPTIONS, option) && !is_among(replaced, option))
        .collect();
    let package = package.map(|package| format!("{package} ")).unwrap_or_default();
    (!kept.is_empty()).then(|| format!(".OPTIONS {package}{}", kept.join(" ")))
}

/// What is passed on of a card.
fn passed(card: &Place, replaced: &[&str]) -> Option<String> {
    let mut words = words(&card.text);
    match words.next()?.as_str() {
        ".OPTIONS" | ".OPTION" | ".OPT" => circuit_options(&card.text, replaced),
        ".TEMP" if replaced.contains(&"TEMP") => None,
        ".PREPROCESS" => (words.next()? == "REPLACEGROUND").then(|| card.text.to_string()),
        ".SUBCKT" | ".MODEL" => Some(card.text.to_string()),
        first => (!first.starts_with('.') || CIRCUIT_COMMANDS.contains(&first)).then(|| card.text.to_string()),
    }
}

fn reads_a_file(card: &Place) -> bool {
    let is_source = card.text.starts_with(|letter: char| "VIBEGA".contains(letter.to_ascii_uppercase()));
    is_source && (card.text.contains('"') || words(&card.text).skip(3).any(|word| word == "FILE"))
}

pub fn own_cards(input: &Input) -> Result<OwnCards, NoOwnCards> {
    let other = |file: &str, dialect| NoOwnCards::OtherSimulator { file: file.to_owned(), dialect };
    let simulators = match (input.origin.dialect, input.origin.certainty) {
        (Dialect::Xyce, Certainty::Unknown) => vec![Simulator::Xyce, Simulator::Ngspice],
        (Dialect::Xyce, _) => vec![Simulator::Xyce],
        (Dialect::Ngspice, _) => vec![Simulator::Ngspice],
        (dialect, _) => return Err(other(&input.file, dialect)),
    };
    // What a `.control` block sets holds over the cards.
    let is_controlled =
        |key: &&str| input.control_options.iter().any(|card| words(&card.text).any(|word| word == *key));
    let replaced: Vec<&str> = CIRCUIT_OPTIONS.into_iter().filter(is_controlled).collect();
    let mut text = "The deck's own cards\n".to_owned();
    for card in used_cards(&blocks(input)) {
        let Some(line) = passed(card, &replaced) else { continue };
        if let dialect @ (Dialect::Ltspice | Dialect::Pspice) = input.origin_at(card).dialect {
            return Err(other(&card.file, dialect));
        } else if reads_a_file(card) {
            return Err(NoOwnCards::DataFile { place: card.clone() });
        }
        text += &line;
        text.push('\n');
    }
    text.extend(input.control_options.iter().filter_map(|card| Some(circuit_options(&card.text, &[])? + "\n")));
    let step = input.transcript.iter().find_map(|card| {
        let mut words = words(&card.text);
        (words.next()? == ".TRAN").then(|| parse_number(&words.next()?))?
    });
    Ok(OwnCards { simulators, text, step: step.filter(|step| *step > 0.0) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Deck;

    fn own(text: &str) -> Result<OwnCards, NoOwnCards> {
        Deck::parse("deck.cir", text, None).unwrap().own_cards()
    }

    #[test]
    fn only_the_circuit_and_the_definitions_that_it_names_are_passed_on() {
        let deck = "Title\nX1 a 0 outer m=2\n.subckt outer p n\nD1 p n fast\n.ends\n.subckt spare p n\nstray text\n.ends\n\
            .model fast D\n.model slow D\n.options rawfile=out.raw tnom = 0\n.save all\n.tran 2n 1m\n\
            .control\nshell touch file\nwrite file\n.endc\n";
        let own = own(deck).unwrap();
        let cards: Vec<&str> = own.text.lines().skip(1).collect();
        assert_eq!(
            cards,
            ["X1 a 0 outer m=2", ".subckt outer p n", "D1 p n fast", ".ends", ".model fast D", ".OPTIONS tnom=0"]
        );
        assert_eq!((own.simulators, own.step), (vec![Simulator::Ngspice], Some(2e-9)));
    }

    #[test]
    fn xyces_commands_that_write_files_are_left_out() {
        let deck = "Title\nR1 a 0 1\n.options restart job=saved\n.preprocess addresistors nodcpath 1g\n.options device temp=85\n";
        assert_eq!(own(deck).unwrap().text, "The deck's own cards\nR1 a 0 1\n.OPTIONS device temp=85\n");
    }

    #[test]
    fn a_deck_for_ltspice_has_no_simulator_here() {
        let refusal = own("Title\nR1 a 0 1\n.backanno\n").unwrap_err();
        assert_eq!(refusal, NoOwnCards::OtherSimulator { file: "deck.cir".into(), dialect: Dialect::Ltspice });
    }
}
