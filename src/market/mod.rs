//! Matrix Market files and plain tables: one for `M`, and one for `q` or for `q`, `lower` and `upper`.

mod encoding;
mod entries;
mod header;
mod lines;
mod matrix;
mod number;
mod read;
mod replace;
mod table;
mod vectors;
mod write;

use std::path::Path;

use crate::error::{Error, Result};
use crate::problem::Problem;

/// Opens a comment that repeats a file's last value, so that a cut inside that value shows.
const LAST_VALUE: &str = "% last value: ";

impl Problem {
    /// Reads `M` from one Matrix Market file, and from another an `n x 1` matrix holding `q` or an
    /// `n x 3` matrix holding `q`, `lower` and `upper`. Either may also be a plain table or CSV. Two
    /// or three more columns hold friction, as [`Problem::write`] leaves it.
    ///
    /// Fails with [`Error::File`] if a file cannot be read, and with [`Error::Format`], naming the
    /// file, line and cause, if its content is malformed or unsupported.
    pub fn read(matrix_path: impl AsRef<Path>, vectors_path: impl AsRef<Path>) -> Result<Problem> {
        read::problem(matrix_path.as_ref(), Some(vectors_path.as_ref()))
    }

    /// [`Problem::read`] for `M` alone, with `q = 0` and `x >= 0`.
    pub fn read_matrix(path: impl AsRef<Path>) -> Result<Problem> {
        read::problem(path.as_ref(), None)
    }

    /// Writes files from which [`Problem::read`] gets `M`, `q`, the bounds and the friction cones bit for bit. The
    /// starting point is not written. A failure leaves existing files as they were.
    ///
    /// Fails with [`Error::Unsupported`] if the problem has moving bounds, a term, an operator or a
    /// projection.
    pub fn write(
        &self,
        matrix_path: impl AsRef<Path>,
        vectors_path: impl AsRef<Path>,
    ) -> Result<()> {
        if let Some(extension) = self.describe_callbacks() {
            return Err(Error::Unsupported(format!(
                "the problem has {extension}, which Matrix Market files cannot hold; \
                 remove that first to write the linear part alone"
            )));
        }
        replace::both(
            (matrix_path.as_ref(), &|out| write::matrix(self, out)),
            (vectors_path.as_ref(), &|out| write::vectors(self, out)),
        )
    }
}

/// Reads `n` finite values, such as a start, from a file in any form that `q` may have.
pub fn read_vector(path: impl AsRef<Path>, n: usize) -> Result<Vec<f64>> {
    read::vector(path.as_ref(), n)
}

/// Writes a file from which [`read_vector`] gets these values bit for bit. A failure leaves an
/// existing file as it was.
pub fn write_vector(path: impl AsRef<Path>, values: &[f64]) -> Result<()> {
    replace::one(path.as_ref(), &|out| {
        write::array(out, "a vector", (values.len(), 1), |i, _| values[i])
    })
}
