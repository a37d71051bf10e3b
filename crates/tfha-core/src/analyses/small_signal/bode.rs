//! A response, an impedance or a loop gain over frequency.

use tfha_netlist::{ElementId, Expr, Form, Output};
use tfha_periodic::small_signal::{self as solver, Sample, Transfer};

use super::bias::{Stage, about_bias};
use super::figures::remark;
use super::lines::{refined, within_reach};
use super::result::{Ac, AcOptions, Crossing, FrequencyResponse, Margins, Stimulus};
use crate::api::{Result, SessionError, Setting};
use crate::linearise::Stopwatch;
use crate::study::{Loaded, Study, warnings_of};

const MAX_POINTS: usize = 100_000;
/// The frequencies that can be asked for, in hertz.
const FREQUENCIES: std::ops::RangeInclusive<f64> = 1e-9..=1e15;
/// Where only one end of the range is given, the other is at least this factor away.
const LEAST_SPAN: f64 = 100.0;

/// One curve for each output, and a loop's crossings.
type Curves = (Vec<Vec<Sample>>, Option<solver::Margins>);

fn check(options: &AcOptions) -> Result<()> {
    let mut given = options.frequencies.iter().chain(&options.from).chain(&options.to);
    let problem = match (given.find(|hertz| !FREQUENCIES.contains(hertz)), options.from.zip(options.to)) {
        (Some(hertz), _) => {
            format!("a frequency must be from {:e} to {:e} Hz, not {hertz:e}", FREQUENCIES.start(), FREQUENCIES.end())
        }
        (_, Some((from, to))) if from >= to => {
            format!("the frequencies must rise, and not go from {from:e} to {to:e} Hz")
        }
        _ if !(2..=MAX_POINTS).contains(&options.points) || options.frequencies.len() > MAX_POINTS => {
            format!("a plot has from 2 to {MAX_POINTS} points")
        }
        _ => return Ok(()),
    };
    Err(SessionError::input(problem))
}

/// The source, and the responses to it. One that is made of the source's own unknowns has no waveform.
fn asked(loaded: &mut Loaded, stimulus: &Stimulus) -> Result<(ElementId, Vec<Output>)> {
    let netlist = &loaded.circuit.flat.netlist;
    let own = |name: &str, unit: &str, waveform| {
        vec![Output { name: name.to_owned(), unit: unit.to_owned(), form: Form::Waveform(waveform) }]
    };
    let (source, is_current) = match stimulus {
        Stimulus::Loop(name) => return Ok((netlist.probe_named(name)?, own("loop gain", "", Expr::Number(0.0)))),
        Stimulus::Impedance(name) => {
            let (source, is_current) = netlist.source_named(name)?;
            let nodes = &netlist.elements[source].nodes;
            let waveform = if is_current { Expr::Voltage(nodes[1], nodes[0]) } else { Expr::Current(source) };
            return Ok((source, own("impedance", "Ω", waveform)));
        }
        Stimulus::Input(name) => (name, netlist.source_named(name)?.1),
    };
    loaded.resolve_outputs()?;
    let (flat, mut outputs) = (&loaded.circuit.flat, Vec::new());
    for output in &flat.outputs {
        if !matches!(output.form, Form::Waveform(_)) {
            let error =
                SessionError::input(format!("`{}` is a number, and only a waveform has a response", output.name));
            return Err(error.help("name one, such as `V(out)`").with_setting(Setting::Outputs));
        }
        let unit = match (output.unit.as_str(), is_current) {
            ("V", true) => "Ω".to_owned(),
            ("A", false) => "S".to_owned(),
            ("V" | "A" | "", _) => String::new(),
            (unit, _) => format!("{unit}/{}", if is_current { "A" } else { "V" }),
        };
        outputs.push(Output { unit, ..output.clone() });
    }
    Ok((flat.netlist.source_named(source)?.0, outputs))
}

fn transfers(stage: &Stage, source: ElementId, stimulus: &Stimulus) -> Result<Vec<Transfer>> {
    let (waveforms, outputs) = (stage.study.waveforms(), &stage.study.flat.outputs);
    let number =
        |output: &Output| waveforms.iter().take_while(|&own| output.form != Form::Waveform(own.clone())).count();
    match (stimulus, &waveforms[..]) {
        (Stimulus::Loop(_), _) => Ok(vec![stage.at_source(source, true)?]),
        (Stimulus::Impedance(_), [Expr::Current(_)]) => Ok(vec![stage.at_source(source, false)?]),
        _ => Ok(outputs.iter().map(|output| stage.response(source, number(output))).collect()),
    }
}

/// At the `fixed` frequencies, if there are any. Crossings are sought wherever they may be, whatever is plotted.
fn curves(stage: &mut Stage, transfers: &[Transfer], options: &AcOptions, fixed: &[f64]) -> Result<Curves> {
    let (is_loop, cycles, mut usual) = (transfers[0].is_loop(), stage.cycles(), [f64::INFINITY, 0.0]);
    if is_loop || (fixed.is_empty() && options.from.zip(options.to).is_none()) {
        for transfer in transfers {
            let range = stage.analyser.range(transfer, cycles);
            let [from, to] = within_reach(stage, stage.explained(range)?);
            usual = [usual[0].min(from), usual[1].max(to)];
        }
    }
    let from = options.from.unwrap_or(usual[0].min(options.to.map_or(f64::INFINITY, |to| to / LEAST_SPAN)));
    let range = [from, options.to.unwrap_or(usual[1].max(options.from.map_or(0.0, |from| from * LEAST_SPAN)))];
    let analyser = &mut stage.analyser;
    let found = match fixed {
        [] => analyser.curves(transfers, range, options.points),
        _ => transfers.iter().map(|transfer| analyser.respond(transfer, fixed)).collect(),
    };
    let found = found.and_then(|curves| {
        let is_whole =
            fixed.is_empty() && range == usual && options.points >= AcOptions::new(options.stimulus.clone()).points;
        let margins = is_loop.then(|| match is_whole {
            true => analyser.margins_along(&transfers[0], &curves[0]),
            false => analyser.margins(&transfers[0], usual),
        });
        Ok((curves, margins.transpose()?))
    });
    stage.explained(found)
}

fn response(asked: &Output, curve: &[Sample], is_continuous: bool, is_loop: bool) -> FrequencyResponse {
    // A loop with two integrators starts at −180°, and not at +180°.
    let mut near = if is_loop && is_continuous { -90.0 } else { 0.0 };
    let phase = curve.iter().map(|sample| {
        let wrapped = sample.value.arg().to_degrees();
        if is_continuous {
            near = wrapped + 360.0 * ((near - wrapped) / 360.0 - 1e-12).round();
        }
        if is_continuous { near } else { wrapped }
    });
    FrequencyResponse {
        name: asked.name.clone(),
        unit: asked.unit.clone(),
        phase: phase.collect(),
        magnitude: curve.iter().map(|own| own.value.norm()).collect(),
        db: curve.iter().map(|own| 20.0 * own.value.norm().max(f64::MIN_POSITIVE).log10()).collect(),
        error: curve.iter().map(|own| own.error).collect(),
    }
}

fn margins(solver::Margins { range, of_gain, of_phase }: &solver::Margins) -> Margins {
    let listed = |all: &[solver::Crossing]| {
        all.iter().map(|own| Crossing { frequency: own.hertz, margin: own.margin }).collect()
    };
    let decisive = |all| solver::Crossing::decisive(all).map(|own| (own.hertz, own.margin)).unzip();
    let ((crossover, phase_margin), (phase_crossover, gain_margin)) = (decisive(of_gain), decisive(of_phase));
    let (gain_crossings, phase_crossings) = (listed(of_gain), listed(of_phase));
    Margins { crossover, phase_margin, phase_crossover, gain_margin, gain_crossings, phase_crossings, searched: *range }
}

/// Refuses a response that is nothing, or that has no finite value.
fn check_values(output: &Output, source: &str, curve: &[Sample], is_loop: bool) -> Result<()> {
    let (name, is_faint) = (&output.name, |own: &Sample| own.value.norm() <= if is_loop { 1e-12 } else { 0.0 });
    match curve.iter().find(|own| !own.value.is_finite()) {
        Some(own) => Err(SessionError::input(format!("the {name} at {source} is infinite at {:e} Hz", own.hertz))),
        None if !curve.iter().all(is_faint) => Ok(()),
        None if is_loop => Err(SessionError::input(format!("no loop runs through `{source}`: its gain is zero"))
            .help("put the probe in the feedback path, and see that no stage of it is saturated")),
        None => Err(SessionError::input(format!("`{name}` does not respond to `{source}`"))
            .help("see that the source reaches it, and that no stage between them is saturated")),
    }
}

pub fn ac(loaded: &mut Loaded, options: &AcOptions, mut stopwatch: Stopwatch) -> Result<Ac> {
    check(options)?;
    let (source, outputs) = asked(loaded, &options.stimulus)?;
    let (mut flat, is_loop) = (loaded.circuit.flat.clone(), matches!(options.stimulus, Stimulus::Loop(_)));
    flat.outputs = if is_loop { Vec::new() } else { outputs.clone() };
    let study = Study { flat: &flat, parameters: &[], ..loaded.study() };
    let mut fixed = options.frequencies.clone();
    fixed.sort_by(f64::total_cmp);
    let solve = |study: Study, earlier: Option<&Curves>| {
        let fixed = earlier.map_or(fixed.clone(), |earlier| earlier.0[0].iter().map(|own| own.hertz).collect());
        about_bias(study, is_loop, loaded.last.as_ref(), &mut stopwatch, |stage| {
            curves(stage, &transfers(stage, source, &options.stimulus)?, options, &fixed)
        })
    };
    let ((mut curves, crossings), basis) = refined(study, solve, |(curves, _), (earlier, _)| {
        let pairs = curves.iter_mut().flatten().zip(earlier.iter().flatten());
        pairs.fold(0.0, |most, (own, other)| {
            own.error = own.error.max(((own.value - other.value).norm() / own.value.norm()).min(1.0));
            own.error.max(most)
        })
    })?;
    let (name, tol) = (study.name(source), study.request.tol);
    outputs.iter().zip(&curves).try_for_each(|(output, curve)| check_values(output, name, curve, is_loop))?;
    curves.iter_mut().flatten().filter(|_| basis.doubt.is_some()).for_each(|own| own.error = 1.0);

    let mut warnings = [warnings_of(study.request, &flat.netlist.warnings), basis.warnings].concat();
    if let Some(crossings) = &crossings {
        // Many a sound loop never reaches −180°.
        let kinds = [false].into_iter().chain((!crossings.of_phase.is_empty()).then_some(true));
        warnings.extend(kinds.filter_map(|is_of_phase| remark(name, crossings, is_of_phase)));
    }
    let samples = outputs.iter().zip(&curves).flat_map(|(output, curve)| curve.iter().map(move |own| (output, own)));
    let missing: Vec<_> = samples.filter(|(_, own)| own.error > tol).collect();
    let shortfall = missing.iter().max_by(|a, b| a.1.error.total_cmp(&b.1.error)).map(|(output, Sample { error, hertz, .. })| {
        let (setting, doubt) = (study.request.name_of(Setting::Tol), basis.doubt.iter().map(|own| format!("; {own}")));
        let (count, name, doubt) = (missing.len(), &output.name, doubt.collect::<String>());
        format!("{count} of the points miss {setting} {tol:e}; {name} has an estimated error of {error:.1e} at {hertz:.4e} Hz{doubt}")
    });
    let responses = outputs.iter().zip(&curves).map(|(asked, curve)| response(asked, curve, fixed.is_empty(), is_loop));
    let mut ac = Ac {
        format: 1,
        title: flat.netlist.title.clone(),
        source: name.to_owned(),
        about: basis.about,
        period: basis.period,
        stable: basis.stable,
        forward: basis.forward,
        tol,
        converged: shortfall.is_none(),
        shortfall,
        warnings,
        work: basis.work,
        margins: crossings.as_ref().map(margins),
        frequency: curves[0].iter().map(|own| own.hertz).collect(),
        outputs: responses.collect(),
    };
    ac.work.stages = stopwatch.stages;
    loaded.last = basis.last;
    Ok(ac)
}
