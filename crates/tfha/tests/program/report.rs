//! `--report`.

use serde_json::json;

use tfha_needs::needs;

use crate::browser::Browser;
use crate::support::{Folder, RECTIFIER, assert_has};

const TITLE: &str = "</title></script><!--<img src=x onerror=alert(1)> &amp; \"quoted\"";

fn rectifier_with_markup() -> Folder {
    Folder::with(&RECTIFIER.replace("Rectifier", TITLE).replace("R1", "R</script><b>").replace("RS=", "BOGUS=1 RS="))
}

#[test]
fn the_report_says_what_went_wrong_and_users_text_is_never_markup() {
    let page = rectifier_with_markup().sens("-o V(out) --harmonics 4 --report -").exits(1).stdout;
    assert!(!page.contains("<img") && !page.contains("<B>") && !page.contains("</SCRIPT"));
    for part in ["default-src 'none'", "MISSES --tol", "BOGUS", "Convergence", "Quality of the steady state"] {
        assert_has(&page, part);
    }
}

#[needs(chromium)]
#[test]
fn the_report_works_in_chromium() {
    let folder = rectifier_with_markup();
    // A source's voltage has sensitivities that are all zero, which the scales must bear.
    folder.sens("-o V(out) -o V(in) -o pp(V(out)) -p R*,C1,V1:VA --tolerance C1=10% --report page.html").exits(0);
    let mut browser = Browser::open(&folder.path("page.html"));
    assert_eq!(browser.each("title, h1", "textContent"), [TITLE, TITLE]);
    assert_has(&browser.each("h2", "textContent").join("\n"), "Tolerance of pp(V(out))");

    let first = |selector: &str| format!("h2:first-of-type + .explorer {selector}");
    let curves = |browser: &mut Browser| browser.each(&first(".curve"), "getAttribute('d')");
    let titles = |browser: &mut Browser| browser.each(&first("figcaption b"), "textContent");
    let changed = |old: &[String], new: &[String]| old.iter().zip(new).map(|(old, new)| old != new).collect::<Vec<_>>();
    let parts = browser.each(&first("td:first-child"), "textContent");
    assert!(parts.contains(&"R</SCRIPT><B>:R".into()), "{parts:?}");
    let at_first = curves(&mut browser);
    for (index, part) in parts.iter().enumerate().skip(1) {
        browser.click(&first(&format!("tbody tr:nth-child({})", index + 1)));
        let name = format!("d(V(out))/d({part})");
        assert_eq!(titles(&mut browser), ["V(out)", &name, &format!("Spectrum of {name}")]);
        assert_eq!(changed(&at_first, &curves(&mut browser)), [false, true, true]);
    }
    browser.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": "ArrowUp"}));
    assert_has(&titles(&mut browser)[1], &parts[1]);

    let whole = curves(&mut browser);
    assert!(browser.each(&first("figure text"), "textContent").contains(&"10 ms".into()));
    browser.drag(&first("figure svg"), 0.3, 0.5);
    assert_eq!(changed(&whole, &curves(&mut browser)), [true, true, false]);
    browser.click(&first("button"));
    assert_eq!(curves(&mut browser), whole);
    browser.click(&first("figure svg"));
    assert_has(&browser.each(&first(".readout"), "textContent")[0], " ms: ");

    browser.click(".explorer ~ .explorer tbody tr:last-child");
    assert!(!browser.each("figure", "innerHTML").concat().contains("NaN"));
    browser.assert_silent_and_offline();
}
