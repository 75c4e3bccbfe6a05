//! A stance from one viewpoint: the floor, the robot, the marks on it and a scale bar.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Point3, Vector2};
use tiny_skia::{Color, LineCap, Pixmap, PixmapPaint, Shader, Transform};

use super::subject::Subject;
use crate::callouts::{self, Callout};
use crate::captions::{Align, SKY, round_length, write};
use crate::chart::Pen;
use crate::raster;
use crate::space::{Camera, colour, fill, stroke};

pub const WIDTH: u32 = 388;
pub const HEIGHT: u32 = 420;
/// In pixels: the bands for the heading and for the scale bar, and the margins for labels across and down.
const BAND: u32 = 28;
const MARGINS: [f64; 2] = [30.0, 34.0];
/// The least length of the scale bar in pixels. The squares on the floor have the same side.
const LEAST_BAR: f64 = 40.0;
const FLOOR: [f64; 3] = [0.9, 0.915, 0.94];
const DARK: [f64; 3] = [0.16, 0.17, 0.2];
const SUPPORT: [f64; 3] = [0.2, 0.62, 0.4];
const SKELETON: [f64; 3] = [0.45, 0.48, 0.54];

#[derive(Clone, Copy, PartialEq)]
pub struct Viewpoint {
    heading: &'static str,
    /// From forward, and from level, in radians.
    azimuth: f64,
    elevation: f64,
}

pub const THREE_QUARTER: Viewpoint = Viewpoint { heading: "Three-quarter view", azimuth: -0.95, elevation: 0.42 };
pub const SIDE: Viewpoint = Viewpoint { heading: "From its right", azimuth: -FRAC_PI_2, elevation: 0.0 };
pub const FRONT: Viewpoint = Viewpoint { heading: "From the front", azimuth: 0.0, elevation: 0.0 };
pub const ABOVE: Viewpoint = Viewpoint { heading: "From above", azimuth: -FRAC_PI_2, elevation: FRAC_PI_2 };

pub struct Panel<'a> {
    subject: &'a Subject<'a>,
    viewpoint: Viewpoint,
    pub camera: Camera,
    /// Pixels for each metre.
    scale: f64,
}

pub fn foot_colour(foot: usize) -> Color {
    let pen = Pen::nth(foot).colour;
    Color::from_rgba8(pen.0, pen.1, pen.2, 255)
}

fn opaque(parts: [f64; 3]) -> Color {
    colour(parts, 1.0, 1.0)
}

fn line(pixmap: &mut Pixmap, ends: [[f32; 2]; 2], width: f32, colour: Color) {
    stroke(pixmap, ends, width / 2.0, LineCap::Round, Shader::SolidColor(colour));
}

fn disc(pixmap: &mut Pixmap, centre: [f32; 2], radius: f32, colour: Color) {
    line(pixmap, [centre; 2], 2.0 * radius, colour);
}

/// The usual symbol: a circle with two dark quarters.
fn draw_centre_of_mass(pixmap: &mut Pixmap, [x, y]: [f32; 2]) {
    for (radius, colour) in [(9.5, Color::WHITE), (8.0, opaque(DARK)), (6.5, Color::WHITE)] {
        disc(pixmap, [x, y], radius, colour);
    }
    for side in [7.0, -7.0] {
        let quarter = [[0.0, 0.0], [1.0, 0.0], [0.7, 0.7], [0.0, 1.0]];
        fill(pixmap, &quarter.map(|[across, down]| [x + side * across, y + side * down]), opaque(DARK));
    }
}

impl<'a> Panel<'a> {
    /// It is as close as shows the whole subject.
    pub fn new(subject: &'a Subject<'a>, viewpoint: Viewpoint) -> Self {
        let angles = [viewpoint.azimuth, viewpoint.elevation];
        let camera = |scale, centre| Camera::orthographic(angles, Point3::origin(), subject.size, scale, centre);
        let in_metres = camera(1.0, [0.0; 2]);
        let (mut low, mut high) = (Vector2::zeros(), Vector2::zeros());
        for (centre, radius) in subject.balls() {
            let seen = Vector2::from(in_metres.pixel(&centre).map(f64::from));
            (low, high) = (low.inf(&seen.add_scalar(-radius)), high.sup(&seen.add_scalar(radius)));
        }
        let half = Vector2::new(f64::from(WIDTH), f64::from(HEIGHT)) / 2.0;
        let room = 2.0 * (half - Vector2::from(MARGINS) - Vector2::y() * f64::from(BAND));
        let scale = room.component_div(&(high - low).map(|side| side.max(0.1 * subject.size))).min();
        Self { subject, viewpoint, camera: camera(scale, (half - (low + high) * scale / 2.0).into()), scale }
    }

    pub fn draw(&self) -> Pixmap {
        let mut pixmap = raster::blank((WIDTH, HEIGHT), SKY);
        let bar = round_length(LEAST_BAR / self.scale);
        if self.subject.has_floor {
            self.draw_floor(&mut pixmap, bar);
        }
        // The rest has a layer of its own, so that the labels can keep off it.
        let mut layer = pixmap.clone();
        layer.fill(Color::TRANSPARENT);
        self.draw_support(&mut layer);
        self.draw_arrow(&mut layer);
        for ends in &self.subject.skeleton {
            line(&mut layer, ends.map(|end| self.camera.pixel(&end)), 3.0, opaque(SKELETON));
        }
        self.camera.paint(&mut layer, &self.subject.solids, &self.subject.frames);
        self.draw_marks(&mut layer);
        callouts::draw(&mut layer, &self.callouts());
        pixmap.draw_pixmap(0, 0, layer.as_ref(), &PixmapPaint::default(), Transform::identity(), None);

        write(&mut pixmap, self.viewpoint.heading, 17, Align::Left, (10, 8));
        let (end, row) = (12.0 + (bar * self.scale) as f32, HEIGHT as f32 - 14.0);
        for ends in
            [[[12.0, row], [end, row]], [[12.0, row - 4.0], [12.0, row + 4.0]], [[end, row - 4.0], [end, row + 4.0]]]
        {
            line(&mut pixmap, ends, 2.0, opaque(DARK));
        }
        let length = if bar < 1.0 { format!("{} cm", (100.0 * bar) as f32) } else { format!("{} m", bar as f32) };
        write(&mut pixmap, &length, 15, Align::Left, (end as i32 + 8, row as i32 - 7));
        pixmap
    }

    fn draw_floor(&self, pixmap: &mut Pixmap, square: f64) {
        if self.viewpoint.elevation == 0.0 {
            let ([_, top], right, bottom) = (self.camera.pixel(&Point3::origin()), WIDTH as f32, HEIGHT as f32);
            fill(pixmap, &[[0.0, top], [right, top], [right, bottom], [0.0, bottom]], opaque(FLOOR));
            return line(pixmap, [[0.0, top], [right, top]], 1.0, colour(FLOOR, 0.7, 1.0));
        }
        pixmap.fill(opaque(FLOOR));
        let count = (f64::from(WIDTH + HEIGHT) / self.viewpoint.elevation.sin() / (square * self.scale)) as i32;
        let reach = f64::from(count) * square;
        for offset in (-count..=count).map(|index| f64::from(index) * square) {
            for ends in [[[offset, -reach], [offset, reach]], [[-reach, offset], [reach, offset]]] {
                let ends = ends.map(|[x, y]| self.camera.pixel(&Point3::new(x, y, 0.0)));
                line(pixmap, ends, 1.0, colour(FLOOR, 0.92, 1.0));
            }
        }
    }

    fn draw_support(&self, pixmap: &mut Pixmap) {
        let corners = self.camera.polygon(&self.subject.support);
        fill(pixmap, &corners, colour(SUPPORT, 1.0, 0.3));
        let width = if self.viewpoint.elevation == 0.0 { 4.0 } else { 2.0 };
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            line(pixmap, [*from, *to], width, opaque(SUPPORT));
        }
    }

    fn draw_arrow(&self, pixmap: &mut Pixmap) {
        let [tail, tip] = self.subject.arrow.map(|end| Vector2::from(self.camera.pixel(&end)));
        // From the front it has no length.
        let Some(along) = (tip - tail).try_normalize(1.0) else { return };
        let (neck, aside) = (tip - along * 16.0, Vector2::new(-along.y, along.x) * 8.0);
        line(pixmap, [tail.into(), neck.into()], 4.0, opaque(DARK));
        fill(pixmap, &[tip, neck + aside, neck - aside].map(Into::into), opaque(DARK));
    }

    /// They are drawn over the robot, even where it hides their places.
    fn draw_marks(&self, pixmap: &mut Pixmap) {
        if let Some(centre) = self.subject.centre_of_mass {
            let ends = [centre, Point3::new(centre.x, centre.y, 0.0)].map(|end| self.camera.pixel(&end));
            line(pixmap, ends, 3.5, colour([1.0; 3], 1.0, 0.7));
            line(pixmap, ends, 1.5, opaque(DARK));
            disc(pixmap, ends[1], 3.0, opaque(DARK));
            draw_centre_of_mass(pixmap, ends[0]);
        }
        let mut feet: Vec<_> = self.subject.feet.iter().map(|(_, sole)| sole).enumerate().collect();
        feet.sort_by(|a, b| self.camera.depth(b.1).total_cmp(&self.camera.depth(a.1)));
        for (foot, sole) in feet {
            disc(pixmap, self.camera.pixel(sole), 9.0, Color::WHITE);
            disc(pixmap, self.camera.pixel(sole), 7.0, foot_colour(foot));
        }
    }

    /// From the side one foot hides another, so that panel names the other marks instead.
    fn callouts(&self) -> Vec<Callout<'a>> {
        let Subject { feet, support, centre_of_mass, arrow, .. } = self.subject;
        let callout = |text, point: &Point3<f64>, colour| Callout { text, point: self.camera.pixel(point), colour };
        let mut callouts = Vec::new();
        if self.viewpoint != FRONT {
            callouts.push(callout("forward", &arrow[0].lerp(&arrow[1], 0.5), opaque(DARK)));
        }
        if self.viewpoint == SIDE {
            callouts.extend(centre_of_mass.map(|centre| callout("centre of mass", &centre, opaque(DARK))));
            let ends = [f64::min, f64::max].map(|pick| support.iter().map(|corner| corner.x).reduce(pick));
            let within = ends[0].zip(ends[1]).map(|(back, front)| Point3::new(0.75 * back + 0.25 * front, 0.0, 0.0));
            callouts.extend(within.map(|point| callout("support polygon", &point, opaque(SUPPORT))));
        } else {
            callouts.extend(feet.iter().enumerate().map(|(foot, (name, sole))| callout(name, sole, foot_colour(foot))));
        }
        callouts
    }
}
