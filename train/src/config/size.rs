//! The size of a printed figure, as people write it.

use std::str::FromStr;

/// Each unit, in points.
const UNITS: [(&str, f64); 4] = [("in", 72.0), ("cm", 72.0 / 2.54), ("mm", 72.0 / 25.4), ("pt", 1.0)];

/// A figure's size on paper, parsed from text such as `8.5cm` or `3.5x2.5in`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PaperSize {
    /// In points, of which an inch has 72.
    pub width: f64,
    /// The same. Without one, the figure is as high as it needs.
    pub height: Option<f64>,
}

impl FromStr for PaperSize {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sides: Vec<&str> = text.split(['x', '×']).map(str::trim).collect();
        let unit_of = |side: &str| UNITS.into_iter().find(|(name, _)| side.ends_with(name));
        let length = |side: &&str| {
            let (name, points) = unit_of(side).or(unit_of(sides[sides.len() - 1]))?;
            let length = side.trim_end_matches(name).trim().parse::<f64>().ok()? * points;
            (108.0..=1080.0).contains(&length).then_some(length)
        };
        match sides.iter().map(length).collect::<Option<Vec<f64>>>().as_deref() {
            Some(&[width]) => Ok(Self { width, height: None }),
            Some(&[width, height]) => Ok(Self { width, height: Some(height) }),
            _ => Err(format!("`{text}` is not a size such as 8.5cm or 3.5x2.5in, with each side from 1.5 to 15 in")),
        }
    }
}
