//! Opens the files in tests/data.

use std::path::{Path, PathBuf};

use gaitfront_model::{Description, ModelError};

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn open(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| error.to_string())
}

pub fn text(name: &str) -> String {
    std::fs::read_to_string(data(name)).unwrap()
}

#[track_caller]
pub fn assert_near(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance, "{got} against {wanted}");
}

#[track_caller]
pub fn assert_refused(read: Result<Description, ModelError>, phrases: &[&str]) {
    let said = read.map(|robot| robot.mass()).unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| said.contains(phrase)) && !said.contains("as MJCF"), "{said}");
}
