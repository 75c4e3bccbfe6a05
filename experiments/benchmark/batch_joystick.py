"""`joystick` for a quadruped, in NumPy on `mujoco.batch`. Its numbers come from a gaitfront run."""

import json
import re
import subprocess
from pathlib import Path

import mujoco
import numpy as np
import tomllib
from mujoco import batch
from ours import BINARY

# The shares of the commands that are not zero: forward, left and turn.
CHANCES = [0.9, 0.25, 0.5]
FRAMES = 3
# The points along each side of the bumpy ground, which is wider than an episode's walk.
GRID = 256


def add_bumps(spec: mujoco.MjSpec, depth: float, spacing: float) -> None:
    """A height field beneath the floor, for the episodes that have no floor."""
    (floor,) = (geom for geom in spec.geoms if geom.type == mujoco.mjtGeom.mjGEOM_PLANE)
    floor.name, half, heights = "floor", spacing * (GRID - 1) / 2, np.random.default_rng(0).random(GRID**2)
    spec.add_hfield(name="bumps", size=[half, half, max(depth, 1e-6), 1], nrow=GRID, ncol=GRID, userdata=heights)
    like_floor = {key: getattr(floor, key) for key in ["contype", "conaffinity", "condim", "priority", "friction"]}
    kind = mujoco.mjtGeom.mjGEOM_HFIELD
    spec.worldbody.add_geom(name="bumps", type=kind, hfieldname="bumps", pos=[0, 0, -depth], **like_floor)


def with_sensors(spec: mujoco.MjSpec, feet: list[str]) -> tuple[mujoco.MjModel, list[int]]:
    """The robot with only the task's sensors, and the geoms that are its feet."""
    for sensor in list(spec.sensors):
        spec.delete(sensor)
    spheres = [[geom for geom in spec.body(foot).geoms if geom.type == mujoco.mjtGeom.mjGEOM_SPHERE] for foot in feet]
    kinds, geom = mujoco.mjtSensor, mujoco.mjtObj.mjOBJ_GEOM
    net_force = {"type": kinds.mjSENS_CONTACT, "intprm": [1 << int(mujoco.mjtConDataField.mjCONDATA_FORCE), 3, 1]}
    for index, (*_, sphere) in enumerate(spheres):
        sphere.name = f"sole {index}"
        for kind in [kinds.mjSENS_FRAMEPOS, kinds.mjSENS_FRAMELINVEL, kinds.mjSENS_FRAMEANGVEL]:
            spec.add_sensor(type=kind, objtype=geom, objname=sphere.name)
        spec.add_sensor(objtype=geom, objname=sphere.name, **net_force)
    spec.add_sensor(objtype=mujoco.mjtObj.mjOBJ_BODY, objname="world", **net_force)
    model = spec.compile()
    return model, [model.geom(f"sole {index}").id for index in range(len(feet))]


def rotations(quaternions: np.ndarray) -> np.ndarray:
    w, x, y, z = quaternions.T
    rows = [
        [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
    ]
    return 2 * np.array(rows).transpose(2, 0, 1)


class Joystick:
    """`count` robots, each of which starts again when it falls or has had its time. `level` is the curriculum's."""

    def __init__(self, run: Path, count: int, seed: int, level: float = 1.0) -> None:
        self.task = task = tomllib.loads((run / "config.toml").read_text())["task"]
        anatomy = json.loads(subprocess.check_output([BINARY, "inspect", run / "robot.xml", "--json"]))["legged"]
        self.height, self.top_speed = anatomy["standing_height"], anatomy["top_speed"]
        spec = mujoco.MjSpec.from_file(str(run / "robot.xml"))
        add_bumps(spec, task["bumps"], task["bump_spacing"])
        self.model, self.feet = with_sensors(spec, anatomy["feet"])
        model, self.period = self.model, task["control_period"]
        model.opt.timestep = task["timestep"] or model.opt.timestep
        self.substeps, self.weight = round(self.period / model.opt.timestep), 9.81 * model.body_mass.sum()
        self.count, self.random, self.batch = count, np.random.default_rng(seed), batch.Batch(model, count)
        self.qpos, self.qvel, self.sensors = (self.batch.bind(name) for name in ["qpos", "qvel", "sensordata"])
        self.start, self.stance = np.array(task["start"]), model.key("home").ctrl
        self.greatest = np.array([float(re.findall(r"to ([\d.]+)", command)[0]) for command in task["commands"]])
        self.noise = np.repeat(task["sensor_noise"], [1] * 6 + [model.nu] * 3 + [3, 1, 1])
        self.level = level

        data = mujoco.MjData(model)
        data.qpos = self.start
        mujoco.mj_forward(model, data)
        self.places = (data.geom_xpos[self.feet] - data.qpos[:3])[:, :2]
        self.halves = np.sign(self.places.prod(1) * self.places[0].prod())

        self.steps, self.commands = np.zeros(count, int), np.zeros((count, 3))
        self.targets, self.scenario = np.zeros((count, model.nu)), np.zeros((count, 4))
        self.delays, self.biases = np.zeros(count), np.zeros((count, len(self.noise)))
        self.is_bumpy = np.zeros(count, bool)
        self.frames = np.zeros((count, FRAMES, len(self.noise)), np.float32)
        self.reset(np.arange(count))

    def reset(self, ids: np.ndarray) -> None:
        """Draws new bodies, sensors and starts."""
        task, model, expand, count = self.task, self.model, self.batch.expand, len(ids)

        def within(most: float, *shape: int) -> np.ndarray:
            return self.random.uniform(-most, most, (count, *shape))

        masses, strengths = 1 + within(task["vary_mass"], model.nbody), 1 + within(task["vary_strength"], model.nu, 1)
        friction = self.random.uniform(task["floor_friction"][0], task["floor_friction"][1], count)
        expand("body_mass")[ids] = model.body_mass * masses
        expand("body_mass")[ids, 1] += self.random.uniform(task["payload"][0], task["payload"][1], count)
        expand("body_inertia")[ids] = model.body_inertia * masses[..., None]
        gyration = np.sqrt(model.body_inertia.mean(1) / model.body_mass.clip(1e-9))[:, None]
        expand("body_ipos")[ids] = model.body_ipos + gyration * within(task["vary_centre_of_mass"], model.nbody, 3)
        for name in ["actuator_gainprm", "actuator_biasprm", "actuator_forcerange"]:
            expand(name)[ids] = getattr(model, name) * strengths
        scales = friction / model.geom_friction[self.feet[0], 0]
        expand("geom_friction")[ids] = model.geom_friction * scales[:, None, None]
        expand("geom_solref")[ids, :, 0] = model.geom_solref[:, 0] * (1 + within(task["vary_softness"], 1))
        expand("dof_damping")[ids] = model.dof_damping * (1 + within(task["vary_damping"], model.nv))
        most = np.zeros(model.nv)
        most[model.jnt_dofadr[model.actuator_trnid[:, 0]]] = task["joint_friction"] * model.actuator_forcerange[:, 1]
        expand("dof_frictionloss")[ids] = model.dof_frictionloss + most * self.random.random((count, model.nv))
        is_bumpy = self.random.random(count) < self.level * task["bumps_share"] * (task["bumps"] > 0)
        for name in ["geom_contype", "geom_conaffinity"]:
            for geom, is_there in [(model.geom("floor").id, ~is_bumpy), (model.geom("bumps").id, is_bumpy)]:
                expand(name)[ids, geom] = getattr(model, name)[geom] * is_there

        self.batch.reset(ids, stage=mujoco.mjtStage.mjSTAGE_NONE)
        self.qpos[ids], self.qvel[ids] = self.start, within(task["reset_velocity"], model.nv)
        self.qpos[ids, :2] += within(3, 2)
        self.qpos[ids, 7:] += within(task["reset_position"], model.nu)
        self.delays[ids] = self.random.uniform(task["latency"][0], task["latency"][1], count) / model.opt.timestep
        errors = [within(task["gyro_bias"], 3), within(task["imu_tilt"], 3), within(task["encoder_offset"], model.nu)]
        self.biases[ids, : 6 + model.nu] = np.hstack(errors)
        self.scenario[ids] = np.c_[masses[:, 1] - 1, friction, strengths.mean((1, 2)) - 1, self.delays[ids] / 5]
        self.steps[ids], self.targets[ids], self.is_bumpy[ids] = 0, self.stance, is_bumpy

    def heights(self, points: np.ndarray) -> np.ndarray:
        """How far each robot's `points` are above its ground."""
        cells = (points[..., :2] / self.task["bump_spacing"] + (GRID - 1) / 2).clip(0, GRID - 1.001)
        (column, row), (x, y) = (part.transpose(2, 0, 1) for part in [cells.astype(int), cells % 1])
        grid = self.model.hfield_data.reshape(GRID, GRID)
        beside = np.where(x > y, grid[row, column + 1], grid[row + 1, column])
        shares = grid[row, column] * (1 - np.maximum(x, y)) + beside * np.abs(x - y)
        shares += grid[row + 1, column + 1] * np.minimum(x, y)
        return points[..., 2] + self.task["bumps"] * self.is_bumpy[:, None] * (1 - shares)

    def phase(self) -> np.ndarray:
        return 2 * np.pi * self.period / self.task["gait_period"] * self.steps[:, None]

    def observe(self) -> tuple[np.ndarray, np.ndarray]:
        """Gives any command or push that is due. Returns the policy's inputs, and the critic's further ones."""
        periods = [round(self.task[key] / self.period) for key in ["command_period", "push_period"]]
        commanded, pushed = self.steps % periods[0] == 0, self.steps % periods[1] == periods[1] - 1
        shape = (commanded.sum(), 3)
        chosen = self.random.random(shape) < CHANCES
        self.commands[commanded] = chosen * self.greatest * self.random.uniform(-1, 1, shape)
        heading = self.random.uniform(-np.pi, np.pi, pushed.sum())
        speed = self.level * self.random.uniform(self.task["push_speed"][0], self.task["push_speed"][1], pushed.sum())
        self.qvel[pushed, :2] += speed[:, None] * np.c_[np.cos(heading), np.sin(heading)]

        axes, phase = rotations(self.qpos[:, 3:7]), self.phase()
        body = [self.qvel[:, 3:6], -axes[:, 2], self.qpos[:, 7:] - self.start[7:], self.qvel[:, 6:]]
        frame = np.hstack([*body, self.targets - self.stance, self.commands, np.sin(phase), np.cos(phase)])
        frame += self.biases + self.noise * self.random.standard_normal(frame.shape, np.float32)
        self.frames = np.concatenate([frame[:, None], self.frames[:, :-1]], 1, dtype=np.float32)
        self.frames[self.steps == 0] = frame[self.steps == 0, None]
        velocity = np.einsum("nij,ni->nj", axes, self.qvel[:, :3])
        clocks = self.steps[:, None] % periods / periods
        rise = self.heights(self.qpos[:, None, :3]) / self.height - 1
        further = np.hstack([velocity, self.scenario, self.is_bumpy[:, None], clocks, rise], dtype=np.float32)
        return self.frames.reshape(self.count, -1), further

    def step(self, targets: np.ndarray) -> dict[str, np.ndarray]:
        """One control step, and its figures."""
        is_late = np.arange(self.substeps) < self.delays[:, None].round()
        controls = np.where(is_late[..., None], self.targets[:, None], targets[:, None])
        motors = self.batch.rollout(self.substeps, controls, record=["actuator_force", "actuator_velocity"])
        figures = self.costs(np.abs(targets - self.targets).mean(1))
        figures["power"] = np.abs(motors["actuator_force"] * motors["actuator_velocity"]).sum(2).mean(1)
        self.targets, self.steps = targets.copy(), self.steps + 1
        figures["fell"] = (figures["tilt"] > 0.6) | (figures["crouch"] > 0.3)
        figures["ended"] = figures["fell"] | (self.steps >= self.task["episode_steps"])
        if figures["ended"].any():
            self.reset(np.flatnonzero(figures["ended"]))
        return figures

    def costs(self, action_change: np.ndarray) -> dict[str, np.ndarray]:
        """The formulas of assets/tasks/joystick.toml."""
        axes, height, top, phase = rotations(self.qpos[:, 3:7]), self.height, self.top_speed, self.phase()
        velocity = np.einsum("nij,ni->nj", axes, self.qvel[:, :3])
        velocity_error = np.linalg.norm(velocity[:, :2] - self.commands[:, :2], axis=1)
        tracking_error = velocity_error + 2 * height * np.abs(self.qvel[:, 5] - self.commands[:, 2])
        tilt = np.arccos(axes[:, 2, 2].clip(-1, 1))

        centres, along, about, forces = self.sensors[:, :-3].reshape(self.count, -1, 4, 3).transpose(2, 0, 1, 3)
        radius, loads = self.model.geom_size[self.feet[0], 0], np.abs(forces[..., 2]) / self.weight
        soles, swing = self.heights(centres) - radius, np.sin(phase) * self.halves
        sliding = np.linalg.norm(along[..., :2] + radius * about[..., 1::-1] * [-1, 1], axis=2)
        slip = (sliding * (loads > 0)).sum(1) / (loads > 0).sum(1).clip(1)
        misses = (0.12 * height * swing - soles.clip(0)).clip(0) + (-swing * soles.clip(0)).clip(0)
        walking = np.tanh(14 / top * np.abs(self.commands) @ [1, 1, 2 * height])
        stride_error = walking * (misses.mean(1) / height + (swing.clip(0) * loads).sum(1) / 3)
        stride_error += (1 - walking) * np.ptp(soles, axis=1) / height

        carried = self.commands[:, None, :2] + self.commands[:, None, 2:] * self.places[:, ::-1] * [-1, 1]
        sweep = 0.81 * self.task["gait_period"] / 4 * np.cos(phase) * self.halves
        offsets = ((centres - self.qpos[:, None, :3]) @ axes)[..., :2]
        placement_error = np.linalg.norm(offsets - self.places + sweep[..., None] * carried, axis=2).mean(1) / height
        collision_load = (np.abs(self.sensors[:, -1]) / self.weight - loads.sum(1)).clip(0, 0.5)

        crouch = (0.9 - self.heights(self.qpos[:, None, :3])[:, 0] / height).clip(0)
        action_rate = action_change / max(0.64, self.task["servo_reach"])
        gait = 7 * stride_error + 1.5 * placement_error + 7.4 * action_rate + 3 * crouch + 0.8 * tilt + tilt**2
        cost = tracking_error + velocity_error + velocity_error**2 / top + top * (gait + collision_load) + 0.2 * slip
        return {"cost": cost, "tracking_error": tracking_error, "tilt": tilt, "crouch": crouch}
