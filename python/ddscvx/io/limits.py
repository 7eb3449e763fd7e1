"""What a file may claim. Readers ask here before they allocate anything by a claimed size."""

import contextlib
import os
import sys
from pathlib import Path

from ddscvx.conic.problem import MAX_DIMENSION

MAX_FILE_BYTES = 2**30

# Index arrays, their copies and the final matrix, for one row or variable.
_BYTES_PER_DIMENSION = 128
# Less than this is not worth a look at the system.
_SMALL_REQUEST = 2**24


def require_file_size(size: int, what: str) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(f"{what} exceeds the limit of {MAX_FILE_BYTES:,} bytes")
    require_memory(size, what)


def require_dimension(count: int, what: str) -> None:
    """Checks a number of rows or variables."""
    if count > MAX_DIMENSION:
        raise ValueError(f"{count:,} {what} exceed the limit of {MAX_DIMENSION:,}")
    require_memory(count * _BYTES_PER_DIMENSION, f"reading {count:,} {what}")


def require_memory(size: int, what: str) -> None:
    if size > _SMALL_REQUEST and size > (available := _available_memory()):
        raise ValueError(
            f"{what} needs about {size / 1e6:,.0f} MB of memory, "
            f"but {available / 1e6:,.0f} MB are available"
        )


def _available_memory() -> int:
    """The least of physical memory, the container's limit and the address space that is left."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    bounds = [page * os.sysconf("SC_PHYS_PAGES")]
    with contextlib.suppress(OSError, ValueError):
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        with contextlib.suppress(OSError):
            address_space -= page * int(Path("/proc/self/statm").read_text().split()[0])
        bounds.append(max(address_space, 0))
    return min(bounds)
