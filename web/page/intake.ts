/** The ways in which files arrive: picked, dropped, pasted, or bundled. */

import { element } from "./dom.js";
import type { Origin } from "./job.js";

export function onPhotos(take: (files: File[], origin: Origin) => void): void {
  const input = element("#files", HTMLInputElement);
  input.addEventListener("change", () => {
    take([...(input.files ?? [])], "disk");
    // Else the same file could not be picked again.
    input.value = "";
  });
  // Some may have been picked while the page was loading.
  if (input.files?.length) take([...input.files], "disk");
  addEventListener("paste", (event) => {
    take([...(event.clipboardData?.files ?? [])], "pasted");
  });
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => {
    document.body.classList.remove("dropping");
  });
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    take([...(event.dataTransfer?.files ?? [])], "disk");
  });
}

export function pickOne(take: (file: File) => void): void {
  const input = Object.assign(document.createElement("input"), { type: "file", accept: "image/*" });
  input.addEventListener("change", () => {
    if (input.files?.[0]) take(input.files[0]);
  });
  input.click();
}

export async function bundled(name: string): Promise<File> {
  const response = await fetch(name).catch(() => undefined);
  if (!response?.ok) throw new Error(`The page's own ${name} could not be downloaded. You can still add yours.`);
  return new File([await response.blob()], name);
}
