//! Reading NumPy's arrays.

use numpy::{Element, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// A copy of the numbers, row after row.
///
/// A Rust view counts its strides in whole, aligned elements, which a field of a packed record does not have. So NumPy
/// itself lays out any array that is not plain already.
pub fn flat<T: Element + Copy>(array: &PyReadonlyArray2<T>) -> PyResult<Vec<T>> {
    if array.is_empty() {
        return Ok(Vec::new());
    }
    if array.is_c_contiguous() && array.data().is_aligned() {
        return Ok(array.as_slice()?.into());
    }
    Ok(array.call_method1("copy", ("C",))?.extract::<PyReadonlyArray2<T>>()?.as_slice()?.into())
}
