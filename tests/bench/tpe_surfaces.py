"""Prints the true optimum over two resources, and what the best trial of Optuna's TPE earns.

Each trial is a whole split, so it costs one query for each workload.
"""
import json
import sys

import numpy
import optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)
with open(sys.argv[1], encoding="utf-8") as file:
    problem = json.load(file)
surfaces, capacity = numpy.array(problem["surfaces"]), problem["capacity"]
names = [[f"w{i}r{r}" for i in range(len(surfaces))] for r in range(2)]


def shares(trial, resource):
    weights = [trial.suggest_float(name, 1e-6, 1) for name in names[resource]]
    most = surfaces.shape[resource + 1] - 1
    return [min(most, int(capacity[resource] * weight / sum(weights))) for weight in weights]


def total_utility(trial):
    return sum(surface[c, m] for surface, c, m in zip(surfaces, shares(trial, 0), shares(trial, 1)))


study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=problem["seed"], n_startup_trials=5))
study.enqueue_trial({name: 0.5 for name in names[0] + names[1]})
study.optimize(total_utility, n_trials=problem["trials"])

# best[c, m] is the most that the workloads so far earn from that many steps of each resource.
best = numpy.zeros((capacity[0] + 1, capacity[1] + 1))
for surface in surfaces:
    before, best = best, best + surface[0, 0]
    for (c, m), utility in numpy.ndenumerate(surface[: capacity[0] + 1, : capacity[1] + 1]):
        numpy.maximum(best[c:, m:], before[: len(before) - c, : before.shape[1] - m] + utility, out=best[c:, m:])
print(best[-1, -1], study.best_value)
