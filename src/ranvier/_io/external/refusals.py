from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def refusals(library: str) -> Iterator[None]:
    """Another library may raise anything on a damaged file, and `read` promises ValueError."""
    try:
        yield
    except (ValueError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(f"{library} refuses it ({type(error).__name__}: {error})") from None
