/** What the visitor has chosen for a photo, and the warp that comes of it. */

import { resolve, type Point, type Recipe, type Size } from "../lib/index.js";

export type Mode = "flatten" | "place";

/** The result's top left, top right, bottom right and bottom left, in the upright photo's pixels. */
export type Corners = readonly [Point, Point, Point, Point];

export interface Photo {
  readonly file: File;
  readonly size: Size;
  readonly focalLength: number | undefined;
  readonly thumbnail: HTMLCanvasElement;
  corners: Corners;
}

export interface Settings {
  mode: Mode;
  /** `auto`, `a4`, `letter`, or `ratio` for what was typed. */
  shape: string;
  ratio: string;
  format: string;
  /** What is placed. */
  picture: Photo | undefined;
}

export interface Job {
  photo: Photo;
  /** What is warped: the photo, or the picture that goes onto it. */
  source: Photo;
  recipe: Recipe & { command: "rectify" | "place" };
  size: Size;
  format: string;
  isMirrored: boolean;
}

/** A canvas of more than this fails in some browsers, and takes gigabytes in the others. */
export const MAX_PIXELS = 120e6;

export function turned([a, b, c, d]: Corners, isClockwise: boolean): Corners {
  return isClockwise ? [d, a, b, c] : [b, c, d, a];
}

/** How many of the four corners bend clockwise, or NaN if one is in line with its neighbours. */
function clockwiseBends([a, b, c, d]: Corners): number {
  const bend = ([px, py]: Point, [x, y]: Point, [nx, ny]: Point): number => (x - px) * (ny - y) - (y - py) * (nx - x);
  const bends = [bend(d, a, b), bend(a, b, c), bend(b, c, d), bend(c, d, a)];
  return bends.includes(0) ? NaN : bends.filter((each) => each > 0).length;
}

/** What is wrong with the corners, if anything. */
export function faultOf(corners: Corners): string | undefined {
  const bends = clockwiseBends(corners);
  if (bends === 0 || bends === 4) return undefined;
  if (bends === 2) return "The corners cross. Drag them so that they go round the shape.";
  return "One corner is in line with its neighbours, or inside them. Drag it outwards.";
}

function aspectOf({ shape, ratio }: Settings): "auto" | "a4" | "letter" | number {
  if (shape === "auto" || shape === "a4" || shape === "letter") return shape;
  const [width = NaN, height = 1, ...more] = ratio.replaceAll(",", ".").split(/[:x/\u00d7]/i).map(Number);
  if (more.length === 0 && width > 0 && height > 0 && Number.isFinite(width / height)) return width / height;
  throw new Error("Give the ratio as width and height, like 16:9.");
}

/** Throws an error whose message is for the visitor. */
export function jobOf(photo: Photo, settings: Settings): Job {
  const { corners, focalLength } = photo;
  const fault = faultOf(corners);
  if (fault) throw new Error(fault);
  const shared = { photo, format: settings.format, isMirrored: clockwiseBends(corners) === 0 };
  if (settings.mode === "place") {
    if (!settings.picture) throw new Error("Choose a picture to place.");
    return { ...shared, source: settings.picture, recipe: { command: "place", corners }, size: photo.size };
  }
  const recipe = { command: "rectify", corners, aspect: aspectOf(settings), focalLength } as const;
  const { size } = resolve(recipe, photo.size);
  if (size[0] * size[1] > MAX_PIXELS) throw new Error(`The result would be ${size[0]} \u00d7 ${size[1]}, which is too large.`);
  return { ...shared, source: photo, recipe, size };
}
