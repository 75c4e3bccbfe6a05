//! Numbers as the page holds them.

/// Single precision prints half as many digits.
pub fn short(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
