//! Finding contacts. Every contact is a sphere, perhaps of no radius, against a surface.

mod contact;
mod convex;
mod ground;
mod height_field;
mod probes;
mod surfaces;
mod terrain;

use gaitfront_lanes::Real;

pub(super) use contact::{Contact, Contacts};

use super::kinematics::{Frame, Kinematics};
use super::model::{Geom, Model, Pair, Probe, Surface, Test};
use super::terrains::Terrains;
use crate::algebra::{Mat3, Vec3};
use convex::Parting;
use probes::Collider;

/// A plane is a floor, which can have a terrain, if its normal rises by more than this.
const LEVEL: f64 = 0.9999;

pub(super) struct Collision<R> {
    /// Each geom, from its tree's origin.
    geoms: Vec<Frame<R>>,
    /// The centre and radius of each of the hierarchy's spheres.
    spheres: Vec<(Vec3<R>, R)>,
    partings: Vec<Parting<R>>,
    search: gaitfront_model::convex::Collider,
    on_field: height_field::Buffers<R>,
    on_terrain: terrain::Buffers,
    pub found: Contacts<R>,
}

impl<R: Real> Collision<R> {
    pub fn new(model: &Model) -> Self {
        let fixed = |geom: &Geom| Frame { position: geom.centre.get(), rotation: geom.axes.get() };
        let merged = &model.hierarchy.merged;
        let radii = model.geoms.iter().map(|geom| geom.reach).chain(merged.iter().map(|_| 0.0));
        Self {
            geoms: model.geoms.iter().map(fixed).collect(),
            spheres: radii.filter(|_| !merged.is_empty()).map(|radius| (Vec3::zero(), R::of(radius))).collect(),
            partings: vec![Parting::new(); model.solid_pairs],
            search: Default::default(),
            on_field: height_field::Buffers::new(),
            on_terrain: terrain::Buffers::new(),
            found: Contacts::new(),
        }
    }

    /// With `for_gradients`, each contact also gets what its derivatives need.
    #[inline(never)]
    pub fn find(&mut self, model: &Model, kinematics: &Kinematics<R>, terrains: &Terrains<R>, for_gradients: bool) {
        self.found.clear(for_gradients);
        let terrains = terrains.any().then_some(terrains);
        R::compiled(
            #[inline(always)]
            || {
                for (placed, geom) in self.geoms.iter_mut().zip(&model.geoms).filter(|(_, geom)| geom.link > 0) {
                    let link = &kinematics.frames[geom.link];
                    placed.position = link.point(geom.centre.get());
                    placed.rotation.z = link.rotation.apply(geom.axes.z.get());
                    if !geom.is_round {
                        let x = link.rotation.apply(geom.axes.x.get());
                        placed.rotation = Mat3 { x, y: placed.rotation.z.cross(x), z: placed.rotation.z };
                    }
                }
                self.place_spheres(model);
                let mut tests = model.hierarchy.tests.iter();
                while let Some(index) = self.next_pair(&mut tests) {
                    self.collide(model, kinematics, terrains, index, &model.pairs[index]);
                }
            },
        );
    }

    /// The next pair that the hierarchy does not rule out.
    #[inline(always)]
    fn next_pair(&self, tests: &mut std::slice::Iter<Test>) -> Option<usize> {
        loop {
            match *tests.next()? {
                Test::Pair(index) => return Some(index),
                Test::Within(index, [first, second], square_span) => {
                    let between = self.geoms[second].position - self.geoms[first].position;
                    if between.dot(between).lt(square_span.get()).any() {
                        return Some(index);
                    }
                }
                Test::Spheres([first, second], count) => {
                    let ((centre, radius), (other, other_radius)) = (self.spheres[first], self.spheres[second]);
                    let (between, span) = (other - centre, radius + other_radius);
                    if !between.dot(between).lt(span * span).any() {
                        tests.nth(count - 1);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn place_spheres(&mut self, model: &Model) {
        for ((centre, _), geom) in self.spheres.iter_mut().zip(&self.geoms) {
            *centre = geom.position;
        }
        for (index, [first, second]) in model.hierarchy.merged.iter().enumerate() {
            let ((centre, radius), (other, other_radius)) = (self.spheres[*first], self.spheres[*second]);
            let (direction, length, _) = (other - centre).normalised(Vec3::zero());
            let merged = ((length + radius + other_radius) * R::of(0.5)).max(radius).max(other_radius);
            self.spheres[self.geoms.len() + index] = (centre.plus(direction, (merged - radius).min(length)), merged);
        }
    }

    #[inline(always)]
    fn collide(
        &mut self,
        model: &Model,
        kinematics: &Kinematics<R>,
        terrains: Option<&Terrains<R>>,
        index: usize,
        pair: &Pair,
    ) {
        let (surface, probe) = (&self.geoms[pair.geoms[0]], &self.geoms[pair.geoms[1]]);
        let mut position = surface.position;
        if let Some(shift) = shift(model, kinematics, pair) {
            position -= shift;
        }
        let between = probe.position - position;
        let terrains =
            terrains.filter(|_| matches!(pair.surface, Surface::Plane) && surface.rotation.z.z.get(0) > LEVEL);
        let is_near = match (&pair.surface, terrains) {
            (_, Some(terrains)) => between.z.lt(pair.reach.get::<R>() + pair.margin.get() + terrains.highest),
            (Surface::Plane, _) => between.dot(surface.rotation.z).lt(pair.reach.get::<R>() + pair.margin.get()),
            _ => between.dot(between).lt(pair.square_span.get()),
        };
        if !is_near.any() {
            return;
        }
        let rotation = &surface.rotation;
        let mut collider = Collider { index, pair, position, rotation, probe, uneven: None, found: &mut self.found };
        if let (Some(terrains), Some(convex)) = (terrains, &model.geoms[pair.geoms[1]].convex) {
            let origin = &kinematics.origins[model.links[pair.links[1]].tree];
            return collider.on_terrain((terrains, origin), convex, is_near, &mut self.on_terrain);
        }
        match (&pair.probe, &pair.surface) {
            (Probe::Sphere, Surface::Plane) => collider.sphere_on_plane(),
            (Probe::Capsule { half_length }, Surface::Plane) => collider.capsule_on_plane(half_length.get()),
            (Probe::Sphere, Surface::Capsule { radius, half_length }) => {
                collider.sphere_on_capsule([radius.get(), half_length.get()]);
            }
            (Probe::Capsule { half_length: probe_length }, Surface::Capsule { radius, half_length }) => {
                collider.capsule_on_capsule(probe_length.get(), [radius.get(), half_length.get()]);
            }
            (Probe::Solid(second), Surface::Solid { convex: first, parting }) => {
                let parting = &mut self.partings[*parting];
                let lanes = collider.crossing(second, parting, is_near);
                if lanes.any() {
                    collider.solid_on_solid([first, second], lanes, parting, &mut self.search);
                }
            }
            (_, Surface::HeightField(field)) => collider.on_height_field(field, &mut self.on_field),
            _ => collider.others(),
        }
    }
}

/// The offset from the origin of the surface's tree to that of the probe's, if they differ. Pairs use the probe's.
#[inline(always)]
pub(super) fn shift<R: Real>(model: &Model, kinematics: &Kinematics<R>, pair: &Pair) -> Option<Vec3<R>> {
    let (surface, probe) = (model.links[pair.links[0]].tree, model.links[pair.links[1]].tree);
    if surface == probe { None } else { Some(kinematics.origins[probe] - kinematics.origins[surface]) }
}
