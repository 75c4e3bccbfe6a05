//! One frame of a gait: the robot over a marked floor, or a ruler if it has none, seen by a camera that follows it.

use gaitfront_envs::robot::Pose;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use tiny_skia::{LineCap, PathBuilder, Pixmap, Rect, Stroke, Transform};

use crate::raster::{self, FONT, Raster, paint};
use crate::side_view::SideView;

const WIDTH: u32 = 640;
/// In pixels, above the floor: of a scene alone, and of one in a stack.
const HEADROOM: [f32; 2] = [236.0, 120.0];
const FLOOR_DEPTH: f32 = 30.0;
/// The speed shown, and the camera's position, are means over this long, or they would swing with each stride.
const SMOOTHING_SECONDS: f64 = 1.0;
/// How many poses are looked at to fit the view to the robot.
const SAMPLED_POSES: usize = 200;
const SKY: [u8; 3] = [247, 249, 252];
const TILES: [[u8; 3]; 2] = [[214, 220, 228], [190, 198, 210]];
const INK: [u8; 3] = [40, 44, 52];

pub struct Scene<'a> {
    view: &'a SideView<'a>,
    /// One for each physics step. Never empty.
    poses: Vec<Pose>,
    pixels_per_metre: f64,
    /// The row of pixels where the floor begins.
    floor_row: f32,
    /// How far the robot's middle is ahead of its forward joint.
    offset: f64,
}

impl<'a> Scene<'a> {
    pub fn new(view: &'a SideView<'a>, poses: Vec<Pose>, stacked: bool) -> Self {
        let ([[back, front], [bottom, top]], floor_row) = (view.bounds(), HEADROOM[usize::from(stacked)]);
        let tall = match view.floor {
            Some(floor) => {
                let highest = heights(view, &poses).fold(top, f64::max);
                (top - floor).max(0.72 * (highest - floor))
            }
            None => (top - bottom).max((front - back) / 2.0),
        };
        let fits_across = 0.4 * f64::from(WIDTH) / (front - back);
        let pixels_per_metre = fits_across.min(0.66 * f64::from(floor_row) / tall.max(1e-3));
        Self { view, offset: (back + front) / 2.0, poses, pixels_per_metre, floor_row }
    }

    pub fn seconds(&self) -> f64 {
        self.poses.len() as f64 * self.view.timestep()
    }

    fn step_at(&self, seconds: f64) -> usize {
        ((seconds / self.view.timestep()).round().max(0.0) as usize).min(self.poses.len() - 1)
    }

    pub fn draw(&self, seconds: f64) -> Pixmap {
        let (now, earlier) = (self.step_at(seconds), self.step_at(seconds - SMOOTHING_SECONDS));
        let reach = self.step_at(SMOOTHING_SECONDS / 2.0).min(now).min(self.poses.len() - 1 - now);
        let around = &self.poses[now - reach..=now + reach];
        let across = self.offset + around.iter().map(|pose| pose.distance).sum::<f64>() / around.len() as f64;
        let ground = self.view.floor.unwrap_or_else(|| {
            let heights: Vec<f64> = heights(self.view, around).collect();
            let middle = heights.iter().sum::<f64>() / heights.len().max(1) as f64;
            middle - f64::from(self.floor_row) / 2.0 / self.pixels_per_metre
        });
        let camera = [across, ground];
        let covered = self.poses[now].distance - self.poses[earlier].distance;
        let speed = covered / ((now - earlier).max(1) as f64 * self.view.timestep());

        let mut pixmap = raster::blank((WIDTH, (self.floor_row + FLOOR_DEPTH) as u32), SKY);
        self.draw_floor(&mut pixmap, camera);
        self.draw_robot(&mut pixmap, camera, &self.poses[now]);
        write(&mut pixmap, &format!("{speed:.1} m/s"), 30, HPos::Left, (16, 12));
        write(&mut pixmap, &format!("{seconds:.1} s"), 19, HPos::Right, (WIDTH as i32 - 16, 16));
        pixmap
    }

    /// `camera` is the place that is drawn at the middle of the floor's edge.
    fn place(&self, camera: [f64; 2], [x, z]: [f64; 2]) -> (f32, f32) {
        let [across, up] = [x - camera[0], z - camera[1]].map(|metres| (metres * self.pixels_per_metre) as f32);
        (WIDTH as f32 / 2.0 + across, self.floor_row - up)
    }

    fn draw_floor(&self, pixmap: &mut Pixmap, camera: [f64; 2]) {
        // A power of ten of metres that is 60 to 600 pixels wide.
        let decade = (60.0 / self.pixels_per_metre).log10().ceil();
        let (tile, decimals) = (10_f64.powf(decade), (-decade).max(0.0) as usize);
        let half_view = f64::from(WIDTH) / 2.0 / self.pixels_per_metre;
        for index in ((camera[0] - half_view) / tile).floor() as i64 - 1..=((camera[0] + half_view) / tile) as i64 {
            let [left, right] = [index, index + 1].map(|edge| self.place(camera, [edge as f64 * tile, 0.0]).0.round());
            if let Some(rect) = Rect::from_ltrb(left, self.floor_row, right, self.floor_row + FLOOR_DEPTH) {
                pixmap.fill_rect(rect, &paint(TILES[index.rem_euclid(2) as usize], 1.0), Transform::identity(), None);
            }
            let label = format!("{:.decimals$} m", index as f64 * tile);
            write(pixmap, &label, 17, HPos::Left, (left as i32 + 6, self.floor_row as i32 + 7));
        }
    }

    fn draw_robot(&self, pixmap: &mut Pixmap, camera: [f64; 2], pose: &Pose) {
        for (shape, ends) in self.view.shapes.iter().zip(self.view.shape_ends(&pose.qpos)) {
            let ([from, to], mut path) = (ends.map(|end| self.place(camera, end)), PathBuilder::new());
            path.move_to(from.0, from.1);
            path.line_to(to.0, to.1);
            let Some(path) = path.finish() else { continue };
            let colour = [0, 1, 2].map(|channel| (255.0 * shape.colour[channel]) as u8);
            let width = (2.0 * shape.radius * self.pixels_per_metre).max(3.0) as f32;
            for (colour, width) in [(INK, width), (colour, width - 2.5)] {
                let stroke = Stroke { width, line_cap: LineCap::Round, ..Stroke::default() };
                pixmap.stroke_path(&path, &paint(colour, 1.0), &stroke, Transform::identity(), None);
            }
        }
    }
}

/// The height of each end of each shape, in a sample of `poses`.
fn heights(view: &SideView, poses: &[Pose]) -> impl Iterator<Item = f64> {
    let sampled = poses.iter().step_by(poses.len().div_ceil(SAMPLED_POSES));
    sampled.flat_map(|pose| view.shape_ends(&pose.qpos)).flatten().map(|[_, height]| height)
}

fn write(pixmap: &mut Pixmap, text: &str, size: u32, side: HPos, at: (i32, i32)) {
    let style = (FONT, size).into_font().color(&RGBColor(INK[0], INK[1], INK[2])).pos(Pos::new(side, VPos::Top));
    Raster(pixmap).draw_text(text, &style, at).expect("drawing on a pixmap cannot fail");
}
