import shutil

import pytest

from tests.workflow.project import REPORT, STAGES, Project, copy_checkout, write_small_study


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The small study, run once from nothing. Tests only read it."""
    project = Project(tmp_path_factory.mktemp("built"))
    copy_checkout(project.folder)
    write_small_study(project.folder)
    assert project.run(REPORT).rules == sorted(STAGES)
    return project


@pytest.fixture
def project(built, tmp_path):
    """A copy of that, with its time stamps and Snakemake's records."""
    return Project(shutil.copytree(built.folder, tmp_path / "project"))
