//! What a compiled task knows of a legged robot's anatomy, and the limits on torque that cannot be meant.

use gaitfront_model::anatomy::Anatomy;
use nalgebra::Vector3;

use super::compiled::CompiledTask;
use super::{motors, servos};
use crate::error::SettingError;

/// A torque limit stands for none if it is this many times the robot's weight times its height.
const PLACEHOLDER: f64 = 50.0;

impl CompiledTask {
    /// The anatomy that `task.legged` found.
    pub fn anatomy(&self) -> Option<&Anatomy> {
        self.root.anatomy.as_ref()
    }

    /// The world's direction that is forward at the start.
    pub fn forward(&self) -> Vector3<f64> {
        self.root.trunk.heading * Vector3::x()
    }

    /// The directions that are forward and up, in the trunk's frame.
    pub fn trunk_axes(&self) -> [Vector3<f64>; 2] {
        [self.forward(), Vector3::z()].map(|direction| self.root.trunk.level.inverse() * direction)
    }

    /// The driven joints of a legged robot whose limit on torque `is_odd`.
    fn joints_whose_torque(&self, is_odd: impl Fn(f64) -> bool) -> Option<String> {
        let (robot, torques) = (self.description(), servos::torques(self.description()));
        let joints = robot.joints.iter().zip(torques).filter(|(_, torque)| self.settings.legged && is_odd(*torque));
        let names: Vec<&str> = joints.map(|(joint, _)| &*joint.name).collect();
        match names[..] {
            [] => None,
            [only] => Some(format!("`{only}`")),
            [first, ..] => Some(format!("`{first}` and {} more", names.len() - 1)),
        }
    }

    /// Refuses a legged robot whose URDF file gives no efforts. A policy would use torques that no motor has.
    #[doc(hidden)]
    pub fn check_torques(&self) -> Result<(), SettingError> {
        let unlimited =
            self.joints_whose_torque(f64::is_infinite).filter(|_| self.description().options.origin.is_urdf());
        unlimited.map_or(Ok(()), |joints| {
            let requirement = format!(
                "must give a torque for {joints}, as the robot's file has no effort there; add --set \
                 'task.motors={{\"*\"={{torque=20,speed=30}}}}' with your motors' N m and rad/s, or write them in each <limit>"
            );
            Err(SettingError { key: motors::KEY, requirement })
        })
    }

    /// Warns of motors that are stronger than any real one.
    pub(crate) fn torque_warning(&self) -> Option<String> {
        let most = PLACEHOLDER * self.weight() * self.root.standing_height?;
        let joints = self.joints_whose_torque(|torque| torque > most).filter(|_| self.check_torques().is_ok())?;
        Some(format!(
            "Warning: the file gives {joints} no limit on torque that a real motor could have. Give yours in {}.",
            motors::KEY
        ))
    }
}
