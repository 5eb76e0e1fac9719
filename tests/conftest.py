import shutil
from functools import partial

import pytest

from tests.solver import running

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return running.Runner(tmp_path_factory.mktemp("runs"))


@pytest.fixture
def uncompared(monkeypatch):
    """`run` then makes the study's own plan, and spares the time of those to compare it with."""
    monkeypatch.setattr(running, "solve", partial(running.solve, compared=False))


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    if not (executable := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no chromium on PATH: install it to test the pages in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)
