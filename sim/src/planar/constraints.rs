//! The floor contacts and joint limits that some lane has reached.
//!
//! A row's force is `efc_d` times its residual, `efc_aref − J a`, while that is positive. The names are MuJoCo's.
//! Whatever no lane has reached is left out of every later stage.

use std::ops::Range;

use gaitfront_lanes::{Mask, Real};

use super::algebra::{Motion, Sym2, Vec2};
use super::kinematics::Frame;
use super::pairs::Pairs;
use super::robot::{CONTACT_ROWS, Robot};

#[derive(Clone, Copy)]
pub(super) struct Contact<R> {
    /// From the link's origin to the sphere's centre.
    pub centre: Vec2<R>,
    /// From the link's origin to the contact point, which is midway through the overlap.
    pub arm: Vec2<R>,
    pub depth: R,
    pub efc_d: R,
    pub friction: R,
    /// The reference acceleration of the contact point.
    pub efc_aref: Vec2<R>,
    pub touching: Mask,
    pub sphere: usize,
    pub link: usize,
}

impl<R: Real> Contact<R> {
    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        CONTACT_ROWS * self.sphere..CONTACT_ROWS * (self.sphere + 1)
    }

    /// Each row's residual when the link has `acceleration`.
    #[inline(always)]
    pub fn residuals(&self, acceleration: Motion<R>) -> [R; CONTACT_ROWS] {
        let Vec2 { x, y } = self.efc_aref - acceleration.at(self.arm);
        [x.mul_add(self.friction, y), x.neg_mul_add(self.friction, y), y]
    }

    /// The force per unit of the contact point's residual, summed over the rows in `active`.
    #[inline(always)]
    pub fn stiffness(&self, active: &[Mask]) -> Sym2<R> {
        let rows = &active[self.rows()];
        let (forward, backward, normal) =
            (self.efc_d.only(rows[0]), self.efc_d.only(rows[1]), self.efc_d.only(rows[2]));
        let edges = forward + backward;
        Sym2 {
            xx: edges * self.friction * self.friction,
            xy: (forward - backward) * self.friction,
            // The two edges of MuJoCo's pyramid that lean out of the plane both project onto the normal.
            yy: normal.mul_add(R::of(2.0), edges),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct JointLimit<R> {
    /// 1 where the lower limit is the nearer, else -1.
    pub inward: R,
    pub depth: R,
    pub efc_d: R,
    /// The reference acceleration of the joint.
    pub efc_aref: R,
    pub touching: Mask,
    /// Its place among the robot's limits.
    pub index: usize,
    pub link: usize,
    pub row: usize,
}

impl<R: Real> JointLimit<R> {
    #[inline(always)]
    pub fn residual(&self, acceleration: R) -> R {
        (self.efc_aref - acceleration) * self.inward
    }
}

/// One link's share of the constraints, as indices into their lists.
#[derive(Clone, Default)]
pub(super) struct LinkConstraints {
    pub contacts: Range<usize>,
    pub limit: Option<usize>,
}

pub(super) struct Constraints<R> {
    pub contacts: Vec<Contact<R>>,
    pub limits: Vec<JointLimit<R>>,
    pub of_link: Vec<LinkConstraints>,
    guess: Vec<Mask>,
}

impl<R: Real> Constraints<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        Self {
            contacts: Vec::with_capacity(robot.spheres.len()),
            limits: Vec::with_capacity(robot.limits.len()),
            of_link: vec![LinkConstraints::default(); robot.links.len()],
            guess: vec![Mask::NONE; robot.rows],
        }
    }

    #[inline(always)]
    pub fn update(&mut self, robot: &Robot<R>, frames: &[Frame<R>]) {
        self.contacts.clear();
        for (link, frame) in frames.iter().enumerate().skip(1) {
            let first = self.contacts.len();
            for index in robot.links[link].spheres.clone() {
                let sphere = &robot.spheres[index];
                let centre = Vec2::splat(sphere.centre).rotated(frame.heading);
                let depth = R::splat(sphere.touching_height) - frame.height - centre.y;
                let touching = R::zero().lt(depth);
                if touching.any() {
                    let arm = Vec2 { x: centre.x, y: depth.mul_add(R::of(0.5), centre.y - R::splat(sphere.lever_arm)) };
                    let response = sphere.softness.response(depth);
                    let mut efc_aref = frame.velocity.at(arm) * -sphere.softness.damping;
                    efc_aref.y += response.spring;
                    let (efc_d, friction) = (response.efc_d, sphere.friction);
                    self.contacts.push(Contact {
                        centre,
                        arm,
                        depth,
                        efc_d,
                        friction,
                        efc_aref,
                        touching,
                        sphere: index,
                        link,
                    });
                }
            }
            self.of_link[link] = LinkConstraints { contacts: first..self.contacts.len(), limit: None };
        }

        self.limits.clear();
        for (index, limit) in robot.limits.iter().enumerate() {
            let frame = &frames[limit.link];
            let off_centre = frame.position - R::splat(limit.middle);
            let depth = off_centre.abs() - R::splat(limit.half_range);
            let touching = R::zero().lt(depth);
            if touching.any() {
                let inward = R::select(off_centre.lt(R::zero()), R::of(1.0), R::of(-1.0));
                let response = limit.softness.response(depth);
                let efc_aref = frame.rate.neg_mul_add(limit.softness.damping, response.spring * inward);
                let (link, row) = (limit.link, limit.row);
                self.of_link[link].limit = Some(self.limits.len());
                self.limits.push(JointLimit {
                    inward,
                    depth,
                    efc_d: response.efc_d,
                    efc_aref,
                    touching,
                    index,
                    link,
                    row,
                });
            }
        }
    }

    /// Turns the last step's active rows into a guess for this one. A constraint that pushed keeps its rows; one
    /// that did not gets those whose residual is positive at zero acceleration.
    #[inline(always)]
    pub fn guess_active(&mut self, active: &mut [Mask], pairs: &Pairs<R>) {
        self.guess.fill(Mask::NONE);
        for contact in &self.contacts {
            let before = &active[contact.rows()];
            let pushed = before[0] | before[1] | before[2];
            let residuals = contact.residuals(Motion::zero());
            for (row, guess) in self.guess[contact.rows()].iter_mut().enumerate() {
                *guess = contact.touching & (before[row] | R::zero().lt(residuals[row]).without(pushed));
            }
        }
        for limit in &self.limits {
            self.guess[limit.row] = limit.touching & (active[limit.row] | R::zero().lt(limit.residual(R::zero())));
        }
        for contact in &pairs.contacts {
            let pushed = active[contact.rows()].iter().fold(Mask::NONE, |any, row| any | *row);
            for (row, efc_aref) in contact.rows().zip(contact.efc_aref) {
                self.guess[row] = contact.touching & (active[row] | R::zero().lt(efc_aref).without(pushed));
            }
        }
        active.copy_from_slice(&self.guess);
    }
}
