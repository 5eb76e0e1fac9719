"""Pages in a real browser, which may neither log an error nor ask the network for anything."""

import shutil
from contextlib import contextmanager

import pytest

_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}


@contextmanager
def opened(path, viewport=LAPTOP):
    """Yield the page once its charts are drawn."""
    executable = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not executable:
        pytest.skip("no chromium on PATH: install it to test the pages in a browser")
    from playwright.sync_api import sync_playwright

    address, complaints = path.resolve().as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=executable, args=_QUIET).new_page(viewport=viewport)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or complaints.append(f"request: {sent.url}"))
        page.goto(address)
        assert not complaints
        page.wait_for_selector("body[data-drawn]")
        yield page
        assert not complaints
