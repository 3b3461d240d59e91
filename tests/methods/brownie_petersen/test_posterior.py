"""The posterior density against one written out cell by cell with SciPy's distributions."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tagging.methods.brownie_petersen import posterior
from tagging.methods.brownie_petersen.layout import lay_out
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.preferred import lay_out_preferred
from tagging.models.brownie_petersen import Rates, Shear
from tagging.models.returns import return_probabilities

SETTINGS = Options(
    initial_retention=0.9,
    shedding_rate=0.2,
    mortality_ages=(1, 2, 3),
    mortality_min=(0.4, 0.1, 0.2),
    senescence_age=3,
)
FLEETS = ("rod", "net")


def selectivity(fleet, age):
    return np.interp(age, [1, 4], {"rod": [1, 0.4], "net": [0.25, 1]}[fleet])


def follow(values, age, start, shedding, unfished):
    """The chance of capture by (fleet, quarter) of a fish of that age in quarter ``start``."""
    alive, caught = 1.0, {}
    for step in range(start, 6):
        now = age + (step - start) / 4
        fishing = {
            fleet: values.fishing_mortality[row, step] * selectivity(fleet, now)
            for row, fleet in enumerate(FLEETS)
            if step - start >= unfished
        }
        total = sum(fishing.values()) + values.natural_mortality[int(now) - 1] + shedding
        for fleet, rate in fishing.items():
            caught[fleet, step] = alive * rate / total * (1 - math.exp(-total))
        alive *= math.exp(-total)
    return caught


def tag_likelihood(values, tables, settings):
    total = 0.0
    for group in tables["releases"].itertuples():
        start, mixing = group.quarter - 1, settings.mixing_quarters
        caught = follow(
            values, group.age, start, 0.05, mixing * (not settings.fishing_while_mixing)
        )
        cells = {
            (fleet, step): 0.9 * values.reporting_rate[FLEETS.index(fleet)] * chance
            for (fleet, step), chance in caught.items()
            if step - start >= mixing
        }
        rows = tables["recoveries"].query("release_age == @group.age")
        seen = {
            (row.fleet, 4 * (row.recovery_year - 2020) + row.recovery_quarter - 1): row.recoveries
            for row in rows.itertuples()
        }
        counts = [seen.get(cell, 0) for cell in cells] + [group.released - sum(seen.values())]
        chances = np.array([*cells.values(), 1 - sum(cells.values())])
        if settings.tag_likelihood == "multinomial":
            total += stats.multinomial.logpmf(counts, sum(counts), chances)
        else:
            shapes = chances * sum(counts) / np.exp(1.5 * values.effects[0])
            total += stats.dirichlet_multinomial.logpmf(counts, shapes, sum(counts))
    return total


def catch_likelihood(values, tables):
    total, catch = 0.0, tables["catch"]
    catch = catch.assign(step=4 * (catch["year"] - 2020) + catch["quarter"] - 1)
    # The older cohort comes first on the grid, and is not tagged until the second quarter.
    catch = catch.assign(cohort=(catch["age"] - catch["step"] / 4 == 1).astype(int))
    catch = catch[(catch["cohort"] == 1) | (catch["step"] > 0)]
    for row in catch.itertuples():
        caught = follow(values, *((2.5, 1), (1.0, 0))[row.cohort], 0, 0)
        expected = values.cohort_size[row.cohort] * caught[row.fleet, row.step]
        sd = 0.3 * math.hypot(expected, 0.05 * row.catch)
        total += stats.norm.logpdf(row.catch, expected, sd)
    return total


def fishing_prior(fishing, form):
    if form == "exponential":
        return stats.expon.logpdf(fishing).sum()
    level = stats.gmean(fishing, axis=1, keepdims=True)
    about = stats.lognorm.logpdf(fishing, 2, scale=level).sum()
    return about + (stats.expon.logpdf(level) + np.log(level)).sum()


def by_hand(values, tables, settings):
    """The log density of M, λ, log P, F and log θ."""
    young, middle, old = 4 * values.natural_mortality
    prior = (
        stats.uniform.logpdf(young, 0.4, 2.6)
        + stats.uniform.logpdf(middle, 0.1, young - 0.1)
        + stats.uniform.logpdf(old, 0.2, 2.8)
        + fishing_prior(values.fishing_mortality, settings.fishing_prior)
        + stats.norm.logpdf(values.effects).sum()
    )
    rate, sd = values.reporting_rate, np.array([0.1, 0.05])
    reporting = stats.truncnorm.logpdf([0.9, 0.2], -rate / sd, (1 - rate) / sd, rate, sd).sum()
    return (
        prior
        + reporting
        + tag_likelihood(values, tables, settings)
        + catch_likelihood(values, tables)
    )


def natural(position, model):
    values = Rates(*(part[0] for part in model.rates(position[None])))
    parts = values._replace(cohort_size=np.log(values.cohort_size))
    return values, np.concatenate([np.ravel(part) for part in parts])


def assert_gradient(density, position):
    steps = 1e-6 * np.eye(position.size)
    differences = (density(position + steps)[0] - density(position - steps)[0]) / 2e-6
    assert density(position[None])[1][0] == pytest.approx(differences, rel=1e-5, abs=1e-4)
    assert density(position[None], False)[1][0] == pytest.approx(differences, rel=0.01, abs=0.02)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"mixing_quarters": 0},
        {"mixing_quarters": 2},
        {"fishing_while_mixing": True},
        {"fishing_prior": "log-normal"},
        {"tag_likelihood": "dirichlet-multinomial"},
    ],
)
def test_the_density_is_the_one_written_out_cell_by_cell(trout, change):
    settings = replace(SETTINGS, **change)
    model, random = lay_out(trout, settings).model, np.random.default_rng(1)
    gaps = []
    for _ in range(4):
        centre = np.concatenate([[1, 1.2, 1, 1, -1, -0.5, -0.5], np.full(12, -3), [0, 0]])
        position = centre + random.normal(size=21) * np.where(centre == -0.5, 0.03, 0.4)
        values = natural(position, model)[0]
        steps = 1e-6 * np.eye(21)
        slopes = [
            natural(position + step, model)[1] - natural(position - step, model)[1]
            for step in steps
        ]
        jacobian = np.linalg.slogdet(np.array(slopes) / 2e-6)[1]
        gaps.append(by_hand(values, trout, settings) + jacobian - model(position[None])[0])
        assert_gradient(model, position)
    assert np.isfinite(gaps).all()
    assert np.ptp(gaps) < 1e-5


def test_every_point_respects_the_bounds_and_the_ordering(trout):
    points = np.random.default_rng(0).normal(0, 2, (300, 21))
    young, middle, old = 4 * lay_out(trout, SETTINGS).model.rates(points).natural_mortality.T
    assert (young >= middle - 1e-12).all()
    assert [young.min(), middle.min(), old.min()] == pytest.approx([0.4, 0.1, 0.2], abs=0.05)
    assert (young >= 0.4 - 1e-12).all()
    assert max(young.max(), old.max()) <= 3


@pytest.fixture
def unmixed(trout):
    """The preferred fit's data with every doubt in play, and a point off its mode."""
    other = trout["catch"].query("fleet == 'net'").assign(fleet="otter")
    trout["catch"] = pd.concat([trout["catch"], other])
    doubts = {"selectivity_sd": 0.3, "tagging_survival": 0.8, "tagging_survival_sd": 0.1}
    layout, mode = lay_out_preferred(trout, replace(SETTINGS, unseen_access=0.5, **doubts))
    weights = {"total_inflation": np.array([3, 4, 5]), "split_inflation": np.array([2, 1, 3])}
    layout = replace(layout, **weights)
    return layout, mode + np.random.default_rng(1).normal(0, 0.05, mode.size)


@pytest.mark.parametrize("mixing", [0, 1, 2])
def test_the_returns_are_those_of_the_general_kernel(trout, mixing):
    layout = lay_out(trout, replace(SETTINGS, mixing_quarters=mixing))
    values = layout.model.rates(posterior.start(layout)[None])
    ours = layout.model.return_probabilities(values)[0]
    for chances, cohort, release in zip(ours, layout.cohort, -layout.at_liberty[:, 0], strict=True):
        fishing = (values.fishing_mortality[0] * layout.selectivity[:, cohort])[:, release:]
        fishing[:, :mixing] = 0
        losses = layout.bands[cohort, release:] @ values.natural_mortality[0] + 0.05
        kernel = return_probabilities(fishing.sum(axis=0), losses, 1, 0.9)
        shares = fishing / (fishing.sum(axis=0) + 1e-300) * values.reporting_rate.T
        assert chances[:, release:] == pytest.approx(shares * kernel, rel=1e-9)


def test_the_preferred_returns_are_those_of_the_general_kernel(unmixed):
    layout, point = unmixed
    values = layout.model.rates(point[None])
    effects = layout.model.effects(values)
    ours = layout.model.return_probabilities(values)[0]
    access = np.exp(effects.access[0] @ layout.unmixed.access).reshape(3, 2, 6)
    outside = 0.5 * effects.outside_factor * layout.unmixed.outside * access[2]
    for chances, cohort, release in zip(ours, layout.cohort, -layout.at_liberty[:, 0], strict=True):
        at_liberty = np.arange(6 - release)
        fade = np.exp(0.7 * effects.fading[0] @ np.exp(-at_liberty / np.array([[1], [4]])))
        fishing = values.fishing_mortality[0] * (layout.selectivity * access[:2])[:, cohort]
        fishing = fishing[:, release:] * fade * (at_liberty > 0)
        losses = layout.bands[cohort, release:] @ values.natural_mortality[0] + 0.05
        losses += outside[cohort, release:] * fade
        kernel = return_probabilities(fishing.sum(axis=0), losses, 1, 0.9 * effects.survival[0])
        shares = fishing / (fishing.sum(axis=0) + 1e-300) * values.reporting_rate.T
        assert chances[:, release:] == pytest.approx(shares * kernel, rel=1e-4)


def test_the_gradient_holds_with_all_that_the_preferred_fit_adds(unmixed):
    (layout, mode), random = unmixed, np.random.default_rng(0)
    directions = np.pad(random.normal(0, 0.1, (4, mode.size - 3)), [(0, 0), (3, 0)])
    weights = np.eye(mode.size)[8]
    shear = Shear(
        mode + 0.3, np.full(3, 0.1), directions[:3], weights, directions[3] * (1 - weights)
    )
    assert layout.unmixed.outside.any()
    assert_gradient(partial(layout.model, shear=shear), mode)


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet-multinomial"])
def test_the_shear_keeps_volumes(trout, likelihood):
    layout = lay_out(trout, replace(SETTINGS, tag_likelihood=likelihood))
    mode = layout.target.mode(posterior.start(layout))
    shear = posterior._shear(layout, mode)
    points = mode + 0.2 + 1e-6 * np.eye(mode.size + 1, mode.size, -1)
    moved = shear.moved(points, layout.model.natural_mortality(points))
    assert np.abs(shear.bend).max() > 0.01
    assert np.linalg.det((moved[1:] - moved[0]) / 1e-6) == pytest.approx(1, abs=1e-4)
