//! Each scenario's terrain, and a try at crossing it.

use gaitfront_model::{Terrain, TerrainKind};
use nalgebra::Vector2;
use rand::Rng;

use super::compiled::CompiledTask;
use super::formula::Formulas;
use super::terrain_choice::TerrainChoice;
use super::terrain_sizes::Platform;
use super::values::rounded;
use crate::random::Random;

/// For each of [`TerrainKind::ALL`]: its spacing in treads, and its share of a mixed terrain's scenarios. The rest are level.
const SPACINGS: [f64; 4] = [2.0 / 3.0, 1.0, 1.0, 1.5];
const SHARES: [f64; 4] = [0.1, 0.1, 0.5, 0.15];
/// A scenario's spacing is within this share of that.
const SPREAD: f64 = 0.15;
/// A try at crossing asks for this share of the greatest forward speed, and turns back to its heading at this rate.
const CROSSING_SPEED: f64 = 2.0 / 3.0;
const STEERING_GAIN: f64 = 1.5;

impl CompiledTask {
    /// The ground of the scenario that `random` describes, unless that is level. Its level is drawn too, unless a
    /// curriculum has `levels` for each kind. Bumps have this `share` of their depth.
    pub(super) fn draw_terrain(&self, random: &mut Random, levels: Option<[usize; 4]>, share: f64) -> Option<Terrain> {
        let settings = &self.settings;
        let mut left = if settings.terrain == TerrainChoice::Mixed { random.random() } else { 0.0 };
        let is_drawn = |(kind, ..): &(TerrainKind, _, _)| {
            left -= SHARES[*kind as usize];
            left < 0.0
        };
        let Some((kind, ..)) = settings.terrain.kinds().find(is_drawn) else {
            let has_bumps = settings.has_bumps() && random.random_bool(settings.bumps_share);
            let bumps =
                || Terrain::new(TerrainKind::Rough, share * settings.bumps, settings.bump_spacing, random.random());
            return has_bumps.then(bumps);
        };
        // The draws are the same at any level, so a scenario differs by its height alone.
        let ([least, most], drawn) = (settings.levels(), random.random::<f64>());
        let level = levels.map_or(least + (drawn * (most - least + 1) as f64) as usize, |levels| levels[kind as usize]);
        let spacing = SPACINGS[kind as usize] * settings.step_width * random.random_range(1.0 - SPREAD..1.0 + SPREAD);
        let (shift, goes_down) = (Vector2::from_fn(|_, _| spacing * random.random_range(-0.5..0.5)), random.random());
        let mut height = settings.terrain_height(kind, level) * if kind == TerrainKind::Slopes { spacing } else { 1.0 };
        if kind.is_pyramid() && goes_down {
            height = -height;
        }
        let Platform { centre, reach } = self.root.platform;
        Some(Terrain::new(kind, height, spacing, random.random()).around(centre + shift, reach + spacing / 2.0))
    }

    pub(crate) fn platform(&self) -> Platform {
        self.root.platform
    }

    /// How far from its start a robot has left any scenario's first flight and the one back behind it, along x or y.
    #[doc(hidden)]
    pub fn crossing_distance(&self) -> f64 {
        self.root.platform.reach + (Terrain::CROSSING + 2.0) * (1.0 + SPREAD) * self.settings.step_width
    }

    /// The forward speed that a try at crossing asks for, if the task has a command for that.
    #[doc(hidden)]
    pub fn crossing_speed(&self) -> Option<f64> {
        let is_forward = |formula: &str| ["forward_speed", "local_vx", "speed"].contains(&formula);
        let command = self.commands.iter().find(|command| command.followed_by.as_deref().is_some_and(is_forward))?;
        Some(rounded(CROSSING_SPEED * command.range.most).max(command.range.least))
    }

    /// In a try at crossing, each command as a formula of the state. Otherwise there are none.
    pub(super) fn find_steering(&self) -> Formulas {
        let texts = self.commands.iter().filter(|_| self.settings.crossing).map(|command| {
            let [least, most] = command.range.ends();
            match (command.followed_by.as_deref(), self.crossing_speed()) {
                (Some("forward_speed" | "local_vx" | "speed"), Some(speed)) => speed.to_string(),
                (Some("turn_rate" | "local_spin_z"), _) => format!("min(max(-{STEERING_GAIN} * yaw, {least}), {most})"),
                _ => 0.0_f64.clamp(least, most).to_string(),
            }
        });
        self.formulas_of(texts.collect::<Vec<_>>().iter().map(String::as_str))
    }
}
