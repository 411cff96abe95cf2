"""NCBI's taxdump, as an archive or a folder: `nodes.dmp`, with names from `names.dmp`."""

from __future__ import annotations

import io
import os
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from forebear.storage.context import Context, reason
from forebear.storage.decoding import to_utf8
from forebear.storage.source import load

if TYPE_CHECKING:
    from forebear.storage.table import Table

_NODES, _NAMES = _FILES = "nodes.dmp", "names.dmp"


def is_folder(source: object) -> bool:
    named = isinstance(source, str | os.PathLike) and source != "-"
    return named and _find(Path(str(source)), _NODES) is not None


def _find(folder: Path, name: str) -> Path | None:
    return next(filter(os.path.isfile, (folder / name, folder / f"{name}.gz")), None)


def is_archive(data: bytes) -> bool:
    """Any tar archive, since no other kind is read; and a zip archive with such a file."""
    if data.startswith(b"PK\x03\x04"):
        return _NODES.encode() in data[-(2**16) :]
    return data[257:262] == b"ustar" and b"\0" in data[:257]


def read_folder(source: object, context: Context) -> Table:
    paths = {name: _find(Path(str(source)), name) for name in _FILES}
    files = {
        name: load(path, Context(str(path), context.options))
        for name, path in paths.items()
        if path is not None
    }
    if sum(map(len, files.values())) > context.options.max_bytes:
        raise context.too_large()
    return _read(files, context)


def read_archive(data: bytes, context: Context) -> Table:
    """Members are read into memory. Nothing is extracted."""

    def wanted(members: list[tuple[str, int]]) -> dict[str, str]:
        chosen = [(path, size) for path, size in members if PurePosixPath(path).name in _FILES]
        paths = {PurePosixPath(path).name: path for path, _ in chosen}
        if _NODES not in paths or len(paths) < len(chosen):
            raise context.error(
                f"the file is a {'zip' if is_zip else 'tar'} archive, but not of one NCBI "
                "taxdump; extract the file that holds the tree"
            )
        if sum(size for _, size in chosen) > context.options.max_bytes:
            raise context.too_large()
        return paths

    is_zip = data.startswith(b"PK\x03\x04")
    try:
        if is_zip:
            with zipfile.ZipFile(io.BytesIO(data)) as zipped:
                paths = wanted([(each.filename, each.file_size) for each in zipped.infolist()])
                files = {name: zipped.read(path) for name, path in paths.items()}
        else:
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                paths = wanted([(each.name, each.size) for each in tar if each.isfile()])
                members = {name: tar.extractfile(path) for name, path in paths.items()}
                files = {name: file.read() for name, file in members.items() if file}
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise context.error(f"the archive is truncated or damaged ({reason(error)})") from None
    return _read(files, context)


def _read(files: dict[str, bytes], context: Context) -> Table:
    from forebear.storage.dump import read_dump, with_names

    def within(name: str) -> Context:
        return Context(f"{context.source}, {name}", context.options)

    inner = within(_NODES)
    nodes = read_dump(to_utf8(files.pop(_NODES), inner), inner)
    if _NAMES not in files:
        inner.notices.append(f"there is no {_NAMES}, so the nodes have no names")
        return nodes
    return with_names(nodes, to_utf8(files.pop(_NAMES), within(_NAMES)), within(_NAMES))
