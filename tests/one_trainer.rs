//! What the trainer derives from a robot: its algorithm, its horizon and its fine-tuning.

use crate::common::{BRIEF, Folder, assert_says};

#[test]
fn built_in_robots_have_no_training_settings_of_their_own() {
    let allowed = ["environment", "time", "iterations", "preference", "reference", "points", "require"];
    fn keys(table: &toml::Table) -> Vec<&str> {
        let own = table.iter().filter(|(key, _)| *key != "task");
        own.flat_map(|(key, value)| value.as_table().map_or(vec![key.as_str()], keys)).collect()
    }
    let tables = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/tasks")).unwrap();
    let tables = tables.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap().parse().unwrap());
    let mut robots: Vec<toml::Table> = tables.filter(|file: &toml::Table| file.contains_key("environment")).collect();
    // A task that is for any robot may choose its algorithm, and its discount on a terrain, and nothing else.
    let joystick = robots.iter_mut().find(|file| file["task"].get("commands").is_some()).unwrap();
    assert_eq!(joystick.remove("training").unwrap().to_string(), r#"{ gradient = "ppo" }"#);
    let on_terrain = &mut joystick["when"]["task.terrain=rough|slopes|stairs|blocks|mixed"];
    assert_eq!(on_terrain.as_table_mut().unwrap().remove("training").unwrap().to_string(), "{ discount = 0.98 }");
    let shared: toml::Table = include_str!("../assets/tasks/robot.toml").parse().unwrap();
    assert!(shared["when"].as_table().unwrap().keys().all(|condition| !condition.starts_with("task.")));
    assert!(robots.len() >= 14);
    assert!(robots.iter().flat_map(keys).all(|key| allowed.contains(&key)), "{robots:?}");
}

#[test]
fn the_horizon_follows_the_control_period_and_the_medium_unless_it_is_given() {
    let folder = Folder::new();
    let cases = [
        ("cheetah", "horizon = 6\n", "SHAC (--gradient short-horizon). It takes a horizon of 6 steps"),
        ("cheetah --set task.frame_skip=3", "horizon = 10\n", "a discount of 0.9875"),
        ("hopper", "horizon = 16\n", "a horizon of 16 steps"),
        ("swimmer", "horizon = 100\n", "As the robot swims"),
        ("swimmer", "fine_tuning = 0.5\n", "evolution strategies for the last 50%"),
        ("swimmer --set training.horizon=5", "horizon = 5\n", "takes a discount of 0.9753"),
        ("swimmer --set training.discount=0.5", "discount = 0.5\n", "a horizon of 100 steps"),
    ];
    for (index, (flags, stored, note)) in cases.into_iter().enumerate() {
        let quick = "--iterations 0 --set task.episode_steps=5 --set record.figures=false";
        assert_says(&folder.said(&format!("train {flags} {quick} --out {index}")), &[note]);
        assert_says(&folder.text(&format!("{index}/config.toml")), &[stored]);
    }
    folder.write("listed.toml", folder.ok("list hopper"));
    folder.ok("train listed.toml --iterations 1 --set task.episode_steps=5 --set record.figures=false");
    folder.refuses("train cheetah --set training.horizon=long", &["training.horizon", "\"auto\""]);
    folder.refuses("train cheetah --set training.horizon=2.5", &["training.horizon", "whole number"]);
    folder.refuses("train cheetah --set training.starts=2", &["no setting `training.starts`"]);
}

#[test]
fn ppo_takes_its_widths_from_the_inputs_its_noise_from_the_motors_and_its_symmetry_from_the_commands() {
    let folder = Folder::new();
    let cases = [
        ("hopper --gradient ppo", "[64, 64]", 0.85, false),
        ("joystick", "[128, 96]", 0.345, true),
        ("joystick --set task.history=1", "[96, 64]", 0.345, true),
        ("joystick --set training.hidden=[5] --set training.symmetric=false", "[5]", 0.345, false),
    ];
    for (index, (flags, hidden, noise, symmetric)) in cases.into_iter().enumerate() {
        folder.ok(&format!(
            "train {flags} --iterations 0 --set task.episode_steps=2 --set record.figures=false --out {index}"
        ));
        let stored = &folder.text(&format!("{index}/config.toml")).parse::<toml::Table>().unwrap()["training"];
        assert_eq!(stored["hidden"].to_string(), hidden);
        assert_eq!((&stored["noise"], &stored["symmetric"]), (&noise.into(), &symmetric.into()));
        assert_eq!(stored["td_lambda"].as_float(), Some(if flags.starts_with("joystick") { 0.88 } else { 0.99 }));
    }
    folder.refuses("train joystick --set training.hidden=wide", &["training.hidden", "wide"]);
}

#[test]
fn a_robots_trainer_has_at_most_sixty_settings() {
    let files = [include_str!("../assets/tasks/common.toml"), include_str!("../assets/tasks/robot.toml")];
    let mut keys = std::collections::BTreeSet::new();
    for table in files.map(|text| text.parse::<toml::Table>().unwrap()) {
        for section in ["record", "optimiser", "front", "training"].into_iter().filter(|name| table.contains_key(*name))
        {
            keys.extend(table[section].as_table().unwrap().keys().map(|key| format!("{section}.{key}")));
        }
    }
    assert!((50..=60).contains(&keys.len()), "{keys:?}");
}

#[test]
fn the_front_of_a_robot_that_topples_is_found_with_ppo_unless_the_user_has_chosen() {
    let folder = Folder::new();
    let cases = [
        ("walker", true),
        ("pgmorl-cheetah", false),
        ("walker --gradient short-horizon", false),
        ("walker --set front.crossing=100", true),
    ];
    for (index, (flags, is_ppo)) in cases.into_iter().enumerate() {
        let quick = "--iterations 20 --set task.episode_steps=10 --set record.figures=false";
        assert_eq!(
            folder.said(&format!("front {flags} {quick} --out {index}")).contains("found with PPO"),
            is_ppo,
            "{flags}"
        );
        assert_eq!(folder.text(&format!("{index}/config.toml")).contains("gradient = \"ppo\""), is_ppo, "{flags}");
    }
}

#[test]
fn ppo_teaches_the_hopper_to_hop_and_finds_a_front_that_threads_do_not_change() {
    let folder = Folder::new();
    let quick = "--gradient ppo --set task.episode_steps=300 --set record.figures=false --set training.hidden=[32] \
        --set training.critic_hidden=[32,32] --set training.noise=0.5";
    let result = folder.json(&format!("train pgmorl-hopper {quick} --iterations 2500"));
    assert!(result["metrics"]["speed"].as_f64().unwrap() > 1.0, "{result}");

    let front = format!("front hopper --gradient ppo {BRIEF} --set record.figures=false --iterations 600");
    [1, 3].into_iter().for_each(|threads| _ = folder.ok(&format!("{front} --threads {threads} --out {threads}")));
    assert_eq!(folder.text("1/front.csv"), folder.text("3/front.csv"));
}

#[test]
fn fixed_weights_leave_the_middle_of_a_concave_front_where_targets_hold_it() {
    let folder = Folder::new();
    let [steered, weighted] = ["saa-rmgda", "weighted-adam"].map(|method| {
        folder.ok(&format!("front mop2 --method {method} --iterations 6000 --set record.figures=false --out {method}"));
        // A blend has no step, so these are the continuations' own candidates.
        let log = folder.text(&format!("{method}/metrics.csv"));
        let mut rows = log.lines().map(|row| row.split(',').collect::<Vec<_>>());
        let column = rows.next().unwrap().iter().position(|name| name.contains("_objective_")).unwrap();
        let values: Vec<f64> = rows.filter(|row| !row[3].is_empty()).map(|row| row[column].parse().unwrap()).collect();
        values.iter().filter(|value| (0.3..0.8).contains(*value)).count() as f64 / values.len() as f64
    });
    assert!(steered > 2.0 * weighted, "{steered} against {weighted}");
}
