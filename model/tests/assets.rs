//! Meshes and height fields. Masses are MuJoCo 4.2's, or exact.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gaitfront_model::{Description, Mjcf, ModelError};

use crate::common::{assert_near, assert_refused, data, open, text};

fn edited(name: &str, old: &str, new: &str) -> Result<Description, ModelError> {
    let name = format!("meshes/{name}.xml");
    Mjcf::new(&text(&name).replace(old, new), &data(&name), |_| unreachable!())?.with_assets(open).describe()
}

fn read(name: &str) -> Description {
    edited(name, "", "").unwrap()
}

/// A body that is one mesh with these `attributes`, in a file of these `bytes`.
fn made_of(attributes: &str, bytes: impl Into<Vec<u8>>) -> Result<Description, ModelError> {
    let (xml, bytes) = (text("meshes/two_objects.xml").replace(r#"file="two.obj""#, attributes), bytes.into());
    Mjcf::from_text(&xml, "robot.xml")?.with_assets(move |_| Ok(bytes.clone())).describe()
}

#[test]
fn an_obj_file_weighs_its_first_group_and_collides_with_every_vertex() {
    assert_near(read("two_objects").mass(), 1.0, 1e-6);
    assert_near(edited("two_objects", "file=", r#"inertia="convex" file="#).unwrap().mass(), 2.176, 1e-6);
    let two = text("meshes/two.obj");
    let cloud: String =
        two.lines().filter(|line| line.starts_with('v')).map(|line| format!("{line} # a corner\n")).collect();
    for (mesh, mass) in [(two.replace("o ", "g "), 1.0), (two.replace("o ", "usemtl "), 1.526242), (cloud, 2.176)] {
        assert_near(made_of(r#"file="a.OBJ""#, mesh).unwrap().mass(), mass, 1e-6);
    }
    assert_near(made_of(r#"file="a.dat" content_type="model/obj""#, &*two).unwrap().mass(), 1.0, 1e-6);
    assert_refused(made_of(r#"file="a.obj""#, two.replace("f 1 2 4", "f 1 2 40")), &["face 1 names a vertex"]);
    assert_refused(made_of(r#"file="a.obj""#, two.replace("f 1 2 4", "f 1 b 4")), &["line 10"]);
}

#[test]
fn a_concave_polygon_is_cut_within_its_outline() {
    assert_near(read("concave_polygon").mass(), 3.0, 1e-6);
    assert_near(edited("concave_polygon", "file=", r#"inertia="exact" file="#).unwrap().mass(), 3.0, 1e-6);
}

#[test]
fn maxhullvert_keeps_the_vertices_that_mujoco_does() {
    for (most, mass) in [(4, 0.3333), (6, 1.3333), (8, 1.6022), (12, 2.2274), (20, 3.015), (-1, 4.047)] {
        assert_near(edited("maxhullvert", "\"8\"", &format!("\"{most}\"")).unwrap().mass(), mass, 1e-4 * mass.max(1.0));
    }
    let on_floor = edited("maxhullvert", "<worldbody>", r#"<worldbody><geom type="plane" size="0 0 1"/>"#).unwrap();
    assert_eq!(on_floor.geoms[1].hull.as_ref().unwrap().vertices.len(), 8);
    assert_refused(edited("maxhullvert", "\"8\"", "\"3\""), &["maxhullvert", "at least 4"]);
}

#[test]
fn the_last_compiler_to_name_a_folder_decides() {
    assert_near(read("assetdir_after_meshdir").mass(), 0.064, 1e-7);
    assert_near(edited("assetdir_after_meshdir", "/><compiler", "").unwrap().mass(), 64.0, 1e-4);
}

#[test]
fn a_default_scale_is_applied_and_not_called_skipped() {
    let (scaled, plain) = (read("default_scale"), edited("default_scale", "2 2 2", "1 1 1").unwrap());
    assert_near(scaled.mass() / plain.mass(), 8.0, 1e-9);
    assert!(!scaled.skipped.iter().any(|line| line.contains("<mesh>")), "{:?}", scaled.skipped);
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    assert_refused(edited("builtin", "", ""), &[r#"builtin="sphere""#, "not supported"]);
    assert_refused(edited("typo", "", ""), &["typo.xml:1:", "scael", "spelling"]);
    for (old, new) in [
        ("</asset>", "<mehs/></asset>"),
        ("</asset>", "<hfield nrows='2'/></asset>"),
        ("<mesh scale", "<mesh scael"),
        ("<freejoint/>", "<freejoint/><site pso='0 0 1'/>"),
        ("</mujoco>", "<keyframe><key qpso='1'/></keyframe></mujoco>"),
        ("</mujoco>", "<tendon><fixed rnage='0 1'/></tendon></mujoco>"),
    ] {
        assert_refused(edited("default_scale", old, new), &["spelling"]);
    }
}

#[test]
fn a_height_field_is_read_once_whatever_its_file_is_called() {
    let named = read("hfield_content_type");
    let field = named.geoms[0].height_field.as_ref().unwrap();
    assert_eq!((field.nrow, field.ncol), (4, 5));

    let tiles =
        edited("hfield_content_type", "<body", &(r#"<geom type="hfield" hfield="h"/>"#.repeat(9) + "<body")).unwrap();
    let fields: Vec<_> = tiles.geoms.iter().filter_map(|geom| geom.height_field.as_ref()).collect();
    assert!(fields.len() == 10 && fields.iter().all(|other| Arc::ptr_eq(other, fields[0])));
}

#[test]
fn a_byte_order_mark_or_trailing_bytes_lose_nothing() {
    let marked = text("meshes/bom.obj");
    let plain = made_of(r#"file="a.obj""#, marked.strip_prefix('\u{feff}').unwrap()).unwrap();
    assert_eq!(read("bom").mass(), plain.mass());

    let (stl, whole) = (r#"file="a.stl""#, open(&data("meshes/tail.stl")).unwrap()[..684].to_vec());
    let mass = made_of(stl, whole.clone()).unwrap().mass();
    assert_eq!(read("trailing_bytes").mass(), mass);
    assert_eq!(made_of(stl, [b"solid a\n", &whole[8..], &[0; 200]].concat()).unwrap().mass(), mass);
    assert_refused(made_of(stl, &whole[..634]), &["announces 12 triangles and holds 11"]);
    assert_refused(made_of(stl, [&whole, &whole[84..134]].concat()), &["announces 12 triangles and holds 13"]);
}

#[test]
fn every_solid_of_a_text_stl_file_is_read() {
    let corner = |index: usize| format!("vertex {}\n", ["0 0 0", "0.3 0 0", "0 0.2 0", "0 0 0.1"][index]);
    let facet =
        |face: [usize; 3]| format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", face.map(corner).concat());
    let solids =
        [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]].map(|face| format!(" solid\n{}endsolid\n", facet(face))).concat();
    for file in [solids.clone(), format!("\u{feff}{}", solids.to_uppercase().replace('\n', "\r\n"))] {
        assert_near(made_of(r#"file="a.stl""#, file).unwrap().mass(), 1.0, 1e-6);
    }
    assert_refused(made_of(r#"file="a.stl""#, &solids[..solids.len() - 9]), &["cut short"]);
}

#[test]
fn a_mesh_is_opened_once_however_often_its_file_is_described() {
    static OPENED: AtomicUsize = AtomicUsize::new(0);
    let counting = |path: &_| open(path).inspect(|_| _ = OPENED.fetch_add(1, Ordering::Relaxed));
    let file = Mjcf::new(&text("meshes/bom.xml"), &data("meshes/bom.xml"), |_| unreachable!()).unwrap();
    let first = file.with_assets(counting).describe().unwrap();
    let second = Mjcf::of(&first).with_timestep(0.001).unwrap().describe().unwrap();
    let stored = Mjcf::standalone(&second).unwrap().0.describe().unwrap();
    assert!(Arc::ptr_eq(first.geoms[1].hull.as_ref().unwrap(), second.geoms[1].hull.as_ref().unwrap()));
    assert_eq!((OPENED.load(Ordering::Relaxed), stored.mass()), (1, first.mass()));
}
