//! `<geom>`: its solid, its place and its mass.

use std::f64::consts::PI;

use nalgebra::{Isometry3, Matrix3, Point3, Vector3};

use super::Result;
use super::element::Element;
use super::orientation::{direction, frame, in_plane, turning_z_to};
use super::settings::Settings;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Solid {
    Plane,
    /// A sphere if `half_length` is zero. Its axis is the frame's z axis.
    Capsule {
        radius: f64,
        half_length: f64,
    },
    /// Any other solid, fixed to the world. It is accepted as long as nothing can touch it.
    Scenery,
}

pub(super) struct Geom<'a> {
    pub element: Element<'a>,
    /// Index into the tree's bodies.
    pub body: usize,
    pub solid: Solid,
    /// In the world, at rest.
    pub frame: Isometry3<f64>,
    pub mass: f64,
}

const TYPES: [&str; 9] = ["sphere", "capsule", "plane", "box", "cylinder", "ellipsoid", "mesh", "hfield", "sdf"];

impl<'a> Geom<'a> {
    pub fn read(
        element: Element<'a>,
        body: usize,
        body_frame: &Isometry3<f64>,
        moves: bool,
        settings: &Settings,
    ) -> Result<Self> {
        let mut local = frame(&element, settings)?;
        let [radius, mut half_length, _] = element.leading("size", [0.0; 3])?;
        let kind = element.keyword("type", &TYPES)?;
        if let Some(ends) = element.array::<6>("fromto")? {
            if kind == "sphere" || kind == "plane" {
                return Err(
                    element.invalid_attribute("fromto", &format!("does not suit a {kind}; add type=\"capsule\""))
                );
            }
            let (from, to) = (Vector3::from_row_slice(&ends[..3]), Vector3::from_row_slice(&ends[3..]));
            let rotation = turning_z_to(direction(&element, "fromto", from - to)?);
            (local, half_length) =
                (Isometry3::from_parts(((from + to) / 2.0).into(), rotation), (to - from).norm() / 2.0);
        }
        let solid = match kind {
            "sphere" if radius > 0.0 => Solid::Capsule { radius, half_length: 0.0 },
            "capsule" if radius > 0.0 && half_length > 0.0 => Solid::Capsule { radius, half_length },
            "sphere" => return Err(element.invalid_attribute("size", "must give a positive radius")),
            "capsule" => return Err(element.invalid_attribute("size", "must give a positive radius and half-length")),
            "plane" if moves => return Err(element.invalid("is a plane on a moving body; put it in <worldbody>")),
            "plane" => Solid::Plane,
            _ if moves => {
                return Err(element.unsupported_attribute("type", "build moving bodies from capsules and spheres"));
            }
            // It would count towards the total mass, and only the mass of capsules and spheres is known.
            _ if body != 0 && settings.total_mass.is_some() => {
                return Err(element.unsupported_attribute("type", "with settotalmass, put it directly in <worldbody>"));
            }
            _ => Solid::Scenery,
        };
        let (tube, caps) = solid.volumes();
        let mass = element.non_negative("mass", element.non_negative("density", 1000.0)? * (tube + caps))?;
        // MuJoCo takes inertia only from these groups.
        let has_mass = tube + caps > 0.0 && (0..=5).contains(&element.integer("group", 0)?);
        Ok(Self { element, body, solid, frame: body_frame * local, mass: if has_mass { mass } else { 0.0 } })
    }

    /// The inertia tensor about `point`, in the world's axes.
    pub fn inertia_about(&self, point: &Vector3<f64>) -> Matrix3<f64> {
        let Solid::Capsule { radius, half_length } = self.solid else { return Matrix3::zeros() };
        let (tube_volume, caps_volume) = self.solid.volumes();
        let tube = self.mass * tube_volume / (tube_volume + caps_volume);
        let caps = self.mass - tube;
        let along = (tube / 2.0 + 0.4 * caps) * radius.powi(2);
        let across = tube * (radius.powi(2) / 4.0 + half_length.powi(2) / 3.0)
            + caps * (0.4 * radius.powi(2) + half_length.powi(2) + 0.75 * half_length * radius);
        let (axis, offset) = (self.frame * Vector3::z(), self.frame.translation.vector - point);
        Matrix3::identity() * (across + self.mass * offset.norm_squared()) + axis * axis.transpose() * (along - across)
            - offset * offset.transpose() * self.mass
    }

    /// The centres of the spheres at its ends: one for a sphere, two for a capsule.
    pub fn ends(&self) -> Vec<[f64; 2]> {
        let end = |z: f64| in_plane(&(self.frame * Point3::new(0.0, 0.0, z)).coords);
        match self.solid {
            Solid::Capsule { half_length, .. } if half_length > 0.0 => vec![end(half_length), end(-half_length)],
            _ => vec![end(0.0)],
        }
    }
}

impl Solid {
    /// The volume of the tube, and of the two caps together.
    fn volumes(self) -> (f64, f64) {
        match self {
            Self::Capsule { radius, half_length } => {
                (2.0 * PI * radius.powi(2) * half_length, 4.0 / 3.0 * PI * radius.powi(3))
            }
            _ => (0.0, 0.0),
        }
    }
}
