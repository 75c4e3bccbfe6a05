"""Trains a torch policy for the cheetah by differentiating short stretches of its run.  pip install torch

A critic stands in for all that follows a stretch, as in SHAC (Xu et al., 2022).
"""

import torch
from torch import Tensor, nn

import gaitfront

ROBOTS, HORIZON, ITERATIONS, DISCOUNT = 64, 6, 400, 0.97

torch.set_num_threads(1)
torch.manual_seed(0)
sim = gaitfront.torch.Simulator("cheetah", frame_skip=5, threads=1)
policy, critic = (nn.Sequential(nn.Linear(17, 64), nn.ELU(), nn.Linear(64, size)) for size in (sim.nu, 1))
of_policy, of_critic = (torch.optim.Adam(own.parameters(), lr=0.003, betas=(0.9, 0.99)) for own in (policy, critic))


def start() -> tuple[Tensor, Tensor]:
    return sim.qpos0.float() + 0.05 * torch.randn(ROBOTS, sim.nq), 0.1 * torch.randn(ROBOTS, sim.nv)


def observe(qpos: Tensor, qvel: Tensor) -> Tensor:
    return torch.cat([3 * qpos[:, 1:], 0.5 * qvel[:, :3], 0.15 * qvel[:, 3:]], 1)


def descend(optimiser: torch.optim.Optimizer, loss: Tensor) -> None:
    optimiser.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    # Through contacts, a gradient now and then explodes.
    nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], 0.01)
    optimiser.step()


for iteration in range(ITERATIONS):
    if iteration % 30 == 0:
        qpos, qvel = start()
    qpos, qvel, seen, rewards = qpos.detach(), qvel.detach(), [], []
    for _ in range(HORIZON):
        seen.append(observe(qpos, qvel))
        mean, before = policy(seen[-1]), qpos[:, :1]
        qpos, qvel = sim.step(qpos, qvel, (mean + 0.3 * torch.randn_like(mean)).tanh())
        # Fast, level, and short of where the tanh has no slope.
        costs = 2 * qpos[:, 2:3].square().clamp(max=1) + 0.1 * mean.square().sum(1, keepdim=True)
        rewards.append((qpos[:, :1] - before) / sim.dt - costs)
    # The critic predicts a mean reward for each step.
    returns = [critic(observe(qpos, qvel))]
    for reward in reversed(rewards):
        returns.insert(0, (1 - DISCOUNT) * reward + DISCOUNT * returns[0])
    descend(of_policy, -returns[0].mean())
    inputs, targets = torch.cat(seen).detach(), torch.cat(returns[:-1]).detach()
    for _ in range(4):
        descend(of_critic, (critic(inputs) - targets).square().mean())

with torch.no_grad():
    qpos, qvel = start()
    for _ in range(200):
        qpos, qvel = sim.step(qpos, qvel, policy(observe(qpos, qvel)).tanh())
speed = qpos[:, 0].mean().item() / (200 * sim.dt)
print(f"It runs at {speed:.2f} m/s.")
assert speed > 0.5
