import pytest

from vlab_cli.printing import Table, print_table


@pytest.mark.parametrize("columns", [40, 80, 200])
def test_no_number_is_split_on_a_narrow_terminal(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    numbers = [f"-{digit}.125e-06" for digit in range(1, 8)]
    print_table(Table("", ["Quantity", *"ABCDEFG"], [["mode 1 frequency_hz", *numbers]]))
    assert set(numbers) <= set(capsys.readouterr().out.split())
