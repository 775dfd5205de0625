"""Tables, CSV and SURF96."""

import pytest
from numpy.testing import assert_allclose

import surfwave
from support import reference, rows_where, run, table
from surfwave.formats.files import open_source
from surfwave.formats.tables import is_table
from surfwave.formats.tables.number_list import read_numbers
from surfwave.formats.text import numeric_fields, parse_number

DISP = "sw-disp cus --wave RL --modes 0-1 --periods 2,5,8"


@pytest.mark.parametrize("style", ["tsv", "csv", "surf96"])
def test_each_style_reads_back(style, tmp_path):
    run(f"{DISP} --format {style} -o curves", cwd=tmp_path)
    truth = table(DISP)
    curves = surfwave.read_curves(tmp_path / "curves")
    assert len(curves) == 12
    for curve in curves:
        rows = rows_where(truth, wave=curve.wave, mode=curve.mode)
        column = "gamma_perkm" if curve.kind == "gamma" else f"{curve.kind}_kms"
        assert_allclose([curve.period, curve.value], [rows["period_s"], rows[column]], 1e-12)


def test_joined_tables_are_read_by_name(tmp_path):
    text = "# period_s\tgroup_kms\n10\t3\n# a remark\n# group_kms\twave\tperiod_s\n4\tL\t20\n"
    (tmp_path / "joined").write_text(text)
    curves = surfwave.read_curves(tmp_path / "joined")
    assert [(c.wave, *c.period, *c.value) for c in curves] == [(None, 10, 3), ("L", 20, 4)]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "# wave\tperiod_s\tgroup_kms\r\nL\t10\t3.125\r\n\r\nl\t1200.5\t4.5D0  # doubtful\r\n",
        "Côte, 12 March 2024;;\n;;\nWave;Period (s);Group (km/s)\nLove;10;3,125\nL;1.200,5;4,5\n",
        ',wave,period_s,group_kms,note\n0,L,10,3.125,"a, b"\n1,L,"1,200.5",4.5,\n',
        'wave,period_s,group_kms\nL,10,"3,125"\nL,"1200,5","4,5"\n',
        "wave period_s group_kms\r  L  10  3.125\r# the period_s below is odd\r  L 1200.5 4.5\r",
        "# period_s\twave\tgroup_kms\n10\tL\t3.125\n# see period_s, please\n1200.5 L 4.5\n",
        "period_s\twave\tgroup_kms\n10\tL\t3.125\n1200.5\tL\t4.5\n15\tL\t#N/A\n",
        "Picks\nsurf96 l u X 0 10 3.125 0.1 77\n\nSURF96,L,U,X,0,1200.5,4.5,0.1\n",
        "SURF96;L;U;X;0;10;3,125;0,1\nSURF96\tL\tU\tX\t0\t1200,5\t4,5\t0,1\n",
    ],
    ids=range(9),
)
def test_forms_of_one_curve(saved, text, encoding):
    path = saved(text, encoding)
    (curve,) = surfwave.read_curves(path)
    assert (curve.wave, *curve.period, *curve.value) == ("L", 10, 1200.5, 3.125, 4.5)
    with open_source(path) as source:
        assert is_table(source.head)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("10,3.1\nperiod_s,group_kms\n20,3.2\n", "line 1"),
        ("title\nR 10 3.1\nwave period_s group_kms\nR 20 3.2\n", "line 2"),
        ("A\tR\t10\n# id\twave\tperiod_s\nA\tR\t20\n", "line 1"),
        ("SURF96 R U X 0 10 3.1 0.1\nSURF69 R U X 0 20 3.2 0.1\n", "line 2"),
        ("SURF96 R U X 0 10 3.1 0.1\nSURF96 R U X 0 20\n", "line 2"),
        ("SURF96 R U X 0 10 3.1 0.1\nSURF96\n", "line 2"),
        ("SURF96,R,U,X,0,10,,0.1,55\n", "line 1"),
        ("period_s\tgroup_kms\n10\t3.1\n1,200\t4.5\n", "line 3.*thousands"),
        ("period_s;group_kms\n10;3,1\n1.200;4,5\n", "line 3.*thousands"),
        ("period_s,group_kms\n10,3,1\n", "line 2: 3 values"),
        ("period_s,group_kms\n1_0,3.1\n", "line 2.*not a number"),
        ("period_s,group_kms\n10,3.1\n#VALUE!,3.2\n", "line 3"),
        ("period_s,group_kms\n10,3.1\n" + "20,3.2\n" * 900 + "\0\0\0\0", "zero bytes"),
        ("period_s,Period_s\n1,2\n", "repeated"),
        ("period_s\n" + "1" * 1_000_001, "longer than"),
        ("", "empty"),
    ],
    ids=range(16),
)
def test_nothing_is_dropped_or_misread_in_silence(saved, text, cause):
    with pytest.raises(surfwave.SurfwaveError, match=cause):
        surfwave.read_curves(saved(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# a long remark, as a script might write\n" * 2000 + "period_s,group_kms\n1,2\n", True),
        ("# fitted to period_s 10 to 50 by surf96 \n35 6 3.5 2.7\n0 8 4.5 3.3\n", False),
        ("MODEL.01\nSURF96 R C fit\nISOTROPIC\n", False),
        ("# thickness\tvp\tvs\tdensity\n0\t8\t4.5\t3.3\n", False),
    ],
    ids=range(4),
)
def test_tables_are_told_from_models(saved, text, expected):
    with open_source(saved(text)) as source:
        assert is_table(source.head) == expected


def test_model_named_surf96_is_a_name(saved):
    text = "# model\twave\tmode\tperiod_s\tgroup_kms\nsurf96\tR\t0\t10\t3.1\n"
    assert surfwave.read_curves(saved(text))[0].name == "surf96"


def test_published_surf96_files_lose_no_line():
    for path in reference("cps/surf96").iterdir():
        count = sum(len(curve.period) for curve in surfwave.read_curves(path))
        assert count == path.read_text().count("SURF96")


@pytest.mark.parametrize(
    "line",
    [
        *("1,234.5\t6.5", '"1,234.5",6.5', '"1234,5","6,5"', "1.234,5;6,5", "1 234,5;6,5"),
        *("1\xa0234,5\t6,5", "1'234.5 6.5", "1234.5,6.5", "1234.5, 6.5,", "1.2345D3 6.5 # x"),
    ],
)
def test_thousands_separators_do_not_split_a_number(line):
    assert list(map(parse_number, numeric_fields(line))) == [1234.5, 6.5]


def test_row_with_both_marks_is_refused():
    with pytest.raises(surfwave.SurfwaveError, match="thousands"):
        numeric_fields("1,234\t6.5")


@pytest.mark.parametrize(
    "text",
    ["2.5\n10\n20\n", "Periods for site 3\n\nperiod_s\n2.5\n10\n20", "2,5;10;20\r\n", "2.5,10,20"],
)
def test_forms_of_one_list(saved, text):
    assert read_numbers(saved(text, "utf-16")) == [2.5, 10, 20]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n/a\n2\n", "line 1"),
        ("1\n#DIV/0!\n2\n", "line 2"),
        ("", "no numbers"),
        ("2,5\n10\n", "one number or two"),
        ("1O\n20\n", "line 1"),
        ("T U\n10 3.1\n", "columns"),
    ],
)
def test_doubtful_list_is_refused(saved, text, cause):
    with pytest.raises(surfwave.SurfwaveError, match=cause):
        read_numbers(saved(text))
