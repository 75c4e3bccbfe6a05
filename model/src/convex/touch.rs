//! A contact, and the Jacobians of points and directions with respect to a twist.

use nalgebra::{Matrix3x6, RowVector6, Vector3};

/// A contact. Each rate is by a twist of the second solid about the origin, with its angular part first.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    /// Midway between the two solids.
    pub point: Vector3<f64>,
    /// Out of the first.
    pub normal: Vector3<f64>,
    /// Negative where they overlap.
    pub distance: f64,
    /// The Jacobian of `point`.
    pub point_rate: Matrix3x6<f64>,
    /// The Jacobian of `normal`.
    pub normal_rate: Matrix3x6<f64>,
    /// The gradient of `distance`.
    pub distance_rate: RowVector6<f64>,
}

/// The Jacobian of a direction that is fixed to the moving solid.
pub(super) fn turning(direction: Vector3<f64>) -> Matrix3x6<f64> {
    let mut rate = Matrix3x6::zeros();
    rate.fixed_columns_mut::<3>(0).copy_from(&(-direction).cross_matrix());
    rate
}

/// The Jacobian of a point that is fixed to it.
pub(super) fn moving(point: Vector3<f64>) -> Matrix3x6<f64> {
    let mut rate = turning(point);
    rate.fixed_columns_mut::<3>(3).fill_diagonal(1.0);
    rate
}
