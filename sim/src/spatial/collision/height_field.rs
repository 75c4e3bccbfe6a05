//! Contacts with a height field: a sphere's wherever the ground comes nearest, and any other solid's at some of its points.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::HeightField;
use gaitfront_model::grid::Nearest;

use super::ground::{self, Ground};
use super::probes::Collider;
use crate::algebra::{Constant, Vec3};
use crate::spatial::model::{MOST_ON_FIELD, Probe};

/// Two contacts of a probe of many points lie at least this share of its reach apart.
const LEAST_SPACING: f64 = 0.3;

pub(super) struct Buffers<R> {
    /// For a probe of many points: each one that touches, and a score that is zero where it is not to be taken.
    points: Vec<(Vec3<R>, R)>,
    nearest: Vec<Nearest>,
}

impl<R> Buffers<R> {
    pub fn new() -> Self {
        Self { points: Vec::new(), nearest: Vec::new() }
    }
}

impl<R: Real> Collider<'_, R> {
    #[inline(never)]
    pub fn on_height_field(&mut self, field: &HeightField, buffers: &mut Buffers<R>) {
        R::compiled(
            #[inline(always)]
            || {
                let centre = self.rotation.undo(self.probe.position - self.position);
                let Vec3 { x, y, z } =
                    Vec3 { z: centre.z, ..centre.abs() } - Vec3::of(field.size[0], field.size[1], field.size[2]);
                let (reach, mut highest) = (self.pair.reach.exact + self.pair.margin.exact, R::zero());
                let mut lanes = x.max(y).max(z).lt(R::of(reach));
                for lane in lanes.iter() {
                    highest.set(lane, field.highest_near(centre.x.get(lane), centre.y.get(lane), reach));
                }
                lanes &= centre.z.lt(highest + R::of(reach));
                match &self.pair.probe {
                    _ if !lanes.any() => {}
                    Probe::Points(local, most) => {
                        self.points(field, (lanes, highest), local, *most, &mut buffers.points)
                    }
                    _ => self.sphere(field, lanes, centre, &mut buffers.nearest),
                }
            },
        );
    }

    #[inline(always)]
    fn sphere(&mut self, field: &HeightField, lanes: Mask, centre: Vec3<R>, found: &mut Vec<Nearest>) {
        let (mut grounds, mut count) = ([Ground::far(); MOST_ON_FIELD], 0);
        for lane in lanes.iter() {
            field.all_nearest(centre.lane(lane), self.within(), found);
            grounds.iter_mut().zip(&*found).for_each(|(ground, nearest)| ground.set_lane(lane, nearest));
            count = count.max(found.len());
        }
        for (number, ground) in grounds.into_iter().take(count).enumerate() {
            self.add(number, lanes, self.probe.position, ground.turned(self.rotation));
        }
    }

    /// Takes the deepest point, then repeatedly the touching point furthest from those taken. `highest` bounds the
    /// height of the ground near the probe.
    #[inline(always)]
    fn points(
        &mut self,
        field: &HeightField,
        (lanes, highest): (Mask, R),
        local: &[Vec3<Constant>],
        most: usize,
        points: &mut Vec<(Vec3<R>, R)>,
    ) {
        let (mut best, mut score) = (self.probe.position, R::zero());
        points.clear();
        for point in local {
            let point = self.probe.point(point.get());
            let on_field = self.rotation.undo(point - self.position);
            let low = lanes & on_field.z.lt(highest + R::of(self.within()));
            if !low.any() {
                continue;
            }
            let ground = ground::on_height_field(field, low, on_field, self.within());
            let depth = R::of(self.within()) - ground.distance;
            let touching = R::zero().lt(depth);
            if touching.any() {
                (best, score) = (Vec3::select(score.lt(depth), point, best), score.max(depth));
                points.push((point, R::of(1.0).only(touching)));
            }
        }
        let spacing = self.pair.reach.get::<R>() * R::of(LEAST_SPACING);
        for number in 0..most {
            let lanes = R::zero().lt(score);
            let ground = ground::on_height_field(field, lanes, self.rotation.undo(best - self.position), self.within());
            if !self.add(number, lanes, best, ground.turned(self.rotation)).any() {
                return;
            }
            let taken = best;
            score = R::zero();
            for (point, point_score) in points.iter_mut() {
                let apart = (*point - taken).dot(*point - taken).sqrt();
                *point_score = (*point_score + apart).only(R::zero().lt(*point_score) & spacing.lt(apart));
                (best, score) = (Vec3::select(score.lt(*point_score), *point, best), score.max(*point_score));
            }
        }
    }
}
