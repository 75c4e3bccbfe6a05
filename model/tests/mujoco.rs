//! A 3D description against MuJoCo's own arrays, which `checks/record_3d.py` recorded.

use gaitfront_model::{Description, Mjcf};

fn crane() -> Description {
    Mjcf::from_text(include_str!("data/crane.xml"), "crane.xml").unwrap().describe().unwrap()
}

fn recorded(name: &str) -> Vec<f64> {
    let all: serde_json::Value = serde_json::from_str(include_str!("data/crane.json")).unwrap();
    serde_json::from_value(all[name].clone()).unwrap()
}

fn assert_recorded(name: &str, ours: impl IntoIterator<Item = f64>) {
    let (ours, theirs): (Vec<f64>, _) = (ours.into_iter().collect(), recorded(name));
    let is_close = |(ours, theirs): (&f64, &f64)| (ours - theirs).abs() <= 1e-12 + 1e-6 * theirs.abs();
    assert!(
        ours.len() == theirs.len() && ours.iter().zip(&theirs).all(is_close),
        "{name}: {ours:?} against {theirs:?}"
    );
}

#[test]
fn masses_frames_and_inverse_weights_are_mujocos() {
    let Description { bodies, joints, qpos0, dof_invweight0, .. } = crane();
    assert_recorded("qpos0", qpos0);
    assert_recorded("dof_invweight0", dof_invweight0);
    assert_recorded("body_pos", bodies.iter().flat_map(|body| <[f64; 3]>::from(body.pos)));
    assert_recorded("body_ipos", bodies.iter().flat_map(|body| <[f64; 3]>::from(body.ipos)));
    assert_recorded("body_mass", bodies.iter().map(|body| body.mass));
    assert_recorded("body_inertia", bodies.iter().flat_map(|body| <[f64; 3]>::from(body.inertia)));
    assert_recorded("body_invweight0", bodies.iter().flat_map(|body| body.invweight0));
    assert_recorded("body_weldid", bodies.iter().map(|body| body.weld as f64));
    assert_recorded("jnt_qposadr", joints.iter().map(|joint| joint.qposadr as f64));
    assert_recorded("jnt_dofadr", joints.iter().map(|joint| joint.dofadr as f64));
}

#[test]
fn kinematics_and_jacobians_are_mujocos_away_from_rest() {
    let crane = crane();
    let placed = crane.kinematics(&recorded("qpos"));
    let centre = |index: usize| (placed.bodies[index] * crane.bodies[index].inertial_frame()).translation.vector;
    assert_recorded("xipos", (0..crane.bodies.len()).flat_map(|index| <[f64; 3]>::from(centre(index))));
    let geoms = crane.geoms.iter().map(|geom| (placed.bodies[geom.body] * geom.frame()).translation.vector);
    assert_recorded("geom_xpos", geoms.flat_map(<[f64; 3]>::from));
    let hook = crane.bodies.iter().position(|body| body.name == "hook").unwrap();
    assert_recorded("hook_jacobian", crane.jacobian(&placed, hook, &centre(hook)).transpose().iter().copied());
}

#[test]
fn pairs_pass_mujocos_filters_and_mix_their_parameters() {
    let pairs = crane().pairs;
    // The hook meets the base, but not the boom, which is its parent.
    let geoms: Vec<[usize; 2]> = pairs.iter().map(|pair| pair.geoms).collect();
    assert_eq!(geoms, [[0, 1], [0, 2], [0, 3], [0, 4], [1, 4], [2, 4], [0, 5], [4, 5]]);
    assert_eq!((pairs[0].condim, pairs[0].friction, pairs[0].margin), (4, [1.0, 1.0, 0.01, 0.002, 0.002], 0.01));
    assert_eq!(pairs[2].friction, [1.2, 1.2, 0.005, 0.0001, 0.0001], "the geom of higher priority decides");
}
