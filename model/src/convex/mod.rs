//! Contacts between two convex solids, in double precision, with their derivatives.
//!
//! `search` finds roughly where the two are nearest, or overlap least. `features` makes that exact, and `manifold` gives
//! two faces, or an edge and a face, the several contacts that MuJoCo gives them.

mod climb;
mod features;
mod manifold;
mod polygons;
mod search;
mod solid;
mod touch;

use nalgebra::Vector3;

pub use polygons::Polygon;
pub use solid::{Placed, Solid};
pub use touch::Touch;

use features::Feature;
use manifold::Clipper;
use search::{Found, Search};

/// Finds contacts. It keeps its buffers from one pair to the next, and nothing else.
#[derive(Debug, Default)]
pub struct Collider {
    search: Search,
    clipper: Clipper,
    touches: Vec<Touch>,
}

impl Collider {
    /// The contacts of two solids that are nearer than `margin`, and a direction from the first to the second along which
    /// they are far apart.
    pub fn collide(&mut self, pair: &[Placed; 2], margin: f64) -> (&[Touch], Vector3<f64>) {
        self.touches.clear();
        let nearest = match self.search.run(pair, margin + pair[0].solid.radius() + pair[1].solid.radius()) {
            Found::Apart(direction) => return (&self.touches, direction),
            Found::Near(nearest) => nearest,
        };
        let features = [0, 1].map(|side| Feature::of(&pair[side], side, &nearest));
        let deepest = features::touch(pair, features, &nearest);
        if deepest.distance < margin {
            self.clipper.find(pair, &features, deepest.normal, margin, &mut self.touches);
            if self.touches.is_empty() {
                self.touches.push(deepest);
            }
        }
        (&self.touches, deepest.normal)
    }
}
