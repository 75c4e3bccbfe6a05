//! Pairs of geoms as colliders. Each is a probe, which gives spheres, against a surface, which gives their distance.

use std::f64::consts::TAU;
use std::sync::Arc;

use gaitfront_model::{self as model, Description, HeightField, ModelError, Shape};
use nalgebra::{Translation3, Vector3};

use super::links::Layout;
use super::solids::Convex;
use crate::algebra::{Constant, Mat3, Vec3};
use crate::spatial::pattern::DofSet;

/// The most contacts that a geom has with a height field.
pub(in crate::spatial) const MOST_ON_FIELD: usize = 4;
/// Every step copies the warm start, so beyond this many masks pairs share them. That only worsens the first guess.
const MOST_MASKS: usize = 4096;
/// On a height field: how many points stand for a cylinder's rim, and at most for a capsule's axis.
const RIM_POINTS: usize = 12;
const AXIS_POINTS: f64 = 16.0;

#[derive(Debug)]
pub(in crate::spatial) struct Geom {
    pub link: usize,
    pub centre: Vec3<Constant>,
    pub axes: Mat3<Constant>,
    /// Whether its z axis alone matters.
    pub is_round: bool,
    /// The radius of a sphere that holds it, and half the greatest margin that it has with a geom that moves.
    pub reach: f64,
    /// A plane or a height field has none.
    pub convex: Option<Arc<Convex>>,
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
    /// Against another solid, with the index of their separating plane.
    Solid {
        convex: Arc<Convex>,
        parting: usize,
    },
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
    /// Against another solid; or a mesh against a plane.
    Solid(Arc<Convex>),
    /// Against a height field: points that stand for a solid, of which at most this many touch at once.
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
    /// The squared distance between their centres beyond which the two cannot touch.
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

    /// On steps it may have more, which share their warm starts.
    pub fn most_contacts(&self) -> usize {
        match (&self.probe, &self.surface) {
            (Probe::Solid(probe), Surface::Solid { convex, .. }) => convex.solid.most_contacts(&probe.solid),
            (Probe::Sphere, Surface::HeightField(_)) => MOST_ON_FIELD,
            (Probe::Sphere | Probe::Ellipsoid(_), _) => 1,
            (Probe::Capsule { .. }, _) => 2,
            (Probe::Box(_) | Probe::Cylinder { .. } | Probe::Solid(_), _) => 4,
            (Probe::Points(_, most), _) => *most,
        }
    }
}

#[derive(Default)]
pub(super) struct Contacts {
    pub geoms: Vec<Geom>,
    pub pairs: Vec<Pair>,
    pub warm_start: usize,
    pub solid_pairs: usize,
}

impl Contacts {
    /// Their warm start follows `warm_start` other masks.
    pub fn find(description: &Description, layout: &Layout, warm_start: usize) -> Result<Self, ModelError> {
        let (mut contacts, mut slot) = (Self { warm_start, ..Self::default() }, warm_start);
        // For each of the description's geoms that is in a pair: its place here, and its solid.
        let mut listed = vec![None; description.geoms.len()];
        for (index, pair) in description.pairs.iter().enumerate() {
            let order = ordered(description, pair.geoms);
            let [of_surface, of_probe] = order.map(|geom| &description.geoms[geom]);
            let invweight: f64 =
                [of_surface, of_probe].iter().map(|geom| description.bodies[geom.body].invweight0[0]).sum();
            if invweight < 1e-12 {
                let feature =
                    format!("contact with {}, whose body's centre of mass cannot move,", of_probe.origin.label());
                let advice = "set contype=\"0\" and conaffinity=\"0\" on it, or <exclude> the two bodies";
                return Err(of_probe.origin.unsupported(feature, advice));
            }
            let entries = order.map(|geom| {
                let entry = listed[geom].get_or_insert_with(|| {
                    let convex = Convex::new(&description.geoms[geom]).map(Arc::new);
                    contacts.geoms.push(placed(&description.geoms[geom], convex.clone(), layout));
                    (contacts.geoms.len() - 1, convex)
                });
                entry.clone()
            });
            let (geoms, solids) = (entries.each_ref().map(|(place, _)| *place), entries.map(|(_, convex)| convex));
            let reaches =
                solids.each_ref().map(|convex| convex.as_ref().map_or(f64::INFINITY, |convex| convex.solid.reach));
            let links = geoms.map(|geom| contacts.geoms[geom].link);
            for (geom, reach) in geoms.into_iter().zip(reaches).filter(|_| !links.contains(&0)) {
                contacts.geoms[geom].reach = contacts.geoms[geom].reach.max(reach + pair.margin / 2.0);
            }
            let (surface, probe) = colliders([of_surface, of_probe], solids, contacts.solid_pairs);
            contacts.solid_pairs += usize::from(matches!(surface, Surface::Solid { .. }));
            let radius = match (of_probe.shape, &probe) {
                (Shape::Capsule { radius, .. }, Probe::Sphere | Probe::Capsule { .. } | Probe::Points(..)) => radius,
                _ => 0.0,
            };
            let chains = links.map(|link| layout.chain(link));
            let pair = Pair {
                index,
                geoms,
                links,
                surface,
                probe,
                radius: radius.into(),
                reach: reaches[1].into(),
                square_span: (reaches[0] + reaches[1] + pair.margin).powi(2).into(),
                margin: pair.margin.into(),
                condim: pair.condim,
                friction: pair.friction.map(Into::into),
                invweight,
                dofs: [chains[0] & !chains[1], chains[1] & !chains[0]],
                slot: if slot < warm_start + MOST_MASKS { slot } else { warm_start },
            };
            slot = pair.slot + pair.zones() * pair.most_contacts();
            contacts.warm_start = contacts.warm_start.max(slot);
            contacts.pairs.push(pair);
        }
        Ok(contacts)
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

fn placed(geom: &model::Geom, convex: Option<Arc<Convex>>, layout: &Layout) -> Geom {
    let centre = Translation3::from(convex.as_ref().map_or(Vector3::zeros(), |convex| convex.solid.centre));
    let (link, frame) = layout.place(geom.body, &(geom.frame() * centre));
    let is_round = matches!(geom.shape, Shape::Plane | Shape::Capsule { .. });
    Geom { link, centre: frame.translation.vector.into(), axes: frame.rotation.into(), is_round, reach: 0.0, convex }
}

/// The surface and the probe for two geoms. If they are both solids with no closed form, they have this `parting`.
fn colliders([ground, geom]: [&model::Geom; 2], solids: [Option<Arc<Convex>>; 2], parting: usize) -> (Surface, Probe) {
    let [of_surface, of_probe] = solids;
    let of_probe = of_probe.expect("a plane or a height field never moves");
    let probe = match geom.shape {
        Shape::Capsule { half_length: 0.0, .. } => Probe::Sphere,
        _ if ground.height_field.is_some() => points(geom, &of_probe),
        Shape::Capsule { half_length, .. } => Probe::Capsule { half_length: half_length.into() },
        Shape::Box(sides) => Probe::Box(sides.into()),
        Shape::Cylinder { radius, half_length } => {
            Probe::Cylinder { radius: radius.into(), half_length: half_length.into() }
        }
        Shape::Ellipsoid(radii) => Probe::Ellipsoid(radii.into()),
        _ => Probe::Solid(of_probe.clone()),
    };
    let Some(convex) = of_surface else {
        return (ground.height_field.clone().map_or(Surface::Plane, Surface::HeightField), probe);
    };
    let surface = match (ground.shape, &probe) {
        (Shape::Capsule { radius, half_length }, Probe::Sphere | Probe::Capsule { .. }) => {
            Surface::Capsule { radius: radius.into(), half_length: half_length.into() }
        }
        (Shape::Cylinder { radius, half_length }, Probe::Sphere) => {
            Surface::Cylinder { radius: radius.into(), half_length: half_length.into() }
        }
        (Shape::Box(sides), Probe::Sphere) => Surface::Box(sides.into()),
        _ => return (Surface::Solid { convex, parting }, Probe::Solid(of_probe)),
    };
    (surface, probe)
}

/// The points that stand for a solid on a height field.
fn points(geom: &model::Geom, convex: &Convex) -> Probe {
    let (points, most): (Vec<Vector3<f64>>, _) = match geom.shape {
        Shape::Capsule { radius, half_length } => {
            let gaps = (2.0 * half_length / radius).ceil().min(AXIS_POINTS);
            let along = (0..=gaps as usize).map(|step| Vector3::z() * half_length * (2.0 * step as f64 / gaps - 1.0));
            (along.collect(), 2)
        }
        Shape::Box(sides) => (along_edges(sides), MOST_ON_FIELD),
        Shape::Cylinder { radius, half_length } => {
            let rim = |height: f64| {
                let angles = (0..RIM_POINTS).map(|step| TAU * step as f64 / RIM_POINTS as f64);
                angles.map(move |angle| Vector3::new(radius * angle.cos(), radius * angle.sin(), height))
            };
            ([-half_length, 0.0, half_length].into_iter().flat_map(rim).collect(), MOST_ON_FIELD)
        }
        Shape::Ellipsoid(_) => (geom.polyhedron().vertices.clone(), 1),
        _ => (convex.solid.vertices.clone(), MOST_ON_FIELD),
    };
    Probe::Points(points.into_iter().map(Into::into).collect(), most)
}

/// A box's corners, and three points along each of its edges.
fn along_edges(sides: Vector3<f64>) -> Vec<Vector3<f64>> {
    let grid =
        (0..125).map(|index| Vector3::new(index % 5, index / 5 % 5, index / 25).map(|step| f64::from(step - 2) / 2.0));
    let is_on_edge = |point: &Vector3<f64>| point.iter().filter(|part| part.abs() == 1.0).count() >= 2;
    grid.filter(is_on_edge).map(|point| point.component_mul(&sides)).collect()
}
