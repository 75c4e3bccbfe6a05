//! A vertex in a text file.

/// The three numbers that begin `words`, on the line with this `index`.
pub(super) fn place<'a>(
    mut words: impl Iterator<Item = &'a str>,
    index: usize,
) -> Result<nalgebra::Vector3<f64>, String> {
    let mut number = || words.next()?.parse::<f32>().ok().map(f64::from);
    let parts = number().zip(number()).zip(number());
    parts
        .map(|((x, y), z)| [x, y, z].into())
        .ok_or_else(|| format!("its line {} needs three numbers; export it again", index + 1))
}
