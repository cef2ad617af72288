"""Prints the true optimum, and what the best trial of Optuna's TPE truly earns.

Each trial is a whole split, so it costs one query for each workload.
"""
import json
import sys

import numpy
import optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)
with open(sys.argv[1], encoding="utf-8") as file:
    problem = json.load(file)
curves, capacity = problem["curves"], problem["capacity"]
random = numpy.random.default_rng(problem["seed"])


def total_utility(trial):
    weights = [trial.suggest_float(f"w{i}", 1e-6, 1) for i in range(len(curves))]
    amounts = [int(capacity * weight / sum(weights)) for weight in weights]
    utilities = [curve[min(amount, len(curve) - 1)] for curve, amount in zip(curves, amounts)]
    trial.set_user_attr("truth", sum(utilities))
    return sum(utility * random.normal(1, problem["noise"]) for utility in utilities)


# The default of ten random trials first would use up most of so small a budget.
study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=problem["seed"], n_startup_trials=5))
study.enqueue_trial({f"w{i}": 0.5 for i in range(len(curves))})
study.optimize(total_utility, n_trials=problem["trials"])

# best[c] is the most that the workloads so far earn from c units.
best = numpy.zeros(capacity + 1)
for curve in curves:
    before, best = best, best + curve[0]
    for amount, utility in enumerate(curve[1 : capacity + 1], 1):
        numpy.maximum(best[amount:], before[:-amount] + utility, out=best[amount:])
print(best[capacity], study.best_trial.user_attrs["truth"])
