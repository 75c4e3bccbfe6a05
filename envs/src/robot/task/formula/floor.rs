//! Heights above the ground, as formulas.

use std::sync::Arc;

use gaitfront_lanes::Real;
use gaitfront_model::Terrain;
use gaitfront_sim::Ground;
use nalgebra::{UnitQuaternion, Vector3};

use super::frames::{Scratch, Term, Triple, constant};

/// What a task's heights are measured from. Its points are in a world whose x is forward and whose z is up.
#[derive(Clone, Debug)]
pub(crate) struct Floor {
    pub ground: Arc<Ground>,
    /// From the file's world to that one.
    pub rotation: UnitQuaternion<f64>,
    /// If the ground is one plane in every scenario: its height at the origin, and its slopes along x and y.
    pub plane: Option<[f64; 3]>,
    /// The height that counts where there is no ground: that of the ground at the start.
    pub fallback: f64,
}

impl Floor {
    /// Whether a height is the world's z.
    pub fn is_at_zero(&self) -> bool {
        self.plane == Some([0.0; 3])
    }

    /// The ground's height beneath `point`, and its slopes along x and y.
    pub fn at(&self, point: &Vector3<f64>, terrain: Option<&Terrain>) -> [f64; 3] {
        match self.plane {
            Some([level, along_x, along_y]) => [level + along_x * point.x + along_y * point.y, along_x, along_y],
            None => match self.ground.beneath(point, terrain) {
                Some(ground) => [ground.height, ground.slopes[0], ground.slopes[1]],
                None => [self.fallback, 0.0, 0.0],
            },
        }
    }

    /// The same in each lane, with that lane's terrain.
    #[inline(never)]
    pub fn on_lanes<R: Real>(&self, point: [R; 3], terrains: &[Option<Terrain>]) -> [R; 3] {
        // A terrain on one level floor is the usual case, and needs no search.
        if let (Some([level, 0.0, 0.0]), true) = (self.ground.only_plane(), self.rotation == UnitQuaternion::identity())
        {
            let mut found = [R::of(level), R::zero(), R::zero()];
            for (lane, terrain) in terrains.iter().enumerate().filter_map(|(lane, one)| Some((lane, one.as_ref()?))) {
                let (height, [along_x, along_y]) = terrain.at(point[0].get(lane), point[1].get(lane));
                found
                    .iter_mut()
                    .zip([level + height, along_x, along_y])
                    .for_each(|(lanes, value)| lanes.set(lane, value));
            }
            return found;
        }
        let mut found = point;
        for (lane, terrain) in terrains.iter().enumerate() {
            let values = self.at(&Vector3::from_fn(|axis, _| point[axis].get(lane)), terrain.as_ref());
            found.iter_mut().zip(values).for_each(|(lanes, value)| lanes.set(lane, value));
        }
        found
    }

    /// A point of the file's world, in this one.
    pub(super) fn place(&self, scratch: &mut Scratch, point: Triple) -> Triple {
        scratch.rotate(&[0, 1, 2].map(|axis| constant(self.rotation * *Vector3::ith_axis(axis))), point)
    }

    /// The ground's height beneath `point`. A level plane reads no position, which can then be recentred.
    pub(super) fn beneath(&self, scratch: &mut Scratch, point: Triple) -> Term {
        match self.plane {
            Some(plane) => scratch.dot(&[Term::Number(1.0), point[0], point[1]], &plane.map(Term::Number)),
            None => scratch.ground(point),
        }
    }

    /// How far `point` is above that.
    pub(super) fn height(&self, scratch: &mut Scratch, point: Triple) -> Term {
        let ground = self.beneath(scratch, point);
        scratch.dot(&[point[2], ground], &[1.0, -1.0].map(Term::Number))
    }
}
