"""The C that writes and reads rows of numbers, against Python's own conversions."""

import numpy as np
import pytest

from surfwave.formats.tables._rows import format_rows, read_rows


@pytest.mark.parametrize("digits", [1, 6, 10, 11, 17])
@pytest.mark.parametrize("count", [5000, pytest.param(1_000_000, marks=pytest.mark.long)])
def test_numbers_are_written_as_python_writes_them(digits, count):
    random = np.random.default_rng(digits)
    decades = np.array([float(f"1e{power}") for power in range(-323, 309)])
    ties = (random.integers(10 ** min(digits, 15), size=count) + 0.5) / 1000
    values = np.concatenate(
        [
            [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, np.finfo(float).max],
            np.frombuffer(random.bytes(8 * count)),
            random.normal(size=count) * 10.0 ** random.integers(-6, 13, count),
            *(decades * (1 - 5 * 10.0**-place) for place in (digits, digits + 1, digits + 2)),
            *(np.nextafter(x, side) for x in (ties, decades) for side in (0, x, np.inf)),
        ]
    )
    written = format_rows(((values, digits),), len(values), b"\t").splitlines()
    assert written == [f"{value:.{digits}g}" for value in values.tolist()]


def test_text_is_repeated_or_taken_row_by_row():
    columns = ("é".encode(), [b"a", b""], (np.array([1.5, 20]), 6))
    assert format_rows(columns, 2, b",") == "é,a,1.5\né,,20\n"
    assert format_rows((b"a", []), 0, b",") == ""


@pytest.mark.parametrize(
    "column",
    [[b"a"], ["a", "b"], "a", None, (np.ones(3), 6), (np.ones(2), 99), (np.ones(4)[::2], 6)],
)
def test_malformed_column_is_refused(column):
    with pytest.raises((TypeError, ValueError, IndexError)):
        format_rows(((np.ones(2), 6), column), 2, b"\t")


@pytest.mark.parametrize(
    "style", ["%.0f", "%.3f", "%.10g", "%.15g", "%.16g", "%r", "%+.4E", "%.20f"]
)
def test_numbers_are_read_as_python_reads_them(style):
    random = np.random.default_rng(0)
    values = random.normal(size=6000) * 10.0 ** random.integers(-8, 18, 6000)
    words = [style % value for value in values.tolist()] + [
        "-0",
        "5.",
        "-.5",
        "1e999",
        "nan",
        "007",
    ]
    table = np.empty((3, len(words) // 3))
    lines = (" {}\t{}  {} ".format(*row) for row in np.reshape(words, (-1, 3)))
    assert read_rows("\n".join(lines), table, table.shape[1])
    assert table.T.tobytes() == np.array(list(map(float, words))).tobytes()


@pytest.mark.parametrize(
    "line",
    ["", "1", "1 2 3", "1-2", "1.2.3", "1 2x", "1,5 2", "1_0 2", "1d3 2", "1e 2", ". 2", "- 2"],
)
def test_any_other_line_is_left_to_the_general_reader(line):
    for text in (f"{line}\n3 4", f"3 4\n{line}"):
        assert not read_rows(text, np.empty((2, 2)), 2)
