//! Contacts with a floor that each lane has replaced by a terrain of its own.
//!
//! On triangles, a probe has the spheres that it has on a plane. Steps are the plane of the lowest tread beneath the
//! probe, and a box for each higher one.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::convex::{self, Placed, Solid};
use gaitfront_model::grid::Nearest;
use gaitfront_model::{Block, Shape};
use nalgebra::{Matrix3, Vector3};

use super::ground::{Ground, Uneven};
use super::probes::Collider;
use crate::algebra::{Mat3, Vec3};
use crate::spatial::model::{Convex, Probe};
use crate::spatial::terrains::Terrains;

/// A sphere has at most this many contacts with steps: a tread and two risers.
const MOST_ON_STEPS: usize = 3;
/// Boxes reach this share of a cell beyond the probe, so that it never leaves through a side that is only a cut.
const OVERHANG: f64 = 0.02;

pub(super) struct Buffers {
    blocks: Vec<Block>,
    nearest: Vec<Nearest>,
    solid: Solid,
    search: convex::Collider,
}

impl Buffers {
    pub fn new() -> Self {
        Self { blocks: Vec::new(), nearest: Vec::new(), solid: Solid::cube(), search: Default::default() }
    }
}

impl<R: Real> Collider<'_, R> {
    /// For a probe that is this `convex`, in a tree with this `origin`. Outside of `lanes` it is too high to touch.
    #[inline(never)]
    pub fn on_terrain(
        &mut self,
        (terrains, origin): (&Terrains<R>, &Vec3<R>),
        convex: &Convex,
        mut lanes: Mask,
        buffers: &mut Buffers,
    ) {
        R::compiled(
            #[inline(always)]
            || {
                let offset = Vec3 { z: -self.position.z, ..*origin };
                let (centre, half, mut highest) = (self.probe.position + offset, self.half_sides(convex), R::zero());
                let reach = half.x.max(half.y);
                for (lane, terrain) in terrains.of(terrains.pyramids) {
                    highest.set(lane, terrain.highest_near(centre.x.get(lane), centre.y.get(lane), reach.get(lane)));
                }
                lanes &= (centre.z - half.z).lt(highest);
                if !lanes.any() {
                    return;
                }
                let (triangles, steps) = (lanes & terrains.triangles, lanes & terrains.steps);
                let floor = highest.only(R::ALL.without(triangles));
                let mut uneven = Uneven { terrains: &terrains.each, offset, triangles, floor, highest };
                if matches!(self.pair.probe, Probe::Sphere) {
                    return self.sphere_on_terrain(&uneven, terrains, steps, buffers);
                }
                let first = self.found.list.len();
                for (lane, terrain) in terrains.of(steps) {
                    let (centre, half) = (centre.lane(lane), half.lane(lane));
                    let corners =
                        [-1.0, 1.0].map(|side| centre.xy() + half.xy().add_scalar(OVERHANG * terrain.spacing()) * side);
                    uneven.floor.set(lane, terrain.blocks(corners, centre.z - half.z, &mut buffers.blocks));
                    if !buffers.blocks.is_empty() {
                        self.on_blocks(convex, [first, lane], [centre, half], buffers);
                    }
                }
                if (triangles | (centre.z - half.z).lt(uneven.floor)).any() {
                    self.on_floor(&uneven);
                }
            },
        );
    }

    /// Of a box around the probe and its margin, along the world's axes.
    #[inline(always)]
    fn half_sides(&self, convex: &Convex) -> Vec3<R> {
        let (Mat3 { x, y, z }, margin) = (self.probe.rotation, self.pair.margin.get::<R>());
        let half = match convex.solid.shape {
            // Of a capsule's frame only the axis is kept up to date.
            Shape::Capsule { radius, half_length } => z.abs() * R::of(half_length) + Vec3::of(radius, radius, radius),
            _ => Vec3::new(
                convex.extent(Vec3::new(x.x, y.x, z.x)),
                convex.extent(Vec3::new(x.y, y.y, z.y)),
                convex.extent(Vec3::new(x.z, y.z, z.z)),
            ),
        };
        half + Vec3::new(margin, margin, margin)
    }

    #[inline(always)]
    fn sphere_on_terrain(&mut self, uneven: &Uneven<R>, terrains: &Terrains<R>, steps: Mask, buffers: &mut Buffers) {
        let (centre, mut grounds, mut count) = (self.probe.position, [Ground::far(); MOST_ON_STEPS], 1);
        let point = centre + uneven.offset;
        grounds[0] = uneven.nearest(R::ALL, point, self.within());
        grounds[0].distance = R::select(steps, grounds[1].distance, grounds[0].distance);
        for (lane, terrain) in terrains.of(steps) {
            terrain.nearest_on_steps(point.lane(lane), self.within(), &mut buffers.blocks, &mut buffers.nearest);
            grounds.iter_mut().zip(&buffers.nearest).for_each(|(ground, nearest)| ground.set_lane(lane, nearest));
            count = count.max(buffers.nearest.len());
        }
        for ground in grounds.into_iter().take(count) {
            self.add(0, R::ALL, centre, ground.level());
        }
    }

    /// One lane's contacts with the boxes in `buffers`. The probe has this `centre` among them, and these `half` sides.
    #[inline(never)]
    fn on_blocks(
        &mut self,
        convex: &Convex,
        [first, lane]: [usize; 2],
        [centre, half]: [Vector3<f64>; 2],
        Buffers { blocks, solid, search, .. }: &mut Buffers,
    ) {
        let (probe, mut number) = (self.placed(convex, lane), 0);
        let is_near = |block: &&Block| block.low < (centre + half).xy() && (centre - half).xy() < block.high.xy();
        for block in blocks.iter().filter(is_near) {
            let low = block.low.push(block.high.z.min(centre.z - half.z) - half.norm());
            solid.resize((block.high - low) / 2.0);
            let position = (block.high + low) / 2.0 - centre + probe.position;
            let pair = [Placed { solid, position, axes: Matrix3::identity() }, probe];
            for touch in search.collide(&pair, self.pair.margin.exact).0 {
                self.set_lane([first, number], lane, touch);
                number += 1;
            }
        }
    }

    /// The contacts that the probe has on a plane. A solid with no ends or corners meets that of the triangle beneath it.
    #[inline(always)]
    fn on_floor(&mut self, uneven: &Uneven<R>) {
        let Self { index, pair, mut position, probe, .. } = *self;
        let mut rotation = *self.rotation;
        let has_corners = matches!(pair.probe, Probe::Capsule { .. } | Probe::Box(_));
        if !has_corners {
            let beneath = Vec3 { z: R::zero(), ..probe.position + uneven.offset };
            let ground = uneven.nearest(R::ALL, beneath, 0.0).level();
            position = Vec3 { z: position.z - ground.distance / ground.normal.z, ..probe.position };
            rotation.z = ground.normal;
        }
        let uneven = has_corners.then_some(uneven);
        let mut on_plane = Collider { index, pair, position, rotation: &rotation, probe, uneven, found: self.found };
        match &pair.probe {
            Probe::Capsule { half_length } => on_plane.capsule_on_plane(half_length.get()),
            _ => on_plane.others(),
        }
    }

    #[inline(never)]
    pub fn add_on_terrain(&mut self, uneven: &Uneven<R>, number: usize, lanes: Mask, centre: Vec3<R>) -> Mask {
        R::compiled(
            #[inline(always)]
            || {
                let point = centre + uneven.offset;
                match lanes & point.z.lt(uneven.highest + R::of(self.within())) {
                    Mask::NONE => Mask::NONE,
                    lanes => self.add(number, lanes, centre, uneven.nearest(lanes, point, self.within()).level()),
                }
            },
        )
    }
}
