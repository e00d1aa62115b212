"""Which channel belongs to which speaker, and how to keep it there in another layout."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import av
import numpy as np

from ...common.tracks.contents import SPEAKERS, Form


def mask_of(speakers: Iterable[str]) -> int:
    return sum(1 << SPEAKERS.index(name) for name in set(speakers))


def _masks(*layouts: str) -> list[int]:
    return [mask_of(layout.split()) for layout in layouts]


MONO, STEREO = _masks("FC", "FL FR")
# By their number of channels: what Opus can name, and what any reader assumes of unnamed PCM.
USUAL = _masks(
    "FC", "FL FR", "FL FR FC", "FL FR BL BR", "FL FR FC BL BR", "FL FR FC LFE BL BR",
    "FL FR FC LFE BC SL SR", "FL FR FC LFE BL BR SL SR",
)  # fmt: skip
# What AAC names by a number. For others it sends a table, which many players ignore.
AAC = [*USUAL[:3], *_masks("FL FR FC BC"), *USUAL[4:6], USUAL[7]]
# Where there is one pair of surround speakers, some call it the side and some the back.
_STAND_INS = {"SL": "BL", "SR": "BR", "BL": "SL", "BR": "SR"}


def av_layout(form: Form) -> av.AudioLayout:
    return av.AudioLayout(hex(form.mask) if form.mask else f"{form.channels} channels")


def layout_name(form: Form) -> str:
    """Such as "stereo" or "5.1(side)"."""
    return av_layout(form).name if form.mask or form.channels > 1 else "1 channel"


def form_of(layout: av.AudioLayout, rate: int) -> tuple[Form, list[int]]:
    """The form, and the layout's channels in the form's order."""
    names = [channel.name for channel in layout.channels]
    order = list(range(len(names)))
    if not set(names) <= set(SPEAKERS) or len(set(names)) < len(names):
        return Form(rate, len(names)), order
    order.sort(key=lambda index: SPEAKERS.index(names[index]))
    return Form(rate, len(names), mask_of(names)), order


def _with_mask(form: Form, mask: int) -> Form:
    return replace(form, channels=mask.bit_count(), mask=mask)


def labelled(form: Form) -> Form:
    """One or two unnamed channels can only be mono or stereo."""
    return form if form.channels > 2 else guessed(form)


def guessed(form: Form) -> Form:
    """Unnamed channels as players take them."""
    if form.mask or form.channels > len(USUAL):
        return form
    return _with_mask(form, USUAL[form.channels - 1])


def places(source: Form, target: Form) -> list[int] | None:
    """The target's channel for each of the source's; None if it lacks one."""
    source, target = labelled(source), labelled(target)
    if not (source.mask and target.mask):
        return list(range(source.channels)) if source.channels <= target.channels else None
    offered = target.speakers
    names = [name if name in offered else _STAND_INS.get(name) for name in source.speakers]
    if not set(names) <= set(offered) or len(set(names)) < len(names):
        return None
    return [offered.index(name) for name in names]


def fitted(form: Form, masks: Sequence[int]) -> Form | None:
    """The first of these layouts with a place for every channel."""
    candidates = (_with_mask(form, mask) for mask in masks) if labelled(form).mask else ()
    return next((candidate for candidate in candidates if places(form, candidate)), None)


def covering(forms: Sequence[Form]) -> Form:
    """One form with the highest rate, and a place for the channels of each."""
    cover = max(forms, key=lambda form: form.channels)
    for form in map(labelled, forms):
        if form.mask != MONO and not places(form, cover):  # mono may go to both sides instead
            cover = _with_mask(cover, labelled(cover).mask | form.mask)
    return Form(max(form.rate for form in forms), cover.channels, cover.mask)


def moved(samples: np.ndarray, source: Form, target: Form) -> np.ndarray:
    """The channels on their speakers of the target, which is mixed down to only if it must be."""
    chosen = places(source, target)
    if chosen == list(range(target.channels)):
        return samples
    result = np.zeros((len(samples), target.channels), samples.dtype)
    if chosen:
        result[:, chosen] = samples
    elif source.channels == 1:
        result[:, :2] = samples
    else:
        result[:, :2] = (samples @ _stereo_mix(source))[:, : target.channels]
    return result


def _stereo_mix(source: Form) -> np.ndarray:
    """As ITU-R BS.775: all but the front pair at −3 dB, and no LFE. It is scaled never to clip."""
    alternating = [("FL", "FR")[index % 2] for index in range(source.channels)]
    names = guessed(source).speakers or alternating
    gains = np.zeros((source.channels, 2), np.float32)
    for row, name in zip(gains, names, strict=True):
        if name != "LFE":
            side = name.removesuffix("C")[-1]  # FLC is on the left, and FC in the middle
            row[:] = side != "R", side != "L"
            row *= 1 if name in ("FL", "FR") else 0.5**0.5
    return gains / max(gains.sum(axis=0).max(), 1)
