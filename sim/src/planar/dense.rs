//! Linear solves while a pair touches. It couples two links, so the matrix is no longer a tree's and is formed whole.

use gaitfront_lanes::Real;

use super::algebra::{Inertia, Motion, Sym2, Vec2, Wrench};
use super::articulated::{Field, Load, Movement};
use super::kinematics::Frame;
use super::link::Link;

pub(super) struct Dense<R> {
    /// The lower triangle, by link. Once factorised as L D Lᵀ it holds L, and one over D on its diagonal.
    matrix: Vec<R>,
    pub forces: Vec<R>,
    subtrees: Vec<(Inertia<R>, Wrench<R>)>,
    /// How fast a pair's point moves for each joint's unit rate.
    columns: Vec<(usize, Vec2<R>)>,
}

#[inline(always)]
fn at(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// A link's motion for a unit rate of its joint.
#[inline(always)]
fn freedom<R: Real>(link: &Link<R>, frame: &Frame<R>) -> Motion<R> {
    match link.slide {
        Some(_) => Motion { angular: R::zero(), linear: frame.axis },
        None => Motion { angular: R::of(1.0), linear: Vec2::zero() },
    }
}

#[inline(always)]
fn on_joint<R: Real>(link: &Link<R>, frame: &Frame<R>, wrench: Wrench<R>) -> R {
    if link.slide.is_some() { frame.axis.dot(wrench.force) } else { wrench.torque }
}

impl<R: Real> Dense<R> {
    pub fn new(links: usize) -> Self {
        Self {
            matrix: vec![R::zero(); at(links, 0)],
            forces: vec![R::zero(); links],
            subtrees: vec![(Inertia::zero(), Wrench::zero()); links],
            columns: Vec::with_capacity(2 * links),
        }
    }

    /// Forms the system that `load_of` gives link by link.
    #[inline(always)]
    pub fn form(&mut self, links: &[Link<R>], frames: &[Frame<R>], load_of: impl Fn(usize) -> Load<R>) {
        self.matrix.fill(R::zero());
        for (index, link) in links.iter().enumerate().skip(1).rev() {
            let Load { mut inertia, mut wrench, joint_inertia, joint_force } = load_of(index);
            for child in link.children.clone() {
                inertia.add_from(frames[child].arm, self.subtrees[child].0);
                wrench.add_from(frames[child].arm, self.subtrees[child].1);
            }
            self.subtrees[index] = (inertia, wrench);
            self.forces[index] = on_joint(link, &frames[index], wrench) + joint_force;
            let (Motion { angular, linear }, mut above) = (freedom(link, &frames[index]), index);
            let mut needed = Wrench {
                torque: inertia.coupling.dot_add(linear, inertia.angular * angular),
                force: inertia.coupling.mul_add(angular, inertia.linear.times(linear)),
            };
            while above > 0 {
                self.matrix[at(index, above)] = on_joint(&links[above], &frames[above], needed);
                needed.torque = frames[above].arm.cross_add(needed.force, needed.torque);
                above = links[above].parent;
            }
            self.matrix[at(index, index)] += joint_inertia;
        }
    }

    /// Adds `force` on the second of `ends`, less `stiffness` times its acceleration from the first; and the opposite
    /// on the first. Each end is a link and an arm from its origin.
    #[inline(always)]
    pub fn couple(
        &mut self,
        links: &[Link<R>],
        frames: &[Frame<R>],
        mut ends: [(usize, Vec2<R>); 2],
        stiffness: Sym2<R>,
        force: Vec2<R>,
    ) {
        self.columns.clear();
        // A joint that carries both ends causes no relative motion.
        while ends[0].0 != ends[1].0 {
            let side = usize::from(ends[1].0 > ends[0].0);
            let (link, arm) = ends[side];
            self.columns
                .push((link, freedom(&links[link], &frames[link]).at(arm) * R::of(if side == 0 { -1.0 } else { 1.0 })));
            ends[side] = (links[link].parent, arm + frames[link].arm);
        }
        for (first, (row, motion)) in self.columns.iter().enumerate() {
            self.forces[*row] += motion.dot(force);
            let push = stiffness.times(*motion);
            for (column, other) in &self.columns[first..] {
                self.matrix[at(*row, *column)] += other.dot(push);
            }
        }
    }

    #[inline(always)]
    pub fn factorise(&mut self) {
        for row in 1..self.forces.len() {
            let (earlier, entries) = self.matrix.split_at_mut(at(row, 0));
            for column in 1..row {
                for inner in 1..column {
                    entries[column] = entries[inner].neg_mul_add(earlier[at(column, inner)], entries[column]);
                }
            }
            for column in 1..row {
                let factor = entries[column] * earlier[at(column, column)];
                (entries[row], entries[column]) = (factor.neg_mul_add(entries[column], entries[row]), factor);
            }
            entries[row] = R::of(1.0) / entries[row];
        }
    }

    /// Solves for `forces`, which it overwrites.
    #[inline(always)]
    pub fn solve(&mut self, links: &[Link<R>], frames: &[Frame<R>], solution: &mut Field<R>) {
        let Self { matrix, forces, .. } = self;
        for row in 1..links.len() {
            for column in 1..row {
                forces[row] = matrix[at(row, column)].neg_mul_add(forces[column], forces[row]);
            }
        }
        for column in (1..links.len()).rev() {
            forces[column] *= matrix[at(column, column)];
            for row in column + 1..links.len() {
                forces[column] = matrix[at(row, column)].neg_mul_add(forces[row], forces[column]);
            }
        }
        for (index, link) in links.iter().enumerate().skip(1) {
            let (parent, unit, joint) = (solution[link.parent].motion, freedom(link, &frames[index]), forces[index]);
            let linear = unit.linear.mul_add(joint, parent.at(frames[index].arm));
            solution[index] =
                Movement { joint, motion: Motion { angular: unit.angular.mul_add(joint, parent.angular), linear } };
        }
    }
}
