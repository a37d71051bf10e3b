//! What the tests share: the example decks, the simulators where they are found, and recordings where they are not.

use std::path::PathBuf;

use tfha_sim::{Bridge, Settings};

/// The simulators as the environment names them. A test that runs one is marked with `#[tfha_needs::needs(..)]`.
pub fn bridge() -> Bridge {
    Bridge::new(Settings::default()).expect("the default settings are valid")
}

/// Whether live tests are to write their recordings afresh.
pub fn is_recording() -> bool {
    std::env::var_os("TFHA_RECORD").is_some_and(|value| value == "1")
}

/// The path of a file in `xyce-decks/`.
pub fn example(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", "xyce-decks", file].iter().collect()
}

/// The text of an example deck, such as `boost`.
pub fn deck(name: &str) -> String {
    std::fs::read_to_string(example(&format!("{name}.cir"))).expect("the example deck is readable")
}
