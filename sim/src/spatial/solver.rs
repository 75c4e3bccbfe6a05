//! Newton's method on MuJoCo's convex problem in the acceleration, run to convergence in every lane.
//!
//! Within one set of zones the cost is quadratic, unless an elliptic cone slides. So the first step goes straight to the
//! minimum for the last solve's zones, and a lane whose zones a step leaves unchanged has converged.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::algebra::{Linear, Spatial, Sym6};
use super::constraints::{Constraints, Jacobian};
use super::kinematics::Kinematics;
use super::matrix::{Matrix, Pattern};
use super::model::Model;

const MOST_ITERATIONS: usize = 100;
const MOST_LINE_STEPS: usize = 12;
/// A line search ends once the cost's slope has fallen to this share of what it was.
const LINE_TOLERANCE: f64 = 0.05;
/// A step of this many rounding errors of the acceleration is none.
const NEGLIGIBLE_STEP: f64 = 100.0;

/// What a solve is given.
pub(super) struct Problem<'a, R: Real> {
    pub model: &'a Model,
    pub kinematics: &'a Kinematics<R>,
    pub mass: &'a Matrix<R>,
    pub constraints: &'a mut Constraints<R>,
}

/// The contacts' wrench and stiffness on a link and all beyond it.
#[derive(Clone, Copy)]
struct Load<R> {
    wrench: Spatial<R>,
    stiffness: Sym6<R>,
}

pub(super) struct Solver<R> {
    pub pattern: Pattern,
    /// The factors of the last Hessian.
    pub hessian: Matrix<R>,
    /// Minus the cost's gradient, and the part of that which is not the constraints'.
    imbalance: Vec<R>,
    smooth: Vec<R>,
    step: Vec<R>,
    /// The mass matrix times the step.
    momentum: Vec<R>,
    twists: Vec<Spatial<R>>,
    loads: Vec<Load<R>>,
    is_loaded: Vec<bool>,
}

impl<R: Real> Solver<R> {
    pub fn new(model: &Model) -> Self {
        let (per_dof, links) = (vec![R::zero(); model.nv()], model.links.len());
        Self {
            pattern: model.pattern.clone(),
            hessian: Matrix::zero(model.nv()),
            imbalance: per_dof.clone(),
            smooth: per_dof.clone(),
            step: per_dof.clone(),
            momentum: per_dof,
            twists: vec![Spatial::zero(); links],
            loads: vec![Load { wrench: Spatial::zero(), stiffness: Sym6::zero() }; links],
            is_loaded: vec![false; links],
        }
    }

    /// Finds the acceleration in `lanes` under the smooth force `qfrc`. Returns those that did not converge.
    #[inline(never)]
    pub fn solve(&mut self, mut problem: Problem<R>, qfrc: &[R], lanes: Mask, qacc: &mut [R]) -> Mask {
        self.pattern.couple(&problem.model.pattern, &problem.constraints.cliques);
        R::compiled(
            #[inline(always)]
            || {
                qacc.fill(R::zero());
                self.smooth.copy_from_slice(qfrc);
                let (mut unsettled, mut scale) = (lanes, R::zero());
                for iteration in 0..MOST_ITERATIONS {
                    self.factor(&mut problem, qacc);
                    let decrement = self.find_step(&mut problem, unsettled);
                    scale = if iteration == 0 { decrement } else { scale };

                    // A lane that is not a number is not greater, so it leaves here too.
                    let rounding = NEGLIGIBLE_STEP * R::Scalar::EPSILON;
                    let moves = (scale * R::of(rounding * rounding)).lt(decrement);
                    let (changed, sliding) = classify(problem.constraints, qacc, &self.step, R::of(1.0));
                    let is_far = (scale * R::of(rounding)).lt(decrement);
                    unsettled &= (changed & moves) | (sliding & is_far);
                    if !unsettled.any() {
                        advance(problem.constraints, qacc, &self.step, R::of(1.0));
                        break;
                    }
                    problem.mass.multiply(&problem.model.pattern, &self.step, &mut self.momentum);
                    let mut share = R::of(1.0);
                    if iteration > 0 {
                        share = self.search(problem.constraints, qacc, decrement, unsettled);
                        classify(problem.constraints, qacc, &self.step, share);
                    }
                    advance(problem.constraints, qacc, &self.step, share);
                    for (force, momentum) in self.smooth.iter_mut().zip(&self.momentum) {
                        *force = momentum.neg_mul_add(share, *force);
                    }
                }
                unsettled
            },
        )
    }

    /// Gives the constraints their forces at the solution `qacc`, and factors the Hessian there.
    #[inline(never)]
    pub fn linearise(&mut self, mut problem: Problem<R>, qacc: &[R]) {
        self.pattern.couple(&problem.model.pattern, &problem.constraints.cliques);
        R::compiled(
            #[inline(always)]
            || {
                self.step.copy_from_slice(qacc);
                self.find_slopes(&mut problem);
                for row in &mut problem.constraints.rows {
                    row.residual += row.slope;
                }
                classify(problem.constraints, qacc, qacc, R::zero());
            },
        );
        self.factor(&mut problem, qacc);
    }

    /// Finds the imbalance and factors the Hessian, in the constraints' zones.
    #[inline(never)]
    fn factor(&mut self, problem: &mut Problem<R>, qacc: &[R]) {
        R::compiled(
            #[inline(always)]
            || {
                self.imbalance.copy_from_slice(&self.smooth);
                self.hessian.copy_from(problem.mass, &self.pattern);
                for row in &problem.constraints.joint_rows {
                    let (force, stiffness) = row.respond(row.classify(qacc[row.dof]).0, row.zones);
                    self.imbalance[row.dof] += force;
                    self.hessian.row_mut(row.dof)[row.dof] += stiffness;
                }
                self.add_constraints(problem.constraints);
                self.add_loads(problem);
                self.hessian.factor(&self.pattern, problem.mass);
            },
        );
    }

    #[inline(always)]
    fn add_constraints(&mut self, constraints: &mut Constraints<R>) {
        for constraint in &constraints.list {
            let (cone, rows) = (&constraint.cone, &mut constraints.rows[constraint.rows.clone()]);
            cone.respond(&cone.zones, rows, R::zero());
            if !cone.pushing(rows.len()).any() {
                continue;
            }
            match &constraint.jacobian {
                Jacobian::Link(link) => {
                    let (axes, load) = (&constraints.axes[constraint.rows.clone()], &mut self.loads[*link]);
                    if !std::mem::replace(&mut self.is_loaded[*link], true) {
                        *load = Load { wrench: Spatial::zero(), stiffness: Sym6::zero() };
                    }
                    cone.stiffen(
                        rows,
                        #[inline(always)]
                        |row| axes[row],
                        #[inline(always)]
                        |row, product| {
                            load.wrench = load.wrench.plus(axes[row], rows[row].force);
                            load.stiffness.add_outer(&axes[row], &product);
                        },
                    );
                }
                Jacobian::Dofs { dofs, first } => {
                    let (dofs, coefficients) = (&constraints.dofs[dofs.clone()], &constraints.coefficients[*first..]);
                    for (place, &dof) in dofs.iter().enumerate() {
                        let (own, entries) = (&coefficients[place * rows.len()..], self.hessian.row_mut(dof));
                        cone.stiffen(
                            rows,
                            #[inline(always)]
                            |row| own[row],
                            #[inline(always)]
                            |row, product: R| {
                                self.imbalance[dof] = own[row].mul_add(rows[row].force, self.imbalance[dof]);
                                for (other, &column) in dofs[..=place].iter().enumerate() {
                                    entries[column] =
                                        product.mul_add(coefficients[other * rows.len() + row], entries[column]);
                                }
                            },
                        );
                    }
                }
            }
        }
    }

    /// Carries the links' loads to the joints, as the mass matrix does their inertias.
    #[inline(always)]
    fn add_loads(&mut self, Problem { model, kinematics, .. }: &Problem<R>) {
        for (index, link) in model.links.iter().enumerate().skip(1).rev() {
            if !std::mem::take(&mut self.is_loaded[index]) {
                continue;
            }
            let (above, [load, ..]) = self.loads.split_at_mut(index) else { continue };
            for dof in link.dofs.clone() {
                let (entries, wrench) = (self.hessian.row_mut(dof), load.stiffness.apply(&kinematics.cdof[dof]));
                for &column in &model.pattern.columns[dof] {
                    entries[column] += kinematics.cdof[column].dot(&wrench);
                }
                entries[dof] += kinematics.cdof[dof].dot(&wrench);
                self.imbalance[dof] += kinematics.cdof[dof].dot(&load.wrench);
            }
            let parent = &mut above[link.parent];
            match link.parent > 0 && std::mem::replace(&mut self.is_loaded[link.parent], true) {
                true => {
                    (parent.wrench, parent.stiffness) = (parent.wrench + load.wrench, parent.stiffness + load.stiffness)
                }
                false => *parent = *load,
            }
        }
    }

    /// Finds the Newton step in `lanes`, and returns twice the fall in cost that it promises.
    #[inline(always)]
    fn find_step(&mut self, problem: &mut Problem<R>, lanes: Mask) -> R {
        self.step.copy_from_slice(&self.imbalance);
        self.hessian.solve(&self.pattern, &mut self.step);
        let mut decrement = R::zero();
        for (step, imbalance) in self.step.iter_mut().zip(&self.imbalance) {
            *step = step.only(lanes);
            decrement = step.mul_add(*imbalance, decrement);
        }
        self.find_slopes(problem);
        decrement
    }

    #[inline(always)]
    fn find_slopes(&mut self, Problem { model, kinematics, constraints, .. }: &mut Problem<R>) {
        if !constraints.list.is_empty() {
            kinematics.spread(model, &self.step, &mut self.twists);
        }
        for constraint in &constraints.list {
            let rows = &mut constraints.rows[constraint.rows.clone()];
            match &constraint.jacobian {
                Jacobian::Link(link) => {
                    for (row, axis) in rows.iter_mut().zip(&constraints.axes[constraint.rows.clone()]) {
                        row.slope = axis.dot(&self.twists[*link]);
                    }
                }
                Jacobian::Dofs { dofs, first } => {
                    let count = rows.len();
                    for (index, row) in rows.iter_mut().enumerate() {
                        let mut sum = R::zero();
                        for (place, &dof) in constraints.dofs[dofs.clone()].iter().enumerate() {
                            sum = constraints.coefficients[first + place * count + index].mul_add(self.step[dof], sum);
                        }
                        row.slope = sum;
                    }
                }
            }
        }
    }

    /// The share of the step at which the cost is about least, or all of it: safeguarded Newton steps on its slope.
    #[inline(always)]
    fn search(&self, constraints: &mut Constraints<R>, qacc: &[R], decrement: R, mut lanes: Mask) -> R {
        let (mut smooth_slope, mut smooth_curvature) = (R::zero(), R::zero());
        for ((step, force), momentum) in self.step.iter().zip(&self.smooth).zip(&self.momentum) {
            (smooth_slope, smooth_curvature) =
                (step.neg_mul_add(*force, smooth_slope), step.mul_add(*momentum, smooth_curvature));
        }
        let (mut share, mut bracket, tolerance) =
            (R::of(1.0), [R::zero(), R::of(1.0)], decrement * R::of(LINE_TOLERANCE));
        for attempt in 0..MOST_LINE_STEPS {
            let [slope, curvature] = along_step(
                constraints,
                qacc,
                &self.step,
                share,
                [smooth_curvature.mul_add(share, smooth_slope), smooth_curvature],
            );
            lanes &= tolerance.lt(if attempt == 0 { slope } else { slope.abs() });
            if !lanes.any() {
                break;
            }
            let is_short = slope.lt(R::zero());
            bracket = [R::select(is_short, share, bracket[0]), R::select(is_short, bracket[1], share)];
            let guess = share - slope / curvature;
            let is_within = bracket[0].lt(guess) & guess.lt(bracket[1]);
            share = R::select(lanes, R::select(is_within, guess, (bracket[0] + bracket[1]) * R::of(0.5)), share);
        }
        share
    }
}

/// Adds the constraints' parts to the cost's slope and curvature, after this share of the step.
#[inline(always)]
fn along_step<R: Real>(
    constraints: &mut Constraints<R>,
    qacc: &[R],
    step: &[R],
    share: R,
    [mut slope, mut curvature]: [R; 2],
) -> [R; 2] {
    for row in &constraints.joint_rows {
        let own = step[row.dof];
        let (unbounded, zones) = row.classify(own.mul_add(share, qacc[row.dof]));
        let (force, stiffness) = row.respond(unbounded, zones);
        (slope, curvature) = (force.neg_mul_add(own, slope), (stiffness * own).mul_add(own, curvature));
    }
    for constraint in &constraints.list {
        let (mut cone, rows) = (constraint.cone, &mut constraints.rows[constraint.rows.clone()]);
        cone.zones = cone.classify(rows, share);
        cone.respond(&cone.zones, rows, share);
        cone.stiffen(
            rows,
            #[inline(always)]
            |row| rows[row].slope,
            #[inline(always)]
            |row, product: R| {
                (slope, curvature) =
                    (rows[row].force.neg_mul_add(rows[row].slope, slope), product.mul_add(rows[row].slope, curvature));
            },
        );
    }
    [slope, curvature]
}

/// Puts every constraint in its zones after this share of the step. Returns the lanes where any of those has changed,
/// and those where an elliptic cone slides.
#[inline(always)]
fn classify<R: Real>(constraints: &mut Constraints<R>, qacc: &[R], step: &[R], share: R) -> (Mask, Mask) {
    let (mut changed, mut sliding) = (Mask::NONE, Mask::NONE);
    for row in &mut constraints.joint_rows {
        let (_, zones) = row.classify(step[row.dof].mul_add(share, qacc[row.dof]));
        changed |= (zones[0] ^ row.zones[0]) | (zones[1] ^ row.zones[1]);
        row.zones = zones;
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

#[inline(always)]
fn advance<R: Real>(constraints: &mut Constraints<R>, qacc: &mut [R], step: &[R], share: R) {
    for (own, step) in qacc.iter_mut().zip(step) {
        *own = step.mul_add(share, *own);
    }
    for row in &mut constraints.rows {
        row.residual = row.slope.mul_add(share, row.residual);
    }
}
