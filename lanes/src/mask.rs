use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign};

/// The most lanes that any [`Real`](crate::Real) has.
pub const MAX_LANES: usize = 16;

/// A set of lanes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Mask(pub(crate) u16);

impl Mask {
    /// No lane.
    pub const NONE: Self = Self(0);

    /// Lanes `0..count`.
    #[inline(always)]
    pub const fn first(count: usize) -> Self {
        Self(((1_u32 << count) - 1) as u16)
    }

    /// Lane `index` alone.
    #[inline(always)]
    pub const fn lane(index: usize) -> Self {
        Self(1 << index)
    }

    /// Whether the set holds any lane.
    #[inline(always)]
    pub const fn any(self) -> bool {
        self.0 != 0
    }

    /// Whether the set holds lane `index`.
    #[inline(always)]
    pub const fn has(self, index: usize) -> bool {
        self.0 >> index & 1 == 1
    }

    /// How many lanes the set holds.
    #[inline(always)]
    pub const fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    /// The lanes of this set that are not in `other`.
    #[inline(always)]
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Its `count` lanes from the `first`, numbered from 0.
    #[inline(always)]
    pub const fn part(self, first: usize, count: usize) -> Self {
        Self(self.0 >> first & Self::first(count).0)
    }

    /// The same set, with its `count` lanes from the `first` replaced by `part`.
    #[inline(always)]
    pub const fn with_part(self, first: usize, count: usize, part: Self) -> Self {
        Self(self.0 & !(Self::first(count).0 << first) | part.0 << first)
    }

    /// The lanes in the set, lowest first.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..MAX_LANES).filter(move |&index| self.has(index))
    }
}

macro_rules! set_operation {
    ($Op:ident $op:ident $Assign:ident $assign:ident) => {
        impl $Op for Mask {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                Self(self.0.$op(other.0))
            }
        }
        impl $Assign for Mask {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                self.0.$assign(other.0);
            }
        }
    };
}
set_operation!(BitAnd bitand BitAndAssign bitand_assign);
set_operation!(BitOr bitor BitOrAssign bitor_assign);
set_operation!(BitXor bitxor BitXorAssign bitxor_assign);
