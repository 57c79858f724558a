"""Applying commands gate by gate, as any simulator does."""

from collections import deque

from pl_qwalk.circuits import unrestored
from pl_qwalk.simulator.engine.dense import COPIES, State, sparse, weight
from pl_qwalk.simulator.engine.workers import Workers
from pl_qwalk.simulator.program.commands import (
    Call,
    Command,
    Gate,
    Loop,
    Postselect,
    Release,
    Wires,
)


def apply(command: Command, state: State, workers: Workers) -> State:
    """Apply a command gate by gate. The state is changed, or replaced by a sparse one."""
    if isinstance(command, Loop):
        rest = deque[Command]([command])
        while rest:
            if isinstance(part := rest.popleft(), Loop):
                rest.extendleft(reversed(part.unrolled()))
            else:
                state = apply(part, state, workers)
        return state
    if isinstance(command, Postselect):
        state.keep(command.controls)
    elif isinstance(command, Release):
        _release(state, command.wires)
    elif not isinstance(command, Gate | Call):
        workers.progress.advance(command.steps)
    elif isinstance(command, Call) and not (command.block.classical or command.block.rotates_last):
        for part in command.parts:
            state = apply(part, state, workers)
        workers.progress.advance()
    else:
        return _apply_whole(command, state, workers)
    return state


def _apply_whole(command: Gate | Call, state: State, workers: Workers) -> State:
    controls = command.controls
    if new := command.touched.difference(state.wires):
        if any(bit for wire, bit in controls if wire in new):
            return state
        controls = tuple(pair for pair in controls if pair[0] not in new)
        if not workers.fits(COPIES << len({*state.wires, *command.wires})):
            state = sparse(state)
    if isinstance(command, Gate):
        state.apply(command.matrix, command.wires, controls)
    else:
        act = state.permute if command.block.classical else state.rotate
        act(command.block, command.wires, controls, command.inverse)
    return state


def _release(state: State, wires: Wires) -> None:
    if zeros := [(wire, 0) for wire in wires if wire in state.wires]:
        before = weight(state)
        state.keep(zeros)
        if weight(state) < (1 - 1e-9) * before - 1e-20:
            raise unrestored("this circuit")
