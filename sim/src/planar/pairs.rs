//! Contacts in general: between limbs, with fixed shapes and slopes, and wherever friction leans out of the plane.
//!
//! They are rarer than feet on the floor, so their code stays out of line and their geometry is differentiated by
//! dual numbers rather than by hand.

use std::ops::Range;

use gaitfront_lanes::{Mask, Real};

use super::algebra::{Motion, Sym2, Vec2};
use super::articulated::{Field, Load};
use super::collision::{Collision, DIRECTIONS, Flat, PAIR_ROWS, POINTS, Pair, ROWS};
use super::cotangents::Subtree;
use super::dense::Dense;
use super::dual::Dual;
use super::kinematics::Frame;
use super::robot::Robot;

/// A pair that touches in some lane. Its force acts on the second link, and the opposite on the first.
pub(super) struct PairContact<R> {
    pub pair: usize,
    point: usize,
    first_row: usize,
    pub links: [usize; 2],
    offset: Vec2<R>,
    pub arms: [Vec2<R>; 2],
    edges: [Vec2<R>; ROWS],
    efc_d: R,
    /// Each row's reference acceleration.
    pub efc_aref: [R; ROWS],
    pub touching: Mask,
}

/// A contact's force, and its derivatives.
pub(super) struct Linear<R> {
    stiffness: Sym2<R>,
    force: Vec2<R>,
    /// The normal force, and how much of it each unit of acceleration takes away.
    pub normal: Dual<R, DIRECTIONS>,
    pub normal_stiffness: Vec2<R>,
    /// Along each direction: of the force, and of its torque about each link's origin.
    partials: [(Vec2<R>, [R; 2]); DIRECTIONS],
}

pub(super) struct Pairs<R> {
    pub contacts: Vec<PairContact<R>>,
    pub linear: Vec<Linear<R>>,
    origins: Vec<Vec2<R>>,
    dense: Dense<R>,
}

impl<R: Real> PairContact<R> {
    #[inline(always)]
    fn new(
        robot: &Robot<R>,
        frames: &[Frame<R>],
        [index, point]: [usize; 2],
        offset: Vec2<R>,
        collision: &Collision<R, 0>,
        touching: Mask,
    ) -> Self {
        let (pair, [first, second]) = (&robot.pairs[index], collision.arms(offset));
        let (links, arms, response) =
            (pair.links, [value(first), value(second)], pair.softness.response(collision.depth.value));
        let velocity = frames[links[1]].velocity.at(arms[1]) - frames[links[0]].velocity.at(arms[0]);
        let (mut edges, mut efc_aref) = ([Vec2::zero(); ROWS], [R::zero(); ROWS]);
        for (row, edge) in pair.edges(frames, collision).into_iter().enumerate() {
            edges[row] = value(edge);
            efc_aref[row] = edges[row].dot(velocity).neg_mul_add(pair.softness.damping, response.spring);
        }
        let first_row = robot.rows - PAIR_ROWS * (index + 1) + ROWS * point;
        Self { pair: index, point, first_row, links, offset, arms, edges, efc_d: response.efc_d, efc_aref, touching }
    }

    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + ROWS
    }

    #[inline(always)]
    fn relative(&self, field: &Field<R>) -> Vec2<R> {
        field[self.links[1]].motion.at(self.arms[1]) - field[self.links[0]].motion.at(self.arms[0])
    }

    #[inline(always)]
    pub fn residual(&self, row: usize, acceleration: &Field<R>) -> R {
        self.efc_aref[row] - self.edges[row].dot(self.relative(acceleration))
    }

    /// The contact's stiffness, and its force at zero acceleration.
    #[inline(always)]
    fn response(&self, active: &[Mask]) -> (Sym2<R>, Vec2<R>) {
        let (mut stiffness, mut force) = (Sym2::diagonal(R::zero()), Vec2::zero());
        for ((edge, efc_aref), pushes) in self.edges.iter().zip(self.efc_aref).zip(&active[self.rows()]) {
            let push = *edge * self.efc_d.only(*pushes);
            (stiffness, force) = (stiffness.minus_outer(Vec2::zero() - push, *edge), push.mul_add(efc_aref, force));
        }
        (stiffness, force)
    }
}

#[inline(always)]
fn value<R: Real, const N: usize>([x, y]: Flat<R, N>) -> Vec2<R> {
    Vec2 { x: x.value, y: y.value }
}

impl<R: Real> Pairs<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let (pairs, links) = (POINTS * robot.pairs.len(), if robot.pairs.is_empty() { 0 } else { robot.links.len() });
        Self {
            contacts: Vec::with_capacity(pairs),
            linear: Vec::with_capacity(pairs),
            origins: vec![Vec2::zero(); links],
            dense: Dense::new(links),
        }
    }

    #[inline(always)]
    pub fn any_touch(&self) -> bool {
        !self.contacts.is_empty()
    }

    #[inline(never)]
    pub fn update(&mut self, robot: &Robot<R>, frames: &[Frame<R>]) {
        R::compiled(
            #[inline(always)]
            || {
                self.contacts.clear();
                for (index, link) in robot.links.iter().enumerate().skip(1) {
                    self.origins[index] = self.origins[link.parent] + frames[index].arm;
                }
                for (index, pair) in robot.pairs.iter().enumerate() {
                    let offset = self.origins[pair.links[1]] - self.origins[pair.links[0]];
                    let mut lanes = if pair.may_touch(frames, offset) { R::ALL } else { Mask::NONE };
                    for point in 0..POINTS {
                        if !lanes.any() {
                            break;
                        }
                        let collision = pair.collide::<0>(frames, offset, point);
                        let touching = lanes & R::zero().lt(collision.depth.value);
                        if touching.any() {
                            self.contacts.push(PairContact::new(
                                robot,
                                frames,
                                [index, point],
                                offset,
                                &collision,
                                touching,
                            ));
                        }
                        lanes = collision.parallel;
                    }
                }
            },
        );
    }

    /// Factorises the system that `load_of` gives link by link, with the rows in `active`, and solves it.
    #[inline(never)]
    pub fn factorise_and_solve(
        &mut self,
        robot: &Robot<R>,
        frames: &[Frame<R>],
        active: &[Mask],
        solution: &mut Field<R>,
        load_of: impl Fn(usize) -> Load<R>,
    ) {
        R::compiled(
            #[inline(always)]
            || {
                self.dense.form(&robot.links, frames, load_of);
                for contact in &self.contacts {
                    let (stiffness, force) = contact.response(active);
                    let ends = [(contact.links[0], contact.arms[0]), (contact.links[1], contact.arms[1])];
                    self.dense.couple(&robot.links, frames, ends, stiffness, force);
                }
                self.dense.factorise();
                self.dense.solve(&robot.links, frames, solution);
            },
        );
    }

    /// Solves the system that was last factorised, for the joint forces that `force_on` gives.
    #[inline(never)]
    pub fn solve(
        &mut self,
        robot: &Robot<R>,
        frames: &[Frame<R>],
        solution: &mut Field<R>,
        force_on: impl Fn(usize) -> R,
    ) {
        R::compiled(
            #[inline(always)]
            || {
                for index in 1..robot.links.len() {
                    self.dense.forces[index] = force_on(index);
                }
                self.dense.solve(&robot.links, frames, solution);
            },
        );
    }

    #[inline(never)]
    pub fn linearise(&mut self, robot: &Robot<R>, frames: &[Frame<R>], acceleration: &Field<R>, active: &[Mask]) {
        R::compiled(
            #[inline(always)]
            || {
                self.linear.clear();
                for contact in &self.contacts {
                    self.linear.push(Linear::of(contact, &robot.pairs[contact.pair], frames, acceleration, active));
                }
            },
        );
    }

    /// Differentiates the negated power of the contacts' forces under `lambda`, and their normal forces under `weights`.
    #[inline(always)]
    pub fn pull_back(&self, robot: &Robot<R>, lambda: &Field<R>, weights: &[R], sums: &mut [Subtree<R>]) {
        for (index, (contact, linear)) in self.contacts.iter().zip(&self.linear).enumerate() {
            let (first, second) = (lambda[contact.links[0]].motion, lambda[contact.links[1]].motion);
            let mut partials = [R::zero(); DIRECTIONS];
            for (partial, (force, torques)) in partials.iter_mut().zip(&linear.partials) {
                *partial = (first.linear - second.linear).dot(*force) + first.angular * torques[0]
                    - second.angular * torques[1];
            }
            let mut force_change = linear.stiffness.times(contact.relative(lambda));
            if let Some(weight) = weights.get(index) {
                force_change = linear.normal_stiffness.mul_add(-*weight, force_change);
                for (partial, of_normal) in partials.iter_mut().zip(linear.normal.partials) {
                    *partial = of_normal.mul_add(*weight, *partial);
                }
            }
            for (side, sign) in [R::of(-1.0), R::of(1.0)].into_iter().enumerate() {
                let sum = &mut sums[contact.links[side]];
                sum.lambda = linear.force.mul_add(-sign, sum.lambda);
                sum.acceleration += force_change * sign;
                sum.velocity
                    .add_force(contact.arms[side], force_change * (sign * robot.pairs[contact.pair].softness.damping));
                sum.place += Vec2 { x: partials[0], y: partials[1] } * sign;
                sum.angle += partials[2 + side];
            }
        }
    }
}

impl<R: Real> Linear<R> {
    #[inline(always)]
    fn of(
        contact: &PairContact<R>,
        pair: &Pair<R>,
        frames: &[Frame<R>],
        acceleration: &Field<R>,
        active: &[Mask],
    ) -> Self {
        let collision = pair.collide::<DIRECTIONS>(frames, contact.offset, contact.point);
        let (arms, depth, damping) = (collision.arms(contact.offset), collision.depth, pair.softness.damping);
        let (response, per_depth) = (pair.softness.response(depth.value), pair.softness.derivative(depth.value));
        let (efc_d, push) = (
            depth.through(response.efc_d, response.efc_d * per_depth.efc_d),
            depth.through(response.spring, per_depth.spring),
        );

        // What the rows resist: the second point's acceleration from the first, and its damped velocity.
        let mut resisted = [Dual::of(0.0); 2];
        for (side, sign) in [R::of(-1.0), R::of(1.0)].into_iter().enumerate() {
            let (velocity, Motion { angular, linear }) =
                (frames[contact.links[side]].velocity, acceleration[contact.links[side]].motion);
            let (angular, linear) =
                (velocity.angular.mul_add(damping, angular) * sign, velocity.linear.mul_add(damping, linear) * sign);
            resisted[0] = resisted[0] + Dual::constant(linear.x) - arms[side][1].times(angular);
            resisted[1] = resisted[1] + Dual::constant(linear.y) + arms[side][0].times(angular);
        }
        let ([mut x, mut y, mut normal], mut normal_stiffness) = ([Dual::of(0.0); 3], Vec2::zero());
        for (edge, pushes) in pair.edges(frames, &collision).into_iter().zip(&active[contact.rows()]) {
            let size = efc_d * (push - edge[0] * resisted[0] - edge[1] * resisted[1]);
            (x, y) = (Dual::select(*pushes, x + edge[0] * size, x), Dual::select(*pushes, y + edge[1] * size, y));
            normal = Dual::select(*pushes, normal + size, normal);
            normal_stiffness = value(edge).mul_add(efc_d.value.only(*pushes), normal_stiffness);
        }
        let torques = [arms[0][0] * y - arms[0][1] * x, arms[1][0] * y - arms[1][1] * x];
        let mut partials = [(Vec2::zero(), [R::zero(); 2]); DIRECTIONS];
        for (direction, partial) in partials.iter_mut().enumerate() {
            let [first, second] = [
                torques[0].partials[direction].only(contact.touching),
                torques[1].partials[direction].only(contact.touching),
            ];
            *partial = (Vec2 { x: x.partials[direction], y: y.partials[direction] }, [first, second]);
        }
        Self { stiffness: contact.response(active).0, force: value([x, y]), normal, normal_stiffness, partials }
    }
}
