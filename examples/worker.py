#!/usr/bin/env python3
"""A worker: one JSON line in for each query, and one out for its answer."""
import json
import math
import sys

# The mean and the spread of each product's demand, and its margin.
PRODUCTS = {"bread": (300, 60, 1.2), "milk": (500, 150, 0.5), "cake": (80, 40, 4.0)}


def expected_profit(product, shelf):
    mean, spread, margin = PRODUCTS[product]
    chance_of_selling = (math.erfc((unit - mean) / spread / math.sqrt(2)) / 2 for unit in range(shelf))
    return margin * sum(chance_of_selling)


for line in sys.stdin:
    query = json.loads(line)
    try:
        reply = {"answer": expected_profit(query["workload"], query["amount"])}
    except KeyError as unknown:
        reply = {"error": f"no such product: {unknown}"}
    print(json.dumps({"id": query["id"], **reply}), flush=True)
