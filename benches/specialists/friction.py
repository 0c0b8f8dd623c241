"""Coulomb friction on steel: a block of finite elements in load steps, and a half-space. SI units."""

import ctypes
import itertools

import numpy as np
import scipy.linalg as dense
import scipy.sparse as sp
from binding import SYMMETRIC, Counted, Map, Problem, Vector, error, race, row, timed
from scipy.sparse.linalg import splu
from surfaces import SIDE, Surface, heap_bytes

YOUNG, POISSON, MU, WIDTH, RADIUS, STEPS = 2.1e11, 0.3, 0.3, 0.01, 0.1, 12


def brick(d: int, h: float) -> Vector:
    """The stiffness of a multilinear cell, node by node."""
    shear = YOUNG / (2 + 2 * POISSON)
    corners, own = np.array(list(itertools.product((-1, 1), repeat=d))), np.zeros((2**d, d, 2**d, d))
    for point in corners / 3**0.5:
        factors = (1 + corners * point) / 2
        slopes = corners * factors.prod(1, keepdims=True) / factors / h
        pairs = np.multiply.outer(slopes, slopes)
        own += 2 * POISSON / (1 - 2 * POISSON) * pairs + pairs.transpose(0, 3, 2, 1)
        own += np.multiply.outer(slopes @ slopes.T, np.eye(d)).transpose(0, 2, 1, 3)
    return shear * (h / 2) ** d * own.reshape(d * 2**d, -1)


class Block:
    """m cells a side, with a curved underside. Its top is pressed down in four steps and then pushed sideways."""

    def __init__(self, m: int, d: int) -> None:
        number, self.d = np.arange((m + 1) ** d, dtype="i4").reshape((m + 1,) * d), d
        corners = [number[tuple(slice(a, m + a) for a in at)].ravel() for at in itertools.product((0, 1), repeat=d)]
        own = (d * np.stack(corners, 1)[:, :, None] + np.arange(d, dtype="i4")).reshape(m**d, -1)
        places = np.repeat(own, own.shape[1], 1).ravel(), np.tile(own, own.shape[1]).ravel()
        whole = sp.csr_matrix((np.tile(brick(d, WIDTH / m).ravel(), m**d), places))
        self.nodes, self.n = number[:m], d * number[:m].size
        self.k, self.pulled = whole[: self.n, : self.n], whole[: self.n, self.n :]
        reach = np.linalg.norm(np.indices((m + 1,) * (d - 1)).reshape(d - 1, -1) / m - 0.5, axis=0) * WIDTH
        nodes = np.flatnonzero(reach < 0.3 * WIDTH)
        self.gaps, self.feet = reach[nodes] ** 2 / (2 * RADIUS), (d * nodes[:, None] + np.arange(d)).ravel()
        self.h = sp.eye(self.n, format="csc")[:, self.feet]
        self.m = sp.bmat([[self.k, -self.h], [self.h.T, None]], "csr")

    def q(self, step: int, u: Vector) -> Vector:
        top = 4e-5 * np.array([-min(step + 1, 4) / 4, max(step - 3, 0) / 22, 0])[: self.d]
        contacts = np.column_stack([self.gaps, -u[self.feet].reshape(-1, self.d)[:, 1:]])
        return np.append(self.pulled @ np.resize(top, self.pulled.shape[1]), contacts)

    def posed(self, step: int) -> Problem:
        problem = Problem(self.q(step, np.zeros(self.n)), np.full(self.m.shape[0], -np.inf), self.m)
        set_friction(problem, self.n, self.d)
        return problem

    def by_lcp(self) -> Vector:
        problem, x = self.posed(0), np.zeros(self.m.shape[0])
        for step in range(STEPS):
            problem.set("q", self.q(step, x))
            problem.set("start", x)
            x = problem.solve()
        return x[self.n :]

    def condensed(self) -> tuple[Map, Vector]:
        """A solver for K, and its compliance at the contacts. With those last, that comes of the factor's corner."""
        if self.d == 2:
            order = (2 * dissected(self.nodes)[:, None] + np.arange(2)).ravel()
            order, count = np.append(np.setdiff1d(order, self.feet, True), self.feet), len(self.feet)
            lu = splu(self.k[order][:, order].tocsc(), "NATURAL", 0, options={"SymmetricMode": True})
            last, back = lu.perm_c[-count:], np.argsort(order)
            corner = lu.L[last][:, last] @ lu.U[last][:, last]
            return lambda loads: lu.solve(loads[order])[back], dense.inv(corner.toarray())
        lower, count = sp.tril(self.k[::-1, ::-1]).tocoo(), 3 * self.nodes[0].size
        band = np.zeros((max(lower.row - lower.col) + 1, self.n), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        band = dense.cholesky_banded(band, True, True, False)
        corner = sp.dia_matrix((band[:count, -count:], -np.arange(count)), (count, count)).toarray()
        w = dense.cho_solve((corner, True), np.eye(count))[::-1, ::-1][np.ix_(self.feet, self.feet)]
        return lambda loads: dense.cho_solve_banded((band, True), loads[::-1], check_finite=False)[::-1], w

    def by_hand(self) -> Vector:
        """Factors K once, and takes projected steps on the contacts."""
        (solve, w), u, r = self.condensed(), np.zeros(self.n), np.zeros(len(self.feet))
        norm = dense.eigvalsh(w)[-1]
        for step in range(STEPS):
            q = self.q(step, u)
            r = projected(w.dot, q[self.n :] - solve(q[: self.n])[self.feet], r, norm, self.d)
            u = solve(self.h @ r - q[: self.n])
        return r


def dissected(nodes: Vector) -> Vector:
    """The nodes of a rectangle in the order of nested dissection."""
    nodes = nodes if len(nodes) >= nodes.shape[1] else nodes.T
    half = len(nodes) // 2
    if half < 3:
        return nodes.ravel()
    return np.concatenate([dissected(nodes[:half]), dissected(nodes[half + 1 :]), nodes[half]])


def set_friction(problem: Problem, first: int, d: int) -> None:
    normals = np.arange(first, problem.n, d, dtype="i4")
    problem.set("friction", ctypes.c_int64(len(normals)), d, normals, np.full(len(normals), MU), 0)


def projected(product: Map, q: Vector, r: Vector, norm: float, d: int) -> Vector:
    """Projected gradients on Coulomb's law, with Nesterov's momentum, which restarts when it turns."""
    ahead, run = r, 0
    while True:
        trial = (ahead - (product(ahead) + q) / norm).reshape(-1, d)
        trial[:, 0] = trial[:, 0].clip(0)
        shear = np.linalg.norm(trial[:, 1:], axis=1, keepdims=True).clip(1e-300)
        trial[:, 1:] *= np.minimum(MU * trial[:, :1], shear) / shear
        last, r = r, trial.ravel()
        if abs(r - ahead).max() <= 1e-10 * r.max():
            return r
        run = run + 1 if (r - ahead) @ (r - last) >= 0 else 0
        ahead = r + run / (run + 3) * (r - last)


def load_steps(sizes: list[int]) -> None:
    """Twelve load steps on a block, against condensation by hand. A size over 50 is for a plane."""
    row("Cells a side", "n", "lcp, s", "By hand, s", "Forces differ by")
    for m in sizes or [210, 22]:
        block = Block(m, 2 if m > 50 else 3)
        answers, seconds = race(block.by_lcp, block.by_hand)
        row(m, block.m.shape[0], *seconds, error(*answers))


def large_block(sizes: list[int]) -> None:
    """One step of pressing and shearing from rest, with friction and without."""
    row("n", "With friction, s", "Without, s", "Bytes an unknown")
    for m in sizes or [46]:
        block, before = Block(m, 3), heap_bytes()
        problem, posing = timed(lambda: block.posed(7))
        seconds, held = posing + timed(problem.solve)[1], heap_bytes() - before
        q, lower = block.q(7, np.zeros(block.n))[: block.n], np.full(block.n, -np.inf)
        lower[block.feet[::3]] = -block.gaps
        row(problem.n, seconds, timed(lambda: Problem(q, lower, block.k).solve())[1], held // problem.n)


def partial_slip(sizes: list[int]) -> None:
    """A sphere under shear on a half-space whose Poisson's ratio is 0, against projected gradients."""
    row("Cells a side", "lcp, products", "Projected gradients, products", "Forces differ by")
    for m in sizes or [128]:
        surface, approach = Surface(m, "approach"), (0.4 * SIDE) ** 2 / RADIUS
        product = Counted(lambda r: np.stack([surface.convolve(r[k::3]) for k in range(3)], 1).ravel())
        square = ((np.indices((m, m)).reshape(2, -1) + 0.5 - m / 2) ** 2).sum(0) * (SIDE / m) ** 2
        q = np.outer(square / (2 * RADIUS), [1, 0, 0]) - approach * np.array([1, 0.5 * MU, 0])
        problem = Problem(q.ravel())
        problem.set_map("operator", product, np.full(3 * m * m, surface.kernel[0, 0]), SYMMETRIC)
        set_friction(problem, 0, 3)
        ours, calls = problem.solve(), product.calls
        theirs = projected(product, q.ravel(), 0 * ours, surface.spectrum.max(), 3)
        row(m, calls, product.calls - calls, error(ours, theirs))
