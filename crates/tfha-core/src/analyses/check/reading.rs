//! Checks our reading of a deck: its own cards run on the simulator that they were written for, and the steady state's
//! values are compared. The sensitivities cannot show a misreading, since Xyce gets our rewrite of the deck for those.

use serde::Serialize;
use tfha_netlist::{Kind, OwnCards};
use tfha_sim::{ErrorKind, Integration, Run, Simulator, Tran, Transient, Waveforms};

use super::cycles::{free_cycles, with_spare_time};
use super::probes::{evaluate, values};
use super::settle::settle;
use super::trace::Trace;
use super::verdict::{MARGIN, difference, rms};
use super::xyce::{KnownOrbit, is_fatal};
use crate::analyses::outputs::analysis;
use crate::api::{Analysis, Request, Result, SessionError};
use crate::linearise::Stopwatch;
use crate::solve::solve;
use crate::steady::simulator::has_capacitor_loop;
use crate::steady::stepping::{fewest_steps, with_any_start};
use crate::study::{Loaded, Study};

/// A run is this many strides long, and a period is read at the end of each of the last few.
const STRIDES: usize = 12;
const READ: usize = 9;
/// What the slowest mode is to keep of the start by the end of a run, if the steps allow.
const LEFT: f64 = 1e-3;
/// No run is planned with more steps than this.
const MAX_STEPS: f64 = 300_000.0;
/// Each run's steps as a multiple of the fewest, and its `reltol`. The next is made if one does not agree.
const LEVELS: [(f64, f64); 3] = [(1.0, 1e-4), (4.0, 1e-5), (12.0, 1e-6)];
/// Simulators' physical constants and limiters differ by less than this.
const LEAST_TOL: f64 = 1e-3;
/// How many nodes and currents stand in for outputs that the simulator does not write.
const MAX_STAND_INS: usize = 40;
/// An output under this share of the largest of its unit is judged against that share.
const NEGLIGIBLE: f64 = 1e-4;

/// Whether the deck's own simulator finds the steady state that we read from it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// What the comparison comes to.
    pub verdict: ReadingVerdict,
    /// What that rests on, in one line.
    pub evidence: String,
    /// The largest relative distance of a value from the simulator's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distance: Option<f64>,
}

/// What the check of a reading comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ReadingVerdict {
    /// The simulator's values are ours.
    Agrees,
    /// They are not, so we have probably misread the deck. The check fails.
    Differs,
    /// No such simulator is at hand, or it gave no answer that could tell.
    NotChecked,
}

impl ReadingVerdict {
    /// As in the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::Differs => "differs",
            Self::NotChecked => "not-checked",
        }
    }
}

impl Reading {
    pub(super) fn not_checked(why: impl std::fmt::Display) -> Self {
        Self {
            verdict: ReadingVerdict::NotChecked,
            evidence: format!("the reading was not checked: {why}"),
            distance: None,
        }
    }
}

/// A simulator that takes the deck's own cards.
struct Judge<'a> {
    simulator: Simulator,
    own: &'a OwnCards,
    /// An instant of transient, which tells what it calls its unknowns.
    first: Run<Waveforms>,
}

/// One output beside the simulator's.
struct Gap {
    name: String,
    ours: Vec<f64>,
    theirs: Vec<f64>,
    size: f64,
    uncertainty: f64,
}

impl Gap {
    fn distance(&self) -> f64 {
        rms(&difference(&self.ours, &self.theirs)) / self.size
    }
}

/// The first of the deck's possible simulators that is installed and takes it, or why there is none.
fn judge<'a>(study: Study, own: &'a OwnCards, orbit: &KnownOrbit) -> Result<std::result::Result<Judge<'a>, String>> {
    let mut reasons = Vec::new();
    for reader in &own.simulators {
        let (simulator, is_found) = match reader {
            tfha_netlist::Simulator::Xyce => (Simulator::Xyce, study.bridge.has_xyce()),
            tfha_netlist::Simulator::Ngspice => (Simulator::Ngspice, study.bridge.has_ngspice()),
        };
        if !is_found {
            reasons.push(format!("{simulator} is not installed"));
            continue;
        }
        let instant = Tran::until(1e-4 * orbit.shortest_cycle.min(orbit.period));
        let run =
            |uic| study.bridge.run(&Transient { simulator, circuit: &own.text, tran: Tran { uic, ..instant.clone() } });
        match with_any_start(run) {
            Ok(first) => return Ok(Ok(Judge { simulator, own, first })),
            Err(error) if is_fatal(&error) => return Err(error.into()),
            Err(error) => reasons.push(format!("{simulator} does not run the deck's own cards ({})", error.cause)),
        }
    }
    Ok(Err(reasons.join(", and ")))
}

impl Judge<'_> {
    /// Our state at the start of a period, as far as the simulator can be given it. It leaves that for its own.
    fn start(&self, study: Study, orbit: &KnownOrbit) -> Vec<(String, f64)> {
        let netlist = &study.flat.netlist;
        let named = orbit.state.iter().filter_map(|(origin, value)| match *origin {
            tfha_circuit::Origin::Node(id) => Some((netlist.nodes[id].clone(), *value)),
            tfha_circuit::Origin::Branch(id) if self.simulator == Simulator::Xyce => {
                Some((format!("I({})", netlist.elements[id].name), *value))
            }
            _ => None,
        });
        named.filter(|(name, _)| self.first.output.column(name).is_some()).collect()
    }

    /// Each output beside the simulator's, on one level of fineness.
    fn gaps(&self, study: Study, ours: &Analysis, orbit: &KnownOrbit, level: (f64, f64)) -> tfha_sim::Result<Vec<Gap>> {
        let (period, steps) = (orbit.period, level.0 * fewest_steps(orbit.period, orbit.shortest_cycle));
        let needed = LEFT.ln() / orbit.multiplier.clamp(1e-300, 1.0 - 1e-9).ln();
        let stride = (needed.min(MAX_STEPS / steps) / STRIDES as f64).ceil().max(1.0) as usize;
        let end = orbit.start_time + (STRIDES * stride) as f64 * period;
        let starts: Vec<f64> = (0..READ).rev().map(|back| end - (back * stride + 1) as f64 * period).collect();
        let initial = self.start(study, orbit);
        let tran = Tran {
            start: starts[0] - 0.1 * period,
            step: self.own.step.filter(|_| self.simulator == Simulator::Ngspice),
            max_step: Some(period / steps),
            reltol: Some(level.1),
            method: (self.simulator == Simulator::Xyce && has_capacitor_loop(study)).then_some(Integration::Gear),
            uic: !initial.is_empty(),
            initial,
            ..Tran::until(end + 0.1 * period)
        };
        let tran = if orbit.reference.is_some() { with_spare_time(&tran, period) } else { tran };
        let run = |tran| study.bridge.run(&Transient { simulator: self.simulator, circuit: &self.own.text, tran });
        let waveforms = run(tran.clone()).or_else(|error| match error.kind {
            ErrorKind::Convergence => run(Tran { reltol: None, method: Some(Integration::Gear), ..tran }),
            _ => Err(error),
        })?;
        let waveforms = waveforms.output;
        let cycles = match orbit.reference.as_ref().map(|own| evaluate(&study.flat.netlist, own, &waveforms)) {
            None => starts.iter().map(|&start| (start, period)).collect(),
            Some(Some(reference)) => free_cycles(&waveforms.times, &reference, period, &starts)?,
            Some(None) => {
                return Err(tfha_sim::Error::new(ErrorKind::NoOutput, "it lacks the waveform that pins the phase"));
            }
        };
        let cut = |signal: &[f64]| {
            cycles.iter().map(|&(start, period)| Trace::new(&waveforms.times, signal, start, period)).collect()
        };
        let gap = |(asked, found): (&tfha_netlist::Output, &crate::api::Output)| {
            let own = found.value.as_slice();
            let theirs = values(study, asked, &waveforms, own.len(), cut)?;
            let settled = settle(&theirs.periods, orbit.multiplier.min(1.0).powf(stride as f64));
            let alike = ours.outputs.iter().filter(|other| other.unit == found.unit);
            let largest = alike.map(|other| rms(other.value.as_slice())).fold(0.0, f64::max);
            let size =
                [rms(own), rms(&settled.limit), theirs.floor, NEGLIGIBLE * largest].into_iter().fold(1e-12, f64::max);
            let (name, uncertainty) = (asked.name.clone(), rms(&settled.rest) / size);
            Some(Gap { name, ours: own.to_vec(), theirs: settled.limit, size, uncertainty })
        };
        let gaps: Option<Vec<Gap>> = study.flat.outputs.iter().zip(&ours.outputs).map(gap).collect();
        let gaps = gaps.filter(|gaps| gaps.iter().all(|gap| (gap.distance() + gap.uncertainty).is_finite()));
        gaps.ok_or_else(|| tfha_sim::Error::new(ErrorKind::NotFinite, "an output is not a finite number"))
    }

    fn verdict(&self, verdict: ReadingVerdict, gap: &Gap) -> Reading {
        let (name, distance, uncertainty) = (&gap.name, gap.distance(), gap.uncertainty);
        let judge = format!("{} {}", self.simulator, self.first.version);
        let evidence = match (verdict, &gap.ours[..], &gap.theirs[..]) {
            (ReadingVerdict::Differs, [ours], [theirs]) => {
                format!("on the deck's own cards, {judge} gives {name} = {theirs:.5e} where tfha reads {ours:.5e}")
            }
            _ => {
                format!("on the deck's own cards, {name} in {judge} is {distance:.1e} ± {uncertainty:.1e} from tfha's")
            }
        };
        match verdict {
            ReadingVerdict::NotChecked => Reading::not_checked(format!("{evidence}, which is too uncertain to tell")),
            _ => Reading { verdict, evidence, distance: Some(distance) },
        }
    }

    /// Runs with ever finer steps, until every output agrees or one differs by more than finer steps can explain.
    fn compare(&self, study: Study, ours: &Analysis, orbit: &KnownOrbit) -> Result<Reading> {
        let (tol, mut coarser) = (study.request.tol.max(LEAST_TOL), Vec::<Gap>::new());
        let mut reading = Reading::not_checked("there is no output");
        for level in LEVELS {
            study.control.say(&format!("{} runs the deck's own cards", self.simulator));
            let mut gaps = match self.gaps(study, ours, orbit, level) {
                Ok(gaps) => gaps,
                Err(error) if is_fatal(&error) => return Err(error.into()),
                Err(error) => return Ok(Reading::not_checked(format!("{} fails ({})", self.simulator, error.cause))),
            };
            let worst = |gaps: &[Gap], by: &dyn Fn(&Gap) -> f64| {
                (0..gaps.len()).max_by(|&a, &b| by(&gaps[a]).total_cmp(&by(&gaps[b])))
            };
            let Some(farthest) = worst(&gaps, &|gap| gap.distance().max(gap.uncertainty)) else { break };
            if gaps[farthest].distance().max(gaps[farthest].uncertainty) <= tol {
                return Ok(self.verdict(ReadingVerdict::Agrees, &gaps[farthest]));
            }
            for (gap, coarser) in gaps.iter_mut().zip(&coarser) {
                gap.uncertainty += rms(&difference(&gap.theirs, &coarser.theirs)) / gap.size;
            }
            let excess = |gap: &Gap| gap.distance() - tol - MARGIN * gap.uncertainty;
            if let Some(at) = worst(&gaps, &excess).filter(|&at| !coarser.is_empty() && excess(&gaps[at]) > 0.0) {
                return Ok(self.verdict(ReadingVerdict::Differs, &gaps[at]));
            }
            reading = self.verdict(ReadingVerdict::NotChecked, &gaps[farthest]);
            coarser = gaps;
        }
        Ok(reading)
    }

    /// The RMS of the top level's nodes and of its sources' and inductors' currents, which the simulator does write.
    fn stand_ins(&self, study: Study) -> Vec<String> {
        let netlist = &study.flat.netlist;
        let branches =
            netlist.elements.iter().filter(|own| matches!(own.kind, Kind::VoltageSource(_) | Kind::Inductor));
        let signals =
            branches.map(|own| format!("I({})", own.name)).chain(netlist.nodes.iter().map(|node| format!("V({node})")));
        let written = signals.filter(|name| !name.contains([':', '#']) && self.first.output.column(name).is_some());
        written.take(MAX_STAND_INS).map(|signal| format!("rms({signal})")).collect()
    }
}

/// Our steady state is `ours`, on `orbit`.
fn check_cards(loaded: &Loaded, own: &OwnCards, ours: &Analysis, orbit: &KnownOrbit) -> Result<Reading> {
    let study = loaded.study();
    let judge = match judge(study, own, orbit)? {
        Ok(judge) => judge,
        Err(why) => return Ok(Reading::not_checked(why)),
    };
    let is_written = |waveform| evaluate(&study.flat.netlist, waveform, &judge.first.output).is_some();
    let are_written = study.waveforms().iter().all(is_written);
    if are_written && loaded.request.values.is_empty() {
        return judge.compare(study, ours, orbit);
    }
    // The cards hold the deck's own values, and no ammeter for an output such as I(R1).
    let outputs = if are_written { loaded.request.outputs.clone() } else { judge.stand_ins(study) };
    let request = Request { outputs, values: Vec::new(), harmonics: None, method: None, ..loaded.request.clone() };
    let as_written = loaded.with_request(request).and_then(|loaded| {
        let solved = solve(loaded.study(), None, &mut Stopwatch::start())?;
        let orbit = KnownOrbit::of(loaded.study(), &solved);
        judge.compare(loaded.study(), &analysis(loaded.study(), solved)?.0, &orbit)
    });
    as_written.or_else(|error: SessionError| match error.is_of_the_circuit() {
        true => Ok(Reading::not_checked(format!("with the deck's own values, {error}"))),
        false => Err(error),
    })
}

pub fn check(loaded: &Loaded, ours: &Analysis, orbit: &KnownOrbit) -> Result<Reading> {
    let _span = tracing::info_span!("reading check").entered();
    match loaded.deck.own_cards() {
        Ok(own) => check_cards(loaded, &own, ours, orbit),
        Err(why) => Ok(Reading::not_checked(why)),
    }
}

#[cfg(test)]
mod tests {
    use tfha_needs::needs;
    use tfha_netlist::Deck;

    use super::*;
    use crate::api::Forward;
    use crate::session::load;

    /// The verdict on the deck `written`, if we took it to mean the deck `read`.
    fn verdict(written: &str, read: &str, output: &str) -> ReadingVerdict {
        let request = Request { outputs: vec![output.into()], forward: Forward::Builtin, ..Request::new("deck.cir") };
        let loaded = load(&request, Some(read)).unwrap();
        let solved = solve(loaded.study(), None, &mut Stopwatch::start()).unwrap();
        let (orbit, own) = (
            KnownOrbit::of(loaded.study(), &solved),
            Deck::parse("deck.cir", written, None).unwrap().own_cards().unwrap(),
        );
        check_cards(&loaded, &own, &analysis(loaded.study(), solved).unwrap().0, &orbit).unwrap().verdict
    }

    /// A subcircuit of `copies` resistors in parallel, in a deck with this mark of its dialect.
    fn divider(copies: u32, mark: &str) -> String {
        format!(
            "Divider\nV1 in 0 SIN(1 1 1k)\nX1 in out part\nR2 out 0 1k\nC1 out 0 3u\n\
             .subckt part a b\nR1 a b 4k m={copies}\n.ends\n{mark}\n"
        )
    }

    fn a_multiplier_that_acts_twice_is_caught(mark: &str) {
        for output in ["mean(V(out))", "V(out)", "rms(I(R2))"] {
            assert_eq!(verdict(&divider(4, mark), &divider(4, mark), output), ReadingVerdict::Agrees, "{output}");
            assert_eq!(verdict(&divider(4, mark), &divider(16, mark), output), ReadingVerdict::Differs, "{output}");
        }
    }

    #[needs(xyce)]
    #[test]
    fn xyce_catches_a_multiplier_that_acts_twice() {
        a_multiplier_that_acts_twice_is_caught(".options timeint reltol=1e-4");
    }

    #[needs(ngspice)]
    #[test]
    fn ngspice_catches_a_multiplier_that_acts_twice() {
        a_multiplier_that_acts_twice_is_caught(".control\nrun\n.endc");
    }
}
