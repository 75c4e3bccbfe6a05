"""Robots for timing contacts: one whose legs swing about its stance, and a long chain."""

from pathlib import Path

import mujoco

# In N m/rad and N m s/rad. `gaitfront bench` sends targets within 0.3 of the stance, which are widened by SWING.
STIFFNESS, DAMPING, SWING = 50, 2, 1.5


def swinging(file: str, folder: Path, parts_touch: bool) -> Path:
    """The robot with a servo for each actuator, stepped at 250 Hz. It needs a keyframe `home`."""
    spec = mujoco.MjSpec.from_file(file)
    model, targets = spec.compile(), []
    spec.option.timestep, spec.meshdir = 0.004, str(Path(file).resolve().parent / spec.meshdir)
    for actuator in spec.actuators:
        targets.append(stance := model.key("home").qpos[model.joint(actuator.target).qposadr[0]])
        spec.joint(actuator.target).damping[0] = DAMPING
        actuator.ctrllimited, actuator.biastype = mujoco.mjtLimited.mjLIMITED_FALSE, mujoco.mjtBias.mjBIAS_AFFINE
        actuator.gainprm[0] = STIFFNESS * SWING
        actuator.biasprm[:3] = STIFFNESS * (1 - SWING) * stance, -STIFFNESS, 0
    spec.key("home").ctrl = targets
    for geom in spec.geoms:
        geom.conaffinity *= parts_touch or geom.parent.name == "world"
    path = folder / f"{'touching' if parts_touch else 'apart'}.xml"
    path.write_text(spec.to_xml())
    return path


def beads(joints: int, folder: Path) -> str:
    """A URDF chain of balls, whose hinges turn sideways and upwards in turn."""
    ball = '<collision><geometry><sphere radius="0.02"/></geometry></collision>'
    parts = [f'<link name="l{index}">{ball}</link>' for index in range(joints + 1)]
    for index in range(joints):
        ends = f'<parent link="l{index}"/><child link="l{index + 1}"/><origin xyz="0.05 0 0"/>'
        motion = f'<axis xyz="0 {index % 2} {1 - index % 2}"/><limit lower="-1" upper="1" effort="1"/>'
        parts.append(f'<joint name="j{index}" type="revolute">{ends}{motion}</joint>')
    path = folder / f"beads{joints}.urdf"
    path.write_text(f"<robot>{''.join(parts)}</robot>")
    return str(path)
