"""A profile as a sum of Gaussian peaks and blurred steps on a straight line.

Positions are in samples. Components are added, exchanged and removed for as long as that explains
more than noise would.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, signal, special

from napari_aniso.measure._arrays import Floats

_NARROWEST_PEAK, _SHARPEST_STEP, _GRADUAL_STEP = 0.4, 0.15, 3  # SDs
_PRICE = 14  # of a component, in noise variances: the best of many tries on noise gains about 10
_SHAPE_TOLERANCE = 0.02  # of the highest peak: no real peak is a perfect Gaussian
_MOST_COMPONENTS = 16
_OPENINGS = (9, 13, 19, 45)  # samples
_SEARCHES = 2
_TANGLE = 8  # samples to each side of a step
_OVERSHOOT = 0.1  # of the data's span

# Called before each least-squares fit, of which a smooth line with many bumps takes hundreds.
CHECKPOINT: ContextVar[Callable[[], object] | None] = ContextVar("checkpoint", default=None)


class Component(NamedTuple):
    is_step: bool
    height: float
    centre: float
    sd: float

    def values(self, x: Floats) -> Floats:
        z = (x - self.centre) / self.sd
        return np.asarray(self.height * (special.ndtr(z) if self.is_step else np.exp(-z * z / 2)))


@dataclass(frozen=True)
class Model:
    components: tuple[Component, ...]
    residual: Floats
    ground: Floats  # the line and the steps, without the peaks
    jacobian: Floats  # by level, slope, and each component's height, centre and log of its SD

    @property
    def error(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def noise(self) -> float:
        return math.sqrt(self.error / max(1, self.jacobian.shape[0] - self.jacobian.shape[1]))

    @property
    def covariance(self) -> Floats:
        """For noise of SD 1."""
        normal = self.jacobian.T @ self.jacobian
        return np.asarray(np.linalg.inv(normal + np.diag(1e-9 * normal.diagonal() + 1e-12)), float)


def fit(x: Floats, y: Floats, start: Sequence[Component]) -> Model:
    """Least squares from `start`."""
    if checkpoint := CHECKPOINT.get():
        checkpoint()
    is_step = np.array([one.is_step for one in start], bool)
    least = np.where(is_step, _SHARPEST_STEP, _NARROWEST_PEAK)
    line = np.stack([np.ones_like(x), (x - x.mean()) / np.ptp(x)], axis=1)

    def sds(values: Floats) -> Floats:
        return np.asarray(least + np.exp(np.clip(values[4::3], -8, 12)))

    def shapes(values: Floats) -> tuple[Floats, Floats, Floats]:
        z = np.clip((x[:, None] - values[3::3]) / sds(values), -12, 12)
        bell = np.exp(-z * z / 2)
        return z, bell, np.where(is_step, special.ndtr(z), bell)

    def misfit(values: Floats) -> Floats:
        return np.asarray(line @ values[:2] + shapes(values)[2] @ values[2::3] - y)

    def jacobian(values: Floats, stretch: bool = True) -> Floats:
        z, bell, shape = shapes(values)
        sd = sds(values)
        by_centre = values[2::3] / sd * bell * np.where(is_step, -1 / math.sqrt(2 * math.pi), z)
        columns = np.empty((len(x), len(values)))
        columns[:, :2], columns[:, 2::3], columns[:, 3::3] = line, shape, by_centre
        columns[:, 4::3] = by_centre * z * (sd - least * stretch)
        return columns

    values = np.zeros(2 + 3 * len(start))
    values[3::3] = [one.centre for one in start]
    values[4::3] = np.log(np.maximum([one.sd for one in start] - least, 0.1))
    linear = np.linalg.lstsq(np.hstack([line, shapes(values)[2]]), y, rcond=1e-6)[0]
    values[:2], values[2::3] = linear[:2], linear[2:]
    with np.errstate(all="ignore"):  # of the covariance, which is not used
        values = optimize.leastsq(
            misfit, values, Dfun=jacobian, full_output=True, ftol=1e-4, maxfev=30
        )[0]
    found = zip(is_step.tolist(), values[2::3], values[3::3], sds(values), strict=True)
    ground = line @ values[:2] + shapes(values)[2] @ (values[2::3] * is_step)
    parts = tuple(Component(*one) for one in found)
    return Model(parts, -misfit(values), ground, jacobian(values, False))


class Reading(NamedTuple):
    model: Model
    sign: int  # 1 if its peaks are bright, -1 if dark
    excess: float  # of its cost over the best reading's, in noise variances


def decompose(x: Floats, y: Floats, noise: float) -> list[Reading]:
    """The best model whose peaks are all bright or all dark, and then its close rivals.

    With both at once, two neighbours would pass for a broad peak with a dark line in it.
    """
    atoms = _Atoms(x)
    starts = [
        (fit(x, y, start), sign)
        for sign in (1, -1)
        for start in dict.fromkeys(_outline(x, sign * y, width, noise) for width in _OPENINGS)
    ]
    starts = [(model, sign) for model, sign in starts if _is_plausible(model, sign)]
    sd = max(noise, _SHAPE_TOLERANCE)
    starts = sorted(starts, key=lambda start: _cost(start[0], sd))[:_SEARCHES]
    for sign in (1, -1):
        if len(starts) < _SEARCHES:
            starts.append((fit(x, y, []), sign))
    seen: list[tuple[Model, int]] = []
    found = [(_search(x, y, model, sign, noise, atoms, seen), sign) for model, sign in starts]
    sd = _tolerance(min((model for model, _ in found), key=lambda model: model.error), noise)
    best = min(found, key=lambda entry: _cost(entry[0], sd) - entry[1])  # a tie goes to bright
    sd = _tolerance(best[0], math.inf)
    least = _cost(best[0], sd) - best[1]
    rivals = (
        Reading(model, sign, _cost(model, sd) - sign - least)
        for model, sign in seen
        if model is not best[0]
    )
    return [Reading(*best, 0), *(one for one in rivals if one.excess < 2 * _PRICE)]


def _outline(x: Floats, y: Floats, width: int, noise: float) -> tuple[Component, ...]:
    """A first reading: what a brush of this width can reach from below is baseline."""
    smooth = ndimage.gaussian_filter1d(y, 0.8, mode="nearest")
    floor = ndimage.grey_opening(smooth, width, mode="nearest")
    least = max(2.5 * noise, 0.04)
    tops, facts = signal.find_peaks(smooth - floor, height=least, prominence=least / 2, width=0)
    found = [
        (height, Component(False, 1, x[at], max(0.7, size / 2.7)))
        for at, height, size in zip(tops, facts["peak_heights"], facts["widths"], strict=True)
    ]
    rise = 4 * np.abs(ndimage.gaussian_filter1d(floor, 1.5, order=1, mode="nearest"))
    edges, _ = signal.find_peaks(rise, height=least, prominence=least / 2)
    found += [(rise[at], Component(True, 1, x[at], 1.0)) for at in edges]
    return tuple(one for _, one in sorted(found, reverse=True)[: _most(x)])


def _most(x: Floats) -> int:
    return min(_MOST_COMPONENTS, (len(x) - 2) // 3)


def _is_plausible(model: Model, sign: int) -> bool:
    """No peak of the wrong sign, and no giants that cancel each other. The data span 0 to 1."""
    return all(
        abs(one.height) < 1.5 and (one.is_step or sign * one.height > 0) for one in model.components
    )


def _tolerance(model: Model, noise: float) -> float:
    peaks = [abs(one.height) for one in model.components if not one.is_step]
    return max(min(noise, model.noise), _SHAPE_TOLERANCE * min(1, max(peaks, default=1)))


def _cost(model: Model, sd: float) -> float:
    """A gradual step counts twice: a pair of them can imitate the wings of any peak.

    So does a baseline that lies beyond all the data, where nothing shows it.
    """
    gradual = sum(one.is_step and one.sd > _GRADUAL_STEP for one in model.components)
    is_unseen = model.ground.min() < -_OVERSHOOT or model.ground.max() > 1 + _OVERSHOOT
    return model.error / sd**2 + _PRICE * (len(model.components) + gradual + bool(is_unseen))


def _search(
    x: Floats,
    y: Floats,
    model: Model,
    sign: int,
    noise: float,
    atoms: "_Atoms",
    seen: list[tuple[Model, int]],
) -> Model:
    """Improve `model`, and add every plausible one that is tried to `seen`."""

    def best(model: Model, starts: Iterator[list[Component]], sd: float) -> Model:
        tried = (fit(x, y, start) for start in starts if len(start) <= _most(x))
        valid = [other for other in tried if _is_plausible(other, sign)]
        seen.extend((other, sign) for other in valid)
        better = min(valid, key=lambda other: _cost(other, sd), default=model)
        return better if _cost(better, sd) < _cost(model, sd) - 0.5 else model

    seen.append((model, sign))
    for _ in range(2 * _MOST_COMPONENTS):
        sd = _tolerance(model, noise)
        for starts in (
            _removals(model, sd),
            atoms.additions(model, sign, sd),
            _exchanges(model, sd),
            atoms.rereadings(model, sign),
            _shifts(model),
        ):
            if (better := best(model, starts, sd)) is not model:
                model = better
                break
        else:
            break
    # `noise` comes from neighbouring samples, and is too low where they share their noise.
    while (
        simpler := best(model, _removals(model, sd := _tolerance(model, math.inf)), sd)
    ) is not model:
        model = simpler
    return model


class _Atoms:
    """Peaks and steps at every position, to find where the residual wants one."""

    def __init__(self, x: Floats) -> None:
        sds = np.geomspace(0.7, max(1, np.ptp(x) / 6), 9)
        self._peaks = [Component(False, 1, at, sd) for sd in sds for at in x[:: math.ceil(sd / 2)]]
        self._steps = [Component(True, 1, at, 0.4) for at in (x[1:] + x[:-1]) / 2]
        self._x = x
        self._peak_shapes = np.array([one.values(x) for one in self._peaks])
        self._step_shapes = np.array([one.values(x) for one in self._steps])

    def additions(self, model: Model, sign: int, sd: float) -> Iterator[list[Component]]:
        """With the best new peak, step or plateau, once the others have made room for it."""
        basis = np.linalg.qr(model.jacobian)[0]
        peaks, steps = (s - s @ basis @ basis.T for s in (self._peak_shapes, self._step_shapes))
        along, products = steps @ model.residual, steps @ steps.T
        sizes = products.diagonal() + 1e-3
        peak = np.maximum(sign * peaks @ model.residual, 0) ** 2 / ((peaks**2).sum(axis=1) + 1e-3)
        step = along**2 / sizes
        plateau = (along[:, None] - along) ** 2 / (sizes[:, None] + sizes - 2 * products)
        plateau = np.triu(plateau, 4)
        ends = np.unravel_index(plateau.argmax(), plateau.shape)
        options = [
            (peak.max(), [self._peaks[peak.argmax()]]),
            (step.max(), [self._steps[step.argmax()]]),
            (plateau.max(), [self._steps[end] for end in ends]),
        ]
        top = max(gain for gain, _ in options)
        for gain, new in options:
            if gain > max(0.5 * top, 0.5 * _PRICE * len(new) * sd**2):
                yield [*model.components, *new]

    def rereadings(self, model: Model, sign: int) -> Iterator[list[Component]]:
        """With the best pair of a peak and a step in place of each tangle round a step."""
        parts, tried = model.components, set()
        for step in (one for one in parts if one.is_step):
            kept = tuple(
                i for i, one in enumerate(parts) if abs(one.centre - step.centre) > _TANGLE
            )
            if len(parts) - len(kept) < 2 or kept in tried:
                continue
            tried.add(kept)
            removed = (one.values(self._x) for i, one in enumerate(parts) if i not in kept)
            columns = [0, 1, *(2 + 3 * i + j for i in kept for j in range(3))]
            basis = np.linalg.qr(model.jacobian[:, columns])[0]
            peaks, steps = (s - s @ basis @ basis.T for s in (self._peak_shapes, self._step_shapes))
            left = model.residual + sum(removed)
            p, s, ps = (peaks @ left)[:, None], steps @ left, peaks @ steps.T
            pp, ss = (peaks**2).sum(axis=1)[:, None] + 1e-3, (steps**2).sum(axis=1) + 1e-3
            height = (p * ss - s * ps) / (pp * ss - ps**2)
            gain = np.where(sign * height > 0, height * p + (s - height * ps) / ss * s, 0)
            peak, edge = np.unravel_index(gain.argmax(), gain.shape)
            yield [*(parts[i] for i in kept), self._peaks[peak], self._steps[edge]]


def _removals(model: Model, sd: float) -> Iterator[list[Component]]:
    """Without each of the few components whose height is least certain."""
    parts = model.components
    strengths = [one.height**2 for one in parts] / model.covariance.diagonal()[2::3] / sd**2
    for index in np.argsort(strengths)[:3]:
        if strengths[index] < 2 * _PRICE:
            yield [*parts[:index], *parts[index + 1 :]]


def _exchanges(model: Model, sd: float) -> Iterator[list[Component]]:
    """Other readings of the same bump: one peak, two peaks, or a plateau."""
    parts = sorted(model.components, key=lambda one: one.centre)

    def pair(is_step: bool, centre: float, half: float, width: float) -> list[Component]:
        return [Component(is_step, 1, centre + side * half, width) for side in (-1, 1)]

    for one in parts:
        if not one.is_step and one.sd > 1.5 and abs(one.height) > 3 * sd:
            others = [other for other in parts if other is not one]
            yield [*others, *pair(False, one.centre, 0.8 * one.sd, 0.5 * one.sd)]
            yield [*others, *pair(True, one.centre, 1.2 * one.sd, 0.7)]
    steps = [one for one in parts if one.is_step]
    for first, second in itertools.pairwise(steps):
        others = [other for other in parts if other is not first and other is not second]
        centre, half = (first.centre + second.centre) / 2, (second.centre - first.centre) / 2
        if first.height * second.height < 0 and half < 10:
            bell = Component(False, 1, centre, max(0.7, half))
            yield [*others, bell]
            yield [*others, bell, first if abs(first.height) > abs(second.height) else second]
            yield [*others, *pair(False, centre, 0.6 * half, 0.35 * half)]


def _shifts(model: Model) -> Iterator[list[Component]]:
    """With a step on either flank of a strong peak beside it, which least squares cannot cross."""
    parts = model.components
    bells = [one for one in parts if not one.is_step]
    highest = max((abs(one.height) for one in bells), default=0)
    for bell, step in itertools.product(bells, (one for one in parts if one.is_step)):
        is_beside = abs(bell.centre - step.centre) < 3 * bell.sd + 2 * step.sd
        if is_beside and abs(bell.height) + abs(step.height) / 2 > highest:
            others = [one for one in parts if one is not bell and one is not step]
            for shift in (-2, -0.7, 0.7, 2):
                # The peak makes way, so that the two still add up to the same bump.
                at = bell.centre + shift * bell.sd
                away = 0.3 * np.sign((at - step.centre) * step.height * bell.height) * bell.sd
                yield [
                    *others,
                    bell._replace(centre=bell.centre + away),
                    step._replace(centre=at, sd=0.7),
                ]
