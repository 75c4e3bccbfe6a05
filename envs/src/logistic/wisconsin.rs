//! The Breast Cancer Wisconsin (Diagnostic) data, from the copy that the smartcore crate ships.

use std::fmt::Write;

use crate::source::Source;

pub(super) const CREDIT: &str = "Data: Breast Cancer Wisconsin (Diagnostic), by William H. Wolberg, W. Nick Street and \
                                 Olvi L. Mangasarian; UCI Machine Learning Repository, CC BY 4.0.";

/// The data as a table. Its copy is in `f32`, and the shortest decimal of each value is the published one.
pub(super) fn source() -> Source {
    let data = smartcore::dataset::breast_cancer::load_dataset();
    let mut text = format!("{},diagnosis\n", data.feature_names.join(","));
    for (row, target) in data.data.chunks(data.num_features).zip(&data.target) {
        row.iter().for_each(|value| _ = write!(text, "{value},"));
        text += if *target == 0 { "malignant\n" } else { "benign\n" };
    }
    Source::new("the Wisconsin data", &text)
}
