//! `--report`.

use serde_json::json;

use tfha_needs::needs;

use crate::browser::Browser;
use crate::support::{Folder, RECTIFIER, assert_close, assert_has, number};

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
    let changes = ["Change of V(out) for +1 %", "Change of each amplitude for +1 %"];
    assert_eq!(titles(&mut browser), ["V(out)", changes[0], "Spectrum of V(out)", changes[1]]);
    let keys = |browser: &mut Browser| browser.each(&first(".key"), "textContent");
    let at_first = curves(&mut browser);
    for (index, part) in parts.iter().enumerate().skip(1) {
        browser.click(&first(&format!("tbody tr:nth-child({})", index + 1)));
        assert_eq!(keys(&mut browser), [part.as_str(); 2]);
        assert_eq!(changed(&at_first, &curves(&mut browser)), [false, true, false, true]);
    }
    browser.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": "ArrowUp"}));
    assert_eq!(keys(&mut browser)[0], parts[1]);
    browser.click(&first("tbody input"));
    assert_eq!(keys(&mut browser)[..2], [parts[1].as_str(), &parts[0]]);
    browser.click(&first("tbody input"));

    let whole = curves(&mut browser);
    assert!(browser.each(&first("figure text"), "textContent").contains(&"10 ms".into()));
    browser.drag(&first("figure svg"), 0.3, 0.5);
    assert_eq!(changed(&whole, &curves(&mut browser)), [true, true, false, false]);
    browser.click(&first("button"));
    assert_eq!(curves(&mut browser), whole);
    browser.click(&first("figure svg"));
    assert_has(&browser.each(&first(".readout"), "textContent")[0], " ms: ");

    browser.click(".explorer ~ .explorer tbody tr:last-child");
    assert!(browser.each("figcaption b", "textContent").contains(&"V(OUT)".into()), "a scalar has its waveform");
    assert!(!browser.each("figure", "innerHTML").concat().contains("NaN"));
    browser.assert_silent_and_offline();
}

/// A chain of resistors from 500 Ω to 6 kΩ, each with a capacitor to ground.
fn ladder(sections: usize) -> Folder {
    let section = |at: usize| format!("R{at} n{} n{at} {}\nC{at} n{at} 0 1n\n", at - 1, 500 * (1 + (at - 1) % 12));
    Folder::with(&format!("Ladder\nV1 n0 0 SIN(0 1 1k)\n{}", (1..=sections).map(section).collect::<String>()))
}

#[test]
fn the_page_says_where_it_comes_from_and_stays_small() {
    let page = ladder(110).sens("-o V(n9) --samples 4000 --report -").exits(0).stdout;
    assert_has(&page, "<dd>deck.cir</dd><dt>command</dt><dd>tfha sens deck.cir --forward builtin -o 'V(n9)' --samples");
    assert_has(&page, " UTC</dd>");
    assert_eq!(page.matches("class=\"of-row\"").count(), 220);
    assert!(page.len() < 2_000_000, "{}", page.len());
}

#[needs(chromium)]
#[test]
fn a_ranking_sorts_and_filters_and_fits_a_phone() {
    let folder = ladder(12);
    let json = folder.sens("-o V(n12) --report page.html --json -").exits(0).json();
    let mut browser = Browser::open(&folder.path("page.html"));
    let shown = |browser: &mut Browser| {
        browser.each("h2:first-of-type + * tbody tr:not([hidden]) td:first-child", "textContent")
    };
    browser.click(".filter");
    browser.call("Input.insertText", json!({"text": "r1* r2"}));
    browser.click("th:nth-child(2)");
    assert_eq!(shown(&mut browser), ["R1:R", "R2:R", "R10:R", "R11:R", "R12:R"]);

    // A sorted row still plots its own part, and the packed curve is that part's.
    browser.click("tbody tr:not([hidden]) td:nth-child(2)");
    assert_eq!(browser.each(".key", "textContent")[0], "R1:R");
    let strongest = &json["outputs"][0]["sensitivities"][0];
    let drawn = browser.evaluate("plotsIn(document.querySelector('.of-row'))[0].curves[0].y[77]");
    let per_cent = 0.01 * number(&strongest["nominal"]) * number(&strongest["value"][77]);
    assert_close(number(&drawn), per_cent, 2e-6 * number(&strongest["score"]));

    browser.call(
        "Emulation.setDeviceMetricsOverride",
        json!({"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": true}),
    );
    browser.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))");
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth"), 360);
    assert!(number(&browser.evaluate("document.querySelector('figure text').getBoundingClientRect().height")) > 11.0);
    browser.assert_silent_and_offline();
}
