import pytest

from posepipe import InputError
from posepipe.io.text import decode, dump_yaml, parse_yaml


def test_what_is_written_reads_back():
    data = {"names": ["1e3", "010", "no", "é: #"], "numbers": [1e-9, 1e22, 3], "nothing": None}
    assert parse_yaml(dump_yaml(data)) == data


def test_text_that_is_not_unicode_is_read_with_a_warning(caplog):
    assert decode("a\ncafé".encode(), "a.txt") == "a\ncafé" and not caplog.text
    assert decode("a\ncafé".encode("cp1252"), "a.txt") == "a\ncafé"
    assert "a.txt is not valid UTF-8 at line 2" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_only_the_nul_that_ends_a_c_string_is_dropped(encoding):
    assert [decode(text.encode(encoding), "a") for text in ("{ }\0", "{ }\0\r\n")] == ["{ }", "{ }\n"]
    for text in ("1 2 3\0\0", "{  \0}"):
        with pytest.raises(InputError, match="binary"):
            decode(text.encode(encoding), "a")
