//! URDF into MJCF. A URDF file has no floor and no actuators, so those are added.

mod joint;
mod link;
mod meshes;
mod motors;
mod node;
mod overlaps;
mod tree;

use std::path::Path;

use meshes::Meshes;
use node::Node;
use overlaps::overlapping_bodies;
use roxmltree::Document;
use tree::{Bodies, Tree};

use crate::anatomy::Support;
use crate::description::{Description, JointType};
use crate::error::{ModelError, Place, Result};
use crate::mjcf::{Mjcf, no_load_speed};
use crate::xml::{self, check_depth, escaped, listed, tidy};

/// Of the prefixes that no `xmlns` declares. Each costs one more parse.
const MOST_PREFIXES: usize = 20;
/// Of `<mujoco><compiler>`: those that are read, and those that concern only what is seen.
const COMPILER_SETTINGS: [&str; 5] = ["meshdir", "assetdir", "strippath", "texturedir", "discardvisual"];

/// The robot in `text`, the contents of `path`, as MJCF. `open` reads its collision meshes.
///
/// It gets a free root, a floor, a servo on each joint that has an effort, and a keyframe `home` in which it stands. Its fixed links are
/// merged, and impossible inertias are repaired. [`Description::assumed`] says so. Errors, now and later, point into `text`.
pub fn read_urdf(
    text: &str,
    path: &Path,
    open: impl Fn(&Path) -> std::result::Result<Vec<u8>, String>,
) -> Result<Mjcf> {
    let (file, mut text) = (path.display().to_string(), tidy(text));
    let faulty = |(position, problem)| ModelError::Invalid { place: Place { file: file.clone(), position }, problem };
    check_depth(&text).map_err(|offset| {
        faulty((xml::position(&text, offset), "its elements are nested too deep; flatten it".into()))
    })?;
    // Gazebo's elements often have a prefix that is never declared, which becomes part of their name.
    for _ in 0..MOST_PREFIXES {
        let Err(roxmltree::Error::UnknownNamespace(prefix, _)) = Document::parse(&text) else { break };
        for before in ["<", "</", " ", "\t", "\n"] {
            text = text.replace(&format!("{before}{prefix}:"), &format!("{before}{prefix}."));
        }
    }
    let document = Document::parse(&text).map_err(|error| faulty(xml::explain(&error, &text, "a URDF")))?;
    let robot = Node { node: document.root_element(), file: &file };
    if !robot.node.has_tag_name("robot") {
        return Err(robot.invalid("is not the root of a URDF file; the outermost element must be <robot>"));
    }
    let is_macro = |name: roxmltree::ExpandedName| name.namespace().unwrap_or(name.name()).contains("xacro");
    if let Some(node) = robot.node.descendants().find(|node| is_macro(node.tag_name())) {
        return Err(Node { node, ..robot }.invalid("is a macro; expand the file with xacro first"));
    }
    let tree = Tree::read(robot)?;
    let bodies = tree.convert(Meshes::new(robot, path, &open))?;
    if !["<joint ", "<freejoint "].iter().any(|tag| bodies.text.contains(tag)) {
        return Err(robot.invalid("has no joint that can move; give it a revolute, prismatic or floating one"));
    }
    let mut conversion = Conversion {
        robot,
        tree,
        bodies,
        integrator: "implicitfast",
        floor: 0.0,
        rest: String::new(),
        notes: Vec::new(),
    };

    // The servos and the pose follow from the robot's size and weight, which are known once it has been read.
    conversion.rest = motors::placeholders(&conversion.driven_joints());
    let bare = conversion.to_mjcf()?.describe()?;
    let home = conversion.add_servos_and_home(&bare);
    conversion.exclude_overlaps(&bare, &home);
    conversion.exempt_pivots(&bare);
    conversion.choose_integrator(&bare);
    conversion.note_repairs();
    conversion.to_mjcf()
}

struct Conversion<'a> {
    robot: Node<'a>,
    tree: Tree<'a>,
    bodies: Bodies<'a>,
    integrator: &'static str,
    /// The floor's height.
    floor: f64,
    /// The sections that follow `<worldbody>`.
    rest: String,
    notes: Vec<String>,
}

impl<'a> Conversion<'a> {
    /// The joints that have an effort or a `<transmission>`, and says which have not. If none has an effort, as when a
    /// CAD tool wrote the file, they are all driven.
    fn driven_joints(&mut self) -> Vec<&'a str> {
        let (motors, transmissions) = (&self.bodies.motors, self.robot.children("transmission"));
        let transmitted: Vec<&str> = transmissions.flat_map(|node| node.children("joint")).map(Node::name).collect();
        let has_efforts = motors.iter().any(|(_, [effort, _])| *effort != 0.0);
        let is_driven =
            |(name, [effort, _]): &&(&str, [f64; 2])| *effort != 0.0 || !has_efforts || transmitted.contains(name);
        let names = |motors: Vec<&(&'a str, _)>| motors.into_iter().map(|(name, _)| *name).collect::<Vec<_>>();
        let follows = |name: &str| {
            self.robot.children("joint").any(|joint| joint.name() == name && joint.child("mimic").is_some())
        };
        let (driven, passive) = motors.iter().filter(|(name, _)| !follows(name)).partition(is_driven);
        self.notes.extend(list("Of the joints,", &names(passive), ": passive, for want of an effort in a <limit>."));
        names(driven)
    }

    /// Returns the pose of the keyframe `home`.
    fn add_servos_and_home(&mut self, robot: &Description) -> Vec<f64> {
        let anatomy = motors::legged(robot);
        let mut qpos = anatomy.as_ref().map_or_else(|| robot.pose_within_limits(), |anatomy| anatomy.stance.clone());
        let unborne = || Support { robot, qpos: &qpos, feet: &[], height: None, wheels: Vec::new() };
        let (servos, ctrl) = motors::servos(&anatomy.as_ref().map_or_else(unborne, |anatomy| anatomy.support(robot)));
        let placed = robot.kinematics(&qpos);
        let moving = (0..robot.geoms.len()).filter(|geom| robot.bodies[robot.geoms[*geom].body].weld > 0);
        let lowest = moving.map(|geom| robot.sole(geom, &placed.bodies)).reduce(f64::min).unwrap_or(0.0);
        let root = match self.bodies.is_rooted {
            true => format!("the root link `{}` is the world. Added", self.tree.links[self.tree.root].name()),
            false => "added a free root,".into(),
        };
        self.notes.push(format!(
            "From URDF: {root} a floor, a keyframe `home`, and a servo for each joint from its load and inertia. \
             Fixed links are merged. A run's robot.xml has all this as MJCF."
        ));

        // A lone free robot is set down on the floor. Anything else stays where the file puts it, with the floor beneath.
        let mut roots = robot.joints.iter().enumerate().filter(|(index, _)| robot.parent_joint(*index).is_none());
        match (roots.next(), roots.next()) {
            (Some((_, root)), None) if root.kind == JointType::Free && !self.bodies.has_scenery => {
                qpos[root.qposadr + 2] -= lowest;
            }
            _ if lowest < 0.0 => {
                self.floor = lowest;
                self.notes.push(format!("The floor is at {lowest:.3} m, since the robot reaches below 0."));
            }
            _ => {}
        }
        let [positions, controls] = [qpos.clone(), ctrl].map(listed);
        self.rest =
            format!("{servos}<keyframe><key name=\"home\" qpos=\"{positions}\" ctrl=\"{controls}\"/></keyframe>\n");
        qpos
    }

    /// Links that overlap in the home pose would be thrown apart at every start.
    fn exclude_overlaps(&mut self, robot: &Description, home: &[f64]) {
        let pairs = overlapping_bodies(robot, home);
        let (mut excludes, mut named) = (String::new(), Vec::new());
        for [first, second] in pairs.into_iter().map(|bodies| bodies.map(|body| &robot.bodies[body].name)) {
            excludes += &format!("  <exclude body1=\"{}\" body2=\"{}\"/>\n", escaped(first), escaped(second));
            named.push(format!("`{first}` and `{second}`"));
        }
        if !named.is_empty() {
            self.rest += &format!("<contact>\n{excludes}</contact>\n");
            self.notes
                .push(format!("These links overlap in the home pose, so they never touch: {}.", named.join("; ")));
        }
    }

    /// A link that only turns about its centre of mass, as on a base that is bolted down, would make a contact with the
    /// world infinitely hard. So it touches nothing.
    fn exempt_pivots(&mut self, robot: &Description) {
        let (mut parts, mut pivots) = (self.bodies.text.split("<geom "), Vec::new());
        let mut text = parts.next().unwrap_or_default().to_owned();
        // The first geom is the floor.
        for (attributes, geom) in parts.zip(&robot.geoms[1..]) {
            let body = &robot.bodies[geom.body];
            let is_pivot = body.weld > 0 && body.invweight0[0] < 1e-12;
            text.extend(["<geom ", if is_pivot { r#"contype="0" conaffinity="0" "# } else { "" }, attributes]);
            pivots.extend(is_pivot.then_some(&*body.name));
        }
        pivots.dedup();
        self.bodies.text = text;
        self.notes.extend(list("The shapes of", &pivots, " touch nothing, as their centre of mass cannot move."));
    }

    /// `implicitfast` suits servos best, but is not modelled for a free body that has no other joint.
    fn choose_integrator(&mut self, robot: &Description) {
        let is_parent = |joint: usize| (0..robot.joints.len()).any(|other| robot.parent_joint(other) == Some(joint));
        if robot.joints.iter().enumerate().any(|(index, joint)| joint.kind == JointType::Free && !is_parent(index)) {
            self.integrator = "Euler";
        }
    }

    fn note_repairs(&mut self) {
        let Bodies { repaired, weighed, assumed, meshes, .. } = &self.bodies;
        let settings = self.robot.child("mujoco").into_iter().flat_map(|mujoco| mujoco.node.children());
        let mut unread = settings.filter(|node| node.is_element()).filter(|node| {
            !node.has_tag_name("compiler")
                || node.attributes().any(|setting| !COMPILER_SETTINGS.contains(&setting.name()))
        });
        let notes = [
            list(
                "Warning: no solid has the inertia of",
                repaired,
                ", so the moments at fault were brought within bounds.",
            ),
            list("As in MuJoCo,", weighed, " weigh what their shapes would in water, as nothing gives them a mass."),
            meshes.note(),
            unread.next().map(|node| {
                let place = Node { node, ..self.robot }.place();
                format!("Warning: of the settings in <mujoco>, at {place}, only where the meshes lie was read.")
            }),
        ];
        self.notes.extend(notes.into_iter().flatten());
        self.notes
            .extend(assumed.iter().filter_map(|(note, joints)| list("Of the joints,", joints, &format!(": {note}."))));
    }

    fn to_mjcf(&self) -> Result<Mjcf> {
        let speeds = self.bodies.motors.iter().filter(|(_, [_, velocity])| *velocity > 0.0);
        let speeds: String =
            speeds.map(|(joint, [_, velocity])| format!("  {}\n", no_load_speed::element(joint, *velocity))).collect();
        let moving: Vec<&str> = self.bodies.motors.iter().map(|(joint, _)| *joint).collect();
        let mimics = self.robot.children("joint").filter_map(|joint| joint::mimic(joint, &moving).transpose());
        let mimics = mimics.map(|mimic| Ok(format!("  {}\n", mimic?))).collect::<Result<String>>()?;
        let section = |tag: &str, entries: String| {
            if entries.is_empty() { entries } else { format!("<{tag}>\n{entries}</{tag}>\n") }
        };
        let text = format!(
            "<mujoco model=\"{}\">\n<compiler angle=\"radian\" fusestatic=\"true\"/>\n<option integrator=\"{}\"/>\n\
             <asset>\n{}\n</asset>\n<worldbody>\n\
             <geom name=\"floor\" type=\"plane\" {}size=\"0 0 1\"/>\n{}</worldbody>\n{}{}</mujoco>\n",
            escaped(self.robot.node.attribute("name").unwrap_or("robot")),
            self.integrator,
            self.bodies.meshes.elements.join("\n"),
            if self.floor < 0.0 { format!("pos=\"0 0 {:?}\" ", self.floor) } else { String::new() },
            self.bodies.text,
            self.rest,
            section("equality", mimics) + &section("custom", speeds),
        );
        let document =
            Document::parse(&text).map_err(|error| self.robot.invalid(&format!("cannot be converted: {error}")))?;
        let traced = |converted: roxmltree::Node| {
            let source = self.tree.source_of(converted).unwrap_or(self.robot);
            (converted.range().start, source.node.range().start, source.label())
        };
        let elements = document.descendants().filter(|node| node.is_element()).map(traced).collect();
        let urdf = self.robot.node.document().input_text();
        Ok(Mjcf::from_text(&text, self.robot.file)?.converted_from(urdf, elements, self.notes.clone()))
    }
}

/// A sentence about `names`, if there are any.
fn list(before: &str, names: &[&str], after: &str) -> Option<String> {
    (!names.is_empty()).then(|| format!("{before} `{}`{after}", names.join("`, `")))
}
