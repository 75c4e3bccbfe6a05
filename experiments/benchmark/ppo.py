"""Stable-Baselines3's PPO on HalfCheetah-v5, on one thread."""

import time
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize


def trained(seconds: float, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    torch.set_num_threads(1)
    # The best of four settings, tried on another seed. The library's defaults earn under a tenth as much in this time.
    env = VecNormalize(DummyVecEnv([lambda: gymnasium.make("HalfCheetah-v5")] * 16), gamma=0.98)
    model = PPO(
        "MlpPolicy",
        env,
        n_steps=128,
        batch_size=256,
        n_epochs=5,
        gamma=0.98,
        gae_lambda=0.92,
        learning_rate=5e-4,
        policy_kwargs={"log_std_init": -1},
        seed=seed,
        device="cpu",
    )
    deadline = time.perf_counter() + seconds
    model.learn(10**9, callback=lambda *_: time.perf_counter() < deadline)
    return lambda observation: model.predict(env.normalize_obs(observation), deterministic=True)[0]
