//! The constraints at one state: equalities, friction loss, limits and contacts, as rows for the solver.

use std::ops::Range;

use gaitfront_lanes::{Mask, Real, Scalar};

use super::collision::{self, Contact};
use super::cones::{Cone, Row, Zones};
use super::kinematics::Kinematics;
use super::model::{Limit, LimitKind, Model};
use super::parameters::Parameters;
use super::pattern::{DofSet, members};
use crate::algebra::{Linear, Spatial, Sym6, Vec3};
use crate::quaternion::Quaternion;
use crate::softness::Softness;

/// Two thresholds on a contact's stiffness over its inertia, times machine epsilon. Above the first, a solve needs
/// iterative refinement. Above the second it would lose all its digits, so the stiffness is capped there.
pub(super) const STIFF: f64 = 1e-4;
const STIFFEST: f64 = 2e-3;

/// A constraint on one degree of freedom, whose force is linear between two bounds.
pub(super) struct JointRow<R> {
    pub dof: usize,
    pub limit: usize,
    pub efc_d: R,
    pub efc_aref: R,
    pub bounds: [R; 2],
    /// The lanes where the force is at each bound.
    pub zones: [Mask; 2],
    /// For a limit: how far the joint is beyond it, and 1 if it is the lower.
    pub depth: R,
    pub inward: R,
    /// For dry friction: beyond this unbounded force, a joint that slid one way would slide the other and not stick.
    pub reversal: R,
}

impl<R: Real> JointRow<R> {
    /// The force at an acceleration if it had no bounds, and the zones that this puts it in.
    #[inline(always)]
    pub fn classify(&self, qacc: R) -> (R, [Mask; 2]) {
        let force = self.efc_d * (self.efc_aref - qacc);
        (force, [force.lt(self.bounds[0]), self.bounds[1].lt(force)])
    }

    /// The force and the stiffness in `zones`.
    #[inline(always)]
    pub fn respond(&self, unbounded: R, [below, above]: [Mask; 2]) -> (R, R) {
        let force = R::select(below, self.bounds[0], R::select(above, self.bounds[1], unbounded));
        (force, self.efc_d.only(R::ALL.without(below | above)))
    }
}

#[derive(Clone)]
pub(super) enum Jacobian {
    /// Its rows' axes act on one link.
    Link(usize),
    /// These of `Constraints::dofs`, with a coefficient for each row from `first` on.
    Dofs { dofs: Range<usize>, first: usize },
}

#[derive(Clone, Copy)]
pub(super) enum Source {
    Contact(usize),
    Limit(usize),
}

pub(super) struct Constraint<R> {
    pub cone: Cone<R>,
    pub rows: Range<usize>,
    pub jacobian: Jacobian,
    pub source: Source,
    pub depth: R,
    /// The lanes where its stiffness is at the cap, and so does not follow its depth.
    pub capped: Mask,
    /// Its warm start.
    pub slots: Range<usize>,
}

pub(super) struct Constraints<R: Real> {
    pub joint_rows: Vec<JointRow<R>>,
    pub list: Vec<Constraint<R>>,
    pub rows: Vec<Row<R>>,
    /// For each row of a contact, the wrench of a unit force.
    pub axes: Vec<Spatial<R>>,
    /// Each contact's point.
    pub points: Vec<Vec3<R>>,
    /// With elliptic cones, for each contact with the world: the sum of `axis axisᵀ` over its friction's rows.
    pub friction_grams: Vec<Sym6<R>>,
    pub dofs: Vec<usize>,
    pub coefficients: Vec<R>,
    /// The constraints that act on one link, each by that link and its place in `list`, in ascending order.
    pub on_links: Vec<(usize, usize)>,
    /// The sets of degrees of freedom that constraints couple.
    pub cliques: Vec<DofSet>,
    /// The lanes in which one solve is not accurate enough.
    pub stiff: Mask,
    pub of_limits: Vec<Softness<R>>,
    pub of_pairs: Vec<Softness<R>>,
}

impl<R: Real> Constraints<R> {
    pub fn new(model: &Model) -> Self {
        let of_pair = |pair: &super::model::Pair| {
            Softness::new(&model.description.pairs[pair.index].softness, pair.invweight, model.timestep)
        };
        Self {
            joint_rows: Vec::new(),
            list: Vec::new(),
            rows: Vec::new(),
            axes: Vec::new(),
            points: Vec::new(),
            friction_grams: Vec::new(),
            dofs: Vec::new(),
            coefficients: Vec::new(),
            on_links: Vec::new(),
            cliques: Vec::new(),
            stiff: Mask::NONE,
            of_limits: model
                .limits
                .iter()
                .map(|limit| Softness::new(&limit.softness, limit.invweight, model.timestep))
                .collect(),
            of_pairs: model.pairs.iter().map(of_pair).collect(),
        }
    }

    /// Makes the rows, with their residuals at no acceleration.
    #[inline(never)]
    pub fn build(
        &mut self,
        model: &Model,
        kinematics: &Kinematics<R>,
        contacts: &[Contact<R>],
        parameters: &Parameters<R>,
        state: [&[R]; 2],
    ) {
        self.joint_rows.clear();
        self.list.clear();
        self.rows.clear();
        self.axes.clear();
        self.points.clear();
        self.friction_grams.clear();
        self.dofs.clear();
        self.coefficients.clear();
        self.on_links.clear();
        self.cliques.clear();
        self.stiff = Mask::NONE;
        R::compiled(
            #[inline(always)]
            || {
                for index in 0..model.limits.len() {
                    self.add_limit(model, kinematics, parameters, index, state);
                }
                for (index, contact) in contacts.iter().enumerate() {
                    self.add_contact(model, kinematics, index, contact, parameters.friction);
                }
            },
        );
        self.on_links.sort_unstable();
    }

    /// Puts each constraint in the zones that it was in at the last solve. A new one pushes, and does not slide.
    #[inline(always)]
    pub fn warm_start(&mut self, masks: &[Mask]) {
        for row in &mut self.joint_rows {
            for side in 0..2 {
                row.zones[side] = masks[2 * row.limit + side] & row.bounds[side].within(f64::from(f32::MAX));
            }
        }
        for Constraint { cone, slots, .. } in &mut self.list {
            cone.zones.iter_mut().zip(&masks[slots.clone()]).for_each(|(zone, last)| *zone = *last & cone.touching);
        }
    }

    pub fn save_warm_start(&self, masks: &mut [Mask]) {
        masks.fill(Mask::NONE);
        for row in &self.joint_rows {
            masks[2 * row.limit..][..2].iter_mut().zip(row.zones).for_each(|(mask, zone)| *mask |= zone);
        }
        for Constraint { cone, slots, .. } in &self.list {
            masks[slots.clone()].iter_mut().zip(cone.zones).for_each(|(mask, zone)| *mask |= zone);
        }
    }

    #[inline(always)]
    fn add_limit(
        &mut self,
        model: &Model,
        kinematics: &Kinematics<R>,
        parameters: &Parameters<R>,
        index: usize,
        [qpos, qvel]: [&[R]; 2],
    ) {
        let (limit, zero) = (&model.limits[index], R::zero());
        match &limit.kind {
            LimitKind::Connect(connect) => self.add_connect(model, kinematics, index, connect),
            LimitKind::Coupling(coupling) => self.add_coupling(index, coupling, [qpos, qvel]),
            LimitKind::Friction(most) => {
                let most = most.get::<R>() + parameters.added_frictionloss[limit.dofadr];
                self.add_joint_row(index, limit, R::ALL, [zero, zero], [-most, most], qvel);
            }
            LimitKind::Range([low, high]) => {
                let (position, unbounded) = (qpos[limit.qposadr], R::of(f64::INFINITY));
                let (below, above) = (position.lt(low.get()), high.get::<R>().lt(position));
                // One row serves both ends, unless a margin brings both into play at once.
                let mut ends = [(below | above, below), (below & above, Mask::NONE)].into_iter();
                while let Some((lanes, lower)) = ends.next().filter(|(lanes, _)| lanes.any()) {
                    let depth = R::select(lower, low.get::<R>() - position, position - high.get()).only(lanes);
                    let bounds = [R::select(lower, zero, -unbounded), R::select(lower, unbounded, zero)];
                    self.add_joint_row(
                        index,
                        limit,
                        lanes,
                        [depth, R::select(lower, R::of(1.0), R::of(-1.0))],
                        bounds,
                        qvel,
                    );
                }
            }
            LimitKind::Cone(most) => {
                let (axis, angle, _) =
                    Quaternion::read(&qpos[limit.qposadr..]).log().normalised(Vec3::of(1.0, 0.0, 0.0));
                let terms = [-axis.x, -axis.y, -axis.z]
                    .into_iter()
                    .enumerate()
                    .map(|(offset, part)| (limit.dofadr + offset, part));
                self.add_sum(index, 0, angle - most.get(), terms, qvel);
            }
            LimitKind::Tendon([low, high], joints) => {
                let mut length = zero;
                for (qposadr, _, coefficient) in joints {
                    length = qpos[*qposadr].mul_add(coefficient.get(), length);
                }
                for (side, (depth, inward)) in
                    [(low.get::<R>() - length, 1.0), (length - high.get(), -1.0)].into_iter().enumerate()
                {
                    let terms = joints.iter().map(|(_, dof, coefficient)| (*dof, R::of(inward * coefficient.exact)));
                    self.add_sum(index, side, depth, terms, qvel);
                }
            }
        }
    }

    #[inline(always)]
    fn add_joint_row(
        &mut self,
        index: usize,
        limit: &Limit,
        lanes: Mask,
        [depth, inward]: [R; 2],
        bounds: [R; 2],
        qvel: &[R],
    ) {
        let (softness, dof) = (&self.of_limits[index], limit.dofadr);
        let is_friction = matches!(limit.kind, LimitKind::Friction(_));
        let response = if is_friction { softness.at_surface() } else { softness.response(depth) };
        let efc_aref = qvel[dof].neg_mul_add(softness.damping, response.spring * inward);
        let (efc_d, zones) = (response.efc_d.only(lanes), [Mask::NONE; 2]);
        let reversal = bounds[1] * efc_d.mul_add(R::of(2.0 * limit.invweight), R::of(1.0));
        self.joint_rows.push(JointRow { dof, limit: index, efc_d, efc_aref, bounds, zones, depth, inward, reversal });
    }

    /// Adds a limit on a sum over degrees of freedom, which come in ascending order.
    #[inline(always)]
    fn add_sum(&mut self, index: usize, side: usize, depth: R, terms: impl Iterator<Item = (usize, R)>, qvel: &[R]) {
        let touching = R::zero().lt(depth);
        if !touching.any() {
            return;
        }
        let (softness, depth) = (&self.of_limits[index], depth.only(touching));
        let (response, mut velocity, mut clique) = (softness.response(depth), R::zero(), 0);
        let (start, first) = (self.dofs.len(), self.coefficients.len());
        for (dof, coefficient) in terms {
            (velocity, clique) = (coefficient.mul_add(qvel[dof], velocity), clique | 1 << dof);
            self.dofs.push(dof);
            self.coefficients.push(coefficient);
        }
        self.cliques.push(clique);
        self.rows.push(Row::new(velocity * softness.damping - response.spring));
        self.axes.push(Spatial::zero());
        let efc_d = response.efc_d.only(touching);
        self.list.push(Constraint {
            cone: Cone { efc_d, touching, elliptic: None, is_equality: false, zones: Zones::default() },
            rows: self.rows.len() - 1..self.rows.len(),
            jacobian: Jacobian::Dofs { dofs: start..self.dofs.len(), first },
            source: Source::Limit(index),
            depth,
            capped: Mask::NONE,
            slots: 2 * index + side..2 * index + side + 1,
        });
    }

    #[inline(always)]
    fn add_contact(
        &mut self,
        model: &Model,
        kinematics: &Kinematics<R>,
        index: usize,
        contact: &Contact<R>,
        friction: R,
    ) {
        let (pair, softness, options) =
            (&model.pairs[contact.pair], &self.of_pairs[contact.pair], &model.description.options);
        let (point, first_row) = (contact.point(pair.radius.get()), self.rows.len());
        let depth = pair.margin.get::<R>() - contact.distance;
        let (response, mut elliptic) = (softness.response(depth), None);
        let mut efc_d = response.efc_d.only(contact.touching);

        // The rows' axes.
        self.axes.push(Spatial::pushing(contact.normal, point));
        if pair.condim > 1 {
            let (frame, ..) = contact.frame();
            for (row, direction) in [frame.y, frame.z, frame.x, frame.y, frame.z][..pair.condim - 1].iter().enumerate()
            {
                let scaled = *direction * (friction * pair.friction[row].get());
                self.axes.push(if row < 2 {
                    Spatial::pushing(scaled, point)
                } else {
                    Spatial::new(scaled, Vec3::zero())
                });
            }
            let sliding = friction * pair.friction[0].get();
            let square_mu = sliding * sliding * R::of(1.0 / options.impratio);
            match options.elliptic {
                true => elliptic = Some(square_mu),
                false => efc_d = efc_d / (square_mu * sliding.mul_add(sliding, R::of(1.0)) * R::of(2.0)),
            }
        }

        self.points.push(point);
        if options.elliptic {
            let mut gram = Sym6::zero();
            for (row, axis) in self.axes[first_row + 1..].iter().enumerate().filter(|_| pair.links[0] == 0) {
                match row {
                    0 | 1 => gram.add_outer(axis, axis),
                    _ => gram.angular = gram.angular.plus_outer(axis.angular, axis.angular),
                }
            }
            self.friction_grams.push(gram);
        }

        // Caps the stiffness at what this precision can resolve.
        let most = softness.weight * R::of(STIFFEST / R::Scalar::EPSILON);
        let (capped, efc_d) = (most.lt(efc_d), efc_d.min(most));
        let mut greatest = efc_d;
        if let Some(square_mu) = &mut elliptic {
            let sliding = friction * pair.friction[0].get();
            *square_mu = square_mu.max(efc_d * sliding * sliding / most);
            greatest = efc_d.max(efc_d * sliding * sliding / *square_mu);
        }
        self.stiff |= (most * R::of(STIFF / STIFFEST)).lt(greatest);

        // The rows' residuals at zero acceleration.
        let shift = collision::shift(model, kinematics, pair);
        let velocity = relative(&kinematics.velocities, pair.links, shift).scaled(softness.damping);
        for axis in &self.axes[first_row..] {
            self.rows.push(Row::new(axis.dot(&velocity)));
        }
        self.rows[first_row].residual -= response.spring;

        let jacobian = match pair.links {
            [0, link] => {
                self.on_links.push((link, self.list.len()));
                Jacobian::Link(link)
            }
            _ => self.add_jacobian(kinematics, pair.dofs, shift, first_row),
        };
        let slot = pair.slot + contact.number * pair.zones();
        self.list.push(Constraint {
            cone: Cone { efc_d, touching: contact.touching, elliptic, is_equality: false, zones: Zones::default() },
            rows: first_row..self.rows.len(),
            jacobian,
            source: Source::Contact(index),
            depth,
            capped,
            slots: slot..slot + pair.zones(),
        });
    }

    /// For a contact between two links that move.
    #[inline(always)]
    fn add_jacobian(
        &mut self,
        kinematics: &Kinematics<R>,
        [surface, probe]: [DofSet; 2],
        shift: Option<Vec3<R>>,
        first_row: usize,
    ) -> Jacobian {
        let (start, first) = (self.dofs.len(), self.coefficients.len());
        self.dofs.extend(members(surface | probe));
        for &dof in &self.dofs[start..] {
            let twist =
                if surface >> dof & 1 == 1 { -shifted(&kinematics.cdof[dof], shift) } else { kinematics.cdof[dof] };
            for axis in &self.axes[first_row..] {
                self.coefficients.push(axis.dot(&twist));
            }
        }
        self.cliques.push(surface | probe);
        Jacobian::Dofs { dofs: start..self.dofs.len(), first }
    }
}

/// A twist of a pair's surface, about the origin of its probe's tree.
#[inline(always)]
pub(super) fn shifted<R: Real>(twist: &Spatial<R>, shift: Option<Vec3<R>>) -> Spatial<R> {
    if let Some(shift) = shift { twist.twist_about(shift) } else { *twist }
}

/// The twist of a pair's probe, relative to its surface.
#[inline(always)]
pub(super) fn relative<R: Real>(
    twists: &[Spatial<R>],
    [surface, probe]: [usize; 2],
    shift: Option<Vec3<R>>,
) -> Spatial<R> {
    if surface == 0 { twists[probe] } else { twists[probe] - shifted(&twists[surface], shift) }
}
