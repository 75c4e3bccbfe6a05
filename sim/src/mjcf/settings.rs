//! `<compiler>` and `<option>`.

use super::Result;
use super::element::Element;

pub(super) struct Settings {
    /// Radians per unit of angle in the file.
    pub angle_unit: f64,
    pub euler_sequence: Vec<char>,
    pub total_mass: Option<f64>,
    pub automatic_limits: bool,
    pub timestep: f64,
    pub gravity: [f64; 2],
}

/// Repeated sections as one, later attributes overriding earlier ones. Without any, an element with no attribute.
fn merged<'a>(root: &Element<'a>, tag: &'static str) -> Element<'a> {
    let mut sections: Vec<_> = root.children_named(tag).collect();
    sections.pop().unwrap_or_else(|| root.clone()).inheriting(sections.iter())
}

impl Settings {
    pub fn read(root: &Element) -> Result<Self> {
        let (compiler, option) = (merged(root, "compiler"), merged(root, "option"));
        if compiler.keyword("inertiafromgeom", &["auto", "true", "false"])? == "false" {
            return Err(compiler.unsupported_attribute("inertiafromgeom", "inertia comes from geoms, so remove it"));
        }
        let euler_sequence: Vec<char> = compiler.text("eulerseq").unwrap_or("xyz").chars().collect();
        if euler_sequence.len() != 3 || !euler_sequence.iter().all(|&axis| "xyzXYZ".contains(axis)) {
            return Err(compiler.invalid_attribute("eulerseq", "must be three letters from xyzXYZ"));
        }
        let timestep = option.number("timestep", 0.002)?;
        if timestep <= 0.0 {
            return Err(option.invalid_attribute("timestep", "must be positive"));
        }
        // Gravity along y does no work on a robot that is held in the xz plane.
        let [gravity_x, _, gravity_z] = option.array("gravity")?.unwrap_or([0.0, 0.0, -9.81]);
        Ok(Self {
            angle_unit: if compiler.keyword("angle", &["degree", "radian"])? == "degree" {
                1_f64.to_radians()
            } else {
                1.0
            },
            euler_sequence,
            total_mass: Some(compiler.number("settotalmass", -1.0)?).filter(|&mass| mass > 0.0),
            automatic_limits: compiler.keyword("autolimits", &["true", "false"])? == "true",
            timestep,
            gravity: [gravity_x, gravity_z],
        })
    }
}
