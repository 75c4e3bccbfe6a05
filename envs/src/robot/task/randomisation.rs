//! A task's domain randomisation, one kind at a time.

use super::settings::Task;
use super::terrain_choice::TerrainChoice;
use super::values::{Interval, Numbers};

impl Task {
    /// The same task with no delay, noise, sensor errors, pushes, bumps or terrain, on the robot as its file has it.
    #[doc(hidden)]
    pub fn calm(&self) -> Self {
        Self {
            action_delay: Interval::default(),
            latency: Interval::default(),
            sensor_noise: Numbers::default(),
            gyro_bias: 0.0,
            imu_tilt: 0.0,
            encoder_offset: 0.0,
            payload: Interval::default(),
            floor_friction: Interval::default(),
            vary_damping: 0.0,
            joint_friction: 0.0,
            push_speed: Interval::default(),
            bumps: 0.0,
            terrain: TerrainChoice::None,
            crossing: false,
            vary_mass: 0.0,
            vary_centre_of_mass: 0.0,
            vary_friction: 0.0,
            vary_strength: 0.0,
            vary_softness: 0.0,
            ..self.clone()
        }
    }

    /// The calm task as a try at crossing its `terrain` at one `level`, with the noise and the latency that any robot has.
    #[doc(hidden)]
    pub fn crossing_at(&self, terrain: TerrainChoice, level: usize) -> Self {
        let (terrain_levels, sensor_noise) = ([level as f64; 2].into(), self.sensor_noise.clone());
        Self { terrain, terrain_levels, crossing: true, sensor_noise, latency: self.latency, ..self.calm() }
    }

    /// For each kind of randomisation in use: a description, and the calm task with that kind alone, at its worst.
    #[doc(hidden)]
    pub fn each_randomisation(&self) -> Vec<(String, Self)> {
        let (calm, percent) = (self.calm(), |share: f64| (100.0 * share).round());
        let (delay, push) = (self.action_delay.most, self.push_speed.most);
        let late = format!("Actions {delay} step{} late", if delay == 1.0 { "" } else { "s" });
        let kinds = [
            ("Sensor noise".into(), Self { sensor_noise: self.sensor_noise.clone(), ..calm.clone() }),
            (late, Self { action_delay: [delay; 2].into(), ..calm.clone() }),
            (
                format!("Latency of {} s", self.latency.most),
                Self { latency: [self.latency.most; 2].into(), ..calm.clone() },
            ),
            (format!("Gyro bias within {} rad/s", self.gyro_bias), Self { gyro_bias: self.gyro_bias, ..calm.clone() }),
            (format!("IMU turned within {} rad", self.imu_tilt), Self { imu_tilt: self.imu_tilt, ..calm.clone() }),
            (
                format!("Encoders off within {} rad", self.encoder_offset),
                Self { encoder_offset: self.encoder_offset, ..calm.clone() },
            ),
            (
                format!("Pushes of {push} m/s every {} s", self.push_period),
                Self { push_speed: [push; 2].into(), ..calm.clone() },
            ),
            (
                format!("Bumps of {} m", self.bumps),
                if self.has_bumps() {
                    Self { bumps: self.bumps, bumps_share: 1.0, ..calm.clone() }
                } else {
                    calm.clone()
                },
            ),
            (format!("Masses within {}%", percent(self.vary_mass)), Self { vary_mass: self.vary_mass, ..calm.clone() }),
            (
                format!("Floor friction of {}", self.floor_friction.least),
                Self { floor_friction: [self.floor_friction.least; 2].into(), ..calm.clone() },
            ),
            ("Centres of mass moved".into(), Self { vary_centre_of_mass: self.vary_centre_of_mass, ..calm.clone() }),
            (
                format!("Friction within {}%", percent(self.vary_friction)),
                Self { vary_friction: self.vary_friction, ..calm.clone() },
            ),
            (
                format!("Gains within {}%", percent(self.vary_strength)),
                Self { vary_strength: self.vary_strength, ..calm.clone() },
            ),
            (
                format!("Contact softness within {}%", percent(self.vary_softness)),
                Self { vary_softness: self.vary_softness, ..calm.clone() },
            ),
            (
                format!("Payload of {} kg", self.payload.most),
                Self { payload: [self.payload.most; 2].into(), ..calm.clone() },
            ),
            (
                format!("Damping within {}%", percent(self.vary_damping)),
                Self { vary_damping: self.vary_damping, ..calm.clone() },
            ),
            (
                format!("Joint friction up to {}% of the torque", (1e4 * self.joint_friction).round() / 100.0),
                Self { joint_friction: self.joint_friction, ..calm.clone() },
            ),
        ];
        kinds.into_iter().filter(|(_, task)| *task != calm).collect()
    }
}
