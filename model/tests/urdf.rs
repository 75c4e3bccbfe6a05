//! URDF files as people write them.

use std::path::Path;

use gaitfront_model::{Description, JointType, ModelError, read_urdf};
use nalgebra::Vector3;

use crate::common::{assert_near, assert_refused, data, open, text};

/// A file with some of its text replaced.
fn edited(name: &str, changes: &[(&str, &str)]) -> Result<Description, ModelError> {
    let change = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    };
    let name = format!("urdf/{name}.urdf");
    read_urdf(&changes.iter().fold(text(&name), change), &data(&name), open)?.describe()
}

fn read(name: &str) -> Description {
    edited(name, &[]).unwrap()
}

/// The robot whose only joint is `hip`, with that of another type and with other limits.
fn with_hip(kind: &str, limit: &str) -> Result<Description, ModelError> {
    edited("infinite_limits", &[("revolute", kind), (r#"lower="-inf" upper="inf" effort="5""#, limit)])
}

fn start_height(robot: &Description) -> f64 {
    robot.keys[0].qpos[2]
}

fn says(robot: &Description, phrase: &str) -> bool {
    robot.assumed.iter().any(|line| line.contains(phrase))
}

fn kinds(robot: &Description) -> Vec<JointType> {
    robot.joints.iter().map(|joint| joint.kind).collect()
}

#[test]
fn a_mesh_comes_from_the_package_that_is_named() {
    let dog = "two_packages/dog/urdf/dog";
    assert_near(start_height(&read(dog)), 0.32, 1e-6);
    assert_near(start_height(&edited(dog, &[("//legs", "//dog")]).unwrap()), 0.5, 1e-6);

    // A package that is missing may be this one under another name, which is said. It is not if this one is named too.
    let renamed = edited(dog, &[("//legs", "//dog_description")]).unwrap();
    assert!(says(&renamed, "dog/meshes/foot.stl for package://dog_description/"), "{:?}", renamed.assumed);
    let visual = r#"<visual><geometry><mesh filename="package://dog/a.dae"/></geometry></visual></link>"#;
    assert_refused(edited(dog, &[("//legs", "//paws"), ("</link>", visual)]), &["dog.urdf:3:", "paws", "not here"]);
    let name = format!("urdf/{dog}.urdf");
    let with_manifest = |path: &Path| match path.ends_with("dog/package.xml") {
        true => Ok(b"<package><name>hound</name></package>".to_vec()),
        false => open(path),
    };
    let named = |package| read_urdf(&text(&name).replace("//legs", package), &data(&name), with_manifest)?.describe();
    assert!(!says(&named("//hound").unwrap(), "Took"));
    assert_refused(named("//paws"), &["not here"]);
}

#[test]
fn meshdir_is_read() {
    let plain = edited("meshdir/dog", &[(r#"meshdir="meshes""#, ""), ("foot.stl", "meshes/foot.stl")]).unwrap();
    let stripped = [("meshdir=", r#"strippath="true" assetdir="#), ("foot.stl", "package://elsewhere/foot.stl")];
    for robot in [read("meshdir/dog"), edited("meshdir/dog", &stripped).unwrap()] {
        assert_eq!((start_height(&robot), robot.assumed.len()), (start_height(&plain), 1));
    }
    assert!(says(&edited("meshdir/dog", &[("meshdir=", r#"boundmass="1" meshdir="#)]).unwrap(), "<mujoco>"));
}

#[test]
fn a_collada_mesh_is_read_in_its_own_unit_and_never_swapped_for_its_neighbour() {
    assert_refused(edited("dae_beside_stl/dog", &[]), &["dog.urdf:3:", "foot.dae", "convert it"]);
    assert_refused(edited("dae_beside_stl/dog", &[("foot.dae", "foot.ply")]), &["foot.ply", "not supported"]);

    let name = "urdf/dae_beside_stl/dog.urdf";
    let with = |mesh: String| read_urdf(&text(name), &data(name), |_| Ok(mesh.clone().into()))?.describe();
    // In millimetres: a corner with edges of 10, 20 and 30, doubled, turned from y to -z and lowered by 5; and a copy.
    let mesh = text("meshes/corners.dae");
    let robot = with(mesh.clone()).unwrap();
    assert_near(start_height(&robot), 0.3 + 0.045, 1e-6);
    assert_near(robot.geoms[2].support(Vector3::x()), 0.11, 1e-6);
    assert_refused(with(mesh.replace("\"12\"", &format!("\"{}\"", usize::MAX))), &["announces"]);
    assert_refused(with(mesh.replace("Z_UP", "Y_UP")), &["up_axis"]);
    assert_refused(
        with(mesh.replace("<instance_geometry url=\"#corner\"/>", "<instance_node url=\"#part\"/>")),
        &["nodes"],
    );
}

#[test]
fn equal_limits_lock_a_joint_there() {
    let offset = ("<geometry><sphere", r#"<origin xyz="0 0 -0.2"/><geometry><sphere"#);
    let hinge = edited("equal_limits", &[offset]).unwrap();
    assert!(kinds(&hinge) == [JointType::Free] && hinge.actuators.is_empty() && says(&hinge, "`hip`: locked"));
    assert_near(
        (hinge.geoms[2].pos - Vector3::new(-0.2 * 0.4_f64.sin(), 0.0, -0.3 - 0.2 * 0.4_f64.cos())).norm(),
        0.0,
        1e-12,
    );
    let slide = edited("equal_limits", &[("revolute", "prismatic")]).unwrap();
    assert_eq!(slide.geoms[2].pos, Vector3::new(0.0, 0.4, -0.3));
    assert_eq!(with_hip("revolute", r#"lower="0" upper="0" effort="5""#).unwrap().nv(), 6);
    assert!(says(&with_hip("revolute", r#"lower="0" upper="0" effort="0""#).unwrap(), "`hip`: unlimited"));
}

#[test]
fn a_quaternion_turns_as_its_angles_do() {
    let [quaternion, angles] = ["quat_xyzw", "quat_xyzw_as_rpy"].map(|name| read(name).bodies[2].quat);
    assert!(quaternion.angle_to(&angles) < 1e-6 && (angles.angle() - std::f64::consts::FRAC_PI_2).abs() < 1e-3);
    assert_refused(edited("quat_xyzw", &[("quat_xyzw", r#"rpy="0 0 1" quat_xyzw"#)]), &[".urdf:4:", "both"]);
}

#[test]
fn the_worlds_shapes_are_kept_and_touched() {
    // On the world itself, and on a link that is fixed to it.
    let table = r#"<link name="world"/><joint name="j" type="fixed"><parent link="world"/><child link="table"/></joint>
        <link name="table">"#;
    for robot in [read("world_collision"), edited("world_collision", &[(r#"<link name="world">"#, table)]).unwrap()] {
        let table = robot.geoms.iter().position(|geom| geom.support(Vector3::x()) == 2.0).unwrap();
        let touching = robot.pairs.iter().filter(|pair| pair.geoms.contains(&table));
        assert_eq!((robot.geoms[table].body, touching.count(), start_height(&robot)), (0, 2, 1.4));
    }
}

#[test]
fn limits_that_mean_none_are_none() {
    let limits = |robot: Description| (robot.joints[1].range, robot.joints[1].actfrcrange);
    assert_eq!(limits(read("continuous_0_minus1")), (None, Some([-5.0, 5.0])));
    assert_eq!(limits(read("infinite_effort")), (Some([-1.0, 1.0]), None));
    assert_eq!(limits(read("infinite_limits")), (None, Some([-5.0, 5.0])));
    for limit in [r#"lower="-1.79769e+308" upper="1e16" effort="-1""#, r#"effort="Infinity""#] {
        assert_eq!(limits(with_hip("prismatic", limit).unwrap()), (None, None));
    }
    let one_sided = with_hip("revolute", r#"lower="-inf" upper="1""#).unwrap();
    assert!(one_sided.joints[1].range.unwrap()[1] == 1.0 && says(&one_sided, "one side"));
    assert_refused(with_hip("revolute", r#"lower="nan" upper="1""#), &[".urdf:4:", "lower"]);
}

#[test]
fn degrees_are_refused_and_many_turns_are_not() {
    assert_refused(edited("pup_deg", &[]), &["pup_deg.urdf:7:", "<limit>", "-140 to -35", "degrees", "-2.4435"]);
    assert_refused(with_hip("revolute", r#"lower="0" upper="22""#), &["degrees"]);
    for (kind, most) in [("revolute", 10.0), ("revolute", 31.416), ("revolute", 999999.0), ("prismatic", 90.0)] {
        assert_eq!(with_hip(kind, &format!(r#"upper="{most}""#)).unwrap().joints[1].range, Some([0.0, most]));
    }
}

#[test]
fn undeclared_prefixes_and_an_empty_doctype_are_passed_over() {
    assert_eq!((read("gazebo_prefix").mass(), read("pup_doctype").actuators.len()), (6.0, 8));
    let more = "<controller:ros a:b='1'><interface:audio/></controller:ros>";
    assert_eq!(edited("gazebo_prefix", &[(r#"<sensor:camera name="c"/>"#, more)]).unwrap().mass(), 6.0);
    assert_refused(edited("gazebo_prefix", &[("sensor:", "xacro:")]), &[".urdf:2:", "xacro first"]);
    assert_refused(
        edited("pup_doctype", &[("DOCTYPE robot", "DOCTYPE r [<!ENTITY a 'b'>]")]),
        &[".urdf:2:", "entities"],
    );
}

#[test]
fn a_root_that_cannot_be_the_robots_is_the_world() {
    use JointType::{Ball, Free, Hinge, Slide};
    assert_eq!((kinds(&read("spherical")), read("spherical").actuators.len()), (vec![Free, Ball], 0));
    let map = r#"<link name="map"/><link name="odom"/><joint name="j" type="fixed"><origin xyz="2 0 0"/>
        <parent link="map"/><child link="odom"/></joint>"#;
    let under_map = edited("floating_under_odom", &[(r#"<link name="odom"></link>"#, map)]).unwrap();
    assert_eq!(under_map.qpos0[0], 2.0);
    for robot in [read("floating_under_odom"), under_map] {
        assert_eq!((kinds(&robot), robot.mass()), (vec![Free, Hinge], 6.0));
        assert_near(start_height(&robot), 0.35, 1e-12);
    }
    let rail = read("rail_under_ground");
    assert!(kinds(&rail) == [Slide, Hinge] && rail.geoms[0].pos.z == 0.0 && says(&rail, "`ground` is the world"));

    // The leg hangs below its base, and only turns about its own centre.
    let bolted = read("bolted_to_world");
    assert!(kinds(&bolted) == [Hinge] && bolted.pairs.is_empty() && says(&bolted, "`leg` touch nothing"));
    assert_near(bolted.geoms[0].pos.z, -0.35, 1e-12);
}

#[test]
fn a_refusal_points_into_the_users_file() {
    assert_refused(edited("zero_inertia", &[]), &["zero_inertia.urdf:4:3", r#"<joint name="hip">"#, "<inertia>"]);
    let weightless = edited("zero_inertia", &[(r#"<mass value="1"/>"#, r#"<mass value="0"/>"#)]);
    assert_refused(weightless, &["zero_inertia.urdf:4:3", "child link an <inertial>"]);
    assert_refused(edited("bolted_to_world", &[("revolute", "fixed")]), &[".urdf:1:1", "no joint that can move"]);

    // So will an engine's, whatever is added to the file.
    let robot = gaitfront_model::Mjcf::of(&read("world_collision")).with_timestep(0.001).unwrap().describe().unwrap();
    let geoms: Vec<_> = robot.geoms.iter().map(|geom| (geom.origin.line(), geom.origin.label())).collect();
    assert_eq!(geoms, [(1, r#"<robot name="r">"#), (2, "<collision>"), (3, "<collision>"), (4, "<collision>")]);
    assert_eq!((robot.actuators[0].origin.line(), robot.bodies[2].origin.label()), (6, r#"<link name="leg">"#));
}

#[test]
fn links_touch_each_other_unless_they_overlap_in_the_home_pose() {
    let link = |name: &str, shape: &str| {
        format!(r#"<link name="{name}"><collision><geometry>{shape}</geometry></collision></link>"#)
    };
    let leg = |name: &str, x: f64| {
        let joint = format!(r#"<parent link="trunk"/><child link="{name}"/><origin xyz="{x} 0 -0.1"/>"#);
        link(name, r#"<cylinder radius="0.03" length="0.2"/>"#)
            + &format!(r#"<joint name="{name}" type="continuous">{joint}</joint>"#)
    };
    let parts =
        [link("trunk", r#"<box size="0.4 0.1 0.1"/>"#), leg("a", 0.0), leg("b", 0.059), leg("c", 0.12)].concat();
    let robot =
        read_urdf(&format!("<robot>{parts}</robot>"), Path::new("legs.urdf"), open).unwrap().describe().unwrap();
    let names = robot.pairs.iter().map(|pair| pair.geoms.map(|geom| &*robot.bodies[robot.geoms[geom].body].name));
    assert_eq!(names.filter(|[first, _]| *first != "world").collect::<Vec<_>>(), [["a", "c"], ["b", "c"]]);
    assert!(says(&robot, "so they never touch: `a` and `b`."), "{:?}", robot.assumed);
}
