//! Arithmetic on four numbers at once, with the instructions chosen at run time.

/// Four numbers, which fill one vector register.
pub type Quad = [f64; 4];

/// A vector whose quads do not straddle cache lines.
pub type Aligned<T> = aligned_vec::AVec<T, aligned_vec::ConstAlign<64>>;

pub fn aligned<T: Clone>(value: T, count: usize) -> Aligned<T> {
    Aligned::from_iter(64, std::iter::repeat_n(value, count))
}

/// An instruction set. Whether a product is rounded before it is added depends on it.
pub trait Simd: Copy {
    type Register: Copy;

    fn load(self, values: &Quad) -> Self::Register;
    fn store(self, values: Self::Register) -> Quad;
    fn splat(self, value: f64) -> Self::Register;
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn sub(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn mul(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn abs(self, a: Self::Register) -> Self::Register;
    /// c + a·b.
    fn mul_add(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;
    /// c − a·b.
    fn mul_sub(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;

    /// The sum of three registers, each times its factor.
    #[inline(always)]
    fn combine(self, [a, b, c]: [Self::Register; 3], factors: [f64; 3]) -> Self::Register {
        let first = self.mul(a, self.splat(factors[0]));
        self.mul_add(c, self.splat(factors[2]), self.mul_add(b, self.splat(factors[1]), first))
    }

    /// `from` less that sum.
    #[inline(always)]
    fn reduce(self, from: Self::Register, [a, b, c]: [Self::Register; 3], factors: [f64; 3]) -> Self::Register {
        let first = self.mul_sub(a, self.splat(factors[0]), from);
        self.mul_sub(c, self.splat(factors[2]), self.mul_sub(b, self.splat(factors[1]), first))
    }

    #[inline(always)]
    fn load_three(self, [a, b, c]: &[Quad; 3]) -> [Self::Register; 3] {
        [self.load(a), self.load(b), self.load(c)]
    }
}

/// Whatever the compiler makes of plain arithmetic.
#[derive(Clone, Copy)]
pub struct Portable;

#[inline(always)]
fn zip(a: Quad, b: Quad, operation: impl Fn(f64, f64) -> f64) -> Quad {
    [operation(a[0], b[0]), operation(a[1], b[1]), operation(a[2], b[2]), operation(a[3], b[3])]
}

#[rustfmt::skip]
impl Simd for Portable {
    type Register = Quad;

    #[inline(always)] fn load(self, values: &Quad) -> Quad { *values }
    #[inline(always)] fn store(self, values: Quad) -> Quad { values }
    #[inline(always)] fn splat(self, value: f64) -> Quad { [value; 4] }
    #[inline(always)] fn add(self, a: Quad, b: Quad) -> Quad { zip(a, b, |a, b| a + b) }
    #[inline(always)] fn sub(self, a: Quad, b: Quad) -> Quad { zip(a, b, |a, b| a - b) }
    #[inline(always)] fn mul(self, a: Quad, b: Quad) -> Quad { zip(a, b, |a, b| a * b) }
    #[inline(always)] fn abs(self, a: Quad) -> Quad { zip(a, a, |a, _| a.abs()) }
    #[inline(always)] fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad { self.add(c, self.mul(a, b)) }
    #[inline(always)] fn mul_sub(self, a: Quad, b: Quad, c: Quad) -> Quad { self.sub(c, self.mul(a, b)) }
}

#[cfg(target_arch = "x86_64")]
#[rustfmt::skip]
mod avx2 {
    use pulp::f64x4;

    use super::{Quad, Simd};

    impl Simd for pulp::x86::V3 {
        type Register = f64x4;

        #[inline(always)] fn load(self, values: &Quad) -> f64x4 { pulp::cast(*values) }
        #[inline(always)] fn store(self, values: f64x4) -> Quad { pulp::cast(values) }
        #[inline(always)] fn splat(self, value: f64) -> f64x4 { self.splat_f64x4(value) }
        #[inline(always)] fn add(self, a: f64x4, b: f64x4) -> f64x4 { self.add_f64x4(a, b) }
        #[inline(always)] fn sub(self, a: f64x4, b: f64x4) -> f64x4 { self.sub_f64x4(a, b) }
        #[inline(always)] fn mul(self, a: f64x4, b: f64x4) -> f64x4 { self.mul_f64x4(a, b) }
        #[inline(always)] fn abs(self, a: f64x4) -> f64x4 { self.abs_f64x4(a) }
        #[inline(always)] fn mul_add(self, a: f64x4, b: f64x4, c: f64x4) -> f64x4 { self.mul_add_f64x4(a, b, c) }
        #[inline(always)] fn mul_sub(self, a: f64x4, b: f64x4, c: f64x4) -> f64x4 { self.negate_mul_add_f64x4(a, b, c) }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn vector_instructions() -> Option<pulp::x86::V3> {
    pulp::x86::V3::try_new()
}

/// Elsewhere the instructions that every processor has are the best.
#[cfg(not(target_arch = "x86_64"))]
pub fn vector_instructions() -> Option<Portable> {
    None
}

/// Runs a kernel with the best [`Simd`] that this processor has. Whatever it calls must be inlined to gain from that.
macro_rules! with_simd {
    (|$simd:ident| $kernel:expr) => {
        match $crate::linalg::simd::vector_instructions() {
            #[cfg(target_arch = "x86_64")]
            Some($simd) => $simd.vectorize(
                #[inline(always)]
                || $kernel,
            ),
            _ => {
                let $simd = $crate::linalg::simd::Portable;
                $kernel
            }
        }
    };
}
pub(crate) use with_simd;

/// Lets the compiler use the widest vectors that this processor has on plain loops.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
