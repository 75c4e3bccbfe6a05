//! The model's constants, arranged for the engine's loops.
//!
//! Mass, damping, friction and motor strength are whole lane values, so they can differ between scenarios.

use std::ops::Range;

use gaitfront_lanes::Real;

use super::algebra::Vec2;
use super::collision::{PAIR_ROWS, Pair};
use super::drag::Drag;
use super::link::{Link, difference, round, sign_of};
use super::model::{self, Model};
use super::motors::Motors;
use crate::softness::Softness;
use crate::state::State;

/// The rows of a contact: the two edges of the friction cone, then the normal.
pub(super) const CONTACT_ROWS: usize = 3;

pub(super) struct Robot<R: Real> {
    pub timestep: R::Scalar,
    pub gravity: [R::Scalar; 2],
    /// The world, then the joints breadth first: siblings are adjacent, so their independent work overlaps.
    pub links: Vec<Link<R>>,
    /// In the order of their links.
    pub spheres: Vec<Sphere<R>>,
    pub limits: Vec<Limit<R>>,
    pub motors: Motors<R>,
    pub drags: Vec<Drag<R::Scalar>>,
    pub pairs: Vec<Pair<R>>,
    /// The number of constraint rows: those of the spheres, then one per limit, then those of the pairs.
    pub rows: usize,
}

/// The end of a capsule, or a whole sphere, that can touch the floor.
pub(super) struct Sphere<R: Real> {
    pub friction: R,
    pub softness: Softness<R>,
    /// The floor's geom and the sphere's, in the description.
    pub geoms: [usize; 2],
    pub centre: [R::Scalar; 2],
    /// How far below the centre the force acts when contact begins.
    pub lever_arm: R::Scalar,
    /// The centre's height at which contact begins.
    pub touching_height: R::Scalar,
}

pub(super) struct Limit<R: Real> {
    pub softness: Softness<R>,
    pub link: usize,
    pub row: usize,
    /// The middle of the range, in the link's coordinate.
    pub middle: R::Scalar,
    /// How far from the middle the limit begins to act.
    pub half_range: R::Scalar,
}

impl<R: Real> Robot<R> {
    pub fn new(model: &Model) -> Self {
        let mut link_of_joint = vec![0; model.joints.len()];
        let mut robot = Self {
            timestep: round(model.timestep),
            gravity: model.gravity.map(round),
            links: vec![Link::world()],
            spheres: Vec::new(),
            limits: Vec::new(),
            motors: Motors::new(model, &link_of_joint),
            drags: Vec::new(),
            pairs: Vec::new(),
            rows: 0,
        };
        let mut parent = 0;
        while parent < robot.links.len() {
            let parent_joint = (parent > 0).then_some(robot.links[parent].joint);
            let first_child = robot.links.len();
            for (joint, _) in model.joints.iter().enumerate().filter(|(_, joint)| joint.parent == parent_joint) {
                link_of_joint[joint] = robot.links.len();
                let spheres = robot.add_spheres(model, joint);
                robot.links.push(Link::new(model, joint, parent, spheres));
            }
            robot.links[parent].children = first_child..robot.links.len();
            parent += 1;
        }
        robot.rows = CONTACT_ROWS * robot.spheres.len();
        for (joint, &link) in model.joints.iter().zip(&link_of_joint) {
            let Some(limit) = &joint.limit else { continue };
            let [low, high] = limit.range;
            robot.limits.push(Limit {
                softness: limit.softness.on_lanes(1.0, model.timestep),
                link,
                row: robot.rows,
                middle: round(sign_of(joint.kind) * ((low + high) / 2.0 - joint.reference)),
                half_range: round((high - low) / 2.0 - limit.margin),
            });
            robot.rows += 1;
        }
        robot.motors = Motors::new(model, &link_of_joint);
        let drag = |body: &model::Body| {
            let centre = difference(body.centre_of_mass, model.joints[body.joint].anchor);
            Some(Drag::new(body.drag.as_ref()?, link_of_joint[body.joint], centre))
        };
        robot.drags = model.bodies.iter().filter_map(drag).collect();
        robot.pairs = model.pairs.iter().map(|pair| Pair::new(pair, model, &link_of_joint)).collect();
        robot.rows += PAIR_ROWS * robot.pairs.len();
        robot
    }

    /// The rest pose, with room for the warm start of `stages` constraint solves.
    pub fn rest_state(&self, stages: usize) -> State<R> {
        let mut state = State::zero([self.links.len() - 1; 2], stages * self.rows);
        self.links[1..].iter().for_each(|link| state.qpos[link.joint] = R::splat(link.reference));
        state
    }

    /// Copies into one lane all that [`Model::varied`] can change.
    pub fn take_lane(&mut self, lane: usize, varied: &Model) {
        let other = Robot::<f64>::new(varied);
        for (link, other) in self.links.iter_mut().zip(&other.links) {
            let Link { mass, inertia, moment: Vec2 { x, y }, damping, step_damping, .. } = link;
            let values = [other.mass, other.inertia, other.moment.x, other.moment.y, other.damping, other.step_damping];
            [mass, inertia, x, y, damping, step_damping]
                .into_iter()
                .zip(values)
                .for_each(|(lanes, value)| lanes.set(lane, value));
        }
        for (sphere, other) in self.spheres.iter_mut().zip(&other.spheres) {
            sphere.friction.set(lane, other.friction);
            sphere.softness.take_lane(lane, &other.softness);
        }
        for (pair, other) in self.pairs.iter_mut().zip(&other.pairs) {
            pair.friction.set(lane, other.friction);
            pair.softness.take_lane(lane, &other.softness);
        }
    }

    fn add_spheres(&mut self, model: &Model, joint: usize) -> Range<usize> {
        let first = self.spheres.len();
        for shape in model.shapes.iter().filter(|shape| shape.joint == joint) {
            let (Some(contact), Some(floor)) = (&shape.floor_contact, model.floor) else { continue };
            self.spheres.extend(shape.ends.iter().map(|&end| Sphere {
                friction: R::of(contact.friction.unwrap_or(0.0)),
                softness: contact.softness.on_lanes(contact.weight_factor(), model.timestep),
                geoms: contact.geoms,
                centre: difference(end, model.joints[joint].anchor),
                lever_arm: round(shape.radius + contact.margin / 2.0),
                touching_height: round(floor + shape.radius + contact.margin),
            }));
        }
        first..self.spheres.len()
    }
}
