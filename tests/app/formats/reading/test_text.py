"""A file that is read as text stays open for its next reader."""

import gc
import io

from jointlot.formats.reading.text import detect_encoding
from jointlot.tables.files.delimited import TextLines


def test_a_reader_that_is_left_behind_never_closes_its_file():
    """The collector finalises a cycle's objects in any order, so each of them must leave the file alone."""
    file = io.BytesIO(b"a,b\n1,2\n")
    lines = TextLines.in_file(file, detect_encoding(file, ""))
    assert next(lines) == "a,b\n"
    lines._text.__del__()
    del lines
    gc.collect()
    assert not file.closed
