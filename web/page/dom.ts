/** The page's elements, and the files that it hands over. */

export function element<T extends Element>(selector: string, kind: new () => T): T {
  const found = document.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`the page has no ${selector}`);
  return found;
}

export function say(selector: string, text: string): void {
  element(selector, HTMLElement).textContent = text;
}

/** Says it, and scrolls as little as it takes to show it. */
export function warn(selector: string, text: string): void {
  say(selector, text);
  element(selector, HTMLElement).scrollIntoView({ block: "nearest" });
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const context = canvas.getContext("2d");
  if (!context) throw new Error(`${canvas.width} x ${canvas.height} pixels are too many for this browser.`);
  return context;
}

export function download(content: Blob, name: string): void {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(content), download: name });
  link.click();
  // The browser may still be asking where to put it.
  setTimeout(() => {
    URL.revokeObjectURL(link.href);
  }, 60_000);
}

/** An error as a sentence. */
export function sentence(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return message.endsWith(".") ? message : `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}
