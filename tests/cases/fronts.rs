//! Choosing from a front, exporting it, and setting it beside other people's.

use serde_json::Value;

use crate::common::{BRIEF, Folder, assert_says};

/// A folder with the front `run` in it, and the speeds and energies by which its points were chosen, slowest first.
fn with_front() -> (Folder, Vec<[f64; 2]>) {
    let folder = Folder::of_data("cases");
    let small = "--set front.points=12 --set front.confirm=16 --set front.test=16 --set record.figures=false";
    let front = folder.json(&format!("front cheetah {BRIEF} {small} --iterations 1500 --out run"));
    let place = |point: &Value| [0, 1].map(|at| point["selection_objectives"][at].as_f64().unwrap());
    let points = front["points"].as_array().unwrap().iter().map(place).map(|[minus, energy]| [-minus, energy]);
    (folder, points.collect())
}

#[test]
fn a_second_bound_that_the_point_meets_does_not_change_the_choice() {
    let (folder, points) = with_front();
    let pick = |condition: String| {
        let picked = folder.json(&format!("pick run --where '{condition}' --out chosen"));
        std::fs::remove_dir_all(folder.path("chosen")).unwrap();
        picked["point"].as_u64().unwrap() as usize
    };
    let (least, [top, dearest]) = (points[1][0].midpoint(points[2][0]), points[points.len() - 2]);
    let alone = pick(format!("speed >= {least}"));
    assert!((2..=3).contains(&alone) && points.len() >= 8, "{alone} of {points:?}");
    let conditions = [
        format!("speed >= {least} and energy < {dearest}"),
        format!("speed >= {least} and speed <= {top}"),
        format!("speed <= {top} and speed >= {least}"),
        format!("{least} < speed < {top}"),
        format!("{top} > speed > {least}"),
    ];
    for condition in conditions {
        assert_eq!(pick(condition.clone()), alone, "{condition}");
    }
    folder.refuses("pick run --where '3 < speed < 2'", &["no point meets"]);
}

#[test]
fn each_exported_file_is_named_beside_its_figures() {
    let (folder, points) = with_front();
    let (said, table) = (folder.ok("export run --out all"), folder.text("all/front.csv"));
    assert_eq!(folder.csv_column("all/front.csv", "speed"), folder.csv_column("run/front.csv", "speed"));
    for (point, speed) in folder.csv_column("all/front.csv", "speed").into_iter().enumerate() {
        let file = format!("policy-{point:04}.onnx");
        assert!(table.lines().nth(1 + point).unwrap().ends_with(&file));
        let shown = said.lines().find(|line| line.contains(&file)).unwrap().split_whitespace().nth(1).unwrap();
        assert!((shown.parse::<f64>().unwrap() - speed).abs() < 1e-3, "{shown} for {speed}");
        assert_says(&String::from_utf8_lossy(&folder.read(&format!("all/{file}"))), &[&format!("\"speed\":{speed}")]);
    }
    assert_eq!(table.lines().count(), 1 + points.len());
}

#[test]
fn rival_fronts_are_read_by_their_headings_and_measured_in_one_box() {
    let (folder, _) = with_front();
    let compared = folder.json("plot run dominated_front.csv rival_front_units_in_headings.csv --out all.svg");
    let measure = |front: usize, name: &str| compared["fronts"][front]["measures"][name].as_f64().unwrap();
    // From no speed and an energy of 6.
    assert!((measure(2, "hypervolume") - (2.0 * 5.7 + 3.0 * 5.0 + 2.0 * 4.0)).abs() < 1e-9, "{compared}");
    assert!((measure(1, "hypervolume") - 0.5 * 3.0).abs() < 1e-9, "{compared}");
    let boxes = [0, 1, 2].map(|front| measure(front, "hypervolume") / measure(front, "normalised_hypervolume"));
    assert!(boxes.iter().all(|volume| (volume / boxes[0] - 1.0).abs() < 1e-9), "{boxes:?}");
}
