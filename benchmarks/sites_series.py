"""Seeded hourly demands and prices for the sites, from the first of January."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Series(NamedTuple):
    heat: np.ndarray  # demand, in MW
    power: np.ndarray  # demand less solar output
    price: np.ndarray  # of power


def series(hours: int, seed: int = 0) -> Series:
    rng, hour = np.random.default_rng(seed), np.arange(hours)
    day, winter = 2 * np.pi * hour / 24, np.cos(2 * np.pi * hour / 8760)
    weather = np.interp(hour, np.arange(0, hours + 48, 48), rng.normal(size=(hours + 95) // 48))
    heat = (3.2 + 0.8 * winter + 0.5 * weather) * (1 + 0.25 * np.sin(day - 1)) * rng.uniform(0.9, 1.1, hours)
    solar = np.maximum(-np.cos(day), 0) * (2.5 - winter) * rng.uniform(0.3, 1, hours)
    power = 3 - np.cos(day - 0.7) + rng.uniform(-0.4, 0.4, hours) - solar
    price = 75 - 22 * np.cos(2 * day - 1) - 12 * np.cos(day) + 8 * weather + rng.normal(0, 7, hours)
    return Series(heat, power, price)
