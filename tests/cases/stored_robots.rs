//! The robot that a run stores. checks/stored_robots.py loads these in MuJoCo.

use serde_json::{Value, json};

use crate::common::{Folder, numbers};

const BRIEF: &str = "--iterations 2 --set task.episode_steps=5 --set record.figures=false";

/// One step from rest, with the trunk at a `height` at which the robot touches the ground.
fn step(folder: &Folder, robot: &str, read: &Value, height: f64) -> Vec<f64> {
    let joints = read["joints"].as_array().unwrap();
    let mut qpos = [numbers(&joints[0]["rest"]), vec![0.0; joints.len() - 1]].concat();
    qpos[2] = height;
    let (qvel, ctrl) = (vec![0.3; qpos.len() - 1], vec![0.5; read["actuators"].as_array().unwrap().len()]);
    let question = json!({ "qpos": qpos, "qvel": qvel, "ctrl": ctrl }).to_string();
    numbers(
        &serde_json::from_slice::<Value>(&folder.run(&format!("simulate {robot}"), &question).stdout).unwrap()["qvel"],
    )
}

#[test]
fn a_run_needs_nothing_outside_its_folder_and_is_stored_again_unchanged() {
    for (name, height) in [("downloaded.xml", 0.84), ("global.xml", 0.47), ("meshes.xml", 0.84)] {
        let folder = Folder::of_data("3d");
        let read = folder.json(&format!("inspect {name}"));
        let (wanted, trained) =
            (step(&folder, name, &read, height), folder.json(&format!("train {name} {BRIEF} --out first")));
        std::fs::remove_dir_all(folder.path("meshes")).unwrap();
        std::fs::rename(folder.path("first"), folder.path("moved")).unwrap();

        let got = step(&folder, "moved/robot.xml", &read, height);
        assert!(
            got.iter().zip(&wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-5),
            "{name}: {got:?} for {wanted:?}"
        );
        assert_eq!(folder.json("eval moved")["metrics"], trained["metrics"]);
        folder.ok("train moved/config.toml --out second");
        for file in ["robot.xml", "weights.safetensors"] {
            assert!(folder.read(&format!("moved/{file}")) == folder.read(&format!("second/{file}")), "{name}: {file}");
        }
        let stored = folder.text("moved/robot.xml");
        let gone = [".stl", ".obj", ".png", ".skn", "dir=", "coordinate", "collision", "passive", "apirate", "<?"];
        assert!(!gone.iter().any(|word| stored.contains(word)), "{stored}");
    }
}

#[test]
fn a_file_that_mujoco_loads_anywhere_is_stored_as_it_is() {
    let folder = Folder::new();
    folder.ok(&format!("train hopper {BRIEF} --out run"));
    assert_eq!(folder.text("run/robot.xml"), include_str!("../../assets/robots/hopper.xml"));
}

#[test]
fn an_engine_takes_each_urdf_file_that_is_read() {
    let folder = Folder::new();
    for (text, joints) in [
        (include_str!("../../model/tests/data/urdf/equal_limits.urdf"), 1),
        (include_str!("../../model/tests/data/urdf/bolted_to_world.urdf"), 1),
        (include_str!("../../model/tests/data/urdf/rail_under_ground.urdf"), 2),
        (include_str!("../../model/tests/data/urdf/spherical.urdf"), 2),
    ] {
        folder.write("my.urdf", text);
        assert_eq!(folder.json("inspect my.urdf")["joints"].as_array().unwrap().len(), joints);
    }
}

#[test]
fn a_urdf_robot_with_no_collision_shapes_is_told_so() {
    let folder = Folder::new();
    folder.write("bare.urdf", include_str!("../../model/tests/data/urdf/no_collision.urdf"));
    folder.refuses("train bare.urdf", &["give its links a <collision>"]);
    folder.write("bolted.urdf", include_str!("../../model/tests/data/urdf/bolted_to_world.urdf"));
    folder.refuses("train joystick --robot bolted.urdf", &["floating"]);
}

#[test]
fn a_robot_is_read_in_the_encoding_that_it_declares() {
    let (folder, hopper) = (Folder::new(), include_str!("../../assets/robots/hopper.xml"));
    let text = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{}", hopper.replace("\"knee\"", "\"Knöchel\""));
    folder.write("latin.xml", text.chars().map(|letter| letter as u8).collect::<Vec<_>>());
    folder.write("wide.xml", format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    folder.ok(&format!("train latin.xml {BRIEF} --out run"));
    for file in ["latin.xml", "wide.xml", "run/robot.xml"] {
        assert!(folder.ok(&format!("inspect {file}")).contains("Knöchel"), "{file}");
    }
}

/// The mesh is a pipe, so that the test can tell when it has been opened.
#[cfg(unix)]
#[test]
fn a_command_opens_a_mesh_once() {
    let folder = Folder::of_data("3d");
    let (mesh, bytes) = (folder.path("meshes/cube.obj"), folder.read("meshes/cube.obj"));
    let front = "front meshes.xml --iterations 2 --set task.episode_steps=5 --set record.figures=false";
    for command in ["inspect meshes.xml", &format!("train meshes.xml {BRIEF} --set task.timestep=0.001"), front] {
        std::fs::remove_file(&mesh).unwrap();
        assert!(std::process::Command::new("mkfifo").arg(&mesh).status().unwrap().success());
        let (pipe, bytes) = (mesh.clone(), bytes.clone());
        // Once it is open the pipe gives way to a faulty file, which a second reader refuses.
        let writer = std::thread::spawn(move || {
            let mut opened = std::fs::File::create(&pipe).unwrap();
            std::fs::remove_file(&pipe).and_then(|()| std::fs::write(&pipe, "v")).unwrap();
            std::io::Write::write_all(&mut opened, &bytes).unwrap();
        });
        assert!(!folder.ok(command).contains("cannot be"), "{command}");
        writer.join().unwrap();
    }
}
