//! The errors that a scenario's sensors keep: the gyro's bias, the IMU's tilt and the encoders' offsets.

use gaitfront_lanes::Real;
use rand::Rng;
use rand_distr::UnitBall;

use super::evaluator::TermEvaluator;
use crate::random::Random;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::sensors::Crosstalk;

pub(super) struct SensorErrors<R> {
    gyro_bias: [R; 3],
    /// The rotation vector that turns the IMU's readings.
    tilt: [R; 3],
    /// What each encoder reads beyond its joint's angle.
    offsets: Vec<R>,
}

impl<R: Real> SensorErrors<R> {
    pub fn new(task: &CompiledTask) -> Self {
        let offsets = vec![R::zero(); task.observed.sensors.encoders.len()];
        Self { gyro_bias: [R::zero(); 3], tilt: [R::zero(); 3], offsets }
    }

    /// Draws one lane's errors. There is no draw for a kind that the task leaves off.
    pub fn reset(&mut self, task: &CompiledTask, lane: usize, random: &mut Random) {
        let settings = &task.settings;
        if settings.gyro_bias > 0.0 {
            self.gyro_bias
                .iter_mut()
                .for_each(|bias| bias.set(lane, settings.gyro_bias * random.random_range(-1.0..1.0)));
        }
        if settings.imu_tilt > 0.0 {
            let turn: [f64; 3] = random.sample(UnitBall);
            self.tilt.iter_mut().zip(turn).for_each(|(angle, share)| angle.set(lane, settings.imu_tilt * share));
        }
        for offset in &mut self.offsets {
            offset.set(lane, settings.encoder_offset * random.random_range(-1.0..1.0));
        }
    }

    /// Adds the errors to the exact `readings` that `observed` has given. The tilt is taken to first order.
    #[inline(always)]
    pub fn add_to(&self, task: &CompiledTask, observed: &TermEvaluator<R>, readings: &mut [R]) {
        let layout = &task.observed.sensors;
        for (reading, axis) in &layout.gyro {
            readings[*reading] += self.gyro_bias[*axis];
        }
        for Crosstalk { reading, node, axis, sign } in &layout.crosstalk {
            readings[*reading] += self.tilt[*axis] * R::of(*sign) * observed.node_value(*node);
        }
        for (encoder, offset) in layout.encoders.iter().zip(&self.offsets) {
            for reading in &encoder.readings {
                readings[*reading] += *offset;
            }
        }
    }

    /// Gives `observed` the part of the readings' `deltas` that passes through the tilt.
    #[inline(always)]
    pub fn pull_back(&self, task: &CompiledTask, observed: &mut TermEvaluator<R>, deltas: &[R]) {
        for Crosstalk { reading, node, axis, sign } in &task.observed.sensors.crosstalk {
            observed.weigh_node(*node, self.tilt[*axis] * R::of(*sign) * deltas[*reading]);
        }
    }

    /// A servo brings its encoder's reading to the target, and so its joint to the target less the offset. `ctrl` has
    /// any number of rows.
    #[inline(always)]
    pub fn shift_targets(&self, task: &CompiledTask, ctrl: &mut [R]) {
        for (encoder, offset) in task.observed.sensors.encoders.iter().zip(&self.offsets) {
            for (actuator, per_radian) in &encoder.servos {
                for row in ctrl.chunks_exact_mut(task.held_controls().len()) {
                    row[*actuator] -= *offset * R::of(*per_radian);
                }
            }
        }
    }
}
