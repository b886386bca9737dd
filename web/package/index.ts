/**
 * Perspective image warps: anti-aliased and fast, on WebGPU or the CPU.
 *
 * Sizes are `[width, height]` and angles are degrees. A picture spans (0, 0) to (width, height), so pixel
 * centres lie on halves; only a bare matrix follows OpenCV, unless a convention says otherwise.
 */
/// <reference lib="dom" preserve="true" />

export { Homography, type Convention, type Fit, type FitOptions, type Point } from "./homography.js";
export { init } from "./init.js";
export { focalLength, type Pixels, type Source } from "./pixels.js";
export {
  resolve,
  type Calibration,
  type DistortOptions,
  type LookOptions,
  type MorphOptions,
  type PinholeOptions,
  type PlaceOptions,
  type Recipe,
  type RectifyOptions,
  type RemapOptions,
  type Resolved,
  type Sampling,
  type Size,
  type TiltOptions,
  type UndistortOptions,
  type ViewOptions,
  type WarpOptions,
} from "./recipe.js";
export { Picture, Warper, type Onto, type Table, type WarperOptions } from "./warper.js";
