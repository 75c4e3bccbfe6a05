//! Where a robot's body is, and whether its size can be meant.

use nalgebra::{Point3, Vector3};

use crate::description::Description;
use crate::error::Result;

/// No walking robot's joints are further apart than this, in metres.
const LARGEST: f64 = 20.0;
/// Nor is any of its shapes this many times as large as the space that its joints span.
const OVERSIZE: f64 = 10.0;
/// An origin is on the body if it is outside by at most this share of the body's extent.
const OVERHANG: f64 = 0.25;

/// The greatest distance among the robot's joints and its links' centres of mass.
fn span(robot: &Description, trunk: usize) -> f64 {
    let placed = robot.kinematics(&robot.qpos0);
    let bodies = robot.moving_bodies().filter(|(index, _)| robot.carries(trunk, *index));
    let mut points: Vec<Vector3<f64>> = Vec::new();
    for (index, body) in bodies {
        points.extend(body.joints.clone().map(|joint| placed.xanchor[joint]));
        points.push((placed.bodies[index] * body.inertial_frame()).translation.vector);
    }
    points.iter().flat_map(|a| points.iter().map(move |b| (a - b).norm())).fold(0.0, f64::max)
}

/// Warns of a link with more inertia than the whole robot's mass would have at its far end.
pub(super) fn check_inertia(robot: &Description, trunk: usize) -> Option<String> {
    let most = robot.mass() * span(robot, trunk).powi(2);
    let links = robot.moving_bodies().filter(|(index, _)| robot.carries(trunk, *index));
    let (_, link) = links.max_by(|(_, a), (_, b)| a.inertia.max().total_cmp(&b.inertia.max()))?;
    (link.inertia.max() > most).then(|| {
        format!(
            "Warning: `{}` (line {}) has an inertia of {:.3} kg m², where a whole robot of this mass and size has under \
             {most:.3}. So it will turn far more slowly than the real one. Check that inertia's units.",
            link.name,
            link.origin.line(),
            link.inertia.max()
        )
    })
}

/// Refuses lengths that are likely millimetres.
pub(super) fn check_units(robot: &Description, trunk: usize) -> Result<()> {
    let span = span(robot, trunk);
    let sizes = robot.grounded_geoms(trunk).into_iter().map(|geom| &robot.geoms[geom]);
    let mut meshes = sizes.filter(|geom| geom.hull.is_some());
    if let Some(geom) = meshes.find(|geom| geom.bounding_radius() > (OVERSIZE * span).clamp(1.0, LARGEST)) {
        return Err(geom.origin.invalid(&format!(
            "reaches {:.0} m, which is far too large for this robot, so its mesh is likely in millimetres; give the \
             mesh scale=\"0.001 0.001 0.001\"",
            geom.bounding_radius()
        )));
    }
    match span > LARGEST {
        true => Err(robot.bodies[trunk].origin.invalid(&format!(
            "begins a robot that is {span:.0} m across, so its lengths are likely in millimetres; write them in metres"
        ))),
        false => Ok(()),
    }
}

/// The trunk's origin if that is among its mass and the joints on it, and else its centre of mass.
pub(super) fn centre(robot: &Description, trunk: usize) -> Vector3<f64> {
    let placed = robot.kinematics(&robot.qpos0);
    let (to_trunk, mut points, mut moment, mut mass) =
        (placed.bodies[trunk].inverse(), Vec::new(), Vector3::zeros(), 0.0);
    for (index, body) in robot.moving_bodies() {
        let frame = to_trunk * placed.bodies[index] * body.inertial_frame();
        if let Some(sides) = body.inertia_box().filter(|_| body.weld == trunk) {
            let faces = (0..3).flat_map(|axis| [0.5, -0.5].map(|side| Vector3::ith(axis, side * sides[axis])));
            points.extend(faces.map(|face| frame * Point3::from(face)));
            (moment, mass) = (moment + frame.translation.vector * body.mass, mass + body.mass);
        } else if index != trunk && robot.bodies[body.parent].weld == trunk {
            points.extend(body.joints.clone().map(|joint| to_trunk * Point3::from(placed.xanchor[joint])));
        }
    }
    let is_within = (0..3).all(|axis| {
        let [ahead, behind] =
            [1.0, -1.0].map(|side| points.iter().map(|point| side * point[axis]).fold(f64::MIN, f64::max));
        ahead.min(behind) > -OVERHANG * (ahead + behind)
    });
    if is_within || mass == 0.0 { Vector3::zeros() } else { moment / mass }
}
