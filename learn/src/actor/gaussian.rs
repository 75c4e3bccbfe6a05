//! The Gaussian policy: from an environment's observation to an action.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_envs::robot::batch::env::BatchedEnv;
use gaitfront_lanes::Real;
use gaitfront_policies::kernels::Pass;

use super::network::Network;
use super::normaliser::Normaliser;

/// The policy, ready for lanes. An action is its centre plus its scale times tanh(output + noise).
pub(crate) struct Actor<R> {
    pub network: Network<R>,
    pub normaliser: Normaliser,
    /// The standard deviation of the noise on each action.
    pub noise: Vec<f64>,
}

/// How one action came about.
#[derive(Clone)]
pub(crate) struct Decision<R> {
    pub pass: Pass<R>,
    /// What the critic sees, unless that is the policy's input.
    privileged: Vec<R>,
    /// The standard normal draws of the noise.
    pub draws: Vec<R>,
    /// The inputs of the policy's dial, if it has one. They are the caller's to set.
    pub dial: Vec<R>,
}

impl<R: Real> Decision<R> {
    #[inline(always)]
    pub fn critic_input(&self) -> &[R] {
        if self.privileged.is_empty() { self.pass.input() } else { &self.privileged }
    }
}

impl<R: Real> Actor<R> {
    pub fn new(network: Network<R>, normaliser: Normaliser, noise: f64, task: &CompiledTask) -> Self {
        Self { network, normaliser, noise: vec![noise; task.actions()] }
    }

    /// Room for one decision.
    pub fn decision(&self, task: &CompiledTask) -> Decision<R> {
        let dial = vec![R::zero(); self.normaliser.mean.len() - task.observations()];
        let privileged =
            vec![R::zero(); if task.has_privileged_critic() { task.critic_inputs() + dial.len() } else { 0 }];
        Decision { pass: self.network.pass(), privileged, draws: vec![R::zero(); task.actions()], dial }
    }

    /// What plays whole episodes.
    pub fn controller(&self, task: &CompiledTask) -> impl FnMut(&mut BatchedEnv<R>, &mut [R]) {
        let mut decision = self.decision(task);
        move |env: &mut BatchedEnv<R>, action: &mut [R]| self.act(task, env, &mut decision, action)
    }

    /// Observes `env`, and writes the next `action`.
    pub fn act(&self, task: &CompiledTask, env: &mut BatchedEnv<R>, decision: &mut Decision<R>, action: &mut [R]) {
        self.act_with(task, env, decision, action, |pass| self.network.forward(pass));
    }

    /// The same, with `forward` in place of the network.
    pub fn act_with(
        &self,
        task: &CompiledTask,
        env: &mut BatchedEnv<R>,
        Decision { pass, privileged, draws, dial }: &mut Decision<R>,
        action: &mut [R],
        forward: impl FnOnce(&mut Pass<R>),
    ) {
        if self.noise[0] > 0.0 {
            env.draw_noise(draws);
        }
        R::compiled(
            #[inline(always)]
            || {
                let (observation, of_dial) = pass.input_mut().split_at_mut(task.observations());
                env.observe(task, observation, privileged.get_mut(..task.critic_inputs()).unwrap_or_default());
                of_dial.copy_from_slice(dial);
                self.normaliser.apply(pass.input_mut());
                if !privileged.is_empty() {
                    self.complete_for_critic(task, dial, privileged);
                }
                forward(pass);
                for (index, (action, [centre, scale])) in action.iter_mut().zip(&task.controls).enumerate() {
                    let squashed = draws[index].mul_add(R::of(self.noise[index]), pass.output()[index]).tanh();
                    *action = squashed.mul_add(R::of(*scale), R::of(*centre));
                }
            },
        );
    }

    /// Writes what the critic sees now.
    #[inline(always)]
    pub fn observe_for_critic(&self, task: &CompiledTask, env: &mut BatchedEnv<R>, dial: &[R], input: &mut [R]) {
        env.observe_privileged(task, &mut input[..task.critic_inputs()]);
        self.complete_for_critic(task, dial, input);
    }

    /// Normalises the readings at the start of the critic's `input`, and puts the `dial` at its end.
    #[inline(always)]
    fn complete_for_critic(&self, task: &CompiledTask, dial: &[R], input: &mut [R]) {
        self.normaliser.apply(&mut input[..task.readings()]);
        input[task.critic_inputs()..].copy_from_slice(dial);
        self.normaliser.apply_from(task.observations(), &mut input[task.critic_inputs()..]);
    }
}
