"""Whatever is supposed of a reading is rolled back exactly."""

import pytest
from attrs import evolve

from _ngrc.evidence.wear import Blot
from tests.sketches import WALLS, searched, strays


def state_of(reading):
    arrays = {
        name: value.tobytes() for name, value in reading.ink._asdict().items() if hasattr(value, "tobytes")
    }
    del arrays["stamps"]  # a query's scratch space
    return arrays, reading.ink.weights, list(reading.figures), reading.blots


@pytest.fixture
def reading():
    reading = searched("std.hex", WALLS + strays(8, 1), blot=(sum(WALLS[0]) / 2, 24)).reading
    assert reading.figures and reading.blots
    return reading


CHANGES = {
    "without": lambda reading: reading.without(reading.figures),
    "supposing": lambda reading: reading.supposing(
        [evolve(reading.figures[0], blots=(Blot(20 + 20j, 8, 0),))]
    ),
    "claiming": lambda reading: reading.claiming(reading.figures[0].tokens),
    "damaged_by": lambda reading: reading.damaged_by([Blot(60 + 60j, 15, 0)]),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_rolled_back_even_after_an_error(reading, name):
    before = state_of(reading)
    with CHANGES[name](reading):
        assert state_of(reading) != before
    assert state_of(reading) == before
    with pytest.raises(KeyError), CHANGES[name](reading), reading.damaged_by(()):
        raise KeyError
    assert state_of(reading) == before


def test_judging_and_regrowing_leave_the_reading_as_it_was():
    grower = searched("std.hex", WALLS + strays(8, 1), blot=(sum(WALLS[0]) / 2, 24))
    before, (figure,) = state_of(grower.reading), grower.reading.figures
    with grower.reading.without([figure]):
        assert grower.objective.judged([figure, grower.regrown(figure)])
    assert state_of(grower.reading) == before
