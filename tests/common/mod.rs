//! Runs the binary in a folder of its own, as a user would.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

/// A short training run of the cheetah, to which flags can be added.
pub const QUICK: &str = "train cheetah --set task.episode_steps=30 --set record.figures=false";

/// Flags that make any robot's training brief.
pub const BRIEF: &str = "--set task.episode_steps=40 --set training.parallel_environments=16 \
    --set training.hidden=[16] --set training.critic_hidden=[16] --set training.horizon=8";

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// A folder with a copy of `tests/data/NAME` in it.
    pub fn of_data(name: &str) -> Self {
        let folder = Self::new();
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name);
        for (path, contents) in files_below(&root) {
            folder.write(path.strip_prefix(&root).unwrap().to_str().unwrap(), contents);
        }
        folder
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// An ONNX file without its metadata, whose figures depend on how many scenarios were scored.
    pub fn onnx_graph(&self, name: &str) -> Vec<u8> {
        let bytes = self.read(name);
        let graph = &bytes[..bytes.windows(12).position(|own| own == b"observations").unwrap()];
        assert!(graph.len() > 1000);
        graph.into()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// Every file below the folder, with its contents.
    pub fn snapshot(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        files_below(self.0.path()).into_iter().collect()
    }

    /// `line` is split as a shell would split it.
    pub fn start(&self, line: &str) -> Child {
        self.spawn(Command::new(env!("CARGO_BIN_EXE_gaitfront")).args(shlex::split(line).unwrap()))
    }

    /// The same, after a shell has carried out `limits`.
    pub fn start_under(&self, limits: &str, line: &str) -> Child {
        let script = format!("{limits}; exec \"$0\" {line}");
        self.spawn(Command::new("bash").args(["-c", &script, env!("CARGO_BIN_EXE_gaitfront")]))
    }

    fn spawn(&self, command: &mut Command) -> Child {
        command.current_dir(self.0.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    pub fn run(&self, line: &str, input: &str) -> Output {
        let mut child = self.start(line);
        // A command that fails early never reads its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap()
    }

    /// The standard output of a command that succeeds.
    pub fn ok(&self, line: &str) -> String {
        let output = self.run(line, "");
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// All that a command that succeeds prints, its notes first.
    pub fn said(&self, line: &str) -> String {
        let output = self.run(line, "");
        let said = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        assert!(output.status.success(), "{line}: {said}");
        said
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    /// Asserts that a command exits with 2, says all of `phrases`, and changes no file.
    pub fn refuses(&self, line: &str, phrases: &[&str]) {
        let (before, output) = (self.snapshot(), self.run(line, ""));
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {message}");
        assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{line}: {message}");
        assert!(before == self.snapshot(), "{line} changed a file");
    }

    /// A column of a run's metrics.csv.
    pub fn column(&self, run: &str, name: &str) -> Vec<f64> {
        self.csv_column(&format!("{run}/metrics.csv"), name)
    }

    /// An empty cell is NaN.
    pub fn csv_column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let index = reader.headers().unwrap().iter().position(|other| other == name).expect(name);
        reader.records().map(|record| record.unwrap()[index].parse().unwrap_or(f64::NAN)).collect()
    }

    /// Every piece of text in an SVG file, which has to be well-formed.
    pub fn svg_text(&self, name: &str) -> Vec<String> {
        let text = self.text(name);
        let document = roxmltree::Document::parse(&text).unwrap();
        assert!(!document.descendants().any(|node| node.has_tag_name("script")));
        let labels = document.descendants().filter(|node| node.has_tag_name("text"));
        labels.map(|node| node.text().unwrap_or_default().trim().to_owned()).collect()
    }
}

fn files_below(path: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_below(&entry.unwrap().path())).collect(),
        Err(_) => vec![(path.into(), std::fs::read(path).unwrap())],
    }
}

#[track_caller]
pub fn assert_says(said: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| said.contains(phrase)), "not all of {phrases:?} are in:\n{said}");
}

/// A command's exit code, unless a signal ended it, and its standard error.
pub fn ending(child: Child) -> (Option<i32>, String) {
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into())
}

pub fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}
