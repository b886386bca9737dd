/** The row of thumbnails. Each shows whether its corners have been set. */

import { element } from "./dom.js";
import { isReady, type Photo } from "./job.js";

export class Strip {
  readonly #list = element("#strip", HTMLElement);
  readonly #buttons = new WeakMap<Photo, HTMLButtonElement>();

  constructor(private readonly select: (photo: Photo) => void) {}

  show(photos: readonly Photo[], current: Photo | undefined): void {
    const rows = photos.map((photo) => {
      const button = this.#buttons.get(photo) ?? this.#make(photo);
      const state = photo.isLost ? "lost" : isReady(photo) ? "set" : "new";
      button.dataset.state = state;
      button.title = `${photo.file.name}: ${{ lost: "its file is gone", set: "corners set", new: "corners not set yet" }[state]}`;
      button.ariaCurrent = String(photo === current);
      return button.parentElement ?? button;
    });
    // Moving a row would take the focus from it.
    if (rows.length !== this.#list.children.length || rows.some((row, index) => row !== this.#list.children[index])) {
      this.#list.replaceChildren(...rows);
    }
    this.#list.hidden = photos.length < 2;
  }

  #make(photo: Photo): HTMLButtonElement {
    const button = Object.assign(document.createElement("button"), { type: "button", ariaLabel: photo.file.name });
    button.append(photo.thumbnail);
    button.addEventListener("click", () => {
      this.select(photo);
    });
    document.createElement("li").append(button);
    this.#buttons.set(photo, button);
    return button;
  }
}
