//! Closed kinematic loops: how the passive joints follow the driven ones.

use nalgebra::{DMatrix, DVector, Quaternion, UnitQuaternion, Vector3};

use crate::description::{Description, Joint, JointType};

/// Of a finite difference, in radians or metres.
const STEP: f64 = 1e-6;
/// A joint that is to stay as it is gives way this many times less than one that is free to follow.
const STIFFER: f64 = 1e3;

impl Description {
    /// Whether an actuator exerts a force on `joint`.
    pub fn is_driven(&self, joint: usize) -> bool {
        self.actuators.iter().any(|actuator| actuator.joint == joint && actuator.gear != [0.0; 6])
    }

    /// The positions after moving from `qpos` at the velocities `change` for a second.
    pub(super) fn moved(&self, qpos: &[f64], change: &DVector<f64>) -> Vec<f64> {
        let mut moved = qpos.to_vec();
        for joint in &self.joints {
            let (positions, rates) = (&mut moved[joint.qposadr..], &change.as_slice()[joint.dofadr..]);
            let straight = joint.kind.nv() % 3 + if joint.kind == JointType::Free { 3 } else { 0 };
            positions.iter_mut().zip(rates).take(straight).for_each(|(position, rate)| *position += rate);
            if let (true, [w, x, y, z, ..]) = (joint.kind.nv() > 1, &mut positions[straight..]) {
                let turn = UnitQuaternion::new(Vector3::from_column_slice(&rates[straight..][..3]));
                let turned = UnitQuaternion::new_normalize(Quaternion::new(*w, *x, *y, *z)) * turn;
                (*w, *x, *y, *z) = (turned.w, turned.i, turned.j, turned.k);
            }
        }
        moved
    }

    /// The equalities' errors, and their derivatives by each degree of freedom.
    pub(super) fn loop_errors(&self, qpos: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        let errors = DVector::from_vec(self.equality_errors(qpos));
        let mut jacobian = DMatrix::zeros(errors.len(), self.nv());
        for dof in (0..self.nv()).filter(|_| !errors.is_empty()) {
            let moved = self.moved(qpos, &DVector::from_fn(self.nv(), |row, _| if row == dof { STEP } else { 0.0 }));
            jacobian.set_column(dof, &((DVector::from_vec(self.equality_errors(&moved)) - &errors) / STEP));
        }
        (errors, jacobian)
    }

    /// From errors of the equalities to the least motion that undoes them. Joints that `yields` move by far the most.
    fn correction(&self, jacobian: &DMatrix<f64>, yields: impl Fn(usize) -> bool) -> DMatrix<f64> {
        let of_joint = |(index, joint): (usize, &Joint)| {
            let is_free = yields(index) && joint.stiffness == 0.0 && joint.kind != JointType::Free;
            vec![if is_free { 1.0 } else { STIFFER.recip() }; joint.kind.nv()]
        };
        let weights =
            DMatrix::from_diagonal(&DVector::from_vec(self.joints.iter().enumerate().flat_map(of_joint).collect()));
        let inverse = (jacobian * &weights).pseudo_inverse(1e-5);
        inverse.map_or(DMatrix::zeros(self.nv(), jacobian.nrows()), |inverse| -(weights * inverse))
    }

    /// The nearest pose to `qpos` in which the loops are closed. The joints `kept` move only as far as they must.
    pub(super) fn closed(&self, mut qpos: Vec<f64>, kept: &[usize]) -> Vec<f64> {
        for _ in (0..50).filter(|_| !self.equalities.is_empty()) {
            let (errors, jacobian) = self.loop_errors(&qpos);
            let step = self.correction(&jacobian, |joint| !kept.contains(&joint)) * errors;
            qpos = self.moved(&qpos, &(&step / (step.amax() / 0.2).max(1.0)));
        }
        qpos
    }

    /// In each column, the velocities when that degree of freedom moves at a rate of 1 and the passive joints follow.
    pub(super) fn transmission(&self, qpos: &[f64]) -> DMatrix<f64> {
        let identity = DMatrix::identity(self.nv(), self.nv());
        if self.equalities.is_empty() {
            return identity;
        }
        let (_, jacobian) = self.loop_errors(qpos);
        identity + self.correction(&jacobian, |joint| !self.is_driven(joint)) * jacobian
    }
}
