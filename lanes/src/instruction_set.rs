//! The SIMD instruction sets that lanes run on.

use fearless_simd::{Simd, SimdFloat, f32x8, f32x16};

/// A vector of `f32`.
pub trait Floats<S: Simd>: SimdFloat<S, Element = f32> {}
impl<S: Simd, V: SimdFloat<S, Element = f32>> Floats<S> for V {}

/// An instruction set whose proof of support need not be passed around, so that constants can be made anywhere.
pub trait InstructionSet: Simd {
    /// The lanes of [`Real::Part`](crate::Real::Part).
    type Part: Floats<Self>;
    /// How many 16-lane values fit in its registers.
    const VECTOR_REGISTERS: usize;
    fn detected() -> Self;
}

macro_rules! instruction_set {
    ($arch:literal, $Token:ident, $registers:literal, $Part:ident) => {
        #[cfg(target_arch = $arch)]
        impl InstructionSet for fearless_simd::$Token {
            type Part = $Part<Self>;
            const VECTOR_REGISTERS: usize = $registers;
            #[inline(always)]
            #[allow(unsafe_code)]
            fn detected() -> Self {
                // SAFETY: only `Vector` calls this. That type is private and is named in `Backend::run` alone, and a
                // `Backend` exists only for a set that `available` detected or that the architecture guarantees.
                unsafe { Self::assume_supported() }
            }
        }
    };
}
instruction_set!("x86_64", Avx512, 32, f32x16);
instruction_set!("x86_64", Avx2, 8, f32x8);
instruction_set!("x86_64", Sse2, 4, f32x16);
instruction_set!("aarch64", Neon, 8, f32x16);

#[cfg(target_arch = "x86_64")]
pub(crate) type Portable = fearless_simd::Sse2;
#[cfg(target_arch = "aarch64")]
pub(crate) type Portable = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) type Portable = fearless_simd::Fallback;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl InstructionSet for Portable {
    type Part = f32x16<Self>;
    const VECTOR_REGISTERS: usize = 4;
    fn detected() -> Self {
        Self::new()
    }
}
