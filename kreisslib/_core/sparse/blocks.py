"""The growth of a sparse matrix with small uncoupled blocks, which the dense solver can take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import one_norm
from kreisslib._core.propagator import increment
from kreisslib._core.results import Modes
from kreisslib._core.sparse.linalg import identity_like
from kreisslib._core.sparse.pencil import Pencil
from kreisslib._core.sparse.ports import connect
from kreisslib._core.sparse.system import SparseSystem
from kreisslib._core.types import Matrix

#: An uncoupled block of up to this many states is treated as a dense matrix.
SMALL = 120

# Samples in each octave of time: to find the size of the growth, and then to rank the blocks.
_COARSE, _FINE = 4, 32
_OCTAVES = 80
# The dense solver gets the blocks whose samples reach this share of the best, but only so many.
_SHARE, _MOST_BLOCKS = 0.8, 12


def _norms(stack: Matrix) -> Matrix:
    """Return the norm of each matrix; ``inf`` where one has overflowed."""
    finite = np.isfinite(stack).all(axis=(1, 2))
    norms = np.full(len(stack), np.inf)
    norms[finite] = np.linalg.svd(stack[finite], compute_uv=False)[:, 0]
    return norms


def _norms_at(stack: Matrix, discrete: bool, time: float) -> Matrix:
    power, exponential = np.linalg.matrix_power, scipy.linalg.expm
    return _norms(power(stack, int(time)) if discrete else exponential(stack * time))


def _sampled(stack: Matrix, discrete: bool, end: float, samples: int, floor: float) -> Matrix:
    """Return the highest sample of each block's growth up to ``end``, if it is above ``floor``."""
    identity, highest = np.eye(stack.shape[1]), np.zeros(len(stack))
    step = 1.0 if discrete else min(1 / (one_norm(stack.transpose(1, 0, 2)) or 1), end) / samples
    # The transition is kept less the identity, which would round a slow block away.
    change = stack - identity if discrete else increment(stack, step)
    state, alive, time = np.broadcast_to(identity, stack.shape), np.arange(len(stack)), 0.0
    for octave in range(_OCTAVES):
        for _ in range(samples if octave else 2 * samples):
            if (time := time + step) > end or not alive.size:
                return highest
            state = state + change @ state
            sizes = np.sqrt((abs(state) ** 2).sum(axis=(1, 2)))
            high = sizes > np.maximum(highest[alive], floor)
            highest[alive[high]] = np.maximum(highest[alive[high]], _norms(state[high]))
        # A response that has fallen below 1 only repeats itself, smaller.
        keep = (sizes >= 1) & (sizes < np.inf)
        alive, state, change = alive[keep], state[keep], change[keep]
        change, step = 2 * change + change @ change, 2 * step
    return highest


def has_small_blocks(A: Any) -> bool:
    """Tell whether ``A`` has an uncoupled block that is small."""
    return bool(np.bincount(connected_components(A != 0, directed=False)[1]).min() <= SMALL)


@dataclass(frozen=True, eq=False, kw_only=True)
class UncoupledSystem(SparseSystem):
    """A sparse matrix with small uncoupled blocks, and whole states in a diagonal weight."""

    @cached_property
    def _root(self) -> Matrix:
        return np.sqrt(self.energy.diagonal().real)

    @cached_property
    def _split(self) -> tuple[list[tuple[Matrix, Matrix]], Matrix, list[SparseSystem]]:
        """The small blocks' states and entries, by size; the other states, and their system."""
        A = self.A.multiply(self._root[:, None]).multiply(1 / self._root).tocsr()
        A.setdiag(self.A.diagonal())
        labels = connected_components(A != 0, directed=False)[1]
        sizes, groups = np.bincount(labels)[labels], []
        for size in np.unique(sizes[sizes <= SMALL]):
            states = np.flatnonzero(sizes == size)
            states = states[np.argsort(labels[states], kind="stable")]
            entries = A[states][:, states].tocoo()
            stack = np.zeros((len(states) // size, size, size), dtype=A.dtype)
            stack[entries.row // size, entries.row % size, entries.col % size] = entries.data
            groups.append((states.reshape(-1, size), stack))
        if not (others := np.flatnonzero(sizes > SMALL)).size:
            return groups, others, []
        pencil = Pencil(A[others][:, others].tocsc())
        ports, identity = connect(pencil, None, None, None), identity_like(pencil.A)
        matrices = pencil.A, identity, identity, self.discrete, True
        known = {"pencil": pencil, "ports": ports, "energy": identity, "marginal": self.marginal}
        return groups, others, [SparseSystem(*matrices, **known)]

    def _dense(self, block: Matrix) -> DenseSystem:
        block, identity = block if block.imag.any() else block.real, np.eye(len(block))
        return DenseSystem(block, identity, identity, self.discrete, True, marginal=self.marginal)

    def _best(self, scores: list[Matrix], count: int) -> list[tuple[float, Matrix, Matrix]]:
        """Return the highest scores, each with its block's states and entries."""
        blocks = [
            (score[k], states[k], stack[k])
            for score, (states, stack) in zip(scores, self._split[0], strict=True)
            for k in np.argsort(-score)[:count]
        ]
        return sorted(blocks, key=lambda block: -block[0])[:count]

    def leading_parts(self, horizon: float) -> list[Any]:
        groups, _, rest = self._split
        floor = 1.0
        for samples in (_COARSE, _FINE):
            scores = [
                _sampled(stack, self.discrete, horizon, samples, floor) for _, stack in groups
            ]
            floor = max(_SHARE * max(score.max() for score in scores), 1.0)
        if horizon < np.inf:
            last = (_norms_at(stack, self.discrete, horizon) for _, stack in groups)
            scores = [np.maximum(*pair) for pair in zip(scores, last, strict=True)]
        # Of equal blocks one is enough, and they are equal in their scores.
        for score in scores:
            score[np.setdiff1d(range(len(score)), np.unique(score, return_index=True)[1])] = 0
        best = self._best(scores, _MOST_BLOCKS)
        high = [block for score, _, block in best if score >= max(_SHARE * best[0][0], 1.0)]
        return [*map(self._dense, high or [best[0][2]]), *rest]

    def _leading_at(self, time: float, count: int) -> list[tuple[float, Matrix, Matrix]]:
        scores = [_norms_at(stack, self.discrete, time) for _, stack in self._split[0]]
        return self._best(scores, count)

    def response_norm(self, time: float) -> float:
        parts = [self._dense(self._leading_at(time, 1)[0][2]), *self._split[2]]
        return float(np.max([part.response_norm(time) for part in parts]))

    def response_modes(self, time: float, count: int) -> Modes:
        self._require_modes(count)
        _, others, rest = self._split
        parts: list[Any] = [(s, self._dense(b)) for _, s, b in self._leading_at(time, count)]
        columns = []
        for states, part in parts + [(others, part) for part in rest]:
            modes = part.response_modes(time, min(count, len(states)))
            vectors = modes.inputs.T, modes.outputs.T
            columns += [(*mode, states) for mode in zip(modes.gains, *vectors, strict=True)]
        columns = sorted(columns, key=lambda column: -column[0])[:count]
        inputs, outputs = np.zeros((2, self.states, count), dtype=float if self.real else complex)
        for k, (_, v, u, states) in enumerate(columns):
            inputs[states, k], outputs[states, k] = v / self._root[states], u / self._root[states]
        return Modes(np.array([column[0] for column in columns]), inputs, outputs)
