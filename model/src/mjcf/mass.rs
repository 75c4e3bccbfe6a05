//! Each body's mass and inertia, from its `<inertial>` or its geoms.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Isometry3, Matrix3, UnitQuaternion, Vector3};

use super::asset::Assets;
use super::element::Element;
use super::geom::ParsedGeom;
use super::orientation::frame;
use super::settings::Settings;
use super::tree::{ParsedBody, Tree};
use super::unmodelled;
use crate::description::Body;
use crate::error::Result;
use crate::shape::Shape;

/// A mass, and its principal moments along the axes of `frame`, which lies within a body's.
struct Inertial {
    mass: f64,
    moments: Vector3<f64>,
    frame: Isometry3<f64>,
}

impl Inertial {
    fn tensor_about(&self, point: &Vector3<f64>) -> Matrix3<f64> {
        let (offset, axes) = (self.frame.translation.vector - point, self.frame.rotation.to_rotation_matrix());
        axes * Matrix3::from_diagonal(&self.moments) * axes.transpose()
            + (Matrix3::identity() * offset.norm_squared() - offset * offset.transpose()) * self.mass
    }

    fn of_geom(ParsedGeom { geom, element, mass, .. }: &ParsedGeom, assets: &Assets) -> Result<Self> {
        unmodelled::refuse(element, unmodelled::GEOM_WITH_MASS)?;
        if geom.shape == Shape::Mesh {
            let solid = assets.moments(element)?;
            let mass = if element.text("mass").is_some() { *mass } else { mass * solid.volume };
            let (moments, axes) = diagonalise(solid.inertia * (mass / solid.volume));
            return Ok(Self { mass, moments, frame: geom.frame() * Isometry3::from_parts(solid.centre.into(), axes) });
        }
        Ok(Self { mass: *mass, moments: geom.shape.moments() * *mass, frame: geom.frame() })
    }

    fn of_geoms(geoms: &[&ParsedGeom], body: &ParsedBody, assets: &Assets) -> Result<Self> {
        let parts = geoms.iter().map(|geom| Self::of_geom(geom, assets)).collect::<Result<Vec<_>>>()?;
        // MuJoCo gives a massless body its own pose as its inertial frame, which moves its inverse weight.
        Ok(Self::sum(parts).unwrap_or(Self { mass: 0.0, moments: Vector3::zeros(), frame: body.written }))
    }

    fn sum(mut parts: Vec<Self>) -> Option<Self> {
        if parts.len() <= 1 {
            return parts.pop();
        }
        let mass: f64 = parts.iter().map(|part| part.mass).sum();
        let centre = parts.iter().map(|part| part.frame.translation.vector * part.mass).sum::<Vector3<f64>>() / mass;
        let (moments, axes) = diagonalise(parts.iter().map(|part| part.tensor_about(&centre)).sum());
        Some(Self { mass, moments, frame: Isometry3::from_parts(centre.into(), axes) })
    }

    fn give_to(self, body: &mut Body) {
        let Self { mass, moments, frame } = self;
        (body.mass, body.inertia, body.ipos, body.iquat) = (mass, moments, frame.translation.vector, frame.rotation);
    }

    fn of_element(element: &Element, to_body: &Isometry3<f64>, settings: &Settings) -> Result<Self> {
        if let Some(missing) = ["pos", "mass"].into_iter().find(|name| element.text(name).is_none()) {
            return Err(element.invalid(&format!("needs a {missing}")));
        }
        let (moments, axes) = match (element.array::<3>("diaginertia")?, element.array::<6>("fullinertia")?) {
            (Some(_), Some(_)) => return Err(element.invalid("has both diaginertia and fullinertia; keep one")),
            (_, Some([xx, yy, zz, xy, xz, yz])) => diagonalise(Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)),
            (moments, None) => (moments.unwrap_or_default().into(), UnitQuaternion::identity()),
        };
        Ok(Self {
            mass: element.non_negative("mass", 0.0)?,
            moments,
            frame: to_body * frame(element, settings)? * axes,
        })
    }
}

/// The principal moments in descending order, and their axes, by Jacobi's method.
///
/// Where two moments are equal any axes would do for inertia, but drag depends on them, and this finds MuJoCo's.
fn diagonalise(mut tensor: Matrix3<f64>) -> (Vector3<f64>, UnitQuaternion<f64>) {
    let (mut axes, turn) =
        (UnitQuaternion::identity(), |about, angle| UnitQuaternion::from_axis_angle(&Vector3::ith_axis(about), angle));
    for _ in 0..100 {
        let size = |about: &usize| tensor[((about + 1) % 3, (about + 2) % 3)].abs();
        let about = (0..3).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
        if size(&about) <= 1e-14 * tensor.trace().abs() {
            break;
        }
        let (first, second) = ((about + 1) % 3, (about + 2) % 3);
        let angle = (2.0 * tensor[(first, second)] / (tensor[(first, first)] - tensor[(second, second)])).atan() / 2.0;
        let rotation = turn(about, angle).to_rotation_matrix();
        (tensor, axes) = (rotation.transpose() * tensor * rotation, axes * turn(about, angle));
    }
    let mut moments = tensor.diagonal();
    for first in [0, 1, 0] {
        if moments[first] + 1e-12 < moments[first + 1] {
            moments.swap_rows(first, first + 1);
            axes *= turn((first + 2) % 3, FRAC_PI_2);
        }
    }
    (moments, axes)
}

/// Gives each of the tree's bodies its mass, inertia and inertial frame.
pub(super) fn weigh(tree: &mut Tree, settings: &Settings, assets: &Assets) -> Result<()> {
    for (index, parsed) in tree.bodies.iter_mut().enumerate().skip(1) {
        // The mass of a fixed mesh matters only to `settotalmass`.
        let matters = parsed.body.weld > 0 || settings.total_mass.is_some();
        let counts = |part: &&ParsedGeom| {
            part.geom.body == index && part.mass > 0.0 && (matters || part.geom.shape != Shape::Mesh)
        };
        let geoms: Vec<_> =
            tree.geoms.iter().filter(counts).filter(|_| settings.inertia_from_geoms != "false").collect();
        let mut inertial = match &parsed.inertial {
            Some((element, to_body)) if geoms.is_empty() || settings.inertia_from_geoms == "auto" => {
                Inertial::of_element(element, to_body, settings)?
            }
            _ => {
                parsed.is_weighed_by_mesh = geoms.iter().any(|parsed| parsed.geom.shape == Shape::Mesh);
                Inertial::of_geoms(&geoms, parsed, assets)?
            }
        };
        let ([least_mass, least_moment], Inertial { mass, moments, .. }) = (settings.bounds, &mut inertial);
        let is_negative = moments.min() < -1e-12 * moments.max() && least_moment == 0.0;
        (*mass, *moments) = (mass.max(least_mass), moments.map(|moment| moment.max(least_moment)));
        let is_unbalanced = 2.0 * moments.max() > moments.sum() * (1.0 + 1e-9);
        if is_negative || (is_unbalanced && !settings.balance_inertia) {
            let element = parsed.inertial.as_ref().map_or(&parsed.element, |(given, _)| given);
            return Err(
                element.invalid("gives moments that no solid has; each must be at most the sum of the other two")
            );
        }
        if is_unbalanced {
            moments.fill(moments.mean());
        }
        inertial.give_to(&mut parsed.body);
    }
    Ok(())
}

/// Adds the mass of `child`, which is fixed in `parent`, to that.
pub(super) fn merge(parent: &mut Body, child: &Body) {
    let of = |body: &Body, frame: Isometry3<f64>| Inertial { mass: body.mass, moments: body.inertia, frame };
    let parts = [of(parent, parent.inertial_frame()), of(child, child.frame() * child.inertial_frame())];
    if let Some(sum) = Inertial::sum(parts.into_iter().filter(|part| part.mass > 0.0).collect()) {
        sum.give_to(parent);
    }
}

/// Carries out `settotalmass`.
pub(super) fn scale_to_total(tree: &mut Tree, settings: &Settings) {
    let unscaled: f64 = tree.bodies.iter().map(|parsed| parsed.body.mass).sum();
    let scale = settings.total_mass.filter(|_| unscaled > 0.0).map_or(1.0, |total| total / unscaled);
    for ParsedBody { body, .. } in &mut tree.bodies {
        (body.mass, body.inertia) = (body.mass * scale, body.inertia * scale);
    }
}
