"""A random model under construction, in exact numbers, with a record of the features that it has."""

import math
import random
from fractions import Fraction

import numpy as np

from flowcuts import LinearModel
from tests.validity.oracle import Column, Row

DATA = {"whole data": 8, "decimal data": 3, "real data": 2, "data from 1e-4 to 1e7": 7, "near-ties": 3}


class Draft:
    def __init__(self, seed, data=None):
        self.random = random.Random(seed)
        self.columns, self.rows, self.features = [], [], set()
        self.flows, self.binaries = [], []
        self.oddness = self.random.choice([0.3, 1, 1, 2])  # some models are nearly plain, some all quirks
        self.data = self.pick({data: 1} if data else DATA)
        self.unit = Fraction(1)
        if self.data != "data from 1e-4 to 1e7" and self.has("large or small units", 0.15):
            self.unit = Fraction(10) ** self.random.choice([-4, -2, 3, 6])

    def has(self, feature, chance):
        """Whether to use a feature here."""
        if is_used := self.random.random() < chance * self.oddness:
            self.features.add(feature)
        return is_used

    def pick(self, weights):
        """One of several features."""
        [feature] = self.random.choices(list(weights), list(weights.values()))
        self.features.add(feature)
        return feature

    def amount(self, low, high):
        """A quantity of flow, in the model's kind of data."""
        draw, whole = self.random, Fraction(self.random.randint(low, high))
        match self.data:
            case "decimal data":
                whole = Fraction(draw.randint(10 * low, 10 * high), 10)
            case "real data":
                whole = Fraction(draw.uniform(low, high))
            case "data from 1e-4 to 1e7":
                whole *= Fraction(10) ** draw.choice([-4, -2, 0, 0, 0, 0, 3, 6, 6])
            case "near-ties" if whole:
                whole += draw.choice([-1, 0, 1]) * Fraction(10) ** -draw.randint(5, 14)
        return whole * self.unit

    def factor(self):
        """A gain, or the weight of a flow in a row."""
        return Fraction(self.random.choice(["1/2", "9/10", "11/10", "3/2", "2", "3"]))

    def column(self, *bounds, **kind):
        self.columns.append(Column(*bounds, **kind))
        return len(self.columns) - 1

    def binary(self):
        self.binaries.append(self.column(0, 1, integer=True))
        return self.binaries[-1]

    def row(self, terms, lower=-math.inf, upper=math.inf):
        self.rows.append(Row(terms, lower, upper))
        return self.rows[-1]

    def some(self, items, most):
        """Between two and `most` of the items, or all if there are fewer."""
        return self.random.sample(items, min(len(items), self.random.randint(2, most)))

    def model(self):
        """The draft rounded to doubles, with no objective."""
        matrix = np.zeros((len(self.rows), len(self.columns)))
        for at, row in enumerate(self.rows):
            matrix[at, list(row.terms)] = list(row.terms.values())
        limits = {key: [getattr(row, key) for row in self.rows] for key in ("lower", "upper")}
        columns = {key: [getattr(column, key) for column in self.columns] for key in vars(Column())}
        return LinearModel(matrix, limits["lower"], limits["upper"], cost=0, **columns)
