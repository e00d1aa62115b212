"""Changes to a recording's samples that only viewers want: its crop applied, and no RGB."""

from dataclasses import replace

from ...common.video import Chroma, Display, Frame, VideoFormat, with_colours_of
from ..recording import Recording, with_each_frame, with_first_display
from . import colour
from .framing import NO_CROP, Crop, aligned, crop_over, widest


def cropped_format(format: VideoFormat, crop: Crop) -> VideoFormat:
    left, right, top, bottom = crop
    return colour.with_size(format, format.width - left - right, format.height - top - bottom)


def cropped(recording: Recording, margins: Crop = NO_CROP) -> Recording:
    """Every frame loses these, and what the first one's crop hides. This reads up to that frame."""
    first, (description, events) = with_first_display(recording)
    crop = crop_over(margins, first, description.format)
    if not any(crop):
        return Recording(description, events)
    whole = description.format
    description = replace(description, format=cropped_format(whole, crop))
    events = with_each_frame(events, lambda frame: cropped_frame(frame, whole, crop))
    return Recording(description, events)


def cropped_frame(frame: Frame, format: VideoFormat, crop: Crop) -> Frame:
    """The corner moves up and left as far as whole chroma samples and pairs of fields need."""
    shift_x, shift_y = format.chroma.shifts
    left, _, top, _ = aligned(crop, format)
    planes = []
    for index, (rows, columns) in enumerate(cropped_format(format, crop).plane_shapes):
        x, y = (left >> shift_x, top >> shift_y) if index else (left, top)
        planes.append(frame.planes[index][y : y + rows, x : x + columns])
    return replace(frame, planes=tuple(planes), display=_display_within(frame.display, crop))


def _display_within(display: Display, crop: Crop) -> Display:
    """It still hides what this crop has left of its own margins."""
    left, right, top, bottom = (
        max(own - cut, 0) for own, cut in zip(display.crop, crop, strict=True)
    )
    # An AFD code tells where the picture lies in the frame that was broadcast.
    active_format = display.active_format if widest(display.crop, crop) == display.crop else None
    return replace(display, crop=(left, right, top, bottom), active_format=active_format)


def without_rgb(recording: Recording) -> Recording:
    """Planes of G, B and R become BT.709's, since H.264's 4:2:0 cannot hold them."""
    description, events = recording
    old = description.format
    if old.chroma is Chroma.MONO:
        return recording
    new = replace(old, matrix=colour.BT709) if old.matrix == colour.IDENTITY else old

    def retagged(display: Display) -> Display:
        if display.matrix == colour.IDENTITY:
            return replace(display, matrix=colour.BT709)
        return display

    def converted(frame: Frame) -> Frame:
        own = with_colours_of(frame, old)
        if own.matrix != colour.IDENTITY:
            return frame
        rgb = colour.to_rgb(frame, own, deep=own.bit_depth > 8)
        planes = colour.from_rgb(rgb, replace(own, matrix=colour.BT709)).planes
        return replace(frame, planes=planes, display=retagged(frame.display))

    description = replace(description, format=new).with_displays(retagged)
    return Recording(description, with_each_frame(events, converted))
