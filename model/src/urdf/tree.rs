//! A URDF file's links and joints, as MJCF's nested bodies.

use std::collections::BTreeMap;

use nalgebra::Isometry3;

use super::meshes::Meshes;
use super::node::Node;
use super::{joint, link};
use crate::error::Result;
use crate::xml::{escaped, posed};

const MOST_LINKS: usize = 1000;
const MOST_DEPTH: usize = 150;

pub(super) struct Tree<'a> {
    pub links: Vec<Node<'a>>,
    /// Each with the places of its parent and its child among the links.
    pub joints: Vec<(Node<'a>, [usize; 2])>,
    pub root: usize,
}

/// A tree as MJCF, with what was assumed on the way.
pub(super) struct Bodies<'a> {
    pub text: String,
    pub meshes: Meshes<'a>,
    /// Whether the root link is the world, and whether that has shapes that the robot can touch.
    pub is_rooted: bool,
    pub has_scenery: bool,
    /// The links whose inertia was repaired, and those whose mass is their shapes'.
    pub repaired: Vec<&'a str>,
    pub weighed: Vec<&'a str>,
    /// Each hinge and slide, with its effort and its velocity.
    pub motors: Vec<(&'a str, [f64; 2])>,
    /// For each assumption, the joints that it applies to.
    pub assumed: BTreeMap<&'static str, Vec<&'a str>>,
    /// Floating bodies that hang from a fixed one. MJCF has them in the world itself.
    floating: String,
}

fn is_of_type(joint: Node, kind: &str) -> bool {
    joint.node.attribute("type") == Some(kind)
}

impl<'a> Tree<'a> {
    pub fn read(robot: Node<'a>) -> Result<Self> {
        let [links, joints] = ["link", "joint"].map(|tag| robot.children(tag).collect::<Vec<_>>());
        for parts in [&links, &joints] {
            for (index, part) in parts.iter().enumerate() {
                let name = part.text("name")?;
                if index == MOST_LINKS || parts[..index].iter().any(|other| other.name() == name) {
                    return Err(part.invalid(&format!(
                        "has an earlier one's name, or is beyond the limit of {MOST_LINKS}; rename or remove it"
                    )));
                }
            }
        }
        let end = |joint: Node, tag| {
            let (end, name) = joint.needed_child(tag).and_then(|end| Ok((end, end.text("link")?)))?;
            let found = links.iter().position(|link| link.name() == name);
            found.ok_or_else(|| end.invalid(&format!("names no link {name:?}; correct it")))
        };
        let joints = joints.into_iter().map(|joint| Ok((joint, [end(joint, "parent")?, end(joint, "child")?])));
        let joints = joints.collect::<Result<Vec<_>>>()?;
        let parents = |link: usize| joints.iter().filter(|(_, [_, child])| *child == link).count();
        if let Some(link) = (0..links.len()).find(|link| parents(*link) > 1) {
            return Err(links[link].invalid("is the child of two joints; make the links a tree"));
        }
        let root = (0..links.len()).find(|link| parents(*link) == 0);
        let tree =
            Self { root: root.ok_or_else(|| robot.invalid("has no root link; make its links a tree"))?, links, joints };
        if tree.reached_from(tree.root, |_| true).len() < tree.links.len() {
            return Err(robot.invalid("has links that no joint joins to the first root; make its links one tree"));
        }
        match tree.joints.iter().find(|(_, [_, child])| tree.links[*child].name() == "world") {
            Some((joint, _)) => {
                Err(joint.invalid("has the link `world` as its child; make that the root, or rename it"))
            }
            None => Ok(tree),
        }
    }

    fn joints_on(&self, link: usize) -> impl Iterator<Item = (Node<'a>, usize)> {
        self.joints.iter().filter(move |(_, [parent, _])| *parent == link).map(|(joint, [_, child])| (*joint, *child))
    }

    /// `link`, and those beyond it by way of joints that `passes`.
    fn reached_from(&self, link: usize, passes: impl Fn(Node) -> bool) -> Vec<usize> {
        let (mut reached, mut done) = (vec![link], 0);
        while let Some(&parent) = reached.get(done) {
            reached.extend(self.joints_on(parent).filter(|(joint, _)| passes(*joint)).map(|(_, child)| child));
            done += 1;
        }
        reached
    }

    /// The joints that move on `link` or on a link that is fixed to it.
    fn moving_on(&self, link: usize) -> Vec<Node<'a>> {
        let fixed = self.reached_from(link, |joint| is_of_type(joint, "fixed"));
        let joints = fixed.into_iter().flat_map(|link| self.joints_on(link)).map(|(joint, _)| joint);
        joints.filter(|joint| !is_of_type(*joint, "fixed")).collect()
    }

    /// The root is the world if it is called so, if something floats on it, or if it has no mass to move.
    fn root_is_world(&self) -> bool {
        let fixed = self.reached_from(self.root, |joint| is_of_type(joint, "fixed"));
        self.links[self.root].name() == "world"
            || self.moving_on(self.root).iter().any(|joint| is_of_type(*joint, "floating"))
            || !fixed.iter().any(|link| link::has_mass(self.links[*link]))
    }

    /// A link with no `<inertial>` weighs nothing, unless neither it nor a link that is fixed to it has a mass.
    fn is_weighed(&self, link: usize) -> bool {
        let fixed_to = |link: &usize| {
            let joint = self.joints.iter().find(|(joint, [_, child])| child == link && is_of_type(*joint, "fixed"));
            joint.map(|(_, [parent, _])| *parent)
        };
        let first = std::iter::successors(Some(link), fixed_to).last().unwrap_or(link);
        !self
            .reached_from(first, |joint| is_of_type(joint, "fixed"))
            .iter()
            .any(|link| link::states_mass(self.links[*link]))
    }

    pub fn convert(&self, meshes: Meshes<'a>) -> Result<Bodies<'a>> {
        let (is_rooted, (text, floating, repaired, weighed, motors, assumed)) =
            (self.root_is_world(), Default::default());
        let mut bodies =
            Bodies { text, meshes, is_rooted, has_scenery: false, repaired, weighed, motors, assumed, floating };
        let text = match is_rooted {
            true => self.contents(&mut bodies, self.root, Some(Isometry3::identity()), 0)?,
            false => {
                let is_taken = |name: &String| {
                    self.joints.iter().any(|(joint, _)| joint.name() == name && !is_of_type(*joint, "fixed"))
                };
                let name =
                    (0..).map(|count| format!("floating_base{}", "_".repeat(count))).find(|name| !is_taken(name));
                let joint = format!(r#"<freejoint name="{}"/>"#, name.unwrap_or_default());
                self.body(&mut bodies, self.root, ["", &joint], None, 0)?
            }
        };
        bodies.text = text + &bodies.floating;
        Ok(bodies)
    }

    /// `in_world` is the link's pose, if it is fixed there.
    fn body(
        &self,
        bodies: &mut Bodies<'a>,
        index: usize,
        [pose, joint]: [&str; 2],
        in_world: Option<Isometry3<f64>>,
        depth: usize,
    ) -> Result<String> {
        let (link, mut parts) = (self.links[index], vec![joint.to_owned()]);
        if depth > MOST_DEPTH {
            return Err(link.invalid(&format!("lies more than {MOST_DEPTH} joints from the root; simplify the robot")));
        }
        match link::inertial(link)? {
            Some((text, is_repaired)) => {
                parts.push(text);
                bodies.repaired.extend(is_repaired.then_some(link.name()));
            }
            None if link.child("collision").is_none() || in_world.is_some() => {}
            None if self.is_weighed(index) => bodies.weighed.push(link.name()),
            None => parts.push(r#"<inertial pos="0 0 0" mass="0" diaginertia="0 0 0"/>"#.into()),
        }
        parts.push(self.contents(bodies, index, in_world, depth)?);
        let lines = parts.iter().flat_map(|part| part.lines()).map(|line| format!("  {line}\n"));
        Ok(format!("<body name=\"{}\" {pose}>\n{}</body>\n", escaped(link.name()), lines.collect::<String>()))
    }

    /// A link's geoms, and then the bodies that hang from it.
    fn contents(
        &self,
        bodies: &mut Bodies<'a>,
        index: usize,
        in_world: Option<Isometry3<f64>>,
        depth: usize,
    ) -> Result<String> {
        // A fixed link that carries a limb is the robot's base. Any other is part of the world.
        let is_scenery = in_world.is_some()
            && (self.links[index].name() == "world"
                || self.moving_on(index).iter().all(|joint| is_of_type(*joint, "floating")));
        let mut text = String::new();
        for collision in self.links[index].children("collision") {
            let affinity = if in_world.is_some() && !is_scenery { r#" contype="0" conaffinity="0""# } else { "" };
            text += &format!("<geom {}{affinity}/>\n", link::geom(collision, &mut bodies.meshes)?);
            bodies.has_scenery |= is_scenery;
        }
        for (node, child) in self.joints_on(index) {
            let joint::Joint { pose, element, note, motor } = joint::convert(node, in_world.is_some())?;
            bodies.motors.extend(motor.map(|motor| (node.name(), motor)));
            note.into_iter().for_each(|note| bodies.assumed.entry(note).or_default().push(node.name()));
            let child_in_world = in_world.map(|parent| parent * pose);
            match (child_in_world, element) {
                (Some(pose), Some(element)) if index != self.root && is_of_type(node, "floating") => {
                    let body = self.body(bodies, child, [&posed(&pose), &element], None, depth + 1)?;
                    bodies.floating += &body;
                }
                (_, Some(element)) => text += &self.body(bodies, child, [&posed(&pose), &element], None, depth + 1)?,
                (_, None) => text += &self.body(bodies, child, [&posed(&pose), ""], child_in_world, depth + 1)?,
            }
        }
        Ok(text)
    }

    /// The element that gave one of the converted text's, if any did.
    pub fn source_of(&self, converted: roxmltree::Node) -> Option<Node<'a>> {
        let link_of =
            |body: roxmltree::Node| self.links.iter().copied().find(|link| Some(link.name()) == body.attribute("name"));
        let link = converted
            .ancestors()
            .find(|node| node.has_tag_name("body"))
            .map_or(Some(self.links[self.root]), link_of)?;
        let joint =
            self.joints.iter().map(|(joint, _)| *joint).find(|joint| Some(joint.name()) == converted.attribute("name"));
        match converted.tag_name().name() {
            "body" => Some(link),
            "joint" | "freejoint" | "position" | "velocity" => joint.or(Some(link)),
            "inertial" => link.child("inertial").or(Some(link)),
            "geom" if !converted.has_attribute("name") => {
                let earlier = converted
                    .prev_siblings()
                    .skip(1)
                    .filter(|node| node.has_tag_name("geom") && !node.has_attribute("name"));
                link.children("collision").nth(earlier.count())
            }
            _ => None,
        }
    }
}
