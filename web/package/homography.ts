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

/** A map from a source to an output, which knows on which side of its horizon the picture lies. */
export class Homography {
  /** @internal */
  readonly packed: Float64Array;

  /** @internal */
  constructor(packed: Float64Array) {
    this.packed = packed;
  }

  /** Takes 9 numbers row by row, 6 for an affine map, or Pillow's 8. */
  static fromMatrix(matrix: readonly (number | readonly number[])[], convention: Convention = "opencv"): Homography {
    return new Homography(native.from_matrix(flat("a matrix", matrix), convention));
  }

  /** The map that sends each of four corners to its partner. */
  static fromQuads(source: readonly Point[], output: readonly Point[]): Homography {
    return new Homography(native.from_quads(flatPoints("corners", source), flatPoints("corners", output)));
  }

  /** The map that best sends points to their partners. */
  static fit(source: readonly Point[], output: readonly Point[], options: FitOptions = {}): Fit {
    const [from, to] = [flatPoints("points", source), flatPoints("points", output)];
    const numbers = native.fit(from, to, options.model ?? "homography", options.ransac);
    const [rmsError = NaN, ...inliers] = numbers.slice(10);
    return { homography: new Homography(numbers.slice(0, 10)), rmsError, inliers };
  }

  /** Nine numbers, row by row. */
  matrix(convention: Convention = "opencv"): number[] {
    return Array.from(native.to_matrix(this.packed, convention));
  }

  /** A `matrix3d(...)`, for an element with `transform-origin: 0 0`. */
  toCss(): string {
    return native.to_css(this.packed);
  }

  inverse(): Homography {
    return new Homography(native.inverse(this.packed));
  }

  followedBy(next: Homography): Homography {
    return new Homography(native.compose(this.packed, next.packed));
  }

  /** The image of a point, or `undefined` on or behind the horizon. */
  mapPoint([x, y]: Point): Point | undefined {
    const [u, v] = native.map_point(this.packed, x, y) ?? [];
    return u === undefined || v === undefined ? undefined : [u, v];
  }
}
