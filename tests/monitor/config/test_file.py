"""config.toml as people type and save it: the same beam, or a message that says what to do."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.file import load_config
from sensors.errors import InputError

TEXT = """\
[service]
data_dir = "data"

[[beam]]
name = "Brücke"
length = 14.0
flexural_rigidity = 131.25  # N m²
mass_per_length = 2.3
supports = "clamped-free"
sensors = [0.2, 0.4]
sample_rate = 512
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    path = tmp_path_factory.mktemp("config") / "config.toml"
    return load


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode().replace("²".encode(), b"\xb2"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("ü", "u\u0308"),
    ],
    ids=["mark", "UTF-16", "UTF-16 without a mark", "code page in a comment", "CRLF", "CR", "loose accent"],
)
def test_any_editor_gives_the_same_configuration(load, content):
    assert load(content) == load(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("14.0", "14,0", "line 6 is not valid TOML"),
        ("14.0", "14,0", "decimal point"),
        ("[0.2, 0.4]", "[0,2, 0,4]", "decimal commas"),
        ("[0.2, 0.4]", "0.2, 0.4", "square brackets"),
        ("[0.2, 0.4]", "[0.2 0.4]", "with commas"),
        ("[0.2, 0.4]", "[.2, .4]", "both sides of the decimal point"),
        ("[0.2, 0.4]", "0.2", "sensors must be a list"),
        ("[0.2, 0.4]", "[0.2, -1]", "sensors (number 2) is -1, and must be at least 0"),
        ("14.0", "14.0 m", "Leave the unit out"),
        ("14.0", '"14.0"', "length must be a number. Write it without quotes"),
        ("14.0", "inf", "must be finite"),
        ("14.0", "", "Give the key a value"),
        ('"Brücke"', "“lab”", "straight quotes"),
        ('"Brücke"', "lab", 'in "quotes"'),
        ("length = 14", "length: 14", "equals sign"),
        ("length = 14", "Length = 14", 'Did you mean "length"?'),
        ("length = 14", "lenght = 14", 'Did you mean "length"?'),
        ("sample_rate", "rate", 'Did you mean "sample_rate"?'),
        ("length = 14.0\n", "", '"length" is missing'),
        ("length = 14.0", "length = 14.0\nlength = 2", "each key once"),
        ("clamped-free", "Cantilever", '"clamped-free"'),
        ("[[beam]]", "[beam]", "double brackets"),
        ('"data"', '"~$data/store"', "starts with ~"),
        ('"data"', '"C:\\Users\\me"', "forward slashes"),
        ('"data"', '"D:\\tests\\new"', "forward slashes"),
        ("512", '512\nlisten = "127.0.0.1:80"', "belongs under [service]"),
        ("512", '512\n[beam.recording]\nchannels = ["a"]', "belongs under [[beam]]"),
        ("512", '512\nsource = "tcp://127.0.0.1:5555"', "zmq://HOST:PORT"),
        ("512", '512\n[beam.recording]\nunit = "furlongs"', "m/s2"),
        ("512", "512\n[beam.recording]\nsensitivity = 100", "must be text"),
        ("512", '512\n[beam.recording]\nsensitivity = "100"', "100 mV/g"),
        ("512", "512\n[beam.recording]\nsign = [1, -1, 1]", "3 values for 2"),
    ],
)
def test_a_mistake_gets_its_remedy(load, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(TEXT.replace(old, new))


def test_a_name_in_a_code_page_is_refused_rather_than_garbled(load):
    with pytest.raises(InputError, match=r"'name'.*UTF-8"):
        load(TEXT.encode("cp1252"))


def test_a_line_that_may_hold_a_secret_is_not_quoted(load):
    with pytest.raises(InputError) as refusal:
        load(TEXT.replace('data_dir = "data"', "password = hunter2"))
    assert "hunter2" not in str(refusal.value)


@settings(derandomize=True, deadline=None, database=None, max_examples=120)
@given(
    st.sampled_from(["", "recording.", "section.", "material.", "credentials."]),
    st.sampled_from(
        ["name", "sensors", "steps", "material", "unit", "sign", "rate", "channels", "width", "source"]
    ),
    st.sampled_from(
        ["0", "-1", "nan", "true", '""', '"x"', "[]", "[[1]]", '[1, "a"]', "{}", "[{a = 1}]", "2025-01-31"]
    ),
)
def test_any_value_for_any_key_is_taken_or_explained_in_plain_words(load, table, key, value):
    try:
        load(re.sub(rf"(?m)^{table}{key} .*\n", "", TEXT) + f"{table}{key} = {value}\n")
    except InputError as error:
        assert "config.toml: " in str(error) and "Expected `" not in str(error)
