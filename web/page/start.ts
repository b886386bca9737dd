/** Opening the warper, or saying why that fails. */

import { Warper } from "../lib/index.js";
import { say, sentence, warn } from "./dom.js";

/** A module whose only content is a function type that returns a SIMD vector. */
const SIMD_PROBE = new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123]);

export async function start(): Promise<Warper> {
  try {
    return await Warper.create({ onWarning: console.info });
  } catch (error) {
    const canRun = "WebAssembly" in globalThis && WebAssembly.validate(SIMD_PROBE);
    const lost = `A part of the page, quadwarp_bg.wasm, could not be downloaded. Check the connection, and reload. ${sentence(error)}`;
    warn("#file-problem", canRun ? lost : "This browser cannot run the page, which needs WebAssembly with SIMD.");
    say("#status", "");
    throw error;
  }
}
