/** The photo with its four handles, and the magnifier. */

import type { Point } from "../lib/index.js";
import { contextOf, element } from "./dom.js";
import { faultOf, type Corners } from "./job.js";
import type { Opened } from "./photos.js";

const ARROWS: Record<string, Point | undefined> = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SHIFTED_STEP = 10;

/** How many times larger the magnifier shows the photo than the editor does. */
const MAGNIFICATION = 4;

export class Editor {
  readonly #frame = element("#editor", HTMLElement);
  readonly #magnifier = element("#magnifier", HTMLCanvasElement);
  readonly #handles = [...this.#frame.querySelectorAll("button")];
  #opened: Opened | undefined;

  /** `changed` is told whether a corner is still moving. */
  constructor(private readonly changed: (isMoving: boolean) => void) {
    this.#handles.forEach((handle, index) => {
      this.#listen(handle, index);
    });
  }

  show(opened: Opened): void {
    this.#opened = opened;
    const { width, height } = opened.small;
    contextOf(Object.assign(element("#photo", HTMLCanvasElement), { width, height })).drawImage(opened.small, 0, 0);
    this.#frame.style.setProperty("--ratio", String(opened.photo.size[0] / opened.photo.size[1]));
    element("#editor svg", SVGSVGElement).setAttribute("viewBox", `0 0 ${opened.photo.size.join(" ")}`);
    this.#frame.hidden = false;
    this.#magnifier.hidden = true;
  }

  /** Puts the handles on the photo's corners. The thick side is the result's top. */
  update(): void {
    if (!this.#opened) return;
    const { corners, size } = this.#opened.photo;
    corners.forEach(([x, y], index) => {
      Object.assign(this.#handles[index]?.style ?? {}, { left: `${(100 * x) / size[0]}%`, top: `${(100 * y) / size[1]}%` });
    });
    element("#editor polygon", SVGPolygonElement).setAttribute("points", corners.join(" "));
    element("#editor polyline", SVGPolylineElement).setAttribute("points", corners.slice(0, 2).join(" "));
    this.#frame.classList.toggle("crossed", faultOf(corners) !== undefined);
  }

  #listen(handle: HTMLButtonElement, index: number): void {
    // From the pointer to the corner, so that taking hold of a handle does not move it.
    let grip: Point | undefined;
    const release = (): void => {
      grip = undefined;
      this.#magnifier.hidden = true;
      this.changed(false);
    };
    handle.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      const [[x, y], [u, v]] = [this.#corner(index), this.#under(event)];
      grip = [x - u, y - v];
      handle.setPointerCapture(event.pointerId);
      handle.focus({ preventScroll: true });
      this.#magnify([x, y]);
    });
    handle.addEventListener("pointermove", (event) => {
      const [u, v] = this.#under(event);
      if (grip) this.#move(index, [u + grip[0], v + grip[1]]);
    });
    handle.addEventListener("lostpointercapture", release);
    handle.addEventListener("blur", () => {
      if (!grip && !this.#magnifier.hidden) release();
    });
    handle.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow || event.altKey || event.metaKey) return;
      event.preventDefault();
      const [[x, y], step] = [this.#corner(index), event.shiftKey ? SHIFTED_STEP : 1];
      this.#move(index, [x + step * arrow[0], y + step * arrow[1]]);
    });
    handle.addEventListener("keyup", (event) => {
      if (ARROWS[event.key]) this.changed(false);
    });
  }

  #corner(index: number): Point {
    return this.#opened?.photo.corners[index] ?? [0, 0];
  }

  /** The point of the photo under the pointer. */
  #under({ clientX, clientY }: PointerEvent): Point {
    const [box, [width, height]] = [this.#frame.getBoundingClientRect(), this.#opened?.photo.size ?? [0, 0]];
    return [((clientX - box.left) * width) / box.width, ((clientY - box.top) * height) / box.height];
  }

  #move(index: number, [x, y]: Point): void {
    if (!this.#opened) return;
    const { photo } = this.#opened;
    // Tenths of a pixel are what the command shows, so it gives the same picture.
    const kept = (at: number, most: number): number => Math.round(10 * Math.min(Math.max(at, 0), most)) / 10;
    const corner = [kept(x, photo.size[0]), kept(y, photo.size[1])] as const;
    photo.corners = photo.corners.with(index, corner) as unknown as Corners;
    this.#magnify(corner);
    this.changed(true);
  }

  #magnify([x, y]: Point): void {
    if (!this.#opened) return;
    const [{ bitmap, photo }, context, { width: side }] = [this.#opened, contextOf(this.#magnifier), this.#magnifier];
    // It keeps to the side that the finger is not on.
    const isLeft = x > bitmap.width / 2;
    Object.assign(this.#magnifier.style, { left: isLeft ? "6px" : "auto", right: isLeft ? "auto" : "6px" });
    this.#magnifier.hidden = false;
    const scale = (MAGNIFICATION * (side / this.#magnifier.clientWidth) * this.#frame.clientWidth) / bitmap.width;
    context.reset();
    context.setTransform(scale, 0, 0, scale, side / 2 - scale * x, side / 2 - scale * y);
    context.drawImage(bitmap, 0, 0);
    Object.assign(context, { lineWidth: 2 / scale, strokeStyle: getComputedStyle(this.#frame).getPropertyValue("--quad") });
    context.stroke(new Path2D(`M ${photo.corners.join(" ")} Z`));
  }
}
