"""Tables of numbers in what a solver writes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_oa.jobs.running.columns import Columns
from pymoo_oa.jobs.running.printed import Unreadable
from pymoo_oa.jobs.spec.description import TableSource

TIP = """
 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

        21  5.023759E-15 -5.335694E-13 -1.090155E+00
        22  5.023759E-15-5.335694E-13-1.190155E+00
"""
MODES = """
     E I G E N V A L U E   O U T P U T

 MODE NO    EIGENVALUE                       FREQUENCY
                                     REAL PART            IMAGINARY PART
                           (RAD/TIME)      (CYCLES/TIME     (RAD/TIME)

      1   0.1361989E+07   0.1167043E+04   0.1857406E+03   0.0000000E+00
"""
DAT = TIP + MODES + TIP.replace("-1.", " 2.")
NODES = {"after": "for set  TIP", "columns": ["node", "x", "y", "z"]}
PAGE = "Index   time      v(out)    \n----------------\n{}\t0.0e+00\t{}\t\n"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "out.dat"

    def read(text, column="z", **keys):
        path.write_bytes(text.encode())
        return Columns(path, TableSource("t", **keys), [column])

    return read


@pytest.mark.parametrize(
    ("text", "keys", "values"),
    [
        (DAT, NODES, [-1.090155, -1.190155]),
        (DAT, NODES | {"occurrence": 2}, [2.090155, 2.190155]),
        (DAT, NODES | {"occurrence": -1}, [2.090155, 2.190155]),
        (DAT, {"after": "E I G E N V A L U E", "columns": [*"___z_"]}, [185.7406]),
        ("done\n0 0 1 -0.93 -10942600", {"columns": [*"abcdz"]}, [-10942600]),
        ("# t  Z\n# s  V\n0 1D2\n1 0.5-101\ntotal 1 3\n", {}, [100, 0.5e-101]),
        ("\ufefft,z\r\r\n0,1.5\r\r\n1,2.25", {}, [1.5, 2.25]),
        ('name,"z",note\n"a, b",1,\nc,2,fine\n', {}, [1, 2]),
        ("t,z\n0,1,\n1,2,\n", {}, [1, 2]),
        ("0\t1.0e+01\t4.9e-01,\t-1.5e+00\t\n", {"columns": [*"ifrz"]}, [-1.5]),
        ("t;z\n0,5;1,5\n1;-2\n", {}, [1.5, -2]),
        ("| t | z |\n|---|---|\n| 0 | 1 |\n| 1 | 2 |\n", {}, [1, 2]),
        ("time step\tz\n0\t1\n1\t2\n3 steps were taken\n", {}, [1, 2]),
        ("t z\nnan 1\n2 2\n", {}, [1, 2]),
        ("t,z\n0,1\nt,z\n0,2\n", {}, [1]),
        ("inflow z\n0 1\n", {}, [1]),
        ("t z\n0 1.2345\n1 2.3456\n2 3.457", {}, [1.2345, 2.3456, 3.457]),
        ("z t\n0 1\n", {"columns": ["time", "z"]}, [1]),
        ("A\nt,z\n0,1\nB\nt,z\n0,2\n", {"after": "B"}, [2]),
        (PAGE.format(0, 5) + "\f\n" + PAGE.format(1, 6), {"column": "v_out"}, [5, 6]),
        (PAGE.format(0, 5) + "\f\n" + PAGE.format(0, 6), {"column": "v(out)"}, [5]),
    ],
)
def test_tables_as_solvers_write_them(table, text, keys, values):
    found = table(text, **keys)
    assert [each.tolist() for each in found.values.values()] == [values] and not found.warnings


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (MODES, NODES, "no line up to this last one has its heading, 'for set  TIP'"),
        (DAT, NODES | {"occurrence": 3}, "only 2 line"),
        (DAT, NODES | {"occurrence": -3}, "only 2 line"),
        (TIP[:70], NODES, "line 2.: no rows of numbers follow"),
        (TIP[:64] + TIP.replace("displacements", "forces"), NODES, "line 2.: no rows of numbers"),
        (TIP[:64] + MODES, NODES, "it has 5 columns, but columns names 4"),
        (TIP + "  23 1.0 2.0\n", NODES, "line 6.: '23 1.0 2.0' has 3 entries, and the first row 4"),
        (TIP + "  23 1 2 NaN\n" + TIP, NODES, "line 6.: 'NaN' is no finite number"),
        (TIP + "  23 1 2 *******\n", NODES, "line 6.: '\\*+' is no finite number"),
        (TIP + "  23 did not converge\n", NODES, "line 6.: 'converge' is no finite number"),
        (TIP + "*WARNING: slow\n 23 1 2 3\n", NODES, "line 6.: '.WARNING: slow' interrupts"),
        (TIP, NODES | {"rows": 3}, "it ends after 2 of 3 rows"),
        ("t,z\n0,1\n1,\n", {}, "line 3"),
        ("t,z\n0,\n1,2\n", {}, "line 2"),
        ("t,z\n0,1\nfailed,failed\n2,3\n", {}, "line 3.: 'failed' is no finite"),
        ("t z\nNA NA\n1 2\n", {}, "line 2.: 'NA' is no finite"),
        ("z\n1\nfailed\n", {}, "line 3.: 'failed' is no finite"),
        ("t z\n0 1.2345\n1 2.3456\n2 3.4", {}, "line 4.: the file ends in the middle"),
        ("Z,t\n0,1\n", {"columns": ["t", "z"]}, "its header has these columns in another order"),
        ("t,zz\n0,1\n", {}, "it has no column z; did you mean zz"),
        ("z,z\n0,1\n", {}, "name its 2 columns"),
        ("0 1\n", {}, "name its 2 columns"),
        ("", {}, "no rows of numbers"),
    ],
)
def test_a_damaged_table_never_gives_a_number(table, text, keys, message):
    with pytest.raises(Unreadable, match=message) as caught:
        table(text, **keys)
    assert "(out.dat, line " in str(caught.value)


@pytest.mark.parametrize("gap", ["", "t z", "---\nt z\n---"])
def test_rows_below_a_gap_get_a_warning(table, gap):
    assert "ends at a gap" in table(f"t z\n---\n0 1\n{gap}\n1 2\n").warnings[0]


def test_a_file_that_is_cut_inside_a_row_never_gives_a_number(table):
    whole = [[-1.090155], [-1.090155, -1.190155]]
    for end in range(len(TIP)):
        last = TIP[:end].rpartition("\n")[2]
        if last.strip() and not last.endswith("155E+00"):
            with pytest.raises(Unreadable):
                table(TIP[:end], **NODES)
        elif "155E+00" in TIP[:end]:
            assert table(TIP[:end], **NODES).values["z"].tolist() in whole


@given(
    st.lists(st.lists(st.floats(-1e200, 1e200), min_size=3, max_size=3), min_size=1, max_size=6),
    st.sampled_from([" ", "\t", ",", " ; ", " | "]),
    st.sampled_from(["{!r}", "{:.16e}", "{:25.16E}"]),
    st.sampled_from(["", "\nend of step 1\n", "-----\n", "\nnext\n\n1 2\n"]),
)
def test_any_numbers_come_back_as_they_were_written(table, rows, delimiter, form, below):
    lines = ["1 2 3", "step 1 of 2", delimiter.join("xyz")]
    lines += [delimiter.join(map(form.format, row)) for row in rows]
    found = table("\n".join([*lines, below]), after="step")
    assert found.values["z"].tolist() == [row[2] for row in rows]


@given(st.lists(st.sampled_from([*'z1-.e,;|"# \n\n\f\0', "nan", "1 2", "***"]), max_size=30))
def test_any_text_gives_finite_numbers_or_a_cause(table, pieces):
    try:
        assert np.isfinite(table("".join(pieces)).values["z"]).all()
    except Unreadable as error:
        assert "out.dat, line" in str(error)
