//! Newton's method on MuJoCo's convex problem in the acceleration, run to convergence in every lane.
//!
//! Within one set of zones the cost is quadratic, unless an elliptic cone slides. So each iteration goes straight to the
//! minimum for the last one's zones, and a lane whose zones stay the same has converged, or soon does. Lanes that this
//! does not settle take steps with a line search.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::constraints::{Constraint, Constraints, Jacobian};
use super::deep_hessian::Workspace;
use super::hessian::{Hessian, Problem};
use super::line_search::LineSearch;
use super::model::Model;
use crate::algebra::Spatial;

const MOST_ITERATIONS: usize = 100;
/// Going straight to each minimum finds the active zones soonest, but can cycle. So it is done this often at most.
const WHOLE_STEPS: usize = 8;
/// With pyramids, dry friction may reverse at once for this many iterations, where that looks right. Later it could cycle.
const BOLD_STEPS: usize = 3;
/// A step within this many rounding errors of the acceleration counts as zero.
const NEGLIGIBLE_STEP: f64 = 100.0;
/// Newton's method squares the error. So a step whose square is within this many rounding errors is the last.
const LAST_STEP: f64 = 16.0;
/// In m/s²: the least acceleration that a step is compared with.
const LEAST_ACCELERATION: f64 = 3.0;

pub(super) struct Solver<R> {
    /// A step of less than this share of the acceleration is the last, if rounding has not ended the solve before.
    pub tolerance: f64,
    pub hessian: Hessian<R>,
    /// Minus the cost's gradient, and the part of that which is not the constraints'.
    imbalance: Vec<R>,
    smooth: Vec<R>,
    /// The Hessian's solution for the imbalance, and that in the lanes which take it.
    solution: Vec<R>,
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
            solution: per_dof.clone(),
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
    pub fn solve(&mut self, mut problem: Problem<R>, qfrc: &[R], mut lanes: Mask, qacc: &mut [R]) -> Mask {
        self.hessian.couple(&problem);
        R::compiled(
            #[inline(always)]
            || {
                self.smooth.copy_from_slice(qfrc);
                if problem.model.has_elliptic_cones {
                    self.move_to(&mut problem, qacc);
                    classify_warm(problem.constraints, qacc);
                } else {
                    lanes = self.find_zones(&mut problem, lanes, qacc);
                    if !lanes.any() {
                        return lanes;
                    }
                    classify(problem.constraints, qacc, qacc, R::zero(), Reversal::Free, lanes);
                }
                let whole_steps = if problem.model.has_elliptic_cones { WHOLE_STEPS } else { 0 };
                self.descend(&mut problem, qfrc, whole_steps, lanes, qacc)
            },
        )
    }

    /// The square of the step that counts as none, as a share of the acceleration's.
    fn negligible(&self) -> f64 {
        (NEGLIGIBLE_STEP * R::Scalar::EPSILON).max(self.tolerance).powi(2)
    }

    /// The active-set method. It returns the `lanes` that have not settled, or whose solution has to be refined.
    #[inline(always)]
    fn find_zones(&mut self, problem: &mut Problem<R>, mut lanes: Mask, qacc: &mut [R]) -> Mask {
        let (stiff, least_scale) = (problem.constraints.stiff & lanes, least_scale::<R>(problem.model));
        qacc.fill(R::zero());
        self.step.fill(R::zero());
        for iteration in 0..WHOLE_STEPS {
            self.factor(problem, qacc, lanes);
            let (mut moved, mut scale) = (R::zero(), least_scale);
            for ((found, last), mass) in self.solution.iter().zip(&mut self.step).zip(&problem.model.dof_masses) {
                // A sum, as `select` would compile to a slow masked store.
                let now = found.only(lanes) + last.only(R::ALL.without(lanes));
                let (change, mass) = (now - *last, mass.get::<R>());
                (*last, moved, scale) = (now, (change * mass).mul_add(change, moved), (now * mass).mul_add(now, scale));
            }
            self.find_row_changes(problem, if iteration == 0 { R::ALL } else { lanes });
            // The comparison is false for NaN, so diverged lanes stop here too.
            let moves = (scale * R::of(self.negligible())).lt(moved);
            let reversal = if iteration < BOLD_STEPS { Reversal::IfClear } else { Reversal::Sticks };
            lanes &= classify(problem.constraints, qacc, &self.step, R::of(1.0), reversal, lanes).0 & moves;
            if !lanes.any() {
                break;
            }
        }
        advance(problem.constraints, qacc, &self.step, R::of(1.0));
        lanes | stiff
    }

    /// Newton's steps from `qacc`, with a line search after the first `whole_steps`. It returns the `lanes` that have not
    /// converged.
    #[inline(always)]
    fn descend(
        &mut self,
        problem: &mut Problem<R>,
        qfrc: &[R],
        whole_steps: usize,
        mut lanes: Mask,
        qacc: &mut [R],
    ) -> Mask {
        problem.mass.multiply(problem.model, qacc, &mut self.momentum, &mut self.room);
        let mut share = R::of(1.0);
        for iteration in 0..MOST_ITERATIONS {
            let scale = least_scale::<R>(problem.model) + self.spend(qfrc, qacc, share);
            self.factor(problem, qacc, lanes);
            let decrement = self.find_step(problem, lanes);
            let moves = (scale * R::of(self.negligible())).lt(decrement);
            let is_far = (scale * R::of((LAST_STEP * R::Scalar::EPSILON).max(self.tolerance.powi(2)))).lt(decrement);
            let reversal = if iteration + 1 < whole_steps { Reversal::IfClear } else { Reversal::Free };
            let (changed, sliding) = classify(problem.constraints, qacc, &self.step, R::of(1.0), reversal, lanes);
            lanes &= (changed & moves) | ((sliding | problem.constraints.stiff) & is_far);
            if !lanes.any() {
                advance(problem.constraints, qacc, &self.step, R::of(1.0));
                break;
            }
            problem.mass.multiply(problem.model, &self.step, &mut self.momentum, &mut self.room);
            if iteration >= whole_steps {
                let smooth = self.smooth_cost();
                share = self.line_search.find(problem.constraints, [qacc, &self.step], smooth, decrement, lanes);
                if share.lt(R::of(1.0)).any() {
                    classify(problem.constraints, qacc, &self.step, share, Reversal::Free, lanes);
                }
            }
            advance(problem.constraints, qacc, &self.step, share);
        }
        lanes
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
                self.find_row_changes(problem, R::ALL);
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
            || classify(problem.constraints, qacc, qacc, R::zero(), Reversal::Free, R::ALL),
        );
        self.factor(&mut problem, qacc, R::ALL);
    }

    /// Finds the imbalance, factors the Hessian and solves, in the constraints' zones and in `lanes`.
    #[inline(always)]
    fn factor(&mut self, problem: &mut Problem<R>, qacc: &[R], lanes: Mask) {
        self.imbalance.copy_from_slice(&self.smooth);
        self.hessian.factor(problem, qacc, lanes, [&mut self.imbalance, &mut self.solution], &mut self.room);
    }

    /// Takes the solution for the step in `lanes`, and returns the squared Newton decrement.
    #[inline(always)]
    fn find_step(&mut self, problem: &mut Problem<R>, lanes: Mask) -> R {
        let mut decrement = R::zero();
        for ((step, found), imbalance) in self.step.iter_mut().zip(&self.solution).zip(&self.imbalance) {
            *step = found.only(lanes);
            decrement = step.mul_add(*imbalance, decrement);
        }
        self.find_row_changes(problem, R::ALL);
        decrement
    }

    /// It skips the constraints that touch in none of `lanes`.
    #[inline(always)]
    fn find_row_changes(&mut self, Problem { model, kinematics, constraints, .. }: &mut Problem<R>, lanes: Mask) {
        if let Some(&(last, _)) = constraints.on_links.last() {
            kinematics.spread(model, &self.step, &mut self.twists[..=last]);
        }
        for constraint in &constraints.list {
            if !(constraint.cone.touching & lanes).any() {
                continue;
            }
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

#[inline(always)]
fn least_scale<R: Real>(model: &Model) -> R {
    R::of(model.mass * LEAST_ACCELERATION.powi(2))
}

/// What becomes of friction that a step would reverse, in a joint or an elliptic cone.
/// The zone where it sticks is narrow, and steps pass through it.
#[derive(Clone, Copy)]
enum Reversal {
    Free,
    /// It is tried at rest, unless a joint alone would reverse with the friction against it.
    IfClear,
    /// It is tried at rest.
    Sticks,
}

/// Puts every constraint in its zones after this share of the step, in `lanes`. Returns the lanes where any of those has
/// changed, and those where an elliptic cone slides.
#[inline(always)]
fn classify<R: Real>(
    constraints: &mut Constraints<R>,
    qacc: &[R],
    step: &[R],
    share: R,
    reversal: Reversal,
    lanes: Mask,
) -> (Mask, Mask) {
    let (mut changed, mut sliding) = (Mask::NONE, Mask::NONE);
    for row in &mut constraints.joint_rows {
        let (force, zones) = row.classify(step[row.dof].mul_add(share, qacc[row.dof]));
        changed |= (zones[0] ^ row.zones[0]) | (zones[1] ^ row.zones[1]);
        let reverses = (zones[0] & row.zones[1]) | (zones[1] & row.zones[0]);
        let sticks = match reversal {
            Reversal::Free => Mask::NONE,
            Reversal::IfClear => reverses & force.abs().lt(row.reversal),
            Reversal::Sticks => reverses,
        };
        for (zone, now) in row.zones.iter_mut().zip(zones) {
            *zone ^= (*zone ^ now.without(sticks)) & lanes;
        }
    }
    for constraint in &mut constraints.list {
        if !(constraint.cone.touching & lanes).any() {
            continue;
        }
        let rows = &constraints.rows[constraint.rows.clone()];
        let mut zones = constraint.cone.classify(rows, share);
        for (now, zone) in zones.iter().zip(&constraint.cone.zones) {
            changed |= *now ^ *zone;
        }
        if (constraint.cone.sliding() & zones[1]).any() && !matches!(reversal, Reversal::Free) {
            let mut along = R::zero();
            for row in &rows[1..] {
                along = row.residual.mul_add(row.residual + row.change, along);
            }
            let reverses = constraint.cone.sliding() & zones[1] & along.lt(R::zero());
            (changed, zones[1]) = (changed | reverses, zones[1].without(reverses));
        }
        for (now, zone) in zones.iter().zip(&mut constraint.cone.zones) {
            *zone ^= (*zone ^ *now) & lanes;
        }
        sliding |= constraint.cone.sliding();
    }
    (changed, sliding)
}

/// Puts every constraint in its zones at the last solve's acceleration, but friction that stuck there, or a joint's that
/// has reversed, is tried stuck first. That zone is narrow, and a step from outside would pass through it.
#[inline(always)]
fn classify_warm<R: Real>(constraints: &mut Constraints<R>, qacc: &[R]) {
    for row in &mut constraints.joint_rows {
        let now = row.classify(qacc[row.dof]).1;
        row.zones = [row.zones[0] & now[0], row.zones[1] & now[1]];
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
