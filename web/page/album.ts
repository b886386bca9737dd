/** The photos that have been added, the one in hand, and the way back from every change to them. */

import type { Warper } from "../lib/index.js";
import { counted, say, sentence, warn } from "./dom.js";
import { bundled } from "./intake.js";
import type { Choices, Corners, Origin, Photo } from "./job.js";
import { recalled, remember } from "./memory.js";
import { Opened, readPhoto } from "./photos.js";

const SAMPLE_CORNERS: Corners = [[331, 95], [679, 218], [760, 687], [217, 587]];
const UNDO_STEPS = 500;

interface Snapshot {
  photos: [Photo, Choices][];
  current: Photo | undefined;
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
  readonly #history: Snapshot[] = [];
  #sample: Photo | undefined;
  #queue = Promise.resolve();

  constructor(
    private readonly warper: Warper,
    private readonly changed: () => void,
  ) {
    this.#then(async () => {
      const sample = (this.#sample = await readPhoto(await bundled("photo.jpg"), "bundled"));
      sample.choices = { ...sample.choices, corners: SAMPLE_CORNERS, ...recalled(sample) };
      [this.photos, this.current] = [[sample], sample];
      this.poster = await readPhoto(await bundled("poster.png"), "bundled");
    });
  }

  /** Settles when every file so far has been read. */
  get settled(): Promise<void> {
    return this.#queue;
  }

  get canUndo(): boolean {
    return this.#history.length > 0;
  }

  get hasOwnPhotos(): boolean {
    return this.photos.some((photo) => photo !== this.#sample);
  }

  /** Call this before each change that Undo should take back by itself. */
  checkpoint(): void {
    this.#history.push({ photos: this.photos.map((photo) => [photo, photo.choices]), current: this.current });
    this.#history.splice(0, this.#history.length - UNDO_STEPS);
    say("#news", "");
  }

  change(choices: Partial<Choices>, photo = this.current): void {
    if (!photo) return;
    photo.choices = { ...photo.choices, ...choices };
    this.unsaved.add(photo);
    remember(photo);
  }

  undo(): void {
    this.#then(() => {
      const last = this.#history.pop();
      if (!last) return;
      for (const [photo, choices] of last.photos) if (photo.choices !== choices) this.change(choices, photo);
      [this.photos, this.current] = [last.photos.map(([photo]) => photo), last.current];
      say("#news", "");
    });
  }

  select(photo: Photo): void {
    this.#then(() => {
      this.current = photo;
    });
  }

  add(files: File[], origin: Origin): void {
    if (files.length === 0) return;
    this.#then(async () => {
      const faults: string[] = [];
      let [added, known] = [0, 0];
      for (const [index, file] of files.entries()) {
        say("#news", `Reading ${index + 1} of ${files.length}\u2026`);
        const photo = await readPhoto(file, origin).catch((error: unknown) => void faults.push(sentence(error)));
        if (!photo) continue;
        if (added++ === 0) this.checkpoint();
        known += Number(this.#take(photo));
        if (added === 1) this.current = photo;
        await this.#open();
        this.changed();
      }
      say("#news", known > 0 ? `The corners of ${counted(known, "photo")} came back.` : "");
      if (faults.length > 0) throw new Error(faults.join("\n"));
    });
  }

  /** Puts a photo in the album, in place of the sample or of its own lost file. Returns whether its corners were known. */
  #take(photo: Photo): boolean {
    const lost = this.photos.find((other) => other.isLost && other.about.fingerprint === photo.about.fingerprint);
    const known = lost?.choices ?? recalled(photo);
    // A shape suits only the photo that it was chosen for.
    const { mode, format, picture } = this.current?.choices ?? photo.choices;
    photo.choices = { ...photo.choices, mode, format, picture, ...known };
    this.photos = [...this.photos.filter((other) => other !== this.#sample && other !== lost), photo];
    return known?.isSet ?? false;
  }

  choosePicture(file: File): void {
    this.#then(async () => {
      const picture = await readPhoto(file, "disk");
      this.checkpoint();
      this.change({ picture });
    }, "#control-problem");
  }

  remove(photo: Photo): void {
    this.#then(() => {
      const index = this.photos.indexOf(photo);
      if (index < 0) return;
      this.checkpoint();
      this.photos = this.photos.filter((other) => other !== photo);
      if (this.photos.length === 0 && this.#sample) this.photos = [this.#sample];
      this.current = this.photos[index] ?? this.photos.at(-1);
      say("#news", `Removed ${photo.file.name}. Undo brings it back.`);
    });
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
  #then(step: () => Promise<void> | void, place = "#file-problem"): void {
    this.#queue = this.#queue.then(async () => {
      for (const selector of ["#file-problem", "#control-problem"]) say(selector, "");
      try {
        await step();
      } catch (error) {
        warn(place, sentence(error));
      }
      await this.#open();
      this.changed();
    });
  }
}
