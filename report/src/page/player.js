// Plays one clip, with its footfall diagram. A subclass unpacks its frames and draws them.

const FOOTFALL_SECONDS = 2;
const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const numbers = (text) => new DataView(bytes(text).buffer);

class Player {
  constructor(gaits, canvas, diagram) {
    Object.assign(this, { gaits, canvas, diagram, seconds: 0, frames: [] });
    this.clips = gaits.clips.map((clip) => ({ ...clip, touches: bytes(clip.touches) }));
    const count = gaits.shapes.length, touched = new Set();
    for (const clip of this.clips) clip.touches.forEach((bits, index) => bits && touched.add(index % count));
    this.feet = [...touched].sort((a, b) => a - b);
  }

  load(point) {
    this.clip = this.clips[point];
    this.unpack(numbers(this.clip.moves));
    this.duration = Math.max(0, this.frames.length - 1) * this.gaits.frameSeconds;
    this.page = undefined;
    this.advance(0);
  }

  advance(seconds) {
    this.seconds = this.duration ? (this.seconds + seconds) % this.duration : 0;
    const { width, height } = this.canvas.getBoundingClientRect(), density = window.devicePixelRatio;
    [this.canvas.width, this.canvas.height] = [width * density, height * density];
    if (!this.frames.length) return;
    const context = this.canvas.getContext("2d");
    context.scale(density, density);
    this.drawScene(context, width, height);
    this.drawFootfalls();
  }

  // The mean over a stride or so, or the camera would swing with each one.
  camera(place, axis) {
    const around = (frame) => {
      const reach = Math.min(20, frame, this.frames.length - 1 - frame);
      return this.frames.slice(frame - reach, frame + reach + 1).reduce((sum, near) => sum + near.middle[axis], 0) / (2 * reach + 1);
    };
    const before = around(Math.floor(place));
    return before + (place % 1) * (around(Math.ceil(place)) - before);
  }

  drawFootfalls() {
    const { diagram, feet, gaits: { shapes, frameSeconds } } = this;
    if (!feet.length) return;
    const [left, right, row] = [96, diagram.getBoundingClientRect().width - 18, 20], page = Math.floor(this.seconds / FOOTFALL_SECONDS);
    const x = (seconds) => left + Math.min(1, Math.max(0, seconds / FOOTFALL_SECONDS - page)) * (right - left);
    if (page !== this.page) {
      this.page = page;
      diagram.replaceChildren();
      diagram.style.height = `${row * (feet.length + 1)}px`;
      feet.forEach((foot, line) => {
        const name = (shapes[foot].name || `shape ${foot}`).replaceAll("_", " "), top = row * line;
        draw(diagram, "text", { x: 0, y: top + 14 }, name.length > 13 ? `${name.slice(0, 12)}…` : name);
        draw(diagram, "line", { class: "rule", x1: left, x2: right, y1: top + 10, y2: top + 10 });
        const touching = (eighth) => (this.clip.touches[(eighth >> 3) * shapes.length + foot] >> (eighth & 7)) & 1;
        for (let from = 0, to = 0; from < 8 * this.frames.length; from = ++to) {
          while (touching(to)) to++;
          const [start, end] = [from, to].map((eighth) => x((eighth * frameSeconds) / 8));
          if (end > start) draw(diagram, "rect", { class: "dot", x: start, width: end - start, y: top + 3, height: 14 });
        }
      });
      for (const seconds of [0, 0.5, 1].map((share) => (page + share) * FOOTFALL_SECONDS)) {
        draw(diagram, "text", { x: x(seconds), y: row * feet.length + 15, "text-anchor": "middle" }, `${(this.clip.start + seconds).toFixed(1)} s`);
      }
      this.cursor = draw(diagram, "line", { class: "now", y1: 0, y2: row * feet.length });
    }
    this.cursor.setAttribute("transform", `translate(${x(this.seconds)})`);
  }
}
