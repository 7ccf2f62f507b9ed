"""The one reader for users' tables: CSV, TSV, Excel and Parquet.

>>> table = read_table("suppliers.csv")  # doctest: +SKIP
>>> dict(zip(table.text("name"), table.numbers("unit cost")))  # doctest: +SKIP
"""

from greensource.scenarios.tables.reading import read_table
from greensource.scenarios.tables.table import Skipped, Table

__all__ = ["Skipped", "Table", "read_table"]
