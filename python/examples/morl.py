"""morl-baselines' multi-objective PPO on the cheetah's speed against its energy.  pip install morl-baselines"""

import contextlib
import time

import numpy as np
import torch
from gymnasium.wrappers.vector import NormalizeObservation
from morl_baselines.single_policy.ser.mo_ppo import MOPPO, MOPPONet

import gaitfront

WEIGHTS, ITERATIONS = np.array([0.9, 0.1], np.float32), 100

torch.set_num_threads(1)
torch.manual_seed(0)
cheetahs = gaitfront.VectorEnv("cheetah", num_envs=64, vector_reward=True, threads=1)
envs = NormalizeObservation(cheetahs)
networks = MOPPONet(envs.single_observation_space.shape, envs.single_action_space.shape, cheetahs.reward_dim)
settings = {"steps_per_iteration": 64, "num_minibatches": 8, "update_epochs": 4, "learning_rate": 1e-3, "gamma": 0.95}
agent = MOPPO(0, networks, WEIGHTS, envs, clip_vloss=False, device="cpu", **settings)
for iteration in range(ITERATIONS):
    # Each call resets the environments with this seed, and prints a line.
    agent.seed = envs.num_envs * iteration
    with contextlib.redirect_stdout(None):
        agent.train(time.time(), iteration, ITERATIONS)

envs.update_running_mean, rewards = False, []
observations = envs.reset(seed=10**6)[0]
for _ in range(cheetahs.max_episode_steps):
    actions = networks.actor_mean(torch.from_numpy(observations)).detach().clamp(-1, 1)
    observations, reward = envs.step(actions)[:2]
    rewards.append(reward)
speed, minus_energy = np.mean(rewards, (0, 1))
print(f"It runs at {speed:.2f} m/s, for an energy of {-minus_energy:.2f}.")
assert speed > 0.5
