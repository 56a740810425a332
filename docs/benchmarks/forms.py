"""Coverage and RMSE of least squares with a named nonlinearity: the true one, and a wrong one.

python docs/benchmarks/forms.py                   # every case
python docs/benchmarks/forms.py kink --replications 100
"""

import recipes
import study
from designs import DESIGNS

from slpmodels import simulation

# The design, its true form, and a wrong form.
CASES = {
    "sign": (simulation.sign_model(), "np.maximum(x, 0)", "size"),
    "narrative": (DESIGNS["narrative"], "sign", "size"),
    "size": (DESIGNS["size"], "size", "sign"),
    "kink": (DESIGNS["kink"], "np.maximum(x - 1, 0)", "sign"),
    "flattening": (DESIGNS["flattening"], "np.tanh(2 * x)", "sign"),
    "quadratic": (DESIGNS["quadratic"], "np.square(x)", "size"),
}


def named(form, leverage):
    return {"method": "ols", "nonlinear": form, "cov_kwds": {"leverage": leverage}}


def measure(design, true, wrong, replications):
    """Return a row of measures per estimator."""
    estimators = {
        "Linear LP": {"method": "ols"},
        "True form": named(true, leverage=False),
        "True form, leverage": named(true, leverage=True),
        "Wrong form, leverage": named(wrong, leverage=True),
        "Balanced": {"recipe": "balanced"},
    }
    return recipes.compare(recipes.Case(design, rows=400, lags=4), estimators, replications)


def main():
    options = study.command_line(__doc__, CASES, replications=400).parse_args()
    study.print_cells({name: measure(*CASES[name], options.replications) for name in options.cases})


if __name__ == "__main__":
    main()
