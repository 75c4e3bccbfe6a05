"""Stable-Baselines3's PPO on gaitfront's cheetah.  pip install stable-baselines3"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecEnv, VecMonitor, VecNormalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

import gaitfront


class Adapter(VecEnv):
    """Stable-Baselines3 has a vector interface of its own, which resets in the step that ends an episode."""

    def __init__(self, task: str, num_envs: int) -> None:
        self.envs = gaitfront.VectorEnv(task, num_envs, autoreset_mode="SameStep", threads=1)
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> NDArray[np.float32]:
        observations, _ = self.envs.reset(seed=self._seeds)
        self._reset_seeds()
        return observations

    def step_async(self, actions: NDArray[np.float32]) -> None:
        self.actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self.actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for env in np.flatnonzero(terminated | truncated):
            infos[env] = {"terminal_observation": info["final_obs"][env], "TimeLimit.truncated": not terminated[env]}
        return observations, rewards, terminated | truncated, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *args: object, indices: VecEnvIndices = None, **named: object) -> list[Any]:
        return [getattr(self.envs, method_name)(*args, **named)] * len(list(self._get_indices(indices)))

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


torch.set_num_threads(1)
envs = VecNormalize(VecMonitor(Adapter("cheetah", num_envs=128)))
agent = PPO("MlpPolicy", envs, n_steps=32, batch_size=512, n_epochs=4, learning_rate=1e-3, gamma=0.97, seed=0)
before, _ = evaluate_policy(agent, envs, n_eval_episodes=128)
agent.learn(500_000)
envs.training = False
after, _ = evaluate_policy(agent, envs, n_eval_episodes=128)
print(f"The return went from {before:.0f} to {after:.0f}.")
assert np.mean(after) > 500
