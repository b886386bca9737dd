/** The options of a warp, and what they come to for one size of source. */

import * as native from "../native/quadwarp.js";
import { flat, flatPoints, Homography, type Point } from "./homography.js";
import { checkLoaded } from "./init.js";
import type { Sampling } from "./sampling.js";

export type { Sampling };

export type Size = readonly [width: number, height: number];

/** A lens, in OpenCV's numbers. */
export interface Calibration {
  cameraMatrix: readonly (number | readonly number[])[];
  coefficients: readonly number[];
  model?: "standard" | "fisheye";
  /** The size that it was made for. With this, it is scaled to other pictures of that shape. */
  size?: Size;
}

export interface RectifyOptions extends Sampling {
  /** By default the least at which no side shrinks. */
  size?: Size;
  /** The shape where there is no size: the true one by default, a sheet's, or width over height. */
  aspect?: "auto" | "a4" | "letter" | number;
  /** The photo's 35 mm equivalent. */
  focalLength?: number;
  sortCorners?: boolean;
  calibration?: Calibration;
}

export interface PlaceOptions extends Sampling {
  size?: Size | "fit";
  sortCorners?: boolean;
}

export interface TiltOptions extends Sampling {
  /** Anticlockwise. */
  rotate?: number;
  /** Positive brings the top edge nearer. */
  tilt?: number;
  fov?: number;
  size?: Size | "fit" | "square";
}

export interface ViewOptions extends Sampling {
  yaw?: number;
  pitch?: number;
  roll?: number;
  fov?: number;
  size?: Size;
}

export interface UndistortOptions extends Sampling {
  /** By default the source's. */
  size?: Size | "fit";
}

export interface WarpOptions extends UndistortOptions {
  inverse?: boolean;
  front?: "auto" | "other" | "both";
  /** With this, the homography starts from the undistorted picture. */
  calibration?: Calibration;
}

/** Any warp, as one value. */
export type Recipe =
  | ({ command: "rectify"; corners: readonly Point[] } & RectifyOptions)
  | ({ command: "place"; corners: readonly Point[] } & PlaceOptions)
  | ({ command: "tilt" } & TiltOptions)
  | ({ command: "view"; position: readonly [number, number, number] } & ViewOptions)
  | ({ command: "warp"; homography: Homography } & WarpOptions)
  | ({ command: "undistort"; calibration: Calibration } & UndistortOptions);

export interface Resolved {
  size: Size;
  homography: Homography;
  /** Geometry that can be drawn, but is probably not what was meant. */
  warnings: string[];
}

function set(recipe: native.Recipe, name: string, value: unknown): void {
  if (name === "calibration") {
    const { cameraMatrix, coefficients, model = "standard", size } = value as Calibration;
    const made = size && flat("a size", size);
    recipe.set_calibration(flat("cameraMatrix", cameraMatrix), flat("coefficients", coefficients), model, made);
  } else if (name === "homography") {
    if (!(value instanceof Homography)) throw new TypeError("expected a Homography; see Homography.fromMatrix");
    recipe.set_numbers(name, value.packed);
  } else if (name === "corners") {
    recipe.set_numbers(name, flatPoints(name, value as Point[]));
  } else if (typeof value === "string") {
    recipe.set_word(name, value);
  } else if (typeof value === "boolean") {
    recipe.set_flag(name, value);
  } else {
    recipe.set_numbers(name, flat(name, [value as number[]]));
  }
}

/** The caller frees it. */
export function nativeWarp(recipe: Recipe, source: Size, canvas?: Size): native.Warp {
  checkLoaded();
  if (canvas && recipe.size !== undefined) throw new TypeError("give size or onto, not both");
  const filled = new native.Recipe();
  try {
    for (const [name, value] of Object.entries(recipe) as [string, unknown][]) {
      if (value !== undefined && value !== null) set(filled, name, value);
    }
    return filled.resolve(flat("a size", source), canvas && flat("a size", canvas));
  } finally {
    filled.free();
  }
}

/** What a recipe comes to for a source of this size, drawn alone or onto a picture of the size `canvas`. */
export function resolve(recipe: Recipe, source: Size, canvas?: Size): Resolved {
  const warp = nativeWarp(recipe, source, canvas);
  const size = [warp.width, warp.height] as const;
  const resolved = { size, homography: new Homography(warp.homography), warnings: warp.warnings };
  warp.free();
  return resolved;
}
