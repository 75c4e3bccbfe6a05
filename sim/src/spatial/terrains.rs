//! Each lane's terrain.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Terrain;

pub(super) struct Terrains<R> {
    pub each: Vec<Option<Terrain>>,
    /// The lanes whose terrain is of triangles, those where it has steps, and those where it is a pyramid.
    pub triangles: Mask,
    pub steps: Mask,
    pub pyramids: Mask,
    /// The greatest height in each.
    pub highest: R,
}

impl<R: Real> Terrains<R> {
    pub fn new() -> Self {
        let none = Mask::NONE;
        Self { each: vec![None; R::LANES], triangles: none, steps: none, pyramids: none, highest: R::zero() }
    }

    pub fn set(&mut self, lane: usize, terrain: Option<Terrain>) {
        self.each[lane] = terrain;
        self.highest.set(lane, terrain.map_or(0.0, |terrain| terrain.range()[1]));
        let lanes = |has: fn(&Terrain) -> bool| {
            let those = self.each.iter().enumerate().filter(|(_, terrain)| terrain.as_ref().is_some_and(has));
            those.fold(Mask::NONE, |lanes, (lane, _)| lanes | Mask::lane(lane))
        };
        self.triangles = lanes(|terrain| !terrain.kind.has_steps());
        self.steps = lanes(|terrain| terrain.kind.has_steps());
        self.pyramids = lanes(|terrain| terrain.kind.is_pyramid());
    }

    pub fn any(&self) -> bool {
        (self.triangles | self.steps).any()
    }

    #[inline(always)]
    pub fn of(&self, lanes: Mask) -> impl Iterator<Item = (usize, &Terrain)> {
        lanes.iter().filter_map(|lane| Some((lane, self.each[lane].as_ref()?)))
    }
}
