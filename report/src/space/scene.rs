//! One frame of a gait in three dimensions: the robot, its shadow and its footprints on a floor with a grid.

use gaitfront_envs::robot::Pose;
use nalgebra::{Isometry3, Point3, Vector3};
use tiny_skia::{LineCap, Pixmap, PixmapPaint, Shader, Transform};

use super::camera::{Camera, LIGHT, colour, fill, stroke};
use super::solids::Form;
use super::view::SpaceView;
use crate::captions::{self, Align, SKY, SMOOTHING_SECONDS, WIDTH};
use crate::raster;

/// In pixels: of a scene alone, and of one in a stack.
const HEIGHTS: [u32; 2] = [320, 190];
const TILES: [[f64; 3]; 2] = [[0.86, 0.88, 0.91], [0.78, 0.81, 0.85]];
const SHADE: [f64; 3] = [0.1, 0.13, 0.2];
/// The floor fades out over this many tiles.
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
        let floor = view.beneath(&mean);
        let standing = view.middle.z - view.beneath(&view.middle);
        Point3::new(
            mean.x,
            mean.y,
            (floor + standing.min(0.5 * view.size)).clamp(mean.z - 0.5 * view.size, mean.z + 0.3 * view.size),
        )
    }

    fn draw_floor(&self, pixmap: &mut Pixmap, camera: &Camera, target: Point3<f64>) {
        // 1, 2 or 5 times a power of ten of metres.
        let decade = 10_f64.powf((0.3 * self.view.size).log10().floor());
        let tile = [1.0, 2.0, 5.0, 10.0]
            .map(|multiple| multiple * decade)
            .into_iter()
            .find(|side| *side >= 0.3 * self.view.size)
            .unwrap_or(decade);
        let [first_x, first_y] = [target.x, target.y].map(|metres| (metres / tile).round() as i64);
        for (row, column) in
            (-REACH..REACH).rev().flat_map(|row| (-REACH..REACH).map(move |column| (first_y + row, first_x + column)))
        {
            let corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[ahead, aside]| {
                let [x, y] = [column + ahead, row + aside].map(|index| index as f64 * tile);
                Point3::new(x, y, self.view.floor(x, y))
            });
            let normal = (corners[2] - corners[0]).cross(&(corners[3] - corners[1])).normalize();
            let faded =
                ((corners[0].lerp(&corners[2], 0.5) - target).xy().norm() / (tile * (REACH - 1) as f64)).powi(2);
            let (base, brightness) =
                (TILES[(row + column).rem_euclid(2) as usize], 1.0 + 0.6 * (normal - Vector3::z()).dot(&LIGHT));
            if faded < 1.0 {
                let parts = [0, 1, 2]
                    .map(|part| base[part] * brightness * (1.0 - faded) + f64::from(SKY[part]) / 255.0 * faded);
                fill(pixmap, &camera.polygon(&corners), colour(parts, 1.0, 1.0));
            }
        }
        captions::write(pixmap, &format!("grid: {} m", tile as f32), 15, Align::Left, (16, self.height as i32 - 24));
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
