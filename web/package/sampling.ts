// Written by scripts/generate.py. Do not edit.

export interface Sampling {
  /** The kernel (auto is kaiser where the picture shrinks, else cubic): auto, nearest, linear, cubic, lanczos3, kaiser [default: auto] */
  filter?: "auto" | "nearest" | "linear" | "cubic" | "lanczos3" | "kaiser";
  /** Widen the kernel where the picture shrinks [default: true] */
  antialias?: boolean;
  /** What lies outside the input; one name, or one across and one down: color, clamp, mirror, repeat, mirror101 [default: color] */
  border?: "color" | "clamp" | "mirror" | "repeat" | "mirror101" | `${string},${string}`;
  /** Any CSS colour [default: transparent, which is black without alpha] */
  background?: string;
  /** Filter and blend in linear light */
  linearLight?: boolean;
  /** How much of the picture shows, from 0 to 1 [default: 1] */
  opacity?: number;
  /** Fade out over so many pixels of the input [default: 0; in a mosaic, half its shorter side] */
  feather?: number;
  /** Do what looks like a slip, or loses data, with a warning in place of the error */
  asGiven?: boolean;
}
