//! Orders of elimination that keep the fill small, on the graph of `M + M'`.

use feral_metis::{CscPattern, MetisOptions, metis_order_full};
use feral_ordering_core::quotient_graph::{
    NONE, Workspace, create_element, finalize_step, flip, select_pivot,
};

use super::analysis::Cost;
use crate::error::{Error, Result};
use crate::matrix::Csr;
use crate::memory;

/// More than the bytes that dissection takes for each link and each node of the graph.
pub(super) const DISSECTION_BYTES: (usize, usize) = (64, 512);

/// Each node's neighbours, rising, and where they start.
fn graph(csr: &Csr) -> Result<(Vec<i32>, Vec<i32>)> {
    let (n, columns) = (csr.height(), csr.transpose()?);
    let (mut starts, mut links) = (memory::filled(n + 1, 0)?, memory::reserved(csr.cols().len())?);
    for i in 0..n {
        let (first, (row, column)) = (links.len(), (csr.row(i).0, columns.row(i).0));
        let unmatched = column.iter().filter(|j| row.binary_search(j).is_err());
        let mut neighbours = row.iter().chain(unmatched.take(if row == column { 0 } else { n }));
        neighbours.try_for_each(|&j| {
            if j as usize == i { Ok(()) } else { memory::push(&mut links, j as i32) }
        })?;
        links[first..].sort_unstable();
        starts[i + 1] = links.len() as i32;
    }
    Ok((starts, links))
}

/// Approximate minimum degree (Amestoy, Davis and Duff, 1996), and a bound on its cost. The crate's
/// own driver allocates infallibly, so the workspace is made here and only its steps are used.
pub(super) fn minimum_degree(csr: &Csr) -> Result<(Vec<u32>, Cost)> {
    let (n, mut quotient) = (csr.height(), quotient_graph(graph(csr)?)?);
    let (mut turns, mut cost) = (memory::filled(n, u32::MAX)?, Cost::default());
    while quotient.nel < n
        && let Some(pivot) = select_pivot(&mut quotient)
    {
        turns[pivot] = quotient.nel as u32;
        let elements = quotient.elen[pivot];
        let (first, last, size, degree) =
            create_element(&mut quotient, pivot).map_err(|_| Error::Memory)?;
        let step = finalize_step(&mut quotient, pivot, first, last, size, degree, elements, true);
        (cost.entries, cost.operations) =
            (cost.entries + step.ndiv, cost.operations + step.nms_ldl);
    }
    let dense = f64::from(quotient.ndense);
    (cost.entries, cost.operations) =
        (cost.entries + dense * dense / 2.0, cost.operations + dense.powi(3) / 6.0);
    // A node that was merged into another is eliminated with it. The rest, if dense, come last.
    let merged_into = |i: usize| {
        (quotient.nv[i] == 0 && quotient.pe[i] != NONE).then(|| flip(quotient.pe[i]) as usize)
    };
    for i in 0..n {
        let chain = || std::iter::successors(Some(i), |&j| merged_into(j));
        let turn = chain().map(|j| turns[j]).find(|&turn| turn != u32::MAX).unwrap_or(u32::MAX);
        turns[i] = turn;
    }
    let mut order = memory::collect(0..n as u32)?;
    order.sort_unstable_by_key(|&i| (turns[i as usize], i));
    Ok((order, cost))
}

/// The quotient graph before any elimination, with isolated and dense nodes set aside.
fn quotient_graph((mut pe, mut iw): (Vec<i32>, Vec<i32>)) -> Result<Workspace> {
    let (n, pfree) = (pe.len() - 1, iw.len());
    let len = memory::collect(pe.windows(2).map(|ends| ends[1] - ends[0]))?;
    let filled = |value: i32| memory::filled(n, value);
    let (mut nv, mut elen, mut w) = (filled(1)?, filled(0)?, filled(1)?);
    let (mut head, mut next, mut last) = (filled(NONE)?, filled(NONE)?, filled(NONE)?);
    // The paper's threshold for a dense row, and its room for new elements.
    let (dense, iwlen) = ((10.0 * (n as f64).sqrt()).max(16.0) as i32, pfree + pfree / 5 + n);
    memory::resize(&mut iw, iwlen, 0)?;
    pe.pop();
    let (mut nel, mut ndense) = (0, 0);
    for (i, &degree) in len.iter().enumerate() {
        if degree == 0 {
            (pe[i], elen[i], w[i], nel) = (NONE, flip(1), 0, nel + 1);
        } else if degree > dense {
            (pe[i], elen[i], nv[i], nel, ndense) = (NONE, NONE, 0, nel + 1, ndense + 1);
        } else {
            next[i] = std::mem::replace(&mut head[degree as usize], i as i32);
            last.get_mut(next[i] as usize).into_iter().for_each(|last| *last = i as i32);
        }
    }
    let (degree, wf, wbig) = (memory::copied(&len)?, Vec::new(), i32::MAX - n as i32);
    let (wflg, lemax, mindeg, ncmpa, n_mass_elim, n_supervar_merge) = Default::default();
    #[rustfmt::skip]
    let quotient = Workspace {
        n, iwlen, pfree, iw, pe, len, nv, elen, degree, w, head, next, last, wf,
        wflg, wbig, lemax, mindeg, ncmpa, nel, ndense, n_mass_elim, n_supervar_merge,
    };
    Ok(quotient)
}

/// Multilevel nested dissection (Karypis and Kumar, 1998). The crate allocates infallibly, so it
/// runs only once there is seen to be room.
pub(super) fn nested_dissection(csr: &Csr) -> Result<Option<Vec<u32>>> {
    let (n, (starts, links)) = (csr.height(), graph(csr)?);
    let room = memory::room_for(DISSECTION_BYTES.0 * links.len() + DISSECTION_BYTES.1 * n);
    // Fewer trials and larger leaves than the defaults save a third of its time, and lose little. Even
    // halves save a third of the operations on a cube.
    let quick =
        MetisOptions { niparts: 2, fm_passes: 3, nd_to_amd_switch: 400, ..Default::default() };
    let options = MetisOptions { max_imbalance: 0.05, ..quick };
    let pattern = room.ok().and(CscPattern::new(n, &starts, &links));
    let found = pattern.and_then(|pattern| metis_order_full(&pattern, &options).ok());
    found.map(|(order, ..)| memory::collect(order.into_iter().map(|i| i as u32))).transpose()
}
