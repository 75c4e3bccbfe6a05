"""morl-baselines' multi-objective PPO on speed against energy, under two preferences.  pip install morl-baselines"""

import contextlib
import time

import numpy as np
import torch
from morl_baselines.single_policy.ser.mo_ppo import MOPPO, MOPPONet

import gaitfront

ITERATIONS, STEPS = 60, 64


def trained(weights: list[float]) -> list[float]:
    """The mean speed and energy of the agent's mean actions, over whole episodes."""
    envs = gaitfront.VectorEnv("cheetah", num_envs=64, vector_reward=True, threads=1)
    networks = MOPPONet(envs.single_observation_space.shape, envs.single_action_space.shape, envs.reward_dim)
    agent = MOPPO(0, networks, np.array(weights, np.float32), envs, steps_per_iteration=STEPS, num_minibatches=8)
    agent.update_epochs, agent.gamma, agent.optimizer.param_groups[0]["lr"] = 4, 0.95, 1e-3
    for iteration in range(ITERATIONS):
        # Each call resets the environments with this seed, and prints a line.
        agent.seed = envs.num_envs * iteration
        with contextlib.redirect_stdout(None):
            agent.train(time.time(), iteration, ITERATIONS)

    (observations, _), rewards = envs.reset(seed=10**6), []
    for _ in range(envs.max_episode_steps):
        actions = networks.actor_mean(torch.from_numpy(observations)).detach().clamp(-1, 1)
        observations, reward, *_ = envs.step(actions)
        rewards.append(reward)
    speed, minus_energy = np.mean(rewards, (0, 1))
    print(f"Weights of {weights} give {speed:.2f} m/s, for an energy of {-minus_energy:.2f}.")
    return [speed, -minus_energy]


torch.set_num_threads(1)
torch.manual_seed(0)
fast, frugal = trained([0.95, 0.05]), trained([0.3, 0.7])
assert fast[0] > frugal[0] + 0.3 and frugal[1] < fast[1] / 2
