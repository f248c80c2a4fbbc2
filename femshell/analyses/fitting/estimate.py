"""What can be said of the best fit: its errors, what the data do not determine, and whether the model fits at all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from femshell.analyses.fitting import noise
from femshell.analyses.fitting.search import LOOSE_DEVIATION, Found
from femshell.results.fitting import Combination
from femshell.runtime.arrays import Array

_LEAST_SINGULAR = 1e-6  # A singular value below this share of the largest is a difference quotient's rounding.
_LOOSE_CORRELATION = 0.9  # Such an unknown is confused with another one if their correlation is above this.
_PRIOR = 0.7  # For the error of their combination, each of two such unknowns is taken as known to a factor of two.
_ROUND = 0.15  # A power this near to a multiple of a half is rounded to that, which raises the error a little.
_SURE = 14.0  # Chance gives this evidence of a correlation, in twice the log-likelihood, in one fit of a thousand.
_TREND_LENGTH = 0.03  # Residuals that hang together over less than this share of the curve are no trend.
_FILTER_SHARE = 0.95  # A filter leaves no independent noise, so it correlates at least this share of the variance.
_FILTER_POINTS = 12  # A mean over five rows shows as a length of up to ten. A wrong model's is most often over twenty.
_FILTER_LENGTH = 1 / 3  # Over more than this share of a short curve, a filter cannot be told from a trend.
_POOR_RMS = 0.1  # A model that misses the data by this share of their range does not describe them.
_EXPLAINED = 0.5  # An unknown that was not varied is worth a word if it would remove this share of the misfit.


@dataclass(frozen=True)
class Estimate:
    """The covariance of the scaled unknowns. `model_error` is the relative error of the model's curve.

    `widening` is the factor by which the correlation of the residuals has raised the errors.
    """

    found: Found
    covariance: Array
    correlation: noise.Correlation
    model_error: float
    widening: float

    @classmethod
    def of(cls, found: Found) -> "Estimate":
        scaled, model, misfit = found
        residuals, jacobian = misfit.residuals(model, scaled), misfit.jacobian(model, scaled)
        lengths = np.linalg.norm(jacobian, axis=0).clip(1e-150)
        left, singular, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
        inverse = (
            (right.T / singular.clip(_LEAST_SINGULAR)) @ left.T / lengths.clip(_LEAST_SINGULAR * lengths.max())[:, None]
        )
        correlation = noise.correlation(residuals, jacobian)
        covariance = inverse @ correlation.covariance @ inverse.T
        independent = np.diag(inverse @ inverse.T) * (residuals @ residuals) / (len(residuals) - len(scaled))
        widening = float(np.sqrt(np.max(np.diag(covariance) / independent.clip(1e-300))))

        # The model's error does not average out. It counts once with its own shape, and once as a factor on the curve.
        own, fitted = misfit.signal(model, scaled), misfit.predicted(model, scaled)
        doubts = [
            share * misfit.in_blocks(misfit.predicted(rougher, scaled) - fitted) for rougher, share in model.doubts()
        ]
        model_error = max(float(np.linalg.norm(doubts) / (np.linalg.norm(own) or 1.0)), model.tolerance / 100)
        for shift in (inverse @ doubt for doubt in (*doubts, model_error * own)):
            covariance += np.outer(shift, shift)
        # Nor can a difference of that size fix an unknown that only changes the curve's shape.
        covariance += inverse @ inverse.T * (model_error * np.linalg.norm(own) / 3) ** 2
        return cls(found, covariance, correlation, model_error, widening)

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance).clip(1e-60))

    @property
    def correlations(self) -> Array:
        return np.clip(self.covariance / np.outer(self.deviations, self.deviations), -1, 1)

    def confused(self) -> list[tuple[int, int]]:
        """The pairs of unknowns that the data cannot tell apart."""
        is_loose = self._is_loose()
        pairs = combinations(range(len(is_loose)), 2)
        return [at for at in pairs if is_loose[list(at)].any() and abs(self.correlations[at]) > _LOOSE_CORRELATION]

    def combinations(self) -> Iterator[Combination]:
        """For such a pair of positive unknowns, the product of powers that the data do fix."""
        varied, scaled = self.found.misfit.unknowns.varied, self.found.scaled
        for pair in self.confused():
            if any(varied[index].scale or varied[index].guess < 0 for index in pair):
                continue
            # The modulus comes first, with the power 1.
            first, second = sorted(pair, key=lambda index: (varied[index].name != "young", index))
            block = self.covariance[np.ix_([first, second], [first, second])]
            exact = -block[0, 1] / block[1, 1]
            across, along = max(block[0, 0] + exact * block[0, 1], 0.0), min(block[1, 1], _PRIOR**2)
            power = round(2 * exact) / 2
            if abs(power - exact) > _ROUND:
                power = round(exact, 2)
            value = varied[first].value(scaled[first]) * varied[second].value(scaled[second]) ** power
            error = value * math.sqrt(across + (power - exact) ** 2 * along)
            yield Combination({varied[first].name: 1.0, varied[second].name: float(power)}, value, error)

    def misses(self) -> str:
        """Why the model does not describe the data, or "" if it does."""
        scaled, model, misfit = self.found
        residuals, own = misfit.residuals(model, scaled), misfit.signal(model, scaled)
        size = np.linalg.norm(residuals) / (np.linalg.norm(own) or 1.0)
        if self._is_trend() and size > 3 * max(self.model_error, model.tolerance):
            return "the residuals follow a trend"
        share = np.sqrt(np.mean((misfit.y - misfit.predicted(model, scaled)) ** 2)) / np.ptp(misfit.y)
        return f"the data miss it by {share:.0%} of their range, or are that noisy" if share > _POOR_RMS else ""

    def warnings(self, has_offset: bool) -> Iterator[str]:
        """Say which unknowns the data do not determine, and which others would help."""
        unknowns, scaled = self.found.misfit.unknowns, self.found.scaled
        names, confused = unknowns.names, self.confused()
        for first, second in confused:
            yield (
                f"The data cannot tell {names[first]} and {names[second]} apart (their correlation is "
                f"{self.correlations[first, second]:.5f}): measure one of them, or a longer curve."
            )
        for index, unknown in enumerate(unknowns.varied):
            if self._is_loose()[index] and not any(index in pair for pair in confused):
                yield f"The data hardly determine {unknown.name}."
            if min(abs(scaled[index] - bound) for bound in unknown.bounds) < 1e-3:
                yield f"The best {unknown.name} lies at the end of its range, so its error is only a guide."
        if reason := self.misses():
            yield f"The model does not fit: {reason}. The errors allow for that only roughly."
        for name in self._helpful(has_offset):
            yield f"Most of the misfit looks like {'an' if name == 'offset' else 'a'} {name}: add {name} to --vary."

    def _is_trend(self) -> bool:
        """Whether the residuals hang together in a way that neither chance nor an instrument's filter explains."""
        covariance, share, length, evidence = self.correlation
        points = len(covariance)
        is_filtered = share > _FILTER_SHARE and length < min(_FILTER_POINTS, _FILTER_LENGTH * points)
        return evidence > _SURE and length > _TREND_LENGTH * points and not is_filtered

    def _is_loose(self) -> Array:
        """An offset and a baseline are of no interest in themselves."""
        is_wanted = [name not in ("offset", "baseline") for name in self.found.misfit.unknowns.names]
        return np.asarray((self.deviations > LOOSE_DEVIATION) & is_wanted)

    def _helpful(self, has_offset: bool) -> Iterator[str]:
        scaled, model, misfit = self.found
        residuals, jacobian = misfit.residuals(model, scaled), misfit.jacobian(model, scaled)
        own = misfit.signal(model, scaled)
        effects = {"baseline": np.ones_like(misfit.x)} | (
            {"offset": misfit.slopes(model, scaled)} if has_offset else {}
        )
        freedom = len(residuals) - len(scaled) - 1
        for name, effect in effects.items():
            if name not in misfit.unknowns.names and freedom > 2:
                wider = np.column_stack([jacobian, misfit.in_blocks(effect)])
                wider /= np.linalg.norm(wider, axis=0).clip(1e-150)
                left = residuals - wider @ np.linalg.lstsq(wider, residuals)[0]
                gain = residuals @ residuals - left @ left
                is_real = gain > _SURE * (left @ left) / freedom and gain > (3 * self.model_error) ** 2 * (own @ own)
                if is_real and gain > _EXPLAINED * (residuals @ residuals):
                    yield name
