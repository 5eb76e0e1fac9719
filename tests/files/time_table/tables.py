"""Reading a time table in one line."""

from battopf.files.options import Options
from battopf.files.time_table.reader import read_time_table


def read_table(path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_time_table(Options(path, "wind.history", **options))


def values_by_name(table):
    return {column.site or column.name: table.values(column) for column in table.columns}
