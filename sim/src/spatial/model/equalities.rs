//! Equality constraints, by the links and the degrees of freedom that they tie.

use gaitfront_model::{Description, Equality, EqualityKind, JointType, ModelError};

use super::forces::{Connect, Coordinate, Coupling, Limit, LimitKind};
use super::links::{Layout, Motion};
use crate::spatial::pattern::DofSet;

pub(super) fn equalities(description: &Description, layout: &Layout) -> Result<Vec<Limit>, ModelError> {
    let coordinate = |joint: usize| {
        let (qposadr, dofadr) = (description.joints[joint].qposadr, description.joints[joint].dofadr);
        Coordinate { qposadr, dofadr, qpos0: description.qpos0[qposadr].into() }
    };
    let sliding = layout.links.iter().filter(|link| matches!(link.motion, Motion::Slide | Motion::Translation));
    let slides: DofSet = sliding.flat_map(|link| link.dofs.clone()).map(|dof| 1 << dof).sum();
    let limit = |equality: &Equality| {
        let (kind, invweight) = match equality.kind {
            EqualityKind::Connect { bodies, anchors } => {
                let invweight = bodies.iter().map(|body| description.bodies[*body].invweight0[0]).sum();
                check(description, equality, bodies, invweight)?;
                let ends = [0, 1].map(|end| layout.place(bodies[end], &anchors[end].into()));
                let chains = ends.map(|(link, _)| layout.chain(link));
                let connect = Connect {
                    bodies,
                    links: ends.map(|(link, _)| link),
                    anchors: ends.map(|(_, frame)| frame.translation.vector.into()),
                    dofs: chains.map(|chain| chain & !(chains[0] & chains[1] & slides)),
                };
                (LimitKind::Connect(connect), invweight)
            }
            EqualityKind::Joint { joint1, joint2, polycoef } => {
                let (joint1, joint2) = (coordinate(joint1), joint2.map(coordinate));
                let weights = joint2.iter().chain([&joint1]).map(|joint| description.dof_invweight0[joint.dofadr]);
                let invweight = weights.sum();
                (LimitKind::Coupling(Coupling { joint1, joint2, polycoef: polycoef.map(Into::into) }), invweight)
            }
        };
        Ok(Limit { kind, qposadr: 0, dofadr: 0, softness: equality.softness, invweight })
    };
    description.equalities.iter().map(limit).collect()
}

/// Refuses a connect to which MuJoCo gives no finite stiffness, or a J̇ v that is not the Jacobian's derivative.
fn check(description: &Description, equality: &Equality, bodies: [usize; 2], invweight: f64) -> Result<(), ModelError> {
    let refuse = |place: &str, advice| {
        Err(equality.origin.unsupported(format!("{}, {place},", equality.origin.label()), advice))
    };
    if invweight < 1e-12 {
        return refuse("between bodies whose centres of mass cannot move", "move one of those off its joint's axis");
    }
    let moves = |joint: usize, body: usize| description.chain(body).any(|other| other == joint);
    for (index, joint) in description.joints.iter().enumerate() {
        let precedes_a_slide = joint.kind == JointType::Ball && index + 1 < description.bodies[joint.body].joints.end;
        if precedes_a_slide && moves(index, bodies[0]) != moves(index, bodies[1]) {
            return refuse("across a body with a slide after a ball joint", "give the slide a <body> of its own");
        }
    }
    Ok(())
}
