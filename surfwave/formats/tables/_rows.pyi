from typing import TypeAlias

from surfwave.arrays import FloatArray

# One cell for all rows, a cell for each, or contiguous numbers with their significant digits.
Column: TypeAlias = bytes | list[bytes] | tuple[FloatArray, int]

def format_rows(columns: tuple[Column, ...], rows: int, separator: bytes, /) -> str: ...
def read_rows(text: str, table: FloatArray, rows: int, /) -> bool: ...
