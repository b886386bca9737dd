/** Reading files. Of many photos, only the one in hand stays decoded. */

import { focalLength, type Picture, type Size, type Warper } from "../lib/index.js";
import { contextOf } from "./dom.js";
import { MAX_PIXELS, type Photo } from "./job.js";

/** The longest side of the copy that the editor shows, and that the CPU warps while a corner moves. */
const DRAFT_SIDE = 1400;

/** EXIF comes early in a photo. */
const HEADER_BYTES = 1 << 20;

/** The size of the same shape that fits a box, and is no larger than before. */
export function within([width, height]: Size, box: Size): Size {
  const scale = Math.min(1, box[0] / width, box[1] / height);
  return [Math.max(1, Math.round(width * scale)), Math.max(1, Math.round(height * scale))];
}

function shrunk(bitmap: ImageBitmap, side: number): HTMLCanvasElement {
  const [width, height] = within([bitmap.width, bitmap.height], [side, side]);
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  Object.assign(contextOf(canvas), { imageSmoothingQuality: "high" }).drawImage(bitmap, 0, 0, width, height);
  return canvas;
}

async function decode(file: File): Promise<ImageBitmap> {
  const bitmap = await createImageBitmap(file, { imageOrientation: "from-image" }).catch(() => {
    throw new Error(`${file.name} cannot be read: it is damaged, or no picture that this browser knows.`);
  });
  if (bitmap.width * bitmap.height <= MAX_PIXELS) return bitmap;
  bitmap.close();
  throw new Error(`${file.name} has more than ${MAX_PIXELS / 1e6} megapixels. The command can warp it.`);
}

export async function readPhoto(file: File): Promise<Photo> {
  const bitmap = await decode(file);
  const [{ width, height }, thumbnail] = [bitmap, shrunk(bitmap, 160)];
  bitmap.close();
  const at = (x: number, y: number): [number, number] => [Math.round(x * width * 10) / 10, Math.round(y * height * 10) / 10];
  const header = new Uint8Array(await file.slice(0, HEADER_BYTES).arrayBuffer());
  const corners = [at(0.15, 0.15), at(0.85, 0.15), at(0.85, 0.85), at(0.15, 0.85)] as const;
  return { file, size: [width, height], focalLength: focalLength(header), thumbnail, corners };
}

/** A photo's pixels. */
export class Opened {
  readonly small: HTMLCanvasElement;
  readonly full: Picture;
  readonly draft: Picture;

  private constructor(
    warper: Warper,
    readonly photo: Photo,
    readonly bitmap: ImageBitmap,
  ) {
    this.small = shrunk(bitmap, DRAFT_SIDE);
    this.full = warper.hold(bitmap);
    this.draft = warper.hold(this.small);
  }

  static async of(warper: Warper, photo: Photo): Promise<Opened> {
    return new Opened(warper, photo, await decode(photo.file));
  }

  close(): void {
    this.bitmap.close();
    this.full.free();
    this.draft.free();
  }
}
