//! MJCF text into a [`Model`].
//!
//! Every element and attribute is either read, known not to affect the dynamics, or refused by name. The lists that
//! decide this are in [`schema`]; anything missing from them is refused.

mod actuator;
mod contact;
mod defaults;
mod element;
mod geom;
mod inertia;
mod joint;
mod orientation;
mod schema;
mod settings;
mod tree;

use roxmltree::Document;

use crate::error::Place;
use crate::{Model, ModelError};
use defaults::Defaults;
use element::Element;
use settings::Settings;
use tree::Tree;

type Result<T> = std::result::Result<T, ModelError>;

/// How far a unit vector may lie from an axis and still count as along it.
const ALIGNMENT: f64 = 1e-9;

pub(crate) fn read(text: &str, file: &str) -> Result<Model> {
    let document = Document::parse(text).map_err(|error| ModelError::Invalid {
        place: Place { file: file.to_owned(), position: error.pos() },
        problem: format!("this is not well-formed XML ({error}); give an MJCF file"),
    })?;
    let root = Element::root(document.root_element(), file);
    if root.tag() != "mujoco" {
        return Err(root.invalid("is not the root of an MJCF file; the outermost element must be <mujoco>"));
    }
    schema::check(&root)?;
    let settings = Settings::read(&root)?;
    let defaults = Defaults::read(&root)?;
    let tree = Tree::read(&root, &settings, &defaults)?;
    let joints: Vec<_> = tree.joints.iter().map(|(_, joint)| joint.clone()).collect();
    let mut model = Model {
        timestep: settings.timestep,
        gravity: settings.gravity,
        floor: None,
        motors: actuator::read_motors(&root, &settings, &defaults, &joints)?,
        joints,
        bodies: inertia::moving_bodies(&tree, &settings),
        shapes: Vec::new(),
    };
    let weights = inertia::inverse_weights(&tree, &model)?;
    for (joint, weight) in model.joints.iter_mut().zip(&weights.joints) {
        if let Some(limit) = &mut joint.limit {
            limit.softness.inverse_weight = *weight;
        }
    }
    (model.floor, model.shapes) = contact::floor_and_shapes(&tree, &weights.bodies)?;
    Ok(model)
}
