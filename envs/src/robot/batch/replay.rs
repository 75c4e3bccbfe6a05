//! One episode's poses, for drawing.

use gaitfront_policies::{Architecture, ModulePolicy, Policy, WeightsError};

use super::env::BatchedEnv;
use crate::environment::Split;
use crate::robot::actor::network::Actor;
use crate::robot::actor::normaliser::Normaliser;
use crate::robot::actor::spec::{Kind, NetworkSpec};
use crate::robot::task::compiled::CompiledTask;

/// The robot at one physics step of an episode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pose {
    /// The joint positions.
    pub qpos: Vec<f64>,
    /// How far forward the robot has come, in metres.
    pub distance: f64,
}

impl CompiledTask {
    /// Plays `policy` without noise on a held-out scenario, for `seconds` or until a fall ends the episode or it diverges.
    pub fn replay(&self, policy: &Policy, seed: u64, scenario: usize, seconds: f64) -> Result<Vec<Pose>, WeightsError> {
        let spec = NetworkSpec::stored(Kind::Fused(policy.perceptron().clone()), [self.observations(), self.actions()]);
        Ok(self.poses(&spec, spec.unpack(policy)?, seed, scenario, seconds))
    }

    /// The same for a policy's file, whose network is `architecture` if there is one.
    #[doc(hidden)]
    pub fn replay_file(
        &self,
        bytes: &[u8],
        architecture: Option<&Architecture>,
        seed: u64,
        scenario: usize,
        seconds: f64,
    ) -> Result<Vec<Pose>, WeightsError> {
        let Some(architecture) = architecture else {
            return self.replay(&Policy::from_safetensors(bytes)?, seed, scenario, seconds);
        };
        let policy = ModulePolicy::from_safetensors(bytes, architecture)?;
        let kind = Kind::Custom(architecture.clone(), policy.module.clone());
        let spec = NetworkSpec::stored(kind, [self.observations(), self.actions()]);
        Ok(self.poses(&spec, spec.unpack_module(policy)?, seed, scenario, seconds))
    }

    fn poses(
        &self,
        spec: &NetworkSpec,
        (normaliser, z): (Normaliser, Vec<f64>),
        seed: u64,
        scenario: usize,
        seconds: f64,
    ) -> Vec<Pose> {
        let (actor, mut env) =
            (Actor::<f64> { network: spec.network(&z, false), normaliser, noise: 0.0 }, BatchedEnv::new(self));
        let mut transition = env.transition(self, &actor.network);
        env.reset(self, 0, seed, Split::Test, scenario);

        let (mut poses, mut travelled) = (Vec::new(), 0.0);
        for _ in 0..(seconds / self.control_period()).ceil() as usize {
            env.step(self, &actor, &mut transition);
            if !env.live.any() {
                break;
            }
            for state in &transition.states[..self.settings.frame_skip] {
                let mut qpos = state.qpos.to_vec();
                self.recentred.into_iter().for_each(|joint| qpos[joint] += travelled);
                poses.push(Pose { distance: self.forward().map_or(0.0, |joint| qpos[joint]), qpos });
            }
            if !env.going(self).any() {
                break;
            }
            travelled += self.recentred.map_or(0.0, |joint| env.state.qpos[joint]);
        }
        poses
    }
}
