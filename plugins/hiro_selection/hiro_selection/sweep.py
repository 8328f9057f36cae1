"""All good solutions within a window of items, by meeting in the middle.

On hardened costs the best solutions are isolated, and tabu search misses some. The sweep splits the
window in two and lists the subsets of each half. For each scenario it keeps bit sets of the right
subsets that cost at most so much, so one AND tests 64 pairings of a left subset at once.
"""

import functools
import math

import numpy as np

from hiro_core import Floats, Indices, MinMax, Solutions, kernel

WINDOW = 30
_LEVELS = 48
_MOST = 4_000
_PAIRINGS_PER_MOVE = 60_000
"""A sweep of this many pairings takes about as long as one tabu move."""

# Multiplying a single bit by a de Bruijn sequence leaves a different top six bits for each place.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_BIT_PLACE = np.argsort(_DE_BRUIJN << np.arange(64, dtype=np.uint64) >> np.uint64(58))


def affordable_window(items: int, moves: int) -> int:
    """The widest window that the time of so many tabu moves pays for, or 0."""
    for width in range(min(items, WINDOW), min(items, 24) - 1, -1):
        if math.comb(width, width // 2) <= moves * _PAIRINGS_PER_MOVE:
            return width
    return 0


def sweep(task: MinMax, base: Solutions, window: Indices, cutoff: float) -> Solutions:
    """The best solutions up to `cutoff` that differ from `base` only within the window."""
    outside = base.copy()
    outside[window] = 0
    choose = int(base[window].sum())
    centre = task.costs.mean()
    slack = cutoff + task.offsets - task.costs @ outside - choose * centre
    # Repeating scenarios up to a multiple of eight changes nothing, and suits vector units.
    padded = np.arange(-(-len(slack) // 8) * 8) % len(slack)
    columns = (task.costs[np.ix_(padded, window)] - centre).T.astype(np.float32, order="C")
    room = slack[padded].astype(np.float32)
    half = len(window) // 2
    pairs, excesses = np.empty(_MOST, np.int64), np.empty(_MOST, np.float32)
    parts = []
    for taken in range(max(0, choose - half), min(choose, len(window) - half) + 1):
        left, right = _subsets(half, choose - taken), _subsets(len(window) - half, taken)
        sums = right @ columns[half:]
        ranked = np.sort(columns[half:], axis=0)
        low, high = ranked[:taken].sum(axis=0), ranked[::-1][:taken].sum(axis=0)
        density = _LEVELS / np.where(high > low, high - low, np.float32(1))
        bits = _bit_sets(sums, low, density)
        left_room = room - left @ columns[:half]
        count, limit = _pair_up(left_room, sums, bits, low, density, pairs, excesses)
        room += limit
        lefts, rights = np.divmod(pairs[:count], len(right))
        parts.append(np.hstack([left[lefts], right[rights]]))
    inside = np.vstack(parts)
    found = np.tile(outside, (len(inside), 1))
    found[:, window] = inside
    return found


@functools.cache
def _subsets(items: int, size: int) -> Floats:
    masks = np.arange(1 << items)
    masks = masks[np.bitwise_count(masks) == size]
    return (masks[:, None] >> np.arange(items) & 1).astype(np.float32)


def _bit_sets(sums: Floats, low: Floats, density: Floats) -> np.ndarray:
    """bits[level * scenarios + s] marks the subsets whose sum in s is on that level or below."""
    count, scenarios = sums.shape
    bits = np.zeros((_LEVELS * scenarios, (count + 511) // 512 * 8), np.uint64)
    _mark(sums, low, density, bits, bits.reshape(_LEVELS, -1))
    return bits


@kernel(fastmath=True)
def _mark(
    sums: Floats, low: Floats, density: Floats, bits: np.ndarray, by_level: np.ndarray
) -> None:
    """Fill `bits`, of which `by_level` is a view with one row for each level."""
    count, scenarios = sums.shape
    for place in range(count):
        bit = np.uint64(1) << np.uint64(place & 63)
        for s in range(scenarios):
            level = min(max((sums[place, s] - low[s]) * density[s], 0), _LEVELS - 1)
            bits[np.uint32(level) * scenarios + s, place >> 6] |= bit
    for above in range(1, _LEVELS):
        for word in range(by_level.shape[1]):
            by_level[above, word] |= by_level[above - 1, word]


@kernel(fastmath=True)
def _pair_up(
    room: Floats,
    right: Floats,
    bits: np.ndarray,
    low: Floats,
    density: Floats,
    pairs: Indices,
    excesses: Floats,
) -> tuple[int, float]:
    """The pairs with right <= room in all scenarios, and by how much that had to be tightened."""
    scenarios = right.shape[1]
    alive = np.empty(bits.shape[1], np.uint64)
    rows = np.empty(scenarios, np.int32)
    count, limit, one = 0, np.float32(0), np.uint64(1)
    for left in range(len(room)):
        for s in range(scenarios):
            level = (room[left, s] + limit - low[s]) * density[s]
            level = min(max(level, np.float32(0)), np.float32(_LEVELS - 1))
            rows[s] = np.int32(level) * scenarios + s
        # The tightest scenario of each of eight groups rules out nearly every pairing.
        for s in range(scenarios - 1, 7, -1):
            rows[s - 8] = min(rows[s - 8], rows[s])
        a, b, c, d, e, f, g, h = (
            rows[0],
            rows[1],
            rows[2],
            rows[3],
            rows[4],
            rows[5],
            rows[6],
            rows[7],
        )
        any_alive = np.uint64(0)
        for w in range(len(alive)):
            word = bits[a, w] & bits[b, w] & bits[c, w] & bits[d, w]
            word &= bits[e, w] & bits[f, w] & bits[g, w] & bits[h, w]
            alive[w] = word
            any_alive |= word
        for w in range(len(alive) if any_alive else 0):
            word = alive[w]
            while word:
                partner = (
                    64 * w + _BIT_PLACE[((word & ~(word - one)) * _DE_BRUIJN) >> np.uint64(58)]
                )
                word &= word - one
                over = False
                for s in range(scenarios):
                    over |= right[partner, s] - room[left, s] > limit
                if over:
                    continue
                excess = np.float32(-1e30)
                for s in range(scenarios):
                    excess = max(excess, right[partner, s] - room[left, s])
                pairs[count], excesses[count] = left * len(right) + partner, excess
                count += 1
                if count == len(pairs):
                    count, ceiling = _keep_better_half(pairs, excesses)
                    if ceiling >= limit:  # all ties: more of them would teach nothing
                        return count, float(limit)
                    limit = np.float32(ceiling)
    return count, float(limit)


@kernel(inner=True)
def _keep_better_half(found: Indices, excesses: Floats) -> tuple[int, float]:
    order, half = np.argsort(excesses), len(found) // 2
    values = np.empty(half, np.float32)
    for place in range(half):
        order[place], values[place] = found[order[place]], excesses[order[place]]
    for place in range(half):
        found[place], excesses[place] = order[place], values[place]
    return half, values[half - 1]
