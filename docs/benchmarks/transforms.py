"""Coverage of multipliers, differences, means, bias corrections, smoothing and a transition.

python docs/benchmarks/transforms.py                   # every case
python docs/benchmarks/transforms.py smoothing --replications 100
"""

import warnings

import numpy as np
import pandas as pd
import study
from designs import f, mean_effect, student
from scipy.signal import lfilter
from scipy.special import expit

from slpmodels import SemiparametricLP
from slpmodels.exceptions import SLPWarning

FITS = {"Linear LP": {"method": "ols"}, "Default": {}}
RECIPES = {"Refined": {"recipe": "refined"}, "Balanced": {"recipe": "balanced"}}
LINEAR_AFTER = {"L = 1": {"linear_after": 1}}
BURN_IN = 200
H = np.arange(17)
PATHS = {
    "hump": 0.25 * H * np.exp(-H / 4),
    "decay": 0.5 * 0.8**H,
    "wave": 0.4 * np.cos(H / 2.5) * 0.93**H,
    "large step": 0.5 * (H >= 6),
    "small step": 0.2 * (H >= 6),
}


def autoregression(impulses, rho):
    return lfilter([1], [1, -rho], impulses)


def model(columns, formula, horizons, **options):
    data = pd.DataFrame(columns).iloc[BURN_IN:]
    return SemiparametricLP.from_formula(formula, data, horizons=horizons, **options)


def ratios(rng):
    """Yield a name, results, their truth, and the options of their intervals."""
    x, other, u, e, s = student(rng, (5, BURN_IN + 400))
    of_g = 0.6 ** H[:9]
    of_y = autoregression(0.5 * of_g, 0.4)
    for divisor, strength in {"strong": 1.0, "weak": 0.1}.items():
        g = autoregression(strength * x + u, 0.6)
        y = autoregression(0.5 * g + 0.5 * u + e, 0.4)
        columns = {"x": x, "g": g, "y": y}
        formula = "y + g ~ x | lags(x, y, g, 2)"
        for name, options in FITS.items():
            sums = model(columns, formula, 8, cumulative=True).fit(**options)
            paths = model(columns, formula, 8).fit(**options)
            for kind, weak in {"intervals": False, "weak sets": True}.items():
                label = f"{divisor} divisor, {kind}"
                truth = of_y.cumsum() / of_g.cumsum()
                yield (f"multiplier, {label}", name), sums.multiplier("y", "g"), truth, weak
                yield (f"normalize, {label}", name), paths.normalize("g"), np.r_[of_y, of_g], weak

    y = autoregression((0.5 + 0.5 * (s > 0)) * x + 0.2 * other + e, 0.6)
    columns = {"x": x, "other": other, "y": y, "s": s > 0}
    for name, options in FITS.items():
        by_state = model(columns, "y ~ x | lags(x, y, 2)", 8, state="s").fit(**options)
        own, rival = (
            model(columns, f"y ~ {shock} | lags(x, y, 2)", 8).fit(**options)
            for shock in ("x", "other")
        )
        yield ("difference of states", name), by_state.difference(), 0.5 * of_g, False
        yield ("difference of shocks", name), own.difference(rival), 0.55 * of_g, False
        yield ("average", name), own.average(range(4, 9)), [0.75 * of_g[4:].mean()], False


def persistence(rng):
    x, e = student(rng, (2, BURN_IN + 160))
    y = autoregression(0.7 * x + 0.6 * np.maximum(x, 0) + 0.6 * e, 0.97)
    persistent = model({"x": x, "y": y}, "y ~ x | lags(x, y, 4)", 16)
    # The linear projection's own target is the mean slope, which is 1.
    for name, options in (FITS | RECIPES | LINEAR_AFTER).items():
        impact = 1.0 if name == "Linear LP" else 0.5 + mean_effect(1.0)
        res = persistent.fit(**options)
        yield ("persistent", name), res, impact * 0.97**H, False
        yield ("persistent, corrected", name), res.bias_corrected(), impact * 0.97**H, False


def smoothing(rng):
    """Use an outcome like a growth rate, whose noise is not persistent."""
    x, e = student(rng, (2, BURN_IN + 400))
    for shape, path in PATHS.items():
        growth = model({"x": x, "y": lfilter(path, [1], x) + e}, "y ~ x | lags(x, y, 4)", 16)
        for name, options in FITS.items():
            res = growth.fit(**options)
            yield (shape, name), res, path, False
            yield (f"{shape}, smoothed", name), res.smooth(), path, False


def transition(rng):
    """Let an effect with a kink double as a slow weight F goes from 0 to 1."""
    x, e, s = student(rng, (3, BURN_IN + 400))
    weight = expit(1.5 * autoregression(np.sqrt(1 - 0.9**2) * s, 0.9))
    y = autoregression((1 + np.roll(weight, 1)) * f(x) + e, 0.6)
    columns = {"x": x, "y": y, "F": weight}
    mixed = model(columns, "y ~ x | lags(x, y, 2)", 8, transition="lag(F)")
    path = mean_effect(1.0) * 0.6 ** H[:9]
    for name, options in (FITS | LINEAR_AFTER).items():
        res = mixed.fit(**options)
        yield ("transition", name), res, np.r_[path, 2 * path], False
        yield ("transition, difference", name), res.difference(), path, False


CASES = {case.__name__: case for case in (ratios, persistence, smoothing, transition)}


def measure(case, replications):
    """Return a row of measures per result and estimator. Exact responses are left out."""
    samples = []
    for seed in range(replications):
        scores = {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SLPWarning)
            for name, res, truth, weak in case(np.random.default_rng(seed)):
                score = study.score(res, False, truth, weak=weak)
                scores[name] = {key: value[score["std_err"] > 0] for key, value in score.items()}
        samples.append(scores)
    table = study.tabulate(samples).rename_axis(["Results", "Fit"])
    late = [np.mean([sample[name]["error"][-5:] for sample in samples]) for name in samples[0]]
    return table.assign(**{"Bias at the last five horizons": late})


def main():
    options = study.command_line(__doc__, CASES, replications=400).parse_args()
    for name in options.cases:
        last = {"ratios": "unbounded", "persistence": "Bias at the last five horizons"}
        table = measure(CASES[name], options.replications)
        study.print_measures(table, ["coverage", "worst", last.get(name, "rmse")])


if __name__ == "__main__":
    main()
