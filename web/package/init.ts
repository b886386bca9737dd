/** Loading the WebAssembly module, once. */

import load from "../native/quadwarp.js";

interface NodeProcess {
  getBuiltinModule(name: "node:fs"): { readFileSync(path: URL): BufferSource };
}

let loading: Promise<unknown> | undefined;
let isLoaded = false;

function bundled(): URL | BufferSource {
  const url = new URL("../native/quadwarp_bg.wasm", import.meta.url);
  // Node cannot fetch a file. An import of its modules would trouble bundlers.
  const { process } = globalThis as { process?: NodeProcess };
  return url.protocol === "file:" && process ? process.getBuiltinModule("node:fs").readFileSync(url) : url;
}

/** Loads the WebAssembly, by default from beside this file. `Warper.create` does so itself. */
export async function init(wasm?: URL | string | BufferSource | WebAssembly.Module): Promise<void> {
  try {
    await (loading ??= load({ module_or_path: wasm ?? bundled() }));
    isLoaded = true;
  } catch (error) {
    loading = undefined;
    throw error;
  }
}

export function checkLoaded(): void {
  if (!isLoaded) throw new Error("quadwarp is not loaded yet: await init() or Warper.create() first");
}
