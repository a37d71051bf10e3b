//! What the tests share: the example decks, the simulators where they are found, and recordings where they are not.

use std::io::Write;
use std::path::PathBuf;

use tfha_sim::{Bridge, Settings};

/// Says that a test did not run, past the test harness's capture of output.
pub fn skip(test: &str, missing: &str) {
    let _ = std::io::stderr().write_all(format!("skipped: {test}: {missing}\n").as_bytes());
}

fn bridge_with(test: &str, simulator: &str, is_found: fn(&Bridge) -> bool) -> Option<Bridge> {
    let bridge = Bridge::new(Settings::default()).expect("the default settings are valid");
    if !is_found(&bridge) {
        skip(test, &format!("{simulator} is not installed"));
        return None;
    }
    Some(bridge)
}

/// A bridge that has Xyce, or else `None`, after saying that `test` is skipped.
pub fn xyce(test: &str) -> Option<Bridge> {
    bridge_with(test, "Xyce", Bridge::has_xyce)
}

/// A bridge that has ngspice, or else `None`, after saying that `test` is skipped.
pub fn ngspice(test: &str) -> Option<Bridge> {
    bridge_with(test, "ngspice", Bridge::has_ngspice)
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
