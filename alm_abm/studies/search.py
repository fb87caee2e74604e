"""Which points to try next.

A run is dear and its figures are rough, so the optimiser does not call it. A Latin hypercube opens
the search. After that, radial basis functions are laid through each figure of the trials so far,
and differential evolution finds the best point on those surfaces. Some proposals of each batch must
keep a distance from earlier trials, which explores. All three methods are SciPy's.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from alm_abm.arrays import Array
from alm_abm.streams import Streams
from alm_abm.studies.goal import Scores, spans
from alm_abm.studies.space import Point, Space

#: In turn, a proposal's least distance from other trials as a share of the widest gap, and how far
#: it keeps inside the limits as a share of their figures' spread.
_TURNS = ((0.0, 0.0), (0.03, 0.02), (0.15, 0.0), (0.5, 0.0))
#: Beside its objective, which is at most 1, what a point pays for breaking a limit or being barred.
_BEYOND, _BARRED = 1e2, 1e6

#: Turns predicted losses, a column an objective, into one number a row.
Aim = Callable[[Array], Array]


class Search:
    """Proposals that depend on the seed and the scores alone, and so are the same on any pool."""

    def __init__(self, space: Space, budget: int, batch: int, seed: int) -> None:
        self._space, self._batch, self._streams = space, batch, Streams(seed)
        self.budget = min(budget, space.size)
        self._opening = self._sample()

    def propose(self, tried: Sequence[Point], scores: Scores) -> list[Point]:
        """The next batch; none once the budget is spent."""
        size = min(self._batch, self.budget - len(tried))
        if len(tried) < len(self._opening) or not size:
            return self._opening[len(tried) :][:size]
        taken = list(tried)
        with threadpool_limits(1):
            surfaces = _Surfaces(self._space.coordinates(tried), scores)
            for _ in range(size):
                taken.append(self._next(taken, surfaces))
        return taken[len(tried) :]

    def _sample(self) -> list[Point]:
        space = self._space
        if space.size <= self.budget:
            return list(itertools.product(*map(range, space.sizes)))
        least = max(2 * space.coordinates(space.landmarks()).shape[1] + 2, self.budget // 3)
        size = min(-(-least // self._batch) * self._batch, max(2 * self.budget // 3, 2))
        start = space.start()
        cube = qmc.LatinHypercube(
            len(space.axes), optimization="random-cd", seed=self._streams.named("study/opening")
        ).random(size - bool(start))
        return list(dict.fromkeys([*filter(None, [start]), *_points(space.snap(cube))]))

    def _next(self, taken: Sequence[Point], surfaces: "_Surfaces") -> Point:
        space, random = self._space, self._streams.named(f"study/{len(taken)}")
        others, turn = space.coordinates(taken), len(taken) - len(self._opening)
        spare = space.snap(random.random((2000, len(space.axes))))
        gaps = cdist(space.coordinates(spare), others).min(axis=1)
        if surfaces.scores.known.any():
            distance, caution = _TURNS[turn % len(_TURNS)]
            distance *= 0.3 if len(taken) >= 0.8 * self.budget else 1  # the last trials refine
            aim = surfaces.aim(turn, random)

            def merit(cube: Array) -> Array:
                where = space.coordinates(space.snap(np.atleast_2d(cube.T)))
                crowded = cdist(where, others).min(axis=1) <= distance * gaps.max()
                return np.asarray(surfaces.merit(where, aim, caution) + _BARRED * crowded)

            found = differential_evolution(
                merit,
                [(0, 1)] * len(space.axes),
                popsize=30,
                maxiter=20 + 20 * len(space.axes),
                tol=0,
                seed=random,
                polish=False,
                updating="deferred",
                vectorized=True,
            )
            if found.fun < _BARRED / 2:
                return next(_points(space.snap(found.x[None])))
        everything = itertools.product(*map(range, space.sizes))
        widest = _points(spare[[np.argmax(gaps)]])
        return next(point for point in itertools.chain(widest, everything) if point not in taken)


class _Surfaces:
    """Each figure between the trials. Far from the values that matter, its scale is logarithmic."""

    def __init__(self, where: Array, scores: Scores) -> None:
        self.scores, self._where, known = scores, where, scores.known
        if not known.any():
            return
        self._front = scores.losses[scores.frontier() or [scores.nearest_miss()]]
        table = np.hstack([scores.losses, scores.excesses])[known]
        self._centre = np.append(self._front.mean(axis=0), np.zeros(scores.excesses.shape[1]))
        typical = np.median(np.abs(table - self._centre), axis=0)
        self._scale = np.where(typical > 0, typical, spans(table))
        is_spanned = np.linalg.matrix_rank(where[known] - where[known][0]) == where.shape[1]
        self._fit = RBFInterpolator(
            where[known],
            np.arcsinh((table - self._centre) / self._scale),
            kernel="cubic" if is_spanned else "linear",
            smoothing=1e-9,
        )

    def aim(self, turn: int, random: np.random.Generator) -> Aim:
        """The only objective; of two, in turn an end of the frontier or one of its wide gaps."""
        front = self._front
        objectives = front.shape[1]
        if len(front) == 1 or turn % 3 == 0:
            weights = np.where(np.arange(objectives) == turn % objectives, 1, 1e-3)
            centre, scale = self._centre[:objectives], self._scale[:objectives]
            return lambda losses: (losses - centre) / scale @ weights
        unit = spans(front)
        widths = np.linalg.norm(np.diff(front, axis=0) / unit, axis=1)
        gap = random.choice(len(widths), p=widths**2 / (widths**2).sum())
        target = front[gap] + random.uniform(0.3, 0.7) * (front[gap + 1] - front[gap])
        return lambda losses: ((losses - target) / unit).max(axis=1)

    def merit(self, where: Array, aim: Aim, caution: float) -> Array:
        """What the optimiser lowers. Points nearest to a trial that failed are barred."""
        scaled = np.sinh(np.clip(self._fit(where), -30, 30))
        objectives = self._front.shape[1]
        aimed = aim((self._centre + self._scale * scaled)[:, :objectives])
        beyond = np.arcsinh(np.maximum(scaled[:, objectives:] + caution, 0)).sum(axis=1)
        failing = ~self.scores.known[cdist(where, self._where).argmin(axis=1)]
        return np.asarray(aimed / (1 + np.abs(aimed)) + _BEYOND * beyond + _BARRED * failing)


def _points(rows: np.ndarray) -> Iterator[Point]:
    return (tuple(row) for row in rows.tolist())
