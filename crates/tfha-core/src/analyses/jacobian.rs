//! The harmonic Jacobian of a deck's steady state, in Matrix Market form.

use std::io::{self, BufWriter, Write};

use num_complex::Complex64;
use sprs::CsMat;
use tfha_circuit::Circuit;
use tfha_netlist::ElementId;
use tfha_periodic::{Steady, System, check_harmonic_matrix, harmonic_matrix};

use crate::api::{Result, SessionError};
use crate::steady::Settled;
use crate::study::{Loaded, Study, explain, warnings_of};
use crate::{steady, xyce_devices};

/// Writes the matrix, and gives the warnings about its steady state.
pub fn jacobian(loaded: &Loaded, harmonics: usize, out: &mut dyn Write) -> Result<Vec<String>> {
    let study = Study { parameters: &[], ..loaded.study() };
    let delegated = xyce_devices::delegated(study)?;
    jacobian_of(study, &study.circuit(&delegated)?, &delegated, harmonics, out)
}

fn jacobian_of(
    study: Study,
    circuit: &Circuit,
    delegated: &[ElementId],
    harmonics: usize,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let explained = |failure| explain::failure(circuit, &failure);
    let system = study.system(circuit).map_err(explained)?;
    check_harmonic_matrix(&system, harmonics).map_err(explained)?;
    let mut export = |system: &System, steady: Steady, inner: &[&str]| {
        check_harmonic_matrix(system, harmonics).map_err(explained)?;
        let steady = steady.halved(system).map_err(explained)?;
        study.control.say("assembling the harmonic Jacobian");
        let matrix = harmonic_matrix(system, &steady, harmonics).map_err(explained)?;
        let own = circuit.unknowns().iter().map(|unknown| unknown.name.as_str());
        let unknowns: Vec<&str> = own.chain(inner.iter().copied()).collect();
        let from_xyce: Vec<&str> = delegated.iter().map(|&id| study.name(id)).collect();
        let heading =
            Heading { period: steady.orbit().period(), harmonics, unknowns: &unknowns, from_xyce: &from_xyce };
        write(&heading, &matrix, BufWriter::new(&mut *out))
            .map_err(|error| SessionError::input(format!("cannot write the matrix: {error}")))
    };
    let mut warnings = warnings_of(study.request, &[&study.flat.netlist.warnings[..], circuit.warnings()].concat());
    if delegated.is_empty() {
        let found = match steady::find(study, circuit, &system, None)? {
            Settled::Found(found) => *found,
            Settled::Again(circuit) => return jacobian_of(study, &circuit, delegated, harmonics, out),
        };
        warnings.extend(found.warnings);
        export(&system, found.steady, &[])?;
    } else {
        xyce_devices::on_tangent(study, circuit, delegated, export)?;
    }
    Ok(warnings)
}

/// What the file's comments say.
struct Heading<'a> {
    period: f64,
    harmonics: usize,
    unknowns: &'a [&'a str],
    from_xyce: &'a [&'a str],
}

fn write(heading: &Heading, matrix: &CsMat<Complex64>, mut out: impl Write) -> io::Result<()> {
    let &Heading { period, harmonics, unknowns, from_xyce } = heading;
    let (size, printable) = (unknowns.len(), |name: &str| name.replace(char::is_control, " "));
    writeln!(out, "%%MatrixMarket matrix coordinate complex general")?;
    writeln!(
        out,
        "% The harmonic Jacobian of d/dt q(x) + f(x, t) = 0, for x(t) = sum of X(k) exp(j k w t), k = -K..K."
    )?;
    writeln!(out, "% Block (k, l) is j k w C(k - l) + G(k - l), from the Fourier coefficients of dq/dx and df/dx.")?;
    writeln!(out, "% Unknown i of harmonic k is row and column (k + K) n + i, counted from 1.")?;
    writeln!(out, "% K = {harmonics}, n = {size}, w = 2 pi / T, T = {period:e} s")?;
    for (unknown, number) in unknowns.iter().zip(1..) {
        writeln!(out, "% unknown {number}: {}", printable(unknown))?;
    }
    for device in from_xyce {
        writeln!(out, "% dq/dx and df/dx as Xyce prints them, to five digits: {}", printable(device))?;
    }
    writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz())?;
    for (value, (row, column)) in matrix {
        writeln!(out, "{} {} {:e} {:e}", row + 1, column + 1, value.re, value.im)?;
    }
    out.flush()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use crate::{Error, Forward, Request, jacobian};

    #[test]
    fn an_rc_is_exported_with_its_admittance_at_each_harmonic() {
        let folder = tempfile::tempdir().unwrap();
        let mut request = Request::new(folder.path().join("rc.cir"));
        std::fs::write(&request.deck, "RC\nI1 0 out SIN(0 1m 1k)\nR1 out 0 500\nC1 out 0 1u\n.end\n").unwrap();
        request.forward = Forward::Builtin;
        let mut text = Vec::new();
        jacobian(&request, 2, &mut text).unwrap();
        assert!(String::from_utf8_lossy(&text).contains("% unknown 1: V(OUT)\n"));
        let matrix = sprs::io::read_matrix_market_from_bufread::<Complex64, usize, _>(&mut &text[..]).unwrap();
        assert_eq!((matrix.shape(), matrix.nnz()), ((5, 5), 5));
        for (value, (row, column)) in matrix.triplet_iter() {
            let admittance = Complex64::new(2e-3, TAU * 1e3 * (row as f64 - 2.0) * 1e-6);
            assert!(row == column && (value - admittance).norm() < 1e-11, "{value} is not {admittance}");
        }
        assert!(matches!(jacobian(&request, usize::MAX, &mut text), Err(Error::Input(_))));
    }
}
