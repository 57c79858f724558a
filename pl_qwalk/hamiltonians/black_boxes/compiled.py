"""The steps by which ``function_oracle(compile=True)`` turns formulas into a box's circuits."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from pl_qwalk.block_encodings import (
    MOST_TABULATED_BITS,
    Bounds,
    Declared,
    FixedPoint,
    PositionTable,
)
from pl_qwalk.circuits import (
    Block,
    XorNetlist,
    entry_netlist,
    facts_of,
    inexact_parts,
    position_circuit,
    t_cost,
)
from pl_qwalk.hamiltonians.black_boxes.function_tables import (
    MOST_FUNCTION_CALLS,
    FunctionEntries,
    Functions,
    RecordedFunction,
    Traced,
)
from pl_qwalk.hamiltonians.black_boxes.promises import check_bounds, sample_below
from pl_qwalk.maths import (
    Domain,
    FormulaError,
    UndecidedError,
    as_finite,
    attempt_trace,
    check_formula,
    on_points,
    probe_points,
)

# A box with more entries is checked on a sample of its rows.
_MOST_CHECKED_ENTRIES = 2**16
# By default arithmetic adds an eighth of a unit to the half that rounding takes.
_DEFAULT_ERROR = 5 / 8
_SAMPLED_ROWS, _SAMPLED_SLOTS = 32, 32


def _listed_pairs(functions: Functions, sampled: bool = False) -> np.ndarray:
    """Return (row, column) for every listed entry, or for some rows and slots if they are many."""
    if functions.count <= MOST_FUNCTION_CALLS and not sampled:
        pairs = np.indices((functions.dimension, functions.sparsity)).reshape(2, -1)
    else:
        pairs = np.array([*product(*_sampled_rows_and_slots(functions))], object).T
        pairs = pairs.astype(np.int64) if functions.dimension <= 2**62 else pairs
    if isinstance(functions.position, Traced):
        pairs[1] = functions.position.formula(*pairs)
    elif functions.position:
        pairs[1] = [functions.column(row, slot) for row, slot in pairs.T.tolist()]
    return pairs.T[(pairs[1] >= 0) & (pairs[1] < functions.dimension)]


def _sampled_rows_and_slots(functions: Functions) -> tuple[list[int], list[int]]:
    rng = random.Random(0)
    sizes = (functions.dimension, _SAMPLED_ROWS), (functions.sparsity, _SAMPLED_SLOTS)
    rows, slots = (sorted({size // 2, *sample_below(rng, size, count)}) for size, count in sizes)
    return rows, slots


def _traced(function: Any, name: str, columns: int, listed: Functions) -> Any:
    """Return a function's formula if it agrees, and else the function itself for a table."""
    domains = Domain(0, listed.dimension - 1), Domain(0, columns - 1)
    attempt, points = attempt_trace(function, domains, name, arrays=False), _listed_pairs(listed)
    if attempt.watched and listed.count > MOST_FUNCTION_CALLS:
        points = np.concatenate([points, probe_points(attempt.watched)])
    objection = check_formula(function, attempt, points, name, arrays=False)
    if attempt.formula and not objection:
        try:
            return Traced(facts_of(attempt.formula).formula)
        except FormulaError as error:
            objection = error
    if objection and listed.count > MOST_FUNCTION_CALLS:
        raise objection
    return function


def _recorded(functions: Functions) -> Functions:
    """Call the functions that have no formula now, since what they refer to may change later."""
    size, slots = functions.dimension, functions.sparsity
    if functions.position and not isinstance(functions.position, Traced):
        columns = np.array([*functions()], np.int64).ravel()
        position = RecordedFunction(functions.position, slots, np.arange(size * slots), columns)
        functions = replace(functions, position=position)
    if not isinstance(functions.entry, Traced):
        pairs = _listed_pairs(functions)
        values = as_finite(on_points(functions.entry, pairs, "entry"), pairs, "entry")
        keys, places = np.unique(pairs @ [size, 1], return_index=True)
        functions = replace(
            functions, entry=RecordedFunction(functions.entry, size, keys, values[places])
        )
    return functions


def traced(functions: Functions) -> Functions:
    """Replace the functions by their checked formulas, or else by their values."""
    if functions.position:
        slots = replace(functions, position=None)
        position = _traced(functions.position, "position", functions.sparsity, slots)
        functions = replace(functions, position=position)
    entry = _traced(functions.entry, "entry", functions.dimension, functions)
    return _recorded(replace(functions, entry=entry))


def with_ranges(declared: Declared, functions: Functions) -> Declared:
    """Fill in the bounds that interval arithmetic gives, or else the table."""
    if isinstance(entry := functions.entry, Traced):
        spans = [facts_of(entry.formula).span(output) for output in entry.formula.outputs]
        largest, least = math.hypot(*(span.size for span in spans)), float(spans[0].low)
    else:
        assert isinstance(entry, RecordedFunction)
        largest, least = float(abs(entry.values).max()), float(entry.values.real.min(initial=0))
    if declared.max_entry is None:
        declared = declared._replace(max_entry=largest)
    if declared.min_diagonal is None:
        declared = declared._replace(min_diagonal=least)
    return declared


def default_entry_error(entry: Traced, number_format: FixedPoint) -> float:
    inexact = inexact_parts(entry.formula, Fraction(number_format.unit))
    return _DEFAULT_ERROR * number_format.unit * math.sqrt(len(inexact))


def _arithmetic(
    entry: Traced, number_format: FixedPoint, largest: float, entry_error: float, hermitian: bool
) -> XorNetlist:
    """Return arithmetic that writes entries of at most ``largest`` to within ``entry_error``."""
    formula, unit, bits = entry.formula, Fraction(number_format.unit), number_format.bits
    if len(formula.outputs) > number_format.parts:
        raise UndecidedError("entry has an imaginary part; pass real=False, or use np.real.")
    inexact = inexact_parts(formula, unit)
    tolerance = Fraction(entry_error / math.sqrt(len(inexact) or 1)) - unit / 2
    is_rational = all(facts_of(formula).grids[output] for output in formula.outputs)
    if inexact and (tolerance < -unit / 2**40 or (tolerance < unit / 2**20 and not is_rational)):
        raise UndecidedError(
            f"entry is not always a multiple of the unit {float(unit)}, so entry_error="
            f"{entry_error} cannot be promised. Omit it, which gives "
            f"{default_entry_error(entry, number_format):.3g}, or raise bits."
        )
    # The largest entry must not be rounded out of the register, nor 0 to a negative number.
    headroom = unit * (2 ** (bits - 1) - Fraction(1, 2)) - Fraction(largest)
    tolerance = max(Fraction(0), min(tolerance, headroom / 2, unit / 4))
    return XorNetlist(entry_netlist(formula, bits, number_format.parts, unit, tolerance, hermitian))


def _check_sample(entry: Traced, functions: Functions, bounds: Bounds, hermitian: bool) -> None:
    """Hold some rows of a matrix that is too large to list against what was declared."""
    rows, slots = _sampled_rows_and_slots(functions)
    pairs = [*map(tuple, _listed_pairs(functions, sampled=True).tolist())]
    if not functions.position:
        pairs += [(row, (row + step) % functions.dimension) for row in rows for step in (0, 1)]
    pairs += [(k, j) for j, k in pairs]
    values = dict(zip(pairs, entry.formula(*np.array(pairs, object).T).astype(complex).tolist()))
    check_bounds(values, bounds, hermitian, rows if len(slots) == functions.sparsity else [])


def compiled_entries(table: FunctionEntries, entry: Traced, largest: float) -> Block:
    """Return the arithmetic, or the table if that is cheaper or alone can do the job."""
    functions, number_format = table.functions, table.number_format
    try:
        circuit = _arithmetic(entry, number_format, largest, table.entry_error, table.hermitian)
    except UndecidedError:
        if functions.count > MOST_FUNCTION_CALLS:
            raise
        circuit = None
    if circuit is None or functions.count <= circuit.netlist.ands:
        _ = table.table
        return table
    if functions.count > _MOST_CHECKED_ENTRIES or number_format.width > MOST_TABULATED_BITS:
        _check_sample(entry, functions, table.bounds, table.hermitian)
        return circuit
    values = functions.values()
    # An entry above its bound would overflow, and be written as some other number.
    check_bounds(values, table.bounds, table.hermitian, range(functions.dimension))
    rows, columns = np.array([*values]).T
    written = circuit.netlist.evaluate(rows << circuit.netlist.inputs // 2 | columns)
    words = written[:, None] >> number_format.bits * np.arange(number_format.parts)[::-1]
    table.checked(values, number_format.decode(words % (1 << number_format.bits)))
    return circuit


def compiled_positions(table: PositionTable, position: Traced, count: int) -> Block:
    try:
        circuit = position_circuit(position.formula)
    except UndecidedError:
        if count > MOST_FUNCTION_CALLS:
            raise
        return table
    is_short = count <= _MOST_CHECKED_ENTRIES and count < t_cost(circuit)
    return min(circuit, table, key=t_cost) if is_short else circuit
