"""The one reader for users' tables: CSV, TSV, Excel, ods and Parquet, also in zip or gzip.

>>> table = read_table("suppliers.csv")  # doctest: +SKIP
>>> dict(zip(table.text("name"), table.numbers("unit cost")))  # doctest: +SKIP
"""

from greensource.data.tables.read import read_table
from greensource.data.tables.table import Skipped, Table

__all__ = ["Skipped", "Table", "read_table"]
