//! `<worldbody>`: the bodies, joints and geoms in MuJoCo's order, each placed in the world.

use nalgebra::Isometry3;

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::Geom;
use super::orientation::frame;
use super::settings::Settings;
use super::{Result, joint};
use crate::Joint;

pub(super) struct Tree<'a> {
    /// The world comes first.
    pub bodies: Vec<TreeBody<'a>>,
    pub joints: Vec<(Element<'a>, Joint)>,
    pub geoms: Vec<Geom<'a>>,
}

pub(super) struct TreeBody<'a> {
    pub element: Element<'a>,
    pub frame: Isometry3<f64>,
    /// The last joint between the world and this body. Bodies that share it move as one.
    pub joint: Option<usize>,
    /// The same for the nearest ancestor that does not move as one with this body.
    pub parent_joint: Option<usize>,
}

impl<'a> Tree<'a> {
    pub fn read(root: &Element<'a>, settings: &Settings, defaults: &Defaults<'a>) -> Result<Self> {
        let world = TreeBody { element: root.clone(), frame: Isometry3::identity(), joint: None, parent_joint: None };
        let mut tree = Self { bodies: vec![world], joints: Vec::new(), geoms: Vec::new() };
        for section in root.children_named("worldbody") {
            tree.add_contents(&section, 0, MAIN_CLASS, settings, defaults)?;
        }
        if tree.joints.is_empty() {
            return Err(root.invalid("has no joint, so nothing can move; add a <joint> to a <body>"));
        }
        Ok(tree)
    }

    fn add_contents(
        &mut self,
        element: &Element<'a>,
        body: usize,
        class: &'a str,
        settings: &Settings,
        defaults: &Defaults<'a>,
    ) -> Result<()> {
        let body_frame = self.bodies[body].frame;
        let joint_above = self.bodies[body].joint;
        for child in element.children_named("joint") {
            let child = defaults.apply(child, class)?;
            let joint = joint::read(&child, &body_frame, self.bodies[body].joint, settings)?;
            if !joint.name.is_empty() && self.joints.iter().any(|(_, other)| other.name == joint.name) {
                return Err(child.invalid("has the name of an earlier joint; rename one"));
            }
            (self.bodies[body].joint, self.bodies[body].parent_joint) = (Some(self.joints.len()), joint_above);
            self.joints.push((child, joint));
        }
        let TreeBody { joint, parent_joint, .. } = self.bodies[body];
        for child in element.children_named("geom") {
            self.geoms.push(Geom::read(defaults.apply(child, class)?, body, &body_frame, joint.is_some(), settings)?);
        }
        for child in element.children_named("body") {
            let class = defaults.class_of(&child, "childclass", class)?;
            let frame = body_frame * frame(&child, settings)?;
            self.bodies.push(TreeBody { element: child.clone(), frame, joint, parent_joint });
            self.add_contents(&child, self.bodies.len() - 1, class, settings, defaults)?;
        }
        Ok(())
    }

    /// The indices of the bodies that move, each with its joint.
    pub fn moving_bodies(&self) -> impl Iterator<Item = (usize, usize)> {
        self.bodies.iter().enumerate().filter_map(|(index, body)| Some((index, body.joint?)))
    }

    pub fn geoms_with_mass(&self, body: usize) -> impl Iterator<Item = &Geom<'a>> {
        self.geoms.iter().filter(move |geom| geom.body == body && geom.mass > 0.0)
    }
}
