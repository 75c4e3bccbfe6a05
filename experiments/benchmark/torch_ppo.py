"""PPO in PyTorch for `batch_joystick`, with a gaitfront run's networks, batches and passes.

The step is Adam's, with a learning rate that follows the KL divergence, as is usual for legged robots.
"""

import os
from pathlib import Path

import tomllib

# PyTorch's idle threads would otherwise spin on the cores that MuJoCo needs, which costs a fifth.
os.environ["OMP_WAIT_POLICY"] = "PASSIVE"

import numpy as np
import torch
from batch_joystick import Joystick
from torch import Tensor, nn

CLIP, WANTED_DIVERGENCE, TD_LAMBDA = 0.2, 0.01, 0.95


def perceptron(widths: list[int]) -> nn.Sequential:
    layers = [part for pair in zip(widths, widths[1:], strict=False) for part in (nn.Linear(*pair), nn.Tanh())]
    return nn.Sequential(*layers[:-1])


class Learner:
    def __init__(self, run: Path, seed: int) -> None:
        torch.manual_seed(seed)
        config = tomllib.loads((run / "config.toml").read_text())
        self.settings, self.preference = config["training"], config["optimiser"]["preference"]
        self.env = Joystick(run, self.settings["parallel_environments"], seed)
        self.env.steps[:] = self.env.random.integers(0, self.env.task["episode_steps"], self.env.count)
        self.seen = self.env.observe()
        (inputs, further), actions = (part.shape[1] for part in self.seen), len(self.env.stance)
        self.actor = perceptron([inputs, *self.settings["hidden"], actions])
        self.critic = perceptron([inputs + further, *self.settings["critic_hidden"], 1])
        self.actor[-1].weight.data *= self.settings["output_gain"]
        self.log_noise = nn.Parameter(torch.full([actions], np.log(self.settings["noise"])))
        self.adam = torch.optim.Adam([*self.actor.parameters(), *self.critic.parameters(), self.log_noise], fused=True)
        self.mean, self.square, self.rollouts = torch.zeros(inputs), torch.ones(inputs), 0

    def normalised(self, inputs: Tensor) -> Tensor:
        return (inputs - self.mean) * (self.square - self.mean**2 + 1e-4).rsqrt()

    def targets(self, samples: Tensor) -> np.ndarray:
        return self.env.stance + self.env.task["servo_reach"] * samples.tanh().numpy()

    @torch.no_grad()
    def policy(self, inputs: np.ndarray) -> np.ndarray:
        return self.targets(self.actor(self.normalised(torch.from_numpy(inputs))))

    def critic_inputs(self) -> Tensor:
        inputs, further = map(torch.from_numpy, self.seen)
        return torch.hstack([self.normalised(inputs), further])

    @torch.no_grad()
    def play(self) -> list[Tensor]:
        """A rollout's inputs, means, samples, returns and advantages."""
        env, discount, rows = self.env, self.settings["discount"], []
        for _ in range(self.settings["horizon"]):
            raw, inputs = torch.from_numpy(self.seen[0]), self.critic_inputs()
            means = self.actor(inputs[:, : len(self.mean)])
            samples = means + self.log_noise.exp() * torch.randn_like(means)
            figures = env.step(self.targets(samples))
            costs = self.preference @ np.array([figures["cost"], env.level * figures["power"] / env.weight])
            ends = [torch.from_numpy(figures[key]) for key in ["fell", "ended"]]
            rows.append([raw, inputs, means, samples, torch.from_numpy(costs / env.top_speed).float(), *ends])
            self.seen = env.observe()
        raw, inputs, means, samples, costs, fell, ended = map(torch.stack, zip(*rows, strict=True))

        # Values are means per step. After a fall each step costs the rollout's mean and one more.
        values = self.critic(torch.cat([inputs, self.critic_inputs()[None]]))[..., 0]
        later = torch.where(fell, costs.mean() + 1, torch.where(ended, values[:-1], values[1:]))
        advantages = (1 - discount) * costs + discount * later - values[:-1]
        for step in reversed(range(len(costs) - 1)):
            advantages[step] += discount * TD_LAMBDA * ~ended[step] * advantages[step + 1]
        self.rollouts += 1
        self.mean += (raw.mean((0, 1)) - self.mean) / self.rollouts
        self.square += (raw.square().mean((0, 1)) - self.square) / self.rollouts
        scaled = (advantages - advantages.mean()) / advantages.std()
        return [part.flatten(0, 1) for part in [inputs, means, samples, advantages + values[:-1], scaled]]

    def iterate(self, share: float) -> int:
        """One rollout and its update, after this share of the budget. Returns the number of samples."""
        self.env.level = min(1.0, share / self.settings["curriculum"])
        old_noise, rollout, group = self.log_noise.detach().clone(), self.play(), self.adam.param_groups[0]
        for _ in range(self.settings["epochs"]):
            for rows in torch.randperm(len(rollout[0])).split(self.settings["mini_batch"]):
                inputs, old_means, samples, returns, advantages = (part[rows] for part in rollout)
                means = self.actor(inputs[:, : len(self.mean)])
                draws, old_draws = (samples - means) / self.log_noise.exp(), (samples - old_means) / old_noise.exp()
                ratio = (0.5 * (old_draws**2 - draws**2) + old_noise - self.log_noise).sum(1).exp()
                surrogate = torch.max(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages).mean()
                divergence = 0.5 * ((means.detach() - old_means) / old_noise.exp()).square().sum(1).mean()
                steps = int(divergence < WANTED_DIVERGENCE / 2) - int(divergence > 2 * WANTED_DIVERGENCE)
                group["lr"] = float(np.clip(group["lr"] * 1.5**steps, 1e-5, 1e-2))
                self.adam.zero_grad()
                (surrogate + (self.critic(inputs)[:, 0] - returns).square().mean()).backward()
                self.adam.step()
        return len(rollout[0])
