//! TensorBoard's event files: protocol buffers, each framed by its length and two checksums.

use std::time::SystemTime;

use prost::Message;

/// TensorBoard reads any file with `tfevents` in its name.
pub const FILE: &str = "events.out.tfevents.gaitfront";

#[derive(Message)]
struct Event {
    #[prost(double, tag = "1")]
    wall_time: f64,
    #[prost(int64, tag = "2")]
    step: i64,
    #[prost(string, optional, tag = "3")]
    file_version: Option<String>,
    #[prost(message, optional, tag = "5")]
    summary: Option<Summary>,
}

#[derive(Message)]
struct Summary {
    #[prost(message, repeated, tag = "1")]
    values: Vec<Scalar>,
}

#[derive(Message)]
struct Scalar {
    #[prost(string, tag = "1")]
    tag: String,
    #[prost(float, optional, tag = "2")]
    value: Option<f32>,
}

/// What a file begins with.
pub fn header() -> Vec<u8> {
    framed(Event { file_version: Some("brain.Event:2".into()), ..Event::default() })
}

/// One row of `metrics.csv`. TensorBoard groups tags by what stands before a slash.
pub fn scalars(iteration: usize, cells: &[(String, Option<f64>)]) -> Vec<u8> {
    let scalar = |(name, value): &(String, Option<f64>)| {
        let tag = match name.split_once('_') {
            Some((group @ ("train" | "validation" | "test" | "lambda"), rest)) => format!("{group}/{rest}"),
            _ => format!("run/{name}"),
        };
        value.filter(|_| name != "iteration").map(|value| Scalar { tag, value: Some(value as f32) })
    };
    let summary = Some(Summary { values: cells.iter().filter_map(scalar).collect() });
    framed(Event { step: iteration as i64, summary, ..Event::default() })
}

fn framed(event: Event) -> Vec<u8> {
    let wall_time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
    let body = Event { wall_time, ..event }.encode_to_vec();
    let length = (body.len() as u64).to_le_bytes();
    let checksum = |bytes: &[u8]| crc32c::crc32c(bytes).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes();
    [&length[..], &checksum(&length), &body, &checksum(&body)].concat()
}
