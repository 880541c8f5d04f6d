"""The last check of a result, before it is stored."""

from collections.abc import Mapping

import pandas as pd
from pandera.errors import SchemaError

from netsir.errors import NetsirError
from netsir.validate.records import DATABASE_SCHEMAS

_SCHEMAS = {schema.name: schema for schema in DATABASE_SCHEMAS}


def check_results(tables: Mapping[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        try:
            _SCHEMAS[name].validate(table, inplace=True)
        except SchemaError as error:
            raise NetsirError(
                f"The result table {name} failed its check, so nothing was stored. This is a fault "
                f"in netsir: {str(error)[:200]}"
            ) from None
