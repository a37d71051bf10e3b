//! `--csv`.

use std::process::Command;

use tfha_needs::needs;

use crate::support::{Folder, LOW_PASS, Outcome, assert_close, low_pass_effect, number};

fn rows(text: &str) -> Vec<csv::StringRecord> {
    csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes()).records().map(Result::unwrap).collect()
}

#[test]
fn waveforms_have_a_row_for_each_instant_with_the_numbers_of_the_json() {
    let folder = Folder::with(LOW_PASS);
    let outcome = folder.sens("-o V(in,out) -o pp(V(out)) -p R1 --samples 4 --csv - --json out.json").exits(0);
    let (rows, json) = (rows(&outcome.stdout), serde_json::from_str::<serde_json::Value>(&folder.read("out.json")));
    let json = json.unwrap();
    assert_eq!(rows[0], vec!["time", "V(in,out)", "d(V(in,out))/d(R1:R)", "pp(V(out))", "d(pp(V(out)))/d(R1:R)"]);
    assert_eq!(rows.len(), 5);
    let (waveform, scalar) = (&json["outputs"][0], &json["outputs"][1]);
    for (instant, row) in rows[1..].iter().enumerate() {
        let wanted = [
            &json["time"][instant],
            &waveform["value"][instant],
            &waveform["sensitivities"][0]["value"][instant],
            &scalar["value"],
            &scalar["sensitivities"][0]["value"],
        ];
        assert_eq!(row.iter().map(|field| field.parse().unwrap()).collect::<Vec<f64>>(), wanted.map(number));
    }
}

#[test]
fn scalars_have_a_row_for_each_parameter_and_no_text_is_a_formula() {
    let text = Folder::with(LOW_PASS).sens("-o -rms(V(out)) -p R1 --csv -").exits(0).stdout;
    assert!(text.is_ascii());
    let rows = rows(&text);
    let field = |title| &rows[1][rows[0].iter().position(|found| found == title).unwrap()];
    assert_eq!(["output", "parameter", "sensitivity_unit"].map(field), ["'-rms(V(out))", "R1:R", "V/ohm"]);
    assert_close(field("value").parse().unwrap(), -0.5987, 1e-3);
    assert_close(1e3 * field("sensitivity").parse::<f64>().unwrap(), -low_pass_effect(), 1e-3);
}

#[needs(pandas)]
#[test]
fn pandas_reads_names_as_text_and_the_rest_as_numbers() {
    // A system's pandas belongs to the system's Python, which need not be the first on PATH.
    let has_pandas = |python: &&str| {
        Command::new(python).args(["-c", "import pandas"]).output().is_ok_and(|run| run.status.success())
    };
    let python = ["python3"].into_iter().find(has_pandas).unwrap_or("/usr/bin/python3");
    let folder = Folder::with(&LOW_PASS.replace("out", "höhe"));
    folder.sens("-o V(in,höhe) -o rms(V(höhe)) -p C1 --samples 16 --csv mix.csv").exits(0);
    folder.sens("-o rms(V(höhe)) --csv scalars.csv").exits(0);
    assert!(folder.read("mix.csv").starts_with('\u{feff}'), "a spreadsheet needs the mark to read UTF-8");
    let script = "import sys, pandas\nfor table in map(pandas.read_csv, sys.argv[1:]):\n \
        print(table.shape, ascii(list(table)[:2]), ''.join('n' if t.kind == 'f' else 't' for t in table.dtypes))";
    let files = ["mix.csv", "scalars.csv"].map(|name| folder.path(name));
    let read = Outcome::of(Command::new(python).args(["-c", script]).args(files)).exits(0).stdout;
    assert_eq!(read, "(16, 5) ['time', 'V(in,h\\xf6he)'] nnnnn\n(2, 11) ['output', 'value'] tnttntntnnt\n");
}
