import pytest

from tests.report.pages import every_feature, solved


@pytest.fixture(scope="session")
def with_every_feature(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("features"), every_feature())
