"""One browser for all tests of the player. SVMC_BROWSER=firefox runs them in that one."""

import pytest
from svmc.lab.browsers import find_browser, headless, new_page
from svmc.web.page import player_page
from svmc.web.script import page_script
from tabs import BROWSER, SPIES, Tab


# Playwright keeps an event loop running, which must be gone before other folders' tests.
@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    if not find_browser(BROWSER):
        pytest.skip(f"needs {BROWSER}")
    with headless(BROWSER) as running:
        yield running


@pytest.fixture(scope="session")
def empty_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("web") / "player.html"
    path.write_text(player_page(page_script()), "utf-8")
    return path


@pytest.fixture(scope="module")
def errors():
    return []


@pytest.fixture(scope="module")
def visit(browser, errors):
    def open_tab(address, size=(800, 500), **options):
        page = new_page(browser, *size, **options)
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script(SPIES)
        page.goto(address)
        return Tab(page)

    return open_tab


@pytest.fixture(scope="module")
def player_tab(visit, empty_page):
    return visit(empty_page.as_uri())


@pytest.fixture
def tab(player_tab, errors):
    """The empty player, from `file://`. No test may leave an uncaught error in any page."""
    errors.clear()
    yield player_tab
    player_tab.run("video.srcObject = null")
    assert errors == []
