"""Choose the pipes that bring heat from one plant to the houses of a street grid, in HiGHS."""

import random
from itertools import product

import highspy

from flowcuts.adapters.highs import tighten

random.seed(3)
corners = list(product(range(7), repeat=2))
plant, *others = corners
demand = {corner: random.randint(1, 9) for corner in random.sample(others, 12)}
total = sum(demand.values())
streets = [(a, b) for a in corners for b in corners if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1]
digging = {street: random.randint(20, 80) for street in streets}

highs = highspy.Highs()
highs.silent()
flow = {street: highs.addVariable(obj=0.1) for street in streets}
built = {street: highs.addBinary(obj=digging[street]) for street in streets}

for street in streets:
    highs.addConstr(flow[street] <= total * built[street])
for corner in corners:
    arriving = highs.qsum(flow[a, b] for a, b in streets if b == corner)
    leaving = highs.qsum(flow[a, b] for a, b in streets if a == corner)
    highs.addConstr(arriving - leaving == (-total if corner == plant else demand.get(corner, 0)))

print(tighten(highs))
highs.run()

pipes = [street for street in streets if highs.val(built[street]) > 0.5]
status = highs.modelStatusToString(highs.getModelStatus()).lower()
print(f"\n{status}: cost {highs.getObjectiveValue():.1f} with {len(pipes)} pipes")
