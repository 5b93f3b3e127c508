"""Reading models: encodings, the corners of both formats, and every refusal."""

import codecs
import gzip
import tracemalloc
from math import inf

import pytest

from flowcuts.adapters.files import read_model, write_model
from flowcuts.adapters.files._text import MAX_BYTES
from tests.adapters.files.support import LP, MPS, assert_same, refusal, saved

FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "decomposed": lambda text: text.replace("dé", "de\u0301", 1),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace("  ", "\t"),
    "unindented": lambda text: "\n".join(line.strip() for line in text.split("\n")),
    "blank-lines": lambda text: "\n" + text.replace("\n", " \n\n").strip(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_sample(tmp_path, capfd, text):
    model = read_model(saved(tmp_path, text))
    assert (model.name, model.maximize, model.offset) == ("café", True, 7)
    assert model.column_names == ["débit", "open", "step", "slack"]
    assert model.row_names == ["capacité", "floor"]
    assert model.matrix.toarray().tolist() == [[1, -10, 0, 0], [0, 0, 0, 1]]
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([-inf, -2.5], [0, inf])
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, 0, -5, -inf], [10, 1, -1, inf])
    assert (model.cost.tolist(), model.integer.tolist()) == ([3, -1, 1, -1], [False, True, True, False])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
@pytest.mark.parametrize("form", FORMS)
def test_saved_another_way(tmp_path, text, form):
    assert_same(
        read_model(saved(tmp_path, FORMS[form](text), "Modèle 1.Lp")), read_model(saved(tmp_path, text))
    )


def test_names_stay_distinct_in_an_unknown_code_page(tmp_path):
    model = read_model(saved(tmp_path, "min\n c + 2 cá + 3 cà + 4 cü\nend".encode("cp850")))
    assert model.cost.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("name", ["débit".encode("cp1252"), "流量".encode("shift_jis")])
def test_a_name_is_written_with_the_bytes_that_were_read(tmp_path, name):
    model = read_model(saved(tmp_path, MPS.encode().replace("débit".encode(), name)))
    write_model(model, tmp_path / "out.mps")
    assert name in (tmp_path / "out.mps").read_bytes().split()


@pytest.mark.parametrize("sense", ["OBJSENSE MAX", "OBJSENSE\n maximize", "*SENSE:Maximize"])
def test_sense(tmp_path, sense):
    assert read_model(saved(tmp_path, MPS.replace("OBJSENSE\n    MAX", sense))).maximize


@pytest.mark.parametrize(
    ("head", "number", "cost", "maximize"),
    [
        ("*SENSE:Maximize", "3.000000000000e+00", 3, True),  # PuLP 3
        ("*SENSE:Maximize", "2.500000000000e-01", 0.25, True),
        ("*SENSE:Maximize", "-3.000000000000e0", 3, True),  # PuLP 4
        ("*SENSE:Maximize", "-2.500000000000e-1", 0.25, True),
        ("*SENSE:Minimize", "3.000000000000e0", 3, False),
        ("OBJSENSE\n MAX", "3.000000000000e0", 3, True),
        ("*SENSE:Maximize\nOBJSENSE\n MIN", "-3.000000000000e0", -3, False),
    ],
)
def test_the_sign_of_costs_from_each_version_of_pulp(tmp_path, head, number, cost, maximize):
    model = read_model(saved(tmp_path, f"{head}\nNAME p\nROWS\n N OBJ\nCOLUMNS\n x OBJ {number}\nENDATA\n"))
    assert (model.cost.tolist(), model.maximize) == ([cost], maximize)


def test_fixed_mps_with_spaces_in_names(tmp_path):
    model = read_model(
        saved(tmp_path, MPS.replace("slack", "a  b1").replace("floor", "fl or").replace("BND", "   "))
    )
    assert (model.column_names[3], model.row_names[1]) == ("a  b1", "fl or")
    assert_same(model, read_model(saved(tmp_path, MPS)), names=False)


def mps(kind="L", entry="1", tail=""):
    return f"NAME\nROWS\n N obj\n {kind} r\nCOLUMNS\n x obj 1 r {entry}\nRHS\n rhs r 4\n{tail}\nENDATA\n"


@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [
        ("L", 3, (1, 4)),
        ("L", -3, (1, 4)),
        ("G", -3, (4, 7)),
        ("E", 3, (4, 7)),
        ("E", -3, (1, 4)),
        ("L", 0, (4, 4)),
    ],
)
def test_ranges(tmp_path, kind, width, limits):
    model = read_model(saved(tmp_path, mps(kind, tail=f"RANGES\n rng r {width}")))
    assert (model.row_lower[0], model.row_upper[0]) == limits


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("UP b x -2", (-inf, -2, False, False)),
        ("UP b x -2\n LO b x 0", (0, -2, False, False)),
        ("FX x 2.5", (2.5, 2.5, False, False)),
        ("MI x", (-inf, inf, False, False)),
        ("PL b x", (0, inf, False, False)),
        ("FR b x 1e30", (-inf, inf, False, False)),
        ("BV b x 1.", (0, 1, True, False)),
        ("LI b x 2", (2, inf, True, False)),
        ("UI b x 1D+30", (0, inf, True, False)),
        ("LO b x 2\n SC b x 5", (2, 5, False, True)),
        ("SI b x 5", (0, 5, True, True)),
    ],
)
def test_bounds(tmp_path, bounds, expected):
    model = read_model(saved(tmp_path, mps(tail=f"BOUNDS\n {bounds}")))
    assert (model.lower[0], model.upper[0], model.integer[0], model.semicontinuous[0]) == expected


def test_free_rows_and_tiny_coefficients_are_kept(tmp_path):
    model = read_model(saved(tmp_path, mps("N", "1e-14") + "IMPORTANCES\nx 2\n"))
    assert (model.matrix[0, 0], model.row_lower[0], model.row_upper[0]) == (1e-14, -inf, inf)


def test_lp_as_typed(tmp_path):
    text = """MINIMISE 2x+x-1e-1y[1,-2] \\ a comment
    s.t. x + 3 =< 5
      -1 < x - - y[1,-2] < 4
      none: 0 >= -1
      2nd: 2 <= bin
    bounds
      bin = 1
    bin
      bin
    semi
      x
    END"""
    model = read_model(saved(tmp_path, text))
    assert (model.column_names, model.row_names) == (["x", "y[1,-2]", "bin"], ["", "", "none", "2nd"])
    assert model.cost.tolist() == [3, -0.1, 0]
    assert model.matrix.toarray().tolist() == [[1, 0, 0], [1, 1, 0], [0, 0, 0], [0, 0, 1]]
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([-inf, -1, -1, 2], [2, 4, inf, inf])
    assert (model.lower[2], model.upper[2], model.integer[2], model.semicontinuous[0]) == (1, 1, True, True)


def lp(row="x >= 1", tail=""):
    return f"min\n x\nst\n {row}\n{tail}\nend\n"


REFUSED = [
    ("", "empty"),
    (codecs.BOM_UTF8 + b" \r\n", "empty"),
    ("* nothing\n", "only comments"),
    ("period,demand\n1,5\n", "not an LP or MPS model"),
    (bytes(range(256)), "not a text file"),
    (b"PK\x03\x04", "zip archive"),
    (MPS[:-8], "truncated"),
    (LP[:-4], "truncated"),
    (gzip.compress(MPS.encode())[:-9], "gzip data is truncated"),
    (gzip.compress(MPS.encode())[:-8] + bytes(8), "gzip data is damaged"),
    (MPS.encode("utf-16"), "UTF-16: save it as UTF-8"),
    ("min\nend\n", "no columns"),
    (mps(entry="nan"), "line 6: 'nan' is not a number"),
    (mps(entry="1,5"), "line 6: '1,5' is not a number"),
    (mps(entry="1_0"), "'1_0' is not a number"),
    (mps(entry="1e999"), "coefficient of x in row r is NaN or infinite"),
    (mps(entry="1\n x q 1"), "line 7: row 'q' is not declared"),
    (mps(entry="1\n x r 2"), "'x' is twice in row 'r'"),
    (mps(entry="1\n y r 1\n x r 1"), "two columns are named 'x'"),
    (mps(entry="1\n s 'MARKER' 'SOSORG'"), "SOS constraints"),
    (mps("L r\n G"), "two rows are named 'r'"),
    (mps("N second 1 1 0 0\n L"), "multiple objectives"),
    (mps(tail=" rhs r 5"), "two right sides"),
    (mps(tail=" other r 4"), "several RHS sets"),
    (mps(tail="BOUNDS\n UP b y 1"), "column 'y' is not declared"),
    (mps(tail="BOUNDS\n UP b x"), "'x' is not a number"),
    (mps(tail="BOUNDS\n XX b x 1"), "unknown bound type"),
    (mps(tail="OBJSENSE\n UP"), "MAX or MIN"),
    (mps(tail="EXTRAS\n x 1"), "unknown section 'EXTRAS'"),
    (mps(tail="SOS\n S1 SOS s 1"), "SOS constraints"),
    (mps(tail="INDICATORS\n IF r x 1"), "indicator constraints"),
    (mps(tail="QCMATRIX r\n x x 1"), "quadratic constraints"),
    (mps(tail="LAZYCONS\n L q"), "lazy constraints"),
    (mps() + "NAME q\nQMATRIX\n x x 1\nENDATA\n", "quadratic objectives"),
    (mps() + mps(), "a second model"),
    (lp("nan x >= 1"), "line 4: 'nan' is not a finite number"),
    (lp("x >= nan"), "line 4: 'nan' is not a number"),
    (lp("1,5 x >= 1"), "'1,5' is not a number"),
    (lp("1.5.2 x >= 1"), "'1.5.2' is not a number"),
    (lp("x y >= 1"), "found 'y'"),
    (lp("x <= 5 y\n + z >= 1"), "only a number on the right side"),
    (lp("1 <= x >= 0"), "two sides of a range"),
    (lp("x +"), "found the end of the section"),
    (lp("x + [ x^2 ] <= 1"), "quadratic terms"),
    (lp("c: y = 1 -> x <= 1"), "indicator constraints"),
    (lp(tail="SOS\n s: S1:: x:1"), "SOS constraints"),
    (lp(tail="General Constraints\n g: x = ABS ( y )"), "general constraints"),
    (lp(tail="Lazy Constraints\n x <= 4"), "lazy constraints"),
    (lp("x + gen >= 1", "Binaries\ngen\nx"), "line 6: 'gen' may be a column or a section"),
    (lp() + "x <= 3", "nothing after End"),
    ("Minimize multi-objectives\n a: Priority=1\nend", "multiple objectives"),
    ("\\* p *\\\nMinimize\nOBJ: 2nd\nEnd", "'2nd' is not a number"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refused(tmp_path, content, cause):
    path = saved(tmp_path, content)
    assert cause in refusal(path, read_model, path)


def test_missing_file_and_directory(tmp_path):
    assert "no such file" in refusal(tmp_path / "gone.lp", read_model, tmp_path / "gone.lp")
    assert "cannot read" in refusal(tmp_path, read_model, tmp_path)


def test_size_limit_is_enforced_in_little_memory(tmp_path):
    packed = saved(tmp_path, gzip.compress(b" " * 2**20) * (MAX_BYTES // 2**20 + 1), "packed.mps.gz")
    with open(plain := tmp_path / "plain.mps", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    tracemalloc.start()
    try:
        for path in (packed, plain):
            assert "size limit of 256 MiB" in refusal(path, read_model, path)
        assert tracemalloc.get_traced_memory()[1] < MAX_BYTES / 16
    finally:
        tracemalloc.stop()
