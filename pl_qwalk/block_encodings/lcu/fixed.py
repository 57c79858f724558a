"""The walks of a coin and a shift whose rounded numbers must not change with the scale."""

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.lcu.prepare_select import LCUEncoding
from pl_qwalk.block_encodings.lcu.terms import nested_term
from pl_qwalk.block_encodings.walks.encoding import Encoding
from pl_qwalk.block_encodings.walks.walk import Walk, named
from pl_qwalk.circuits import Block
from pl_qwalk.maths import Shaped, whole_axis


class FixedEncoding(Encoding):
    """A larger scale is a lazy sum of one term, so ``error`` holds at every scale."""

    num_wires: int
    # The two blocks are equally wide.
    coin: Block
    shift: Block
    action: Action
    # Whether the coin and the shift are the queries.
    counted: bool = True

    def _walk(self, scale: float) -> Walk:
        n = self.num_wires
        if scale > self.scale:
            shape = Shaped((whole_axis(1 << n),))
            return LCUEncoding(shape, [nested_term(self)], self.offset, self.counted).walk(scale)
        blocks = named(self.coin, self.shift, self.counted)
        return Walk(*blocks, n, self.coin.width - n, scale, self.offset, action=self.action)
