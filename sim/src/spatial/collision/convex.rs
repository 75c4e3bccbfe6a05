//! Contacts of two convex solids that have no closed form. Each lane caches its last separating plane, which is cheap to
//! test again. GJK and EPA run only where that test fails, one lane at a time. The cache has no effect on the result.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Shape;
use gaitfront_model::convex::{self, Placed, Touch};
use nalgebra::{Matrix3, Vector3};

use super::contact::{Contact, Rates};
use super::probes::Collider;
use crate::algebra::{Mat3, Spatial, Vec3};
use crate::spatial::model::Convex;

/// The least gap of a separating plane, relative to the solids' size. It exceeds rounding error.
const CLEARANCE: f64 = 2e-6;

/// In the surface's frame. The surface and the margin lie behind it.
#[derive(Clone, Copy)]
pub(super) struct Parting<R> {
    normal: Vec3<R>,
    offset: R,
}

impl<R: Real> Parting<R> {
    /// A plane that separates nothing.
    pub fn new() -> Self {
        Self { normal: Vec3::zero(), offset: R::of(1.0) }
    }
}

impl<R: Real> Collider<'_, R> {
    /// Those of `lanes` in which the probe is not wholly beyond the plane.
    #[inline(always)]
    pub fn crossing(&self, probe: &Convex, parting: &Parting<R>, mut lanes: Mask) -> Mask {
        let normal = self.rotation.apply(parting.normal);
        let (room, local) =
            (normal.dot(self.probe.position - self.position) - parting.offset, self.probe.rotation.undo(normal));
        // Of a capsule's frame only the axis is kept up to date, so its radius is added separately.
        let reach = match probe.solid.shape {
            Shape::Capsule { radius, .. } => local.z.abs().mul_add(probe.sides.z.get(), R::of(radius)),
            _ => probe.extent(local),
        };
        lanes = lanes.without(reach.lt(room));
        if lanes.any() && !probe.vertices.is_empty() {
            let mut lowest = [R::zero(); 2];
            for vertices in probe.vertices.chunks(2) {
                lowest[0] = lowest[0].min(vertices[0].get().dot(local));
                lowest[1] = lowest[1].min(vertices[vertices.len() - 1].get().dot(local));
            }
            lanes = lanes.without((-lowest[0].min(lowest[1])).lt(room));
        }
        lanes
    }

    #[inline(never)]
    pub fn solid_on_solid(
        &mut self,
        solids: [&Convex; 2],
        lanes: Mask,
        parting: &mut Parting<R>,
        search: &mut convex::Collider,
    ) {
        let (first, margin) = (self.found.list.len(), self.pair.margin.exact);
        let size = solids[0].solid.reach + solids[1].solid.reach + 1.0;
        for lane in lanes.iter() {
            let pair = [
                Placed { solid: &solids[0].solid, position: self.position.lane(lane), axes: axes(self.rotation, lane) },
                self.placed(solids[1], lane),
            ];
            let (touches, direction) = search.collide(&pair, margin);
            let normal = pair[0].axes.tr_mul(&direction);
            parting.normal.set_lane(lane, normal);
            parting.offset.set(lane, pair[0].solid.extent(normal) + margin + CLEARANCE * size);
            for (number, touch) in touches.iter().enumerate() {
                self.set_lane([first, number], lane, touch);
            }
        }
    }

    pub fn placed<'a>(&self, probe: &'a Convex, lane: usize) -> Placed<'a> {
        Placed { solid: &probe.solid, position: self.probe.position.lane(lane), axes: axes(&self.probe.rotation, lane) }
    }

    /// A contact that touches in no lane yet.
    fn add_empty(&mut self, number: usize) {
        let (found, zero) = (&mut *self.found, R::zero());
        let rates = found.for_gradients.then(|| {
            let none = Spatial::zero();
            found.rates.push(Rates { point: [none; 3], normal: [none; 3], distance: none });
            found.rates.len() - 1
        });
        let (centre, normal) = (self.probe.position, Vec3::of(0.0, 0.0, 1.0));
        found.list.push(Contact { rates, ..Contact::new([self.index, number], Mask::NONE, centre, normal, zero) });
    }

    /// Gives a lane its contact of this `number`, among those that begin at `first` in the list.
    pub fn set_lane(&mut self, [first, number]: [usize; 2], lane: usize, touch: &Touch) {
        if first + number == self.found.list.len() {
            self.add_empty(number % self.pair.most_contacts());
        }
        let contact = &mut self.found.list[first + number];
        contact.touching |= Mask::lane(lane);
        contact.centre.set_lane(lane, touch.point + touch.normal * (touch.distance / 2.0 + self.pair.radius.exact));
        contact.normal.set_lane(lane, touch.normal);
        contact.distance.set(lane, touch.distance);
        let Some(Rates { point, normal, distance }) = contact.rates.map(|at| &mut self.found.rates[at]) else { return };
        let rows = touch.point_rate.row_iter().chain(touch.normal_rate.row_iter()).map(|row| row.transpose());
        for (rate, row) in
            point.iter_mut().chain(normal).chain([distance]).zip(rows.chain([touch.distance_rate.transpose()]))
        {
            rate.angular.set_lane(lane, row.xyz());
            rate.linear.set_lane(lane, Vector3::new(row[3], row[4], row[5]));
        }
    }
}

fn axes<R: Real>(rotation: &Mat3<R>, lane: usize) -> Matrix3<f64> {
    Matrix3::from_columns(&[rotation.x.lane(lane), rotation.y.lane(lane), rotation.z.lane(lane)])
}
