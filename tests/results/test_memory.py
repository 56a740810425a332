import subprocess
import sys

import pytest

from tests.support import ROOT

# Each case runs under the cap, so it either works in pieces or is refused before it allocates.
SCRIPT = """
import re, resource
import matplotlib, numpy as np, pandas as pd
from slpmodels import table
from slpmodels.exceptions import LimitError
from tests.support import build, make_d

matplotlib.use("Agg")
sizes = np.linspace(0.1, 0.5, 20_000)
wide = build(make_d(60), "y ~ x", 0, delta=sizes).fit("ols")
curved = build(make_d(60), "y ~ x", 0, delta=sizes[:4000]).fit("plugin")
both = build(make_d(120), "y ~ x", 19, delta=sizes[:1000]).fit("ols")
identity = np.eye(20_000, dtype=bool)
equations = [f"{name} = 0" for name in wide.params.index]
# The linear algebra library reserves memory of its own, so the cap is on what comes on top.
held = 1024 * int(re.search(r"VmData:\\s+(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (held + 5 * 10**8, held + 5 * 10**8))
for case in [
    wide.cov_params,
    curved.test_proportionality,
    wide.plot,
    lambda: wide.plot_influence(0),
    lambda: wide.wald_test(identity),
    lambda: wide.f_test(np.ones(20_000)),
    lambda: wide.t_test(np.ones(20_000)),
    lambda: wide.t_test(equations),
]:
    try:
        case()
    except LimitError:
        print("refused")
np.testing.assert_allclose(wide.t_test(identity).tvalue, wide.tvalues)
np.testing.assert_allclose(wide.conf_int(simultaneous=True), wide.conf_int())
assert len(wide.diagnostics()) == 20_000
assert len(wide.plot_sizes(0).axes[0].lines[1].get_xdata()) == 20_000
assert table(both).as_frame().shape == (3000, 20)
assert len(both.summary(horizons=[0]).tables) == 1001
print("done")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
def test_20_000_parameters_within_a_cap():
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.split() == ["refused"] * 8 + ["done"], run.stderr
