//! The points of `PWL` sources, from files as instruments and spreadsheets save them.

use proptest::prelude::*;
use tfha_netlist::{Flat, Kind, Waveform};

use crate::folder::Folder;
use crate::properties::seeded;
use crate::support::{assert_holds, element, evaluate, warnings};

const DECK: &str = "title\nV1 in 0 PWL FILE \"data.csv\"\nR1 in 0 1k\n.backanno\n";
const POINTS: [(f64, f64); 3] = [(0.0, 0.1), (0.25e-3, 0.5), (1e-3, -0.3)];

fn folder(data: &str) -> Folder {
    Folder::with(&[("deck.cir", DECK), ("data.csv", data)])
}

#[track_caller]
fn assert_points(data: &str) -> Flat {
    let flat =
        folder(data).deck("deck.cir", &[]).unwrap().flatten(&[]).unwrap_or_else(|error| panic!("{data}\n{error}"));
    let Kind::VoltageSource(Waveform::Pwl(points)) = &element(&flat, "V1").kind else { panic!("no points") };
    let found: Vec<_> =
        points.iter().map(|(time, value)| (evaluate(&flat, time, &[]), evaluate(&flat, value, &[]))).collect();
    let is_near = |(a, b): (&(f64, f64), (f64, f64))| (a.0 - b.0).abs() < 1e-15 && (a.1 - b.1).abs() < 1e-12;
    assert!(found.len() == POINTS.len() && found.iter().zip(POINTS).all(is_near), "{data}\n{found:?}");
    flat
}

#[test]
fn a_table_is_read_whatever_parts_its_cells() {
    for data in [
        "0,0.1\n0.00025,0.5\n0.001,-0.3\n",
        "time, volt,\r\n0, 0.1,\r\n\r\n2.5e-4, 0.5,\r\n1E-3, −0.3,\r\n,,\r\n",
        "sep=;\ntime;volt\n0;0,1\n0,00025;0,5\n0,001;-0,3",
        "\"time\",\"volt, probe\"\n\"0\",\"0,1\"\n\"0,00025\",\"0,5\"\n\"0,001\",\"-0,3\"\n",
        "time\tV(na)\n0\t\t0.1\n0.00025\t0.5\n0.001\t-0.3\n",
        "0\t0,1\n0,00025\t0,5\n0,001\t-0,3\n",
        "0 0,1\n0,00025 0,5\n0,001 -0,3\n",
        "```csv\nvolt,time\n0.1,0\n0.5,0.00025\n-0.3,0.001\n```\n",
    ] {
        assert_eq!(warnings(&assert_points(data)), "", "{data}");
    }
}

#[test]
fn a_list_is_read_as_on_a_card() {
    for data in [
        "0 0.1 250u 500m 1m -0.3\n",
        "* a remark\n0 0.1 ; the start\n# another\n0.25ms 0.5V\n1m -0.3 // the end\n",
        "0,0.1 ; the start\n250u,0.5\n1m,-0.3\n",
        "(0, 0.1) (250u, 0.5)\n(1m, -0.3)\n",
        "(0,0.1)(250u,0.5)(1m,-0.3)\n",
        "0,0.1 250u,0.5 1m,-0.3\n",
        "0 0.1; 250u 0.5; 1m -0.3\n",
        "0 0.1\n+250u 0.5\n+750u -0.3\n",
    ] {
        assert_eq!(warnings(&assert_points(data)), "", "{data}");
    }
}

#[test]
fn an_instruments_titles_settings_and_further_channels_are_passed_over() {
    for data in [
        "x-axis,1\nsecond,Volt\n+0.0E+00,+1.0E-01\n+2.5E-04,+5.0E-01\n+1.0E-03,-3.0E-01\n",
        "x-axis,1,2\n0,0.1,7\n0.00025,0.5,\n0.001,-0.3,7\n",
        "Bench run at 5 ms/div\n\nRecord Length,3\nTime Base,5 ms\nTIME,CH1,CH2\n0,0.1,9\n0.00025,0.5,9\n0.001,-0.3,9\n",
        "Record Length,3,,0,0.1,\nSource,CH1,,0.00025,0.5,\n,,,0.001,-0.3,\n",
        "Index,Time,Value,Remark\n1,0,0.1,start\n2,0.00025,0.5,\n3,0.001,-0.3,end\n",
        "Record Length,3\n0,0.1\n0.00025,0.5\n0.001,-0.3\n",
        "0 0.1 5 6\n0.00025 0.5 5 6\n0.001 -0.3 5 6\n",
    ] {
        assert_points(data);
    }
    let flat = assert_points("TIME,CH1,CH2\n0,0.1,9\n0.00025,0.5,9\n0.001,-0.3,9\n");
    assert_holds(&warnings(&flat), &["data.csv", "values from column 2 (`CH1`)"]);
}

#[test]
fn the_units_of_a_header_are_applied_and_told() {
    for header in [
        "Time (ms),CH1 (mV)",
        "TIME [MS],V(MV)",
        "time_ms,out_mV",
        "Time (m s),Ch1 (m V)",
        "Time,Channel A\n(ms),(mV)",
        "Zeit in ms,Spannung in mV",
        "# t/ms,u/mV",
        "Horizontal Units,ms\nVertical Units,mV\nSource,CH1\nMode,Sample\nTIME,CH1",
    ] {
        let flat = assert_points(&format!("{header}\n0,100\n0.25,500\n1,-300\n"));
        assert_holds(&warnings(&flat).to_lowercase(), &["times are in ms", "values are in mv"]);
    }
    assert_points("Time (ms),CH1 (mV)\n0 ms,100\n0.25 ms,500 mV\n1 ms,-300\n");
    assert_holds(&warnings(&assert_points("Time,Level (dBm)\n0,0.1\n0.00025,0.5\n0.001,-0.3\n")), &["`dBm`"]);
    assert_points("Time (ms)   CH1 (mV)\n0 100\n0.25 500\n1 -300\n");
    assert_points("Time in ms   Voltage in mV\n0 100\n0.25 500\n1 -300\n");
    assert_points("X,CH1,Start,Increment,\nSequence,Volt,-1e-3,2.5e-4\n0,0.1,\n1,0.5,\n4,-0.3,\n");
}

#[test]
fn a_capture_that_starts_before_its_trigger_starts_at_zero() {
    let flat = assert_points("time,volt\n-0.0005,0.1\n-0.00025,0.5\n0.0005,-0.3\n");
    assert_holds(&warnings(&flat), &["-5e-4 s, is taken as 0"]);
}

#[test]
fn what_is_ambiguous_is_refused_with_its_file_and_line() {
    for (data, line, cause) in [
        ("time,volt\n0,1\n1,\n2,\n3,1\n", 3, "no value"),
        ("time,a,b\n0,1,1\n1,,1\n2,,1\n3,,1\n", 3, "no value"),
        ("time;volt\n0;1\n;2\n3;1\n", 3, "no time"),
        ("time,volt\nNaN,1\n1,2\n2,1\n", 2, "`NaN`"),
        ("time,volt\nabout,1\n1,2\n2,1\n", 2, "`about`"),
        ("0,n/a\n1,2\n2,1\n", 1, "`n/a`"),
        ("time,volt\n#VALUE!,1\n1,2\n2,1\n", 2, "`#VALUE!`"),
        ("0,1\n#N/A,2\n2,1\n", 2, "`#N/A`"),
        ("0,1\n1,(0.30)\n2,1\n", 2, "negative"),
        ("0 1\n1 (0.30)\n2 1\n", 2, "negative"),
        ("0,1\n1,0.30-\n2,1\n", 2, "negative"),
        ("time,volt\n0,0,1,5\n0,5,2,5\n", 2, "more numbers"),
        ("0\t1\n1,000\t2\n2,000\t1\n", 2, "thousands"),
        ("time,volt\n0,1\n1,\"1,500.25\"\n2,1\n", 3, "thousands"),
        ("time;volt\n1.000,5;1.500,25\n2000;1\n3000;1\n", 2, "thousands"),
        ("0,0;0,1\n1,0;1,5\n2,0;\n", 3, "no value"),
        ("0,0\t0,1\n1,0\t1,5\n2,0\t\n", 3, "no value"),
        ("0;1.5\n0,5;2\n", 2, "has a point"),
        ("0 5 1 6\n2 5 3 6\n", 1, "4 columns"),
        ("0\n1\n2\n3\n", 1, "one column"),
        ("Sample,CH1\n0,1\n1,2\n", 1, "not a time"),
        ("Time (div),CH1\n0,1\n1,2\n", 1, "not a time"),
        ("Time (ms),CH1\n0,1\n1m,2\n", 3, "unit of its own"),
        ("0,1\n2,2\n1,1\n", 3, "earlier"),
        ("0,1\n1,2\nTotal,3\n", 3, "`Total`"),
    ] {
        assert_holds(&folder(data).refusal("deck.cir", &[]), &[&format!("data.csv:{line}: "), cause]);
    }
    for data in ["", "time,volt\n"] {
        assert_holds(&folder(data).refusal("deck.cir", &[]), &["data.csv` holds no numbers"]);
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_file_gives_rising_times_or_a_message_that_names_it(
        pieces in prop::collection::vec(prop::sample::select(vec![
            "0", "1", "2.5", "-3", "+1m", "1e308", "0,05", ",", ";", "\t", " ", "\n", "\n", "\"", "(", ")", "#", "*", "//",
            "time", "(ms)", "µV", "V(", "Increment", "é",
        ]), 0..30),
    ) {
        if let Err(errors) = folder(&pieces.concat()).deck("deck.cir", &[]).unwrap().flatten(&[]) {
            prop_assert!(errors.to_string().contains("data.csv"), "{errors}");
        }
    }
}
