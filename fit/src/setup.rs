//! The robot as it was when its log was recorded: under its servos, and hung or on its floor.

use gaitfront_envs::robot::{Task, label, take_delay, torques, under_given_gains};
use gaitfront_model::anatomy::Anatomy;
use gaitfront_model::{Description, Joint, Mjcf};
use gaitfront_sim::{EngineKind, Ground, Robot};

use crate::error::{Error, Result};

pub struct Setup {
    /// The file that the fit is written into, without its delay.
    pub file: Description,
    pub delay: f64,
    /// The same as it is simulated. Its actuators are those of `file`, but its joints and bodies may have other numbers.
    pub robot: Description,
    /// If it stands: its anatomy, and the height of its floor.
    pub standing: Option<(Anatomy, f64)>,
    /// The actuators that were torque motors, whose servos have been made here.
    converted: Vec<usize>,
}

impl Setup {
    pub fn new(mut robot: Robot, task: Task, is_hung: bool, notes: &mut Vec<String>) -> Result<Self> {
        let delay = take_delay(&mut robot)?;
        let given = robot.description();
        let is_motor = |index: &usize| given.actuators[*index].control_for_target(given).is_none();
        let converted = (0..given.actuators.len()).filter(is_motor).collect();
        let mut file = under_given_gains(task, robot.clone(), notes)?.description().clone();
        check_servos(&file)?;
        let root = file.free_root();
        if root.is_some() && Ground::new(&file).is_empty() && !is_hung {
            notes.push("The file has no floor, so one was added at height 0.".into());
            file = Mjcf::of(&file).with_floor()?.describe()?;
        }
        let setup = Self { robot: file.clone(), file, delay, standing: None, converted };
        let mut setup = if is_hung { setup.hung()? } else { setup };
        let robot = &setup.robot;
        Robot::from(robot.clone()).check(EngineKind::Spatial)?;
        let stand = |root: usize| {
            let problem = "has no level floor to stand on; give it one, or add --hung if it hung in the air";
            let floor = Ground::new(robot).level_floor().ok_or_else(|| robot.bodies[root].origin.invalid(problem))?;
            Result::Ok((Anatomy::find(robot, root, &torques(robot), None)?, floor))
        };
        setup.standing = root.filter(|_| !is_hung).map(stand).transpose()?;
        Ok(setup)
    }

    /// The same robot, held by its root and clear of everything.
    pub fn hung(&self) -> Result<Self> {
        let robot = Mjcf::of(&self.file).hung(&self.file, self.file.free_root())?.describe()?;
        Ok(Self {
            file: self.file.clone(),
            delay: self.delay,
            robot,
            standing: None,
            converted: self.converted.clone(),
        })
    }

    /// The joint of each actuator.
    pub fn joints(&self) -> impl Iterator<Item = &Joint> {
        self.robot.actuators.iter().map(|actuator| &self.robot.joints[actuator.joint])
    }

    /// What a log calls each of those.
    pub fn joint_names(&self) -> Vec<String> {
        self.file
            .actuators
            .iter()
            .map(|actuator| label(actuator.joint, &self.file.joints[actuator.joint].name))
            .collect()
    }

    /// The free joint, if it stands.
    pub fn root(&self) -> Option<&Joint> {
        self.standing.as_ref().map(|(anatomy, _)| &self.robot.joints[self.robot.bodies[anatomy.trunk].joints.start])
    }

    /// The servos that were made here clamp their targets to their joints' ranges. This widens that to the least and the
    /// greatest of each one's `controls`, which the robot's own controller passed on.
    pub fn allow(&mut self, controls: &[[f64; 2]]) -> Result<()> {
        let mut replacements = vec![None; controls.len()];
        for &index in &self.converted {
            let (servo, [least, most]) = (&mut self.robot.actuators[index], controls[index]);
            if let Some([low, high]) = servo.ctrlrange.filter(|[low, high]| least < *low || most > *high) {
                servo.ctrlrange = Some([low.min(least), high.max(most)]);
                replacements[index] = Some(servo.clone());
            }
        }
        self.file = Mjcf::of(&self.file).with_actuators(&self.file, &replacements)?.describe()?;
        Ok(())
    }
}

/// A log has one target for each driven joint.
fn check_servos(robot: &Description) -> Result<()> {
    if robot.actuators.is_empty() {
        return Err(robot
            .options
            .origin
            .invalid("belongs to a robot with no motor; add an <actuator> to its file")
            .into());
    }
    for (index, actuator) in robot.actuators.iter().enumerate() {
        let problem = match actuator.control_for_target(robot) {
            None => "is no servo on a hinge or a slide, so a log has no target for it; remove it",
            _ if robot.actuators[..index].iter().any(|other| other.joint == actuator.joint) => {
                "drives the same joint as another, and a log has one target for each joint; keep one <position> with kp and kv"
            }
            _ => continue,
        };
        return Err(Error::from(actuator.origin.invalid(problem)));
    }
    Ok(())
}
