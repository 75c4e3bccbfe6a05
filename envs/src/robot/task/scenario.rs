//! The draws at the start of a scenario: its state, and its randomised robot and floor.

use gaitfront_lanes::Real;
use gaitfront_model::Variation;
use gaitfront_sim::State;
use nalgebra::Vector3;
use rand::Rng;
use rand_distr::StandardNormal;

use super::compiled::CompiledTask;
use super::ground::joint_of;
use super::settings::Shape;
use super::start;
use crate::environment::Split;
use crate::random::Random;

/// About as much as two simulators differ by.
const ROUNDING: f64 = 1e-4;

impl CompiledTask {
    /// The least reset noise that `split` has. Where one episode is all that counts, validation perturbs it just enough
    /// to show what would not survive another simulator's rounding.
    fn least_noise(&self, split: Split) -> f64 {
        match split {
            Split::Test => 0.0,
            Split::Validation if self.settings.has_one_held_out_scenario() => {
                self.settings.practice_noise.min(ROUNDING)
            }
            _ => self.settings.practice_noise,
        }
    }

    /// Whether every scenario of `split` is the same.
    #[doc(hidden)]
    pub fn has_one_scenario(&self, split: Split) -> bool {
        self.least_noise(split) == 0.0 && self.settings.has_one_held_out_scenario()
    }

    /// The variation of the scenario that `random` describes, if scenarios differ from the file. Its bumps have this
    /// `share` of their depth, and a curriculum may give its terrain's `levels`.
    pub(crate) fn variation(&self, random: &mut Random, share: f64, levels: Option<[usize; 4]>) -> Option<Variation> {
        let (settings, robot) = (&self.settings, self.description());
        let (shares, scales) = (settings.variation(), settings.scales());
        let others = [
            settings.vary_centre_of_mass,
            settings.payload.most,
            settings.vary_damping,
            settings.joint_friction,
            settings.floor_friction.most,
        ];
        if shares == [0.0; 4] && scales == [1.0; 4] && others == [0.0; 5] && !settings.has_uneven_ground() {
            return None;
        }
        // Stored runs rely on the order of the draws, and on there being none for what does not vary.
        let random = std::cell::RefCell::new(random);
        let drawn = |varies: bool| if varies { random.borrow_mut().random_range(-1.0..1.0) } else { 0.0 };
        let factor = |kind: usize, varies: bool| scales[kind] * (1.0 + shares[kind] * drawn(varies));
        let of_body = |kind: usize| factor(kind, shares[..3] != [0.0; 3]);
        let mut variation = robot.variation(|| of_body(0), of_body(1), || of_body(2));
        variation.softness = factor(3, shares[3] > 0.0);
        for (_, body) in robot.moving_bodies().filter(|_| settings.vary_centre_of_mass > 0.0) {
            // Some files have inertias that no body of the robot's size could have.
            let gyration = if body.mass > 0.0 { (body.inertia.sum() / (2.0 * body.mass)).sqrt() } else { 0.0 }
                .min(self.root.standing_height.unwrap_or(f64::INFINITY));
            variation
                .centre_of_mass
                .push(Vector3::from_fn(|_, _| settings.vary_centre_of_mass * gyration * drawn(true)));
        }
        let random = random.into_inner();
        variation.terrain = self.draw_terrain(random, levels, share);
        if settings.payload.most > 0.0 {
            let payload = settings.payload.draw(random);
            variation.added_mass =
                robot.moving_bodies().map(|(body, _)| if body == self.trunk() { payload } else { 0.0 }).collect();
        }
        for joint in robot.joints.iter().filter(|_| settings.vary_damping > 0.0) {
            variation.added_damping.push(joint.damping * settings.vary_damping * random.random_range(-1.0..1.0));
        }
        variation.added_frictionloss =
            self.greatest_frictionloss.iter().map(|most| most * random.random::<f64>()).collect();
        if let Some(of_file) = self.root.floor_friction.filter(|_| settings.floor_friction.most > 0.0) {
            variation.friction *= settings.floor_friction.draw(random) / of_file;
        }
        Some(variation)
    }

    /// Puts one lane of `state` at the start of the scenario that `random` describes.
    pub(crate) fn start<R: Real>(&self, state: &mut State<R>, lane: usize, split: Split, random: &mut Random) {
        let ([positions, velocities], least) = (self.start_state(), self.least_noise(split));
        let near = |(rest, half_width): (&f64, &f64)| rest + half_width.max(least) * random.random_range(-1.0..1.0);
        let mut qpos: Vec<f64> = positions.iter().zip(&self.reset_positions).map(near).collect();
        start::normalise(self.description(), &mut qpos);
        state.qpos.iter_mut().zip(qpos).for_each(|(position, value)| position.set(lane, value));
        for (velocity, start) in state.qvel.iter_mut().zip(velocities) {
            let drawn: f64 = match self.settings.reset_velocity_shape {
                Shape::Normal => random.sample(StandardNormal),
                Shape::Uniform => random.random_range(-1.0..1.0),
            };
            velocity.set(lane, start + self.settings.reset_velocity.max(least) * drawn);
        }
    }

    /// The entries of `qvel` that carry the trunk over level ground, each with how fast that is forward and to the left.
    pub(crate) fn level_velocities(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        let (robot, root) = (self.description(), &self.root);
        let forward = root.travel.forward.iter().flatten().map(|(index, share)| (*index, [*share, 0.0]));
        let left = root.trunk.heading * Vector3::y();
        let sideways = root.trunk.slides.iter().map(move |(index, direction)| (*index, [0.0, direction.dot(&left)]));
        let sideways = sideways.filter(|(_, [_, share])| *share != 0.0 && root.travel.posture.is_none());
        forward.chain(sideways).map(|(index, shares)| {
            let joint = &robot.joints[joint_of(robot, index)];
            (joint.dofadr + index - joint.qposadr, shares)
        })
    }
}
