//! A camera in perspective, and convex solids painted through it from the furthest to the nearest.

use nalgebra::{Isometry3, Point3, Vector3};
use tiny_skia::{
    Color, FillRule, GradientStop, LineCap, LinearGradient, Paint, PathBuilder, Pixmap, Point, RadialGradient, Shader,
    SpreadMode, Stroke, Transform,
};

use super::solids::{Form, Solid};
use crate::raster::path_through;

/// From the robot's right and a little ahead and above, in radians; and from how many of its sizes away.
const AZIMUTH: f64 = -1.15;
const ELEVATION: f64 = 0.3;
const DISTANCE: f64 = 4.5;
/// From this many sizes away, perspective moves nothing by a pixel.
const FAR: f64 = 1000.0;
/// Towards the light.
pub const LIGHT: Vector3<f64> = Vector3::new(0.25, -0.35, 0.9);
/// A round thing's brightness at its lit side, at its highlight, and at its far side.
const ROUNDING: [(f32, f64); 3] = [(0.0, 0.92), (0.3, 1.12), (1.0, 0.55)];

pub struct Camera {
    pub eye: Point3<f64>,
    /// To the right, down, and ahead.
    axes: [Vector3<f64>; 3],
    centre: [f64; 2],
    focal_length: f64,
    nearest: f64,
}

/// Something to paint, in pixels.
enum Piece {
    Ball([f32; 2], f32),
    Rod([[f32; 2]; 2], f32),
    /// With each one's brightness.
    Faces(Vec<(Vec<[f32; 2]>, f64)>),
}

pub fn colour(parts: [f64; 3], brightness: f64, opacity: f64) -> Color {
    let [red, green, blue] = parts.map(|part| (255.0 * (part * brightness).clamp(0.0, 1.0)) as u8);
    Color::from_rgba8(red, green, blue, (255.0 * opacity) as u8)
}

pub fn fill(pixmap: &mut Pixmap, corners: &[[f32; 2]], colour: Color) {
    let paint = Paint { shader: Shader::SolidColor(colour), ..Paint::default() };
    if let Some(path) = path_through(corners.iter().chain(corners.first()).map(|corner| (*corner).into())) {
        pixmap.fill_path(&path, &paint, FillRule::Winding, Transform::identity(), None);
        // A hairline closes the seam to the next face.
        pixmap.stroke_path(&path, &paint, &Stroke { width: 0.0, ..Stroke::default() }, Transform::identity(), None);
    }
}

pub fn stroke(pixmap: &mut Pixmap, ends: [[f32; 2]; 2], radius: f32, line_cap: LineCap, shader: Shader) {
    if let Some(path) = path_through(ends.map(Into::into)) {
        let style = Stroke { width: 2.0 * radius, line_cap, ..Stroke::default() };
        pixmap.stroke_path(&path, &Paint { shader, ..Paint::default() }, &style, Transform::identity(), None);
    }
}

impl Camera {
    /// It shows a robot of this `size` at `target`, with `scale` pixels for each metre there.
    pub fn new(target: Point3<f64>, size: f64, scale: f64, centre: [f64; 2]) -> Self {
        Self::placed([AZIMUTH, ELEVATION], DISTANCE * size, target, size, scale, centre)
    }

    /// The same from an azimuth and an elevation, and from so far away that `scale` holds at every depth.
    pub fn orthographic(angles: [f64; 2], target: Point3<f64>, size: f64, scale: f64, centre: [f64; 2]) -> Self {
        Self::placed(angles, FAR * size, target, size, scale, centre)
    }

    fn placed(
        [azimuth, elevation]: [f64; 2],
        distance: f64,
        target: Point3<f64>,
        size: f64,
        scale: f64,
        centre: [f64; 2],
    ) -> Self {
        let ahead = -Vector3::new(azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin());
        let right = Vector3::new(-azimuth.sin(), azimuth.cos(), 0.0);
        Self {
            eye: target - ahead * distance,
            axes: [right, ahead.cross(&right), ahead],
            centre,
            focal_length: scale * distance,
            nearest: 0.2 * size,
        }
    }

    /// The level direction in which it looks.
    pub fn level_ahead(&self) -> Vector3<f64> {
        Vector3::z().cross(&self.axes[0])
    }

    pub fn depth(&self, point: &Point3<f64>) -> f64 {
        (point - self.eye).dot(&self.axes[2])
    }

    /// Pixels for each metre at `point`.
    pub fn scale(&self, point: &Point3<f64>) -> f64 {
        self.focal_length / self.depth(point).max(self.nearest)
    }

    pub fn pixel(&self, point: &Point3<f64>) -> [f32; 2] {
        [0, 1].map(|axis| (self.centre[axis] + (point - self.eye).dot(&self.axes[axis]) * self.scale(point)) as f32)
    }

    /// The part of a polygon that is in front of the camera.
    pub fn polygon(&self, corners: &[Point3<f64>]) -> Vec<[f32; 2]> {
        let mut kept = Vec::new();
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let [here, there] = [from, to].map(|corner| self.depth(corner) - self.nearest);
            kept.extend((here > 0.0).then(|| self.pixel(from)));
            kept.extend((here * there < 0.0).then(|| self.pixel(&from.lerp(to, here / (here - there)))));
        }
        kept
    }

    /// A capsule is cut into short pieces, so that each takes its own place in the order.
    fn pieces(&self, solid: &Solid, frame: &Isometry3<f64>) -> Vec<(f64, Piece)> {
        let points: Vec<Point3<f64>> = solid.form.points().0.iter().map(|point| frame * point).collect();
        match &solid.form {
            Form::Capsule { radius, .. } => {
                let count = ((points[1] - points[0]).norm() / radius).ceil().min(8.0);
                let (at, width) = (
                    |share: f64| points[0].lerp(&points[1], share),
                    |point: &Point3<f64>| (radius * self.scale(point)) as f32,
                );
                let rods = (0..count as usize).map(|piece| {
                    let [from, middle, to] =
                        [-0.1, 0.5, 1.1].map(|part| at(((piece as f64 + part) / count).clamp(0.0, 1.0)));
                    (self.depth(&middle), Piece::Rod([self.pixel(&from), self.pixel(&to)], width(&middle)))
                });
                let behind = if count > 0.0 { 0.6 * radius } else { -0.3 * radius };
                let balls =
                    points.iter().map(|end| (self.depth(end) + behind, Piece::Ball(self.pixel(end), width(end))));
                balls.chain(rods).filter(|(depth, _)| *depth > self.nearest).collect()
            }
            Form::Faces { faces, .. } => {
                let seen = faces.iter().filter_map(|face| {
                    let corners: Vec<Point3<f64>> = face.iter().map(|corner| points[*corner]).collect();
                    let normal = (corners[1] - corners[0]).cross(&(corners[2] - corners[0])).try_normalize(0.0)?;
                    (normal.dot(&(self.eye - corners[0])) > 0.0)
                        .then(|| (self.polygon(&corners), 0.78 + 0.32 * normal.dot(&LIGHT)))
                });
                vec![(
                    points.iter().map(|point| self.depth(point)).sum::<f64>() / points.len() as f64,
                    Piece::Faces(seen.collect()),
                )]
            }
        }
    }

    pub fn paint(&self, pixmap: &mut Pixmap, solids: &[Solid], frames: &[Isometry3<f64>]) {
        let of = |solid: &Solid| self.pieces(solid, &frames[solid.body]).into_iter();
        let mut pieces: Vec<_> =
            solids.iter().flat_map(|solid| of(solid).map(|(depth, piece)| (depth, piece, solid.colour))).collect();
        pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, piece, parts) in pieces {
            let stops = |stops: &[(f32, f64)]| {
                stops.iter().map(|(at, brightness)| GradientStop::new(*at, colour(parts, *brightness, 1.0))).collect()
            };
            match piece {
                Piece::Faces(faces) => faces
                    .iter()
                    .for_each(|(corners, brightness)| fill(pixmap, corners, colour(parts, *brightness, 1.0))),
                Piece::Ball([x, y], radius) => {
                    let (highlight, rounding) = (
                        Point::from_xy(x, y - 0.4 * radius),
                        [(0.0, ROUNDING[1].1), (0.45, ROUNDING[0].1), (1.0, ROUNDING[2].1)],
                    );
                    let shader = RadialGradient::new(
                        highlight,
                        highlight,
                        1.4 * radius,
                        stops(&rounding),
                        SpreadMode::Pad,
                        Transform::identity(),
                    );
                    if let Some((shader, path)) = shader.zip(PathBuilder::from_circle(x, y, radius)) {
                        pixmap.fill_path(
                            &path,
                            &Paint { shader, ..Paint::default() },
                            FillRule::Winding,
                            Transform::identity(),
                            None,
                        );
                    }
                }
                Piece::Rod(ends @ [[x, y], to], radius) => {
                    let (run, rise) = (to[0] - x, to[1] - y);
                    let across = radius / run.hypot(rise) * if run + 0.3 * rise > 0.0 { 1.0 } else { -1.0 };
                    let [lit, dark] =
                        [-1.0, 1.0].map(|side| Point::from_xy(x - side * rise * across, y + side * run * across));
                    if let Some(shader) =
                        LinearGradient::new(lit, dark, stops(&ROUNDING), SpreadMode::Pad, Transform::identity())
                    {
                        stroke(pixmap, ends, radius, LineCap::Butt, shader);
                    }
                }
            }
        }
    }
}
