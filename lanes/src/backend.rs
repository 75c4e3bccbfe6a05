//! Choosing the number type at run time, since `cargo install` builds for the oldest processor of its kind.

use fearless_simd::Simd;

use crate::Real;
use crate::vector::Vector;

/// Work that is written for any [`Real`].
pub trait Kernel {
    /// What the work returns.
    type Output;
    /// Does the work with `R` as its number type.
    fn run<R: Real>(self) -> Self::Output;
}

/// A number type that this processor can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
    F64,
}

impl Backend {
    /// One lane of `f64`.
    pub const F64: Self = Self(Kind::F64);

    /// The fastest `f32` lanes that this processor has.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// Everything that this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        let mut kinds = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            let level = fearless_simd::Level::new();
            kinds.extend(level.as_avx512().map(|_| Kind::Avx512));
            kinds.extend(level.as_avx2().map(|_| Kind::Avx2));
        }
        kinds.extend([Kind::Portable, Kind::F64]);
        kinds.into_iter().map(Self).collect()
    }

    /// `avx512`, `avx2`, `portable` or `f64`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "avx2",
            Kind::Portable => "portable",
            Kind::F64 => "f64",
        }
    }

    /// Runs `work`, an `#[inline(always)]` closure, compiled for this instruction set so that its loops vectorise.
    pub fn compiled<T>(self, work: impl FnOnce() -> T) -> T {
        struct Work<F>(F);
        impl<T, F: FnOnce() -> T> Kernel for Work<F> {
            type Output = T;
            fn run<R: Real>(self) -> T {
                R::compiled(self.0)
            }
        }
        self.run(Work(work))
    }

    /// Runs `kernel` with this number type.
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => kernel.run::<Vector<fearless_simd::Avx512>>(),
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => kernel.run::<Vector<fearless_simd::Avx2>>(),
            Kind::Portable => kernel.run::<Vector<Portable>>(),
            Kind::F64 => kernel.run::<f64>(),
        }
    }
}

/// An instruction set whose proof of support need not be passed around, so that constants can be made anywhere.
pub(crate) trait InstructionSet: Simd {
    /// How many 16-lane values fit in its registers.
    const VECTOR_REGISTERS: usize;
    fn detected() -> Self;
}

macro_rules! instruction_set {
    ($arch:literal, $Token:ident, $registers:literal) => {
        #[cfg(target_arch = $arch)]
        impl InstructionSet for fearless_simd::$Token {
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
instruction_set!("x86_64", Avx512, 32);
instruction_set!("x86_64", Avx2, 8);
instruction_set!("x86_64", Sse2, 4);
instruction_set!("aarch64", Neon, 8);

#[cfg(target_arch = "x86_64")]
type Portable = fearless_simd::Sse2;
#[cfg(target_arch = "aarch64")]
type Portable = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Portable = fearless_simd::Fallback;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl InstructionSet for Portable {
    const VECTOR_REGISTERS: usize = 4;
    fn detected() -> Self {
        Self::new()
    }
}
