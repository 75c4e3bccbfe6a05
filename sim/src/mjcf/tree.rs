//! `<worldbody>`: the bodies, joints and geoms in MuJoCo's order, each placed in the world.

use nalgebra::{Isometry3, UnitQuaternion};

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::Geom;
use super::orientation::frame;
use super::settings::Settings;
use super::{Result, joint, plane};
use crate::Joint;

const MOST_JOINTS: usize = 128;
/// Of bodies, and of geoms. Every two geoms are tried for contact.
const MOST_PARTS: usize = 2000;

pub(super) struct Tree<'a> {
    /// The world comes first.
    pub bodies: Vec<TreeBody<'a>>,
    pub joints: Vec<(Element<'a>, Joint)>,
    pub geoms: Vec<Geom<'a>>,
    /// From the file's world to ours.
    pub turn: UnitQuaternion<f64>,
    /// What was passed over.
    pub notes: Vec<String>,
    /// The joints as they are met, before the plane of motion is known: each with its body and its parent.
    pending: Vec<(Element<'a>, usize, Option<usize>)>,
}

pub(super) struct TreeBody<'a> {
    pub element: Element<'a>,
    pub frame: Isometry3<f64>,
    /// What the places of its joints, geoms and children are given in: its own frame, or the file's world.
    pub basis: Isometry3<f64>,
    /// The last joint between the world and this body. Bodies that share it move as one.
    pub joint: Option<usize>,
    /// The same for the nearest ancestor that does not move as one with this body.
    pub parent_joint: Option<usize>,
}

impl<'a> Tree<'a> {
    pub fn read(root: &Element<'a>, settings: &Settings, defaults: &Defaults<'a>) -> Result<Self> {
        let (frame, turn) = (Isometry3::identity(), UnitQuaternion::identity());
        let bodies = vec![TreeBody { element: root.clone(), frame, basis: frame, joint: None, parent_joint: None }];
        let mut tree =
            Self { bodies, joints: Vec::new(), geoms: Vec::new(), turn, notes: Vec::new(), pending: Vec::new() };
        for section in root.children_named("worldbody") {
            tree.add_contents(&section, 0, MAIN_CLASS, settings, defaults)?;
        }
        if tree.pending.is_empty() {
            return Err(root.invalid("has no joint, so nothing can move; add a <joint> to a <body>"));
        }
        let axes = tree.pending.iter().map(|(element, body, _)| joint::axis(element, &tree.bodies[*body]));
        tree.turn = plane::turn(&axes.collect::<Result<Vec<_>>>()?);
        let frames = tree.bodies.iter_mut().flat_map(|body| [&mut body.frame, &mut body.basis]);
        frames.chain(tree.geoms.iter_mut().map(|geom| &mut geom.frame)).for_each(|frame| *frame = tree.turn * *frame);
        for (element, body, parent) in std::mem::take(&mut tree.pending) {
            let joint = joint::read(&element, &tree.bodies[body], parent, settings)?;
            tree.joints.push((element, joint));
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
        let TreeBody { basis, joint: joint_above, .. } = self.bodies[body];
        for child in element.children_named("joint") {
            check_new(&child, self.pending.iter().map(|(other, ..)| other), MOST_JOINTS)?;
            self.pending.push((defaults.apply(child, class)?, body, self.bodies[body].joint));
            (self.bodies[body].joint, self.bodies[body].parent_joint) = (Some(self.pending.len() - 1), joint_above);
        }
        let TreeBody { joint, parent_joint, .. } = self.bodies[body];
        for child in element.children_named("geom") {
            check_new(&child, self.geoms.iter().map(|other| &other.element), MOST_PARTS)?;
            self.geoms.push(Geom::read(defaults.apply(child, class)?, body, &basis, joint.is_some(), settings)?);
        }
        for child in element.children_named("body") {
            check_new(&child, self.bodies.iter().map(|other| &other.element), MOST_PARTS)?;
            let class = defaults.class_of(&child, "childclass", class)?;
            let frame = match frame(&child, settings) {
                // Old MuJoCo read past faults in numbers. Here alone that is safe, as nothing is placed by this frame.
                Err(_) if settings.global && joint.is_some() && child.array::<3>("pos").is_err() => {
                    let place = child.place(None);
                    self.notes.push(format!(
                        "{place}: the faulty pos of {}, which global coordinates do not use",
                        child.label()
                    ));
                    self.bodies[body].frame
                }
                found => basis * found?,
            };
            let basis = if settings.global { basis } else { frame };
            self.bodies.push(TreeBody { element: child.clone(), frame, basis, joint, parent_joint });
            self.add_contents(&child, self.bodies.len() - 1, class, settings, defaults)?;
        }
        Ok(())
    }

    /// The indices of the bodies that move, each with its joint.
    pub fn moving_bodies(&self) -> impl Iterator<Item = (usize, usize)> {
        self.bodies.iter().enumerate().filter_map(|(index, body)| Some((index, body.joint?)))
    }
}

fn check_new<'e, 'a: 'e>(
    element: &Element,
    mut earlier: impl ExactSizeIterator<Item = &'e Element<'a>>,
    most: usize,
) -> Result<()> {
    if earlier.len() >= most {
        return Err(element.invalid(&format!("is beyond the limit of {most} for its kind; simplify the robot")));
    }
    if !element.name().is_empty() && earlier.any(|other| other.name() == element.name()) {
        return Err(element.invalid(&format!("has the name of an earlier {}; rename one", element.tag())));
    }
    Ok(())
}
