//! A description's pairs in the plane. Plain contacts with the floor go with their shapes, and all others stay pairs.

use gaitfront_model::plane::{ALIGNMENT, outline, snapped};
use gaitfront_model::{self as model, Geom, ModelError};
use nalgebra::{Isometry3, Vector3};

use super::parts::{Base, Pair, Part, Shape, Softness, Surface};
use super::projection::{Projection, in_plane, with_depth};

const MOST_PAIRS: usize = 5000;
const PART_THEM: &str = "set contype=\"0\" and conaffinity=\"0\" on it, or <exclude> the two bodies";

pub(super) struct Contacts {
    /// The height of the first level plane that something can touch.
    pub floor: Option<f64>,
    pub shapes: Vec<Shape>,
    pub pairs: Vec<Pair>,
}

/// A geom at rest, in the rotated world.
struct Placed<'a> {
    geom: &'a Geom,
    body: &'a model::Body,
    joint: Option<usize>,
    frame: Isometry3<f64>,
}

pub(super) fn find(projection: &Projection) -> Result<Contacts, ModelError> {
    let description = projection.description;
    let geoms = description.geoms.iter().map(|geom| Placed {
        geom,
        body: &description.bodies[geom.body],
        joint: description.last_joint(geom.body),
        frame: projection.frame(geom.body) * geom.frame(),
    });
    let geoms: Vec<Placed> = geoms.collect();
    let (mut floor, mut on_floor, mut pairs) = (None, vec![None; geoms.len()], Vec::new());
    for pair in &description.pairs {
        let [first, second] = pair.geoms;
        let (a, b) = (&geoms[first], &geoms[second]);
        if stay_apart(a, b, pair.margin) {
            continue;
        }
        let surface = surface(pair, a, b)?;
        let is_level = a.is_plane() && (a.normal() - Vector3::z()).norm() < ALIGNMENT;
        let is_floor = is_level && *floor.get_or_insert(first) == first;
        if is_floor && on_floor[second].is_none() && (surface.friction.is_none() || rubs_in_plane(projection, b)) {
            on_floor[second] = Some(surface);
        } else {
            pairs.extend(general_pairs(a, b, &surface));
        }
        if pairs.len() > MOST_PAIRS {
            return Err(b
                .geom
                .origin
                .invalid(&format!("makes more than {MOST_PAIRS} pairs that can touch; {PART_THEM}")));
        }
    }
    let shape = |(placed, floor_contact): (&Placed, Option<Surface>)| {
        let (joint, (_, radius)) = placed.joint.zip(placed.outline())?;
        let ends = placed.ends().iter().map(in_plane).collect();
        Some(Shape { radius, joint, ends, floor_contact })
    };
    let shapes = geoms.iter().zip(on_floor).filter_map(shape).collect();
    Ok(Contacts { floor: floor.map(|floor| geoms[floor].centre().z), shapes, pairs })
}

impl Placed<'_> {
    fn is_plane(&self) -> bool {
        self.geom.shape == model::Shape::Plane
    }

    fn centre(&self) -> Vector3<f64> {
        self.frame.translation.vector
    }

    fn normal(&self) -> Vector3<f64> {
        snapped(self.frame * Vector3::z())
    }

    fn half_depth(&self) -> f64 {
        self.geom.shape.support(self.frame.rotation.inverse() * Vector3::y())
    }

    fn outline(&self) -> Option<(Vector3<f64>, f64)> {
        outline(self.geom.shape, &self.frame)
    }

    /// The centres of the spheres at its ends: one for a sphere, two for a capsule.
    fn ends(&self) -> Vec<Vector3<f64>> {
        let half_axis = self.outline().unwrap_or_default().0;
        let sides = if half_axis == Vector3::zeros() { &[0.0][..] } else { &[1.0, -1.0] };
        sides.iter().map(|side| self.centre() + half_axis * *side).collect()
    }

    fn part(&self, centre: Vector3<f64>) -> Part {
        let (half_axis, radius) = self.outline().unwrap_or_default();
        Part { joint: self.joint, centre: with_depth(&centre), half_axis: with_depth(&half_axis), radius }
    }
}

/// Whether their depths keep them apart, however they move.
fn stay_apart(a: &Placed, b: &Placed, margin: f64) -> bool {
    let (between, reach) = (b.centre().y - a.centre().y, b.half_depth() + margin - 1e-12);
    match a.is_plane() {
        true => a.normal().xz().norm() < ALIGNMENT && between * a.normal().y >= reach,
        false => between.abs() >= a.half_depth() + reach,
    }
}

/// The pair's parameters, if the engine can model its contact.
fn surface(pair: &model::Pair, a: &Placed, b: &Placed) -> Result<Surface, ModelError> {
    if pair.condim > 3 {
        return Err(pair.origin.unsupported_attribute("condim", "use 1 (no friction) or 3 (sliding friction)"));
    }
    if pair.condim == 3 && pair.friction[0] != pair.friction[1] {
        let advice = "friction is alike in all directions, so give its first number twice";
        return Err(pair.origin.unsupported_attribute("friction", advice));
    }
    let refuse = |refused: &Placed, other: &Placed, why: &str, advice: &str| {
        let (refused, other) = (&refused.geom.origin, &other.geom.origin);
        let feature =
            format!("contact between {}, {why}, and {} (line {})", refused.label(), other.label(), other.line());
        refused.unsupported(feature, advice)
    };
    for (refused, other) in [(b, a), (a, b)] {
        if !matches!(refused.geom.shape, model::Shape::Plane | model::Shape::Capsule { .. }) {
            let advice = format!("only spheres, capsules and planes touch, so make it one, {PART_THEM}");
            return Err(refuse(refused, other, &format!("a {}", refused.geom.shape.name()), &advice));
        }
    }
    let inverse_weight = a.body.invweight0[0] + b.body.invweight0[0];
    if inverse_weight < 1e-12 {
        return Err(refuse(b, a, "whose body's centre of mass cannot move", PART_THEM));
    }
    let friction = (pair.condim == 3).then_some(pair.friction[0]);
    Ok(Surface {
        geoms: pair.geoms,
        friction,
        margin: pair.margin,
        softness: Softness::new(&pair.softness, inverse_weight),
    })
}

/// The friction pyramid on a floor follows a capsule's axis, or for a sphere one of the file's axes.
fn rubs_in_plane(projection: &Projection, geom: &Placed) -> bool {
    let is_square = |across: f64| !(ALIGNMENT..=1.0 - ALIGNMENT).contains(&across.abs());
    match geom.outline().and_then(|(half_axis, _)| half_axis.try_normalize(0.0)) {
        Some(axis) => is_square(axis.y),
        None => (0..3).all(|index| is_square((projection.rotation * Vector3::ith_axis(index)).y)),
    }
}

fn general_pairs(a: &Placed, b: &Placed, surface: &Surface) -> Vec<Pair> {
    if !a.is_plane() {
        return vec![Pair { base: Base::Part(a.part(a.centre())), part: b.part(b.centre()), surface: surface.clone() }];
    }
    let base = Base::Plane { normal: with_depth(&a.normal()), offset: a.normal().dot(&a.centre()) };
    b.ends().into_iter().map(|end| Pair { base: base.clone(), part: b.part(end), surface: surface.clone() }).collect()
}
