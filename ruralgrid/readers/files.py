"""Bytes and text from the user's files, within the limits on size."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError

MAX_BYTES = 200_000_000
"""Of a table or a vector layer, and of what an archive unpacks to."""

MAX_REGION_BYTES = 2_000_000_000
"""The same, for a file of buildings that is read with no limit on their number."""

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WESTERN_LETTERS = set("áàâãäçéèêëíîïñóôõöúùûüÁÇÉÍÑÓÚ°º²³")
OTHER_SCRIPTS = ["cp1251", "cp1256", "cp1253", "cp874", "gb18030", "cp932", "cp949"]
BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError, ValueError)
HEAD_BYTES = 4096
SIGNATURES = {
    "workbook": rb"\xd0\xcf\x11\xe0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "gpkg": rb"SQLite format 3",
    "shp": rb"\x00\x00\x27\x0a",
    "fgb": rb"fgb\x03",
    "parquet": rb"PAR1[\x00-\x1f]",
    "dxf": rb"AutoCAD Binary DXF",
    "dwg": rb"AC10\d\d\x00",
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "pbf": rb"(?s).{6}OSMHeader",
    "pdf": rb"%PDF-",
}
TEXT_SIGNATURES = {
    "dxf": rb"(999\s*[\r\n].*[\r\n]\s*)*0\s+SECTION\s",
    "json": rb'\[\s*\]|(/[/*].*\n)*[\[\s]*\{\s*["}]|[^\r\n\t{]*\t\{\s*"',  # the last has a key before each line
    "html": rb"(?is)(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|body|table)\b",
    "xml": rb"<[?!]|<[\w:]+(\s+[\w:]+\s*=|>\s*<)",
}
WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
DOCUMENT_NAME = re.compile(
    r"read_?me|licen[cs]e|l[eé]ame|lisez|metadata|citation|\.(pdf|md|docx?|jpe?g|png)$", re.IGNORECASE
)
"""In the name of a file that comes with the data in an archive."""


def existing(path: Path, key: str) -> Path:
    if not path.is_file():
        raise InputError(f"{key}: there is no file {path}. Check the path.")
    return path


def within_size(path: Path, key: str, most_bytes: int = MAX_BYTES) -> Path:
    size = existing(path, key).stat().st_size
    if not size:
        raise InputError(f"{path.name} ({key}) is empty. Save or export it again.")
    check_size(path, key, size, most_bytes, "is")
    return path


def check_size(path: Path, key: str, size: int, most_bytes: int, verb: str) -> None:
    if size > most_bytes:
        region = ", or use `ruralgrid region` for a district" if key == "site.dwellings" else ""
        advice = "Cut it down to what the site needs" + (region if most_bytes < MAX_REGION_BYTES else "")
        raise InputError(f"{path.name} ({key}) {verb} over the limit of {most_bytes / 1e6:,.0f} MB. {advice}.")


def suffix_of(path: Path) -> str:
    """The ending that names a file's format, in lower case and under any `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def format_of(path: Path, key: str, most_bytes: int = MAX_BYTES) -> str:
    """What a file's content shows it to be, whatever its name and under any gzip: see `content_format`."""
    with _reading(path, key), within_size(path, key, most_bytes).open("rb") as file:
        head = file.read(HEAD_BYTES)
        if head[:2] == b"\x1f\x8b":
            with gzip.open(path) as packed:
                head = packed.read(HEAD_BYTES)
    found = content_format(head)
    if found == "zip":
        with archive(path, key, most_bytes) as opened:
            return "zip" if WORKBOOK_PARTS.isdisjoint(opened.namelist()) else "workbook"
    return found


def content_format(raw: bytes) -> str:
    """A key of `SIGNATURES` or `TEXT_SIGNATURES`, or else "text". An XLSX or ODS workbook is a "zip" here."""
    head = raw[:HEAD_BYTES]
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    text = re.sub(rb"\A```\w*\s+", b"", text)
    found = [name for name, signature in SIGNATURES.items() if re.match(signature, head)]
    found += [name for name, signature in TEXT_SIGNATURES.items() if re.match(signature, text)]
    return found[0] if found else "text"


def read_bytes(path: Path, key: str, most_bytes: int = MAX_BYTES, endings: Sequence[str] = ()) -> bytes:
    """A file's content, unpacked if it is gzipped or in a zip. A workbook comes whole.

    Of several files in a zip, it is the one with the earliest of `endings`.
    """
    if format_of(path, key, most_bytes) != "zip":
        return _file_bytes(path, key, most_bytes)
    with archive(path, key, most_bytes) as opened:
        names = data_members(opened)
        groups = [[name for name in names if suffix_of(Path(name)) == ending] for ending in endings]
        chosen = next(filter(None, groups), names)
        if len(chosen) != 1:
            held = messages.listed(chosen) or "no data"
            raise InputError(f"{path.name} ({key}) holds {held}. Unzip it, and name one file.")
        if others := [name for name in names if name not in chosen]:
            messages.note("archive_member_read", file=path.name, member=chosen[0], others=others)
        return member_bytes(opened, chosen[0], path, key, most_bytes)


def data_members(opened: zipfile.ZipFile) -> list[str]:
    """An archive's files, less the hidden ones and the documents that come with data."""
    names = [name for name in opened.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    return [name for name in names if not DOCUMENT_NAME.search(PurePosixPath(name).name)] or names


def member_bytes(opened: zipfile.ZipFile, name: str, path: Path, key: str, most_bytes: int) -> bytes:
    raw = _gunzipped(opened.read(name), path, key, most_bytes)
    if content_format(raw) == "zip":
        with zipfile.ZipFile(io.BytesIO(raw)) as inner:
            _check_unpacked_size(inner, path, key, most_bytes)
    return raw


@contextmanager
def _reading(path: Path, key: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or "it is damaged or cut short"
        raise InputError(f"{path.name} ({key}) cannot be read ({reason}). Copy or export it again.") from error


def _file_bytes(path: Path, key: str, most_bytes: int) -> bytes:
    with _reading(path, key):
        return _gunzipped(within_size(path, key, most_bytes).read_bytes(), path, key, most_bytes)


def _gunzipped(raw: bytes, path: Path, key: str, most_bytes: int) -> bytes:
    if raw[:2] != b"\x1f\x8b":
        return raw
    with gzip.open(io.BytesIO(raw)) as packed:
        return b"".join(_chunks(packed, path, key, most_bytes))


def _chunks(packed: gzip.GzipFile, path: Path, key: str, most_bytes: int) -> Iterator[bytes]:
    while chunk := packed.read(1 << 22):
        check_size(path, key, packed.tell(), most_bytes, "unpacks to")
        yield chunk


@contextmanager
def archive(path: Path, key: str, most_bytes: int = MAX_BYTES) -> Iterator[zipfile.ZipFile]:
    """An open zip file. No member yields more than its declared size, so their sum bounds what is unpacked."""
    try:
        with zipfile.ZipFile(io.BytesIO(_file_bytes(path, key, most_bytes))) as opened:
            _check_unpacked_size(opened, path, key, most_bytes)
            yield opened
    except BROKEN_ARCHIVE as error:
        raise InputError(f"{path.name} ({key}) is damaged or locked with a password. Save it again.") from error


def _check_unpacked_size(opened: zipfile.ZipFile, path: Path, key: str, most_bytes: int) -> None:
    check_size(path, key, sum(member.file_size for member in opened.infolist()), most_bytes, "unpacks to")


def read_text(path: Path, key: str, most_bytes: int = MAX_BYTES, code_page: str | None = None) -> str:
    return decoded(read_bytes(path, key, most_bytes), path.name, key, code_page)


def decoded(raw: bytes, name: str, key: str, code_page: str | None = None) -> str:
    """Text with plain line ends, from any usual encoding. What is not Unicode is in `code_page`, or a guess is said."""
    head = raw[:2000]
    encoding = next((encoding for mark, encoding in BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 3 and (head[::2].count(0) == 0 or head[1::2].count(0) == 0):
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{name} ({key}) is not a text file, nor in a format that can be read. Export it as CSV.")
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name} ({key}) is cut short or is not {encoding} text. Save it as UTF-8.") from error
        raw = raw.removeprefix(codecs.BOM_UTF8)
        text = _in_given_code_page(raw, name, key, code_page) if code_page else _in_guessed_code_page(raw, name, key)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _in_given_code_page(raw: bytes, name: str, key: str, code_page: str) -> str:
    try:
        return raw.decode(code_page)
    except UnicodeError as error:
        raise InputError(f"{name} ({key}) is not {code_page} text. Correct site.encoding, or remove it.") from error


def _in_guessed_code_page(raw: bytes, name: str, key: str) -> str:
    if declared := re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", raw, re.IGNORECASE):
        try:
            return raw.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass
    text = raw.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text[:1_000_000]))
    runs = re.findall(rb"[\x80-\xff]+", raw[:1_000_000]) or [b""]
    if len(re.findall("[\x80-\u024f]", text[:1_000_000])) >= strays:
        messages.note("encoding_mixed", file=name)
        return re.sub("[\udc80-\udcff]", lambda at: bytes([ord(at[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    encoding = _code_page(runs)
    text = raw.decode(encoding, "replace")
    western = encoding == "cp1252" and not re.search(r"[^\x00-\x7f]{3}", text[:1_000_000])
    say = messages.note if western else messages.warn
    code = "encoding_guessed_for_dwellings" if key == "site.dwellings" else "encoding_guessed"
    say(code, file=name, encoding=encoding)
    return text


def _code_page(runs: list[bytes]) -> str:
    """Western accents stand alone among plain letters; other scripts fill whole words."""
    sample = b" ".join(runs[:2000])
    western = set(sample.decode("cp1252", "replace")) <= {*WESTERN_LETTERS, " "}
    if not western and sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=OTHER_SCRIPTS).best():
            return best.encoding
    pages = ("cp1252", "mac_roman", "cp850")
    return max(pages, key=lambda page: sum(letter in WESTERN_LETTERS for letter in sample.decode(page, "replace")))
