//! The Jacobians of a group's residuals.
//!
//! The adjoint takes every entry of the state back over a few steps at once. That gives the state's derivatives by the
//! state before and by all parameters, at a cost that does not grow with their number. Those are then chained.

use std::ops::AddAssign;

use gaitfront_lanes::Real;
use gaitfront_sim::{Cotangent, VariationCotangent, tangents};
use nalgebra::DMatrix;

use super::group::{Group, Shot, centre_positions};
use super::model::Model;
use crate::error::Result;
use crate::parameters::{Kind, simulated};

/// Derivatives are found at states this many seconds apart, and interpolated between them.
const SEGMENT: f64 = 0.01;

/// Where a parameter's derivative is among the engine's.
pub(super) struct Source {
    kind: Kind,
    actuator: usize,
    joint: usize,
    /// Its body's place among those that move.
    place: usize,
    value: f64,
    /// The derivatives of the robot's inverse weights by it, if it has any.
    inverse_weights: Vec<f64>,
}

impl Model<'_> {
    pub(super) fn source(&self, index: usize) -> Result<Source> {
        let (parameter, robot) = (&self.parameters[index], self.robot());
        let mut inverse_weights = Vec::new();
        if parameter.kind.changes_inertia() {
            let (mut nudged, step) = (self.values.clone(), 1e-5 * parameter.spread);
            nudged[index] += step;
            let nudged = simulated(&self.setup.robot, self.parameters, &nudged)?.inverse_weights();
            inverse_weights = nudged.iter().zip(robot.inverse_weights()).map(|(new, old)| (new - old) / step).collect();
        }
        let body = parameter.body(robot);
        let place = robot.moving_bodies().take_while(|(other, _)| *other < body).count();
        Ok(Source {
            kind: parameter.kind,
            actuator: parameter.actuator.unwrap_or(0),
            joint: parameter.joint(robot),
            place,
            value: self.values[index],
            inverse_weights,
        })
    }
}

impl Source {
    /// `constraining` lists the inverse weights that have a derivative.
    #[inline(always)]
    fn partial<R: Real>(&self, of: &VariationCotangent<R>, of_delay: R, constraining: &[usize]) -> R {
        let mut partial = match self.kind {
            Kind::Damping => of.damping[self.joint],
            Kind::Frictionloss => of.frictionloss[self.joint],
            Kind::Armature => of.armature[self.joint],
            Kind::Gain(term) => of.gains[2 * self.actuator + term],
            Kind::Mass => of.added_mass[self.place],
            Kind::Inertia(axis) => {
                of.inertia[3 * self.place + (axis + 1) % 3] + of.inertia[3 * self.place + (axis + 2) % 3]
            }
            Kind::Centre(axis) => of.centre_of_mass[3 * self.place + axis],
            Kind::Friction => of.friction / R::of(self.value),
            Kind::Delay => of_delay,
        };
        for weight in constraining.iter().filter(|_| !self.inverse_weights.is_empty()) {
            partial = of.inverse_weights[*weight].mul_add(R::of(self.inverse_weights[*weight]), partial);
        }
        partial
    }
}

impl<R: Real> Group<'_, R> {
    pub(super) fn jacobians(&mut self, sources: &[Source]) -> Vec<DMatrix<f64>> {
        let (model, robot, steps) = (self.model, self.model.robot(), self.states.len() - 1);
        let (nq, nv) = (robot.qpos0.len(), robot.nv());
        let (unknowns, length) = (2 * nv + sources.len(), (SEGMENT / robot.options.timestep).round().max(1.0) as usize);
        let sized = |(window, _): &Shot| DMatrix::zeros(unknowns, window.rows.len() * window.log.channels.len());
        let mut jacobians: Vec<_> = self.shots.iter().map(sized).collect();
        // Each lane's sensitivities: a column for each entry of the state.
        let at_start = |(_, start): &Shot| {
            let mut sensitivities = DMatrix::zeros(unknowns, nq + nv);
            for (dof, tangent) in tangents(robot, start).into_iter().enumerate() {
                tangent.into_iter().for_each(|(entry, rate)| sensitivities[(dof, entry)] = rate);
                sensitivities[(nv + dof, nq + dof)] = 1.0;
            }
            sensitivities
        };
        let mut sensitivities: Vec<_> = self.shots.iter().map(at_start).collect();
        let mut rows: Vec<usize> = self.shots.iter().map(|(window, _)| window.rows.start).collect();
        for first in (0..steps).step_by(length) {
            let last = steps.min(first + length);
            let partials = self.segment(first, last, sources);
            for (lane, (window, _)) in self.shots.iter().enumerate() {
                let partials = DMatrix::from_iterator(
                    nq + nv + sources.len(),
                    nq + nv,
                    partials.iter().map(|partial| partial.get(lane)),
                );
                let mut next = &sensitivities[lane] * partials.rows(0, nq + nv);
                next.rows_mut(2 * nv, sources.len()).add_assign(partials.rows(nq + nv, sources.len()));
                while rows[lane] < window.rows.end && model.place(window, rows[lane]).0 < last {
                    let (step, within) = model.place(window, rows[lane]);
                    let share = ((step - first) as f64 + within) / (last - first) as f64;
                    self.fill_row(
                        lane,
                        rows[lane],
                        [(&sensitivities[lane], 1.0 - share), (&next, share)],
                        sources,
                        &mut jacobians[lane],
                    );
                    rows[lane] += 1;
                }
                sensitivities[lane] = next;
            }
        }
        self.shots.iter().zip(&mut jacobians).for_each(|((window, _), jacobian)| centre_positions(window, jacobian));
        jacobians
    }

    /// For each entry of the state at the step `last`: its derivatives by that at `first`, and then by each parameter.
    fn segment(&mut self, first: usize, last: usize, sources: &[Source]) -> Vec<R> {
        let (robot, motors) = (self.model.robot(), self.model.robot().actuators.len());
        let rows = first * motors..last * motors;
        let mut zero = Cotangent::<R>::zero_for(robot);
        zero.ctrl = vec![R::zero(); rows.len()].into();
        let mut cotangents = vec![zero; robot.qpos0.len() + robot.nv()];
        for (entry, Cotangent { qpos, qvel, .. }) in cotangents.iter_mut().enumerate() {
            qpos.iter_mut().chain(qvel).skip(entry).take(1).for_each(|own| *own = R::of(1.0));
        }
        let physics = self.simulator.differentiable().expect("the spatial engine is differentiable");
        let of_variations =
            physics.pull_back_variation(&self.states[first..=last], &self.ctrl[rows.clone()], &mut cotangents);
        let (mut partials, mut constraining) = (Vec::new(), Vec::new());
        R::compiled(
            #[inline(always)]
            || {
                for (cotangent, of) in cotangents.iter().zip(of_variations.iter().flatten()) {
                    let mut of_delay = R::zero();
                    for (of_control, rate) in cotangent.ctrl.iter().zip(&self.per_delay[rows.clone()]) {
                        of_delay = of_control.mul_add(*rate, of_delay);
                    }
                    constraining.clear();
                    for (index, partial) in of.inverse_weights.iter().enumerate() {
                        constraining.extend(R::zero().lt(partial.abs()).any().then_some(index));
                    }
                    partials.extend_from_slice(&cotangent.qpos);
                    partials.extend_from_slice(&cotangent.qvel);
                    for source in sources {
                        partials.push(source.partial(of, of_delay, &constraining));
                    }
                }
            },
        );
        partials
    }

    /// Fills in a row's derivatives, from the sensitivities on either side of it with their shares.
    fn fill_row(
        &self,
        lane: usize,
        row: usize,
        sides: [(&DMatrix<f64>, f64); 2],
        sources: &[Source],
        jacobian: &mut DMatrix<f64>,
    ) {
        let (window, robot, mut inputs) = (self.shots[lane].0, self.model.robot(), None);
        let (nq, first) = (robot.qpos0.len(), (row - window.rows.start) * window.log.channels.len());
        for (index, channel) in window.log.channels.iter().enumerate() {
            let mut column = jacobian.column_mut(first + index);
            let mut add = |entry: usize, factor: f64| {
                sides.iter().for_each(|(side, share)| column.axpy(factor * share, &side.column(entry), 1.0))
            };
            if let Some(entry) = self.model.entry(channel) {
                add(entry, 1.0);
                continue;
            }
            // A servo's torque, which has no slope while it is at a limit.
            let ([state, ctrl, per_delay], servo) =
                (inputs.get_or_insert_with(|| self.at_row(lane, row)), &robot.actuators[channel.index]);
            let (joint, [kp, kv], gear) = (&robot.joints[servo.joint], servo.gains(), servo.gear[0]);
            let control =
                servo.ctrlrange.map_or(ctrl[channel.index], |[low, high]| ctrl[channel.index].clamp(low, high));
            let terms = [control, 1.0, gear * state[joint.qposadr], gear * state[nq + joint.dofadr]];
            let [per_kp, per_kv] = servo
                .per_gain(robot)
                .map(|changes| gear * changes.iter().zip(terms).map(|(change, term)| change * term).sum::<f64>());
            if (kp * per_kp + kv * per_kv
                - self.model.actuators.force(channel.index, [&state[..nq], &state[nq..], ctrl]))
            .abs()
                > 1e-6
            {
                continue;
            }
            add(joint.qposadr, -kp);
            add(nq + joint.dofadr, -kv);
            for (partial, source) in column.iter_mut().skip(2 * robot.nv()).zip(sources) {
                *partial += match source.kind {
                    Kind::Gain(term) if source.actuator == channel.index => [per_kp, per_kv][term],
                    Kind::Delay if control == ctrl[channel.index] => gear * servo.gainprm * per_delay[channel.index],
                    _ => 0.0,
                };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use gaitfront_lanes::Backend;
    use gaitfront_model::Mjcf;
    use gaitfront_sim::Robot;
    use nalgebra::DVector;

    use super::*;
    use crate::log::{Channel, Log, Quantity};
    use crate::setup::Setup;
    use crate::window::Window;
    use crate::{parameters, start};

    #[test]
    fn every_residual_of_a_standing_robot_has_the_derivatives_of_central_differences() {
        let file = include_str!("../../../assets/robots/quadruped.xml")
            .replace(r#"timestep="0.004""#, r#"timestep="0.005" integrator="implicitfast""#)
            .replace(r#"armature="0.01""#, r#"armature="0.01" frictionloss="0.3""#)
            .replace(r#"kp="40""#, r#"kp="40" kv="1" delay="0.012" nsample="5""#);
        let tasks: toml::Table = include_str!("../../../assets/tasks/robot.toml").parse().unwrap();
        let robot = Robot::read(&Mjcf::from_text(&file, "quadruped.xml").unwrap()).unwrap();
        let setup = Setup::new(robot, tasks["task"].clone().try_into().unwrap(), false, &mut Vec::new()).unwrap();
        let times: Vec<f64> = (0..12).map(|row| 0.01 * row as f64).collect();
        let target = |joint: usize, time: f64| [0.0, 0.85, -1.7][joint % 3] + 0.2 * (20.0 * time + joint as f64).sin();
        let of = |quantity, count| (0..count).map(move |index| (quantity, index));
        let channels =
            [Quantity::Position, Quantity::Velocity, Quantity::Torque].into_iter().flat_map(|own| of(own, 12));
        let channels = channels.chain(of(Quantity::RootPosition, 3)).chain(of(Quantity::Gyro, 3));
        let channel = |(quantity, index)| Channel {
            quantity,
            index,
            values: times.iter().map(|time| target(index, *time)).collect(),
        };
        let controls = times.iter().map(|time| (*time, (0..12).map(|joint| target(joint, *time)).collect())).collect();
        let log = Log { channels: channels.map(channel).collect(), controls, times: times.clone() };
        let window = Window { log: &log, from: 0.0, steps: 24, rows: 0..12 };
        let parameters = parameters::choose(&setup, &["*".into()], true).unwrap();
        let (mut begin, nv) = (start::guesses(&setup, &window).remove(0), setup.robot.nv());
        begin[2] -= 0.003;

        let model = |step: &DVector<f64>| {
            let values: Vec<f64> =
                parameters.iter().zip(step.iter().skip(2 * nv)).map(|(own, step)| own.before + step).collect();
            Model::new(&setup, &parameters, &values, Backend::F64).unwrap()
        };
        let none = DVector::zeros(2 * nv + parameters.len());
        let exact = model(&none).linearise(&[(&window, &begin)], &|_, _, jacobian| jacobian).unwrap().remove(0);
        assert_eq!(parameters.len(), 12 * 5 + 13 * 7 + 2);
        for unknown in 0..none.len() {
            let (name, size) = unknown
                .checked_sub(2 * nv)
                .map_or(("start", 0.1), |own| (&parameters[own].name, parameters[own].spread));
            let [above, below] = [1e-6, -1e-6].map(|by| {
                let mut step = none.clone();
                step[unknown] = by * size;
                model(&step)
                    .roll_out(&[(&window, &start::moved(&setup.robot, &begin, step.as_slice()))])
                    .remove(0)
                    .residuals
            });
            let wanted = (above - below) / 2e-6;
            let error = (exact.row(unknown).transpose() * size - &wanted).amax();
            assert!(error < 1e-4 * wanted.amax() + 1e-7, "{name}, {unknown}: {error:e} of {:e}", wanted.amax());
            assert!(wanted.amax() > 1e-5 || unknown < 2, "{name} has no effect");
        }
    }
}
