//! Formulas name a body whether or not it was merged into its parent, and `touch` takes a body as well as a geom.

use serde_json::Value;

use super::robots::{STILL, UNTRAINED, assert_near, metric};
use crate::common::Folder;

const GRAVITY: f64 = 9.81;
const PLANAR: &str = r#"<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>"#;

/// 4 kg at rest on two balls, of which the one at x = 0.3 is on `foot`, and bears a quarter of the weight.
///
/// `calf` has the other, and is turned so that its x points down and its z ahead. `foot` is turned back.
fn stool(root: &str, fuses: bool) -> String {
    format!(
        r#"<mujoco><compiler fusestatic="{fuses}"/><default><geom mass="0"/></default>
        <worldbody><geom name="floor" type="plane" size="0 0 1"/><body name="post" pos="2 0 1"/>
        <body name="trunk" pos="0 0 0.55">{root}<inertial pos="0 0 0" mass="3" diaginertia="0.1 0.1 0.1"/>
          <body name="imu" pos="0.01 0.02 0.03"><geom name="paint" size="0.01" contype="0" conaffinity="0"/></body>
          <body name="calf" pos="0.1 0 -0.2" euler="0 90 0"><geom name="heel" size="0.05" pos="0.3 0 -0.2"/>
            <body pos="0.1 0 0"><body name="foot" pos="0.2 0 0.2" euler="0 -90 0"><geom size="0.05"/>
              <body name="tip" pos="0.04 0 0.01"/></body></body></body>
          <body name="wheel"><joint name="spin" axis="0 1 0"/><geom size="0.1" mass="1"/>
            <body name="heel" pos="0 0 0.2"/></body>
        </body></worldbody><actuator><motor joint="spin" ctrlrange="-1 1"/></actuator></mujoco>"#
    )
}

/// The same in URDF, with a ball on either side of the heel.
fn stool_urdf() -> String {
    let mass = |kilograms| {
        format!(
            r#"<inertial><mass value="{kilograms}"/><inertia ixx="{0}" iyy="{0}" izz="{0}"/></inertial>"#,
            0.03 * f64::from(kilograms)
        )
    };
    let ball =
        |at| format!(r#"<collision><origin xyz="{at}"/><geometry><sphere radius="0.05"/></geometry></collision>"#);
    let fixed = |parent, child, at| {
        format!(
            r#"<joint name="{child}_joint" type="fixed"><parent link="{parent}"/><child link="{child}"/><origin xyz="{at}"/></joint>"#
        )
    };
    let parts = [
        format!(r#"<link name="trunk">{}</link><link name="wheel">{}</link>"#, mass(3), mass(1)),
        format!(r#"<link name="calf">{}{}{}</link>"#, mass(0), ball("-0.2 0.2 -0.3"), ball("-0.2 -0.2 -0.3")),
        format!(r#"<link name="foot">{}{}</link>"#, mass(0), ball("0 0 0")),
        fixed("trunk", "calf", "0.1 0 -0.2"),
        fixed("calf", "foot", "0.2 0 -0.3"),
    ];
    format!(
        r#"<robot name="stool">{}<joint name="spin" type="revolute"><parent link="trunk"/><child link="wheel"/>
        <axis xyz="0 1 0"/><limit lower="-1" upper="1" effort="5" velocity="20"/></joint></robot>"#,
        parts.concat()
    )
}

/// The command that plays an idle policy from the start, with `terms` named `t0`, `t1` and so on.
fn idle(robot: &str, terms: &[&str], steps: usize) -> String {
    let terms: Vec<String> = terms.iter().enumerate().map(|(index, term)| format!("t{index} = {term}")).collect();
    format!(
        "train {robot} {UNTRAINED} {STILL} --set 'task.terms={terms:?}' --set task.episode_steps={steps} \
         --set task.healthy=[] --set task.reset_position=0 --set task.reset_velocity=0"
    )
}

#[track_caller]
fn assert_terms(result: &Value, wanted: &[f64], tolerance: f64) {
    for (index, wanted) in wanted.iter().enumerate() {
        assert_near(metric(result, &format!("t{index}")), *wanted, tolerance);
    }
}

/// The stool in the plane and in space, with its bodies merged and not.
fn stools() -> impl Iterator<Item = String> {
    [PLANAR, "<freejoint/>"].into_iter().flat_map(|root| [true, false].map(|fuses| stool(root, fuses)))
}

#[test]
fn a_merged_body_keeps_its_position_and_its_velocity() {
    let folder = Folder::new();
    // In free flight, turning about y at 2 rad/s for a step too short to move it.
    let (terms, wanted): (Vec<_>, Vec<_>) = [
        ("body_x(imu)", 0.01),
        ("body_y(imu)", 0.02),
        ("body_z(calf)", 0.35),
        ("body_x(foot)", 0.3),
        ("body_z(foot)", 0.05),
        ("body_x(tip)", 0.34),
        ("body_z(tip)", 0.06),
        ("body_z(heel)", 0.75),
        ("body_x(post)", 2.0),
        ("body_vx(tip)", 2.0 * -0.49),
        ("body_vz(tip)", 2.0 * -0.34),
        ("body_vx(heel)", 2.0 * 0.2),
    ]
    .into_iter()
    .unzip();
    for robot in stools() {
        let qvel = if robot.contains("freejoint") { "0 0 0 0 2 0 0" } else { "0 0 2 0" };
        let more = format!(r#"<option timestep="1e-6"/><keyframe><key qvel="{qvel}"/></keyframe></mujoco>"#);
        folder.write(
            "stool.xml",
            robot.replace("</mujoco>", &more).replace(r#""0 0 1"/><body"#, r#""0 0 1" pos="0 0 -1"/><body"#),
        );
        let result = folder.json(&format!("{} --set task.frame_skip=1", idle("stool.xml", &terms, 1)));
        assert_terms(&result, &wanted, 1e-4);
    }
}

#[test]
fn a_body_bears_the_forces_on_its_geoms_and_on_those_fixed_below_it() {
    let folder = Folder::new();
    // `heel` is both a geom and a body.
    let terms = ["contact_force(foot)", "contact_force(heel)", "contact_force(calf)", "contact_force(trunk)"];
    for robot in stools() {
        folder.write("stool.xml", robot);
        let result = folder.json(&idle("stool.xml", &[&terms[..], &["touch(calf)", "touch(wheel)"]].concat(), 200));
        assert_terms(&result, &[1.0, 3.0, 4.0, 4.0].map(|kilograms| kilograms * GRAVITY), 0.1);
        assert_eq!([metric(&result, "t4"), metric(&result, "t5")], [1.0, 0.0]);
    }
}

#[test]
fn a_body_does_not_bear_the_forces_beyond_a_joint() {
    let folder = Folder::new();
    let hinged = r#"euler="0 -90 0"><joint axis="0 1 0"/><geom size="0.05" mass="0.5"/>"#;
    folder.write("stool.xml", stool(PLANAR, true).replace(r#"euler="0 -90 0"><geom size="0.05"/>"#, hinged));
    let result = folder.json(&idle("stool.xml", &["contact_force(foot)", "contact_force(calf)"], 200));
    assert_terms(&result, &[1.5 * GRAVITY, 3.0 * GRAVITY], 0.1);
}

#[test]
fn a_urdfs_fixed_links_are_named_in_it_and_in_a_runs_robot() {
    let folder = Folder::new();
    folder.write("stool.urdf", stool_urdf());
    let terms =
        ["contact_force(foot) / 9.81", "contact_force(calf) / 9.81", "touch(foot)", "body_x(foot) - body_x(trunk)"];
    let trained = folder.json(&format!("{} --out run", idle("stool.urdf", &terms, 400)));
    std::fs::remove_file(folder.path("stool.urdf")).unwrap();
    for result in [trained, folder.json("eval run --scenarios 2"), folder.json(&idle("run/robot.xml", &terms, 400))] {
        assert_terms(&result, &[1.0, 4.0, 1.0, 0.3], 0.02);
    }
}

#[test]
fn a_name_that_cannot_be_used_is_refused_with_those_that_can() {
    let folder = Folder::new();
    folder.write("stool.xml", stool(PLANAR, true));
    let usable = "a geom (floor, heel, 3, 4) or a body (world, trunk, wheel, calf, foot)";
    for (term, phrases) in [
        ("touch(imu)", ["the body `imu` has no geom", usable]),
        ("touch(paint)", ["the geom `paint` touches nothing", usable]),
        ("contact_force(toe)", ["no geom or body `toe`", usable]),
        ("body_z(toe)", ["no body `toe`", "(trunk, wheel, world, post, imu, calf, foot, tip, heel)"]),
    ] {
        folder.refuses(&idle("stool.xml", &[term], 1), &phrases);
    }
}
