/** Opening a device in a browser that knows fewer limits than wgpu does. */

/** The part of WebGPU's adapter that is used here. */
export interface Adapter {
  limits: object;
  requestDevice(descriptor?: { requiredLimits?: Record<string, number> }): Promise<unknown>;
}

let opening: Promise<unknown> = Promise.resolve();

/**
 * wgpu names every limit that it knows, and a browser refuses a request with one that it does not know. So while `open`
 * runs, requests leave those out. Calls take turns, so that each puts back the method that was there before.
 */
export function withKnownLimits<T>(adapter: Adapter, open: () => Promise<T>): Promise<T> {
  const opened = opening.then(async () => {
    const prototype = Object.getPrototypeOf(adapter) as Adapter;
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called with its adapter
    const { requestDevice } = prototype;
    prototype.requestDevice = function (this: Adapter, descriptor) {
      const known = Object.entries(descriptor?.requiredLimits ?? {}).filter(([name]) => name in this.limits);
      return requestDevice.call(this, { ...descriptor, requiredLimits: Object.fromEntries(known) });
    };
    try {
      return await open();
    } finally {
      prototype.requestDevice = requestDevice;
    }
  });
  opening = opened.catch(() => undefined);
  return opened;
}
