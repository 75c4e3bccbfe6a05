import gymnasium
import mo_gymnasium
import numpy as np
import pytest
from conftest import gymnasium_file
from gymnasium.wrappers.vector import DictInfoToList, NormalizeObservation, RecordEpisodeStatistics
from mo_gymnasium.wrappers.vector import MORecordEpisodeStatistics

import gaitfront

# Contact costs are not part of our rewards.
GYMNASIUM = {
    "cheetah": ("HalfCheetah-v5", {}),
    "hopper": ("Hopper-v5", {}),
    "walker": ("Walker2d-v5", {}),
    "swimmer": ("Swimmer-v5", {}),
    "ant": ("Ant-v5", {"contact_cost_weight": 0}),
    "humanoid": ("Humanoid-v5", {"contact_cost_weight": 0}),
}


@pytest.mark.parametrize("task", GYMNASIUM)
def test_each_step_is_gymnasiums(task):
    name, options = GYMNASIUM[task]
    theirs, ours = gymnasium.make(name, **options), gaitfront.VectorEnv(task, autoreset_mode="Disabled")
    model, data = theirs.unwrapped.model, theirs.unwrapped.data
    model.opt.solver, model.opt.iterations, model.opt.tolerance = 2, 100, 1e-12
    assert ours.single_action_space == theirs.action_space
    rng, errors, endings = np.random.default_rng(0), [], []
    while len(errors) < 1000:
        theirs.reset(seed=len(errors))
        ours.reset()
        over = False
        while not over:
            # Both begin each step from a state that single precision holds exactly.
            state = [own.astype(np.float32).astype(float) for own in (data.qpos, data.qvel)]
            theirs.unwrapped.set_state(*state)
            ours.set_state(*(own[None] for own in state))
            action = (1.1 * theirs.action_space.high * rng.uniform(-1, 1, model.nu)).astype(np.float32)
            # Gymnasium charges for the part of an action that it does not apply.
            wanted, reward, *ends, _ = theirs.step(action.clip(theirs.action_space.low, theirs.action_space.high))
            got = [own[0] for own in ours.step(action[None])[:4]]
            assert got[2:] == ends
            seen = wanted[: len(got[0])]
            errors.append([np.abs(got[0] - seen).max() / max(1, np.abs(seen).max()), abs(got[1] - reward)])
            over = any(ends)
        endings.append(errors[-1])
    print(task, "median", np.median(errors, 0), "worst", np.max(errors, 0), "at endings", np.max(endings, 0))
    # Gymnasium takes the speeds of these two from positions that MuJoCo found partway through the last step.
    of_reward = 2e-3 if task in ("ant", "humanoid") else 1e-6
    assert (np.median(errors, 0) < [5e-6, of_reward]).all() and (np.max(errors, 0) < [2e-3, 100 * of_reward]).all()


def test_planar_starts_are_spread_as_gymnasiums():
    for task, (name, _) in list(GYMNASIUM.items())[:4]:
        ours, theirs = gaitfront.VectorEnv(task, 2000).reset(seed=0)[0], gymnasium.make(name)
        wanted = np.array([theirs.reset(seed=seed)[0][: ours.shape[1]] for seed in range(400)])
        spread = np.maximum(wanted.std(0), 0.1 * wanted.std(0).max())
        assert (abs(ours.mean(0) - wanted.mean(0)) < 0.3 * spread).all(), task
        assert (abs(ours.std(0) - wanted.std(0)) < 0.2 * spread).all(), task


def play(envs, steps, seed, rows=slice(None)):
    actions = np.random.default_rng(0).uniform(-1, 1, (steps, 40, len(envs.actuator_names)))[:, rows]
    return [envs.reset(seed=seed)] + [envs.step(action) for action in actions]


def test_a_seed_fixes_an_environment_whatever_its_place_and_the_threads():
    settings = {"task.history": 1, "task.episode_steps": 6}
    make = lambda count, **more: gaitfront.VectorEnv("hopper", count, robust=True, set=settings, **more)  # noqa: E731
    for mode in "NextStep", "SameStep":
        many, again = (play(make(40, threads=threads, autoreset_mode=mode), 30, 5) for threads in (1, 3))
        one = play(make(1, autoreset_mode=mode), 30, 5 + 21, slice(21, 22))
        for first, second, alone in zip(many, again, one, strict=True):
            assert (first[0] == second[0]).all()
            np.testing.assert_allclose(first[0][21], alone[0][0], atol=2e-3)
    envs = make(2)
    assert (envs.reset(seed=[7, 7])[0] == envs.reset(seed=7)[0][0]).all()
    assert (envs.reset()[0] != envs.reset()[0]).any() and (make(1).reset()[0] != make(1).reset()[0]).any()


def test_the_three_kinds_of_autoreset_agree():
    make = lambda mode: gaitfront.VectorEnv("hopper", autoreset_mode=mode)  # noqa: E731
    later, at_once, never = map(make, ["NextStep", "SameStep", "Disabled"])
    for envs in later, at_once, never:
        envs.reset(seed=3)
    push, endings = np.ones((1, 3)), 0
    for _ in range(200):
        observation, reward, terminated, truncated, _ = later.step(push)
        first, same_reward, *_, info = at_once.step(push)
        assert (never.step(push)[0] == observation).all() and reward == same_reward and not truncated
        if terminated:
            endings += 1
            assert (info["final_obs"][0] == observation[0]).all() and info["final_info"]["fallen"][0]
            assert observation[0, 0] <= 0.7 or abs(observation[0, 1]) >= 0.2
            with pytest.raises(RuntimeError, match="reset"):
                never.step(push)
            assert (never.reset(options={"reset_mask": terminated})[0] == first).all()
            observation, *rest, _ = later.step(-push)
            assert not np.any(rest)
        assert (observation == first).all()
    assert endings > 3


def test_time_truncates_and_wrappers_count_it():
    envs = gaitfront.VectorEnv("cheetah", 3, set={"task.episode_steps": 20})
    wrapped = DictInfoToList(RecordEpisodeStatistics(NormalizeObservation(envs)))
    start = wrapped.reset(seed=0) and envs.get_state()[0][:, 0]
    steps = [wrapped.step(wrapped.action_space.sample()) for _ in range(20)]
    assert not np.any([own[2] for own in steps]) and [own[3].all() for own in steps] == [False] * 19 + [True]
    assert steps[-1][4][1]["episode"]["r"] == pytest.approx(sum(own[1][1] for own in steps))
    distance = envs.control_period * sum(own[4][1]["speed"] for own in steps)
    assert envs.get_state()[0][1, 0] - start[1] == pytest.approx(distance, abs=1e-5)


def test_a_vector_reward_is_mo_gymnasiums():
    theirs, ours = mo_gymnasium.make("mo-halfcheetah-v5"), gaitfront.VectorEnv("cheetah", vector_reward=True)
    theirs.reset(seed=0)
    ours.reset()
    ours.set_state(theirs.unwrapped.data.qpos[None], theirs.unwrapped.data.qvel[None])
    action = np.linspace(-1, 1, 6)
    np.testing.assert_allclose(ours.step([action])[1], [theirs.step(action)[1]], atol=1e-4)
    assert ours.reward_space == theirs.unwrapped.reward_space and ours.objective_names == ["speed", "energy"]
    short = gaitfront.VectorEnv("cheetah", 3, vector_reward=True, set={"task.episode_steps": 4})
    recorded = MORecordEpisodeStatistics(short)
    recorded.reset(seed=0)
    steps = [recorded.step(np.ones((3, 6))) for _ in range(4)]
    np.testing.assert_allclose(steps[-1][4]["episode"]["r"], sum(own[1] for own in steps), rtol=1e-6)


def test_a_bare_file_and_changed_objectives_get_the_preferences_reward(capfd):
    objectives = {
        "task.objectives": ["maximise speed", "minimise miss = abs(speed - 1)"],
        "optimiser.preference": [1, 3],
    }
    for task, settings, of in [
        (gymnasium_file("hopper"), None, lambda speed, energy: 0.95 * speed - 0.05 * energy + 1),
        ("cheetah", objectives, lambda speed, _: 0.25 * speed - 0.75 * abs(speed - 1)),
        ("cheetah", {"task.reward": "2 * speed"}, lambda speed, _: 2 * speed),
    ]:
        envs = gaitfront.VectorEnv(task, 2, set=settings)
        assert ("task.reward" in capfd.readouterr().err) != ("task.reward" in (settings or {}))
        _, reward, _, _, info = play(envs, 1, 0, slice(2))[1]
        np.testing.assert_allclose(reward, of(info["speed"], info["energy"]), atol=1e-5)


def test_a_runs_policy_earns_its_metrics_in_the_runs_environment(trot):
    assert gaitfront.VectorEnv(trot).observation_names == trot.policy.observation_names
    envs, speeds = gaitfront.VectorEnv(str(trot.folder), 64), []
    observations, _ = envs.reset(seed=0)
    for _ in range(1000):
        observations, *_, info = envs.step(trot.policy(observations))
        speeds.append(info["speed"])
    assert np.mean(speeds) == pytest.approx(trot.metrics["speed"], rel=0.1)


def test_commands_can_be_held():
    envs = gaitfront.VectorEnv("joystick", 2, set={"task.command_period": 0.04})
    envs.reset(seed=0)
    envs.set_commands([[1, 0, 0], [0, 0.5, -1]])
    idle = (envs.action_space.low + envs.action_space.high) / 2
    assert all(envs.step(idle)[0][:, 42:45].tolist() == [[1, 0, 0], [0, 0.5, -1]] for _ in range(5))
    envs.set_commands(None)
    assert any(envs.step(idle)[0][0, 42] != 1 for _ in range(5))


def test_a_blow_up_ends_one_episode_alone():
    envs = gaitfront.VectorEnv("cheetah", 2)
    envs.reset(seed=0)
    qpos, qvel = envs.get_state()
    qvel[1] = 1e30
    envs.set_state(qpos, qvel)
    observations, rewards, terminated, _, info = envs.step(np.ones((2, 6)))
    assert terminated.tolist() == info["diverged"].tolist() == [False, True]
    assert np.isfinite(observations).all() and rewards[1] == 0 != rewards[0]
    assert not envs.step(np.ones((2, 6)))[2].any()


def test_mistakes_are_exceptions_that_leave_it_usable():
    envs, zeros = gaitfront.VectorEnv("hopper", 2), np.zeros((2, 3))
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(zeros)
    envs.reset()
    for kind, text, mistake in [
        (ValueError, r"shape \(2, 3\), not \(3,\)", lambda: envs.step(zeros[0])),
        (ValueError, r"actions\[1, 2\] is NaN", lambda: envs.step([[0, 0, 0], [0, 0, np.nan]])),
        (TypeError, "real numbers", lambda: envs.step(zeros.astype(complex))),
        (TypeError, "real numbers", lambda: envs.step(None)),
        (ValueError, "seed", lambda: envs.reset(seed=-1)),
        (ValueError, "each of the 2", lambda: envs.reset(seed=[1])),
        (ValueError, "reset_mask", lambda: envs.reset(options={"reset_mask": [1]})),
        (ValueError, "finite", lambda: envs.set_state(np.full((2, 6), np.inf), np.zeros((2, 6)))),
        (ValueError, "num_envs", lambda: gaitfront.VectorEnv("hopper", 0)),
        (ValueError, "num_envs", lambda: gaitfront.VectorEnv("hopper", 10**12)),
        (ValueError, "no robot", lambda: gaitfront.VectorEnv("mop2")),
        (ValueError, "task.reward", lambda: gaitfront.VectorEnv("hopper", set={"task.reward": "sped"})),
        (FileNotFoundError, "missing.xml", lambda: gaitfront.VectorEnv("missing.xml")),
    ]:
        with pytest.raises(kind, match=text):
            mistake()
    for layout in np.asfortranarray(zeros, np.float32), zeros.astype(">f4"), np.zeros((2, 6), np.float32)[:, ::2]:
        assert np.isfinite(envs.step(layout)[0]).all()
    envs.close()
    with pytest.raises(gymnasium.error.ClosedEnvironmentError):
        envs.step(zeros)


def test_an_arrays_layout_does_not_matter():
    envs, actions = gaitfront.VectorEnv("hopper", 4), np.random.default_rng(0).uniform(-1, 1, (4, 3)).astype(np.float32)
    unaligned = np.frombuffer(b"0" + actions.tobytes(), np.float32, offset=1).reshape(4, 3)
    layouts = [actions, np.asfortranarray(actions), actions[::-1].copy()[::-1], unaligned]
    first, *others = (envs.reset(seed=0) and envs.step(own)[0] for own in layouts)
    assert all((own == first).all() for own in others)


def awkward_layouts(values):
    """The same numbers in a packed record, out of line, reversed, spread out, by columns and byte-swapped."""
    record = np.zeros(len(values), [("flag", "u1"), ("values", values.dtype, values.shape[1:])])
    record["values"] = values
    unaligned = np.frombuffer(b"\0" + values.tobytes(), values.dtype, offset=1).reshape(values.shape)
    reversed_, spread = values[::-1, ::-1].copy()[::-1, ::-1], values.repeat(2, 1)[:, ::2]
    swapped = values.astype(values.dtype.newbyteorder())
    return [record["values"], unaligned, reversed_, spread, np.asfortranarray(values), swapped]


def test_an_array_is_read_rightly_however_it_is_laid_out():
    envs, rng = gaitfront.VectorEnv("joystick", 5), np.random.default_rng(0)
    envs.action_space.seed(0)
    actions, commands = envs.action_space.sample(), rng.uniform(-1, 1, (5, 3))

    def step(actions, commands):
        envs.set_commands(commands)
        envs.reset(seed=0)
        return envs.step(actions)[0]

    wanted = step(actions, commands)
    for given in zip(awkward_layouts(actions), awkward_layouts(commands), strict=True):
        np.testing.assert_array_equal(step(*given), wanted)

    stepper = gaitfront._native.Stepper("cheetah", 1, None, 1)
    inputs = [rng.uniform(-0.1, 0.1, (5, 18)), rng.uniform(-1, 1, (5, 6))]
    wanted = stepper.forward((inputs, []), True)
    for given in list(zip(*map(awkward_layouts, inputs), strict=True))[:-1]:
        np.testing.assert_array_equal(stepper.forward((given, []), True), wanted)


@pytest.mark.parametrize("task", ["joystick", "cheetah"])
def test_an_action_beyond_its_space_acts_as_at_the_edge(task):
    envs = gaitfront.VectorEnv(task, 2)
    edge = np.stack([envs.single_action_space.high, envs.single_action_space.low])

    def play(actions):
        envs.reset(seed=0)
        return [envs.step(actions) for _ in range(3)]

    np.testing.assert_equal(play(edge + [[0.5], [-0.5]]), play(edge))


def test_a_reset_in_place_of_a_step_has_no_info():
    ours = gaitfront.VectorEnv("hopper", 2, max_episode_steps=2)
    theirs = gymnasium.make_vec("Hopper-v5", 2, "sync", max_episode_steps=2)
    masks = []
    for envs, name in (ours, "_speed"), (theirs, "_x_velocity"):
        envs.reset(seed=0)
        envs.step(np.zeros((2, 3)))
        envs.reset(options={"reset_mask": np.array([True, False])})
        infos = [envs.step(np.zeros((2, 3)))[4] for _ in range(3)]
        masks.append([info[name].tolist() for info in infos])
        if envs is ours:
            assert not any(value[1] for value in infos[1].values())
    assert masks[0] == masks[1] == [[True, True], [True, False], [False, True]]
