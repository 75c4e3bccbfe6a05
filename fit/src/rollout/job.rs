//! Many shots, in groups that fill the lanes, on all threads.

use gaitfront_lanes::{Kernel, Real};
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::group::{Group, Rollout, Shot};
use super::jacobian::Source;
use super::model::Model;
use crate::error::Result;

impl Model<'_> {
    pub fn roll_out(&self, shots: &[Shot]) -> Vec<Rollout> {
        self.backend.run(Job { model: self, shots, sources: None, finish: &|_, rollout, _| rollout })
    }

    /// What `finish` makes of each shot's index, its residuals, and their transposed Jacobian. That has a row for each
    /// position of the start in its tangent space, for each of its velocities, and then for each parameter.
    pub fn linearise<T: Send>(
        &self,
        shots: &[Shot],
        finish: &(dyn Fn(usize, Rollout, DMatrix<f64>) -> T + Sync),
    ) -> Result<Vec<T>> {
        let sources = (0..self.parameters.len()).map(|index| self.source(index)).collect::<Result<Vec<_>>>()?;
        Ok(self.backend.run(Job { model: self, shots, sources: Some(&sources), finish }))
    }
}

struct Job<'a, T> {
    model: &'a Model<'a>,
    shots: &'a [Shot<'a>],
    /// One for each parameter, if Jacobians are wanted.
    sources: Option<&'a [Source]>,
    finish: &'a (dyn Fn(usize, Rollout, DMatrix<f64>) -> T + Sync),
}

impl<T: Send> Kernel for Job<'_, T> {
    type Output = Vec<T>;

    fn run<R: Real>(self) -> Vec<T> {
        let of_group = |(index, shots): (usize, &[Shot])| {
            let mut group = Group::<R>::new(self.model, shots);
            let mut jacobians =
                self.sources.map_or(vec![DMatrix::zeros(0, 0); shots.len()], |sources| group.jacobians(sources));
            let finish = |lane| {
                (self.finish)(index * R::LANES + lane, group.rollout(lane), std::mem::take(&mut jacobians[lane]))
            };
            (0..shots.len()).map(finish).collect::<Vec<_>>()
        };
        self.shots.par_chunks(R::LANES).enumerate().flat_map_iter(of_group).collect()
    }
}
