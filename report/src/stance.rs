//! A robot's stance from three sides, with its feet, its forward direction and its centre of mass marked.

mod panel;
mod subject;

use gaitfront_train::{Error, Result};
use tiny_skia::{Pixmap, PixmapPaint, Transform};

use self::panel::{ABOVE, FRONT, Panel, SIDE, THREE_QUARTER};
pub use self::subject::StancePicture;
use self::subject::Subject;
use crate::captions::{Align, write};
use crate::chart::{fitted, load_font, text_width};
use crate::raster;

/// In pixels: around the panels, and above them.
const GAP: u32 = 9;
const HEADER: u32 = 44;
const WIDTH: u32 = 3 * panel::WIDTH + 4 * GAP;
const TITLE_TYPE: u32 = 24;
const CAPTION_TYPE: u32 = 17;
const LINE_HEIGHT: u32 = 22;

impl StancePicture<'_> {
    /// The bytes of a PNG file.
    pub fn png(&self) -> Result<Vec<u8>> {
        self.draw()?.encode_png().map_err(|error| Error::Run(format!("cannot encode the picture: {error}")))
    }

    fn draw(&self) -> Result<Pixmap> {
        let subject = Subject::new(self)?;
        load_font();
        let (room, below) = (WIDTH - 2 * GAP, HEADER + panel::HEIGHT + GAP);
        let caption = wrapped(&self.caption, room);
        let mut pixmap = raster::blank((WIDTH, below + LINE_HEIGHT * caption.len() as u32 + GAP / 2), [255; 3]);
        write(&mut pixmap, &fitted(&self.title, TITLE_TYPE, room), TITLE_TYPE, Align::Left, (GAP as i32, 12));
        // From above, an upright robot hides its own legs.
        let third = if subject.is_upright { FRONT } else { ABOVE };
        for (column, viewpoint) in (0..).zip([THREE_QUARTER, SIDE, third]) {
            let (panel, left) = (Panel::new(&subject, viewpoint).draw(), GAP + column * (panel::WIDTH + GAP));
            pixmap.draw_pixmap(
                left as i32,
                HEADER as i32,
                panel.as_ref(),
                &PixmapPaint::default(),
                Transform::identity(),
                None,
            );
        }
        for (row, line) in (0..).zip(&caption) {
            let corner = (GAP as i32, (below + row * LINE_HEIGHT) as i32);
            write(&mut pixmap, &fitted(line, CAPTION_TYPE, room), CAPTION_TYPE, Align::Left, corner);
        }
        Ok(pixmap)
    }
}

/// The lines of `caption`, broken between words to fit in `room`.
fn wrapped(caption: &str, room: u32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for (index, word) in caption.lines().flat_map(|line| line.split_whitespace().enumerate()) {
        match lines.last_mut() {
            Some(line) if index > 0 && text_width(&format!("{line} {word}"), CAPTION_TYPE) <= room => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use gaitfront_model::Description;
    use gaitfront_model::Mjcf;
    use nalgebra::Point3;
    use nalgebra::Vector3;

    use super::*;

    const CORNERS: [[f64; 2]; 4] = [[-0.2, 0.4], [0.2, 0.4], [-0.2, -0.4], [0.2, -0.4]];

    /// It faces along y. Only its feet have geoms, and every body's origin is the trunk's.
    fn quadruped(scale: f64) -> Description {
        let inertial = r#"<inertial pos="0 0 0" mass="1" diaginertia="1e-6 1e-6 1e-6"/>"#;
        let legs = CORNERS.map(|corner| {
            let ([x, y], z, radius) = (corner.map(|part| part * scale), -0.47 * scale, 0.03 * scale);
            format!(r#"<body>{inertial}<joint pos="{x} {y} 0"/><geom pos="{x} {y} {z}" size="{radius}"/></body>"#)
        });
        let trunk = format!(r#"<body pos="3 2 {}"><freejoint/>{inertial}{}</body>"#, 0.5 * scale, legs.concat());
        let text = format!(r#"<mujoco><worldbody><geom type="plane" size="1 1 1"/>{trunk}</worldbody></mujoco>"#);
        Mjcf::from_text(&text, "quadruped.xml").unwrap().describe().unwrap()
    }

    fn picture(robot: &Description, scale: f64) -> StancePicture<'_> {
        let feet = CORNERS.map(|[x, y]| ("foot".into(), Vector3::new(3.0 + x * scale, 2.0 + y * scale, 0.0))).into();
        let (title, caption) = ("title".into(), "caption".into());
        StancePicture { robot, qpos: &robot.qpos0, trunk: 1, feet, forward: Vector3::y(), title, caption }
    }

    /// The middle of the mark of a foot in one of the panels.
    fn mark(pixmap: &Pixmap, column: u32, foot: usize) -> [f32; 2] {
        let (colour, left) =
            (panel::foot_colour(foot).premultiply().to_color_u8(), GAP + column * (panel::WIDTH + GAP));
        // A label's border has the same colour, but is thinner.
        let is_within = |(x, y): &(u32, u32)| {
            (0..25).all(|near| pixmap.pixel(left + x + near % 5 - 2, HEADER + y + near / 5 - 2) == Some(colour))
        };
        let pixels = (0..panel::HEIGHT).flat_map(|y| (0..panel::WIDTH).map(move |x| (x, y)));
        let (xs, ys): (Vec<u32>, Vec<u32>) = pixels.filter(is_within).unzip();
        [xs, ys].map(|parts| parts.iter().sum::<u32>() as f32 / parts.len() as f32 + 0.5)
    }

    #[test]
    fn marks_land_on_the_feet_at_any_size_with_forward_to_the_right() {
        for scale in [0.1, 3.0] {
            let robot = quadruped(scale);
            let pixmap = picture(&robot, scale).draw().unwrap();
            let [front_left, front_right, hind_left, _] = [0, 1, 2, 3].map(|foot| mark(&pixmap, 2, foot));
            let (length, width) = (front_left[0] - hind_left[0], front_right[1] - front_left[1]);
            assert!(length > 150.0 && (length - 2.0 * width).abs() < 2.0, "{length} by {width}");
            assert!((front_left[0] - front_right[0]).abs() < 1.0 && (front_left[1] - hind_left[1]).abs() < 1.0);

            let picture = picture(&robot, scale);
            let subject = Subject::new(&picture).unwrap();
            let camera = Panel::new(&subject, THREE_QUARTER).camera;
            for (foot, geom) in robot.geoms[1..].iter().enumerate() {
                let sole = subject.frames[geom.body] * Point3::from(geom.pos - Vector3::z() * 0.03 * scale);
                let ([x, y], drawn) = (camera.pixel(&sole), mark(&pixmap, 0, foot));
                assert!((x - drawn[0]).hypot(y - drawn[1]) < 1.5, "foot {foot}: {drawn:?}, not {x}, {y}");
            }
        }
    }

    #[test]
    fn a_leg_with_no_geom_is_drawn_from_its_joint() {
        let robot = quadruped(1.0);
        let picture = StancePicture { feet: Vec::new(), ..picture(&robot, 1.0) };
        let subject = Subject::new(&picture).unwrap();
        let panel = Panel::new(&subject, SIDE);
        let pixmap = panel.draw();
        let is_sky = |point: [f64; 3]| {
            let [x, y] = panel.camera.pixel(&(subject.frames[1] * Point3::from(point)));
            pixmap.pixel(x as u32, y as u32) == pixmap.pixel(0, 0)
        };
        assert!(!is_sky([0.2, 0.4, -0.25]) && !is_sky([0.1, 0.2, 0.0]) && is_sky([0.1, 0.2, -0.235]));
    }

    #[test]
    fn the_support_polygon_goes_around_flat_soles() {
        let text = r#"<mujoco><worldbody><geom type="plane" size="1 1 1"/><body pos="0 0 0.02"><freejoint/>
            <geom type="box" pos="0 0.2 0" size="0.1 0.05 0.02"/><geom type="box" pos="0 -0.2 0" size="0.1 0.05 0.02"/>
            <geom pos="0.5 0 0.5" size="0.1"/></body></worldbody></mujoco>"#;
        let robot = Mjcf::from_text(text, "biped.xml").unwrap().describe().unwrap();
        let feet = [0.2, -0.2].map(|y| ("foot".into(), Vector3::y() * y)).into();
        let picture = StancePicture { feet, forward: Vector3::x(), ..picture(&robot, 1.0) };
        let corners = Subject::new(&picture).unwrap().support;
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        let area: f64 = edges.map(|(from, to)| (from.x * to.y - from.y * to.x) / 2.0).sum();
        assert!((area - 0.2 * 0.5).abs() < 1e-9, "{corners:?}");
    }

    #[test]
    fn a_long_caption_is_wrapped_and_a_bad_pose_is_an_error() {
        let robot = quadruped(1.0);
        let height = |caption| {
            Pixmap::decode_png(&StancePicture { caption, ..picture(&robot, 1.0) }.png().unwrap()).unwrap().height()
        };
        assert_eq!(height("word ".repeat(40) + "\nmore"), height("word".into()) + 2 * LINE_HEIGHT);
        let unknown = vec![f64::NAN; robot.qpos0.len()];
        for bad in [
            StancePicture { qpos: &[0.0], ..picture(&robot, 1.0) },
            StancePicture { qpos: &unknown, ..picture(&robot, 1.0) },
            StancePicture { trunk: 9, ..picture(&robot, 1.0) },
            StancePicture { forward: Vector3::z(), ..picture(&robot, 1.0) },
        ] {
            assert!(matches!(bad.png(), Err(Error::Input(_))));
        }
    }
}
