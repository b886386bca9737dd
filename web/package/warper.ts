/** The object that runs warps, and the pictures that it keeps. */

import * as native from "../native/quadwarp.js";
import { Homography, type Point } from "./homography.js";
import { init } from "./init.js";
import { withKnownLimits, type Adapter } from "./limits.js";
import { bytesOf, imageData, sizeOf, type Source } from "./pixels.js";
import type * as options from "./recipe.js";
import { nativeWarp, type Recipe, type Size } from "./recipe.js";

/** The largest output. The module has 4 GiB of memory in all. */
const MAX_PIXELS = 2 ** 28;

export interface WarperOptions {
  /** `auto`, the default, takes WebGPU where there is such, and the CPU for whatever fails on it. */
  backend?: "auto" | "gpu" | "cpu";
  /** Is told of unusual geometry, and of a GPU that failed. `console.warn` by default. */
  onWarning?: (message: string) => void;
}

export interface Onto {
  /** A picture to draw over, which gives the size. It is left as it is. */
  onto?: Source;
}

/** For each output pixel, row by row, where it looks in the source. Pixel centres are on integers, as in OpenCV. */
export interface Table {
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  size: Size;
}

/** A source that one warper keeps for many warps. `Warper.hold` makes it. */
export class Picture {
  readonly width: number;
  readonly height: number;
  readonly #owner: Warper;
  #pixels: native.Picture | undefined;

  /** @internal */
  constructor(owner: Warper, source: Source) {
    [this.width, this.height] = sizeOf(source);
    this.#owner = owner;
    this.#pixels = new native.Picture(bytesOf(source), this.width, this.height);
  }

  /** @internal */
  pixels(user: Warper): native.Picture {
    if (user !== this.#owner) throw new TypeError("the picture is held by another warper");
    if (!this.#pixels) throw new TypeError("the picture has been freed");
    return this.#pixels;
  }

  /** Gives its memory back now, and not when the garbage is collected. */
  free(): void {
    this.#pixels?.free();
    this.#pixels = undefined;
  }
}

type Input = Source | Picture;

interface Device {
  engine: native.Engine;
  canvas: OffscreenCanvas;
}

class NoAdapter extends Error {}

async function openDevice(): Promise<Device> {
  const { navigator } = globalThis as { navigator?: { gpu?: { requestAdapter(): Promise<Adapter | null> } } };
  const adapter = await navigator?.gpu?.requestAdapter();
  if (!adapter) throw new NoAdapter("there is no WebGPU adapter");
  const canvas = new OffscreenCanvas(1, 1);
  return { engine: await withKnownLimits(adapter, () => native.Engine.on_gpu(canvas)), canvas };
}

/** Runs warps. It keeps its device and its shaders, so make one and share it. */
export class Warper {
  readonly #cpu = native.Engine.on_cpu();
  readonly #mayFallBack: boolean;
  readonly #warn: (message: string) => void;
  #device: Device | undefined;

  private constructor(device: Device | undefined, { backend, onWarning }: WarperOptions) {
    this.#device = device;
    this.#mayFallBack = backend !== "gpu";
    this.#warn = onWarning ?? console.warn;
  }

  static async create(settings: WarperOptions = {}): Promise<Warper> {
    await init();
    const backend: string = settings.backend ?? "auto";
    if (!["auto", "gpu", "cpu"].includes(backend)) throw new TypeError(`unknown backend "${backend}"`);
    if (backend === "auto") {
      const device = await openDevice().catch((error: unknown) => {
        if (!(error instanceof NoAdapter)) (settings.onWarning ?? console.warn)(usingCpu(error));
        return undefined;
      });
      return new Warper(device, settings);
    }
    return new Warper(backend === "gpu" ? await openDevice() : undefined, settings);
  }

  /** What does the work. */
  get backend(): "gpu" | "cpu" {
    return this.#device ? "gpu" : "cpu";
  }

  /** Copies a source once, for many warps. With `draw`, it also stays on the GPU. */
  hold(source: Source): Picture {
    return new Picture(this, source);
  }

  /** Flattens the quad at `corners`: top left, top right, bottom right, bottom left. */
  rectify(source: Input, corners: readonly Point[], rest?: options.RectifyOptions): Promise<ImageData> {
    return this.run(source, { ...rest, command: "rectify", corners });
  }

  /** Puts the source on the quad at `corners`. */
  place(source: Input, corners: readonly Point[], rest?: options.PlaceOptions & Onto): Promise<ImageData> {
    return this.run(source, { ...rest, command: "place", corners });
  }

  /** Rotates the source and tilts it. */
  tilt(source: Input, rest?: options.TiltOptions & Onto): Promise<ImageData> {
    return this.run(source, { ...rest, command: "tilt" });
  }

  /** Looks at the source from `position`, in pixels from its centre, with y up and z towards you. */
  view(source: Input, position: readonly [number, number, number], rest?: options.ViewOptions & Onto): Promise<ImageData> {
    return this.run(source, { ...rest, command: "view", position });
  }

  /** Applies any homography. */
  warp(source: Input, homography: Homography, rest?: options.WarpOptions & Onto): Promise<ImageData> {
    return this.run(source, { ...rest, command: "warp", homography });
  }

  /** Bends the source by the thin-plate spline that takes each of 3 to 2,000 points to its place. */
  morph(source: Input, from: readonly Point[], to: readonly Point[], rest: options.MorphOptions & Onto = {}): Promise<ImageData> {
    const { onto, ...others } = rest;
    return this.#run(source, { ...others, command: "warp", spline: [from, to] }, onto);
  }

  /** Takes a lens out. */
  undistort(source: Input, calibration: options.Calibration, rest?: options.UndistortOptions): Promise<ImageData> {
    return this.run(source, { ...rest, command: "undistort", calibration });
  }

  /** Looks through a lens or round a panorama, in any direction. */
  look(
    source: Input,
    calibration: options.Calibration | "equirectangular",
    rest?: options.UndistortOptions & options.LookOptions,
  ): Promise<ImageData> {
    return this.run(source, { ...rest, command: "undistort", calibration });
  }

  /** Puts a lens in. */
  distort(source: Input, calibration: options.Calibration, rest?: options.DistortOptions): Promise<ImageData> {
    return this.run(source, { ...rest, command: "distort", calibration });
  }

  /** Samples the source where a table says. NaN shows the background. */
  remap(source: Input, { x, y, size }: Table, rest?: options.RemapOptions): Promise<ImageData> {
    return this.remapMesh(source, { x, y, size }, size, rest);
  }

  /** The same with a coarse table, whose outer nodes lie on the corner pixels of an output of this size. */
  async remapMesh(source: Input, mesh: Table, size: Size, rest?: options.RemapOptions): Promise<ImageData> {
    const { x, y, size: nodes } = mesh;
    const count = nodes[0] * nodes[1];
    if (x.length !== count || y.length !== count) throw new RangeError(`x and y need ${count} entries each`);
    const table = new Float32Array(2 * count);
    table.set(x);
    table.set(y, count);
    const homography = Homography.fromMatrix([1, 0, 0, 0, 1, 0]);
    return this.#run(source, { ...rest, command: "warp", homography, size }, undefined, [table, new Uint32Array(nodes)]);
  }

  /** Runs any recipe. */
  async run(source: Input, { onto, ...recipe }: Recipe & Onto): Promise<ImageData> {
    return this.#run(source, recipe, onto);
  }

  /** Gives a canvas the result's size and shows the result on it, for a live view. On the GPU no pixel is read back. */
  async draw(canvas: HTMLCanvasElement | OffscreenCanvas, source: Input, recipe: Recipe): Promise<void> {
    const context = (canvas as OffscreenCanvas).getContext("2d");
    if (!context) throw new TypeError("the canvas already has another context than 2d");
    const show = (width: number, height: number): void => {
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      context.clearRect(0, 0, width, height);
    };
    await this.#with(source, recipe, {}, async (picture, warp) => {
      const drawn = await this.#onGpu((device) => {
        device.engine.draw(picture, warp);
        show(warp.width, warp.height);
        context.drawImage(device.canvas, 0, 0);
        return true;
      });
      if (drawn) return;
      const result = await pixelsFrom(this.#cpu, picture, warp);
      show(warp.width, warp.height);
      context.putImageData(result, 0, 0);
    });
  }

  #run(source: Input, recipe: Recipe | options.Morphing, onto?: Source, table?: PackedTable): Promise<ImageData> {
    return this.#with(source, recipe, { canvas: onto && sizeOf(onto), table: table?.[0] }, async (picture, warp) => {
      const under = onto && bytesOf(onto);
      const result = await this.#onGpu(({ engine }) => pixelsFrom(engine, picture, warp, under, table));
      return result ?? pixelsFrom(this.#cpu, picture, warp, under, table);
    });
  }

  /** Lends `work` the native picture and warp. */
  async #with<T>(
    source: Input,
    recipe: Recipe | options.Morphing,
    { canvas, table }: { canvas?: Size; table?: Float32Array },
    work: (picture: native.Picture, warp: native.Warp) => Promise<T>,
  ): Promise<T> {
    const held = source instanceof Picture ? source : this.hold(source);
    let [picture, warp]: [native.Picture?, native.Warp?] = [];
    try {
      // A handle of its own, since the caller may free the picture while this waits.
      picture = held.pixels(this).share();
      warp = nativeWarp(recipe, [held.width, held.height], canvas, table);
      if (warp.width * warp.height > MAX_PIXELS) {
        throw new RangeError(`${warp.width} x ${warp.height} is more than the limit of ${MAX_PIXELS} pixels`);
      }
      for (const warning of warp.warnings) this.#warn(warning);
      return await work(picture, warp);
    } finally {
      warp?.free();
      picture?.free();
      if (held !== source) held.free();
    }
  }

  /** `undefined` where the CPU has to do it. */
  async #onGpu<T>(work: (device: Device) => T | Promise<T>): Promise<T | undefined> {
    try {
      return this.#device && (await work(this.#device));
    } catch (error) {
      if (!this.#mayFallBack) throw error;
      if (this.#device?.engine.has_failed()) this.#device = undefined;
      this.#warn(usingCpu(error));
      return undefined;
    }
  }
}

/** All of x and then all of y, and the nodes across and down. */
type PackedTable = [Float32Array, Uint32Array];

function usingCpu(error: unknown): string {
  return `${error instanceof Error ? error.message : String(error)}; using the CPU`;
}

async function pixelsFrom(
  engine: native.Engine,
  picture: native.Picture,
  warp: native.Warp,
  under?: Uint8Array,
  table?: PackedTable,
): Promise<ImageData> {
  const bytes = (await engine.run(picture, warp, under, table?.[0], table?.[1])) as Uint8ClampedArray<ArrayBuffer>;
  return imageData(bytes, warp.width, warp.height);
}
