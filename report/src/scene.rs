//! One frame of a gait: the robot over marked ground, or a ruler if it has none. The camera follows one that travels.

use gaitfront_envs::robot::Pose;
use tiny_skia::{FillRule, LineCap, Pixmap, Stroke, Transform};

use crate::captions::{self, Align, INK, SKY, SMOOTHING_SECONDS, WIDTH, write};
use crate::raster::{self, paint};
use crate::side_view::{Capsule, Ends, SideView};

/// In pixels, above the floor: of a scene alone, and of one in a stack.
const HEADROOM: [f32; 2] = [236.0, 120.0];
const FLOOR_DEPTH: f32 = 30.0;
/// The most by which a slope lifts the robot in the picture, as a share of the headroom.
const MOST_LIFT: f64 = 0.25;
/// How many poses are looked at to fit the view to the robot.
const SAMPLED_POSES: usize = 200;
const TILES: [[u8; 3]; 2] = [[214, 220, 228], [190, 198, 210]];
const WALL: [u8; 3] = [170, 178, 190];

pub struct Scene<'a> {
    view: &'a SideView<'a>,
    /// One for each physics step. Never empty.
    poses: Vec<Pose>,
    pixels_per_metre: f64,
    /// The row of pixels where the floor begins.
    floor_row: f32,
    /// The middle of the robot at its start, less its distance; or of all its poses, if it does not travel.
    middle: [f64; 2],
}

impl<'a> Scene<'a> {
    pub fn new(view: &'a SideView<'a>, poses: Vec<Pose>, stacked: bool) -> Self {
        let (floor_row, sampled) =
            (HEADROOM[usize::from(stacked)], || poses.iter().step_by(poses.len().div_ceil(SAMPLED_POSES)));
        let [[back, front], [bottom, top]] = match view.travels {
            true => view.bounds_of([&*poses[0].qpos].into_iter()),
            false => view.bounds_of(sampled().map(|pose| &*pose.qpos)),
        };
        let middle = [back.midpoint(front) - poses[0].distance, bottom.midpoint(top)];
        let above = |([x, z], radius): ([f64; 2], f64)| Some(z + radius - view.ground_at(x)?);
        let highest = sampled().flat_map(|pose| view.balls(&pose.qpos)).filter_map(above).reduce(f64::max);
        let tall = match highest.zip(view.ground_at(back.midpoint(front))) {
            Some((highest, floor)) => (top - floor).max(0.72 * highest),
            None if view.travels => (top - bottom).max((front - back) / 2.0),
            None => top - bottom,
        };
        let [across, up] = if view.travels { [0.4, 0.66] } else { [0.8, 0.85] };
        let pixels_per_metre =
            (across * f64::from(WIDTH) / (front - back)).min(up * f64::from(floor_row) / tall.max(1e-3));
        Self { view, middle, poses, pixels_per_metre, floor_row }
    }

    fn step_at(&self, seconds: f64) -> usize {
        ((seconds / self.view.timestep()).round().max(0.0) as usize).min(self.poses.len() - 1)
    }

    pub fn draw(&self, seconds: f64) -> Pixmap {
        let (now, earlier) = (self.step_at(seconds), self.step_at(seconds - SMOOTHING_SECONDS));
        let reach = self.step_at(SMOOTHING_SECONDS / 2.0).min(now).min(self.poses.len() - 1 - now);
        let around = &self.poses[now - reach..=now + reach];
        let camera = self.camera(around);
        let covered = self.poses[now].distance - self.poses[earlier].distance;
        let speed = covered / ((now - earlier).max(1) as f64 * self.view.timestep());

        let mut pixmap = raster::blank((WIDTH, (self.floor_row + FLOOR_DEPTH) as u32), SKY);
        self.draw_walls(&mut pixmap, camera);
        self.view.scenery.iter().for_each(|(shape, ends)| self.draw_capsule(&mut pixmap, camera, shape, *ends));
        self.draw_ground(&mut pixmap, camera);
        for (shape, ends) in self.view.shapes.iter().zip(self.view.shape_ends(&self.poses[now].qpos)) {
            self.draw_capsule(&mut pixmap, camera, shape, ends);
        }
        captions::write_speed_and_time(&mut pixmap, self.view.travels.then_some(speed), seconds);
        pixmap
    }

    fn half_view(&self) -> f64 {
        f64::from(WIDTH) / 2.0 / self.pixels_per_metre
    }

    /// Where the camera is, given the poses `around` this moment.
    fn camera(&self, around: &[Pose]) -> [f64; 2] {
        let across = self.middle[0] + around.iter().map(|pose| pose.distance).sum::<f64>() / around.len() as f64;
        let headroom = f64::from(self.floor_row) / self.pixels_per_metre;
        let Some(beneath) = self.view.ground_at(across) else {
            let sampled = around.iter().step_by(around.len().div_ceil(SAMPLED_POSES));
            let heights: Vec<f64> = sampled.flat_map(|pose| self.view.balls(&pose.qpos)).map(|([_, z], _)| z).collect();
            let middle = heights.iter().sum::<f64>() / heights.len().max(1) as f64;
            return [across, if self.view.travels { middle } else { self.middle[1] } - headroom / 2.0];
        };
        let at_edges = [-1.0, 1.0].into_iter().filter_map(|side| self.view.ground_at(across + side * self.half_view()));
        [across, at_edges.fold(beneath, f64::min).max(beneath - MOST_LIFT * headroom)]
    }

    /// `camera` is the place that is drawn at the middle of the floor's edge.
    fn place(&self, camera: [f64; 2], [x, z]: [f64; 2]) -> (f32, f32) {
        let [across, up] = [x - camera[0], z - camera[1]].map(|metres| (metres * self.pixels_per_metre) as f32);
        (WIDTH as f32 / 2.0 + across, self.floor_row - up)
    }

    fn fill(&self, pixmap: &mut Pixmap, corners: impl IntoIterator<Item = (f32, f32)>, colour: [u8; 3]) {
        if let Some(path) = raster::path_through(corners) {
            pixmap.fill_path(&path, &paint(colour), FillRule::Winding, Transform::identity(), None);
        }
    }

    fn draw_ground(&self, pixmap: &mut Pixmap, camera: [f64; 2]) {
        // A power of ten of metres that is 60 to 600 pixels wide.
        let decade = (60.0 / self.pixels_per_metre).log10().ceil();
        let (tile, decimals) = (10_f64.powf(decade), (-decade).max(0.0) as usize);
        let surface = |x: f64| self.place(camera, [x, self.view.ground_at(x).unwrap_or(camera[1])]);
        let (foot, half_view) = (self.floor_row + FLOOR_DEPTH, self.half_view());
        for index in ((camera[0] - half_view) / tile).floor() as i64 - 1..=((camera[0] + half_view) / tile) as i64 {
            // Two planes may meet within a tile.
            let edge = (0..=8).map(|eighth| surface((index as f64 + f64::from(eighth) / 8.0) * tile));
            let edge: Vec<(f32, f32)> = edge.map(|(x, y)| (x.round(), y.min(foot))).collect();
            let (left, right) = (edge[0], edge[8]);
            self.fill(
                pixmap,
                edge.into_iter().chain([(right.0, foot), (left.0, foot)]),
                TILES[index.rem_euclid(2) as usize],
            );
            let label = format!("{:.decimals$} m", index as f64 * tile);
            write(pixmap, &label, 17, Align::Left, (left.0 as i32 + 6, left.1.max(self.floor_row) as i32 + 7));
        }
    }

    fn draw_walls(&self, pixmap: &mut Pixmap, camera: [f64; 2]) {
        let reach = 4.0 * self.half_view();
        for (normal, offset) in &self.view.walls {
            let depth = normal.x * camera[0] + normal.y * camera[1] - offset;
            let corner = |[along, behind]: [f64; 2]| {
                let [along, back] = [along * reach, depth.min(2.0 * reach) * (1.0 - behind) + behind * 2.0 * reach];
                self.place(
                    camera,
                    [camera[0] - normal.x * back - normal.y * along, camera[1] - normal.y * back + normal.x * along],
                )
            };
            self.fill(pixmap, [[-1.0, 0.0], [1.0, 0.0], [1.0, 1.0], [-1.0, 1.0]].map(corner), WALL);
        }
    }

    fn draw_capsule(&self, pixmap: &mut Pixmap, camera: [f64; 2], shape: &Capsule, ends: Ends) {
        let Some(path) = raster::path_through(ends.map(|end| self.place(camera, end))) else { return };
        let colour = [0, 1, 2].map(|channel| (255.0 * shape.colour[channel]) as u8);
        let width = (2.0 * shape.radius * self.pixels_per_metre).max(3.0) as f32;
        for (colour, width) in [(INK, width), (colour, width - 2.5)] {
            let stroke = Stroke { width, line_cap: LineCap::Round, ..Stroke::default() };
            pixmap.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
        }
    }
}
