"""A sweep's runs, a model's table and a fit's data are read alike."""

import random
import subprocess

import pytest
from pytest import approx

ROWS = [(0, 2), (1, 10), (2, 4.5)]
MODELS = {
    "sweep": "param Time = 0\ninit mm = 0\nmm' = 0\n",
    "table": 'table u = hold("d.csv", "Time", "mm")\ninit x = 0\nx\' = 0\noutput v = u(t)\ntime 0 .. 2\n',
    "fit": "init mm = 0\nmm' = 1\n",
}


@pytest.fixture(params=MODELS)
def read(request, odec, tmp_path):
    """Gives what is said of the file. With exit code 0, it must have been read as ROWS."""

    def run(content, code=0):
        kind = request.param
        (tmp_path / "m.ode").write_text(MODELS[kind])
        (tmp_path / "d.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        command = {
            "sweep": "sweep m.ode --from-csv d.csv",
            "table": "m.ode --every 1",
            "fit": "fit m.ode d.csv --evaluate",
        }
        done = odec(*command[kind].split(), cwd=tmp_path, code=code)
        if code == 0 and kind == "sweep":
            assert [tuple(map(float, line.split(",")[:2])) for line in done.stdout.splitlines()[1:]] == ROWS
        elif code == 0 and kind == "table":
            assert [(row["t"], row["v"]) for row in done.rows] == ROWS
        elif code == 0:
            assert done.rows[0]["chi2"] == approx(sum((t - x) ** 2 for t, x in ROWS))
        return done.stderr

    return run


@pytest.mark.parametrize(
    "content, warning",
    [
        ("id,Time,mm\nA,0,2\n#2,1,10\nC,2,4.5\n", "d.csv:3: '#2' is taken for a label"),
        ("note,Time,mm\nok,0,2\n#N/A,1,10\n#REF!,2,4.5\n", ""),
        ("Time,mm\n0,2\n#dry, then wet\n#####\n1,10\n# 1.5,7\n2,4.5\n", ""),
        ("Time,mm\n0,2\n1,10\n#1.5,7\n2,4.5\n", "d.csv:4: '#1.5' is taken to start a comment"),
        ("site,Time,mm\na,0,2\nb,1,10\nc,2,4.5\nTotal,3,16.5\n", "d.csv:5: the row 'Total' is taken for a sum"),
        ("kind,Time,mm\ntotal,0,2\ntotal,1,10\ntotal,2,4.5\n", ""),
        ("site,Time,mm\na,0,2\nb,1,10\nMean,2,4.5\n", "d.csv:4: the row 'Mean' is taken for a"),
        ("# Time #id  mm\n  0    a    2\n  1         10\n  2    c    4.5\n", "d.csv:3: this line has 2 cells"),
        ("Time and mm of rain\n\nTime,mm\n0,2\n1,10\n2,4.5\n", ""),
        ("```csv\nTime,mm\n0,2\n1,10\n2,4.5\n```\n", ""),
    ],
)
def test_forms(read, content, warning):
    assert warning in read(content)


@pytest.mark.parametrize("seed", range(6))
def test_generated_layouts(read, seed):
    choose = random.Random(seed).choice
    separator, end, quote = choose(",;\t|"), choose(["\n", "\r\n", "\r"]), choose(["", '"'])
    mark = choose(".,") if separator != "," or quote else "."
    rows = [["site", "Time", "mm"]] + [["Süd – 1", str(t), f"{x:.2f}".replace(".", mark)] for t, x in ROWS]
    lines = [choose(["", "Export of Monday"])] + [separator.join(quote + cell + quote for cell in row) for row in rows]
    encoding = ["utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32", "utf-32-le"][seed]
    read(end.join(lines).encode(encoding))


def test_bytes_of_two_encodings_and_damaged_ones(read):
    read("Time,mm,note\n0,2,µg\n".encode() + b"1,10,\xb5g \x81\n2,4.5,\xf4\x90\x80\x80 \xe2\x82")
    read("Time,mm,note\n0,2,\ud800\n1,10,\udc00\n2,4.5,a".encode("utf-16", "surrogatepass") + b"b")


@pytest.mark.parametrize(
    "row, cause",
    [
        ("#REF!,10", "a spreadsheet's error"),
        ("2024-03-01,10", "a date"),
        ("01.03.2024,10", "a date"),
        ("3/1/24 10:00,10", "a date"),
        ("01:30,10", "a clock time"),
        ("1,BLQ", "limit of detection"),
        ("1,<LOQ", "limit of detection"),
        ("1,.", "the mark of SAS"),
        ("1,1.234.567", "thousands"),
        ("1,(3)", "minus sign"),
        ("d,mm/d", "units"),
        ("1,1,5", "decimal comma"),
        ("1,\x1b[2J\x9b", r"'\x1B[2J\x9B'"),
    ],
)
def test_a_cell_that_is_no_number(read, row, cause):
    message = read(f"Time,mm\n0,2\n{row}\n", code=2)
    assert "d.csv:3: " in message and cause in message and "\x1b" not in message


@pytest.mark.parametrize("read", ["sweep", "table"], indirect=True)
def test_only_a_fit_takes_a_limit(read):
    assert "limit of detection" in read("Time,mm\n0,2\n1,<0.5\n", code=2)


def test_a_gap_between_single_blanks(read):
    assert "d.csv:3: this line has 1 cells and the header 2" in read("Time mm\n0 2\n10.2500\n", code=2)


def test_an_unknown_header_is_blamed_and_not_the_rows(read):
    assert "d.csv:2: " in read("Title\nid,when,name,value\n1,0,mm,2\n1,1,mm,10\n", code=2)


def test_many_tables_read_their_file_once(odec, tmp_path):
    def bytes_read(tables):
        names = [f"c{j}" for j in range(20)]
        rows = [",".join(map(str, [i, *range(20)])) for i in range(5000)]
        (tmp_path / "d.csv").write_text("\n".join([",".join(["Time", *names]), *rows]))
        model = "".join(f'table u{name} = hold("d.csv", "Time", "{name}")\n' for name in names[:tables])
        (tmp_path / "m.ode").write_text(model + "init x = 0\nx' = " + " + ".join(f"u{n}(t)" for n in names[:tables]))
        # A shell's count takes in that of the children it has waited for.
        command = ["sh", "-c", '"$0" m.ode --final --no-cache --to 1; grep rchar /proc/$$/io; true', odec.path]
        *_, row, count = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
        assert float(row.split(",")[1]) == approx(sum(range(tables)))
        return int(count.split()[1])

    assert bytes_read(20) < bytes_read(1) + (tmp_path / "d.csv").stat().st_size
