// What the menus hold.

import { KEY_LIST } from "./keys.js";
import { chapterAt, chapterName, clockText, soundKind, trackName } from "./words.js";

/** @import { Item } from "./menu.js" */
/** @import { Player } from "./player.js" */

/** @type {Record<string, (player: Player) => Item[]>} */
export const MENUS = {
  tracks: (player) => [...soundItems(player), ...subtitleItems(player)],
  chapters: chapterItems,
  more: otherItems,
  keys: () => [{ label: "Keys" }, ...KEY_LIST.map(([detail, label]) => ({ label, detail }))],
};

/** @param {Player} player @returns {Item[]} */
function soundItems(player) {
  const { sounds, sound, usable } = player.transport.tracks;
  const items = sounds.map((track) => ({
    label: trackName(track, sounds),
    detail: soundKind(track) + (usable.has(track) ? "" : ", cannot be played"),
    isChosen: track === sound,
    action: usable.has(track) ? () => player.chooseSound(track) : null,
  }));
  return items.length ? [{ label: "Sound" }, ...items] : [];
}

/** @param {Player} player @returns {Item[]} */
function subtitleItems(player) {
  const { subtitles, subtitle, usable } = player.transport.tracks;
  const off = { label: "Off", isChosen: !subtitle, action: () => player.chooseSubtitle(null) };
  const items = subtitles.map((track) => ({
    label: trackName(track, subtitles),
    detail: usable.has(track) ? "" : "not text, cannot be shown",
    isChosen: track === subtitle,
    action: usable.has(track) ? () => player.chooseSubtitle(track) : null,
  }));
  return items.length ? [{ label: "Subtitles" }, off, ...items] : [];
}

/** @param {Player} player @returns {Item[]} */
function chapterItems({ transport }) {
  const { contents, duration } = transport.outline;
  const current = chapterAt(contents.chapters, transport.time);
  const items = contents.chapters.map(({ start }, index) => ({
    label: chapterName(contents.chapters, index),
    detail: clockText(start, duration),
    isChosen: index === current,
    action: () => transport.seek(start),
  }));
  return [{ label: "Chapters" }, ...items];
}

/** @param {Player} player @returns {Item[]} */
function otherItems(player) {
  const { transport, screen, host } = player;
  const deinterlace = {
    label: "Deinterlace",
    isChosen: !screen.isWoven,
    action: () => player.toggleWoven(),
  };
  const keys = { label: "Keys", action: () => player.toggleMenu("keys") };
  return [
    { label: "Save this picture", action: () => player.saveStill() },
    { label: "Loop", isChosen: host.loop, action: () => player.toggleLoop() },
    ...(transport.view?.isField ? [deinterlace] : []),
    { label: "Inspector", isChosen: transport.inspects, action: () => player.toggleInspector() },
    ...(matchMedia("(hover: none)").matches ? [] : [keys]),
  ];
}
