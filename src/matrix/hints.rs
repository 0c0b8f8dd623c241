//! What the caller has told of the body behind a matrix. It changes the time, never the answer.

use super::kernels::same_bits;
use super::{Layout, Matrix, require_finite};
use crate::error::{Result, require};
use crate::memory;

#[derive(Debug, Default)]
pub(crate) struct Hints {
    /// Node by node.
    coordinates: Vec<f64>,
    dimension: usize,
    /// Vectors of `n` values, one after another.
    vectors: Vec<f64>,
    n: usize,
}

impl Hints {
    /// The number of nodes and their dimension.
    pub(crate) fn nodes(&self) -> Option<(usize, usize)> {
        (!self.coordinates.is_empty())
            .then(|| (self.coordinates.len() / self.dimension, self.dimension))
    }

    pub(super) fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    pub(super) fn has_vectors(&self) -> bool {
        !self.vectors.is_empty()
    }

    /// How many vectors of low energy are known: those given, or else the rigid-body modes.
    pub(crate) fn mode_count(&self) -> usize {
        match self.vectors.len() {
            0 => self.nodes().map_or(0, |(_, d)| d * (d + 1) / 2),
            len => len / self.n,
        }
    }

    /// Entry `i` of vector `k`.
    pub(crate) fn mode(&self, k: usize, i: usize) -> f64 {
        if !self.vectors.is_empty() {
            return self.vectors[k * self.n + i];
        }
        let (d, component) = (self.dimension, i % self.dimension);
        // From the first node, so that a far origin does not drown the rotations.
        let at = |axis: usize| self.coordinates[i - component + axis] - self.coordinates[axis];
        // The rotations turn each axis towards the next.
        let (from, to) = (k % d, (k + 1) % d);
        match () {
            _ if i >= self.coordinates.len() => 0.0,
            _ if k < d => f64::from(k == component),
            _ if component == from => -at(to),
            _ if component == to => at(from),
            _ => 0.0,
        }
    }
}

pub(crate) fn require_nodes(n: usize, nodes: usize, dimension: usize) -> Result<()> {
    require!((1..=3).contains(&dimension), "dimension is {dimension} but must be 1, 2 or 3");
    require!(
        nodes <= n / dimension,
        "nodes is {nodes} and dimension is {dimension} but n is only {n}; \
         where components have been eliminated, give the near null space instead"
    );
    Ok(())
}

impl Matrix {
    pub(crate) fn hints(&self) -> &Hints {
        &self.hints
    }

    /// Takes over the hints of a matrix with the same unknowns.
    pub(crate) fn copy_hints(&mut self, other: &Matrix) -> Result<()> {
        let (Hints { coordinates, dimension, vectors, .. }, layout) =
            (&other.hints, Layout::default());
        self.set_coordinates(other.n, *dimension, coordinates, layout)?;
        self.set_near_null_space(other.n, vectors, layout)
    }

    pub(crate) fn set_coordinates(
        &mut self,
        n: usize,
        dimension: usize,
        xyz: &[f64],
        layout: Layout,
    ) -> Result<()> {
        if !xyz.is_empty() {
            require_nodes(n, xyz.len() / dimension.max(1), dimension)?;
            require!(
                xyz.len().is_multiple_of(dimension),
                "xyz has {} elements but needs {dimension} for each node",
                xyz.len()
            );
        }
        require_finite("xyz", xyz, layout)?;
        if self.hints.dimension != dimension || !same_bits(&self.hints.coordinates, xyz) {
            memory::assign(&mut self.hints.coordinates, xyz)?;
            self.hints.dimension = dimension;
            self.stamp.values += 1;
        }
        Ok(())
    }

    pub(crate) fn set_near_null_space(
        &mut self,
        n: usize,
        vectors: &[f64],
        layout: Layout,
    ) -> Result<()> {
        require!(
            vectors.len().is_multiple_of(n),
            "vectors has {} elements but needs {n} for each vector",
            vectors.len()
        );
        require_finite("vectors", vectors, layout)?;
        if !same_bits(&self.hints.vectors, vectors) {
            memory::assign(&mut self.hints.vectors, vectors)?;
            self.hints.n = n;
            self.stamp.values += 1;
        }
        Ok(())
    }
}
