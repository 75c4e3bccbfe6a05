//! First guesses at the state in which a window begins, of which a log may hold only the joints' positions.

use gaitfront_model::Description;
use gaitfront_model::anatomy::{Anatomy, Foot};
use nalgebra::{DMatrix, DVector, Matrix2, Matrix6, Point3, Quaternion, UnitQuaternion, Vector2, Vector3, Vector6};

use crate::log::{Channel, Log, Quantity};
use crate::setup::Setup;
use crate::window::Window;

/// A channel's value and rate come from a parabola through its rows within this many seconds, or through so many rows.
const NEAR: f64 = 0.015;
const LEAST_ROWS: usize = 4;
/// A foot bears the robot if it is within this share of the standing height of being the lowest.
const BEARING: f64 = 0.04;

fn value_and_rate(log: &Log, channel: &Channel, time: f64) -> [f64; 2] {
    let (row, count) = (log.row_from(time), log.times.len());
    let first = log.row_from(time - NEAR).min(row.saturating_sub(LEAST_ROWS / 2)).min(count.saturating_sub(LEAST_ROWS));
    let rows = first..log.row_from(time + NEAR).max(first + LEAST_ROWS).min(count);
    let powers =
        DMatrix::from_fn(rows.len(), 3, |row, power| ((log.times[first + row] - time) / NEAR).powi(power as i32));
    let normal = powers.tr_mul(&powers) + DMatrix::from_diagonal(&DVector::from_row_slice(&[0.0, 1e-9, 1e-9]));
    let terms = normal.lu().solve(&powers.tr_mul(&DVector::from_row_slice(&channel.values[rows])));
    terms.map_or([channel.values[first], 0.0], |terms| [terms[0], terms[1] / NEAR])
}

/// For a robot that stands there are two: with all of its feet down, and upright on the lowest.
pub fn guesses(setup: &Setup, Window { log, from, .. }: &Window) -> Vec<Vec<f64>> {
    let (robot, nq) = (&setup.robot, setup.robot.qpos0.len());
    let mut state = setup.standing.as_ref().map_or(&robot.qpos0, |(anatomy, _)| &anatomy.stance).clone();
    state.resize(nq + robot.nv(), 0.0);
    for (joint, channel) in setup.joints().zip(&log.channels) {
        [state[joint.qposadr], state[nq + joint.dofadr]] = value_and_rate(log, channel, *from);
    }
    let (Some((anatomy, floor)), Some(root)) = (&setup.standing, setup.root()) else { return vec![state] };
    let logged =
        |quantity| Vec::from_iter(log.channels_of(quantity).map(|channel| value_and_rate(log, channel, *from)[0]));
    let (orientation, gyro) = (logged(Quantity::RootOrientation), logged(Quantity::Gyro));
    let guess = |bearing: f64| {
        let mut state = state.clone();
        state[root.qposadr + 3..][..orientation.len()].copy_from_slice(&orientation);
        for _ in 0..if orientation.is_empty() { 4 } else { 0 } {
            let tilt = tilt_of(&soles(robot, anatomy, &state, bearing), anatomy.height);
            turn(&mut state[root.qposadr + 3..], UnitQuaternion::new(Vector3::new(-tilt.y, tilt.x, 0.0)), true);
        }
        state[root.qposadr + 2] += floor - lowest(robot, anatomy, &state);
        let velocity = planting(robot, anatomy, &state, (root.dofadr, bearing), &gyro);
        state[nq + root.dofadr..][..6].copy_from_slice(velocity.as_slice());
        state
    };
    vec![guess(f64::INFINITY), guess(BEARING)]
}

/// The `end` of the window before, with the joints of `start`, and as far into the floor as it was.
pub fn following(setup: &Setup, end: &[f64], start: &[f64]) -> Vec<f64> {
    let (robot, mut state) = (&setup.robot, end.to_vec());
    for entry in setup.joints().flat_map(|joint| [joint.qposadr, robot.qpos0.len() + joint.dofadr]) {
        state[entry] = start[entry];
    }
    if let (Some((anatomy, _)), Some(root)) = (&setup.standing, setup.root()) {
        state[root.qposadr + 2] += lowest(robot, anatomy, end) - lowest(robot, anatomy, &state);
        state[root.qposadr..][..2].fill(0.0);
    }
    state
}

/// `state` after a `step`, whose positions are in their tangent space.
pub fn moved(robot: &Description, state: &[f64], step: &[f64]) -> Vec<f64> {
    let (mut state, nv) = (state.to_vec(), robot.nv());
    for joint in &robot.joints {
        let (position, step, slides) = (&mut state[joint.qposadr..], &step[joint.dofadr..], joint.kind.nq() % 4);
        (0..slides).for_each(|axis| position[axis] += step[axis]);
        if joint.kind.nv() > 1 {
            turn(&mut position[slides..], UnitQuaternion::new(Vector3::from_row_slice(&step[slides..][..3])), false);
        }
    }
    state[robot.qpos0.len()..].iter_mut().zip(&step[nv..]).for_each(|(velocity, step)| *velocity += step);
    state
}

/// Turns the quaternion that `position` begins with, about the world's axes or its own.
fn turn(position: &mut [f64], by: UnitQuaternion<f64>, is_in_world: bool) {
    let own = UnitQuaternion::new_normalize(Quaternion::new(position[0], position[1], position[2], position[3]));
    let turned = if is_in_world { by * own } else { own * by };
    position[..4].copy_from_slice(&[turned.w, turned.i, turned.j, turned.k]);
}

/// The height of the feet's lowest point.
fn lowest(robot: &Description, anatomy: &Anatomy, state: &[f64]) -> f64 {
    let frames = robot.kinematics(state).bodies;
    anatomy
        .feet
        .iter()
        .flat_map(|foot| &foot.geoms)
        .map(|geom| robot.sole(*geom, &frames))
        .fold(f64::INFINITY, f64::min)
}

/// The corners of the soles of the feet that are within a `bearing` share of the height of being the lowest, with their bodies.
fn soles(robot: &Description, anatomy: &Anatomy, state: &[f64], bearing: f64) -> Vec<(usize, Vector3<f64>)> {
    let frames = robot.kinematics(state).bodies;
    let point = |foot: &Foot, offset| {
        (frames[foot.body] * Point3::from(foot.centre + offset)).coords - Vector3::z() * foot.radius
    };
    let height = |foot: &Foot| point(foot, Vector3::zeros()).z;
    let least = anatomy.feet.iter().map(height).fold(f64::INFINITY, f64::min);
    let corners = |foot: &Foot| {
        let offsets = foot.half_sides.map_or(vec![Vector3::zeros()], |[a, b]| vec![a + b, a - b, b - a, -a - b]);
        Vec::from_iter(offsets.into_iter().map(|offset| (foot.body, point(foot, offset))))
    };
    anatomy.feet.iter().filter(|foot| height(foot) - least <= bearing * anatomy.height).flat_map(corners).collect()
}

/// The slopes along x and y of the plane through `points`. Across a line of them, it is level.
fn tilt_of(points: &[(usize, Vector3<f64>)], height: f64) -> Vector2<f64> {
    let mean = points.iter().map(|(_, point)| point).sum::<Vector3<f64>>() / points.len() as f64;
    let (mut spread, mut rise) = (Matrix2::identity() * (0.05 * height).powi(2), Vector2::zeros());
    for offset in points.iter().map(|(_, point)| point - mean) {
        (spread, rise) = (spread + offset.xy() * offset.xy().transpose(), rise + offset.xy() * offset.z);
    }
    spread.lu().solve(&rise).unwrap_or_default()
}

/// The root's velocity that keeps the bearing feet most nearly still. It turns as the `gyro` says, or else as little as it can.
fn planting(
    robot: &Description,
    anatomy: &Anatomy,
    state: &[f64],
    (dofadr, bearing): (usize, f64),
    gyro: &[f64],
) -> Vector6<f64> {
    let (placed, qvel) = (robot.kinematics(state), DVector::from_row_slice(&state[robot.qpos0.len()..]));
    let (mut normal, mut right) = (Matrix6::zeros(), Vector6::zeros());
    for (body, point) in soles(robot, anatomy, state, bearing) {
        let jacobian = robot.jacobian(&placed, body, &point);
        let of_root = jacobian.fixed_view::<3, 6>(0, dofadr);
        (normal, right) =
            (normal + of_root.tr_mul(&of_root), right - of_root.tr_mul(&(jacobian.fixed_rows::<3>(0) * &qvel)));
    }
    let firmness = (anatomy.height * if gyro.is_empty() { 0.05 } else { 10.0 }).powi(2);
    for axis in 0..3 {
        normal[(3 + axis, 3 + axis)] += firmness;
        right[3 + axis] += firmness * gyro.get(axis).unwrap_or(&0.0);
    }
    normal.lu().solve(&right).unwrap_or_default()
}
