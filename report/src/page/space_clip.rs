//! The same clips for a robot in three dimensions.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gaitfront_envs::robot::Pose;
use nalgebra::{Isometry3, Point3, Vector3};
use serde_json::{Value, json};

use super::clip::{FRAME_SECONDS, LENGTH_SHARE, MOST_BYTES};
use crate::space::{Form, Solid, SpaceView};

/// A quaternion's parts are 16-bit counts of this.
const TURN_STEP: f64 = 1.0 / 32_000.0;
/// A height field is sampled this many times along each side.
const TERRAIN_SIDE: usize = 160;
/// A scenario's terrain is kept for this many cells on each side of its start.
const CELLS: usize = 56;

pub struct Camera<'a> {
    view: &'a SpaceView<'a>,
    /// The bodies that have something to draw.
    bodies: Vec<usize>,
    /// Physics steps between frames.
    stride: usize,
    frames: usize,
}

fn packed(counts: impl IntoIterator<Item = f64>) -> String {
    STANDARD.encode(counts.into_iter().flat_map(|count| (count.round() as i16).to_le_bytes()).collect::<Vec<u8>>())
}

impl<'a> Camera<'a> {
    pub fn new(view: &'a SpaceView<'a>, clips: usize, most_frames: usize) -> Self {
        let mut bodies: Vec<usize> = view.solids.iter().map(|solid| solid.body).collect();
        bodies.sort_unstable();
        bodies.dedup();
        let frames = (MOST_BYTES / clips / (2 * (4 + 7 * bodies.len()) + view.solids.len())).clamp(2, most_frames);
        Self { view, bodies, stride: (FRAME_SECONDS / view.timestep()).round().max(1.0) as usize, frames }
    }

    /// What the page needs to play `clips`.
    pub fn describe(&self, clips: Vec<Value>) -> Value {
        let view = self.view;
        let solid = |solid: &Solid, frame: &Isometry3<f64>| {
            let (points, radius) = solid.form.points();
            let points: Vec<[f32; 3]> = points.iter().map(|point| (frame * point).coords.cast().into()).collect();
            let faces = if let Form::Faces { faces, .. } = &solid.form { Some(faces) } else { None };
            let body = self.bodies.binary_search(&solid.body).ok();
            json!({ "name": solid.name, "colour": solid.colour, "body": body, "points": points, "radius": radius, "faces": faces })
        };
        let terrain = view.ground.terrain_bounds().map(|[low, high]| {
            let along = |axis: usize, index: usize| low[axis] + (high[axis] - low[axis]) * index as f64 / (TERRAIN_SIDE - 1) as f64;
            let heights = (0..TERRAIN_SIDE * TERRAIN_SIDE).map(|index| view.floor(along(0, index % TERRAIN_SIDE), along(1, index / TERRAIN_SIDE)));
            let heights: Vec<f64> = heights.collect();
            let step = heights.iter().fold(1e-6, |most: f64, height| most.max(height.abs())) / 32_000.0;
            json!({ "low": low, "high": high, "side": TERRAIN_SIDE, "step": step, "heights": packed(heights.iter().map(|height| height / step)) })
        });
        let cells = view.terrain.map(|terrain| {
            let (half, origin, spacing) = (CELLS as f64, terrain.origin(), terrain.spacing());
            // A height belongs to a cell's middle if there are steps, and otherwise to its corner.
            let within = if terrain.kind.has_steps() { 0.5 } else { 0.0 };
            let along = |axis: usize, index: usize| origin[axis] + (index as f64 - half + within) * spacing;
            let places =
                (0..4 * CELLS * CELLS).map(|index| (along(0, index % (2 * CELLS)), along(1, index / (2 * CELLS))));
            let heights = places.map(|(x, y)| terrain.at(x, y).0);
            let step = terrain.range().into_iter().fold(1e-6, |most: f64, height| most.max(height.abs())) / 32_000.0;
            json!({
                "low": [origin.x - half * spacing, origin.y - half * spacing],
                "spacing": spacing,
                "side": 2 * CELLS,
                "hasSteps": terrain.kind.has_steps(),
                "level": view.ground.level_floor(),
                "step": step,
                "heights": packed(heights.map(|height| height / step)),
            })
        });
        json!({
            "cells": cells,
            "shapes": view.solids.iter().map(|shape| solid(shape, &Isometry3::identity())).collect::<Value>(),
            "scenery": view.scenery.iter().map(|shape| solid(shape, &view.start[shape.body])).collect::<Value>(),
            "bodies": self.bodies.len(),
            "planes": view.ground.planes(),
            "terrain": terrain,
            "floor": view.floor(view.middle.x, view.middle.y),
            "travels": view.travels,
            "size": view.size,
            "middle": <[f64; 3]>::from(view.middle),
            "frameSeconds": self.stride as f64 * view.timestep(),
            "lengthStep": LENGTH_SHARE * view.size,
            "turnStep": TURN_STEP,
            "clips": clips,
        })
    }

    /// `moves` has, for each frame, how far the trunk has moved and its height above what is beneath it, then each body's
    /// place from there and its quaternion. `touches` is as for a side view.
    pub fn film(&self, poses: &[Pose]) -> Value {
        let (view, first) = (self.view, poses.len().saturating_sub(self.frames * self.stride));
        let (step, mut moves, mut touches) = (LENGTH_SHARE * view.size, Vec::<f64>::new(), Vec::new());
        let (mut origin, mut middle) = (None, Vector3::zeros());
        for frame in poses[first..].chunks(self.stride) {
            let all: Vec<_> = frame.iter().map(|pose| view.description.kinematics(&pose.qpos).bodies).collect();
            let trunk = all[0][view.trunk].translation.vector;
            if origin.is_none() {
                (origin, middle) = (Some(<[f64; 3]>::from(trunk)), trunk);
            }
            // Moving by the rounded count keeps rounding from building up.
            let counts = ((trunk - middle) / step).map(f64::round);
            middle += counts * step;
            moves.extend(counts.iter().chain(&[(trunk.z - view.beneath(&Point3::from(trunk))) / step]));
            for pose in self.bodies.iter().map(|body| all[0][*body]) {
                moves.extend(
                    ((pose.translation.vector - middle) / step).iter().chain(&(pose.rotation.coords / TURN_STEP)),
                );
            }
            for solid in &view.solids {
                let is_down = |eighth: &u8| view.footfall(solid, &all[usize::from(*eighth) * all.len() / 8]).is_some();
                touches.push((0..8).filter(is_down).fold(0_u8, |bits, eighth| bits | 1 << eighth));
            }
        }
        json!({ "start": first as f64 * view.timestep(), "origin": origin, "moves": packed(moves), "touches": STANDARD.encode(touches) })
    }
}
