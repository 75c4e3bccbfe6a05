"""Records what MuJoCo makes of the tests' two 3D robots, so that `cargo test` can compare without it."""

import json
from pathlib import Path

import mujoco
import numpy as np

ROOT = Path(__file__).parent.parent
FIELDS = (
    "qpos0 body_pos body_ipos body_mass body_inertia body_invweight0 body_weldid dof_invweight0 jnt_qposadr jnt_dofadr"
)


def description(path: Path) -> dict[str, object]:
    model = mujoco.MjModel.from_xml_path(str(path))
    data, random = mujoco.MjData(model), np.random.default_rng(0)
    mujoco.mj_integratePos(model, data.qpos, random.normal(size=model.nv), 0.5)
    mujoco.mj_forward(model, data)
    jacobian = np.zeros((2, 3, model.nv))
    mujoco.mj_jacBodyCom(model, data, jacobian[0], jacobian[1], model.body("hook").id)
    arrays = {name: getattr(model, name) for name in FIELDS.split()}
    arrays |= {"qpos": data.qpos, "xipos": data.xipos, "geom_xpos": data.geom_xpos, "hook_jacobian": jacobian}
    return {name: array.ravel().tolist() for name, array in arrays.items()}


def motion(path: Path) -> dict[str, object]:
    model = mujoco.MjModel.from_xml_path(str(path))
    data, steps = mujoco.MjData(model), 1000
    data.ctrl[:] = [0.3, -0.5]
    mujoco.mj_step(model, data, steps)
    return {"ctrl": data.ctrl.tolist(), "steps": steps, "qpos": data.qpos.tolist()}


for name, record in [("model/tests/data/crane.xml", description), ("sim/tests/data/arm.xml", motion)]:
    (ROOT / name).with_suffix(".json").write_text(json.dumps(record(ROOT / name)) + "\n")
