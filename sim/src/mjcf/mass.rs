//! Each body's mass and inertia, from its `<inertial>` or its geoms, and the drag that these imply.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::Result;
use super::element::Element;
use super::geom::{Geom, Solid};
use super::orientation::frame;
use super::plane::{in_plane, with_depth};
use super::settings::Settings;
use super::tree::{Tree, TreeBody};
use crate::Body;
use crate::model::Drag;

/// MuJoCo's smallest mass or moment.
const NEGLIGIBLE: f64 = 1e-15;

pub(super) struct Mass {
    pub mass: f64,
    pub centre: Vector3<f64>,
    /// The principal moments, and their axes as columns, in the world.
    pub moments: Vector3<f64>,
    pub axes: Matrix3<f64>,
    /// Whether the axes were found from a tensor. MuJoCo then puts them in descending order of their moments.
    pub is_derived: bool,
}

impl Mass {
    fn tensor_about(&self, point: &Vector3<f64>) -> Matrix3<f64> {
        let offset = self.centre - point;
        self.axes * Matrix3::from_diagonal(&self.moments) * self.axes.transpose()
            + (Matrix3::identity() * offset.norm_squared() - offset * offset.transpose()) * self.mass
    }

    fn of_geom(geom: &Geom) -> Result<Self> {
        if geom.solid == Solid::Unknown {
            let feature = format!("the mass of {}, whose shape is in another file,", geom.element.label());
            return Err(geom.element.unsupported(feature, "give it mass=\"0\", or give its body an <inertial>"));
        }
        let axes = geom.frame.rotation.to_rotation_matrix().into_inner();
        Ok(Self {
            mass: geom.mass,
            centre: geom.centre(),
            moments: geom.solid.moments() * geom.mass,
            axes,
            is_derived: false,
        })
    }

    fn of_geoms(geoms: &[&Geom], body: &TreeBody) -> Result<Self> {
        let mut parts = geoms.iter().map(|geom| Self::of_geom(geom)).collect::<Result<Vec<_>>>()?;
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let mass: f64 = parts.iter().map(|part| part.mass).sum();
        let moment: Vector3<f64> = parts.iter().map(|part| part.centre * part.mass).sum();
        let centre = if mass > 0.0 { moment / mass } else { body.frame.translation.vector };
        let own = body.frame.rotation.to_rotation_matrix().into_inner();
        let tensor: Matrix3<f64> = parts.iter().map(|part| part.tensor_about(&centre)).sum();
        let (moments, axes) = diagonalise(own.transpose() * tensor * own);
        Ok(Self { mass, centre, moments, axes: own * axes, is_derived: true })
    }

    fn of_inertial(element: &Element, body: &TreeBody, settings: &Settings) -> Result<Self> {
        if let Some(missing) = ["pos", "mass"].into_iter().find(|name| element.text(name).is_none()) {
            return Err(element.invalid(&format!("needs a {missing}")));
        }
        let (moments, axes) = match (element.array::<3>("diaginertia")?, element.array::<6>("fullinertia")?) {
            (Some(_), Some(_)) => return Err(element.invalid("has both diaginertia and fullinertia; keep one")),
            (_, Some([xx, yy, zz, xy, xz, yz])) => diagonalise(Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)),
            (moments, None) => (moments.unwrap_or_default().into(), Matrix3::identity()),
        };
        if moments.min() < 0.0 || 2.0 * moments.max() > moments.sum() * (1.0 + 1e-9) {
            return Err(
                element.invalid("gives moments that no solid has; each must be at most the sum of the other two")
            );
        }
        let placed = body.basis * frame(element, settings)?;
        let (mass, axes) = (element.non_negative("mass", 0.0)?, placed.rotation.to_rotation_matrix() * axes);
        Ok(Self {
            mass,
            centre: placed.translation.vector,
            moments,
            axes,
            is_derived: element.text("fullinertia").is_some(),
        })
    }

    /// MuJoCo's fluid model: the drag of the box that has the body's inertia.
    fn drag(&self, settings: &Settings, wind: Vector3<f64>) -> Option<Drag> {
        let Settings { density, viscosity, .. } = *settings;
        if self.mass < NEGLIGIBLE || (density == 0.0 && viscosity == 0.0) {
            return None;
        }
        let sides = self.moments.map(|own| (6.0 * (self.moments.sum() - 2.0 * own).max(NEGLIGIBLE) / self.mass).sqrt());
        let (axis, fourths) = (|index| self.axes.column(index).into_owned(), sides.map(|side| side.powi(4)));
        let turning =
            |own: usize| density * sides[own] * (fourths.sum() - fourths[own]) / 64.0 * axis(own).y.abs().powi(3);
        Some(Drag {
            linear: [3.0 * PI * sides.mean() * viscosity, PI * sides.mean().powi(3) * viscosity],
            faces: [0, 1, 2].map(|own| (with_depth(&axis(own)), density * sides.product() / sides[own] / 2.0)),
            turning: (0..3).map(turning).sum(),
            wind: with_depth(&wind),
        })
    }
}

/// Jacobi's method, from the body's own axes. Where two moments are equal any axes would do for inertia, but drag
/// depends on them, and this finds the ones that MuJoCo does.
fn diagonalise(mut tensor: Matrix3<f64>) -> (Vector3<f64>, Matrix3<f64>) {
    let mut axes = Matrix3::identity();
    for _ in 0..100 {
        let size = |about: &usize| tensor[((about + 1) % 3, (about + 2) % 3)].abs();
        let about = (0..3).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
        if size(&about) <= 1e-14 * tensor.trace() {
            break;
        }
        let (first, second) = ((about + 1) % 3, (about + 2) % 3);
        let angle = (2.0 * tensor[(first, second)] / (tensor[(first, first)] - tensor[(second, second)])).atan() / 2.0;
        let turn = Rotation3::from_axis_angle(&Vector3::ith_axis(about), angle).into_inner();
        (tensor, axes) = (turn.transpose() * tensor * turn, axes * turn);
    }
    (tensor.diagonal(), axes)
}

/// One for each of the tree's bodies.
pub(super) fn masses(tree: &Tree, settings: &Settings) -> Result<Vec<Mass>> {
    let of_body = |(index, body): (usize, &TreeBody)| {
        let matters = index > 0 && (body.joint.is_some() || settings.total_mass.is_some());
        let counts =
            |geom: &&Geom| matters && geom.body == index && geom.mass > 0.0 && settings.inertia_from_geoms != "false";
        let geoms: Vec<&Geom> = tree.geoms.iter().filter(counts).collect();
        match body.element.children_named("inertial").last() {
            Some(own) if geoms.is_empty() || settings.inertia_from_geoms == "auto" => {
                Mass::of_inertial(&own, body, settings)
            }
            _ => Mass::of_geoms(&geoms, body),
        }
    };
    let mut masses = tree.bodies.iter().enumerate().map(of_body).collect::<Result<Vec<_>>>()?;
    let unscaled: f64 = masses.iter().map(|own| own.mass).sum();
    let scale = settings.total_mass.filter(|_| unscaled > 0.0).map_or(1.0, |total| total / unscaled);
    masses.iter_mut().for_each(|own| (own.mass, own.moments) = (own.mass * scale, own.moments * scale));
    Ok(masses)
}

pub(super) fn moving_bodies(tree: &Tree, masses: &[Mass], settings: &Settings) -> Vec<Body> {
    let body = |(index, joint): (usize, usize)| {
        let (own, TreeBody { element, frame, .. }) = (&masses[index], &tree.bodies[index]);
        Body {
            name: element.name().to_owned(),
            origin: in_plane(&frame.translation.vector),
            mass: own.mass,
            joint,
            centre_of_mass: in_plane(&own.centre),
            inertia: own.tensor_about(&own.centre).m22,
            drag: own.drag(settings, tree.turn * settings.wind),
        }
    };
    tree.moving_bodies().map(body).collect()
}
