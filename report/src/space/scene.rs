//! One frame of a gait in three dimensions: the robot, its shadow and its footprints on a floor with a grid.

use gaitfront_envs::robot::{Pose, rounded};
use nalgebra::{Isometry3, Point3, Vector3};
use tiny_skia::{FillRule, LineCap, Paint, Pixmap, PixmapPaint, Shader, Transform};

use super::camera::{Camera, LIGHT, colour, fill, stroke};
use super::solids::Form;
use super::terrain::{self, Face};
use super::view::SpaceView;
use crate::captions::{self, Align, SKY, SMOOTHING_SECONDS, WIDTH};
use crate::raster;

/// In pixels: of a scene alone, and of one in a stack.
const HEIGHTS: [u32; 2] = [320, 190];
const TILES: [[f64; 3]; 2] = [[0.86, 0.88, 0.91], [0.78, 0.81, 0.85]];
const SHADE: [f64; 3] = [0.1, 0.13, 0.2];
/// The brightness of a riser that faces away from the light.
const DARKEST: f64 = 0.6;
/// In sizes of the robot: the least side of a tile, and how far behind the robot the fog hides the floor.
const LEAST_TILE: f64 = 0.5;
const FOG_DEPTH: f64 = 5.0;
/// How many tiles are drawn on each side of the robot.
const REACH: i64 = 16;
/// How often the feet are looked at, in seconds.
const FOOTFALL_PERIOD: f64 = 0.01;

pub struct Scene<'a> {
    view: &'a SpaceView<'a>,
    /// One for each physics step. Never empty.
    poses: Vec<Pose>,
    /// Where the trunk is at each.
    path: Vec<Point3<f64>>,
    /// Each time that a foot came down: the step, and the place.
    footprints: Vec<(usize, Point3<f64>)>,
    height: u32,
}

impl<'a> Scene<'a> {
    pub fn new(view: &'a SpaceView<'a>, poses: Vec<Pose>, stacked: bool) -> Self {
        let (mut path, mut footprints, mut was_down) = (Vec::new(), Vec::new(), vec![false; view.solids.len()]);
        let stride = (FOOTFALL_PERIOD / view.timestep()).round().max(1.0) as usize;
        for (step, pose) in poses.iter().enumerate() {
            let frames = view.description.kinematics(&pose.qpos).bodies;
            path.push(frames[view.trunk] * Point3::origin());
            for (solid, was_down) in view.solids.iter().zip(&mut was_down).filter(|_| step % stride == 0) {
                let place = view.footfall(solid, &frames);
                footprints.extend(place.filter(|_| !*was_down).map(|place| (step, place)));
                *was_down = place.is_some();
            }
        }
        Self { view, poses, path, footprints, height: HEIGHTS[usize::from(stacked)] }
    }

    fn step_at(&self, seconds: f64) -> usize {
        ((seconds / self.view.timestep()).round().max(0.0) as usize).min(self.poses.len() - 1)
    }

    pub fn draw(&self, seconds: f64) -> Pixmap {
        let (view, now) = (self.view, self.step_at(seconds));
        let (target, frames) = (self.target(now), view.description.kinematics(&self.poses[now].qpos).bodies);
        let scale = f64::from(self.height) / view.size * if view.travels { 0.66 } else { 0.4 };
        let camera = Camera::new(target, view.size, scale, [f64::from(WIDTH) / 2.0, 0.5 * f64::from(self.height)]);

        let mut pixmap = raster::blank((WIDTH, self.height), SKY);
        self.draw_floor(&mut pixmap, &camera, target);
        camera.paint(&mut pixmap, &view.scenery, &frames);
        self.draw_footprints(&mut pixmap, &camera, now);
        self.draw_shadow(&mut pixmap, &camera, &frames, self.path[now]);
        camera.paint(&mut pixmap, &view.solids, &frames);

        let earlier = self.step_at(seconds - SMOOTHING_SECONDS);
        let distance = match view.is_steered {
            true => (self.path[now] - self.path[earlier]).xy().norm(),
            false => self.poses[now].distance - self.poses[earlier].distance,
        };
        let speed = distance / ((now - earlier).max(1) as f64 * view.timestep());
        captions::write_speed_and_time(&mut pixmap, view.travels.then_some(speed), seconds);
        pixmap
    }

    /// What the camera looks at. It follows the trunk's mean over a stride or so, and not its bounces.
    fn target(&self, now: usize) -> Point3<f64> {
        let (view, reach) = (self.view, self.step_at(SMOOTHING_SECONDS / 2.0).min(now).min(self.poses.len() - 1 - now));
        if !view.travels {
            return view.middle;
        }
        let around = &self.path[now - reach..=now + reach];
        let mean = Point3::from(around.iter().map(|point| point.coords).sum::<Vector3<f64>>() / around.len() as f64);
        // On steps the camera glides, as the mean ground under the path does.
        let floor = around.iter().map(|point| view.beneath(point)).sum::<f64>() / around.len() as f64;
        let standing = view.middle.z - view.beneath(&view.middle);
        Point3::new(
            mean.x,
            mean.y,
            (floor + standing.min(0.5 * view.size)).clamp(mean.z - 0.5 * view.size, mean.z + 0.3 * view.size),
        )
    }

    /// Tile edges move in every frame, and are most of a GIF's bytes. So the tiles are large, flat and not anti-aliased,
    /// and the fog that hides the far ones depends only on the row.
    fn draw_floor(&self, pixmap: &mut Pixmap, camera: &Camera, target: Point3<f64>) {
        let (faces, tile) = match &self.view.terrain {
            Some(ground) => {
                let level = self.view.ground.level_floor().unwrap_or_default();
                (terrain::faces(ground, level, [target, camera.eye], self.view.size), rounded(ground.spacing()))
            }
            None => {
                let tile = captions::round_length(LEAST_TILE * self.view.size);
                pixmap.fill(colour(TILES[0], 1.0, 1.0));
                (self.tiles(target, tile), tile)
            }
        };
        for Face { corners, is_dark } in faces {
            let normal = (corners[2] - corners[0]).cross(&(corners[corners.len() - 1] - corners[1])).normalize();
            let brightness = (1.0 + 0.6 * (normal - Vector3::z()).dot(&LIGHT)).max(DARKEST);
            let shader = Shader::SolidColor(colour(TILES[usize::from(is_dark)], brightness, 1.0));
            if let Some(path) = raster::path_through(camera.polygon(&corners).into_iter().map(Into::into)) {
                let paint = Paint { shader, anti_alias: false, ..Paint::default() };
                pixmap.fill_path(&path, &paint, FillRule::Winding, Transform::identity(), None);
            }
        }
        let beneath = Point3::new(target.x, target.y, self.view.floor(target.x, target.y));
        let rows =
            [0.0, FOG_DEPTH].map(|depth| camera.pixel(&(beneath + camera.level_ahead() * depth * self.view.size))[1]);
        // Ground that is high in the picture may be near.
        if self.view.terrain.is_none() {
            draw_fog(pixmap, rows);
        }
        captions::write(pixmap, &format!("grid: {} m", tile as f32), 15, Align::Left, (16, self.height as i32 - 24));
    }

    /// The file's floor around `target`, from the furthest row to the nearest.
    fn tiles(&self, target: Point3<f64>, tile: f64) -> Vec<Face> {
        let [first_x, first_y] = [target.x, target.y].map(|metres| (metres / tile).round() as i64);
        let face = |(row, column): (i64, i64)| {
            let corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[ahead, aside]| {
                let [x, y] = [column + ahead, row + aside].map(|index| index as f64 * tile);
                Point3::new(x, y, self.view.floor(x, y))
            });
            Face { corners: corners.into(), is_dark: (row + column) % 2 != 0 }
        };
        let rows = (-REACH..REACH).rev();
        rows.flat_map(|row| (-REACH..REACH).map(move |column| (first_y + row, first_x + column))).map(face).collect()
    }

    fn draw_footprints(&self, pixmap: &mut Pixmap, camera: &Camera, now: usize) {
        let (so_far, radius) = (self.footprints.partition_point(|(step, _)| *step <= now), 0.025 * self.view.size);
        for (_, place) in &self.footprints[so_far.saturating_sub(200)..so_far] {
            let angles = (0..10).map(|tenth| std::f64::consts::TAU * f64::from(tenth) / 10.0);
            let corners: Vec<_> =
                angles.map(|angle| place + Vector3::new(angle.cos(), angle.sin(), 0.0) * radius).collect();
            fill(pixmap, &camera.polygon(&corners), colour([0.52, 0.57, 0.66], 1.0, 1.0));
        }
    }

    /// The shadows are joined first, so that they are no darker where they overlap.
    fn draw_shadow(&self, pixmap: &mut Pixmap, camera: &Camera, frames: &[Isometry3<f64>], trunk: Point3<f64>) {
        let Some(mut layer) = Pixmap::new(WIDTH, self.height) else { return };
        let (raised, dark) = (self.view.beneath(&trunk) - self.view.floor(trunk.x, trunk.y), colour(SHADE, 1.0, 1.0));
        for solid in &self.view.solids {
            let cast = |local: &Point3<f64>| {
                let point = frames[solid.body] * local;
                point - LIGHT * (point.z - self.view.floor(point.x, point.y) - raised) / LIGHT.z
            };
            let points: Vec<Point3<f64>> = solid.form.points().0.iter().map(cast).collect();
            match &solid.form {
                Form::Capsule { radius, .. } => {
                    // A round shadow is seen flattened, so it is drawn as a row of thinner strokes.
                    let ([from, to], width) =
                        ([0, 1].map(|end| camera.pixel(&points[end])), (radius * camera.scale(&points[0])) as f32);
                    for shift in [-0.65, -0.22, 0.22, 0.65].map(|share| share * width) {
                        let ends = [[from[0] + shift, from[1]], [to[0] + shift + 0.01, to[1]]];
                        stroke(&mut layer, ends, 0.35 * width, LineCap::Round, Shader::SolidColor(dark));
                    }
                }
                Form::Faces { faces, .. } => {
                    let corners =
                        faces.iter().map(|face| face.iter().map(|corner| points[*corner]).collect::<Vec<_>>());
                    let lit = corners.filter(|face| (face[1] - face[0]).cross(&(face[2] - face[0])).z > 0.0);
                    lit.for_each(|face| fill(&mut layer, &camera.polygon(&face), dark));
                }
            }
        }
        pixmap.draw_pixmap(
            0,
            0,
            layer.as_ref(),
            &PixmapPaint { opacity: 0.28, ..PixmapPaint::default() },
            Transform::identity(),
            None,
        );
    }
}

/// Fades the picture into the sky, from the row that is `clear` up to the row that is `opaque`.
fn draw_fog(pixmap: &mut Pixmap, [clear, opaque]: [f32; 2]) {
    let rows = pixmap.data_mut().as_chunks_mut::<4>().0.chunks_mut(WIDTH as usize);
    for (row, pixels) in rows.take(clear as usize).enumerate() {
        let fog = (256.0 * ((clear - row as f32) / (clear - opaque).max(1.0)).min(1.0).powi(2)) as u16;
        for (part, sky) in pixels.iter_mut().flat_map(|pixel| pixel.iter_mut().zip(SKY)) {
            *part = ((u16::from(*part) * (256 - fog) + u16::from(sky) * fog) >> 8) as u8;
        }
    }
}
