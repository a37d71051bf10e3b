//! Seeded mutations of whole decks and outputs. `TFHA_FUZZ=N` runs N cases.

use proptest::prelude::*;
use proptest::sample::Index;
use tfha_netlist::{Deck, Simulator, WriteOptions};

use crate::properties::seeded;
use crate::support::*;

const OUTPUTS: [&str; 4] = ["", "I(R1)", "mean(P(M1))/harm(V(out),2)", "IC(Q1)*V(X1:m,a)"];
const SPLINTERS: [&str; 40] = [
    "",
    "",
    " ",
    " ",
    "\n",
    "\n+",
    "(",
    ")",
    "{",
    "}",
    "'",
    "\"",
    "=",
    ",",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "µ",
    "§",
    "$",
    ":",
    "/0",
    "**",
    "time",
    " gnd ",
    "V(in)",
    "I(L1)",
    " m=2",
    " POLY(3) ",
    " TABLE ",
    " PWL(",
    " REPEAT FOR 3 ",
    " PAT(",
    " DC",
    "\n.ends\n",
    "\n.if 1\n",
    "\n.lib a\n.endl\n",
    " AKO:",
    "\nK9 L1 ",
];

/// Replaces short stretches of a text by a splinter, or by another stretch of it.
fn mutate(text: &str, edits: &[(Index, usize, Index)]) -> String {
    let mut chars: Vec<char> = text.chars().collect();
    for (at, length, choice) in edits {
        let (start, pick) = (at.index(chars.len() + 1), choice.index(2 * SPLINTERS.len()));
        let copied = chars
            .iter()
            .skip(choice.index(chars.len() * 97 + 1) % (chars.len() + 1))
            .take(pick % 12)
            .collect::<String>();
        chars.splice(start..chars.len().min(start + length), SPLINTERS.get(pick).copied().unwrap_or(&copied).chars());
    }
    chars.into_iter().collect()
}

/// A deck is refused with a message, or what is written of it is a deck again.
fn exercise(text: &str, output: &str) {
    let outputs: Vec<_> = [output.to_owned()].into_iter().filter(|output| !output.is_empty()).collect();
    let flat = match Deck::parse("deck.cir", text, None).and_then(|deck| deck.flatten(&outputs)) {
        Ok(flat) => flat,
        Err(errors) => return assert!(!errors.0.is_empty() && errors.0.iter().all(|error| !error.message.is_empty())),
    };
    let varied = targets(&flat).into_iter().map(|entry| entry.0).collect();
    for options in
        [WriteOptions::default(), WriteOptions { targets: varied, force_flat: true, ..WriteOptions::default() }]
    {
        let written = flat.standalone(Simulator::Xyce, &options, None).unwrap();
        assert!(
            attempt(&written, Some(tfha_netlist::Dialect::Xyce), &[])
                .inspect_err(|errors| eprintln!("{errors}"))
                .is_ok(),
            "{text}"
        );
    }
    if let Ok(written) = flat.write(Simulator::Ngspice, &WriteOptions::default()) {
        assert!(written.text.is_ascii() && !written.text.contains(['`', '$', '"']), "{}", written.text);
    }
}

fn edits(most: usize) -> impl Strategy<Value = Vec<(Index, usize, Index)>> {
    prop::collection::vec((any::<Index>(), 0..6usize, any::<Index>()), 0..most)
}

proptest! {
    #![proptest_config(seeded(std::env::var("TFHA_FUZZ").map_or(2000, |cases| cases.parse().unwrap())))]

    #[test]
    fn mutated_decks(deck in 0..DECKS.len(), edits in edits(4)) {
        exercise(&mutate(DECKS[deck], &edits), "");
    }

    #[test]
    fn mutated_outputs(deck in 0..DECKS.len(), output in 0..OUTPUTS.len(), edits in edits(3)) {
        exercise(DECKS[deck], &mutate(OUTPUTS[output], &edits));
    }
}
