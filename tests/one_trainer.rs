//! What the trainer derives from a robot or finds while it trains: its horizon, the best of several starts, and polishing.

use crate::common::{BRIEF, Folder, assert_says};

const RACE: &str = "--set training.race_iterations=40 --set training.starts=4 --set record.figures=false";

/// The cost and the age of each start that a log tells of, and the winner, counted from 1.
fn verdicts(said: &str) -> (Vec<(f64, usize)>, Option<usize>) {
    let after = |line: &str, word: &str| line.split_once(word).unwrap().1.split(' ').next().unwrap().to_owned();
    let lines = || said.lines().filter(|line| line.starts_with("Start "));
    let starts = lines().map(|line| (after(line, "costs ").parse().unwrap(), after(line, "after ").parse().unwrap()));
    (
        starts.collect(),
        lines().find(|line| line.ends_with("wins.")).map(|line| after(line, "; start ").parse().unwrap()),
    )
}

#[test]
fn built_in_robots_have_no_training_settings_of_their_own() {
    let allowed = ["environment", "time", "iterations", "preference", "reference", "points", "require"];
    fn keys(table: &toml::Table) -> Vec<&str> {
        let own = table.iter().filter(|(key, _)| *key != "task");
        own.flat_map(|(key, value)| value.as_table().map_or(vec![key.as_str()], keys)).collect()
    }
    let tables = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/tasks")).unwrap();
    let tables = tables.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap().parse().unwrap());
    // A task with commands is for any robot.
    let is_of_a_robot = |own: &toml::Table| own.contains_key("environment") && own["task"].get("commands").is_none();
    let robots: Vec<toml::Table> = tables.filter(is_of_a_robot).collect();
    assert!(robots.len() >= 13);
    assert!(robots.iter().flat_map(keys).all(|key| allowed.contains(&key)), "{robots:?}");
}

#[test]
fn the_horizon_follows_the_control_period_and_the_medium_unless_it_is_given() {
    let folder = Folder::new();
    let cases = [
        ("cheetah", "horizon = 6\n", "Training takes a horizon of 6 steps"),
        ("cheetah --set task.frame_skip=3", "horizon = 10\n", "a discount of 0.9875"),
        ("hopper", "horizon = 16\n", "a horizon of 16 steps"),
        ("swimmer", "horizon = 38\n", "As the robot swims"),
        ("swimmer --set training.horizon=5", "horizon = 5\n", "takes a discount of 0.9753"),
        ("swimmer --set training.discount=0.5", "discount = 0.5\n", "a horizon of 38 steps"),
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
    folder.refuses("train cheetah --set training.fall_price=[2,1]", &["training.fall_price", "least"]);
}

#[test]
fn the_start_of_least_cost_wins_a_race_that_stops_and_threads_do_not_change() {
    let folder = Folder::new();
    let train = format!("train hopper {BRIEF} {RACE} --set record.keep=last");
    let (starts, winner) = verdicts(&folder.said(&format!("{train} --iterations 260 --threads 1 --out whole")));
    let finished = || starts.iter().zip(1..).filter(|((_, age), _)| *age == 40);
    assert!(starts.len() == 4 && finished().count() >= 2, "{starts:?}");
    assert_eq!(winner, finished().min_by(|a, b| a.0.0.total_cmp(&b.0.0)).map(|(_, start)| start));

    // These end in the first start, in the leader's turn, and in two challengers'.
    folder.ok(&format!("{train} --iterations 30 --threads 3 --out parts"));
    [50, 75, 130, 260].into_iter().for_each(|count| _ = folder.ok(&format!("resume parts --iterations {count}")));
    assert!(folder.read("parts/weights.safetensors") == folder.read("whole/weights.safetensors"));
    assert!(verdicts(&folder.said(&format!("{train} --iterations 100 --init whole"))).0.is_empty());
    assert_eq!(verdicts(&folder.said(&format!("front hopper {BRIEF} {RACE} --iterations 800"))).0.len(), 4);
}

#[test]
fn stalled_training_turns_to_polishing_and_back_also_when_it_is_resumed() {
    let folder = Folder::new();
    // Steps this short gain nothing.
    let train = format!(
        "train hopper {BRIEF} --set training.starts=1 --set training.polish_patience=20 --set record.spacing=[4,4] \
         --set optimiser.sigma=1e6 --set record.keep=last --set record.figures=false"
    );
    let said = folder.said(&format!("{train} --iterations 80 --out whole"));
    assert_says(&said, &["iteration 20, so the best solution is now polished", "now trained with short-horizon"]);
    folder.ok(&format!("{train} --iterations 26 --out parts"));
    folder.ok("resume parts --iterations 80");
    assert!(folder.read("parts/weights.safetensors") == folder.read("whole/weights.safetensors"));
}

#[test]
fn the_front_of_a_robot_that_topples_is_found_with_ppo_unless_the_user_has_chosen() {
    let folder = Folder::new();
    let cases = [
        ("walker", true),
        ("pgmorl-cheetah", false),
        ("walker --gradient short-horizon", false),
        ("walker --set training.starts=2", false),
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
fn fixed_weights_cover_less_of_a_concave_front_than_targets_do() {
    let folder = Folder::new();
    let volume = |flags: &str| {
        let front =
            folder.json(&format!("front {flags} --iterations 6000 --set front.blends=0 --set record.figures=false"));
        front["hypervolume"].as_f64().unwrap()
    };
    let [steered, weighted] =
        ["saa-rmgda", "weighted-adam"].map(|own| volume(&format!("mop2 --set front.reference=[1,1] --method {own}")));
    assert!(0.0 < weighted && weighted < steered, "{weighted} against {steered}");
}
