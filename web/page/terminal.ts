/** What a visitor must know before a command gives the page's picture: the files that it needs, and how it differs. */

import { nameOnDisk } from "./command.js";
import { download, element, sentence, warn } from "./dom.js";
import type { Job, Photo } from "./job.js";
import { asPng } from "./photos.js";

function whyLacking({ about, file, hasNamesake, origin }: Photo): string | undefined {
  if (hasNamesake) return `A photo and the picture to place are both called ${file.name}, so the picture needs another name.`;
  if (about.needsCopy) {
    const reason = about.format === "WebP" || about.format === "PNG" ? "may turn it otherwise" : "does not read its format";
    return `The command needs a copy of ${file.name}, since it ${reason}.`;
  }
  return { disk: undefined, bundled: `${file.name} is this page's own.`, pasted: `${file.name} was pasted, and is in no folder.` }[origin];
}

function differences({ photo, source }: Job): string[] {
  return [...new Set([photo, source])].filter(({ about }) => !about.needsCopy).flatMap(({ about, file }) => {
    const command = photo === source ? "keeps the file's own" : "gives the result the photo's profile";
    const colors = `The colours may differ. Save converts those of ${file.name} to sRGB, and the command ${command}.`;
    return [...(about.hasOtherColors ? [colors] : []), ...(about.isDeep ? [`Save gives 8 bits, and the command keeps the 16 of ${file.name}.`] : [])];
  });
}

function item(text: string, photo?: Photo): HTMLElement {
  const row = Object.assign(document.createElement("li"), { textContent: text });
  if (photo) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: `Download ${nameOnDisk(photo)} first` });
    const hand = async (): Promise<void> => {
      download(photo.about.needsCopy ? await asPng(photo) : photo.file, nameOnDisk(photo));
    };
    button.addEventListener("click", () => {
      hand().catch((error: unknown) => {
        warn("#terminal-problem", sentence(error));
      });
    });
    row.append(button);
  }
  return row;
}

/** `photos` are all whose files the command or the manifest names. */
export function showCaveats(job: Job | undefined, photos: readonly Photo[]): void {
  const lacking = [...new Set(photos)].flatMap((photo) => whyLacking(photo) === undefined ? [] : [item(whyLacking(photo) ?? "", photo)]);
  const [list, rows] = [element("#caveats", HTMLElement), [...lacking, ...(job ? differences(job) : []).map((text) => item(text))]];
  if (rows.map((row) => row.textContent).join("") !== list.textContent) list.replaceChildren(...rows);
}
