//! A robot's file: as a user gives it, and as a run stores it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use gaitfront_model::{Description, Mjcf, read_urdf};
use gaitfront_sim::Robot;

use crate::catalogue::{self, ROBOTS};
use crate::error::{Error, Result};
use crate::files;

/// Its name in a run.
pub const ROBOT: &str = "robot.xml";

/// A built-in robot, or an MJCF or URDF file.
pub fn read_robot(robot: &Path) -> Result<Robot> {
    let name = robot.to_string_lossy();
    let text = match catalogue::find(ROBOTS, &name) {
        Some(entry) => entry.text.to_owned(),
        None if robot.exists() => files::read_xml(robot, files::Limit::ROBOT)?,
        None => {
            let choices = catalogue::choices(ROBOTS, &name);
            return Err(Error::in_file(robot, format!("there is no such file, and no such built-in robot {choices}")));
        }
    };
    let open = |path: &Path| files::read(path).map_err(|error| error.to_string());
    let has_extension = ["urdf", "xacro"]
        .iter()
        .any(|extension| robot.extension().is_some_and(|given| given.eq_ignore_ascii_case(extension)));
    if has_extension || text.find("<robot").is_some_and(|first| !text[..first].contains("<mujoco")) {
        return Ok(Robot::read(&read_urdf(&text, robot, open)?)?);
    }
    let source = Mjcf::new(&text, robot, |included| {
        files::read_xml(included, files::Limit::ROBOT).map_err(|error| error.to_string())
    })?;
    Ok(Robot::read(&source.with_assets(open))?)
}

/// The robots that some settings have named so far. Clones share them, so that a command reads each once.
#[derive(Clone, Default)]
pub struct Robots(Arc<Mutex<BTreeMap<PathBuf, Robot>>>);

impl Robots {
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Robot> {
        let (path, mut known) = (path.as_ref(), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let robot = known.get(path).cloned().map_or_else(|| read_robot(path), Ok)?;
        Ok(known.entry(path.into()).or_insert(robot).clone())
    }
}

/// `robot` as it will be read back from a run. Training uses this one, so that the run's file has exactly its physics.
pub fn as_stored(robot: Robot) -> Result<Robot> {
    let (file, _) = Mjcf::standalone(robot.description())?;
    if file.text() == Mjcf::of(robot.description()).text() { Ok(robot) } else { Ok(Robot::read(&file)?) }
}

/// The files in which a run stores a robot, by their names there.
pub fn stored_files(robot: &Description) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let (file, assets) = Mjcf::standalone(robot)?;
    let assets = assets.into_iter().map(|asset| (asset.name.into(), asset.bytes.to_vec()));
    Ok(std::iter::once((ROBOT.into(), file.text().into())).chain(assets).collect())
}
