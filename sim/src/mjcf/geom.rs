//! `<geom>`: its solid, its place and its mass.

use std::f64::consts::PI;

use nalgebra::{Isometry3, Vector3};

use super::Result;
use super::element::Element;
use super::orientation::{direction, frame, turning_z_to};
use super::settings::Settings;

/// Round ones have the frame's z axis as theirs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Solid {
    Plane,
    /// A sphere if `half_length` is zero.
    Capsule {
        radius: f64,
        half_length: f64,
    },
    Cylinder {
        radius: f64,
        half_length: f64,
    },
    Box(Vector3<f64>),
    Ellipsoid(Vector3<f64>),
    /// A mesh or the like, whose file is never read. It may neither touch anything nor give a body its mass.
    Unknown,
}

pub(super) struct Geom<'a> {
    pub element: Element<'a>,
    /// Index into the tree's bodies.
    pub body: usize,
    pub solid: Solid,
    /// In the world, at rest.
    pub frame: Isometry3<f64>,
    /// What it gives to a body that takes its mass from its geoms. An unknown solid that would give some has 1.
    pub mass: f64,
    /// `contype` and `conaffinity`.
    pub affinities: [i32; 2],
}

const TYPES: [&str; 9] = ["sphere", "capsule", "plane", "box", "cylinder", "ellipsoid", "mesh", "hfield", "sdf"];

impl<'a> Geom<'a> {
    pub fn read(
        element: Element<'a>,
        body: usize,
        basis: &Isometry3<f64>,
        moves: bool,
        settings: &Settings,
    ) -> Result<Self> {
        let (mut local, mut size) = (frame(&element, settings)?, element.leading("size", [0.0; 3])?);
        // A primitive that names a mesh takes its size from that.
        let kind = if element.text("mesh").is_some() { "mesh" } else { element.keyword("type", &TYPES)? };
        if let Some(ends) = element.array::<6>("fromto")? {
            let (from, to) = (Vector3::from_row_slice(&ends[..3]), Vector3::from_row_slice(&ends[3..]));
            let rotation = turning_z_to(direction(&element, "fromto", from - to)?);
            local = Isometry3::from_parts(((from + to) / 2.0).into(), rotation);
            size = match kind {
                "capsule" | "cylinder" => [size[0], (to - from).norm() / 2.0, 0.0],
                "box" | "ellipsoid" => [size[0], size[0], (to - from).norm() / 2.0],
                _ => {
                    return Err(
                        element.invalid_attribute("fromto", &format!("does not suit a {kind}; add type=\"capsule\""))
                    );
                }
            };
        }
        let [radius, half_length, _] = size;
        let (solid, sizes, wanted) = match kind {
            "sphere" => (Solid::Capsule { radius, half_length: 0.0 }, 1, "a positive radius"),
            "capsule" => (Solid::Capsule { radius, half_length }, 2, "a positive radius and half-length"),
            "cylinder" => (Solid::Cylinder { radius, half_length }, 2, "a positive radius and half-length"),
            "box" => (Solid::Box(size.into()), 3, "three positive half-sizes"),
            "ellipsoid" => (Solid::Ellipsoid(size.into()), 3, "three positive radii"),
            "plane" if moves => return Err(element.invalid("is a plane on a moving body; put it in <worldbody>")),
            "plane" => (Solid::Plane, 0, ""),
            _ => (Solid::Unknown, 0, ""),
        };
        if size[..sizes].iter().any(|size| *size <= 0.0) {
            return Err(element.invalid_attribute("size", &format!("must give {wanted}")));
        }
        let mass = element.non_negative("mass", element.non_negative("density", 1000.0)? * solid.volume())?;
        let has_mass = solid != Solid::Plane && settings.inertia_groups.contains(&element.integer("group", 0)?.into());
        let affinities = [element.integer("contype", 1)?, element.integer("conaffinity", 1)?];
        Ok(Self { element, body, solid, frame: basis * local, mass: if has_mass { mass } else { 0.0 }, affinities })
    }

    pub fn centre(&self) -> Vector3<f64> {
        self.frame.translation.vector
    }

    /// How far it reaches from its centre along the unit vector `direction`.
    pub fn reach(&self, direction: Vector3<f64>) -> f64 {
        let own = self.frame.rotation.inverse() * direction;
        match self.solid {
            Solid::Capsule { radius, half_length } => radius + half_length * own.z.abs(),
            Solid::Cylinder { radius, half_length } => radius * own.xy().norm() + half_length * own.z.abs(),
            Solid::Box(sides) => sides.dot(&own.abs()),
            Solid::Ellipsoid(radii) => radii.component_mul(&own).norm(),
            Solid::Plane | Solid::Unknown => f64::INFINITY,
        }
    }

    /// Half the axis and the radius of a capsule: the solid itself, or one that stands for it in pictures.
    pub fn outline(&self) -> Option<(Vector3<f64>, f64)> {
        let axes = || (0..3).map(|axis| self.frame * *Vector3::ith_axis(axis));
        match self.solid {
            Solid::Capsule { radius, half_length } => Some((self.frame * Vector3::z() * half_length, radius)),
            Solid::Plane | Solid::Unknown => None,
            _ => {
                let seen = axes().filter_map(|axis| Vector3::new(axis.x, 0.0, axis.z).try_normalize(0.5));
                let longest = seen.max_by(|a, b| self.reach(*a).total_cmp(&self.reach(*b)))?;
                let radius = self.reach(longest.cross(&Vector3::y()));
                Some((longest * (self.reach(longest) - radius).max(0.0), radius))
            }
        }
    }
}

impl Solid {
    fn volume(self) -> f64 {
        match self {
            Self::Capsule { radius, half_length } => PI * radius.powi(2) * (2.0 * half_length + 4.0 / 3.0 * radius),
            Self::Cylinder { radius, half_length } => 2.0 * PI * radius.powi(2) * half_length,
            Self::Box(sides) => 8.0 * sides.product(),
            Self::Ellipsoid(radii) => 4.0 / 3.0 * PI * radii.product(),
            Self::Plane => 0.0,
            Self::Unknown => 1e-3,
        }
    }

    /// The moments of inertia about its own axes, for each kilogram.
    pub fn moments(self) -> Vector3<f64> {
        let of_squares = |own: Vector3<f64>| Vector3::repeat(own.norm_squared()) - own.component_mul(&own);
        match self {
            Self::Capsule { radius, half_length } => {
                let tube = half_length / (half_length + 2.0 / 3.0 * radius);
                let (ball, shift) = (0.4 * radius.powi(2), half_length * (half_length + 0.75 * radius));
                Self::Cylinder { radius, half_length }.moments() * tube
                    + Vector3::new(ball + shift, ball + shift, ball) * (1.0 - tube)
            }
            Self::Cylinder { radius, half_length } => {
                of_squares(Vector3::new(radius / 2.0, radius / 2.0, half_length / 3_f64.sqrt()))
            }
            Self::Box(sides) => of_squares(sides) / 3.0,
            Self::Ellipsoid(radii) => of_squares(radii) / 5.0,
            Self::Plane | Self::Unknown => Vector3::zeros(),
        }
    }
}
