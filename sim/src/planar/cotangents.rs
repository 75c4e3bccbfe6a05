//! The derivatives that the adjoint's backward sweep carries from each link to its parent.

use gaitfront_lanes::Real;

use super::algebra::{Vec2, Wrench};

/// Derivatives of the scalar with respect to one link's quantities, its descendants' dependence on them included.
#[derive(Clone, Copy)]
pub(super) struct Subtree<R> {
    /// With respect to the linear motion that each of λ, a, μ and c gives the link's origin.
    pub lambda: Vec2<R>,
    pub acceleration: Vec2<R>,
    pub mu: Vec2<R>,
    pub correction: Vec2<R>,
    pub bias: Vec2<R>,
    pub velocity: Wrench<R>,
    pub angle: R,
    pub place: Vec2<R>,
}

impl<R: Real> Subtree<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        let (zero, velocity, angle) = (Vec2::zero(), Wrench::zero(), R::zero());
        Self { lambda: zero, acceleration: zero, mu: zero, correction: zero, bias: zero, velocity, angle, place: zero }
    }

    #[inline(always)]
    pub fn add(&mut self, child: &Self) {
        self.lambda += child.lambda;
        self.acceleration += child.acceleration;
        self.mu += child.mu;
        self.correction += child.correction;
        self.bias += child.bias;
        self.velocity.force += child.velocity.force;
        self.velocity.torque += child.velocity.torque;
        self.angle += child.angle;
        self.place += child.place;
    }

    /// The derivatives for the linear motions of λ, a, μ, c and the velocity, summed with these weights.
    #[inline(always)]
    pub fn weigh<const DAMPED: bool>(&self, [lambda, acceleration, mu, correction, velocity]: [R; 5]) -> Vec2<R> {
        let first = self.lambda.mul_add(lambda, self.acceleration * acceleration);
        self.velocity.force.mul_add(
            velocity,
            if DAMPED { self.mu.mul_add(mu, self.correction.mul_add(correction, first)) } else { first },
        )
    }
}
