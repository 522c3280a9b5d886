"""The table of damage against the parameter, by which planes are ranked."""

import numpy as np
import pytest

from bayesfatigue.criteria.ranking import tabulate_damage


def test_it_follows_basquins_law_up_to_a_factor():
    damage = tabulate_damage(lambda log_parameter: 10 * (log_parameter - np.log(1500)))
    stress = np.random.default_rng(0).uniform(10, 1500, (3, 1000))
    assert damage(stress) / damage(np.array([1024.0])) == pytest.approx((stress / 1024) ** 10, 2e-4)


def test_it_rises_below_a_fatigue_limit_and_stays_finite_at_any_size():
    damage = tabulate_damage(lambda log: np.where(log > np.log(300), 10 * log - 70, -np.inf))
    assert np.all(np.diff(damage(np.geomspace(1e-12, 1e8, 5000))) > 0)
    assert np.isfinite(np.log(damage(np.array([1e-300, 1e300])))).all()
