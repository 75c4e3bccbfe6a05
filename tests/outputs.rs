//! What is made from a stored run: exports, figures for a paper, and figures under other conditions.

use crate::common::{BRIEF, Folder, QUICK, assert_says, ending};

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn a_trajectory_is_the_held_out_episode_that_eval_scores() {
    let folder = Folder::new();
    folder.ok(&format!("{QUICK} --iterations 30 --out run"));
    folder.ok("export run --trajectory episode.csv");
    let (scored, column) = (folder.json("eval run --scenarios 1"), |name| folder.csv_column("episode.csv", name));
    assert_eq!(folder.text("episode.csv").lines().next().unwrap().split(',').count(), 1 + 9 + 9 + 6 + 2 + 6);
    assert_eq!((column("time").len(), column("time")[29]), (30, 1.45));
    for name in ["speed", "energy"] {
        assert!((mean(&column(name)) - scored["metrics"][name].as_f64().unwrap()).abs() < 1e-4, "{name}");
    }
    folder.ok("export run --trajectory other.csv --scenario 1");
    assert_ne!(folder.text("other.csv"), folder.text("episode.csv"));
    folder.refuses("export run --trajectory episode.csv", &["episode.csv", "--force"]);
}

#[test]
fn a_policy_is_tried_under_other_conditions_as_on_a_robot_that_has_them() {
    let folder = Folder::new();
    let hopper = include_str!("../assets/robots/hopper.xml");
    folder.write("weak.xml", hopper.replace(r#"gear="200""#, r#"gear="100""#));
    folder.write("heavy.xml", hopper.replace("<geom margin", r#"<geom density="1500" margin"#));
    let trained = folder.json(&format!("train hopper {BRIEF} --iterations 30 --set record.figures=false --out run"));
    let before = folder.snapshot();
    let power = |set: &str| folder.json(&format!("eval run --set {set}"))["metrics"]["power"].as_f64().unwrap();
    let usual = trained["metrics"]["power"].as_f64().unwrap();
    // A heavier file also has harder contacts, which a scale leaves as they are. So the two are compared in flight.
    for (scale, file, share) in [("strength_scale=0.5", "weak", 1e-3), ("mass_scale=1.5", "heavy", 0.1)] {
        let [usual, scaled, edited] = ["mass_scale=1", scale, &format!("robot={file}.xml")]
            .map(|set| power(&format!("task.{set} --set task.episode_steps=3")));
        assert!((scaled - edited).abs() < share * (scaled - usual).abs(), "{usual}, {scaled} and {edited}");
    }
    assert_eq!(power("task.mass_scale=1"), usual);
    for set in ["task.friction_scale=0.01", "task.episode_steps=5"] {
        assert!((power(set) / usual - 1.0).abs() > 1e-3, "{set}");
    }
    assert!(before == folder.snapshot());
    folder.refuses("eval run --set training.horizon=3", &["[task]"]);
    folder.refuses("eval run --set task.mass_scal=2", &["mass_scale"]);
    folder.refuses("eval run --set task.mass_scale=0", &["mass_scale"]);
    folder.refuses("eval run --set \"task.observations=['velocities']\"", &["what the policy observes"]);
}

#[test]
fn a_figure_has_the_size_the_title_and_the_bands_that_were_asked_for() {
    let folder = Folder::new();
    (0..3).for_each(|seed| _ = folder.ok(&format!("{QUICK} --iterations 30 --seed {seed} --out {seed}")));
    let plot = "plot 0 1 2 --size 3.5x2.5in --panels 1 --title 'A <b> title' --labels ours";
    folder.ok(&format!("{plot} --out paper.pdf"));
    let pdf = String::from_utf8_lossy(&folder.read("paper.pdf")).into_owned();
    assert!(pdf.starts_with("%PDF-") && pdf.contains("/MediaBox [0 0 252 180]"), "{}", &pdf[..200]);
    folder.ok(&format!("{plot} --out paper.svg"));
    let labels = folder.svg_text("paper.svg").join("\n");
    assert_says(&labels, &["A <b> title", "speed (m/s)", "ours"]);
    assert!(!labels.contains("minus") && !labels.contains("energy"), "{labels}");
    folder.ok("plot 0 1 2 --out seeds.svg");
    assert_says(&folder.svg_text("seeds.svg").join("\n"), &["median and range of 3 seeds"]);
    folder.refuses("plot 0 --size 3.5", &["8.5cm"]);
    folder.refuses("plot 0 --panels 99 --out none.svg", &["--panels", "fall rate"]);
}

#[test]
#[cfg(unix)]
fn an_mp4_needs_ffmpeg_and_says_so() {
    let folder = Folder::new();
    folder.ok(&format!("{QUICK} --iterations 0 --out run"));
    let (code, said) = ending(folder.start_under("PATH=/nowhere", "render run --out gait.mp4"));
    assert!(code == Some(2) && said.contains("ffmpeg") && !folder.path("gait.mp4").exists(), "{said}");
}

#[test]
fn a_robot_with_a_fixed_base_is_drawn_where_it_stands() {
    let folder = Folder::new();
    folder.write(
        "arm.xml",
        r#"<mujoco><worldbody><body pos="40 0 9"><joint name="a" axis="0 1 0" damping="1"/><site name="tip" pos="1 0 0"/>
        <geom type="capsule" fromto="0 0 0 1 0 0" size="0.05"/></body></worldbody>
        <actuator><motor joint="a" gear="50"/></actuator></mujoco>"#,
    );
    folder.refuses("train arm.xml", &["fixed base", "site_vx"]);
    let objectives = "--set \"task.objectives=['maximise lift = site_z(tip)', 'minimise energy']\"";
    folder.ok(&format!("train arm.xml {BRIEF} {objectives} --iterations 2 --out run"));
    let mut decoder =
        gif::DecodeOptions::new().read_info(std::fs::File::open(folder.path("run/gait.gif")).unwrap()).unwrap();
    let first = decoder.read_next_frame().unwrap().unwrap();
    let above_ruler = &first.buffer[..first.buffer.len() * 3 / 4];
    let drawn = above_ruler.iter().filter(|pixel| **pixel != above_ruler[0]).count() as f64 / above_ruler.len() as f64;
    assert!((0.003..0.2).contains(&drawn), "{drawn}");
}

#[test]
fn the_curves_show_each_limit_and_only_a_lambda_that_moves() {
    let folder = Folder::new();
    let labels = |run: &str, flags: &str| {
        folder.ok(&format!("{QUICK} --iterations 30 --set record.spacing=[10,10] {flags} --out {run}"));
        folder.ok(&format!("plot {run} --out {run}.svg"));
        folder.svg_text(&format!("{run}.svg")).join("\n")
    };
    let limited = labels("limited", "--where 'speed >= 80'");
    // The speed's axis reaches a limit that is far above the curve.
    assert_says(&limited, &["limit: ≥ 80", "\n80\n"]);
    assert!(!limited.contains('λ') && !labels("fixed", "--set optimiser.scalarised=true").contains('λ'));
    assert_says(&labels("free", "--set optimiser.scalarised=false"), &["λ"]);
}
