//! `<compiler>` and `<option>`.

use std::ops::RangeInclusive;

use nalgebra::Vector3;

use super::element::Element;
use super::unmodelled;
use crate::description::{Integrator, Options};
use crate::error::Result;

/// What a `<flag>` can disable, each with the flags that do so.
const SWITCHES: [(&str, &[&str]); 10] = [
    ("equality", &["equality", "constraint"]),
    ("frictionloss", &["frictionloss", "constraint"]),
    ("contact", &["contact", "constraint"]),
    ("limit", &["limit", "constraint"]),
    ("spring", &["spring", "passive"]),
    ("damper", &["damper", "passive"]),
    ("gravity", &["gravity"]),
    ("actuation", &["actuation"]),
    ("filterparent", &["filterparent"]),
    ("eulerdamp", &["eulerdamp"]),
];

pub(super) struct Settings {
    /// Radians per unit of angle in the file.
    pub angle_unit: f64,
    pub euler_sequence: Vec<char>,
    /// Whether places are given in the world's frame, as old files may.
    pub global: bool,
    pub total_mass: Option<f64>,
    pub inertia_from_geoms: &'static str,
    pub inertia_groups: RangeInclusive<f64>,
    /// The least mass, and the least moment of inertia, of any body.
    pub bounds: [f64; 2],
    pub balance_inertia: bool,
    pub fuse_static: bool,
    pub align_free: bool,
    /// Where meshes are, from the main file; and whether their own folders are dropped.
    pub mesh_folder: String,
    pub strip_paths: bool,
    /// Old files' way to say `inertia="exact"` of every mesh.
    pub exact_mesh_inertia: bool,
    /// The groups of the actuators that are switched off.
    pub disabled_groups: Vec<f64>,
    /// How two geoms' friction coefficients give their contact's.
    pub mix_friction: fn(f64, f64) -> f64,
    pub automatic_limits: bool,
    /// Old files' choice between listed pairs, found ones, and both.
    pub collision: &'static str,
    pub options: Options,
    disabled: Vec<&'static str>,
}

/// Repeated sections as one, later attributes overriding earlier ones. Without any, an element with no attribute.
fn merged<'a>(root: &Element<'a>, sections: impl Iterator<Item = Element<'a>>) -> Element<'a> {
    let mut sections: Vec<_> = sections.collect();
    sections.pop().unwrap_or_else(|| root.clone()).inheriting(sections.iter())
}

impl Settings {
    pub fn read(root: &Element) -> Result<Self> {
        let [compiler, option] = ["compiler", "option"].map(|tag| merged(root, root.children_named(tag)));
        let flags = merged(root, root.children_named("option").flat_map(|option| option.children()));
        unmodelled::refuse(&option, unmodelled::OPTION).and(unmodelled::refuse(&flags, unmodelled::FLAG))?;
        let mut disabled = Vec::new();
        for (switch, flag) in
            SWITCHES.into_iter().flat_map(|(switch, flags)| flags.iter().map(move |flag| (switch, flag)))
        {
            disabled.extend((flags.keyword(flag, &["enable", "disable"])? == "disable").then_some(switch));
        }
        let euler_sequence: Vec<char> = compiler.text("eulerseq").unwrap_or("xyz").chars().collect();
        if euler_sequence.len() != 3 || !euler_sequence.iter().all(|&axis| "xyzXYZ".contains(axis)) {
            return Err(compiler.invalid_attribute("eulerseq", "must be three letters from xyzXYZ"));
        }
        let timestep = option.number("timestep", 0.002)?;
        if !(1e-6..=10.0).contains(&timestep) {
            return Err(option.invalid_attribute("timestep", "must be positive: from 1e-6 to 10 seconds"));
        }
        let impratio = option.number("impratio", 1.0)?;
        if impratio <= 0.0 {
            return Err(option.invalid_attribute("impratio", "must be positive"));
        }
        let has_fluid = !(disabled.contains(&"spring") && disabled.contains(&"damper"));
        let fluid = |name| Result::Ok(if has_fluid { option.non_negative(name, 0.0)? } else { 0.0 });
        let (density, viscosity) = (fluid("density")?, fluid("viscosity")?);
        let integrator =
            match option.keyword("integrator", &["Euler", "RK4", "implicitfast", "implicit", "discrete"])? {
                "discrete" => return Err(option.unsupported_attribute("integrator", "use Euler, RK4 or implicitfast")),
                "Euler" => Integrator::Euler,
                "RK4" => Integrator::Rk4,
                "implicit" => Integrator::Implicit,
                _ => Integrator::ImplicitFast,
            };
        let [first_group, last_group] = compiler.array("inertiagrouprange")?.unwrap_or([0.0, 5.0]);
        let in_degrees = compiler.keyword("angle", &["degree", "radian"])? == "degree";
        let gravity = Vector3::from(option.array("gravity")?.unwrap_or([0.0, 0.0, -9.81]));
        let mesh_folder = compiler.layers().rev().find_map(|layer| layer.text("meshdir").or(layer.text("assetdir")));
        Ok(Self {
            angle_unit: if in_degrees { 1_f64.to_radians() } else { 1.0 },
            euler_sequence,
            global: compiler.keyword("coordinate", &["local", "global"])? == "global",
            total_mass: Some(compiler.number("settotalmass", -1.0)?).filter(|&mass| mass > 0.0),
            inertia_from_geoms: compiler.keyword("inertiafromgeom", &["auto", "true", "false"])?,
            inertia_groups: first_group..=last_group,
            bounds: [compiler.non_negative("boundmass", 0.0)?, compiler.non_negative("boundinertia", 0.0)?],
            balance_inertia: compiler.keyword("balanceinertia", &["false", "true"])? == "true",
            fuse_static: compiler.keyword("fusestatic", &["false", "true"])? == "true",
            align_free: compiler.keyword("alignfree", &["false", "true"])? == "true",
            mesh_folder: mesh_folder.unwrap_or_default().replace('\\', "/"),
            exact_mesh_inertia: compiler.keyword("exactmeshinertia", &["false", "true"])? == "true",
            strip_paths: compiler.keyword("strippath", &["false", "true"])? == "true",
            disabled_groups: option.list("actuatorgroupdisable")?.unwrap_or_default(),
            mix_friction: match option.keyword("fricmix", &["max", "min", "geometric"])? {
                "max" => f64::max,
                "min" => f64::min,
                _ => |a, b| (a * b).sqrt(),
            },
            automatic_limits: compiler.keyword("autolimits", &["true", "false"])? == "true",
            collision: option.keyword("collision", &["all", "predefined", "dynamic"])?,
            options: Options {
                timestep,
                integrator,
                eulerdamp: !disabled.contains(&"eulerdamp"),
                elliptic: option.keyword("cone", &["pyramidal", "elliptic"])? == "elliptic",
                impratio,
                gravity: if disabled.contains(&"gravity") { Vector3::zeros() } else { gravity },
                wind: option.array("wind")?.unwrap_or_default().into(),
                density,
                viscosity,
                origin: option.origin(),
            },
            disabled,
        })
    }

    /// Whether one of [`SWITCHES`] is on.
    pub fn has(&self, switch: &str) -> bool {
        !self.disabled.contains(&switch)
    }
}
