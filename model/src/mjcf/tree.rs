//! `<worldbody>`: the bodies, joints, geoms and sites, in MuJoCo's order.

use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::ParsedGeom;
use super::joint;
use super::orientation::frame;
use super::settings::Settings;
use super::unmodelled;
use crate::description::{Body, Joint, JointType, Site};
use crate::error::Result;

const MOST_JOINTS: usize = 128;
/// The most bodies, and the most geoms. Every pair of geoms is considered for contact.
const MOST_PARTS: usize = 2000;

#[derive(Default)]
pub(super) struct Tree<'a> {
    /// The world comes first. Their masses are still to be found.
    pub bodies: Vec<ParsedBody<'a>>,
    pub joints: Vec<Joint>,
    pub geoms: Vec<ParsedGeom<'a>>,
    pub sites: Vec<Site>,
    pub qpos0: Vec<f64>,
    /// Each joint that has a `springdamper`, with that.
    pub springdampers: Vec<(usize, [f64; 2])>,
    /// Notes on what was skipped.
    pub notes: Vec<String>,
}

/// A body, with what only the reader needs of it.
pub(super) struct ParsedBody<'a> {
    pub body: Body,
    pub element: Element<'a>,
    in_world: Isometry3<f64>,
    /// From the frame that its contents are written in to its own. They differ only in global coordinates.
    pub to_body: Isometry3<f64>,
    /// Its pose within the `<frame>`s around it.
    pub written: Isometry3<f64>,
    /// Its `<inertial>`, and what takes the frame that this is written in to the body's.
    pub inertial: Option<(Element<'a>, Isometry3<f64>)>,
    /// Whether a mesh gives it some of its mass.
    pub is_weighed_by_mesh: bool,
}

/// An element of a body, with the class and the pose that the `<frame>`s around it give.
struct Content<'a> {
    element: Element<'a>,
    class: &'a str,
    frame: Isometry3<f64>,
}

/// Adds the elements of `parent` in the file's order, with its frames taken apart.
fn gather<'a>(
    parent: &Content<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    contents: &mut Vec<Content<'a>>,
) -> Result<()> {
    for element in parent.element.children() {
        if element.tag() != "frame" {
            contents.push(Content { element, ..*parent });
            continue;
        }
        unmodelled::refuse(&element, unmodelled::FRAME)?;
        if ![0.0, 1.0].contains(&element.number("massscale", 0.0)?) {
            return Err(element.unsupported_attribute("massscale", "scale the masses themselves"));
        }
        let class = defaults.class_of(&element, "childclass", parent.class)?;
        gather(
            &Content { frame: parent.frame * frame(&element, settings)?, element, class },
            settings,
            defaults,
            contents,
        )?;
    }
    Ok(())
}

impl<'a> Tree<'a> {
    pub fn read(root: &Element<'a>, settings: &Settings, defaults: &Defaults<'a>) -> Result<Self> {
        let mut tree = Self::default();
        tree.add_body(root, 0, [Isometry3::identity(); 2], settings)?;
        tree.bodies[0].body.name = "world".into();
        for section in root.children_named("worldbody") {
            tree.add_contents(&section, 0, MAIN_CLASS, settings, defaults)?;
        }
        if tree.joints.is_empty() {
            return Err(root.invalid("has no joint, so nothing can move; add a <joint> to a <body>"));
        }
        Ok(tree)
    }

    /// The mocap body that `body` is or lies within, if there is one.
    pub fn mocap_above(&self, body: usize) -> Option<usize> {
        let ancestors = std::iter::successors(Some(body), |child| Some(self.bodies[*child].body.parent));
        ancestors.take_while(|ancestor| *ancestor > 0).find(|ancestor| self.bodies[*ancestor].body.mocap)
    }

    /// `frame` is its pose in its parent, and `written` the one that its element gives.
    fn add_body(
        &mut self,
        element: &Element<'a>,
        parent: usize,
        [frame, written]: [Isometry3<f64>; 2],
        settings: &Settings,
    ) -> Result<()> {
        unmodelled::refuse(element, unmodelled::BODY)?;
        let (above, weld) =
            self.bodies.get(parent).map_or((Isometry3::identity(), 0), |parsed| (parsed.in_world, parsed.body.weld));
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
            mocap: element.keyword("mocap", &["false", "true"])? == "true",
            may_be_simple: element.keyword("simple", &["auto", "false"])? == "auto",
            origin: element.origin(),
        };
        let in_world = above * frame;
        let to_body = if settings.global { in_world.inverse() } else { Isometry3::identity() };
        self.bodies.push(ParsedBody {
            body,
            element: element.clone(),
            in_world,
            to_body,
            written,
            inertial: None,
            is_weighed_by_mesh: false,
        });
        Ok(())
    }

    fn add_contents(
        &mut self,
        element: &Element<'a>,
        index: usize,
        class: &'a str,
        settings: &Settings,
        defaults: &Defaults<'a>,
    ) -> Result<()> {
        let mut contents = Vec::new();
        gather(
            &Content { element: element.clone(), class, frame: Isometry3::identity() },
            settings,
            defaults,
            &mut contents,
        )?;
        let named =
            |tags: &'static [&str]| contents.iter().filter(move |content| tags.contains(&content.element.tag()));
        let to_body = self.bodies[index].to_body;
        let within = |frame: &Isometry3<f64>| if *frame == Isometry3::identity() { to_body } else { to_body * frame };
        for Content { element, class, frame } in named(&["joint", "freejoint"]) {
            check_new(element, self.joints.iter().map(|other| &other.name), MOST_JOINTS)?;
            self.add_joint(&defaults.apply(element.clone(), class)?, index, &within(frame), settings)?;
        }
        let moves = self.bodies[index].body.weld > 0;
        for Content { element, class, frame } in named(&["geom"]) {
            check_new(element, self.geoms.iter().map(|other| &other.geom.name), MOST_PARTS)?;
            let element = defaults.apply(element.clone(), class)?;
            self.geoms.push(ParsedGeom::read(element, index, &within(frame), moves, settings)?);
        }
        for Content { element, class, frame } in named(&["site"]) {
            // A site moves nothing, so a faulty one is no reason to refuse the robot.
            match defaults.apply(element.clone(), class).and_then(|site| site_position(&site)) {
                Ok(pos) => self.sites.push(Site {
                    name: element.name().into(),
                    body: index,
                    pos: (within(frame) * pos).coords,
                }),
                Err(error) => self.notes.push(error.to_string()),
            }
        }
        self.bodies[index].inertial =
            named(&["inertial"]).next_back().map(|content| (content.element.clone(), within(&content.frame)));
        for Content { element: child, class, frame: around } in named(&["body"]) {
            check_new(child, self.bodies[1..].iter().map(|other| &other.body.name), MOST_PARTS - 1)?;
            let class = defaults.class_of(child, "childclass", class)?;
            let frames = match frame(child, settings) {
                // Old MuJoCo ignored malformed numbers. That is safe only here, where nothing is placed by this frame.
                Err(_) if settings.global && moves && child.array::<3>("pos").is_err() => {
                    let (place, label) = (child.place(), child.label());
                    self.notes.push(format!("{place}: the faulty pos of {label}, which global coordinates do not use"));
                    [Isometry3::identity(); 2]
                }
                found => found.map(|pose| [within(around) * pose, to_body * pose])?,
            };
            self.add_body(child, index, frames, settings)?;
            self.add_contents(child, self.bodies.len() - 1, class, settings, defaults)?;
        }
        Ok(())
    }

    fn add_joint(
        &mut self,
        element: &Element,
        index: usize,
        to_body: &Isometry3<f64>,
        settings: &Settings,
    ) -> Result<()> {
        if index == 0 || self.bodies[index].body.mocap {
            return Err(element.invalid("cannot move the world or a mocap body; put it in a <body> of its own"));
        }
        self.springdampers.extend(joint::springdamper(element)?.map(|springdamper| (self.joints.len(), springdamper)));
        let dofadr = self.joints.last().map_or(0, |last| last.dofadr + last.kind.nv());
        let ParsedBody { body, in_world, .. } = &mut self.bodies[index];
        self.joints.push(joint::read(element, index, [in_world, to_body], dofadr, &mut self.qpos0, settings)?);
        (body.weld, body.joints.end) = (index, self.joints.len());
        let is_free = self.joints[body.joints.clone()].iter().any(|joint| joint.kind == JointType::Free);
        if is_free && (body.parent > 0 || body.joints.len() > 1) {
            return Err(element.invalid("does not fit: a free joint must be the only joint of a body in <worldbody>"));
        }
        let [.., last] = &self.joints[..] else { return Ok(()) };
        let follows_a_ball =
            self.joints[body.joints.start..self.joints.len() - 1].iter().any(|earlier| earlier.kind == JointType::Ball);
        if follows_a_ball && last.kind != JointType::Slide {
            return Err(element.invalid("turns a body that a ball joint already turns; give it a <body> of its own"));
        }
        let aligns =
            element.text("align").filter(|align| *align != "auto").map_or(settings.align_free, |align| align == "true");
        if is_free && aligns && self.bodies[index].element.children_named("body").next().is_none() {
            return Err(element.unsupported_attribute("align", "a free body keeps its frame, so set align=\"false\""));
        }
        Ok(())
    }
}

pub(super) fn site_position(site: &Element) -> Result<Point3<f64>> {
    let middle = site.array::<6>("fromto")?.map(|ends| [0, 1, 2].map(|axis| ends[axis].midpoint(ends[axis + 3])));
    Ok(middle.or(site.array("pos")?).unwrap_or_default().into())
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
