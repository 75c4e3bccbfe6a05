//! An actuator as a servo: its target and its gains, at its joint.

use crate::description::{Actuator, Description};

impl Actuator {
    /// The stiffness and the damping that it gives a hinge or a slide while no limit acts: a servo's `kp` and `kv`.
    pub fn gains(&self) -> [f64; 2] {
        [1, 2].map(|term| -self.gear[0].powi(2) * self.biasprm[term] + 0.0)
    }

    /// For a position servo on a hinge or a slide: the control at which it exerts no force at `position`.
    pub fn holding(&self, robot: &Description, position: f64) -> Option<f64> {
        (self.drives_an_axis(robot) && self.biasprm[1] != 0.0)
            .then(|| -(self.biasprm[0] + self.biasprm[1] * self.gear[0] * position) / self.gainprm)
    }

    /// For a servo on a hinge or a slide: its control at a target of zero, and that for each unit of target. The target is
    /// its joint's position, or for a servo with no stiffness its rate.
    pub fn control_for_target(&self, robot: &Description) -> Option<[f64; 2]> {
        let per_target = self.biasprm[1..].iter().find(|term| **term != 0.0).filter(|_| self.drives_an_axis(robot))?;
        Some([self.biasprm[0], per_target * self.gear[0]].map(|term| -term / self.gainprm + 0.0))
    }

    /// How `gainprm` and `biasprm` change for each unit of `kp`, and of `kv`, while each control keeps its target. A torque
    /// motor has neither gain, and a velocity servo no `kp`.
    pub fn per_gain(&self, robot: &Description) -> [[f64; 4]; 2] {
        let ([constant, per_length, per_velocity], [kp, kv]) = (self.biasprm, self.gains());
        match self.control_for_target(robot) {
            None => [[0.0; 4]; 2],
            Some(_) if kp == 0.0 => [[0.0; 4], [self.gainprm, constant, 0.0, per_velocity].map(|term| term / kv)],
            Some(_) => [
                [self.gainprm, constant, per_length, 0.0].map(|term| term / kp),
                [0.0, 0.0, 0.0, -self.gear[0].powi(-2)],
            ],
        }
    }

    /// The same servo with these `added` to its `kp` and its `kv`.
    pub fn with_added_gains(&self, robot: &Description, added: [f64; 2]) -> Self {
        let ([per_kp, per_kv], mut changed) = (self.per_gain(robot), self.clone());
        for (index, term) in std::iter::once(&mut changed.gainprm).chain(&mut changed.biasprm).enumerate() {
            *term += added[0] * per_kp[index] + added[1] * per_kv[index];
        }
        changed
    }

    fn drives_an_axis(&self, robot: &Description) -> bool {
        self.gainprm != 0.0 && self.gear[0] != 0.0 && robot.joints[self.joint].kind.nv() == 1
    }
}
