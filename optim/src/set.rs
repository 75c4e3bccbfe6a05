use crate::error::{Error, require, require_positive};
use crate::region::project_on_simplex;
use crate::vector::{between, distance};

/// Where the variables may lie.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Set {
    /// Anywhere.
    Free,
    /// Each variable between two bounds, which may be infinite.
    Box {
        /// The least value of each variable.
        lower: Vec<f64>,
        /// The greatest value of each variable.
        upper: Vec<f64>,
    },
    /// No variable negative, and their sum 1.
    Simplex,
    /// Within a distance of a point.
    Ball {
        /// The point.
        centre: Vec<f64>,
        /// The distance.
        radius: f64,
    },
}

impl Set {
    /// The point of the set that is nearest to `point`.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        match self {
            Self::Free => point.to_vec(),
            Self::Box { lower, upper } => {
                point.iter().zip(lower.iter().zip(upper)).map(|(x, (low, high))| x.max(*low).min(*high)).collect()
            }
            Self::Simplex => project_on_simplex(point),
            Self::Ball { centre, radius } => match distance(point, centre) {
                far if far > *radius => between(centre, point, radius / far),
                _ => point.to_vec(),
            },
        }
    }

    /// Checks that the set is well formed and that `point` lies in it, up to rounding.
    pub(crate) fn check(&self, point: &[f64]) -> Result<(), Error> {
        let size = point.len();
        require(size > 0 && point.iter().all(|x| x.is_finite()), "the point", || {
            "must be one or more finite numbers".into()
        })?;
        let sized =
            |name, length: usize| require(length == size, name, || format!("needs {size} values, not {length}"));
        match self {
            Self::Free => return Ok(()),
            Self::Simplex => {}
            Self::Box { lower, upper } => {
                sized("the box's lower bound", lower.len())?;
                sized("the box's upper bound", upper.len())?;
                let ordered = lower.iter().zip(upper).all(|(low, high)| low <= high);
                require(ordered, "the box", || "needs each lower bound at or below its upper bound".into())?;
            }
            Self::Ball { centre, radius } => {
                sized("the ball's centre", centre.len())?;
                require(centre.iter().all(|x| x.is_finite()), "the ball's centre", || "must be finite".into())?;
                require_positive("the ball's radius", *radius)?;
            }
        }
        let outside = distance(point, &self.project(point));
        require(outside <= 1e-9 * (1.0 + crate::vector::norm(point)), "the point", || {
            format!("must lie in the feasible set, and is {outside:.3e} outside it")
        })
    }
}
