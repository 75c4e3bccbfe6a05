//! Runs that are killed, stopped or starved of disk go on to the same end.

use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Folder, ending};

const OFTEN: &str = "--set record.checkpoint=4ms --set record.figures=false";
/// Short episodes that end in falls, on a robot that varies, with a group that is not full.
const HOPPER: &str = "hopper --set task.episode_steps=20 --set task.vary_mass=0.2 --set training.parallel_environments=20 \
    --set training.horizon=4 --set training.hidden=[8] \
    --set training.critic_hidden=[8] --set record.keep=last";

fn wait_until(mut is_so: impl FnMut() -> bool) {
    (0..60_000).find(|_| is_so() || (sleep(Duration::from_millis(1)), false).1).expect("waited for a minute");
}

fn signal(child: &Child, name: &str) {
    assert!(Command::new("bash").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// Runs `command` whole, and again with 20 kills. They are spread over the first two thirds of the log of `run`, not
/// over time, so that a busy machine cannot change what is tested. Each comes a random moment after its mark.
fn whole_and_killed(folder: &Folder, command: &str, run: &str) {
    folder.ok(&format!("{command} --out whole"));
    let logged = |out: &str| folder.path(&format!("{out}/{run}/metrics.csv")).metadata().map_or(0, |own| own.len());
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for kill in 0..20 {
        let line = if kill == 0 { format!("{command} --out killed") } else { "resume killed".into() };
        let mut child = folder.start(&line);
        wait_until(|| logged("killed") > logged("whole") * kill / 30 || child.try_wait().unwrap().is_some());
        sleep(Duration::from_micros(random.random_range(0..12_000)));
        child.kill().unwrap();
        let (code, said) = ending(child);
        assert_eq!(code, None, "the run ended before kill {kill}: {said}");
    }
    let (code, said) = ending(folder.start("resume killed"));
    assert!(code == Some(0) && (said.contains("from iteration") || run != "."), "{said}");
    assert!(!folder.path(&format!("killed/{run}/checkpoint.bin")).exists());
}

fn without_column(table: &str, name: &str) -> Vec<Vec<String>> {
    let column = table.lines().next().unwrap().split(',').position(|own| own == name).unwrap();
    let others =
        |line: &str| line.split(',').enumerate().filter(|own| own.0 != column).map(|own| own.1.into()).collect();
    table.lines().map(others).collect()
}

fn assert_same(folder: &Folder, files: &[&str], table: &str) {
    for name in files {
        assert!(folder.read(&format!("whole/{name}")) == folder.read(&format!("killed/{name}")), "{name}");
    }
    let [whole, killed] =
        ["whole", "killed"].map(|run| without_column(&folder.text(&format!("{run}/{table}")), "seconds"));
    assert_eq!(whole, killed);
}

#[test]
fn training_that_is_killed_twenty_times_ends_with_the_same_weights() {
    let fine_tuned = format!("{HOPPER} --iterations 3000 --set training.fine_tuning=0.8");
    for flags in
        [&format!("{HOPPER} --iterations 4000"), &fine_tuned, "logistic --method smg-adaptive --iterations 60000"]
    {
        let folder = Folder::new();
        whole_and_killed(&folder, &format!("train {flags} {OFTEN}"), ".");
        assert_same(&folder, &["weights.safetensors"], "metrics.csv");
        assert_eq!(folder.json("resume killed")["test_objectives"], folder.json("eval whole")["test_objectives"]);
    }
}

#[test]
fn so_does_a_front() {
    let (folder, walks) = (Folder::new(), "--set front.warm_up=30 --set front.crossing=60");
    let small = "--set front.spacing=5 --set front.confirm=20 --set front.test=16 --set front.points=8";
    whole_and_killed(&folder, &format!("front {HOPPER} {walks} {small} --iterations 2000 {OFTEN}"), ".");
    let names =
        |run: &str| std::fs::read_dir(folder.path(run).join("solutions")).unwrap().flatten().collect::<Vec<_>>();
    let solutions: Vec<_> =
        names("whole").iter().map(|own| format!("solutions/{}", own.file_name().display())).collect();
    assert!(solutions.len() > 1 && solutions.len() == names("killed").len());
    assert_same(
        &folder,
        &solutions.iter().map(String::as_str).chain(["front.json", "dial.safetensors"]).collect::<Vec<_>>(),
        "metrics.csv",
    );

    let folder = Folder::new();
    whole_and_killed(&folder, &format!("front logistic --set front.points=8 --iterations 6000 {OFTEN}"), ".");
    assert_same(&folder, &["front.json"], "metrics.csv");
}

#[test]
fn so_does_an_experiment_and_a_rerun_does_only_what_is_missing() {
    let folder = Folder::new();
    folder.write("my.toml", "seeds = 2\nsettings = { environment = 'logistic', iterations = 40000 }");
    whole_and_killed(&folder, &format!("run my.toml {OFTEN}"), "runs/seed-0");
    assert_same(&folder, &["runs/seed-0/weights.safetensors", "runs/seed-1/weights.safetensors"], "runs.csv");

    let kept = folder.read("killed/runs/seed-0/summary.json");
    std::fs::remove_dir_all(folder.path("killed/runs/seed-1")).unwrap();
    let (code, said) = ending(folder.start("resume killed --tables"));
    assert!(code == Some(1) && said.contains("seed-1: it has not finished"), "{said}");
    assert!(folder.text("killed/tables.md").contains("1 run did not finish"));
    let (code, said) = ending(folder.start(&format!("run my.toml {OFTEN} --seeds 1 --out killed")));
    assert!(code == Some(0) && said.contains("leave out 1 earlier run"), "{said}");
    folder.ok(&format!("run my.toml {OFTEN} --out killed"));
    assert!(kept == folder.read("killed/runs/seed-0/summary.json"), "its times would differ had it run again");
    assert_same(&folder, &[], "runs.csv");
}

/// Starts a run that would go on for an hour, and returns once it has saved twice.
fn under_way(folder: &Folder) -> Child {
    let child = folder.start(&format!("train {HOPPER} --time 1h {OFTEN} --out 'à b'"));
    wait_until(|| folder.path("à b/checkpoint.previous.bin").exists());
    child
}

/// Has the stopped run end a few iterations on, and returns whether its weights are those of an unbroken run.
fn ends_as_if_unbroken(folder: &Folder) -> bool {
    let iterations = folder.json("eval 'à b'")["iterations"].as_u64().unwrap() + 5;
    let config = folder.text("à b/config.toml").replace("time = \"1h\"", &format!("iterations = {iterations}"));
    folder.write("à b/config.toml", config);
    assert_eq!(folder.json("resume 'à b'")["iterations"], iterations);
    folder.ok("train 'à b/config.toml' --out whole");
    folder.read("à b/weights.safetensors") == folder.read("whole/weights.safetensors")
}

#[test]
fn a_signal_saves_and_exits_and_no_second_process_may_write() {
    for (name, wanted) in [("INT", 130), ("TERM", 143)] {
        let folder = Folder::new();
        let child = under_way(&folder);
        let others = ["resume 'à b'", "train ff1 --out 'à b'"].map(|line| ending(folder.start(line)));
        // As `timeout` does. The process is still there to be signalled until it has been waited for.
        (0..2).for_each(|_| signal(&child, name));
        let (code, said) = ending(child);
        assert!(code == Some(wanted) && said.contains("resume 'à b'"), "{said}");
        for ((code, said), phrase) in others.into_iter().zip(["another process", "already holds"]) {
            assert!(code == Some(2) && said.contains(phrase), "{said}");
        }
        assert!(ends_as_if_unbroken(&folder));
    }
}

fn stopped() -> Folder {
    let folder = Folder::new();
    let child = under_way(&folder);
    signal(&child, "TERM");
    assert_eq!(ending(child).0, Some(143));
    folder
}

#[test]
fn a_damaged_checkpoint_is_refused_and_the_one_before_serves() {
    let folder = stopped();
    let (good, config) = (folder.read("à b/checkpoint.bin"), folder.text("à b/config.toml"));
    folder.write("à b/config.toml", config.replace("seed = 0", "seed = 1"));
    folder.refuses("resume 'à b'", &["config.toml", "`seed`", "undo"]);
    folder.write("à b/config.toml", config);
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    for damaged in [&good[..0], &good[..23], &good[..good.len() - 1], &flipped] {
        folder.write("à b/checkpoint.bin", damaged);
        folder.refuses("resume 'à b'", &["checkpoint.bin: it is cut short or damaged", "checkpoint.previous.bin"]);
    }
    std::fs::remove_file(folder.path("à b/checkpoint.bin")).unwrap();
    assert!(ends_as_if_unbroken(&folder));
}

#[test]
fn a_write_that_fails_leaves_the_last_checkpoint() {
    let folder = stopped();
    let good = folder.read("à b/checkpoint.bin");
    let limits = format!("trap '' XFSZ; ulimit -f {}", good.len() / 2048);
    let (code, said) = ending(folder.start_under(&limits, "resume 'à b'"));
    assert!(code == Some(1) && said.contains("cannot write à b/") && said.contains("resume 'à b'"), "{said}");
    assert!(good == folder.read("à b/checkpoint.bin") && ends_as_if_unbroken(&folder));
}
