import dataclasses
import math
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from monitor.modal.listing import OtherPeak
from monitor.modal.windows import Block, Cursor
from monitor.pipeline.follow import Progress, advance
from monitor.pipeline.listening import Listening, samples_wanted
from monitor.pipeline.results import Reading
from monitor.store import caches
from monitor.store.forms import configuration, modes, results
from monitor.store.forms.place import Place
from simulator.records import simulate_record
from tests.support import beam_config


@pytest.fixture(scope="module")
def record():
    """Of two windows, and with a dead sensor."""
    beam, progress, position = beam_config(), Progress(), 0
    samples = simulate_record(beam, 0).samples * [1, 1, 0, 1, 1, 1, 1]
    for _ in range(2):
        wanted = samples_wanted(beam, progress.listening.cursor)
        step = advance(beam, None, progress, Block(samples[position : position + wanted], 512.0, 1.8e9, 21.5))
        progress, position = step.progress, position + step.consumed
    assert (len(step.record.windows), list(step.record.faults)) == (2, [2])
    return replace(
        step.record, other_peaks=(OtherPeak(50.0, "tone"),), warnings=("Mind.",), quantities=("strain",) * 7
    )


def test_a_records_stored_form_gives_back_every_field(record):
    np.testing.assert_equal(
        dataclasses.asdict(modes.read(modes.write(record, with_spectrum=True))), dataclasses.asdict(record)
    )
    assert modes.read(modes.write(record)).spectrum is None


def test_the_stored_place_has_every_field_of_a_streams_state():
    cursor = Cursor(**{field.name: field.type(3) for field in dataclasses.fields(Cursor)})
    progress = Progress(Listening(cursor, 7, None, -2), diagnosed_windows=2)
    assert msgspec.json.decode(msgspec.json.encode(Place.of(progress)), type=Place).progress() == progress


def test_a_cache_gives_back_any_tree_exactly(record):
    tree = (
        record,
        {(1, "a"): [np.arange(6.0).reshape(2, 3).T, math.inf, None]},
        np.array(True),
        np.empty((0, 3)),
    )
    back = caches.unpack(caches.pack(tree), tuple)
    np.testing.assert_equal((dataclasses.asdict(back[0]), *back[1:]), (dataclasses.asdict(record), *tree[1:]))
    assert back[1][1, "a"][0].flags.f_contiguous


@pytest.mark.parametrize(
    "spoil",
    [
        lambda packed: packed[:50],
        lambda packed: packed.replace(b"struck", b"strick"),
        lambda packed: packed.replace(b"monitor.modal.windows", b"monitor.modal.wyndows"),
        lambda _: caches.pack(Cursor()),
    ],
)
def test_a_cache_of_other_classes_or_a_torn_one_is_stale(spoil):
    with pytest.raises(caches.StaleError):
        caches.unpack(spoil(caches.pack(Progress())), Progress)


@pytest.mark.parametrize(
    "keys",
    [
        {"rotational_stiffness": [math.inf, 0], "temperature_range": 0, "limit": {"compliance_m": 0.02}},
        {"section": {"shape": "tube", "diameter": 0.05, "wall": 0.003}, "material": "steel"},
        {
            "steps": [{"position": 1.0, "flexural_rigidity": 50, "mass_per_length": 2}],
            "masses": [{"position": 0, "mass": 1}],
        },
    ],
)
def test_a_stored_configuration_is_the_same_beam_and_holds_no_secret(keys):
    beam = beam_config(**keys, credentials={"username": "sesame", "password": "env:SESAME"})
    text = configuration.write(beam)
    assert configuration.read(text, beam, 7) == beam
    assert "sesame" not in text.lower()


def test_a_result_that_could_not_be_read_back_is_not_written():
    assert results.write(Reading(1.0, 1, 0, "healthy", "")).startswith('{"form":2,"time":1.0')
    with pytest.raises(msgspec.ValidationError):
        results.write(Reading(math.nan, 1, 0, "healthy", ""))
