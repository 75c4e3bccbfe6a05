//! The floor contacts and joint limits that some lane has reached.
//!
//! A row pushes with `gain` times its residual, the amount by which its acceleration falls short of the one it wants.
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
    pub gain: R,
    pub friction: R,
    /// The acceleration that the rows want the contact point to have.
    pub wanted: Vec2<R>,
    pub touching: Mask,
    pub sphere: usize,
    pub link: usize,
}

impl<R: Real> Contact<R> {
    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        CONTACT_ROWS * self.sphere..CONTACT_ROWS * (self.sphere + 1)
    }

    /// How far each row falls short when the link has `acceleration`.
    #[inline(always)]
    pub fn shortfalls(&self, acceleration: Motion<R>) -> [R; CONTACT_ROWS] {
        let Vec2 { x, y } = self.wanted - acceleration.at(self.arm);
        [x.mul_add(self.friction, y), x.neg_mul_add(self.friction, y), y]
    }

    /// The force per unit of the contact point's shortfall, summed over the rows in `active`.
    #[inline(always)]
    pub fn stiffness(&self, active: &[Mask]) -> Sym2<R> {
        let rows = &active[self.rows()];
        let (forward, backward, normal) = (self.gain.only(rows[0]), self.gain.only(rows[1]), self.gain.only(rows[2]));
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
pub(super) struct Stop<R> {
    /// 1 where the lower limit is the nearer, else -1.
    pub inward: R,
    pub depth: R,
    pub gain: R,
    /// The acceleration that the row wants the joint to have.
    pub wanted: R,
    pub touching: Mask,
    pub limit: usize,
    pub link: usize,
    pub row: usize,
}

impl<R: Real> Stop<R> {
    #[inline(always)]
    pub fn shortfall(&self, acceleration: R) -> R {
        (self.wanted - acceleration) * self.inward
    }
}

/// One link's share of the constraints, as indices into their lists.
#[derive(Clone, Default)]
pub(super) struct LinkConstraints {
    pub contacts: Range<usize>,
    pub stop: Option<usize>,
}

pub(super) struct Constraints<R> {
    pub contacts: Vec<Contact<R>>,
    pub stops: Vec<Stop<R>>,
    pub of_link: Vec<LinkConstraints>,
    guess: Vec<Mask>,
}

impl<R: Real> Constraints<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        Self {
            contacts: Vec::with_capacity(robot.spheres.len()),
            stops: Vec::with_capacity(robot.limits.len()),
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
                    let arm = Vec2 { x: centre.x, y: depth.mul_add(R::of(0.5), centre.y - R::splat(sphere.reach)) };
                    let response = sphere.softness.response(depth);
                    let mut wanted = frame.velocity.at(arm) * -R::splat(sphere.softness.damping);
                    wanted.y += response.push;
                    let (gain, friction) = (response.gain, sphere.friction);
                    self.contacts.push(Contact {
                        centre,
                        arm,
                        depth,
                        gain,
                        friction,
                        wanted,
                        touching,
                        sphere: index,
                        link,
                    });
                }
            }
            self.of_link[link] = LinkConstraints { contacts: first..self.contacts.len(), stop: None };
        }

        self.stops.clear();
        for (index, limit) in robot.limits.iter().enumerate() {
            let frame = &frames[limit.link];
            let off_centre = frame.position - R::splat(limit.middle);
            let depth = off_centre.abs() - R::splat(limit.reach);
            let touching = R::zero().lt(depth);
            if touching.any() {
                let inward = R::select(off_centre.lt(R::zero()), R::of(1.0), R::of(-1.0));
                let response = limit.softness.response(depth);
                let wanted = frame.rate.neg_mul_add(R::splat(limit.softness.damping), response.push * inward);
                let (link, row) = (limit.link, limit.row);
                self.of_link[link].stop = Some(self.stops.len());
                self.stops.push(Stop { inward, depth, gain: response.gain, wanted, touching, limit: index, link, row });
            }
        }
    }

    /// Turns the last step's active rows into a guess for this one. A constraint that pushed keeps its rows; one
    /// that did not gets those that would fall short at zero acceleration.
    #[inline(always)]
    pub fn guess_active(&mut self, active: &mut [Mask], pairs: &Pairs<R>) {
        self.guess.fill(Mask::NONE);
        for contact in &self.contacts {
            let before = &active[contact.rows()];
            let pushed = before[0] | before[1] | before[2];
            let shortfalls = contact.shortfalls(Motion::zero());
            for (row, guess) in self.guess[contact.rows()].iter_mut().enumerate() {
                *guess = contact.touching & (before[row] | R::zero().lt(shortfalls[row]).without(pushed));
            }
        }
        for stop in &self.stops {
            self.guess[stop.row] = stop.touching & (active[stop.row] | R::zero().lt(stop.shortfall(R::zero())));
        }
        for touch in &pairs.touches {
            let pushed = active[touch.rows()].iter().fold(Mask::NONE, |any, row| any | *row);
            for (row, wanted) in touch.rows().zip(touch.wanted) {
                self.guess[row] = touch.touching & (active[row] | R::zero().lt(wanted).without(pushed));
            }
        }
        active.copy_from_slice(&self.guess);
    }
}
