import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from tagging.errors import InputError
from tagging.models.growth import Tabulated, VBLogK, VonBertalanffy, from_mapping

rates = st.floats(0.03, 2)
curves = st.one_of(
    st.builds(VonBertalanffy, st.floats(10, 300), rates, st.floats(-3, 1)),
    st.builds(VBLogK, st.floats(10, 300), rates, rates, st.floats(0, 8), st.floats(0.2, 200)),
    st.just(Tabulated((1, 2, 4), (30, 50, 60))),
)


def test_vb_log_k_solves_its_differential_equation():
    curve = VBLogK(146, 0.1334, 0.905, 4.1228, 10.9654, -1.42)

    def slope(age, length):
        k = 0.1334 + (0.905 - 0.1334) / (1 + np.exp(-10.9654 * (age + 1.42 - 4.1228)))
        return k * (146 - length)

    ages = np.linspace(0, 8, 17)
    solved = solve_ivp(slope, (-1.42, 8), [0], t_eval=ages, rtol=1e-10, atol=1e-10).y[0]
    np.testing.assert_allclose(curve.length(ages), solved, rtol=1e-7)


def test_von_bertalanffy_gives_the_fabens_increment():
    grown = VonBertalanffy(66, 0.498).grow(45, 1.5)
    assert grown - 45 == pytest.approx((66 - 45) * (1 - np.exp(-0.498 * 1.5)))


def test_a_table_is_carried_on_downwards_and_ends_at_its_last_length():
    curve = Tabulated((1, 2, 4), (30, 50, 60))
    np.testing.assert_allclose(curve.length([-5, 0, 3, 9]), [0, 10, 55, 60])
    np.testing.assert_allclose(curve.age([10, 55, 61]), [0, 3, np.inf])


@given(curves, st.floats(0.001, 0.999))
def test_age_inverts_length(curve, share):
    length = share * curve.length(np.inf)
    assert curve.length(curve.age(length)) == pytest.approx(length, rel=1e-8)


@given(curves, st.floats(0, 400), st.floats(0, 5), st.floats(0, 5))
def test_fish_never_shrink_and_two_steps_equal_one(curve, length, first, second):
    halfway = curve.grow(length, first)
    assert length <= halfway <= max(length, curve.length(np.inf))
    assert curve.grow(halfway, second) == pytest.approx(
        curve.grow(length, first + second), abs=1e-6
    )


def test_parameters_choose_the_curve():
    assert from_mapping({"Linf": 66, "K": 0.5, "t0": -1}) == VonBertalanffy(66, 0.5, -1)
    assert from_mapping({"ages": [0, 1], "lengths": [5, 9]}) == Tabulated((0, 1), (5, 9))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"linf": 66}, "lacks 'k'"),
        ({"linf": 66, "kk": 1}, "has no 'kk'"),
        ({"linf": 66, "k": 0}, "k must be above 0"),
        ({"linf": "long", "k": 1}, "linf must be a number"),
        ({"linf": 66, "k1": 1}, "lacks 'k2'"),
        ({"ages": [0, 1], "lengths": [9, 5]}, "rising"),
        ({"ages": [0, 1, 2], "lengths": [5, 9]}, "for each age"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        from_mapping(parameters)
