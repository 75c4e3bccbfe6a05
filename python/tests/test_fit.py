import mujoco
import numpy as np
import pytest
from recorded_steps import QUADRUPED

import gaitfront

GAINS = {"task.servo_gains": [40, 1]}


def test_a_plan_that_mujoco_records_gives_back_its_damping(tmp_path):
    plan = gaitfront.plan(QUADRUPED, hung=True, set=GAINS, out=tmp_path, quiet=True)
    rows, spec = np.loadtxt(plan, delimiter=",", skiprows=1)[:2000], mujoco.MjSpec.from_file(QUADRUPED)
    for part in [*spec.keys, spec.joints[0]]:
        spec.delete(part)
    model = spec.compile()
    model.dof_damping[:], model.actuator_biasprm[:, 2], model.opt.timestep = 0.8, -1, 0.001
    data, log = mujoco.MjData(model), []
    data.qpos = rows[0, 1:]
    for time, *data.ctrl in rows:
        log.append(np.r_[time, data.qpos, data.ctrl])
        mujoco.mj_step(model, data, 5)
    names = [f"{kind}_{model.joint(joint).name}" for kind in "qu" for joint in range(12)]
    np.savetxt(tmp_path / "log.csv", log, delimiter=",", header=",".join(["time", *names]), comments="")

    keywords = {"hung": True, "set": GAINS, "columns": {"position(*)": "q_*", "target(*)": "u_*"}, "out": tmp_path}
    fit = gaitfront.fit(QUADRUPED, tmp_path / "log.csv", params=["damping", "delay"], quiet=True, **keywords)
    assert len(fit.parameters) == 13 and fit.error_after < 0.0005 < 0.002 < fit.error_before
    np.testing.assert_allclose(mujoco.MjModel.from_xml_path(str(fit.robot)).dof_damping[6:], 0.8, atol=0.1)
    assert fit.parameters["damping(rear_left_knee)"].determined
    with pytest.raises(FileExistsError):
        gaitfront.fit(QUADRUPED, tmp_path / "log.csv", **keywords)
    with pytest.raises(FileNotFoundError):
        gaitfront.fit(QUADRUPED, tmp_path / "none.csv", out=tmp_path / "other")
    with pytest.raises(ValueError, match="needs a log"):
        gaitfront.fit(QUADRUPED)
