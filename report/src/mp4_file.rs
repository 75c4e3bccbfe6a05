//! Frames into an MP4 file, by the user's ffmpeg.

use std::io::{ErrorKind, Write};
use std::process::{Command, Stdio};

use gaitfront_envs::interrupt;
use gaitfront_train::{Error, Result};
use tiny_skia::Pixmap;

const FRAME_SECONDS: f64 = 0.02;

/// Encodes `seconds` of what `draw` gives for each time.
pub fn encode(seconds: f64, draw: impl Fn(f64) -> Pixmap) -> Result<Vec<u8>> {
    let frames = (seconds / FRAME_SECONDS).round().max(1.0) as usize;
    let failed =
        |problem: String| Error::Run(format!("ffmpeg could not encode the animation: {problem}; write a .gif"));
    // An MP4 file's index is written last and moved to its start, so it cannot come through a pipe.
    let (first, folder) = (draw(0.0), tempfile::tempdir().map_err(|error| failed(error.to_string()))?);
    let [video, log] = ["gait.mp4", "log"].map(|name| folder.path().join(name));
    let work = || {
        let mut command = Command::new("ffmpeg");
        command.args(["-loglevel", "error", "-f", "rawvideo", "-pixel_format", "rgba"]);
        command.args(["-video_size", &format!("{}x{}", first.width(), first.height())]);
        command.args([
            "-framerate",
            &(1.0 / FRAME_SECONDS).to_string(),
            "-i",
            "-",
            "-pix_fmt",
            "yuv420p",
            "-movflags",
            "+faststart",
        ]);
        let mut ffmpeg = command
            .arg(&video)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(std::fs::File::create(&log)?)
            .spawn()?;
        let mut input = ffmpeg.stdin.take().expect("its input is piped");
        // If it stops reading, its status says why.
        let _ = (0..frames)
            .take_while(|_| !interrupt::is_raised())
            .try_for_each(|frame| input.write_all(draw(frame as f64 * FRAME_SECONDS).data()));
        drop(input);
        ffmpeg.wait()
    };
    match work() {
        Ok(status) if status.success() => std::fs::read(video).map_err(|error| failed(error.to_string())),
        Ok(status) => Err(failed(format!("{} ({status})", std::fs::read_to_string(log).unwrap_or_default().trim()))),
        Err(error) if error.kind() == ErrorKind::NotFound => Err(Error::Input(
            "--out: an .mp4 file needs `ffmpeg`, which is not on the PATH; install it, or write a .gif".into(),
        )),
        Err(error) => Err(failed(error.to_string())),
    }
}
