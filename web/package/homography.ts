/** The perspective map of the plane. */

import * as native from "../native/quadwarp.js";
import { checkLoaded } from "./init.js";

export type Point = readonly [x: number, y: number];

/** `edges` has pixel centres on halves and `opencv` on integers. `pillow` is `edges` from output to source. */
export type Convention = "opencv" | "edges" | "pillow";

export interface FitOptions {
  /** `homography` by default. */
  model?: "homography" | "affine" | "similarity";
  /** Leaves out pairs that miss by more than this many pixels. */
  ransac?: number;
  /** That of the points. By default their pixel centres lie on halves. */
  convention?: Convention;
}

export interface Fit {
  homography: Homography;
  /** The root mean square distance by which the inliers miss. */
  rmsError: number;
  inliers: number[];
}

/** Numbers, or rows of them, as one list. */
export function flat(what: string, numbers: readonly (number | readonly number[])[]): Float64Array {
  checkLoaded();
  const all: unknown[] = Array.from(numbers).flat();
  if (!all.every((number) => typeof number === "number")) throw new TypeError(`${what} must be numbers`);
  return Float64Array.from(all);
}

export function flatPoints(what: string, points: readonly Point[]): Float64Array {
  const isPoint = (point: unknown): boolean => Array.isArray(point) && point.length === 2;
  if (!Array.isArray(points) || !points.every(isPoint)) throw new TypeError(`${what} must be a list of [x, y]`);
  return flat(what, points);
}

/** The conventions of points and of the matrix, where a call names none. There is none where any could be half a unit off. */
interface Defaults {
  points?: Convention;
  matrix?: Convention;
}

/** Of a map between pictures that the library has made. Its points are ours, and its matrix is for OpenCV. */
const OF_PIXELS: Defaults = { points: "edges", matrix: "opencv" };

/** Of a map whose numbers came in this convention. Points that came with none may be no pixels at all. */
function defaultsOf(convention: Convention | undefined): Defaults {
  return { points: offsetOf(convention ?? "edges") > 0 ? "opencv" : "edges", matrix: convention };
}

/** What to add to a coordinate in this convention to get ours. */
function offsetOf(convention: Convention): number {
  checkLoaded();
  return native.point_offset(convention);
}

function ours(what: string, points: readonly Point[], convention: Convention = "edges"): Float64Array {
  const offset = offsetOf(convention);
  return flatPoints(what, points).map((coordinate) => coordinate + offset);
}

/**
 * A map from a source to an output, which knows on which side of its horizon the picture lies.
 *
 * Its methods default to the convention in which its numbers came.
 */
export class Homography {
  /** @internal */
  readonly packed: Float64Array;
  readonly #defaults: Defaults;

  /** @internal */
  constructor(packed: Float64Array, defaults = OF_PIXELS) {
    this.packed = packed;
    this.#defaults = defaults;
  }

  /** Takes 9 numbers row by row, 6 for an affine map, or Pillow's 8. */
  static fromMatrix(matrix: readonly (number | readonly number[])[], convention: Convention = "opencv"): Homography {
    return new Homography(native.from_matrix(flat("a matrix", matrix), convention), defaultsOf(convention));
  }

  /** The map that sends each of four corners to its partner. By default their pixel centres lie on halves. */
  static fromQuads(source: readonly Point[], output: readonly Point[], convention?: Convention): Homography {
    const packed = native.from_quads(ours("corners", source, convention), ours("corners", output, convention));
    return new Homography(packed, defaultsOf(convention));
  }

  /** The map that best sends points to their partners. */
  static fit(source: readonly Point[], output: readonly Point[], { model, ransac, convention }: FitOptions = {}): Fit {
    const [from, to] = [ours("points", source, convention), ours("points", output, convention)];
    const numbers = native.fit(from, to, model ?? "homography", ransac);
    const [rmsError = NaN, ...inliers] = numbers.slice(10);
    return { homography: new Homography(numbers.slice(0, 10), defaultsOf(convention)), rmsError, inliers };
  }

  /** Nine numbers, row by row. */
  matrix(convention: Convention | undefined = this.#defaults.matrix): number[] {
    if (convention) return Array.from(native.to_matrix(this.packed, convention));
    throw new TypeError(
      'no convention is stated, so the matrix could be half a unit off. Give the convention "opencv" to fromQuads or fit for the ' +
        'matrix of the points as they are, as OpenCV does. Or call matrix("opencv") for OpenCV\'s matrix of quadwarp\'s points, ' +
        "whose pixel centres lie on halves",
    );
  }

  /** A `matrix3d(...)`, for an element with `transform-origin: 0 0`. */
  toCss(): string {
    return native.to_css(this.packed);
  }

  inverse(): Homography {
    return new Homography(native.inverse(this.packed), this.#defaults);
  }

  followedBy(next: Homography): Homography {
    const shared = (name: keyof Defaults): Convention | undefined =>
      this.#defaults[name] === next.#defaults[name] ? this.#defaults[name] : undefined;
    return new Homography(native.compose(this.packed, next.packed), { points: shared("points"), matrix: shared("matrix") });
  }

  /** The image of a point, or `undefined` on or behind the horizon. */
  mapPoint([x, y]: Point, convention: Convention | undefined = this.#defaults.points): Point | undefined {
    if (!convention) throw new TypeError('this map joins two of different conventions; give "opencv" or "edges" for the point');
    const offset = offsetOf(convention);
    const [u, v] = native.map_point(this.packed, x + offset, y + offset) ?? [];
    return u === undefined || v === undefined ? undefined : [u - offset, v - offset];
  }

  /** @internal Another map in this one's conventions, which has warped a picture and so is one of pixels. */
  drawnAs(packed: Float64Array): Homography {
    return new Homography(packed, { ...this.#defaults, matrix: this.#defaults.matrix ?? OF_PIXELS.matrix });
  }
}
