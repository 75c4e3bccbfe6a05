//! The library's errors as Python's usual kinds.

use std::fmt::Display;

use gaitfront::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Input(message) => PyValueError::new_err(message),
        Error::Writing(message) => PyOSError::new_err(message),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

pub fn invalid(problem: impl Display) -> PyErr {
    PyValueError::new_err(problem.to_string())
}
