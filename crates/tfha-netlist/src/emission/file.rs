//! A user's own limit, as CSV: one row for each corner, and one column for each detector.

use super::LimitBand;
use crate::Diagnostic;
use crate::read::text::{lines, tidy};

/// The frequencies that a limit may span, in hertz.
const RANGE: std::ops::RangeInclusive<f64> = 2e3..=10e9;
/// The levels that it may have, in dBµV.
const LEVELS: std::ops::RangeInclusive<f64> = -50.0..=250.0;
const MAX_ROWS: usize = 2000;
const TITLES: &str = "the titles are `frequency`, then any of `peak`, `quasi-peak`, `average` and `bandwidth`";
/// The words of a title that say nothing about its column.
const FILLERS: [&str; 7] = ["limit", "level", "dbuv", "dbua", "db", "in", "detector"];

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Frequency,
    Detector(usize),
    Bandwidth,
    Remark,
}

#[derive(Default)]
struct Row {
    line: usize,
    frequency: f64,
    levels: [Option<f64>; 3],
    bandwidth: Option<f64>,
}

/// Outside SPICE, and before `Hz`, `M` is mega.
fn hertz_in(unit: &str) -> Option<f64> {
    let unit = unit.trim().to_ascii_lowercase();
    let scales = [("", 1.0), ("k", 1e3), ("m", 1e6), ("meg", 1e6), ("g", 1e9)];
    scales.into_iter().find(|scale| scale.0 == unit.trim_end_matches("hz")).map(|scale| scale.1)
}

/// What a column holds, and the hertz in the unit that its title gives.
fn column(title: &str) -> Option<(Column, f64)> {
    let title = title.to_lowercase().replace(['µ', 'μ'], "u").replace("db(u", "dbu");
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !FILLERS.contains(word));
    let (units, name): (Vec<&str>, Vec<&str>) = words.partition(|word| word.ends_with("hz"));
    let column = match name.concat().as_str() {
        "frequency" | "freq" | "f" => Column::Frequency,
        "" if !units.is_empty() => Column::Frequency,
        "peak" | "pk" | "" => Column::Detector(0),
        "quasipeak" | "qp" | "qpk" => Column::Detector(1),
        "average" | "av" | "avg" => Column::Detector(2),
        "bandwidth" | "bw" | "rbw" => Column::Bandwidth,
        "remark" | "remarks" | "note" | "notes" | "comment" | "comments" | "band" => Column::Remark,
        _ => return None,
    };
    Some((column, hertz_in(&units.concat())?))
}

fn cells(line: &str, separator: char) -> Vec<String> {
    let mut cells: Vec<String> = line.split(separator).map(|cell| tidy(cell).trim_matches('"').trim().into()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// A number, and the letters after it. A comma that is no separator is a decimal one.
fn number(cell: &str) -> Option<(f64, &str)> {
    let digits = cell.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
    Some((digits.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())?, cell[digits.len()..].trim()))
}

fn columns(titles: &[String]) -> Result<Vec<(Column, f64)>, String> {
    let mut columns: Vec<(Column, f64)> = Vec::new();
    for title in titles {
        match column(title).filter(|_| !title.is_empty()) {
            None => return Err(format!("`{title}` is no known column: {TITLES}")),
            Some(own) if columns.iter().any(|other| other.0 == own.0) => {
                return Err(format!("`{title}` repeats a column"));
            }
            Some(own) => columns.push(own),
        }
    }
    Ok(columns)
}

fn row(line: usize, cells: &[String], columns: &[(Column, f64)]) -> Result<Row, String> {
    if cells.len() > columns.len() {
        return Err(format!("it has {} values for {} columns: {TITLES}", cells.len(), columns.len()));
    }
    let mut row = Row { line, ..Row::default() };
    for (cell, &(column, scale)) in cells.iter().zip(columns).filter(|(cell, _)| !["", "-"].contains(&cell.as_str())) {
        if column == Column::Remark {
            continue;
        }
        let (value, unit) = number(cell).ok_or_else(|| format!("`{cell}` is not a number"))?;
        let scale = if unit.is_empty() { Some(scale) } else { hertz_in(unit) };
        // To the millihertz, so that 0.15 MHz is the edge of a band, and not a rounding error below it.
        let hertz = || {
            scale.map(|scale| (value * scale * 1e3).round() / 1e3).ok_or_else(|| format!("`{cell}` is not a frequency"))
        };
        match column {
            Column::Frequency => row.frequency = hertz()?,
            Column::Bandwidth => row.bandwidth = Some(hertz()?),
            Column::Detector(detector) if unit.is_empty() && LEVELS.contains(&value) => {
                row.levels[detector] = Some(value)
            }
            _ => return Err(format!("`{cell}` is not a level in dBµV, from -50 to 250")),
        }
    }
    if row.frequency == 0.0 {
        return Err("the frequency is missing; its unit belongs in the title, as `frequency (MHz)`".into());
    } else if !RANGE.contains(&row.frequency) {
        let found = row.frequency;
        return Err(format!(
            "{found} Hz is not from 2 kHz to 10 GHz: give the unit in the title, as `frequency (MHz)`"
        ));
    } else if row.bandwidth.is_some_and(|bandwidth| !(1.0..=row.frequency / 3.0).contains(&bandwidth)) {
        return Err("a bandwidth is from 1 Hz to a third of the frequency".into());
    }
    Ok(row)
}

/// A spreadsheet's error, such as `#DIV/0!`, is no comment: to skip its row would change the limit.
fn is_content(line: &str) -> bool {
    let line = tidy(line);
    let line = line.trim_matches([',', ';', ' ', '"']);
    let is_error = ["#DIV", "#N/A", "#NAME", "#NULL", "#NUM", "#REF", "#VALUE"].iter().any(|own| line.starts_with(own));
    is_error || line.starts_with(|first| !"#*".contains(first))
}

fn rows(text: &str) -> Result<Vec<Row>, (usize, String)> {
    let mut content = lines(text).zip(1..).filter(|(line, _)| is_content(line)).peekable();
    let Some(&(first, first_line)) = content.peek() else { return Ok(Vec::new()) };
    let separator = [';', '\t', ','].into_iter().find(|&separator| first.contains(separator)).unwrap_or(',');
    let titles = cells(first, separator);
    let columns = match titles.first().and_then(|cell| number(cell)) {
        Some(_) => vec![(Column::Frequency, 1.0), (Column::Detector(0), 1.0)],
        None => content.next().map_or(Ok(Vec::new()), |_| columns(&titles)).map_err(|why| (first_line, why))?,
    };
    if !columns.iter().any(|column| column.0 == Column::Frequency) {
        return Err((first_line, format!("no column holds the frequency: {TITLES}")));
    }
    let read = |(count, (text, line)): (usize, (&str, usize))| match count {
        MAX_ROWS.. => Err((line, format!("a limit has at most {MAX_ROWS} rows"))),
        _ => row(line, &cells(text, separator), &columns).map_err(|why| (line, why)),
    };
    content.enumerate().map(read).collect()
}

/// A detector's limit runs from each row to the next, where both give it.
fn bands(rows: &[Row]) -> Result<Vec<LimitBand>, (usize, String)> {
    let (mut bands, mut joined) = (Vec::new(), vec![[false; 3]; rows.len()]);
    for (index, (start, end)) in rows.iter().zip(rows.iter().skip(1)).enumerate() {
        let (from, to) = (start.frequency, end.frequency);
        let limits = [0, 1, 2].map(|detector| Some([start.levels[detector]?, end.levels[detector]?]));
        if to < from {
            return Err((end.line, "the frequencies must not fall".into()));
        } else if to > from && limits.iter().any(Option::is_some) {
            for ends in &mut joined[index..index + 2] {
                ends.iter_mut().zip(limits).for_each(|(is_joined, limit)| *is_joined |= limit.is_some());
            }
            let parts = LimitBand::in_cispr_bands(from, to, limits).into_iter();
            bands.extend(parts.map(|part| LimitBand { bandwidth: start.bandwidth.unwrap_or(part.bandwidth), ..part }));
        }
    }
    let is_alone =
        |(row, joined): &(&Row, [bool; 3])| row.levels.iter().zip(joined).any(|(own, is)| own.is_some() && !is);
    match rows.iter().zip(joined).find(is_alone) {
        Some((row, _)) => {
            Err((row.line, "a level needs another at the next or the last frequency, to make a line".into()))
        }
        None => Ok(bands),
    }
}

pub fn read(file: &str, text: &str) -> Result<Vec<LimitBand>, Diagnostic> {
    match rows(text).and_then(|rows| bands(&rows)) {
        Ok(bands) if bands.is_empty() => Err(Diagnostic::new(format!("`{file}` holds no limit")).help(TITLES)),
        Ok(bands) => Ok(bands),
        Err((line, why)) => Err(Diagnostic::new(format!("in line {line} of `{file}`, {why}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::emission::standard;

    #[test]
    fn each_usual_way_to_write_class_b_is_class_b() {
        let plain = "frequency,qp,av\n150k,66,56\n500k,56,46\n5M,56,46\n5MHz,60,50\n30meg,60,50\n";
        let german = "\u{feff}\"Freq [MHz]\";Quasi-Peak (dBµV);Average limit / dB(µV);\r\n# Klasse B\r\n0,15;66;56;\r\n\
            0,5;56;46\r\n5;56;46\r\n;;;\r\n5;60;50\r\n30;60;50";
        for text in [plain, german, &plain.replace(',', "\t"), &plain.replace(',', " , ").replace('\n', "\r")] {
            assert_eq!(read("own.csv", text).unwrap(), standard("CISPR32-B").unwrap(), "{text}");
        }
    }

    #[test]
    fn a_slope_is_cut_where_the_bandwidth_changes_and_a_row_without_levels_is_a_gap() {
        let bands = read("own.csv", "15e3,80\n1.5e6,40\n2e6\n3e6,30\n4e6,30").unwrap();
        let shape = |band: &LimitBand| (band.from, band.to, band.bandwidth, band.limits[0].unwrap().map(f64::round));
        let wanted =
            [(15e3, 150e3, 200.0, [80.0, 60.0]), (150e3, 1.5e6, 9e3, [60.0, 40.0]), (3e6, 4e6, 9e3, [30.0; 2])];
        assert_eq!(bands.iter().map(shape).collect::<Vec<_>>(), wanted);
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        for (text, message) in [
            ("", "holds no limit"),
            ("0.15,66\n30,60", "line 1 of `own.csv`, 0.15 Hz is not from"),
            ("150k,66,56\n30M,60,50", "3 values for 2 columns"),
            ("f,peak (dBm)\n1M,3\n2M,3", "`peak (dBm)` is no known column"),
            ("f,pk,peak", "repeats"),
            ("qp,av\n1,2", "no column holds the frequency"),
            ("f,qp\n2M,50\n1M,50", "line 3 of `own.csv`, the frequencies must not fall"),
            ("f,qp,av\n1M,50,40\n2M,50\n3M,50,40", "line 2 of `own.csv`, a level needs another"),
            ("f,qp\n1M,50\n#REF!,40\n3M,50", "`#REF!` is not a number"),
            ("f,qp,remarks\n1M,50,start\n,50", "the frequency is missing"),
            ("f,qp\n1M,nan\n2M,50", "`nan` is not a number"),
            ("f,qp\n1M,5mV\n2M,50", "not a level"),
            ("f,qp,rbw\n1M,50,1M\n2M,50", "a bandwidth is"),
        ] {
            let found = read("own.csv", text).unwrap_err().message;
            assert!(found.contains(message), "{text}: {found}");
        }
    }
}
