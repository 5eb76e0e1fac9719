import pytest

from tests.solver.running import Runner


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return Runner(tmp_path_factory.mktemp("sizing"))
