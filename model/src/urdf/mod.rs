//! URDF into MJCF that MuJoCo loads too. A URDF file has no world and no actuators, so those are added.

mod link;
mod node;

use std::path::Path;

use node::{Node, escaped, listed, posed};

use crate::description::{Description, JointType};
use crate::error::{ModelError, Place, Result};
use crate::ground::lowest_point;
use crate::mjcf::Mjcf;
use crate::source::{check_depth, tidy};

const MOST_LINKS: usize = 1000;
const MOST_DEPTH: usize = 150;
/// A servo's damping for each unit of its stiffness, in seconds.
const DAMPING_TIME: f64 = 0.02;

/// The robot in `text`, the contents of `path`, as MJCF. `open` reads its collision meshes.
///
/// It gets a free root, a floor, a servo on each joint, and a keyframe `home` in which it stands. Its fixed links are
/// merged, and impossible inertias are repaired. [`Description::assumed`] says so.
pub fn read_urdf(
    text: &str,
    path: &Path,
    open: impl Fn(&Path) -> std::result::Result<Vec<u8>, String>,
) -> Result<Mjcf> {
    let (file, text) = (path.display().to_string(), tidy(text));
    let faulty = |position, problem| ModelError::Invalid { place: Place { file: file.clone(), position }, problem };
    check_depth(&text)
        .map_err(|_| faulty(roxmltree::TextPos::new(1, 1), "its elements are nested too deep; flatten it".into()))?;
    let document = roxmltree::Document::parse(&text);
    let document = document
        .map_err(|error| faulty(error.pos(), format!("this is not well-formed XML ({error}); give a URDF file")))?;
    let mut conversion = Conversion::new(Node { node: document.root_element(), file: &file }, path, &open)?;
    let bodies = conversion.add_root()?;

    // The servos and the pose follow from the robot's size and weight, which are known once it has been read.
    let name = format!("{file} (as MJCF)");
    let bare = Mjcf::from_text(&conversion.whole(&bodies, ""), &name)?.describe()?;
    let rest = conversion.servos_and_home(&bare);
    Ok(Mjcf::from_text(&conversion.whole(&bodies, &rest), &name)?.assuming(conversion.notes()))
}

struct Conversion<'a> {
    robot: Node<'a>,
    main: &'a Path,
    open: link::OpenFile<'a>,
    links: Vec<Node<'a>>,
    /// Each with the places of its parent and its child among the links.
    joints: Vec<(Node<'a>, [usize; 2])>,
    meshes: Vec<String>,
    converted: usize,
    /// The links whose inertia was repaired, and those whose mass is their shapes'.
    repaired: Vec<&'a str>,
    weighed: Vec<&'a str>,
    added: String,
}

impl<'a> Conversion<'a> {
    fn new(robot: Node<'a>, main: &'a Path, open: link::OpenFile<'a>) -> Result<Self> {
        if !robot.node.has_tag_name("robot") {
            return Err(robot.invalid("is not the root of a URDF file; the outermost element must be <robot>"));
        }
        if let Some(node) =
            robot.node.descendants().find(|own| own.tag_name().namespace().is_some_and(|own| own.contains("xacro")))
        {
            return Err(Node { node, ..robot }.invalid("is a macro; expand the file with xacro first"));
        }
        let [links, joints] = ["link", "joint"].map(|tag| robot.children(tag).collect::<Vec<_>>());
        for parts in [&links, &joints] {
            for (index, part) in parts.iter().enumerate() {
                let name = part.text("name")?;
                if index == MOST_LINKS || parts[..index].iter().any(|other| other.node.attribute("name") == Some(name))
                {
                    return Err(part.invalid(&format!(
                        "has an earlier one's name, or is beyond the limit of {MOST_LINKS}; rename or remove it"
                    )));
                }
            }
        }
        let end = |joint: Node, tag| {
            let (end, name) = joint.needed_child(tag).and_then(|own| Ok((own, own.text("link")?)))?;
            links
                .iter()
                .position(|own| own.node.attribute("name") == Some(name))
                .ok_or_else(|| end.invalid(&format!("names no link {name:?}; correct it")))
        };
        let joints = joints
            .into_iter()
            .map(|own| Ok((own, [end(own, "parent")?, end(own, "child")?])))
            .collect::<Result<_>>()?;
        let (meshes, repaired, weighed, added) = Default::default();
        Ok(Self { robot, main, open, links, joints, meshes, converted: 0, repaired, weighed, added })
    }

    /// All the bodies. A root called `world` stays where it is.
    fn add_root(&mut self) -> Result<String> {
        let parents = |link: usize| self.joints.iter().filter(|(_, [_, child])| *child == link).count();
        if let Some(link) = (0..self.links.len()).find(|link| parents(*link) > 1) {
            return Err(self.links[link].invalid("is the child of two joints; make the links a tree"));
        }
        let root = (0..self.links.len()).find(|link| parents(*link) == 0);
        let root = root.ok_or_else(|| self.robot.invalid("has no root link; make its links a tree"))?;
        let bodies = match self.links[root].text("name")? {
            "world" => self.children_of(root, 0)?,
            _ => self.body(root, "", r#"<freejoint name="floating_base"/>"#, 0)?,
        };
        match self.converted + usize::from(self.links[root].text("name")? == "world") == self.links.len() {
            true => Ok(bodies),
            false => {
                Err(self.robot.invalid("has links that no joint joins to the first root; make its links one tree"))
            }
        }
    }

    fn body(&mut self, index: usize, pose: &str, joint: &str, depth: usize) -> Result<String> {
        let (link, mut parts) = (self.links[index], vec![joint.to_owned()]);
        let name = link.text("name")?;
        if depth > MOST_DEPTH {
            return Err(link.invalid(&format!("lies more than {MOST_DEPTH} joints from the root; simplify the robot")));
        }
        self.converted += 1;
        match link::inertial(link)? {
            Some((text, is_repaired)) => {
                parts.push(text);
                self.repaired.extend(is_repaired.then_some(name));
            }
            None => self.weighed.extend(link.child("collision").map(|_| name)),
        }
        for collision in link.children("collision") {
            parts.push(link::geom(collision, self.main, self.open, &mut self.meshes)?);
        }
        parts.push(self.children_of(index, depth + 1)?);
        let lines = parts.iter().flat_map(|part| part.lines()).map(|line| format!("  {line}\n"));
        Ok(format!("<body name=\"{}\" {pose}>\n{}</body>\n", escaped(name), lines.collect::<String>()))
    }

    fn children_of(&mut self, parent: usize, depth: usize) -> Result<String> {
        let joints: Vec<_> = self.joints.iter().copied().filter(|(_, [own, _])| *own == parent).collect();
        joints
            .into_iter()
            .map(|(own, [_, child])| self.body(child, &posed(&own.origin()?), &joint(own, depth == 0)?, depth))
            .collect()
    }

    /// A servo that is as stiff as the robot's weight times its height holds it up, with a little sag.
    fn servos_and_home(&mut self, robot: &Description) -> String {
        let mut qpos = robot.pose_within_limits();
        let placed = robot.kinematics(&qpos);
        let lows = robot
            .geoms
            .iter()
            .filter(|geom| geom.body > 0)
            .map(|geom| lowest_point(geom, &(placed.bodies[geom.body] * geom.frame())).z);
        let lowest = lows.reduce(f64::min).unwrap_or(0.0);
        let height = placed.xanchor.iter().map(|anchor| anchor.z - lowest).fold(0.1, f64::max);
        let stiffness = (robot.mass() * robot.options.gravity.norm() * height).max(1e-3);
        let (mut servos, mut ctrl) = (String::new(), Vec::new());
        for joint in &robot.joints {
            if joint.kind == JointType::Free {
                qpos[joint.qposadr + 2] -= lowest;
                continue;
            }
            let (name, kp) =
                (escaped(&joint.name), stiffness / if joint.kind == JointType::Slide { height * height } else { 1.0 });
            let range = joint.range.map(|range| format!(r#" ctrlrange="{}""#, listed(range))).unwrap_or_default();
            servos += &format!(
                "  <position name=\"{name}\" joint=\"{name}\" kp=\"{kp:.4}\" kv=\"{:.5}\"{range}/>\n",
                kp * DAMPING_TIME
            );
            ctrl.push(qpos[joint.qposadr]);
        }
        self.added = format!(
            "From URDF: added a free root unless that is `world`, a floor, a keyframe `home`, and servos with kp {stiffness:.1} and kv {:.2}. \
             Fixed links are merged, and the robot's parts do not touch each other. A run's robot.xml has all this as MJCF.",
            stiffness * DAMPING_TIME
        );
        let (qpos, ctrl) = (listed(qpos), listed(ctrl));
        format!(
            "<actuator>\n{servos}</actuator>\n<keyframe><key name=\"home\" qpos=\"{qpos}\" ctrl=\"{ctrl}\"/></keyframe>\n"
        )
    }

    fn whole(&self, bodies: &str, rest: &str) -> String {
        format!(
            "<mujoco model=\"{}\">\n<compiler angle=\"radian\" fusestatic=\"true\"/>\n<option integrator=\"implicitfast\"/>\n\
             <default><geom conaffinity=\"0\"/></default>\n<asset>\n{}\n</asset>\n<worldbody>\n\
             <geom name=\"floor\" type=\"plane\" size=\"0 0 1\" conaffinity=\"1\"/>\n{bodies}</worldbody>\n{rest}</mujoco>\n",
            escaped(self.robot.node.attribute("name").unwrap_or("robot")),
            self.meshes.join("\n"),
        )
    }

    fn notes(&self) -> Vec<String> {
        let of = |links: &[&str], before: &str, after: &str| {
            (!links.is_empty()).then(|| format!("{before} `{}`{after}", links.join("`, `")))
        };
        let notes = [
            Some(self.added.clone()),
            of(
                &self.repaired,
                "Warning: no solid has the inertia of",
                ", so the moments at fault were brought within bounds.",
            ),
            of(&self.weighed, "As in MuJoCo,", " weigh what their shapes would in water, as they have no <inertial>."),
            self.robot
                .child("mujoco")
                .map(|own| format!("Warning: the settings in <mujoco>, at {}, were not read.", own.place())),
        ];
        notes.into_iter().flatten().collect()
    }
}

/// A `<joint>` as MJCF. Only one that joins a link to the world may be floating.
fn joint(joint: Node, is_on_world: bool) -> Result<String> {
    let (name, kind) = (escaped(joint.text("name")?), joint.text("type")?);
    let tag = match kind {
        "fixed" => return Ok(String::new()),
        "floating" if is_on_world => return Ok(format!(r#"<freejoint name="{name}"/>"#)),
        "revolute" | "continuous" => "hinge",
        "prismatic" => "slide",
        "floating" | "planar" => {
            return Err(joint.unsupported(&format!("of the type {kind}"), "use revolute and prismatic joints"));
        }
        _ => return Err(joint.invalid("needs the type revolute, continuous, prismatic, fixed or floating")),
    };
    if joint.child("mimic").is_some() {
        return Err(joint.unsupported(
            "which mimics another",
            "there are no equality constraints, so remove its <mimic> or fix it",
        ));
    }
    let axis = joint.child("axis").map_or(Ok([1.0, 0.0, 0.0]), |own| own.numbers("xyz", None))?;
    if axis == [0.0; 3] {
        return Err(joint.invalid("has an axis of no length; give it a direction"));
    }
    let mut attributes = vec![("axis", listed(axis))];
    if let Some(limit) = joint.child("limit") {
        let ([low], [high]) = (limit.numbers("lower", Some([0.0]))?, limit.numbers("upper", Some([0.0]))?);
        if low > high {
            return Err(limit.invalid("has its lower end above its upper; swap them"));
        }
        let effort = limit.non_negative("effort", Some(0.0))?;
        attributes.extend((low < high && kind != "continuous").then(|| ("range", listed([low, high]))));
        attributes.extend((effort > 0.0).then(|| ("actuatorfrcrange", listed([-effort, effort]))));
    }
    for (own, theirs) in [("damping", "damping"), ("frictionloss", "friction")] {
        let value = joint.child("dynamics").map_or(Ok(0.0), |dynamics| dynamics.non_negative(theirs, Some(0.0)))?;
        attributes.extend((value > 0.0).then(|| (own, listed([value]))));
    }
    let attributes: String = attributes.iter().map(|(name, value)| format!(r#" {name}="{value}""#)).collect();
    Ok(format!(r#"<joint name="{name}" type="{tag}"{attributes}/>"#))
}
