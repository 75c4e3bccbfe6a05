//! Pairs of geoms as colliders. Each is a probe, which gives spheres, against a surface, which gives their distance.

use std::f64::consts::TAU;
use std::sync::Arc;

use gaitfront_model::{self as model, Description, HeightField, ModelError, Shape};
use nalgebra::Vector3;

use super::links::Layout;
use crate::spatial::algebra::{Constant, Mat3, Vec3};
use crate::spatial::matrix::DofSet;

const MOST_PAIRS: usize = 5000;
const PART_THEM: &str = "set contype=\"0\" and conaffinity=\"0\" on it, or <exclude> the two bodies";
/// How many points stand for a cylinder's rim, and at most for a capsule's axis.
const RIM_POINTS: usize = 12;
const AXIS_POINTS: f64 = 16.0;

#[derive(Debug)]
pub(in crate::spatial) struct Geom {
    pub link: usize,
    pub centre: Vec3<Constant>,
    pub axes: Mat3<Constant>,
    /// Whether its z axis alone matters.
    pub is_round: bool,
}

#[derive(Debug)]
pub(in crate::spatial) enum Surface {
    Plane,
    Capsule {
        radius: Constant,
        half_length: Constant,
    },
    Cylinder {
        radius: Constant,
        half_length: Constant,
    },
    Box(Vec3<Constant>),
    /// A convex solid, by each face's normal and offset.
    Hull(Vec<(Vec3<Constant>, Constant)>),
    HeightField(Arc<HeightField>),
}

#[derive(Debug)]
pub(in crate::spatial) enum Probe {
    Sphere,
    /// Against a plane or a capsule. The next three are against a plane.
    Capsule {
        half_length: Constant,
    },
    Box(Vec3<Constant>),
    Cylinder {
        radius: Constant,
        half_length: Constant,
    },
    Ellipsoid(Vec3<Constant>),
    /// Points that stand for a solid, of which at most this many touch at once.
    Points(Vec<Vec3<Constant>>, usize),
}

#[derive(Debug)]
pub(in crate::spatial) struct Pair {
    /// Its place among the description's pairs.
    pub index: usize,
    /// The surface's and then the probe's: each geom's place in the model's list, and its link.
    pub geoms: [usize; 2],
    pub links: [usize; 2],
    pub surface: Surface,
    pub probe: Probe,
    /// Of each of the probe's spheres, and of one that holds the whole probe.
    pub radius: Constant,
    pub reach: Constant,
    /// The two cannot touch while their centres are further apart than the root of this.
    pub square_span: Constant,
    pub margin: Constant,
    pub condim: usize,
    pub friction: [Constant; 5],
    pub invweight: f64,
    /// The degrees of freedom that move the surface alone, and those that move the probe alone.
    pub dofs: [DofSet; 2],
    /// Where its first contact's warm start is.
    pub slot: usize,
}

impl Pair {
    /// How many masks each contact's warm start takes.
    #[inline(always)]
    pub fn zones(&self) -> usize {
        (2 * (self.condim - 1)).max(1)
    }
}

#[derive(Default)]
pub(super) struct Contacts {
    pub geoms: Vec<Geom>,
    pub pairs: Vec<Pair>,
    pub warm_start: usize,
    pub notes: Vec<String>,
}

impl Contacts {
    /// Their warm start follows `warm_start` other masks.
    pub fn find(description: &Description, layout: &Layout, warm_start: usize) -> Result<Self, ModelError> {
        let (mut contacts, mut listed, mut left_out) = (Self { warm_start, ..Self::default() }, Vec::new(), Vec::new());
        for (index, pair) in description.pairs.iter().enumerate() {
            let order = ordered(description, pair.geoms);
            let [of_surface, of_probe] = order.map(|own| &description.geoms[own]);
            let roots = [of_surface, of_probe].map(|own| description.chain(own.body).last());
            let Some((probe, radius)) = probe(of_probe, of_surface, roots[0] == roots[1]) else {
                left_out.push([of_surface, of_probe]);
                continue;
            };
            let invweight: f64 =
                [of_surface, of_probe].iter().map(|own| description.bodies[own.body].invweight0[0]).sum();
            if invweight < 1e-12 {
                let feature =
                    format!("contact with {}, whose body's centre of mass cannot move,", of_probe.origin.label());
                return Err(of_probe.origin.unsupported(feature, PART_THEM));
            }
            if contacts.pairs.len() == MOST_PAIRS {
                return Err(of_probe
                    .origin
                    .invalid(&format!("makes more than {MOST_PAIRS} pairs that can touch; {PART_THEM}")));
            }
            let geoms = order.map(|own| {
                listed.iter().position(|other| *other == own).unwrap_or_else(|| {
                    listed.push(own);
                    contacts.geoms.push(placed(&description.geoms[own], layout));
                    listed.len() - 1
                })
            });
            let links = geoms.map(|own| contacts.geoms[own].link);
            let chains = links.map(|link| layout.chain(link));
            let pair = Pair {
                index,
                geoms,
                links,
                surface: surface(of_surface),
                probe,
                radius: radius.into(),
                reach: of_probe.bounding_radius().into(),
                square_span: (of_surface.bounding_radius() + of_probe.bounding_radius() + pair.margin).powi(2).into(),
                margin: pair.margin.into(),
                condim: pair.condim,
                friction: pair.friction.map(Into::into),
                invweight,
                dofs: [chains[0] & !chains[1], chains[1] & !chains[0]],
                slot: contacts.warm_start,
            };
            contacts.warm_start += pair.zones() * pair.probe.most_contacts();
            contacts.pairs.push(pair);
        }
        contacts.notes.extend(describe_left_out(description, &left_out));
        Ok(contacts)
    }
}

impl Surface {
    /// How many times further than a point has moved its distance can change.
    pub fn slack(&self) -> f64 {
        if matches!(self, Self::HeightField(_)) { f64::INFINITY } else { 1.0 }
    }
}

impl Probe {
    fn most_contacts(&self) -> usize {
        match self {
            Self::Sphere | Self::Ellipsoid(_) => 1,
            Self::Capsule { .. } => 2,
            Self::Box(_) | Self::Cylinder { .. } => 4,
            Self::Points(_, most) => *most,
        }
    }
}

/// The surface, and then the probe.
fn ordered(description: &Description, [first, second]: [usize; 2]) -> [usize; 2] {
    let suits_a_probe = |index: usize| {
        let geom = &description.geoms[index];
        let moves = description.bodies[geom.body].weld > 0;
        match geom.shape {
            Shape::Plane | Shape::HeightField => 0,
            Shape::Capsule { half_length: 0.0, .. } => 5 + u8::from(moves),
            _ if !moves => 1,
            Shape::Capsule { .. } => 4,
            Shape::Box(_) => 2,
            _ => 3,
        }
    };
    if suits_a_probe(first) > suits_a_probe(second) { [second, first] } else { [first, second] }
}

fn placed(geom: &model::Geom, layout: &Layout) -> Geom {
    let (link, frame) = layout.place(geom.body, &geom.frame());
    let is_round = matches!(geom.shape, Shape::Plane | Shape::Capsule { .. });
    Geom { link, centre: frame.translation.vector.into(), axes: frame.rotation.into(), is_round }
}

fn surface(geom: &model::Geom) -> Surface {
    match (geom.shape, &geom.height_field) {
        (Shape::Plane, _) => Surface::Plane,
        (Shape::Capsule { radius, half_length }, _) => {
            Surface::Capsule { radius: radius.into(), half_length: half_length.into() }
        }
        (Shape::Cylinder { radius, half_length }, _) => {
            Surface::Cylinder { radius: radius.into(), half_length: half_length.into() }
        }
        (Shape::Box(sides), _) => Surface::Box(sides.into()),
        (_, Some(field)) => Surface::HeightField(field.clone()),
        _ => Surface::Hull(geom.polyhedron().planes().map(|(normal, offset)| (normal.into(), offset.into())).collect()),
    }
}

/// The probe of `geom`, and the radius of its spheres. Between one robot's own parts, most pairs have none.
fn probe(geom: &model::Geom, against: &model::Geom, is_one_robot: bool) -> Option<(Probe, f64)> {
    let (on_plane, points) =
        (against.shape == Shape::Plane, |own: Vec<Vector3<f64>>| own.into_iter().map(Into::into).collect());
    let is_plain = matches!(against.shape, Shape::Capsule { .. } | Shape::Cylinder { .. } | Shape::Box(_));
    let is_kept = !is_one_robot || matches!(against.shape, Shape::Box(_));
    Some(match geom.shape {
        Shape::Capsule { radius, half_length: 0.0 } if is_plain || is_kept => (Probe::Sphere, radius),
        Shape::Capsule { radius, half_length } if on_plane || matches!(against.shape, Shape::Capsule { .. }) => {
            (Probe::Capsule { half_length: half_length.into() }, radius)
        }
        Shape::Capsule { radius, half_length } if is_kept => {
            let gaps = (2.0 * half_length / radius).ceil().min(AXIS_POINTS);
            let along = (0..=gaps as usize).map(|step| Vector3::z() * half_length * (2.0 * step as f64 / gaps - 1.0));
            (Probe::Points(points(along.collect()), 2), radius)
        }
        Shape::Box(sides) if on_plane => (Probe::Box(sides.into()), 0.0),
        Shape::Box(sides) if is_kept => (Probe::Points(points(along_edges(sides)), 4), 0.0),
        _ if is_one_robot => return None,
        Shape::Cylinder { radius, half_length } if on_plane => {
            (Probe::Cylinder { radius: radius.into(), half_length: half_length.into() }, 0.0)
        }
        Shape::Cylinder { radius, half_length } => {
            let rim = |height: f64| {
                let angles = (0..RIM_POINTS).map(|step| TAU * step as f64 / RIM_POINTS as f64);
                angles.map(move |angle| Vector3::new(radius * angle.cos(), radius * angle.sin(), height))
            };
            (Probe::Points(points([-half_length, 0.0, half_length].into_iter().flat_map(rim).collect()), 4), 0.0)
        }
        Shape::Ellipsoid(radii) if on_plane => (Probe::Ellipsoid(radii.into()), 0.0),
        Shape::Ellipsoid(_) => (Probe::Points(points(geom.polyhedron().vertices.clone()), 1), 0.0),
        _ => (Probe::Points(points(geom.polyhedron().vertices.clone()), 4), 0.0),
    })
}

/// A box's corners, and three points along each of its edges.
fn along_edges(sides: Vector3<f64>) -> Vec<Vector3<f64>> {
    let grid =
        (0..125).map(|index| Vector3::new(index % 5, index / 5 % 5, index / 25).map(|step| f64::from(step - 2) / 2.0));
    let is_on_edge = |point: &Vector3<f64>| point.iter().filter(|part| part.abs() == 1.0).count() >= 2;
    grid.filter(is_on_edge).map(|point| point.component_mul(&sides)).collect()
}

fn describe_left_out(description: &Description, pairs: &[[&model::Geom; 2]]) -> Option<String> {
    let label = |geom: &model::Geom| match (&*geom.name, &*description.bodies[geom.body].name) {
        ("", "") => format!("the {} on line {}", geom.shape.name(), geom.origin.line()),
        ("", body) => format!("a {} of `{body}`", geom.shape.name()),
        (name, _) => format!("the {} `{name}`", geom.shape.name()),
    };
    let mut kinds: Vec<([&str; 2], String, usize)> = Vec::new();
    for pair in pairs {
        let mut kind = pair.map(|geom| geom.shape.name());
        kind.sort_unstable();
        match kinds.iter_mut().find(|(other, ..)| *other == kind) {
            Some((.., count)) => *count += 1,
            None => kinds.push((kind, format!("{} with {}", label(pair[0]), label(pair[1])), 1)),
        }
    }
    let part = |(_, first, count): (_, String, usize)| match count {
        1 => first,
        _ => format!("{first}, and {} more such pairs", count - 1),
    };
    let parts: Vec<String> = kinds.into_iter().map(part).collect();
    (!parts.is_empty()).then(|| {
        format!(
            "Warning: these parts of the robot pass through each other here, and touch in MuJoCo: {}. Spheres, capsules \
             and boxes do touch.",
            parts.join("; ")
        )
    })
}
