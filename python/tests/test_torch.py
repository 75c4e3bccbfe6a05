import copy

import mujoco
import numpy as np
import pytest
import torch
from recorded_steps import NAMES, QUADRUPED, ROBOTS, steps_in_contact, worn

import gaitfront


def recorded(robot, rows, frame_skip):
    inputs, after = steps_in_contact(robot, rows, frame_skip)
    return [torch.tensor(own) for own in inputs], after


def stepper(sim):
    return lambda *tensors: torch.cat(sim.step(**dict(zip(NAMES, tensors, strict=False))), -1)


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_step_is_mujocos_after_set_const(robot):
    (inputs, wanted), step = recorded(robot, 20, 3), stepper(gaitfront.torch.Simulator(robot, frame_skip=3))
    np.testing.assert_allclose(step(*inputs), wanted, atol=1e-8)
    singles = step(*(own.float() for own in inputs))
    assert singles.dtype == torch.float32
    np.testing.assert_allclose(singles, wanted, atol=5e-3)


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize("given", [3, len(NAMES)], ids=["state and controls", "parameters too"])
def test_gradcheck_in_contact(robot, given):
    inputs = [own.requires_grad_() for own in recorded(robot, 2, 2)[0][:given]]
    step = stepper(gaitfront.torch.Simulator(robot, frame_skip=2, threads=1))
    assert torch.autograd.gradcheck(step, inputs)
    doubles = torch.autograd.grad(step(*inputs).sum(), inputs)
    singles = torch.autograd.grad(step(*(own.float() for own in inputs)).sum(), inputs)
    for name, double, single in zip(NAMES, doubles, singles, strict=False):
        assert double.abs().max() > 1e-6 or (name.startswith("actuator_") and robot != QUADRUPED), name
        assert (single - double).abs().max() < 0.02 * double.abs().max() + 1e-4, name


def test_a_quaternion_may_have_any_length_but_none():
    (qpos, qvel, ctrl, *_), step = recorded(QUADRUPED, 1, 1)[0], stepper(gaitfront.torch.Simulator(QUADRUPED))
    unit = step(qpos, qvel, ctrl)
    qpos[:, 3:7] *= 3
    torch.testing.assert_close(step(qpos, qvel, ctrl), unit)
    assert torch.autograd.gradcheck(lambda own: step(own, qvel, ctrl), [qpos.requires_grad_()])
    with pytest.raises(ValueError, match="3:7] is a quaternion"):
        step(0 * qpos, qvel, ctrl)


def test_derivatives_that_it_lacks_are_errors_and_not_zeros():
    (qpos, qvel, ctrl, *_), step = recorded(ROBOTS[0], 1, 1)[0], stepper(gaitfront.torch.Simulator(ROBOTS[0]))
    after, functional = lambda own: step(qpos, own, ctrl).sum(), torch.autograd.functional
    assert functional.jacobian(after, qvel).abs().max() > 0.1
    for lacking in [
        lambda: functional.jvp(after, qvel, qvel),
        lambda: functional.hessian(after, qvel),
        lambda: torch.func.grad(after)(qvel),
        lambda: torch.func.vmap(after)(qvel),
    ]:
        with pytest.raises(NotImplementedError, match="use torch.autograd"):
            lacking()


def test_its_names_and_ranges_are_mujocos():
    sim, model = gaitfront.torch.Simulator(QUADRUPED), mujoco.MjModel.from_xml_path(QUADRUPED)
    assert sim.joint_names == [model.joint(own).name for own in range(model.njnt)]
    assert sim.actuator_names == [model.actuator(own).name for own in range(model.nu)]
    assert (sim.jnt_qposadr, sim.jnt_dofadr) == (model.jnt_qposadr.tolist(), model.jnt_dofadr.tolist())
    np.testing.assert_allclose(sim.body_ipos, model.body_ipos, atol=1e-12)
    np.testing.assert_allclose(torch.stack([sim.actuator_kp, sim.actuator_kv], 1), -model.actuator_biasprm[:, 1:3])
    for own, wanted in zip([sim.joint_damping, sim.joint_armature, sim.joint_frictionloss], worn(model), strict=True):
        np.testing.assert_allclose(own, wanted[model.jnt_dofadr])
    wanted = np.where(model.actuator_ctrllimited[:, None], model.actuator_ctrlrange, [-np.inf, np.inf])
    np.testing.assert_allclose(sim.ctrl_range, wanted)


def test_the_engines_agree_and_shared_parameters_gather_every_rows_gradient():
    qpos, qvel, ctrl, masses, *_ = recorded(ROBOTS[0], 3, 1)[0]
    planar, spatial = (gaitfront.torch.Simulator(ROBOTS[0], engine=engine) for engine in ("planar", "spatial"))
    torch.testing.assert_close(planar.step(qpos, qvel, ctrl), spatial.step(qpos, qvel, ctrl))
    torch.testing.assert_close(planar.step(qpos, qvel, ctrl), planar.step(qpos, qvel, ctrl, body_mass=planar.body_mass))
    shared, each = masses[0].clone().requires_grad_(), masses[0].repeat(3, 1).requires_grad_()
    for own in shared, each:
        copy.deepcopy(planar).step(qpos, qvel, ctrl, body_mass=own)[1].sum().backward()
    torch.testing.assert_close(shared.grad, each.grad.sum(0))
    assert planar.step(qpos[0], qvel[0], ctrl[0])[0].shape == (9,)
    assert planar.step(qpos[:0], qvel[:0], ctrl[:0])[0].shape == (0, 9)
    assert planar.step(qpos, qvel, ctrl[:2, None])[0].shape == (2, 3, 9)


def test_mistakes_are_exceptions():
    sim = gaitfront.torch.Simulator("hopper")
    good = {"qpos": sim.qpos0.repeat(2, 1), "qvel": torch.zeros(2, 6).double(), "ctrl": torch.zeros(2, 3).double()}
    for kind, text, change in [
        (TypeError, "float32 or all be float64", {"ctrl": torch.zeros(2, 3)}),
        (TypeError, "torch.Tensor", {"qpos": np.zeros((2, 6))}),
        (TypeError, "torch.Tensor", {"friction_scale": 1.0}),
        (ValueError, r"\(batch, 6\)", {"qvel": good["ctrl"]}),
        (ValueError, "do not agree", {"ctrl": torch.zeros(3, 3).double()}),
        (ValueError, r"qvel\[0, 0\] is nan", {"qvel": good["qvel"] / 0}),
        (ValueError, r"\(batch, 5\)", {"body_mass": sim.body_mass[1:]}),
        (ValueError, "above 0", {"body_mass": -sim.body_mass}),
        (ValueError, r"\(batch, 5, 3\)", {"body_ipos": sim.body_ipos[0]}),
        (ValueError, r"joint_damping\[..., 3\] must be 0 or more", {"joint_damping": -sim.joint_damping}),
        (ValueError, "no such gain", {"actuator_kp": sim.actuator_kp + 1}),
        (ValueError, "above 0", {"friction_scale": torch.zeros(2).double()}),
    ]:
        with pytest.raises(kind, match=text):
            sim.step(**good | change)
    for scale in 1e-300, 1e300:
        assert sim.step(**good, body_mass=scale * sim.body_mass)[0].shape == (2, 6)
    with pytest.raises(ValueError, match="differentiated"):
        gaitfront.torch.Simulator("hopper", engine="rapier")
    with pytest.raises(ValueError, match="ant"):
        gaitfront.torch.Simulator("ant", engine="planar")
    with pytest.raises(FileNotFoundError):
        gaitfront.torch.Simulator("missing.xml")


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_results_can_be_changed_in_place(dtype):
    sim, done = gaitfront.torch.Simulator("cheetah"), torch.tensor([True, False])
    ctrl = torch.full((2, sim.nu), 0.5, dtype=dtype, requires_grad=True)

    def gradient(reset):
        qpos, qvel = sim.step(sim.qpos0.to(dtype), torch.zeros(sim.nv, dtype=dtype), ctrl)
        return torch.autograd.grad(sim.step(*reset(qpos, qvel), ctrl.detach())[1].sum(), ctrl)[0]

    def in_place(qpos, qvel):
        qpos[done], qvel[done] = 0, 0
        return qpos, qvel

    found = gradient(in_place)
    assert found.equal(gradient(lambda *state: [part.where(~done[:, None], 0) for part in state]))
    assert not found[0].any() and found[1].all()
