"""Pickles that name our classes as users import them, wherever their source lives.

pickle names a class by the module that defines it, and only `slpmodels` itself is sure to last.
"""

import os
import pickle
import pkgutil
import secrets
import shutil
from pathlib import Path
from typing import Any, ClassVar

from statsmodels.iolib.openfile import get_file_obj

from slpmodels.exceptions import SLPError

_PACKAGE = "slpmodels"
_PROTOCOL = 3  # the last without frames, so that its pickles can be nested in another


class PubliclyPickled:
    """A public class, which `pickle.dumps` and `deepcopy` find again by its public name."""

    # What __setstate__ rebuilds. Any other attribute is the user's, and is saved as it is.
    _own_attributes: ClassVar[tuple[str, ...]] = ()

    def __getstate__(self) -> dict[str, Any]:
        raise NotImplementedError

    def _users_attributes(self) -> dict[str, Any]:
        """Return the part of the state that holds the user's attributes, if there are any."""
        added = {k: v for k, v in vars(self).items() if k not in self._own_attributes}
        return {"attributes": added} if added else {}

    def _restore_attributes(self, state: dict[str, Any]) -> None:
        vars(self).update(state.get("attributes", {}))

    def __copy__(self) -> Any:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        if not _is_ours(self):
            return cls.__new__, (cls,), self.__getstate__()
        return (
            _PublicName(f"{cls.__name__}.__new__"),
            (_PublicName(cls.__name__),),
            self.__getstate__(),
        )


class _PublicName:
    """Stands for an attribute of the package, and turns into it when it is unpickled."""

    def __init__(self, name: str) -> None:
        self._path = f"{_PACKAGE}:{name}"

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self._path,)

    def __call__(self, cls: Any) -> Any:
        # `deepcopy` calls the stand-ins themselves, as it pickles nothing.
        cls = pkgutil.resolve_name(cls._path) if isinstance(cls, _PublicName) else cls
        return cls.__new__(cls)


def _is_ours(value: Any) -> bool:
    """Tell an instance of a public class from one of a user's subclass."""
    return isinstance(value, PubliclyPickled) and type(value).__module__.startswith(f"{_PACKAGE}.")


def save(value: PubliclyPickled, file: Any) -> None:
    """Write a pickle that names the public classes directly, and nothing else."""
    content = pickle.PROTO + bytes([_PROTOCOL]) + _instructions(value) + pickle.STOP
    if not isinstance(file, str | os.PathLike) or not _can_replace(Path(file)):
        _write(content, file)
        return
    # Write beside the file and rename, so that a failure leaves the earlier file whole.
    target = Path(file).resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}{Path(file).suffix}")
    try:
        _write(content, str(draft))
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _can_replace(path: Path) -> bool:
    """Tell a file that may be written, in a folder that may, from a device or a bad path."""
    is_writable = not path.exists() or (path.is_file() and os.access(path, os.W_OK))
    return is_writable and os.access(path.resolve().parent, os.W_OK)


def _write(content: bytes, file: Any) -> None:
    with get_file_obj(file, "wb") as opened:
        opened.write(content)


def load(file: Any, classes: tuple[type, ...]) -> Any:
    """Read a pickle that holds an instance of one of these classes."""
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", "the file")
    with get_file_obj(file, "rb") as opened:
        try:
            value = pickle.load(opened)
        except SLPError:
            raise
        except Exception as error:  # pickle raises almost anything on bytes that it cannot read
            raise ValueError(
                f"Cannot load {name} ({type(error).__name__}: {error}). It is cut short or "
                "damaged, or was not written by save(). Restore a copy, or fit and save again."
            ) from error
    if not isinstance(value, classes):
        raise ValueError(
            f"Cannot load {name}: it holds a {type(value).__name__}, not the results of "
            "SemiparametricLP.fit(). Open it with pickle.load, or name another file."
        )
    return value


def _instructions(value: Any) -> bytes:
    """Return the pickle instructions that build a value."""
    if not _is_ours(value):
        return pickle.dumps(value, _PROTOCOL)[2:-1]  # without its header and its STOP
    name = f"{_PACKAGE}\n{type(value).__name__}\n".encode()
    instance = pickle.GLOBAL + name + pickle.EMPTY_TUPLE + pickle.NEWOBJ
    entries = [_instructions(part) for entry in value.__getstate__().items() for part in entry]
    state = pickle.MARK + b"".join(entries) + pickle.DICT
    return instance + state + pickle.BUILD
