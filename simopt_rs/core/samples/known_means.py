"""Testing whether values can have a mean that is said to be known."""

import numpy as np
import scipy

from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats

#: The chance that a true mean is taken for a false one.
_FALSE_ALARM = 0.001
#: The best-sampled rows are tested, up to this many.
_TESTED_ROWS = 20
#: A row is tested from this many scenarios on.
_TESTED_SCENARIOS = 8


def contradicted(samples: Samples, mean: float) -> bool:
    """Whether an output's values rule out that its mean is this for every alternative."""
    rows = [samples[k] for k in np.argsort(-samples.counts, kind="stable")[:_TESTED_ROWS].tolist()]
    level = _FALSE_ALARM / len(rows)
    return any(rules_out(row, mean, level) for row in rows if len(row) >= _TESTED_SCENARIOS)


def rules_out(values: Floats, mean: float, level: float = _FALSE_ALARM) -> bool:
    """A t-test. Skew is allowed for by one more deviation that is as large as any so far."""
    n = len(values)
    deviations = values - values.mean()
    gap = abs(values.mean() - mean) - np.abs(deviations).max() / n
    error = np.sqrt(deviations @ deviations / (n * (n - 1)))
    critical = -scipy.special.stdtrit(n - 1, level / 2)
    return bool(gap > critical * error + 1e-9 * abs(mean))
