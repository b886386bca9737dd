/** What the visitor has chosen for a photo, and the warp that comes of it. */

import { resolve, type Point, type Recipe, type Size } from "../lib/index.js";
import type { Sniffed } from "./sniff.js";

/** Only a photo from a disk has a file that a command can name. */
export type Origin = "disk" | "pasted" | "bundled";

export type Mode = "flatten" | "place";

/** The result's top left, top right, bottom right and bottom left, in the upright photo's pixels. */
export type Corners = readonly [Point, Point, Point, Point];

export interface Photo {
  readonly file: File;
  readonly size: Size;
  readonly focalLength: number | undefined;
  readonly thumbnail: HTMLCanvasElement;
  readonly origin: Origin;
  readonly about: Sniffed;
  /** Its file could not be read again. */
  isLost: boolean;
  /** How many times the same file was in the album before it. Each time has its own corners. */
  copy: number;
  /** It is a picture to place, and a photo with other content has its name. */
  hasNamesake: boolean;
  /** It is replaced and never changed, so that Undo can keep the old one. */
  choices: Readonly<Choices>;
}

export interface Choices {
  corners: Corners;
  /** The visitor has moved a corner. */
  isSet: boolean;
  mode: Mode;
  /** `auto`, `a4`, `letter`, or `ratio` for what was typed. */
  shape: string;
  ratio: string;
  format: string;
  /** What is placed, unless that is the page's own poster. */
  picture: Photo | undefined;
  /** The name of that picture, which outlasts a reload as the picture does not. */
  pictureName: string | undefined;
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

export function firstCorners([width, height]: Size): Corners {
  const at = (x: number, y: number): Point => [Math.round(x * width * 10) / 10, Math.round(y * height * 10) / 10];
  return [at(0.15, 0.15), at(0.85, 0.15), at(0.85, 0.85), at(0.15, 0.85)];
}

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

/** Whether the visitor has set corners that can be used. */
export function isReady({ choices }: Photo): boolean {
  return choices.isSet && !faultOf(choices.corners);
}

function aspectOf({ shape, ratio }: Choices): "auto" | "a4" | "letter" | number {
  if (shape === "auto" || shape === "a4" || shape === "letter") return shape;
  const [width = NaN, height = 1, ...more] = ratio.replaceAll(",", ".").split(/[:x/\u00d7]/i).map(Number);
  if (more.length === 0 && width > 0 && height > 0 && Number.isFinite(width / height)) return width / height;
  throw new Error("Give the ratio as width and height, like 16:9.");
}

/** Throws an error whose message is for the visitor. */
export function jobOf(photo: Photo, poster: Photo | undefined): Job {
  const [{ focalLength }, { corners, format, mode, pictureName, picture = pictureName ? undefined : poster }] = [photo, photo.choices];
  const fault = faultOf(corners);
  if (fault) throw new Error(fault);
  const shared = { photo, format, isMirrored: clockwiseBends(corners) === 0 };
  // JPEG has no transparency.
  const options = { corners, mirror: shared.isMirrored, background: format === "jpg" ? "white" : undefined };
  if (mode === "place") {
    if (!picture) throw new Error(pictureName ? `Choose ${pictureName} again: the page keeps no pictures.` : "Choose a picture to place.");
    return { ...shared, source: picture, recipe: { command: "place", ...options }, size: photo.size };
  }
  const recipe = { command: "rectify", ...options, aspect: aspectOf(photo.choices), focalLength } as const;
  const { size, warnings } = resolve({ ...recipe, asGiven: true }, photo.size);
  if (warnings.length > 0) throw new Error("The corners hold none of the photo. Drag them onto it.");
  if (size[0] * size[1] > MAX_PIXELS) throw new Error(`The result would be ${size[0]} \u00d7 ${size[1]}, which is too large.`);
  return { ...shared, source: photo, recipe, size };
}
