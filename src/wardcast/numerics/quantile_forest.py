"""A quantile regression forest (Meinshausen, 2006) on what a ridge regression leaves unexplained."""

import numpy as np

from wardcast.data.history import Floats

_TREES = 40
_LEAST_LEAF = 5
_DRAWS_A_LEAF = 8
_PENALTY = 0.01


class QuantileForest:
    """Quantiles of each column of `outcomes`, from the examples that share a leaf with the case in hand.

    Trees cannot carry a trend beyond those that they have seen, and a line can, so the line goes first. One set of
    trees serves all the columns; its splits are chosen for the first `guiding` of them.
    """

    def __init__(self, inputs: Floats, outcomes: Floats, guiding: int) -> None:
        from sklearn.ensemble import ExtraTreesRegressor  # slow to import, and short histories never need it

        self.centre = inputs.mean(axis=0)
        centred = inputs - self.centre
        gram = centred.T @ centred + (_PENALTY * len(inputs) + 1) * np.eye(inputs.shape[1])
        self.slopes = np.linalg.solve(gram, centred.T @ outcomes)
        self.residuals = outcomes - centred @ self.slopes
        self.guiding = guiding
        forest = ExtraTreesRegressor(_TREES, min_samples_leaf=_LEAST_LEAF, max_features=1 / 3, random_state=0)
        forest.fit(self._with_line(inputs), self.residuals[:, :guiding] if guiding > 1 else self.residuals[:, 0])
        self.trees = [each.tree_ for each in forest.estimators_]
        # Each leaf keeps the same number of its examples, so that every tree has the same say.
        self.draws = []
        for tree in self.trees:
            leaves = tree.apply(self._with_line(inputs))
            sizes = np.bincount(leaves, minlength=tree.node_count)[:, None]
            # With the examples sorted by leaf, these are the middles of equal parts of each leaf's stretch.
            places = sizes.cumsum(axis=0) - sizes + sizes * (2 * np.arange(_DRAWS_A_LEAF) + 1) // (2 * _DRAWS_A_LEAF)
            self.draws.append(np.argsort(leaves, kind="stable").take(places, mode="clip"))

    def quantiles(self, inputs: Floats, levels: Floats) -> Floats:
        """Cases by outcomes by levels."""
        seen = self._with_line(inputs)
        alike = np.hstack([draws[tree.apply(seen)] for tree, draws in zip(self.trees, self.draws, strict=True)])
        ordered = np.sort(self.residuals[alike].transpose(0, 2, 1))
        return ordered[..., (levels * alike.shape[1]).astype(int)] + ((inputs - self.centre) @ self.slopes)[..., None]

    def _with_line(self, inputs: Floats) -> np.ndarray:
        line = (inputs - self.centre) @ self.slopes[:, self.guiding // 2]
        return np.ascontiguousarray(np.column_stack([inputs, line]), np.float32)
