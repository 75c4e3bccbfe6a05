//! Whether the model can follow some targets without harm.

use gaitfront_envs::robot::torques;
use gaitfront_lanes::Mask;
use gaitfront_model::anatomy::Anatomy;
use gaitfront_model::{Description, Kinematics};
use gaitfront_sim::{EngineKind, Robot};
use nalgebra::Vector3;

use crate::error::Result;
use crate::setup::Setup;

/// It may use these shares of each range, torque and no-load speed, and of the gaps between its parts; and this tilt.
const RANGE: f64 = 0.9;
const TORQUE: f64 = 0.7;
const SPEED: f64 = 0.5;
const GAP: f64 = 0.6;
const TILT: f64 = 0.3;
/// Its pose is looked at this many seconds apart.
const POSES: f64 = 0.02;

/// The joints that can mend a fault, each with the side of its swing on which that lay: −1, 1, or 0 for neither.
type Blamed = Vec<(usize, f64)>;
/// Each with its cause.
type Faults = Vec<(Blamed, String)>;

/// Plays evenly spaced `rows`, and returns each joint's peaks. The first `settling` seconds are not judged.
pub fn try_out(
    setup: &Setup,
    start: &[f64],
    rows: &[(f64, Vec<f64>)],
    settling: f64,
) -> Result<(Vec<[f64; 2]>, Faults)> {
    let (robot, names, limits) = (&setup.robot, setup.joint_names(), torques(&setup.robot));
    let mut simulator = Robot::from(robot.clone()).simulator::<f64>(EngineKind::Spatial)?;
    let mut states = [simulator.rest_state(), simulator.rest_state()];
    states[0].qpos.copy_from_slice(start);
    let (mut peaks, mut faults, mut clearances) = (vec![[0.0_f64; 2]; names.len()], Faults::new(), None);
    let mut fault = |joints: Blamed, cause: &dyn Fn() -> String| {
        if faults.iter().all(|(known, _)| *known != joints) {
            faults.push((joints, cause()));
        }
    };
    let (servos, timestep) = (
        Vec::from_iter(robot.actuators.iter().filter_map(|servo| servo.control_for_target(robot))),
        robot.options.timestep,
    );
    for step in 0..(rows[rows.len() - 1].0 / timestep) as usize {
        let targets = &rows[(step as f64 * timestep / rows[1].0 + 1e-6) as usize].1;
        let ctrl: Vec<f64> =
            servos.iter().zip(targets).map(|([at_zero, per_target], target)| at_zero + per_target * target).collect();
        simulator.step(&mut states, &ctrl, Mask::lane(0));
        states.swap(0, 1);
        if (step as f64 * timestep) < settling {
            continue;
        }
        for (index, (actuator, joint)) in robot.actuators.iter().zip(setup.joints()).enumerate() {
            let [torque, speed] =
                [simulator.actuator_force(index, &states[0], &ctrl), states[0].qvel[joint.dofadr]].map(f64::abs);
            peaks[index] = [peaks[index][0].max(torque), peaks[index][1].max(speed)];
            let is_near_stop = |position: f64| {
                joint.range.is_some_and(|[low, high]| {
                    (position - low.midpoint(high)).abs()
                        > (RANGE * (high - low) / 2.0).max((start[joint.qposadr] - low.midpoint(high)).abs() + 1e-3)
                })
            };
            let causes = [
                (torque > TORQUE * limits[actuator.joint], "needs most of its torque"),
                (joint.no_load_speed.is_some_and(|most| speed > SPEED * most), "is too fast for its motor"),
                (
                    is_near_stop(states[0].qpos[joint.qposadr])
                        || (actuator.gains()[0] > 0.0 && is_near_stop(targets[index])),
                    "nears its stop",
                ),
            ];
            if let Some((_, cause)) = causes.into_iter().find(|(holds, _)| *holds) {
                fault(vec![(actuator.joint, 0.0)], &|| format!("`{}` {cause}", names[index]));
            }
        }
        if step % (POSES / timestep).ceil() as usize == 0 {
            let placed = robot.kinematics(&states[0].qpos);
            let clearances = clearances.get_or_insert_with(|| Clearances::new(robot, &states[0].qpos));
            for (bodies, joints) in clearances.take_lost(&states[0].qpos) {
                let [first, second] = bodies.map(|body| &robot.bodies[body].name);
                fault(joints, &|| format!("`{first}` nears `{second}`"));
            }
            let tilt = |anatomy: &Anatomy| {
                (placed.bodies[anatomy.trunk].rotation * anatomy.upright(robot).inverse() * Vector3::z())
                    .angle(&Vector3::z())
            };
            if states[0].diverged().any() || setup.standing.iter().any(|(anatomy, _)| tilt(anatomy) > TILT) {
                return Ok((
                    peaks,
                    vec![(
                        (0..robot.joints.len()).map(|joint| (joint, 0.0)).collect(),
                        "it does not stay upright and steady".into(),
                    )],
                ));
            }
        }
    }
    Ok((peaks, faults))
}

/// The gaps between the robot's shapes. Many files test none of those for contact, so the engine cannot be asked.
struct Clearances<'a> {
    robot: &'a Description,
    start: Vec<f64>,
    /// Each two geoms that are apart at the start, with that gap.
    pairs: Vec<([usize; 2], f64)>,
}

impl<'a> Clearances<'a> {
    fn new(robot: &'a Description, start: &[f64]) -> Self {
        let (placed, mut own) = (robot.kinematics(start), Self { robot, start: start.into(), pairs: Vec::new() });
        let geoms: Vec<usize> =
            (0..robot.geoms.len()).filter(|geom| robot.geoms[*geom].bounding_radius().is_finite()).collect();
        let link = |geom: usize| robot.bodies[robot.geoms[geom].body].weld;
        let is_neighbour =
            |a: usize, b: usize| link(a) == link(b) || robot.bodies[robot.bodies[link(b)].parent].weld == link(a);
        let pairs = geoms.iter().flat_map(|a| geoms.iter().filter(move |b| a < *b).map(move |b| [*a, *b]));
        let pairs = pairs
            .filter(|[a, b]| !is_neighbour(*a, *b) && !is_neighbour(*b, *a))
            .map(|pair| (pair, own.gap(&placed, pair)));
        own.pairs = pairs.filter(|(_, gap)| *gap > 0.01).collect();
        own
    }

    /// Along the line between their centres, which is no more than their distance.
    fn gap(&self, placed: &Kinematics, pair: [usize; 2]) -> f64 {
        let [a, b] = pair.map(|geom| {
            (&self.robot.geoms[geom], placed.bodies[self.robot.geoms[geom].body] * self.robot.geoms[geom].frame())
        });
        let between = b.1.translation.vector - a.1.translation.vector;
        let along = between.normalize();
        between.norm() - a.0.support(a.1.rotation.inverse() * along) - b.0.support(b.1.rotation.inverse() * -along)
    }

    /// Takes out the pairs that have lost too much of their gap at `qpos`. Each has its bodies, and the joints that did most of that.
    fn take_lost(&mut self, qpos: &[f64]) -> Vec<([usize; 2], Blamed)> {
        let (robot, placed) = (self.robot, self.robot.kinematics(qpos));
        let (lost, kept): (Vec<_>, _) =
            self.pairs.iter().partition(|(pair, gap)| self.gap(&placed, *pair) < (1.0 - GAP) * gap);
        self.pairs = kept;
        let blame = |(pair, _): ([usize; 2], f64)| {
            let regained = |joint: usize| {
                let (mut qpos, entry) = (qpos.to_vec(), robot.joints[joint].qposadr);
                qpos[entry] = self.start[entry];
                self.gap(&robot.kinematics(&qpos), pair) - self.gap(&placed, pair)
            };
            let driven: Vec<_> =
                robot.actuators.iter().map(|actuator| (actuator.joint, regained(actuator.joint))).collect();
            let most = driven.iter().fold(0.0_f64, |most, (_, own)| most.max(*own));
            let side =
                |joint: usize| (qpos[robot.joints[joint].qposadr] - self.start[robot.joints[joint].qposadr]).signum();
            let joints =
                driven.into_iter().filter(|(_, own)| *own >= most / 2.0).map(|(joint, _)| (joint, side(joint)));
            (pair.map(|geom| robot.geoms[geom].body), joints.collect())
        };
        lost.into_iter().map(blame).collect()
    }
}
