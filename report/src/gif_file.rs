//! An animation as a GIF file, within a limit on its size.
//!
//! All frames share one palette, so nothing flickers, and each holds only what changed since the one before.

use std::borrow::Cow;
use std::ops::Range;

use color_quant::NeuQuant;
use gaitfront_envs::Deadline;
use gaitfront_train::{Error, Result};
use gif::{DisposalMethod, Encoder, EncodingError, Frame, Repeat};
use rayon::prelude::*;
use tiny_skia::Pixmap;

use crate::raster;

/// From one frame to the next, in centiseconds: the least that browsers honour, and the most that still shows a gait.
const SHORTEST_DELAY: usize = 2;
const LONGEST_DELAY: usize = 6;
/// The palette's last index, which leaves a pixel as it was. The others are colours.
const TRANSPARENT: u8 = 63;
/// NeuQuant learns from one pixel in this many.
const SAMPLING_FACTOR: i32 = 3;
/// How many frames the palette and the first estimate of the size are taken from.
const SAMPLED_FRAMES: usize = 8;
/// The fewest frames that are drawn side by side. The first batch is drawn however late it is.
const LEAST_BATCH: usize = 8;
/// The share of the limit that is aimed at, as an estimate may be low.
const AIM: f64 = 0.92;

pub struct Gif {
    pub bytes: Vec<u8>,
    /// Whether it reaches the end of the animation.
    pub is_whole: bool,
}

/// Encodes `seconds` of what `draw` gives for each time. To stay within `most_bytes` it lowers the frame rate, and
/// then shrinks the picture. Only the `deadline` cuts it short.
pub fn encode(
    seconds: f64,
    draw: impl Fn(f64) -> Pixmap + Sync,
    most_bytes: Option<usize>,
    deadline: Deadline,
) -> Result<Gif> {
    let length = ((100.0 * seconds).round() as usize).max(SHORTEST_DELAY);
    let times: Vec<usize> = (0..SAMPLED_FRAMES).map(|at| length * (2 * at + 1) / (2 * SAMPLED_FRAMES)).collect();
    let draw = |centiseconds: usize| draw(centiseconds as f64 / 100.0);
    let samples: Vec<Pixmap> = times.par_iter().map(|time| draw(*time)).collect();
    let animation =
        Animation { length, draw: &draw, size: (samples[0].width(), samples[0].height()), palette: palette(&samples) };

    let mut quality = Quality::BEST;
    if let Some(most_bytes) = most_bytes {
        let bytes_of = |(time, sample): (&usize, &Pixmap)| {
            let before = animation.indexed(&draw(time.saturating_sub(SHORTEST_DELAY.midpoint(LONGEST_DELAY))));
            compressed(&animation.indexed(sample), Some(&before), animation.size).buffer.len()
        };
        let sampled: usize = times.par_iter().zip(&samples).map(bytes_of).sum();
        let estimate = sampled * (length / quality.delay) / SAMPLED_FRAMES;
        quality = quality.reduced(AIM * most_bytes as f64 / estimate as f64);
    }
    loop {
        let (bytes, share) = animation
            .write(quality, most_bytes.unwrap_or(usize::MAX), deadline)
            .map_err(|error| Error::Run(format!("cannot encode the animation: {error}")))?;
        if share == 1.0 || deadline.has_passed() {
            return Ok(Gif { bytes, is_whole: share == 1.0 });
        }
        quality = quality.reduced(AIM * share);
    }
}

#[derive(Clone, Copy)]
struct Quality {
    /// In centiseconds.
    delay: usize,
    /// Of the picture's sides.
    scale: f64,
}

impl Quality {
    const BEST: Self = Self { delay: SHORTEST_DELAY, scale: 1.0 };

    /// One that takes about this `share` of the bytes. They go roughly with the scale to the power of 1.5.
    fn reduced(self, share: f64) -> Self {
        let wanted = self.delay as f64 / share.min(1.0);
        let delay = (wanted.ceil() as usize).min(LONGEST_DELAY);
        Self { delay, scale: self.scale * (delay as f64 / wanted).min(1.0).powf(1.0 / 1.5) }
    }
}

/// Each run of equal pixels counts once, or the sky and the floor would take most of the colours.
fn palette(samples: &[Pixmap]) -> NeuQuant {
    let runs = samples.iter().flat_map(|sample| sample.data().as_chunks::<4>().0.chunk_by(PartialEq::eq));
    NeuQuant::new(SAMPLING_FACTOR, TRANSPARENT.into(), &runs.flat_map(|run| run[0]).collect::<Vec<u8>>())
}

struct Animation<'a> {
    /// In centiseconds, as is the time that `draw` takes.
    length: usize,
    draw: &'a (dyn Fn(usize) -> Pixmap + Sync),
    size: (u32, u32),
    palette: NeuQuant,
}

impl Animation<'_> {
    fn indexed(&self, pixmap: &Pixmap) -> Vec<u8> {
        let (width, mut indices, mut above) =
            (pixmap.width() as usize, Vec::with_capacity(pixmap.pixels().len()), None);
        for row in pixmap.data().as_chunks::<4>().0.chunks(width) {
            if above.replace(row) == Some(row) {
                indices.extend_from_within(indices.len() - width..);
                continue;
            }
            for run in row.chunk_by(PartialEq::eq) {
                indices.resize(indices.len() + run.len(), self.palette.index_of(&run[0]) as u8);
            }
        }
        indices
    }

    /// The file, and the share of the frames that it holds: those that fit `most_bytes` and came before the `deadline`.
    fn write(
        &self,
        Quality { delay, scale }: Quality,
        most_bytes: usize,
        deadline: Deadline,
    ) -> std::result::Result<(Vec<u8>, f64), EncodingError> {
        let size: (u32, u32) = [self.size.0, self.size.1].map(|side| ((f64::from(side) * scale) as u32).max(1)).into();
        let mut colours = self.palette.color_map_rgb();
        colours.resize(3 * (usize::from(TRANSPARENT) + 1), 0);
        let mut encoder = Encoder::new(Vec::new(), size.0 as u16, size.1 as u16, &colours)?;
        encoder.set_repeat(Repeat::Infinite)?;

        let (count, batch) = ((self.length / delay).max(1), LEAST_BATCH.max(2 * rayon::current_num_threads()));
        let (mut written, mut last) = (0, None);
        while written < count && (written == 0 || !deadline.has_passed()) {
            let picture = |frame: usize| self.indexed(&raster::resized((self.draw)(frame * delay), size));
            let mut pictures: Vec<Vec<u8>> =
                (written..count.min(written + batch)).into_par_iter().map(picture).collect();
            let compress = |(at, picture): (usize, &Vec<u8>)| {
                compressed(picture, if at == 0 { last.as_deref() } else { Some(&pictures[at - 1]) }, size)
            };
            for mut frame in pictures.par_iter().enumerate().map(compress).collect::<Vec<_>>() {
                let (fitted, is_last) = (encoder.get_ref().len(), written + 1 == count);
                frame.delay = if is_last { self.length - written * delay } else { delay } as u16;
                encoder.write_lzw_pre_encoded_frame(&frame)?;
                // The file ends with one more byte.
                if encoder.get_ref().len() >= most_bytes {
                    encoder.get_mut().truncate(fitted);
                    return Ok((encoder.into_inner()?, written as f64 / count as f64));
                }
                written += 1;
            }
            last = pictures.pop();
        }
        Ok((encoder.into_inner()?, written as f64 / count as f64))
    }
}

/// The frame that turns `before` into `picture`. It spans only the rows that differ.
fn compressed(picture: &[u8], before: Option<&[u8]>, (width, height): (u32, u32)) -> Frame<'static> {
    let (width, height) = (width as usize, height as usize);
    let is_unchanged = |span: Range<usize>| before.is_some_and(|before| before[span.clone()] == picture[span]);
    let mut rows = (0..height).filter(|row| !is_unchanged(row * width..(row + 1) * width));
    let top = rows.next().unwrap_or(0);
    let bottom = rows.next_back().unwrap_or(top) + 1;
    let mut changes = Vec::with_capacity((bottom - top) * width);
    for run in picture[top * width..bottom * width].chunk_by(PartialEq::eq) {
        // A run of one colour is left out only as a whole: to split it would cost more than it saves.
        let start = top * width + changes.len();
        let index = if is_unchanged(start..start + run.len()) { TRANSPARENT } else { run[0] };
        changes.resize(changes.len() + run.len(), index);
    }
    let mut frame = Frame {
        top: top as u16,
        width: width as u16,
        height: (bottom - top) as u16,
        dispose: DisposalMethod::Keep,
        transparent: before.map(|_| TRANSPARENT),
        buffer: Cow::Owned(changes),
        ..Frame::default()
    };
    frame.make_lzw_pre_encoded();
    frame
}

#[cfg(test)]
mod tests {
    use std::hash::{DefaultHasher, Hash, Hasher};
    use std::time::Duration;

    use super::*;

    /// Grey noise, which differs at each time and so cannot be compressed.
    fn noise(seconds: f64) -> Pixmap {
        let (mut pixmap, mut hasher) = (raster::blank((120, 60), [0; 3]), DefaultHasher::new());
        for pixel in pixmap.data_mut().as_chunks_mut::<4>().0 {
            seconds.to_bits().hash(&mut hasher);
            pixel[..3].fill(hasher.finish() as u8);
        }
        pixmap
    }

    fn frames(gif: &Gif) -> Vec<Frame<'static>> {
        gif::Decoder::new(&gif.bytes[..]).unwrap().into_iter().map(|frame| frame.unwrap()).collect()
    }

    fn length(frames: &[Frame]) -> u16 {
        frames.iter().map(|frame| frame.delay).sum()
    }

    #[test]
    fn the_frame_rate_gives_way_to_a_limit_and_then_the_size_but_never_the_length() {
        for (most_bytes, delays, widths) in
            [(None, 2..=2, 120..=120), (Some(500_000), 3..=5, 120..=120), (Some(50_000), 6..=6, 10..=80)]
        {
            let gif = encode(2.0, noise, most_bytes, Deadline::NONE).unwrap();
            let frames = frames(&gif);
            assert!(gif.is_whole && gif.bytes.len() <= most_bytes.unwrap_or(usize::MAX));
            assert!(delays.contains(&frames[0].delay) && widths.contains(&frames[0].width), "{most_bytes:?}");
            assert_eq!(length(&frames), 200);
        }
    }

    #[test]
    fn the_limit_holds_when_the_sampled_frames_mislead() {
        // The samples are at 0.5 s, 1.5 s and so on.
        let draw = |seconds: f64| noise(if (0.4..0.6).contains(&seconds.fract()) { 0.0 } else { seconds });
        let gif = encode(8.0, draw, Some(300_000), Deadline::NONE).unwrap();
        assert!(gif.is_whole && gif.bytes.len() <= 300_000);
        assert_eq!(length(&frames(&gif)), 800);
    }

    #[test]
    fn a_late_animation_has_its_first_frames_and_is_not_whole() {
        let gif = encode(100.0, noise, None, Deadline::after(Some(Duration::ZERO))).unwrap();
        assert!(!gif.is_whole && (LEAST_BATCH..5000).contains(&frames(&gif).len()));
    }

    #[test]
    fn frames_laid_over_each_other_give_each_picture() {
        // Noise in which one black row moves down.
        let draw = |seconds: f64| {
            let mut pixmap = noise(0.0);
            let row = &mut pixmap.data_mut().as_chunks_mut::<4>().0[120 * (50.0 * seconds).round() as usize..][..120];
            row.fill([0, 0, 0, 255]);
            pixmap
        };
        let gif = encode(1.0, draw, None, Deadline::NONE).unwrap();
        let colours = gif::Decoder::new(&gif.bytes[..]).unwrap().global_palette().unwrap().to_vec();
        let mut shown = vec![0; 120 * 60];
        for (at, frame) in frames(&gif).iter().enumerate() {
            let changes = shown[120 * usize::from(frame.top)..]
                .iter_mut()
                .zip(&*frame.buffer)
                .filter(|(_, index)| Some(**index) != frame.transparent);
            let changed = changes.map(|(grey, index)| *grey = colours[3 * usize::from(*index)]).count();
            assert!(at == 0 || changed < 3 * 120, "{changed} pixels in frame {at}");
            let drawn = draw(at as f64 / 50.0);
            assert!(
                shown.iter().zip(drawn.pixels()).all(|(grey, pixel)| grey.abs_diff(pixel.red()) < 24),
                "frame {at}"
            );
        }
    }
}
