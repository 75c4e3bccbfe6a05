//! `<worldbody>`: the bodies, joints and geoms, in MuJoCo's order.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::ParsedGeom;
use super::joint;
use super::orientation::frame;
use super::settings::Settings;
use crate::description::{Body, Joint, JointType};
use crate::error::Result;

const MOST_JOINTS: usize = 128;
/// Of bodies, and of geoms. Every two geoms are tried for contact.
const MOST_PARTS: usize = 2000;

#[derive(Default)]
pub(super) struct Tree<'a> {
    /// The world comes first. Their masses are still to be found.
    pub bodies: Vec<ParsedBody<'a>>,
    pub joints: Vec<Joint>,
    pub geoms: Vec<ParsedGeom<'a>>,
    pub qpos0: Vec<f64>,
    /// What was passed over.
    pub notes: Vec<String>,
}

/// A body, with what only the reader needs of it.
pub(super) struct ParsedBody<'a> {
    pub body: Body,
    pub element: Element<'a>,
    in_world: Isometry3<f64>,
    /// From the frame that its contents are written in to its own. They differ only in global coordinates.
    pub to_body: Isometry3<f64>,
}

impl<'a> Tree<'a> {
    pub fn read(root: &Element<'a>, settings: &Settings, defaults: &Defaults<'a>) -> Result<Self> {
        let mut tree = Self::default();
        tree.add_body(root, 0, Isometry3::identity(), settings);
        tree.bodies[0].body.name = "world".into();
        for section in root.children_named("worldbody") {
            tree.add_contents(&section, 0, MAIN_CLASS, settings, defaults)?;
        }
        if tree.joints.is_empty() {
            return Err(root.invalid("has no joint, so nothing can move; add a <joint> to a <body>"));
        }
        Ok(tree)
    }

    fn add_body(&mut self, element: &Element<'a>, parent: usize, frame: Isometry3<f64>, settings: &Settings) {
        let (above, weld) =
            self.bodies.get(parent).map_or((Isometry3::identity(), 0), |own| (own.in_world, own.body.weld));
        let body = Body {
            name: element.name().into(),
            parent,
            weld,
            joints: self.joints.len()..self.joints.len(),
            pos: frame.translation.vector,
            quat: frame.rotation,
            ipos: Vector3::zeros(),
            iquat: UnitQuaternion::identity(),
            mass: 0.0,
            inertia: Vector3::zeros(),
            invweight0: [0.0; 2],
            origin: element.origin(),
        };
        let in_world = above * frame;
        let to_body = if settings.global { in_world.inverse() } else { Isometry3::identity() };
        self.bodies.push(ParsedBody { body, element: element.clone(), in_world, to_body });
    }

    fn add_contents(
        &mut self,
        element: &Element<'a>,
        index: usize,
        class: &'a str,
        settings: &Settings,
        defaults: &Defaults<'a>,
    ) -> Result<()> {
        for child in element.children().filter(|child| matches!(child.tag(), "joint" | "freejoint")) {
            check_new(&child, self.joints.iter().map(|other| &other.name), MOST_JOINTS)?;
            self.add_joint(&defaults.apply(child, class)?, index, settings)?;
        }
        let (to_body, moves) = (self.bodies[index].to_body, self.bodies[index].body.weld > 0);
        for child in element.children_named("geom") {
            check_new(&child, self.geoms.iter().map(|other| &other.geom.name), MOST_PARTS)?;
            self.geoms.push(ParsedGeom::read(defaults.apply(child, class)?, index, &to_body, moves, settings)?);
        }
        for child in element.children_named("body") {
            check_new(&child, self.bodies[1..].iter().map(|other| &other.body.name), MOST_PARTS - 1)?;
            let class = defaults.class_of(&child, "childclass", class)?;
            let frame = match frame(&child, settings) {
                // Old MuJoCo read past faults in numbers. Here alone that is safe, as nothing is placed by this frame.
                Err(_) if settings.global && moves && child.array::<3>("pos").is_err() => {
                    let (place, label) = (child.place(), child.label());
                    self.notes.push(format!("{place}: the faulty pos of {label}, which global coordinates do not use"));
                    Isometry3::identity()
                }
                found => to_body * found?,
            };
            self.add_body(&child, index, frame, settings);
            self.add_contents(&child, self.bodies.len() - 1, class, settings, defaults)?;
        }
        Ok(())
    }

    fn add_joint(&mut self, element: &Element, index: usize, settings: &Settings) -> Result<()> {
        let dofadr = self.joints.last().map_or(0, |last| last.dofadr + last.kind.nv());
        let ParsedBody { body, in_world, to_body, .. } = &mut self.bodies[index];
        self.joints.push(joint::read(element, index, [in_world, to_body], dofadr, &mut self.qpos0, settings)?);
        (body.weld, body.joints.end) = (index, self.joints.len());
        let is_free = self.joints[body.joints.clone()].iter().any(|joint| joint.kind == JointType::Free);
        if is_free && (body.parent > 0 || body.joints.len() > 1) {
            return Err(element.invalid("does not fit: a free joint must be the only joint of a body in <worldbody>"));
        }
        Ok(())
    }
}

fn check_new<'n>(element: &Element, mut earlier: impl ExactSizeIterator<Item = &'n String>, most: usize) -> Result<()> {
    if earlier.len() >= most {
        return Err(element.invalid(&format!("is beyond the limit of {most} for its kind; simplify the robot")));
    }
    if !element.name().is_empty() && earlier.any(|other| other == element.name()) {
        return Err(element.invalid(&format!("has the name of an earlier {}; rename one", element.tag())));
    }
    Ok(())
}
