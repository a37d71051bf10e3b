//! Flip-flops and latches, whose delay depends on the input that moved them.

use super::cell::{Inputs, Register, RegisterDelays};
use super::interface::Drive;
use super::nets::Nets;
use crate::lower::blocks::equivalent::Equivalent;
use crate::lower::blocks::level::Level;
use crate::lower::blocks::logic::{Bit, Memory, Overrides, wire};
use crate::lower::blocks::timing::{SHORTEST, Times, inertial_into};

/// When the state is raised, and when it is lowered. An unknown input does neither.
fn demands(circuit: &mut Equivalent, nets: &mut Nets, inputs: &Inputs, state: Bit) -> [Bit; 2] {
    let mut read = |formula| nets.evaluate(circuit, formula);
    let toggling = |j: Bit, k: Bit| [j & !state.clone(), k & state.clone()];
    match inputs {
        Inputs::D(data) => {
            let data = read(data);
            [data.surely, !data.possibly]
        }
        Inputs::T(toggle) => {
            let toggle = read(toggle).surely;
            toggling(toggle.clone(), toggle)
        }
        Inputs::Jk(j, k) => toggling(read(j).surely, read(k).surely),
        Inputs::Sr(set, reset) => [read(set).surely, read(reset).surely],
    }
}

pub fn build(circuit: &mut Equivalent, nets: &mut Nets, register: &Register) {
    let [clock, set, reset] = [&register.clock, &register.set, &register.reset].map(|formula| {
        let bit = nets.evaluate(circuit, formula).surely;
        wire(circuit, bit)
    });
    let (overrides, memory) = (Overrides { set, reset }, Memory::new(circuit, register.starts_high));
    let [raise, lower] = demands(circuit, nets, &register.inputs, memory.bit());
    let next = raise.clone() | memory.bit() & !lower.clone();
    let state = match register.is_latch {
        true => memory.gated(circuit, &clock, [raise, lower], &overrides),
        false => memory.clocked(circuit, &clock, next.clone(), &overrides),
    };
    // Data is the cause once a latch has been open with nothing left to pass on.
    let is_open = if register.is_latch { clock.clone() & !(next ^ state.clone()) } else { false.into() };
    let RegisterDelays { clock: by_clock, data, set, reset } = &register.delays;
    let causes = [
        (Overrides { set: is_open, reset: !clock }, data),
        (Overrides { set: overrides.set.clone(), reset: !overrides.set }, set),
        (Overrides { set: overrides.reset.clone(), reset: !overrides.reset }, reset),
    ];
    let causes = causes.into_iter().filter(|(acts, _)| acts.set.constant() != Some(false)).collect();
    let wanted = register.outputs.each_ref().map(Option::is_some);
    for (pin, bit) in register.outputs.iter().zip(delayed(circuit, state, by_clock, causes, wanted)) {
        pin.iter().for_each(|pin| nets.drive(circuit, pin, Drive::strong(Level::known(bit.clone()))));
    }
}

/// The true and the complementary output. Each of the `causes` says when its delay applies in place of the `usual`
/// one; a later one wins. The choice is frozen while a transition is under way.
fn delayed(
    circuit: &mut Equivalent,
    state: Bit,
    usual: &Option<Times>,
    mut causes: Vec<(Overrides, &Option<Times>)>,
    wanted: [bool; 2],
) -> [Bit; 2] {
    let alike = causes.iter().take_while(|(_, times)| *times == usual).count();
    causes.drain(..alike);
    let mut outputs = [state.clone(), !state];
    if usual.is_none() && causes.is_empty() {
        return outputs;
    }
    let or_shortest = |times: &Option<Times>| times.clone().unwrap_or_else(|| Times::both(SHORTEST.into()));
    let choices: Vec<_> = causes.iter().map(|_| Memory::new(circuit, false)).collect();
    let times = (choices.iter().zip(&causes))
        .fold(or_shortest(usual), |times, (choice, (_, own))| times.unless(&choice.bit(), &or_shortest(own)));
    let mut is_moving = Bit::from(false);
    for side in 0..2 {
        if side == 1 && wanted[0] && times.is_symmetric() {
            outputs[1] = !outputs[0].clone();
        } else if wanted[side] {
            let memory = Memory::new(circuit, false);
            is_moving = is_moving | memory.bit() ^ outputs[side].clone();
            outputs[side] = inertial_into(circuit, memory, outputs[side].clone(), &times);
        }
    }
    for (choice, (acts, _)) in choices.into_iter().zip(causes) {
        choice.gated(circuit, &!is_moving.clone(), [acts.set, acts.reset], &Overrides::reset(false.into()));
    }
    outputs
}
