//! Finding contacts. Every contact is a sphere, perhaps of no radius, against a surface.

mod contact;
mod probes;
mod surfaces;

use gaitfront_lanes::Real;
use gaitfront_model::Bumps;

pub(super) use contact::{Contact, Contacts};

use super::algebra::{Mat3, Vec3};
use super::kinematics::{Frame, Kinematics};
use super::model::{Geom, Model, Pair, Probe, Surface};
use probes::Collider;

/// A plane is a floor, which can have bumps, if its normal rises by more than this.
const LEVEL: f64 = 0.9999;

pub(super) struct Collision<R> {
    /// Each geom, from its tree's origin.
    geoms: Vec<Frame<R>>,
    /// For a probe of many points: each one's place, and its distance from the surface.
    points: Vec<(Vec3<R>, R)>,
    /// On uneven ground a geom meets the plane of the triangle beneath its centre. Only the z axis is used.
    sloped: Mat3<R>,
    pub found: Contacts<R>,
}

impl<R: Real> Collision<R> {
    pub fn new(model: &Model) -> Self {
        let fixed = |geom: &Geom| Frame { position: geom.centre.get(), rotation: geom.axes.get() };
        Self {
            geoms: model.geoms.iter().map(fixed).collect(),
            points: Vec::new(),
            sloped: Mat3 { x: Vec3::zero(), y: Vec3::zero(), z: Vec3::zero() },
            found: Contacts::new(),
        }
    }

    /// With `for_gradients`, each contact also gets what its derivatives need.
    #[inline(never)]
    pub fn find(&mut self, model: &Model, kinematics: &Kinematics<R>, bumps: &[Option<Bumps>], for_gradients: bool) {
        self.found.clear(for_gradients);
        let bumps = bumps.iter().any(Option::is_some).then_some(bumps);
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
                for (index, pair) in model.pairs.iter().enumerate() {
                    self.collide(model, kinematics, bumps, index, pair);
                }
            },
        );
    }

    #[inline(always)]
    fn collide(
        &mut self,
        model: &Model,
        kinematics: &Kinematics<R>,
        bumps: Option<&[Option<Bumps>]>,
        index: usize,
        pair: &Pair,
    ) {
        let (surface, probe) = (&self.geoms[pair.geoms[0]], &self.geoms[pair.geoms[1]]);
        let mut position = surface.position;
        if let Some(shift) = shift(model, kinematics, pair) {
            position -= shift;
        }
        let between = probe.position - position;
        let is_near = match pair.surface {
            Surface::Plane => between.dot(surface.rotation.z).lt(pair.reach.get::<R>() + pair.margin.get()),
            _ => between.dot(between).lt(pair.square_span.get()),
        };
        if !is_near.any() {
            return;
        }
        let (mut rotation, sloped) = (&surface.rotation, &mut self.sloped);
        if let (Some(bumps), Surface::Plane) = (bumps, &pair.surface)
            && surface.rotation.z.z.get(0) > LEVEL
        {
            let origin = kinematics.origins[model.links[pair.links[1]].tree];
            let height;
            (height, sloped.z) = surfaces::beneath(bumps, origin + probe.position);
            (position, rotation) = (Vec3::new(probe.position.x, probe.position.y, position.z + height), sloped);
        }
        let mut collider = Collider { index, pair, position, rotation, probe, found: &mut self.found };
        match (&pair.probe, &pair.surface) {
            (Probe::Sphere, Surface::Plane) => collider.sphere_on_plane(),
            (Probe::Capsule { half_length }, Surface::Plane) => collider.capsule_on_plane(half_length.get()),
            (Probe::Sphere, Surface::Capsule { radius, half_length }) => {
                collider.sphere_on_capsule([radius.get(), half_length.get()]);
            }
            (Probe::Capsule { half_length: own }, Surface::Capsule { radius, half_length }) => {
                collider.capsule_on_capsule(own.get(), [radius.get(), half_length.get()]);
            }
            _ => collider.others(&mut self.points),
        }
    }
}

/// From the origin of the surface's tree to that of the probe's, if they differ. A pair is worked out about the second.
#[inline(always)]
pub(super) fn shift<R: Real>(model: &Model, kinematics: &Kinematics<R>, pair: &Pair) -> Option<Vec3<R>> {
    let (surface, probe) = (model.links[pair.links[0]].tree, model.links[pair.links[1]].tree);
    if surface == probe { None } else { Some(kinematics.origins[probe] - kinematics.origins[surface]) }
}
