//! A terrain in a robot's file, in place of its level floor: boxes for steps, and otherwise a height field.

use nalgebra::{Isometry3, Vector2};

use super::changes::at;
use super::document::Mjcf;
use super::element::Element;
use super::orientation::ORIENTATIONS;
use crate::description::{Description, Geom};
use crate::error::Result;
use crate::shape::Shape;
use crate::terrain::{Block, Terrain};
use crate::xml::listed;

/// Of the height field, and of the body that holds the boxes. Each box has its number after it.
const NAME: &str = "gaitfront-terrain";
/// How far a height field or a box reaches beneath the lowest ground, in metres.
const BASE: f64 = 0.5;

impl Mjcf {
    /// The same file, which gave `described`, with `terrain` as far as `reach` from its origin.
    pub fn with_terrain(&self, described: &Description, terrain: &Terrain, reach: f64) -> Result<Self> {
        let Some((floor, level)) = floor_of(described) else { return Ok(self.clone()) };
        let (origin, to_body) = (terrain.origin(), described.kinematics(&described.qpos0).bodies[floor.body].inverse());
        let place = |lowest: f64, attributes: &[(&str, &str)]| {
            self.edited(|root, edits| {
                let Some(element) = at(root, &floor.origin) else { return };
                edits.set_pose(&element, &(to_body * Isometry3::translation(origin.x, origin.y, level + lowest)));
                attributes.iter().for_each(|(name, value)| edits.set(&element, name, value));
            })
        };
        if terrain.kind.has_steps() {
            let mut blocks = Vec::new();
            let lowest = terrain.blocks([-reach, reach].map(|aside| origin.add_scalar(aside)), f64::MIN, &mut blocks);
            let shape = |block: &Block| {
                let (low, high) = (block.low.push(lowest - BASE), block.high);
                let centre = (low + high) / 2.0;
                [listed([centre.x, centre.y, centre.z + level]), listed(((high - low) / 2.0).iter().copied())]
            };
            return place(lowest, &[])?.ending_in(&self.boxes(floor, blocks.iter().map(shape))?);
        }
        let cells = (reach / terrain.spacing()).ceil() as i32;
        // MuJoCo lists the rows from the greatest y down, and scales the heights to go from 0 to 1.
        let corners = (-cells..=cells).rev().flat_map(|row| (-cells..=cells).map(move |column| [column, row]));
        let places = corners.map(|corner| origin + Vector2::from(corner).cast() * terrain.spacing());
        let heights: Vec<f64> = places.map(|place| (1e6 * terrain.at(place.x, place.y).0).round() / 1e6).collect();
        let [lowest, highest] = [f64::min, f64::max].map(|pick| heights.iter().copied().reduce(pick).unwrap_or(0.0));
        let half = f64::from(cells) * terrain.spacing();
        let (side, size) = (2 * cells + 1, listed([half, half, (highest - lowest).max(1e-6), BASE]));
        place(lowest, &[("type", "hfield"), ("hfield", NAME)])?.ending_in(&format!(
            "<asset><hfield name=\"{NAME}\" nrow=\"{side}\" ncol=\"{side}\" size=\"{size}\" elevation=\"{}\"/></asset>\n",
            listed(heights)
        ))
    }

    /// The same file with this many boxes far beneath the floor, which a program can move to where it needs steps.
    pub fn with_spare_boxes(&self, described: &Description, count: usize) -> Result<Self> {
        let Some((floor, level)) = floor_of(described) else { return Ok(self.clone()) };
        let shape = [listed([0.0, 0.0, level - 1e3]), listed([1.0; 3])];
        self.ending_in(&self.boxes(floor, std::iter::repeat_n(shape, count))?)
    }

    /// The sections for boxes with these `pos` and `size`, which touch what the `floor` touches and as it does.
    fn boxes(&self, floor: &Geom, shapes: impl Iterator<Item = [String; 2]>) -> Result<String> {
        let document = self.0.parse(self.text(), 0)?;
        let root = Element::root(document.root_element(), &self.0);
        let without = |element: &Element, names: &[&str]| {
            let kept = element.node().attributes().filter(|attribute| !names.contains(&attribute.name()));
            kept.map(|attribute| &self.text()[attribute.range()]).collect::<Vec<_>>().join(" ")
        };
        let own = [&["name", "type", "pos", "size", "material", "rgba"], &ORIENTATIONS[..]].concat();
        let like_floor = at(&root, &floor.origin).map(|element| without(&element, &own)).unwrap_or_default();
        let listed_pairs = root.children_named("contact").flat_map(|section| section.children_named("pair"));
        let with_floor = |pair: Element| {
            let side = ["geom1", "geom2"].into_iter().find(|side| pair.text(side) == Some(&floor.name))?;
            Some((side, without(&pair, &["name", side])))
        };
        let (with_floor, mut geoms, mut pairs) =
            (listed_pairs.filter_map(with_floor).collect::<Vec<_>>(), String::new(), String::new());
        for (index, [pos, size]) in shapes.enumerate() {
            geoms += &format!(
                "  <geom name=\"{NAME}-{index}\" type=\"box\" pos=\"{pos}\" size=\"{size}\" rgba=\"0.7 0.73 0.78 1\" {like_floor}/>\n"
            );
            pairs.extend(with_floor.iter().map(|(side, rest)| format!("  <pair {side}=\"{NAME}-{index}\" {rest}/>\n")));
        }
        Ok(format!("<worldbody><body name=\"{NAME}\">\n{geoms}</body></worldbody>\n<contact>\n{pairs}</contact>\n"))
    }
}

/// The highest level plane that something can touch, with its height.
fn floor_of(described: &Description) -> Option<(&Geom, f64)> {
    let (bodies, touching) = (described.kinematics(&described.qpos0).bodies, described.pairs.iter());
    let planes = touching.flat_map(|pair| pair.geoms).map(|geom| &described.geoms[geom]);
    let planes = planes.filter(|geom| geom.shape == Shape::Plane).map(|geom| (geom, bodies[geom.body] * geom.frame()));
    let level = planes.filter(|(_, frame)| (frame * nalgebra::Vector3::z()).z > 0.9999);
    level.map(|(geom, frame)| (geom, frame.translation.z)).max_by(|a, b| a.1.total_cmp(&b.1))
}
