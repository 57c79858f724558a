"""Columns of products, adjoints and sums of oracles, which need not be Hermitian."""

from collections.abc import Callable
from functools import partial, singledispatch

from pl_qwalk.hamiltonians import (
    AdjointOperand,
    CornerOperand,
    Dilated,
    HermitianOperand,
    Operand,
    OperandProduct,
    OperandSum,
    PlacedOperand,
    RealPart,
    Sandwich,
    TranslationOperand,
    UserOperand,
)
from pl_qwalk.verification.columns import Column, ProductState, entries_of, is_dense, times
from pl_qwalk.verification.references.circuits import circuit_column
from pl_qwalk.verification.references.terms import (
    NoReference,
    moved_to,
    on_places,
    oracle_column,
    sum_column,
    term_column,
)

# Importing it from here makes sure that the terms below are registered.
__all__ = ["oracle_column"]


@singledispatch
def operand_column(operand: Operand, adjoint: bool, state: int) -> Column:
    """Return the operand, or its adjoint, times a basis state."""
    raise NoReference(f"a {type(operand).__name__} has no known columns")


@operand_column.register
def _adjoint(operand: AdjointOperand, adjoint: bool, state: int) -> Column:
    return operand_column(operand.inner, not adjoint, state)


@operand_column.register
def _placed(operand: PlacedOperand, adjoint: bool, state: int) -> Column:
    inner = partial(operand_column, operand.inner, adjoint)
    return on_places(inner, operand.places, operand.num_wires, state)


@operand_column.register
def _hermitian(operand: HermitianOperand, adjoint: bool, state: int) -> Column:
    return sum_column(operand.description, state)


@operand_column.register
def _corner(operand: CornerOperand, adjoint: bool, state: int) -> Column:
    half = 1 << operand.num_wires
    column = sum_column(operand.description, state if adjoint else state | half)
    return [p._replace(bits=p.bits % half) for p in column if bool(p.bits & half) == adjoint]


@operand_column.register
def _translation(operand: TranslationOperand, adjoint: bool, state: int) -> Column:
    axis, n = operand.axis, operand.num_wires
    site = axis.coordinate(state, n)
    end = site - operand.steps if adjoint else site + operand.steps
    if site < axis.length and (operand.periodic or 0 <= end < axis.length):
        return [ProductState(1, moved_to(state, axis, n, end % axis.length))]
    return []


@operand_column.register
def _users(operand: UserOperand, adjoint: bool, state: int) -> Column:
    return circuit_column(operand.source.ops, operand.source.wires, adjoint, state)


@operand_column.register
def _product(operand: OperandProduct, adjoint: bool, state: int) -> Column:
    column = [ProductState(1, state)]
    for part in operand.parts if adjoint else reversed(operand.parts):
        column = _applied(partial(operand_column, part, adjoint), column)
    return column


def _applied(matrix: Callable[[int], Column], column: Column) -> Column:
    if is_dense(column):
        raise NoReference("a factor of a product has columns that are too dense to list")
    entries = entries_of(column).items()
    return [product for row, value in entries if value for product in times(value, matrix(row))]


@operand_column.register
def _sum(operand: OperandSum, adjoint: bool, state: int) -> Column:
    return [
        product
        for c, part in zip(operand.coefficients, operand.parts)
        for product in _multiple(c, part, adjoint, state)
    ]


def _multiple(number: complex, operand: Operand, adjoint: bool, state: int) -> Column:
    return times(number.conjugate() if adjoint else number, operand_column(operand, adjoint, state))


@term_column.register
def _real_part(term: RealPart, num_wires: int, state: int) -> Column:
    half = partial(_multiple, term.coefficient / 2, term.operand)
    return half(False, state) + half(True, state)


@term_column.register
def _sandwich(term: Sandwich, num_wires: int, state: int) -> Column:
    return _multiple(term.coefficient, term.operand, False, state)


@term_column.register
def _dilated(term: Dilated, num_wires: int, state: int) -> Column:
    half = 1 << (num_wires - 1)
    column = _multiple(term.coefficient, term.operand, state < half, state % half)
    return [product._replace(bits=product.bits | half & ~state) for product in column]
