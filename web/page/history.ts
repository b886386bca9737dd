/** Undo and Redo. A step holds only what it changed, so photos that arrived since then stay. */

import type { Choices, Photo } from "./job.js";

const MOST_STEPS = 500;

/** What takes one change back. */
export interface Step {
  /** Those that the photos had before. */
  choices: Map<Photo, Choices>;
  added: Photo[];
  /** Each with its place in the album. */
  removed: [Photo, number][];
  current: Photo | undefined;
}

export class History {
  readonly #done: Step[] = [];
  #undone: Step[] = [];

  get canUndo(): boolean {
    return this.#done.length > 0;
  }

  get canRedo(): boolean {
    return this.#undone.length > 0;
  }

  begin(current: Photo | undefined): Step {
    const step: Step = { choices: new Map(), added: [], removed: [], current };
    this.#done.push(step);
    this.#done.splice(0, this.#done.length - MOST_STEPS);
    this.#undone = [];
    return step;
  }

  /** Whether a step still stands. */
  has(step: Step): boolean {
    return this.#done.includes(step);
  }

  /** `apply` carries a step out, and gives the one that takes that back. */
  travel(isBack: boolean, apply: (step: Step) => Step): void {
    const [from, to] = isBack ? [this.#done, this.#undone] : [this.#undone, this.#done];
    const step = from.pop();
    if (step) to.push(apply(step));
  }
}
