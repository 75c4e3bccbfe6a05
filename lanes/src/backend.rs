//! Choosing the number type at run time, since `cargo install` builds for the oldest processor of its kind.

use std::any::TypeId;

use crate::instruction_set::Portable;
use crate::real::Real;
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

    /// The backend whose number type is `R`. A [`Real`] from another crate has none.
    pub fn of<R: Real>() -> Option<Self> {
        struct Identify;
        impl Kernel for Identify {
            type Output = TypeId;
            fn run<R: Real>(self) -> TypeId {
                TypeId::of::<R>()
            }
        }
        Self::available().into_iter().find(|backend| backend.run(Identify) == TypeId::of::<R>())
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
