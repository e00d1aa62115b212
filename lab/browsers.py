"""Drives the system's own Chromium or Firefox without a window, through Playwright."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from ..common.errors import SettingsError

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

_PROGRAMS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def find_browser(name: str) -> str | None:
    return next(filter(None, map(shutil.which, _PROGRAMS[name])), None)


@contextmanager
def headless(name: str) -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    if not (program := find_browser(name)):
        raise SettingsError(f"there is no {name} on the PATH")
    with sync_playwright() as playwright:
        if name == "firefox":
            browser = playwright.firefox.launch(
                executable_path=program,
                channel="moz-firefox",
                firefox_user_prefs={"media.autoplay.default": 0},
            )
        else:
            browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE)
        with closing(browser):
            yield browser


def new_page(browser: "Browser", width: int, height: int, **options: Any) -> "Page":
    return browser.new_page(viewport={"width": width, "height": height}, **options)
