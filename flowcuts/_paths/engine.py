"""The one coefficient engine: a path and two arc sets give an inequality, in time linear in the path.

A path is a run of stages (nodes, or merged sets of nodes). Each holds the ends of the arcs that touch
it. An end is LINKED (its arc is a path arc), CHOSEN (in S+ or S-) or FREE. Two sweeps give w:

    excess_j      = c(S+_j) - d_j - c(S-_j)
    from_left_j+1 = clip(from_left_j + excess_j, -backward_j, forward_j)
    from_right_j-1 = clip(from_right_j + excess_j, -forward_j-1, backward_j-1)
    w_j           = from_left_j + excess_j + from_right_j

When every w_j >= 0 the sets are a path cover, and with L- any FREE out-arcs:

    y(S+) + sum_S+ (c - w)^+ (1 - x)  <=  d + c(S-) + sum_L- min(c, w) x + y(other out-arcs)

For demands (10, 10) and one in-arc of capacity 35 at each node, with room for 10 between them, S+ = {1}
has w = (15, 0) and gives y1 + 20 (1 - x1) <= 20. A path pack is a path cover of the mirrored path, so
nothing here knows about packs. In the code y is `flow` and x is `is_open`.
"""

import numpy as np

from flowcuts._jit import EPSILON, record, step
from flowcuts._types import Record, Records

FREE, CHOSEN, LINKED = 0, 1, 2
NOT_A_COVER = -np.inf
TIE = 1e-9  # differences below this many units of flow are rounding noise

END = record(
    weight=float,  # the stage's flow for one unit of the arc's
    capacity=float,
    flow=float,
    is_open=float,
    arc=np.int32,
    switch=np.int32,  # the row of is_open in the network's term table, or -1 for an arc that is always open
    twin=np.int32,  # the arc's other end, where it can be a path arc
    link=np.int8,  # +1 if that end is on the next stage, -1 on the previous, else 0
    role=np.int8,
    best_role=np.int8,  # the search's note of its best sets so far
    inward=bool,
)
STAGE = record(
    demand=float,
    unit=float,  # a typical flow here
    error=float,  # how far rounding or noise may have moved the balance equation
    excess=float,
    forward=float,  # path capacity to the next stage
    backward=float,  # and from it
    from_left=float,
    w=float,
    kept_w=float,  # w under the sets that the search has accepted
    first_end=np.int32,
    stop_end=np.int32,
    is_last=bool,
    is_fractional=bool,
    has_moved=bool,
)
TERM = record(value=float, row=np.int64)


@step
def tally(stage: Record, ends: Records) -> None:
    """Bring a stage's excess and path capacities in line with the roles of its ends."""
    excess, forward, backward = -stage.demand, 0.0, 0.0
    for index in range(stage.first_end, stage.stop_end):
        end = ends[index]
        if end.role == CHOSEN:
            excess += end.capacity if end.inward else -end.capacity
        elif end.role == LINKED and end.link > 0:
            if end.inward:
                backward += end.capacity
            else:
                forward += end.capacity
    stage.excess, stage.forward, stage.backward = excess, forward, backward


@step
def sweep_right(stages: Records, first: int, last: int) -> float:
    """Set `from_left`, and return the demand that the chosen arcs cannot meet: zero for a cover."""
    arriving, unmet = 0.0, 0.0
    for index in range(first, last + 1):
        stage = stages[index]
        stage.from_left = arriving
        arriving += stage.excess
        if arriving < -stage.backward:
            unmet += -stage.backward - arriving
            arriving = -stage.backward
        elif arriving > stage.forward:
            arriving = stage.forward
    return unmet


@step
def sweep_left(stages: Records, first: int, last: int) -> None:
    """Set `w`. Follows `sweep_right`."""
    arriving = 0.0
    for index in range(last, first - 1, -1):
        stage = stages[index]
        arriving = min(max(arriving, -stage.forward), stage.backward)
        arriving += stage.excess
        stage.w = stage.from_left + arriving


@step
def gain(end: Record, w: float) -> float:
    """What an end adds to the violation through its switch. It never rises with w."""
    if end.inward:
        return max(end.capacity - w, 0.0) * (1 - end.is_open) if end.role == CHOSEN else 0.0
    return max(end.flow - min(end.capacity, w) * end.is_open, 0.0) if end.role == FREE else 0.0


@step
def loss(end: Record) -> float:
    """What an end takes from the violation, whatever w is."""
    if end.inward:
        return end.flow if end.role == FREE else 0.0
    return end.capacity - end.flow if end.role == CHOSEN else 0.0


@step
def violation(stages: Records, ends: Records, first: int, last: int) -> float:
    """The cover's violation at the loaded point. By the balance equations it is gains less losses."""
    if sweep_right(stages, first, last) > TIE * stages[first].unit:
        return NOT_A_COVER
    sweep_left(stages, first, last)
    total = 0.0
    for index in range(first, last + 1):
        stage = stages[index]
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            if end.role != LINKED:
                total -= loss(end)
                if end.switch >= 0:
                    total += gain(end, stage.w)
    return total


@step
def in_l_minus(end: Record, w: float, unit: float) -> bool:
    """Whether a FREE out-arc is better counted as min(c, w) x than as y."""
    if end.inward or end.role != FREE or end.switch < 0:
        return False
    if w < end.capacity:
        return bool(w * end.is_open <= end.flow + TIE * unit)
    return bool(end.capacity * end.is_open < end.flow - TIE * unit)


@step
def in_cover_form(end: Record, w: float, unit: float) -> bool:
    """Whether an end's flow is a term of the cover as written above. If not, it is one of the pack form."""
    if end.inward:
        return bool(end.role == CHOSEN)
    return bool(end.role == FREE) and not in_l_minus(end, w, unit)


@step
def cover_form_is_sparser(stages: Records, ends: Records, first: int, last: int) -> bool:
    lead = 0
    for index in range(first, last + 1):
        stage = stages[index]
        for position in range(stage.first_end, stage.stop_end):
            if ends[position].role != LINKED:
                lead += -1 if in_cover_form(ends[position], stage.w, stage.unit) else 1
    return lead >= 0


@step
def rounding_error(stages: Records, ends: Records, first: int, last: int) -> float:
    """A bound on what the sweeps' arithmetic adds to any w and to the right side."""
    error = 0.0
    for index in range(first, last + 1):
        stage = stages[index]
        size = abs(stage.demand) + abs(stage.from_left) + abs(stage.w)
        for position in range(stage.first_end, stage.stop_end):
            if ends[position].role == CHOSEN:
                size += ends[position].capacity
        error += (4 + stage.stop_end - stage.first_end) * EPSILON * size
    return error


@step
def write_cover(
    stages: Records, ends: Records, first: int, last: int, terms: Records, size: int
) -> tuple[int, float]:
    """Append the inequality's terms at `size`, in its sparser form. Returns the new size and the limit."""
    # Demand left unmet within rounding is met by an imagined idle in-arc, which raises no w by more.
    unmet = sweep_right(stages, first, last)
    sweep_left(stages, first, last)
    cover_form = cover_form_is_sparser(stages, ends, first, last)
    upper, switches = 0.0, 0
    for index in range(first, last + 1):
        stage = stages[index]
        w = max(stage.w, 0.0) + unmet
        # An error in the balance acts as a FREE side arc, so it changes no coefficient.
        upper += stage.error + (stage.demand if cover_form else 0.0)
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            if end.role == LINKED:
                continue
            if in_cover_form(end, stage.w, stage.unit) == cover_form:
                terms[size].row = end.arc
                terms[size].value = end.weight if end.inward == cover_form else -end.weight
                size += 1
            on_switch = 0.0
            if end.role == CHOSEN and not end.inward:
                upper += end.capacity
            elif end.role == CHOSEN and end.switch >= 0:
                on_switch = max(end.capacity - w, 0.0)
                upper -= on_switch
                switches += 1
            elif in_l_minus(end, stage.w, stage.unit):
                on_switch = min(end.capacity, w)
                switches += 1
            if on_switch > 0:
                terms[size].row = end.switch
                terms[size].value = -on_switch
                size += 1
    return size, upper + (2 + switches) * rounding_error(stages, ends, first, last)
