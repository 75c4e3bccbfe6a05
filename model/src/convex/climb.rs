//! A hull's support vertex along a direction, found by hill climbing along the edges.

use nalgebra::Vector3;

/// Starting vertices are stored in a cube map, with this many cells along each side of a face.
const SQUARES: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Climb {
    /// For each vertex, those that an edge leads to, with their places.
    edges: Vec<Vec<(usize, Vector3<f64>)>>,
    starts: Vec<usize>,
}

impl Climb {
    pub fn new(vertices: &[Vector3<f64>], triangles: &[[usize; 3]]) -> Self {
        let mut edges = vec![Vec::new(); vertices.len()];
        for [from, to] in triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
            edges[from].push((to, vertices[to]));
        }
        let start = |index: usize| {
            let (face, mut direction) = (index / (SQUARES * SQUARES), Vector3::zeros());
            direction[face / 2] = [1.0, -1.0][face % 2];
            for (turn, square) in [(1, index / SQUARES % SQUARES), (2, index % SQUARES)] {
                direction[(face / 2 + turn) % 3] = (2 * square + 1) as f64 / SQUARES as f64 - 1.0;
            }
            furthest(vertices, direction)
        };
        Self { edges, starts: (0..6 * SQUARES * SQUARES).map(start).collect() }
    }

    pub fn furthest(&self, vertices: &[Vector3<f64>], direction: Vector3<f64>) -> usize {
        let mut best = self.starts[square_of(direction)];
        let mut height = vertices[best].dot(&direction);
        loop {
            let from = best;
            for (index, vertex) in &self.edges[from] {
                if vertex.dot(&direction) > height {
                    (best, height) = (*index, vertex.dot(&direction));
                }
            }
            if best == from {
                return best;
            }
        }
    }
}

/// The support vertex, by testing every vertex.
pub(super) fn furthest(vertices: &[Vector3<f64>], direction: Vector3<f64>) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (index, vertex) in vertices.iter().enumerate() {
        if vertex.dot(&direction) > best.1 {
            best = (index, vertex.dot(&direction));
        }
    }
    best.0
}

/// The cell of the cube map that a direction points through.
fn square_of(direction: Vector3<f64>) -> usize {
    let (axis, half) = (direction.iamax(), SQUARES as f64 / 2.0);
    let scale = half / direction[axis].abs();
    let [row, column] = [1, 2].map(|turn| ((direction[(axis + turn) % 3] * scale + half) as usize).min(SQUARES - 1));
    ((2 * axis + usize::from(direction[axis] < 0.0)) * SQUARES + row) * SQUARES + column
}
