import pytest
from sqlalchemy.exc import DBAPIError

from trialwatch.errors import ServiceError
from trialwatch.store.tables import MUTABLE


@pytest.fixture
def assert_append_only():
    def check(desk):
        filled = [name for name, rows in desk.dump().items() if rows and name not in MUTABLE]
        assert filled
        for table in filled:
            for change in (f"DELETE FROM {table}", f"UPDATE {table} SET trial_id = trial_id"):
                with (
                    desk.installation() as here,
                    pytest.raises((DBAPIError, ServiceError), match="append-only"),
                    here.database.connect(writes=True) as connection,
                ):
                    connection.exec_driver_sql(change)

    return check


@pytest.fixture
def on_disk():
    def read(desk):
        return b"".join(path.read_bytes() for path in desk.home.rglob("*") if path.is_file())

    return read
