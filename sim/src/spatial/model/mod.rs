//! A description, laid out for the spatial engine. It is the same for every number type.

mod equalities;
mod forces;
mod hierarchy;
mod links;
mod pairs;
mod solids;

use std::ops::Range;
use std::sync::Arc;

use gaitfront_model::{Description, Integrator, JointType, ModelError, RestInertia};

pub(super) use forces::{Connect, Coupling};
pub(super) use forces::{Drag, Limit, LimitKind, Spring};
pub(super) use hierarchy::{Hierarchy, Test};
pub(super) use links::{Link, Motion, Tree};
pub(super) use pairs::{Geom, MOST_ON_FIELD, Pair, Probe, Surface};
pub(super) use solids::Convex;

use super::pattern::{DofSet, Pattern, members};
use crate::algebra::{Constant, Vec3};

/// A tree is deep if its degrees of freedom have more than this many ancestors on average.
const DEEP: usize = 16;

/// A robot as the spatial engine sees it.
#[derive(Debug)]
pub(crate) struct Model {
    pub description: Arc<Description>,
    pub(super) timestep: f64,
    pub(super) mass: f64,
    pub(super) gravity: Vec3<Constant>,
    /// The world, and then one for each joint. A free joint has two.
    pub(super) links: Vec<Link>,
    pub(super) trees: Vec<Tree>,
    /// Each degree of freedom's ancestors.
    pub(super) ancestors: Vec<Vec<usize>>,
    /// The mass matrix's.
    pub(super) pattern: Pattern,
    /// Whether the tree is so deep that its mass matrix is not worth forming.
    pub(super) is_deep: bool,
    /// If the first joint is free: the other degrees of freedom that it carries.
    pub(super) on_free_root: Range<usize>,
    /// The inertia that each degree of freedom has at rest, with the others free.
    pub(super) dof_masses: Vec<Constant>,
    pub(super) damping: Vec<Constant>,
    pub(super) springs: Vec<Spring>,
    pub(super) drags: Vec<Drag>,
    /// Equalities, limits and friction loss.
    pub(super) limits: Vec<Limit>,
    pub(super) geoms: Vec<Geom>,
    pub(super) pairs: Vec<Pair>,
    pub(super) has_elliptic_cones: bool,
    pub(super) hierarchy: Hierarchy,
    /// How many pairs are of two solids with no closed form.
    pub(super) solid_pairs: usize,
    /// How many masks the solver's warm start has.
    pub(super) warm_start: usize,
    pub(super) rest_inertia: RestInertia,
}

impl Model {
    pub fn new(description: Arc<Description>) -> Result<Self, ModelError> {
        check(&description)?;
        let layout = links::Layout::new(&description);
        let (mut limits, ancestors) = (equalities::equalities(&description, &layout)?, layout.ancestors());
        limits.extend(forces::limits(&description));
        let contacts = pairs::Contacts::find(&description, &layout, 2 * limits.len())?;
        let per_dof = |value: fn(&gaitfront_model::Joint) -> f64| {
            description.joints.iter().flat_map(|joint| vec![value(joint).into(); joint.kind.nv()]).collect()
        };
        Ok(Self {
            timestep: description.options.timestep,
            mass: description.mass(),
            gravity: description.options.gravity.into(),
            is_deep: ancestors.iter().map(|set| set.count_ones() as usize).sum::<usize>() > DEEP * description.nv(),
            ancestors: ancestors.iter().map(|set| members(*set).collect()).collect(),
            pattern: Pattern::new(ancestors),
            on_free_root: layout.on_free_root(),
            dof_masses: description.dof_invweight0.iter().map(|inverse| inverse.recip().into()).collect(),
            has_elliptic_cones: description.options.elliptic && contacts.pairs.iter().any(|pair| pair.condim > 1),
            damping: per_dof(|joint| joint.damping),
            springs: forces::springs(&description),
            drags: forces::drags(&description, &layout),
            limits,
            hierarchy: Hierarchy::new(&contacts.pairs, contacts.geoms.len(), &layout.links),
            solid_pairs: contacts.solid_pairs,
            geoms: contacts.geoms,
            pairs: contacts.pairs,
            warm_start: contacts.warm_start,
            links: layout.links,
            trees: layout.trees,
            rest_inertia: RestInertia::new(&description),
            description,
        })
    }

    pub(super) fn nv(&self) -> usize {
        self.damping.len()
    }

    /// How many accelerations a step finds.
    pub(super) fn stages(&self) -> usize {
        if self.description.options.integrator == Integrator::Rk4 { 4 } else { 1 }
    }

    /// Whether a step is implicit in the joints' damping, and whether in the servos' too.
    pub(super) fn implicit_damping(&self) -> [bool; 2] {
        let options = &self.description.options;
        let of_servos = options.integrator == Integrator::ImplicitFast;
        let is_damped = self.damping.iter().any(|damping| damping.exact != 0.0);
        [of_servos || (options.integrator == Integrator::Euler && options.eulerdamp && is_damped), of_servos]
    }
}

fn check(description: &Description) -> Result<(), ModelError> {
    let (options, most) = (&description.options, DofSet::BITS as usize);
    if let Some(joint) = description.joints.iter().find(|joint| joint.dofadr + joint.kind.nv() > most) {
        return Err(joint
            .origin
            .invalid(&format!("is beyond the limit of {most} degrees of freedom; simplify the robot")));
    }
    let refuse = |advice| Err(options.origin.unsupported_attribute("integrator", advice));
    match options.integrator {
        Integrator::Euler | Integrator::Rk4 => return Ok(()),
        Integrator::ImplicitFast if !options.has_fluid() => {}
        _ => return refuse("use Euler or RK4, or without a fluid implicitfast"),
    }
    let is_lone = |body: usize| {
        (0..description.joints.len())
            .all(|joint| description.parent_joint(joint).is_none_or(|parent| description.joints[parent].body != body))
    };
    let is_ball = |body: usize| {
        let parts = description.moving_bodies().filter(|(_, part)| part.weld == body && part.mass > 0.0);
        parts
            .into_iter()
            .all(|(index, part)| index == body && part.ipos.amax() == 0.0 && part.inertia.max() == part.inertia.min())
    };
    let mut free = description.joints.iter().filter(|joint| joint.kind == JointType::Free);
    if free.any(|joint| is_lone(joint.body) && !is_ball(joint.body)) {
        return refuse("it treats a free body with no joints of its own apart, so use Euler or RK4");
    }
    let mut damped = description.actuators.iter().filter(|actuator| actuator.biasprm[2] != 0.0);
    match damped.any(|actuator| description.joints[actuator.joint].kind.nv() > 1) {
        true => refuse("a servo damps a ball or a free joint, so use Euler or RK4"),
        false => Ok(()),
    }
}
