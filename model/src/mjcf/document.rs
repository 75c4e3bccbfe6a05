//! An MJCF document, and the stages that read it.

use std::path::Path;
use std::sync::Arc;

use super::asset::Assets;
use super::defaults::Defaults;
use super::element::Element;
use super::settings::Settings;
use super::tree::Tree;
use super::{
    actuator, contact, damping_ratio, equality, fuse, keyframe, mass, no_load_speed, same_frame, schema, standalone,
    tendon,
};

use crate::assets::Store;
use crate::description::{Asset, Description};
use crate::error::Result;
use crate::plane;
use crate::shape::Shape;
use crate::source::Source;

/// An MJCF document whose `<include>`s have been replaced by what they name.
#[derive(Clone, Debug, Default)]
pub struct Mjcf(pub(super) Arc<Source>);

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

    /// The same, with `open` to read the meshes and height fields that matter.
    pub fn with_assets(
        self,
        open: impl Fn(&Path) -> std::result::Result<Vec<u8>, String> + Send + Sync + std::panic::RefUnwindSafe + 'static,
    ) -> Self {
        let mut source = Arc::unwrap_or_clone(self.0);
        source.assets = Store::new(Arc::new(open));
        Self(Arc::new(source))
    }

    /// The same, as the conversion of `urdf` under what it `assumed`. See [`Source::trace_to`].
    pub(crate) fn converted_from(
        self,
        urdf: &str,
        elements: Vec<(usize, usize, String)>,
        assumed: Vec<String>,
    ) -> Self {
        let mut source = Arc::unwrap_or_clone(self.0);
        source.trace_to(urdf, elements);
        source.assumed = assumed;
        Self(Arc::new(source))
    }

    /// One file that includes no other, and gives the same description.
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
        no_load_speed::read(&root, &mut tree.joints)?;
        let mut idle = Vec::new();
        let tendons = tendon::read_tendons(&root, &settings, &defaults, &tree.joints, &mut idle)?;
        let assets = Assets::new(&root, &settings, &defaults, &self.0);
        mass::weigh(&mut tree, &settings, &assets)?;
        let fused_bodies =
            if settings.fuse_static { fuse::fuse_static_bodies(&mut tree, &settings) } else { Vec::new() };
        mass::scale_to_total(&mut tree, &settings);
        same_frame::snap_frames(&mut tree);
        let pairs = contact::read_pairs(&tree, &settings, &defaults)?;
        assets.load_touching(&mut tree, &pairs)?;
        let mut unseen =
            tree.geoms.iter().filter(|parsed| parsed.geom.shape == Shape::Mesh && parsed.geom.hull.is_none());
        let meshes = unseen.next().map(|first| {
            let more = Some(unseen.count()).filter(|more| *more > 0).map(|more| format!(", and {more} more"));
            let (place, label) = (first.element.place(), first.element.label());
            format!("{place}: the shape of {label}, a mesh that touches nothing{}", more.unwrap_or_default())
        });
        let mut description = Description {
            skipped: [skipped, idle, tree.notes.clone(), meshes.into_iter().collect()].concat(),
            actuators: actuator::read_actuators(&root, &settings, &defaults, &mut tree.joints)?,
            pairs,
            tendons,
            equalities: Vec::new(),
            assumed: self.0.assumed.clone(),
            options: settings.options.clone(),
            bodies: tree.bodies.into_iter().map(|parsed| parsed.body).collect(),
            fused_bodies,
            joints: tree.joints,
            geoms: tree.geoms.into_iter().map(|parsed| parsed.geom).collect(),
            sites: tree.sites,
            keys: Vec::new(),
            qpos0: tree.qpos0,
            dof_invweight0: Vec::new(),
        };
        equality::add_equalities(&root, &settings, &defaults, &mut description)?;
        if !settings.has("limit") {
            // Ranges are dropped last, since servos may inherit theirs from them.
            description.joints.iter_mut().for_each(|joint| joint.range = None);
        }
        let inverse_inertia = description.set_inverse_weights()?;
        damping_ratio::tune_joints(&mut description, &tree.springdampers, &settings);
        damping_ratio::tune_servos(&mut description, &inverse_inertia);
        keyframe::add_keys(&root, &mut description);
        description.skipped.extend(plane::roundings(&description));
        Ok(description)
    }

    /// The file that gave `description`.
    pub fn of(description: &Description) -> Self {
        Self(description.options.origin.0.source.clone())
    }

    /// The file that gave `description`, rewritten so that MuJoCo loads it with that physics, and the few files that it
    /// then needs beside it. Rewriting the result changes nothing.
    pub fn standalone(description: &Description) -> Result<(Self, Vec<Asset>)> {
        standalone::rewrite(&description.options.origin.0.source, description)
            .map(|(source, files)| (Self(Arc::new(source)), files))
    }
}
