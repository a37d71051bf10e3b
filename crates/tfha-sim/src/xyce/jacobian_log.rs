//! The blocks that Xyce's Jacobian test prints, gathered line by line and matched with the rawfile's samples.
//!
//! Xyce prints a block for every device at every Newton iteration, of rejected steps too. Only the numbers of each
//! accepted step's last iteration are kept.

use std::collections::HashMap;

use nom::bytes::complete::{tag, take_until};
use nom::character::complete::{space0, usize as count};
use nom::combinator::opt;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::error::{Error, ErrorKind, Result};
use crate::formats::names;
use crate::formats::text::{excerpt, real, word};
use crate::formats::waveforms::Waveforms;

#[derive(Debug, Clone, PartialEq)]
pub struct Linearised {
    /// The samples after time 0.
    pub waveforms: Waveforms,
    /// In the order of the job's devices.
    pub devices: Vec<DeviceJacobian>,
    /// Samples left out because the log's six digits do not tell them from the next one.
    pub merged_samples: usize,
}

/// One device's share of dF/dx and dQ/dx, to five digits.
#[derive(Debug, Clone, PartialEq)]
pub struct DeviceJacobian {
    /// As the job gave it, in upper case.
    pub name: String,
    /// Each pair of row and column once. Ground has neither.
    pub entries: Vec<JacobianEntry>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct JacobianEntry {
    /// The equation and the unknown, named as in [`Waveforms::names`].
    pub row: String,
    pub column: String,
    /// One value for each of [`Waveforms::times`].
    pub dfdx: Vec<f64>,
    pub dqdx: Vec<f64>,
}

struct Device {
    name: String,
    /// Rows and columns as printed, from the first block.
    pattern: Vec<(String, String)>,
}

/// The blocks of the latest iteration at one printed time.
struct Step {
    time: f64,
    iteration: usize,
    /// For each device, the entries of dF/dx and of dQ/dx.
    blocks: Vec<[Vec<f64>; 2]>,
}

pub struct JacobianLog {
    devices: Vec<Device>,
    index_of: HashMap<String, usize>,
    earliest: f64,
    /// By increasing time.
    steps: Vec<Step>,
    /// The device and the matrix that entries now belong to, if they are wanted.
    current: Option<(usize, usize)>,
}

impl JacobianLog {
    /// Blocks before the time `start` are not kept.
    pub fn new(devices: &[String], start: f64) -> Self {
        let names = || devices.iter().map(|name| name.to_uppercase());
        Self {
            devices: names().map(|name| Device { name, pattern: Vec::new() }).collect(),
            index_of: names().zip(0..).collect(),
            earliest: as_printed(start),
            steps: Vec::new(),
            current: None,
        }
    }

    /// Whether the line was part of a block.
    pub fn take_line(&mut self, line: &str) -> Result<bool> {
        let line = line.trim_start();
        if let Some(entry) = line.strip_prefix("FT:").or_else(|| line.strip_prefix("QT:")) {
            self.add_entry(entry).ok_or_else(|| unreadable(line))?;
        } else if let Some(heading) = line.strip_prefix("dFdx matrix for ") {
            self.begin_block(heading, 0).ok_or_else(|| unreadable(line))?;
        } else if let Some(heading) = line.strip_prefix("dQdx matrix for ") {
            self.begin_block(heading, 1).ok_or_else(|| unreadable(line))?;
        } else {
            return Ok(line.starts_with("Numerical ") || line.ends_with("Numerical Jacobian test failure"));
        }
        Ok(true)
    }

    fn begin_block(&mut self, heading: &str, matrix: usize) -> Option<()> {
        self.current = None;
        let (_, (name, time, iteration)) = block_heading(heading).ok().filter(|(_, (_, time, _))| time.is_finite())?;
        // A step that is tried again goes back in time, which voids the attempt before it.
        self.steps.truncate(self.steps.partition_point(|step| step.time <= time));
        if time < self.earliest || time == 0.0 {
            return Some(());
        }
        if matrix == 0 {
            let iteration = iteration?;
            self.steps.pop_if(|step| step.time == time && step.iteration != iteration);
            if self.steps.last().is_none_or(|step| step.time != time) {
                self.steps.push(Step { time, iteration, blocks: vec![Default::default(); self.devices.len()] });
            }
        }
        if let Some(&device) = self.index_of.get(name) {
            let step = self.steps.last_mut().filter(|step| step.time == time)?;
            step.blocks[device][matrix] = Vec::with_capacity(self.devices[device].pattern.len());
            self.current = Some((device, matrix));
        }
        Some(())
    }

    fn add_entry(&mut self, entry: &str) -> Option<()> {
        let Some((device, matrix)) = self.current else { return Some(()) };
        let (_, (value, row, column)) = block_entry(entry).ok()?;
        let values = &mut self.steps.last_mut()?.blocks[device][matrix];
        let pattern = &mut self.devices[device].pattern;
        match pattern.get(values.len()) {
            Some(known) if known.0 != row || known.1 != column => return None,
            Some(_) => {}
            None => pattern.push((row.into(), column.into())),
        }
        values.push(value);
        Some(())
    }

    /// Gives each sample after time 0 its blocks.
    pub fn align(self, mut waveforms: Waveforms) -> Result<Linearised> {
        let printed: Vec<f64> = waveforms.times.iter().map(|&time| as_printed(time)).collect();
        // Among samples with one printed time, the blocks that stand are those of the last.
        let is_kept = |sample: usize| printed[sample] > 0.0 && printed.get(sample + 1) != Some(&printed[sample]);
        let kept: Vec<usize> = (0..printed.len()).filter(|&sample| is_kept(sample)).collect();
        let merged_samples = printed.iter().filter(|&&time| time > 0.0).count() - kept.len();
        for column in waveforms.values.iter_mut().chain([&mut waveforms.times]) {
            *column = kept.iter().map(|&sample| column[sample]).collect();
        }

        let step_at = |time: f64| self.steps.binary_search_by(|step| step.time.total_cmp(&time)).ok();
        let steps: Vec<_> = kept.iter().map(|&sample| step_at(printed[sample]).map(|at| &self.steps[at])).collect();
        let devices = self.devices.iter().enumerate().map(|(index, device)| {
            let blocks: Vec<_> = steps.iter().map(|step| step.map(|step| &step.blocks[index])).collect();
            device.collect(&blocks, &waveforms)
        });
        Ok(Linearised { devices: devices.collect::<Result<_>>()?, waveforms, merged_samples })
    }
}

impl Device {
    fn collect(&self, blocks: &[Option<&[Vec<f64>; 2]>], waveforms: &Waveforms) -> Result<DeviceJacobian> {
        let name = &self.name;
        if self.pattern.is_empty() {
            let cause = format!("no Jacobian of {name}: Xyce prints none for that name, or lacks the testjac options");
            return Err(Error::new(ErrorKind::MissingJacobian, cause));
        }
        let mut whole = Vec::with_capacity(blocks.len());
        for (block, time) in blocks.iter().zip(&waveforms.times) {
            let Some(block) = block.filter(|block| block.iter().all(|values| values.len() == self.pattern.len()))
            else {
                return Err(Error::new(ErrorKind::MissingJacobian, format!("no Jacobian of {name} at t = {time:e} s")));
            };
            if !block.iter().flatten().all(|value| value.is_finite()) {
                let cause = format!("the Jacobian of {name} is not finite at t = {time:e} s");
                return Err(Error::new(ErrorKind::NotFinite, cause));
            }
            whole.push(block);
        }
        let mut entries = Vec::new();
        for (position, place) in self.pattern.iter().enumerate() {
            // Terminals that share a node each print the whole of their common entry, so a sum would count it twice.
            if !self.pattern[..position].contains(place) {
                let [dfdx, dqdx] = [0, 1].map(|matrix| whole.iter().map(|block| block[matrix][position]).collect());
                let (row, column) = (unknown(&place.0, waveforms)?, unknown(&place.1, waveforms)?);
                entries.push(JacobianEntry { row, column, dfdx, dqdx });
            }
        }
        Ok(DeviceJacobian { name: name.clone(), entries })
    }
}

/// `XA:D1:  JACOBIAN TEST FAILURE at time = 7.55e-05 at Niter = 0`, where only dF/dx has the iteration.
fn block_heading(input: &str) -> IResult<&str, (&str, f64, Option<usize>)> {
    let after = |mark| (take_until(mark), tag(mark), space0);
    (take_until(": "), preceded(after(" time ="), real), opt(preceded(after("Niter ="), count))).parse(input)
}

/// `1.0e-03  1.0e-03  1.3e-12  1.3e+288  fail  (IN, A)  row,col=[ 0, 1]`, whose second number is the analytic one.
fn block_entry(input: &str) -> IResult<&str, (f64, &str, &str)> {
    let analytic = preceded((space0, word, space0), real);
    let row = preceded((take_until("("), tag("(")), take_until(", "));
    let column = preceded(tag(", "), word.map_opt(|name: &str| name.strip_suffix(')')));
    (analytic, row, column).parse(input)
}

/// The rawfile's name for an unknown of the log, where a branch is `V1_branch`.
fn unknown(printed: &str, waveforms: &Waveforms) -> Result<String> {
    let branch = printed.strip_suffix("_branch").map(|device| format!("{device}{}", names::BRANCH));
    let mut spellings = branch.into_iter().chain([printed.into()]).map(|name| name.to_uppercase());
    let found = spellings.find(|name| waveforms.names.contains(name));
    found.ok_or_else(|| Error::malformed(format!("a Jacobian names {}, which the rawfile lacks", excerpt(printed))))
}

fn unreadable(line: &str) -> Error {
    Error::malformed(format!("{} does not fit the Jacobian blocks before it", excerpt(line)))
}

/// A time rounded as the log has it.
fn as_printed(time: f64) -> f64 {
    format!("{time:.5e}").parse().unwrap_or(time)
}
