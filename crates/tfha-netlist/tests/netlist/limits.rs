//! Decks past a limit are refused by its name, and large ones within the limits are read.

use tfha_netlist::Deck;

use crate::support::*;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn a_file_too_large() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(300_000_000).unwrap();
    assert_holds(&Deck::read(file.path(), None).unwrap_err().to_string(), &["limit of 200000000 bytes"]);
}

#[test]
fn includes_too_deep_or_too_many() {
    for (depth, copies, limit) in [(60, 1, "include depth"), (20, 2, "included files")] {
        let files: Vec<_> =
            (0..depth).map(|level| (format!("{level}"), format!(".inc {}\n", level + 1).repeat(copies))).collect();
        let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect();
        assert_holds(&crate::files::read_files(&files).unwrap_err().to_string(), &["limit", limit]);
    }
}

#[test]
fn cards_count_across_files_as_soon_as_they_are_read() {
    let [outer, inner] = ["inner", "missing"].map(|name| format!(".inc {name}\n.end\n{}", "a\n".repeat(1_600_000)));
    let errors = crate::files::read_files(&[("outer", outer.as_bytes()), ("inner", inner.as_bytes())]).unwrap_err();
    assert_holds(&errors.to_string(), &["outer:1", "limit of 3000000 cards"]);
}

#[test]
fn too_many_parameters_and_models() {
    assert_refused(&".param a=1\n.model m D\n".repeat(260_000), &["limit of 500000 parameters, functions and models"]);
}

#[test]
fn subcircuits_too_deep_or_too_many() {
    let nested = |depth, copies| {
        let level =
            |level| format!(".subckt s{level} a\n{}.ends", lines(copies, |copy| format!("X{copy} a s{}", level + 1)));
        format!("X1 out s0\n{}.subckt s{depth} a\nR1 a 0 1\n.ends", lines(depth, level))
    };
    assert_refused(&nested(150, 1), &["limit of 100 levels of subcircuit nesting"]);
    assert_refused(&nested(9, 10), &["limit", "subcircuit expansion"]);
    assert_eq!(with(&nested(90, 1)).netlist.elements.len(), 4);
}

#[test]
fn expressions_too_deep() {
    let deep = |open: &str, close: &str, depth| format!("B1 b 0 V={}V(in){}", open.repeat(depth), close.repeat(depth));
    for (open, close) in [("(", ")"), ("-", ""), ("sin(", ")"), ("", "+1"), ("2**", ""), ("1?0:", "")] {
        assert_refused(&deep(open, close, 100_000), &["limit of 1000 levels of expression nesting"]);
    }
    assert_eq!(law(&with(&deep("(1+", ")", 900)), "B1", &[]), 900.0);
}

#[test]
fn functions_and_parameters_that_multiply() {
    let functions = lines(60, |level| format!(".func f{level}(x) {{f{0}(x)+f{0}(x)}}", level + 1));
    assert_refused(&format!("B1 b 0 V=f0(V(in))\n{functions}.func f60(x) {{x}}"), &["limit", "terms"]);
    assert_refused(&format!("B1 b 0 V={}V(in){}", "sgn(".repeat(60), ")".repeat(60)), &["limit", "terms"]);
    let chain = |count| {
        format!(
            "R3 out 0 {{p0}}\n{}.param p{count}=0",
            lines(count, |level| format!(".param p{level}={{p{}+1}}", level + 1))
        )
    };
    assert_refused(&chain(20_000), &["limit", "parameters and functions"]);
    assert_eq!(value(&with(&chain(2_000)), "R3:R"), 2000.0);
}

#[test]
fn only_the_used_part_of_a_large_library_is_expanded() {
    let library = lines(20_000, |index| {
        format!(".subckt s{index} a\nR1 a 0 {index}\nD1 a 0 d{index}\n.ends\n.model d{index} D(N=2)")
    });
    let flat = with(&format!("X1 out s777\n{library}"));
    assert_eq!((flat.netlist.elements.len(), flat.netlist.models.len(), value(&flat, "X1:R1:R")), (5, 1, 777.0));
}

#[test]
fn endless_errors_are_cut_short() {
    let errors = attempt(&format!("{BASE}{}", "?\n".repeat(10_000)), None, &[]).unwrap_err();
    assert_eq!((errors.0.len(), errors.0[200].message.as_str()), (201, "stopped after 200 errors"));
}

#[test]
fn tables_that_multiply_when_written() {
    let flat = with(&format!("B1 b 0 V={}V(in){}", "table(".repeat(40), ",0,0,1,1,2,0)".repeat(40)));
    assert_holds(
        &flat.write(tfha_netlist::Simulator::Xyce, &Default::default()).unwrap_err().to_string(),
        &["limit", "terms"],
    );
}
