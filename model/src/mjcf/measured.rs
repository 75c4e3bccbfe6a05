//! What is measured on a machine, written into its file: the bodies' masses, and the friction of contacts.

use super::changes::at;
use super::defaults::{Defaults, MAIN_CLASS};
use super::document::Mjcf;
use super::element::Element;
use super::settings::Settings;
use super::surface::{GEOM_FRICTION, PAIR_FRICTION};
use super::tree::Tree;
use crate::description::{Body, Description};
use crate::error::Result;
use crate::xml::{listed, posed};

const WEIGHTLESS: &str = r#"<inertial pos="0 0 0" mass="0" diaginertia="0 0 0"/>"#;

impl Mjcf {
    /// The same file, which gave `described`, with the masses, centres of mass and inertias of `bodies`.
    pub fn with_inertials(&self, described: &Description, bodies: &[Body]) -> Result<Self> {
        let differs =
            |(new, old): &(&Body, &Body)| (new.mass, new.ipos, new.inertia) != (old.mass, old.ipos, old.inertia);
        let pairs = || bodies.iter().zip(&described.bodies).skip(1);
        if !pairs().any(|pair| differs(&pair)) {
            return Ok(self.clone());
        }
        self.edited(|root, edits| {
            // These would change what is written here. Without them, every body needs its mass written out.
            let overrides = |compiler: &Element| {
                compiler.text("settotalmass").is_some() || compiler.text("inertiafromgeom") == Some("true")
            };
            let compilers: Vec<_> = root.children_named("compiler").filter(overrides).collect();
            compilers.iter().for_each(|compiler| edits.unset(compiler, &["settotalmass", "inertiafromgeom"]));
            let is_fused = |element: &Element| {
                described.bodies.iter().all(|body| body.origin.0.offset != element.node().range().start)
            };
            for (body, before) in pairs().filter(|pair| differs(pair) || !compilers.is_empty()) {
                let (pose, moments) = (posed(&body.inertial_frame()), listed(body.inertia.iter().copied()));
                let own = format!(r#"<inertial {pose} mass="{:?}" diaginertia="{moments}"/>"#, body.mass);
                // The bodies that are fused into it give it their mass.
                let mut pending = Vec::from_iter(at(root, &before.origin).map(|element| (element, &*own)));
                while let Some((element, inertial)) = pending.pop() {
                    let mut parts: Vec<_> = element.children().collect();
                    while let Some(part) = parts.pop() {
                        match part.tag() {
                            "inertial" => edits.remove(&part),
                            "frame" => parts.extend(part.children()),
                            "body" if is_fused(&part) => pending.push((part, WEIGHTLESS)),
                            _ => {}
                        }
                    }
                    edits.prepend(&element, inertial);
                }
            }
        })
    }

    /// The same file with `factor` times the friction of every contact.
    pub fn with_friction(&self, factor: f64) -> Result<Self> {
        let document = self.0.parse(self.text(), 0)?;
        let root = Element::root(document.root_element(), &self.0);
        let defaults = Defaults::read(&root)?;
        let mut frictions = Vec::new();
        for geom in &Tree::read(&root, &Settings::read(&root)?, &defaults)?.geoms {
            frictions.push((geom.element.origin(), geom.element.leading("friction", GEOM_FRICTION)?.to_vec()));
        }
        for pair in root.children_named("contact").flat_map(|section| section.children_named("pair")) {
            let friction = defaults.apply(pair.clone(), MAIN_CLASS)?.leading("friction", PAIR_FRICTION)?;
            frictions.push((pair.origin(), friction.to_vec()));
        }
        self.edited(|root, edits| {
            for (origin, friction) in frictions {
                let scaled = listed(friction.iter().map(|coefficient| (1e9 * factor * coefficient).round() / 1e9));
                at(root, &origin).iter().for_each(|element| edits.set(element, "friction", &scaled));
            }
        })
    }
}
