import pytest

from sensors import secret
from sensors.errors import InputError


def test_a_secret_comes_from_the_environment_or_a_file_beside_the_configuration(tmp_path, monkeypatch):
    monkeypatch.setenv("A_SECRET", "one")
    (tmp_path / "word").write_text("two words \n")
    assert secret.reveal("env:A_SECRET") == "one"
    assert secret.reveal(secret.located("file:word", tmp_path)) == "two words "


@pytest.mark.parametrize("reference", ["env:NO_SUCH_SECRET", "file:absent", "file:empty"])
def test_an_absent_or_empty_secret_is_an_error_and_not_an_empty_password(reference, tmp_path):
    (tmp_path / "empty").write_text("\n")
    with pytest.raises(InputError, match=reference.partition(":")[2]):
        secret.reveal(secret.located(reference, tmp_path))
