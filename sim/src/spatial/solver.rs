//! Newton's method on MuJoCo's convex problem in the acceleration, run to convergence in every lane.
//!
//! Within one set of zones the cost is quadratic, unless an elliptic cone slides. So the first step goes straight to the
//! minimum for the last solve's zones, and a lane whose zones a step leaves unchanged has converged. With
//! elliptic cones it starts from the last solve's acceleration.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::constraints::{Constraint, Constraints, Jacobian};
use super::deep_hessian::Workspace;
use super::hessian::{Hessian, Problem};
use super::line_search::LineSearch;
use super::model::Model;
use crate::algebra::Spatial;

const MOST_ITERATIONS: usize = 100;
/// Full steps find the active zones soonest, but can cycle. After this many, each step has a line search.
const WHOLE_STEPS: usize = 8;
/// A step within this many rounding errors of the acceleration counts as zero.
const NEGLIGIBLE_STEP: f64 = 100.0;
/// In m/s²: the least acceleration that a step is compared with.
const LEAST_ACCELERATION: f64 = 3.0;

pub(super) struct Solver<R> {
    /// A step of less than this share of the acceleration is the last, if rounding has not ended the solve before.
    pub tolerance: f64,
    pub hessian: Hessian<R>,
    /// Minus the cost's gradient, and the part of that which is not the constraints'.
    imbalance: Vec<R>,
    smooth: Vec<R>,
    step: Vec<R>,
    /// The mass matrix times the step.
    momentum: Vec<R>,
    twists: Vec<Spatial<R>>,
    room: Workspace<R>,
    line_search: LineSearch<R>,
}

impl<R: Real> Solver<R> {
    pub fn new(model: &Model) -> Self {
        let (per_dof, links) = (vec![R::zero(); model.nv()], model.links.len());
        Self {
            tolerance: 0.0,
            hessian: Hessian::new(model),
            imbalance: per_dof.clone(),
            smooth: per_dof.clone(),
            step: per_dof.clone(),
            momentum: per_dof,
            twists: vec![Spatial::zero(); links],
            room: Workspace::new(model),
            line_search: LineSearch::new(),
        }
    }

    /// Finds the acceleration in `lanes` under the smooth force `qfrc`, and returns those that did not converge. `qacc`
    /// comes with the last solve's.
    #[inline(never)]
    pub fn solve(&mut self, mut problem: Problem<R>, qfrc: &[R], lanes: Mask, qacc: &mut [R]) -> Mask {
        self.hessian.couple(&problem);
        R::compiled(
            #[inline(always)]
            || {
                let is_curved = problem.constraints.list.iter().any(|constraint| constraint.cone.elliptic.is_some());
                let (whole_steps, least_scale) =
                    (if is_curved { 0 } else { WHOLE_STEPS }, R::of(problem.model.mass * LEAST_ACCELERATION.powi(2)));
                let (mut unsettled, mut scale) = (lanes, least_scale);
                self.smooth.copy_from_slice(qfrc);
                if is_curved {
                    self.move_to(&mut problem, qacc);
                    classify_warm(problem.constraints, qacc);
                    problem.mass.multiply(problem.model, qacc, &mut self.momentum, &mut self.room);
                    scale += self.spend(qfrc, qacc, R::of(1.0));
                } else {
                    qacc.fill(R::zero());
                }
                for iteration in 0..MOST_ITERATIONS {
                    self.factor(&mut problem, qacc);
                    let decrement = self.find_step(&mut problem, unsettled);

                    // The comparison is false for NaN, so diverged lanes stop here too.
                    let moves = (scale * R::of((NEGLIGIBLE_STEP * R::Scalar::EPSILON).max(self.tolerance).powi(2)))
                        .lt(decrement);
                    let is_far = (scale * R::of(R::Scalar::EPSILON.max(self.tolerance.powi(2)))).lt(decrement);
                    let (changed, sliding) =
                        classify(problem.constraints, qacc, &self.step, R::of(1.0), iteration + 1 < whole_steps);
                    unsettled &= (changed & moves) | ((sliding | problem.constraints.stiff) & is_far);
                    if !unsettled.any() {
                        advance(problem.constraints, qacc, &self.step, R::of(1.0));
                        break;
                    }
                    problem.mass.multiply(problem.model, &self.step, &mut self.momentum, &mut self.room);
                    let mut share = R::of(1.0);
                    if iteration >= whole_steps {
                        let smooth = self.smooth_cost();
                        share = self.line_search.find(
                            problem.constraints,
                            [qacc, &self.step],
                            smooth,
                            decrement,
                            unsettled,
                        );
                        classify(problem.constraints, qacc, &self.step, share, false);
                    }
                    advance(problem.constraints, qacc, &self.step, share);
                    scale = least_scale + self.spend(qfrc, qacc, share);
                }
                unsettled
            },
        )
    }

    /// The derivative and the curvature, along the step, of the cost without the constraints.
    #[inline(always)]
    fn smooth_cost(&self) -> [R; 2] {
        let (mut derivative, mut curvature) = (R::zero(), R::zero());
        for ((step, force), momentum) in self.step.iter().zip(&self.smooth).zip(&self.momentum) {
            (derivative, curvature) = (step.neg_mul_add(*force, derivative), step.mul_add(*momentum, curvature));
        }
        [derivative, curvature]
    }

    /// Subtracts this share of `momentum` from the smooth force. Returns `qacc · M qacc`.
    #[inline(always)]
    fn spend(&mut self, qfrc: &[R], qacc: &[R], share: R) -> R {
        let mut energy = R::zero();
        for (dof, force) in self.smooth.iter_mut().enumerate() {
            *force = self.momentum[dof].neg_mul_add(share, *force);
            energy = (qfrc[dof] - *force).mul_add(qacc[dof], energy);
        }
        energy
    }

    /// Moves the constraints' residuals from zero acceleration to `qacc`.
    #[inline(never)]
    fn move_to(&mut self, problem: &mut Problem<R>, qacc: &[R]) {
        R::compiled(
            #[inline(always)]
            || {
                self.step.copy_from_slice(qacc);
                self.find_row_changes(problem);
                for row in &mut problem.constraints.rows {
                    row.residual += row.change;
                }
            },
        );
    }

    /// Gives the constraints their forces at the solution `qacc`, and factors the Hessian there.
    #[inline(never)]
    pub fn linearise(&mut self, mut problem: Problem<R>, qacc: &[R]) {
        self.hessian.couple(&problem);
        self.move_to(&mut problem, qacc);
        R::compiled(
            #[inline(always)]
            || classify(problem.constraints, qacc, qacc, R::zero(), false),
        );
        self.factor(&mut problem, qacc);
    }

    /// Finds the imbalance and factors the Hessian, in the constraints' zones.
    #[inline(always)]
    fn factor(&mut self, problem: &mut Problem<R>, qacc: &[R]) {
        self.imbalance.copy_from_slice(&self.smooth);
        self.hessian.factor(problem, qacc, &mut self.imbalance, &mut self.room);
    }

    /// Finds the Newton step in `lanes`, and returns the squared Newton decrement.
    #[inline(always)]
    fn find_step(&mut self, problem: &mut Problem<R>, lanes: Mask) -> R {
        self.step.copy_from_slice(&self.imbalance);
        self.hessian.solve(problem.model, problem.mass, problem.constraints, &mut self.step, &mut self.room);
        let mut decrement = R::zero();
        for (step, imbalance) in self.step.iter_mut().zip(&self.imbalance) {
            *step = step.only(lanes);
            decrement = step.mul_add(*imbalance, decrement);
        }
        self.find_row_changes(problem);
        decrement
    }

    #[inline(always)]
    fn find_row_changes(&mut self, Problem { model, kinematics, constraints, .. }: &mut Problem<R>) {
        if !constraints.list.is_empty() {
            kinematics.spread(model, &self.step, &mut self.twists);
        }
        for constraint in &constraints.list {
            let rows = &mut constraints.rows[constraint.rows.clone()];
            match &constraint.jacobian {
                Jacobian::Link(link) => {
                    for (row, axis) in rows.iter_mut().zip(&constraints.axes[constraint.rows.clone()]) {
                        row.change = axis.dot(&self.twists[*link]);
                    }
                }
                Jacobian::Dofs { dofs, first } => {
                    let count = rows.len();
                    for (index, row) in rows.iter_mut().enumerate() {
                        let mut sum = R::zero();
                        for (place, &dof) in constraints.dofs[dofs.clone()].iter().enumerate() {
                            sum = constraints.coefficients[first + place * count + index].mul_add(self.step[dof], sum);
                        }
                        row.change = sum;
                    }
                }
            }
        }
    }
}

/// Puts every constraint in its zones after this share of the step. Returns the lanes where any of those has changed,
/// and those where an elliptic cone slides. With `sticks`, dry friction that would reverse is tried at rest first.
#[inline(always)]
fn classify<R: Real>(constraints: &mut Constraints<R>, qacc: &[R], step: &[R], share: R, sticks: bool) -> (Mask, Mask) {
    let (mut changed, mut sliding) = (Mask::NONE, Mask::NONE);
    for row in &mut constraints.joint_rows {
        let (_, zones) = row.classify(step[row.dof].mul_add(share, qacc[row.dof]));
        changed |= (zones[0] ^ row.zones[0]) | (zones[1] ^ row.zones[1]);
        let reverses = if sticks { (zones[0] & row.zones[1]) | (zones[1] & row.zones[0]) } else { Mask::NONE };
        row.zones = [zones[0].without(reverses), zones[1].without(reverses)];
    }
    for constraint in &mut constraints.list {
        let zones = constraint.cone.classify(&constraints.rows[constraint.rows.clone()], share);
        for (now, before) in zones.iter().zip(&constraint.cone.zones) {
            changed |= *now ^ *before;
        }
        constraint.cone.zones = zones;
        sliding |= constraint.cone.sliding();
    }
    (changed, sliding)
}

/// Puts every constraint in its zones at the last solve's acceleration, but an elliptic cone that stuck there is tried
/// stuck first. That zone is narrow, and a step from outside would pass through it.
#[inline(always)]
fn classify_warm<R: Real>(constraints: &mut Constraints<R>, qacc: &[R]) {
    for row in &mut constraints.joint_rows {
        row.zones = row.classify(qacc[row.dof]).1;
    }
    for Constraint { cone, rows, .. } in &mut constraints.list {
        let was_loose = cone.zones[0] | cone.zones[1];
        cone.zones = cone.classify(&constraints.rows[rows.clone()], R::zero());
        if cone.elliptic.is_some() {
            cone.zones[1] &= was_loose;
        }
    }
}

#[inline(always)]
fn advance<R: Real>(constraints: &mut Constraints<R>, qacc: &mut [R], step: &[R], share: R) {
    for (acceleration, step) in qacc.iter_mut().zip(step) {
        *acceleration = step.mul_add(share, *acceleration);
    }
    for row in &mut constraints.rows {
        row.residual = row.change.mul_add(share, row.residual);
    }
}
