//! How one scenario's robot and floor differ from the file's.

use nalgebra::Vector3;

use crate::description::{Description, Softness};
use crate::terrain::Terrain;

/// How one scenario's robot and floor differ from the file's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variation {
    /// A factor on the mass and inertia of each body that moves.
    pub mass: Vec<f64>,
    /// A factor on all friction.
    pub friction: f64,
    /// A factor on each actuator's force, and so on its gains and its limits.
    pub strength: Vec<f64>,
    /// How far each of those bodies' centre of mass is moved, in its own frame. If empty, none is.
    pub centre_of_mass: Vec<Vector3<f64>>,
    /// The kilograms added at each of those bodies' centre of mass, after `mass` has acted. If empty, none are.
    pub added_mass: Vec<f64>,
    /// What is added to each joint's damping. It may be negative. If empty, nothing is.
    pub added_damping: Vec<f64>,
    /// What is added to each joint's dry friction. If empty, nothing is. The planar engine has none.
    pub added_frictionloss: Vec<f64>,
    /// What is added to each joint's armature. If empty, nothing is. Only the spatial engine has it.
    pub added_armature: Vec<f64>,
    /// What is added to each servo's `kp` and `kv`, before `strength` acts. If empty, nothing is.
    pub added_gains: Vec<[f64; 2]>,
    /// A factor on the time constant of every contact.
    pub softness: f64,
    /// What a level floor is replaced by. Only the spatial engine has uneven ground.
    pub terrain: Option<Terrain>,
    /// Whether the softness of contacts and limits follows the bodies and the armature, as after MuJoCo's `mj_setConst`.
    /// Only the spatial engine does that.
    pub updates_inverse_weights: bool,
}

impl Softness {
    /// The same with `factor` times the time constant, and the same damping ratio.
    pub fn softened(mut self, factor: f64) -> Self {
        self.solref = match self.solref {
            [time_constant, ratio] if time_constant > 0.0 => [factor * time_constant, ratio],
            [stiffness, damping] => [stiffness / (factor * factor), damping / factor],
        };
        self
    }
}

impl Description {
    /// Draws a variation: a factor for each moving body, and then one for each actuator.
    pub fn variation(
        &self,
        mut mass: impl FnMut() -> f64,
        friction: f64,
        mut strength: impl FnMut() -> f64,
    ) -> Variation {
        let mass = self.moving_bodies().map(|_| mass()).collect();
        let strength = self.actuators.iter().map(|_| strength()).collect();
        Variation {
            mass,
            friction,
            strength,
            centre_of_mass: Vec::new(),
            added_mass: Vec::new(),
            added_damping: Vec::new(),
            added_frictionloss: Vec::new(),
            added_armature: Vec::new(),
            added_gains: Vec::new(),
            softness: 1.0,
            terrain: None,
            updates_inverse_weights: false,
        }
    }

    /// A copy under `variation`, without its terrain, strengths and gains, which the engines apply. The inverse weights stay.
    pub fn varied(&self, variation: &Variation) -> Self {
        let mut varied = self.clone();
        for (place, body) in varied.bodies.iter_mut().filter(|body| body.weld > 0).enumerate() {
            (body.mass, body.inertia) = (body.mass * variation.mass[place], body.inertia * variation.mass[place]);
            variation.centre_of_mass.get(place).into_iter().for_each(|offset| body.ipos += offset);
            body.mass += variation.added_mass.get(place).unwrap_or(&0.0);
        }
        for (index, joint) in varied.joints.iter_mut().enumerate() {
            joint.damping += variation.added_damping.get(index).unwrap_or(&0.0);
            joint.frictionloss += variation.added_frictionloss.get(index).unwrap_or(&0.0);
            joint.armature += variation.added_armature.get(index).unwrap_or(&0.0);
        }
        for pair in &mut varied.pairs {
            pair.friction = pair.friction.map(|coefficient| coefficient * variation.friction);
            pair.softness = pair.softness.softened(variation.softness);
        }
        varied
    }
}
