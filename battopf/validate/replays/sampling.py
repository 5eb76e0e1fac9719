"""Random points of W that lean on its vertices and its boundary, where plans break first."""

import numpy as np

from battopf.validate.model.error_set import ErrorSet


class SetSampler:
    def __init__(self, errors: ErrorSet) -> None:
        self._errors = errors
        rows = errors.rows
        # For each column, the rows that weigh it, padded with a spare row that never binds.
        counts = np.diff(rows.indptr)
        filled = np.arange(counts.max(initial=1)) < counts[:, None]
        self._rows = np.full(filled.shape, rows.shape[0])
        self._weights = np.ones(filled.shape)
        self._rows[filled], self._weights[filled] = rows.indices, rows.data

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """By (count, period, source): half vertices, a quarter on the boundary and a quarter inside."""
        vertices = self.vertices(rng, (count + 1) // 2)
        others = count - len(vertices)
        first, second = rng.integers(len(vertices), size=(2, others))
        mix = rng.random((others, 1, 1))
        points = mix * vertices[first] + (1 - mix) * vertices[second]
        gauge = self._errors.gauge(points)
        radius = np.where(np.arange(others) % 2, np.sqrt(rng.random(others)), 1)
        stretch = np.divide(radius, gauge, out=np.zeros(others), where=gauge > 0)
        return np.concatenate([vertices, points * stretch[:, None, None]])

    def vertices(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Give each entry a sign, then in a random order push each as far as the box and the rows let it."""
        _, periods, sources = self._errors.reach.shape
        size = periods * sources
        short = _random_sides(rng, count, periods, sources).reshape(count, size)
        order = _random_orders(rng, count, periods, sources)
        columns = np.ascontiguousarray((order + size * np.take_along_axis(short, order, axis=1)).T)
        pushed = self._errors.reach.ravel()[columns]

        height = self._errors.rows.shape[0] + 1
        slack = np.tile(np.append(np.ones(height - 1), np.inf), count)
        first_row = height * np.arange(count)
        rows, weights = np.ascontiguousarray(self._rows.T), np.ascontiguousarray(self._weights.T)
        for column, amount in zip(columns, pushed, strict=True):
            touched, weight = rows.take(column, axis=1) + first_row, weights.take(column, axis=1)
            left = slack[touched]
            np.minimum(amount, (left / weight).min(axis=0), out=amount)
            slack[touched] = np.maximum(left - amount * weight, 0)

        sizes = np.empty((count, size))
        np.put_along_axis(sizes, order, pushed.T, axis=1)
        return np.where(short, -sizes, sizes).reshape(count, periods, sources)


def _random_sides(rng: np.random.Generator, count: int, periods: int, sources: int) -> np.ndarray:
    """True for a shortfall. Each pattern is the worst for some family."""
    turn = rng.integers(periods, size=(count, 1, 1))
    patterns = [
        np.zeros((count, 1, 1), dtype=bool),  # All one way: a battery's energy.
        np.arange(periods)[:, None] >= turn,  # One way, then the other: a battery's speed.
        rng.integers(2, size=(count, periods, 1), dtype=bool),  # By period: ramps.
        rng.integers(2, size=(count, 1, sources), dtype=bool),  # By source: lines.
        rng.integers(2, size=(count, periods, sources), dtype=bool),
    ]
    chosen = rng.integers(len(patterns), size=(count, 1, 1))
    sides = np.select([chosen == number for number in range(len(patterns))], patterns, default=False)
    return sides ^ rng.integers(2, size=(count, 1, 1), dtype=bool)


def _random_orders(rng: np.random.Generator, count: int, periods: int, sources: int) -> np.ndarray:
    """Orders of the entries. Some go period by period or source by source, to spend a budget in one place."""
    by_period, by_source = 100 * rng.integers(2, size=(2, count, 1, 1))
    keys = rng.random((count, periods, sources))
    keys += by_period * rng.random((count, periods, 1)) + by_source * rng.random((count, 1, sources))
    return np.argsort(keys.reshape(count, periods * sources), axis=1)
