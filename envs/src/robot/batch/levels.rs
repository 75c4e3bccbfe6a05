//! The terrain's levels in a group of training environments.

use gaitfront_lanes::Real;
use gaitfront_model::Terrain;
use nalgebra::Vector2;

use super::curriculum::Curriculum;
use super::env::BatchedEnv;
use super::episodes::unit_of;
use crate::robot::task::compiled::CompiledTask;

impl<R: Real> BatchedEnv<R> {
    /// The same for training: if the task has a terrain, each lane begins at its least level.
    #[must_use]
    pub fn with_curriculum(mut self, task: &CompiledTask) -> Self {
        let lanes = if task.settings.has_terrain() { R::LANES } else { 0 };
        self.curricula = vec![Curriculum::at([task.settings.levels()[0]; 4]); lanes];
        self
    }

    /// Notes how far each robot has come. Call it about once in a stride, so that rocking on the spot counts for little.
    pub fn follow_progress(&mut self, task: &CompiledTask) {
        let (going, Some(root)) = (self.going(task), task.description().chain(task.trunk()).last()) else { return };
        let first = task.description().joints[root].qposadr;
        for (lane, curriculum) in self.curricula.iter_mut().enumerate().filter(|(lane, _)| going.has(*lane)) {
            let moved = |index: usize| self.state.qpos[index].get(lane) - task.start_state()[0][index];
            let (place, steps) = (Vector2::new(moved(first), moved(first + 1)), self.steps.get(lane));
            let commands = task.commands.iter().zip(&self.world.commands);
            let speeds = commands.filter(|(command, _)| command.followed_by.as_deref().map(unit_of) == Some("m/s"));
            let speed = speeds.fold(0.0, |speed: f64, (_, command)| speed.hypot(command.get(lane)));
            curriculum.see(place, steps, speed * task.control_period());
        }
    }

    /// Moves a lane's level by its episode, before the next begins.
    pub fn end_episode(&mut self, task: &CompiledTask, lane: usize) {
        let terrain = self.terrain_of(task, lane);
        if let Some(curriculum) = self.curricula.get_mut(lane) {
            let after = terrain.map(|terrain| curriculum.after(task, &terrain, self.fallen.has(lane)));
            *curriculum = Curriculum::at(after.unwrap_or(curriculum.levels));
        }
    }

    /// The level of each lane's episode that is on a terrain.
    pub fn terrain_levels(&self, task: &CompiledTask) -> impl Iterator<Item = usize> {
        let lanes = self.curricula.iter().enumerate();
        lanes.filter_map(move |(lane, curriculum)| Some(curriculum.levels[self.terrain_of(task, lane)?.kind as usize]))
    }

    /// The bumps of a level scenario have no level.
    fn terrain_of(&self, task: &CompiledTask, lane: usize) -> Option<Terrain> {
        self.world.terrains[lane].filter(|terrain| terrain.spacing() != task.settings.bump_spacing)
    }
}
