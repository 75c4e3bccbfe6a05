"""Stable-Baselines3's PPO on HalfCheetah-v5, on one thread, with its default settings and normalised inputs."""

import time
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize


def trained(seconds: float, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    torch.set_num_threads(1)
    env = VecNormalize(DummyVecEnv([lambda: gymnasium.make("HalfCheetah-v5")]))
    model, deadline = PPO("MlpPolicy", env, seed=seed, device="cpu"), time.perf_counter() + seconds
    model.learn(10**9, callback=lambda *_: time.perf_counter() < deadline)
    return lambda observation: model.predict(env.normalize_obs(observation), deterministic=True)[0]
