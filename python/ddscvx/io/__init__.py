"""Reading and writing problem files: DDS and SeDuMi .mat, CBF and SDPA."""

from ddscvx.io.files import read, write

__all__ = ["read", "write"]
