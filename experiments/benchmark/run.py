"""Times gaitfront and its peers in turn on the same work, and prints the ratios. Run nothing else meanwhile."""

import argparse
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import gymnasium
import legged
import mujoco
import numpy as np
import onnxruntime
from ours import BINARY, INSTRUCTION_SETS, ROOT, bench, iterate, train
from rounds import in_turn, report
from scenes import beads, swinging
from stepping import PHYSICS_STEPS, Work, in_batch, in_mjx, in_rollout

mujoco.set_mju_user_warning(lambda _: None)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def model_of(robot: str) -> mujoco.MjModel:
    return mujoco.MjModel.from_xml_path(robot if robot.endswith(".xml") else str(ROOT / f"assets/robots/{robot}.xml"))


def our_steps(robot: object, *flags: str) -> float:
    return bench(robot, "--threads", 1, *flags)["steps_per_second"]


def peer_steps(work: Work, repeats: int = 3) -> float:
    return PHYSICS_STEPS / float(np.median([seconds(work) for _ in range(repeats)]))


def beside_mujoco() -> None:
    for robot in ["cheetah", "hopper", "walker"]:
        ours, theirs = in_turn(5, partial(our_steps, robot), partial(peer_steps, in_rollout(model_of(robot))))
        report(f"{robot}, steps per second, gaitfront / MuJoCo", ours, theirs)


def in_three_dimensions(files: list[str]) -> None:
    for robot in ["ant", "humanoid", *files]:
        peers, rounds = [in_rollout(model_of(robot)), in_batch(model_of(robot))], []
        for _ in range(3):
            results = [bench(robot, "--threads", 1, simd=simd) for simd in INSTRUCTION_SETS.values()]
            rates = [peer_steps(work, 1) for work in peers]
            rounds.append([[own["steps_per_second"], *rates, own["gradient_steps_per_second"]] for own in results])
        for name, (ours, *theirs) in zip(INSTRUCTION_SETS, np.array(rounds).transpose(1, 2, 0), strict=True):
            for other, rates in zip(["MuJoCo", "mujoco.batch", "itself with a gradient"], theirs, strict=True):
                report(f"{robot}, steps per second, gaitfront with {name} / {other}", ours, rates)


def dense_scene(folder: Path) -> str:
    """A chain of 12 balls on a floor, each a mesh of its own with 20,480 triangles."""
    ball = '<mujoco><asset><mesh builtin="sphere" params="4" name="ball"/></asset></mujoco>'
    model = mujoco.MjModel.from_xml_string(ball)
    a, b, c = model.mesh_vert[model.mesh_face].transpose(1, 0, 2)
    ab, bc, ca = ((p + q) / np.linalg.norm(p + q, axis=1, keepdims=True) for p, q in [(a, b), (b, c), (c, a)])
    corners = np.concatenate([np.stack(face, 1) for face in [(a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca)]])
    triangles = np.zeros(len(corners), [("normal", "3f4"), ("corners", "(3,3)f4"), ("spare", "u2")])
    for index in range(12):
        triangles["corners"] = corners * (0.05 + 0.001 * index)
        (folder / f"{index}.stl").write_bytes(bytes(80) + len(triangles).to_bytes(4, "little") + triangles.tobytes())
    meshes = "".join(f'<mesh file="{index}.stl"/>' for index in range(12))
    link = '<body pos="0.15 0 0.01"><joint axis="0 1 0" pos="-0.07 0 0"/><geom type="mesh" mesh="{}" contype="0"/>'
    bodies = "".join(map(link.format, range(12))) + "</body>" * 12
    floor = '<geom type="plane" size="0 0 1" pos="0 0 -1"/>'
    (folder / "balls.xml").write_text(f"<mujoco><asset>{meshes}</asset><worldbody>{floor}{bodies}</worldbody></mujoco>")
    return str(folder / "balls.xml")


def reading(files: list[str]) -> None:
    """In processor time, as MuJoCo compiles meshes on several threads. Its cache of them is emptied first."""

    def ours(robot: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([BINARY, "inspect", robot], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def theirs(robot: str) -> float:
        mujoco.mj_clearCache(mujoco.mj_getCache())
        before = time.process_time()
        model_of(robot)
        return time.process_time() - before

    with tempfile.TemporaryDirectory() as folder:
        for robot in [dense_scene(Path(folder)), *files]:
            times = in_turn(5, partial(ours, robot), partial(theirs, robot))
            report(f"{Path(robot).name}, seconds to read, gaitfront / MuJoCo", *times)


def beside_mjx_in_three_dimensions(files: list[str]) -> None:
    for robot in ["ant", "humanoid", *files]:
        ours, theirs = in_turn(3, partial(our_steps, robot), partial(peer_steps, in_mjx(model_of(robot)), 1))
        report(f"{robot}, steps per second, gaitfront on one thread / MJX on all", ours, theirs)


def beside_rapier() -> None:
    ours, theirs = in_turn(3, partial(our_steps, "cheetah"), partial(our_steps, "cheetah", "--engine", "rapier"))
    report("cheetah, steps per second, gaitfront / Rapier", ours, theirs)


def beside_mjx() -> None:
    from mjx_gradient import compiled

    work = compiled(model_of("cheetah"))
    theirs, ours = in_turn(5, partial(seconds, work), lambda: bench("--threads", 2)["jacobian_seconds"])
    report("both gradients, seconds, MJX / gaitfront on two threads", theirs, ours)


def mean_return(policy: Callable[[np.ndarray], np.ndarray]) -> float:
    env, total = gymnasium.make("HalfCheetah-v5"), 0.0
    for episode in range(5):
        (observation, _), over = env.reset(seed=episode), False
        while not over:
            observation, reward, _, over, _ = env.step(policy(observation))
            total += float(reward) / 5
    return total


def our_return(iterations: int, seed: int) -> tuple[float, float]:
    """What a cheetah earns after training on one thread, and the seconds that the whole command takes."""
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder)
        taken = seconds(partial(train, run, "cheetah", iterations, 1, f"seed={seed}", "optimiser.preference=[0.9,0.1]"))
        subprocess.run([BINARY, "export", run, "--out", run / "onnx"], check=True, capture_output=True)
        network = onnxruntime.InferenceSession(run / "onnx/policy.onnx")
    return mean_return(lambda seen: network.run(["action"], {"obs": seen[None].astype(np.float32)})[0][0]), taken


def beside_ppo() -> None:
    from ppo import trained

    for seed in range(3):
        wanted = mean_return(trained(120, seed))
        for iterations in (50 << doublings for doublings in range(10)):
            earned, taken = our_return(iterations, seed)
            if earned >= wanted:
                break
        ratio = f"ratio {120 / taken:.1f}" if earned >= wanted else "not reached"
        print(
            f"seed {seed}: PPO earns {wanted:.0f} in 120 s, gaitfront {earned:.0f} in {taken:.1f} s, {ratio}",
            flush=True,
        )


def vector_environments() -> None:
    from from_python import NAMES, contenders

    for robot in NAMES:
        measures = contenders(robot)
        ours, *theirs = in_turn(5, *measures.values())
        for name, rates in zip([*list(measures)[1:], "the best of them"], [*theirs, np.max(theirs, 0)], strict=True):
            report(f"{robot}, control steps per second through Python, gaitfront / {name}", ours, rates)


def training_from_python() -> None:
    import gaitfront

    with tempfile.TemporaryDirectory() as folder:
        ours, its = (map(Path(folder, name).joinpath, map(str, count())) for name in ["python", "command"])
        command = [BINARY, "train", "cheetah", "--iterations", "5000", "--out"]
        times = in_turn(
            7,
            lambda: seconds(
                lambda: gaitfront.train("cheetah", iterations=5000, out=next(ours), callback=lambda _: None, quiet=True)
            ),
            lambda: seconds(lambda: subprocess.run([*command, next(its)], check=True, capture_output=True)),
        )
        weights = {file.read_bytes() for file in Path(folder).glob("*/*/weights.safetensors")}
    report("seconds to train the cheetah, from Python with a callback / by the binary", *times)
    print(f"  different weights among those runs: {len(weights) - 1}")


def training_seconds(robot: str, threads: int, processes: int = 1) -> float:
    """Per run, with measurements as far apart as in a long one."""
    run = partial(iterate, robot, 800, threads, "record.spacing=[400,400]")
    with ThreadPoolExecutor(processes) as pool:
        results = [pool.submit(run) for _ in range(processes)]
    return float(np.mean([result.result()["seconds"] for result in results])) / processes


def with_threads() -> None:
    for robot, rounds in [("cheetah", 9), ("hopper", 5)]:
        ways = [partial(training_seconds, robot, *way) for way in [(2, 1), (1, 1), (1, 2)]]
        two, one, apart = in_turn(rounds, *ways)
        report(f"{robot}, seconds to train, one thread / two", one, two)
        report("  the most that this machine gives: one process / two at once", one, apart)


def with_size() -> None:
    for robot, gradient, key, usual, iterations in [
        ("cheetah", "exact", "scenarios", 64, 30),
        ("cheetah", "exact", "horizon", 100, 30),
        ("cheetah", "short-horizon", "parallel_environments", 64, 200),
        ("cheetah", "short-horizon", "horizon", 6, 200),
        ("ant", "short-horizon", "parallel_environments", 64, 100),
    ]:
        # One step of each episode is measured, so that gradients are all that takes time or memory.
        settings = [f"training.gradient={gradient}", "task.episode_steps=1", "record.spacing=[1000,1000]"]
        rounds = []
        for _ in range(7):
            for factor in [10, 1]:
                steps = iterations // factor
                result = iterate(robot, steps, 1, *settings, f"training.{key}={usual * factor}")
                # The last iterate's residual takes one more gradient.
                rounds.append([1e3 * result["optimiser_seconds"] / (steps + 1), result["megabytes"]])
        for unit, figures in zip(["ms", "MB"], np.array(rounds).T, strict=True):
            report(f"{robot}, {gradient}, {key} {10 * usual} / {usual}, {unit}", figures[0::2], figures[1::2])


def chain(hinges: int) -> str:
    """A worm that lies on the floor."""
    limb = '<geom type="capsule" size="0.05" fromto="0 0 0 0.3 0 0" contype="0"/>'
    hinge = '<joint name="j{}" axis="0 1 0" range="-45 45" damping="1" armature="0.1"/>'
    bodies = "".join(f'<body pos="0.3 0 0">{hinge.format(index)}{limb}' for index in range(hinges)) + "</body>" * hinges
    motors = "".join(f'<motor joint="j{index}" gear="20"/>' for index in range(hinges))
    root = '<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>'
    return f"""<mujoco><option timestep="0.01"/><worldbody><geom type="plane" size="0 0 1"/>
        <body pos="0 0 0.06">{root}{limb}{bodies}</body></worldbody><actuator>{motors}</actuator></mujoco>"""


def with_joints() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = {joints: Path(folder, f"{joints}.xml") for joints in [6, 12, 24, 48]}
        for joints, file in files.items():
            file.write_text(chain(joints - 3))
        costs = 1e9 / in_turn(3, *(partial(our_steps, file) for file in files.values()))
    for joints, cost in list(zip(files, costs, strict=True))[1:]:
        report(f"nanoseconds per step, {joints} joints / 6", cost, costs[0])


def with_joints_in_training() -> None:
    def milliseconds(file: str, iterations: int) -> float:
        result = iterate(file, iterations, 1, "task.episode_steps=1", "record.spacing=[1000,1000]")
        return 1e3 * result["optimiser_seconds"] / (iterations + 1)

    with tempfile.TemporaryDirectory() as folder:
        long, short = (partial(milliseconds, beads(joints, Path(folder)), 600 // joints) for joints in [120, 12])
        report("ms for an iteration of training a chain in three dimensions, 120 joints / 12", *in_turn(3, long, short))


def with_own_contacts(files: list[str], earlier: list[str]) -> None:
    def microseconds(file: Path, binary: str = BINARY) -> float:
        return 1e6 / bench(file, "--threads", 1, binary=binary)["steps_per_second"]

    for file in files:
        with tempfile.TemporaryDirectory() as folder:
            touching, apart = (swinging(file, Path(folder), parts_touch) for parts_touch in [True, False])
            peers = {"with parts that cannot touch": partial(microseconds, apart)}
            peers |= {binary: partial(microseconds, touching, binary) for binary in earlier}
            ours, *theirs = in_turn(3, partial(microseconds, touching), *peers.values())
        for name, costs in zip(peers, theirs, strict=True):
            report(f"{file} with swinging legs, microseconds a step, gaitfront / {name}", ours, costs)


FILES: list[str] = []
EARLIER: list[str] = []
PARTS: dict[str, Callable[[], None]] = {
    "mujoco": beside_mujoco,
    "3d": partial(in_three_dimensions, FILES),
    "reading": partial(reading, FILES),
    "rapier": beside_rapier,
    "threads": with_threads,
    "size": with_size,
    "joints": with_joints,
    "chain": with_joints_in_training,
    "contacts": partial(with_own_contacts, FILES, EARLIER),
    "mjx": beside_mjx,
    "mjx-3d": partial(beside_mjx_in_three_dimensions, FILES),
    "ppo": beside_ppo,
    "vector-env": vector_environments,
    "python": training_from_python,
    "learner": partial(legged.with_threads_and_size, FILES),
    "earlier": partial(legged.beside_earlier, FILES, EARLIER),
    "peer": partial(legged.beside_peer, FILES),
    "race": partial(legged.to_one_error, FILES),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", type=PARTS.get, help=f"some of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--robot", action="append", default=[], help="an MJCF file, for the parts that take any")
    parser.add_argument(
        "--earlier", action="append", default=[], help="another gaitfront binary, for `contacts` and `earlier`"
    )
    arguments = parser.parse_args()
    EARLIER += arguments.earlier
    FILES += arguments.robot
    parts = arguments.parts or PARTS.values()
    if None in parts:
        parser.error(f"choose from {', '.join(PARTS)}")
    for part in parts:
        part()
