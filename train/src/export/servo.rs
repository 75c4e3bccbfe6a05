//! An actuator as a PD loop at its joint.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_sim::Actuators;

/// A servo's gains and limits at its joint, as training had them.
pub(super) struct Servo {
    pub kp: f64,
    pub kv: f64,
    pub force_range: [f64; 2],
    pub target_scale: f64,
    pub target_offset: f64,
}

impl Servo {
    /// Of the actuator `index`, unless that is no servo.
    pub fn of(task: &CompiledTask, index: usize) -> Option<Self> {
        let (robot, mut actuators) = (task.description(), Actuators::new(task.description()));
        actuators.vary(0, &robot.variation(|| 1.0, 1.0, || task.task().strength_scale));
        let ([kp, kv], actuator) = (actuators.gains(index), &robot.actuators[index]);
        let per_target = -actuator.biasprm[if kp > 0.0 { 1 } else { 2 }] * actuator.gear[0];
        (kp > 0.0 || kv > 0.0).then(|| Self {
            kp,
            kv,
            force_range: actuators.force_range(index),
            target_scale: actuator.gainprm / per_target,
            target_offset: actuator.biasprm[0] / per_target + 0.0,
        })
    }

    /// The position, or with no stiffness the rate, that a control asks for.
    pub fn target(&self, control: f64) -> f64 {
        self.target_scale * control + self.target_offset
    }
}
