"""Takes a step of the search if its prospects pass the preset's bar, and notes it in training."""

from ....common.syntax.coder import BIT
from ....jit.language import inline
from ....jit.vectors import load, store
from ..state import NO_COST, Search, Site
from .prospects import ONE, SIGNS, Step, foretell, log_sign

BAR_SCALE = 10  # a bar is taken times 2 to this power, since `log_sign` knows no small numbers


@inline
def is_promising(search: Search, site: Site, step: int) -> bool:
    """In training every step is noted and taken."""
    notebook, bar = search.notebook[0], search.effort.bars[step]
    site.lessons[step] = -1
    if notebook.count < notebook.capacity:
        lesson, site.lessons[step] = notebook.lessons[notebook.count], notebook.count
        store(lesson.signs, load(site.signs, SIGNS))
        lesson.step, lesson.before, lesson.split = step, NO_COST, NO_COST
        notebook.count += 1
        return True
    foretold = foretell(search.networks[step], site.signs) + BAR_SCALE * ONE
    return bar == 0 or foretold > log_sign(bar * (1 << BAR_SCALE))


@inline
def is_noted(site: Site, step: int) -> bool:
    return site.lessons[step] >= 0


@inline
def note_outcome(search: Search, site: Site, step: int, before: float, after: float) -> None:
    if is_noted(site, step):
        lesson, price = search.notebook[0].lessons[site.lessons[step]], search.price * BIT
        lesson.before, lesson.after = before / price, after / price


@inline
def note_split(search: Search, site: Site, cost: float) -> None:
    for step in range(Step.QUARTERS):
        if is_noted(site, step):
            search.notebook[0].lessons[site.lessons[step]].split = cost / (search.price * BIT)
