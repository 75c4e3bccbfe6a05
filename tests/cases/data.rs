//! Tables and molecules as people save them.

use crate::common::{Folder, assert_says};

#[test]
fn rows_that_are_not_data_are_left_out_with_a_note() {
    let folder = Folder::of_data("cases");
    let cases = [
        ("portfolio", "portfolio_totals_row.csv", 12, "Left out line 12"),
        ("portfolio", "portfolio_two_row_header.csv", 1, "names are from line 2"),
        ("logistic", "logistic_units_row.csv", 2, "Left out line 2, which holds units"),
    ];
    for (environment, file, odd_line, note) in cases {
        let mut lines: Vec<String> = folder.text(file).lines().map(String::from).collect();
        lines.remove(odd_line - 1);
        folder.write("clean.csv", lines.join("\n"));
        let [given, clean] = [file, "clean.csv"]
            .map(|data| format!("train {environment} --data {data} --iterations 20 --set record.figures=false"));
        assert_says(&folder.said(&given), &[note]);
        assert_eq!(folder.json(&given)["weights"], folder.json(&clean)["weights"], "{file}");
    }
}

#[test]
fn hydrogens_that_are_not_listed_are_inferred() {
    let folder = Folder::of_data("cases");
    let [some, none] = ["some", "no"].map(|amount| {
        folder.json(&format!("train qm9 --data {amount}_hydrogens.sdf --iterations 2 --set record.figures=false"))
    });
    assert_eq!(some["metrics"], none["metrics"]);
}

#[test]
fn a_run_names_its_data_as_every_system_reads_it() {
    let folder = Folder::of_data("cases");
    folder.ok("train logistic --data logistic_units_row.csv --iterations 0 --set record.figures=false --out run");
    assert_says(&folder.text("run/config.toml"), &["\"data/logistic_units_row.csv\""]);
}
