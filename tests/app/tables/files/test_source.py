import gzip
import io
import tarfile
import zipfile

import pytest

from jointlot.core.errors import Code, Refusal
from jointlot.tables.files.source import Source
from tests.support.books import sheet, why_refused, xlsx, zipped

CSV = b"id,D\na,4800\n"
PACKINGS = [
    gzip.compress,
    lambda content: zipped({"export": content}),
    lambda content: zipped({"out/": b"", "out/a.CSV": content, "__MACOSX/out/._a.CSV": b"x", "guide.pdf": b"x"}),
]


@pytest.mark.parametrize("pack", PACKINGS)
@pytest.mark.parametrize(
    ("content", "form"), [(CSV, "text"), (CSV.decode().encode("utf-16"), "text"), (b"[{}]", "json")]
)
def test_a_packed_file_is_read_as_what_it_holds(pack, content, form):
    source, plain = Source(io.BytesIO(pack(content))), Source(io.BytesIO(content))
    assert (source.form, source.encoding) == (form, plain.encoding)
    source.content.seek(0)
    assert source.content.read() == content
    source.close()
    assert source.content.closed
    assert source.file.closed


@pytest.mark.parametrize("pack", PACKINGS)
def test_a_packed_workbook(pack):
    assert sheet(pack(xlsx(lambda page, _: page.write(0, 0, 1)))).rows == [[1]]


@pytest.mark.parametrize("body", [b"<id>,D\na,1", b"<b>,<p>\n1,2", b"Report: stock\nid,D\n", b"[id],D\n"])
def test_text_that_only_begins_like_markup(body):
    assert Source(io.BytesIO(body)).form == "text"


@pytest.mark.parametrize("pack", PACKINGS)
@pytest.mark.parametrize("setting", ["max_body_bytes", "max_unpacked_bytes", "max_document_bytes"])
def test_packing_lifts_no_limit(configure, pack, setting):
    configure(**{setting: 1000})
    with Source(io.BytesIO(pack(bytes(1000))), streams=False).content as content:
        assert len(content.read()) == 1000
    with pytest.raises(Refusal, match=setting.upper()) as caught:
        _ = Source(io.BytesIO(pack(bytes(1001))), streams=False).form
    assert caught.value.code == Code.TOO_LARGE


def tar():
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return file.getvalue()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (zipped({"items.csv": CSV, "sales.xlsx": CSV}), "'items.csv', 'sales.xlsx'"),
        (zipped({}), "holds nothing"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"4800", b"4900"), "damaged"),
        (gzip.compress(CSV)[:-9], "cut short"),
        (gzip.compress(gzip.compress(CSV)), "within an archive"),
        (gzip.compress(zipped({"a.csv": CSV})), "within an archive"),
        (tar(), "within an archive"),
        (gzip.compress(b""), "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(body, cause):
    assert cause in why_refused(body)
