//! Colliders, and hooks that let exactly the description's pairs touch, each with its own friction.

use std::collections::{BTreeMap, HashMap};

use gaitfront_model::{Description, Geom, Kinematics, Shape};
use rapier3d::prelude::*;

use super::build::Link;
use super::convert::{pose, vector};

/// Of the polyhedron that stands for an ellipsoid.
const SUBDIVISIONS: u32 = 16;

/// For each two colliders that can touch, in both orders: their friction, and their geoms.
pub(super) struct Contacts(HashMap<[ColliderHandle; 2], (f32, [usize; 2])>);

impl Contacts {
    /// Adds the colliders to `world`. Each is grown by its share of the margin, so a geom may have several.
    pub fn add(world: &mut PhysicsWorld, links: &[Link], description: &Description, rest: &Kinematics) -> Self {
        let (mut colliders, mut frictions) = (BTreeMap::new(), HashMap::new());
        for pair in &description.pairs {
            let [a, b] = pair.geoms.map(|index| {
                let geom = &description.geoms[index];
                let margin = if pair.explicit { pair.margin / 2.0 } else { geom.margin };
                *colliders.entry((index, margin.to_bits())).or_insert_with(|| {
                    let (joint, mut frame) = (description.last_joint(geom.body), rest.bodies[geom.body] * geom.frame());
                    frame.translation.vector -= joint.map_or(Default::default(), |joint| rest.xanchor[joint]);
                    let hooks = ActiveHooks::FILTER_CONTACT_PAIRS | ActiveHooks::MODIFY_SOLVER_CONTACTS;
                    let collider = collider(geom, margin as f32, pose(&frame)).density(0.0).active_hooks(hooks);
                    world.insert_collider(collider, joint.map(|joint| links[joint].body))
                })
            });
            let friction = if pair.condim > 1 { pair.friction[0] as f32 } else { 0.0 };
            frictions.extend([[a, b], [b, a]].map(|handles| (handles, (friction, pair.geoms))));
        }
        Self(frictions)
    }

    /// The sum of the normal impulses on `geom` in the last step.
    pub fn impulse_on(&self, world: &PhysicsWorld, geom: usize) -> f64 {
        let has_geom = |pair: &&ContactPair| {
            self.0.get(&[pair.collider1, pair.collider2]).is_some_and(|(_, geoms)| geoms.contains(&geom))
        };
        world.narrow_phase.contact_pairs().filter(has_geom).map(|pair| f64::from(pair.total_impulse_magnitude())).sum()
    }
}

fn collider(geom: &Geom, margin: f32, frame: Pose) -> ColliderBuilder {
    let (axis, centre, grown) = (frame.rotation * Vector::Z, frame.translation, |size: f64| size as f32 + margin);
    match geom.shape {
        Shape::Plane => ColliderBuilder::new(SharedShape::halfspace(axis)).translation(centre + axis * margin),
        Shape::Capsule { radius, half_length: 0.0 } => ColliderBuilder::ball(grown(radius)).translation(centre),
        Shape::Capsule { radius, half_length } => {
            let half_axis = axis * half_length as f32;
            ColliderBuilder::capsule_from_endpoints(centre + half_axis, centre - half_axis, grown(radius))
        }
        Shape::Cylinder { radius, half_length } => {
            ColliderBuilder::cylinder(grown(half_length), grown(radius)).position(frame * y_to_z())
        }
        Shape::Box(sides) => ColliderBuilder::cuboid(grown(sides.x), grown(sides.y), grown(sides.z)).position(frame),
        Shape::Ellipsoid(radii) => {
            let (sphere, _) = Ball::new(1.0).to_trimesh(SUBDIVISIONS, SUBDIVISIONS);
            let points: Vec<Vector> = sphere.into_iter().map(|point| point * (vector(&radii) + margin)).collect();
            // A shape that is too thin for `f32` has no hull.
            ColliderBuilder::convex_hull(&points).unwrap_or(ColliderBuilder::ball(grown(radii.min()))).position(frame)
        }
        _ => match &geom.height_field {
            Some(field) => {
                // Rapier's heights are along y, and its rows run along z.
                let height = |row: usize, column: usize| field.data[(field.nrow - 1 - row) * field.ncol + column];
                let scale = Vector::new(2.0 * field.size[0] as f32, field.size[2] as f32, 2.0 * field.size[1] as f32);
                let heights = rapier3d::parry::utils::Array2::from_fn(field.nrow, field.ncol, height);
                ColliderBuilder::heightfield(heights, scale).position(frame * y_to_z()).contact_skin(margin)
            }
            None => {
                let points: Vec<Vector> = geom.polyhedron().vertices.iter().map(vector).collect();
                let hull = ColliderBuilder::convex_hull(&points)
                    .unwrap_or(ColliderBuilder::ball(grown(geom.bounding_radius())));
                hull.position(frame).contact_skin(margin)
            }
        },
    }
}

fn y_to_z() -> Pose {
    Pose::from_rotation(Rotation::from_rotation_x(std::f32::consts::FRAC_PI_2))
}

impl PhysicsHooks for Contacts {
    fn filter_contact_pair(&self, context: &PairFilterContext) -> Option<SolverFlags> {
        self.0.contains_key(&[context.collider1, context.collider2]).then_some(SolverFlags::COMPUTE_RIGID_IMPULSES)
    }

    fn modify_solver_contacts(&self, context: &mut ContactModificationContext) {
        let friction = self.0.get(&[context.collider1, context.collider2]).map(|(friction, _)| *friction);
        if let Some((manifold, friction)) = context.rigid_mut().zip(friction) {
            *manifold.friction = friction;
        }
    }
}
