//! MJCF text into a [`Description`].
//!
//! Every element and attribute is either read, known not to affect the dynamics, or refused by name. The lists that
//! decide this are in [`schema`]; anything missing from them is refused.

mod actuator;
mod contact;
mod defaults;
mod element;
mod geom;
mod joint;
mod mass;
mod orientation;
mod schema;
mod settings;
mod surface;
mod tree;

use std::path::Path;
use std::sync::Arc;

use defaults::Defaults;
use element::Element;
use settings::Settings;
use tree::Tree;

use crate::description::Description;
use crate::error::{ModelError, Result};
use crate::invweight;
use crate::shape::Shape;
use crate::source::Source;

/// An MJCF document whose `<include>`s have been replaced by what they name.
#[derive(Clone, Debug, Default)]
pub struct Mjcf(Arc<Source>);

impl Mjcf {
    /// Assembles `text`, the contents of `path`. `open` reads each file that it includes.
    pub fn new(
        text: &str,
        path: &Path,
        open: impl FnMut(&Path) -> std::result::Result<String, String>,
    ) -> Result<Self> {
        Source::new(text, path, open).map(|source| Self(Arc::new(source)))
    }

    /// For text that includes no other file. `file` names it in errors.
    pub fn from_text(text: &str, file: &str) -> Result<Self> {
        Self::new(text, file.as_ref(), |_| Err("only text was given, so paste the file's contents here".into()))
    }

    /// One file that needs no other, and gives the same description.
    pub fn text(&self) -> &str {
        self.0.text()
    }

    /// The robot and its world.
    pub fn describe(&self) -> Result<Description> {
        let document = self.0.parse(self.text(), 0)?;
        let root = Element::root(document.root_element(), &self.0);
        if root.tag() != "mujoco" {
            return Err(root.invalid("is not the root of an MJCF file; the outermost element must be <mujoco>"));
        }
        let skipped = schema::check(&root)?;
        let (settings, defaults) = (Settings::read(&root)?, Defaults::read(&root)?);
        let mut tree = Tree::read(&root, &settings, &defaults)?;
        mass::weigh(&mut tree, &settings)?;
        let meshes = tree.geoms.iter().filter(|own| own.geom.shape == Shape::Mesh).map(|own| &own.element);
        let meshes =
            meshes.map(|own| format!("{}: {}, which has no mass and touches nothing", own.place(), own.label()));
        let mut description = Description {
            skipped: [skipped, tree.notes.clone(), meshes.collect()].concat(),
            actuators: actuator::read_actuators(&root, &settings, &defaults, &tree.joints)?,
            pairs: contact::read_pairs(&tree, &settings, &defaults)?,
            options: settings.options,
            bodies: tree.bodies.into_iter().map(|own| own.body).collect(),
            joints: tree.joints,
            geoms: tree.geoms.into_iter().map(|own| own.geom).collect(),
            qpos0: tree.qpos0,
            dof_invweight0: Vec::new(),
        };
        invweight::set_inverse_weights(&mut description)?;
        Ok(description)
    }

    /// An error for the first free or ball joint, if there is one, whatever else is wrong with the file.
    #[doc(hidden)]
    pub fn refuse_free_and_ball_joints(&self, advice: &str) -> Result<()> {
        fn find(element: Element, advice: &str) -> Option<ModelError> {
            match (element.tag(), element.text("type")) {
                ("freejoint", _) => Some(element.unsupported(element.label(), advice)),
                ("joint", Some("free" | "ball")) => Some(element.unsupported_attribute("type", advice)),
                _ => element.children().find_map(|child| find(child, advice)),
            }
        }
        let document = self.0.parse(self.text(), 0)?;
        let mut worlds = Element::root(document.root_element(), &self.0).children_named("worldbody");
        worlds.find_map(|world| find(world, advice)).map_or(Ok(()), Err)
    }
}
