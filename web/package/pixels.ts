/** Getting at the pixels of what a browser can show. */

import * as native from "../native/quadwarp.js";
import { checkLoaded } from "./init.js";

/** RGBA with straight alpha, row by row, as in an `ImageData`. */
export interface Pixels {
  readonly data: Uint8ClampedArray | Uint8Array;
  readonly width: number;
  readonly height: number;
}

export type Source = Pixels | ImageBitmap | HTMLCanvasElement | OffscreenCanvas | HTMLImageElement | HTMLVideoElement;

export function sizeOf(source: Source): [number, number] {
  if ("naturalWidth" in source) return [source.naturalWidth, source.naturalHeight];
  return "videoWidth" in source ? [source.videoWidth, source.videoHeight] : [source.width, source.height];
}

/** The bytes of a source. They are copied only if they are not at hand. */
export function bytesOf(source: Source): Uint8Array {
  const [width, height] = sizeOf(source);
  if (![width, height].every((side) => Number.isInteger(side) && side > 0)) {
    throw new RangeError(`the source has no pixels: it is ${width} x ${height}`);
  }
  if ("data" in source) {
    const { data } = source;
    if (!ArrayBuffer.isView(data) || data.byteLength !== data.length) throw new TypeError("data must hold bytes");
    if (data.length !== 4 * width * height) {
      throw new RangeError(`${width} x ${height} pixels of RGBA need ${4 * width * height} bytes, not ${data.length}`);
    }
    return new Uint8Array(data.buffer, data.byteOffset, data.length);
  }
  const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!context) throw new RangeError(`${width} x ${height} is too large for this browser's canvas`);
  context.drawImage(source, 0, 0);
  return new Uint8Array(context.getImageData(0, 0, width, height).data.buffer);
}

/** Node has no `ImageData`, and gets an object with the same fields. */
export function imageData(data: Uint8ClampedArray<ArrayBuffer>, width: number, height: number): ImageData {
  return "ImageData" in globalThis ? new ImageData(data, width, height) : { data, width, height, colorSpace: "srgb" };
}

/** The 35 mm equivalent focal length in a photo file's EXIF, which makes the true shape of a quad surer. */
export function focalLength(file: ArrayBuffer | ArrayBufferView): number | undefined {
  checkLoaded();
  if (ArrayBuffer.isView(file)) return native.focal_length(new Uint8Array(file.buffer, file.byteOffset, file.byteLength));
  if (typeof file.byteLength !== "number") throw new TypeError("expected a file's bytes; for a Blob, await its arrayBuffer()");
  return native.focal_length(new Uint8Array(file));
}
