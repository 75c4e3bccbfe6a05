//! The anatomy of random legged robots, in random frames.

use std::f64::consts::{FRAC_PI_2, TAU};

use gaitfront_model::anatomy::Anatomy;
use gaitfront_model::{Description, Mjcf};
use nalgebra::{Point3, UnitQuaternion, Vector3};

/// A seeded sequence of numbers from 0 to 1.
struct Draws(u64);

impl Draws {
    fn between(&mut self, least: f64, most: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        least + (most - least) * (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// A robot with straight legs in `pairs`, which hang or sprawl. A biped has ankles, toes and arms, and any other a tail and
/// one long arm. It is written turned by `turn` within its root's frame.
fn robot(draws: &mut Draws, pairs: usize, sprawls: bool, turn: UnitQuaternion<f64>) -> Description {
    let size = draws.between(-3.0, 0.0).exp();
    let (thigh, shin) = (size * draws.between(0.4, 0.6), size * draws.between(0.4, 0.6));
    let link = |length: f64| format!(r#"<geom type="capsule" fromto="0 0 0 0 0 {}" size="{}"/>"#, -length, 0.05 * size);
    let (mut limbs, mut joints) = (String::new(), Vec::new());
    let mut joint = |name: String, axis: &str| {
        joints.push(name.clone());
        format!(r#"<joint name="{name}" axis="{axis}" range="-2.6 2.6"/>"#)
    };
    for (pair, side) in (0..pairs).flat_map(|pair| [(pair, 1.0), (pair, -1.0)]) {
        let (name, along) = (format!("{pair}{side}"), size * (pair as f64 - (pairs - 1) as f64 / 2.0));
        let foot = if pairs == 1 {
            let (ankle, toe, thin) =
                (joint(format!("ankle{name}"), "0 1 0"), joint(format!("toe{name}"), "0 1 0"), 0.02 * size);
            let (long, down) = (0.1 * size, -0.06 * size);
            format!(
                r#"<body name="foot{name}" pos="0 0 -{shin}">{ankle}<geom type="box" size="{long} {thin} {thin}" pos="0 0 {down}"/>
                <body pos="{long} 0 {down}">{toe}<geom type="box" size="{thin} {thin} {thin}" pos="{thin} 0 0"/></body></body>"#
            )
        } else {
            String::new()
        };
        let (out, axes) = if sprawls { (side * FRAC_PI_2, ["0 1 0", "1 0 0"]) } else { (0.0, ["1 0 0", "0 1 0"]) };
        limbs += &format!(
            r#"<body pos="{along} {} 0" euler="{out} 0 0">{}{}{}<body name="{}{name}" pos="0 0 -{thigh}">{}{}{foot}</body></body>"#,
            side * 0.2 * size,
            joint(format!("swing{name}"), axes[0]),
            joint(format!("hip{name}"), axes[1]),
            link(thigh),
            if pairs == 1 { "shin" } else { "foot" },
            joint(format!("knee{name}"), axes[1]),
            link(shin),
        );
    }
    let others = if pairs == 1 {
        [[0.0, 0.3, 0.6, 0.0], [0.0, -0.3, 0.6, 0.0]]
    } else {
        [[0.3, 0.0, 0.2, 2.5], [-0.5, 0.0, 0.1, 1.5]]
    };
    for (index, [x, y, z, pitch]) in others.into_iter().enumerate() {
        let length = size * if pairs > 1 && index == 0 { 1.2 } else { 0.6 };
        let [x, y, z] = [x, y, z].map(|part| part * size);
        limbs += &format!(
            r#"<body pos="{x} {y} {z}" euler="0 {pitch} 0">{}{}</body>"#,
            joint(format!("other{index}"), "0 1 0"),
            link(length)
        );
    }
    let motors: String = joints.iter().map(|joint| format!(r#"<motor joint="{joint}"/>"#)).collect();
    let (half, offset) = (size * (0.5 * pairs as f64 - 0.35), draws.between(-0.05, 0.05) * size);
    let (quat, side) = (format!("{} {} {} {}", turn.w, turn.i, turn.j, turn.k), 0.15 * size);
    let text = format!(
        r#"<mujoco><compiler angle="radian"/><worldbody><geom type="plane" size="0 0 1"/><body><freejoint/><frame quat="{quat}">
        <geom type="box" size="{half} {side} {side}" pos="{offset} 0 0"/>{limbs}</frame></body></worldbody>
        <actuator>{motors}</actuator></mujoco>"#
    );
    Mjcf::from_text(&text, "robot.xml").unwrap().describe().unwrap()
}

#[test]
fn any_robot_stands_on_its_feet_with_its_knees_bent_and_its_weight_over_them() {
    let mut draws = Draws(27);
    for case in 0..120 {
        let (pairs, sprawls) = [(1, false), (2, false), (3, false), (2, true), (3, true)][case % 5];
        let on_side =
            [(0, 0.0), (0, FRAC_PI_2), (0, -FRAC_PI_2), (1, FRAC_PI_2), (1, -FRAC_PI_2), (0, TAU / 2.0)][case / 5 % 6];
        // Legs that stick straight out look the same from above and below.
        let (axis, angle) = if sprawls { (2, on_side.1) } else { on_side };
        let turn = UnitQuaternion::from_axis_angle(&Vector3::ith_axis(axis), angle);
        let robot = robot(&mut draws, pairs, sprawls, turn);
        let anatomy = Anatomy::find(&robot, 1, &vec![f64::INFINITY; robot.joints.len()], None).unwrap();
        assert!(anatomy.notes.iter().all(|note| !note.contains("Warning")), "{case}: {:?}", anatomy.notes);
        let names: Vec<&str> = anatomy.feet.iter().map(|foot| &robot.bodies[foot.body].name[..]).collect();
        assert!(names.len() == 2 * pairs && names.iter().all(|name| name.starts_with("foot")), "{case}: {names:?}");
        assert!((anatomy.upright(&robot) * turn * Vector3::z()).z > 0.999, "{case}");

        let (placed, height) = (robot.kinematics(&anatomy.stance), anatomy.height);
        let floor = (placed.bodies[1] * Point3::from(anatomy.centre)).z - height;
        let mut middle = Vector3::zeros();
        for (foot, leg) in anatomy.feet.iter().zip(&anatomy.legs) {
            let centre = placed.bodies[foot.body] * Point3::from(foot.centre);
            assert!((centre.z - foot.radius - floor).abs() < 0.005 * height, "{case}");
            let knee = &robot.joints[leg.knee.unwrap().joint];
            assert!(
                knee.name.starts_with("knee") && (0.5..1.8).contains(&anatomy.stance[knee.qposadr].abs()),
                "{case}"
            );
            middle += centre.coords / names.len() as f64;
        }
        assert!((robot.centre_of_mass(1, &placed) - middle).xy().norm() < 0.05 * height, "{case}");
        assert!((1..robot.geoms.len()).all(|geom| robot.sole(geom, &placed.bodies) > floor - 0.005 * height), "{case}");
    }
}

#[test]
fn a_leg_that_is_driven_through_a_linkage_gets_a_stance_that_closes_it_and_a_servo_that_holds_it() {
    let leg = |name: &str, x: f64, y: f64| {
        format!(
            r#"<body pos="{x} {y} 0"><joint name="hip{name}"/><geom fromto="0 0 0 0 0 -0.2"/>
            <body name="shin{name}" pos="0 0 -0.2"><joint name="knee{name}" range="-150 0"/><geom fromto="0 0 0 0 0 -0.2"/></body>
            <body><joint name="pulley{name}"/><geom type="sphere" contype="0" conaffinity="0"/></body></body>"#
        )
    };
    let corners = [("a", 0.2, 0.1), ("b", 0.2, -0.1), ("c", -0.2, 0.1), ("d", -0.2, -0.1)];
    let each = |text: &str| corners.map(|(name, ..)| text.replace('#', name)).concat();
    let gains = |ratio: Option<f64>| {
        let belts = ratio.map_or(String::new(), |ratio| {
            each(&format!(r#"<joint joint1="pulley#" joint2="knee#" polycoef="0 {ratio} 0 0 0"/>"#))
        });
        let text = format!(
            r#"<mujoco><default><joint axis="0 1 0" armature="0.001"/><geom type="capsule" size="0.015"/></default>
            <option timestep="0.0005"/><worldbody><geom type="plane" size="0 0 1"/><body><freejoint/><geom type="box" size="0.2 0.1 0.05"/>{}</body></worldbody>
            <equality>{belts}</equality><actuator>{}</actuator></mujoco>"#,
            corners.map(|(name, x, y)| leg(name, x, y)).concat(),
            each(&format!(
                r#"<motor joint="hip#"/><motor joint="{}#"/>"#,
                if ratio.is_some() { "pulley" } else { "knee" }
            )),
        );
        let robot = Mjcf::from_text(&text, "robot.xml").unwrap().describe().unwrap();
        let anatomy = Anatomy::find(&robot, 1, &vec![f64::INFINITY; robot.joints.len()], None).unwrap();
        assert!(
            (anatomy.stance[8] + 1.4).abs() < 0.01
                && robot.equality_errors(&anatomy.stance).iter().all(|error| error.abs() < 1e-3)
        );
        anatomy.support(&robot).gains()[robot.actuators[1].joint][0]
    };
    // Through a belt of 1 to 1 the motor feels the knee's load, and through one of 2 to 1 less.
    let [direct, through_belt, geared] = [None, Some(1.0), Some(2.0)].map(gains);
    assert!((through_belt / direct - 1.0).abs() < 0.15 && geared < 0.6 * direct, "{direct}, {through_belt}, {geared}");
}
