//! Different ways to write one robot give one model.

use std::path::Path;

use gaitfront_model::{Mjcf, ModelError};
use gaitfront_sim::{EngineKind, Robot};

use crate::common::{path_from_rest, read_robot};

const LEG: &str = r#"<body pos="0 0 -0.2" euler="0 90 0">
    <joint name="hip" axis="0 1 0" pos="0.05 0 0" range="-30 60"/>
    <geom type="capsule" size="0.04" fromto="0 0 0 0.4 0 0.1"/></body>"#;

fn robot(header: &str, trunk: &str, leg: &str) -> String {
    format!(
        r#"<mujoco>{header}<worldbody><geom type="plane" size="0 0 1"/><body pos="0 0 0.7">
        <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0" {trunk}/>
        <geom size="0.1" {trunk}/>
        {leg}</body></worldbody><actuator><motor joint="hip" gear="3"/></actuator></mujoco>"#
    )
}

/// The state after it has dropped to the floor and kicked.
fn motion(model: &Robot) -> Vec<f64> {
    let state = path_from_rest(model, &[1.0], 200).pop().unwrap();
    [state.qpos, state.qvel].concat()
}

fn assert_is_the_plain_robot(model: &Robot) {
    let (got, wanted) = (motion(model), motion(&read_robot(&robot("", "", LEG), "plain.xml")));
    assert!(wanted[3].abs() > 0.3 && got.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-7), "{got:?} {wanted:?}");
}

fn assembled(main: &str, others: &[(&str, &str)]) -> Result<Mjcf, ModelError> {
    let open = |path: &Path| others.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string());
    Mjcf::new(main, Path::new("robots/main.xml"), |path| open(path).ok_or("no such file".into()))
}

#[test]
fn old_files_are_read() {
    let header = r#"<!-- an old comment ---><compiler coordinate="global"/><option collision="all"/>"#;
    let leg = r#"<body><joint name="hip" axis="0 1 0" pos="0 0 0.45" range="-30 60"/>
        <geom type="capsule" size="0.04" fromto="0 0 0.5 0.1 0 0.1"/></body>"#;
    assert_is_the_plain_robot(&read_robot(&robot(header, r#"pos="0 0 0.7""#, leg), "old.xml"));
}

#[test]
fn includes_are_found_and_the_assembled_text_needs_none() {
    let (main, leg) = (robot("", "", r#"<include file="parts/outer.xml"/>"#), format!("<mujoco>{LEG}</mujoco>"));
    let outer = r#"<mujocoinclude><include file="leg.xml"/></mujocoinclude>"#;
    let whole = assembled(&main, &[("robots/parts/outer.xml", outer), ("robots/parts/leg.xml", &leg)]).unwrap();
    assert_is_the_plain_robot(&Robot::read(&whole).unwrap());
    assert_is_the_plain_robot(&read_robot(whole.text(), "stored.xml"));
}

#[test]
fn errors_in_includes_name_the_file_that_holds_them() {
    let main = robot("", "", r#"<include file="leg.xml"/>"#);
    let rubbing = format!("<mujoco>{}</mujoco>", LEG.replace("range", "frictionloss=\"1\" range"));
    let cases = [
        (&[][..], "robots/main.xml:4:", "no such file"),
        (&[("robots/leg.xml", &*rubbing)], "robots/leg.xml:2:", "frictionloss"),
        (&[("robots/leg.xml", r#"<mujoco><include file="leg.xml"/></mujoco>"#)], "robots/leg.xml:1:", "cycle"),
        (&[("robots/leg.xml", "<!DOCTYPE a [<!ENTITY b \"c\">]><mujoco/>")], "robots/leg.xml:1:", "DOCTYPE"),
    ];
    for (others, place, named) in cases {
        let error = assembled(&main, others)
            .and_then(|whole| Robot::read(&whole)?.check(EngineKind::Planar))
            .unwrap_err()
            .to_string();
        assert!(error.starts_with(place) && error.contains(named), "{error}");
    }
}

#[test]
fn what_is_skipped_is_listed_and_changes_nothing() {
    let header = r#"<visual><map znear="1"/></visual><option iterations="2"/>"#;
    let leg = format!(r#"{LEG}<camera/><camera/><geom mesh="shell" mass="0" contype="0" conaffinity="0"/>"#);
    let model = read_robot(&robot(header, "", &leg), "my.xml");
    assert_is_the_plain_robot(&model);
    let skipped = model.description().skipped.join("\n");
    let named = ["<visual>", "iterations on <option>", "<camera>, and 1 more", "touches nothing"];
    assert!(named.iter().all(|name| skipped.contains(name)), "{skipped}");
}
