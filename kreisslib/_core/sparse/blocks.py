"""The growth of a sparse matrix with small uncoupled blocks, which the dense solver can take."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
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

    def _embedding(self, states: Matrix) -> Any:
        """Return the map from a block's unit vectors to the caller's states."""
        entries = 1 / self._root[states], (states, np.arange(len(states)))
        return scipy.sparse.csc_array(entries, shape=(self.states, len(states)))

    @cached_property
    def _split(self) -> tuple[list[tuple[Matrix, Matrix]], list[SparseSystem]]:
        """The small blocks' states and entries, by size; and the system of any other states."""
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
            return groups, []
        pencil, into = Pencil(A[others][:, others].tocsc()), self._embedding(others)
        ports, identity = connect(pencil, None, None, None), identity_like(pencil.A)
        ports = replace(ports, source=into, measure=into.T.power(-1.0), readout=into)
        matrices = pencil.A, identity, identity, self.discrete, True
        known = {"pencil": pencil, "ports": ports, "energy": identity, "marginal": self.marginal}
        return groups, [SparseSystem(*matrices, **known)]

    def _best(self, scores: list[Matrix], count: int) -> list[tuple[float, DenseSystem]]:
        """Return the highest scores, each with its block."""
        blocks = [
            (score[k], states[k], stack[k])
            for score, (states, stack) in zip(scores, self._split[0], strict=True)
            for k in np.argsort(-score)[:count]
        ]
        best = sorted(blocks, key=lambda block: -block[0])[:count]
        return [(score, self._dense(states, block)) for score, states, block in best]

    def _dense(self, states: Matrix, block: Matrix) -> DenseSystem:
        identity, into = np.eye(len(block)), self._embedding(states)
        matrices = (
            block if block.imag.any() else block.real,
            identity,
            identity,
            self.discrete,
            True,
        )
        return DenseSystem(*matrices, marginal=self.marginal, inputs=into, outputs=into)

    def leading_parts(self, horizon: float) -> list[Any]:
        (groups, rest), floor = self._split, 1.0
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
        high = [block for score, block in best if score >= max(_SHARE * best[0][0], 1.0)]
        return [part for block in high or [best[0][1]] for part in block.parts()] + rest

    def _leading_at(self, time: float, count: int) -> list[Any]:
        scores = [_norms_at(stack, self.discrete, time) for _, stack in self._split[0]]
        return [block for _, block in self._best(scores, count)] + self._split[1]

    def response_norm(self, time: float) -> float:
        return float(np.max([part.response_norm(time) for part in self._leading_at(time, 1)]))

    def response_modes(self, time: float, count: int) -> Modes:
        self._require_modes(count)
        parts = self._leading_at(time, count)
        found = [part.response_modes(time, min(count, part.states)) for part in parts]
        every = [(gain, modes, k) for modes in found for k, gain in enumerate(modes.gains)]
        best = sorted(every, key=lambda mode: -mode[0])[:count]
        columns = [(gain, modes.inputs[:, k], modes.outputs[:, k]) for gain, modes, k in best]
        return Modes(*map(np.transpose, zip(*columns, strict=True)))
