"""Trains a torch policy for the cheetah by differentiating short stretches of its run.  pip install torch"""

import torch
from torch import Tensor, nn

import gaitfront

ROBOTS, HORIZON, ITERATIONS = 64, 12, 400

torch.set_num_threads(1)
torch.manual_seed(0)
sim = gaitfront.torch.Simulator("cheetah", frame_skip=5)
policy = nn.Sequential(nn.Linear(sim.nq - 1 + sim.nv, 64), nn.Tanh(), nn.Linear(64, sim.nu))
optimiser = torch.optim.Adam(policy.parameters(), lr=0.01, betas=(0.7, 0.95))


def start() -> tuple[Tensor, Tensor]:
    return sim.qpos0.float() + 0.05 * torch.randn(ROBOTS, sim.nq), 0.1 * torch.randn(ROBOTS, sim.nv)


def step(qpos: Tensor, qvel: Tensor, noise: float) -> tuple[Tensor, Tensor]:
    mean = policy(torch.cat([2 * qpos[:, 1:], 0.2 * qvel], 1))
    return sim.step(qpos, qvel, torch.tanh(mean + noise * torch.randn_like(mean)))


for iteration in range(ITERATIONS):
    if iteration % 10 == 0:
        qpos, qvel = start()
    qpos, qvel, loss = qpos.detach(), qvel.detach(), torch.zeros(())
    for _ in range(HORIZON):
        qpos, qvel = step(qpos, qvel, noise=0.3)
        # Fast, and level.
        loss = loss + (5 * qpos[:, 2] ** 2 - qvel[:, 0]).mean()
        # Through contacts a few robots' gradients explode, which would drown the rest.
        for state in qpos, qvel:
            state.register_hook(lambda slopes: slopes.renorm(2, 0, 20 / ROBOTS))  # type: ignore[no-untyped-call]
    optimiser.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    optimiser.step()

with torch.no_grad():
    qpos, qvel = start()
    for _ in range(200):
        qpos, qvel = step(qpos, qvel, noise=0.0)
speed = qpos[:, 0].mean().item() / (200 * sim.dt)
print(f"It runs at {speed:.2f} m/s.")
assert speed > 1
