//! One spelling for unknowns: that of Xyce's rawfile, in upper case.

pub const BRANCH: &str = "#BRANCH";

/// `v(out)` becomes `OUT`, and `i(l1)` becomes `L1#BRANCH`.
pub fn normalise(name: &str) -> String {
    let name = name.trim().to_uppercase();
    let inside = |prefix| name.strip_prefix(prefix)?.strip_suffix(')').filter(|inner| !inner.contains(['(', ',']));
    match (inside("V(").or(inside("N(")), inside("I(")) {
        (Some(node), _) => node.to_owned(),
        (_, Some(device)) => format!("{}{BRANCH}", letter_first(device.trim_end_matches(BRANCH))),
        _ => name,
    }
}

/// Xyce names the unknowns of `XH1:LS` after `L:XH1:S`.
fn letter_first(device: &str) -> String {
    let moved = device.rsplit_once(':').filter(|_| device.starts_with('X')).and_then(|(path, local)| {
        let (letter, rest) = local.split_at_checked(1)?;
        Some(format!("{letter}:{path}:{rest}"))
    });
    moved.unwrap_or_else(|| device.to_owned())
}

/// What ngspice calls a normalised name: `X1.B` for `X1:B`, and `L.XH1.LS#BRANCH` for `L:XH1:S#BRANCH`.
pub fn in_ngspice(name: &str) -> String {
    let parts = name.split_once(':').and_then(|(letter, rest)| Some((letter, rest.rsplit_once(':')?)));
    match parts {
        Some((letter, (path, rest))) if name.ends_with(BRANCH) => format!("{letter}:{path}:{letter}{rest}"),
        _ => name.to_owned(),
    }
    .replace(':', ".")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_becomes_the_rawfiles() {
        for (written, normal) in [
            ("v(out)", "OUT"),
            ("V(a,b)", "V(A,B)"),
            ("i(l1)", "L1#BRANCH"),
            ("L1#branch", "L1#BRANCH"),
            ("I(Xa:Xb:Ls)", "L:XA:XB:S#BRANCH"),
            ("Q:XOP:1_baseprime", "Q:XOP:1_BASEPRIME"),
        ] {
            assert_eq!(normalise(written), normal);
        }
        assert_eq!(in_ngspice("L:XA:XB:S#BRANCH"), "L.XA.XB.LS#BRANCH");
        assert_eq!(in_ngspice("XA:XB:N"), "XA.XB.N");
    }
}
