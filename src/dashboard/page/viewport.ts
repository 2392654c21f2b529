/** Below this, labels cannot be read. A chart opens no smaller, even if it must then be panned. */
const legibleScale = 0.75;
const [leastScale, mostScale, mostFitted] = [0.15, 4, 1.25];
const margin = 12;

const clamp = (value: number, one: number, other: number) =>
  Math.min(Math.max(value, Math.min(one, other)), Math.max(one, other));

/** Pans and zooms the picture in a pane: by dragging, the wheel, two fingers or the keys. */
export class Viewport {
  readonly #pane: HTMLElement;
  readonly #pointers = new Map<number, PointerEvent>();
  #view = { x: 0, y: 0, scale: 1 };
  /** Once the user has moved it, it no longer follows the pane's size or the active state. */
  #isMoved = false;

  constructor(pane: HTMLElement) {
    this.#pane = pane;
    pane.tabIndex = 0;
    new ResizeObserver(() => this.follow()).observe(pane);
    pane.onpointerdown = (event) => this.#pointers.set(event.pointerId, event);
    addEventListener('pointermove', (event) => this.#drag(event));
    for (const end of ['pointerup', 'pointercancel'] as const)
      addEventListener(end, ({ pointerId }) => this.#pointers.delete(pointerId));
    pane.onwheel = (event) => {
      event.preventDefault();
      this.zoom(2 ** (-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 400), event);
    };
    pane.onkeydown = (event) => {
      const [right, down] =
        { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key] ?? [];
      if (right === undefined || down === undefined) return;
      event.preventDefault();
      this.#pan(60 * right, 60 * down);
    };
  }

  show(picture: SVGElement): void {
    this.#pane.replaceChildren(picture);
    this.#isMoved = false;
  }

  /** Shows as much as can be read, around the active state. */
  follow(): void {
    if (this.#isMoved) return;
    const scale = Math.max(this.#fittingScale, legibleScale);
    const active = this.#pane.querySelector<SVGGraphicsElement>('.active:is(.atomic, .final)');
    const { x = 0, y = 0, width = 0, height = 0 } = active?.getBBox() ?? {};
    const { clientWidth, clientHeight } = this.#pane;
    const centred = (room: number, size: number, middle: number) =>
      size * scale <= room ? (room - size * scale) / 2 : clamp(room / 2 - middle * scale, 0, room - size * scale);
    this.#place(
      centred(clientWidth, this.#size.width, x + width / 2),
      centred(clientHeight, this.#size.height, y + height / 2),
      scale,
    );
  }

  /** Shows all of it, however small. */
  fit(): void {
    const [scale, { width, height }] = [this.#fittingScale, this.#size];
    this.#isMoved = scale < legibleScale;
    this.#place((this.#pane.clientWidth - width * scale) / 2, (this.#pane.clientHeight - height * scale) / 2, scale);
  }

  /** The point under `around`, or else the middle, stays where it is. */
  zoom(factor: number, around?: { clientX: number; clientY: number }): void {
    const { left, top, width, height } = this.#pane.getBoundingClientRect();
    const [atX, atY] = around ? [around.clientX - left, around.clientY - top] : [width / 2, height / 2];
    const { x, y, scale } = this.#view;
    const change = clamp(scale * factor, leastScale, mostScale) / scale;
    this.#isMoved = true;
    this.#place(atX - (atX - x) * change, atY - (atY - y) * change, scale * change);
  }

  get #size() {
    const [width = 1, height = 1] = ['width', 'height'].map((name) => Number(this.#picture?.getAttribute(name) ?? 1));
    return { width, height };
  }

  get #picture() {
    return this.#pane.querySelector('svg');
  }

  get #fittingScale(): number {
    const [{ clientWidth, clientHeight }, { width, height }] = [this.#pane, this.#size];
    return Math.min((clientWidth - margin) / width, (clientHeight - margin) / height, mostFitted);
  }

  #drag(event: PointerEvent): void {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    this.#pointers.set(event.pointerId, event);
    const other = [...this.#pointers.values()].find((each) => each !== event);
    const apart = ({ clientX, clientY }: PointerEvent, from: PointerEvent) =>
      Math.hypot(clientX - from.clientX, clientY - from.clientY) || 1;
    if (other) this.zoom(apart(event, other) / apart(before, other), other);
    else this.#pan(event.clientX - before.clientX, event.clientY - before.clientY);
  }

  #pan(right: number, down: number): void {
    const { x, y, scale } = this.#view;
    this.#isMoved = true;
    this.#place(x + right, y + down, scale);
  }

  /** The picture always reaches the pane's middle, so it cannot be lost. */
  #place(x: number, y: number, scale: number): void {
    const [midX, midY, { width, height }] = [this.#pane.clientWidth / 2, this.#pane.clientHeight / 2, this.#size];
    this.#view = { x: clamp(x, midX - width * scale, midX), y: clamp(y, midY - height * scale, midY), scale };
    this.#picture?.style.setProperty('transform', `translate(${this.#view.x}px, ${this.#view.y}px) scale(${scale})`);
  }
}
