//! The actuators' forces on the links, and their derivatives.

use gaitfront_lanes::{Real, Scalar};

use super::articulated::Field;
use super::kinematics::Frame;
use super::link::sign_of;
use super::model::{Integrator, Model};
use crate::actuators::{Actuation, Actuators};
use crate::state::State;

pub(super) struct Motors<R: Real> {
    pub actuators: Actuators<R>,
    transmissions: Vec<Transmission<R::Scalar>>,
    /// The timestep, if a step is implicit in the servos' damping.
    implicit_step: Option<R::Scalar>,
}

struct Transmission<T> {
    link: usize,
    /// From the joint's coordinate to its link's, and from the actuator's own force to that on the link.
    sign: T,
    gear: T,
}

impl<R: Real> Motors<R> {
    pub fn new(model: &Model, link_of_joint: &[usize]) -> Self {
        let (robot, round) = (&*model.description, R::Scalar::from_f64);
        let transmissions = robot.actuators.iter().map(|actuator| {
            let sign = sign_of(model.joints[actuator.joint].kind);
            Transmission {
                link: link_of_joint[actuator.joint],
                sign: round(sign),
                gear: round(sign * actuator.gear[0]),
            }
        });
        let implicit_step = (model.integrator == Integrator::ImplicitFast).then(|| round(model.timestep));
        Self { actuators: Actuators::new(robot), transmissions: transmissions.collect(), implicit_step }
    }

    /// Adds the forces to `frames`, and finds what the servos add to each link's `step_damping`.
    #[inline(always)]
    pub fn apply(
        &self,
        state: &State<R>,
        ctrl: &[R],
        frames: &mut [Frame<R>],
        actuations: &mut [Actuation<R>],
        servo_damping: &mut [R],
    ) {
        assert_eq!(ctrl.len(), self.transmissions.len(), "ctrl needs one value per motor");
        for (index, (transmission, actuation)) in self.transmissions.iter().zip(&mut *actuations).enumerate() {
            *actuation = self.actuators.actuate(index, [&state.qpos, &state.qvel, ctrl]);
            let force = &mut frames[transmission.link].joint_force;
            *force = actuation.force.mul_add(R::splat(transmission.gear), *force);
        }
        if let Some(step) = self.implicit_step {
            servo_damping.fill(R::zero());
            for (index, (transmission, actuation)) in self.transmissions.iter().zip(&*actuations).enumerate() {
                servo_damping[transmission.link] += self.actuators.damping(index, actuation).1 * R::splat(step);
            }
        }
    }

    /// Differentiates the negated power of the actuators under the joint rates `lambda`.
    #[inline(always)]
    pub fn pull_back(&self, actuations: &[Actuation<R>], lambda: &Field<R>, [qpos, qvel, ctrl]: [&mut [R]; 3]) {
        for (at, transmission) in actuations.iter().enumerate().zip(&self.transmissions) {
            let weight = -lambda[transmission.link].joint * R::splat(transmission.sign);
            // Only a ball joint's derivative needs the positions.
            self.actuators.pull_back(at, &[], &[weight], [&mut *qpos, qvel, ctrl]);
        }
    }
}
