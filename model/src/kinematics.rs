//! Forward kinematics in double precision: for compiling a model and for drawing it, not for stepping it.

use nalgebra::{Isometry3, Matrix6xX, Point3, Quaternion, UnitQuaternion, Vector3};

use crate::description::{Description, JointType};

/// Where everything is, in the world, at one set of positions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kinematics {
    /// Each body's frame: MuJoCo's `xpos` and `xquat`.
    pub bodies: Vec<Isometry3<f64>>,
    /// Each joint's anchor.
    pub xanchor: Vec<Vector3<f64>>,
    /// Each joint's axis.
    pub xaxis: Vec<Vector3<f64>>,
}

impl Description {
    /// Places every body and joint.
    ///
    /// # Panics
    /// If `qpos` is shorter than `qpos0`.
    pub fn kinematics(&self, qpos: &[f64]) -> Kinematics {
        let mut placed = Kinematics { bodies: vec![Isometry3::identity()], xanchor: Vec::new(), xaxis: Vec::new() };
        let rotation = |q: &[f64]| UnitQuaternion::new_normalize(Quaternion::new(q[0], q[1], q[2], q[3]));
        for body in &self.bodies[1..] {
            let mut frame = placed.bodies[body.parent] * body.frame();
            for joint in &self.joints[body.joints.clone()] {
                let (position, travel) = (&qpos[joint.qposadr..], qpos[joint.qposadr] - self.qpos0[joint.qposadr]);
                let about_anchor = |turn| Isometry3::rotation_wrt_point(turn, joint.pos.into());
                match joint.kind {
                    JointType::Free => {
                        frame = Isometry3::from_parts(
                            [position[0], position[1], position[2]].into(),
                            rotation(&position[3..]),
                        )
                    }
                    JointType::Ball => frame *= about_anchor(rotation(position)),
                    JointType::Hinge => frame *= about_anchor(UnitQuaternion::from_axis_angle(&joint.axis, travel)),
                    JointType::Slide => frame.translation.vector += frame.rotation * *joint.axis * travel,
                }
                let anchor = if joint.kind == JointType::Free { Point3::origin() } else { joint.pos.into() };
                placed.xanchor.push((frame * anchor).coords);
                placed.xaxis.push(frame * *joint.axis);
            }
            placed.bodies.push(frame);
        }
        placed
    }

    /// The linear and then the angular velocity of the `point` of `body`, per unit of each entry of `qvel`.
    pub fn jacobian(&self, placed: &Kinematics, body: usize, point: &Vector3<f64>) -> Matrix6xX<f64> {
        let mut jacobian = Matrix6xX::zeros(self.nv());
        for index in self.chain(body) {
            let joint = &self.joints[index];
            for dof in 0..joint.kind.nv() {
                let body_axis = placed.bodies[joint.body] * *Vector3::ith_axis(dof % 3);
                let (axis, turns) = match joint.kind {
                    JointType::Slide | JointType::Hinge => (placed.xaxis[index], joint.kind == JointType::Hinge),
                    JointType::Free if dof < 3 => (*Vector3::ith_axis(dof), false),
                    JointType::Free | JointType::Ball => (body_axis, true),
                };
                let (linear, angular) =
                    if turns { (axis.cross(&(point - placed.xanchor[index])), axis) } else { (axis, Vector3::zeros()) };
                jacobian.fixed_view_mut::<3, 1>(0, joint.dofadr + dof).copy_from(&linear);
                jacobian.fixed_view_mut::<3, 1>(3, joint.dofadr + dof).copy_from(&angular);
            }
        }
        jacobian
    }
}
