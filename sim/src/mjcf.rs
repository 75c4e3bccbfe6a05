//! MJCF straight into a planar [`Model`].

use std::path::Path;

use gaitfront_model::ModelError;

use crate::engines::Robot;
use crate::planar::model::{ADVICE, Model};

/// An MJCF document whose `<include>`s have been replaced by what they name.
#[derive(Clone, Debug, Default)]
pub struct Mjcf(gaitfront_model::Mjcf);

impl Mjcf {
    /// Assembles `text`, the contents of `path`. `open` reads each file that it includes.
    pub fn new(text: &str, path: &Path, open: impl FnMut(&Path) -> Result<String, String>) -> Result<Self, ModelError> {
        gaitfront_model::Mjcf::new(text, path, open).map(Self)
    }

    /// One file that needs no other, and gives the same model.
    pub fn text(&self) -> &str {
        self.0.text()
    }

    /// The planar robot that it describes.
    pub fn model(&self) -> Result<Model, ModelError> {
        // Nobody should remove a robot's tendons only to learn that its joints cannot be planar.
        let robot = Robot::read(&self.0).or_else(|error| self.0.refuse_free_and_ball_joints(ADVICE).and(Err(error)));
        robot?.planar().cloned()
    }
}

impl Model {
    /// Reads MJCF text that includes no other file; for one that does, see [`Mjcf`]. `file` names it in errors.
    pub fn from_mjcf(text: &str, file: &str) -> Result<Self, ModelError> {
        Mjcf(gaitfront_model::Mjcf::from_text(text, file)?).model()
    }
}
