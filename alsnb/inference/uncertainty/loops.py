"""`influence_of` and `covariance_root` for sets of equal points, as loops that ``fast`` compiles.

All that a point does to its set's fit is a polynomial in that point. The first loop finds those
polynomials, and the second adds up products of their values. Neither calls BLAS, whose lock lets
only one thread at a time work on small matrices.
"""

import numpy as np

from alsnb.numeric import SMALL, TINY, Array

_ROW = np.empty(2)
_TABLE = np.empty((2, 2))
_BATCH = np.empty((2, 2, 2))
_PLACES = np.empty((2, 2), int)
# Arrays of the kinds that the loops take.
FIND_ARGUMENTS = (_BATCH, _BATCH, _BATCH, _TABLE, _TABLE, _PLACES, _PLACES, _BATCH, _BATCH)
SUM_ARGUMENTS = (_BATCH, _TABLE, _PLACES, _BATCH, _BATCH, _ROW, np.empty((2, 2, 2, 2)))


def find_polynomials(
    changes: Array,
    ways: Array,
    gradients: Array,
    steepening: Array,
    shifts: Array,
    places: Array,
    splits: Array,
    polynomials: Array,
    pulls: Array,
) -> None:
    """Fill rows for the design, the fit's value, the responses and the gradient; and the pulls.

    ``ways`` has the fit itself as its last column. ``places`` are those of the products of two
    monomials. Each row of ``splits`` is a monomial, two factors of it, and their binomial.
    """
    terms, size = ways.shape[1], ways.shape[2] - 1
    scores = np.zeros(pulls.shape[2])
    for s in range(len(ways)):
        own, rows, level = ways[s, :, size], polynomials[s], TINY
        for a in range(terms):
            level += steepening[s, a] * own[a]
            rows[size, places[0, a]] = own[a]
            for axis in range(gradients.shape[1]):
                rows[2 * size + 1 + axis, places[0, a]] = gradients[s, axis, a]
        for k in range(size):
            growth = 0.0
            for a in range(terms):
                growth += steepening[s, a] * ways[s, a, k]
            scores[:] = 0.0
            for a in range(terms):
                response = 0.0
                for j in range(size + 1):
                    response += changes[s, k, j] * ways[s, a, j]
                rows[k, places[0, a]] = ways[s, a, k] - growth / level * own[a]
                rows[size + 1 + k, places[0, a]] = response
                for b in range(terms):
                    scores[places[a, b]] += response * own[b]
            for j in range(len(splits)):
                whole, part, rest, binomial = splits[j, 0], splits[j, 1], splits[j, 2], splits[j, 3]
                pulls[s, k, rest] += scores[whole] * shifts[s, part] * binomial


def sum_products(
    local: Array,
    used: Array,
    recipe: Array,
    polynomials: Array,
    pulls: Array,
    limits: Array,
    sums: Array,
) -> None:
    """Fill ``sums`` with the lower triangles of three sums of outer products, for each set.

    They are of the design and the residual, of the responses, and of the pulls. Each row of
    ``recipe`` is a monomial, its parent and an axis. The innermost loops run over the points.
    """
    high_leverage, least_gradient = limits
    size, count = pulls.shape[1], local.shape[2]
    width = -(-count // 32) * 32  # Whole SIMD rounds leave no slow remainder.
    table, values = (
        np.zeros((pulls.shape[2], width)),
        np.zeros((polynomials.shape[1] + size, width)),
    )
    squares, leverage, factors = np.zeros(width), np.zeros(width), np.zeros((3, width))
    rows = polynomials.shape[1]
    for s in range(len(pulls)):
        total = 0.0
        for i in range(count):
            table[0, i] = used[s, i]
            total += used[s, i]
        for step in range(len(recipe)):
            new, parent, axis = (
                table[recipe[step, 0]],
                table[recipe[step, 1]],
                local[recipe[step, 2], s],
            )
            for i in range(count):
                new[i] = parent[i] * axis[i]
        for k in range(len(values)):
            row, terms = values[k], polynomials[s, k] if k < rows else pulls[s, k - rows]
            row[:] = 0.0
            for j in range(0, len(terms), 3):  # Three terms at a time save loads and stores.
                last = len(terms) - 1
                a, b, c = terms[j], terms[min(j + 1, last)], terms[min(j + 2, last)]
                b, c = b * (j + 1 <= last), c * (j + 2 <= last)
                first, second, third = table[j], table[min(j + 1, last)], table[min(j + 2, last)]
                for i in range(width):
                    row[i] += a * first[i] + b * second[i] + c * third[i]

        squares[:], leverage[:] = 0.0, 0.0
        for k in range(2 * size + 1, rows):
            for i in range(width):
                squares[i] += values[k, i] * values[k, i]
        for k in range(size):
            mean = 0.0
            for i in range(width):
                leverage[i] += values[k, i] * values[size + 1 + k, i]
                mean += values[rows + k, i]
            for i in range(width):
                values[rows + k, i] -= mean / total * table[0, i]
        floor = 0.0
        for i in range(width):
            floor += squares[i]
        floor = least_gradient**2 * floor / total + SMALL**2
        for i in range(width):
            own = min(abs(leverage[i]) / total, high_leverage)
            pooled = (own / high_leverage) ** 2
            factors[0, i] = 1 / (squares[i] + floor)
            factors[1, i] = pooled * (squares[i] + floor) / total**2
            factors[2, i] = (1 - pooled) / (1 - own) / total**2

        for part, (start, stop) in enumerate(
            ((0, size + 1), (size + 1, 2 * size + 1), (rows, rows + size))
        ):
            for k in range(start, stop):
                for j in range(start, k + 1):
                    first, second, third, product = values[k], values[j], factors[part], 0.0
                    for i in range(width):
                        product += first[i] * second[i] * third[i]
                    sums[s, part, k - start, j - start] = product
