/** Reading files. Of many photos, only the one in hand stays decoded. */

import { focalLength, type Picture, type Size, type Warper } from "../lib/index.js";
import { contextOf } from "./dom.js";
import { firstCorners, MAX_PIXELS, type Origin, type Photo } from "./job.js";
import { COMMAND_FORMATS, SHARED_FORMATS, sniff } from "./sniff.js";

/** The longest side of the copy that the editor shows, and that the CPU warps while a corner moves. */
const DRAFT_SIDE = 1400;

/** No picture within the limit on pixels needs as many. */
const MAX_BYTES = 1 << 30;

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

async function bytesOf(file: File): Promise<Uint8Array> {
  if (file.size > MAX_BYTES) throw new Error(`${file.name} is larger than the page's limit of 1 GiB.`);
  const buffer = await file.arrayBuffer().catch(() => {
    // A browser gives a folder as a file with no type.
    if (file.type === "") throw new Error(`${file.name} is a folder. Open it, and add the photos in it.`);
    throw new Error(`${file.name} is no longer there: it was renamed, moved or changed. Add it again, or remove it.`);
  });
  return new Uint8Array(buffer);
}

/** Why a browser does not decode these bytes. */
function causeOf(bytes: Uint8Array): string {
  const { format } = sniff(bytes);
  if (format === undefined) return bytes.length === 0 ? "it is empty." : "it is no picture that this browser knows.";
  if (SHARED_FORMATS.includes(format)) return `it is damaged, or a kind of ${format} that this browser does not know.`;
  return `this browser does not open ${format} files. ${COMMAND_FORMATS.includes(format) ? "The command does." : "Save it as PNG or JPEG first."}`;
}

async function decode(file: File): Promise<ImageBitmap> {
  const bitmap = await createImageBitmap(file, { imageOrientation: "from-image" }).catch(async () => {
    throw new Error(`${file.name} cannot be read: ${causeOf(await bytesOf(file))}`);
  });
  if (bitmap.width * bitmap.height <= MAX_PIXELS) return bitmap;
  bitmap.close();
  throw new Error(`${file.name} has more than ${MAX_PIXELS / 1e6} megapixels. The command can warp it.`);
}

/** Browsers call every picture on the clipboard image.png. A name from its content is the same when it is pasted again. */
function renamed(file: File, fingerprint: string): File {
  const name = file.name.replace(/^image(?=\.\w+$)/, `pasted-${Number(fingerprint.split("-")[1]).toString(36)}`);
  return name === file.name ? file : new File([file], name, { type: file.type });
}

export async function readPhoto(file: File, origin: Origin): Promise<Photo> {
  const [bytes, bitmap] = [await bytesOf(file), await decode(file)];
  const [size, thumbnail] = [[bitmap.width, bitmap.height] as const, shrunk(bitmap, 160)];
  bitmap.close();
  const choices = { corners: firstCorners(size), isSet: false, mode: "flatten", shape: "auto", ratio: "16:9", format: "png", picture: undefined, pictureName: undefined } as const;
  const about = sniff(bytes);
  const named = origin === "pasted" ? renamed(file, about.fingerprint) : file;
  return { file: named, size, focalLength: focalLength(bytes), thumbnail, origin, about, isLost: false, copy: 0, hasNamesake: false, choices };
}

/** The pixels that this browser decodes from a photo. */
export async function asPng({ file, size }: Photo): Promise<Blob> {
  const [bitmap, canvas] = [await decode(file), new OffscreenCanvas(...size)];
  canvas.getContext("2d", { willReadFrequently: true })?.drawImage(bitmap, 0, 0);
  bitmap.close();
  return canvas.convertToBlob();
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
