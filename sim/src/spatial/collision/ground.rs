//! Distances from height fields and triangulated terrain, found one lane at a time.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::{HeightField, Terrain, grid};

use super::surfaces::Nearest;
use crate::algebra::{Mat3, Sym3, Vec3};

/// The distance reported where no ground is in range.
const FAR: f64 = 1e6;

/// What is nearest in each lane, in the ground's frame.
#[derive(Clone, Copy)]
pub(super) struct Ground<R> {
    pub distance: R,
    normal: Vec3<R>,
    /// The curvature and the edge, if any lane has them.
    bend: Option<(R, Vec3<R>)>,
}

impl<R: Real> Ground<R> {
    #[inline(always)]
    pub fn far() -> Self {
        Self { distance: R::of(FAR), normal: Vec3::of(0.0, 0.0, 1.0), bend: None }
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, nearest: &grid::Nearest) {
        self.distance.set(lane, nearest.distance);
        self.normal.set_lane(lane, nearest.normal);
        if nearest.curvature != 0.0 {
            let (curvature, edge) = self.bend.get_or_insert((R::zero(), Vec3::zero()));
            curvature.set(lane, nearest.curvature);
            edge.set_lane(lane, nearest.edge);
        }
    }

    /// In the world's axes, for ground with the orientation `rotation`.
    #[inline(always)]
    pub fn turned(mut self, rotation: &Mat3<R>) -> Nearest<R> {
        self.normal = rotation.apply(self.normal);
        if let Some((_, edge)) = &mut self.bend {
            *edge = rotation.apply(*edge);
        }
        self.level()
    }

    /// The same for ground that has the world's axes.
    #[inline(always)]
    pub fn level(self) -> Nearest<R> {
        let Self { distance, normal, bend } = self;
        let Some((rate, edge)) = bend else { return Nearest { distance, normal, curvature: None } };
        let across = Sym3::of_diagonal(Vec3::new(rate, rate, rate)).plus_outer(normal * -rate, normal);
        Nearest { distance, normal, curvature: Some(across.plus_outer(edge * -rate, edge)) }
    }
}

/// For a point of the field's frame, in those of `lanes` where it is within `reach`.
#[inline(never)]
pub(super) fn on_height_field<R: Real>(field: &HeightField, lanes: Mask, point: Vec3<R>, reach: f64) -> Ground<R> {
    let mut ground = Ground::far();
    for lane in lanes.iter() {
        field.nearest(point.lane(lane), reach).inspect(|nearest| ground.set_lane(lane, nearest));
    }
    ground
}

/// For a point of the world whose z is from the level floor. In `lanes` the distance is right where it is below `reach`,
/// and in the others it is that z.
#[inline(always)]
fn on_triangles<R: Real>(terrains: &[Option<Terrain>], lanes: Mask, point: Vec3<R>, reach: f64) -> Ground<R> {
    let (mut gap, mut normal, mut near_edges) = (point.z, Vec3::<R>::of(0.0, 0.0, 1.0), Mask::NONE);
    for (lane, terrain) in terrains.iter().enumerate().take(R::LANES) {
        let (Some(terrain), true) = (terrain, lanes.has(lane)) else { continue };
        let Some((height, [along_x, along_y])) = terrain.nearest_plane(point.lane(lane), reach) else {
            near_edges |= Mask::lane(lane);
            continue;
        };
        gap.set(lane, point.z.get(lane) - height);
        normal.x.set(lane, -along_x);
        normal.y.set(lane, -along_y);
    }
    let rise = R::of(1.0) / normal.dot(normal).sqrt();
    let mut ground =
        Ground { distance: R::select(near_edges, R::of(FAR), gap * rise), normal: normal * rise, bend: None };
    if near_edges.any() {
        for (lane, terrain) in near_edges.iter().filter_map(|lane| Some((lane, terrains[lane]?))) {
            terrain.nearest(point.lane(lane), reach).inspect(|nearest| ground.set_lane(lane, nearest));
        }
    }
    ground
}

/// The ground near one probe.
pub(super) struct Uneven<'a, R> {
    pub terrains: &'a [Option<Terrain>],
    /// From a point about the origin of the probe's tree to one of the world, with its z from the level floor.
    pub offset: Vec3<R>,
    /// The lanes in which the probe is near triangles. In the others it meets a level plane at `floor`.
    pub triangles: Mask,
    pub floor: R,
    /// No ground near the probe is higher.
    pub highest: R,
}

impl<R: Real> Uneven<'_, R> {
    /// On the triangles or the plane. It is right in `lanes`, where it is within `reach`.
    #[inline(always)]
    pub fn nearest(&self, lanes: Mask, point: Vec3<R>, reach: f64) -> Ground<R> {
        on_triangles(self.terrains, lanes & self.triangles, Vec3 { z: point.z - self.floor, ..point }, reach)
    }
}
