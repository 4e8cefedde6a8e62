import numpy as np

from monitor.diagnosis.causes import by_cause, weigh_without_model


def test_a_rise_of_every_mode_is_not_surely_frost_since_mass_taken_off_does_the_same():
    shifts = np.linspace(0.002, 0.035, 11)
    accounts = weigh_without_model(shifts, 1e-3**2 * np.eye(11), common_limit=0.007, is_outdoor=True)
    assert all(0.1 < probability < 0.9 for _, probability, _ in by_cause(accounts))
