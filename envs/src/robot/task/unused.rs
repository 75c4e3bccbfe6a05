//! The settings that a task has nothing to apply to.

use gaitfront_model::TerrainKind;

use super::compiled::CompiledTask;
use super::settings::{Shape, Task, all_levels, usual_slope, usual_spacing};
use super::{motors, servos};
use crate::error::SettingError;
use crate::robot::automatic::{AUTOMATIC, Automatic};

impl CompiledTask {
    /// Each of the settings `asked` that is turned on but has no effect, with the reason and the fix.
    #[doc(hidden)]
    pub fn unused_settings(&self, asked: &Task) -> Vec<SettingError> {
        let (task, robot, timestep) = (&self.settings, self.description(), self.description().options.timestep);
        let observes = |lists: &[&str]| {
            task.observations.iter().chain(&task.critic_observations).any(|entry| lists.contains(&entry.trim()))
        };
        let has_servos = servos::position_servos(robot).next().is_some();
        let motors = motors::by_actuator(&task.motors, robot).unwrap_or_default();
        let has_own_gains = |servo: usize| motors.get(servo).is_some_and(|motor| motor.kp.and(motor.kv).is_some());
        let slides = robot.pairs.iter().any(|pair| pair.condim > 1);
        // No contact is firmer than a time constant of two timesteps.
        let is_firmest = |factor: f64| {
            let is_held = |time_constant: f64| time_constant > 0.0 && factor * time_constant <= 2.0 * timestep;
            robot.pairs.iter().all(|pair| is_held(pair.softness.solref[0]))
        };
        let softness = match robot.pairs.is_empty() {
            true => "nothing in the robot's file can touch",
            false => "the contacts are as firm as the timestep allows; shorten task.timestep",
        };
        let least_noise =
            self.reset_positions.iter().fold(task.reset_velocity, |least, half_width| half_width.min(least));
        let is_other_period = asked.gives_period() && (asked.control_period - task.control_period).abs() > 1e-9;
        let lists =
            [&task.objectives, &task.observations, &task.critic_observations, &task.healthy, &task.terms, &task.limits];
        let mut formulas = lists.into_iter().flatten().chain([&task.reward]);
        let reads_pitch = formulas.any(|formula| formula.contains("pitch") || formula.contains("upright"));
        let mut formulas = lists.into_iter().flatten().chain([&task.reward]);
        let reads_phase =
            formulas.any(|formula| ["phase", "foot_swing", "foot_stance"].iter().any(|term| formula.contains(term)));
        let sensors = &self.observed.sensors;
        let lacks = |is_one: fn(TerrainKind) -> bool| !task.terrain.kinds().any(|(kind, ..)| is_one(kind));
        let no_terrain = "there is no terrain; give --terrain";
        let cases = [
            (
                "task.gait_period",
                ![1.0, f64::AUTO].contains(&asked.gait_period) && !reads_phase,
                "no formula of the task reads `phase`",
            ),
            ("task.pitch_joint", task.pitch_joint != AUTOMATIC && !reads_pitch, "no formula of the task reads `pitch`"),
            (
                "task.push_speed",
                task.push_speed.most > 0.0 && task.episode_steps as f64 * task.control_period <= task.push_period / 2.0,
                "every episode ends before its first push; shorten task.push_period",
            ),
            (
                "task.commands",
                !task.commands.is_empty() && !self.reads_commands && !task.reward.contains("command"),
                "nothing reads them; add `commands` to task.observations, and use `command(NAME)` in an objective",
            ),
            ("task.control_period", is_other_period, "task.frame_skip gives another period; leave out one of them"),
            (
                "task.command_period",
                task.command_period != 4.0 && task.commands.is_empty(),
                "there are no task.commands",
            ),
            (
                "task.push_period",
                task.push_period != 3.0 && task.push_speed.most == 0.0,
                "there are no pushes; set task.push_speed",
            ),
            (
                "task.bumps_share",
                task.bumps_share.fract() > 0.0 && task.bumps == 0.0,
                "there are no bumps; set task.bumps",
            ),
            (
                "task.bump_spacing",
                ![usual_spacing(), f64::AUTO].contains(&asked.bump_spacing) && task.bumps == 0.0,
                "there are no bumps; set task.bumps",
            ),
            (
                "task.servo_gains",
                asked.servo_gains.is_listed()
                    && !task.motors.is_empty()
                    && servos::position_servos(robot).all(has_own_gains),
                "task.motors gives every servo its gains; change them there",
            ),
            ("task.terrain_levels", task.terrain_levels != all_levels() && !task.has_terrain(), no_terrain),
            ("task.step_width", asked.step_width != f64::AUTO && !task.has_terrain(), no_terrain),
            (
                "task.step_height",
                asked.step_height != f64::AUTO && lacks(TerrainKind::has_steps),
                "there are no stairs or blocks; give --terrain",
            ),
            (
                "task.slope",
                task.slope != usual_slope() && lacks(|kind| kind == TerrainKind::Slopes),
                "there are no slopes; give --terrain",
            ),
            (
                "task.rough_height",
                asked.rough_height != f64::AUTO && lacks(|kind| kind == TerrainKind::Rough),
                "there is no rough ground; give --terrain",
            ),
            ("task.bumps", task.bumps > 0.0 && task.bumps_share == 0.0, "no scenario has them; set task.bumps_share"),
            (
                "task.velocity_clip",
                task.velocity_clip > 0.0 && !observes(&["velocities", "joint_velocities"]),
                "task.observations lists neither `velocities` nor `joint_velocities`",
            ),
            (
                "task.unobserved",
                !task.unobserved.is_empty() && !observes(&["positions"]),
                "task.observations does not list `positions`",
            ),
            (
                "task.servo_reach",
                task.servo_reach.greatest() > 0.0 && !has_servos,
                "the robot has no position servo; task.servo_gains gives its torque motors some",
            ),
            (
                "task.servo_gains",
                task.servo_gains.is_listed() && !has_servos,
                "the robot has no position servo or torque motor on a hinge or a slide",
            ),
            (
                "task.reset_velocity_shape",
                task.reset_velocity_shape == Shape::Normal && task.reset_velocity.max(task.practice_noise) == 0.0,
                "the velocities at the start do not vary; set task.reset_velocity",
            ),
            (
                "task.practice_noise",
                task.practice_noise > 0.0 && task.practice_noise <= least_noise,
                "task.reset_position and task.reset_velocity are no smaller; raise it above them",
            ),
            (
                "task.gyro_bias",
                task.gyro_bias > 0.0 && sensors.gyro.is_empty(),
                "task.observations lists none of `local_spin_x`, `local_spin_y` and `local_spin_z`",
            ),
            (
                "task.imu_tilt",
                task.imu_tilt > 0.0 && sensors.crosstalk.is_empty(),
                "task.observations lists no `local_spin_` or `local_gravity_` reading",
            ),
            (
                "task.encoder_offset",
                task.encoder_offset > 0.0 && sensors.encoders.is_empty(),
                "no hinge has a position servo, or its position in task.observations",
            ),
            (
                "task.vary_damping",
                task.vary_damping > 0.0 && robot.joints.iter().all(|joint| joint.damping == 0.0),
                "no joint of the robot has damping",
            ),
            (
                "task.joint_friction",
                task.joint_friction > 0.0 && self.greatest_frictionloss.iter().all(|most| *most == 0.0),
                "the policy drives no hinge or slide",
            ),
            ("task.vary_friction", task.vary_friction > 0.0 && !slides, "no contact of the robot has friction"),
            (
                "task.floor_friction",
                task.floor_friction.most > 0.0 && self.root.floor_friction.is_none(),
                "the robot has no friction with the ground",
            ),
            ("task.friction_scale", task.friction_scale != 1.0 && !slides, "no contact of the robot has friction"),
            (
                "task.softness_scale",
                task.softness_scale != 1.0 && is_firmest(task.softness_scale.max(1.0) * (1.0 + task.vary_softness)),
                softness,
            ),
            (
                "task.vary_softness",
                task.vary_softness > 0.0 && is_firmest(task.softness_scale * (1.0 + task.vary_softness)),
                softness,
            ),
        ];
        let unused = cases.into_iter().filter(|(_, is_unused, _)| *is_unused);
        unused
            .map(|(key, _, reason)| SettingError { key, requirement: format!("has no effect, as {reason}") })
            .collect()
    }
}
