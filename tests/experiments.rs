//! `run`, and the commands on environments that read data.

use std::io::Write;

use crate::common::{Folder, assert_says};

const EXPERIMENT: &str = r#"title = "A <b>test</b>"
seeds = [3, 5, 8]
case = [{ name = "../small", market.samples = 20 }, { name = "=large", market.samples = 200 }]
method = [{ name = "<script>" }, { name = "a | b", optimiser.method = "smg-adaptive" }]
figure = [{ name = "both", curves = ["residual"], boxes = ["test_return"] }]
table = [{ columns = ["train_F1", "test_return"] }]

[settings]
environment = "portfolio"
iterations = 30
"#;

const RETURNS: &str =
    "Date,=1+1,É<&>\n2024-01-01,0.02,0.01\n2024-01-02,-0.03,0.002\n2024-01-03,0.05,-0.01\n2024-01-04,0,0.01\n";

#[test]
fn an_experiment_sums_up_the_runs_that_train_would_give() {
    let folder = Folder::new();
    folder.write("my.toml", EXPERIMENT);
    folder.ok("run my.toml --out out");
    let alone = [3, 5, 8].map(|seed| {
        let result = folder.json(&format!(
            "train portfolio --iterations 30 --seed {seed} --set market.samples=200 --set record.figures=false"
        ));
        result["metrics"]["return"].as_f64().unwrap()
    });
    let mean = alone.iter().sum::<f64>() / 3.0;
    let deviation = (alone.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2.0).sqrt();
    let summary = folder.text("out/summary.csv");
    let row = summary.lines().find_map(|line| line.strip_prefix("'=large,<script>,test_return,3,")).unwrap();
    let figures: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!((figures[0] - mean).abs() < 1e-14 && (figures[1] - deviation).abs() < 1e-14, "{row}");

    assert_eq!(folder.text("out/runs.csv").lines().count(), 13);
    assert_eq!(folder.json("eval out/runs/large/script/seed-5")["metrics"]["return"], alone[1]);
    assert!(folder.path("out/runs/small/a-b/seed-8").is_dir());
    let markdown = folder.text("out/tables.md");
    assert!(!markdown.contains('<') && markdown.contains(r"| a \| b |") && markdown.contains('±'), "{markdown}");
    assert!(folder.svg_text("out/both.svg").contains(&"<script>".to_owned()));
    folder.refuses("run my.toml --out out --set iterations=31", &["seed-3", "another `iterations`"]);
}

#[test]
fn a_faulty_experiment_is_refused_before_anything_runs() {
    let folder = Folder::new();
    let cases: [(&str, &str, &[&str]); _] = [
        ("seeds =", "seed =", &["my.toml:2", "did you mean `seeds`"]),
        ("[3, 5, 8]", "[3, 3]", &["my.toml:2", "different seeds"]),
        ("samples = 200", "samples = 0", &["my.toml:3", "market.samples"]),
        ("smg-adaptive", "smg", &["my.toml:4", "smg-adaptive"]),
        ("a | b", "Script", &["my.toml:4", "too like"]),
        ("[\"residual\"]", "[\"theta\"]", &["my.toml:5", "direction_norm"]),
        ("train_F1", "train_F3", &["my.toml:6", "train_F2"]),
        ("iterations = 30", "data = 'gone.csv'", &["gone.csv", "--data"]),
        ("iterations = 30", "seed = 1", &["my.toml:10", "`seeds`"]),
    ];
    for (old, new, phrases) in cases {
        folder.write("my.toml", EXPERIMENT.replace(old, new));
        folder.refuses("run my.toml", phrases);
    }
}

#[test]
fn a_run_that_fails_is_left_out_and_named() {
    let folder = Folder::new();
    let cases = "case = [{ name = 'calm' }, { name = 'wild', task.reset_velocity = 1e6 }]";
    folder.write(
        "my.toml",
        format!("{cases}\nsettings = {{ environment = 'cheetah', iterations = 2, task.episode_steps = 5 }}"),
    );
    let output = folder.run("run my.toml --out out", "");
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("wild"));
    assert!(folder.text("out/runs.csv").contains("calm") && !folder.text("out/runs.csv").contains("wild"));
}

#[test]
fn the_shipped_experiments_that_need_no_download_run() {
    let folder = Folder::new();
    for name in ["synthetic", "wisconsin", "portfolio", "portfolio-samples", "halfcheetah"] {
        let path = format!("{}/experiments/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let said = folder.ok(&format!("run {} --seeds 2 --set iterations=3", shlex::try_quote(&path).unwrap()));
        assert!(said.contains('±') && said.contains(".png"), "{said}");
    }
}

#[test]
fn data_in_any_encoding_travels_with_its_run_and_names_stay_text() {
    let folder = Folder::new();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(RETURNS.as_bytes()).unwrap();
    let utf16 = format!("\u{feff}{RETURNS}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    folder.write("clean.csv", RETURNS);
    let wanted = folder.json("train portfolio --data clean.csv --out clean");
    for (name, bytes) in [("packed.csv.gz", gzip.finish().unwrap()), ("wide.txt", utf16)] {
        folder.write(name, bytes);
        folder.ok(&format!("train portfolio --data {name} --out run-{name}"));
        std::fs::remove_file(folder.path(name)).unwrap();
        assert_eq!(folder.json(&format!("eval run-{name}"))["weights"], wanted["weights"]);
    }
    folder.ok("export clean --out out");
    assert!(folder.text("out/weights.csv").starts_with("name,weight\n'=1+1,"));
    folder.ok("plot clean run-wide.txt --out both.png");

    folder.write("latin.csv", b"Date,A,B\n2024-01-01,0,0\n\xe9,0,0\n");
    folder.refuses("train portfolio --data latin.csv", &["latin.csv:3", "UTF-8"]);
    folder.refuses("train ff1 --data clean.csv", &["--data", "reads no data"]);
    folder.refuses("train ff1 --gradient exact", &["--gradient", "ff1 has no setting"]);
    folder.refuses("train qm9", &["https://", "--data"]);
    folder.refuses("train logistic --init clean", &["weights.safetensors"]);
    folder.refuses("render clean", &["no robot"]);
}

#[test]
fn fronts_are_measured_over_seeds_from_one_reference() {
    let folder = Folder::new();
    folder.write(
        "my.toml",
        "seeds = 3
        settings = { environment = 'mop2', kind = 'front', iterations = 400 }
        method = [{ name = 'few', front.points = 4 }, { name = 'many', front.points = 30 }]
        figure = [{ name = 'both', fronts = true, curves = ['hypervolume'], size = '7in' }]",
    );
    assert_says(&folder.ok("run my.toml --out out"), &["hypervolume", "sparsity", "±"]);
    let runs = ["few", "many"].map(|method| [0, 1, 2].map(|seed| format!("out/runs/{method}/seed-{seed}")));
    let compared = folder.json(&format!("plot {} --out all.svg", runs.concat().join(" ")));
    for name in ["hypervolume", "sparsity"] {
        let wanted = compared["fronts"].as_array().unwrap().iter().map(|own| own["measures"][name].as_f64().unwrap());
        assert_eq!(folder.csv_column("out/runs.csv", name), wanted.collect::<Vec<_>>(), "{name}");
    }
    assert_says(&folder.svg_text("out/both.svg").join("\n"), &["few", "many", "hypervolume"]);
    assert!(folder.read("out/both.pdf").starts_with(b"%PDF-"));
}
