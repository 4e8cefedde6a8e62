import math

from benchmarks.figures import amount, none, show, under


def test_a_figure_past_its_limit_or_with_no_value_is_shown_and_counted_as_missed(capsys):
    met = [amount("a", 100, at_least=100), amount("b", 2, at_most=2), under("c", 0.4, 0.5, "s"), none("d", 0)]
    missed = [
        amount("e", 99, at_least=100),
        amount("f", math.nan, at_most=2),
        under("g", 2, 2, "s"),
        none("h", 1),
    ]
    assert show("", met) == 0
    assert show("", missed) == capsys.readouterr().out.count("MISSED") == 4
