//! Sums and differences of vectors and matrices, part by part.

use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};

use gaitfront_lanes::Real;

use super::spatial::{Inertia, Spatial, Sym6};
use super::vectors::{Mat3, Sym3, Vec3};

macro_rules! part_by_part {
    ($($Type:ident { $($part:ident),* })*) => {$(
        impl<R: Real> Add for $Type<R> {
            type Output = Self;
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self { $($part: self.$part + other.$part),* }
            }
        }

        impl<R: Real> Sub for $Type<R> {
            type Output = Self;
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self { $($part: self.$part - other.$part),* }
            }
        }

        impl<R: Real> Neg for $Type<R> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self { $($part: -self.$part),* }
            }
        }

        impl<R: Real> AddAssign for $Type<R> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                $(self.$part += other.$part;)*
            }
        }

        impl<R: Real> SubAssign for $Type<R> {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    )*};
}

part_by_part! {
    Vec3 { x, y, z }
    Mat3 { x, y, z }
    Sym3 { diagonal, off }
    Spatial { angular, linear }
    Inertia { mass, moment, rotational }
    Sym6 { angular, mixed, linear }
}
