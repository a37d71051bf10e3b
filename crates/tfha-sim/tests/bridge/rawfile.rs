//! Rawfiles that a user brings.

use std::fs;
use std::process::Command;

use tfha_needs::needs;
use tfha_sim::{ErrorKind, Result, Waveforms, read_rawfile};

use crate::support::*;

const HEADER: &str = "Title: t\nDate: today\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 3\n\
    No. Points: 2\nVariables:\n\t0\ttime\ttime\n\t1\tv(out)\tvoltage\n\t2\ti(l1)\tcurrent\n";
const VALUES: &str = "Values:\n0\t0.00e+00\n\t1.50e+00\n\t-2.00e-03\n\n1\t1.00e-03\n\t2.50e+00\n\t-4.00e-03\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<Waveforms>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    read_rawfile(&file)
}

fn binary() -> Vec<u8> {
    let values = [0.0, 1.5, -2e-3, 1e-3, 2.5, -4e-3].map(f64::to_le_bytes);
    [HEADER.as_bytes(), b"Binary:\n", values.as_flattened()].concat()
}

fn expected() -> Waveforms {
    let names = vec!["OUT".into(), "L1#BRANCH".into()];
    Waveforms { names, times: vec![0.0, 1e-3], values: vec![vec![1.5, 2.5], vec![-2e-3, -4e-3]] }
}

#[test]
fn every_form_reads_the_same() {
    let text = format!("{HEADER}{VALUES}");
    for bytes in [
        binary(),
        [&binary()[..], b"\nEnd of Xyce(TM) Simulation: done\n"].concat(),
        text.clone().into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\t', "  ").into(),
        text.trim_end().into(),
        format!("\u{feff}{text}").into(),
    ] {
        assert_eq!(read(bytes).unwrap(), [expected()]);
    }
    assert_eq!(read([binary(), text.into(), binary()].concat()).unwrap(), [expected(), expected(), expected()]);
}

#[test]
fn a_file_cut_anywhere_is_an_error() {
    for whole in [binary(), format!("{HEADER}{}", VALUES.trim_end()).into()] {
        for length in 0..whole.len() {
            assert!(read(&whole[..length]).is_err(), "{length} of {} bytes", whole.len());
        }
    }
}

#[test]
fn damage_is_named() {
    let text = format!("{HEADER}{VALUES}");
    for (from, to, kind, words) in [
        ("2.50e+00", "inf", ErrorKind::NotFinite, "OUT is inf at t = 1e-3 s"),
        ("2.50e+00", "2.5V", ErrorKind::Malformed, "line 17: `2.5V` is not a number"),
        ("2.50e+00", "2,50e+00", ErrorKind::Malformed, "line 17"),
        ("\t1.50e+00\n", "", ErrorKind::Malformed, "more values than variables"),
        ("1\t1.00e-03", "1\t-1.00e-03", ErrorKind::Malformed, "backwards"),
        ("Points: 2", "Points: 99999999999999999", ErrorKind::Truncated, "after 2 of"),
        ("\n", "\r", ErrorKind::Malformed, "carriage return"),
        ("Points: 2", "Points: 1", ErrorKind::Malformed, "more points"),
        ("Variables: 3", "Variables: 99999999999999999", ErrorKind::Malformed, "variable 3"),
        ("\ttime\ttime", "\tv-sweep\tvoltage", ErrorKind::Malformed, "no transient"),
    ] {
        let error = read(text.replace(from, to)).unwrap_err();
        assert!(error.kind == kind && error.cause.contains(words), "{to}: {error}");
    }
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(read(utf16).unwrap_err().cause.contains("UTF-16"));
    assert_eq!(read_rawfile("no/such.raw").unwrap_err().kind, ErrorKind::NotFound);
}

#[test]
fn a_run_that_was_stopped_is_read_as_far_as_it_goes() {
    for count in ["No. Points:    \n", "No. Points: 0   \n", ""] {
        let header = HEADER.replace("No. Points: 2\n", count);
        let text = format!("{header}{VALUES}").into_bytes();
        let data = [header.as_bytes(), &binary()[HEADER.len()..]].concat();
        for bytes in [[&text[..], b"\n2\t2.00e-03\n\t3.5"].concat(), [&data[..], &[1; 13]].concat()] {
            assert_eq!(read(bytes).unwrap(), [expected()]);
        }
        assert_eq!(read([&text[..], &data, &text].concat()).unwrap(), [expected(), expected(), expected()]);
    }
}

#[test]
fn a_vector_shorter_than_its_plot_is_left_out() {
    let header =
        HEADER.replace("Variables: 3", "Variables: 4").replace("\t2\ti(l1)", "\t2\tk\tnotype dims=1\n\t3\ti(l1)");
    let padded = [0.0, 1.5, 7.0, -2e-3, 1e-3, 2.5, 0.0, -4e-3];
    let unpadded = [0.0, 1.5, 7.0, -2e-3, 1e-3, 2.5, -4e-3];
    for (flags, values) in [("real", &padded[..]), ("real unpadded", &unpadded)] {
        let header = header.replace("real", flags);
        let bytes: Vec<u8> = values.iter().flat_map(|value: &f64| value.to_le_bytes()).collect();
        assert_eq!(read([header.as_bytes(), b"Binary:\n", &bytes].concat()).unwrap(), [expected()]);
        let point = |values: &[f64]| values.iter().map(|value| format!("\t{value:e}\n")).collect::<String>();
        let text = format!("{header}Values:\n0{}\n1{}", point(&values[..4]), point(&values[4..]));
        assert_eq!(read(text).unwrap(), [expected()]);
    }
}

/// Recordings of ngspice's plots, by the value of `SPICE_ASCIIRAWFILE`.
const RECORDINGS: [(&str, &str); 2] = [("0", "ngspice-binary.raw"), ("1", "ngspice-text.raw")];

fn assert_one_transient(path: &std::path::Path) {
    let [waveforms] = &read_rawfile(path).unwrap()[..] else { panic!("there is one transient") };
    assert_follows(&waveforms.times, waveforms.column("out").unwrap(), low_pass, 1e-2);
}

#[test]
fn the_transient_is_found_among_ngspices_recorded_plots() {
    RECORDINGS.iter().for_each(|(_, name)| assert_one_transient(&data(name)));
}

#[needs(ngspice)]
#[test]
fn the_transient_is_found_among_ngspices_other_plots() {
    for (is_text, name) in RECORDINGS {
        let folder = tempfile::tempdir().unwrap();
        let circuit = RC.replace("1k)", "1k) AC 1");
        fs::write(folder.path().join("in.cir"), circuit + ".op\n.ac lin 3 1k 2k\n.tran 40u 3m 2m 40u\n.end\n").unwrap();
        let mut ngspice = Command::new("ngspice");
        ngspice.args(["-n", "-b", "-r", "out.raw", "in.cir"]).env("SPICE_ASCIIRAWFILE", is_text);
        assert!(ngspice.current_dir(&folder).output().unwrap().status.success());
        assert_one_transient(&folder.path().join("out.raw"));
        if std::env::var_os("TFHA_RECORD").is_some() {
            fs::copy(folder.path().join("out.raw"), data(name)).unwrap();
        }
    }
}
