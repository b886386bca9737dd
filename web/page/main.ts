/** Joins the controls to the album, the editor and the result. */

import { Warper } from "../lib/index.js";
import { Album } from "./album.js";
import { commandOf, manifestOf, outputName } from "./command.js";
import { download, element, sentence } from "./dom.js";
import { Editor } from "./editor.js";
import { onPhotos, pickOne } from "./intake.js";
import { jobOf, turned, type Job, type Photo, type Settings } from "./job.js";
import type { Opened } from "./photos.js";
import { Result, type Work } from "./result.js";

const say = (selector: string, text: string): void => {
  element(selector, HTMLElement).textContent = text;
};

const warper = await Warper.create({ onWarning: console.info }).catch((error: unknown) => {
  say("#problem", `This browser cannot run the page, which needs WebAssembly with SIMD. ${sentence(error)}`);
  throw error;
});
const save = element("#save", HTMLButtonElement);
const [editor, result] = [new Editor(refresh), new Result(warper)];
const album = new Album(warper, refresh);
let inEditor: Opened | undefined;
let isSaving = false;
const view = { isWanted: false, isBusy: false, isMoving: false };

function settings(): Settings {
  return {
    mode: element("#mode :checked", HTMLInputElement).value === "place" ? "place" : "flatten",
    shape: element("#shape", HTMLSelectElement).value,
    ratio: element("#ratio", HTMLInputElement).value,
    format: element("#format", HTMLSelectElement).value,
    picture: album.picture?.photo,
  };
}

function work(): Work {
  const photo = album.current;
  if (!photo) throw new Error("Add a photo.");
  const job = jobOf(photo.photo, settings());
  return { job, photo, source: (job.recipe.command === "place" ? album.picture : undefined) ?? photo };
}

function fail(error: unknown): void {
  say("#problem", sentence(error));
  result.fade();
}

/** Brings the page up to date: the words at once, and the result in the next frame. */
function refresh(isMoving = false): void {
  const { mode, shape } = settings();
  element("#shape-field", HTMLElement).hidden = mode === "place";
  element("#ratio-field", HTMLElement).hidden = mode === "place" || shape !== "ratio";
  element("#picture", HTMLElement).hidden = mode !== "place";
  if (album.current && album.current !== inEditor) editor.show((inEditor = album.current));
  editor.update();
  for (const selector of ["#problem", "#command", "#status", "#copied"]) say(selector, "");
  let job: Job | undefined;
  try {
    ({ job } = work());
    say("#command", commandOf(job));
    const facts = [job.size.join(" \u00d7 "), warper.backend === "gpu" ? "WebGPU" : "CPU"];
    say("#status", isSaving ? "Saving\u2026" : [...facts, ...(job.isMirrored ? ["mirrored"] : [])].join(" \u00b7 "));
  } catch (error) {
    fail(error);
  }
  save.disabled = !job || isSaving;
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
    await result.show(work(), view.isMoving).catch(fail);
  }
  view.isBusy = false;
}

function jobFor(photo: Photo): Job {
  if (album.photos.some((other) => other !== photo && other.file.name === photo.file.name && other.file.size !== photo.file.size)) {
    throw new Error(`Two photos are called ${photo.file.name}, and a manifest cannot tell them apart.`);
  }
  try {
    return jobOf(photo, settings());
  } catch (error) {
    throw new Error(`In ${photo.file.name}: ${sentence(error)}`, { cause: error });
  }
}

function onClick(selector: string, act: () => void | Promise<void>): void {
  element(selector, HTMLElement).addEventListener("click", () => {
    (async () => act())().catch((error: unknown) => {
      say("#problem", sentence(error));
    });
  });
}

onClick("#save", async () => {
  isSaving = true;
  refresh();
  try {
    await album.settled;
    // The CPU keeps the page still while it works, so first let the page show that it is saving.
    await new Promise((done) => setTimeout(done, 30));
    const saved = work();
    download(await result.file(saved), outputName(saved.job));
  } finally {
    isSaving = false;
    refresh();
  }
});
onClick("#manifest", () => {
  download(new Blob([manifestOf(album.photos.map(jobFor))], { type: "text/csv" }), "corners.csv");
});
onClick("#copy", async () => {
  getSelection()?.selectAllChildren(element("#command", HTMLElement));
  const copy = async (): Promise<void> => navigator.clipboard.writeText(commandOf(work().job));
  say("#copied", await copy().then(() => "Copied", () => "Selected: copy it from here"));
});
onClick("#picture", () => {
  pickOne((file) => {
    album.choosePicture(file);
  });
});
onClick("#remove", () => {
  album.removeCurrent();
});
for (const selector of ["#left", "#right"]) {
  onClick(selector, () => {
    const photo = album.current?.photo;
    // A placed picture turns with its corners. A flattened one turns against them.
    if (photo) photo.corners = turned(photo.corners, (selector === "#right") === (settings().mode === "flatten"));
    refresh();
  });
}
for (const selector of ["#mode", "#shape", "#ratio", "#format"]) {
  element(selector, HTMLElement).addEventListener("input", () => {
    refresh();
  });
}
addEventListener("resize", () => {
  if (album.current) refresh();
});
onPhotos((files) => {
  album.add(files);
});
