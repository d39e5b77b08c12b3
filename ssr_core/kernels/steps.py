"""One event of Gillespie's direct method in each lane of a block.

A step returns flags for the lanes that must stop, and for those where an individual hopped. A lane
stops when its run is decided, or when the rates are all zero or not valid. In the second case the
counts are left as they were, for `ensemble` to explain.

Where only the order of reactions matters, no waiting time is drawn. The clock advances by its mean,
1/total, which keeps the mean time unbiased. Otherwise a step is a proposal, which may be rejected,
and a lane also stops whenever its `schedule` needs attention.
"""

import math
from collections.abc import Callable, Sequence

from llvmlite import ir

from ssr_core.kernels import endings, schedule
from ssr_core.kernels.bounds import total_bound
from ssr_core.kernels.compiler import register_width
from ssr_core.kernels.events import true_triggers
from ssr_core.kernels.lane_patches import load_patch, store_patch
from ssr_core.kernels.program import MEAN_TIME, OUTCOME, Program
from ssr_core.kernels.rates import cells_in, running_sums, signals_now
from ssr_core.kernels.streams import choice, draw, exponential, uniform
from ssr_core.kernels.vectors import FLAG, WORD, Block, Vector, constant_table, where
from ssr_core.model.rounding import Rounded

Stage = Callable[[Program, Block], tuple[Vector, Vector] | None]


def stages(program: Program) -> list[Stage]:
    """The parts of a step, one of which returns its flags.

    Each is done in all the lanes before the next, and leaves its results in their rows. A CPU
    overlaps the short stages of several vectors, where it would wait on each link of one long one.
    """
    in_time: list[Stage] = [_draw_wait, _propose] if program.is_timed else []
    if program.signals:
        in_time.append(_work_out_signals)
    if program.lattice.is_spatial:
        return [*in_time, _choose_patch, _react_in_patch, _put_back]
    return [*in_time, _react]


def lanes_at_once(stage: Stage, program: Program) -> int:
    """Several registers work while each waits, which pays if there are enough of them, as with
    AVX-512, or if the stage is one long series. Otherwise they would spill to memory."""
    has_series = stage is _react and any(channel.has_series for channel in program.channels)
    if stage in (_draw_wait, _work_out_signals):
        return 32 if register_width() == 8 else 16
    if register_width() == 8:
        return 16
    return register_width() * (2 if has_series and not program.signals else 1)


def _draw_wait(program: Program, block: Block) -> None:
    block.store(program.rows.total, exponential(draw(block, program.rows.stream)))


def _propose(program: Program, block: Block) -> None:
    """Go on to the next proposal, and note the bound as the total. If the horizon comes first, or
    there is no bound, note NaN: nothing is less than a share of that, so nothing fires."""
    rows, places, cells = program.rows, program.cells, cells_in(program, block)
    if program.lattice.is_spatial:
        bound = _sum_tree(program, block)[0][0]
    else:
        bound = total_bound(program, list(map(block.load, program.state_rows)), cells)
    now, horizon = cells[places.now], cells[places.horizon]
    proposed = now + block.load(rows.total) / bound
    bounded = bound < math.inf
    is_proposal = bounded & (proposed < horizon)
    now = where(is_proposal, proposed, where(bounded, horizon, now))
    block.store(rows.constants + places.now, now)
    block.store(rows.total, where(is_proposal, bound, math.nan))


def _work_out_signals(program: Program, block: Block) -> None:
    values = [part for signal in signals_now(program, cells_in(program, block)) for part in signal]
    for row, value in enumerate(values, program.rows.signals):
        block.store(row, value)


def _running_sums(program: Program, block: Block, state: list[Vector]) -> list[Vector]:
    values = list(map(block.load, range(program.rows.signals, program.rows.end)))
    signals = list(map(Rounded, values[::2], values[1::2]))
    return running_sums(program, state, cells_in(program, block), signals)


def _react(program: Program, block: Block) -> tuple[Vector, Vector]:
    state = [block.load(row) for row in program.state_rows]
    sums = _running_sums(program, block, state)
    total = block.load(program.rows.total) if program.is_timed else sums[-1]
    target = uniform(draw(block, program.rows.stream)) * total

    reached = [target < running for running in sums]
    for species in range(program.species):
        state[species] += _pick(reached, [channel.change[species] for channel in program.channels])
        block.store(program.state_rows[species], state[species])
    _watch(program, block, state)
    populations = endings.populations_in(program, state)
    return _finish(program, block, total, reached[-1], sums[-1], populations), target.like(0, FLAG)


def _choose_patch(program: Program, block: Block) -> None:
    """And on a lattice the way out of it, in case the reaction is a hop."""
    rows, degree, tree = program.rows, program.lattice.degree, _sum_tree(program, block)
    total = block.load(rows.total) if program.is_timed else tree[0][0]
    word = draw(block, rows.stream)
    patch, remainder = _descend(tree, uniform(word) * total)
    block.store(rows.total, total)
    block.store(rows.patch, patch)
    block.store(rows.remainder, remainder)
    if not program.on_graph:
        block.store(rows.edge, patch * degree + choice(block, rows.stream, word, degree))


def _react_in_patch(program: Program, block: Block) -> tuple[Vector, Vector]:
    """A hop only takes the individual out of its patch here; `arrive` completes it."""
    rows, channels = program.rows, program.channels
    state = load_patch(program, block, block.words(rows.patch))
    remainder = block.load(rows.remainder)
    sums = _running_sums(program, block, state)
    # Rounding can leave the remainder past the last sum, about once in 10^15. Nothing fires then.
    reached = [remainder < running for running in sums]
    for species in range(program.species):
        state[species] += _pick(reached, [channel.change[species] for channel in channels])
    for row, column in enumerate(state, rows.state):
        block.store(row, column)
    _watch(program, block, state)

    populations = []
    for row, group in enumerate(program.tallied, rows.populations):
        births = [sum(one.change[species] for species in group) * (not one.hop) for one in channels]
        populations.append(block.load(row) + _pick(reached, births))
        block.store(row, populations[-1])
    travellers = [channel.change.index(-1) + 1 if channel.hop else 0 for channel in channels]
    block.store(rows.traveller, _pick(reached, travellers))
    hopped = reached[sum(channel.hop for channel in channels) - 1]  # hops are listed first
    total = block.load(rows.total)
    fired = reached[-1] if program.is_timed else remainder < total
    return _finish(program, block, total, fired, sums[-1], populations), hopped


def _put_back(program: Program, block: Block) -> None:
    rows = program.rows
    state = list(map(block.load, range(rows.state, rows.signals)))
    _update_patch(program, block, block.words(rows.patch), state)


def draw_way(program: Program, block: Block) -> None:
    """On a graph a hop takes a draw of its own. It is left where the `edge` will go."""
    block.store(program.rows.edge, uniform(draw(block, program.rows.stream)))


def arrive(program: Program, block: Block) -> None:
    """Put each lane's traveller, if it has one, in the patch at the end of its edge."""
    lattice = program.lattice
    if not lattice.is_spatial:
        return
    builder, patch = block.builder, block.words(program.rows.edge)
    if not program.on_graph:
        ends = constant_table(builder, lattice.edges.targets.tolist())
        patch = [builder.load(builder.gep(ends, [edge])) for edge in patch]
    traveller = block.load(program.rows.traveller)
    state = load_patch(program, block, patch)
    for species in range(program.species):
        state[species] = where(traveller.equals(species + 1), state[species] + 1, state[species])
    _update_patch(program, block, patch, state)
    _watch(program, block, state)


def _update_patch(
    program: Program, block: Block, patch: list[ir.Value], state: list[Vector]
) -> None:
    # Worked out afresh: a total updated by differences would drift.
    store_patch(program, block, patch, state, total_bound(program, state, cells_in(program, block)))


def _watch(program: Program, block: Block, state: list[Vector]) -> None:
    """After a change in a patch, bring the horizon forward to when a trigger's truth changes."""
    if program.has_triggers:
        cells = cells_in(program, block)
        unchanged = true_triggers(program, state, cells).equals(state[-1])
        horizon = schedule.horizon_for_triggers(program, state, cells)
        row = program.rows.constants + program.cells.horizon
        block.store(row, where(unchanged, horizon, cells[program.cells.now]))


def _pick(reached: list[Vector], values: Sequence[int]) -> Vector:
    """The value for the channel that fires, which is the first one `reached`; 0 if none does."""
    picked = where(reached[-1], float(values[-1]), 0.0)
    for index in reversed(range(len(values) - 1)):
        if values[index] != values[index + 1]:
            picked = where(reached[index], float(values[index]), picked)
    return picked


def _sum_tree(program: Program, block: Block) -> list[list[Vector]]:
    """Sums of pairs of the patches' totals, from the root down. An odd node out is carried up."""
    levels = [[block.load(program.rows.totals + patch) for patch in range(program.lattice.patches)]]
    while len(level := levels[0]) > 1:
        pairs = [left + right for left, right in zip(level[::2], level[1::2], strict=False)]
        levels.insert(0, pairs + level[2 * len(pairs) :])
    return levels


def _descend(tree: list[list[Vector]], target: Vector) -> tuple[Vector, Vector]:
    """The leaf whose share of the root holds `target`, and how far into that share it is."""
    turns: list[Vector] = []
    leaf = target.like(0, WORD)
    for level in tree[1:]:
        lefts = level[::2]
        if len(level) % 2:
            lefts[-1] = target.like(math.nan)  # no sibling: nothing compares as past NaN
        left = _follow(turns, lefts)
        turns.append(target >= left)
        target = where(turns[-1], target - left, target)
        leaf = where(turns[-1], leaf + (1 << (len(tree) - 1 - len(turns))), leaf)
    return leaf, target


def _follow(turns: list[Vector], nodes: list[Vector]) -> Vector:
    """The node of a level that the turns lead to. The oldest turn goes first: it is ready first."""
    for depth, right in enumerate(turns, start=1):
        half = 1 << (len(turns) - depth)
        nodes = [
            where(right, nodes[half + i], node) if half + i < len(nodes) else node
            for i, node in enumerate(nodes[:half])
        ]
    return nodes[0]


def _finish(
    program: Program,
    block: Block,
    total: Vector,
    fired: Vector,
    patch_rate: Vector,
    populations: list[Vector],
) -> Vector:
    if not program.is_timed:
        block.add(MEAN_TIME, total.like(1.0) / total)
        return ~(fired & endings.is_open(program, block, populations))
    row, places = program.rows.constants, program.cells
    # A state that a reaction has reached is judged before any event can change it.
    outcome = where(fired, endings.outcome(program, block, populations), 0.0)
    block.store(OUTCOME, outcome)
    endings.bring_horizon_forward(program, block, populations, of_state_only=True)
    is_proposal = total.equals(total)
    block.add(row + places.idle, where(fired, 0.0, 1.0))
    goes_on = is_proposal & patch_rate.equals(patch_rate) & outcome.equals(0.0)
    if program.signals:
        block.add(row + places.rejected, where(is_proposal & ~fired, 1.0, 0.0))
        most = schedule.MOST_REJECTED * program.lattice.patches
        goes_on &= block.load(row + places.rejected) < float(most)
    return ~goes_on
