"""The system's Chromium, headless."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.commands import program

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


@contextmanager
def browser_page(**context):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=_QUIET)
        page = browser.new_page(**context)
        page.set_default_timeout(90_000)
        yield page
        browser.close()
