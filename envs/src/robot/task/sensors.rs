//! Which of the policy's readings come from the IMU, and which from the joints' encoders.

use gaitfront_model::{Description, JointType};

use super::automatic::Root;
use super::formula::{Formulas, Vocabulary, coordinates};
use super::settings::{Task, faulty};
use crate::error::SettingError;

const AXES: [char; 3] = ['x', 'y', 'z'];
const GYRO: &str = "local_spin_";
const GRAVITY: &str = "local_gravity_";

/// Each list is empty unless the task has the error that acts on it.
#[derive(Clone, Debug, Default)]
pub(crate) struct SensorLayout {
    /// Each reading of the gyro, with its axis.
    pub gyro: Vec<(usize, usize)>,
    pub crosstalk: Vec<Crosstalk>,
    pub encoders: Vec<Encoder>,
}

/// A term of a cross product: a turn of the IMU about `axis` adds `sign` times its angle times `node` to `reading`.
#[derive(Clone, Debug)]
pub(crate) struct Crosstalk {
    pub reading: usize,
    pub node: usize,
    pub axis: usize,
    pub sign: f64,
}

/// What depends on one hinge's zero.
#[derive(Clone, Debug)]
pub(crate) struct Encoder {
    pub readings: Vec<usize>,
    /// Its position servos, each with its control per radian.
    pub servos: Vec<(usize, f64)>,
}

/// `names` are those of one step's readings. `formulas` gets any axis of the IMU that is needed but not observed.
pub(super) fn find(
    task: &Task,
    vocabulary: &Vocabulary,
    root: &Root,
    names: &[String],
    formulas: &mut Formulas,
) -> Result<SensorLayout, SettingError> {
    let mut layout = SensorLayout::default();
    for (reading, name) in names.iter().enumerate() {
        let axis_of =
            |vector: &'static str| Some((vector, AXES.iter().position(|axis| *name == format!("{vector}{axis}"))?));
        let Some((vector, axis)) = axis_of(GYRO).or(axis_of(GRAVITY)) else { continue };
        if vector == GYRO && task.gyro_bias > 0.0 {
            layout.gyro.push((reading, axis));
        }
        if task.imu_tilt > 0.0 {
            let [next, last] = [(axis + 1) % 3, (axis + 2) % 3];
            for (axis, other, sign) in [(next, last, 1.0), (last, next, -1.0)] {
                let term = format!("{vector}{}", AXES[other]);
                let node = formulas.parse(&term, vocabulary).map_err(faulty("task.observations", &term))?.node;
                layout.crosstalk.push(Crosstalk { reading, node, axis, sign });
            }
        }
    }
    if task.encoder_offset > 0.0 {
        layout.encoders = encoders(vocabulary.robot, root, names);
    }
    Ok(layout)
}

/// A passive hinge that carries the trunk stands for its pitch, and has no encoder.
fn encoders(robot: &Description, root: &Root, names: &[String]) -> Vec<Encoder> {
    let positions = coordinates(robot, JointType::nq);
    let hinges = robot.joints.iter().enumerate().filter(|(_, joint)| joint.kind == JointType::Hinge);
    let encoders = hinges.filter_map(|(index, joint)| {
        let drivers = || root.actions.actuators.iter().filter(|actuator| robot.actuators[**actuator].joint == index);
        if drivers().next().is_none() && robot.chain(root.trunk.body).any(|carrier| carrier == index) {
            return None;
        }
        let servo = |actuator: &usize| {
            let target = |position| robot.actuators[*actuator].holding(robot, position);
            Some((*actuator, target(1.0)? - target(0.0)?))
        };
        let position = format!("position({})", positions[joint.qposadr].0);
        let is_constant = |rest: &str| rest.is_empty() || rest.replace(' ', "").parse::<f64>().is_ok();
        let readings =
            (0..names.len()).filter(|reading| names[*reading].strip_prefix(&position).is_some_and(is_constant));
        Some(Encoder { readings: readings.collect(), servos: drivers().filter_map(servo).collect() })
    });
    encoders.filter(|encoder| !encoder.readings.is_empty() || !encoder.servos.is_empty()).collect()
}
