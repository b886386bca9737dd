/** The live view of the result, and the saved file. */

import type { Point, Size, Warper } from "../lib/index.js";
import { contextOf, element } from "./dom.js";
import type { Job } from "./job.js";
import { within, type Opened } from "./photos.js";

/** While a corner moves, the CPU draws no more than this across. */
const DRAFT_BOX: Size = [560, 560];

/** As the command's default. */
const JPEG_QUALITY = 0.9;

/** A job with the pixels of its photo, and of what is warped. */
export interface Work {
  job: Job;
  photo: Opened;
  source: Opened;
}

function scaled(corners: readonly Point[], from: Size, to: Size): Point[] {
  return corners.map(([x, y]) => [(x * to[0]) / from[0], (y * to[1]) / from[1]]);
}

function fillBehind(context: CanvasRenderingContext2D, color: string | undefined): void {
  if (!color) return;
  context.save();
  Object.assign(context, { fillStyle: color, globalCompositeOperation: "destination-over" });
  context.fillRect(0, 0, context.canvas.width, context.canvas.height);
  context.restore();
}

export class Result {
  readonly #canvas = element("#result", HTMLCanvasElement);
  readonly #placed = document.createElement("canvas");

  constructor(private readonly warper: Warper) {}

  async show({ job, photo, source }: Work, isMoving: boolean): Promise<void> {
    const isDraft = isMoving && this.warper.backend === "cpu";
    const { clientWidth } = element("#result-stage", HTMLElement);
    const shown = within(job.size, [clientWidth - 32, Math.max(innerHeight - 200, 300)]);
    const size = within(job.size, isDraft ? DRAFT_BOX : [shown[0] * devicePixelRatio, shown[1] * devicePixelRatio]);
    const picture = isDraft ? source.draft : source.full;
    const { mirror, background } = job.recipe;
    if (job.recipe.command === "rectify") {
      const corners = scaled(job.recipe.corners, job.photo.size, [picture.width, picture.height]);
      await this.warper.draw(this.#canvas, picture, { command: "rectify", corners, size, mirror, background });
    } else {
      const corners = scaled(job.recipe.corners, job.photo.size, size);
      await this.warper.draw(this.#placed, picture, { command: "place", corners, size, mirror });
      const context = contextOf(Object.assign(this.#canvas, { width: size[0], height: size[1] }));
      context.imageSmoothingQuality = "high";
      context.drawImage(photo.small, 0, 0, ...size);
      context.drawImage(this.#placed, 0, 0);
      fillBehind(context, background);
    }
    // The size on the page is the same whatever the resolution that was drawn.
    this.#canvas.style.width = `min(${shown[0]}px, (var(--stage-height) - 32px) * ${job.size[0] / job.size[1]})`;
    this.#canvas.hidden = false;
    this.#canvas.classList.remove("stale");
  }

  fade(): void {
    this.#canvas.classList.add("stale");
  }

  /** The result at its full size. */
  async file({ job, photo, source }: Work): Promise<Blob> {
    const onto = job.recipe.command === "place" ? photo.bitmap : undefined;
    const pixels = await this.warper.run(source.full, { ...job.recipe, onto });
    const canvas = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
    // A canvas in main memory has no limit of a texture's size.
    const context = canvas.getContext("2d", { willReadFrequently: true });
    context?.putImageData(pixels, 0, 0);
    if (context) fillBehind(context, job.recipe.background);
    const blob = await new Promise<Blob | null>((done) => {
      canvas.toBlob(done, job.format === "jpg" ? "image/jpeg" : "image/png", JPEG_QUALITY);
    });
    if (!blob) throw new Error("This browser cannot save so large a picture. The command can.");
    return blob;
  }
}
