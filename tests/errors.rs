//! Bad input gets a message that names the place and the fix, and changes nothing on disk.

use crate::common::{Folder, QUICK};

#[test]
fn bad_flags_are_named() {
    let folder = Folder::new();
    let cases: [(&str, &[&str]); _] = [
        ("--sed 1", &["--sed", "--seed"]),
        ("--seed -1", &["--seed"]),
        ("--time 90", &["--time", "90s"]),
        ("--time 2M", &["--time", "5m"]),
        ("--threads 0", &["--threads"]),
        ("--preference 1,2,3", &["--preference", "2"]),
        ("--preference -1,2", &["--preference"]),
        ("--preference nan,1", &["--preference"]),
        ("--preference 0,0", &["--preference"]),
        ("--preference 1,2 --method smg-adaptive", &["--preference", "SMG has no preference"]),
        ("--method smg-armijo", &["--method", "--gradient exact"]),
        ("--gradient exakt", &["--gradient", "exact"]),
        ("--init nowhere", &["nowhere", "no such run"]),
        ("--set horizon", &["KEY=VALUE"]),
        ("--set horizn=4", &["did you mean `training.horizon`"]),
        ("--set training.horizon=0", &["--set training.horizon=0", "from 1 to"]),
        ("--set training.horizon=four", &["training.horizon", "whole number"]),
        ("--set optimiser.sigma=-1", &["optimiser.sigma", "positive"]),
        ("--set task.robot=missing.xml", &["missing.xml", "no such file"]),
        ("--set task.pitch_joint=neck", &["task.pitch_joint", "hind_hip"]),
        ("--set record.spacing=[0,5]", &["record.spacing"]),
    ];
    for (flags, phrases) in cases {
        folder.refuses(&format!("train cheetah {flags}"), phrases);
    }
    folder.refuses("train cheeta", &["did you mean `cheetah`"]);
    assert!(!folder.path("runs").exists());
}

#[test]
fn a_settings_file_is_blamed_by_line() {
    let folder = Folder::new();
    folder.refuses("train missing.toml", &["missing.toml", "no such file"]);
    let cases: [(&str, &[&str]); _] = [
        ("environment\u{a0}= 'ff1'", &["my.toml:1", "no-break"]),
        ("seed = 1\nenvironment = “ff1”", &["my.toml:2", "straight quotes"]),
        ("```toml\nseed = 1\n```", &["my.toml:1", "remove the lines"]),
        ("seed = 1", &["my.toml", "environment"]),
        ("environment = 'lion'", &["my.toml:1", "cheetah"]),
        ("environment = 'cheetah'\nformat = 3", &["my.toml:2", "upgrade"]),
        ("environment = 'cheetah'\n\n[training]\nhorison = 4", &["my.toml:4", "`training.horizon`"]),
        ("environment = 'cheetah'\n[training]\ndiscount = 1.5", &["my.toml:3", "training.discount"]),
        ("environment = 'cheetah'\ntime = 30", &["my.toml:2", "time"]),
        ("environment = 'cheetah'\nseed = = 1", &["my.toml:2", "TOML"]),
    ];
    for (text, phrases) in cases {
        folder.write("my.toml", text);
        folder.refuses("train my.toml", phrases);
    }
}

#[test]
fn listed_settings_train_as_the_built_in_does_in_any_encoding() {
    let folder = Folder::new();
    let settings = folder.ok("list cheetah").replace('\n', "\r\n");
    folder
        .write("my.toml", format!("\u{feff}{settings}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    folder.ok(&format!("{QUICK} --iterations 3 --out built-in"));
    folder.ok(&format!("{} --iterations 3 --out mine", QUICK.replace("cheetah", "my.toml")));
    assert_eq!(folder.text("mine/config.toml"), folder.text("built-in/config.toml"));
}

#[test]
fn nothing_is_overwritten() {
    let folder = Folder::new();
    folder.ok(&format!("{QUICK} --iterations 1 --out run"));
    folder.ok("export run --out onnx");
    ["notes/mine.txt", "mine.svg", "mine.gif"].into_iter().for_each(|name| folder.write(name, "mine"));
    folder.refuses("train cheetah --out run", &["run: it already holds a run", "--out"]);
    folder.refuses("train cheetah --out notes", &["notes: it is not empty"]);
    folder.refuses("train cheetah --out mine.svg", &["mine.svg: this is a file"]);
    folder.refuses("export run --out onnx", &["policy.onnx", "--force"]);
    folder.refuses("export run --out mine.svg", &["mine.svg: this is a file"]);
    folder.refuses("plot run --out mine.svg", &["mine.svg", "--force"]);
    folder.refuses("plot run --out mine.eps", &[".svg, .png or .pdf"]);
    folder.refuses("render run --out mine.gif", &["mine.gif", "--force"]);
    folder.ok("render run --out mine.gif --force --time 100ms");
    assert!(folder.read("mine.gif").starts_with(b"GIF89a"));
}

#[test]
fn a_missing_or_damaged_run_is_named() {
    let folder = Folder::new();
    folder.write("notes/mine.txt", "mine");
    for command in ["eval", "plot", "render", "export --out onnx"] {
        folder.refuses(&format!("{command} nowhere"), &["nowhere: there is no such run"]);
        folder.refuses(&format!("{command} notes"), &["notes: this is not a run"]);
    }
    folder.ok(&format!("{QUICK} --iterations 1 --out run"));
    folder.refuses("train cheetah --init run --set training.hidden=[8]", &["weights.safetensors", "[64, 64]"]);
    for (name, command) in [("metrics.csv", "plot"), ("weights.safetensors", "eval"), ("summary.json", "eval")] {
        let path = format!("run/{name}");
        folder.write(&path, &folder.read(&path)[..40]);
        folder.refuses(&format!("{command} run"), &[name]);
    }
}
