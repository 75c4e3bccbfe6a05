//! A fluid's force on each body, and its derivatives.

use gaitfront_lanes::{Real, Scalar};

use super::algebra::{Sym2, Vec2};
use super::articulated::Field;
use super::cotangents::Subtree;
use super::kinematics::Frame;
use super::model;

pub(super) struct Drag<T> {
    link: usize,
    /// From the link's origin to the body's centre of mass, at rest.
    centre: [T; 2],
    linear: [T; 2],
    faces: Vec<Face<T>>,
    turning: T,
    wind: [T; 2],
}

struct Face<T> {
    direction: [T; 2],
    /// The speed along it that comes from wind across the plane.
    draught: T,
    coefficient: T,
}

/// The drag at one instant.
struct Flow<R> {
    arm: Vec2<R>,
    /// Through the fluid.
    velocity: Vec2<R>,
    force: Vec2<R>,
    /// Minus the force's derivative with respect to the velocity.
    resistance: Sym2<R>,
}

impl<T: Scalar> Drag<T> {
    pub fn new(drag: &model::Drag, link: usize, centre: [T; 2]) -> Self {
        let round = T::from_f64;
        let face = |([x, z, depth], coefficient): &([f64; 3], f64)| {
            let (draught, coefficient) = (round(-depth * drag.wind[2]), round(*coefficient));
            (x.hypot(*z) > 1e-12).then(|| Face { direction: [round(*x), round(*z)], draught, coefficient })
        };
        let (faces, wind) = (drag.faces.iter().filter_map(face).collect(), [round(drag.wind[0]), round(drag.wind[1])]);
        Self { link, centre, linear: drag.linear.map(round), faces, turning: round(drag.turning), wind }
    }

    #[inline(always)]
    fn flow<R: Real<Scalar = T>>(&self, frame: &Frame<R>) -> Flow<R> {
        let (arm, viscous) = (Vec2::splat(self.centre).rotated(frame.heading), R::splat(self.linear[0]));
        let velocity = frame.velocity.at(arm) - Vec2::splat(self.wind);
        let (mut force, mut resistance) = (velocity * -viscous, Sym2::diagonal(viscous));
        for face in &self.faces {
            let direction = Vec2::splat(face.direction).rotated(frame.heading);
            let speed = direction.dot_add(velocity, R::splat(face.draught));
            let per_speed = speed.abs() * -R::splat(face.coefficient);
            force = direction.mul_add(per_speed * speed, force);
            resistance = resistance.minus_outer(direction, direction * (per_speed + per_speed));
        }
        Flow { arm, velocity, force, resistance }
    }
}

#[inline(never)]
pub(super) fn apply<R: Real>(drags: &[Drag<R::Scalar>], frames: &mut [Frame<R>]) {
    R::compiled(
        #[inline(always)]
        || {
            for drag in drags {
                let frame = &mut frames[drag.link];
                let (flow, omega) = (drag.flow(frame), frame.velocity.angular);
                frame.wrench.add_force(flow.arm, flow.force);
                frame.wrench.torque -= omega * omega.abs().mul_add(R::splat(drag.turning), R::splat(drag.linear[1]));
            }
        },
    );
}

/// Differentiates the negated power of the drag under `lambda`. The force itself is in each link's wrench already.
#[inline(always)]
pub(super) fn pull_back<R: Real>(
    drags: &[Drag<R::Scalar>],
    frames: &[Frame<R>],
    lambda: &Field<R>,
    sums: &mut [Subtree<R>],
) {
    for drag in drags {
        let (frame, lambda, sum) = (&frames[drag.link], lambda[drag.link].motion, &mut sums[drag.link]);
        let (Flow { arm, velocity, force, resistance }, omega) = (drag.flow(frame), frame.velocity.angular);
        let force_change = resistance.times(lambda.at(arm));
        sum.velocity.add_force(arm, force_change);
        sum.velocity.torque +=
            lambda.angular * (omega + omega).abs().mul_add(R::splat(drag.turning), R::splat(drag.linear[1]));
        // Turning the link turns the faces, and moves the centre of mass.
        sum.angle += lambda.angular * arm.dot(force)
            - lambda.at(arm).dot(force.perp())
            - force_change.dot(arm.mul_add(omega, velocity.perp()));
    }
}
