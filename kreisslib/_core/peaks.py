"""Finding the peaks of a sampled function, and refining them all at once."""

import numpy as np

from kreisslib._core.types import Apply, Matrix


def local_maxima(values: Matrix) -> Matrix:
    """Mark the entries that no neighbour along the last axis exceeds; the first of a tie."""
    marks = np.isfinite(values)
    marks[..., 1:] &= values[..., 1:] > values[..., :-1]
    marks[..., :-1] &= values[..., :-1] >= values[..., 1:]
    return marks


def refine_peaks(
    function: Apply,
    points: Matrix,
    levels: Matrix,
    steps: Matrix,
    iterations: int,
) -> tuple[Matrix, Matrix]:
    """Move each point uphill along its own step, by parabolas; return points and levels.

    No point ends lower than it began, nor farther than ``2 * iterations`` steps away.
    """
    count, each = len(points), np.arange(len(points))
    for _ in range(iterations):
        sides = function(np.concatenate([points - steps, points + steps]))
        behind, ahead = sides[:count], sides[count:]
        bend = np.maximum(2 * levels - behind - ahead, np.finfo(float).eps)
        move = np.clip((ahead - behind) / (2 * bend), -2, 2)
        heights = np.array([levels, function(points + move * steps), behind, ahead])
        choice = heights.argmax(axis=0)
        move = np.array([0 * move, move, -np.ones(count), np.ones(count)])[choice, each]
        points, levels = points + move * steps, heights[choice, each]
        steps = steps * np.clip(np.abs(move), 0.2, 1)
    return points, levels
