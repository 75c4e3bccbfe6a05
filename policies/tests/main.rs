//! The networks and their files. All the tests are in one binary, which is linked once.

mod against_candle;
mod files;
