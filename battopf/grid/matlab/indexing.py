"""Reading, assigning and deleting by MATLAB's subscripts: one or two, from 1, down the columns first."""

from collections.abc import Sequence

import numpy as np

from battopf.grid.matlab.statements import MatlabError
from battopf.grid.matlab.values import MAX_ENTRIES, check_size, numeric

# None is a bare colon.
Subscripts = Sequence[np.ndarray | None]


def extents(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    """What `end` is in each of `count` subscripts."""
    if count not in (1, 2):
        raise MatlabError("a matrix takes one or two subscripts")
    return shape if count == 2 else (shape[0] * shape[1],)


def found(mask: np.ndarray) -> np.ndarray:
    """`find`: a row for a row, and otherwise a column."""
    positions = np.flatnonzero(mask.ravel(order="F")) + 1.0
    if mask.shape == (0, 0) or (mask.size == 1 and not positions.size):
        return np.empty((0, 0))
    return positions[None, :] if len(mask) == 1 else positions[:, None]


def selected(matrix: np.ndarray, subscripts: Subscripts) -> np.ndarray:
    chosen = _each_position(matrix, subscripts)
    if len(chosen) == 2:
        check_size(len(chosen[0]) * len(chosen[1]))
        return matrix[np.ix_(*chosen)]
    entries, (index,) = matrix.ravel(order="F")[chosen[0]], subscripts
    if index is None:
        return entries[:, None]
    shape = found(index).shape if index.dtype == bool else index.shape
    if matrix.shape.count(1) == 1 and 1 in shape:  # a vector keeps its own direction
        shape = (1, len(entries)) if len(matrix) == 1 else (len(entries), 1)
    return entries.reshape(shape, order="F")


def assigned(matrix: np.ndarray, subscripts: Subscripts, value: np.ndarray) -> np.ndarray:
    """A changed copy, grown with zeros where the subscripts lie beyond it."""
    matrix, value = _of_one_class(matrix, value)
    sizes = extents(matrix.shape, len(subscripts))
    if matrix.shape == (0, 0) and len(sizes) == 2:  # a colon then takes its length from the other side
        sizes = value.shape if all(index is None for index in subscripts) else _spanned(subscripts, value)
    chosen = [_positions(index, size, MAX_ENTRIES) for index, size in zip(subscripts, sizes, strict=True)]
    counts = [len(positions) for positions in chosen]
    given = list(value.shape) if len(counts) == 2 else [value.size]
    if value.size != 1 and [n for n in counts if n != 1] != [n for n in given if n != 1]:
        if 0 in counts and not value.size:
            return matrix
        raise MatlabError(f"its two sides differ in size: {_by(counts)} on the left, and {_by(given)}")
    check_size(np.prod(counts, dtype=float))
    needed = [int(positions.max(initial=-1)) + 1 for positions in chosen]
    result = _grown(matrix, needed if len(needed) == 2 else _vector_shape(matrix, needed[0]))
    entries = value.item() if value.size == 1 else value.reshape(counts, order="F")
    if len(chosen) == 2:
        result[np.ix_(*chosen)] = entries
    else:
        result.T.flat[chosen[0]] = entries
    return result


def without(matrix: np.ndarray, subscripts: Subscripts) -> np.ndarray:
    chosen = _each_position(matrix, subscripts)
    if len(chosen) == 1:
        if not chosen[0].size:
            return matrix
        if subscripts[0] is None or 1 not in matrix.shape:
            raise MatlabError("only whole rows or columns can be deleted from a matrix")
        return np.delete(matrix, chosen[0], axis=int(len(matrix) == 1))
    colons = [index is None for index in subscripts]
    whole = [len(set(positions)) == size for positions, size in zip(chosen, matrix.shape, strict=True)]
    for spans in (colons, whole):
        if any(spans):
            axis = 0 if spans[1] else 1
            return np.delete(matrix, chosen[axis], axis=axis)
    if chosen[0].size and chosen[1].size:
        raise MatlabError("only whole rows or columns can be deleted from a matrix")
    return matrix


def _each_position(matrix: np.ndarray, subscripts: Subscripts) -> list[np.ndarray]:
    sizes = extents(matrix.shape, len(subscripts))
    return [_positions(index, size, size) for index, size in zip(subscripts, sizes, strict=True)]


def _positions(index: np.ndarray | None, size: int, most: int) -> np.ndarray:
    if index is None:
        return np.arange(size)
    numbers = (found(index) if index.dtype == bool else numeric(index)).ravel(order="F")
    if (wrong := ~((numbers >= 1) & (numbers <= most) & (numbers == np.round(numbers)))).any():
        bound = f" to {most}" if most == size else ""
        raise MatlabError(f"the subscript {numbers[wrong][0]:g} is not a whole number from 1{bound}")
    return numbers.astype(int) - 1


def _spanned(subscripts: Subscripts, value: np.ndarray) -> tuple[int, ...]:
    is_one_line = any(index is not None and index.size == 1 for index in subscripts)
    return (value.size, value.size) if is_one_line else value.shape


def _of_one_class(matrix: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if matrix.dtype == object or (value.dtype == object and not matrix.size):
        if value.dtype != object:
            raise MatlabError("a cell array may hold only text")
        return matrix.astype(object), value
    if matrix.dtype == bool and not np.isin(numeric(value), (0, 1)).all():
        raise MatlabError("a mask is given a value other than 0 or 1")
    return matrix, numeric(value).astype(matrix.dtype)


def _vector_shape(matrix: np.ndarray, length: int) -> Sequence[int]:
    if length <= matrix.size:
        return matrix.shape
    if len(matrix) <= 1:
        return (1, length)
    if matrix.shape[1] != 1:
        raise MatlabError(f"the subscript {length} is beyond the matrix's {matrix.size} entries")
    return (length, 1)


def _grown(matrix: np.ndarray, least: Sequence[int]) -> np.ndarray:
    rows, columns = map(max, matrix.shape, least)
    check_size(rows * columns)
    result = np.full((rows, columns), "" if matrix.dtype == object else 0, dtype=matrix.dtype)
    result[: len(matrix), : matrix.shape[1]] = matrix
    return result


def _by(sizes: Sequence[int]) -> str:
    return " by ".join(map(str, sizes))
