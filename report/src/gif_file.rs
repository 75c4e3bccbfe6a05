//! Frames into a GIF file, with one palette for all of them so that nothing flickers.

use std::borrow::Cow;
use std::collections::BTreeMap;

use gaitfront_envs::Deadline;
use gaitfront_train::{Error, Result};
use gif::{Encoder, Frame, Repeat};
use rayon::prelude::*;
use tiny_skia::Pixmap;

/// The shortest delay that browsers honour.
pub const FRAME_SECONDS: f64 = 0.02;
const PALETTE_SIZE: usize = 128;
/// How many frames the palette is taken from.
const SAMPLED_FRAMES: usize = 6;
/// Colours are told apart by the top five bits of each channel.
const BINS: usize = 1 << 15;

/// The file, and how many frames it has: the first few, and those that were drawn before the `deadline`.
pub fn encode(frames: usize, draw: impl Fn(usize) -> Pixmap + Sync, deadline: Deadline) -> Result<(Vec<u8>, usize)> {
    let samples: Vec<Pixmap> = (0..frames).step_by(frames.div_ceil(SAMPLED_FRAMES)).map(&draw).collect();
    let (width, height) = (samples[0].width() as u16, samples[0].height() as u16);
    let palette = commonest_colours(&samples);
    let nearest: Vec<u8> = (0..BINS).into_par_iter().map(|bin| nearest_to(bin, &palette)).collect();
    let compress = |index: usize| {
        let buffer = Cow::Owned(colours(&draw(index)).map(|colour| nearest[bin_of(colour)]).collect());
        let mut frame = Frame { width, height, delay: (100.0 * FRAME_SECONDS) as u16, buffer, ..Frame::default() };
        frame.make_lzw_pre_encoded();
        frame
    };
    let in_time = (0..frames).take_while(|index| *index < SAMPLED_FRAMES || !deadline.has_passed());
    let frames: BTreeMap<usize, Frame> = in_time.par_bridge().map(|index| (index, compress(index))).collect();
    let write = || {
        let mut encoder = Encoder::new(Vec::new(), width, height, palette.as_flattened())?;
        encoder.set_repeat(Repeat::Infinite)?;
        frames.values().try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))?;
        Ok((encoder.into_inner()?, frames.len()))
    };
    write().map_err(|error: gif::EncodingError| Error::Run(format!("cannot encode the animation: {error}")))
}

fn colours(pixmap: &Pixmap) -> impl Iterator<Item = [u8; 3]> {
    pixmap.data().as_chunks().0.iter().map(|[red, green, blue, _]| [*red, *green, *blue])
}

fn bin_of(colour: [u8; 3]) -> usize {
    colour.into_iter().fold(0, |bin, channel| bin << 5 | usize::from(channel >> 3))
}

fn commonest_colours(samples: &[Pixmap]) -> Vec<[u8; 3]> {
    let mut bins = vec![(0_u64, [0_u64; 3]); BINS];
    for colour in samples.iter().flat_map(colours) {
        let (count, sums) = &mut bins[bin_of(colour)];
        *count += 1;
        sums.iter_mut().zip(colour).for_each(|(sum, channel)| *sum += u64::from(channel));
    }
    bins.retain(|(count, _)| *count > 0);
    bins.sort_by_key(|(count, _)| std::cmp::Reverse(*count));
    bins.iter().take(PALETTE_SIZE).map(|(count, sums)| sums.map(|sum| (sum / count) as u8)).collect()
}

fn nearest_to(bin: usize, palette: &[[u8; 3]]) -> u8 {
    let centre = [10, 5, 0].map(|shift| 8 * (bin >> shift & 31) as i32 + 4);
    let distance =
        |colour: &[u8; 3]| colour.iter().zip(centre).map(|(own, other)| (i32::from(*own) - other).pow(2)).sum::<i32>();
    (0..palette.len()).min_by_key(|index| distance(&palette[*index])).unwrap_or(0) as u8
}
