import pytest

from tests.solve.running import Runner


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return Runner(tmp_path_factory.mktemp("solve"))
