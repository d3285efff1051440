from posepipe.io.text import dump_yaml, parse_yaml


def test_what_is_written_reads_back():
    data = {"names": ["1e3", "010", "no", "é: #"], "numbers": [1e-9, 1e22, 3], "nothing": None}
    assert parse_yaml(dump_yaml(data)) == data
