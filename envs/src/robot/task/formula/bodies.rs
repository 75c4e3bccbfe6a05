//! The bodies and geoms that a formula can name. A body that was merged into its parent keeps its name here.

use gaitfront_model::Description;
use nalgebra::Vector3;

use super::labels::label;

/// The body that carries the origin of the body `name`, and the position of that origin in its frame.
///
/// Only bodies that move have a number.
pub(super) fn origin(robot: &Description, name: &str) -> Result<(usize, Vector3<f64>), String> {
    let moving = robot.moving_bodies().enumerate().map(|(place, (index, body))| (label(place, &body.name), index));
    let fixed = robot.bodies.iter().enumerate().filter(|(_, body)| body.weld == 0);
    let origins: Vec<_> = (moving.chain(fixed.map(|(index, body)| (body.name.clone(), index))))
        .map(|(label, body)| (label, (body, Vector3::zeros())))
        .chain(robot.fused_bodies.iter().map(|fused| (fused.name.clone(), (fused.body, fused.pos))))
        .filter(|(label, _)| !label.is_empty())
        .collect();
    let found = origins.iter().find(|(label, _)| label == name).map(|(_, origin)| *origin);
    found.ok_or_else(|| format!("the robot has no body `{name}` ({})", labels(&origins)))
}

/// The geom `name`; or else those geoms of the body `name`, and of the bodies fixed below it, that can touch something.
///
/// A number is always a geom's.
pub(super) fn touching_geoms(robot: &Description, name: &str) -> Result<Vec<usize>, String> {
    let touching = |geoms: &[usize]| -> Vec<usize> {
        geoms.iter().copied().filter(|geom| robot.pairs.iter().any(|pair| pair.geoms.contains(geom))).collect()
    };
    let geoms = robot.geoms.iter().enumerate().map(|(index, geom)| (label(index, &geom.name), touching(&[index])));
    let kept = robot.bodies.iter().enumerate().map(|(index, body)| (&body.name, robot.geoms_fixed_to(index)));
    let bodies = (kept.chain(robot.fused_bodies.iter().map(|fused| (&fused.name, fused.geoms.clone()))))
        .filter(|(name, _)| !name.is_empty())
        .map(|(name, geoms)| (name.clone(), touching(&geoms)));
    let mut parts: [Vec<_>; 2] = [geoms.collect(), bodies.collect()];
    let [geom, body] = parts.each_ref().map(|parts| parts.iter().find(|(label, _)| label == name));
    if let Some((_, geoms)) = geom.or(body).filter(|(_, geoms)| !geoms.is_empty()) {
        return Ok(geoms.clone());
    }
    let fault = match (geom, body) {
        (Some(_), _) => format!("the geom `{name}` touches nothing; check its contype and conaffinity, or name"),
        (None, Some(_)) => format!("the body `{name}` has no geom that collides; name"),
        (None, None) => format!("the robot has no geom or body `{name}`; name"),
    };
    parts.iter_mut().for_each(|parts| parts.retain(|(_, geoms)| !geoms.is_empty()));
    Err(format!("{fault} a geom ({}) or a body ({}) that can touch something", labels(&parts[0]), labels(&parts[1])))
}

fn labels<T>(parts: &[(String, T)]) -> String {
    let labels: Vec<&str> = parts.iter().map(|(label, _)| label.as_str()).collect();
    if labels.is_empty() { "there is none".into() } else { labels.join(", ") }
}
