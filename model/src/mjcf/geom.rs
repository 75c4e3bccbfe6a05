//! `<geom>`: its shape, its place and its mass.

use nalgebra::{Isometry3, Vector3};

use super::element::Element;
use super::orientation::{direction, frame, turning_z_to};
use super::settings::Settings;
use super::unmodelled;
use crate::description::Geom;
use crate::error::Result;
use crate::shape::Shape;

/// A geom, with what only the reader needs of it.
pub(super) struct ParsedGeom<'a> {
    pub geom: Geom,
    pub element: Element<'a>,
    /// What it gives to a body that takes its mass from its geoms. For a mesh with no `mass`, that is its density.
    pub mass: f64,
    /// `contype` and `conaffinity`.
    pub affinities: [i32; 2],
}

const TYPES: [&str; 9] = ["sphere", "capsule", "plane", "box", "cylinder", "ellipsoid", "mesh", "hfield", "sdf"];

impl<'a> ParsedGeom<'a> {
    /// `to_body` goes from the frame that the element is written in to its body's.
    pub fn read(
        element: Element<'a>,
        body: usize,
        to_body: &Isometry3<f64>,
        moves: bool,
        settings: &Settings,
    ) -> Result<Self> {
        unmodelled::refuse(&element, unmodelled::GEOM)?;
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
        let (shape, sizes, wanted) = match kind {
            "sphere" => (Shape::Capsule { radius, half_length: 0.0 }, 1, "a positive radius"),
            "capsule" => (Shape::Capsule { radius, half_length }, 2, "a positive radius and half-length"),
            "cylinder" => (Shape::Cylinder { radius, half_length }, 2, "a positive radius and half-length"),
            "box" => (Shape::Box(size.into()), 3, "three positive half-sizes"),
            "ellipsoid" => (Shape::Ellipsoid(size.into()), 3, "three positive radii"),
            "plane" if moves => return Err(element.invalid("is a plane on a moving body; put it in <worldbody>")),
            "plane" => (Shape::Plane, 0, ""),
            "hfield" if moves => {
                return Err(element.invalid("is a height field on a moving body; put it in <worldbody>"));
            }
            "hfield" => (Shape::HeightField, 0, ""),
            _ => (Shape::Mesh, 0, ""),
        };
        if size[..sizes].iter().any(|size| *size <= 0.0) {
            return Err(element.invalid_attribute("size", &format!("must give {wanted}")));
        }
        let mass = element.non_negative("mass", element.non_negative("density", 1000.0)? * shape.volume())?;
        let has_mass = shape != Shape::Plane && settings.inertia_groups.contains(&element.integer("group", 0)?.into());
        let affinities = [element.integer("contype", 1)?, element.integer("conaffinity", 1)?];
        let frame = to_body * local;
        let geom = Geom {
            name: element.name().into(),
            body,
            shape,
            pos: frame.translation.vector,
            quat: frame.rotation,
            margin: element.number("margin", 0.0)?,
            hull: None,
            height_field: None,
            rgba: element.array("rgba")?.unwrap_or([0.5, 0.5, 0.5, 1.0]),
            origin: element.origin(),
        };
        Ok(Self { geom, element, mass: if has_mass { mass } else { 0.0 }, affinities })
    }
}
