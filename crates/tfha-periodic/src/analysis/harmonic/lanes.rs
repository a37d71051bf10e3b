//! Several right-hand sides side by side, one in each lane of a vector register.

/// How many right-hand sides are solved in lockstep. More would not be faster, and each has its own Krylov basis.
pub const LANES: usize = 4;

pub type Lanes = [f64; LANES];

#[inline(always)]
pub fn add_scaled(target: &mut Lanes, factor: f64, amount: &Lanes) {
    *target = std::array::from_fn(|lane| target[lane] + factor * amount[lane]);
}

pub fn multiply(vector: &mut [Lanes], factors: Lanes) {
    vector.iter_mut().for_each(|lanes| *lanes = std::array::from_fn(|lane| lanes[lane] * factors[lane]));
}
