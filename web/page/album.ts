/** The photos that have been added, the one in hand, and the way back from every change to them. */

import type { Warper } from "../lib/index.js";
import { counted, say, sentence, warn } from "./dom.js";
import { History, type Step } from "./history.js";
import { bundled } from "./intake.js";
import { isReady, type Choices, type Corners, type Origin, type Photo } from "./job.js";
import { recalled, remember } from "./memory.js";
import { Opened, readPhoto } from "./photos.js";

const SAMPLE_CORNERS: Corners = [[331, 95], [679, 218], [760, 687], [217, 587]];

/** One line for each cause, however many files have it. */
function summary(faults: readonly [File, string][]): string {
  const byCause = new Map<string, string[]>();
  for (const [file, message] of faults) {
    const cause = message.replace(file.name, "");
    byCause.set(cause, [...(byCause.get(cause) ?? []), message]);
  }
  const line = ([first = "", ...more]: string[]): string =>
    more.length > 0 ? `${first} The same goes for ${counted(more.length, "more file")}.` : first;
  return [...byCause.values()].map(line).join("\n");
}

export class Album {
  photos: Photo[] = [];
  current: Photo | undefined;
  /** The pixels of the current photo, unless its file is gone, and of the picture that it would place. */
  opened: Opened | undefined;
  picture: Opened | undefined;
  poster: Photo | undefined;
  /** Something has changed on a photo since it was last saved, alone or in a manifest. */
  readonly unsaved = new Set<Photo>();
  readonly history = new History();
  #step: Step | undefined;
  #sample: Photo | undefined;
  #queue = Promise.resolve();
  #loading = Promise.resolve();

  constructor(
    private readonly warper: Warper,
    private readonly changed: () => void,
  ) {
    void this.#then(async () => {
      const sample = (this.#sample = await readPhoto(await bundled("photo.jpg"), "bundled"));
      sample.choices = { ...sample.choices, corners: SAMPLE_CORNERS, ...recalled(sample) };
      [this.photos, this.current] = [[sample], sample];
      this.poster = await readPhoto(await bundled("poster.png"), "bundled");
    });
  }

  /** Settles when the photo in hand has its pixels. */
  get settled(): Promise<void> {
    return this.#queue;
  }

  /** Settles when every file so far has been read. */
  async loaded(): Promise<void> {
    for (let awaited; awaited !== this.#loading; ) await (awaited = this.#loading);
    await this.#queue;
  }

  get hasOwnPhotos(): boolean {
    return this.photos.some((photo) => photo !== this.#sample);
  }

  /** Call this before each change that Undo should take back by itself. */
  checkpoint(): Step {
    say("#news", "");
    return (this.#step = this.history.begin(this.current));
  }

  change(choices: Partial<Choices>, photo = this.current): void {
    if (!photo) return;
    if (!this.#step?.choices.has(photo)) this.#step?.choices.set(photo, photo.choices);
    this.#set(photo, { ...photo.choices, ...choices });
  }

  #set(photo: Photo, choices: Choices): void {
    photo.choices = choices;
    this.unsaved.add(photo);
    remember(photo);
  }

  /** Undo, or else Redo. */
  travel(isBack: boolean): void {
    void this.#then(() => {
      this.history.travel(isBack, (step) => this.#apply(step));
      say("#news", "");
    });
  }

  #apply({ choices, added, removed, current }: Step): Step {
    const inverse: Step = {
      choices: new Map([...choices.keys()].map((photo) => [photo, photo.choices])),
      added: removed.map(([photo]) => photo),
      removed: this.#placed((photo) => added.includes(photo)),
      current: this.current,
    };
    for (const [photo, earlier] of choices) this.#set(photo, earlier);
    this.photos = this.photos.filter((photo) => !added.includes(photo));
    for (const [photo, index] of removed) if (!this.photos.includes(photo)) this.photos.splice(index, 0, photo);
    this.current = [current, this.current].find((photo) => photo && this.photos.includes(photo)) ?? this.photos[0];
    return inverse;
  }

  /** The photos that pass a test, each with its place. */
  #placed(test: (photo: Photo) => boolean): [Photo, number][] {
    return this.photos.map((photo, index): [Photo, number] => [photo, index]).filter(([photo]) => test(photo));
  }

  select(photo: Photo): void {
    void this.#then(() => {
      this.current = photo;
    });
  }

  add(files: File[], origin: Origin): void {
    if (files.length > 0) this.#loading = this.#loading.then(() => this.#load(files, origin));
  }

  /** Each file takes its own turn, so the visitor can work on the first photos while the rest are read. */
  async #load(files: File[], origin: Origin): Promise<void> {
    const faults: [File, string][] = [];
    const state: { step?: Step; known: number } = { known: 0 };
    for (const [index, file] of files.entries()) {
      say("#news", `Reading ${index + 1} of ${files.length}\u2026`);
      const photo = await readPhoto(file, origin).catch((error: unknown) => void faults.push([file, sentence(error)]));
      if (!photo) continue;
      await this.#then(() => {
        if (state.step && !this.history.has(state.step)) return;
        const isFirst = !state.step;
        state.known += Number(this.#take(photo, (state.step ??= this.history.begin(this.current))));
        if (isFirst) this.current = photo;
      });
      // Undo has taken these photos back.
      if (state.step && !this.history.has(state.step)) break;
    }
    await this.#then(() => {
      say("#news", state.known > 0 ? `The corners of ${counted(state.known, "photo")} came back.` : "");
      if (faults.length > 0) throw new Error(summary(faults));
    });
  }

  /** Puts a photo in the album, in place of the sample or of its own lost file. Returns whether its corners were known. */
  #take(photo: Photo, step: Step): boolean {
    const isSameFile = (other: Photo): boolean => other.about.fingerprint === photo.about.fingerprint;
    const lost = this.photos.find((other) => other.isLost && isSameFile(other));
    const isReplaced = (other: Photo): boolean => other === this.#sample || other === lost;
    step.removed.push(...this.#placed(isReplaced));
    step.added.push(photo);
    const others = this.photos.filter((other) => !isReplaced(other));
    const twins = others.filter((other) => isSameFile(other) && other.file.name === photo.file.name);
    while (twins.some((twin) => twin.copy === photo.copy)) photo.copy += 1;

    const known = lost?.choices ?? recalled(photo);
    // A shape suits only the photo that it was chosen for.
    const { mode, format, picture, pictureName } = this.current?.choices ?? photo.choices;
    const isOwnPicture = !known || known.pictureName === pictureName;
    photo.choices = { ...photo.choices, mode, format, ...(isOwnPicture && { picture, pictureName }), ...known };
    this.photos = [...others, photo];
    return known !== undefined && isReady(photo);
  }

  choosePicture(file: File): void {
    void this.#then(async () => {
      const picture = await readPhoto(file, "disk");
      this.checkpoint();
      const awaiting = this.photos.filter(({ choices }) => !choices.picture && choices.pictureName === file.name);
      for (const photo of [this.current, ...awaiting]) this.change({ picture, pictureName: file.name }, photo);
    }, "#control-problem");
  }

  remove(photo: Photo): void {
    void this.#then(() => {
      const index = this.photos.indexOf(photo);
      if (index < 0) return;
      const step = this.checkpoint();
      step.removed.push([photo, index]);
      this.photos = this.photos.filter((other) => other !== photo);
      if (this.photos.length === 0 && this.#sample) this.photos = [...(step.added = [this.#sample])];
      this.current = this.photos[index] ?? this.photos.at(-1);
      say("#news", `Removed ${photo.file.name}. Undo brings it back.`);
    });
  }

  /** Marks each picture to place whose name is also that of another file. One folder cannot hold both. */
  #markNamesakes(): void {
    const isNamesake = (a: Photo, b: Photo): boolean =>
      a.file.name.toLowerCase() === b.file.name.toLowerCase() && a.about.fingerprint !== b.about.fingerprint;
    for (const picture of new Set([this.poster, ...this.photos.map((photo) => photo.choices.picture)])) {
      if (picture) picture.hasNamesake = this.photos.some((photo) => isNamesake(photo, picture));
    }
  }

  /** Decodes what is now in hand, and lets go of what was. */
  async #open(): Promise<void> {
    const reopened = async (old: Opened | undefined, photo: Photo | undefined, fault: string): Promise<Opened | undefined> => {
      if (old?.photo === photo) return old;
      const opened = photo && (await Opened.of(this.warper, photo).catch((error: unknown) => {
        warn(fault, sentence(error));
        return undefined;
      }));
      if (photo) photo.isLost = !opened;
      return opened;
    };
    const [photo, picture] = [this.opened, this.picture];
    const next = await reopened(photo, this.current, "#file-problem");
    [this.opened, this.picture] = [next, await reopened(picture, this.current?.choices.picture ?? this.poster, "#control-problem")];
    if (photo !== this.opened) photo?.close();
    if (picture !== this.picture) picture?.close();
  }

  /** Runs one step after those before it, and shows what went wrong at `place`. */
  #then(step: () => Promise<void> | void, place = "#file-problem"): Promise<void> {
    this.#queue = this.#queue.then(async () => {
      for (const selector of ["#file-problem", "#control-problem"]) say(selector, "");
      try {
        await step();
      } catch (error) {
        warn(place, sentence(error));
      }
      this.#markNamesakes();
      await this.#open();
      this.changed();
    });
    return this.#queue;
  }
}
