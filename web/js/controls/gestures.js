// The mouse and fingers on the picture.

/** @import { Player } from "./player.js" */

const DOUBLE_TAP = 350; // milliseconds
const TAP_SKIP = 5; // seconds

/** @param {Player} player */
export function attachGestures(player) {
  const surface = player.screen.element;
  let isTouch = false;
  let lastTap = -Infinity;
  surface.onpointerdown = (event) => (isTouch = event.pointerType !== "mouse");
  surface.onclick = (event) => {
    const isSecondTap = event.timeStamp - lastTap < DOUBLE_TAP;
    lastTap = event.timeStamp;
    if (!player.host.controls) return;
    if (player.menu.name) player.menu.close();
    else if (player.transport.inspects) player.pick(event);
    else if (!isTouch) player.togglePlay();
    else if (isSecondTap) doubleTap(player, event);
    else if (player.isAwake) player.rest();
    else player.wake();
  };
  surface.ondblclick = () => {
    if (player.host.controls && !isTouch && !player.transport.inspects) player.toggleFullScreen();
  };
  player.stage.onpointermove = (event) => event.pointerType === "mouse" && player.wake();
  player.stage.onpointerleave = (event) => event.pointerType === "mouse" && player.rest();
}

/** Each side's third skips, and the middle one is for full screen. @param {Player} player @param {MouseEvent} event */
function doubleTap(player, { clientX }) {
  const { left, width } = player.stage.getBoundingClientRect();
  const side = Math.floor((3 * (clientX - left)) / width) - 1;
  if (side) player.skip(side * TAP_SKIP);
  else player.toggleFullScreen();
}
