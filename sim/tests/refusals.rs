//! What the reader cannot model is refused by name and place, and no input makes it panic.

use gaitfront_model::ModelError;
use gaitfront_sim::Model;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common;

const CHEETAH: &str = include_str!("../../assets/robots/cheetah.xml");

/// The error for the cheetah with one piece of text replaced, checked to name the line of that text.
fn refusal(old: &str, new: &str) -> ModelError {
    let line = 1 + CHEETAH[..CHEETAH.find(old).unwrap()].matches('\n').count();
    let error = Model::from_mjcf(&CHEETAH.replacen(old, new, 1), "my.xml").expect_err(new);
    let text = error.to_string();
    assert!(text.starts_with(&format!("my.xml:{line}:")) || text.contains(&format!("(line {line})")), "{text}");
    error
}

#[test]
fn unsupported_physics_is_refused_by_name() {
    let (option, spine, knee) = ("<option ", r#"<geom name="spine""#, r#"<joint name="hind_knee""#);
    let cases = [
        ("</worldbody>", r#"<body><freejoint/><geom size="0.1"/></body></worldbody>"#, "one plane"),
        (option, r#"<option integrator="implicit" "#, "implicit"),
        (option, r#"<option cone="elliptic" "#, "elliptic"),
        (option, r#"<option noslip_iterations="3" "#, "noslip"),
        (option, r#"<option><flag override="enable"/></option><option "#, "override"),
        (option, r#"<equality><joint joint1="pitch"/></equality><option "#, "equality"),
        (option, r#"<tendon><fixed/></tendon><option "#, "tendon"),
        (spine, r#"<geom type="box" name="spine""#, "box"),
        (spine, r#"<geom type="cylinder" name="spine""#, "cylinder"),
        (spine, r#"<geom condim="6" name="spine""#, "condim"),
        (spine, r#"<geom solmix="3" name="spine""#, "solmix"),
        (spine, r#"<geom adhesion="3" name="spine""#, "adhesion"),
        (spine, r#"<geom fluidshape="ellipsoid" name="spine""#, "fluidshape"),
        (knee, r#"<joint frictionloss="0.1" name="hind_knee""#, "frictionloss"),
        ("</worldbody>", r#"<body><joint type="ball"/><geom size="0.1"/></body></worldbody>"#, "ball"),
        (knee, r#"<joint axis="1 0 0" name="hind_knee""#, "three dimensions"),
        (r#"<motor name="fore_hip""#, r#"<muscle name="fore_hip""#, "muscle"),
        (r#"<motor name="fore_hip""#, r#"<general dyntype="filter" name="fore_hip""#, "dyntype"),
    ];
    for (old, new, named) in cases {
        let error = refusal(old, new);
        assert!(matches!(error, ModelError::Unsupported { .. }) && error.to_string().contains(named), "{error}");
    }
}

#[test]
fn mistakes_are_reported_with_their_line() {
    let cases = [
        (r#"timestep="0.01""#, r#"timestep="0,01""#, "timestep"),
        (r#"timestep="0.01""#, r#"timestep="-1""#, "timestep"),
        (r#"stiffness="240""#, r#"stiffness="NaN""#, "stiffness"),
        (r#"range="-0.52 1.05""#, r#"range="1.05 -0.52""#, "range"),
        (r#"pos="0.16 0 -0.25""#, r#"pos="0.16 0""#, "pos"),
        (r#"joint="fore_hip""#, r#"joint="fore_hop""#, "fore_hop"),
        (r#"childclass="fore""#, r#"childclass="four""#, "four"),
        ("</actuator>", "</actuators>", "XML"),
    ];
    for (old, new, named) in cases {
        let error = refusal(old, new);
        assert!(matches!(error, ModelError::Invalid { .. }) && error.to_string().contains(named), "{error}");
    }
}

#[test]
fn mutated_files_load_and_step_or_are_refused() {
    let robots: Vec<String> = common::recorded().into_iter().map(|robot| robot.xml).collect();
    let values =
        ["", "0", "-1", "1e308", "1e-308", "0 0 0", "0 0", "1 2 3 4 5 6 7", "inf", "é", "leg", "slide", "plane"];
    let (mut random, mut outcomes) = (ChaCha8Rng::seed_from_u64(0), [0; 2]);
    for _ in 0..3000 {
        let mut pieces: Vec<&str> = robots.choose(&mut random).unwrap().split('"').collect();
        let value = 2 * random.random_range(0..pieces.len() / 2) + 1;
        pieces[value] = values.choose(&mut random).unwrap();
        let text = pieces.join("\"");
        let mut lines: Vec<&str> = text.lines().collect();
        if random.random() {
            let (from, to) = (random.random_range(0..lines.len()), random.random_range(0..lines.len()));
            lines[to] = lines[from];
        }
        let read = Model::from_mjcf(&lines.join("\n"), "my.xml");
        outcomes[usize::from(read.is_ok())] += 1;
        match read {
            Ok(model) => {
                let ctrl = vec![0.5; model.description().actuators.len()];
                common::path_from_rest(&model.into(), &ctrl, 30);
            }
            Err(error) => assert!(error.to_string().starts_with("my.xml:"), "{error}"),
        }
    }
    assert!(outcomes.iter().all(|count| *count > 300), "{outcomes:?}");
}
