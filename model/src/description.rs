//! A robot and its world. Fields have the names and meanings of MuJoCo's `mjModel`, without their prefixes.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{Isometry3, Matrix3, Unit, UnitQuaternion, Vector3};

use crate::height_field::HeightField;
use crate::origin::Origin;
use crate::polyhedron::{Polyhedron, directions};
use crate::shape::Shape;

/// MuJoCo's `mjMINVAL`: the smallest mass or moment.
pub(crate) const MIN_VALUE: f64 = 1e-15;

/// A robot and its world, with every default applied. Lengths are in metres and angles in radians.
///
/// What the file's flags switch off is left out: with `<flag limit="disable"/>`, no joint has a range.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The settings of the simulation.
    pub options: Options,
    /// The world comes first, and a parent before its children.
    pub bodies: Vec<Body>,
    /// Those that `fusestatic` has merged into others, in the file's order.
    pub fused_bodies: Vec<FusedBody>,
    /// In the order of `qpos` and `qvel`.
    pub joints: Vec<Joint>,
    /// Every geom, the world's too.
    pub geoms: Vec<Geom>,
    /// Marked points on bodies.
    pub sites: Vec<Site>,
    /// The keyframes.
    pub keys: Vec<Key>,
    /// Every two geoms that are tested for contact.
    pub pairs: Vec<Pair>,
    /// In the order of `ctrl`.
    pub actuators: Vec<Actuator>,
    /// The fixed tendons that have limits.
    pub tendons: Vec<Tendon>,
    /// The equality constraints that act.
    pub equalities: Vec<Equality>,
    /// The positions at which every body is where the file puts it.
    pub qpos0: Vec<f64>,
    /// For each degree of freedom, its inverse inertia at `qpos0`.
    pub dof_invweight0: Vec<f64>,
    /// What the file holds that has no effect on the motion: a line for each kind, with its place.
    pub skipped: Vec<String>,
    /// What was added to the file or repaired in it, if it was converted from another format.
    pub assumed: Vec<String>,
}

/// The file's `<option>`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Seconds per physics step.
    pub timestep: f64,
    /// How a step is taken.
    pub integrator: Integrator,
    /// Whether the Euler step is implicit in joint damping.
    pub eulerdamp: bool,
    /// Whether friction cones are elliptic, and not pyramids.
    pub elliptic: bool,
    /// How many times harder friction is than the normal force.
    pub impratio: f64,
    /// The acceleration of gravity.
    pub gravity: Vector3<f64>,
    /// The fluid's velocity.
    pub wind: Vector3<f64>,
    /// The fluid's density.
    pub density: f64,
    /// The fluid's viscosity.
    pub viscosity: f64,
    /// Where they were given.
    pub origin: Origin,
}

/// How a step is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrator {
    /// Semi-implicit Euler.
    Euler,
    /// The classical fourth-order Runge–Kutta method.
    Rk4,
    /// Implicit in velocity.
    Implicit,
    /// The same, without the derivatives of Coriolis forces.
    ImplicitFast,
}

/// A rigid body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Body {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// Its parent. The world is its own.
    pub parent: usize,
    /// The nearest body with a joint, from this one up to the world: `body_weldid`.
    pub weld: usize,
    /// Its own joints.
    pub joints: Range<usize>,
    /// Its position in its parent's frame.
    pub pos: Vector3<f64>,
    /// Its orientation in its parent's frame.
    pub quat: UnitQuaternion<f64>,
    /// Its centre of mass, in its own frame.
    pub ipos: Vector3<f64>,
    /// Its principal axes of inertia, in its own frame.
    pub iquat: UnitQuaternion<f64>,
    /// In kilograms.
    pub mass: f64,
    /// The principal moments of inertia.
    pub inertia: Vector3<f64>,
    /// Its mean inverse inertia at `qpos0`, in translation and in rotation.
    pub invweight0: [f64; 2],
    /// Whether it is a mocap body. Nothing moves one here.
    pub mocap: bool,
    /// Whether the file allows MuJoCo's shortcut for simple bodies.
    pub(crate) may_be_simple: bool,
    /// Where it was given.
    pub origin: Origin,
}

/// A body of the file that had no joint, and is now part of another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FusedBody {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// The body that it is part of.
    pub body: usize,
    /// Its position in that body's frame.
    pub pos: Vector3<f64>,
    /// Its orientation in that body's frame.
    pub quat: UnitQuaternion<f64>,
    /// The geoms that were its own, and those of the bodies that were fixed below it.
    pub geoms: Vec<usize>,
}

/// How a joint moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JointType {
    /// A position and a quaternion in the world.
    Free,
    /// A quaternion.
    Ball,
    /// Along its axis.
    Slide,
    /// About its axis.
    Hinge,
}

/// A joint between a body and its parent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Joint {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// How it moves.
    pub kind: JointType,
    /// The body that it moves.
    pub body: usize,
    /// Its first entry in `qpos`.
    pub qposadr: usize,
    /// Its first entry in `qvel`.
    pub dofadr: usize,
    /// Its anchor, in the body's frame.
    pub pos: Vector3<f64>,
    /// Its axis, in the body's frame.
    pub axis: Unit<Vector3<f64>>,
    /// Its limits, if it has any.
    pub range: Option<[f64; 2]>,
    /// The distance from a limit at which the limit begins to act.
    pub margin: f64,
    /// The softness of its limits.
    pub softness: Softness,
    /// The stiffness of its spring.
    pub stiffness: f64,
    /// Where the spring of a hinge or a slide is at rest.
    pub springref: f64,
    /// Force per unit of velocity.
    pub damping: f64,
    /// Inertia that is added to each of its degrees of freedom.
    pub armature: f64,
    /// The greatest force of dry friction, at each of its degrees of freedom.
    pub frictionloss: f64,
    /// The softness of its dry friction.
    pub friction_softness: Softness,
    /// What the sum of its actuators' forces is clamped to, if anything.
    pub actfrcrange: Option<[f64; 2]>,
    /// The speed at which its actuators can no longer drive it, if there is one.
    pub no_load_speed: Option<f64>,
    /// Where it was given.
    pub origin: Origin,
}

/// How a constraint gives way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Softness {
    /// A time constant and a damping ratio; or, if not positive, minus a stiffness and minus a damping.
    pub solref: [f64; 2],
    /// The impedance's first and last values, then the width, midpoint and power of its curve.
    pub solimp: [f64; 5],
}

/// A solid on a body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Geom {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// The body that carries it.
    pub body: usize,
    /// Its type and size.
    pub shape: Shape,
    /// Its position in the body's frame.
    pub pos: Vector3<f64>,
    /// Its orientation in the body's frame.
    pub quat: UnitQuaternion<f64>,
    /// Its share of the margin of each pair that is not listed in the file.
    pub margin: f64,
    /// For a mesh that can touch something: its convex hull, with its vertices thinned out.
    pub hull: Option<Arc<Polyhedron>>,
    /// For a height field that can touch something: its heights.
    pub height_field: Option<Arc<HeightField>>,
    /// Red, green, blue and opacity, each from 0 to 1.
    pub rgba: [f64; 4],
    /// Where it was given.
    pub origin: Origin,
}

/// A marked point on a body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// The body that carries it.
    pub body: usize,
    /// Its position in the body's frame.
    pub pos: Vector3<f64>,
}

/// A keyframe: a state that the file names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Key {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// The positions.
    pub qpos: Vec<f64>,
    /// The velocities.
    pub qvel: Vec<f64>,
    /// The controls.
    pub ctrl: Vec<f64>,
}

/// Two geoms that can touch, with the parameters of their contact.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pair {
    /// The two geoms. A plane comes first.
    pub geoms: [usize; 2],
    /// Whether the file lists it as a `<pair>`. If not, its parameters are mixed from its geoms'.
    pub explicit: bool,
    /// 1 for no friction, 3 for sliding, 4 for torsional too, and 6 for rolling too.
    pub condim: usize,
    /// Sliding along two tangents, torsional, and rolling about two tangents.
    pub friction: [f64; 5],
    /// The distance at which contact begins.
    pub margin: f64,
    /// The softness of the contact.
    pub softness: Softness,
    /// The `<pair>`, or the geom that gave `condim`.
    pub origin: Origin,
}

/// A motor or a servo on a joint.
///
/// Its force is `gainprm × ctrl + biasprm · [1, length, velocity]`, where its length is `gear` times the joint's position.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Actuator {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// The joint that it drives.
    pub joint: usize,
    /// The joint's force per unit of the actuator's. A hinge or a slide uses the first number alone.
    pub gear: [f64; 6],
    /// Force per unit of control.
    pub gainprm: f64,
    /// A constant force, then force per unit of length and of velocity.
    pub biasprm: [f64; 3],
    /// What controls are clamped to, if anything.
    pub ctrlrange: Option<[f64; 2]>,
    /// What its force is clamped to, if anything.
    pub forcerange: Option<[f64; 2]>,
    /// Its rotor's inertia, before its gear. Its joint's `armature` includes that.
    pub armature: f64,
    /// Its damping, before its gear. Its joint's `damping` includes that.
    pub damping: f64,
    /// How many seconds late its controls come. No engine keeps past controls, so a task takes this as its latency.
    pub delay: f64,
    /// Where it was given.
    pub origin: Origin,
}

/// Limits on a weighted sum of positions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tendon {
    /// Hinges and slides in ascending order, each with its coefficient.
    pub joints: Vec<(usize, f64)>,
    /// The limits.
    pub range: [f64; 2],
    /// The distance from a limit at which the limit begins to act.
    pub margin: f64,
    /// Their softness.
    pub softness: Softness,
    /// Its inverse inertia at `qpos0`.
    pub invweight0: f64,
    /// Where it was given.
    pub origin: Origin,
}

/// An equality constraint that acts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equality {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// What it holds equal.
    pub kind: EqualityKind,
    /// How it gives way.
    pub softness: Softness,
    /// Where it was given.
    pub origin: Origin,
}

/// What an equality constraint holds equal.
#[derive(Clone, Debug)]
pub enum EqualityKind {
    /// Two points coincide. It has three rows: the first point less the second, in the world's axes.
    Connect {
        /// The bodies that carry the points. At least one moves.
        bodies: [usize; 2],
        /// Each point, in its body's frame.
        anchors: [Vector3<f64>; 2],
    },
    /// One hinge or slide is a polynomial of another, each measured from `qpos0`. It has one row: the first less the
    /// polynomial.
    Joint {
        /// The joint that follows.
        joint1: usize,
        /// The joint that it follows. Without one, the polynomial is its constant term.
        joint2: Option<usize>,
        /// The coefficients, from the constant term up.
        polycoef: [f64; 5],
    },
}

/// A file that a robot's own refers to.
#[derive(Clone)]
#[non_exhaustive]
pub struct Asset {
    /// Its path, from the folder of the robot's file.
    pub name: String,
    /// Its contents.
    pub bytes: Arc<[u8]>,
}

impl std::fmt::Debug for Asset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl Description {
    /// The number of degrees of freedom, which is the length of `qvel`.
    pub fn nv(&self) -> usize {
        self.joints.iter().map(|joint| joint.kind.nv()).sum()
    }

    /// The bodies that move, each with its index.
    pub fn moving_bodies(&self) -> impl Iterator<Item = (usize, &Body)> {
        self.bodies.iter().enumerate().filter(|(_, body)| body.weld > 0)
    }

    /// The mass of the bodies that move, in kilograms.
    pub fn mass(&self) -> f64 {
        self.moving_bodies().map(|(_, body)| body.mass).sum()
    }

    /// How much of a joint's armature, and of its damping, its actuators give it.
    pub fn added_by_actuators(&self, joint: usize) -> [f64; 2] {
        let own = || self.actuators.iter().filter(|actuator| actuator.joint == joint);
        let geared = |of: fn(&Actuator) -> f64| own().map(|actuator| actuator.gear[0].powi(2) * of(actuator)).sum();
        [geared(|actuator| actuator.armature), geared(|actuator| actuator.damping)]
    }

    /// The geoms of `body`, and of the bodies that are fixed below it.
    pub fn geoms_fixed_to(&self, body: usize) -> Vec<usize> {
        geoms_fixed_to(body, self.geoms.iter(), |index| &self.bodies[index])
    }

    /// The last joint between the world and `body`, unless that body is fixed.
    pub fn last_joint(&self, body: usize) -> Option<usize> {
        self.bodies[self.bodies[body].weld].joints.clone().last()
    }

    /// The joint before `joint` on the way from the world.
    pub fn parent_joint(&self, joint: usize) -> Option<usize> {
        let body = &self.bodies[self.joints[joint].body];
        if joint > body.joints.start { Some(joint - 1) } else { self.last_joint(body.parent) }
    }

    /// The joints that move `body`, from the last to the first.
    pub fn chain(&self, body: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.last_joint(body), |joint| self.parent_joint(*joint))
    }
}

/// The places among `geoms` of those that reach `body` by way of parents, with no joint between.
pub(crate) fn geoms_fixed_to<'a>(
    body: usize,
    geoms: impl Iterator<Item = &'a Geom>,
    body_at: impl Fn(usize) -> &'a Body,
) -> Vec<usize> {
    let fixed_to = |child: &usize| (*child > 0 && body_at(*child).joints.is_empty()).then(|| body_at(*child).parent);
    let is_fixed = |geom: &Geom| std::iter::successors(Some(geom.body), fixed_to).any(|above| above == body);
    geoms.enumerate().filter(|(_, geom)| is_fixed(geom)).map(|(index, _)| index).collect()
}

impl Options {
    /// Whether a fluid drags on the bodies.
    pub fn has_fluid(&self) -> bool {
        self.density > 0.0 || self.viscosity > 0.0
    }
}

impl JointType {
    /// How many entries of `qpos` it has.
    pub fn nq(self) -> usize {
        self.nv() + usize::from(self.nv() > 1)
    }

    /// How many entries of `qvel` it has.
    pub fn nv(self) -> usize {
        match self {
            Self::Free => 6,
            Self::Ball => 3,
            Self::Slide | Self::Hinge => 1,
        }
    }
}

impl Body {
    /// Its frame, within its parent's.
    pub fn frame(&self) -> Isometry3<f64> {
        Isometry3::from_parts(self.pos.into(), self.quat)
    }

    /// Its inertial frame, within its own.
    pub fn inertial_frame(&self) -> Isometry3<f64> {
        Isometry3::from_parts(self.ipos.into(), self.iquat)
    }

    /// Its inertia tensor about its centre of mass, when it has the orientation `xquat` in the world.
    pub fn inertia_tensor(&self, xquat: &UnitQuaternion<f64>) -> Matrix3<f64> {
        let axes = (xquat * self.iquat).to_rotation_matrix().into_inner();
        axes * Matrix3::from_diagonal(&self.inertia) * axes.transpose()
    }

    /// The sides of the box that has its inertia, on which MuJoCo's fluid drags. A body with no mass has none.
    pub fn inertia_box(&self) -> Option<Vector3<f64>> {
        let side = |moment: f64| (6.0 * (self.inertia.sum() - 2.0 * moment).max(MIN_VALUE) / self.mass).sqrt();
        (self.mass >= MIN_VALUE).then(|| self.inertia.map(side))
    }
}

impl Geom {
    /// Its frame, within its body's.
    pub fn frame(&self) -> Isometry3<f64> {
        Isometry3::from_parts(self.pos.into(), self.quat)
    }

    /// Its support function: its extent from its origin along `direction`, a unit vector in its own frame.
    pub fn support(&self, direction: Vector3<f64>) -> f64 {
        let of_hull = self
            .hull
            .as_ref()
            .and_then(|hull| hull.vertices.iter().map(|vertex| vertex.dot(&direction)).reduce(f64::max));
        of_hull.unwrap_or(self.shape.support(direction))
    }

    /// The radius of a sphere about its origin that holds it.
    pub fn bounding_radius(&self) -> f64 {
        match (self.shape, &self.hull) {
            (Shape::Capsule { radius, half_length }, _) => radius + half_length,
            (Shape::Cylinder { radius, half_length }, _) => radius.hypot(half_length),
            (Shape::Box(sides), _) => sides.norm(),
            (Shape::Ellipsoid(radii), _) => radii.max(),
            (_, Some(hull)) => hull.vertices.iter().map(|vertex| vertex.norm()).fold(0.0, f64::max),
            _ => f64::INFINITY,
        }
    }

    /// A mesh's hull, or a polyhedron within an ellipsoid. Any other shape gives an empty one.
    pub fn polyhedron(&self) -> Arc<Polyhedron> {
        let Shape::Ellipsoid(radii) = self.shape else { return self.hull.clone().unwrap_or_default() };
        let mut sphere = Polyhedron::hull(&directions(96).collect::<Vec<_>>()).unwrap_or_default();
        sphere.vertices.iter_mut().for_each(|vertex| vertex.component_mul_assign(&radii));
        sphere.into()
    }
}
