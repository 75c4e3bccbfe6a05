//! A task's domain randomisation, one kind at a time.

use super::settings::Task;
use super::values::{Interval, Numbers};

impl Task {
    /// The same task with no delay, noise, pushes or bumps, on the robot as its file has it.
    #[doc(hidden)]
    pub fn calm(&self) -> Self {
        Self {
            action_delay: Interval::default(),
            sensor_noise: Numbers::default(),
            push_speed: Interval::default(),
            bumps: 0.0,
            vary_mass: 0.0,
            vary_centre_of_mass: 0.0,
            vary_friction: 0.0,
            vary_strength: 0.0,
            vary_softness: 0.0,
            ..self.clone()
        }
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
        ];
        kinds.into_iter().filter(|(_, task)| *task != calm).collect()
    }
}
