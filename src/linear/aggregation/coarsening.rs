//! Aggregates of nodes, and the interpolation that reproduces the modes on each.

use super::level::Level;
use super::tiles::{Crew, Tile, Tiles, Triple, ZERO, times};
use crate::error::Result;
use crate::matrix::Csr;
use crate::matrix::kernels::from_fn;
use crate::memory;

/// Two nodes are joined if they pull on each other by this share of the strongest pull in the row.
/// On long bricks the pull along the weak directions stays below a quarter.
const STRONG: f64 = 0.3;
/// Distributed the faces of a cube there is no pull, and yet the coupling is large.
const NO_PULL: f64 = 0.15;
const LARGE_SHARE: f64 = 0.25;
/// A mode of which less is left, on one aggregate, depends on those before it.
const DEPENDENT: f64 = 1e-6;
/// More modes than three times this are not used: the coarse matrices grow with their square.
pub(super) const MOST_SPAN: usize = 4;
const NONE: u32 = u32::MAX;

/// The vectors of least energy. Three of them make a row of tiles, so a coarse node is `span` tiles.
pub(super) struct Modes {
    pub(super) span: usize,
    /// `span` tiles for each tile of unknowns. Their columns are the modes.
    pub(super) tiles: Vec<Tile>,
}

/// The strong couplings of each node of `span` tiles, by their size.
fn strong_couplings(level: &Level, span: usize) -> Result<Csr> {
    let nodes = level.height() / span;
    let own = memory::collect((0..nodes).map(|a| {
        let trace: f64 = (0..3).map(|k| level.diagonal[a * span][k][k]).sum();
        trace.max(f64::MIN_POSITIVE).sqrt().recip()
    }))?;
    let mut couplings = Vec::new();
    Csr::from_rows(nodes, nodes, 27 * nodes, |a, row| {
        // The first tile of a coarse node holds its translations, which tell the strength.
        let firsts = level.beside(a * span).filter(|(j, _)| j % span == 0);
        memory::refill(
            &mut couplings,
            firsts.map(|(j, tile)| {
                let pull = -(0..3).map(|k| f64::from(tile[k][k])).sum::<f64>();
                let squares: f64 = tile.as_flattened().iter().map(|&v| f64::from(v).powi(2)).sum();
                (j / span, pull * own[j / span], squares.sqrt() * own[j / span])
            }),
        )?;
        let (most, largest) =
            couplings.iter().fold((0.0, 0.0), |top, c| (c.1.max(top.0), c.2.max(top.1)));
        let is_strong = |pull: f64, size: f64| {
            pull > STRONG * most || pull.abs() <= NO_PULL * most && size > LARGE_SHARE * largest
        };
        couplings
            .iter()
            .filter(|c| is_strong(c.1, c.2))
            .try_for_each(|&(b, _, size)| row.add(b, size))
    })
}

/// The aggregate of each node, and their number. A node with no coupling has none.
fn aggregate(strong: &Csr) -> Result<(Vec<u32>, usize)> {
    let nodes = strong.height();
    let (mut of, mut count) = (memory::filled(nodes, NONE)?, 0);
    for a in 0..nodes {
        let near = strong.entries(a).map(|(b, _)| b).chain([a]);
        if !strong.row(a).0.is_empty() && near.clone().all(|b| of[b] == NONE) {
            near.for_each(|b| of[b] = count);
            count += 1;
        }
    }
    let rooted = memory::copied(&of)?;
    for a in (0..nodes).filter(|&a| rooted[a] == NONE) {
        let near = strong.entries(a).filter(|&(b, _)| rooted[b] != NONE);
        of[a] = near.max_by(|x, y| x.1.total_cmp(&y.1)).map_or(NONE, |(b, _)| rooted[b]);
    }
    Ok((of, count as usize))
}

/// Orthonormalises the modes on each aggregate, in place, and returns the coarse level's.
fn orthonormalise(
    modes: &mut Modes,
    members: &[u32],
    ends: impl Iterator<Item = usize>,
) -> Result<Modes> {
    let (span, tiles, mut start) = (modes.span, &mut modes.tiles, 0);
    let mut coarse = Vec::new();
    for end in ends {
        let (members, first) = (&members[std::mem::replace(&mut start, end)..end], coarse.len());
        (0..span * span).try_for_each(|_| memory::push(&mut coarse, ZERO))?;
        let column = |tiles: &[Tile], i: u32, k: usize| -> Triple {
            tiles[i as usize * span + k / 3][k % 3]
        };
        let dot = |tiles: &[Tile], k: usize, l: usize| -> f64 {
            members
                .iter()
                .map(|&i| {
                    (0..3).map(|r| column(tiles, i, k)[r] * column(tiles, i, l)[r]).sum::<f64>()
                })
                .sum()
        };
        for k in 0..3 * span {
            let before = dot(tiles, k, k).sqrt();
            for l in 0..=k {
                let along = if l < k { dot(tiles, k, l) } else { dot(tiles, k, k).sqrt() };
                let scale = if l < k || along <= DEPENDENT * before { 0.0 } else { along.recip() };
                coarse[first + l / 3 * span + k / 3][k % 3][l % 3] =
                    if l < k || scale > 0.0 { along } else { 0.0 };
                for &i in members {
                    let (own, other) = (column(tiles, i, k), column(tiles, i, l));
                    tiles[i as usize * span + k / 3][k % 3] =
                        from_fn(|r| if l < k { own[r] - along * other[r] } else { own[r] * scale });
                }
            }
        }
    }
    Ok(Modes { span, tiles: coarse })
}

/// Sets the interpolation of a level whose nodes are `span` tiles, and returns the coarse modes.
pub(super) fn interpolate(
    level: &mut Level,
    span: usize,
    mut modes: Modes,
    crew: &mut Crew,
) -> Result<Modes> {
    let (strong, given) = (strong_couplings(level, span)?, memory::copied(&modes.tiles)?);
    let ((of, count), height, width) = (aggregate(&strong)?, level.height(), modes.span);
    let mut members =
        memory::collect((0..height as u32).filter(|&i| of[i as usize / span] != NONE))?;
    members.sort_unstable_by_key(|&i| (of[i as usize / span], i));
    let ends = (0..count as u32).map(|a| members.partition_point(|&i| of[i as usize / span] <= a));
    let coarse = orthonormalise(&mut modes, &members, ends)?;

    let mut tentative = Tiles::<f64>::default();
    tentative.make_room(height * width)?;
    for i in 0..height {
        let owner = of[i / span];
        for k in (0..width).filter(|_| owner != NONE) {
            tentative.push(owner as usize * width + k, &modes.tiles[i * width + k])?;
        }
        tentative.end_row()?;
    }
    // One step of damped Jacobi takes most of the energy out of the aggregates' edges.
    let omega = 4.0 / (3.0 * level.spectral_radius(crew.team));
    let own: Tile = from_fn(|k| from_fn(|r| if r == k { 1.0 - omega } else { 0.0 }));
    let mut smoothed = Tiles::default();
    smoothed.build(
        0..height,
        crew,
        #[inline(always)]
        |cpu, i, [sum, _]| {
            let damped: Tile = from_fn(|k| from_fn(|r| -omega * level.inverse[i][k][r]));
            sum.add_product(cpu, &own, &tentative, i);
            // A weak neighbour is taken to move with this node's aggregate, which keeps the modes exact.
            let (owner, mut weak) = (of[i / span], [ZERO; MOST_SPAN]);
            for (j, a) in level.beside(i) {
                let a: Tile =
                    from_fn(|k| times(cpu, &damped, &from_fn(|r| a[k][r].into()), [0.0; 4]));
                if owner == NONE
                    || of[j / span] == owner
                    || strong.get(i / span, j / span).is_some()
                {
                    sum.add_product(cpu, &a, &tentative, j);
                } else {
                    for k in 0..3 * width {
                        weak[k / 3][k % 3] =
                            times(cpu, &a, &given[j * width + k / 3][k % 3], weak[k / 3][k % 3]);
                    }
                }
            }
            for k in (0..3 * width).filter(|_| owner != NONE) {
                let r = |l: usize| {
                    coarse.tiles[(owner as usize * width + l / 3) * width + k / 3][k % 3][l % 3]
                };
                let rest = (0..k).fold(weak[k / 3][k % 3], |rest, l| {
                    from_fn(|c| rest[c] - r(l) * weak[l / 3][l % 3][c])
                });
                weak[k / 3][k % 3] = rest.map(|value| if r(k) > 0.0 { value / r(k) } else { 0.0 });
                let column = &mut sum.at(owner as usize * width + k / 3)[k % 3];
                *column = from_fn(|c| column[c] + weak[k / 3][k % 3][c]);
            }
        },
    )?;
    drop((tentative, given, modes));
    level.restriction = smoothed.transpose(count * width)?;
    level.interpolation = smoothed;
    Ok(coarse)
}
