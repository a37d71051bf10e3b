//! `tfha ac`, in each of its forms.

use std::f64::consts::TAU;

use crate::support::{Folder, assert_close, assert_has, number};

/// An integrator with a unity gain at 1e4 rad/s, and a pole there too.
const LOOP: &str = "A loop\nV1 in 0 0\nG1 0 a in fb 1m\nC1 a 0 100n\nR1 a 0 1G\nE1 b 0 a 0 1\nR2 b out 1k\nC2 out 0 100n\n\
                    Vloop out fb 0\nR3 fb 0 1T\n";

#[test]
fn a_loops_margins_are_in_the_json_the_table_and_the_report() {
    let (folder, crossover) = (Folder::with(LOOP), (1.25f64.sqrt() - 0.5).sqrt());
    let json = folder.run("ac deck.cir --loop Vloop --json -").exits(0).json();
    assert_close(number(&json["margins"]["crossover"]), 1e4 * crossover / TAU, 1e-5);
    assert_close(number(&json["margins"]["phase_margin"]), 90.0 - crossover.atan().to_degrees(), 1e-3);
    assert!(json["margins"]["gain_margin"].is_null() && json["stable"] == true, "{}", json["margins"]);
    let table = folder.run("ac deck.cir --loop Vloop --report loop.html").exits(0).stdout;
    assert_has(&table, "51.8° at 1.251 kHz");
    assert_has(&table, "the phase does not cross");
    assert_has(&folder.read("loop.html"), "phase margin 51.8°");
}

#[test]
fn the_csv_has_a_row_for_each_frequency() {
    let csv = Folder::with(LOOP).run("ac deck.cir --input V1 -o V(out) --at 1MHz,1591.549 --csv -").exits(0).stdout;
    let rows: Vec<Vec<f64>> =
        csv.lines().skip(1).map(|row| row.split(',').map(|own| own.parse().unwrap()).collect()).collect();
    assert_has(&csv, "\"phase(V(out))\"");
    assert_eq!((rows.len(), rows[1][0]), (2, 1e6));
    assert_close(rows[0][1], 1.0, 1e-4);
    assert_close(rows[0][3], -90.0, 1e-4);
}

#[test]
fn what_has_no_response_is_refused() {
    for (arguments, words) in [
        ("--loop V1", "has an end at ground"),
        ("--input V9 -o V(out)", "unknown source `V9`"),
        ("--input V1 -o rms(V(out))", "only a waveform"),
        ("--input Vloop -o V(in)", "does not respond"),
        ("--loop Vloop --to 1M", "milli"),
        ("--loop Vloop --from 1k --to 10", "must rise"),
    ] {
        Folder::with(LOOP).run(&format!("ac deck.cir {arguments}")).refuses(2, words);
    }
}
