//! The file of `q`, or of `q`, `lower` and `upper`, which two or three columns for friction may follow.

use std::path::Path;

use super::entries::{self, Entry};
use super::header::{Header, Opening};
use super::lines::{Lines, Separator};
use super::table::Table;
use crate::error::Result;
use crate::matrix::Layout;
use crate::memory;
use crate::problem::set::LARGEST_MU;
use crate::problem::{Problem, has_room};

pub(super) struct Vectors<'a> {
    pub(super) lines: Lines<'a>,
    /// Where its size stands, or its first row.
    pub(super) line: u64,
    n: usize,
    pub(super) cols: usize,
    /// `(place in the array by columns, value, line)`. A fault may show only once a row is complete.
    entries: Vec<(usize, f64, u64)>,
}

impl<'a> Vectors<'a> {
    /// Reads the vectors for a matrix of `n` rows, whose file may have had `semicolons`.
    pub(super) fn read(path: &'a Path, n: usize, semicolons: bool) -> Result<Self> {
        let read = |separator| {
            let mut lines = Lines::open(path)?;
            let opening = Opening::read(&mut lines)?;
            let mut all = Vectors { line: lines.number(), lines, n, cols: 1, entries: Vec::new() };
            match opening {
                Opening::Market(header) => all.read_entries(&header)?,
                Opening::Table(title) => all.read_table(title, separator)?,
            }
            Ok(all)
        };
        // A single column has no semicolon to show that its commas are decimal.
        read(None).or_else(|error| match semicolons {
            true => read(Some(Separator::Semicolon)).map_err(|_| error),
            false => Err(error),
        })
    }

    pub(super) fn count(&self) -> usize {
        self.entries.len()
    }

    /// Takes note of the shape, and says whether it is a single row.
    fn take_shape(&mut self, rows: usize, cols: usize, otherwise: &str) -> Result<bool> {
        let n = self.n;
        let is_row = rows == 1 && cols == n && n != 1;
        if is_row || rows == n && (matches!(cols, 1 | 3) || n + cols == 0) {
            self.cols = if is_row { 1 } else { cols };
            return Ok(is_row);
        }
        let hint = if cols == n && rows == 3 { ", so transpose them" } else { otherwise };
        Err(self.lines.fault_at(
            self.line.max(1),
            format_args!(
                "the vectors are {rows} x {cols} but M is {n} x {n}; \
             they must be {n} x 1 for q, or {n} x 3 for q, lower and upper{hint}"
            ),
        ))
    }

    fn read_entries(&mut self, header: &Header) -> Result<()> {
        let has_friction = header.rows == self.n && matches!(header.cols, 5 | 6);
        let is_row =
            self.take_shape(header.rows, if has_friction { 3 } else { header.cols }, "")?;
        self.cols = if has_friction { header.cols } else { self.cols };
        let (n, all) = (self.n, &mut self.entries);
        let both = entries::for_each(&mut self.lines, header, |lines, entry| {
            for Entry { row, col, value } in
                [entry].into_iter().chain(entry.mirror(header.kind.symmetry))
            {
                memory::push(
                    all,
                    (if is_row { col } else { col * n + row }, value, lines.number()),
                )?;
            }
            Ok(())
        })?;
        both.map_or(Ok(()), Err)
    }

    fn read_table(&mut self, title: Vec<u8>, separator: Option<Separator>) -> Result<()> {
        let (n, table) = (self.n, Table::read(&mut self.lines, title, separator)?);
        let (rows, width) = (table.height(), table.width);
        // Some compilers wrap a long row. Only a short last line tells that from another table.
        let is_wrapped = !table.is_full() && table.values.len() == n;
        let hint = match width {
            0 if n > 0 => {
                return Err(self.lines.fault("the file is empty, or has only titles and comments"));
            }
            _ if !table.is_full() && !is_wrapped => return Err(table.ragged(&self.lines)),
            2 if table.separator == Separator::Comma => {
                "; write a decimal point, not a decimal comma"
            }
            _ if table.values.len() == n => {
                "; if this is q wrapped over lines, write it on one, or one value a line"
            }
            _ if rows == n + 1 => "; if the first row holds titles, give them a letter",
            _ if rows < n => &table.lost_row(),
            _ => "",
        };
        let is_row = is_wrapped || self.take_shape(rows, width, hint)?;
        let roles = if self.cols == 3 { table.roles() } else { [0; 3] };
        let place = |k: usize| if is_row { k } else { roles[k % width] * n + k / width };
        let values = table.values.iter().enumerate();
        memory::refill(
            &mut self.entries,
            values.map(|(k, &value)| (place(k), value, table.lines[k / width])),
        )
    }

    fn line_of(&self, place: usize) -> u64 {
        let last = self.entries.iter().rfind(|entry| entry.0 == place);
        last.map_or(self.lines.number(), |entry| entry.2)
    }

    /// The columns one after another. The first, which goes by this `name`, is finite.
    pub(super) fn columns(&self, name: &str) -> Result<Vec<f64>> {
        // Sums start from -0, since adding to +0 would lose the sign of a zero.
        let mut table = memory::filled(self.n * self.cols, 0.0)?;
        self.entries.iter().for_each(|&(place, ..)| table[place] = -0.0);
        self.entries.iter().for_each(|&(place, value, _)| table[place] += value);
        match table[..self.n].iter().position(|value| !value.is_finite()) {
            Some(i) => Err(self.lines.fault_at(
                self.line_of(i),
                format_args!("row {} is infinite or overflows, but {name} must be finite", i + 1),
            )),
            None => Ok(table),
        }
    }

    /// A contact's normal row has the number of its rows, negative for a convex cone, its `mu`, and perhaps
    /// its shear limit.
    fn store_friction(&self, problem: &mut Problem, columns: &[f64]) -> Result<()> {
        let mut columns = columns.chunks(self.n);
        let [kinds, mu, limits] = [(); 3].map(|()| columns.next().unwrap_or_default());
        let limit = |i: usize| limits.get(i).copied().unwrap_or(0.0);
        let is_given = |&i: &usize| kinds[i] != 0.0 || mu[i] != 0.0 || limit(i) != 0.0;
        let normals = memory::collect((0..kinds.len()).filter(is_given))?;
        let Some(&first) = normals.first() else { return Ok(()) };
        let (kind, dimension, mut end) = (kinds[first], kinds[first].abs() as usize, 0);
        for &i in &normals {
            let (column, cause) = match () {
                _ if ![2.0, 3.0, 4.0, 5.0, 6.0].contains(&kinds[i].abs()) => {
                    (3, "a contact has 2 to 6 rows")
                }
                _ if kinds[i] != kind => (3, "all contacts must be of one kind"),
                _ if i < end || i + dimension > self.n => {
                    (3, "its rows overlap another contact's, or the end")
                }
                _ if !(0.0..=LARGEST_MU).contains(&mu[i]) => (4, "mu must be from 0 to 1e15"),
                _ if !(0.0..).contains(&limit(i)) => (5, "its shear limit must be 0 or more"),
                _ => {
                    end = i + dimension;
                    continue;
                }
            };
            return Err(self.lines.fault_at(
                self.line_of(column * self.n + i),
                format_args!(
                    "row {} starts a contact of {:?} rows with mu = {:?}, but {cause}",
                    i + 1,
                    kinds[i],
                    mu[i]
                ),
            ));
        }
        let layout = if kind < 0.0 { Layout::CONVEX_CONE } else { Layout::default() };
        problem.set_friction(
            dimension,
            &normals,
            &memory::collect(normals.iter().map(|&i| mu[i]))?,
            layout,
        )?;
        problem.set_shear_limits(Some(&memory::collect(normals.iter().map(|&i| limit(i)))?))
    }

    pub(super) fn store(&self, problem: &mut Problem) -> Result<()> {
        let (n, table) = (self.n, self.columns("q")?);
        let (q, bounds) = table.split_at(n);
        problem.set_q(q)?;
        if bounds.is_empty() {
            return Ok(());
        }
        let (lower, rest) = bounds.split_at(n);
        let (upper, friction) = rest.split_at(n);
        self.store_friction(problem, friction)?;
        if let Some(i) = (0..n).find(|&i| !has_room(lower[i], upper[i])) {
            let (l, u) = (lower[i], upper[i]);
            let (line, cause) = if !has_room(l, f64::INFINITY) {
                (self.line_of(n + i), "a lower bound must be below 1e20")
            } else if self.entries.iter().any(|entry| entry.0 == 2 * n + i) {
                (self.line_of(2 * n + i), "no finite number lies between them")
            } else {
                (self.line_of(n + i), "an entry that is left out is 0, so write inf for no bound")
            };
            return Err(self.lines.fault_at(
                line,
                format_args!("row {} has lower bound {l:?} and upper bound {u:?}; {cause}", i + 1),
            ));
        }
        problem.set_bounds(Some(lower), Some(upper))
    }
}
