/** Joins the controls to the album, the editor and the result. */

import { Album } from "./album.js";
import { commandOf, manifestOf, nameOnDisk, outputName } from "./command.js";
import { counted, download, element, say, sentence, warn } from "./dom.js";
import { Editor } from "./editor.js";
import { onPhotos, pickOne } from "./intake.js";
import { faultOf, firstCorners, isReady, jobOf, turned, type Choices, type Job, type Photo } from "./job.js";
import { forgetAll, rememberedNames } from "./memory.js";
import { Result, type Work } from "./result.js";
import { start } from "./start.js";
import { Strip } from "./strip.js";
import { showCaveats } from "./terminal.js";

const warper = await start();
const save = element("#save", HTMLButtonElement);
const fields = { shape: element("#shape", HTMLSelectElement), ratio: element("#ratio", HTMLInputElement), format: element("#format", HTMLSelectElement) };
const album = new Album(warper, refresh);
const result = new Result(warper);
const strip = new Strip((photo) => {
  album.select(photo);
});
const editor = new Editor({
  began: () => {
    album.checkpoint();
  },
  moved: (corners, photo) => {
    album.change({ corners, isSet: true }, photo);
    refresh(true);
  },
  ended: refresh,
});
let isSaving = false;
const view = { isWanted: false, isBusy: false, isMoving: false };

/** `undefined` while there are no pixels to work on. */
function work(): Work | undefined {
  const photo = album.opened;
  if (!photo || photo.photo !== album.current) return undefined;
  const job = jobOf(photo.photo, album.poster);
  const source = job.recipe.command === "place" ? album.picture : photo;
  return source?.photo === job.source ? { job, photo, source } : undefined;
}

function showChoices({ mode, ...choices }: Choices): void {
  element(`#mode [value="${mode === "place" ? mode : "flatten"}"]`, HTMLInputElement).checked = true;
  for (const name of ["shape", "ratio", "format"] as const) if (fields[name].value !== choices[name]) fields[name].value = choices[name];
  element("#shape-field", HTMLElement).hidden = mode === "place";
  element("#ratio-field", HTMLElement).hidden = mode === "place" || choices.shape !== "ratio";
  element("#picture", HTMLElement).hidden = mode !== "place";
}

function showAlbum(): void {
  const { photos, current } = album;
  strip.show(photos, current);
  say("#name", current?.file.name ?? "");
  element("#remove", HTMLElement).hidden = !album.hasOwnPhotos;
  element("#undo", HTMLElement).ariaDisabled = String(!album.history.canUndo);
  element("#redo", HTMLElement).ariaDisabled = String(!album.history.canRedo);
  for (const selector of ["#batch", "#all"]) element(selector, HTMLElement).hidden = photos.length < 2;
  const unset = photos.filter((photo) => !isReady(photo)).length;
  say("#progress", photos.length < 2 ? "" : `${photos.length - unset} of ${photos.length} set`);
  say("#unset", unset > 0 ? `The corners of ${counted(unset, "photo")} are not set yet.` : "");
  const names = album.hasOwnPhotos ? [] : rememberedNames().filter((name) => name !== current?.file.name);
  element("#remembered", HTMLElement).hidden = names.length === 0;
  say("#remembered p", `Add ${names.slice(0, 3).join(", ")}${names.length > 3 ? " or others" : ""} again, and the corners come back.`);
}

/** Brings the page up to date: the words at once, and the result in the next frame. */
function refresh(isMoving = false): void {
  const { current, photos, poster } = album;
  if (current) showChoices(current.choices);
  showAlbum();
  editor.show(album.opened);
  for (const selector of ["#problem", "#setting-problem", "#terminal-problem", "#command", "#status", "#copied"]) say(selector, "");
  let job: Job | undefined;
  try {
    // The editor says what is wrong with corners, beside them.
    job = current && !faultOf(current.choices.corners) ? work()?.job : undefined;
  } catch (error) {
    say("#setting-problem", sentence(error));
  }
  if (job) {
    say("#command", commandOf(job));
    const facts = [job.size.join(" \u00d7 "), warper.backend === "gpu" ? "WebGPU" : "CPU"];
    say("#status", isSaving ? "Saving\u2026" : [...facts, ...(job.isMirrored ? ["mirrored"] : [])].join(" \u00b7 "));
  } else {
    result.fade();
  }
  const placed = photos.flatMap(({ choices }) => (choices.mode === "place" ? (choices.picture ?? (choices.pictureName ? [] : poster) ?? []) : []));
  showCaveats(job, [...photos, ...placed]);
  // A button that is disabled while it saves would lose the keyboard's focus.
  [save.disabled, save.ariaBusy] = [!job, String(isSaving)];
  element("#copy", HTMLButtonElement).disabled = !job;
  Object.assign(view, { isWanted: job !== undefined, isMoving });
  if (!view.isBusy) void keepDrawing();
}

/** Draws the latest state, however many changes came since the last frame. */
async function keepDrawing(): Promise<void> {
  view.isBusy = true;
  for (;;) {
    await new Promise(requestAnimationFrame);
    if (!view.isWanted) break;
    view.isWanted = false;
    try {
      const now = work();
      if (now) await result.show(now, view.isMoving);
    } catch (error) {
      say("#problem", sentence(error));
      result.fade();
    }
  }
  view.isBusy = false;
}

function manifestJob(photo: Photo): Job {
  try {
    if (photo.isLost) throw new Error("Its file is gone. Add it again, or remove it.");
    return jobOf(photo, album.poster);
  } catch (error) {
    throw new Error(`In ${photo.file.name}: ${sentence(error)}`, { cause: error });
  }
}

function checkNames(jobs: readonly Job[]): void {
  const contents = new Map<string, string>();
  for (const photo of jobs.flatMap((job) => [job.photo, job.source])) {
    const [name, content] = [nameOnDisk(photo), photo.about.fingerprint];
    if ((contents.get(name) ?? content) !== content) throw new Error(`Two files are called ${name}, and a manifest cannot tell them apart.`);
    contents.set(name, content);
  }
}

/** A fault is shown at `place`. */
function onClick(selector: string, act: (event: MouseEvent) => void | Promise<void>, place = "#problem"): void {
  element(selector, HTMLElement).addEventListener("click", (event) => {
    (async () => act(event))().catch((error: unknown) => {
      warn(place, sentence(error));
    });
  });
}

function choose(choices: Partial<Choices>): void {
  album.checkpoint();
  album.change(choices);
  refresh();
}

onClick("#save", async () => {
  if (isSaving) return;
  isSaving = true;
  refresh();
  try {
    await album.settled;
    // The CPU keeps the page still while it works, so first let the page show that it is saving.
    await new Promise((done) => setTimeout(done, 30));
    const saved = work();
    if (!saved) return;
    download(await result.file(saved), outputName(saved.job));
    album.unsaved.delete(saved.job.photo);
  } finally {
    isSaving = false;
    refresh();
  }
});
onClick("#manifest", async () => {
  say("#copied", "Waiting for the photos\u2026");
  await album.loaded();
  say("#copied", "");
  const jobs = album.photos.map(manifestJob);
  checkNames(jobs);
  download(new Blob([manifestOf(jobs)], { type: "text/csv" }), "corners.csv");
  album.unsaved.clear();
}, "#terminal-problem");
onClick("#copy", async () => {
  const command = element("#command", HTMLElement);
  getSelection()?.selectAllChildren(command);
  const copy = async (): Promise<void> => navigator.clipboard.writeText(command.textContent);
  say("#copied", await copy().then(() => "Copied", () => "Selected: copy it from here"));
});
onClick("#picture", () => {
  pickOne((file) => {
    album.choosePicture(file);
  });
});
// The second click of a double click is no wish of its own. By then another button may lie under the pointer.
let lastClicked: EventTarget | null = null;
addEventListener("click", (event) => {
  if (event.detail > 1 && lastClicked === element("#remove", HTMLElement)) event.stopPropagation();
  else lastClicked = event.target;
}, { capture: true });
onClick("#remove", () => {
  if (album.current) album.remove(album.current);
});
onClick("#undo", () => {
  album.travel(true);
});
onClick("#redo", () => {
  album.travel(false);
});
onClick("#reset", () => {
  if (album.current) choose({ corners: firstCorners(album.current.size), isSet: false });
});
onClick("#all", () => {
  if (!album.current) return;
  const { mode, shape, ratio, format, picture, pictureName } = album.current.choices;
  album.checkpoint();
  for (const photo of album.photos) album.change({ mode, shape, ratio, format, picture, pictureName }, photo);
  refresh();
  say("#status", `Set for all ${album.photos.length} photos`);
});
onClick("#forget", () => {
  if (confirm("Forget the corners of all earlier photos?")) forgetAll();
  refresh();
});
for (const selector of ["#left", "#right"]) {
  onClick(selector, () => {
    const choices = album.current?.choices;
    // A placed picture turns with its corners. A flattened one turns against them.
    if (choices) choose({ corners: turned(choices.corners, (selector === "#right") === (choices.mode === "flatten")) });
  });
}
element("#mode", HTMLElement).addEventListener("input", () => {
  choose({ mode: element("#mode :checked", HTMLInputElement).value === "place" ? "place" : "flatten" });
});
for (const [name, field] of Object.entries(fields)) {
  field.addEventListener("input", () => {
    choose({ [name]: field.value });
  });
}
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (!["z", "y"].includes(key) || !(event.ctrlKey || event.metaKey) || event.target === fields.ratio) return;
  event.preventDefault();
  album.travel(key === "z" && !event.shiftKey);
});
addEventListener("beforeunload", (event) => {
  if (album.hasOwnPhotos && album.photos.some((photo) => album.unsaved.has(photo))) event.preventDefault();
});
addEventListener("resize", () => {
  refresh();
});
onPhotos((files, origin) => {
  album.add(files, origin);
});
