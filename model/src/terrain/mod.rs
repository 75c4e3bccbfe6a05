//! Uneven ground that is a function of a seed, and so has no edge and takes no memory.
//!
//! It is a square grid. Its heights are random, or those of a pyramid; and they belong to the corners, with two
//! triangles in each cell, or to the cells, with risers between them.

mod heights;
mod steps;
mod triangles;

pub use heights::{Terrain, TerrainKind};
pub use steps::Block;
