"""Print SciPy's L-BFGS-B results on the problems of lbfgsb_test.go.

python scipy_results.py > scipy_results.json
"""

import json

import numpy as np
from scipy.optimize import minimize, rosen

INF = float("inf")


def chained(x):
    return (x[0] - 1) ** 2 + 4 * np.sum((x[1:] - x[:-1] ** 2) ** 2)


def wood(x):
    a, b, c, d = x
    valleys = 100 * (b - a * a) ** 2 + (1 - a) ** 2 + 90 * (d - c * c) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def hs5(x):
    return np.sin(x[0] + x[1]) + (x[0] - x[1]) ** 2 - 1.5 * x[0] + 2.5 * x[1] + 1


def hs45(x):
    return 2 - np.prod(x) / 120


def obstacle(x):
    load = np.sin(3 * np.pi * np.arange(1, len(x) + 1) / (len(x) + 1))
    return np.sum(np.diff(np.concatenate([[0], x, [0]])) ** 2) / 2 - 0.05 * np.sum(load * x)


def with_gradient(function):
    """Differentiate by the complex step, which is exact to rounding."""
    return lambda x: (function(x), np.array([function(x + 1e-30j * e).imag * 1e30 for e in np.eye(len(x))]))


PROBLEMS = [
    ("free Rosenbrock", rosen, [-1.2, 1] * 5, [(-INF, INF)] * 10),
    ("boxed Rosenbrock", rosen, [-1.2, 1] * 5, [(-2, 0.8)] * 10),
    ("Rosenbrock with a fixed variable", rosen, [2, 2, 2], [(-INF, INF), (1.5, 1.5), (0, INF)]),
    ("chained valley", chained, [3] * 25, [(1, 100), (-100, 100)] * 12 + [(1, 100)]),
    ("Hock-Schittkowski 5", hs5, [0, 0], [(-1.5, 4), (-3, 3)]),
    ("Hock-Schittkowski 38", wood, [-3, -1, -3, -1], [(-10, 10)] * 4),
    ("Hock-Schittkowski 45", hs45, [2] * 5, [(0, i + 1) for i in range(5)]),
    ("obstacle", obstacle, [0] * 60, [(-0.5, 1)] * 60),
]

rows = []
for name, function, start, bounds in PROBLEMS:
    options = {"ftol": 0, "gtol": 1e-7}
    found = minimize(with_gradient(function), start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    lower, upper = np.clip(bounds, -1e300, 1e300).T.tolist()
    row = {"name": name, "function": function.__name__, "start": start, "lower": lower, "upper": upper}
    rows.append(json.dumps(row | {"x": found.x.round(9).tolist(), "value": found.fun, "evaluations": found.nfev}))
print("[\n" + ",\n".join(rows) + "\n]")
