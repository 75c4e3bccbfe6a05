//! A few seconds of each gait, packed small enough for hundreds to fit in one page.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gaitfront_envs::robot::Pose;
use serde_json::{Value, json};

use crate::side_view::{Capsule, Ends, SideView};

/// A clip is the last few seconds before this one, when the gait has settled.
pub const LAST_SECOND: f64 = 8.0;
pub const FRAME_SECONDS: f64 = 0.02;
pub const MOST_FRAMES: usize = 200;
/// For all clips together, before base64 adds a third.
pub const MOST_BYTES: usize = 4_500_000;
/// Lengths are 16-bit counts of this share of the robot's size, and angles of this many radians.
pub const LENGTH_SHARE: f64 = 2e-4;
const ANGLE_STEP: f64 = 1e-4;
/// A shape within this share of the robot's size from the floor is on it.
const TOUCHING_SHARE: f64 = 2e-3;

pub struct Camera<'a> {
    view: &'a SideView<'a>,
    /// Physics steps between frames.
    stride: usize,
    frames: usize,
    size: f64,
}

impl<'a> Camera<'a> {
    pub fn new(view: &'a SideView<'a>, clips: usize, most_frames: usize) -> Self {
        let frame_bytes = 2 * (2 + 3 * view.shapes.len()) + view.shapes.len();
        let frames = (MOST_BYTES / clips / frame_bytes).clamp(2, most_frames);
        let stride = (FRAME_SECONDS / view.timestep()).round().max(1.0) as usize;
        Self { view, stride, frames, size: view.size() }
    }

    /// What the page needs to play `clips`.
    pub fn describe(&self, clips: Vec<Value>) -> Value {
        let shapes = self.view.shapes.iter().zip(self.view.start_ends()).map(|(shape, [from, to])| {
            let half = (to[0] - from[0]).hypot(to[1] - from[1]) / 2.0;
            json!({ "name": shape.name, "radius": shape.radius, "half": half, "colour": shape.colour, "isRobot": shape.is_robot })
        });
        let fixed =
            |(shape, ends): &(Capsule, Ends)| json!({ "radius": shape.radius, "colour": shape.colour, "ends": ends });
        json!({
            "shapes": shapes.collect::<Vec<_>>(),
            "scenery": self.view.scenery.iter().map(fixed).collect::<Value>(),
            "ground": self.view.ground,
            "walls": self.view.walls.iter().map(|(normal, offset)| json!([normal.x, normal.y, offset])).collect::<Value>(),
            "travels": self.view.travels,
            "bounds": self.view.bounds(),
            "frameSeconds": self.stride as f64 * self.view.timestep(),
            "lengthStep": LENGTH_SHARE * self.size,
            "angleStep": ANGLE_STEP,
            "clips": clips,
        })
    }

    /// `moves` has, for each frame, how far the robot's middle has moved, then each shape's centre from there and its
    /// angle. `touches` has, for each frame and shape, a bit for each eighth of the frame that it spends on the floor.
    pub fn film(&self, poses: &[Pose]) -> Value {
        let first = poses.len().saturating_sub(self.frames * self.stride);
        let (step, gap) = (LENGTH_SHARE * self.size, TOUCHING_SHARE * self.size);
        let (mut moves, mut touches, mut origin, mut middle) = (Vec::<f64>::new(), Vec::new(), None, [0.0; 2]);
        for frame in poses[first..].chunks(self.stride) {
            let all: Vec<_> = frame.iter().map(|pose| self.view.shape_ends(&pose.qpos)).collect();
            let centres: Vec<_> =
                all[0].iter().map(|[from, to]| [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0)).collect();
            let of_robot = || centres.iter().zip(&self.view.shapes).filter(|(_, shape)| shape.is_robot);
            let mean = [0, 1]
                .map(|axis| of_robot().map(|(centre, _)| centre[axis]).sum::<f64>() / of_robot().count().max(1) as f64);
            if origin.is_none() {
                (origin, middle) = (Some(mean), mean);
            }
            for axis in 0..2 {
                // Moving by the rounded count keeps rounding from building up.
                let count = ((mean[axis] - middle[axis]) / step).round();
                middle[axis] += count * step;
                moves.push(count);
            }
            for (index, (shape, [from, to])) in self.view.shapes.iter().zip(&all[0]).enumerate() {
                moves.extend([0, 1].map(|axis| (centres[index][axis] - middle[axis]) / step));
                moves.push((to[1] - from[1]).atan2(to[0] - from[0]) / ANGLE_STEP);
                let touches_at = |eighth: &u8| {
                    shape.is_robot
                        && shape.touches
                        && self.view.gap(all[usize::from(*eighth) * all.len() / 8][index], shape.radius) < gap
                };
                touches.push((0..8).filter(touches_at).fold(0_u8, |bits, eighth| bits | 1 << eighth));
            }
        }
        let moves: Vec<u8> = moves.iter().flat_map(|count| (count.round() as i16).to_le_bytes()).collect();
        let start = first as f64 * self.view.timestep();
        json!({ "start": start, "origin": origin, "moves": STANDARD.encode(moves), "touches": STANDARD.encode(touches) })
    }
}
