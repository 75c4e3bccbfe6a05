"""What a step on a terrain costs beside one on the level, and whether memory grows with the distance walked.

python experiments/benchmark/terrain_cost.py RUN

The run's policy drives 256 environments on one thread. Only the environments' steps are timed, with their formulas.
"""

import resource
import sys
import time

from rounds import Measure, in_turn, report

import gaitfront

ROUNDS, ENVIRONMENTS, STEPS = 5, 256, 200


def stepping(run: gaitfront.Run, folder: str, terrain: str) -> Measure:
    """Each call goes on with the same episodes, and gives the microseconds of one environment's control step."""
    settings: dict[str, str | float] = {"task.terrain": terrain, "task.bumps": 0, "task.episode_steps": 100_000}
    envs = gaitfront.VectorEnv(folder, ENVIRONMENTS, set=settings, threads=1, quiet=True)
    observations, _ = envs.reset(seed=0)

    def measure() -> float:
        nonlocal observations
        seconds = 0.0
        for _ in range(STEPS):
            actions, began = run.policy(observations), time.perf_counter()
            observations, *_ = envs.step(actions)
            seconds += time.perf_counter() - began
        return 1e6 * seconds / (STEPS * ENVIRONMENTS)

    return measure


def main() -> None:
    folder = sys.argv[1]
    run, terrains = gaitfront.load(folder), ["mixed", "rough", "slopes", "stairs", "blocks"]
    assert isinstance(run, gaitfront.Run), "pick one point of a front"
    measures = [stepping(run, folder, terrain) for terrain in ["none", *terrains]]
    in_turn(1, *measures)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    level, *others = in_turn(ROUNDS, *measures)
    for terrain, times in zip(terrains, others, strict=True):
        report(f"µs a step on {terrain} / on the level", times, level)
    print(f"The peak of memory grew by {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before} kB of {before}.")


if __name__ == "__main__":
    main()
