//! Seeded damage to every kind of input. Whatever it is, the binary works or says why not: no panic, and no hang.
//!
//! `MUTANTS=5000 cargo test --release mutations` searches further.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::limits::CAPS;
use crate::common::{Folder, ending};

const BRIEF: &str = "--iterations 1 --threads 1 --set record.figures=false --out out";
const WORDS: &str = "0 -1 1e308 -1e308 1e-320 nan inf 99999999999999999999 4294967296 0.5 é 𝕏 \" ' ( ) [ ] { } < > & = , ; \
    : . - # % / \\ \n \t \0 \u{feff}";

fn mutant(original: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let (mut bytes, words) = (original.to_vec(), WORDS.split(' ').collect::<Vec<_>>());
    for _ in 0..random.random_range(1..=3) {
        let start = random.random_range(0..=bytes.len());
        let mut span = start..bytes.len().min(start + (1 << random.random_range(0..8)));
        let new: Vec<u8> = match random.random_range(0..10) {
            0 => Vec::new(),
            1 => bytes[span.clone()].repeat(random.random_range(2..5)),
            2 => original[random.random_range(0..original.len())..].iter().take(span.len()).copied().collect(),
            3 => bytes[span.clone()]
                .iter()
                .enumerate()
                .map(|(at, own)| own ^ (u8::from(at == 0) << random.random_range(0..8)))
                .collect(),
            4 | 5 => {
                span.end = start;
                words.choose(random).unwrap().bytes().collect()
            }
            // Another number in a number's place gets past the syntax, to what lies behind it.
            _ => {
                let first = start + bytes[start..].iter().take_while(|own| !own.is_ascii_digit()).count();
                span = first..first + bytes[first..].iter().take_while(|own| b"0123456789.".contains(own)).count();
                words[..10].choose(random).unwrap().bytes().collect()
            }
        };
        bytes.splice(span, new);
    }
    bytes
}

/// Runs `line` on mutants of the file `name`, and leaves the file as it was.
fn survives(folder: &Folder, name: &str, line: &str) {
    let count = std::env::var("MUTANTS").map_or(60, |count| count.parse().unwrap());
    let (original, mut refused) = (folder.read(name), 0);
    for seed in 0..=count {
        let bytes =
            if seed == count { original.clone() } else { mutant(&original, &mut ChaCha8Rng::seed_from_u64(seed)) };
        folder.write(name, &bytes);
        let _ = std::fs::remove_dir_all(folder.path("out"));
        let (code, said) = ending(folder.start_under(CAPS, line));
        let is_explained = matches!(code, Some(1 | 2)) && said.contains("error: ") && seed < count;
        assert!(
            code == Some(0) || is_explained,
            "{line}, seed {seed}: {code:?}, {said}\n{}",
            String::from_utf8_lossy(&bytes)
        );
        refused += usize::from(is_explained);
    }
    assert!(refused > 0, "{line} does not seem to read {name}");
}

#[test]
fn of_robots() {
    let folder = Folder::new();
    folder.write("state.json", r#"{"qpos": [0, 1.2, 0, 0, 0, 0], "qvel": [0, 0, 0, 0, 0, 0], "ctrl": [1, 0.5, 0]}"#);
    folder.write("robot.xml", include_str!("../../assets/robots/hopper.xml"));
    folder.write("main.xml", "<mujoco><include file='robot.xml'/><option gravity='0 0 -9'/></mujoco>");
    survives(&folder, "robot.xml", "simulate robot.xml --jacobian < state.json");
    survives(&folder, "main.xml", "inspect main.xml");
    survives(&folder, "state.json", "simulate robot.xml < state.json");
}

#[test]
fn of_urdf_files_meshes_and_terrain() {
    let folder = Folder::of_data("3d");
    survives(&folder, "quadruped.urdf", "inspect quadruped.urdf");
    survives(&folder, "meshes/cube.obj", "inspect quadruped.urdf");
    let play = format!("train meshes.xml --set task.episode_steps=2 --set training.horizon=1 {BRIEF}");
    for file in ["meshes.xml", "meshes/cube.obj", "meshes/corner.stl", "meshes/corner-text.stl", "meshes/ramp.png"] {
        survives(&folder, file, &play.replace("--iterations 1", "--iterations 0"));
    }
}

#[test]
fn of_tasks_formulas_and_experiments() {
    let folder = Folder::new();
    let formulas = "environment = 'hopper'\n[task]\nhealthy = ['0.7 < height < 2', 'abs(pitch) < pi / 4']\n\
        objectives = ['maximise a = min(speed, 4) + 2 * (height - 1)^2', 'minimise b = energy / 3 - velocity(knee)']";
    let small = "--set task.episode_steps=2 --set task.frame_skip=1 --set training.horizon=2";
    folder.write("task.toml", formulas);
    survives(&folder, "task.toml", &format!("train task.toml {small} {BRIEF}"));
    folder.write("task.toml", folder.ok("list portfolio").replace("samples = ", "samples = 5 # "));
    survives(&folder, "task.toml", &format!("train task.toml {BRIEF}"));
    let experiment = "seeds = [1, 2]\nsettings = { environment = 'ff1', optimiser.sigma = 2.0 }\n[[case]]\nname = 'a'\n\
        [[case.method]]\nname = 'b'\n[[table]]\ncolumns = ['train_F1']\ntransposed = true";
    folder.write("many.toml", experiment);
    survives(&folder, "many.toml", "run many.toml --set iterations=1 --out out");
}

#[test]
fn of_data() {
    let (folder, rows) = (Folder::new(), |row: &dyn Fn(usize) -> String| (1..=24).map(row).collect::<String>());
    let people = rows(&|row| format!("{row};\"{},5\";{};{}\n", row * 7 % 11, ["f", "m"][row % 2], row / 2 % 2));
    folder.write("people.csv", format!("age;dose;sex;label\n{people}"));
    survives(&folder, "people.csv", &format!("train logistic --data people.csv --group 'age>median' {BRIEF}"));
    folder.write("sparse", rows(&|row| format!("{} 1:{row} 3:0.{}\n", ["+1", "-1"][row % 2], row * 7 % 11)));
    survives(&folder, "sparse", &format!("train logistic --data sparse {BRIEF}"));
    folder.write(
        "returns.csv",
        format!("Date,A,B\n{}", rows(&|row| format!("{row}/01/2024,0.0{row},-0.{}%\n", row % 5))),
    );
    survives(&folder, "returns.csv", &format!("train portfolio --data returns.csv {BRIEF}"));

    let smiles = ["CC(=O)O", "c1ccccc1", "[NH3+]CC([O-])=O", "N#CC1CC1F"];
    let molecules = rows(&|row| format!("m{row},{}{}\n", smiles[row % 4], format!(",{}", row % 7).repeat(12)));
    folder.write("qm9.csv", format!("mol_id,smiles,mu,alpha,homo,lumo,gap,r2,zpve,u0,u298,h298,g298,cv\n{molecules}"));
    let qm9 = format!("--set qm9.samples=8 --set qm9.width=2 {BRIEF}");
    survives(&folder, "qm9.csv", &format!("train qm9 --data qm9.csv {qm9}"));
    let atom = |element: &str| format!("    0.0000    0.0000    0.0000 {element}   0  0\n");
    let structure =
        format!("\n\n\n  2  1  0 V2000\n{}{}  1  2  1\nM  CHG  1   2  -1\nM  END\n$$$$\n", atom("C"), atom("O"));
    folder.write("qm9.sdf", rows(&|row| format!("m{row}{structure}")));
    survives(&folder, "qm9.sdf", &format!("train qm9 --data qm9.sdf {qm9}"));
}

#[test]
fn of_stored_runs() {
    let folder = super::formats::stored(1);
    survives(&folder, "policy/weights.safetensors", "export policy --out out");
    survives(&folder, "policy/metrics.csv", "plot policy --out out/curves.svg");
    survives(&folder, "policy/summary.json", "eval policy --scenarios 1");
    survives(&folder, "front/front.json", "plot front --out out/front.svg");
    folder.write("condition", "f1 <= 0.9 and f2 > -1e3");
    survives(&folder, "condition", "eval front --scenarios 2 \"--where=$(tr -d '\\0' < condition)\"");
    survives(&folder, "experiment/experiment.json", "resume experiment --tables");
}
