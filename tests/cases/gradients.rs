//! What a derivative or a mirror cannot see: contacts.

use gaitfront::candle_core::{Device, Tensor};

use crate::common::{BRIEF, Folder, assert_says};

const QUIET: &str = "--set record.figures=false";

/// A ball on a motor that is just strong enough to lift it off the floor.
fn with_ball(objective: &str) -> Folder {
    let folder = Folder::new();
    folder.write(
        "ball.xml",
        r#"<mujoco><option timestep="0.005"/><worldbody><geom type="plane" size="1 1 1"/><body pos="0 0 0.1">
        <joint name="z" type="slide" axis="0 0 1" damping="2"/><geom name="foot" size="0.1" mass="1"/></body></worldbody>
        <actuator><motor joint="z" gear="20" ctrlrange="-1 1"/></actuator></mujoco>"#,
    );
    folder.write(
        "ball.toml",
        format!("[task]\nrobot = 'ball.xml'\nstart = 'qpos0'\nhealthy = []\nobjectives = ['minimise {objective}', 'minimise roughness']"),
    );
    folder
}

#[test]
fn an_objective_with_no_gradient_is_trained_with_ppo() {
    let folder = with_ball("down = touch(foot)");
    let train = format!("train ball.toml {BRIEF} {QUIET}");
    assert_says(&folder.said(&format!("{train} --iterations 0 --out start")), &["`down`", "no gradient", "uses PPO"]);
    let down = |command: &str| folder.json(command)["test_objectives"][0].as_f64().unwrap();
    let [before, after] = [down("eval start"), down(&format!("{train} --iterations 600"))];
    assert!(before > 0.9 && after < 0.2, "from {before} to {after}");
    for gradient in ["short-horizon", "exact"] {
        folder.refuses(&format!("{train} --gradient {gradient}"), &["--gradient", "`down`", "no gradient", "ppo"]);
    }
    folder.ok(&format!("{train} --gradient smoothed --iterations 1"));
}

#[test]
fn so_is_a_limit_or_a_term_with_none_but_not_a_formula_that_a_contact_only_switches() {
    let train = format!("train ball.toml {BRIEF} {QUIET} --iterations 0");
    let cases = [
        ("energy", "--where 'touch(foot) <= 0.1'", true),
        ("energy", "--where 'foot_air_time >= 0.1 * mass'", true),
        ("mixed = 2 * (energy + touch(foot))", "", true),
        ("switched = energy * touch(foot)", "", false),
        ("force = contact_force(foot)", "--where 'fall_rate <= 0'", false),
    ];
    for (objective, flags, needs_ppo) in cases {
        let said = with_ball(objective).said(&format!("{train} {flags}"));
        assert_eq!(said.contains("uses PPO"), needs_ppo, "{objective} {flags}: {said}");
    }
    let chosen = format!("{train} --gradient short-horizon");
    with_ball("energy").refuses(&format!("{chosen} --where 'touch(foot) <= 0.1'"), &["`touch(foot)`", "no gradient"]);
    assert_says(&with_ball("mixed = energy + touch(foot)").said(&chosen), &["Warning: A term of `mixed`"]);
}

#[test]
fn left_and_right_contacts_trade_places_in_the_mirror() {
    let folder = Folder::new();
    let task = |observations: &[String], objective: &str| {
        let text = format!("observations = {observations:?}\nobjectives = ['minimise tracking_error', {objective:?}]");
        folder.write("task.toml", format!("environment = 'joystick'\n[task]\nsensor_noise = []\nhistory = 0\n{text}"));
        format!("train task.toml {BRIEF} {QUIET} --set training.output_gain=1 --iterations 0")
    };
    let feet = ["front_left", "front_right", "rear_left", "rear_right"];
    let readings = ["touch", "contact_force"].map(|term| feet.map(|foot| format!("{term}({foot}_foot)"))).concat();
    assert_says(&folder.said(&(task(&readings, "minimise power") + " --out run")), &["the same in a mirror"]);
    let policy = gaitfront::Run::open(folder.path("run")).unwrap().policy().unwrap();
    let act = |reading: usize| {
        let input: Vec<f32> = (0..8).map(|index| f32::from(index == reading)).collect();
        policy.forward(&Tensor::new(vec![input], &Device::Cpu).unwrap()).unwrap().to_vec2::<f32>().unwrap().remove(0)
    };
    let gap = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    for left in [0, 2, 4, 6] {
        // Left and right legs trade places, and each one's first joint turns the other way.
        let (direct, mirrored) = (act(left), act(left + 1));
        let image = |at: usize| direct[3 * ((at / 3) ^ 1) + at % 3] * if at.is_multiple_of(3) { -1.0 } else { 1.0 };
        let wanted: Vec<f32> = (0..12).map(image).collect();
        assert!(gap(&wanted, &mirrored) < 1e-5 && gap(&direct, &mirrored) > 1e-2, "{direct:?} and {mirrored:?}");
    }

    // A task that reads or rewards one side alone has no mirror.
    for (seen, objective) in
        [(&readings[..1], "minimise power"), (&readings[..], "minimise limp = touch(rear_left_foot)")]
    {
        assert!(!folder.said(&task(seen, objective)).contains("the same in a mirror"), "{objective}");
    }
}

#[test]
fn a_tasks_own_limit_with_no_gradient_does_not_rule_out_derivatives() {
    let folder = Folder::new();
    folder.write("task.toml", "environment = 'joystick'\n[task]\nlimits = ['foot_air_time <= 0.2']");
    let line =
        format!("train task.toml --gradient short-horizon --set task.episode_steps=2 {}", super::robots::UNTRAINED);
    assert_says(&folder.said(&line), &["Warning: `foot_air_time`", "no gradient"]);
}
