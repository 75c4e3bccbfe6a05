"""Recovers a cheetah's masses and friction from two seconds of its motion.  pip install torch gymnasium[mujoco]

MuJoCo makes the recording, with a robot that differs from its file. Then L-BFGS finds the parameters under which each
recorded state leads to the next. A number on the command line is the seed.
"""

import sys
from importlib.resources import files

import mujoco
import numpy as np
import torch
from torch import Tensor

import gaitfront

ROBOT, SECONDS = str(files("gymnasium") / "envs/mujoco/assets/half_cheetah.xml"), 2.0
rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)

model = mujoco.MjModel.from_xml_path(ROBOT)
true_factors, true_friction = rng.uniform(0.7, 1.3, model.nbody), rng.uniform(0.7, 1.3)
model.body_mass *= true_factors
model.body_inertia *= true_factors[:, None]
model.geom_friction *= true_friction
mujoco.mj_setConst(model, mujoco.MjData(model))
data, rows = mujoco.MjData(model), []
for step in range(round(SECONDS / model.opt.timestep) + 1):
    if step % 5 == 0:
        data.ctrl = rng.uniform(-1, 1, model.nu)
    rows.append(np.r_[data.qpos, data.qvel, data.ctrl])
    mujoco.mj_step(model, data)

sim = gaitfront.torch.Simulator(ROBOT)
qpos, qvel, ctrl = torch.tensor(np.array(rows)).tensor_split([sim.nq, sim.nq + sim.nv], 1)
# The logarithms of a factor on each mass, and of one on friction.
guess = torch.zeros(sim.nbody + 1, dtype=torch.float64, requires_grad=True)
optimiser = torch.optim.LBFGS([guess], max_iter=200, line_search_fn="strong_wolfe")


def misfit() -> Tensor:
    optimiser.zero_grad()
    masses, friction = sim.body_mass * guess[:-1].exp(), guess[-1].exp()
    _, predicted = sim.step(qpos[:-1], qvel[:-1], ctrl[:-1], body_mass=masses, friction_scale=friction)
    loss = (predicted - qvel[1:]).square().sum()
    loss.backward()  # type: ignore[no-untyped-call]
    return loss


optimiser.step(misfit)  # type: ignore[no-untyped-call]
factors = guess.detach().exp().numpy()
found, true = np.r_[(sim.body_mass.numpy() * factors[:-1])[1:], factors[-1]], np.r_[model.body_mass[1:], true_friction]
for name, own, wanted in zip([*sim.body_names[1:], "friction"], found, true, strict=True):
    print(f"{name:9} {own:7.4f}, and in truth {wanted:7.4f}")
error = np.abs(found / true - 1).max()
print(f"The worst is off by {100 * error:.2g}%.")
assert error < 0.02
