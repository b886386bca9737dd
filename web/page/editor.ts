/** The photo with its four handles, and the magnifier. */

import type { Point, Size } from "../lib/index.js";
import { contextOf, element } from "./dom.js";
import { faultOf, type Corners, type Photo } from "./job.js";
import type { Opened } from "./photos.js";

const ARROWS: Record<string, Point | undefined> = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** With Shift a step is 10 pixels, or this share of a large photo. */
const SHIFTED_SHARE = 1 / 100;

/** While a key is held, each step is this much longer than the last, up to a share of the photo. */
const ACCELERATION = 1.2;
const LONGEST_SHARE = 1 / 40;

/** The magnifier shows the photo this many times larger than the editor does, and each pixel at least so wide. */
const MAGNIFICATION = 4;
const LEAST_PIXEL = 2;

/** A corner may lie this many times the photo's size outside it. */
const REACH = 2;

export interface Listener {
  /** A drag or a key press is about to move a corner. */
  began: () => void;
  /** The photo is the one that shows, which another may be about to replace. */
  moved: (corners: Corners, photo: Photo) => void;
  ended: () => void;
}

export class Editor {
  readonly #problem = element("#corner-problem", HTMLElement);
  #isDragging = false;
  #lastMoved = 0;
  readonly #frame = element("#editor", HTMLElement);
  readonly #magnifier = element("#magnifier", HTMLCanvasElement);
  readonly #handles = [...this.#frame.querySelectorAll("button")];
  #opened: Opened | undefined;

  constructor(private readonly listener: Listener) {
    this.#handles.forEach((handle, index) => {
      this.#listen(handle, index);
    });
  }

  show(opened: Opened | undefined): void {
    if (opened && opened !== this.#opened) this.#paint(opened);
    this.#opened = opened;
    this.#frame.hidden = !opened;
    this.#problem.textContent = (opened && faultOf(opened.photo.choices.corners)) ?? "";
    if (opened) this.#update(opened.photo);
  }

  #paint(opened: Opened): void {
    const { width, height } = opened.small;
    contextOf(Object.assign(element("#photo", HTMLCanvasElement), { width, height })).drawImage(opened.small, 0, 0);
    this.#frame.style.setProperty("--ratio", String(opened.photo.size[0] / opened.photo.size[1]));
    element("#editor svg", SVGSVGElement).setAttribute("viewBox", `0 0 ${opened.photo.size.join(" ")}`);
    this.#magnifier.hidden = true;
  }

  /** Puts the handles on the photo's corners. The thick side is the result's top. */
  #update({ choices: { corners }, size }: Photo): void {
    corners.forEach(([x, y], index) => {
      Object.assign(this.#handles[index]?.style ?? {}, { left: `${(100 * x) / size[0]}%`, top: `${(100 * y) / size[1]}%` });
    });
    element("#editor polygon", SVGPolygonElement).setAttribute("points", corners.join(" "));
    element("#editor polyline", SVGPolylineElement).setAttribute("points", corners.slice(0, 2).join(" "));
    this.#frame.classList.toggle("crossed", faultOf(corners) !== undefined);
    if (!this.#isDragging) this.#zoomOut(corners, size);
    if (this.#problem.textContent) this.#placeProblem();
  }

  /** Shrinks the photo until the corners outside it are in reach. Under a pointer, that would move the corner again. */
  #zoomOut(corners: Corners, size: Size): void {
    const range = (axis: 0 | 1): Point => {
      const shares = corners.map((corner) => corner[axis] / size[axis]);
      return [Math.min(0, ...shares), Math.max(1, ...shares)];
    };
    const [[left, right], [top, bottom]] = [range(0), range(1)];
    const scale = 1 / Math.max(right - left, bottom - top);
    this.#frame.style.setProperty("--scale", String(scale));
    this.#frame.style.translate = `${50 * scale * (1 - left - right)}% ${50 * scale * (1 - top - bottom)}%`;
  }

  /** Below the corner that was last moved, or above it where the stage or the screen ends. */
  #placeProblem(): void {
    const [stage, handle] = [this.#frame.parentElement, this.#handles[this.#lastMoved]].map((it) => it?.getBoundingClientRect());
    if (!stage || !handle) return;
    const [height, end] = [this.#problem.offsetHeight, Math.min(stage.bottom, innerHeight)];
    const top = handle.bottom + height <= end ? handle.bottom : Math.min(handle.top, end) - height;
    this.#problem.style.top = `${Math.max(top, stage.top, 0) - stage.top}px`;
  }

  #listen(handle: HTMLButtonElement, index: number): void {
    // From the pointer to the corner, so that taking hold of a handle does not move it.
    let grip: Point | undefined;
    let repeats = 0;
    // A drag ends with its photo.
    let gripped: Opened | undefined;
    const release = (): void => {
      [grip, this.#isDragging, this.#magnifier.hidden] = [undefined, false, true];
      this.listener.ended();
    };
    handle.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      const [[x, y], [u, v]] = [this.#corner(index), this.#under(event)];
      [grip, gripped] = [[x - u, y - v], this.#opened];
      handle.setPointerCapture(event.pointerId);
      handle.focus({ preventScroll: true });
      this.#magnify([x, y]);
    });
    handle.addEventListener("pointermove", (event) => {
      if (!grip || gripped !== this.#opened) return;
      if (!this.#isDragging) this.listener.began();
      this.#isDragging = true;
      const [u, v] = this.#under(event);
      this.#move(index, [u + grip[0], v + grip[1]]);
    });
    handle.addEventListener("lostpointercapture", release);
    handle.addEventListener("focus", () => {
      if (handle.matches(":focus-visible")) this.#magnify(this.#corner(index));
    });
    handle.addEventListener("blur", () => {
      if (!grip && !this.#magnifier.hidden) release();
    });
    handle.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow || event.altKey || event.metaKey) return;
      event.preventDefault();
      repeats = event.repeat ? repeats + 1 : 0;
      if (repeats === 0) this.listener.began();
      const [[x, y], side] = [this.#corner(index), Math.max(...(this.#opened?.photo.size ?? [0]))];
      const first = event.shiftKey ? Math.max(10, side * SHIFTED_SHARE) : 1;
      const step = Math.round(Math.max(first, Math.min(first * ACCELERATION ** repeats, side * LONGEST_SHARE)));
      this.#move(index, [x + step * arrow[0], y + step * arrow[1]]);
    });
    handle.addEventListener("keyup", (event) => {
      if (ARROWS[event.key]) this.listener.ended();
    });
  }

  #corner(index: number): Point {
    return this.#opened?.photo.choices.corners[index] ?? [0, 0];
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
    const kept = (at: number, most: number): number => Math.round(10 * Math.min(Math.max(at, -REACH * most), (1 + REACH) * most)) / 10;
    const corner = [kept(x, photo.size[0]), kept(y, photo.size[1])] as const;
    this.#lastMoved = index;
    this.listener.moved(photo.choices.corners.with(index, corner) as unknown as Corners, photo);
    this.#magnify(corner);
  }

  #magnify([x, y]: Point): void {
    if (!this.#opened) return;
    const [{ bitmap, photo }, context, { width: side }] = [this.#opened, contextOf(this.#magnifier), this.#magnifier];
    // It keeps to the side that the finger is not on.
    const isLeft = x > bitmap.width / 2;
    Object.assign(this.#magnifier.style, { left: isLeft ? "6px" : "auto", right: isLeft ? "auto" : "6px" });
    this.#magnifier.hidden = false;
    const scale = Math.max((MAGNIFICATION * this.#frame.clientWidth) / bitmap.width, LEAST_PIXEL) * (side / this.#magnifier.clientWidth);
    context.reset();
    context.setTransform(scale, 0, 0, scale, side / 2 - scale * x, side / 2 - scale * y);
    context.drawImage(bitmap, 0, 0);
    Object.assign(context, { lineWidth: 2 / scale, strokeStyle: getComputedStyle(this.#frame).getPropertyValue("--quad") });
    context.stroke(new Path2D(`M ${photo.choices.corners.join(" ")} Z`));
    context.resetTransform();
    Object.assign(context, { lineWidth: 2, strokeStyle: "#fff", globalCompositeOperation: "difference" });
    context.stroke(new Path2D(`M ${side / 2} ${side / 2} m -24 0 h 18 m 12 0 h 18 m -24 -24 v 18 m 0 12 v 18`));
  }
}
