//! A height field's data: a PNG image, or MuJoCo's own format.

use crate::height_field::HeightField;

const MOST_HEIGHTS: usize = 1 << 24;

pub(crate) fn read_elevation(name: &str, bytes: &[u8], size: [f64; 4]) -> Result<HeightField, String> {
    if bytes.starts_with(b"\x89PNG") || name.to_lowercase().ends_with(".png") {
        return image(bytes, size);
    }
    let [rows, columns, heights @ ..] = bytes.as_chunks().0 else {
        return Err("it is too short; export it again".into());
    };
    let [nrow, ncol] = [rows, columns].map(|count| u32::from_le_bytes(*count) as usize);
    grid(size, [nrow, ncol], heights.iter().map(|height| f32::from_le_bytes(*height)).collect(), false)
}

/// `field` in MuJoCo's own format.
pub(crate) fn elevation_file(field: &HeightField) -> Vec<u8> {
    let shape = [field.nrow, field.ncol].map(|count| (count as u32).to_le_bytes());
    shape.into_iter().chain(field.data.iter().map(|height| height.to_le_bytes())).flatten().collect()
}

fn image(bytes: &[u8], size: [f64; 4]) -> Result<HeightField, String> {
    let damaged = |error: png::DecodingError| format!("it is not a sound PNG image ({error}); export it again");
    let mut decoder = png::Decoder::new(bytes);
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(damaged)?;
    let shape = [reader.info().height, reader.info().width].map(|pixels| pixels as usize);
    check_shape(shape)?;
    let mut pixels = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut pixels).map_err(damaged)?;
    // As in MuJoCo, a colour's red stands for its grey.
    let greys = pixels[..frame.buffer_size()].iter().step_by(frame.color_type.samples());
    grid(size, shape, greys.map(|grey| f32::from(*grey)).collect(), true)
}

fn check_shape([nrow, ncol]: [usize; 2]) -> Result<(), String> {
    let fits = nrow.min(ncol) >= 2 && nrow.saturating_mul(ncol) <= MOST_HEIGHTS;
    if fits {
        Ok(())
    } else {
        Err(format!("it has {nrow} × {ncol} heights; give at least 2 × 2, and at most {MOST_HEIGHTS}"))
    }
}

/// Scales `data` from 0 to 1. It may come with the greatest y first.
pub(crate) fn grid(
    size: [f64; 4],
    [nrow, ncol]: [usize; 2],
    mut data: Vec<f32>,
    top_first: bool,
) -> Result<HeightField, String> {
    check_shape([nrow, ncol])?;
    if data.is_empty() && top_first {
        data.resize(nrow * ncol, 0.0);
    }
    if data.len() != nrow * ncol || !data.iter().all(|height| height.abs() < 1e30) {
        return Err(format!("it needs {nrow} × {ncol} finite heights, and has {} numbers", data.len()));
    }
    if top_first {
        data = data.chunks(ncol).rev().flatten().copied().collect();
    }
    let [least, most] = [f32::min, f32::max].map(|pick| data.iter().copied().fold(data[0], pick));
    data.iter_mut().for_each(|height| *height = if most > least { (*height - least) / (most - least) } else { 0.0 });
    Ok(HeightField { size, nrow, ncol, data })
}
