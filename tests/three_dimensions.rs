//! Robots in three dimensions, from their files as people download them to their pictures.

use serde_json::{Value, json};

use crate::common::{BRIEF, Folder, assert_says, numbers};

fn masses(read: &Value) -> Vec<f64> {
    read["bodies"].as_array().unwrap().iter().map(|body| body["mass"].as_f64().unwrap()).collect()
}

#[test]
fn a_urdf_robot_gets_a_world_and_servos_and_stands() {
    let folder = Folder::of_data("3d");
    let read = folder.json("inspect quadruped.urdf");
    assert_eq!((masses(&read)[..3].to_vec(), &read["engine"]), (vec![6.5, 1.0, 0.25], &json!("spatial")));
    assert_says(&read["assumed"].to_string(), &["free root", "no solid has the inertia of `camera`", "tilt < 1"]);
    // Equal thigh and shin: the foot is about beneath the hip when that takes half of the knee's bend.
    let home = numbers(&read["keyframes"][0]["qpos"]);
    assert!((home[7] - 0.7).abs() < 0.02 && (home[8] + 1.4).abs() < 1e-9 && (home[2] - 0.331).abs() < 1e-3, "{home:?}");

    let still =
        "--iterations 0 --set training.output_gain=1e-6 --set task.episode_steps=125 --set record.figures=false";
    let trained = folder.json(&format!("train quadruped.urdf {still} --out run"));
    assert!(trained["metrics"]["fall_rate"] == 0.0 && trained["metrics"]["energy"].as_f64() < Some(1e-6), "{trained}");
    std::fs::remove_dir_all(folder.path("meshes")).unwrap();
    assert_eq!(folder.json("eval run")["metrics"], trained["metrics"]);
    assert_eq!(folder.json("eval run --engine rapier --scenarios 2")["metrics"]["fall_rate"], 0.0);
    folder.refuses("inspect quadruped.urdf", &["quadruped.urdf:8:", "package://pup/meshes/cube.obj"]);
}

#[test]
fn a_faulty_urdf_is_refused_with_its_line() {
    let folder = Folder::of_data("3d");
    let cases: [(&str, &str, &[&str]); _] = [
        (r#"<child link="camera"/>"#, r#"<child link="kamera"/>"#, &["my.urdf:10:", "kamera"]),
        (r#"value="6""#, r#"value="${mass}""#, &["my.urdf:6:", "xacro"]),
        (r#"value="6""#, r#"value="-6""#, &["my.urdf:6:", "negative"]),
        (r#"<axis xyz="0 1 0"/>"#, r#"<mimic joint="tail"/>"#, &["my.urdf:14:", "mimic", "no other joint"]),
        (r#"<child link="fl_shin"/>"#, r#"<child link="fr_shin"/>"#, &["two joints"]),
        (r#"lower="-1" upper="3""#, r#"lower="3" upper="-1""#, &["my.urdf:14:", "swap"]),
        ("</robot>", r#"<link name="stray"/></robot>"#, &["one tree"]),
    ];
    for (old, new, phrases) in cases {
        folder.write("my.urdf", folder.text("quadruped.urdf").replacen(old, new, 1));
        folder.refuses("inspect my.urdf", phrases);
    }
}

#[test]
fn meshes_and_terrain_are_read_and_travel_with_their_run() {
    let folder = Folder::of_data("3d");
    let read = folder.json("inspect meshes.xml");
    assert!(
        masses(&read).iter().zip([8.0, 1.0 / 6.0, 1.0 / 6.0]).all(|(own, wanted)| (own - wanted).abs() < 1e-9),
        "{read}"
    );
    // The image's top row is the greatest y, so the ramp is 0.7 m high there, and the robot's feet hang 0.15 m.
    assert!((numbers(&read["task"]["start"])[2] - 0.85).abs() < 1e-3, "{}", read["task"]);

    let trained = folder.json(&format!("train meshes.xml {BRIEF} --iterations 5 --out run"));
    assert!(folder.read("run/gait.gif").starts_with(b"GIF89a"));
    let whole = folder.read("meshes/corner.stl");
    folder.write("meshes/corner.stl", &whole[..200]);
    folder.refuses("inspect meshes.xml", &["meshes.xml:5:", "announces 4 triangles and holds 2"]);
    std::fs::remove_dir_all(folder.path("meshes")).unwrap();
    folder.refuses("inspect meshes.xml", &["meshes.xml:4:", "cannot be read"]);
    assert_eq!(folder.json("eval run")["metrics"], trained["metrics"]);
}

#[test]
fn a_planar_file_that_needs_more_runs_on_the_spatial_engine_with_no_flag() {
    let folder = Folder::new();
    let hopper = include_str!("../assets/robots/hopper.xml");
    folder.write("my.xml", hopper.replace(r#"name="knee" range"#, r#"name="knee" frictionloss="1e-9" range"#));
    let brief = format!("{BRIEF} --iterations 0 --set record.figures=false");
    let ours = folder.json(&format!("train hopper {brief} --set task.robot=my.xml --out run"));
    assert_says(&folder.text("run/config.toml"), &["engine = \"spatial\""]);
    let [spatial, planar] =
        [ours, folder.json(&format!("train hopper {brief}"))].map(|own| numbers(&own["test_objectives"]));
    assert!(
        spatial.iter().zip(&planar).all(|(own, other)| (own / other - 1.0).abs() < 0.02),
        "{spatial:?} against {planar:?}"
    );
    folder.refuses("train my.xml --engine planar", &["frictionloss", "spatial"]);
}

#[test]
fn the_ant_learns_resumes_exactly_and_runs_on_rapier() {
    let folder = Folder::new();
    let train = "train ant --set task.episode_steps=60 --set record.keep=last --set record.figures=false";
    folder.ok(&format!("{train} --iterations 800 --out parts"));
    folder.ok("resume parts --iterations 1000 --threads 1");
    let trained = folder.json("train parts/config.toml --out whole");
    assert!(trained["metrics"]["speed"].as_f64() > Some(0.7), "{trained}");
    assert!(folder.read("parts/weights.safetensors") == folder.read("whole/weights.safetensors"));

    let on_rapier = folder.json("eval whole --engine rapier --scenarios 4");
    assert!(on_rapier["metrics"]["speed"].as_f64() > Some(0.3), "{on_rapier}");
    let small = "--set training.pairs=2 --set training.horizon=5 --set task.episode_steps=5 --set record.figures=false";
    assert_eq!(folder.json(&format!("train ant --engine rapier --iterations 2 {small}"))["skipped_steps"], 0);

    folder.ok("export whole --out out --trajectory episode.csv");
    assert_says(
        &String::from_utf8_lossy(&folder.read("out/policy.onnx")),
        &[r#"["position(root[2])","position(root[3])""#],
    );
    assert!(folder.csv_column("episode.csv", "position(root[0])")[59] > 1.0);
}

#[test]
fn no_gradient_of_the_ant_or_the_humanoid_is_lost_in_128_000_states() {
    for robot in ["ant", "humanoid"] {
        let faults = json!({ "diverged_scenarios": 0, "non_finite_gradients": 0, "unconverged_steps": 0 });
        assert_eq!(Folder::new().json(&format!("bench {robot}"))["gradient_faults"], faults);
    }
}
