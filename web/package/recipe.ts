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
  /** The coefficients of "omni" are k1, k2, p1, p2 and xi. */
  model?: "standard" | "fisheye" | "realsense" | "omni";
  /** R and P of OpenCV's `stereoRectify`, for the option `rectified`. */
  rectification?: { rotation: readonly (number | readonly number[])[]; projection: readonly (number | readonly number[])[] };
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
  /** Allows anticlockwise corners, which mirror the picture. */
  mirror?: boolean;
  calibration?: Calibration;
}

export interface PlaceOptions extends Sampling {
  size?: Size | "fit" | "inside";
  sortCorners?: boolean;
  /** Allows anticlockwise corners, which mirror the picture. */
  mirror?: boolean;
}

export interface TiltOptions extends Sampling {
  /** Anticlockwise. */
  rotate?: number;
  /** Positive brings the top edge nearer. */
  tilt?: number;
  fov?: number;
  size?: Size | "fit" | "inside" | "square";
}

export interface ViewOptions extends Sampling {
  yaw?: number;
  pitch?: number;
  roll?: number;
  fov?: number;
  size?: Size | "fit" | "inside";
}

export interface UndistortOptions extends Sampling {
  /** By default the source's. */
  size?: Size | "fit" | "inside";
  /** Applies the calibration's `rectification`. */
  rectified?: boolean;
}

/** The camera of the picture without the lens. By default it is the calibration's. */
export interface PinholeOptions {
  /** Multiplies the focal length. */
  zoom?: number;
  cameraMatrix?: readonly (number | readonly number[])[];
}

/** Where `undistort` looks. */
export interface LookOptions extends PinholeOptions {
  yaw?: number;
  pitch?: number;
  roll?: number;
  /** Vertical. */
  fov?: number;
  /** The surface that the output lies on. A curved one is scaled by `size`, and takes no `fov`, `zoom` or `cameraMatrix`. */
  projection?: "flat" | "cylindrical" | "equirectangular";
}

export interface MorphOptions extends Sampling {
  /** By default the source's. */
  size?: Size | "fit" | "inside";
}

export interface RemapOptions extends Sampling {
  /** The table holds each pixel's offset, as optical flow does. */
  relative?: boolean;
}

export interface DistortOptions extends Sampling, PinholeOptions {
  size?: Size | "fit" | "inside";
}

export interface WarpOptions extends UndistortOptions {
  inverse?: boolean;
  front?: "auto" | "other" | "both";
  /** With this, the homography starts from the undistorted picture. */
  calibration?: Calibration;
}

/** A warp, as one value. */
export type Recipe =
  | ({ command: "rectify"; corners: readonly Point[] } & RectifyOptions)
  | ({ command: "place"; corners: readonly Point[] } & PlaceOptions)
  | ({ command: "tilt" } & TiltOptions)
  | ({ command: "view"; position: readonly [number, number, number] } & ViewOptions)
  | ({ command: "warp"; homography: Homography } & WarpOptions)
  | ({ command: "undistort"; calibration: Calibration | "equirectangular" } & UndistortOptions & LookOptions)
  | ({ command: "distort"; calibration: Calibration } & DistortOptions);

/** A spline, by its source points and its output points. */
export type Morphing = { command: "warp"; spline: readonly [readonly Point[], readonly Point[]] } & MorphOptions;

export interface Resolved {
  size: Size;
  /** Under a curved projection it starts from the longitude, and the latitude or its tangent. */
  homography: Homography;
  /** What is unusual about the geometry, though it can be drawn. */
  warnings: string[];
  /** For `undistort`: the output's, row by row, in OpenCV's convention. */
  cameraMatrix?: number[];
}

function set(recipe: native.Recipe, name: string, value: unknown): void {
  if (name === "calibration" && typeof value !== "string") {
    const { cameraMatrix, coefficients, model = "standard", size, rectification } = value as Calibration;
    const made = size && flat("a size", size);
    recipe.set_calibration(flat("cameraMatrix", cameraMatrix), flat("coefficients", coefficients), model, made);
    if (rectification) {
      recipe.set_rectification(flat("rotation", rectification.rotation), flat("projection", rectification.projection));
    }
  } else if (name === "cameraMatrix") {
    recipe.set_numbers(name, flat(name, value as number[]));
  } else if (name === "homography") {
    if (!(value instanceof Homography)) throw new TypeError("expected a Homography; see Homography.fromMatrix");
    recipe.set_numbers(name, value.packed);
  } else if (name === "spline") {
    const [from, to] = value as Morphing["spline"];
    recipe.set_spline(flatPoints("from", from), flatPoints("to", to));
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
export function nativeWarp(recipe: Recipe | Morphing, source: Size, canvas?: Size, table?: Float32Array): native.Warp {
  checkLoaded();
  const filled = new native.Recipe();
  try {
    for (const [name, value] of Object.entries(recipe) as [string, unknown][]) {
      if (value !== undefined && value !== null) set(filled, name, value);
    }
    const doubt = table && filled.judge_table(table, flat("a size", source));
    const warp = filled.resolve(flat("a size", source), canvas && flat("a size", canvas));
    if (doubt) warp.warnings = [...warp.warnings, doubt];
    return warp;
  } finally {
    filled.free();
  }
}

/** What a recipe comes to for a source of this size, drawn alone or onto a picture of the size `canvas`. */
export function resolve(recipe: Recipe, source: Size, canvas?: Size): Resolved {
  const warp = nativeWarp(recipe, source, canvas);
  const size = [warp.width, warp.height] as const;
  const homography = recipe.command === "warp" ? recipe.homography.drawnAs(warp.homography) : new Homography(warp.homography);
  const resolved: Resolved = { size, homography, warnings: warp.warnings };
  if (warp.camera_matrix) resolved.cameraMatrix = [...warp.camera_matrix];
  warp.free();
  return resolved;
}
