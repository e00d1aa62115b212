// The page around the element (web/page.html): it opens the clip inside, or any file that it is given.

import { SvmcVideo } from "./element.js";
import { fromBase64, prepare } from "./playback/session.js";

const video = /** @type {SvmcVideo} */ (document.querySelector("svmc-video"));
const picker = /** @type {HTMLInputElement} */ (document.querySelector("input[type=file]"));
const heading = /** @type {HTMLElement} */ (document.querySelector("h1"));
const { classList: states, dataset } = document.body;

/** @param {File} file @param {boolean} plays */
function open(file, plays) {
  states.remove("empty");
  document.title = heading.textContent = file.name;
  video.autoplay = plays;
  video.srcObject = file;
  if (window === top) video.focus(); // a frame must not take the focus from its page
}

/** The clip's pieces are taken out of the page one by one, so that it never freezes. @param {string} name */
async function embeddedClip(name) {
  const parts = [];
  for (const piece of [...(document.getElementById("clip")?.childNodes ?? [])]) {
    parts.push(new Blob([fromBase64(piece.textContent ?? "")]));
    piece.remove();
    await new Promise((resolve) => setTimeout(resolve));
  }
  return new File(parts, name);
}

prepare().catch(() => {}); // the element says why, once there is a file
video.addEventListener("loadedmetadata", () => {
  if (video.videoTitle) document.title = heading.textContent = video.videoTitle;
});
for (const button of document.querySelectorAll("button")) button.onclick = () => picker.click();
picker.onchange = () => {
  if (picker.files?.length) open(picker.files[0], true);
  picker.value = ""; // so that the same file can be chosen again
};
document.ondragover = (event) => {
  event.preventDefault();
  states.add("receiving");
};
document.ondragleave = (event) => event.relatedTarget || states.remove("receiving");
document.ondrop = (event) => {
  event.preventDefault();
  states.remove("receiving");
  if (event.dataTransfer?.files.length) open(event.dataTransfer.files[0], true);
};
/** @param {MouseEvent} event */
document.body.onclick = (event) =>
  event.target instanceof SvmcVideo || states.contains("empty") || video.focus();
if (dataset.clip !== undefined) embeddedClip(dataset.clip).then((file) => open(file, false));
