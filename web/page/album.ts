/** The photos that have been added, the one in hand, and the picture to place. */

import type { Warper } from "../lib/index.js";
import { element, sentence } from "./dom.js";
import { bundled } from "./intake.js";
import type { Corners, Photo } from "./job.js";
import { Opened, readPhoto } from "./photos.js";

const SAMPLE_CORNERS: Corners = [[331, 95], [679, 218], [760, 687], [217, 587]];

export class Album {
  photos: Photo[] = [];
  current: Opened | undefined;
  picture: Opened | undefined;
  #sample: Photo | undefined;
  #queue = Promise.resolve();

  constructor(
    private readonly warper: Warper,
    private readonly changed: () => void,
  ) {
    this.#then(async () => {
      this.#sample = { ...(await readPhoto(await bundled("photo.jpg"))), corners: SAMPLE_CORNERS };
      this.photos = [this.#sample];
      await this.#open(this.#sample);
      this.picture = await Opened.of(warper, await readPhoto(await bundled("poster.png")));
    });
  }

  /** Settles when every file so far has been read. */
  get settled(): Promise<void> {
    return this.#queue;
  }

  add(files: File[]): void {
    if (files.length === 0) return;
    this.#then(async () => {
      const [added, faults]: [Photo[], string[]] = [[], []];
      for (const file of files) {
        await readPhoto(file).then((photo) => added.push(photo), (error: unknown) => faults.push(sentence(error)));
      }
      if (added[0]) {
        await this.#open(added[0]);
        this.photos = [...this.photos.filter((photo) => photo !== this.#sample), ...added];
      }
      if (faults.length > 0) throw new Error(faults.join("\n"));
    });
  }

  choosePicture(file: File): void {
    this.#then(async () => {
      const opened = await Opened.of(this.warper, await readPhoto(file));
      this.picture?.close();
      this.picture = opened;
    });
  }

  removeCurrent(): void {
    this.#then(async () => {
      const index = this.photos.findIndex((photo) => photo === this.current?.photo);
      const next = this.photos[index + 1] ?? this.photos[index - 1];
      if (!next) return;
      await this.#open(next);
      this.photos.splice(index, 1);
    });
  }

  async #open(photo: Photo): Promise<void> {
    const opened = await Opened.of(this.warper, photo);
    this.current?.close();
    this.current = opened;
  }

  /** Runs one step after those before it, and shows what went wrong. */
  #then(step: () => Promise<void>): void {
    const problem = element("#file-problem", HTMLElement);
    this.#queue = this.#queue.then(async () => {
      problem.textContent = "";
      await step().catch((error: unknown) => (problem.textContent = sentence(error)));
      this.#list();
      this.changed();
    });
  }

  #list(): void {
    const strip = element("#strip", HTMLElement);
    const hadFocus = strip.contains(document.activeElement);
    const item = (photo: Photo): HTMLElement => {
      const button = Object.assign(document.createElement("button"), { type: "button", title: photo.file.name });
      button.setAttribute("aria-label", photo.file.name);
      button.setAttribute("aria-current", String(photo === this.current?.photo));
      button.append(photo.thumbnail);
      button.addEventListener("click", () => {
        this.#then(() => this.#open(photo));
      });
      const row = document.createElement("li");
      row.append(button);
      return row;
    };
    strip.replaceChildren(...this.photos.map(item));
    if (hadFocus) strip.querySelector<HTMLElement>('[aria-current="true"]')?.focus();
    element("#name", HTMLElement).textContent = this.current?.photo.file.name ?? "";
    for (const selector of ["#strip", "#remove", "#batch"]) element(selector, HTMLElement).hidden = this.photos.length < 2;
  }
}
