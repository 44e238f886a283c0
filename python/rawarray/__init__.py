"""Opens rawarray's archives, and every other format that it reads, as NumPy arrays.

>>> stack = rawarray.open("scan.ra")
>>> stack[3, :256, :256].mean()
"""

from ._array import Member, StoredArray, open, read
from ._command import RawArrayError, RawArrayWarning, find_command
from ._save import save

__version__ = "2.0.0"
__all__ = ["Member", "RawArrayError", "RawArrayWarning", "StoredArray", "find_command", "open", "read", "save"]
