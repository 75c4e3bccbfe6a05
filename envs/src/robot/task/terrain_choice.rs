//! What `task.terrain` can be.

use gaitfront_model::TerrainKind;
use serde::{Deserialize, Serialize};

/// As in legged_gym.
pub const LEVELS: usize = 10;

/// The ground that a task asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TerrainChoice {
    /// The file's own.
    #[default]
    None,
    /// Triangles between points of random heights.
    Rough,
    /// Ramps up and down, in square rings around the start.
    Slopes,
    /// Flights of six steps up and down, in such rings.
    Stairs,
    /// Level squares of random heights.
    Blocks,
    /// One of those four in each scenario, or level ground.
    Mixed,
}

impl TerrainChoice {
    /// Each kind of ground that it has, as a choice of its own and with its name.
    #[doc(hidden)]
    pub fn kinds(self) -> impl Iterator<Item = (TerrainKind, Self, &'static str)> {
        let named =
            [(Self::Rough, "rough"), (Self::Slopes, "slopes"), (Self::Stairs, "stairs"), (Self::Blocks, "blocks")];
        let all = TerrainKind::ALL.into_iter().zip(named).map(|(kind, (choice, name))| (kind, choice, name));
        all.filter(move |(_, choice, _)| self == Self::Mixed || self == *choice)
    }
}
