//! The ground beneath a point, against exact heights and finite differences.

use gaitfront_model::{Mjcf, Terrain, TerrainKind};
use gaitfront_sim::Ground;
use nalgebra::Vector3;

fn ground(assets: &str, geoms: &str) -> Ground {
    let text = format!(
        r#"<mujoco><compiler angle="radian"/><asset>{assets}</asset><worldbody>{geoms}
        <body pos="0 0 9"><freejoint/><geom size="0.1"/></body></worldbody></mujoco>"#
    );
    Ground::new(&Mjcf::from_text(&text, "ground.xml").unwrap().describe().unwrap())
}

#[test]
fn each_shape_has_its_height_and_its_slopes() {
    let assets = r#"<hfield name="ramp" nrow="2" ncol="2" size="2 2 1 0.1" elevation="0 1 0 1"/>
        <mesh name="wedge" vertex="-1 -1 0  -1 1 0  1 -1 0  1 1 0  1 -1 1  1 1 1"/>"#;
    let (x, y, (sin, cos)) = (0.3, -0.4, 0.2_f64.sin_cos());
    let cases = [
        (r#"type="plane" size="0 0 1" pos="0 0 -1" euler="0 0.2 0""#, -1.0 - x * sin / cos),
        (r#"type="box" size="1 1 0.5" euler="0 0.2 0""#, (0.5 - x * sin) / cos),
        (r#"type="sphere" size="1.3""#, 1.2),
        (r#"type="ellipsoid" size="1.3 1.3 0.65" pos="0 0 1""#, 1.6),
        (r#"type="cylinder" size="1 0.2""#, 0.2),
        (r#"type="cylinder" size="0.5 1" zaxis="1 0 0""#, 0.3),
        (r#"type="capsule" size="1.3" fromto="0 0 0 -2 0 0""#, 1.2),
        (r#"type="capsule" size="0.5" fromto="-1 0 0 1 0 0""#, 0.3),
        (r#"type="mesh" mesh="wedge""#, 0.65),
        (r#"type="hfield" hfield="ramp" pos="0 0 1" euler="0 0 1.5707963267948966""#, 1.4),
        // The ramp's rise of 1 in 4, turned level about the middle of its base.
        (r#"type="hfield" hfield="ramp" euler="0 0.24497866312686414 0""#, 2.0 / 17_f64.sqrt()),
    ];
    for (geom, wanted) in cases {
        let ground = ground(assets, &format!("<geom {geom}/>"));
        let at = |x: f64, y: f64| ground.beneath(&Vector3::new(x, y, 5.0), None).expect(geom);
        assert!((at(x, y).height - wanted).abs() < 1e-6, "{geom}: {}", at(x, y).height);
        let differences =
            [at(x + 1e-6, y).height - at(x - 1e-6, y).height, at(x, y + 1e-6).height - at(x, y - 1e-6).height];
        assert!(
            at(x, y).slopes.iter().zip(differences).all(|(slope, rise)| (slope - rise / 2e-6).abs() < 1e-6),
            "{geom}"
        );
        assert_eq!(ground.beneath(&Vector3::new(7.0, 0.0, 5.0), None).is_some(), geom.contains("plane"), "{geom}");
    }
}

#[test]
fn the_highest_surface_counts_unless_it_is_a_roof() {
    let ground =
        ground("", r#"<geom type="plane" size="0 0 1" pos="0 0 -1"/><geom type="box" size="1 1 0.1" pos="0 0 1"/>"#);
    let height = |z: f64, bumps| ground.beneath(&Vector3::new(0.5, 0.1, z), bumps).unwrap().height;
    assert_eq!([height(2.0, None), height(1.0, None), height(0.5, None)], [1.1, 1.1, -1.0]);
    let bumps = Terrain::new(TerrainKind::Rough, 0.1, 0.2, 3);
    assert_eq!(height(0.5, Some(&bumps)), bumps.at(0.5, 0.1).0 - 1.0);
    assert!(ground.extent().is_empty() && ground.only_plane().is_none());
}

#[test]
fn ground_without_a_plane_ends_along_its_own_axes() {
    let ground = ground("", r#"<geom type="box" size="2 1 0.1" euler="0 0 0.5"/>"#);
    let is_within =
        |x: f64, y: f64| ground.extent().iter().all(|(direction, reach)| direction.x * x + direction.y * y < *reach);
    for (x, y) in (-30..30).flat_map(|x| (-30..30).map(move |y| (0.1 * f64::from(x), 0.1 * f64::from(y)))) {
        assert_eq!(is_within(x, y), ground.beneath(&Vector3::new(x, y, 1.0), None).is_some(), "{x}, {y}");
    }
}
