"""Solve weighted problems, given as JSON on stdin, with alphacsc at its tightest tolerances.

For each, print its best activations for the given atoms, and its best atoms for the given activations.
"""

import json
import sys

import numpy as np
from alphacsc.update_d import update_d
from alphacsc.update_z import update_z

results = []
for problem in json.load(sys.stdin):
    signal, weights = np.array([problem["Signal"]]), np.array([problem["Weights"]])
    atoms = np.array(problem["Atoms"])
    count, length = atoms.shape
    z = update_z(signal, atoms, problem["Lambda"], sample_weights=weights, solver_kwargs={"factr": 10})
    given = np.zeros_like(z)
    for a in problem["Activations"]:
        given[a["Atom"], 0, a["Onset"]] = a["Value"]
    learned, _ = update_d(signal, given, length, sample_weights=weights, solver_kwargs={"factr": 10})
    learned /= np.maximum(1, np.linalg.norm(learned, axis=1, keepdims=True))
    activations = [{"Atom": int(k), "Onset": int(t), "Value": z[k, 0, t]} for k, _, t in np.argwhere(z)]
    results.append({"Activations": activations, "Atoms": learned.tolist()})
json.dump(results, sys.stdout)
