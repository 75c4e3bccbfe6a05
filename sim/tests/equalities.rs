//! How equality constraints are read. spatial.rs checks their steps and their gradients.

use std::f64::consts::FRAC_PI_2;

use gaitfront_lanes::Mask;
use gaitfront_model::Mjcf;
use gaitfront_sim::{EngineKind, Robot};

use crate::common::{error, read_robot};

const FOUR_BAR: &str = include_str!("data/loops/four_bar.xml");
const KNEE: &str = r#"<connect name="knee" body1="rod" body2="shin" anchor="0.09 0 -0.2"/>"#;

#[test]
fn errors_are_in_metres_and_radians_row_by_row() {
    // A quarter turn of the rod about y takes its end from (0.09, 0, -0.2) to (-0.2, 0, -0.09).
    let coupled = format!(r#"{KNEE}<joint joint1="crank" joint2="hip" polycoef="0.1 2 0 0 -1"/>"#);
    let robot = read_robot(&FOUR_BAR.replace(KNEE, &coupled), "leg.xml");
    for (qpos, wanted) in [
        ([0.3, 0.0, 0.0, 0.0, FRAC_PI_2], [-0.29, 0.0, 0.11, -0.1]),
        ([0.0, 0.5, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0375]),
    ] {
        let errors = robot.description().equality_errors(&qpos);
        assert!(errors.len() == 4 && error(errors.clone(), &wanted) < 1e-12, "{errors:?}");
    }

    // Joints are measured from their `ref`.
    let gears = read_robot(include_str!("data/loops/gears.xml"), "gears.xml");
    let errors = gears.description().equality_errors(&gears.description().qpos0);
    assert!(errors.len() == 3 && error(errors.clone(), &[0.0, -0.01, -0.2]) < 1e-12, "{errors:?}");
}

#[test]
fn a_loop_stays_closed_while_it_is_driven() {
    let robot = read_robot(FOUR_BAR, "leg.xml");
    let mut simulator = robot.simulator::<f64>(EngineKind::Spatial).unwrap();
    let mut states = vec![simulator.rest_state(); 501];
    assert_eq!(simulator.step(&mut states, &[0.2, 0.5], Mask::lane(0)), 0);
    let errors = states.iter().flat_map(|state| robot.description().equality_errors(&state.qpos));
    let (widest, knee) = (errors.map(f64::abs).fold(0.0, f64::max), states[500].qpos[2]);
    assert!(widest < 1e-3 && knee.abs() > 0.3, "{widest} m apart, with the knee at {knee}");
}

#[test]
fn only_the_spatial_engine_takes_one_that_acts() {
    let robot = read_robot(FOUR_BAR, "leg.xml");
    assert_eq!(robot.fastest_engine().unwrap(), EngineKind::Spatial);
    for engine in [EngineKind::Planar].into_iter().chain(cfg!(feature = "rapier").then_some(EngineKind::Rapier)) {
        let refusal = robot.check(engine).unwrap_err().to_string();
        assert!(refusal.contains(r#"the equality <connect name="knee">"#) && refusal.contains("spatial"), "{refusal}");
    }
}

#[test]
fn one_that_exerts_no_force_is_left_out_with_a_note() {
    for (old, new) in [
        (r#"name="knee""#, r#"active="false""#),
        (r#"solref="0.01 1""#, r#"active="false""#),
        ("<worldbody>", r#"<option><flag equality="disable"/></option><worldbody>"#),
        ("<worldbody>", r#"<option><flag constraint="disable"/></option><worldbody>"#),
        (r#"body1="rod" body2="shin""#, r#"body1="post""#),
    ] {
        let xml = FOUR_BAR.replace(old, new).replace("</worldbody>", r#"<body name="post"/></worldbody>"#);
        let robot = read_robot(&xml, "leg.xml");
        assert_eq!(robot.fastest_engine().unwrap(), EngineKind::Planar, "{new}");
        assert!(robot.description().skipped.iter().any(|line| line.ends_with("which exerts no force")), "{new}");
    }
}

#[test]
fn faulty_and_unmodelled_ones_are_refused_with_their_line() {
    let line = 1 + FOUR_BAR[..FOUR_BAR.find(KNEE).unwrap()].matches('\n').count();
    let others = concat!(
        r#"<body name="wheel"><joint name="ball" type="ball"/><geom type="sphere" contype="0"/></body>"#,
        r#"<body name="strut"><joint type="ball"/><joint type="slide"/><geom type="sphere"/></body></worldbody>"#
    );
    for (equality, named) in [
        (r#"<weld body1="rod"/>"#, "<weld> in <equality> is not supported"),
        (r#"<tendon tendon1="cable"/>"#, "<tendon> in <equality> is not supported"),
        (r#"<connect body1="rod"/>"#, "needs either"),
        (r#"<connect body1="rod" anchor="0 0 0" site1="a" site2="b"/>"#, "needs either"),
        (r#"<connect site1="a" site2="b"/>"#, "one of the sites"),
        (r#"<connect body1="rod" body2="shim" anchor="0 0 0"/>"#, "shim"),
        (r#"<connect body1="rod" body2="rod" anchor="0 0 0"/>"#, "itself"),
        (r#"<connect body1="rod" anchor="0 0"/>"#, "give 3"),
        (r#"<connect body1="rod" anchor="0 0 0" solrf="1 1"/>"#, "spelling"),
        (r#"<connect body1="wheel" anchor="0 0 1"/>"#, "cannot move"),
        (r#"<connect body1="strut" anchor="0 0 1"/>"#, "slide after a ball"),
        (r#"<joint joint1="hip" joint2="hip"/>"#, "itself"),
        (r#"<joint joint1="hip" joint2="ball"/>"#, "hinges and slides"),
        (r#"<joint joint2="hip"/>"#, "joint1"),
        (r#"<joint joint1="hip" polycoef="0 1 0 0 0 0"/>"#, "at most 5"),
        (r#"<joint joint1="hip" axis="0 0 1"/>"#, "spelling"),
    ] {
        let xml = FOUR_BAR.replace(KNEE, equality).replace("</worldbody>", others);
        let read = Robot::read(&Mjcf::from_text(&xml, "leg.xml").unwrap());
        let refusal = read.and_then(|robot| robot.fastest_engine()).expect_err(equality).to_string();
        assert!(refusal.starts_with(&format!("leg.xml:{line}:")) && refusal.contains(named), "{refusal}");
    }
}

#[test]
fn an_anchor_in_global_coordinates_is_refused() {
    let xml = FOUR_BAR.replace("<worldbody>", r#"<compiler coordinate="global"/><worldbody>"#);
    let refusal = Mjcf::from_text(&xml, "leg.xml").unwrap().describe().unwrap_err().to_string();
    assert!(refusal.contains("anchor") && refusal.contains("connect two sites"), "{refusal}");
}
