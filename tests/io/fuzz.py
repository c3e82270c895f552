"""Fuzz the readers with atheris, which is too slow for CI: any bytes are read or refused.

    pip install atheris
    python -m tests.io.fuzz fcs -max_total_time=300

The first argument is one of fcs, keywords, table, sheet, panel and matrix.
The rest are libFuzzer's.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

from misty._records.record import to_plain


def readers():
    """Return each reader, with a suffix and files to start from."""
    import misty
    from misty._io.read import read_events
    from misty._io.study.matrices import read_spillover
    from misty._io.study.panel import read_panels
    from misty._io.study.sheet import read_samples
    from tests.io.odd_files import FLOATS, build, chained, integers

    def events(path):
        read = read_events(path)
        assert len({len(column) for column in read.columns}) == 1
        assert len(read.by_name()) == len(read.columns)
        json.dumps(to_plain(read.record(path.name)), allow_nan=False)

    def fcs(path):
        events(path)
        misty.read_fcs(path)

    def keywords(path):
        """Give an edited TEXT the HEADER that fits it, so that more edits reach the decoder."""
        text, _, data = path.read_bytes().rpartition(b"|")
        end = 58 + len(text)
        header = b"FCS3.1    " + b"%8d" * 6 % (58, end, end + 1, end + len(data), 0, 0)
        path.write_bytes(header + text + b"|" + data)
        fcs(path)

    fcs_files = [
        build(P1S="CD3", P1G=2),
        chained(FLOATS, FLOATS),
        integers([[1, 2], [3, 4]], P1E="4,1", BYTEORD="3,4,1,2", bits=(10, 10)),
        build(bytes(14), bits=(24, 32), DATATYPE="I", P2DATATYPE="F", TOT=2),
        build(b"012 7345 8", bits=(3, 2), DATATYPE="A", TOT=2),
        build(b"1,2 3,4", bits="**", DATATYPE="A", TOT=2),
    ]
    matrices = [
        b'"","A","B"\n"A",1,0.1\n"B",0.2,1\n',
        b"Fluorochrome;- % Fluorochrome;Spectral Overlap\nA;B;1,5\nB;A;20\n",
        b"2,A,B,1,0,0.5,1",
        b'<spilloverMatrix><spillover parameter="A"><coefficient parameter="A" value="1"/>'
        b"</spillover></spilloverMatrix>",
    ]
    return {
        "fcs": (fcs, ".fcs", fcs_files),
        "keywords": (keywords, ".fcs", [file[file.index(b"|$BYTEORD") :] for file in fcs_files]),
        "table": (events, ".csv", [b"Title\n\nA,B,c\n1.5,2,x\n3,NA,y\n", b"A;B\n1,5;2\n3;4e2\n"]),
        "sheet": (read_samples, ".csv", [b'sample,file,role,matrix\na,"a.fcs",beads,m.csv\n']),
        "panel": (
            read_panels,
            ".csv",
            [b"channel;marker;use;cofactor;aliases\nA;CD3;yes;1,5;b|c\n"],
        ),
        "matrix": (read_spillover, ".csv", matrices),
    }


def read_or_refuse(read, path, data):
    import misty

    path.write_bytes(data)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", misty.InputWarning)
        try:
            read(path)
        except misty.InputError as error:
            assert path.name in str(error) and "\n" not in str(error)


def main():
    import atheris

    with atheris.instrument_imports(include=["misty", "fcsparser"]):
        read, suffix, seeds = readers()[sys.argv[1]]
    with tempfile.TemporaryDirectory() as folder:
        corpus, path = Path(folder, "corpus"), Path(folder, f"input{suffix}")
        corpus.mkdir()
        for number, seed in enumerate(seeds):
            (corpus / str(number)).write_bytes(seed)
        options = [
            sys.argv[0],
            "-timeout=10",
            "-len_control=0",
            "-rss_limit_mb=1500",
            *sys.argv[2:],
            str(corpus),
        ]
        atheris.Setup(options, lambda data: read_or_refuse(read, path, data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
