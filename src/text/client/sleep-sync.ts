const cell = new Int32Array(new SharedArrayBuffer(4));

/** Waits without the event loop, which a synchronous call cannot return to. */
export function sleepSync(ms: number): void {
  Atomics.wait(cell, 0, 0, ms);
}
