"""Hashes of the package's code, in which comments, docstrings and layout do not count."""

import ast
import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from importlib.util import resolve_name
from pathlib import Path

from cuffless.jobs import loaded

_PACKAGE = Path(__file__).parents[1]
#: The libraries whose version can change a result: the names to install and to import them by.
_LIBRARIES = {
    "numba": "numba",
    "numpy": "numpy",
    "pandas": "pandas",
    "scikit-learn": "sklearn",
    "scipy": "scipy",
    "sleepecg": "sleepecg",
    "torch": "torch",
    "wfdb": "wfdb",
}


@dataclass(frozen=True)
class _Parsed:
    """A file's code without its comments and docstrings, and the names that it imports."""

    code: str
    imports: tuple[str, ...]


@dataclass(frozen=True)
class _Hashed:
    """The hash of some files' code, or None, which stands for as long as their state does."""

    files: dict[str, Path]
    state: list[tuple]
    code: str | None


#: Every job asks for a fingerprint twice, so the last hash of each set of modules is kept.
_hashed: dict[frozenset[str], _Hashed] = {}


def running_fingerprint(modules: Iterable[str]) -> str | None:
    """Hash the code that this process runs for some modules, with the libraries' versions.

    Parameters
    ----------
    modules
        Full names of modules of the package. All that they import from it counts too.

    Returns
    -------
    str or None
        None if it is in doubt which code would run: a module has no file, or its code was edited
        or replaced after this process imported it.

    Examples
    --------
    >>> from cuffless.jobs.fingerprints import running_fingerprint
    >>> len(running_fingerprint(["cuffless.errors"])), running_fingerprint(["__main__"])
    (64, None)
    """
    wanted = frozenset(modules)
    try:
        found = _hashed.get(wanted)
        if found is None or found.state != _state_of(found.files):
            found = _hashed[wanted] = _hash_files(wanted)
    except (OSError, SyntaxError, ValueError, ImportError):  # a file is half way through an edit
        return None
    if found.code is None or not all(map(loaded.is_as_imported, found.files)):
        return None
    return hashlib.sha256(f"{_library_versions()} {found.code}".encode()).hexdigest()


def _hash_files(modules: frozenset[str]) -> _Hashed:
    """Hash the code that these modules reach, if the files and this process agree on it."""
    files = reachable(modules)
    state, digest = _state_of(files), hashlib.sha256()
    is_certain = modules <= files.keys()
    for name, path in sorted(files.items()):
        sources = {path.read_bytes(), *loaded.sources_of(name)}
        versions = {_parse(source).code for source in sources}
        is_certain &= len(versions) == 1
        digest.update(repr((name, versions.pop(), _numbers_beside(path))).encode())
    return _Hashed(files, state, digest.hexdigest() if is_certain else None)


def _numbers_beside(module: Path) -> bytes:
    """A module's fitted numbers stand in a TOML file of its name, and count as its code does."""
    file = module.with_suffix(".toml")
    return file.read_bytes() if file.is_file() else b""


def _state_of(files: dict[str, Path]) -> list[tuple]:
    """This changes if a file is written, or if a module is imported for the first time or again."""
    state = []
    for name, path in files.items():
        stat = path.stat()
        written = (stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size)
        state.append((written, loaded.sources_of(name), _numbers_beside(path)))
    return state


def package_fingerprint(folders: Iterable[str]) -> str:
    """Hash the code in some of the package's folders, as it is on disk.

    Parameters
    ----------
    folders
        Paths within the package, such as ``"signals"``. Their subfolders count too.

    Returns
    -------
    str
        A SHA-256 in hexadecimal.

    Examples
    --------
    >>> from cuffless.jobs.fingerprints import package_fingerprint
    >>> package_fingerprint(["jobs", "protocol"]) == package_fingerprint(["protocol", "jobs"])
    True
    """
    files: set[Path] = set()
    for folder in folders:
        if not (_PACKAGE / folder).is_dir():
            raise ValueError(f"the package has no folder {folder!r}")
        files.update((_PACKAGE / folder).rglob("*.py"))
    code = "".join(_parse(path.read_bytes()).code for path in sorted(files))
    return hashlib.sha256(code.encode()).hexdigest()


def reachable(modules: Iterable[str]) -> dict[str, Path]:
    """Find the files of some modules of the package, and of all they import, however indirectly.

    Import statements are followed, within functions too. What a module loads in another way, as
    through ``importlib`` or a package's ``__getattr__``, is not.

    Parameters
    ----------
    modules
        Full names. Those outside the package, and those that have no file, are passed over.

    Returns
    -------
    dict
        The file of each module, by its full name.

    Examples
    --------
    >>> from cuffless.jobs.fingerprints import reachable
    >>> sorted(reachable(["cuffless.jobs.fingerprints", "numpy"]))
    ['cuffless.jobs', 'cuffless.jobs.fingerprints', 'cuffless.jobs.loaded']
    """
    found: dict[str, Path] = {}
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        if path := _file_of(name):
            found[name] = path
            package = ".".join(path.parent.relative_to(_PACKAGE.parent).parts)
            imports = _parse(path.read_bytes()).imports
            waiting += [resolve_name(imported, package) for imported in imports]
    return found


def modification_times() -> tuple[int, ...]:
    """When each source file of the package was last written, in ns. Any edit changes this."""
    times_ns = []
    for path in sorted(_PACKAGE.rglob("*.py")):
        with contextlib.suppress(OSError):  # an editor's temporary file may be gone again
            times_ns.append(path.stat().st_mtime_ns)
    return tuple(times_ns)


def _file_of(name: str) -> Path | None:
    """Find the source file of a module of the package, if there is one."""
    if not loaded.is_ours(name):
        return None
    stem = _PACKAGE.joinpath(*name.split(".")[1:])
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if path.is_file():
            return path
    return None


@functools.cache
def _parse(source: bytes) -> _Parsed:
    """Reduce a file's text to what runs. An import for type checkers alone does not."""
    tree = ast.parse(source)
    for block in tree.body:
        if isinstance(block, ast.If) and getattr(block.test, "id", "") == "TYPE_CHECKING":
            block.body = [ast.Pass()]
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imports += _imported_names(node)
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):  # noqa: SIM102
            if ast.get_docstring(node):
                del node.body[0]
    return _Parsed(ast.unparse(tree), tuple(imports))


def _imported_names(statement: ast.Import | ast.ImportFrom) -> list[str]:
    """List what a statement may import as modules: for ``from a import b``, both a and a.b."""
    names = [alias.name for alias in statement.names]
    if isinstance(statement, ast.Import):
        return names
    module = "." * statement.level + (statement.module or "")
    prefix = f"{module}." if statement.module else module
    return [module, *(prefix + name for name in names)]


def _library_versions() -> str:
    """Name each library's installed version, and the one that runs: an upgrade parts the two."""
    versions = []
    for distribution, module in _LIBRARIES.items():
        installed = _installed_version(distribution)
        running = str(getattr(sys.modules.get(module), "__version__", installed))
        # The numbers alone: a module may add a suffix such as "+cpu" that its installer omits.
        release = re.split(r"[^\d.]", running)[0].rstrip(".")
        versions.append(f"{distribution} {installed} {release}")
    return ", ".join(versions)


@functools.cache
def _installed_version(distribution: str) -> str:
    """Look up a library's version without importing it."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "absent"
