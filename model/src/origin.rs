//! Where in a file a part of the description came from, so that an engine can refuse it by name and line.

use std::fmt;
use std::sync::Arc;

use crate::error::{ModelError, Place};
use crate::source::Source;

/// The element of a file that gave one part of a [`Description`](crate::Description).
#[derive(Clone)]
pub struct Origin(pub(crate) Arc<Element>);

pub(crate) struct Element {
    pub source: Arc<Source>,
    pub label: String,
    pub offset: usize,
    /// The name, value and offset of each attribute. Of those with one name, the last is in force.
    pub attributes: Vec<(String, String, usize)>,
}

impl Origin {
    /// The tag, with the name if there is one: `<geom name="foot">`.
    pub fn label(&self) -> &str {
        &self.0.label
    }

    /// Where the element begins.
    pub fn place(&self) -> Place {
        self.0.source.place(self.0.offset)
    }

    /// The line on which it begins.
    pub fn line(&self) -> u32 {
        self.place().position.row
    }

    /// Whether it is an element of a URDF file, to whose user MJCF's names mean nothing.
    pub fn is_urdf(&self) -> bool {
        self.0.source.urdf_label(self.0.offset).is_some()
    }

    /// An error that says of this element that it has `problem`.
    pub fn invalid(&self, problem: &str) -> ModelError {
        ModelError::Invalid { place: self.place(), problem: format!("{} {problem}", self.label()) }
    }

    /// An error for a `feature` that this element asks for.
    pub fn unsupported(&self, feature: String, advice: &str) -> ModelError {
        ModelError::Unsupported { place: self.place(), feature, advice: advice.into() }
    }

    /// An error for the value of one attribute, placed where that value was given.
    pub fn unsupported_attribute(&self, name: &str, advice: &str) -> ModelError {
        let (place, feature) = self.attribute(name);
        ModelError::Unsupported { place, feature, advice: advice.into() }
    }

    pub(crate) fn invalid_attribute(&self, name: &str, problem: &str) -> ModelError {
        let (place, label) = self.attribute(name);
        ModelError::Invalid { place, problem: format!("{label} {problem}") }
    }

    /// Whether the element, or a default of it, gives this attribute.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.attributes.iter().any(|(given, ..)| given == name)
    }

    fn attribute(&self, name: &str) -> (Place, String) {
        match self.0.attributes.iter().rfind(|(key, ..)| key == name) {
            _ if self.is_urdf() => (self.place(), format!("the {name} of {}", self.label())),
            Some((_, value, offset)) => (self.0.source.place(*offset), format!("{name}={value:?} on {}", self.label())),
            None => (self.place(), format!("{name} on {}", self.label())),
        }
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.label())
    }
}
