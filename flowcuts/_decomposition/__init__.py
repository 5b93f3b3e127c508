"""Bounds and solutions that come from pricing the rows which join simple parts, with no LP of the model.

- `volume`: the volume algorithm, which finds the prices for all of them.
- `commodities/`: the commodity bound, with one shortest path for each demand.
- `levels/`: solutions of production plans on several levels, by annealing the set-ups.
- `items/`: decomposition by item, for many items that share a few machines.
- `transport/`: the pattern bound for fixed-charge transport, and its search.
- `design/`: solutions of multi-commodity network design, by rerouting commodities.
"""
