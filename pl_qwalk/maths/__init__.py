"""Numbers, norms and polynomials, with no PennyLane."""

from pl_qwalk.maths.approximation.chebyshev import modulus_bound, operator_lipschitz
from pl_qwalk.maths.approximation.dissipation import MOST_WEIGHT, Kernel, fit_kernel
from pl_qwalk.maths.approximation.fitting import fit_polynomial
from pl_qwalk.maths.approximation.gain import Gain, cheapest_gain
from pl_qwalk.maths.approximation.polynomial_angles import (
    LARGEST_MODULUS,
    angle_round_off,
    polynomial_angles,
)
from pl_qwalk.maths.approximation.product_formulas import (
    ProductFormula,
    strang,
    strang_constant,
    suzuki,
    suzuki_constant,
)
from pl_qwalk.maths.approximation.quadrature import gauss_rule
from pl_qwalk.maths.approximation.rotation_synthesis import (
    RotationWord,
    approximate_word,
    exact_word,
    require_gridsynth,
)
from pl_qwalk.maths.approximation.signal_angles import series_tail, signal_angles
from pl_qwalk.maths.approximation.target import MOST_OVERSHOOT, OutOfReachError, Spectrum, Target
from pl_qwalk.maths.approximation.windows import sine_deviation, window_bias, window_deviation
from pl_qwalk.maths.numerics.arguments import (
    as_numpy,
    brief,
    complex_number,
    eagerly,
    integer,
    is_function,
    is_traced,
    one_of,
    positive_number,
    real_number,
    signature_of,
    takes,
)
from pl_qwalk.maths.numerics.axes import (
    Axis,
    Shaped,
    per_axis,
    read_axes,
    read_grid_values,
    row_of,
    row_states,
    state_of,
    whole_axis,
)
from pl_qwalk.maths.numerics.bits import (
    bits_for,
    gather_states,
    parity_signs,
    prefixes_below,
    scatter_masks,
    scatter_states,
    signed_digits,
    to_bits,
    walsh_transform,
)
from pl_qwalk.maths.numerics.metrics import EPSILON, Metric, in_metric
from pl_qwalk.maths.numerics.norms import (
    max_entry,
    one_norm,
    operator_bound,
    product_error,
    product_tolerances,
    row_sums,
    spectral_bound,
)
from pl_qwalk.maths.numerics.perron import Balance, balance
from pl_qwalk.maths.numerics.precision import flint_precision
from pl_qwalk.maths.numerics.progress import Progress, duration, reporting, require_bar, tick
from pl_qwalk.maths.numerics.search import least_sufficient
from pl_qwalk.maths.numerics.sparse import (
    canonical,
    dilated,
    embedded,
    most_in_row,
    position,
    real_if_possible,
    row_indices,
    written_out,
)
from pl_qwalk.maths.numerics.tables import Tabulated, TextTable, flat_record
from pl_qwalk.maths.numerics.values import Value, memoized
from pl_qwalk.maths.tracing.graph import (
    BITWISE,
    SMOOTH,
    Domain,
    Formula,
    FormulaError,
    Graph,
    Node,
    Number,
    UndecidedError,
    magnitude,
    pruned,
)
from pl_qwalk.maths.tracing.grids import (
    MOST_TABLE_WIRES,
    as_finite,
    check_formula,
    on_points,
    probe_points,
    read_grid,
)
from pl_qwalk.maths.tracing.intervals import (
    Interval,
    box_bound,
    box_halves,
    enclose,
    enclosure,
    extremes,
    from_arb,
    hull,
    to_arb,
)
from pl_qwalk.maths.tracing.judge import SampledBoundWarning, warn_sampled, warn_user
from pl_qwalk.maths.tracing.piecewise import (
    FittedPiece,
    fit_piecewise,
    refined,
    series,
    series_precision,
    taylor_model,
)
from pl_qwalk.maths.tracing.real_line import read_real_line, value_at
from pl_qwalk.maths.tracing.rewrites import piecewise_polynomial
from pl_qwalk.maths.tracing.tracer import attempt_trace, call, trace
