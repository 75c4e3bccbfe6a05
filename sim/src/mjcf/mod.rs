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
mod mass;
mod orientation;
mod plane;
mod schema;
mod settings;
mod surface;
mod text;
mod tree;

use nalgebra::Vector3;

use crate::model::Integrator;
use crate::{Model, ModelError};
use defaults::Defaults;
use element::Element;
use plane::{in_plane, snapped, with_depth};
use settings::Settings;
pub use text::Mjcf;
use tree::Tree;

type Result<T> = std::result::Result<T, ModelError>;

/// How far a unit vector may lie from an axis and still count as along it.
const ALIGNMENT: f64 = 1e-9;

fn read(source: &Mjcf) -> Result<Model> {
    let document = source.parse(source.text(), 0)?;
    let root = Element::root(document.root_element(), source);
    if root.tag() != "mujoco" {
        return Err(root.invalid("is not the root of an MJCF file; the outermost element must be <mujoco>"));
    }
    let skipped = schema::check(&root)?;
    let settings = Settings::read(&root)?;
    let defaults = Defaults::read(&root)?;
    let tree = Tree::read(&root, &settings, &defaults)?;
    let masses = mass::masses(&tree, &settings)?;
    let joints: Vec<_> = tree.joints.iter().map(|(_, joint)| joint.clone()).collect();
    let unshown = tree.geoms.iter().filter(|geom| geom.solid == geom::Solid::Unknown).map(|geom| &geom.element);
    let unshown =
        unshown.map(|own| format!("{}: {}, which has no mass and touches nothing", own.place(None), own.label()));
    let mut model = Model {
        timestep: settings.timestep,
        integrator: match settings.integrator {
            "RK4" => Integrator::RungeKutta,
            "implicitfast" => Integrator::ImplicitFast,
            _ if settings.has("eulerdamp") => Integrator::Euler,
            _ => Integrator::UndampedEuler,
        },
        // Gravity across the plane does no work.
        gravity: in_plane(&(tree.turn * settings.gravity)),
        file_axes: [0, 1, 2].map(|axis| with_depth(&snapped(tree.turn * *Vector3::ith_axis(axis)))),
        floor: None,
        motors: actuator::read_motors(&root, &settings, &defaults, &joints)?,
        joints,
        bodies: mass::moving_bodies(&tree, &masses, &settings),
        shapes: Vec::new(),
        pairs: Vec::new(),
        skipped: [skipped, tree.notes.clone(), unshown.collect()].concat(),
    };
    let weights = inertia::inverse_weights(&tree, &masses, &model)?;
    for (joint, weight) in model.joints.iter_mut().zip(&weights.joints) {
        if let Some(limit) = &mut joint.limit {
            limit.softness.inverse_weight = *weight;
        }
    }
    contact::add_contacts(&mut model, &tree, &settings, &defaults, &weights.bodies)?;
    Ok(model)
}
