//! What a task changes in a robot's file: its floor, its timestep, its joints, its motors and its keyframe `home`.

use std::sync::Arc;

use super::document::Mjcf;
use super::edits::Edits;
use super::element::Element;
use super::{actuator, no_load_speed};
use crate::description::{Actuator, Description, Joint, Key};
use crate::error::Result;
use crate::origin::Origin;
use crate::source::Source;
use crate::xml::{escaped, listed};

/// The attributes that an actuator keeps when its force is replaced.
const KEPT_BY_ACTUATORS: [&str; 8] = ["name", "class", "joint", "jointinparent", "group", "delay", "nsample", "interp"];

impl Mjcf {
    /// The same file with a level floor at height 0, which touches every geom that touches anything.
    pub fn with_floor(&self) -> Result<Self> {
        self.ending_in(&format!(
            "<worldbody><geom type=\"plane\" pos=\"0 0 0\" quat=\"1 0 0 0\" size=\"0 0 1\" contype=\"{0}\" \
             conaffinity=\"{0}\"/></worldbody>\n",
            i32::MAX
        ))
    }

    /// The same file with another timestep.
    pub fn with_timestep(&self, seconds: f64) -> Result<Self> {
        self.ending_in(&format!("<option timestep=\"{seconds}\"/>\n"))
    }

    /// The same file with the integrator that takes all damping implicitly.
    pub fn with_implicit_damping(&self) -> Result<Self> {
        self.ending_in("<option integrator=\"implicitfast\"/>\n")
    }

    /// The same file, which gave `described`, with its `root` fixed where the file puts it and nothing that can touch.
    pub fn hung(&self, described: &Description, root: Option<usize>) -> Result<Self> {
        let joints = root.iter().flat_map(|root| &described.joints[described.bodies[*root].joints.clone()]);
        let file = self.edited(|root, edits| {
            joints.filter_map(|joint| at(root, &joint.origin)).chain(keys(root)).for_each(|gone| edits.remove(&gone));
        })?;
        file.ending_in("<option><flag contact=\"disable\"/></option>\n")
    }

    /// The same file, which gave `described`, with every actuator's controls this many `seconds` late.
    pub fn with_delay(&self, described: &Description, seconds: f64) -> Result<Self> {
        let samples = if seconds > 0.0 { (seconds / described.options.timestep).ceil() + 2.0 } else { 0.0 };
        self.edited(|root, edits| {
            for (element, _) in actuators(root).zip(&described.actuators).filter(|(_, own)| own.delay != seconds) {
                edits.set(&element, "delay", &listed([seconds]));
                edits.set(&element, "nsample", &samples.to_string());
                // MuJoCo would otherwise round the delay up to whole steps.
                edits.set(&element, "interp", "linear");
            }
        })
    }

    /// The same file, which gave `described`, with each actuator replaced by its entry of `replacements`, if it has one.
    pub fn with_actuators(&self, described: &Description, replacements: &[Option<Actuator>]) -> Result<Self> {
        self.edited(|root, edits| {
            for ((element, before), replacement) in actuators(root).zip(&described.actuators).zip(replacements) {
                let Some(replacement) = replacement else { continue };
                let is_kept = |name: &str| KEPT_BY_ACTUATORS.contains(&name);
                let kept = element.node().attributes().filter(|attribute| is_kept(attribute.name()));
                let kept: Vec<&str> = kept.map(|attribute| &self.text()[attribute.range()]).collect();
                let force = actuator::attributes(replacement, before);
                edits.replace(element.node().range(), &format!("<general {} {force}/>", kept.join(" ")));
            }
        })
    }

    /// The same file, which gave `described`, with the armature, damping, friction loss, limit on force and no-load speed of
    /// `joints`.
    pub fn with_joints(&self, described: &Description, joints: &[Joint]) -> Result<Self> {
        let mut speeds = String::new();
        let file = self.edited(|root, edits| {
            for (index, (joint, before)) in joints.iter().zip(&described.joints).enumerate() {
                let Some(element) = at(root, &joint.origin) else { continue };
                let [rotors, drag] = described.added_by_actuators(index);
                let attributes = [
                    ("armature", joint.armature, before.armature, rotors),
                    ("damping", joint.damping, before.damping, drag),
                    ("frictionloss", joint.frictionloss, before.frictionloss, 0.0),
                ];
                for (name, value, _, added) in attributes.into_iter().filter(|(_, new, old, _)| new != old) {
                    edits.set(&element, name, &listed([(value - added).max(0.0)]));
                }
                if let Some(range) = joint.actfrcrange.filter(|_| joint.actfrcrange != before.actfrcrange) {
                    edits.set(&element, "actuatorfrcrange", &listed(range));
                }
                if let Some(speed) = joint.no_load_speed.filter(|_| joint.no_load_speed != before.no_load_speed) {
                    let earlier = no_load_speed::entries(root).filter(|(name, _)| *name == joint.name);
                    earlier.for_each(|(_, number)| edits.remove(&number));
                    speeds += &format!("  {}\n", no_load_speed::element(&joint.name, speed));
                }
            }
        })?;
        if speeds.is_empty() { Ok(file) } else { file.ending_in(&format!("<custom>\n{speeds}</custom>\n")) }
    }

    /// The same file with these positions, velocities and controls as its keyframe `name`.
    pub fn with_key(&self, name: &str, values: [&[f64]; 3]) -> Result<Self> {
        let attributes = ["qpos", "qvel", "ctrl"].into_iter().zip(values.map(|list| listed(list.iter().copied())));
        let attributes: String = attributes.map(|(attribute, list)| format!(r#" {attribute}="{list}""#)).collect();
        let (key, mut is_new) = (format!(r#"<key name="{}"{attributes}/>"#, escaped(name)), true);
        let file = self.edited(|root, edits| {
            for earlier in keys(root).filter(|earlier| earlier.name() == name) {
                edits.replace(earlier.node().range(), if std::mem::take(&mut is_new) { &key } else { "" });
            }
        })?;
        if is_new { file.ending_in(&format!("<keyframe>{key}</keyframe>\n")) } else { Ok(file) }
    }

    /// The same file, which gave `described`, without these `geoms` and `bodies`, and without whatever refers to them.
    /// No actuator may be on one of those.
    pub fn without(&self, described: &Description, geoms: &[usize], bodies: &[usize]) -> Result<Self> {
        let origins = geoms.iter().map(|geom| &described.geoms[*geom].origin);
        let origins: Vec<&Origin> = origins.chain(bodies.iter().map(|body| &described.bodies[*body].origin)).collect();
        let is_kept = |joint: &&Joint| bodies.iter().all(|body| !described.carries(*body, joint.body));
        self.edited(|root, edits| {
            let gone: Vec<Element> = origins.iter().filter_map(|origin| at(root, origin)).collect();
            let named: Vec<Element> = gone.iter().flat_map(Element::descendants).collect();
            let refers = |element: &Element| {
                let names = |attribute: &str, part: &Element| {
                    let kind = part.tag().trim_start_matches("free");
                    (attribute.starts_with(kind) || ["objname", "refname"].contains(&attribute))
                        && element.text(attribute) == Some(part.name())
                };
                element.own_attributes().any(|attribute| named.iter().any(|part| names(attribute, part)))
            };
            let sections =
                root.children().filter(|section| ["contact", "sensor", "equality", "tendon"].contains(&section.tag()));
            let entries = sections.flat_map(|section| section.children());
            let dependent = entries.filter(|entry| entry.descendants().any(|element| refers(&element)));
            gone.iter().cloned().chain(dependent).for_each(|element| edits.remove(&element));
            for element in keys(root).filter(|_| !bodies.is_empty()) {
                let Ok(Key { qpos, qvel, .. }) = super::keyframe::read(&element, described) else { continue };
                let kept = || described.joints.iter().filter(is_kept);
                edits.set(
                    &element,
                    "qpos",
                    &listed(kept().flat_map(|joint| qpos[joint.qposadr..][..joint.kind.nq()].to_vec())),
                );
                edits.set(
                    &element,
                    "qvel",
                    &listed(kept().flat_map(|joint| qvel[joint.dofadr..][..joint.kind.nv()].to_vec())),
                );
            }
        })
    }

    pub(super) fn edited(&self, change: impl FnOnce(&Element, &mut Edits)) -> Result<Self> {
        let (document, mut edits) = (self.0.parse(self.text(), 0)?, Edits::default());
        change(&Element::root(document.root_element(), &self.0), &mut edits);
        let mut source = Source::clone(&self.0);
        edits.apply(&mut source);
        Ok(Self(Arc::new(source)))
    }

    /// The same file with one more section, which overrides earlier ones.
    pub(super) fn ending_in(&self, section: &str) -> Result<Self> {
        self.edited(|root, edits| {
            let end = root.node().last_child().map_or(0, |last| last.range().end);
            edits.replace(end..end, section);
        })
    }
}

/// The element that `origin` stands for.
pub(super) fn at<'a>(root: &Element<'a>, origin: &Origin) -> Option<Element<'a>> {
    root.descendants().find(|element| element.node().range().start == origin.0.offset)
}

fn actuators<'a>(root: &Element<'a>) -> impl Iterator<Item = Element<'a>> {
    root.children_named("actuator").flat_map(|section| section.children())
}

fn keys<'a>(root: &Element<'a>) -> impl Iterator<Item = Element<'a>> {
    root.children_named("keyframe").flat_map(|section| section.children_named("key"))
}
