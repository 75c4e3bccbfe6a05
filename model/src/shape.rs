//! The solids that geoms are made of.

use std::f64::consts::PI;

use nalgebra::Vector3;

/// A geom's type and size. Round shapes lie along their frame's z axis, which is also a plane's normal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A half-space.
    Plane,
    /// A cylinder with round ends, or a sphere.
    Capsule {
        /// Its radius.
        radius: f64,
        /// Half the length of its cylinder, which is zero for a sphere.
        half_length: f64,
    },
    /// A cylinder.
    Cylinder {
        /// Its radius.
        radius: f64,
        /// Half its length.
        half_length: f64,
    },
    /// A box, by half its sides.
    Box(Vector3<f64>),
    /// An ellipsoid, by its radii.
    Ellipsoid(Vector3<f64>),
    /// A mesh. If it can touch something, its geom has its hull.
    Mesh,
    /// Terrain. If it can touch something, its geom has its heights.
    HeightField,
}

impl Shape {
    /// MuJoCo's name for its type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Plane => "plane",
            Self::Capsule { half_length: 0.0, .. } => "sphere",
            Self::Capsule { .. } => "capsule",
            Self::Cylinder { .. } => "cylinder",
            Self::Box(_) => "box",
            Self::Ellipsoid(_) => "ellipsoid",
            Self::Mesh => "mesh",
            Self::HeightField => "height field",
        }
    }

    /// Its support function: its extent from its centre along `direction`, a unit vector in its own frame.
    pub fn support(self, direction: Vector3<f64>) -> f64 {
        match self {
            Self::Capsule { radius, half_length } => radius + half_length * direction.z.abs(),
            Self::Cylinder { radius, half_length } => radius * direction.xy().norm() + half_length * direction.z.abs(),
            Self::Box(sides) => sides.dot(&direction.abs()),
            Self::Ellipsoid(radii) => radii.component_mul(&direction).norm(),
            Self::Plane | Self::Mesh | Self::HeightField => f64::INFINITY,
        }
    }

    /// A mesh's volume is not known here. It counts as 1, and the caller multiplies by the true volume.
    pub(crate) fn volume(self) -> f64 {
        match self {
            Self::Capsule { radius, half_length } => PI * radius.powi(2) * (2.0 * half_length + 4.0 / 3.0 * radius),
            Self::Cylinder { radius, half_length } => 2.0 * PI * radius.powi(2) * half_length,
            Self::Box(sides) => 8.0 * sides.product(),
            Self::Ellipsoid(radii) => 4.0 / 3.0 * PI * radii.product(),
            Self::Plane | Self::HeightField => 0.0,
            Self::Mesh => 1.0,
        }
    }

    /// The moments of inertia about its own axes, for each kilogram.
    pub(crate) fn moments(self) -> Vector3<f64> {
        let of_squares = |radii: Vector3<f64>| Vector3::repeat(radii.norm_squared()) - radii.component_mul(&radii);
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
            Self::Plane | Self::Mesh | Self::HeightField => Vector3::zeros(),
        }
    }
}
